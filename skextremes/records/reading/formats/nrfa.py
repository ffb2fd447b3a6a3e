"""The annual maxima (.AM) and peaks over a threshold (.PT) of the UK's river flow archive."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from skextremes.exceptions import DataWarning, warn
from skextremes.records.peaks import peak_attributes
from skextremes.records.reading.cells import Row
from skextremes.records.reading.column import Column, Mask, pack, pick
from skextremes.records.reading.formats.base import Flag, Format, Quantity
from skextremes.records.reading.months import MONTH_OF_NAME
from skextremes.records.reading.spelling import option, plain, quoted
from skextremes.records.reading.times import Times, read_times
from skextremes.records.reading.values import numbers_in, to_number

# The water year, like the water day, turns at 09:00.
_DAY_STARTS = pd.Timedelta(hours=9)


class NRFA(Format):
    """A file in sections, as the WINFAP program takes them."""

    name, agency = "nrfa", "the UK National River Flow Archive"
    signature = re.compile(r"(?im)^\W*\[(?:AM|POT) (?:Details|Values)\]")
    usual_column = "flow"
    start_month = 10

    def table(self) -> list[Column]:
        """Make columns of the values, and one that says which the archive rejects."""
        self.sections = self._sections()
        self.are_peaks = "pot values" in self.sections
        rows = self.sections.get("pot values" if self.are_peaks else "am values")
        if not rows:
            raise ValueError("The file has no values in a section [AM Values] or [POT Values].")
        if long := next((row for row in rows if any(row[1][3:])), None):
            raise ValueError(
                f"Line {long[0]} has more than a date, a flow and a stage: "
                f"{quoted(','.join(long[1]))}. Mend it."
            )
        year_type = self._detail("year type") or (0, ["", "", "oct"])
        self.start_month = MONTH_OF_NAME.get(plain(year_type[1][2]), 10)
        # The second names are those under which the plain reader offers the columns.
        names = {"date": "Year Type", "flow": "Water Year", "stage": "Oct"}
        columns = [
            replace(_column(rows, place, name), aliases=(other, f"column {place + 1}"))
            for place, (name, other) in enumerate(names.items())
        ]
        rejected = self._rejected(self._dates(columns[0]))
        return [
            *columns,
            Column("rejected", 4, np.where(rejected, b"yes", b"no"), columns[0].lines),
        ]

    def _sections(self) -> dict[str, list[Row]]:
        cells, sections, current = self.source.cells(self.notes), dict[str, list[Row]](), None
        for row, line in enumerate(cells.lines.tolist()):
            if title := re.fullmatch(r"\[(.+)\]", plain(" ".join(cells.grid[row]))):
                current = None if title[1] == "end" else title[1]
                if current in sections and current != "station number":
                    raise ValueError(f"Line {line} starts a second [{current}]. Keep one station.")
            elif current is not None:
                sections.setdefault(current, []).append((line, [*cells.grid[row], "", ""]))
        if current is not None:
            warn(f"The section [{current}] has no [END]: the file may be cut short.", DataWarning)
        return sections

    def _detail(self, key: str) -> Row | None:
        details = self.sections.get("pot details" if self.are_peaks else "am details", [])
        return next((row for row in details if plain(row[1][0]) == key), None)

    def _dates(self, column: Column) -> pd.DatetimeIndex:
        dates = read_times(column, [], self.request.dates, []).index
        if dates.hasnans or not isinstance(dates, pd.DatetimeIndex):
            raise ValueError(f"{column.cite(dates.isna().argmax())} is not a date. Correct it.")
        return dates

    def _days(self, periods: list[Row], first: int = 0) -> np.ndarray:
        """List the days in periods that are given by their first and last."""
        if not periods:
            return np.array([], "M8[D]")
        starts, ends = (
            self._dates(_column(periods, first + place, name)).to_numpy("M8[D]")
            for place, name in enumerate(["from", "to"])
        )
        if (ends < starts).any():
            raise ValueError(
                f"The period on line {periods[(ends < starts).argmax()][0]} ends before it starts."
            )
        ends = ends + np.timedelta64(1, "D")
        return np.concatenate([np.arange(*period) for period in zip(starts, ends, strict=True)])

    def _rejected(self, dates: pd.DatetimeIndex) -> Mask:
        if self.are_peaks:
            return np.isin(
                dates.to_numpy("M8[D]"), self._days(self.sections.get("pot rejected", []))
            )
        has_clock = dates != dates.normalize()
        days = dates.where(~has_clock, dates - _DAY_STARTS)
        # A water year goes by the calendar year in which it starts.
        years = (days.year - (days.month < self.start_month)).to_numpy().copy()
        opens_year = ~has_clock & (dates.month == self.start_month) & (dates.day == 1)
        years[:-1] -= opens_year[:-1] & (years[:-1] == years[1:])
        rejected, spans = np.zeros(len(dates), dtype=bool), []
        for line, (first, last, *_) in self.sections.get("am rejected", []):
            if not (first.isdecimal() and (last or first).isdecimal()):
                raise ValueError(f"Line {line} must give the first and the last rejected year.")
            rejected |= (years >= int(first)) & (years <= int(last or first))
            spans.append(first if last in ("", first) else f"{first} to {last}")
        if spans:
            self.notes.append(
                f"Rejected by the archive: the water years that start in {', '.join(spans)}"
            )
        return rejected

    def times(self, columns: list[Column]) -> Times | None:
        """Read the first column."""
        date = pick(columns, self.request.date_column or "date")
        return read_times(date, [], self.request.dates, self.notes)

    def quantity(self, column: Column) -> Quantity | None:
        """Know the flow and the stage."""
        if (units := {"flow": "m³/s", "stage": "m"}.get(column.name)) is None:
            return None
        what = "peak flow" if self.are_peaks else "annual maximum flow"
        meaning = what if column.name == "flow" else f"stage at the {what}"
        return Quantity(meaning, units, (-9999,), "peaks" if self.are_peaks else "maxima")

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Set aside what the archive rejects."""
        rejected, flow = pick(columns, "rejected"), pick(columns, "flow")
        yield Flag(rejected, rejected.cells == b"yes", "rejected by the archive", "set aside")
        if chosen is flow:
            yield Flag(flow, numbers_in(flow) < 0, "negative, which marks no value", "set aside")

    def finish(self, series: pd.Series, chosen: Column) -> pd.Series:
        """Give peaks their threshold, and the time for which the gauge was observed."""
        series = super().finish(series, chosen)
        if not self.are_peaks or chosen.name != "flow" or self.request.is_undated:
            return series
        period, stated = self._detail("record period"), self._detail("threshold")
        threshold = to_number(plain(stated[1][1]).replace(",", "."), ".") if stated else np.nan
        if period is None or np.isnan(threshold):
            raise ValueError(
                "The section [POT Details] must give the Record Period and the Threshold. To read "
                f"the peaks without them, keep only their rows and set {option('format', 'table')}."
            )
        whole, left_out = self._days([period], first=1), self.sections.get("pot gaps", [])
        if not (pick(self.columns, "rejected").cells == b"yes").any() or not self.request.where:
            left_out = left_out + self.sections.get("pot rejected", [])
        observed = np.setdiff1d(whole, self._days(left_out))
        self.notes.append(
            f"Observed: {len(observed) / 365.25:.2f} years, {whole[0]} to {whole[-1]} less "
            f"{len(whole) - len(observed):,} days of gaps; the threshold is {threshold:g}"
        )
        if n_outside := np.count_nonzero(~np.isin(series.index.to_numpy("M8[D]"), observed)):
            self.notes.append(f"Kept, though dated in a gap or outside that period: {n_outside}")
        if n_low := np.count_nonzero(series <= threshold):
            self.notes.append(f"Not above the threshold, so no model will count them: {n_low}")
        # The archive has made its peaks independent, by rules of its own.
        series.attrs |= peak_attributes(series, threshold, "upper", len(observed), 365.25)
        series.attrs["run_length"] = 0
        return series


def _column(rows: list[Row], place: int, name: str) -> Column:
    lines = np.array([line for line, _ in rows], dtype=np.int32)
    return Column(name, place + 1, pack(cells[place] for _, cells in rows), lines)
