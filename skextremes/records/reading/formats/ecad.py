"""The daily series of the European Climate Assessment & Dataset."""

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

_ELEMENTS = {
    "TG": ("daily mean temperature", "0.1 °C"),
    "TX": ("daily maximum temperature", "0.1 °C"),
    "TN": ("daily minimum temperature", "0.1 °C"),
    "RR": ("daily precipitation", "0.1 mm"),
    "SD": ("snow depth", "cm"),
}


class ECAD(Format):
    """One element at one station, with a quality code for each day."""

    name, agency = "ecad", "the European Climate Assessment & Dataset"
    signature = header_with(r"(?:SOUID|STAID) DATE Q_[A-Z]{2}")
    required = ("DATE",)
    station_keys = ("STAID",)

    def quantity(self, column: Column) -> Quantity | None:
        """Know the element as the column that has a quality code."""
        name = column.name.upper()
        if first_of(self.columns, f"Q_{name}") is None:
            return None
        meaning, units = _ELEMENTS.get(name, (f"element {name}", ""))
        return Quantity(meaning, units, (-9999,))

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Set aside the values that are not valid."""
        codes = {"1": "suspect", "9": "marked as missing"}
        return flags_by_code(first_of(columns, f"Q_{chosen.name}"), codes, aside="1 9")
