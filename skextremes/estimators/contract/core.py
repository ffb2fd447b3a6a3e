"""How every estimator fits, and finds the limits of an interval."""

from abc import ABC, abstractmethod
from contextlib import nullcontext
from functools import partial
from typing import Any, ClassVar, Never, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.exceptions import NotFittedError

from skextremes.arguments import FloatArray, check_choice, check_count, check_probability
from skextremes.compatibility import StoredEstimator
from skextremes.estimators.contract.fitted_state import (
    forget_fit,
    match_covariates,
    remember_covariates,
)
from skextremes.estimators.contract.reporting import check_support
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
from skextremes.inference.quantities import Coefficients, Quantity
from skextremes.inference.result import Result
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.assumptions.review import run_checks, warn_of_faults
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates, Data, read_covariates
from skextremes.models.linear_form import linear_form
from skextremes.models.row_arguments import read_rows, refuse_arguments

_LARGE_SAMPLE = 20_000
_MANY_COEFFICIENTS = 50
_FAULTY_VALUES = {"block size", "bounds", "rounding", "stray values"}


class CoreEstimator(RegressorMixin, StoredEstimator, ABC):
    """A model and a method, joined in a fit. `ExtremeValueEstimator` adds the answers."""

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
            model,
            result.theta,
            self._settings(),
            result.converged,
            self._is_plain_mle(model),
            result.n_shrunk,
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
    def coef_(self) -> FloatArray:
        """The slope of the location, or of the GPD's log scale, in each column of X.

        It exists only where that parameter is linear in the columns.
        """
        return linear_form(self._fitted()[0], self.params_)[1]

    @property
    def intercept_(self) -> float:
        """The value of that parameter where every column of X is 0."""
        return linear_form(self._fitted()[0], self.params_)[0]

    @property
    def covariance_(self) -> pd.DataFrame:
        """The covariance of `params_`."""
        labels, coefficients = self._coefficients()
        jacobian = coefficients.unit[:, None] * coefficients.gradient(self.result_.theta)
        with np.errstate(all="ignore"):
            return pd.DataFrame(jacobian @ self.result_.covariance @ jacobian.T, labels, labels)

    @property
    def std_errors_(self) -> pd.Series:
        """The standard errors of `params_`."""
        covariance = self.covariance_
        return pd.Series(np.sqrt(np.diag(covariance)), index=covariance.index, name="std_error")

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
                self.result_, quantity if known.all() else quantity.take(known), request
            )
        table = interval_table(quantity, theta, Limits(lower, upper, n_failed), index)
        table.attrs |= {"method": method, "level": request.level}
        return table

    def _quick_method(self, n_coefficients: int = 1) -> str:
        """Return "auto", or the delta method where refitting is slow and gains little."""
        methods = list(self._interval_methods())
        refits = methods[0] == "profile" or "bootstrap" in methods[0]
        is_large = self.model_.n_modelled > _LARGE_SAMPLE or n_coefficients > _MANY_COEFFICIENTS
        if refits and is_large and "delta" in methods:
            return "delta" if np.isfinite(self.result_.covariance).all() else "auto"
        return "auto"
