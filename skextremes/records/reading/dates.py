"""Turn a column of text into dates, and never guess between two readings."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.reading.column import Column
from skextremes.records.reading.months import ENGLISH_MONTH, MONTH_OF_NAME, in_english
from skextremes.records.reading.spelling import is_missing, option, plain

_ZONE = r"(?<=:\d\d)(\.\d+)?( ?[ap]m)? ?(z|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?|[a-z]{3,4})$"
_YEAR_FIRST = re.compile(r"^(\d{4})[/.年m] ?(\d\d?)(?:[/.月] ?(\d\d?))?[月日]?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)\b,?(.*)")
_PARTIAL = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})(?:[-/](?P<month>\d\d?)(?:[-/]0?0)?)?",
        r"(?P<year>\d{4})(?P<month>\d\d)00",
        r"(?:0?0[-/.])?(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<month>\d\d?)/0?0/(?P<year>\d{4})",
        rf"(?P<month>{ENGLISH_MONTH})[-/ ](?P<year>\d{{4}})",
    )
]
# Among dates that lie closer than this, one without its day or month has been cut short.
_SPARSE = np.timedelta64(90, "D")
_MOST_FLOODS = 2000


@dataclass(frozen=True)
class DateOptions:
    """What the user has said about the dates."""

    date_order: str | None = None
    date_format: str | None = None
    first_year: int | None = None


def plain_text(cells: list[str]) -> pd.Series:
    """Give cells as plain text, with the missing ones empty."""
    joined = "\0".join(cells)
    texts = joined.lower().split("\0") if joined.isascii() and cells else list(map(plain, cells))
    if re.search(r"\0\D", f"\0{joined}"):
        texts = [text if text[:1].isdigit() or not is_missing(text) else "" for text in texts]
    return pd.Series(texts, dtype=object)


def parse_dates(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> tuple[pd.DatetimeIndex, pd.Series | None]:
    """Read dates, with NaT where a cell is empty or cannot be read, and any time zones."""
    date_format, zones = options.date_format, None
    joined = "\n".join(text.tolist())
    if "%z" not in (date_format or "") and ":" in joined and re.search(_ZONE, joined, re.MULTILINE):
        zones = text.str.extract(_ZONE)[2]
        text = text.str.replace(_ZONE, r"\1\2", regex=True)
    # The end of a day is written 24:00 by many loggers.
    day_ends = text.str.contains("[ t]24:00").to_numpy(bool) if "24:00" in joined else None
    if day_ends is not None:
        text = text.str.replace(r"(?<=[ t])24:00", "00:00", regex=True)

    if date_format is not None:
        dates = _parse_with(text, date_format)
        if "%y" in date_format:
            dates = _in_century(column, dates, options.first_year, notes)
    else:
        if re.search(r"[^\W\d_]{3}", joined[:10_000]):
            text = text.map(in_english).astype(object)
        dates = _parse_whole_and_partial(column, text, options, notes)
    if day_ends is not None:
        dates = dates + day_ends.astype("m8[D]").astype("m8[s]")
    return dates, zones


def _parse_whole_and_partial(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> pd.DatetimeIndex:
    """Read dates among which, in a list of floods, some may lack their day or month."""
    if len(text) > _MOST_FLOODS:
        return _parse_by_look(column, text, options, notes)
    partial = {row: date for row, cell in enumerate(text) if (date := _partial_date(cell))}
    n_filled = np.count_nonzero(text.to_numpy() != "")
    is_monthly = len(partial) == n_filled and all(
        month and len(re.findall(r"\d+", text[row])) < 3 for row, (_, month) in partial.items()
    )
    if not partial or is_monthly:
        return _parse_by_look(column, text, options, notes)
    rows = list(partial)
    dates = np.full(len(text), np.datetime64("NaT", "s"))
    if len(rows) < n_filled:
        whole = _parse_by_look(column, text.mask(text.index.isin(rows), ""), options, notes)
        dates = whole.as_unit("s").to_numpy().copy()
    filled = dates.copy()
    filled[rows] = [f"{year}-{month or 1:02}" for year, month in partial.values()]
    gaps = np.diff(np.unique(filled[~np.isnat(filled)]))
    is_sparse = len(gaps) and 2 * np.count_nonzero(gaps >= _SPARSE) > len(gaps)
    if not (is_sparse or (len(rows) == n_filled and all(m for _, m in partial.values()))):
        return pd.DatetimeIndex(dates)
    notes.append(
        f"Partial dates: {len(rows):,}, such as {column.cite(rows[0])}, placed at the start of "
        "their month or year"
    )
    return pd.DatetimeIndex(filled)


def _partial_date(cell: str) -> tuple[str, int] | None:
    """Return the year and the month, 0 if unknown, of a date that has no day."""
    for pattern in _PARTIAL:
        if match := pattern.fullmatch(cell):
            name = match["month"] or "0"
            month = int(name) if name.isdecimal() else MONTH_OF_NAME[name]
            return (match["year"], month) if month <= 12 else None
    return None


def _parse_with(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    try:
        cells = np.array(list(map(str.upper, text.tolist())), dtype=object)
        return pd.to_datetime(cells, format=date_format, errors="coerce", cache=False)
    except (ValueError, TypeError, re.error) as error:
        raise ValueError(
            f"The dates cannot be read as {date_format!r} ({str(error).splitlines()[0]}). Write "
            f"them all one way, or set {option('date_format')}."
        ) from None


def _parse_by_look(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> pd.DatetimeIndex:
    """Read all the cells in the manner of the first."""
    first = next(filter(None, text), "")
    if re.match(r"1[0-8]\d\d-", first) and _YEAR_LAST.match(next(filter(None, text[::-1]))):
        # A spreadsheet rewrites dates in its own manner, but leaves those before 1900 as text.
        is_early = text.str.match(r"1[0-8]\d\d-")
        dates = _parse_year_last(column, text.mask(is_early, ""), options, notes).as_unit("s")
        return dates.where(~is_early, _parse_iso(text.where(is_early, "")).as_unit("s"))
    if _YEAR_LAST.match(first):
        return _parse_year_last(column, text, options, notes)
    if re.fullmatch(r"\d{1,2}[-/]\d{4}", first):
        return _parse_with(text.str.replace("/", "-"), "%m-%Y")
    if not re.search(ENGLISH_MONTH, first):
        if re.fullmatch(r"\d{6}", first):
            return _parse_with(text, "%Y%m")
        if not re.match(r"\d{4}-|\d{8}", first):
            text = pd.Series(list(map(_with_hyphens, text.tolist())), dtype=object)
        return _parse_iso(text)

    text = text.where(text.str.contains(ENGLISH_MONTH), "")
    if re.search(r"\d{4}", first):
        # dateutil would fill in a day or a year that a cell lacks.
        n_numbers = text.str.replace(r"\d+:.*", "", regex=True).str.count(r"\d+")
        is_whole = text.str.contains(r"\d{4}") & (n_numbers == n_numbers[text != ""].iloc[0])
        text = text.where(is_whole, "")
        # The usual order first, as dateutil takes twenty times as long.
        dates = _parse_with(text.str.replace(r"[-/. ]+", " ", regex=True), "%d %b %Y")
        return dates if dates.notna().sum() == is_whole.sum() else _parse_with(text, "mixed")
    # Spreadsheets shorten dates to 31-Jan-24 or Jan-24.
    pattern = ("%d-" if first[0].isdigit() else "") + "%b-%y"
    pattern += ("", "-%H:%M", "-%H:%M:%S")[min(first.count(":"), 2)]
    dates = _parse_with(text.str.replace(r"[/. ]+", "-", regex=True), pattern)
    return _in_century(column, dates, options.first_year, notes)


def _with_hyphens(cell: str) -> str:
    if len(cell) == 10 and cell[4] == cell[7] == "/":
        return cell.replace("/", "-")
    return _YEAR_FIRST.sub(lambda m: "-".join(part.zfill(2) for part in m.groups() if part), cell)


def _parse_iso(text: pd.Series) -> pd.DatetimeIndex:
    # A cell cut short, such as "1987", would otherwise pass for 1 January.
    has_days = re.match(r"\d{4}-?\d\d?-?\d\d|\d{4}-\d\d?-\d", next(filter(None, text), ""))
    shape = r"\d{4}-\d\d?-\d|\d{8}" if has_days else r"\d{4}-\d"
    if re.search(rf"\0(?!{shape})", "\0" + "\0".join(text.tolist())):
        text = text.where(text.str.match(shape), "")
    if any(cell.endswith("m") for cell in text.iloc[:100]):
        return _parse_with(text, "mixed")
    dates = _parse_with(text, "ISO8601")
    if dates.hasnans and (text[dates.isna()] != "").any():
        try:
            # pandas 2 stops at the years 1677 and 2262, where a long model run does not.
            if text.str.match(r"\d{4}-|$").all():
                return pd.DatetimeIndex(text.str.upper().to_numpy().astype("datetime64[s]"))
        except (ValueError, Warning):
            pass
    return dates


def _parse_year_last(
    column: Column, text: pd.Series, options: DateOptions, notes: list[str]
) -> pd.DatetimeIndex:
    matches = map(_YEAR_LAST.match, text.tolist())
    parts = [match.groups() if match else ("0", "0", "", "") for match in matches]
    first, second = (np.array([int(part[place]) for part in parts]) for place in (0, 1))
    order = options.date_order
    if order is None:
        if (first > 12).any() and (second > 12).any():
            raise ValueError(
                f"The dates have the day first in {column.cite((first > 12).argmax())} but the "
                f"month first in {column.cite((second > 12).argmax())}. Write them all one way, or "
                f"set {option('date_format')}."
            )
        two_ways = first != second
        if max(first.max(), second.max()) <= 12 and two_ways.any():
            raise ValueError(
                f"{column.cite(two_ways.argmax())} may have the day or the month first, and no "
                f"other date settles it. Set {option('date_order', 'dmy')} or mdy."
            )
        order = "mdy" if (second > 12).any() else "dmy"
    notes.append(f"Dates read as: {'day' if order == 'dmy' else 'month'} first")

    day, month = (0, 1) if order == "dmy" else (1, 0)
    lengths = np.array([len(part[2]) for part in parts])
    # Any century with a 29 February 00 will do, until the right one is known.
    iso = [p[2] and f"{('20' + p[2])[-4:]}-{p[month]:0>2}-{p[day]:0>2}{p[3]}" for p in parts]
    dates, is_short = _parse_iso(pd.Series(iso, dtype=object)), lengths == 2
    if not is_short.any():
        return dates
    if (lengths == 4).any():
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


def with_offsets(
    dates: pd.DatetimeIndex, zones: pd.Series, codes: NDArray[np.int32], notes: list[str]
) -> pd.DatetimeIndex:
    """Keep the local calendar, and the true spacing of readings across a clock change.

    Each date's zone is ``zones[code]``.
    """
    parts = zones.str.extract(r"([-+])(\d\d):?(\d\d)?")
    offsets = parts[1].astype(float) * 60 + parts[2].astype(float).fillna(0)
    offsets = offsets.where(parts[0] != "-", -offsets).mask(zones.isin(["z", "utc", "gmt"]), 0)
    as_written = f"Times: taken as written, in {', '.join(sorted(zones.dropna().unique())).upper()}"
    if offsets.nunique() < 2:
        notes.append(as_written)
        return dates
    minutes = pd.Series(offsets.to_numpy()[codes])
    known = dates.notna()
    distinct = dates[known].unique().sort_values()
    is_daily = len(distinct) < 2 or (distinct[1:] - distinct[:-1]).median() >= pd.Timedelta("23h")
    if is_daily or minutes[known].isna().any() or minutes[known].nunique() == 1:
        notes.append(as_written)
        return dates
    # The offset in force at New Year leaves every reading in its own calendar year.
    day = dates.day_of_year.to_numpy(dtype=float)
    standard = minutes.iloc[np.nanargmin(np.minimum(day, 366 - day))]
    notes.append(f"Times: offsets vary, so all are moved to UTC{standard / 60:+g}")
    return dates + ((standard - minutes).fillna(0) * 60).to_numpy().astype("m8[s]")
