"""Gumbel estimators that are weighted sums of the ordered values (Kotz and Nadarajah §1.7.2–1.7.7).

Everything here is for maxima. `n` is the whole sample's size, of which the `n_low` smallest and the
`n_high` largest values were not observed.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from skextremes.arguments import FloatArray, check_choice
from skextremes.fitting.gumbel.spacing import optimal_spacing, quantile_weights
from skextremes.theory.gumbel_order_statistics import order_covariance, order_means

# With more observed values than this, large-sample theory stands in for the exact covariance.
LARGEST_EXACT_SIZE = 500

RANKS = ("mean", "median", "symmetric")


@dataclass(frozen=True)
class LinearRule:
    """Weights (2, m) for loc and scale, and the covariance (2, 2) of the two when σ = 1.

    The weights go with the values in ascending order if ``ordered``, and else as they come.
    """

    weights: FloatArray
    covariance: FloatArray
    ordered: bool = True

    def __post_init__(self) -> None:
        # Rules are cached, so they are shared.
        self.weights.flags.writeable = self.covariance.flags.writeable = False

    def apply(self, values: FloatArray) -> FloatArray:
        """Return loc and scale (batch, 2) from values (batch, m)."""
        return (np.sort(values) if self.ordered else values) @ self.weights.T


def plotting_positions(n: int, ranks: str) -> FloatArray:
    """Return the probabilities at which n ascending values go on probability paper."""
    rank = np.arange(1, n + 1)
    if check_choice("plotting_position", ranks, RANKS) == "mean":
        return rank / (n + 1)
    if ranks == "median":
        return special.betaincinv(rank, n + 1 - rank, 0.5)
    return (rank - 0.5) / n


@lru_cache(maxsize=32)
def best_unbiased_rule(n: int, n_low: int = 0, n_high: int = 0) -> LinearRule:
    """Return the BLUE: generalised least squares of the ordered values on their expectations."""
    design = _design(order_means(n, n_low, n_high))
    if len(design) <= LARGEST_EXACT_SIZE:
        covariance = order_covariance(n, n_low, n_high)
        weights = linalg.solve(covariance, design, assume_a="pos").T
    else:
        weights = quantile_weights(_positions_at_means(n, n_low, n_high))
    return _rule(_unbiased(weights, design), n, n_low, n_high)


@lru_cache(maxsize=32)
def best_invariant_rule(n: int, n_low: int = 0, n_high: int = 0) -> LinearRule:
    """Return Mann's BLIE: the BLUE, shrunk by the amount that minimises the mean square error."""
    blue = best_unbiased_rule(n, n_low, n_high)
    cross, scale_variance = blue.covariance[1]
    shrink = np.array([[1, -cross / (1 + scale_variance)], [0, 1 / (1 + scale_variance)]])
    return LinearRule(shrink @ blue.weights, shrink @ blue.covariance @ shrink.T)


@lru_cache(maxsize=32)
def least_squares_rule(n: int, n_low: int, n_high: int, ranks: str) -> LinearRule:
    """Return the straight line through the points on Gumbel paper, with the errors in the data."""
    positions = plotting_positions(n, ranks)[n_low : n - n_high]
    return _rule(linalg.pinv(_design(-np.log(-np.log(positions)))), n, n_low, n_high)


@lru_cache(maxsize=32)
def kimball_rule(n: int) -> LinearRule:
    """Return Kimball's rule: the likelihood equation for σ, with −log G(y) at its expectation."""
    expected_exponentials = np.cumsum(1 / np.arange(n, 0, -1))[::-1]
    scale = 1 - expected_exponentials
    scale /= scale @ order_means(n)
    return _rule(np.array([1 / n - np.euler_gamma * scale, scale]), n, 0, 0)


@lru_cache(maxsize=32)
def engelhardt_bain_rule(n: int, n_low: int = 0) -> LinearRule:
    """Return Engelhardt and Bain's rule: σ from the absolute distances to one ordered value."""
    means = order_means(n, n_low, 0)
    rank_from_top = n if n <= 15 else n - 1 if n <= 24 else 892 * n // 1000 + 1
    anchor = max(len(means) - rank_from_top, 0)
    scale = np.sign(np.arange(len(means), dtype=float) - anchor)
    scale[anchor] = -scale.sum()
    scale /= scale @ means
    loc = -means[anchor] * scale
    loc[anchor] += 1
    return _rule(np.array([loc, scale]), n, n_low, 0)


@lru_cache(maxsize=32)
def selected_quantiles_rule(n: int, n_quantiles: int) -> LinearRule:
    """Return the asymptotic BLUE on optimally spaced quantiles, without its small-sample bias."""
    chosen = (n * optimal_spacing(n_quantiles)).astype(int)
    # In a small sample two quantiles can be one value: move them to neighbouring ranks.
    steps = np.arange(n_quantiles)
    chosen = np.minimum(np.maximum.accumulate(chosen - steps), n - n_quantiles) + steps
    weights = np.zeros((2, n))
    weights[:, chosen] = quantile_weights(_positions_at_means(n, 0, 0)[chosen])
    return _rule(_unbiased(weights, _design(order_means(n))), n, 0, 0)


def ranked_set_rule(set_size: int, ranks: NDArray[np.int_]) -> LinearRule:
    """Return the BLUE for independent values, each of a known rank (from 1) in its own set."""
    design = _design(order_means(set_size)[ranks - 1])
    variances = order_covariance(set_size).diagonal()[ranks - 1]
    weights = _unbiased(design.T / variances, design)
    return LinearRule(weights, (weights * variances) @ weights.T, ordered=False)


def _design(reduced: FloatArray) -> FloatArray:
    return np.column_stack([np.ones_like(reduced), reduced])


def _unbiased(weights: FloatArray, design: FloatArray) -> FloatArray:
    """Mix two rows of weights so that their expectations are exactly μ and σ."""
    return linalg.solve(weights @ design, weights)


def _positions_at_means(n: int, n_low: int, n_high: int) -> FloatArray:
    return np.exp(-np.exp(-order_means(n, n_low, n_high)))


def _rule(weights: FloatArray, n: int, n_low: int, n_high: int) -> LinearRule:
    """Attach their covariance to weights on the ordered values."""
    if weights.shape[1] <= LARGEST_EXACT_SIZE:
        return LinearRule(weights, weights @ order_covariance(n, n_low, n_high) @ weights.T)
    # Sample quantiles are a Brownian bridge over the density. The bridge's increments are
    # multinomial, which gives the covariance without an n × n matrix.
    positions = _positions_at_means(n, n_low, n_high)
    on_bridge = np.pad(weights / special.entr(positions), ((0, 0), (0, 1)))
    on_increments = np.cumsum(on_bridge[:, ::-1], axis=1)[:, ::-1]
    cells = np.diff(positions, prepend=0, append=1)
    return LinearRule(weights, np.cov(on_increments, aweights=cells, ddof=0) / n)
