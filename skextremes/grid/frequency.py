"""Whether each series holds as many values in a year as its return periods assume."""

from typing import Any, NamedTuple, Self

import numpy as np

from skextremes.grid.axis import Axis
from skextremes.models.frequency import is_other_step, plausible_counts
from skextremes.records.calendars import date_field, is_dated

# As for a single fit, a number that was only inferred needs this share of the slots filled.
_LEAST_FILLED = 0.9


class YearlyCounts(NamedTuple):
    """The rows in order of their calendar year, where each year starts, and a year's due count."""

    order: Any
    starts: Any
    least: float
    most: float

    @classmethod
    def of(cls, axis: Axis, per_year: float, inferred: bool = False) -> Self | None:
        """Return the check of an assumed number of values a year, or None if there are no dates."""
        dates, regular = axis.dates()
        if not is_dated(dates) or dates.hasnans or not axis.n_rows:
            return None
        least, most = plausible_counts(per_year)
        if inferred:
            least = np.floor(_LEAST_FILLED * per_year)
        elif regular and regular > per_year and is_other_step(regular, per_year):
            most = min(most, (regular + per_year) / 2)
        years = date_field(dates, "year")
        # The same year of two runs counts as two years.
        years = (years + (np.ptp(years) + 1) * np.arange(axis.n_runs)[:, None]).ravel()
        order = np.argsort(years, kind="stable")
        return cls(order, np.unique(years[order], return_index=True)[1], least, most)

    def is_contradicted(self, present: Any) -> Any:
        """Tell for each series whether the typical one of its years with data is out of bounds."""
        counts = np.sort(np.add.reduceat(present[:, self.order], self.starts, axis=1, dtype=int))
        n_years = (counts > 0).sum(axis=1)
        # The first and last years may be partial, so a short series goes by its fullest.
        rank = np.where(n_years > 3, (n_years + 1) // 2, 1)
        typical = counts[np.arange(len(counts)), -rank]
        return (typical > self.most) | ((typical < self.least) & (n_years > 2))
