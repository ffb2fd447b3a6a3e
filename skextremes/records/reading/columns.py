"""Decide which columns hold the time, and which the values."""

import calendar
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skextremes.records.reading.dates import (
    DateOptions,
    as_numbers,
    parse_dates,
    parse_years,
    plain_text,
)
from skextremes.records.reading.spelling import (
    DATE,
    MARKED_NUMBER,
    NUMBER,
    TIME_OF_DAY,
    option,
    plain,
    quoted,
)
from skextremes.records.reading.table import Column, time_role

_PARTS = ("year", "month", "day", "hour", "minute")
_MONTH_NUMBERS = {calendar.month_abbr[month].lower(): month for month in range(1, 13)}
_YEAR = re.compile(r"[12]\d{3}(?:[.,]0+|[-/]\d\d|[-/]\d{4})?|[12]\.\d+e\+?0*3")
_COMPACT_DATE = re.compile(r"(?:1[7-9]|2[0-2])\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){0,3}")


@dataclass(frozen=True)
class Times:
    """The dates or years of the rows, missing where they cannot be read."""

    index: pd.Index
    #: The columns they come from, and their cells joined.
    sources: list[Column]
    joined: Column


def pick(columns: list[Column], wanted: str | int) -> Column:
    """Find a column by its name, in any letter case, or by its number from 1."""

    def folded(name: str) -> str:
        return re.sub(r"[\s_]+", " ", plain(name))

    name = str(wanted)
    for found in (
        [c for c in columns if c.name == wanted],
        [c for c in columns if folded(c.name) == folded(name) and isinstance(wanted, str)],
        [c for c in columns if str(c.number) == name],
        [c for c in columns if folded(name) in map(folded, c.aliases)],
    ):
        if len(found) > 1:
            numbers = [column.number for column in found]
            raise ValueError(f"Columns {numbers} are all named {wanted!r}. Give one's number.")
        if found:
            return found[0]
    raise ValueError(f"There is no column {wanted!r}. The columns are {_listed(columns)}.")


def find_times(
    columns: list[Column], wanted: str | int | None, options: DateOptions, notes: list[str]
) -> Times | None:
    """Read the time of each row from a date column, or from columns of year, month and day."""
    if str(wanted).lower() == "none" and wanted is not None:
        return None
    columns = [column for column in columns if column.sample]
    parts = _date_parts(columns)
    if wanted is not None:
        main = pick(columns, wanted)
    else:
        dated = [c for c in columns if c.mostly(DATE) and time_role(c.name) != "year"]
        dated = dated or [c for c in columns if time_role(c.name) == "date"]
        if len(dated) > 1:
            raise ValueError(
                f"The columns {_listed(dated)} all hold dates. Choose with {option('date_column')}."
            )
        if not dated and "month" in parts:
            return _from_parts(parts, columns, options, notes)
        if not dated and "year" in parts and (day := _day_of_year(columns)):
            return _from_day_of_year(parts["year"], day, columns, notes)
        dated = dated or list(parts.values()) or [c for c in columns if _tells_time(c, columns)]
        if not dated:
            return None
        main = dated[0]

    if options.date_format is None and (time_role(main.name) == "year" or main.mostly(_YEAR)):
        years = parse_years(main)
        if time_role(main.name) == "year" or years.notna().mean() > 0.5:
            return Times(pd.Index(years), [main], main)
    return _with_time_of_day([main], plain_text(main), columns, options, notes)


def find_values(columns: list[Column], times: Times | None, notes: list[str]) -> Column:
    """Find the one column of measurements."""
    used = [] if times is None else [column.number for column in times.sources]
    others = [column for column in columns if column.number not in used]
    numeric = [
        column
        for column in others
        if column.mostly(NUMBER, MARKED_NUMBER)
        and not column.mostly(DATE, TIME_OF_DAY)
        and time_role(column.name) not in ("date", "day of year", *_PARTS)
    ]
    measured = [column for column in numeric if not _is_label(column)] or numeric
    if not measured:
        raise ValueError(
            f"No column holds measurements; the columns are {_listed(columns)}. If one does, name "
            f"it with {option('column')}."
        )
    if len(measured) > 1:
        is_wide = len(measured) >= 12
        raise ValueError(
            f"The columns {_listed(measured)} all hold numbers. Choose one, as with "
            f"{option('column', measured[-1].name)}."
            + (" If one series runs across them, reshape it to one value a row." if is_wide else "")
        )
    if unused := [column for column in others if column is not measured[0]]:
        notes.append(f"Columns not used: {_listed(unused)}")
    return measured[0]


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - 20} more" if len(columns) > 20 else ""
    return ", ".join(quoted(column.name) for column in columns[:20]) + more


def _is_label(column: Column) -> bool:
    """Tell a row number or a station's code from a measurement."""
    if len(column.cells) < 3 or not column.cells[0].isdecimal():
        return False
    if (column.cells == column.cells[0]).all():
        return True
    return column.cells[0] in ("0", "1") and bool(
        (np.diff(as_numbers(plain_text(column))) == 1).all()
    )


def _tells_time(column: Column, columns: list[Column]) -> bool:
    """Recognise years, or dates such as 19230131, under a name that does not say so."""
    if len(columns) == 1 or column.mostly(TIME_OF_DAY):
        return False
    if time_role(column.name) == "time" or column.mostly(_COMPACT_DATE):
        return True
    if not column.mostly(_YEAR):
        return False
    return "year" in plain(column.name) or (parse_years(column).diff().abs() == 1).mean() > 0.5


def _date_parts(columns: list[Column]) -> dict[str, Column]:
    """Find the columns of year, month, day, ..., as far as they go without a break."""
    parts: dict[str, Column] = {}
    # "mm" and "min" also head millimetres and minima, so they count only in their place.
    short_names = {"month": ("mm",), "minute": ("mm", "mn", "min", "mi")}
    for part in _PARTS:
        found = [column for column in columns if time_role(column.name) == part]
        if not found and parts:
            after = list(parts.values())[-1].number + 1
            found = [
                column
                for column in columns[:-1]
                if column.number == after
                and plain(column.name) in short_names.get(part, ())
                and all(text.isdecimal() and int(text) < 60 for text in column.sample)
            ]
        if not found:
            break
        parts[part] = found[0]
    return parts


def _from_parts(
    parts: dict[str, Column], columns: list[Column], options: DateOptions, notes: list[str]
) -> Times:
    def digits(part: str, width: int, default: str) -> pd.Series | str:
        if part not in parts:
            return default
        text = plain_text(parts[part])
        numbers = as_numbers(text).fillna(text.str[:3].map(_MONTH_NUMBERS))
        return numbers.map(lambda n: f"{n:0{width}.0f}" if n % 1 == 0 else "?").astype(object)

    is_short = all(len(text) == 2 for text in parts["year"].sample)
    text = digits("year", 2 if is_short else 4, "") + "-" + digits("month", 2, "")
    text += "-" + digits("day", 2, "01")
    if "hour" in parts:
        text += " " + digits("hour", 2, "") + ":" + digits("minute", 2, "00")
    pattern = "%y-%m-%d" + (" %H:%M" if "hour" in parts else "") if is_short else None
    options = replace(options, date_format=pattern)
    return _with_time_of_day(list(parts.values()), text, columns, options, notes)


def _day_of_year(columns: list[Column]) -> Column | None:
    for column in columns:
        role = time_role(column.name)
        if role == "day of year" or (role == "day" and as_numbers(plain_text(column)).max() > 31):
            return column
    return None


def _from_day_of_year(year: Column, day: Column, columns: list[Column], notes: list[str]) -> Times:
    years, days = parse_years(year), as_numbers(plain_text(day))
    is_known = years.notna() & (days % 1 == 0) & days.between(1, 366)
    new_years = (years.where(is_known) - 1970).to_numpy().astype("m8[Y]") + np.datetime64("1970")
    dates = new_years + (days.where(is_known) - 1).to_numpy().astype("m8[D]")
    # Day 366 of a common year is an error, not the next New Year's Day.
    text = pd.Series(np.datetime_as_string(dates), dtype=object)
    text = text.where(dates.astype("M8[Y]") == new_years, "")
    if not is_known.any():
        raise ValueError(f"{day.cite(0)} is not a day of the year, from 1 to 366.")
    notes.append("Dates read as: year, and day from 1 January")
    return _with_time_of_day([year, day], text, columns, DateOptions(), notes)


def _with_time_of_day(
    sources: list[Column],
    text: pd.Series,
    columns: list[Column],
    options: DateOptions,
    notes: list[str],
) -> Times:
    """Parse dates, together with the hour if that has a column of its own."""
    dates = parse_dates(_joined(sources), text, options, notes)
    clocks = [column for column in columns if column.mostly(TIME_OF_DAY)]
    hours = [column for column in columns if time_role(column.name) == "hour"]
    known = dates[dates.notna()]
    if len(clocks or hours) == 1 and len(sources) <= 3 and (known == known.normalize()).all():
        sources = [*sources, (clocks or hours)[0]]
        clock = plain_text(sources[-1]) + ("" if clocks else ":00")
        # A list of peaks often lacks the time of the early ones.
        clock = clock.mask(clock.isin(["", ":00"]), "00:00")
        text = pd.Series(np.datetime_as_string(dates.tz_localize(None), "D")) + " " + clock
        timed = replace(_joined(sources), cells=text.to_numpy(dtype=object))
        dates = parse_dates(timed, text.astype(object), DateOptions(), notes)
    return Times(dates, sources, _joined(sources))


def _joined(sources: list[Column]) -> Column:
    cells = sources[0].cells
    for column in sources[1:]:
        cells = cells + " " + column.cells
    return replace(sources[0], name=" + ".join(column.name for column in sources), cells=cells)
