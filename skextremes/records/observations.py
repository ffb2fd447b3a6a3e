"""Check a user's series once, and put what was observed into time order."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import tail_sign
from skextremes.exceptions import DataWarning, warn
from skextremes.records.calendars import is_dated, is_xarray, recognise_dates, row_labels
from skextremes.records.missing_codes import warn_of_missing_codes
from skextremes.records.timing import Timeline, require_every_date


@dataclass(frozen=True)
class Observations:
    """The non-missing values of a series, in time order."""

    #: Multiplied by `sign`, so that larger is always more extreme.
    values: NDArray[np.float64]
    sign: int
    index: pd.Index
    timeline: Timeline
    #: The index as given, with the rows whose value is missing.
    whole_index: pd.Index
    name: Hashable

    @classmethod
    def of(cls, series: Any, tail: str, *, by_position: bool = False) -> "Observations":
        """Validate a series, one-column table or array."""
        sign = tail_sign(tail)
        series = as_series(series)
        if isinstance(series.index, pd.MultiIndex):
            raise ValueError(
                f"The series has a MultiIndex {list(series.index.names)}. Index it by time alone, "
                "and take one site at a time."
            )
        whole_index = recognise_dates(series.index)
        values, index = _as_floats(series), whole_index
        if is_dated(index):
            require_every_date(index)
            if not index.is_monotonic_increasing:
                order = index.argsort(kind="stable")
                values, index = values[order], index[order]

        present = None
        if not np.isfinite(values).all():
            if np.isinf(values).any():
                raise ValueError(
                    f"The series is infinite at {index[np.isinf(values).argmax()]}. "
                    "Replace such values with NaN if they stand for missing ones."
                )
            present = ~np.isnan(values)
            values, index = values[present], index[present]
        if not len(values):
            raise ValueError(f"The series has no values: {len(series)} rows, none observed.")

        if is_dated(index) and not by_position:
            timeline = Timeline.of(index)
        else:
            positions = np.arange(len(values)) if present is None else np.flatnonzero(present)
            timeline = Timeline.by_position(positions)
        _warn_of_traps(values, index, timeline)
        return cls(values if sign > 0 else -values, sign, index, timeline, whole_index, series.name)

    def at(self, rows: NDArray[np.intp]) -> pd.Series:
        """Give some of the values, on the data's own scale and indexed by their times."""
        return pd.Series(self.sign * self.values[rows], index=self.index[rows], name=self.name)


def as_series(series: Any) -> pd.Series:
    """Return a one-column table, a DataArray or an array as a Series."""
    if isinstance(series, pd.Series):
        return series
    if isinstance(series, pd.DataFrame):
        if series.shape[1] != 1:
            raise ValueError(
                f"Expected one series but got a table with columns {list(series.columns)}. "
                "Pick one, as in table.set_index('date')['level']."
            )
        return series.iloc[:, 0]
    if np.ndim(series) != 1:
        raise ValueError(f"Expected a one-dimensional series; got shape {np.shape(series)}.")
    if is_xarray(series):
        return pd.Series(series.to_numpy(), row_labels(series), name=series.name)
    return as_series(series.to_series()) if hasattr(series, "to_series") else pd.Series(series)


def _as_floats(series: pd.Series) -> NDArray[np.float64]:
    if series.dtype == np.float64:
        return series.to_numpy()
    if series.dtype.kind in "mMc":
        raise ValueError(
            f"The values must be real numbers, not {series.dtype}. Dates belong in the index."
        )
    numbers = pd.to_numeric(series, errors="coerce")
    unreadable = series[numbers.isna().to_numpy() & series.notna().to_numpy()]
    if len(unreadable):
        raise ValueError(
            f"The value {unreadable.iloc[0]!r} at {unreadable.index[0]} is not a number. "
            "Replace it with NaN if it stands for a missing value."
        )
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def _warn_of_traps(values: NDArray[np.float64], index: pd.Index, timeline: Timeline) -> None:
    if timeline.n_repeats:
        first = index[int(np.argmax(np.diff(timeline.ticks) == 0))]
        warn(
            f"{timeline.n_repeats} row(s) repeat a timestamp, first {first}; each counts as an "
            "observation of its own. If exports overlap, or the clocks went back in a record "
            "without a time zone, keep one of each with series.groupby(level=0).max() or .min().",
            DataWarning,
        )
    warn_of_missing_codes("series", values)
