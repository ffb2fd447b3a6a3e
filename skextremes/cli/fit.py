"""Choose and fit the estimator that the options ask for."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from skextremes.cli.extremes import Extremes, has_years
from skextremes.estimators import OBRE, BLUEGumbel, GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.inference import likelihood_ratio_test

__all__: list[str] = []


class Choice(NamedTuple):
    """The estimators behind one value of --method."""

    for_maxima: Callable[..., Any]
    for_peaks: Callable[..., Any] | None
    takes_trend: bool = False


METHODS = {
    "mle": Choice(GEVEstimator, GPDEstimator, takes_trend=True),
    "gumbel": Choice(partial(GEVEstimator, shape=0), partial(GPDEstimator, shape=0), True),
    "pwm": Choice(PWMEstimator, partial(PWMEstimator, distribution="gpd")),
    "blue": Choice(BLUEGumbel, None),
    "obre": Choice(OBRE, partial(OBRE, distribution="gpd"), takes_trend=True),
    "penalised": Choice(
        partial(GEVEstimator, shape_prior="geophysical"),
        partial(GPDEstimator, shape_prior="geophysical"),
    ),
}


@dataclass(frozen=True)
class Fit:
    """A fitted estimator; with a trend, also the covariates and the year its levels are for."""

    estimator: Any
    X: pd.DataFrame | None = None
    year: int | None = None
    notes: list[str] = field(default_factory=list)


def fit_model(series: pd.Series, extremes: Extremes, options: Namespace) -> Fit:
    """Fit the extremes of a series, with a trend if one is asked for."""
    choice = METHODS[options.method]
    build = choice.for_maxima if options.threshold is None else choice.for_peaks
    if build is None:
        able = ", ".join(name for name, other in METHODS.items() if other.for_peaks)
        raise ValueError(
            f"--method {options.method} fits only maxima. With --threshold use one of {able}."
        )
    if not options.trend:
        return Fit(_converged(build(**extremes.settings).fit(extremes.values)))
    if not choice.takes_trend:
        able = ", ".join(name for name, other in METHODS.items() if other.takes_trend)
        raise ValueError(
            f"--method {options.method} cannot fit a trend. With --trend use one of {able}."
        )
    if not (has_years(series) or isinstance(series.index, pd.DatetimeIndex)):
        raise ValueError("--trend needs dates or years, and none were read. Set --date-column.")

    y, settings = extremes.values, extremes.settings
    if options.threshold is not None:
        # How often the threshold is passed can change too, and only the whole series shows that.
        y, settings = series.dropna(), {**settings, "run_length": options.run_length}
    years = _in_years(y.index)
    first, last = int(years.min()), int(years.max())
    name = f"years_since_{first}" if first >= 0 else "years"
    X = pd.DataFrame({name: years - first}, index=y.index)
    if options.threshold is None:
        varying, what = {"loc": name}, "location is"
    else:
        varying, what = {"scale": name, "rate": name}, "log scale and the log odds of a peak are"

    trend = _converged(build(**settings, **varying).fit(X, y))
    note = f"The {what} linear in time"
    if hasattr(trend, "log_likelihood_"):
        p_value = likelihood_ratio_test(_converged(build(**settings).fit(y)), trend).pvalue
        note += f"; likelihood-ratio test of no trend: p = {p_value:.2g}"
    return Fit(trend, X.tail(1), last, [note])


def _in_years(index: pd.Index) -> Any:
    if isinstance(index, pd.DatetimeIndex):
        return (index.year + (index.day_of_year - 1) / 366).to_numpy()
    return index.to_numpy(dtype=float)


def _converged(estimator: Any) -> Any:
    if not estimator.converged_:
        raise ValueError(
            "The fit found no valid estimate, so there are no return levels. Check the values, "
            "and use more of them or another --method."
        )
    return estimator
