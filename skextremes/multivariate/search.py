"""Maximises a likelihood within bounds and constraints, and examines the point it reaches.

The univariate solver needs exact Hessians and knows no constraints; here a maximum on the edge
of the parameter space is an ordinary result.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

_IMPOSSIBLE = 1e8
_TOUCHING = 1e-7
_HESSIAN_STEP = 1e-4
_MAX_ITER = 150


@dataclass(frozen=True)
class Objective:
    """A log-likelihood on coordinates of order one.

    Attributes
    ----------
    value : callable
    scores : callable
        The gradient of each term of `value`, shaped (terms, coordinates).
    constraints : callable
        What must not be negative.
    lower, upper : ndarray
    weights : ndarray
        How many times each term counts.
    """

    value: Callable[[np.ndarray], float]
    scores: Callable[[np.ndarray], np.ndarray]
    constraints: Callable[[np.ndarray], np.ndarray]
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray

    def holding(self, point: np.ndarray, held: np.ndarray) -> "Objective":
        """Return the objective over the coordinates that are not `held` at `point`."""

        def whole(part: np.ndarray) -> np.ndarray:
            full = point.copy()
            full[~held] = part
            return full

        return Objective(
            lambda part: self.value(whole(part)),
            lambda part: self.scores(whole(part))[:, ~held],
            lambda part: self.constraints(whole(part)),
            self.lower[~held],
            self.upper[~held],
            self.weights,
        )


@dataclass(frozen=True)
class Summit:
    """Where a search ended.

    Attributes
    ----------
    point : ndarray
    value : float
    on_edge : ndarray of bool
        The coordinates that take part in a bound or constraint which the point touches.
    covariance : ndarray
        Given that the point stays on that edge. NaN unless `is_maximum`.
    is_maximum : bool
        Whether the gradient vanishes, and the curvature is negative, along the edge.
    n_iter : int
    """

    point: np.ndarray
    value: float
    on_edge: np.ndarray
    covariance: np.ndarray
    is_maximum: bool
    n_iter: int


def climb(objective: Objective, start: np.ndarray, held: np.ndarray | None = None) -> Summit:
    """Find a local maximum from a start of finite height, leaving the `held` coordinates alone."""
    if held is not None:
        part = climb(objective.holding(start, held), start[~held])
        point, on_edge = start.copy(), np.zeros(start.size, dtype=bool)
        covariance = np.zeros((start.size, start.size))
        point[~held], on_edge[~held] = part.point, part.on_edge
        covariance[np.ix_(~held, ~held)] = part.covariance
        return replace(part, point=point, on_edge=on_edge, covariance=covariance)
    point, n_iter = start, 0
    # A second run starts with a fresh Hessian, which frees a search that has stalled.
    for _ in range(2):
        if point.size:
            point, steps = _run(objective, point)
            n_iter += steps
        summit = _examine(objective, point, n_iter)
        if summit.is_maximum:
            break
    return summit


def differentiate(
    function: Callable[[np.ndarray], np.ndarray],
    point: np.ndarray,
    directions: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    step: float,
) -> np.ndarray:
    """Differentiate along each unit row of `directions`, from one side only at a bound."""
    slopes = []
    for direction in directions:
        ahead, behind = (np.clip(point + s * direction, *bounds) for s in (step, -step))
        slopes.append((function(ahead) - function(behind)) / ((ahead - behind) @ direction))
    return np.array(slopes)


def _run(objective: Objective, start: np.ndarray) -> tuple[np.ndarray, int]:
    bounds = objective.lower, objective.upper
    best_point, best_value = start, objective.value(start)
    origin = best_value

    def loss(point: np.ndarray) -> float:
        nonlocal best_point, best_value
        point = np.clip(point, *bounds)
        value = objective.value(point)
        if value > best_value and (objective.constraints(point) > -1e-9).all():
            best_point, best_value = point, value
        return min((origin - value) / objective.weights.size, _IMPOSSIBLE)

    def slope(point: np.ndarray) -> np.ndarray:
        total = objective.weights @ objective.scores(np.clip(point, *bounds))
        return -np.nan_to_num(total, posinf=0, neginf=0) / objective.weights.size

    constrained = objective.constraints(start).size > 0
    result = optimize.minimize(
        loss,
        start,
        jac=slope,
        method="SLSQP",
        bounds=optimize.Bounds(*bounds),
        constraints={"type": "ineq", "fun": objective.constraints} if constrained else (),
        options={"maxiter": _MAX_ITER, "ftol": 1e-13},
    )
    snapped = best_point
    for bound in bounds:
        snapped = np.where(np.abs(snapped - bound) < _TOUCHING, bound, snapped)
    return (snapped if objective.value(snapped) > best_value - 1e-3 else best_point), result.nit


def _examine(objective: Objective, point: np.ndarray, n_iter: int) -> Summit:
    size, value = point.size, objective.value(point)
    if size == 0:
        return Summit(point, value, np.zeros(0, dtype=bool), np.zeros((0, 0)), True, n_iter)
    bounds = objective.lower, objective.upper
    axes = np.eye(size)
    normals = differentiate(objective.constraints, point, axes, bounds, 1e-6).T
    walls = np.vstack(
        [
            axes[(point == objective.lower) | (point == objective.upper)],
            normals[objective.constraints(point) < _TOUCHING],
        ]
    )
    along = linalg.null_space(walls, rcond=1e-6).T if len(walls) else axes
    information = -curvature(objective, point, along) @ along.T
    information = (information + information.T) / 2
    covariance, is_maximum = np.full((size, size), np.nan), False
    if np.isfinite(information).all() and (np.linalg.eigvalsh(information) > 1e-5).all():
        inverse = np.linalg.inv(information)
        gradient = along @ (objective.weights @ objective.scores(point))
        # The squared distance to the top in standard errors.
        if gradient @ inverse @ gradient < 1e-4:
            covariance, is_maximum = along.T @ inverse @ along, True
    return Summit(point, value, (np.abs(walls) > 1e-6).any(axis=0), covariance, is_maximum, n_iter)


def curvature(objective: Objective, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the rows of the Hessian along `directions`."""
    return differentiate(
        lambda at: objective.weights @ objective.scores(at),
        point,
        directions,
        (objective.lower, objective.upper),
        _HESSIAN_STEP,
    ).reshape(len(directions), point.size)
