"""The distribution of standardised residuals: empirical up to a point, and a GPD beyond it."""

from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.gpd import GPD


class Empirical(NamedTuple):
    """Increasing values with the share above each, to be joined by straight lines."""

    values: FloatArray
    above: FloatArray

    @classmethod
    def of(cls, values: FloatArray, weights: FloatArray) -> "Empirical":
        """Put each distinct value at the middle of the ranks that it takes up."""
        distinct, which = np.unique(values, return_inverse=True)
        shares = np.bincount(which, weights) / weights.sum() if len(values) else np.zeros(0)
        return cls(distinct, 1 - shares.cumsum() + shares / 2)

    def between(self, low: tuple[float, float], high: tuple[float, float]) -> "Empirical":
        """Return the part between two points, each a value and the share above it."""
        kept = (self.values > low[0]) & (self.values < high[0])
        ends = zip(low, self, high, strict=True)
        return Empirical(*(np.concatenate([[a], column[kept], [b]]) for a, column, b in ends))

    def sf(self, values: FloatArray) -> FloatArray:
        """Return the share above each value."""
        return np.interp(values, self.values, self.above)

    def isf(self, shares: FloatArray) -> FloatArray:
        """Return the value with each share above it."""
        return np.interp(shares, self.above[::-1], self.values[::-1])


def tail_start(excesses: FloatArray, weights: FloatArray, count: float) -> float:
    """Return a level between two excesses that leaves about ``count`` above it, or else 0."""
    distinct, which = np.unique(excesses, return_inverse=True)
    from_top = np.bincount(which, weights)[::-1].cumsum()
    n_kept = int(from_top.searchsorted(count * (1 - 1e-9))) + 1
    return 0.0 if n_kept >= len(distinct) else float(distinct[-n_kept - 1 :][:2].mean())


class Spliced:
    """The law of a residual, given its ``rate``: the probability that it is above zero.

    ``gpd`` describes the residuals above its ``loc``, and is None if none is above zero.
    """

    def __init__(self, residuals: FloatArray, weights: FloatArray, gpd: GPD | None) -> None:
        self.gpd, beyond = gpd, residuals > 0
        lowest = min(residuals.min(), 0.0) - 1e-9
        body = Empirical.of(residuals[~beyond], weights[~beyond])
        self.body = body.between((lowest, 1.0), (0.0, 0.0))
        if gpd is not None:
            self.share = weights[residuals > gpd.loc].sum() / weights[beyond].sum()
            excesses = Empirical.of(residuals[beyond], weights[beyond])
            self.shoulder = excesses.between((0.0, 1.0), (gpd.loc, self.share))

    def sf(self, residuals: FloatArray, rate: FloatArray) -> FloatArray:
        """Return the probability of a greater residual."""
        short = rate + (1 - rate) * self.body.sf(residuals)
        if self.gpd is None:
            return short
        far = self.share * self.gpd.sf(residuals)
        given_beyond = np.where(residuals >= self.gpd.loc, far, self.shoulder.sf(residuals))
        return np.where(residuals > 0, rate * given_beyond, short)

    @np.errstate(divide="ignore", over="ignore")
    def isf(self, chances: FloatArray, rate: FloatArray) -> FloatArray:
        """Return the residual that is exceeded with each probability."""
        short = self.body.isf(np.maximum(chances - rate, 0) / np.maximum(1 - rate, 1e-300))
        if self.gpd is None:
            return short
        given_beyond = chances / rate
        far = self.gpd.isf(np.minimum(given_beyond / self.share, 1.0))
        beyond = np.where(given_beyond <= self.share, far, self.shoulder.isf(given_beyond))
        return np.where(chances < rate, beyond, short)
