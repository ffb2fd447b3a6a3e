"""Block maxima by maximum likelihood."""

from typing import Any, Self

from skextremes.arguments import FloatArray
from skextremes.distributions import GEV
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.likelihood import LikelihoodEstimator
from skextremes.exceptions import DataWarning, warn
from skextremes.models.base import Model, Specs
from skextremes.models.blocks import MaximaModel, read_censoring
from skextremes.models.inputs import Data


@with_shared_docs
class GEVEstimator(LikelihoodEstimator[GEV]):
    """Fit the generalised extreme value distribution to block maxima by maximum likelihood.

    Parameters
    ----------
    {parameters}
    {tail}
    {blocks_per_year}
    {likelihood}
    {quantile}

    Attributes
    ----------
    {attributes}
    {likelihood_attributes}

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
        tail: str = "upper",
        blocks_per_year: float = 1,
        shape_prior: Any = None,
        information: str = "observed",
        quantile: float = 0.5,
    ) -> None:
        self.loc = loc
        self.scale = scale
        self.shape = shape
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.shape_prior = shape_prior
        self.information = information
        self.quantile = quantile

    def fit(self, X: Any = None, y: Any = None, censoring: Any = None) -> Self:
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

        Returns
        -------
        self
        """
        return self._fit(X, y, censoring=censoring)

    def score(self, X: Any = None, y: Any = None, censoring: Any = None) -> float:
        """Return the mean log density per block; −inf outside the support.

        Higher is better, and it is not R². A row with ``censoring`` counts by its probability.
        """
        data = self._scored_data(X, y)
        codes = read_scored_censoring(self.model_, censoring, data)
        return self.model_.mean_log_density(self.result_.theta, data, codes)

    def _build_model(self, data: Data, censoring: Any = None) -> MaximaModel:
        specs = Specs(self.loc, self.scale, self.shape, self.tail)
        model = MaximaModel(data, specs, self.blocks_per_year, censoring)
        if model.censoring is not None and self.information == "expected":
            raise ValueError(
                "information='expected' depends on the rule that censored the data, which the "
                "data do not show. Use information='observed'."
            )
        return model


def read_scored_censoring(model: Model, censoring: Any, data: Data) -> FloatArray | None:
    """Return the censoring codes of data to score, with a warning if they seem forgotten."""
    if censoring is None and model.censoring is not None:
        warn(
            "The fit had censored rows, but score was given no censoring and takes every row "
            "as observed. Pass censoring=; in cross-validation, by metadata routing.",
            DataWarning,
        )
    return read_censoring(censoring, data)
