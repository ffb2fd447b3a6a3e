"""The estimator contract. An estimator adds only its settings, a model and a fitting method."""

from abc import ABC, abstractmethod
from contextlib import nullcontext
from functools import partial
from typing import Any, ClassVar, Generic, Never, Self, TypeVar, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.exceptions import NotFittedError

from skextremes.arguments import (
    FloatArray,
    Number,
    RandomStateLike,
    as_generator,
    check_choice,
    check_count,
    check_probability,
)
from skextremes.compatibility import StoredEstimator
from skextremes.distributions.base import ExtremeDistribution
from skextremes.distributions.two_component import TwoComponent
from skextremes.estimators.contract.fitted_state import (
    forget_fit,
    match_covariates,
    remember_covariates,
)
from skextremes.estimators.contract.questions import (
    answer_index,
    read_numbers,
    read_periods,
    shape_answer,
)
from skextremes.estimators.contract.reporting import check_support, describe_endpoint, summarise
from skextremes.exceptions import (
    AssumptionWarning,
    ConvergenceWarning,
    InferenceWarning,
    is_silenced,
    quietly,
    warn,
)
from skextremes.fitting.method import Method
from skextremes.inference.confidence.bootstrap import percentile_limits
from skextremes.inference.confidence.inversion import can_invert, implicit_limits
from skextremes.inference.intervals import (
    IntervalMethod,
    Limits,
    Request,
    delta_limits,
    interval_table,
)
from skextremes.inference.quantities import Coefficients, Levels, Quantity
from skextremes.inference.result import Result
from skextremes.inference.summary import Summary
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.assumptions.review import run_checks, warn_of_faults
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates, Data, read_covariates
from skextremes.models.row_arguments import read_rows, refuse_arguments

Law = TypeVar("Law", bound=ExtremeDistribution | TwoComponent)
_LARGE_SAMPLE = 20_000
_SUMMARY_RESAMPLES = 199
_FAULTY_VALUES = {"block size", "bounds", "rounding", "stray values"}


class ExtremeValueEstimator(RegressorMixin, StoredEstimator, ABC, Generic[Law]):
    """The methods and fitted attributes that all the estimators share."""

    quantile: float
    model_: Model
    result_: Result
    _method_title: ClassVar[str]
    _takes_table: ClassVar[bool] = False

    @abstractmethod
    def _build_model(self, data: Data) -> Model:
        """Check the settings that describe the model, and tie them to the data."""

    @abstractmethod
    def _build_method(self, model: Model) -> Method:
        """Check the settings that describe the method, and that it can fit this model."""

    def _build_result(self, model: Model) -> Result:
        """Fit the model by the method."""
        return Result(model.scheme, self._build_method(model), model.rate, model.groups())

    def _findings(self, model: Model, result: Result) -> dict[str, Finding]:
        """Check the assumptions of a fit, as far as that is cheap."""
        evidence = Evidence(
            model, result.theta, self._settings(), result.converged, self._is_plain_mle(model)
        )
        return run_checks(evidence)

    def _settings(self) -> object:
        """Return the estimator that holds the settings of the model."""
        return self

    def _is_plain_mle(self, model: Model) -> bool:
        """Tell whether the fit maximises the likelihood of the model's standard values."""
        return False

    def _review(self, model: Model, result: Result) -> None:
        """Warn of whatever makes a new fit doubtful."""
        if result.converged:
            check_support(model, result)
        else:
            warn(
                f"{type(self).__name__} found no valid estimate for these data, and converged_ is "
                "False. Do not use its numbers: try a simpler model or more data.",
                ConvergenceWarning,
            )

    def _interval_methods(self) -> dict[str, IntervalMethod]:
        """Return the interval methods of this fit. The first is what "auto" chooses."""
        obstacles = self._obstacles()
        return {name: f for name, f in self._offered_methods().items() if name not in obstacles}

    def _obstacles(self) -> dict[str, str]:
        """Return the interval methods that this fit's data rule out, each with the reason."""
        return {}

    def _offered_methods(self) -> dict[str, IntervalMethod]:
        return {
            **({"implicit_bootstrap": implicit_limits} if can_invert(self.result_) else {}),
            "bootstrap": percentile_limits,
            "nonparametric_bootstrap": partial(percentile_limits, parametric=False),
            "delta": delta_limits,
        }

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # the score is a log density, not R²
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "result_" in self.__dict__

    def fit(self, X: Any = None, y: Any = None, **unsupported: Never) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : DataFrame, 2-D array, sparse matrix or None
            Covariates, a row for each row of y. Without any, call ``fit(y)``.
        y : array_like
            Block maxima, or for a threshold model the whole series.
        **unsupported
            What only other estimators take, such as ``sample_weight``. It raises an error.

        Returns
        -------
        self
        """
        refuse_arguments(self, unsupported)
        return self._fit(X, y)

    def _fit(self, X: Any, y: Any, **by_row: Any) -> Self:
        forget_fit(self)
        check_probability("quantile", self.quantile)
        data = read_rows(X, y, self._takes_table, **by_row)
        model = self._build_model(data)
        result = self._build_result(model)
        faults = (
            [] if is_silenced(AssumptionWarning) else warn_of_faults(self._findings(model, result))
        )
        # Faulty values give odd shapes, and a second warning would point away from the cause.
        with quietly(InferenceWarning) if _FAULTY_VALUES.intersection(faults) else nullcontext():
            self._review(model, result)
        remember_covariates(self, data.X)
        self.model_, self.result_, self.converged_ = model, result, result.converged
        return self

    def _fitted(self) -> tuple[Model, FloatArray]:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self.model_, self.result_.theta

    def _usable_fit(self) -> tuple[Model, FloatArray]:
        """Return `_fitted`, with a warning if no answer should be built on it."""
        fitted = self._fitted()
        if not self.converged_:
            warn(
                "This fit did not converge, so the answer only shows where the search stopped. Do "
                "not use it: see check_assumptions, or try a simpler model.",
                InferenceWarning,
            )
        return fitted

    def _covariates(self, X: Any) -> Covariates | None:
        model = self._fitted()[0]
        return match_covariates(self, model, read_covariates(X, model.data.frame))

    def _coefficients(self) -> tuple[pd.Index, Coefficients]:
        labels, coefficients = self._fitted()[0].coefficients()
        own = slice(self.result_.size)
        return pd.Index(labels[own], dtype=str), coefficients.take(own)

    @property
    def params_(self) -> pd.Series:
        """The estimated parameters, in the data's units."""
        labels, coefficients = self._coefficients()
        values = coefficients.to_data(coefficients.value(self.result_.theta))
        return pd.Series(values, index=labels, name="estimate")

    @property
    def covariance_(self) -> pd.DataFrame:
        """The covariance of `params_`."""
        labels, coefficients = self._coefficients()
        jacobian = coefficients.unit[:, None] * coefficients.derivatives(self.result_.theta)[1]
        with np.errstate(all="ignore"):
            return pd.DataFrame(jacobian @ self.result_.covariance @ jacobian.T, labels, labels)

    @property
    def std_errors_(self) -> pd.Series:
        """The standard errors of `params_`."""
        covariance = self.covariance_
        return pd.Series(np.sqrt(np.diag(covariance)), index=covariance.index, name="std_error")

    def predict_distribution(self, X: Any = None) -> Law:
        """Return the fitted distribution of a block maximum or, for the GPD, of an exceedance.

        Its ``loc``, ``scale`` and ``shape`` are numbers, or have an entry for each row of X.
        """
        model, theta = self._usable_fit()
        return model.distribution(theta, self._covariates(X))

    @overload
    def predict(self, X: None = None) -> float: ...
    @overload
    def predict(self, X: object) -> FloatArray: ...
    def predict(self, X: Any = None) -> float | FloatArray:
        """Return the ``quantile`` of `predict_distribution`, for each row of X if it is given."""
        return self.predict_distribution(X).ppf(check_probability("quantile", self.quantile))

    @overload
    def endpoint(self, X: None = None) -> float: ...
    @overload
    def endpoint(self, X: object) -> FloatArray: ...
    def endpoint(self, X: Any = None) -> float | FloatArray:
        """Return the most extreme possible value: infinite unless the shape is negative."""
        return self._endpoint(X)

    def _endpoint(self, X: Any) -> float | FloatArray:
        return self.predict_distribution(X).from_reduced(np.inf)

    def score(
        self, X: Any = None, y: Any = None, *, sample_weight: Any = None, **unsupported: Never
    ) -> float:
        """Return the mean log density per block or exceedance; −inf outside the support.

        Higher is better. It is not R², and scores at different thresholds cannot be compared.
        Without covariates, call ``score(y)``. ``sample_weight`` says how often each row counts.
        """
        refuse_arguments(self, unsupported)
        model, theta = self._fitted()
        return model.mean_log_density(theta, self._scored_data(X, y, sample_weight=sample_weight))

    def _scored_data(self, X: Any, y: Any, **by_row: Any) -> Data:
        data = read_rows(X, y, self._takes_table, **by_row)
        return data._replace(X=match_covariates(self, self._fitted()[0], data.X))

    @overload
    def return_level(self, period: Number, X: None = None) -> float: ...
    @overload
    def return_level(self, period: ArrayLike, X: object = None) -> FloatArray: ...
    def return_level(self, period: ArrayLike, X: Any = None) -> float | FloatArray:
        """Return the level that is passed on average once in ``period`` years.

        Parameters
        ----------
        period : float or 1-D array_like
            Return periods, in years.
        X : DataFrame, dict or 2-D array, optional
            Covariates, which are taken to stay at each row's values.

        Returns
        -------
        float or ndarray
            Shaped (rows of X, periods), without the axes that were not given.
        """
        return shape_answer(self._estimates(self._levels(period, X)), period, X)

    def _levels(self, period: ArrayLike, X: Any) -> Levels:
        model, theta = self._usable_fit()
        return model.return_levels(theta, read_periods(period), self._covariates(X))

    def _estimates(self, levels: Quantity) -> FloatArray:
        return levels.to_data(levels.value(self.result_.theta))

    @overload
    def return_period(self, value: Number, X: None = None) -> float: ...
    @overload
    def return_period(self, value: ArrayLike, X: object = None) -> FloatArray: ...
    def return_period(self, value: ArrayLike, X: Any = None) -> float | FloatArray:
        """Return the period in years of a level: the inverse of `return_level`, shaped like it."""
        self._usable_fit()
        covariates = self._covariates(X)
        return shape_answer(self._periods(read_numbers("value", value), covariates), value, X)

    def _periods(self, values: FloatArray, X: Covariates | None) -> FloatArray:
        return self.model_.return_periods(self.result_.theta, values, X)

    def return_level_interval(
        self,
        period: ArrayLike,
        X: Any = None,
        *,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
    ) -> pd.DataFrame:
        """Return levels with their confidence intervals.

        Parameters
        ----------
        period, X
            As for `return_level`.
        method : str, default "auto"
            "delta", "bootstrap" (parametric), "nonparametric_bootstrap", or one of the estimator's
            own. "auto" is the first that applies of "profile", "pivot" and "implicit_bootstrap";
            but with under 100 exceedances it is "modified_profile", which corrects the profile
            for a small sample.
        level : float, default 0.95
            The confidence level.
        n_resamples : int, default 1000
            The number of resamples, for the methods that simulate.
        random_state : int, Generator or None
            Their seed.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``lower`` and ``upper``, indexed by period, or by row of X and period.
            An open end is infinite. ``attrs`` holds ``method``, ``level`` and ``n_failed``, the
            count of resamples that could not be fitted.
        """
        (model, theta), covariates = self._fitted(), self._covariates(X)
        levels = model.return_levels(theta, read_periods(period), covariates)
        index = answer_index("period", period, covariates)
        return self._intervals(levels, index, method, Request(level, n_resamples, random_state))

    def return_period_interval(
        self,
        value: ArrayLike,
        X: Any = None,
        *,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
    ) -> pd.DataFrame:
        """Return the periods of values, in years, with their confidence intervals.

        The arguments are those of `return_period` and `return_level_interval`.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``lower`` and ``upper``, indexed by value, or by row of X and value. The
            period of a value beyond the fitted endpoint is infinite, and can still have a finite
            lower limit.
        """
        (model, theta), covariates = self._fitted(), self._covariates(X)
        values, index = read_numbers("value", value), answer_index("value", value, covariates)
        estimates = np.ravel(self._periods(values, covariates))
        periods, request = (
            model.periods_of(theta, values, covariates),
            Request(level, n_resamples, random_state),
        )
        table = self._intervals(periods, index, method, request, ~np.isnan(estimates))
        return table.assign(estimate=estimates)

    def endpoint_interval(
        self,
        X: Any = None,
        *,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
    ) -> pd.DataFrame:
        """Return `endpoint` with its confidence interval. See `return_level_interval` for the rest.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``lower`` and ``upper``, in one row, or in one for each row of X. The far
            limit is infinite unless the data rule out a shape of 0.
        """
        (model, theta), covariates = self._fitted(), self._covariates(X)
        index = pd.Index(["endpoint"]) if covariates is None else covariates.frame.index
        request = Request(level, n_resamples, random_state)
        if (endpoints := model.endpoints(theta, covariates)) is not None:
            return self._intervals(endpoints, index, method, request)
        table = pd.DataFrame(model.sign * np.inf, index, ["estimate", "lower", "upper"])
        table.attrs = {
            "n_failed": 0,
            "method": self._choose_method(method, request),
            "level": level,
        }
        return table

    def conf_int(
        self,
        *,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
    ) -> pd.DataFrame:
        """Return `params_` with confidence intervals. See `return_level_interval` for the rest."""
        labels, coefficients = self._coefficients()
        request = Request(level, n_resamples, random_state)
        return self._intervals(coefficients, labels, method, request)

    def _choose_method(self, method: str, request: Request) -> str:
        """Check the settings of an interval, and return the method that they stand for."""
        methods = self._interval_methods()
        if isinstance(method, str) and (obstacle := self._obstacles().get(method)):
            raise ValueError(
                f"method={method!r} is not available for a fit with {obstacle}. Use "
                f"method={next(iter(methods))!r}, or another of {list(methods)}."
            )
        check_choice("method", method, ["auto", *methods])
        check_probability("level", request.level)
        check_count("n_resamples", request.n_resamples, 2)
        return next(iter(methods)) if method == "auto" else method

    def _intervals(
        self, quantity: Quantity, index: pd.Index, method: str, request: Request, wanted: Any = True
    ) -> pd.DataFrame:
        """Return the table of a quantity, with limits for the targets that are ``wanted``."""
        method, theta = self._choose_method(method, request), self.result_.theta
        lower, upper = np.full((2, len(quantity)), np.nan)
        value = quantity.value(theta)
        can_be_infinite = quantity.guide(np.zeros(len(quantity))) is not None
        n_failed, known = 0, wanted & (~np.isnan(value) if can_be_infinite else np.isfinite(value))
        if not self.converged_:
            warn("This fit did not converge, so its intervals are NaN.", InferenceWarning)
        elif known.any():
            lower[known], upper[known], n_failed = self._interval_methods()[method](
                self.result_, quantity.take(known), request
            )
        table = interval_table(quantity, theta, Limits(lower, upper, n_failed), index)
        table.attrs |= {"method": method, "level": request.level}
        return table

    def sample(
        self, n_samples: int = 1, X: Any = None, random_state: RandomStateLike = None
    ) -> FloatArray:
        """Draw from `predict_distribution`: shaped (n_samples,), or (rows of X, n_samples).

        `RLargestEstimator` draws whole blocks, which adds a last axis of length r.
        """
        model, theta = self._usable_fit()
        size, rng = check_count("n_samples", n_samples), as_generator(random_state)
        return model.draw(theta, size, self._covariates(X), rng)

    def residuals(self) -> Any:
        """Return the fitted values on a common scale, whatever their covariates.

        If the model is right they are standard Gumbel for block maxima and standard exponential
        for exceedances. They grow toward the modelled tail, for minima too.
        """
        model, theta = self._fitted()
        return model.residuals(theta)

    def summary(self) -> Summary:
        """Return a table of the fit, which prints in the terminal and in Jupyter.

        It has 95% confidence limits, and lists the assumptions that the data contradict.
        """
        model, result = self._fitted()[0], self.result_
        labels, coefficients = model.coefficients()
        method, request, facts = self._quick_method(), Request(0.95, _SUMMARY_RESAMPLES, 0), {}
        with quietly():
            limits = self._intervals(coefficients, pd.Index(labels), method, request)
            if result.converged and not model.has_covariates and np.isfinite(self.endpoint()):
                endpoint = self.endpoint_interval(method=method, **request._asdict())
                facts[f"{model.tail} endpoint"] = describe_endpoint(*endpoint.iloc[0])
        findings = self._findings(model, result)
        return summarise(
            model, result, self._method_title, facts | self._fit_facts(), limits, findings
        )

    def _quick_method(self) -> str:
        """Return "auto", or the delta method where refitting is slow and gains nothing."""
        methods = list(self._interval_methods())
        refits = methods[0] == "profile" or "bootstrap" in methods[0]
        if refits and self.model_.n_modelled > _LARGE_SAMPLE and "delta" in methods:
            return "delta" if np.isfinite(self.result_.covariance).all() else "auto"
        return "auto"

    def _fit_facts(self) -> dict[str, str]:
        """Return the method's own lines for the summary."""
        return {}
