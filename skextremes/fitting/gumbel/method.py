"""The classical Gumbel estimators as a fitting method, and the two sampling schemes they add."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.fitting.gumbel.linear import LinearRule
from skextremes.fitting.method import Estimate
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import Maxima, values_at

# The values are standardised, so a smaller scale is rounding error.
_SMALLEST_SCALE = 1e-12


class GumbelMethod(NamedTuple):
    """A function from values (batch, m) to loc and scale, and their covariance when σ = 1.

    The function sees the first ``n_observed`` values of each series: the rest are censored.
    """

    title: str
    fit: Callable[[FloatArray], FloatArray]
    unit_covariance: FloatArray
    n_observed: int
    rule: LinearRule | None = None

    @classmethod
    def linear(cls, title: str, rule: LinearRule) -> Self:
        """Return the method that applies a rule's weights."""
        return cls(title, rule.apply, rule.covariance, rule.weights.shape[1], rule)

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit every series. One with no positive scale fails, and gets a point mass."""
        y = sample.y[:, : self.n_observed]
        loc, scale = self.fit(y).T
        valid = scale > _SMALLEST_SCALE
        loc[~valid], scale[~valid] = np.median(y[~valid], axis=1), _SMALLEST_SCALE
        return Estimate(np.column_stack([loc, np.log(scale)]), valid)

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the covariance of μ and log σ."""
        factors = np.exp(estimate.theta[:, 1:] * [1, 0])
        factors[~estimate.converged] = np.nan
        return factors[:, :, None] * self.unit_covariance * factors[:, None, :]


class CensoredByCount(Maxima):
    """Type II censoring: set numbers of the smallest and the largest values are not observed.

    The observed rows come first. Each censored row holds the observed value that it lies beyond.
    """

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw whole samples, and censor as many values at each end."""
        n, n_low, n_high = len(self.censoring), *((self.censoring == s).sum() for s in (-1, 1))
        ranks = np.where(self.censoring < 0, n_low, n - n_high - 1)
        ranks[self.censoring == 0] = np.arange(n_low, n - n_high)
        w = np.sort(-np.log(rng.standard_exponential((len(theta), n))))
        return self.sample._replace(y=values_at(self.sample, theta, w[:, ranks]))

    def resample(self, size: int, rng: np.random.Generator) -> Sample:
        """Refuse: a resample would need the values that were censored."""
        raise ValueError("A censored sample cannot be resampled. Use method='pivot'.")


class RankedSets(Maxima):
    """Independent values, each of a known rank (from 1) in its own set of ``set_size``."""

    def __init__(self, sample: Sample, set_size: int, ranks: NDArray[np.int_]) -> None:
        super().__init__(sample)
        self.set_size, self.ranks = set_size, ranks

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw a value of each rank."""
        size = len(theta), len(self.ranks)
        w = -np.log(-np.log(rng.beta(self.ranks, self.set_size + 1 - self.ranks, size)))
        return self.sample._replace(y=values_at(self.sample, theta, w))

    def resample(self, size: int, rng: np.random.Generator) -> Sample:
        """Refuse: drawing rows would mix up their ranks."""
        raise ValueError("A ranked-set sample cannot be resampled. Use method='pivot'.")
