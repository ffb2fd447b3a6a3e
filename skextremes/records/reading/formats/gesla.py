"""The tide gauge records of GESLA, the Global Extreme Sea Level Analysis."""

import re
from collections.abc import Iterable

from skextremes.records.reading.column import Column, pick
from skextremes.records.reading.formats.base import Flag, Format, Quantity, flags_by_code

_QUALITY_CODES = {"3": "doubtful", "4": "spike(s) or wrong", "5": "missing", "2": "interpolated"}


class GESLA(Format):
    """One station's readings, under a header of comments."""

    name, agency = "gesla", "GESLA"
    signature = re.compile(
        r"(?ms)\A(?=.*?^#[^\n]*(?:GESLA|FORMAT VERSION|NULL VALUE|-99\.9999))"
        r".*?^\d{4}/\d\d/\d\d \d\d:\d\d:\d\d +-?\d+\.\d+ +\d +[01] *$"
    )
    required = ("date", "time", "sea_level", "quality", "use")
    has_header = False
    usual_column = "sea_level"

    def table(self) -> list[Column]:
        """Note the missing code and the time zone that the header states."""
        head = self.source.head
        self.codes = ("-99.9999", *re.findall(r"(?m)^# *NULL VALUE +(-?[\d.]+)", head))
        columns = super().table()
        if (zone := re.search(r"(?m)^# *TIME ZONE HOURS +(\S+)", head)) and zone[1].strip("0."):
            self.notes.append(f"Times: taken as written, in the header's time zone of {zone[1]!r}")
        return columns

    def quantity(self, column: Column) -> Quantity | None:
        """Know the level."""
        return Quantity("sea level", "m", self.codes) if column.name == self.usual_column else None

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Set aside what GESLA says not to use. Its last column sums up the one before."""
        use, quality = pick(columns, "use"), pick(columns, "quality")
        is_chosen = any(pick(columns, name) is quality for name in self.request.where)
        rows = use.rows_where(lambda text: text == "0")
        yield Flag(quality if is_chosen else use, rows, "not for analysis (use 0)", "set aside")
        yield from flags_by_code(quality, _QUALITY_CODES)
