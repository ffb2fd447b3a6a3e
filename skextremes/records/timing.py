"""Where the rows of a record lie in time, and the step between them."""

import datetime
import numbers
import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.calendars import (
    DAYS_PER_YEAR,
    calendar_of,
    date_field,
    dates_if_any,
    holds_date_text,
    is_dated,
    model_month_starts,
    model_seconds,
)

Ticks = NDArray[np.int64]
Length = int | str | datetime.timedelta | np.timedelta64

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_LEAST_SHARE_PRESENT = 0.9
_GAPS_SAMPLED = 50_000


def infer_obs_per_year(index: Any) -> float | None:
    """Find the number of observations a year from a regular date index.

    Parameters
    ----------
    index : pandas.Index
        In any order, resolution and time zone, and of pandas, Arrow, ``datetime`` or cftime dates.

    Returns
    -------
    float or None
        None unless the index holds dates or periods, none repeated, on one step (a fixed time, or
        a number of calendar months), with at least 90% of the slots from first to last present.
        A year is 365.25 days, or as long as a model's calendar makes it.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2000-01-01", "2009-12-31")
    >>> infer_obs_per_year(days)
    365.25
    >>> print(infer_obs_per_year(days[days.month <= 3]))
    None
    """
    index = index if holds_date_text(index) else dates_if_any(index)
    if not is_dated(index) or len(index) < 2 or index.hasnans:
        return None
    return Timeline.of(index).obs_per_year


@dataclass(frozen=True)
class Timeline:
    """The times of a record's rows, in order, on the time scale on which they are most regular.

    Hourly readings are evenly spaced in absolute time; readings at 09:00 local time, on the wall
    clock; monthly ones, on a count of months. Undated rows are spaced by position.
    """

    time_scale: Literal["absolute", "wall", "month", "position"]
    ticks: Ticks
    #: Times in 1/`ticks_per_second` s. The same as `ticks`, except on the scale of months.
    elapsed: Ticks
    #: The permutation that sorts the rows; None if they came sorted.
    order: NDArray[np.intp] | None = None
    ticks_per_second: int = 1
    zone: datetime.tzinfo | None = None
    #: The commonest gap, in ticks; None if there is no gap that the record keeps to.
    step: int | None = None
    n_off_step: int = 0
    n_repeats: int = 0
    #: The calendar of cftime dates; None for the real one.
    calendar: str | None = None

    @classmethod
    def by_position(cls, positions: Ticks) -> "Timeline":
        """Lay out undated rows, one step to a position."""
        return cls("position", positions, positions, step=1)

    @classmethod
    def of_rows(cls, index: Any, length: int) -> "Timeline":
        """Lay out rows by their dates if the index has any, and otherwise by position."""
        return cls.of(index) if is_dated(index) else cls.by_position(np.arange(length))

    @classmethod
    def of(cls, index: pd.Index) -> "Timeline":
        """Lay out the rows of a date index."""
        require_every_date(index)
        dates = named = as_dates(index)
        order, calendar = None, calendar_of(index)
        if calendar is not None:
            # A model has dates that pandas lacks, so these keep only its elapsed time.
            dates = pd.DatetimeIndex(model_seconds(index, calendar).astype("datetime64[s]"))
        if not dates.is_monotonic_increasing:
            order = np.argsort(dates.asi8, kind="stable")
            dates, named = dates[order], named[order]
        ticks = dates.asi8
        per_second = _TICKS_PER_SECOND[dates.unit]
        line = cls(
            "absolute", ticks, ticks, order, per_second, dates.tz, calendar=calendar
        )._measured()

        if len(ticks) > 1 and line.span_in_seconds / (len(ticks) - 1) >= 27 * 86400:
            months = 12 * (date_field(named, "year") - 1970) + date_field(named, "month") - 1
            # Month ends fall on the 28th to the 31st, and mid-month stamps drift as little.
            same_day = np.ptp(date_field(named, "day")) <= 3
            if same_day and np.count_nonzero(np.diff(months) == 0) == line.n_repeats:
                wall = dates.tz_localize(None).asi8
                return replace(line, time_scale="month", ticks=months, elapsed=wall)._measured()

        if dates.tz is not None and line.n_off_step:
            wall = dates.tz_localize(None).asi8
            if np.count_nonzero(wall[1:] <= wall[:-1]) == line.n_repeats:
                on_wall = replace(line, time_scale="wall", ticks=wall, elapsed=wall)._measured()
                if on_wall.n_off_step < line.n_off_step:
                    return on_wall
        return line

    def _measured(self) -> "Timeline":
        """Find the usual step, and count the gaps that depart from it."""
        gaps = np.diff(self.ticks)
        sample = _sample_of_gaps(gaps)
        if not len(sample):
            return replace(self, step=None, n_off_step=0, n_repeats=len(gaps))
        lengths, counts = np.unique(sample, return_counts=True)
        step = int(lengths[counts.argmax()])
        others = gaps[gaps != step]
        n_off_step = int(np.count_nonzero(others % step))
        keeps_to_step = n_off_step <= 0.1 * len(gaps) or counts.max() > len(sample) / 2
        return replace(
            self,
            step=step if keeps_to_step else None,
            n_off_step=n_off_step,
            n_repeats=int(np.count_nonzero(others == 0)),
        )

    @property
    def span_in_seconds(self) -> float:
        """The time from the first row to the last."""
        return (int(self.elapsed[-1]) - int(self.elapsed[0])) / self.ticks_per_second

    @property
    def ticks_per_year(self) -> float:
        """The length of a mean year on this time scale."""
        days = DAYS_PER_YEAR.get(self.calendar or "", 365.25)
        return 12 if self.time_scale == "month" else days * 86400 * self.ticks_per_second

    @property
    def typical_gap(self) -> float | None:
        """The step, or failing that a gap that most gaps are near; None for scattered events."""
        if self.step is not None:
            return self.step
        sample = _sample_of_gaps(np.diff(self.ticks))
        if not len(sample):
            return None
        median = float(np.median(sample))
        return median if np.mean(np.abs(sample - median) <= median / 4) > 0.5 else None

    @property
    def obs_per_year(self) -> float | None:
        """The rate of a regular, nearly complete record; otherwise None."""
        if self.time_scale == "position" or self.step is None or self.n_off_step or self.n_repeats:
            return None
        n_slots = (int(self.ticks[-1]) - int(self.ticks[0])) // self.step + 1
        if len(self.ticks) / n_slots < _LEAST_SHARE_PRESENT:
            return None
        return self.ticks_per_year / self.step

    def phase(self, obs_per_year: float | None) -> NDArray[np.float64] | None:
        """Give the share of the year that has passed at each row; None if nothing tells."""
        per_year = obs_per_year if self.time_scale == "position" else self.ticks_per_year
        return self.ticks / per_year % 1 if per_year else None

    def describe(self, n_ticks: float) -> str:
        """Put a length of time into words, such as '15 minutes'."""
        seconds = n_ticks / self.ticks_per_second
        units = [("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1)]
        if self.time_scale == "month":
            seconds, units = n_ticks, [("year", 12), ("month", 1)]
        name, size = next((unit for unit in units if seconds >= unit[1]), units[-1])
        count = f"{seconds / size:.3g}"
        return f"{count} {name}{'' if count == '1' else 's'}"

    def month_starts(self, months: Ticks) -> Ticks:
        """Give the tick at which each month, counted from January 1970, starts in local time."""
        if self.time_scale == "month":
            return months
        if self.calendar is not None:
            return model_month_starts(months, self.calendar)
        starts = pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"))
        if self.time_scale == "absolute" and self.zone is not None:
            earlier = np.ones(len(starts), dtype=bool)
            starts = starts.tz_localize(self.zone, ambiguous=earlier, nonexistent="shift_forward")
        return starts.as_unit("s").asi8 * self.ticks_per_second

    def measure(self, length: Length, name: str) -> tuple[Ticks, int]:
        """Give the rows' times and a count of steps or a duration, both in one unit."""
        length = parse_length(length, name)
        if isinstance(length, pd.Timedelta):
            if self.time_scale == "position":
                raise ValueError(
                    f"{name}={str(length)!r} is a duration, but the data have no date index. "
                    f"Give {name} as a number of rows, or index the series by its dates."
                )
            return self.elapsed, round(length.total_seconds() * self.ticks_per_second)
        if self.step is None and length and len(self.ticks) > self.n_repeats + 1:
            raise ValueError(
                f"{name}={length} counts steps, but the dates keep to no regular step. "
                f"Give a duration, such as {name}='3D'."
            )
        return self.ticks, length * (self.step or 1)


def parse_length(length: Any, name: str) -> int | pd.Timedelta:
    """Read an argument that is a count of steps or a duration."""
    parsed = None
    if isinstance(length, str | datetime.timedelta | np.timedelta64):
        parsed = _duration(length)
    elif isinstance(length, numbers.Real) and not isinstance(length, bool):
        parsed = int(float(length)) if float(length).is_integer() and float(length) >= 0 else None
    if parsed is None:
        raise ValueError(
            f"{name} must be a whole number of steps, or a duration such as '3D' or '36h', "
            f"and not negative{', or else the word auto' * (name == 'run_length')}; got {length!r}."
        )
    return parsed


def _duration(length: str | datetime.timedelta | np.timedelta64) -> pd.Timedelta | None:
    if isinstance(length, str):
        # pandas would read a bare "3" as nanoseconds, and "3m" or "3MS", where months are meant, as
        # minutes or milliseconds.
        if not re.search(r"[a-zA-Z:]", length) or re.search(r"\d\s*(?:[mM]|MS)\s*$", length):
            return None
        length = re.sub(r"(?<=[\d ])[dw]\b", lambda unit: unit[0].upper(), length)
        length = re.sub(r"(?<=[\d ])H\b", "h", length)
    try:
        duration = pd.Timedelta(length)
    except ValueError:
        return None
    return duration if duration >= pd.Timedelta(0) else None


def require_every_date(index: pd.DatetimeIndex | pd.PeriodIndex) -> None:
    """Refuse an index in which some rows have no date."""
    if index.hasnans:
        rows = np.flatnonzero(index.isna())
        raise ValueError(
            f"The date is missing (NaT) in {len(rows)} row(s), first at position {rows[0]}. "
            "Mend them, or leave them out with series[series.index.notna()]."
        )


def as_dates(index: pd.DatetimeIndex | pd.PeriodIndex) -> pd.DatetimeIndex:
    """Turn periods into their starts, in a unit in which differences cannot overflow.

    Dates in a model's calendar stay as they are.
    """
    if calendar_of(index) is not None:
        return index
    if isinstance(index, pd.PeriodIndex):
        # Not to_timestamp, which in pandas 2 cannot reach outside the years 1677 to 2262.
        unit = index.freq.rule_code if index.freq.rule_code in _TICKS_PER_SECOND else "s"
        index = pd.DatetimeIndex(index.asfreq(unit, how="start").asi8.view(f"datetime64[{unit}]"))
    if index.unit == "ns" and len(index):
        ticks = index.asi8
        ends = ticks[[0, -1]] if index.is_monotonic_increasing else ticks
        if np.abs(ends).max() > 2**62:
            return index.as_unit("us")
    return index


def _sample_of_gaps(gaps: Ticks) -> Ticks:
    """Pick positive gaps from all along the record, at places no cycle lines up with."""
    if len(gaps) > _GAPS_SAMPLED:
        places = np.arange(_GAPS_SAMPLED) * (np.sqrt(5) - 1) / 2 % 1
        sample = gaps[(places * len(gaps)).astype(np.intp)]
        gaps = sample if sample.any() else gaps
    return gaps[gaps > 0]
