"""The estimator contract. An estimator adds only its settings, a model and a fitting method."""

from typing import Any, Generic, Never, TypeVar, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import (
    FloatArray,
    Number,
    RandomStateLike,
    as_generator,
    check_count,
    check_probability,
)
from skextremes.distributions.base import ExtremeDistribution
from skextremes.distributions.two_component import TwoComponent
from skextremes.estimators.contract.core import CoreEstimator
from skextremes.estimators.contract.fitted_state import match_covariates
from skextremes.estimators.contract.questions import (
    answer_index,
    read_numbers,
    read_periods,
    shape_answer,
)
from skextremes.estimators.contract.reporting import describe_endpoint, summarise
from skextremes.exceptions import quietly
from skextremes.inference.intervals import Request
from skextremes.inference.quantities import Levels, Quantity
from skextremes.inference.summary import Summary
from skextremes.models.inputs import Covariates, Data
from skextremes.models.log_score import reviewed_score
from skextremes.models.row_arguments import read_rows, refuse_arguments

Law = TypeVar("Law", bound=ExtremeDistribution | TwoComponent)
_SUMMARY_RESAMPLES = 199


class ExtremeValueEstimator(CoreEstimator, Generic[Law]):
    """The methods and fitted attributes that all the estimators share."""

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
        To choose between models use `metrics.log_scorer`, which is finite and counts the rate.
        """
        refuse_arguments(self, unsupported)
        model, theta = self._fitted()
        data = self._scored_data(X, y, sample_weight=sample_weight)
        return reviewed_score(model.mean_log_density(theta, data), model)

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
        Past 20,000 modelled values or 50 coefficients, the delta method stands in for refitting.
        """
        model, result = self._fitted()[0], self.result_
        labels, coefficients = model.coefficients()
        method, facts = self._quick_method(len(labels)), {}
        request = Request(0.95, _SUMMARY_RESAMPLES, 0)
        with quietly():
            limits = self._intervals(coefficients, pd.Index(labels), method, request)
            if result.converged and not model.has_covariates and np.isfinite(self.endpoint()):
                endpoint = self.endpoint_interval(method=method, **request._asdict())
                facts[f"{model.tail} endpoint"] = describe_endpoint(*endpoint.iloc[0])
        findings = self._findings(model, result)
        return summarise(
            model, result, self._method_title, facts | self._fit_facts(), limits, findings
        )

    def _fit_facts(self) -> dict[str, str]:
        """Return the method's own lines for the summary."""
        return {}
