"""Averages over the posterior: the predictive distribution and its return levels."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from skextremes.arguments import FloatArray, RandomStateLike, as_generator
from skextremes.distributions.base import ExtremeDistribution
from skextremes.distributions.gpd import GPD
from skextremes.distributions.maps import unmasked
from skextremes.distributions.reduced import from_reduced, to_reduced
from skextremes.inference.bayes.posterior import pieces
from skextremes.inference.quantities import Levels

_FARTHEST = 1e300


class LevelDraws:
    """Standardised μ, σ, ξ and log ζ at some targets, each shaped (targets, draws)."""

    def __init__(self, levels: Levels, draws: FloatArray, with_rate: bool = True) -> None:
        self.loc, log_scale, self.shape, logit = levels.at_draws(draws)
        self.scale = np.exp(log_scale.clip(-600, 600))
        with_rate = with_rate and bool(np.isfinite(levels.offset[:, 3]).any())
        self.log_rate = special.log_expit(logit) if with_rate else np.zeros((len(levels), 1))

    def reduced(self, values: FloatArray, targets: Any = slice(None)) -> FloatArray:
        """Return the reduced variates, less log ζ, of one standardised value for each target."""
        z = (values[:, None] - self.loc[targets]) / self.scale[targets]
        return to_reduced(z, self.shape[targets]) - self.log_rate[targets]

    @np.errstate(all="ignore")
    def predictive_levels(self, reduced: FloatArray, is_excesses: bool) -> FloatArray:
        """Return the values whose mean chance of being passed is that of the reduced variates."""
        each = self.loc + self.scale * from_reduced(reduced[:, None] + self.log_rate, self.shape)
        low, high = each.min(axis=1), each.max(axis=1)
        answer = np.where(reduced > 0, high, low)  # right for the endpoints, and if all agree
        open_targets = np.flatnonzero(np.isfinite(reduced) & (low < high))

        # The search is in arsinh of the value, since a heavy tail spreads the draws over decades.
        def gap(position: FloatArray, targets: Any) -> FloatArray:
            pooled = pool_reduced(self.reduced(np.sinh(position), targets), is_excesses)
            return np.arcsinh((pooled - reduced[targets]).clip(-_FARTHEST, _FARTHEST))

        if len(open_targets):
            ends = np.arcsinh(np.clip([low, high], -_FARTHEST, _FARTHEST))[:, open_targets]
            found = elementwise.find_root(
                gap, tuple(ends), args=(open_targets,), tolerances={"xatol": 1e-11}
            )
            # A bracket fails only if the root is at one of its ends, to rounding, or overflows.
            at_end = np.where(found.f_bracket[1] <= 0, high[open_targets], low[open_targets])
            answer[open_targets] = np.where(found.success, np.sinh(found.x), at_end)
        return answer


@np.errstate(all="ignore")
def pool_reduced(w: FloatArray, is_excesses: bool) -> FloatArray:
    """Return the reduced variate whose probability is the mean of those of w (targets, draws)."""
    count = np.exp(-w)
    if is_excesses:
        return -np.log(count.mean(axis=1))
    beyond = -np.expm1(-count).mean(axis=1)
    pooled, low = -np.log1p(-beyond), beyond > 0.9
    pooled[low] = -np.log(np.exp(-count[low]).mean(axis=1))
    return -np.log(pooled)


def predictive_levels(levels: Levels, draws: FloatArray, is_excesses: bool) -> FloatArray:
    """Return the standardised levels that are passed at the stated rate on posterior average."""
    return np.concatenate(
        [
            LevelDraws(levels.take(part), draws).predictive_levels(
                levels.reduced[part], is_excesses
            )
            for part in pieces(len(levels), len(draws))
        ]
    )


class PredictiveDistribution(ExtremeDistribution):
    """The law of a new value given the data: the GEV or GPD, averaged over the posterior draws.

    It has the methods of `GEV`. ``loc``, ``scale`` and ``shape`` only say where the mixture is
    centred: the GEV or GPD with those parameters has a lighter tail. The moments and the support
    are those of the draws at hand, and one extreme draw can decide them. Prefer quantiles.
    """

    def __init__(self, centre: ExtremeDistribution, levels: Levels, draws: FloatArray) -> None:
        super().__init__(centre.loc, centre.scale, centre.shape, tail=centre.tail)
        self._centre, self._levels, self._draws = centre, levels, draws
        self._is_excesses = isinstance(centre, GPD)

    def _map(self, function: Callable[[Any, FloatArray], FloatArray], x: ArrayLike) -> Any:
        """Broadcast x against the rows, and apply a function of (rows, x) a piece at a time."""
        own = np.arange(len(self._levels)).reshape(np.shape(self.loc))
        rows, values = np.broadcast_arrays(own, unmasked(x))
        answer, rows, flat = np.empty(rows.size), rows.ravel(), values.ravel()
        with np.errstate(all="ignore"):
            for part in pieces(len(rows), len(self._draws)):
                answer[part] = function(rows[part], flat[part])
        return answer.reshape(values.shape)[()]

    def _law(self, levels: Levels, loc: Any, scale: Any, shape: Any) -> ExtremeDistribution:
        unit = abs(self._levels.unit[0])
        return type(self._centre)(levels.to_data(loc), unit * scale, shape, tail=self.tail)

    def _components(self, rows: Any) -> ExtremeDistribution:
        """Return the distribution under each draw, shaped (draws, rows)."""
        levels = self._levels.take(rows)
        each = LevelDraws(levels, self._draws, with_rate=False)
        return self._law(levels, each.loc.T, each.scale.T, each.shape.T)

    def reduced(self, x: ArrayLike) -> Any:
        """Return the standard Gumbel, or exponential, variate with the same probability as x."""

        def pooled(rows: Any, values: FloatArray) -> FloatArray:
            return pool_reduced(self._components(rows).reduced(values).T, self._is_excesses)

        return self._map(pooled, x)

    def from_reduced(self, w: ArrayLike) -> Any:
        """Return the value whose reduced variate is w."""

        def solve(rows: Any, reduced: FloatArray) -> FloatArray:
            levels = self._levels.take(rows)
            each = LevelDraws(levels, self._draws, with_rate=False)
            return levels.to_data(each.predictive_levels(reduced, self._is_excesses))

        return self._map(solve, w)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density."""
        return self._map(lambda rows, values: log_mean(self._components(rows).logpdf(values)), x)

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomStateLike = None
    ) -> Any:
        """Draw values, each under a posterior draw of its own."""
        rng = as_generator(random_state)
        w = self._centre._reduced_rvs(np.shape(self._centre.rvs(size, rng)), rng)

        def draw(rows: Any, reduced: FloatArray) -> FloatArray:
            levels = self._levels.take(rows)
            loc, log_scale, shape, _ = levels.parameters(rng.choice(self._draws, len(rows)))
            return self._law(levels, loc, np.exp(log_scale), shape).from_reduced(reduced)

        return self._map(draw, w)

    def mean(self) -> Any:
        """Return the mean, which is infinite if any draw's is."""
        return self._map(lambda rows, _: self._components(rows).mean().mean(axis=0), 0.0)

    def var(self) -> Any:
        """Return the variance, which is infinite if any draw's is."""

        def total(rows: Any, _: FloatArray) -> FloatArray:
            each = self._components(rows)
            within = each.var().mean(axis=0)
            return np.where(np.isinf(within), np.inf, within + each.mean().var(axis=0))

        return self._map(total, 0.0)

    def to_scipy(self) -> NoReturn:
        """Raise a TypeError: SciPy has no such family."""
        raise TypeError(
            "A predictive distribution is a mixture with no SciPy counterpart. "
            "Use its own cdf, ppf, logpdf and rvs."
        )

    def _reduced_logpdf(self, w: FloatArray) -> FloatArray:
        return self._centre._reduced_logpdf(w)

    def _reduced_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        return self._centre._reduced_probability(w, beyond)

    def _reduced_quantile(self, q: FloatArray, beyond: bool) -> FloatArray:
        return self._centre._reduced_quantile(q, beyond)

    def _reduced_rvs(self, size: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self._centre._reduced_rvs(size, rng)

    def _standard_moments(self) -> NoReturn:
        raise NotImplementedError("A mixture has no standard form.")


def log_mean(logs: FloatArray) -> FloatArray:
    """Return the log of the mean over the first axis, from logs."""
    return special.logsumexp(logs, axis=0) - np.log(len(logs))
