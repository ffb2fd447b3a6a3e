"""Risk over a span of years in which the covariates change.

An estimator's ``return_level`` holds the covariates at one row for ever. Here they pass through
all the rows of X, which share the span equally, and the exceedances of different blocks, or
clusters, are taken to be independent. A Bayesian fit answers with posterior medians or, given
``predictive=True``, with its predictive distribution.
"""

from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from skextremes.arguments import FloatArray, Number, RandomStateLike, check_positive
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.questions import read_numbers, read_periods, shape_answer
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.exceptions import InferenceWarning, warn
from skextremes.inference.bayes.posterior import Posterior
from skextremes.inference.intervals import Request
from skextremes.inference.life_levels import LifeLevels
from skextremes.inference.quantities import Quantity


@overload
def design_life_risk(
    estimator: object, value: Number, X: object = None, *, years: float, predictive: bool = False
) -> float: ...
@overload
def design_life_risk(
    estimator: object, value: ArrayLike, X: object = None, *, years: float, predictive: bool = False
) -> FloatArray: ...
def design_life_risk(
    estimator: Any, value: ArrayLike, X: Any = None, *, years: float, predictive: bool = False
) -> float | FloatArray:
    """Return the chance that a value is passed at least once during a design life.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        A threshold model of a series that clusters must have been declustered.
    value : float or 1-D array_like
        The levels at risk. For a lower tail, to pass one is to fall below it.
    X : DataFrame, dict or 2-D array, optional
        The covariates through the life, for a model that has any. Each row stands for an equal
        share of it: give a row a year for a trend, and a row a day, say, for seasons.
    years : float
        The length of the life.
    predictive : bool, default False
        For a Bayesian fit, average the risk over the posterior in place of taking its median.
        That counts the uncertainty of the parameters, and for a rare value is many times larger.

    Returns
    -------
    float or ndarray
        Shaped like ``value``.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> gev = GEVEstimator().fit(datasets.load_port_pirie().target)
    >>> round(design_life_risk(gev, gev.return_level(100), years=50), 3)
    0.395
    """
    life = _Life(estimator, X, years, predictive)
    return shape_answer(life.risks(read_numbers("value", value)), value, None)


@overload
def design_life_level(
    estimator: object, risk: Number, X: object = None, *, years: float, predictive: bool = False
) -> float: ...
@overload
def design_life_level(
    estimator: object, risk: ArrayLike, X: object = None, *, years: float, predictive: bool = False
) -> FloatArray: ...
def design_life_level(
    estimator: Any, risk: ArrayLike, X: Any = None, *, years: float, predictive: bool = False
) -> float | FloatArray:
    """Return the level that is passed during a design life with a given chance.

    It is the inverse of `design_life_risk`, and a quantile of the life's most extreme value.

    Parameters
    ----------
    estimator, X, years, predictive
        As in `design_life_risk`.
    risk : float or 1-D array_like
        The chance of passing the level at least once in the whole life.

    Returns
    -------
    float or ndarray
        Shaped like ``risk``.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> trend = GEVEstimator(loc="year").fit(*datasets.load_fremantle(return_X_y=True))
    >>> round(design_life_level(trend, 0.05, {"year": range(1990, 2040)}, years=50), 2)
    2.2
    """
    risks, life = _read_risks(risk), _Life(estimator, X, years, predictive)
    return shape_answer(life.estimates(risks, "risk", risks), risk, None)


def design_life_level_interval(
    estimator: Any,
    risk: ArrayLike,
    X: Any = None,
    *,
    years: float,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Return design-life levels with their confidence intervals.

    The intervals carry the uncertainty of the fit, but not that of the future covariates.

    Parameters
    ----------
    estimator, risk, X, years
        As in `design_life_level`.
    method, level, n_resamples, random_state
        As in the estimator's ``return_level_interval``.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by risk.
    """
    risks, request = _read_risks(risk), Request(level, n_resamples, random_state)
    return _Life(estimator, X, years).intervals(
        risks, pd.Index(risks, name="risk"), method, request
    )


@overload
def annual_return_level(
    estimator: object, period: Number, X: object = None, *, predictive: bool = False
) -> float: ...
@overload
def annual_return_level(
    estimator: object, period: ArrayLike, X: object = None, *, predictive: bool = False
) -> FloatArray: ...
def annual_return_level(
    estimator: Any, period: ArrayLike, X: Any = None, *, predictive: bool = False
) -> float | FloatArray:
    """Return the level that a whole year passes with chance 1/period, across its seasons.

    Parameters
    ----------
    estimator, predictive
        As in `design_life_risk`.
    period : float or 1-D array_like
        Return periods of more than one year.
    X : DataFrame, dict or 2-D array, optional
        The covariates at equal steps through one year, such as its 365 days or 12 months. Several
        whole years, such as the record itself, average the intensity over them.

    Returns
    -------
    float or ndarray
        Shaped like ``period``.
    """
    periods = _read_annual_periods(period)
    levels = _Life(estimator, X, 1.0, predictive).estimates(1 / periods, "period", periods)
    return shape_answer(levels, period, None)


def annual_return_level_interval(
    estimator: Any,
    period: ArrayLike,
    X: Any = None,
    *,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Return annual return levels with their confidence intervals.

    Parameters
    ----------
    estimator, period, X
        As in `annual_return_level`.
    method, level, n_resamples, random_state
        As in the estimator's ``return_level_interval``.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by period.
    """
    periods, request = _read_annual_periods(period), Request(level, n_resamples, random_state)
    index = pd.Index(np.atleast_1d(period), name="period")
    return _Life(estimator, X, 1.0).intervals(1 / periods, index, method, request)


class _Life:
    """A fit, and the covariates that it meets in a span of years."""

    def __init__(self, estimator: Any, X: Any, years: float, predictive: bool = False) -> None:
        estimator, X = unwrap(estimator, X)
        self.fit = Fitted(estimator)
        self.model = self.fit.model
        if self.model.period_unit != "year":
            raise ValueError(
                "A PowerLawGrowthEstimator's periods count areas, and a pit's depths in different "
                "years are not independent. Use its time_to_depth, or its return_level at the end "
                "of the life."
            )
        result, self.predictive = self.fit.result, predictive
        if predictive and not isinstance(result, Posterior):
            raise ValueError(
                f"predictive=True averages over a posterior, and a {type(estimator).__name__} has "
                "none. Use a BayesianEstimator, or an interval for the level."
            )
        self.thetas = result.draws if isinstance(result, Posterior) else self.fit.theta[None]
        self.years, covariates = check_positive("years", years), self.fit.covariates(X)
        if self.model.has_covariates and covariates is None:
            raise ValueError(
                "This fit depends on covariates. Pass X, with their values at equal steps through "
                "the years in question."
            )
        self.X = covariates if self.model.has_covariates else None
        self.per_year = self.model.per_year()  # blocks or, for the GPD, observations
        if self.model.counts_readings:
            warn(
                "The exceedances come in clusters, and this fit counts each reading as an event, "
                "so it overstates the chance of at least one. Fit with run_length='auto'.",
                InferenceWarning,
            )
        if not result.converged:
            warn("This fit did not converge. Do not use its risks or levels.", InferenceWarning)

    def risks(self, values: FloatArray) -> FloatArray:
        """Return the chance that each value is passed."""
        self._require_beyond_threshold(values, "value", values)
        return (np.mean if self.predictive else np.median)(self._each_risk(values), axis=0)

    def estimates(self, risks: FloatArray, name: str, asked: FloatArray) -> FloatArray:
        """Return the levels with these risks, which the user asked for as ``name=asked``."""
        levels = self._levels(risks)
        each = levels.to_data(levels.value(self.thetas[:, None]))
        if self.predictive:
            values = np.array(list(map(self._predictive_level, risks, each.T)))
        else:
            values = np.median(each, axis=0)
        self._require_beyond_threshold(values, name, asked)
        return values

    def intervals(self, risks: FloatArray, index: pd.Index, method: str, request: Request) -> Any:
        """Return the table of those levels. ``index`` holds what the user asked for."""
        estimates = self.estimates(risks, str(index.name), index.to_numpy())
        table = self.fit.intervals(self._levels(risks), index, method, request)
        table["estimate"] = estimates
        return table

    def _levels(self, risks: FloatArray) -> Quantity:
        reduced = -np.log(-np.log1p(-risks) / (self.years * self.per_year))
        if self.X is not None:
            return LifeLevels.of(self.model.levels_at(self.X), reduced)
        return self.model.levels_for(reduced, None)

    @np.errstate(over="ignore")
    def _each_risk(self, values: FloatArray) -> FloatArray:
        """Return the risks shaped (θ, values)."""
        intensity = self.model.mean_intensities(self.thetas, values, self.X)
        return -np.expm1(-self.years * self.per_year * intensity)

    def _predictive_level(self, risk: float, each: FloatArray) -> float:
        """Return the level with this mean risk, which lies among the levels of the draws."""

        def surplus(level: float) -> float:
            return float(self._each_risk(np.array([level])).mean() / risk - 1)

        tolerance = 1e-9 * abs(self.model.units.unit)
        return optimize.brentq(surplus, each.min(), each.max(), xtol=tolerance, maxiter=500)

    def _require_beyond_threshold(self, values: FloatArray, name: str, asked: FloatArray) -> None:
        """Raise a ValueError for a value that a threshold model cannot speak of at every row."""
        if self.model.exceedances is None:
            return
        sign = self.model.sign
        threshold = sign * np.max(sign * self.model.exceedances.at(self.X))
        if (short := sign * (values - threshold) < 0).any():
            raise ValueError(
                f"{name}={asked[short][0]:g} concerns a level short of the threshold "
                f"{threshold:g}, where the model says nothing. Ask about a rarer level, or fit "
                "with a milder threshold."
            )


def _read_risks(risk: ArrayLike) -> FloatArray:
    risks = read_numbers("risk", risk)
    if (outside := (risks <= 0) | (risks >= 1)).any():
        raise ValueError(
            f"risk={risks[outside][0]:g} must lie strictly between 0 and 1. For 5%, pass 0.05."
        )
    return risks


def _read_annual_periods(period: ArrayLike) -> FloatArray:
    periods = read_periods(period)
    if periods.min() <= 1:
        raise ValueError(
            f"period={periods.min():g} would have a year pass the level with a chance of 1 or "
            "more. Use a period above 1 year."
        )
    return periods
