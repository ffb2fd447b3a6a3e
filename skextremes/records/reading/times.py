"""Decide which columns hold the time of each row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.records.reading.column import (
    Column,
    distinct_rows,
    first_rows,
    joined,
    listed,
    pack,
    pick,
)
from skextremes.records.reading.dates import DateOptions, parse_dates, plain_text
from skextremes.records.reading.months import MONTH_OF_NAME
from skextremes.records.reading.numeric_times import (
    COUNTS,
    count_of,
    from_counts,
    from_decimal_years,
    holds_decimal_years,
    parse_years,
)
from skextremes.records.reading.spelling import (
    DATE,
    NUMBER,
    TIME_OF_DAY,
    VAGUE_NAME,
    YEAR,
    names_a_place,
    option,
    plain,
    time_role,
)
from skextremes.records.reading.stamps import add_clock, parse_stamps
from skextremes.records.reading.values import numbers_in, require_saved_values

# The parts of a date, and the range of each.
_PARTS = {"year": (0, 9999), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
_CENTURY = r"(?:1[7-9]|2[0-2])\d\d"
_COMPACT_DATE = re.compile(rf"{_CENTURY}(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){{0,3}}")
_COMPACT_MONTH = re.compile(rf"{_CENTURY}m?(?:0[1-9]|1[0-2])")
_DIGITS = re.compile(r"(?:1[7-9]|2[0-3])\d\d(?:\d\d){1,5}")


@dataclass(frozen=True)
class Times:
    """The dates or years of the rows, missing where they cannot be read."""

    index: pd.Index
    #: The columns they come from.
    sources: list[Column]

    @property
    def name(self) -> str:
        """The names of those columns."""
        return " + ".join(column.name for column in self.sources)

    def cite(self, row: int | np.integer) -> str:
        """Point a message at the cells of one time."""
        return joined(self.sources, np.array([row])).cite(0)


def find_times(
    columns: list[Column],
    wanted: str | int | None,
    options: DateOptions,
    notes: list[str],
    *,
    years_may_repeat: bool = False,
) -> Times | None:
    """Read the time of each row from a date column, or from columns of year, month and day."""
    columns = [column for column in columns if column.sample]
    if wanted is not None:
        return read_times(pick(columns, wanted), columns, options, notes)
    dated = [c for c in columns if c.mostly(DATE) and time_role(c.name) != "year"]
    dated = dated or [c for c in columns if time_role(c.name) == "date"]
    refuse_several_dates(dated)
    if not dated:
        parts = _named_parts(columns)
        if "month" not in parts and "year" in parts and (day := _day_of_year(columns)):
            parts["day of year"] = day
        elif not (parts and years_may_repeat):
            parts = _with_unnamed_parts(parts, columns)
        if len(parts) > 1 and not holds_decimal_years(parts["year"]):
            return _from_parts(parts, columns, options, notes)
        dated = list(parts.values()) or [c for c in columns if _tells_time(c, columns)]
    return read_times(dated[0], columns, options, notes) if dated else None


def refuse_several_dates(dated: list[Column]) -> None:
    """Ask which column to take, if more than one holds dates."""
    if len(dated) > 1:
        raise ValueError(
            f"The columns {listed(dated)} all hold dates. Choose with {option('date_column')}."
        )


def read_times(
    main: Column, columns: list[Column], options: DateOptions, notes: list[str]
) -> Times:
    """Read a column of dates or years, with the time of day if one of the others holds that."""
    require_saved_values(main)
    count = options.date_format if options.date_format in COUNTS else None
    if options.date_format is None:
        is_numeric = main.mostly(NUMBER)
        if time_role(main.name) == "year" or main.mostly(YEAR):
            years = parse_years(main)
            has_dates = any(DATE.fullmatch(t) and not YEAR.fullmatch(t) for t in main.sample)
            is_years = time_role(main.name) == "year" or years.notna().mean() > 0.5
            if years.notna().all() or (
                is_years and not has_dates and not holds_decimal_years(main)
            ):
                return Times(pd.Index(years), [main])
        if is_numeric and holds_decimal_years(main):
            return Times(from_decimal_years(main, notes), [main])
        if is_numeric and not main.mostly(_DIGITS, YEAR, DATE):
            # A program that met a gap may have written 19230131 as 19230131.0.
            digits = replace(main, cells=np.strings.replace(main.cells, b".0", b""))
            if digits.mostly(_COMPACT_DATE):
                return read_times(digits, columns, options, notes)
            count = count_of(main)
    dates = from_counts(main, count, notes) if count else parse_stamps(main, options, notes)
    return with_time_of_day(dates, [main], columns, notes)


def _tells_time(column: Column, columns: list[Column]) -> bool:
    """Recognise years, or dates such as 19230131, under a name that does not say so."""
    if column.mostly(TIME_OF_DAY):
        return False
    # A lone column may be the values themselves, so it needs stronger evidence.
    is_alone = len(columns) == 1
    if column.mostly(_COMPACT_DATE):
        return not is_alone or _is_in_order(column.cells)
    if time_role(column.name) == "time" and not is_alone:
        return True
    if column.mostly(_COMPACT_MONTH):
        return len(set(column.sample)) > 2 and _is_in_order(column.cells)
    if not is_alone and column.mostly(YEAR):
        steps = parse_years(column).diff().abs()
        return "year" in plain(column.name) or (steps == 1).mean() > 0.5
    if not (column.mostly(NUMBER) and holds_decimal_years(column)):
        return False
    if re.search("year|date|time", plain(column.name)) and not is_alone:
        return True
    # A water level of about 2000 m rises and falls, and never by equal steps.
    steps = np.diff(numbers_in(column))
    usual = float(np.nanmedian(steps)) if len(steps) > 4 and not np.isnan(steps).all() else 0
    is_calendar = np.isclose(abs(usual) * np.array([12, 365.25]), 1, rtol=0.05).any()
    is_vague = VAGUE_NAME.fullmatch(plain(column.name)) or re.search(
        "year|time", plain(column.name)
    )
    is_likely = is_calendar or (is_vague and 0 < abs(usual) <= 1)
    return bool(is_likely and np.mean(np.abs(steps - usual) < abs(usual) / 2) > 0.8)


def _is_in_order(values: np.ndarray) -> bool:
    rises, falls = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    return bool(min(rises, falls) <= 0.1 * max(rises, falls))


def _named_parts(columns: list[Column]) -> dict[str, Column]:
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
        if not found and list(parts) == ["year"]:
            found = [c for c in columns if all(t.rstrip(".") in MONTH_OF_NAME for t in c.sample)]
            found = found if found and len(parts["year"].distinct) < len(found[0]) else []
        if not found:
            break
        parts[part] = found[0]
    return parts


def _with_unnamed_parts(named: dict[str, Column], columns: list[Column]) -> dict[str, Column]:
    """Take the columns after the years for month, day, ..., if that puts the rows in order."""
    years = [
        c
        for c in columns
        if c.mostly(YEAR) and parse_years(c.distinct).between(1700, 2299).mean() > 0.5
    ]
    parts = dict(named) or dict(zip(["year"], years, strict=False))
    if not parts or "minute" in parts:
        return named
    moment = np.zeros(len(columns[0]))
    for part, column in parts.items():
        moment = 400 * moment + _part_numbers(part, column)
    by_number = {column.number: column for column in columns}
    for part in list(_PARTS)[len(parts) :]:
        following = by_number.get(list(parts.values())[-1].number + 1)
        if _is_unique(moment) or following is None:
            break
        if names_a_place(following.name) or plain(following.name) in ("r", "rank"):
            break
        numbers, (least, most) = numbers_in(following), _PARTS[part]
        if part == "month" and np.mean(numbers > 12) > 0.1:
            part, most = "day of year", 366
        fits = (numbers >= least) & (numbers <= most) & (numbers % 1 == 0)
        if fits.mean() < 0.9 or not _is_in_order(400 * moment + numbers):
            break
        parts[part], moment = following, 400 * moment + numbers
        if part == "day of year":
            break
    # A number within each year may be a rank or a site, unless it runs as long as a calendar.
    if len(parts) == 2 > len(named):
        (part, last), n_years = list(parts.items())[1], len(parts["year"].distinct)
        if np.nanmax(numbers_in(last)) < (12 if part == "month" else 300) and n_years > 1:
            return named
    return parts if len(parts) > 1 else named


def _is_unique(moments: FloatArray) -> bool:
    return bool(np.mean(moments[1:] == moments[:-1]) < 0.1) if len(moments) > 1 else True


def _day_of_year(columns: list[Column]) -> Column | None:
    for column in columns:
        role = time_role(column.name)
        if role == "day of year" or (role == "day" and (numbers_in(column) > 31).any()):
            return column
    return None


def _part_numbers(part: str, column: Column) -> FloatArray:
    numbers = numbers_in(column.distinct)
    if part == "month":
        names = plain_text(column.distinct.texts()).str.rstrip(".").map(MONTH_OF_NAME)
        numbers = np.where(np.isnan(numbers), names.to_numpy(dtype=float), numbers)
    return numbers[column.codes]


def _from_parts(
    parts: dict[str, Column], columns: list[Column], options: DateOptions, notes: list[str]
) -> Times:
    def digits(among: list[str], widths: list[int], joint: str) -> tuple[pd.Series, np.ndarray]:
        """Write each distinct combination of these parts once."""
        codes, firsts = distinct_rows(*(parts[part].codes for part in among))
        numbers = np.array([_part_numbers(part, parts[part].take(firsts)) for part in among])
        is_whole = ((numbers % 1 == 0) & (np.abs(numbers) < 10**6)).all(axis=0)
        pattern = joint.join(f"%0{width}d" for width in widths[: len(among)])
        rows = zip(*np.where(is_whole, numbers, 0).astype(int).tolist(), strict=True)
        texts = np.where(is_whole, [pattern % row for row in rows], "?").tolist()
        return pd.Series(texts, dtype=object), codes

    for column in parts.values():
        require_saved_values(column)
    if len(_named_parts(columns)) < len(parts) and "day of year" not in parts:
        notes.append(f"Dates read as: {', '.join(parts)}")
    if "day of year" in parts:
        dates = _from_day_of_year(parts["year"], parts["day of year"], notes)
        return with_time_of_day(dates, list(parts.values()), columns, notes)

    parts = _in_calendar_years(parts, notes)
    of_day, of_clock = list(parts)[:3], list(parts)[3:]
    is_short = all(len(text) == 2 for text in parts["year"].sample)
    text, codes = digits(of_day, [2 if is_short else 4, 2, 2], "-")
    firsts = first_rows(codes)
    options = replace(options, date_format="%y-%m-%d" if is_short else None)
    text += "" if "day" in parts else "-01"
    dates = parse_dates(joined([parts[p] for p in of_day], firsts), text, options, notes)[0][codes]
    if not of_clock or parts["hour"].mostly(TIME_OF_DAY):
        return with_time_of_day(dates, [parts[p] for p in of_day], columns, notes)
    text, codes = digits(of_clock, [2, 2], ":")
    clock = replace(parts["hour"], cells=pack(text.replace("?", "x"))[codes])
    return Times(add_clock(dates, clock, notes), list(parts.values()))


def _in_calendar_years(parts: dict[str, Column], notes: list[str]) -> dict[str, Column]:
    """Move the months of water years, known by December coming before January, to their own."""
    years, months = numbers_in(parts["year"]), _part_numbers("month", parts["month"])
    turns = np.flatnonzero((months[:-1] == 12) & (months[1:] == 1))
    openings = np.flatnonzero(np.diff(years) == 1) + 1
    if not (len(turns) and len(openings) and (years[turns] == years[turns + 1]).all()):
        return parts
    first = np.median(months[openings])
    if first < 2 or np.mean(months[openings] - months[openings - 1] == 1) < 0.8:
        return parts
    # Most agencies name a water year after its end, and only a leap day can show otherwise.
    leap_days = (months == 2) & (numbers_in(parts["day"]) == 29 if "day" in parts else False)
    by_start = bool(leap_days.any() and (years[leap_days] % 4 == 3).all())
    notes.append(
        f"Dates read as: water years from month {first:g}, each taken to be named after its "
        f"{'start' if by_start else 'end'}"
    )
    years = years - (months >= first) + by_start
    cells = np.where(np.isnan(years), b"", np.nan_to_num(years).astype(int).astype("S"))
    return parts | {"year": replace(parts["year"], cells=cells)}


def _from_day_of_year(year: Column, day: Column, notes: list[str]) -> pd.DatetimeIndex:
    years, days = parse_years(year).to_numpy(), numbers_in(day)
    is_known = ~np.isnan(years) & (days % 1 == 0) & (days >= 1) & (days <= 366)
    if not is_known.any():
        raise ValueError(f"{day.cite(0)} is not a day of the year, from 1 to 366.")
    new_years = np.where(is_known, years - 1970, np.nan).astype("m8[Y]") + np.datetime64("1970")
    dates = new_years + np.where(is_known, days - 1, np.nan).astype("m8[D]")
    # Day 366 of a common year is an error, not the next New Year's Day.
    dates[dates.astype("M8[Y]") != new_years] = np.datetime64("NaT", "D")
    notes.append("Dates read as: year, and day from 1 January")
    return pd.DatetimeIndex(dates.astype("M8[s]"))


def with_time_of_day(
    dates: pd.DatetimeIndex, sources: list[Column], columns: list[Column], notes: list[str]
) -> Times:
    """Add the time of day, if that has a column of its own."""
    clocks = [column for column in columns if column.mostly(TIME_OF_DAY)]
    clocks = clocks or [column for column in columns if time_role(column.name) == "hour"]
    if len(clocks) != 1 or (dates.notna() & (dates != dates.normalize())).any():
        return Times(dates, sources)
    require_saved_values(clocks[0])
    return Times(add_clock(dates, clocks[0], notes), [*sources, clocks[0]])
