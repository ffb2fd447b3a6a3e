"""The time-series logistic family: a Markov chain with logistic dependence between neighbours.

Given that one variable is extreme, the log ratios of the others to it form a random walk in each
direction along the chain. A derivative of the exponent function is the chance that both walks
stay under their limits, times the density of meeting the limits of the variables in the block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from scipy import special
from scipy.stats import qmc

from skextremes.multivariate.families.base import Block, Dependence
from skextremes.multivariate.families.parameters import Range

_POWER = Range("(1, inf)", (1 + 1e-9, 100), (1.1, 1.5, 2.5, 5), 1 + 1e-9, "reciprocal")
_CELLS_AT_ONCE = 2**19


@dataclass(frozen=True)
class TimeSeriesLogistic(Dependence):
    """The time-series logistic family, for variables in order along a coast or in time.

    Neighbours are logistic, and dependence fades with the distance along the chain. The spectral
    density is in closed form. The rest comes from quadrature for up to four variables, and beyond
    that from a fixed quasi-random rule that is good to about three decimals. With more than three
    variables it can be fitted only by the point-process likelihood.

    Parameters
    ----------
    q : list of float
        Above 1, one for each pair of neighbours.
    """

    q: Any = (2.0, 2.0)

    name: ClassVar = "time_series_logistic"
    _ranges: ClassVar = {"q": _POWER}
    _array_arguments: ClassVar = {"q": 1}

    def _check_layout(self) -> None:
        object.__setattr__(self, "n_variables", len(self.q) + 1)

    def _check_fittable(self, likelihood: str) -> None:
        if self.n_variables > 3 and likelihood != "point_process":
            raise ValueError(
                f"With {self.n_variables} variables the time_series_logistic family can be "
                "evaluated and sampled, but not fitted to maxima or by the censored likelihood, "
                "which would need many integrals for each row. Use three variables, or "
                "MultivariateGPDEstimator(likelihood='point_process')."
            )

    def _walks(self, start: int) -> list[list[tuple[int, float]]]:
        """List the variables met in each direction from `start`, with the q of each step."""
        forward = [(j, self.q[j - 1]) for j in range(start + 1, self.n_variables)]
        backward = [(j, self.q[j]) for j in range(start - 1, -1, -1)]
        return [walk for walk in (forward, backward) if walk]

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        results = []
        for block in blocks:
            limits = log_x[block[0]] - log_x
            walks = sum(_log_walk(walk, block, limits) for walk in self._walks(block[0]))
            results.append(walks - log_x[list(block[1:])].sum(axis=0))
        return results

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        profiles = np.zeros((self.n_variables, size))
        for walk in self._walks(variable):
            steps = [_step_quantile(-rng.exponential(size=size), q) for _, q in walk]
            profiles[[j for j, _ in walk]] = np.cumsum(steps, axis=0)
        return profiles


def _log_step_cdf(step: np.ndarray, q: float) -> np.ndarray:
    return (1 / q - 1) * np.logaddexp(0, -q * step)


def _step_quantile(log_chance: np.ndarray, q: float) -> np.ndarray:
    power = log_chance / (1 / q - 1)
    return -(power + np.log(-np.expm1(-power))) / q


def _log_walk(walk: list[tuple[int, float]], block: Block, limits: np.ndarray) -> np.ndarray:
    """Integrate over the walk, drawing each free step below its limit from a fixed rule."""
    log_nodes, log_weights = _unit_cube_rule(sum(j not in block for j, _ in walk[:-1]))
    results = []
    n_parts = 1 + limits.shape[1] * log_weights.size // _CELLS_AT_ONCE
    for part in np.array_split(limits[..., None], n_parts, axis=1):
        nodes, position, total = iter(log_nodes), 0.0, log_weights
        for j, q in walk:
            room = part[j] - position
            log_below = _log_step_cdf(room, q)
            total = total + log_below
            if j in block:
                total = total + np.log(q - 1) + special.log_expit(-q * room)
                position = part[j]
            elif j != walk[-1][0]:
                position = position + _step_quantile(log_below + next(nodes), q)
        results.append(special.logsumexp(total, axis=1) if len(log_nodes) else total[:, 0])
    return np.concatenate(results)


@cache
def _unit_cube_rule(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the logs of the nodes, shaped (dimension, nodes), and of the weights."""
    if dimension == 0:
        return np.empty((0, 1)), np.zeros(1)
    if dimension > 2:
        points = qmc.Sobol(dimension, rng=0).random_base2(14)
        return np.log(points.T + 2.0**-31), np.full(len(points), -np.log(len(points)))
    # The tanh-sinh rule, which is at home with the singular ends of a quantile function.
    t = np.linspace(-2.9, 2.9, 121 if dimension == 1 else 61)
    logit = np.pi * np.sinh(t)
    log_nodes = special.log_expit(logit)
    log_weights = log_nodes + special.log_expit(-logit) + np.log(np.pi * np.cosh(t) * (t[1] - t[0]))
    grid = np.indices((t.size,) * dimension).reshape(dimension, -1)
    return log_nodes[grid], log_weights[grid].sum(axis=0)
