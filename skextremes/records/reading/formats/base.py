"""The steps of reading a file. An agency's format overrides those that it knows better."""

import calendar
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.exceptions import DataWarning, warn
from skextremes.records.reading.column import Column, Mask, find, listed, pick, some
from skextremes.records.reading.dates import DateOptions
from skextremes.records.reading.measurements import find_values, span_of
from skextremes.records.reading.rows import Where, choose_by, select_rows, short, tally
from skextremes.records.reading.source import Source
from skextremes.records.reading.spelling import is_missing, option, quoted
from skextremes.records.reading.times import Times, find_times
from skextremes.records.reading.values import parse_values

_MOST_NAMED = 12
# A spreadsheet may have taken the codes 7 and 2,7 for the numbers 7.0 and 2.7.
_BETWEEN_CODES = re.compile(r"[,:;. ]|e\+00$")


@dataclass(frozen=True)
class Request:
    """What the user has said about the table."""

    column: str | int | None
    date_column: str | int | None
    dates: DateOptions
    missing: list[float | str]
    repeats: str | None
    decimal: str | None
    where: Where

    @property
    def is_undated(self) -> bool:
        """Whether the rows are to be taken without their times."""
        return self.date_column is not None and str(self.date_column).lower() == "none"


class Quantity(NamedTuple):
    """What a column of measurements holds."""

    meaning: str
    units: str = ""
    missing: tuple[float | str, ...] = ()
    holds: Literal["readings", "maxima", "peaks"] = "readings"

    def __str__(self) -> str:
        return f"{self.meaning} in {self.units}" if self.units else self.meaning


class Flag(NamedTuple):
    """Rows that a column marks. They are set aside, counted, or kept with a warning."""

    column: Column
    rows: Mask
    meaning: str
    action: Literal["set aside", "count", "warn"] = "count"


def flags_by_code(
    column: Column | None, meanings: Mapping[str, str], aside: str = "", doubtful: str = ""
) -> list[Flag]:
    """Make a flag of each code in a column whose cells list codes, as ``2,5`` or ``A:e`` does."""
    if column is None:
        return []

    def flag(code: str, meaning: str) -> Flag:
        rows = column.rows_where(lambda text: code.lower() in _BETWEEN_CODES.split(text))
        described = f"{meaning} ({column.name} {code})"
        if code in aside.split():
            return Flag(column, rows, described, "set aside")
        return Flag(column, rows, described, "warn" if code in doubtful.split() else "count")

    return [flag(code, meaning) for code, meaning in meanings.items()]


def header_with(*alternatives: str) -> re.Pattern[str]:
    """Match a line with all the names of one alternative, in any order and by any separator."""
    lines = (
        "".join(rf"(?=.*\b{name.replace('_', '[_ ]')}\b)" for name in names.split())
        for names in alternatives
    )
    return re.compile(f"(?im)^(?!#)(?:{'|'.join(lines)})")


def first_of(columns: list[Column], *names: str) -> Column | None:
    """Return the column with one of these names, if there is any."""
    return next((column for name in names for column in find(columns, name)), None)


class Format:
    """A table of no known agency."""

    name: ClassVar[str] = "table"
    agency: ClassVar[str] = ""
    #: Found in the start of the text. A sheet's cells are joined by tabs.
    signature: ClassVar[re.Pattern[str]] = re.compile("")
    #: The columns that a file must have, in their order if the format has no header.
    required: ClassVar[tuple[str, ...]] = ()
    has_header: ClassVar[bool] = True
    #: The columns that tell stations apart, and quantities, with what their cells mean.
    station_keys: ClassVar[tuple[str, ...]] = ()
    quantity_keys: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    #: The column of values, where a file has several quantities and one is the usual one.
    usual_column: ClassVar[str | None] = None
    start_month: int | None = None

    def __init__(self, source: Source, request: Request) -> None:
        self.source, self.request = source, request
        self.notes: list[str] = []

    def table(self) -> list[Column]:
        """Split the file into columns."""
        return self.named(self.source.table(self.notes))

    def named(self, columns: list[Column]) -> list[Column]:
        """Check that the format's columns are there, and name them if it has no header."""
        if self.has_header:
            is_whole = all(find(columns, name) for name in self.required)
        elif is_whole := len(columns) >= len(self.required):
            self.notes[:] = [note for note in self.notes if note != "Header: none found"]
            for place, name in enumerate(self.required):
                own = columns[place]
                columns[place] = replace(own, name=name, aliases=(own.name, *own.aliases))
        if not is_whole:
            raise ValueError(
                f"A file of {self.agency} has the columns {list(self.required)}, but this has "
                f"{listed(columns)}. Set {option('format', 'table')} to read it as a plain table."
            )
        return columns

    def select(self, columns: list[Column]) -> list[Column]:
        """Keep the rows that were asked for, which must be those of one series."""
        request = self.request
        columns = select_rows(columns, request.where, self.notes)
        pools = request.repeats is not None or request.is_undated
        for key in [*(() if pools else self.station_keys), *self.quantity_keys]:
            column = first_of(columns, key)
            labels = column.distinct.texts() if column else []
            if column and len({text.lower() for text in labels if not is_missing(text)}) > 1:
                raise ValueError(
                    f"The file holds several series, told apart by {quoted(column.name)}: "
                    f"{tally(column, self.quantity_keys.get(key))}. {choose_by([column])}"
                )
        self.columns = columns
        return columns

    def times(self, columns: list[Column]) -> Times | None:
        """Read the time of each row."""
        request = self.request
        may_repeat = request.repeats is not None
        return find_times(
            columns, request.date_column, request.dates, self.notes, years_may_repeat=may_repeat
        )

    def quantity(self, column: Column) -> Quantity | None:
        """Say what a column measures, if the format knows."""
        return None

    def find_values(self, columns: list[Column], unused: list[Column]) -> Column:
        """Find the one column of measurements, or ask."""
        if self.usual_column is not None:
            return pick(columns, self.usual_column)
        known = [(column, kind) for column in unused if (kind := self.quantity(column))]
        if not known:
            return find_values(columns, unused)
        filled = [(c, kind, span) for c, kind in known if (span := span_of(c, kind.missing))]
        if not filled:
            return known[0][0]
        if all(np.array_equal(column.cells, filled[0][0].cells) for column, _, _ in filled):
            return filled[0][0]
        choices = some([f"{quoted(c.name)}, {kind}, {span}" for c, kind, span in filled], "; ")
        raise ValueError(
            f"The file holds several quantities. Choose one with {option('column')}: {choices}."
        )

    def values(self, column: Column) -> FloatArray:
        """Read the chosen column as numbers."""
        quantity = self.quantity(column)
        return parse_values(
            column,
            self.notes,
            decimal=self.request.decimal,
            missing=[*self.request.missing, *(quantity.missing if quantity else ())],
            separator=self.source.separator,
            has_points=self.name != Format.name,
        )

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """List what the other columns say of the chosen one's values."""
        return ()

    def screen(
        self, columns: list[Column], chosen: Column, values: FloatArray, times: Times | None
    ) -> FloatArray:
        """Act on the flags: name what is set aside, and count the rest."""
        overridden = [pick(columns, name) for name in self.request.where]
        labels = pd.Index(chosen.lines) if times is None else times.index
        counted = []
        for flag in sorted(self.flags(columns, chosen), key=lambda f: f.action != "set aside"):
            rows = np.flatnonzero(flag.rows & ~np.isnan(values))
            if not len(rows):
                continue
            if flag.action == "count" or flag.column in overridden:
                counted.append(f"{len(rows):,} {flag.meaning}")
                continue
            # The largest come first, as they matter most.
            rows = rows[np.argsort(-values[rows], kind="stable")]
            place = f"{chosen.place} " if times is None else ""
            named = [f"{values[r]:g} ({place}{short(labels[r])})" for r in rows[:_MOST_NAMED]]
            more = f" and {len(rows) - len(named):,} smaller" if len(rows) > len(named) else ""
            text = f"{len(rows):,} {flag.meaning}: {', '.join(named)}{more}"
            if flag.action == "set aside":
                self.notes.append(f"Set aside: {text}")
                values[rows] = np.nan
            else:
                counted.append(f"{len(rows):,} {flag.meaning}")
                warn(
                    f"These are used as ordinary values, which may bias the return levels: {text}. "
                    f"Compare with a fit without them, by {option('where')}.",
                    DataWarning,
                )
        if counted:
            self.notes.append(f"Flagged, and kept: {'; '.join(counted)}")
        return values

    def finish(self, series: pd.Series, chosen: Column) -> pd.Series:
        """Attach what the format knows of the series."""
        if (quantity := self.quantity(chosen)) is None:
            return series
        if quantity.holds != "readings":
            series = series.dropna()
        series.attrs["holds"] = quantity.holds
        said = f"Source: {self.agency}; {quantity}"
        if quantity.units:
            series.attrs["units"] = quantity.units
        if self.start_month is not None:
            series.attrs["start_month"] = self.start_month
            said += f"; the water year starts on 1 {calendar.month_name[self.start_month]}"
        self.notes.insert(0, said)
        return series
