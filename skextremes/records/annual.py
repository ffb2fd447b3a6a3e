"""Tell dated annual maxima from readings, and from a list of events."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.calendars import date_field, is_dated, months_since_year_zero

# Dates are counted in months of 31 days, which serves every calendar.
_MONTH = 31
_YEAR = 12 * _MONTH
# Events at random, one a year, would give a share of 0.37.
_MOST_SHARED = 0.1


class AnnualYears(NamedTuple):
    """The year of each of some sorted dates, and the month in which those years start."""

    years: NDArray[np.int64]
    start_month: int
    #: Whether nearly every year has a value, which scattered events would not give.
    is_dense: bool

    @property
    def shared(self) -> NDArray[np.intp]:
        """The rows that are in the same year as the next."""
        return np.flatnonzero(np.diff(self.years) == 0)


def states_annual_extremes(attrs: dict) -> bool:
    """Tell whether the `attrs` of a series say that it holds annual maxima or minima."""
    return attrs.get("holds") in ("maxima", "minima")


def annual_years(dates: pd.Index, attrs: dict) -> AnnualYears | None:
    """Return the years of sorted dates that come one a year, from whatever day; otherwise None.

    A few years may have two, as when a flood straddles the turn of a water year. Where the `attrs`
    of the series say that it holds annual extremes, many may.
    """
    if (
        not is_dated(dates)
        or not len(dates)
        or len(dates) > 2 * (dates[-1].year - dates[0].year + 2)
    ):
        return None
    days = _MONTH * months_since_year_zero(dates) + date_field(dates, "day") - 1
    # Of equally good starts, the stated month comes first, then the usual ones, then other firsts.
    rank = {_MONTH * 9: 2, 0: 1, _MONTH * (attrs.get("start_month", 1) - 1): 0}
    starts = sorted(range(_YEAR), key=lambda day: rank.get(day, 3 + (day % _MONTH > 0)))
    counts = [np.count_nonzero(np.diff((days - start) // _YEAR) == 0) for start in starts]
    start, n_shared = starts[int(np.argmin(counts))], min(counts)
    is_stated = states_annual_extremes(attrs)
    is_dense = len(days) > 2 and bool(np.median(np.diff(days)) < 1.5 * _YEAR)
    if n_shared or start % _MONTH:
        most = len(days) / 4 if is_stated else max(_MOST_SHARED * (len(days) - 10), len(days) >= 15)
        if n_shared > most or not (is_stated or (is_dense and len(days) >= 10)):
            return None
    return AnnualYears((days - start) // _YEAR, start // _MONTH + 1, is_dense or is_stated)
