"""The GEV or the GPD by Castillo and Hadi's elemental percentile method."""

from typing import Any

from skextremes.arguments import check_choice, is_number
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.two_families import TwoFamilyEstimator
from skextremes.fitting.robust.elemental import POSITIONS, ElementalPercentiles
from skextremes.fitting.two_stage import TwoStage
from skextremes.inference.confidence.inversion import implicit_limits
from skextremes.inference.intervals import IntervalMethod, delta_limits
from skextremes.models.base import Model
from skextremes.models.inputs import Data


@with_shared_docs
class ElementalPercentileEstimator(TwoFamilyEstimator):
    """Fit the GEV or the GPD by matching order statistics, which works for every shape.

    Maximum likelihood fails below ξ = −1 and probability-weighted moments above ξ = 1. This method
    solves for the parameters that fit the two ends of the sample and one value between them, for
    each such value, and takes the medians. Every solution uses the most extreme value, so it is
    not robust to an outlier. Standard errors come from a seeded simulation at the fitted shape.
    If the medians leave a value outside the support, the location (for the GPD, the scale) is
    moved to put it back at its plotting position.

    Intervals are by "implicit_bootstrap", the default, or "delta". Percentiles would double the
    method's bias, and resampling the values cannot imitate the error in the ends of a sample.

    Parameters
    ----------
    distribution : {"gev", "gpd"}, default "gev"
        "gev" takes block maxima, and "gpd" the whole series.
    loc, scale : str, list or None
        Covariates, as in `GEVEstimator`, for the GEV's location or the GPD's log scale. None gives
        that parameter every column of X. The slopes come from least squares, which for the GEV
        needs ξ < 0.5. Neither can be fixed.
    shape : float, optional
        A fixed shape; 0 gives the Gumbel or the exponential.
    plotting_position : {"published", "median"}, default "published"
        The plotting positions. Castillo and Hadi's are (i − 0.35)/n for the GEV and i/(n + 1) for
        the GPD. "median" is (i − 0.3)/(n + 0.4), with which a heavy shape is too low as often as
        too high.
    {tail}
    {blocks_per_year}
    {threshold}
    {rate}
    {quantile}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from skextremes.distributions import GEV
    >>> y = GEV(10, 2, -1.5).rvs(500, random_state=0)
    >>> print(f"{ElementalPercentileEstimator().fit(y).params_['shape']:.1f}")
    -1.5
    """

    _method_title = "elemental percentiles"

    def __init__(
        self,
        distribution: str = "gev",
        loc: Any = None,
        scale: Any = None,
        shape: Any = None,
        *,
        plotting_position: str = "published",
        tail: str = "upper",
        blocks_per_year: float = 1,
        threshold: Any = None,
        threshold_quantile: float = 0.9,
        obs_per_year: float | None = None,
        run_length: Any = None,
        rate: Any = "1",
        quantile: float = 0.5,
    ) -> None:
        self.distribution = distribution
        self.loc = loc
        self.scale = scale
        self.shape = shape
        self.plotting_position = plotting_position
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.threshold = threshold
        self.threshold_quantile = threshold_quantile
        self.obs_per_year = obs_per_year
        self.run_length = run_length
        self.rate = rate
        self.quantile = quantile

    def _build_model(self, data: Data) -> Model:
        check_choice("distribution", self.distribution, ("gev", "gpd"))
        return super()._build_model(data)

    def _build_method(self, model: Model) -> TwoStage:
        for name in ("loc", "scale"):
            if is_number(value := getattr(self, name)):
                raise ValueError(
                    f"{name}={value!r} cannot be held fixed by this method. "
                    "Leave it out, or use a likelihood estimator."
                )
        TwoStage.check(model.scheme.sample)
        position = check_choice("plotting_position", self.plotting_position, POSITIONS)
        return TwoStage(ElementalPercentiles(position))

    def _interval_methods(self) -> dict[str, IntervalMethod]:
        return {"implicit_bootstrap": implicit_limits, "delta": delta_limits}
