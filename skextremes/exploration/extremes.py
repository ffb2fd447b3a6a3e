"""Decide what kind of record a series is, and take its extremes."""

import calendar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import is_auto
from skextremes.exceptions import DataWarning, warn
from skextremes.exploration.choices import Choices, call
from skextremes.exploration.record import has_years
from skextremes.exploration.record_checks import (
    months_since_year_zero,
    quiet_month,
    recorded_season,
    warn_of_stray_year,
)
from skextremes.models.assumptions.distribution import MOST_UNDATED_YEARS
from skextremes.records import (
    block_maxima,
    extremal_index,
    infer_obs_per_year,
    peaks_over_threshold,
)
from skextremes.records.blocks import is_count
from skextremes.records.calendars import date_field, is_dated
from skextremes.records.clusters import distance_beyond
from skextremes.records.timing import Timeline

# Values more frequent than weekly are readings, not the maxima of blocks.
_MOST_BLOCKS_A_YEAR = 53
# A season this short leaves no calendar year with the default coverage.
_SHORT_SEASON = 9


@dataclass(frozen=True)
class Extremes:
    """What is to be fitted, and how it was chosen.

    Attributes
    ----------
    y, code
        What the estimator is given, and the expression that makes it from ``record``.
    per_year
        The number of extremes in a year.
    settings
        Those of the estimator that follow from the choice.
    marked
        The extremes, labelled as in the record.
    """

    y: pd.Series
    code: str
    per_year: float
    settings: dict[str, Any]
    notes: list[str]
    marked: pd.Series

    @property
    def are_peaks(self) -> bool:
        """Whether they are the exceedances of a threshold."""
        return "threshold" in self.settings


def holds_maxima(series: pd.Series, choices: Choices) -> bool:
    """Tell whether the values are block extremes already."""
    if choices.blocks:
        return False
    if is_dated(series.index):
        return _years_of_one_value(series.dropna().index) is not None
    return not (choices.is_free and (choices.obs_per_year or 1) > 1)


def take_maxima(series: pd.Series, choices: Choices) -> Extremes:
    """Take block maxima, unless the values are maxima already."""
    noun, tail = choices.noun, _tail_setting(choices)
    if is_dated(series.index) or has_years(series):
        present = series.dropna().index
        warn_of_stray_year(date_field(present, "year") if is_dated(present) else present.to_numpy())
    if holds_maxima(series, choices):
        per_year, y = _rate_of_given_maxima(series, choices), series.dropna()
        how_often = f"annual {noun}" if per_year == 1 else f"block {noun}, {per_year:g} a year"
        notes = [f"The {len(y):,} values are taken to be {how_often} already"]
        if n_absent := _n_years_absent(y):
            notes.append(f"{n_absent:,} year(s) have no value: taken as gaps, not as calm years")
        return Extremes(y, "record.dropna()", per_year, tail | _per_year(per_year), notes, y)

    blocks, notes = _choose_blocks(series, choices)
    block = blocks.get("block", "year")
    # A trend goes by the blocks. Otherwise a warning can name the day of a stray value.
    label: dict[str, Any] = {"label": "block"} if choices.trend else {}
    maxima = block_maxima(series, **tail, **blocks, **label)
    per_year = maxima.attrs.get("blocks_per_year")
    if choices.obs_per_year is not None and is_count(block):
        per_year = maxima.attrs["blocks_per_year"] = choices.obs_per_year / block
    elif choices.obs_per_year is not None and not choices.is_free:
        raise ValueError("obs_per_year has no use with calendar blocks. Leave it out.")
    if per_year is None:
        raise ValueError(f"Set obs_per_year, to say how long a block of {block} rows lasts.")

    span = f"blocks of {block} rows" if is_count(block) else f"{block}s"
    if block in ("year", "quarter"):
        span += f" from 1 {calendar.month_name[blocks.get('start_month', 1)]}"
    notes.insert(0, f"The {noun} of {len(maxima):,} {span}")
    if choices.blocks.get("months"):
        notes.append(f"Only months {', '.join(map(str, blocks['months']))} count")
    if per_year > 1.5:
        notes.append(f"All {per_year:g} blocks of a year share one distribution: no seasons")
    code = call("sx.records.block_maxima", "record", **tail, **blocks, **label)
    marked = block_maxima(series, **tail, **blocks) if label else maxima
    return Extremes(maxima, code, per_year, tail | _per_year(per_year), notes, marked)


def _choose_blocks(series: pd.Series, choices: Choices) -> tuple[dict[str, Any], list[str]]:
    """Return the options of `block_maxima`, with the reasons for those that were not given."""
    blocks, notes = dict(choices.blocks), list[str]()
    if not is_dated(series.index):
        if not blocks and choices.obs_per_year:
            blocks["block"] = max(round(choices.obs_per_year), 1)
        if not is_count(blocks.get("block", "year")):
            raise ValueError(
                "Calendar blocks need a column of full dates, and none was read. Leave the block "
                f"options out if the values are {choices.noun} already, or set the block to a "
                "number of rows."
            )
    if blocks.get("block", "year") != "year" or "months" in blocks:
        return blocks, notes

    dates = series.dropna().index
    if choices.is_free and not {"min_coverage", "step"} & set(blocks) and _lists_events(dates):
        blocks["min_coverage"] = 0
        notes.append("The dates are those of events, so a time without a row is taken to be quiet")
    season = None if "min_coverage" in blocks else recorded_season(dates)
    if season and (choices.is_free or len(season.months) <= _SHORT_SEASON):
        blocks = {"start_month": season.months[0], "months": season.months} | blocks
        if season.share < 0.95:
            blocks["min_coverage"] = round(0.8 * season.share, 2)
        first, last = (calendar.month_name[season.months[end]] for end in (0, -1))
        notes.append(f"Only {first} to {last} was recorded, so the levels are for that season")
    elif cut := quiet_month(series, choices.tail, blocks.get("start_month", 1)):
        if choices.is_free and "start_month" not in blocks:
            blocks["start_month"] = cut[0]
            notes.append(f"The year does not start in January, because {cut[1]}")
        else:
            warn(f"{cut[1]}. Set start_month={cut[0]} to keep it whole.", DataWarning)
    return blocks, notes


def _lists_events(dates: pd.Index) -> bool:
    """Tell events, such as claims, from readings: they keep to no step, or often share a date."""
    timeline = Timeline.of(dates)
    if timeline.typical_gap is None:
        return True
    n_slots = float(np.ptp(timeline.ticks)) / timeline.typical_gap
    return (
        timeline.n_repeats > 0.05 * len(dates) and len(dates) - timeline.n_repeats < 0.8 * n_slots
    )


def take_peaks(series: pd.Series, choices: Choices) -> Extremes:
    """Take the exceedances of the threshold, or their cluster peaks."""
    tail, side = _tail_setting(choices), "above" if choices.tail == "upper" else "below"
    threshold = "auto" if choices.threshold is None else choices.threshold
    run_length = choices.run_length
    per_year = choices.obs_per_year or _observations_a_year(series, choices)
    is_annual = (per_year or infer_obs_per_year(series.dropna().index)) == 1
    if run_length is None and (choices.is_free or is_auto(threshold)) and not is_annual:
        run_length = "auto"
    peaks = peaks_over_threshold(series, threshold, run_length, **tail, obs_per_year=per_year)
    stated = {} if per_year is None else {"obs_per_year": per_year}
    if (per_year := peaks.attrs["obs_per_year"]) is None:
        raise ValueError(
            "The rows have no dates, no regular step, or gaps of over 10%, so the time observed is "
            "unknown. Set obs_per_year to the rows in a fully observed year: 365.25 for daily "
            "readings, 90.25 for December to February alone, 1 for annual maxima. If a blank or "
            "absent row means that nothing happened (a dry day, no claim), give the mean number "
            "of values a year."
        )

    level, years = peaks.attrs["threshold"], peaks.attrs["n_observations"] / per_year
    sign = 1 if choices.tail == "upper" else -1
    n_beyond = int(np.sum(distance_beyond(series.to_numpy(), level, sign) > 0))
    notes = [f"{n_beyond:,} values {side} {level:g} in {years:.1f} years observed"]
    if is_auto(threshold):
        notes.append("The threshold was chosen automatically")
    notes.append(f"A full year has {per_year:g} observations")
    if run_length is not None:
        chosen = peaks.attrs.get("run_length", run_length)
        notes.append(f"Declustered with run length {chosen}: {len(peaks):,} peaks")
    elif n_beyond > 1:
        index = extremal_index(series, level, **tail)
        notes.append(f"Not declustered; the extremal index by intervals is {index:.2f}")

    settings = {"threshold": threshold, **tail, **stated}
    declustering = {} if run_length is None else {"run_length": run_length}
    if series.hasnans and declustering and not is_dated(series.index) and not choices.trend:
        # Without dates, dropping the gaps would join the rows on either side of them.
        code = call("sx.records.peaks_over_threshold", "record", **settings, **declustering)
        return Extremes(
            peaks, code, len(peaks) / years, settings | {"threshold": level}, notes, peaks
        )
    y = series.dropna()
    return Extremes(y, "record.dropna()", len(peaks) / years, settings | declustering, notes, peaks)


def _observations_a_year(series: pd.Series, choices: Choices) -> float | None:
    """Return the rows in a whole year of a record whose dates give no rate, if free to judge."""
    if has_years(series) and series.index.is_unique:
        return 1
    dates = series.dropna().index
    if not (choices.is_free and is_dated(dates)) or Timeline.of(dates).obs_per_year:
        return None
    season = recorded_season(dates)
    years = (months_since_year_zero(dates) + 1 - (season.months[0] if season else 1)) // 12
    counts = np.bincount(years - years.min())
    counts = counts[1:-1] if len(counts) > 3 else counts
    if choices.blocks.get("min_coverage") == 0 or _lists_events(dates):
        return round(float(counts.mean()), 2)
    return float(np.quantile(counts[counts > 0], 0.75))


def _tail_setting(choices: Choices) -> dict[str, Any]:
    return {} if choices.tail == "upper" else {"tail": choices.tail}


def _per_year(blocks_per_year: float) -> dict[str, Any]:
    return {} if blocks_per_year == 1 else {"blocks_per_year": blocks_per_year}


def _years_of_one_value(dates: pd.Index) -> NDArray[np.int64] | None:
    """Number the years from a month such that no year has two values; None if no month will do."""
    months = months_since_year_zero(dates)
    numberings = ((months + shift) // 12 for shift in range(12))
    return next((years for years in numberings if (np.diff(years) > 0).all()), None)


def _n_years_absent(maxima: pd.Series) -> int:
    if is_dated(maxima.index):
        years = _years_of_one_value(maxima.index)
    else:
        years = maxima.index.unique().to_numpy() if has_years(maxima) else None
    return 0 if years is None else int(np.ptp(years)) + 1 - len(years)


def _rate_of_given_maxima(series: pd.Series, choices: Choices) -> float:
    noun, per_year = choices.noun, choices.obs_per_year
    if per_year is not None:
        if per_year > _MOST_BLOCKS_A_YEAR:
            raise ValueError(
                f"With {per_year:g} a year, the values look like readings and not {noun}. Set "
                f"block={round(per_year)} for annual {noun}, or threshold='auto'; or block=1 if "
                "each value is the extreme of a block."
            )
        return per_year
    if has_years(series) and not series.index.is_unique:
        raise ValueError(
            f"Some years have several values, so these are not annual {noun}. Take one a year "
            f"(for a file, repeats={noun[:3]!r}), or set obs_per_year to the number of blocks in "
            "a year."
        )
    if not (is_dated(series.index) or has_years(series)) and series.count() > MOST_UNDATED_YEARS:
        how = "" if choices.is_free else ", with block=365 or threshold='auto'"
        raise ValueError(
            f"There are {series.count():,} values and no dates: too many to assume annual {noun}. "
            f"If they are, set obs_per_year=1. For daily readings set obs_per_year=365.25{how}."
        )
    return 1
