"""Threshold excesses by maximum likelihood."""

from typing import Any

from skextremes.distributions import GPD
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.imperfect import RoundingAttributes
from skextremes.estimators.contract.penalised import PenalisedEstimator
from skextremes.estimators.contract.threshold_attributes import ThresholdAttributes
from skextremes.fitting.mle.penalised import Shrinkage
from skextremes.models.exceedances import ThresholdSpecs
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs
from skextremes.models.thresholds import ExcessModel


@with_shared_docs
class GPDEstimator(ThresholdAttributes[GPD], RoundingAttributes[GPD], PenalisedEstimator[GPD]):
    """Fit the generalised Pareto distribution to exceedances by maximum likelihood.

    Give it the whole series: the values short of the threshold tell how often it is passed, and
    intervals for return levels include the uncertainty of that rate.

    Parameters
    ----------
    {threshold}
    scale, shape : str, list or float
        As in `GEVEstimator`. By default the log scale takes every column of X.
    {rate}
    {resolution}
    {tail}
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
    >>> _, rain = datasets.load_rain(return_X_y=True)
    >>> round(GPDEstimator(threshold=30).fit(rain).return_level(100), 1)
    106.3
    """

    def __init__(
        self,
        threshold: Any = None,
        scale: Any = ".",
        shape: Any = "1",
        *,
        rate: Any = "1",
        threshold_quantile: float = 0.9,
        obs_per_year: float | None = None,
        run_length: Any = None,
        resolution: float | str | None = None,
        tail: str = "upper",
        alpha: float | str = 0.0,
        l1_ratio: float = 0.0,
        shape_prior: Any = None,
        information: str = "observed",
        quantile: float = 0.5,
    ) -> None:
        self.threshold = threshold
        self.scale = scale
        self.shape = shape
        self.rate = rate
        self.threshold_quantile = threshold_quantile
        self.obs_per_year = obs_per_year
        self.run_length = run_length
        self.resolution = resolution
        self.tail = tail
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.shape_prior = shape_prior
        self.information = information
        self.quantile = quantile

    def _build_model(self, data: Data) -> ExcessModel:
        specs = Specs(None, self.scale, self.shape, self.tail, shrinkage=Shrinkage.of(self))
        return ExcessModel(data, specs, ThresholdSpecs.of(self), self.rate)
