"""The steps of an analysis, in order."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import (
    RandomStateLike,
    check_choice,
    check_positive,
    check_probability,
    tail_sign,
)
from skextremes.checking import check_assumptions
from skextremes.estimators.contract.questions import read_periods
from skextremes.exceptions import AssumptionWarning, collected, quietly, warn
from skextremes.exploration.choices import (
    BLOCK_OPTIONS,
    DEFAULT_PERIODS,
    READING_OPTIONS,
    Choices,
    call,
)
from skextremes.exploration.extremes import holds_maxima, holds_peaks, take_maxima
from skextremes.exploration.fit import METHODS, Fit, fit_model
from skextremes.exploration.peaks import take_peaks
from skextremes.exploration.record import Record, has_years, load
from skextremes.exploration.result import Exploration
from skextremes.exploration.verdict import choose, judge, remedy_of
from skextremes.records.calendars import is_dated
from skextremes.records.timing import Length

_BESIDE = ("mle", "pwm", "gumbel", "obre")
_RESAMPLES_BESIDE = 199
# Beyond this many extremes, the bootstraps of the fits set beside would take most of the time.
_MOST_RESAMPLED = 1000
# Warnings that leave no answer to trust.
_GRAVE = re.compile("looks like a code|The file holds annual")
# The reader refuses both of these unless an option has already accepted them.
_ACCEPTED = re.compile("repeat a timestamp|looks like a code")


def explore(
    data: Any,
    *,
    periods: ArrayLike | None = None,
    tail: str = "upper",
    level: float = 0.95,
    trend: bool = False,
    column: Any = None,
    obs_per_year: float | None = None,
    threshold: float | str | None = None,
    run_length: Length | None = None,
    method: str = "mle",
    interval: str = "auto",
    random_state: RandomStateLike = 0,
    **options: Any,
) -> Exploration:
    """Go from a record to checked return levels.

    It works out whether the values are block maxima or raw readings, and whether only a season was
    recorded. It fits block maxima and, for readings, declustered peaks; sets other estimators
    beside them; checks the assumptions; and says which answer to report. If none can be trusted,
    it says why and warns.

    Parameters
    ----------
    data : path, Series, one-dimensional DataArray or array
        Dated readings, or maxima. Up to 300 undated values are taken to be annual maxima.
    periods : float or 1-D array_like, optional
        Return periods in years; by default 2, 10, 50 and 100.
    tail : {"upper", "lower"}, default "upper"
        "lower" models minima.
    level : float, default 0.95
        The confidence level.
    trend : bool, default False
        Let the distribution change linearly with time. The levels are then those of the last year.
    column : str, optional
        The column of values in a file, a DataFrame or a Dataset.
    obs_per_year : float, optional
        The number of values in a year, where no dates tell.
    threshold : float or "auto", optional
        Report the fit to the peaks beyond it.
    run_length : int, str or timedelta, optional
        How to decluster the peaks; by default "auto".
    method : {"mle", "gumbel", "pwm", "blue", "obre", "penalised"}, default "mle"
        The estimator to report. "gumbel" and "blue" hold the shape at 0. "penalised" has
        ``shape_prior="geophysical"``, whose levels are too low for a shape above about 0.3.
    interval : str, default "auto"
        The ``method`` of ``return_level_interval``.
    random_state : int, Generator or None, default 0
        The seed of whatever is simulated.
    **options
        Those of `~skextremes.records.read_record`, and ``block``, ``start_month``, ``months``,
        ``min_coverage`` and ``step`` of `~skextremes.records.block_maxima`.

    Returns
    -------
    Exploration
        Print it, or see its ``levels``, ``trusted``, ``model``, ``alternatives``, ``checks``,
        ``code``, ``plot()`` and ``to_html(path)``.

    Examples
    --------
    >>> from skextremes import datasets
    >>> found = explore(datasets.load_fort_collins().frame["precipitation"], periods=100)
    >>> found.trusted, found.levels.round(1).loc[100].tolist()
    (True, [5.1, 3.9, 8.0])
    """
    if unknown := set(options) - {*READING_OPTIONS, *BLOCK_OPTIONS}:
        raise ValueError(
            f"{unknown.pop()}= is unknown. The further options are {list(BLOCK_OPTIONS)} and, for "
            f"a file, {list(READING_OPTIONS[1:])}."
        )
    given = {k: v for k, v in (options | {"column": column}).items() if v is not None}
    if periods is not None:
        read_periods(periods)
    choices = Choices(
        periods=None if periods is None else np.atleast_1d(periods).tolist(),
        tail=tail,
        level=level,
        trend=trend,
        method=method,
        threshold=threshold,
        run_length=run_length,
        obs_per_year=obs_per_year,
        interval=interval,
        random_state=random_state,
        blocks={name: given[name] for name in BLOCK_OPTIONS if name in given},
    )
    with collected() as warnings:
        record = load(data, {name: given[name] for name in READING_OPTIONS if name in given})
    found = analyse(record, choices, warnings)
    if not found.trusted:
        warn(found.verdict, AssumptionWarning)
    return found


def analyse(record: Record, choices: Choices, earlier: Sequence[Warning] = ()) -> Exploration:
    """Fit, check and judge a record. Whatever would have warned is in the result."""
    _check(choices)
    series = record.series
    with collected() as warnings:
        fit, other, reason = _main_fits(series, choices)
        if record.is_file:
            fit, other = (f and _without_accepted(f) for f in (fit, other))  # type: ignore[assignment]
        # Levels of periods shorter than the wait between peaks lie under the threshold.
        usual = [period for period in DEFAULT_PERIODS if period * fit.extremes.per_year > 1]
        periods = choices.periods or usual or DEFAULT_PERIODS
        levels = _levels(fit, periods, choices)
    said = dict.fromkeys(map(str, [*earlier, *warnings, *fit.warnings]))
    messages = [message for message in said if not (record.is_file and _ACCEPTED.search(message))]

    alternatives = _alternatives(series, fit, other, levels, choices)
    can_trend = not choices.trend and (is_dated(series.index) or has_years(series))
    checks = check_assumptions(fit.estimator, random_state=choices.random_state)
    checks["remedy"] = [remedy_of(name, text, can_trend) for name, text in checks["remedy"].items()]
    grave = [message for message in messages if _GRAVE.search(message)][:1]
    if other is not None and choices.threshold is not None and "bounds" in other.faults:
        # A user who asks for peaks has answered this fault of the block extremes.
        messages.append(f"Among the block extremes: {other.findings['bounds'].text}")
        other = None
    verdict = judge(fit, other, reason, alternatives, grave, can_trend)
    return Exploration(
        levels=levels,
        model=fit.estimator,
        trusted=verdict.trusted,
        verdict=verdict.text,
        alternatives=alternatives,
        checks=checks,
        warnings=[message for message in messages if message not in verdict.text],
        code=_code(record, fit, periods, choices),
        _record=record,
        _fit=fit,
        _choices=choices,
    )


def _check(choices: Choices) -> None:
    tail_sign(choices.tail)
    check_probability("level", choices.level)
    check_choice("method", choices.method, METHODS)
    if not isinstance(choices.trend, bool | np.bool_):
        raise ValueError(f"trend={choices.trend!r} must be True or False.")
    if choices.obs_per_year is not None:
        check_positive("obs_per_year", choices.obs_per_year)
    if choices.threshold is not None and choices.blocks:
        name = next(iter(choices.blocks))
        raise ValueError(f"{name}= applies to block maxima, not with a threshold. Drop either.")


def _main_fits(series: pd.Series, choices: Choices) -> tuple[Fit, Fit | None, str]:
    """Return the fit to report, that to the other kind of extremes if any, and the reason."""
    if holds_peaks(series):
        peaks = take_peaks(series, choices)
        return fit_model(series, peaks, choices.method, choices), None, ""
    free = replace(choices, is_free=True, threshold=None)
    is_readings = not holds_maxima(series, free)
    if choices.run_length is not None and choices.threshold is None and not is_readings:
        raise ValueError("run_length= declusters readings, but these values are block extremes.")
    take_first, take_other = take_maxima, take_peaks
    if choices.threshold is not None:
        take_first, take_other = take_other, take_first
    first, other = (
        fit_model(series, take_first(series, choices), choices.method, choices),
        None,
    )
    # Peaks from the whole year would answer another question than the maxima of some months.
    if is_readings and "months" not in choices.blocks:
        with suppress(ValueError), collected():
            other = fit_model(series, take_other(series, free), choices.method, choices)
    if choices.threshold is not None or not choices.is_free or "block" in choices.blocks:
        return first, other, ""
    chosen, reason = choose(first, other)
    return chosen, other if chosen is first else first, reason


def _without_accepted(fit: Fit) -> Fit:
    return replace(fit, warnings=[w for w in fit.warnings if not _ACCEPTED.search(str(w))])


def _levels(fit: Fit, periods: Sequence[float], choices: Choices) -> pd.DataFrame:
    index = pd.Index(periods, name="period")
    if not fit.estimator.converged_:
        return pd.DataFrame(np.nan, index, ["estimate", "lower", "upper"])
    table = fit.estimator.return_level_interval(
        periods,
        fit.X,
        method=choices.interval,
        level=choices.level,
        random_state=choices.random_state,
    )
    return table.set_axis(index)


def _alternatives(
    series: pd.Series, fit: Fit, other: Fit | None, levels: pd.DataFrame, choices: Choices
) -> pd.DataFrame:
    """Return the level of the longest period by each model, the reported one first."""
    period, fits = levels.index.max(), [fit] if other is None else [fit, other]
    extremes = min((f.extremes for f in fits), key=lambda taken: taken.are_peaks)
    for method in _BESIDE:
        if method != choices.method:
            with suppress(ValueError):  # a method that cannot fit a trend, or so few values
                fits.append(fit_model(series, extremes, method, choices))
    rows = {}
    for each in fits:
        limits = (
            levels.iloc[levels.index.argmax()]
            if each is fit
            else _level_beside(each, period, choices)
        )
        faults = each.faults if each.estimator.converged_ else ["convergence"]
        rows[each.name] = [period, *limits, each.estimator.model_.n_modelled, ", ".join(faults)]
    columns = ["period", "estimate", "lower", "upper", "n_extremes", "faults"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")


def _level_beside(fit: Fit, period: float, choices: Choices) -> Sequence[float]:
    estimator = fit.estimator
    with quietly(), suppress(ValueError):  # a period too short for this model
        if not estimator.converged_:
            return [np.nan] * 3
        if estimator.model_.n_modelled > _MOST_RESAMPLED and not hasattr(estimator, "profile"):
            return [np.ravel(estimator.return_level(period, fit.X))[0], np.nan, np.nan]
        return estimator.return_level_interval(
            period,
            fit.X,
            level=choices.level,
            n_resamples=max(_RESAMPLES_BESIDE, round(4 / (1 - choices.level))),
            random_state=choices.random_state,
        ).iloc[0]
    return [np.nan] * 3


def _code(record: Record, fit: Fit, periods: Sequence[float], choices: Choices) -> str:
    settings: dict[str, Any] = {} if choices.level == 0.95 else {"level": choices.level}
    if choices.interval != "auto":
        settings["method"] = choices.interval
    is_simulated = choices.interval != "auto" or not hasattr(fit.estimator, "profile")
    if is_simulated and isinstance(choices.random_state, int | np.integer):
        settings["random_state"] = choices.random_state
    arguments = [repr(list(periods)), *["X.tail(1)"] * (fit.X is not None)]
    lines = [*record.code, *fit.code]
    lines.append(f"levels = {call('model.return_level_interval', *arguments, **settings)}")
    needs_pandas = any("pd." in line for line in lines)
    return "\n".join(
        [*["import pandas as pd"] * needs_pandas, "import skextremes as sx", "", *lines]
    )
