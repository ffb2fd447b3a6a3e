"""Decide what kind of record a series is, and take its block extremes."""

import calendar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skextremes.exceptions import DataWarning, quietly, warn
from skextremes.exploration.choices import Choices, call
from skextremes.exploration.record import has_years
from skextremes.exploration.record_checks import (
    LEAST_COVERAGE,
    has_usable_gappy_years,
    quiet_month,
    recorded_season,
    warn_of_stray_year,
)
from skextremes.models.assumptions.distribution import MOST_UNDATED_YEARS
from skextremes.records import block_maxima, infer_obs_per_year
from skextremes.records.annual import AnnualYears, annual_years
from skextremes.records.blocks import comes_about_yearly, is_count
from skextremes.records.calendars import date_field, is_dated, months_since_year_zero
from skextremes.records.timing import Timeline

# Values more frequent than weekly are readings, not the maxima of blocks.
_MOST_BLOCKS_A_YEAR = 53
# A season this short leaves no calendar year with the default coverage.
_SHORT_SEASON = 9
_TAKE_COVERAGE = ("mle", "gumbel", "penalised")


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
    coverage
        The share of each block that was observed, if the gaps are enough to note.
    """

    y: pd.Series
    code: str
    per_year: float
    settings: dict[str, Any]
    notes: list[str]
    marked: pd.Series
    coverage: pd.Series | None = None

    @property
    def are_peaks(self) -> bool:
        """Whether they are the exceedances of a threshold."""
        return "threshold" in self.settings


def holds_peaks(series: pd.Series) -> bool:
    """Tell whether the values are peaks that know their threshold and the time observed."""
    return "n_peaks" in series.attrs


def holds_maxima(series: pd.Series, choices: Choices) -> bool:
    """Tell whether the values are block extremes already."""
    if is_annual(series):
        # Blocks of several years can be had from annual maxima, once their length is known.
        is_timed = choices.obs_per_year or infer_obs_per_year(series.index)
        return not (is_count(choices.blocks.get("block", "year")) and is_timed)
    if is_dated(series.index):
        dates = series.dropna().index
        n_years = int(np.ptp(date_field(dates, "year"))) + 1
        is_counted = is_count(choices.blocks.get("block", "year"))
        return choices.obs_per_year == 1 and len(dates) < 1.3 * n_years and not is_counted
    if choices.blocks:
        return False
    return not (choices.is_free and (choices.obs_per_year or 1) > 1)


def is_annual(series: pd.Series) -> bool:
    """Tell whether the dates or the years show one value a year."""
    if is_dated(series.index):
        return _annual_years(series) is not None
    return has_years(series) and series.index.is_unique


def take_maxima(series: pd.Series, choices: Choices) -> Extremes:
    """Take block maxima, unless the values are maxima already."""
    noun, tail = choices.noun, choices.tail_setting
    if series.attrs.get("holds") == "peaks":
        raise ValueError(
            f"These are peaks over a threshold, and not annual {noun}. Read their flow with its "
            "dates; or set threshold=U, and obs_per_year to their mean number a year."
        )
    if is_dated(series.index) or has_years(series):
        present = series.dropna().index
        warn_of_stray_year(date_field(present, "year") if is_dated(present) else present.to_numpy())
    if holds_maxima(series, choices):
        return _given_maxima(series, choices)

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
    coverage = None
    if "mean_coverage" in maxima.attrs:
        with quietly():
            coverage = block_maxima(series, **tail, **blocks, **label, return_coverage=True)[1]
    return Extremes(maxima, code, per_year, tail | _per_year(per_year), notes, marked, coverage)


def _given_maxima(series: pd.Series, choices: Choices) -> Extremes:
    noun, per_year, y = choices.noun, _rate_of_given_maxima(series, choices), series.dropna()
    how_often = f"annual {noun}" if per_year == 1 else f"block {noun}, {per_year:g} a year"
    notes = [f"The {len(y):,} values are taken to be {how_often} already"]
    annual = _annual_years(series)
    years = annual.years if annual else y.index.to_numpy() if has_years(y) else None
    if annual and len(annual.shared):
        pairs = (
            f"{str(y.index[row])[:10]} and {str(y.index[row + 1])[:10]}" for row in annual.shared
        )
        notes.append(f"Kept, though in one year wherever the year starts: {'; '.join(pairs)}")
    n_absent = 0 if years is None else int(np.ptp(years)) + 1 - len(years if annual else set(years))
    if n_absent > 0:
        notes.append(f"{n_absent:,} year(s) have no value: taken as gaps, not as calm years")
    if choices.blocks:
        notes.append("They are not regrouped, so the options for blocks are not used")
    for name, value in choices.blocks.items():
        if name == "months" or (name == "block" and value not in ("year", 1)):
            warn(
                f"{name}={value!r} is not used: one value a year cannot be cut into other blocks, "
                f"so the levels are those of the annual {noun}. Start from the readings instead.",
                DataWarning,
            )
    if series.attrs.get("holds") in {"maxima", "minima"} - {noun}:
        warn(
            f"The file holds annual {series.attrs['holds']}, which say nothing of the {noun} of "
            f"each year. Start from the readings, or from a file of annual {noun}.",
            DataWarning,
        )
    settings = choices.tail_setting | _per_year(per_year)
    return Extremes(y, "record.dropna()", per_year, settings, notes, y)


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
    if choices.is_free and "start_month" not in blocks and "start_month" in series.attrs:
        blocks["start_month"] = series.attrs["start_month"]
        notes.append("The years are the water years of the agency that made the file")
    timeline = Timeline.of(dates)
    if comes_about_yearly(timeline) and not {"min_coverage", "step"} & set(blocks):
        raise ValueError(
            "The values come about a year apart, but several years have two. If they are annual "
            f"{choices.noun}, set obs_per_year=1. If they are all the events, set min_coverage=0."
        )
    if not choices.is_free and not blocks and timeline.typical_gap is None:
        rate = observations_a_year(series, replace(choices, is_free=True))
        raise ValueError(
            "The dates keep to no regular step, so coverage cannot be judged. For the peaks over "
            f"a threshold U, set threshold=U and obs_per_year={rate:g}, their mean number a "
            "year. For a list of all events, set min_coverage=0. For readings, set step to the "
            "time that may pass between them, as in step='1D'."
        )
    if choices.is_free and not {"min_coverage", "step"} & set(blocks) and _lists_events(timeline):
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
    is_open = choices.is_free and choices.method in _TAKE_COVERAGE
    if (
        is_open
        and set(blocks) <= {"start_month"}
        and has_usable_gappy_years(series, choices.tail, **blocks)
    ):
        blocks["min_coverage"] = LEAST_COVERAGE
        notes.append(
            f"Many years have gaps, so those with {LEAST_COVERAGE:.0%} of their readings are kept"
        )
    return blocks, notes


def _lists_events(timeline: Timeline) -> bool:
    """Tell events, such as claims, from readings: they keep to no step, or often share a date."""
    if timeline.typical_gap is None:
        return True
    n_slots = float(np.ptp(timeline.ticks)) / timeline.typical_gap
    n_rows = len(timeline.ticks)
    return timeline.n_repeats > 0.05 * n_rows and n_rows - timeline.n_repeats < 0.8 * n_slots


def observations_a_year(series: pd.Series, choices: Choices) -> float | None:
    """Return the rows in a whole year of a record whose dates give no rate, if free to judge."""
    if is_annual(series):
        return 1
    dates = series.dropna().index
    if not (choices.is_free and is_dated(dates)):
        return None
    timeline = Timeline.of(dates)
    if timeline.obs_per_year:
        return None
    season = recorded_season(dates)
    years = (months_since_year_zero(dates) + 1 - (season.months[0] if season else 1)) // 12
    counts = np.bincount(years - years.min())
    counts = counts[1:-1] if len(counts) > 3 else counts
    if choices.blocks.get("min_coverage") == 0 or _lists_events(timeline):
        return round(float(counts.mean()), 2)
    return float(np.quantile(counts[counts > 0], 0.75))


def _per_year(blocks_per_year: float) -> dict[str, Any]:
    return {} if blocks_per_year == 1 else {"blocks_per_year": blocks_per_year}


def _annual_years(series: pd.Series) -> AnnualYears | None:
    return annual_years(series.index[series.notna()], series.attrs)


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
    if series.attrs.get("holds") == "readings" and not is_annual(series):
        raise ValueError(
            f"The rows have no dates, but seem to come more often than once a year. Set "
            f"obs_per_year: 12 for monthly values, 365.25 for daily ones, 1 for annual {noun}."
        )
    if not (is_dated(series.index) or has_years(series)) and series.count() > MOST_UNDATED_YEARS:
        how = "" if choices.is_free else ", with block=365 or threshold='auto'"
        raise ValueError(
            f"There are {series.count():,} values and no dates: too many to assume annual {noun}. "
            f"If they are, set obs_per_year=1. For daily readings set obs_per_year=365.25{how}."
        )
    return 1
