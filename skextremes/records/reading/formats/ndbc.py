"""The standard meteorological files of the US National Data Buoy Center."""

import re
from dataclasses import replace

from skextremes.records.reading.column import Column
from skextremes.records.reading.formats.base import Format, Quantity
from skextremes.records.reading.times import Times

# Each column has its own run of nines: 999 is a real pressure, and 99 a real direction.
_QUANTITIES = {
    name: Quantity(meaning, units, (code, "MM"))
    for names, meaning, units, code in [
        ("WDIR WD", "wind direction", "degrees", 999),
        ("WSPD", "wind speed", "m/s", 99),
        ("GST", "gust speed", "m/s", 99),
        ("WVHT", "significant wave height", "m", 99),
        ("DPD", "dominant wave period", "s", 99),
        ("APD", "average wave period", "s", 99),
        ("MWD", "wave direction", "degrees", 999),
        ("PRES BAR BARO", "sea level pressure", "hPa", 9999),
        ("PTDY", "pressure tendency", "hPa", 99),
        ("ATMP", "air temperature", "°C", 999),
        ("WTMP", "water temperature", "°C", 999),
        ("DEWP", "dew point", "°C", 999),
        ("VIS", "visibility", "", 99),
        ("TIDE", "water level", "ft", 99),
    ]
    for name in names.split()
}


class NDBC(Format):
    """A year of a buoy's readings, several pasted together, or its latest days."""

    name, agency = "ndbc", "the US National Data Buoy Center"
    signature = re.compile(r"(?im)^\W*(?:YY){1,2}\W+MM\W+DD\W+hh\W+(?:mm\W+)?WD(?:IR)?\W+WSPD\b")
    required = ("DD", "hh")

    def table(self) -> list[Column]:
        """Allow for TIDE, the last column, which was added part way through a year."""
        return self.named(self.source.table(self.notes, n_optional=1))

    def times(self, columns: list[Column]) -> Times | None:
        """Place two-digit years, which the files had until 1998."""
        years, dates = columns[0].distinct.texts(), self.request.dates
        if dates.first_year is None and all(re.fullmatch(r"[6-9]\d", year) for year in years):
            dates = replace(dates, first_year=1900 + int(min(years)))
            self.request = replace(self.request, dates=dates)
        return super().times(columns)

    def quantity(self, column: Column) -> Quantity | None:
        """Know each column by its name."""
        return _QUANTITIES.get(column.name.upper())
