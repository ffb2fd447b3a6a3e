"""The shape of a tail from the largest order statistics."""

from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray, Number, RandomStateLike, check_choice
from skextremes.distributions import GPD
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.questions import read_numbers, shape_answer
from skextremes.estimators.contract.threshold_attributes import ThresholdAttributes
from skextremes.exceptions import DataWarning, InferenceWarning, warn
from skextremes.fitting.tails.tail_index import KERNELS, METHODS, OrderStatistics, drifts, tail_path
from skextremes.inference.intervals import Request
from skextremes.inference.result import Result
from skextremes.models.inputs import Data
from skextremes.models.tail import TailModel

_CAPPED = 4


@with_shared_docs
class TailIndexEstimator(ThresholdAttributes[GPD]):
    """Estimate the shape ξ from the largest values of a whole sample, and extrapolate with it.

    Each method implies a generalised Pareto tail above an order statistic, so the fit answers as
    a `GPDEstimator` does. For "hill" and "kernel" that tail is a pure power law, whose scale is
    ξ times the threshold. Standard errors and intervals take the values as independent and k as
    given, and leave out the bias of a tail that has not reached its limiting form.

    Parameters
    ----------
    method : {"hill", "pickands", "moment", "kernel"}, default "hill"
        "hill" and "kernel" assume ξ > 0, and return a positive number whatever the data.
        "moment" and "pickands" allow any ξ. All but "pickands" take logarithms, so they need a
        threshold above zero and change when the data are shifted.
    k : int or "auto", default "auto"
        How many of the largest values to use, 3 or more; "pickands" reaches down to rank 4k + 1.
        "auto" finds the k at which the estimates stop agreeing within two standard errors, and
        takes a fifth of it. Check it with `~skextremes.plotting.plot_hill`.
    kernel : {"biweight", "triweight", "epanechnikov", "triangular", "uniform"}
        The weights of ``method="kernel"``. "uniform" gives Hill's estimator.
    obs_per_year : float, optional
        The number of values of y in a year, for return levels. It is inferred from a regular date
        index. Quantiles do not need it.
    tail : {"upper", "lower"}, default "upper"
        "lower" studies −y, such as the losses among returns. Results stay on the data's own scale.
    {quantile}

    Attributes
    ----------
    {attributes}

    References
    ----------
    Kotz and Nadarajah (2000), Extreme Value Distributions, section 2.6.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, losses = datasets.load_danish_fire(return_X_y=True)
    >>> hill = TailIndexEstimator(k=109).fit(losses)
    >>> print(f"{hill.shape_:.3f} ± {hill.shape_std_error_:.3f}")
    0.631 ± 0.060
    >>> round(hill.extreme_quantile(0.001))
    117
    """

    model_: TailModel
    _method_title = "order statistics"

    def __init__(
        self,
        method: str = "hill",
        k: int | str = "auto",
        *,
        kernel: str = "biweight",
        obs_per_year: float | None = None,
        tail: str = "upper",
        quantile: float = 0.5,
    ) -> None:
        self.method = method
        self.k = k
        self.kernel = kernel
        self.obs_per_year = obs_per_year
        self.tail = tail
        self.quantile = quantile

    def _build_model(self, data: Data) -> TailModel:
        method = check_choice("method", self.method, METHODS)
        kernel = check_choice("kernel", self.kernel, KERNELS)
        return TailModel(data, method, kernel, self.k, self.tail, self.obs_per_year)

    def _build_method(self, model: Any) -> OrderStatistics:
        return model.fitting

    def _review(self, model: Any, result: Result) -> None:
        super()._review(model, result)
        excesses = model.exceedances.excesses
        tied = int(np.sum(excesses == 0))
        # Each tie counts as an excess of zero, which lowers Hill's estimate by a part in k.
        if tied > np.sqrt(len(excesses)):
            extreme = "largest" if model.sign > 0 else "smallest"
            warn(
                f"{tied} of the {len(excesses)} {extreme} values are tied with the threshold "
                f"{model.exceedances.threshold:g}, so rounding moves the estimate by more than "
                "its standard error. Use GPDEstimator with a threshold between two rounded values.",
                DataWarning,
            )
        elif (capped := int(np.sum(model.descending == model.descending[0]))) >= _CAPPED:
            warn(
                f"The {capped} most extreme values all equal {model.sign * model.descending[0]:g}. "
                "If that is a cap, such as a policy limit, the tail is heavier than this estimate "
                "says: pass the values before capping.",
                DataWarning,
            )
        elif model.method in ("hill", "kernel"):
            _check_power_law(model)

    def _fit_facts(self) -> dict[str, str]:
        method, kernel, _ = self.model_.fitting
        return {"method": f"{kernel} kernel" if method == "kernel" else method}

    @property
    def shape_(self) -> float:
        """The estimate of ξ. The exponent α of a power-law tail is its reciprocal."""
        return float(self.params_["shape"])

    @property
    def shape_std_error_(self) -> float:
        """The asymptotic standard error of `shape_`."""
        return float(self.std_errors_["shape"])

    @property
    def k_(self) -> int:
        """The k that was used."""
        self._fitted()
        return self.model_.k

    @property
    def path_(self) -> pd.DataFrame:
        """The ``threshold``, ``shape`` and ``std_error`` for every k; NaN where there is none."""
        self._fitted()
        return self.model_.path_table()

    @overload
    def extreme_quantile(self, probability: Number) -> float: ...
    @overload
    def extreme_quantile(self, probability: ArrayLike) -> FloatArray: ...
    def extreme_quantile(self, probability: ArrayLike) -> float | FloatArray:
        """Return the value that one observation passes with a small probability.

        For "hill" and "kernel" this is Weissman's estimator, u·(k/(n·probability))^ξ.

        Parameters
        ----------
        probability : float or 1-D array_like
            The chance of passing: 0.001 for the 99.9% quantile. It is at most ``rate_``.
        """
        theta = self._fitted()[1]
        levels = self.model_.quantiles(read_numbers("probability", probability))
        return shape_answer(levels.to_data(levels.value(theta)), probability, None)

    def extreme_quantile_interval(
        self,
        probability: ArrayLike,
        *,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
    ) -> pd.DataFrame:
        """Return `extreme_quantile` with intervals. See `return_level_interval` for the rest."""
        self._fitted()
        probabilities = read_numbers("probability", probability)
        levels = self.model_.quantiles(probabilities)
        index = pd.Index(probabilities, name="probability")
        return self._intervals(levels, index, method, Request(level, n_resamples, random_state))

    @overload
    def exceedance_probability(self, value: Number) -> float: ...
    @overload
    def exceedance_probability(self, value: ArrayLike) -> FloatArray: ...
    def exceedance_probability(self, value: ArrayLike) -> float | FloatArray:
        """Return the chance that one observation passes a value beyond the threshold."""
        w = self.predict_distribution().reduced(values := read_numbers("value", value))
        if (w < 0).any():
            raise ValueError(
                f"value={values[w < 0][0]:g} falls short of the threshold {self.threshold_:g}, "
                "where the fit says nothing. Count the data there, or raise k."
            )
        return shape_answer(self.model_.tail_fraction() * np.exp(-w), value, None)


def _check_power_law(model: TailModel) -> None:
    """Warn if the moment estimator, which is free to be negative, or the path speaks against it."""
    k, top = model.k, model.descending[: model.k + 1]
    hill, moment = (tail_path(top, name).shape[-1] for name in ("hill", "moment"))
    # Under a power law the two differ by a standard error of 1/√k.
    if moment < 0 and (hill - moment) * np.sqrt(k) > 2.5:
        warn(
            f"The {k} most extreme values do not look like a power law: the moment estimate of the "
            f"shape is {moment:.2g}. This method is positive whatever the data, and overstates a "
            "light tail. Use method='moment' or GPDEstimator.",
            InferenceWarning,
        )
    elif model.automatic and drifts(k, model.path.shape):
        warn(
            f"The estimates drift with k from the start, so k={k} is only the least that 'auto' "
            "takes. The bias may well exceed the standard error: look at plot_hill, and compare "
            "with method='moment' or GPDEstimator.",
            InferenceWarning,
        )
