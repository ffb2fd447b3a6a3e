"""Fit one model to the extremes, and keep what it warned of and the code that repeats it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skextremes.estimators import OBRE, BLUEGumbel, GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.estimators.contract.fitted import build_model, findings_of
from skextremes.exceptions import AssumptionWarning, collected, quietly
from skextremes.exploration.choices import Choices, call
from skextremes.exploration.extremes import Extremes, holds_peaks
from skextremes.exploration.record import has_years
from skextremes.inference import likelihood_ratio_test
from skextremes.models.assumptions.evidence import Finding
from skextremes.records.calendars import calendar_of, is_dated


class Method(NamedTuple):
    """The estimators, with their settings, behind one value of ``method``."""

    title: str
    for_maxima: tuple[type, dict[str, Any]]
    for_peaks: tuple[type, dict[str, Any]] | None
    takes_trend: bool = False


_NEARLY_WHOLE = 0.8
_GPD, _GUMBEL, _PRIOR = {"distribution": "gpd"}, {"shape": 0}, {"shape_prior": "geophysical"}
METHODS = {
    "mle": Method("by maximum likelihood", (GEVEstimator, {}), (GPDEstimator, {}), True),
    "gumbel": Method(
        "by maximum likelihood", (GEVEstimator, _GUMBEL), (GPDEstimator, _GUMBEL), True
    ),
    "pwm": Method("by PWM", (PWMEstimator, {}), (PWMEstimator, _GPD)),
    "blue": Method("by BLUE", (BLUEGumbel, {}), None),
    "obre": Method("by OBRE", (OBRE, {}), (OBRE, _GPD), takes_trend=True),
    "penalised": Method(
        "with a prior on the shape", (GEVEstimator, _PRIOR), (GPDEstimator, _PRIOR)
    ),
}


@dataclass(frozen=True)
class Fit:
    """A fitted estimator.

    Attributes
    ----------
    X, year
        With a trend, the row of covariates at which levels are given, and its year.
    findings, warnings
        The cheap checks of its assumptions, and whatever else the fit warned of.
    """

    name: str
    estimator: Any
    extremes: Extremes
    code: list[str]
    notes: list[str]
    findings: dict[str, Finding]
    warnings: list[Warning]
    X: pd.DataFrame | None = None
    year: int | None = None

    @property
    def faults(self) -> list[str]:
        """The assumptions that the data seriously contradict."""
        return [name for name, finding in self.findings.items() if finding.is_serious]


def fit_model(series: pd.Series, extremes: Extremes, method: str, choices: Choices) -> Fit:
    """Fit the extremes of a series and, if free to, allow for rounding or gaps that matter."""
    fit = _fit_once(series, extremes, method, choices.trend)
    if not (choices.is_free and hasattr(fit.estimator, "resolution")):
        return fit
    faults = [name for name, finding in fit.findings.items() if not finding.ok]
    coverage, step = extremes.coverage, None
    if coverage is not None and "coverage" not in faults and coverage.min() >= _NEARLY_WHOLE:
        coverage = None
    if "rounding" in faults:
        automatic = clone(fit.estimator).set_params(resolution="auto")
        with quietly():
            step = build_model(automatic, fit.estimator.model_.data).grid.step
    if not step and coverage is None:
        return fit
    resolution = float(f"{step:.6g}") if step else None
    return _fit_once(series, extremes, method, choices.trend, resolution, coverage)


def _fit_once(
    series: pd.Series,
    extremes: Extremes,
    method: str,
    trend: bool,
    resolution: float | None = None,
    coverage: pd.Series | None = None,
) -> Fit:
    kind, settings = _estimator(extremes, method, trend)
    y, code = extremes.y, [f"y = {extremes.code}"]
    X, year, varying, notes = None, None, {}, ["No change over time"]
    known, allowances = {}, []
    if resolution:
        settings["resolution"] = resolution
        allowances.append(
            f"The values are rounded to {resolution:g}, so each stands for an interval"
        )
    if coverage is not None:
        known["coverage"] = coverage
        code = [f"y, coverage = {extremes.code[:-1]}, return_coverage=True)"]
        allowances.append("Each block counts for the share of it that was observed")
    if trend:
        X, year, making = _time_covariate(series, y)
        code.append(making)
        # How often a threshold is exceeded can change too, but only the whole record shows that.
        of_peaks = ["scale"] if holds_peaks(y) else ["scale", "rate"]
        varying = dict.fromkeys(of_peaks if extremes.are_peaks else ["loc"], X.columns[0])
    with quietly(AssumptionWarning), collected() as warnings:
        estimator = kind(**settings, **varying).fit(X, y, **known)
    arguments = ", ".join([*["X"] * trend, "y", *(f"{name}={name}" for name in known)])
    code.append(f"model = {call(f'sx.{kind.__name__}', **settings, **varying)}.fit({arguments})")
    if trend:
        if "loc" in varying:
            what = "location is"
        elif "rate" in varying:
            what = "log scale and the log odds of a peak are"
        else:
            what = "log scale, but not the rate of peaks, is"
        notes = [
            f"The {what} linear in time{_test_of_trend(kind(**settings), estimator, y, known)}"
        ]
    notes += allowances
    is_free = estimator.model_.parameters["shape"].fixed is None
    family = ("GEV", "GPD") if is_free else ("Gumbel", "exponential")
    name = f"{family[extremes.are_peaks]} {METHODS[method].title}"
    row = None if X is None else X.tail(1)
    return Fit(name, estimator, extremes, code, notes, findings_of(estimator), warnings, row, year)


def _estimator(extremes: Extremes, method: str, trend: bool) -> tuple[type, dict[str, Any]]:
    choice = METHODS[method]
    build = choice.for_peaks if extremes.are_peaks else choice.for_maxima
    if build is None:
        able = ", ".join(name for name, other in METHODS.items() if other.for_peaks)
        raise ValueError(f"method={method!r} fits only maxima. With a threshold use one of {able}.")
    if trend and not choice.takes_trend:
        able = ", ".join(name for name, other in METHODS.items() if other.takes_trend)
        raise ValueError(
            f"method={method!r} cannot fit a trend. With trend=True use one of {able}."
        )
    return build[0], build[1] | extremes.settings


def _time_covariate(series: pd.Series, y: pd.Series) -> tuple[pd.DataFrame, int, str]:
    """Return the years since the first, the last year, and the line of code that makes X."""
    if calendar_of(y.index):
        years = np.array([t.year + (t.dayofyr - 1) / 366 for t in y.index])
        written = "pd.Index([t.year + (t.dayofyr - 1) / 366 for t in y.index])"
    elif is_dated(y.index):
        years = (y.index.year + (y.index.day_of_year - 1) / 366).to_numpy()
        written = "y.index.year + (y.index.day_of_year - 1) / 366"
    elif has_years(series):
        years, written = y.index.to_numpy(dtype=float), "y.index"
    else:
        raise ValueError(
            "trend=True needs dates or years, and none were read. Index the values by them or, "
            "for a file, set date_column."
        )
    first = int(years.min())
    name = f"years_since_{first}" if first >= 0 else "years"
    code = f"X = pd.DataFrame({{{name!r}: {written} - {first}}}, index=y.index)"
    return pd.DataFrame({name: years - first}, index=y.index), int(years.max()), code


def _test_of_trend(constant: Any, trend: Any, y: pd.Series, known: dict[str, Any]) -> str:
    if not (hasattr(trend, "log_likelihood_") and trend.converged_):
        return ""
    with quietly():
        if not constant.fit(y, **known).converged_:
            return ""
    pvalue = likelihood_ratio_test(constant, trend).pvalue
    return f"; likelihood-ratio test of no trend: p = {pvalue:.2g}"
