"""The CSV downloads of the Water Survey of Canada."""

import re
from collections.abc import Iterable
from dataclasses import replace

from skextremes.records.reading.column import Column
from skextremes.records.reading.formats.base import Flag, Format, Quantity, first_of, flags_by_code
from skextremes.records.reading.spelling import plain

_DISCHARGE, _LEVEL = Quantity("discharge", "m³/s"), Quantity("water level", "m")
_QUANTITIES = {"1": _DISCHARGE, "discharge": _DISCHARGE, "flow": _DISCHARGE}
_QUANTITIES |= {"2": _LEVEL, "water level": _LEVEL, "level": _LEVEL}
_SYMBOLS = {"A": "from part of a day", "B": "under ice", "D": "dry", "E": "estimated"}


class WSC(Format):
    """Daily values from the Water Office, its web service or the GeoMet service."""

    name, agency = "wsc", "the Water Survey of Canada"
    signature = re.compile(
        r"(?im)^\W*ID\W+(?:PARAM\W+Date\W+(?:Value|Flow|Level)\W+SYM|Date\W+Parameter/Param)"
        r"|\bSTATION_NUMBER\b.*\bDISCHARGE_SYMBOL_EN\b"
    )
    required = ("Date",)
    station_keys = ("ID", "STATION_NUMBER")
    quantity_keys = {"PARAM": {code: str(_QUANTITIES[code]) for code in "12"}, "Parameter": {}}  # noqa: RUF012

    def table(self) -> list[Column]:
        """Let a name such as Value/Valeur go by its English half too."""
        columns = self.source.table(self.notes)
        return self.named(
            [replace(c, aliases=(*c.aliases, c.name.partition("/")[0])) for c in columns]
        )

    def quantity(self, column: Column) -> Quantity | None:
        """Know a column by its name, or by the parameter of its rows."""
        name = plain(column.name).partition("/")[0]
        parameter = first_of(self.columns, "PARAM", "Parameter")
        if parameter is None or name not in ("value", "flow", "level"):
            return None if name.isdecimal() else _QUANTITIES.get(name)
        code = (parameter.sample or [""])[0].partition("/")[0]
        return _QUANTITIES.get(code, Quantity(f"parameter {code}"))

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Count the values under each symbol, whether it is a letter or spelled out."""
        symbol = first_of(columns, "SYM", "Symbol", f"{chosen.name}_SYMBOL_EN")
        if symbol is None or all(len(text) == 1 for text in symbol.sample):
            return flags_by_code(symbol, _SYMBOLS)
        return [
            Flag(symbol, symbol.codes == code, repr(text))
            for code, text in enumerate(symbol.distinct.texts())
            if text
        ]
