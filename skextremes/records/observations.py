"""Check a user's series once, and put what was observed into time order."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.exceptions import DataWarning, warn
from skextremes.records.missing_codes import likely_missing_codes
from skextremes.records.timing import Timeline, is_dated, require_every_date

__all__: list[str] = []

_DATE_TEXT = re.compile(r"\s*\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")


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
        if tail not in ("upper", "lower"):
            raise ValueError(f"tail must be 'upper' or 'lower'; got {tail!r}.")
        series = _as_series(series)
        whole_index = _with_dates_recognised(series.index)
        values, index = _as_floats(series), whole_index
        if is_dated(index):
            require_every_date(index)
            if not index.is_monotonic_increasing:
                order = np.argsort(index.asi8, kind="stable")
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
        sign = 1 if tail == "upper" else -1
        return cls(values if sign > 0 else -values, sign, index, timeline, whole_index, series.name)

    def at(self, rows: NDArray[np.intp]) -> pd.Series:
        """Give some of the values, on the data's own scale and indexed by their times."""
        return pd.Series(self.sign * self.values[rows], index=self.index[rows], name=self.name)


def _as_series(series: Any) -> pd.Series:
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
    return _as_series(series.to_series()) if hasattr(series, "to_series") else pd.Series(series)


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


def _with_dates_recognised(index: pd.Index) -> pd.Index:
    """Keep dates held as objects or as text from being taken for mere labels."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"The series has a MultiIndex {list(index.names)}. Index it by time alone, "
            "and take one site at a time."
        )
    if index.dtype.kind not in "OUM" or is_dated(index) or not len(index):
        return index
    if isinstance(index[0], str) and _DATE_TEXT.match(index[0]):
        raise ValueError(
            f"The index holds dates as text, such as {index[0]!r}. "
            "Convert it with series.index = pd.to_datetime(series.index)."
        )
    if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime"):
        try:
            return pd.DatetimeIndex(index)
        except ValueError as error:
            raise ValueError(
                f"The dates in the index cannot be put on one clock ({error}). Convert them with "
                "pd.to_datetime(series.index, utc=True).tz_convert(your_zone)."
            ) from error
    return index


def _warn_of_traps(values: NDArray[np.float64], index: pd.Index, timeline: Timeline) -> None:
    if timeline.n_repeats:
        first = index[int(np.argmax(np.diff(timeline.ticks) == 0))]
        warn(
            f"{timeline.n_repeats} row(s) repeat a timestamp, first {first}; each counts as an "
            "observation of its own. If exports overlap, or the clocks went back in a record "
            "without a time zone, keep one of each with series.groupby(level=0).max() or .min().",
            DataWarning,
        )
    if codes := likely_missing_codes(values):
        warn(
            f"The value {codes[0]:.10g} looks like a code for missing data, but is used as a "
            f"reading. If it is a code, pass series.mask(series.isin({codes})).",
            DataWarning,
        )
