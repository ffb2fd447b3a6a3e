"""Cut a record into blocks, and judge which of them were observed well enough."""

import calendar
import datetime
import numbers
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import is_number
from skextremes.exceptions import DataWarning, warn
from skextremes.records.annual import annual_years, states_annual_extremes
from skextremes.records.calendars import date_field, is_dated
from skextremes.records.observations import Observations
from skextremes.records.timing import Length, Ticks, Timeline, as_dates

_MONTHS_IN_BLOCK = {"year": 12, "season": 3, "quarter": 3, "month": 1}
_MOST_NAMED = 20


@dataclass(frozen=True)
class Blocks:
    """Consecutive blocks of the observations at `rows` (None for all of them)."""

    rows: NDArray[np.intp] | None
    #: Block i holds `rows[bounds[i]:bounds[i + 1]]`.
    bounds: NDArray[np.intp]
    #: The share of each block that was observed; NaN if none of it was asked for.
    coverage: NDArray[np.float64]
    #: Where each block begins: its first day, or the label of its first row.
    labels: pd.Index
    name_of: Callable[[int], str]
    per_year: float | None
    #: False if the rows keep to no step, so that nothing tells a gap from a quiet spell.
    has_step: bool = True
    #: What full coverage means, for messages.
    standard: str = ""
    #: The count of readings that fills each block.
    n_due: NDArray[np.float64] | float = 1
    #: The time, in ticks, that one reading covers at most; 0 where rows are simply counted.
    gap: float = 0

    def require_step(self) -> None:
        """Refuse to give the coverage of rows that keep to no step."""
        if not self.has_step:
            raise ValueError(
                "The dates keep to no regular step, so coverage cannot be judged. Set step to the "
                "time that may pass between readings, as in step='1D'."
            )

    def attributes(self, tail: str) -> dict[Hashable, float | str]:
        """Give what the estimators check their settings against."""
        if self.per_year is None:
            return {"tail": tail}
        return {"blocks_per_year": self.per_year, "tail": tail}

    def shortfall(self, min_coverage: float) -> str:
        """Say what a block has that is left out."""
        if not min_coverage:
            return "no values"
        return f"less than {min_coverage:.0%} coverage{self.standard}"

    def kept(self, min_coverage: float) -> NDArray[np.bool_]:
        """Mark the blocks with enough coverage, and warn of the others by name."""
        if not (is_number(min_coverage) and 0 <= min_coverage <= 1):
            raise ValueError(f"min_coverage must be a share from 0 to 1; got {min_coverage!r}.")
        if min_coverage and not self.has_step:
            raise ValueError(
                "The dates keep to no regular step, so coverage cannot be judged. For a complete "
                "list of events set min_coverage=0; otherwise set step to the time that may pass "
                "between readings, as in step='1D'."
            )
        kept = is_covered(self.coverage, min_coverage) & (np.diff(self.bounds) > 0)
        if not kept.any():
            raise ValueError(
                f"No block has {min_coverage:.0%} coverage{self.standard}; the best has "
                f"{np.nanmax(self.coverage, initial=0):.0%}. Use shorter blocks, name the months "
                "of a seasonal record (months), or lower min_coverage (to 0 for a list of events)."
            )
        dropped = np.flatnonzero(~kept & ~np.isnan(self.coverage))
        if len(dropped):
            warn(
                f"Dropped {len(dropped)} of {len(dropped) + kept.sum()} blocks with "
                f"{self.shortfall(min_coverage)}: {self._names(dropped)}.",
                DataWarning,
            )
        return kept

    def _names(self, dropped: NDArray[np.intp]) -> str:
        def percent(block: int) -> str:
            # Rounded down, so that a block just short of 80% is not said to have 80%.
            return f"{int(100 * self.coverage[block] + 1e-9)}%"

        if len(dropped) <= _MOST_NAMED:
            return ", ".join(f"{self.name_of(i)} ({percent(i)})" for i in dropped)
        runs = np.split(dropped, np.flatnonzero(np.diff(dropped) > 1) + 1)
        names = [
            self.name_of(run[0]) + (f" to {self.name_of(run[-1])}" if len(run) > 1 else "")
            for run in runs[: 5 * _MOST_NAMED]
        ]
        left = sum(len(run) for run in runs[len(names) :])
        return ", ".join(names) + (f" and {left} more" if left else "")


def is_covered(coverage: NDArray[np.float64], min_coverage: float) -> NDArray[np.bool_]:
    """Compare shares, allowing for rounding error."""
    return coverage >= min_coverage - 1e-12


def is_count(block: object) -> bool:
    """Tell a number of rows from a calendar block, and refuse anything else."""
    if isinstance(block, str) and block in _MONTHS_IN_BLOCK:
        return False
    if isinstance(block, numbers.Integral) and is_number(block) and int(block) > 0:
        return True
    raise ValueError(
        f"block must be one of {list(_MONTHS_IN_BLOCK)} or a number of rows; got {block!r}."
    )


def comes_about_yearly(timeline: Timeline) -> bool:
    """Tell floods that come roughly a year apart, which is no step to judge coverage by."""
    gap = timeline.typical_gap
    is_scattered = timeline.step is None or timeline.n_off_step > len(timeline.ticks) / 4
    return is_scattered and gap is not None and gap > 0.7 * timeline.ticks_per_year


def cut_into_blocks(
    observed: Observations,
    block: str | int,
    start_month: int,
    months: Sequence[int] | None,
    step: Length | None,
) -> Blocks:
    """Cut by the calendar or by count."""
    if isinstance(block, str):
        return _calendar_blocks(observed, block, start_month, months, step)
    if start_month != 1 or months is not None or step is not None:
        raise ValueError(
            f"start_month, months and step apply to calendar blocks, not to block={block}."
        )
    return _counted_blocks(observed, int(block))


def given_blocks(
    observed: Observations,
    attrs: dict,
    block: str | int,
    start_month: int,
    min_coverage: float,
    months: Sequence[int] | None,
    step: Length | None,
    return_coverage: bool,
) -> Blocks | None:
    """Give a block to each value if they are annual extremes, which regrouping would lose."""
    if is_count(block):
        return None
    is_regular = observed.timeline.time_scale == "month" or observed.timeline.obs_per_year
    # Events, or readings at a stated or an evident step, are what the blocks are for.
    if not states_annual_extremes(attrs) and (min_coverage == 0 or step is not None or is_regular):
        return None
    wanted = {} if first_month_of("year", start_month) == 1 else {"start_month": start_month}
    annual = annual_years(observed.index, attrs | wanted)
    if not (annual and annual.is_dense):
        return None
    is_within = months is None or np.isin(date_field(observed.index, "month"), months).all()
    if block != "year" or not is_within:
        raise ValueError(
            f"The series has one value a year, so it holds annual extremes already, and says "
            f"nothing of {'some months alone' if block == 'year' else 'each ' + str(block)}. "
            "Fit it as it is, or start from the readings."
        )
    if return_coverage:
        raise ValueError(
            "The series holds annual extremes already, so it cannot show how much of each year "
            "was observed. Start from the readings, or leave return_coverage out."
        )
    starts = 12 * (annual.years - 1970) + annual.start_month - 1
    return Blocks(
        None,
        np.arange(len(starts) + 1),
        np.ones(len(starts)),
        _first_days(starts, "year"),
        lambda i: _block_name(int(starts[i]), 12),
        1.0,
    )


def _first_days(months: NDArray[np.int64], name: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"), name=name)


def _counted_blocks(observed: Observations, size: int) -> Blocks:
    index, per_year = observed.whole_index, None
    if size > len(index):
        raise ValueError(f"block={size} is longer than the record, which has {len(index)} rows.")
    if is_dated(index):
        index, timeline = index.sort_values(), Timeline.of(index)
        rate = timeline.obs_per_year
        if rate is None or (np.diff(timeline.ticks) != timeline.step).any():
            warn(
                f"Blocks of {size} rows cover unequal times, as the dates have gaps or no regular "
                "step. Use a calendar block, or add the missing rows with series.asfreq(step).",
                DataWarning,
            )
        else:
            per_year = rate / size
    edges = np.arange(0, len(index) + size, size)
    bounds = np.searchsorted(observed.timeline.ticks, edges)

    def name_of(block: int) -> str:
        return f"rows {edges[block]}-{min(edges[block + 1], len(index)) - 1}"

    coverage = np.diff(bounds) / size
    return Blocks(None, bounds, coverage, index[edges[:-1]], name_of, per_year, n_due=size)


def _calendar_blocks(
    observed: Observations,
    block: str,
    start_month: int,
    months: Sequence[int] | None,
    step: Length | None,
) -> Blocks:
    timeline = observed.timeline
    if timeline.time_scale == "position":
        raise ValueError(
            f"block={block!r} needs a DatetimeIndex or PeriodIndex, but the series has a "
            f"{type(observed.whole_index).__name__}. Index it by its dates, or give block as a "
            "number of rows (block=360 for a model with 360-day years)."
        )
    size = _MONTHS_IN_BLOCK[block]
    first_month = first_month_of(block, start_month)
    in_season = _wanted_months(months, block, start_month)

    # Months are counted from January 1970, and run from the first block's start to the last's end.
    dates = as_dates(observed.whole_index)
    ends = dates[[0, -1]] if dates.is_monotonic_increasing else [dates.min(), dates.max()]
    first, last = ((end.year - 1970) * 12 + end.month - 1 for end in ends)
    first -= (first - first_month + 1) % size
    month_numbers = first + np.arange(((last - first) // size + 1) * size + 1)
    edges = timeline.month_starts(month_numbers)
    month_bounds = np.searchsorted(timeline.ticks, edges)
    wanted = in_season[month_numbers[:-1] % 12]

    def per_block(per_month: NDArray) -> NDArray:
        return (per_month * wanted).reshape(-1, size).sum(axis=1)

    lengths = per_block(np.diff(edges))
    expected_gap = _expected_gap(timeline, step)
    if size == 12 and step is None and comes_about_yearly(timeline):
        expected_gap = None
    gap = expected_gap or 1
    if gap > 1.1 * np.diff(edges[::size]).max():
        raise ValueError(
            f"The readings are {timeline.describe(gap)} apart, which is longer than a {block}. "
            "Use longer blocks; if the values are block maxima already, fit them as they are."
        )
    n_present = per_block(_readings_per_month(timeline, month_bounds, gap))
    n_due = np.maximum(lengths // gap, 1)
    coverage = np.minimum(n_present / n_due, 1)
    coverage[lengths == 0] = np.nan

    rows = None if wanted.all() else np.flatnonzero(np.repeat(wanted, np.diff(month_bounds)))
    bounds = np.append(0, np.cumsum(per_block(np.diff(month_bounds))))
    starts = month_numbers[:-1:size]
    blocks_in_year = np.roll(in_season, 1 - first_month).reshape(-1, size).any(axis=1)
    return Blocks(
        rows,
        bounds,
        coverage,
        _first_days(starts, block),
        lambda i: _block_name(int(starts[i]), size),
        float(blocks_in_year.sum()),
        expected_gap is not None,
        f" at a step of {timeline.describe(gap)}",
        n_due,
        gap,
    )


def _expected_gap(timeline: Timeline, step: Length | None) -> float | None:
    if step is None:
        if not timeline.span_in_seconds:
            raise ValueError("The series has values at only one time, too few to form blocks.")
        return timeline.typical_gap
    is_duration = isinstance(step, str | datetime.timedelta | np.timedelta64)
    length = timeline.measure(step, "step")[1] if is_duration and not str(step).isdecimal() else 0
    if not length:
        raise ValueError(f"step must be a positive duration, such as '1h'; got {step!r}.")
    if timeline.time_scale == "month":
        return max(round(length / timeline.ticks_per_second / (30.4375 * 86400)), 1)
    return length


def _readings_per_month(timeline: Timeline, month_bounds: Ticks, gap: float) -> NDArray:
    """Count the readings, each for no more of a step than passes before the next one."""
    counts = np.diff(month_bounds).astype(float)
    if gap == timeline.step and not timeline.n_off_step and not timeline.n_repeats:
        return counts
    gaps = np.diff(timeline.ticks)
    crowded = np.flatnonzero(gaps < gap)
    month = np.searchsorted(month_bounds, crowded, side="right") - 1
    return counts - np.bincount(month, 1 - gaps[crowded] / gap, minlength=len(counts))


def _is_month(month: object) -> bool:
    return isinstance(month, numbers.Integral) and 1 <= int(month) <= 12


def first_month_of(block: str, start_month: int) -> int:
    """Check the month that opens the year, and return that in which a block starts."""
    if not _is_month(start_month):
        raise ValueError(f"start_month must be a month from 1 to 12; got {start_month!r}.")
    if block != "season":
        return start_month
    if start_month not in (1, 3, 6, 9, 12):
        raise ValueError(
            "Seasons start in December, March, June and September. For three-month blocks from "
            f"start_month={start_month}, use block='quarter'."
        )
    return 12


def _wanted_months(months: Sequence[int] | None, block: str, start_month: int) -> NDArray[np.bool_]:
    if months is None:
        return np.ones(12, dtype=bool)
    if np.ndim(months) != 1 or not len(months) or not all(_is_month(month) for month in months):
        raise ValueError(f"months must be a list of months from 1 to 12; got {months!r}.")
    wanted = np.isin(np.arange(1, 13), months)
    if block == "year" and wanted[start_month - 1] and wanted[start_month - 2] and not wanted.all():
        opening = np.flatnonzero(wanted & ~np.roll(wanted, 1))[-1] + 1
        warn(
            f"A year that starts in {calendar.month_name[start_month]} cuts each season in two. "
            f"Set start_month={opening} to keep it whole.",
            DataWarning,
        )
    return wanted


def _block_name(first_month: int, size: int) -> str:
    def month_name(month: int) -> str:
        return f"{calendar.month_abbr[month % 12 + 1]} {1970 + month // 12}"

    if size == 12 and first_month % 12 == 0:
        return str(1970 + first_month // 12)
    if size == 1:
        return month_name(first_month)
    return f"{month_name(first_month)}-{month_name(first_month + size - 1)}"
