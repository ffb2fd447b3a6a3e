"""Decide what kind of record a series is, and take its extremes."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.cli.record_checks import warn_if_season_is_cut
from skextremes.exceptions import DataWarning, warn
from skextremes.records import block_maxima, extremal_index, peaks_over_threshold

__all__: list[str] = []

# No gauge has this many annual maxima, so a longer undated column is probably raw readings.
_MOST_UNDATED_YEARS = 300
# Values more frequent than weekly are readings, not the maxima of blocks.
_MOST_BLOCKS_A_YEAR = 53
_CLUSTERED_BELOW = 0.8


@dataclass(frozen=True)
class Extremes:
    """What is to be fitted, and how it was chosen."""

    values: pd.Series
    per_year: float
    #: Settings for the estimator that follow from the choice.
    settings: dict[str, Any]
    notes: list[str]


def take_maxima(series: pd.Series, options: Namespace, blocks: dict[str, Any]) -> Extremes:
    """Take block maxima, unless the values are maxima already; `blocks` are the options given."""
    tail, noun = ("lower", "minima") if options.minima else ("upper", "maxima")
    is_dated = isinstance(series.index, pd.DatetimeIndex)
    if not blocks and (not is_dated or _years_of_one_value(series.dropna().index) is not None):
        per_year = _rate_of_given_maxima(series, options, noun)
        how_often = f"annual {noun}" if per_year == 1 else f"block {noun}, {per_year:g} a year"
        notes = [f"The {series.count():,} values are taken to be {how_often} already"]
        if n_absent := _n_years_absent(series.dropna()):
            notes.append(f"{n_absent:,} year(s) have no value: taken as gaps, not as calm years")
        settings = {"tail": tail, "blocks_per_year": per_year}
        return Extremes(series.dropna(), per_year, settings, notes)

    block = blocks.get("block", "year")
    if not is_dated and not isinstance(block, int):
        raise ValueError(
            "Calendar blocks need a column of full dates, and none was read. Leave the block "
            f"options out if the values are {noun} already, or give --block as a number of rows."
        )
    maxima = block_maxima(series, tail=tail, label="block", **blocks)
    if options.obs_per_year is not None:
        if not isinstance(block, int):
            raise ValueError("--obs-per-year has no use with calendar blocks. Leave it out.")
        maxima.attrs["blocks_per_year"] = options.obs_per_year / block
    if "blocks_per_year" not in maxima.attrs:
        raise ValueError(f"Set --obs-per-year, to say how long a block of {block} rows lasts.")

    if block == "year" and not options.months:
        warn_if_season_is_cut(series, tail, blocks.get("start_month", 1))

    per_year = maxima.attrs["blocks_per_year"]
    span = f"blocks of {block} rows" if isinstance(block, int) else f"{block}s"
    if block in ("year", "quarter"):
        span += f" from 1 {pd.Timestamp(2000, blocks.get('start_month', 1), 1).month_name()}"
    notes = [f"The {noun} of {len(maxima):,} {span}"]
    if options.months:
        notes.append(f"Only months {', '.join(map(str, options.months))} count")
    if per_year > 1.5:
        notes.append(f"All {per_year:g} blocks of a year share one distribution: no seasons")
    return Extremes(maxima, per_year, {"tail": tail, "blocks_per_year": per_year}, notes)


def take_peaks(series: pd.Series, options: Namespace) -> Extremes:
    """Take the exceedances of the threshold, or their cluster peaks."""
    tail, side = ("lower", "below") if options.minima else ("upper", "above")
    threshold, per_year = options.threshold, options.obs_per_year
    if per_year is None and has_years(series) and series.index.is_unique:
        per_year = 1
    peaks = peaks_over_threshold(series, threshold, options.run_length, tail, obs_per_year=per_year)
    per_year = peaks.attrs["obs_per_year"]
    if per_year is None:
        raise ValueError(
            "The rows have no dates, no regular step, or gaps of over 10%, so the time observed is "
            "unknown. Set --obs-per-year to the rows in a fully observed year: 365.25 for daily "
            "readings, 90.25 for December to February alone, 1 for annual maxima. If a blank or "
            "absent row means that nothing happened (a dry day, no claim), give the mean number "
            "of values a year."
        )

    n_beyond = int((series < threshold if options.minima else series > threshold).sum())
    years = peaks.attrs["n_observations"] / per_year
    notes = [f"{n_beyond:,} values {side} {threshold:g} in {years:.1f} years observed"]
    notes.append(f"A full year has {per_year:g} observations")
    if options.run_length is not None:
        notes.append(f"Declustered with run length {options.run_length}: {len(peaks):,} peaks")
    elif n_beyond > 1:
        index = extremal_index(series, threshold, tail=tail)
        notes.append(f"Not declustered; the extremal index by intervals is {index:.2f}")
        if index < _CLUSTERED_BELOW:
            warn(
                f"The exceedances come in clusters of about {1 / index:.1f}, so the intervals are "
                "too narrow and the periods count readings, not events. Set --run-length.",
                DataWarning,
            )
    settings = {"tail": tail, "threshold": threshold, "obs_per_year": per_year}
    return Extremes(peaks, len(peaks) / years, settings, notes)


def has_years(series: pd.Series) -> bool:
    """Tell a series indexed by years from one indexed by dates or by row number."""
    return series.index.name is not None and not isinstance(series.index, pd.DatetimeIndex)


def _years_of_one_value(dates: pd.DatetimeIndex) -> NDArray[np.int64] | None:
    """Number the years from a month such that no year has two values; None if no month will do."""
    months = np.asarray(dates.year * 12 + dates.month - 1)
    numberings = ((months + shift) // 12 for shift in range(12))
    return next((years for years in numberings if (np.diff(years) > 0).all()), None)


def _n_years_absent(maxima: pd.Series) -> int:
    if isinstance(maxima.index, pd.DatetimeIndex):
        years = _years_of_one_value(maxima.index)
    else:
        years = maxima.index.unique().to_numpy() if has_years(maxima) else None
    return 0 if years is None else int(np.ptp(years)) + 1 - len(years)


def _rate_of_given_maxima(series: pd.Series, options: Namespace, noun: str) -> float:
    if options.obs_per_year is not None:
        if options.obs_per_year > _MOST_BLOCKS_A_YEAR:
            raise ValueError(
                f"With {options.obs_per_year:g} a year, the values look like readings and not "
                f"{noun}. Set --block {round(options.obs_per_year)} for annual {noun}, or "
                f"--threshold; or --block 1 if each value is the extreme of a block."
            )
        return options.obs_per_year
    if not series.index.is_unique:
        raise ValueError(
            f"Some years have several values, so these are not annual {noun}. Set --repeats "
            f"{noun[:3]} to take one a year, or --obs-per-year to the number of blocks in a year."
        )
    if series.index.name is None and series.count() > _MOST_UNDATED_YEARS:
        raise ValueError(
            f"There are {series.count():,} values and no dates: too many to assume annual {noun}. "
            "If they are, set --obs-per-year 1. For daily readings set --obs-per-year 365.25, "
            "with --block 365 or --threshold."
        )
    return 1
