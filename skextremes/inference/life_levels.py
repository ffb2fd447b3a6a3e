"""The level that a span of time passes with a given chance, when its parameters vary.

The span is cut into rows. Row i passes z at the intensity exp(−rᵢ), where rᵢ is the ``reduced`` at
which its own level is z. The level sought makes the mean of those intensities exp(−``reduced``).
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, to_reduced
from skextremes.fitting.sample import slices
from skextremes.inference.quantities import Composite, Levels
from skextremes.inference.taylor import Order, Taylor

_MAX_STEPS = 200
_TOLERANCE = 1e-12
_VALUES_PER_PIECE = 200_000


@dataclass(frozen=True)
class LifeLevels(Composite):
    """One level for each ``reduced``. All share the ``rows``, whose own ``reduced`` is unused."""

    reduced: FloatArray
    rows: Levels

    @classmethod
    def of(cls, rows: Levels, reduced: FloatArray) -> Self:
        """Return the levels, measured from the origin of the first row."""
        ones = np.ones(len(reduced))
        return cls(rows.origin[0] * ones, rows.unit[0] * ones, reduced, rows)

    def take(self, targets: Any) -> Self:
        """Return some of the targets, over the same rows."""
        return self.of(self.rows, self.reduced[targets])

    def _columns(self) -> list[FloatArray]:
        return [self.reduced[:, None]]

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the levels."""
        shape, cases, reduced = self._flatten(theta)
        if not order:
            levels = [self._solve(cases[p], reduced[p])[0] for p in _pieces(len(cases), self.rows)]
            return Taylor.plain(np.concatenate(levels).reshape(shape))
        each = (self._differentiate(*case, order) for case in zip(cases, reduced, strict=True))
        return Taylor(*(np.reshape(p, shape + np.shape(p)[1:]) for p in zip(*each, strict=True)))

    def _flatten(self, theta: FloatArray) -> tuple[tuple[int, ...], FloatArray, FloatArray]:
        """Return the shape of the answer, and a θ and a ``reduced`` for each of its entries."""
        shape = np.broadcast_shapes(theta.shape[:-1], self.reduced.shape)
        cases = np.broadcast_to(theta, (*shape, theta.shape[-1]))
        reduced = np.broadcast_to(self.reduced, shape).ravel()
        return shape, cases.reshape(len(reduced), -1), reduced

    @np.errstate(all="ignore")
    def _solve(self, theta: FloatArray, reduced: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each case's level and its rᵢ, by Newton's method within a bracket."""
        loc, scale, shape, log_rate = _parameters(self.rows, theta)
        # The level lies between where one row alone has all the intensity, and its equal share.
        low, high = (
            (loc + scale * from_reduced(r[:, None] + log_rate, shape)).max(axis=1)
            for r in (reduced - np.log(len(self.rows)), reduced)
        )
        level = high
        for _ in range(_MAX_STEPS):
            w = to_reduced((level[:, None] - loc) / scale, shape)
            shares = np.exp(reduced[:, None] + log_rate - w)
            total, density = (
                shares.sum(axis=1),
                np.nansum(shares / scale / np.exp(shape * w), axis=1),
            )
            excess = np.log(total / len(self.rows))
            low, high = np.where(excess > 0, level, low), np.where(excess > 0, high, level)
            going = (np.abs(excess) > _TOLERANCE) & (high - low > 1e-15 * np.abs(level))
            if not going.any():
                break
            newton = level + excess * total / density
            moved = np.where((newton > low) & (newton < high), newton, (low + high) / 2)
            level = np.where(going, moved, level)
        return level, w - log_rate

    @np.errstate(all="ignore")
    def _differentiate(self, theta: FloatArray, reduced: float, order: Order) -> list[FloatArray]:
        """Differentiate implicitly: each row's level stays z, and the intensities their sum."""
        (level,), (own,) = self._solve(theta[None], np.array([reduced]))
        reached = np.isfinite(own)  # a row whose endpoint is short of the level has no say
        rows = replace(self.rows, reduced=own).take(reached)
        gradients = rows.gradient(theta)
        _, log_scale, shape, logit = rows.parameters(theta)
        w = rows.reduced + special.log_expit(logit)
        slope = np.exp(log_scale + shape * w)  # of a row's level, against its rᵢ
        weights = np.exp(reduced - rows.reduced) / slope
        weights = weights / weights.sum()
        gradient = weights @ gradients
        if order == 1:
            return [level, gradient]

        moves = (gradient - gradients) / slope[:, None]  # the gradients of the rᵢ
        factors = np.column_stack([0 * w, 1 + 0 * w, w, shape * special.expit(-logit)])
        bends = np.einsum("ij,ijp->ip", factors, rows.basis) + (1 + shape)[:, None] * moves / 2
        cross = (moves.T * weights * slope) @ bends
        hessian = cross + cross.T
        for piece in slices(len(rows), _VALUES_PER_PIECE // max(hessian.size, 1)):
            hessian += np.tensordot(weights[piece], rows.take(piece).derivatives(theta)[2], 1)
        return [level, gradient, hessian]


@np.errstate(all="ignore")
def mean_intensities(rows: Levels, theta: FloatArray, values: FloatArray) -> FloatArray:
    """Return the rows' mean intensity at values in the data's units, shaped (θ, values)."""
    intensities = np.empty((len(theta), len(values)))
    for piece in _pieces(len(theta), rows):
        loc, scale, shape, log_rate = _parameters(rows, theta[piece])
        for k, level in enumerate((values - rows.origin[0]) / rows.unit[0]):
            w = to_reduced((level - loc) / scale, shape)
            intensities[piece, k] = np.exp(log_rate - w).mean(axis=1)
    return intensities


def _parameters(rows: Levels, theta: FloatArray) -> tuple[Any, Any, Any, Any]:
    """Return μ, measured from the first row's origin, σ, ξ and log ζ, each shaped (θ, rows)."""
    loc, log_scale, shape, logit = rows.parameters(theta[:, None])
    loc = loc + (rows.origin - rows.origin[0]) / rows.unit
    return loc, np.exp(log_scale), shape, special.log_expit(logit)


def _pieces(n_cases: int, rows: Levels) -> list[slice]:
    return slices(n_cases, _VALUES_PER_PIECE // len(rows))
