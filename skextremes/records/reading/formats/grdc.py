"""The station files of the Global Runoff Data Centre."""

import re
from collections.abc import Iterable

from skextremes.records.reading.column import Column
from skextremes.records.reading.formats.base import (
    Flag,
    Format,
    Quantity,
    first_of,
    flags_by_code,
    header_with,
)

_VERSIONS = {"value": "", "original": ", as provided,", "calculated": ", as worked out by GRDC,"}
_DAILY_CODES = {
    "99": "whose use is not recommended",
    "1": "corrected",
    "900": "worked out from the water level",
}


class GRDC(Format):
    """A station's mean daily or monthly discharge."""

    name, agency = "grdc", "the Global Runoff Data Centre"
    # Other publishers name a column of stamps "YYYY-MM-DD hh:mm".
    signature = header_with(r"YYYY-MM-DD(?![\x20T]hh) hh:mm (?:Value|Original)")
    required = ("YYYY-MM-DD",)

    def table(self) -> list[Column]:
        """Note from the header what the means are of."""
        step = re.search(r"(?i)Content:\W+MEAN (DAILY|MONTHLY)", self.source.head)
        self.step = f"{step[1].lower()} " if step else ""
        return super().table()

    def quantity(self, column: Column) -> Quantity | None:
        """Know the one column of newer files, and the two of older ones."""
        version = _VERSIONS.get(column.name.lower())
        if version is None:
            return None
        return Quantity(f"mean {self.step}discharge{version}", "m³/s", (-999,))

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Read the flag of a daily file. That of a monthly one is a percentage of days."""
        flag = first_of(columns, "Flag") if self.step == "daily " else None
        return flags_by_code(flag, _DAILY_CODES, aside="99")
