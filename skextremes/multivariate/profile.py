"""Profile-likelihood limits for the chance of a joint event.

They are the least and the greatest chance over the parameters whose log-likelihood is within
half a χ²₁ quantile of the top. That holds on the edge of a family too, where no standard error
exists.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, stats

from skextremes.models.inputs import Covariates
from skextremes.multivariate.likelihood import JointLikelihood
from skextremes.multivariate.model import JointModel
from skextremes.multivariate.search import Objective, climb

_TINY = 1e-300
_SLACK = 1e-4
# Log x of a level so close to an endpoint that it can stand in for one beyond it.
_NEAR_ENDPOINT = -18.0


@dataclass(frozen=True)
class ConfidenceRegion:
    """The models that the data allow. Coordinates are the likelihood's, then those of the rates.

    Attributes
    ----------
    objective : Objective
    floor : float
        The least log-likelihood within the region.
    starts : list of ndarray
        Points within it, the top first.
    model_at : callable
    """

    objective: Objective
    floor: float
    starts: list[np.ndarray]
    model_at: Callable[[np.ndarray], JointModel]

    @classmethod
    @np.errstate(all="ignore")
    def around(
        cls,
        likelihood: JointLikelihood,
        fitted: np.ndarray,
        model: JointModel,
        rate_root: np.ndarray,
        level: float,
    ) -> "ConfidenceRegion":
        """Build the region for `model`, which lies at the coordinates `fitted`.

        `rate_root` times its transpose is the covariance of the logits of the exceedance rates.
        It has no columns for block maxima.
        """
        plain, size = likelihood.objective(), fitted.size
        unlimited = np.full(rate_root.shape[1], np.inf)
        objective = Objective(
            lambda at: plain.value(at[:size]) - at[size:] @ at[size:] / 2,
            lambda at: np.append(plain.weights @ plain.scores(at[:size]), -at[size:])[None],
            lambda at: plain.constraints(at[:size]),
            np.append(plain.lower, -unlimited),
            np.append(plain.upper, unlimited),
            np.ones(1),
        )

        def model_at(point: np.ndarray) -> JointModel:
            parts = zip(model.margins, likelihood.slices, rate_root @ point[size:], strict=True)
            margins = [m.moved(point[part] - fitted[part], shift) for m, part, shift in parts]
            return replace(model, margins=margins, family=likelihood.family_at(point[:size]))

        # A fit in two stages is not yet at the top.
        top = np.append(climb(plain, fitted).point, np.zeros(unlimited.size))
        floor = objective.value(top) - stats.chi2.ppf(level, 1) / 2
        region = cls(objective, floor, [top], model_at)
        # Most families are flat at independence, and several parameters can make several peaks.
        if model.family._is_independent() or len(likelihood.ranges) > 1:
            for point in likelihood.grid():
                region.starts.append(region._last_inside(top, np.append(point, top[size:])))
        return region

    @np.errstate(all="ignore")
    def limits(self, levels: np.ndarray, X: Covariates | None, event: str) -> tuple[float, float]:
        """Return the least and the greatest chance at one row of levels; NaN if no search ends."""

        def chance(point: np.ndarray | None, at: np.ndarray = levels) -> float:
            if point is None:
                return np.nan
            return float(self.model_at(point).probability(at[None], X, event)[0, 0])

        def rarity(at: np.ndarray) -> Callable[[np.ndarray], float]:
            return lambda point: -np.log(chance(point, at) + _TINY)

        def least(start: np.ndarray) -> float:
            if (first := chance(start)) == 0:
                return 0.0
            # A root, unlike a log, stays finite as an endpoint comes down to the level.
            return chance(self._minimise(lambda at: 5 * (chance(at) / first) ** 0.2, start))

        def greatest(point: np.ndarray) -> float:
            for _ in range(3):
                # A level beyond an endpoint gives no slope to follow, so push the endpoint first.
                reachable = self._within(point, levels, X)
                found = self._minimise(rarity(reachable), point)
                if found is None or (reachable == levels).all():
                    break
                point = found
            return chance(found)

        chances = [chance(start, self._within(start, levels, X)) for start in self.starts]
        return (
            np.fmin.reduce([least(self.starts[i]) for i in {0, int(np.argmin(chances))}]),
            np.fmax.reduce([greatest(self.starts[i]) for i in {0, int(np.argmax(chances))}]),
        )

    def _within(self, point: np.ndarray, levels: np.ndarray, X: Covariates | None) -> np.ndarray:
        """Bring finite levels that lie beyond an endpoint just inside it."""
        model = self.model_at(point)
        beyond = model.to_log_x(levels[:, None], X)[0][:, 0] <= np.log(_TINY)
        near = model.from_log_x(np.full((len(levels), 1), _NEAR_ENDPOINT), X)[:, 0]
        return np.where(beyond & np.isfinite(levels), near, levels)

    def _room(self, point: np.ndarray) -> np.ndarray:
        """Return what is not negative within the region."""
        height = max(self.objective.value(point) - self.floor, -1e6)
        return np.append(height, self.objective.constraints(point))

    def _last_inside(self, inside: np.ndarray, other: np.ndarray) -> np.ndarray:
        if self._room(other).min() >= 0:
            return other
        for _ in range(10):
            middle = (inside + other) / 2
            inside, other = (middle, other) if self._room(middle).min() >= 0 else (inside, middle)
        return inside

    def _minimise(
        self, loss: Callable[[np.ndarray], float], start: np.ndarray
    ) -> np.ndarray | None:
        objective = self.objective
        bounds = objective.lower, objective.upper

        def slopes(point: np.ndarray) -> np.ndarray:
            rise = np.nan_to_num(objective.scores(np.clip(point, *bounds)), posinf=0, neginf=0)
            if not objective.constraints(point).size:
                return rise
            return np.vstack([rise, optimize.approx_fprime(point, objective.constraints)])

        if not start.size:
            return start
        # The first step is as long as the gradient, and a long one leaves the support.
        for damping in (0.03, 0.003, 0.0003):
            result = optimize.minimize(
                lambda point, damping=damping: damping * loss(np.clip(point, *bounds)),
                start,
                method="SLSQP",
                bounds=optimize.Bounds(*bounds),
                constraints={
                    "type": "ineq",
                    "fun": lambda point: self._room(np.clip(point, *bounds)),
                    "jac": slopes,
                },
                options={"maxiter": 100, "ftol": 1e-5 * damping, "eps": 1e-7},
            )
            point = np.clip(result.x, *bounds)
            inside = self._room(point).min() > -_SLACK
            if inside and result.success and loss(point) <= loss(start) + _SLACK:
                return point
            point = point if inside else self._last_inside(self.starts[0], point)
            start = min(start, point, key=loss)
        return None


def rate_covariance_root(exact: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return a root of the covariance of the logit exceedance rates, from (variables, rows)."""
    counts = (~missing).sum(axis=1, keepdims=True)
    rates = exact.sum(axis=1, keepdims=True) / counts
    influence = np.where(missing, 0, exact - rates) / (counts * rates * (1 - rates))
    left, sizes, _ = np.linalg.svd(influence, full_matrices=False)
    return left * sizes
