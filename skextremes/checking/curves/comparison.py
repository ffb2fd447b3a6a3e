"""The fitted values in order, beside the law that the fit gives them."""

from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.checking.curves.plotting_positions import (
    gap_probabilities,
    position_range,
    ranks_between,
    thin,
)
from skextremes.distributions import GEV, GPD, KthLargest
from skextremes.estimators.contract.base import ExtremeValueEstimator

_MAX_BINS = 50
_FAR_OUT = 10  # interquartile ranges


class Histogram(NamedTuple):
    """Densities between edges, and the count of observed values that lie outside them."""

    densities: FloatArray
    edges: FloatArray
    n_outside: int


class Comparison(NamedTuple):
    """One sample that should follow one law.

    Attributes
    ----------
    law
        The fitted distribution or, if ``standardised``, the standard law of the residuals.
    values
        The observed values, ascending. A residual outside the support is infinite.
    at_most, at_least
        The bounds on the censored values.
    gaps
        The empirical probability below, between and above the observed values.
    weights, n_beyond
        Those of the observed values, and the total weight of ``at_most`` and of ``at_least``.
    is_independent
        Whether the values are, so that chance alone sets how far they may stray.
    """

    law: Any
    values: FloatArray
    at_most: FloatArray
    at_least: FloatArray
    gaps: FloatArray
    standardised: bool
    weights: FloatArray
    n_beyond: tuple[float, float]
    is_independent: bool

    @property
    def n_censored(self) -> int:
        """The number of censored values."""
        return round(sum(self.n_beyond))

    @property
    def total(self) -> float:
        """The number of values, observed or censored."""
        return float(self.weights.sum() + sum(self.n_beyond))

    def points(self) -> tuple[FloatArray, FloatArray]:
        """Return the plotting positions and the values, thinned if there are thousands."""
        kept = thin(len(self.values))
        return self.gaps.cumsum()[kept], self.values[kept]

    def position_range(self, level: float) -> FloatArray | None:
        """Return where the law's probability of each point should fall, if its rank is known."""
        if (self.at_most > self.values[0]).any() or (self.at_least < self.values[-1]).any():
            return None
        return position_range(self.points()[0], self.total, level) if self.is_independent else None

    def histogram(self) -> Histogram:
        """Return the density of the observed values, whose area leaves room for censored ones."""
        n, per_rank = self.total, self.gaps / ranks_between(self.weights)
        # The gap on a value's other side may hold the whole of a censored tail.
        weights = np.minimum(per_rank[:-1], per_rank[1:]) * self.weights * (n + 1) / n
        finite = self.values[np.isfinite(self.values)]
        if not len(finite):
            finite = self.law.ppf([0.01, 0.99])
        first, third = np.quantile(finite, [0.25, 0.75])
        spread = third - first or np.ptp(finite) or np.ptp(self.law.ppf([0.25, 0.75]))
        near = finite[(finite >= first - _FAR_OUT * spread) & (finite <= third + _FAR_OUT * spread)]
        ends = [near[0], near[-1], *([self.law.loc] if isinstance(self.law, GPD) else [])]
        low, high = min(ends), max(ends)
        if low == high:
            low, high = low - spread / 2, high + spread / 2
        n_bins = np.ceil((high - low) * len(finite) ** (1 / 3) / (1.7 * spread))
        edges = np.linspace(low, high, int(np.clip(n_bins, 4, _MAX_BINS)) + 1)
        masses = np.histogram(self.values, edges, weights=weights)[0]
        outside = (self.values < low) | (self.values > high)
        return Histogram(masses / np.diff(edges), edges, int(outside.sum()))


def compare(estimator: ExtremeValueEstimator, rank: int = 1) -> Comparison:
    """Order the fitted values of one rank: as they are or, with covariates, as residuals."""
    model, theta = estimator.model_, estimator.result_.theta
    (values, codes), law = model.modelled_values(rank), model.fitted_distribution(theta)
    present = ~np.isnan(values)
    if not present.any():
        raise ValueError(f"No block has a value of rank={rank}. Use a lower rank.")
    standardised = model.has_covariates or model.data.coverage is not None
    if standardised:
        values = model.reduced_values(theta) if model.r == 1 else law.reduced(values)
        codes = model.sign * codes
        law = GPD() if isinstance(law, GPD) else GEV()
    if rank > 1:
        law = KthLargest(law.loc, law.scale, law.shape, rank, tail=law.tail)
    weights = np.ones(len(values)) if model.data.weights is None else model.data.weights[model.rows]
    order = np.argsort(values)
    rows = [order[(present & (codes == code))[order]] for code in (0, -1, 1)]
    observed, at_most, at_least = (values[each] for each in rows)
    gaps = gap_probabilities(observed, at_most, at_least, [weights[each] for each in rows])
    counts = weights[rows[0]], (weights[rows[1]].sum(), weights[rows[2]].sum())
    return Comparison(
        law, observed, at_most, at_least, gaps, standardised, *counts, model.data.groups is None
    )
