"""Damped Newton maximisation of a batch of smooth functions, each stopping on its own."""

from contextlib import suppress
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy.linalg import lapack

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate

Derivatives: TypeAlias = tuple[FloatArray, FloatArray, FloatArray]

# g′I⁻¹g is the squared distance to the maximum in standard errors. The last step is still taken,
# which squares that distance again.
_TOLERANCE = 1e-10
# A long last step with nothing to gain is a function that levels off and has no maximum.
LONGEST_LAST_STEP = 1e-2
# Halvings are tried in rounds, since a call costs more than a few values.
_HALVINGS = np.split(0.5 ** np.arange(1, 25), [1, 3, 8])
# A step that must be shortened, and then gains less than this, is creeping along a boundary.
_LEAST_GAIN = 1e-7
# Beyond this size, a call to LAPACK for each system beats elimination across the batch.
_MOST_ELIMINATED = 16


class Objective(Protocol):
    """A function of θ shaped (batch, size). Outside its domain the value is −inf or NaN."""

    @property
    def max_step(self) -> FloatArray:
        """The most that each coefficient may move in one iteration."""

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the value for each series."""

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the value, the gradient and the negated Hessian for each series."""

    def take(self, series: Any) -> "Objective":
        """Return the function for some of the series."""


@np.errstate(all="ignore")
def maximize(objective: Objective, start: FloatArray, max_iter: int = 100) -> Estimate:
    """Climb from ``start``. A series has converged if it ends at a strict local maximum."""
    theta, (batch, size) = start, start.shape
    value, gradient, information = objective.derivatives(theta)
    end = np.empty((batch, size)), np.empty(batch), np.empty((batch, size, size))
    converged, n_iter = np.zeros(batch, dtype=bool), np.zeros(batch, dtype=int)
    active, max_step = np.arange(batch), objective.max_step
    stuck: Any = ~np.isfinite(value)

    # Throughout, count_nonzero stands for all(), whose overhead shows in a small fit.
    for iteration in range(1, max_iter + 1):
        step, concave = ascent(gradient, information)
        gain = np.vecdot(step, gradient)
        going = gain > _TOLERANCE if iteration < max_iter else np.zeros(len(active), dtype=bool)
        if stuck is not None:
            going &= ~stuck
        if np.count_nonzero(going) < len(going):
            arrived = concave & (gain <= _TOLERANCE) & np.isfinite(value)
            arrived &= np.abs(step).max(axis=1, initial=0.0) < LONGEST_LAST_STEP
            # Series that go on are written too; they are overwritten when they stop.
            end[0][active] = np.where(arrived[:, None], theta + step, theta)
            end[1][active], end[2][active] = value, information
            converged[active], n_iter[active] = arrived, iteration
            if not going.any():
                break
            kept = np.flatnonzero(going)  # on short rows, a mask is several times slower
            active, value = active[kept], value[kept]
            theta, step, objective = theta.take(kept, 0), step.take(kept, 0), objective.take(kept)

        step /= (np.abs(step) / max_step).max(axis=1, keepdims=True, initial=1.0)
        theta, (value, gradient, information), stuck = _advance(objective, theta, value, step)
    return Estimate(end[0], converged, n_iter, end[1], end[2])


def _advance(
    objective: Objective, theta: FloatArray, value: FloatArray, step: FloatArray
) -> tuple[FloatArray, Derivatives, Any]:
    """Take the step, halved until it does not go down. Also return which series are stuck."""
    floor = value - 1e-12 * np.abs(value) - 1e-12  # rounding must not refuse the last steps
    trial = theta + step
    reached = objective.derivatives(trial)
    accepted = reached[0] >= floor
    if np.count_nonzero(accepted) == len(theta):
        return trial, reached, None

    refused = pending = np.flatnonzero(~accepted)
    for fractions in _HALVINGS:
        points = theta[pending, None] + fractions[:, None] * step[pending, None]
        series = np.repeat(pending, len(fractions))
        values = objective.take(series).value(points.reshape(len(series), -1))
        high_enough = (values >= floor[series]).reshape(len(pending), -1)
        trial[pending] = points[np.arange(len(pending)), high_enough.argmax(axis=1)]
        pending = pending[~high_enough.any(axis=1)]
        if not len(pending):
            break
    trial[pending] = theta[pending]
    for whole, part in zip(
        reached, objective.take(refused).derivatives(trial[refused]), strict=True
    ):
        whole[refused] = part
    return trial, reached, ~accepted & ~(reached[0] - value > _LEAST_GAIN)


def ascent(gradient: FloatArray, information: FloatArray) -> tuple[FloatArray, Any]:
    """Return Newton's step, made uphill where the function is not concave, and where it is."""
    solution, concave = solve_definite(information, gradient[:, :, None])
    step = solution[:, :, 0]
    if np.count_nonzero(concave) < len(concave):
        finite = np.isfinite(information.sum(axis=(1, 2)))
        step[~finite] = np.nan
        mend = finite & ~concave
        # Unit diagonals make the mended step independent of each coefficient's units.
        unit = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(information[mend], 0, 1, 2)), 1e-12))
        roots, axes = np.linalg.eigh(information[mend] * unit[:, :, None] * unit[:, None, :])
        along = np.vecdot(axes.mT, (unit * gradient[mend])[:, None, :])
        step[mend] = unit * np.vecdot(axes, (along / np.maximum(np.abs(roots), 1e-8))[:, None, :])
    return step, concave


def solve_definite(matrix: FloatArray, right: FloatArray) -> tuple[FloatArray, Any]:
    """Solve a batch of symmetric systems, and tell which matrices are positive definite.

    This is Gauss–Jordan elimination across the batch. NumPy's own routines raise for the whole
    batch when one matrix fails. The caller silences NumPy.
    """
    size = matrix.shape[1]
    if len(matrix) == 1 and 0 < size <= 3 and right.shape[2] == 1:
        with suppress(ZeroDivisionError):
            return _solve_small(matrix[0], right[0])
    if size > _MOST_ELIMINATED:
        return _solve_large(matrix, right)
    # With the batch on the last axis, every operation runs along contiguous memory.
    work = np.empty((size, size + right.shape[2], len(matrix)))
    work[:, :size], work[:, size:] = matrix.transpose(1, 2, 0), right.transpose(1, 2, 0)
    floors = 1e-13 * np.abs(work.diagonal().T)
    for k in range(size):
        # The columns up to k are finished with, and the diagonal keeps the pivots.
        row = work[k, k + 1 :] / work[k, k]
        work[:, k + 1 :] -= work[:, k, None] * row
        work[k, k + 1 :] = row
    return work[:, size:].transpose(2, 0, 1), (floors < work.diagonal().T).all(axis=0)


def _solve_large(matrix: FloatArray, right: FloatArray) -> tuple[FloatArray, Any]:
    """Solve the systems one by one, by Cholesky's method."""
    solution, definite = np.full(right.shape, np.nan), np.zeros(len(matrix), dtype=bool)
    for k, one in enumerate(matrix):
        root, failure = lapack.dpotrf(one)
        if not failure and (1e-13 * one.diagonal() < root.diagonal() ** 2).all():
            solution[k], definite[k] = lapack.dpotrs(root, right[k])[0], True
    return solution, definite


def _solve_small(matrix: FloatArray, right: FloatArray) -> tuple[FloatArray, Any]:
    """Do the same arithmetic for one small system in Python, where NumPy's calls cost more."""
    size, rows, (x, y, z) = len(matrix), matrix.tolist(), [*right.ravel().tolist(), 0.0, 0.0][:3]
    if size < 3:  # the rest of a unit matrix changes nothing
        rows = [[*row, 0.0, 0.0][:3] for row in rows] + [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]][
            size - 1 :
        ]
    (a, b, c), (d, e, f), (g, h, i) = rows
    floors = 1e-13 * abs(a), 1e-13 * abs(e), 1e-13 * abs(i)
    b, c, x = b / a, c / a, x / a
    e, f, y, h, i, z = e - d * b, f - d * c, y - d * x, h - g * b, i - g * c, z - g * x
    f, y = f / e, y / e
    c, x, i, z = c - b * f, x - b * y, i - h * f, z - h * y
    z /= i
    definite = floors[0] < a and floors[1] < e and floors[2] < i
    return np.array([[[x - c * z], [y - f * z], [z]][:size]]), np.array([definite])


@np.errstate(all="ignore")
def invert_definite(matrix: FloatArray) -> FloatArray:
    """Invert a batch of symmetric matrices; NaN for any that is not positive definite."""
    identity = np.broadcast_to(np.eye(matrix.shape[1]), matrix.shape)
    inverse, definite = solve_definite(matrix, identity)
    return np.where(definite[:, None, None], (inverse + inverse.mT) / 2, np.nan)
