"""Block maxima and exceedances by probability-weighted moments."""

from typing import Any

import numpy as np

from skextremes.arguments import check_choice
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.reporting import check_support
from skextremes.estimators.contract.two_families import TwoFamilyEstimator
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, warn
from skextremes.fitting.moments.l_moments import read_plotting_position
from skextremes.fitting.moments.pwm import ProbabilityWeightedMoments
from skextremes.fitting.moments.pwm_covariance import INFINITE_VARIANCE_SHAPE, LEAST_SHAPE
from skextremes.fitting.two_stage import TwoStage
from skextremes.inference.result import Result
from skextremes.models.base import Model
from skextremes.models.inputs import Data


@with_shared_docs
class PWMEstimator(TwoFamilyEstimator):
    """Fit the GEV, Gumbel or GPD by probability-weighted moments, that is, by L-moments.

    It needs no search, and on short records it varies less than maximum likelihood. It cannot
    estimate a shape of 1 or more, and has no standard errors from a shape of 1/2 on.

    Parameters
    ----------
    distribution : {"gev", "gumbel", "gpd"}, default "gev"
        For "gpd", give the whole series, as to `GPDEstimator`.
    loc, scale, shape : str, list, float or None
        As in `GEVEstimator` and `GPDEstimator`, whose defaults None stands for. Only the location
        of maxima, or the log scale of excesses, takes covariates. That fit has two stages: least
        squares for the slopes, then moments of the residuals. Only the shape can be fixed.
    plotting_position : float, pair of floats or None
        None uses unbiased moments. A number a, commonly 0.35, weights the i-th smallest value by
        powers of (i − a)/n, and a pair (a, b) by powers of (i − a)/(n + b). Maxima are then
        measured from their mean, so that the fit does not depend on the datum.
    correct_support : bool, default False
        If the fitted support leaves out a value, move the shape until the endpoint reaches that
        value (Hosking's correction). Otherwise such a fit only warns.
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
    >>> from skextremes import datasets
    >>> _, sea_level = datasets.load_port_pirie(return_X_y=True)
    >>> PWMEstimator().fit(sea_level).params_.round(4).to_dict()
    {'loc': 3.8731, 'scale': 0.2032, 'shape': -0.0512}
    """

    _method_title = "probability-weighted moments"

    def __init__(
        self,
        distribution: str = "gev",
        loc: Any = None,
        scale: Any = None,
        shape: Any = None,
        *,
        plotting_position: float | tuple[float, float] | None = None,
        correct_support: bool = False,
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
        self.correct_support = correct_support
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.threshold = threshold
        self.threshold_quantile = threshold_quantile
        self.obs_per_year = obs_per_year
        self.run_length = run_length
        self.rate = rate
        self.quantile = quantile

    def _build_model(self, data: Data) -> Model:
        check_choice("distribution", self.distribution, ("gev", "gumbel", "gpd"))
        return super()._build_model(data)

    def _build_method(self, model: Model) -> TwoStage:
        sample, shape = model.scheme.sample, model.parameters["shape"].fixed
        TwoStage.check(sample)
        for name in ["scale"] if sample.is_excesses else ["loc", "scale"]:
            if (fixed := model.parameters[name].fixed) is not None:
                raise ValueError(
                    f"{name}={fixed:g} cannot be held fixed: a moment fit can fix only the shape. "
                    f"Leave {name} out, or use a likelihood estimator."
                )
        if shape is not None and shape >= 1:
            raise ValueError(
                f"With shape={shape:g} the mean is infinite, so there are no moments to match. "
                "Fix a shape below 1, or use a likelihood estimator."
            )
        if not isinstance(self.correct_support, bool | np.bool_):
            raise ValueError(f"correct_support={self.correct_support!r} must be True or False.")
        if self.correct_support and shape:
            raise ValueError(
                f"correct_support=True moves the shape, but shape={shape:g} is fixed. Drop either."
            )
        position = read_plotting_position(self.plotting_position)
        return TwoStage(ProbabilityWeightedMoments(position, bool(self.correct_support)))

    def _review(self, model: Model, result: Result) -> None:
        if not result.converged:
            cause = (
                "The rate has no finite estimate, as when a category has no exceedances"
                if result.estimate.converged[0]
                else f"No {model.title} has these L-moments, as when all values but one are tied"
            )
            warn(
                f"{cause}. converged_ is False, and the numbers mean nothing. Check the data, or "
                "use a simpler model.",
                ConvergenceWarning,
            )
            return
        remedy = "Set correct_support=True" if result.sample.shape.size else "Free the shape"
        check_support(model, result, f"{remedy}, or use a likelihood estimator.")
        shape = result.sample.parameters(result.estimate.theta)[2].item()
        if shape >= INFINITE_VARIANCE_SHAPE:
            warn(
                f"The shape is {shape:.3g}. From {INFINITE_VARIANCE_SHAPE} on, sample moments have "
                "infinite variance, so the standard errors are NaN; and as a moment estimate of "
                "the shape cannot reach 1, it understates such a tail. Use a likelihood estimator.",
                InferenceWarning,
            )
        elif shape < LEAST_SHAPE:
            warn(
                f"The shape is {shape:.3g}, as when nearly all the values crowd against a limit. "
                f"Below {LEAST_SHAPE:g} the standard errors are NaN. Check the data.",
                InferenceWarning,
            )

    def _fit_facts(self) -> dict[str, str]:
        result = self.result_
        assert isinstance(result.method, TwoStage)
        assert isinstance(result.method.inner, ProbabilityWeightedMoments)
        position = result.method.inner.position
        facts = {"moments": "unbiased"}
        if position is not None:
            facts["moments"] = f"plotting positions, a = {position.a:g}, b = {position.b:g}"
        if result.sample.loc.matrix is not None or result.sample.scale.matrix is not None:
            facts["slopes"] = "by least squares, in a first stage"
        plain = TwoStage(ProbabilityWeightedMoments(position)).estimate(result.sample)
        if not np.allclose(plain.theta, result.estimate.theta, rtol=0, atol=1e-12):
            before = plain.theta[0, -1]
            facts["support"] = f"corrected: the moments alone give a shape of {before:.4g}"
        return facts
