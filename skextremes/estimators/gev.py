"""Block maxima by maximum likelihood."""

from typing import Any, Never, Self

from skextremes.distributions import GEV
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.imperfect import (
    RoundingAttributes,
    doubts_third_argument,
    warn_if_forgotten,
)
from skextremes.estimators.contract.penalised import PenalisedEstimator
from skextremes.fitting.mle.penalised import Shrinkage
from skextremes.models.blocks import MaximaModel
from skextremes.models.inputs import Data
from skextremes.models.log_score import reviewed_score
from skextremes.models.row_arguments import refuse_arguments
from skextremes.models.structure import Specs


@with_shared_docs
class GEVEstimator(RoundingAttributes[GEV], PenalisedEstimator[GEV]):
    """Fit the generalised extreme value distribution to block maxima by maximum likelihood.

    Parameters
    ----------
    {parameters}
    {scaling}
    {resolution}
    {tail}
    {blocks_per_year}
    {penalty}
    {likelihood}
    {quantile}

    Attributes
    ----------
    {attributes}
    {likelihood_attributes}
    {penalty_attributes}

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, y = datasets.load_port_pirie(return_X_y=True)
    >>> GEVEstimator().fit(y).return_level_interval(100).round(2)
            estimate  lower  upper
    period
    100         4.69   4.49   5.26
    """

    model_: MaximaModel

    def __init__(
        self,
        loc: Any = ".",
        scale: Any = "1",
        shape: Any = "1",
        *,
        scaling: Any = None,
        resolution: float | str | None = None,
        tail: str = "upper",
        blocks_per_year: float = 1,
        alpha: float | str = 0.0,
        l1_ratio: float = 0.0,
        shape_prior: Any = None,
        information: str = "observed",
        quantile: float = 0.5,
    ) -> None:
        self.loc = loc
        self.scale = scale
        self.shape = shape
        self.scaling = scaling
        self.resolution = resolution
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.shape_prior = shape_prior
        self.information = information
        self.quantile = quantile

    @doubts_third_argument
    def fit(
        self,
        X: Any = None,
        y: Any = None,
        censoring: Any = None,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        y_upper: Any = None,
        coverage: Any = None,
        **unsupported: Never,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : DataFrame, 2-D array, sparse matrix or None
            Covariates, a row for each block. Without any, call ``fit(y)``.
        y : array_like
            The maximum, or minimum, of each block.
        censoring : array_like, optional
            For each row: −1 if the true value is at most y, 0 if it is y, and +1 if it is at
            least y. The sides are those of the data's own scale, for minima too.
        sample_weight : array_like, optional
            How often each row counts: a weight of 2 is the row twice, and 0 leaves it out.
        groups : array_like, optional
            A label for each row. Rows with one label, such as the sites in one year, may depend
            on each other. The estimates stay the same; errors, intervals and tests allow for it.
        y_upper : array_like, optional
            The true value lies between y and this. It is NaN, or y itself, where y is exact.
            Either bound may be infinite.
        coverage : array_like, optional
            The share of each block that was observed. The gaps must have nothing to do with the
            extremes or their season. The parameters are still those of a whole block.
        **unsupported
            Any other keyword raises an error.

        Returns
        -------
        self
        """
        refuse_arguments(self, unsupported)
        known = {"censoring": censoring, "y_upper": y_upper, "coverage": coverage}
        return self._fit(X, y, sample_weight=sample_weight, groups=groups, **known)

    @doubts_third_argument
    def score(
        self,
        X: Any = None,
        y: Any = None,
        censoring: Any = None,
        *,
        sample_weight: Any = None,
        y_upper: Any = None,
        coverage: Any = None,
        **unsupported: Never,
    ) -> float:
        """Return the mean log density per block; −inf outside the support.

        Higher is better, and it is not R². The arguments are those of `fit`. A row that is
        censored, rounded or within bounds counts by its probability.
        """
        refuse_arguments(self, unsupported)
        known = {"censoring": censoring, "y_upper": y_upper, "coverage": coverage}
        data = self._scored_data(X, y, sample_weight=sample_weight, **known)
        warn_if_forgotten(self.model_, known)
        return reviewed_score(self.model_.mean_log_density(self.result_.theta, data))

    def _build_model(self, data: Data) -> MaximaModel:
        specs = Specs(self.loc, self.scale, self.shape, self.tail, self.scaling, Shrinkage.of(self))
        return MaximaModel(data, specs, self.blocks_per_year, self.resolution)
