"""The Gumbel by best linear estimation."""

from typing import Any

import numpy as np

from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.exact_gumbel import ExactGumbelEstimator
from skextremes.fitting.gumbel.linear import (
    LARGEST_EXACT_SIZE,
    best_invariant_rule,
    best_unbiased_rule,
)
from skextremes.fitting.gumbel.method import GumbelMethod
from skextremes.models.gumbel import GumbelModel
from skextremes.models.inputs import Data


@with_shared_docs
class BLUEGumbel(ExactGumbelEstimator):
    """Fit the Gumbel distribution by the best linear unbiased, or invariant, estimator.

    The estimates are weighted sums of the sorted values. Up to 500 observed values the weights and
    their covariance are exact. Beyond that they are the asymptotic ones, adjusted to stay unbiased.

    Intervals come from pivots by default, and cover at their level for any sample size. So do
    Lawless's, with ``method="conditional"``, and `tolerance_limit`.

    Parameters
    ----------
    invariant : bool, default False
        Use Mann's best linear invariant estimator, which accepts a bias for a smaller mean square
        error.
    n_censored_low, n_censored_high : int, default 0
        How many of the sample's smallest and largest values were not observed (Type II
        censoring). y holds the observed values only. Low and high refer to the data's own scale,
        in either tail.
    loc : str or list, default "."
        Covariates of the location, as in `GEVEstimator`. Their slopes are fitted first, by least
        squares, and the weights then go on the residuals. The estimates are then no longer
        exactly unbiased or best, and the covariance is a large-sample one. Pivots stay exact.
    {tail}
    {blocks_per_year}
    {quantile}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> blue = BLUEGumbel().fit([4.1, 3.6, 3.9])
    >>> blue.weights_.round(5)
              loc    scale
    rank
    1     0.65632 -0.63054
    2     0.25571  0.25582
    3     0.08797  0.37473
    >>> blue.params_.round(3).to_dict()
    {'loc': 3.721, 'scale': 0.264}
    """

    def __init__(
        self,
        invariant: bool = False,
        n_censored_low: int = 0,
        n_censored_high: int = 0,
        loc: Any = ".",
        *,
        tail: str = "upper",
        blocks_per_year: float = 1,
        quantile: float = 0.5,
    ) -> None:
        self.invariant = invariant
        self.n_censored_low = n_censored_low
        self.n_censored_high = n_censored_high
        self.loc = loc
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.quantile = quantile

    def _build_model(self, data: Data) -> GumbelModel:
        n_censored = self.n_censored_low, self.n_censored_high
        return GumbelModel(data, self.loc, self.tail, self.blocks_per_year, n_censored)

    def _build_gumbel_method(self, model: GumbelModel) -> GumbelMethod:
        if not isinstance(self.invariant, bool | np.bool_):
            raise ValueError(f"invariant={self.invariant!r} must be True or False.")
        rule = best_invariant_rule if self.invariant else best_unbiased_rule
        title = f"best linear {'invariant' if self.invariant else 'unbiased'} estimation"
        return GumbelMethod.linear(title, rule(*model.counts))

    def _fit_facts(self) -> dict[str, str]:
        exact = self.model_.n_observed <= LARGEST_EXACT_SIZE
        return {"weights": "exact" if exact else "asymptotic"} | super()._fit_facts()
