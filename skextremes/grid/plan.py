"""The settings of a grid fit, checked at once: a lazy result would not try them until later."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skextremes.arguments import (
    FloatArray,
    as_generator,
    check_choice,
    check_count,
    check_probability,
    is_number,
    tail_sign,
)
from skextremes.estimators import GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.questions import read_periods
from skextremes.fitting.sample import Predictor
from skextremes.grid.axis import Axis, as_table
from skextremes.grid.batch import Structure
from skextremes.grid.frequency import YearlyCounts
from skextremes.grid.template import check_extraction, fit_template
from skextremes.inference.confidence.modified_root import FEW_EXCEEDANCES
from skextremes.inference.confidence.profile import modified_profile_limits
from skextremes.inference.intervals import IntervalMethod, Request
from skextremes.inference.quantities import Levels
from skextremes.models.base import Model
from skextremes.models.exceedances import ThresholdSpecs, threshold_at_quantile
from skextremes.records import cluster_peaks
from skextremes.records.calendars import is_xarray

LEVEL_SUFFIXES = ("", "_lower", "_upper")


class Threshold(NamedTuple):
    """The settings of a threshold model, the index that spaces its rows, and its rate's design."""

    specs: ThresholdSpecs
    dates: pd.Index | None
    logit: Predictor


class LevelRequest(NamedTuple):
    """The return levels that are wanted, the way to their limits, and what they assume."""

    periods: FloatArray
    levels: Levels
    find_limits: IntervalMethod
    request: Request
    attrs: dict[str, Any]

    def method_for(self, count: int) -> IntervalMethod:
        """Return the way to the limits of series with this many values in the likelihood."""
        if self.attrs["method"] == "auto" and count < FEW_EXCEEDANCES:
            return modified_profile_limits
        return self.find_limits


class Plan(NamedTuple):
    """What is the same for every series. It is small, and is sent to the workers.

    Each series gets a row of numbers: the `columns`, the return levels, their lower limits, their
    upper limits, and the status.
    """

    structure: Structure
    parameter_names: list[str]
    n_rows: int
    threshold: Threshold | None
    wanted: LevelRequest | None
    yearly_counts: YearlyCounts | None

    @property
    def counts(self) -> list[str]:
        """The names of the columns that hold whole numbers."""
        return ["n_values", "n_exceedances"] if self.threshold else ["n_values"]

    @property
    def columns(self) -> list[str]:
        """The names of the numbers that come before the return levels."""
        errors = [f"{name}_std_error" for name in self.parameter_names]
        threshold = ["threshold"] if self.threshold else []
        return [*self.parameter_names, *errors, "log_likelihood", *threshold, *self.counts]

    @property
    def periods(self) -> FloatArray:
        """The return periods, which may be none."""
        return self.wanted.periods if self.wanted else np.empty(0)

    @property
    def width(self) -> int:
        """The count of numbers for each series."""
        return len(self.columns) + len(LEVEL_SUFFIXES) * len(self.periods) + 1

    @property
    def attrs(self) -> dict[str, Any]:
        """What the results assume."""
        return dict(self.wanted.attrs) if self.wanted else {}


def make_plan(
    estimator: Any,
    X: Any,
    axis: Axis,
    attrs: Mapping[Any, Any],
    *,
    periods: Any,
    at: Any,
    method: str,
    request: Request,
) -> Plan:
    """Check the arguments of ``fit_many``, given the axis and the ``attrs`` of Y."""
    if type(estimator) not in (GEVEstimator, GPDEstimator, PWMEstimator):
        raise ValueError(
            f"estimator={estimator!r} cannot fit many series at once. Use GEVEstimator, "
            "GPDEstimator or PWMEstimator, with any transformation applied to X beforehand."
        )
    for name in "resolution", "scaling":
        if (setting := getattr(estimator, name, None)) is not None:
            raise ValueError(
                f"{name}={setting!r} is not available for many series at once. Leave it out, or "
                "fit each series on its own."
            )
    X, n_rows, threshold = axis.line_up(X), len(axis.labels), None
    if isinstance(estimator, GPDEstimator) or getattr(estimator, "distribution", "") == "gpd":
        specs, dates = _read_threshold(estimator, axis, attrs)
        plain = {"threshold": 0.0, "run_length": None, "obs_per_year": specs.obs_per_year}
        fitted = fit_template(clone(estimator).set_params(**plain), X, n_rows, excesses=True)
        threshold = Threshold(specs, dates, fitted.model_.rate.logit)
    else:
        fitted = fit_template(clone(estimator), X, n_rows, excesses=False)
    check_extraction(fitted, attrs)
    structure = Structure.of(fitted.model_, fitted.result_.method)
    wanted = _read_levels(fitted, periods, at, method, request)
    yearly_counts = None
    if wanted and threshold:
        yearly_counts = YearlyCounts.of(
            axis, fitted.obs_per_year, inferred=estimator.obs_per_year is None
        )
    elif wanted:
        yearly_counts = YearlyCounts.of(axis, estimator.blocks_per_year)
    return Plan(structure, list(fitted.params_.index), n_rows, threshold, wanted, yearly_counts)


def _read_threshold(
    estimator: Any, axis: Axis, attrs: Mapping[Any, Any]
) -> tuple[ThresholdSpecs, pd.Index | None]:
    """Return the settings with obs_per_year filled in, and the index to decluster by, if any."""
    if "n_peaks" in attrs:
        raise ValueError(
            "Y holds extracted peaks, and a gap among them cannot be told from a quiet spell. "
            "Pass the whole series, and set threshold and run_length on the estimator."
        )
    specs, (dates, per_year) = ThresholdSpecs.of(estimator), axis.dates()
    if specs.threshold is None:
        quantile = check_probability("threshold_quantile", specs.threshold_quantile)
        threshold_at_quantile(np.zeros(1), quantile, tail_sign(estimator.tail))
    elif not (is_number(specs.threshold) and np.isfinite(specs.threshold)):
        raise ValueError(
            f"threshold={specs.threshold!r} cannot serve many series. Pass a finite number, or "
            "None for each series' own threshold_quantile; or subtract your thresholds from Y."
        )
    if specs.obs_per_year is None:
        specs = specs._replace(obs_per_year=per_year)
    if specs.run_length is None:
        return specs, None
    cluster_peaks(np.ones(len(dates)), specs.run_length, dates)
    return specs, dates


def _read_levels(
    fitted: Any, periods: Any, at: Any, method: str, request: Request
) -> LevelRequest | None:
    """Return what is asked of the return levels, or None if there are no periods."""
    methods, model = Fitted(fitted).interval_methods(), fitted.model_
    check_choice("method", method, ["auto", *methods])
    check_probability("level", request.level)
    check_count("n_resamples", request.n_resamples, 2)
    if not np.size(periods):
        if at is not None:
            raise ValueError("at= places the return levels, but there are none. Pass periods.")
        return None
    years = read_periods(periods)
    if len(set(years)) < len(years):
        raise ValueError(f"periods={periods!r} repeats a period. Give each once.")
    if method == "auto" and isinstance(fitted, GPDEstimator) and "modified_profile" in methods:
        find_limits = methods["profile"]  # "auto" stands, since each series' count decides
    else:
        method = next(iter(methods)) if method == "auto" else method
        find_limits = methods[method]
    attrs: dict[str, Any] = {"method": method, "level": request.level}
    row = _read_row(fitted, at)
    if row is not None:
        attrs["at"] = ", ".join(f"{name}={row.frame[name].iloc[0]}" for name in row.frame)
    # With one seed for all, no answer depends on how the series are shared out.
    generator = as_generator(request.random_state)
    if not isinstance(request.random_state, int | np.integer):
        request = request._replace(random_state=int(generator.integers(2**63)))
    # The base class's levels, since whether they pass the threshold is for each series to say.
    levels = Model.return_levels(model, fitted.result_.theta, years, row)
    return LevelRequest(years, levels, find_limits, request, attrs)


def _read_row(fitted: Any, at: Any) -> Any:
    """Return the covariates of the return levels, by default the last; None if none matter."""
    model = fitted.model_
    if at is not None and model.data.X is None:
        raise ValueError("at= gives covariates, but X is None. Pass X, or leave at out.")
    if not model.has_covariates:
        return None
    if at is None:
        return model.data.X.take([-1])
    row = Fitted(fitted).covariates(as_table("at", at) if is_xarray(at) else at)
    n_rows = 0 if row is None else len(row.frame)
    if n_rows != 1:
        raise ValueError(f"at has {n_rows} rows. Pass one row of covariates.")
    return row
