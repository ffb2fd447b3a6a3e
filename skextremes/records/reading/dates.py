"""Turn a column of text into dates, and never guess between two readings."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skextremes.records.reading.spelling import MONTH_NAME, is_missing, option, plain
from skextremes.records.reading.table import Column
from skextremes.records.reading.values import to_number

_ZONE = r"(?<=:\d\d)(\.\d+)?( ?[ap]m)? ?(z|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?|[a-z]{3,4})$"
_YEAR_LAST = r"^(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)\b,?"
_DIGITS_ONLY = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# For each way of counting time: its origin, and the seconds in one unit.
_COUNTS = {"excel": ("1899-12-30", 86400), "excel1904": ("1904-01-01", 86400), "unix": ("1970", 1)}


@dataclass(frozen=True)
class DateOptions:
    """What the user has said about the dates."""

    date_order: str | None = None
    date_format: str | None = None
    first_year: int | None = None


def plain_text(column: Column) -> pd.Series:
    """Give a column's cells as plain text, with the missing ones empty."""
    texts = map(plain, column.cells)
    return pd.Series(
        [text if text[:1].isdigit() or not is_missing(text) else "" for text in texts], dtype=object
    )


def as_numbers(text: pd.Series) -> pd.Series:
    """Read the numbers in a column of years or serial days; NaN for anything else."""
    codes, distinct = pd.factorize(text)
    return pd.Series(np.array([to_number(t.replace(",", "."), ".") for t in distinct])[codes])


def parse_years(column: Column) -> pd.Series:
    """Read years, and labels such as 1923/24 by their first year; NaN for anything else."""
    text = plain_text(column)
    spans = text.str.extract(r"^(\d{4})[-/](\d\d|\d{4})$").astype(float)
    first_years = spans[0].where((spans[1] - spans[0]) % 100 == 1)
    years = as_numbers(text.str.replace(r"^(\d)[, ](\d{3})$", r"\1\2", regex=True))
    return years.where((years % 1 == 0) & (years.abs() < 10**6), first_years)


def parse_dates(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> pd.DatetimeIndex:
    """Read dates, with NaT where a cell is empty or cannot be read."""
    filled = text[text != ""]
    date_format = options.date_format
    if date_format is None and as_numbers(filled.iloc[:5]).notna().all():
        date_format = _format_of_numbers(column, filled)
    if date_format in _COUNTS:
        origin, seconds = _COUNTS[date_format]
        notes.append(f"Dates read as: {'seconds' if seconds == 1 else 'days'} since {origin}")
        elapsed = (as_numbers(text) * seconds).round()
        elapsed = elapsed.where(elapsed.abs() < 2e11)
        return pd.DatetimeIndex(np.datetime64(origin, "s") + elapsed.to_numpy().astype("m8[s]"))

    zones = None
    if "%z" not in (date_format or "") and any(re.search(_ZONE, cell) for cell in column.sample):
        zones = text.str.extract(_ZONE)[2]
        text = text.str.replace(_ZONE, r"\1\2", regex=True)
    # The end of a day is written 24:00 by many loggers.
    day_ends = np.array([" 24:00" in cell or "t24:00" in cell for cell in text])
    if day_ends.any():
        text = text.str.replace(r"(?<=[ t])24:00", "00:00", regex=True)

    if date_format is None:
        dates = _parse_by_look(column, text, options, notes)
    else:
        dates = _parse_with(text, date_format)
        if "%y" in date_format:
            dates = _in_century(column, dates, options.first_year, notes)
    if day_ends.any():
        dates = dates + day_ends.astype("m8[D]").astype("m8[s]")
    return dates if zones is None else _with_offsets(dates, zones, notes)


def _format_of_numbers(column: Column, filled: pd.Series) -> str:
    numbers = as_numbers(filled)
    digits = str(filled.iloc[0])
    if digits.isdigit() and len(digits) in _DIGITS_ONLY and 1700 <= int(digits[:4]) <= 2300:
        return _DIGITS_ONLY[len(digits)]
    # Smaller numbers are more likely a count of days, or years with a fraction.
    if numbers.min() > 2300 and numbers.max() < 80_000:
        return "excel"
    raise ValueError(
        f"{column.cite(filled.index[0])} is a number, not a date. Say how it counts time with "
        f"{option('date_format')}: excel, excel1904, unix or a pattern such as %Y%j. Or set "
        f"{option('date_column', 'none')} to take the rows as undated."
    )


def _parse_with(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    try:
        dates = pd.to_datetime(text.str.upper(), format=date_format, errors="coerce")
        return pd.DatetimeIndex(dates)
    except (ValueError, TypeError, re.error) as error:
        raise ValueError(
            f"The dates cannot be read as {date_format!r} ({str(error).splitlines()[0]}). Write "
            f"them all one way, or set {option('date_format')}."
        ) from None


def _parse_by_look(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> pd.DatetimeIndex:
    """Read all the cells in the manner of the first."""
    first = text[text != ""].iloc[0]
    if re.match(_YEAR_LAST, first):
        return _parse_year_last(column, text, options, notes)
    if re.fullmatch(r"\d{1,2}[-/]\d{4}", first):
        return _parse_with(text.str.replace("/", "-"), "%m-%Y")
    if not re.search(MONTH_NAME, first):
        if not re.match(r"\d{4}-", first):
            text = text.str.replace(
                r"^(\d{4})[/.年] ?(\d\d?)(?:[/.月] ?(\d\d?))?[月日]?", _iso, regex=True
            )
        return _parse_iso(text)

    text = text.where(text.str.contains(MONTH_NAME), "")
    if re.search(r"\d{4}", first):
        # dateutil would fill in a day or a year that a cell lacks.
        n_numbers = text.str.replace(r"\d+:.*", "", regex=True).str.count(r"\d+")
        is_whole = text.str.contains(r"\d{4}") & (n_numbers == n_numbers[text != ""].iloc[0])
        return _parse_with(text.where(is_whole, ""), "mixed")
    # Spreadsheets shorten dates to 31-Jan-24 or Jan-24.
    pattern = ("%d-" if first[0].isdigit() else "") + "%b-%y"
    pattern += ("", "-%H:%M", "-%H:%M:%S")[min(first.count(":"), 2)]
    dates = _parse_with(text.str.replace(r"[/. ]+", "-", regex=True), pattern)
    return _in_century(column, dates, options.first_year, notes)


def _iso(match: re.Match[str]) -> str:
    return "-".join(part.zfill(2) for part in match.groups() if part)


def _parse_iso(text: pd.Series) -> pd.DatetimeIndex:
    # A cell cut short, such as "1987", would otherwise pass for 1 January.
    has_days = re.match(r"\d{4}-?\d\d?-?\d\d|\d{4}-\d\d?-\d", text[text != ""].iloc[0])
    shape = re.compile(r"\d{4}-\d\d?-\d|\d{8}" if has_days else r"\d{4}-\d")
    text = text.where([shape.match(cell) is not None for cell in text], "")
    if any(cell.endswith("m") for cell in text.iloc[:100]):
        return _parse_with(text, "mixed")
    dates = _parse_with(text, "ISO8601")
    if (dates.isna() & (text != "")).any():
        try:
            # pandas 2 stops at the years 1677 and 2262, where a long model run does not.
            return pd.DatetimeIndex(text.str.upper().to_numpy().astype("datetime64[s]"))
        except (ValueError, Warning):
            pass
    return dates


def _parse_year_last(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> pd.DatetimeIndex:
    parts = text.str.extract(_YEAR_LAST + "(.*)")
    first, second = parts[0].astype(float), parts[1].astype(float)
    order = options.date_order
    if order is None:
        if (first > 12).any() and (second > 12).any():
            raise ValueError(
                f"The dates have the day first in {column.cite((first > 12).argmax())} but the "
                f"month first in {column.cite((second > 12).argmax())}. Write them all one way, or "
                f"set {option('date_format')}."
            )
        two_ways = (first != second) & first.notna()
        if max(first.max(), second.max()) <= 12 and two_ways.any():
            raise ValueError(
                f"{column.cite(two_ways.argmax())} may have the day or the month first, and no "
                f"other date settles it. Set {option('date_order', 'dmy')} or mdy."
            )
        order = "mdy" if (second > 12).any() else "dmy"
    notes.append(f"Dates read as: {'day' if order == 'dmy' else 'month'} first")

    day, month = (parts[0], parts[1]) if order == "dmy" else (parts[1], parts[0])
    is_short = parts[2].str.len() == 2
    year = parts[2].where(~is_short, "20" + parts[2])
    dates = _parse_iso(
        (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[3]).fillna("")
    )
    if not is_short.any():
        return dates
    if not is_short[parts[2].notna()].all():
        raise ValueError(
            f"{column.cite(is_short.argmax())} has a two-digit year where other dates have four. "
            "Write its year in full."
        )
    return _in_century(column, dates, options.first_year, notes)


def _in_century(
    column: Column, dates: pd.DatetimeIndex, first_year: int | None, notes: list[str]
) -> pd.DatetimeIndex:
    """Move dates with two-digit years into the hundred years from `first_year`."""
    if dates.isna().all():
        return dates
    if first_year is None:
        raise ValueError(
            f"{column.cite(dates.notna().argmax())} has a two-digit year. Give the record's "
            f"earliest year in full with {option('first_year')}."
        )
    years = dates.year.to_numpy(dtype=float)
    shifts = first_year + (years - first_year) % 100 - years
    if np.nanmin(years + shifts) != first_year:
        raise ValueError(
            f"No date falls in the first year given, {first_year}. Correct it; or, if the year "
            f"comes first in these dates, set {option('date_format', '%y/%m/%d')}."
        )
    moved = dates.as_unit("s").to_series(index=range(len(dates)))
    for shift in np.unique(shifts[~np.isnan(shifts)]):
        moved[shifts == shift] += pd.DateOffset(years=int(shift))
    notes.append(f"Two-digit years: from {first_year}")
    return pd.DatetimeIndex(moved)


def _with_offsets(dates: pd.DatetimeIndex, zones: pd.Series, notes: list[str]) -> pd.DatetimeIndex:
    """Keep the local calendar, and the true spacing of readings across a clock change."""
    parts = zones.str.extract(r"([-+])(\d\d):?(\d\d)?")
    minutes = parts[1].astype(float) * 60 + parts[2].astype(float).fillna(0)
    minutes = minutes.where(parts[0] != "-", -minutes).mask(zones.isin(["z", "utc", "gmt"]), 0)
    known = dates.notna()
    distinct = dates[known].unique().sort_values()
    is_daily = len(distinct) < 2 or (distinct[1:] - distinct[:-1]).median() >= pd.Timedelta("23h")
    if is_daily or minutes[known].isna().any() or minutes[known].nunique() == 1:
        names = ", ".join(sorted(zones.dropna().unique())).upper()
        notes.append(f"Times: taken as written, in {names}")
        return dates
    # The offset in force at New Year leaves every reading in its own calendar year.
    day = dates.day_of_year.to_numpy(dtype=float)
    standard = minutes.iloc[np.nanargmin(np.minimum(day, 366 - day))]
    notes.append(f"Times: offsets vary, so all are moved to UTC{standard / 60:+g}")
    return dates + ((standard - minutes).fillna(0) * 60).to_numpy().astype("m8[s]")
