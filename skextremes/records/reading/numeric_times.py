"""Times that are written as numbers: years, decimal years, and counts of days or seconds."""

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.records.reading.column import Column
from skextremes.records.reading.dates import plain_text
from skextremes.records.reading.spelling import option
from skextremes.records.reading.values import numbers_in

#: For each way of counting time: its origin, and the seconds in one unit.
COUNTS = {"excel": ("1899-12-30", 86400), "excel1904": ("1904-01-01", 86400), "unix": ("1970", 1)}
# The years that a number with a fraction is taken for. Larger ones are more likely serial days.
_YEARS = (1000, 2300)


def parse_years(column: Column) -> pd.Series:
    """Read years, and labels such as 1923/24 by their first year; NaN for anything else."""
    text = plain_text(column.distinct.texts())
    spans = text.str.extract(r"^(\d{4})[-/](\d\d|\d{4})$").astype(float)
    first_years = spans[0].where((spans[1] - spans[0]) % 100 == 1)
    text = text.str.replace(r"^(\d)[, ](\d{3})$", r"\1\2", regex=True).str.replace(",", ".")
    years = pd.to_numeric(text.where(text.str.fullmatch(r"[-+\d.e]+")), errors="coerce")
    years = years.where((years % 1 == 0) & (years.abs() < 10**6), first_years)
    return pd.Series(years.to_numpy(dtype=float)[column.codes])


def holds_decimal_years(column: Column) -> bool:
    """Tell whether most cells are years, and some have a fraction."""
    numbers = numbers_in(column.take(np.arange(0, len(column), len(column) // 997 + 1)))
    years = numbers[(numbers >= _YEARS[0]) & (numbers <= _YEARS[1])]
    return len(years) > len(numbers) / 2 and int(np.count_nonzero(years % 1)) > len(years) / 3


def from_decimal_years(column: Column, notes: list[str]) -> pd.Index:
    """Read 1990.0417 as January 1990, to the precision that the record's step shows."""
    numbers = numbers_in(column)
    numbers[~((numbers >= _YEARS[0]) & (numbers <= _YEARS[1]))] = np.nan
    years = np.floor(numbers)
    shares = numbers - years
    known = shares[~np.isnan(shares)]
    if len(known) > 1 and np.ptp(known) < 1e-6:
        notes.append("Dates read as: years, without their fraction")
        return pd.Index(years)

    def are_whole(counts: FloatArray, slack: float) -> bool:
        return bool((np.abs(counts - counts.round()) < slack).all())

    starts = (years - 1970).astype("m8[Y]") + np.datetime64("1970")
    if are_whole(100 * known, 1e-6) and known.min() > 0.005 and known.max() < 0.125:
        how, months = "year.month", (100 * shares).round() - 1
    elif are_whole(12 * known - 0.5, 0.07):
        how, months = "decimal years, at the middle of each month", np.floor(12 * shares)
    elif are_whole(12 * known, 0.07):
        how, months = "decimal years, at the start of each month", (12 * shares).round()
    else:
        notes.append("Dates read as: decimal years")
        return _within_years(starts, shares)
    notes.append(f"Dates read as: {how}")
    return pd.DatetimeIndex((starts + months.astype("m8[M]")).astype("M8[s]"))


def _within_years(starts: np.ndarray, shares: FloatArray) -> pd.DatetimeIndex:
    """Add shares of a year, rounded so that a regular record stays regular."""
    first, last = starts.astype("M8[s]"), (starts + np.timedelta64(1, "Y")).astype("M8[s]")
    seconds = shares * (last - first).astype(float)
    gaps = np.diff(np.unique((first.astype(float) + seconds)[~np.isnan(seconds)]))
    gap = np.median(gaps) if len(gaps) else np.inf
    unit = next((size for size in (86400, 3600, 600, 60) if gap > 0.7 * size), 1)
    counts = seconds / unit
    # Times may mark the start of each day, or its middle.
    at_start = np.nanmean(np.cos(2 * np.pi * counts)) > 0.5
    counts = counts.round() if at_start else np.floor(counts)
    return pd.DatetimeIndex(first + (counts * unit).astype("m8[s]"))


def count_of(column: Column) -> str:
    """Tell how a column of numbers counts time, or ask."""
    numbers = numbers_in(column)
    if np.nanmin(numbers) > _YEARS[1] and np.nanmax(numbers) < 80_000:
        return "excel"
    raise ValueError(
        f"{column.cite(np.isnan(numbers).argmin())} is a number, not a date. Say how it counts "
        f"time with {option('date_format')}: excel, excel1904, unix or a pattern such as %Y%j. Or "
        f"set {option('date_column', 'none')} to take the rows as undated."
    )


def from_counts(column: Column, count: str, notes: list[str]) -> pd.DatetimeIndex:
    """Read days or seconds since the origin of one of the `COUNTS`."""
    origin, seconds = COUNTS[count]
    notes.append(f"Dates read as: {'seconds' if seconds == 1 else 'days'} since {origin}")
    elapsed = numbers_in(column)
    elapsed[np.abs(elapsed) >= 2e11 / seconds] = np.nan
    return pd.DatetimeIndex(
        np.datetime64(origin, "s") + (elapsed * seconds).round().astype("m8[s]")
    )
