"""The monthly and annual means of the Permanent Service for Mean Sea Level."""

import re
from collections.abc import Iterable

from skextremes.records.reading.column import Column, pick
from skextremes.records.reading.formats.base import Flag, Format, Quantity
from skextremes.records.reading.times import Times, read_times


class PSMSL(Format):
    """A .rlrdata or .metdata file."""

    name, agency = "psmsl", "the Permanent Service for Mean Sea Level"
    signature = re.compile(r"(?m)^ *\d{4}(?:\.\d{4}; *-?\d+; *\d\d?|; *-?\d+; *[NY]); *0[01]{2} *$")
    required = ("date", "sea_level", "missing_days", "flag")
    has_header = False
    usual_column = "sea_level"

    def times(self, columns: list[Column]) -> Times | None:
        """Read the years, or the decimal years that mark the middle of each month."""
        date = pick(columns, self.request.date_column or "date")
        return read_times(date, [], self.request.dates, self.notes)

    def quantity(self, column: Column) -> Quantity | None:
        """Say that these are means, whose extremes lie far below those of the tide."""
        if column.name != self.usual_column:
            return None
        step = "annual" if self.columns[0].text(0).isdecimal() else "monthly"
        return Quantity(f"{step} mean sea level (not high waters)", "mm", (-99999,))

    def flags(self, columns: list[Column], chosen: Column) -> Iterable[Flag]:
        """Count the means that the Service marks, each digit of its flag being one mark."""
        days, flag = pick(columns, "missing_days"), pick(columns, "flag")
        yield Flag(days, days.rows_where(lambda text: text.strip("0n")), "with days missing")
        yield Flag(flag, flag.rows_where(lambda text: text[-1:] == "1"), "marked for attention")
        yield Flag(flag, flag.rows_where(lambda text: text[-2:-1] == "1"), "of mean tide level")
