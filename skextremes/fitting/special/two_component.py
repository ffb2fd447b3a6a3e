"""Maximum likelihood for two Gumbel components.

θ is (μ₁, log σ₁, μ₂, log σ₂), and for a mixture also the logit of the first one's weight. The
likelihood has no global maximum, because a component can shrink onto one value. The estimate is
the highest local maximum at which neither has done so, if it is higher than one Gumbel reaches.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.gev import GEV
from skextremes.distributions.two_component import TwoComponent
from skextremes.fitting.method import Estimate, join_estimates
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.sample import Predictor, Sample, slices, take_series
from skextremes.fitting.schemes import Maxima
from skextremes.fitting.solver import Derivatives, maximize

# A narrow component that explains fewer values than this is a chance cluster.
_LEAST_IN_NARROW = 5.0
# Components that have merged into one Gumbel gain only rounding over its log-likelihood.
_LEAST_GAIN = 1e-3
# Starts give the second component these shares of the sample, from the top.
_START_SHARES = np.array([0.03, 0.08, 0.15, 0.3, 0.5, 0.7])
_VALUES_PER_BATCH = 100_000


class TwoGumbelSample(Sample):
    """Values for the maximum of two components. The predictors describe the first alone."""

    size = 4


class MixtureSample(Sample):
    """Values for a mixture of two components. The predictors describe the first alone."""

    size = 5


def two_gumbels(theta: FloatArray, origin: float = 0.0, unit: float = 1.0) -> TwoComponent:
    """Return the law of ``origin + unit * value`` for θ shaped (..., 4 or 5)."""
    # A trial step of the solver can be wild, and must not raise.
    theta = np.moveaxis(np.nan_to_num(theta).clip(-1e9, 1e9), -1, 0)
    tail = "upper" if unit > 0 else "lower"
    first, second = (
        GEV(origin + unit * loc, abs(unit) * np.exp(log_scale.clip(-99, 99)), tail=tail)
        for loc, log_scale in (theta[:2], theta[2:4])
    )
    weight = special.expit(theta[4].clip(-30, 30)) if len(theta) == 5 else None
    return TwoComponent(first, second, weight)


class TwoGumbelScheme(Maxima):
    """One value for each block, from two components."""

    def __init__(self, y: FloatArray, mixture: bool) -> None:
        kind = MixtureSample if mixture else TwoGumbelSample
        super().__init__(kind(y[None], shape=Predictor.fixed(0.0)))

    def start(self) -> FloatArray | None:
        """With weights, return the best maximum that the repeated rows lead to."""
        if self.weights is None:
            return None
        return TwoGumbelMaximumLikelihood().estimate(self.repeated().sample).theta

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw one sample for each row of θ."""
        size = len(theta), self.sample.y.shape[1]
        return self.sample._replace(y=two_gumbels(theta[:, None]).rvs(size, rng))


class TwoGumbelLikelihood(NamedTuple):
    """An objective for the solver. Arrays inside are shaped (batch, component, rows)."""

    y: FloatArray
    mixture: bool
    weights: FloatArray

    @property
    def max_step(self) -> FloatArray:
        """Limits that keep each start near its own maximum."""
        return np.array([2.0, 0.7, 2.0, 0.7, 1.5])[: 4 + self.mixture]

    def take(self, series: Any) -> "TwoGumbelLikelihood":
        """Return the likelihood of some of the series."""
        return self._replace(
            y=take_series(self.y, series), weights=take_series(self.weights, series)
        )

    @np.errstate(all="ignore")
    def terms(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Return the log-likelihood, z, exp(−z), and each component's share of each value."""
        loc, log_scale = theta[:, 0:4:2, None], theta[:, 1:4:2, None]
        z = (self.y[:, None] - loc) * np.exp(-log_scale)
        count = np.exp(np.minimum(-z, 300.0))
        parts, common = -log_scale - z, -count.sum(axis=1)
        if self.mixture:
            parts += special.log_expit(theta[:, 4:] * [1, -1])[:, :, None] - count
            common = 0.0
        either = np.logaddexp(parts[:, 0], parts[:, 1])
        return np.vecdot(common + either, self.weights), z, count, np.exp(parts - either[:, None])

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the log-likelihood of each series."""
        return self.terms(theta)[0]

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the log-likelihood, its gradient and the observed information.

        They are those of a fit in which the causes are known, weighted by the shares, less the
        information that is lost by not knowing them.
        """
        value, z, count, share = self.terms(theta)
        precision, (batch, size) = np.exp(-theta[:, 1:4:2, None]), theta.shape
        # Under a maximum both components are exposed in every block, whichever gave the value.
        exposed = share * count if self.mixture else count
        pull = share - exposed
        mixed = pull + z * exposed
        information, weights = np.zeros((batch, size, size)), self.weights[:, None]
        loc, scale = [0, 2], [1, 3]
        gradient = np.vecdot(self._slopes(theta, z, share, pull), weights)
        information[:, loc, loc] = np.vecdot(precision**2 * exposed, weights)
        information[:, loc, scale] = np.vecdot(precision * mixed, weights)
        information[:, scale, loc] = information[:, loc, scale]
        information[:, scale, scale] = np.vecdot(z * mixed, weights)

        slope = 1 - self.mixture * count
        contrast = np.ones((batch, size, z.shape[2]))
        contrast[:, loc], contrast[:, scale] = precision * slope, z * slope - 1
        contrast[:, 2:4] *= -1
        if self.mixture:
            weight = special.expit(theta[:, 4])
            information[:, 4, 4] = self.weights.sum(axis=1) * weight * (1 - weight)
        share_variance = weights * share[:, :1] * share[:, 1:]
        return value, gradient, information - (contrast * share_variance) @ contrast.mT

    def scores(self, theta: FloatArray) -> FloatArray:
        """Return each row's gradient at one θ, shaped (rows, size)."""
        _, z, count, share = self.terms(theta[None])
        pull = share - (share * count if self.mixture else count)
        return (self._slopes(theta[None], z, share, pull)[0] * self.weights).T

    def _slopes(
        self, theta: FloatArray, z: FloatArray, share: FloatArray, pull: FloatArray
    ) -> FloatArray:
        """Return the unweighted gradients, shaped (batch, size, rows)."""
        slopes = np.empty((*theta.shape, z.shape[2]))
        slopes[:, 0:4:2], slopes[:, 1:4:2] = np.exp(-theta[:, 1:4:2, None]) * pull, z * pull - share
        slopes[:, 4:] = share[:, :1] - special.expit(theta[:, 4:, None])
        return slopes


class TwoGumbelMaximumLikelihood(MaximumLikelihood):
    """The highest regular maximum over several starts."""

    def likelihood(self, sample: Sample) -> TwoGumbelLikelihood:
        """Return the log-likelihood."""
        weights = sample.intensity * np.ones((1, sample.y.shape[1]))
        return TwoGumbelLikelihood(sample.y, isinstance(sample, MixtureSample), weights)

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Climb from the start if there is one, and search more widely where that fails."""
        likelihood, floor = self.likelihood(sample), one_gumbel_value(sample) + _LEAST_GAIN
        if start is None:
            estimate = _search(likelihood)
        else:
            estimate = _climb(likelihood, np.broadcast_to(start, (len(sample.y), start.shape[1])))
            failed = np.flatnonzero(~_passes(estimate, floor))
            if len(failed):
                estimate.put(failed, _search(likelihood.take(failed)))
        return estimate._replace(converged=_passes(estimate, floor))


def one_gumbel_value(sample: Sample) -> FloatArray:
    """Return the highest log-likelihood that a single Gumbel reaches on each series."""
    value = MaximumLikelihood().estimate(Sample(*sample)).value
    assert value is not None
    return value


def maxima_above(sample: Sample, lowest: float) -> FloatArray:
    """Return θ at every regular maximum of one series whose log-likelihood passes ``lowest``."""
    likelihood = TwoGumbelMaximumLikelihood().likelihood(sample)
    found = _climb(likelihood, _starts(likelihood.y, likelihood.mixture)[0])
    return found.theta[_passes(found, lowest)]


def _passes(estimate: Estimate, floor: FloatArray | float) -> np.ndarray:
    assert estimate.value is not None
    return estimate.converged & (estimate.value > floor)


def _search(likelihood: TwoGumbelLikelihood) -> Estimate:
    batch, rows = likelihood.y.shape
    best = []
    for part in slices(batch, _VALUES_PER_BATCH // (2 * len(_START_SHARES) * rows)):
        y = likelihood.y[part]
        starts = _starts(y, likelihood.mixture)
        tries = starts.shape[1]
        repeated = likelihood.take(np.repeat(np.arange(batch)[part], tries))
        found = _climb(repeated, starts.reshape(-1, starts.shape[2]))
        assert found.value is not None
        value = np.where(found.converged, found.value, -np.inf).reshape(-1, tries)
        chosen = value.argmax(axis=1) + tries * np.arange(len(y))
        best.append(found.take(chosen))
    return join_estimates(best)


def _climb(likelihood: TwoGumbelLikelihood, start: FloatArray) -> Estimate:
    """Maximise, put the more extreme component second, and refuse chance clusters."""
    found = maximize(likelihood, start, max_iter=60)
    theta = found.theta
    with np.errstate(over="ignore"):
        scale = np.exp(theta[:, 1:4:2])
    extremeness = theta[:, 0:4:2] + np.euler_gamma * scale if likelihood.mixture else scale
    swapped = np.hstack([theta[:, 2:4], theta[:, :2], -theta[:, 4:]])
    theta = np.where(extremeness[:, :1] > extremeness[:, 1:], swapped, theta)
    explained = np.vecdot(likelihood.terms(theta)[3], likelihood.weights[:, None])
    in_narrow = np.where(theta[:, 1] < theta[:, 3], explained[:, 0], explained[:, 1])
    regular = found.converged & (in_narrow >= _LEAST_IN_NARROW)
    value, _, information = likelihood.derivatives(theta)
    return Estimate(theta, regular, found.n_iter, value, information)


def _starts(y: FloatArray, mixture: bool) -> FloatArray:
    """Return starts shaped (batch, tries, size), from splitting the sample at several ranks."""
    ordered, rows = np.sort(y, axis=1), y.shape[1]
    least_scale = 0.05 * np.abs(y - y.mean(axis=1, keepdims=True)).mean(axis=1) + 1e-8

    def moment_fit(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        scale = np.maximum(values.std(axis=1) * np.sqrt(6) / np.pi, least_scale)
        return values.mean(axis=1) - np.euler_gamma * scale, scale

    starts = []
    for share in _START_SHARES:
        cut = int(np.clip(round(rows * (1 - share)), 2, rows - 2))
        (loc, scale), (top_loc, top_scale) = map(moment_fit, np.hsplit(ordered, [cut]))
        for stretch in (1.0, 3.0):
            if mixture:
                wide = stretch * top_scale
                second = [
                    top_loc - (wide - top_scale),
                    np.log(wide),
                    0 * loc - special.logit(share),
                ]
            else:
                # This component passes the cut in about `share` of the blocks.
                wide = stretch * np.maximum(top_scale, 1.5 * scale)
                second = [ordered[:, cut] + wide * np.log(share), np.log(wide)]
            starts.append([loc, np.log(scale), *second])
    return np.moveaxis(np.array(starts), 2, 0)
