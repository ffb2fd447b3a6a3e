"""Block maxima and exceedances by the optimal bias-robust estimator."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_choice, is_number
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.reporting import check_support
from skextremes.estimators.contract.two_families import TwoFamilyEstimator
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, warn
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE
from skextremes.fitting.robust.obre import LEAST_SHAPE, OptimalBiasRobust
from skextremes.inference.result import Result
from skextremes.models.base import Model
from skextremes.models.blocks import MaximaModel
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs
from skextremes.models.thresholds import ExcessModel

# Values beyond this many typical deviations from the median do not set the units of the fit.
_FARTHEST = 1000


class _RobustUnits(Model):
    """Standardise without regard to wild values: a code such as 1e20 would round the rest away."""

    def _set_up(
        self, specs: Specs, values: FloatArray, rows: Any, what: str, centre: bool = True
    ) -> None:
        median = np.median(values)
        distances = np.abs(values - median)[values != median]
        reach = _FARTHEST * np.median(distances) if len(distances) else 0.0
        super()._set_up(specs, values.clip(median - reach, median + reach), rows, what, centre)


class _RobustMaxima(_RobustUnits, MaximaModel):
    pass


class _RobustExcesses(_RobustUnits, ExcessModel):
    pass


@with_shared_docs
class OBRE(TwoFamilyEstimator):
    """Fit the GEV or GPD by the optimal bias-robust estimator, which bounds each value's influence.

    It is maximum likelihood, with less weight on any value whose standardised score is longer than
    ``c``, and a correction that keeps it consistent. A low weight says that the value and the model
    disagree, not which is wrong: look the value up before trusting a fit that sets it aside.

    Parameters
    ----------
    c : float, default 4
        The bound. It must exceed the square root of the number of estimated parameters. Lower is
        more robust; higher is more efficient, and tends to maximum likelihood.
    distribution : {"gev", "gpd"}, default "gev"
        For "gpd", give the whole series, as to `GPDEstimator`. ``shape=0`` makes the GEV a Gumbel.
    loc, scale, shape : str, list, float or None
        As in `GEVEstimator` and `GPDEstimator`, whose defaults None stands for.
    {tail}
    {blocks_per_year}
    {threshold}
    {rate}
    {quantile}

    Attributes
    ----------
    {attributes}
    weights_ : pandas.Series
        A weight from 0 to 1 for each value of y, in its order and with its index. A value outside
        the fitted support has 0, and counts as one at the endpoint. For the GPD, a value that is
        not a fitted exceedance has NaN.
    n_iter_ : int
        The number of iterations.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, sea_level = datasets.load_port_pirie(return_X_y=True)
    >>> obre = OBRE(c=4).fit(sea_level)
    >>> obre.params_.round(3).to_dict()
    {'loc': 3.871, 'scale': 0.205, 'shape': -0.043}
    >>> print(sea_level[obre.weights_.idxmin()], round(obre.weights_.min(), 2))
    4.69 0.49
    """

    _method_title = "the optimal bias-robust estimator"
    _maxima_model = _RobustMaxima
    _excess_model = _RobustExcesses

    def __init__(
        self,
        c: float = 4.0,
        distribution: str = "gev",
        loc: Any = None,
        scale: Any = None,
        shape: Any = None,
        *,
        tail: str = "upper",
        blocks_per_year: float = 1,
        threshold: Any = None,
        threshold_quantile: float = 0.9,
        obs_per_year: float | None = None,
        run_length: Any = None,
        rate: Any = "1",
        quantile: float = 0.5,
    ) -> None:
        self.c = c
        self.distribution = distribution
        self.loc = loc
        self.scale = scale
        self.shape = shape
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

    def _build_method(self, model: Model) -> OptimalBiasRobust:
        size = model.scheme.sample.size
        if not size:
            raise ValueError("Every parameter is fixed, so there is nothing to estimate. Free one.")
        if not (is_number(self.c) and math.isfinite(self.c)):
            raise ValueError(
                f"c={self.c!r} must be a finite number, such as 4. For no bound at all, use a "
                "likelihood estimator."
            )
        if self.c <= math.sqrt(size):
            raise ValueError(
                f"c={self.c:g} is too small: no estimator of {size} parameters has a standardised "
                f"influence bounded by sqrt({size}) = {math.sqrt(size):.4g} or less. Raise c, to "
                f"{_usual_bound(size)} for instance, or estimate fewer parameters."
            )
        return OptimalBiasRobust(float(self.c))

    def _review(self, model: Model, result: Result) -> None:
        if not result.converged:
            warn(
                f"OBRE found no solution: {self._cause_of_failure(model, result)}. converged_ is "
                "False, and the numbers only show where the search stopped.",
                ConvergenceWarning,
            )
            return
        if _is_irregular(result):
            warn(
                f"The shape is {IRREGULAR_SHAPE} or less, where maximum likelihood is not normal, "
                f"and c={self.c:g} is so large that this fit is like it. The standard errors are "
                "NaN. Lower c, to 4 for instance.",
                InferenceWarning,
            )
        check_support(
            model,
            result,
            "OBRE gives such a value a weight of 0 (see weights_). If it is an error in the data, "
            "the fit stands. If it is real, raise c or use a likelihood estimator.",
        )

    def _cause_of_failure(self, model: Model, result: Result) -> str:
        if result.estimate.converged[0]:
            return "the rate has no finite estimate. Use a simpler rate formula"
        if result.sample.parameters(result.estimate.theta)[2].min() < LEAST_SHAPE + 0.08:
            return "the shape runs to -1, as when values crowd against a limit. Try a fixed shape"
        if _is_irregular(result):
            return f"the shape is {IRREGULAR_SHAPE} or less, which needs a tighter bound. Lower c"
        if model.has_covariates and self.c < math.sqrt(model.n_modelled):
            return (
                "the values are few or tied, or a coefficient rests on fewer than 1 in "
                f"c² = {self.c * self.c:.3g} rows, as in a rare category. Raise c, or simplify"
            )
        return "the values are too few or too tied for this c. Raise c, or fix the shape"

    @cached_property
    def weights_(self) -> pd.Series:
        """The weight of each value of y. All are NaN if the fit did not converge."""
        model, result = self._fitted()[0], self.result_
        assert isinstance(result.method, OptimalBiasRobust)
        weights = np.full(len(model.data.y), np.nan)
        if result.converged:
            weights[model.rows] = result.method.weights(result.sample, result.estimate.theta)[0]
        return pd.Series(weights, index=model.data.labels, name="weight")

    @property
    def n_iter_(self) -> int:
        """The number of iterations."""
        self._fitted()
        assert self.result_.estimate.n_iter is not None
        return int(self.result_.estimate.n_iter[0])

    def _fit_facts(self) -> dict[str, str]:
        assert isinstance(self.result_.method, OptimalBiasRobust)
        facts, data = {"c": f"{self.result_.method.c:g}"}, self.model_.data
        weights = self.weights_.to_numpy()
        if not np.isnan(weights).all():
            row = int(np.nanargmin(weights))
            facts["weights below 1"] = f"{(weights < 1).sum()} of {self.model_.n_modelled}"
            if weights[row] < 1:
                facts["least weight"] = (
                    f"{weights[row]:.3g}, for {data.y[row]:g} at {data.label(row)}"
                )
        return facts


def _is_irregular(result: Result) -> bool:
    assert isinstance(result.method, OptimalBiasRobust)
    return bool(result.method.is_irregular(result.sample, result.estimate.theta)[0])


def _usual_bound(size: int) -> int:
    """Return a c that stands to √size about as 4 does to √3."""
    return round(4 * math.sqrt(size / 3))
