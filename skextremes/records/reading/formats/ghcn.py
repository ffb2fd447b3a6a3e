"""NOAA's Global Historical Climatology Network, daily: .dly files and their CSV form."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from skextremes.records.reading.column import Column, as_bytes, find, pack, pick, some
from skextremes.records.reading.formats.base import Flag, Format, Quantity, flags_by_code
from skextremes.records.reading.spelling import option, quoted
from skextremes.records.reading.times import Times, read_times

_ELEMENTS = {
    "PRCP": ("daily precipitation", "0.1 mm"),
    "TMAX": ("daily maximum temperature", "0.1 °C"),
    "TMIN": ("daily minimum temperature", "0.1 °C"),
    "TAVG": ("daily mean temperature", "0.1 °C"),
    "SNOW": ("daily snowfall", "mm"),
    "SNWD": ("snow depth", "mm"),
    "WESD": ("water equivalent of the snow on the ground", "0.1 mm"),
    "EVAP": ("daily pan evaporation", "0.1 mm"),
    "AWND": ("daily mean wind speed", "0.1 m/s"),
    "WSF2": ("fastest 2-minute wind speed", "0.1 m/s"),
    "WSF5": ("fastest 5-second wind speed", "0.1 m/s"),
    "WSFG": ("peak gust speed", "0.1 m/s"),
}
_MEASUREMENT_CODES = {"T": "trace(s), given as 0", "P": "missing, and presumed to be 0"}
# The station, year, month and element; then for 31 days a value and three flags.
_MONTH = re.compile(r"[A-Z]{2}\w{9}\d{4}(?:0[1-9]|1[0-2])[A-Z][\w*]{3}(?:[ \d-]{4}\d.{3}){31}")
_OPENING, _DAY, _WIDTH = 21, 8, 269


class GHCN(Format):
    """One station's days, for every element that it observed."""

    name, agency = "ghcn", "NOAA's GHCN-Daily"
    signature = re.compile(
        r"(?m)^[A-Z]{2}\w{9}(?:\d{6}[A-Z]\w{3}[ \d-]{4}\d"
        r"|[,;\t]\d{8}[,;\t][A-Z]\w{3}[,;\t]-?\d+(?:[,;\t]\w?){3}[,;\t]\d*$)"
    )
    required = ("ID", "DATE", "ELEMENT", "VALUE", "MFLAG", "QFLAG", "SFLAG")
    has_header = False
    station_keys = ("ID",)
    usual_column = "VALUE"

    def table(self) -> list[Column]:
        """Give a row for each day and element."""
        if re.search(r"(?m)^\w{11}[,;\t]", self.source.head):
            # Columns that are empty throughout, as those of flags may be, were left out.
            found = {column.number: column for column in self.source.table(self.notes)}
            blank = replace(found[1], cells=np.zeros(len(found[1]), "S1"), aliases=())
            return self.named([found.get(n, replace(blank, number=n)) for n in range(1, 8)])
        lines = self.source.content.decode().split("\n")
        months = {n: line.rstrip().ljust(_WIDTH) for n, line in enumerate(lines, 1) if line.strip()}
        for number, line in months.items():
            if not (line.isascii() and _MONTH.fullmatch(line)):
                raise ValueError(
                    f"Line {number}, {quoted(line)}, is not a month of GHCN-Daily, which has "
                    f"{_WIDTH} characters in fixed columns. Download the file again."
                )
        if not months:
            raise ValueError("The file has no lines of text. Give the .dly file as it came.")
        self.notes.append(f"Format: {self.source.description}, in fixed columns, a month a line")
        return _days(np.array(list(months.values()), "S"), np.array(list(months), dtype=np.int32))

    def select(self, columns: list[Column]) -> list[Column]:
        """Take an element's name for that of a column."""
        request, elements = self.request, pick(columns, "ELEMENT")
        if request.column is not None and not find(columns, request.column):
            where = {**request.where, "ELEMENT": request.column}
            self.request = replace(request, column=None, where=where)
        columns = super().select(columns)
        names = pick(columns, elements.name).distinct.texts()
        if len(names) > 1:
            known = [f"{n}, {Quantity(*_ELEMENTS[n])}" for n in _ELEMENTS if n in names]
            choices = some(known + sorted(set(names) - set(_ELEMENTS)), "; ")
            raise ValueError(
                f"The file holds several elements. Choose one with {option('column')}: {choices}."
            )
        self.element = names[0]
        return columns

    def times(self, columns: list[Column]) -> Times | None:
        """Read the days."""
        return read_times(pick(columns, "DATE"), [], self.request.dates, self.notes)

    def quantity(self, column: Column) -> Quantity | None:
        """Know the units of the common elements."""
        meaning, units = _ELEMENTS.get(self.element, (f"element {self.element}", ""))
        return Quantity(meaning, units, (-9999,)) if column.name == "VALUE" else None

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Set aside the values that failed one of NOAA's checks."""
        quality = pick(columns, "QFLAG")
        yield Flag(quality, quality.rows_where(bool), "that failed a check (QFLAG)", "set aside")
        yield from flags_by_code(pick(columns, "MFLAG"), _MEASUREMENT_CODES)

    def finish(self, series: pd.Series, chosen: Column) -> pd.Series:
        """Name the series after its element, unless the file's own column was asked for."""
        series = super().finish(series, chosen)
        is_named = self.request.column is not None and chosen.aliases
        return series.rename(chosen.aliases[0] if is_named else self.element)


def _days(months: np.ndarray, lines: np.ndarray) -> list[Column]:
    characters = as_bytes(months)

    def field(part: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(part).view(f"S{part.shape[-1]}").ravel()

    years, numbers = (field(characters[:, a:b]).astype(int) for a, b in [(11, 15), (15, 17)])
    firsts = (12 * (years - 1970) + numbers - 1).astype("M8[M]")
    lengths = (firsts + np.timedelta64(1, "M")).astype("M8[D]") - firsts.astype("M8[D]")
    rows, days = np.nonzero(np.arange(31) < lengths.astype(int)[:, None])
    entries = characters[:, _OPENING:].reshape(-1, 31, _DAY)[rows, days]
    day_names = pack(f"{day:02}" for day in range(1, 32))
    cells = [
        field(characters[:, :11])[rows],
        np.strings.add(field(characters[:, 11:17])[rows], day_names[days]),
        field(characters[:, 17:_OPENING])[rows],
        np.strings.lstrip(field(entries[:, :5])),
        *(field(entries[:, place : place + 1]) for place in (5, 6, 7)),
    ]
    return [
        Column(name, place + 1, cells[place], lines[rows])
        for place, name in enumerate(GHCN.required)
    ]
