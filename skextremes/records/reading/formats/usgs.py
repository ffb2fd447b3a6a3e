"""The tab-separated RDB files of the US Geological Survey: annual peaks, and readings."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.exceptions import DataWarning, warn
from skextremes.records.reading.column import Column, find, pick, some
from skextremes.records.reading.formats.base import (
    Flag,
    Format,
    Quantity,
    first_of,
    flags_by_code,
    header_with,
)
from skextremes.records.reading.spelling import option
from skextremes.records.reading.times import Times, read_times

_PEAKS = {
    "peak_va": Quantity("annual peak discharge", "ft³/s", holds="maxima"),
    "gage_ht": Quantity("stage at the annual peak discharge", "ft", holds="maxima"),
}
_PEAK_CODES = {
    "7": "historic peak(s), from outside the systematic record",
    "O": "opportunistic value(s), from outside the systematic record",
    "3": "affected by a dam failure",
    "4": "known only to be below the value given",
    "8": "known only to be above the value given",
    "1": "maximum daily mean(s)",
    "2": "estimated",
    "5": "regulated or diverted to an unknown degree",
    "6": "regulated or diverted",
    "9": "due to snowmelt, a hurricane, an ice jam or a debris dam",
    "A": "of uncertain year",
    "C": "affected by urbanisation or other changes",
}
_STAGE_CODES = {
    "1": "affected by backwater",
    "2": "not the highest stage of the year",
    "3": "at another site or datum",
    "5": "estimated",
    "6": "in a year when the datum changed",
}
_READING_CODES = {
    "e": "estimated",
    "P": "provisional",
    "<": "known only to be below the value given",
    ">": "known only to be above the value given",
}
# Words that stand in place of a reading.
_ABSENT = tuple(
    ["Ice", "Eqp", "Ssn", "Bkw", "Pr", "Rat", "Fld", "Dis", "Mnt", "Tst", "Pmp", "Nd", "Dry", "ZFl"]
)
_NO_FLOW = ("dry", "zfl")
_PARAMETERS = {
    "00060": ("discharge", "ft³/s"),
    "00065": ("stage", "ft"),
    "00010": ("water temperature", "°C"),
    "00045": ("precipitation", "in"),
}
_STATISTICS = {"00001": "daily maximum ", "00002": "daily minimum ", "00003": "daily mean "}
_SERIES = re.compile(r"\d+_(\d{5})(?:_(\d{5}))?")
_SITE = re.compile(rb"# Data provided for site (\d+)")


class USGS(Format):
    """A download from the National Water Information System."""

    name, agency = "usgs", "the US Geological Survey"
    signature = header_with(r"peak_dt peak_va", r"agency_cd site_no (?:datetime|dv_dt)")
    station_keys = ("site_no",)
    start_month = 10

    def table(self) -> list[Column]:
        """Split the file, or the part of it that holds the chosen site."""
        # Each site's readings have a header, and columns, of their own.
        content = self.source.content
        marks = list(_SITE.finditer(content))
        sites = [mark[1].decode() for mark in marks]
        if len(set(sites)) > 1:
            wanted = {str(k).lower(): v for k, v in self.request.where.items()}.get("site_no")
            places = [
                p for p, site in enumerate(sites) if site.lstrip("0") == str(wanted).lstrip("0")
            ]
            if not places:
                raise ValueError(
                    f"The file holds the sites {some(sites)}. Choose one, as with "
                    f"{option('where', {'site_no': sites[0]})}."
                )
            start, end = [*(mark.start() for mark in marks), len(content)][places[0] :][:2]
            self.source.content = b"\n" * content.count(b"\n", 0, start) + content[start:end]
        del content, marks
        return super().table()

    def times(self, columns: list[Column]) -> Times | None:
        """Take the date of the peak discharge, and undo daylight saving time."""
        date, clock = first_of(columns, "peak_dt"), find(columns, "peak_tm")
        if date and pick(columns, self.request.date_column or date.name) is date:
            return read_times(date, clock, self.request.dates, self.notes)
        times, zone = super().times(columns), first_of(columns, "tz_cd")
        if times is None or zone is None or times.index.dtype.kind != "M":
            return times
        is_summer = zone.rows_where(lambda text: text.endswith("dt"))
        if is_summer.any() and not is_summer.all():
            self.notes.append("Times: daylight saving time is moved to standard time")
            return replace(times, index=times.index - is_summer.astype("m8[h]").astype("m8[s]"))
        return times

    def quantity(self, column: Column) -> Quantity | None:
        """Read a column's meaning from its name, which holds the codes of what was measured."""
        if codes := _SERIES.fullmatch(column.name):
            meaning, units = _PARAMETERS.get(codes[1], (f"parameter {codes[1]}", ""))
            return Quantity(_STATISTICS.get(codes[2], "") + meaning, units, _ABSENT)
        if find([column], "dv_va"):
            return Quantity("daily values", missing=_ABSENT)
        return _PEAKS.get(_key(column))

    def find_values(self, columns: list[Column], unused: list[Column]) -> Column:
        """Take the discharge from a file of peaks."""
        return first_of(columns, "peak_va") or super().find_values(columns, unused)

    def values(self, column: Column) -> FloatArray:
        """Read a dry channel as a discharge of zero, which no study of low flows may lose."""
        zeros = set(_NO_FLOW) - {str(code).lower() for code in self.request.missing}
        if "_00060" in column.name and (dry := column.rows_where(zeros.__contains__)).any():
            self.notes.append(f"No flow: {dry.sum():,} 'Dry' or 'ZFl', read as 0")
            column = replace(column, cells=np.where(dry, b"0", column.cells))
        return super().values(column)

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Set aside the peaks that are known only because they were large."""
        name, codes = _key(chosen), first_of(columns, "peak_cd")
        if name == "peak_va":
            return flags_by_code(codes, _PEAK_CODES, aside="7 O", doubtful="3 4 8")
        if name == "gage_ht":
            outside = flags_by_code(codes, {c: _PEAK_CODES[c] for c in "7O"}, aside="7 O")
            return outside + flags_by_code(first_of(columns, "gage_ht_cd"), _STAGE_CODES, "", "3 6")
        return flags_by_code(first_of(columns, f"{name}_cd", "dv_cd"), _READING_CODES, doubtful=">")

    def screen(
        self, columns: list[Column], chosen: Column, values: FloatArray, times: Times | None
    ) -> FloatArray:
        """Also name the floods that the file shows but has no value for."""
        if _key(chosen) in _PEAKS and times and (blank := np.isnan(values)).any():
            dates = some(times.sources[0].take(blank).texts())
            self.notes.append(f"Peaks without a value: {dates}")
        if (damaged := chosen.rows_where(lambda text: text == "fld")).any():
            warn(
                f"{chosen.cite(damaged.argmax())} says that a flood damaged the gauge, so the "
                "record may lack that year's maximum. Fill it in from the annual peaks.",
                DataWarning,
            )
        return super().screen(columns, chosen, values, times)


def _key(column: Column) -> str:
    return column.name.lower().replace(" ", "_")
