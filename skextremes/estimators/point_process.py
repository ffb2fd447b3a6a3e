"""Exceedances as a Poisson process, by maximum likelihood."""

from typing import Any

from skextremes.distributions import GEV
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.imperfect import RoundingAttributes
from skextremes.estimators.contract.penalised import PenalisedEstimator
from skextremes.estimators.contract.threshold_attributes import ThresholdAttributes
from skextremes.fitting.mle.penalised import Shrinkage
from skextremes.models.exceedances import ThresholdSpecs
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs
from skextremes.models.thresholds import PointProcessModel


@with_shared_docs
class PointProcessEstimator(
    ThresholdAttributes[GEV], RoundingAttributes[GEV], PenalisedEstimator[GEV]
):
    """Fit the Poisson process of exceedances by maximum likelihood.

    Give it the whole series. Its parameters are those of the GEV of the annual maximum, so unlike
    the GPD's they do not depend on the threshold.

    Parameters
    ----------
    {threshold}
    {parameters}
    {scaling}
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
    >>> PointProcessEstimator(threshold=30).fit(rain).params_.round(2).to_dict()
    {'loc': 39.56, 'scale': 9.2, 'shape': 0.18}
    """

    def __init__(
        self,
        threshold: Any = None,
        loc: Any = ".",
        scale: Any = "1",
        shape: Any = "1",
        *,
        threshold_quantile: float = 0.9,
        obs_per_year: float | None = None,
        run_length: Any = None,
        scaling: Any = None,
        resolution: float | str | None = None,
        tail: str = "upper",
        alpha: float | str = 0.0,
        l1_ratio: float = 0.0,
        shape_prior: Any = None,
        information: str = "observed",
        quantile: float = 0.5,
    ) -> None:
        self.threshold = threshold
        self.loc = loc
        self.scale = scale
        self.shape = shape
        self.threshold_quantile = threshold_quantile
        self.obs_per_year = obs_per_year
        self.run_length = run_length
        self.scaling = scaling
        self.resolution = resolution
        self.tail = tail
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.shape_prior = shape_prior
        self.information = information
        self.quantile = quantile

    def _build_model(self, data: Data) -> PointProcessModel:
        specs = Specs(self.loc, self.scale, self.shape, self.tail, self.scaling, Shrinkage.of(self))
        return PointProcessModel(data, specs, ThresholdSpecs.of(self))
