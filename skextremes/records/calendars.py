"""Dates in whatever holds them: pandas, Arrow, Python objects, xarray, or a model's calendar."""

import importlib
import re
import sys
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAYS_PER_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}
_DATE_TEXT = re.compile(r"\s*\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")
_MONTH_TEXT = re.compile(r"\d{4}-\d\d")
_EPOCH = "seconds since 1970-01-01"


def is_xarray(value: object) -> bool:
    """Tell whether a value is a DataArray or a Dataset, without importing xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray | xarray.Dataset)


def row_labels(array: Any) -> pd.Index:
    """Return the labels of a DataArray's first dimension: dates, if a coordinate has any."""
    own = array.get_index(array.dims[0])
    along = (c.to_index() for c in array.coords.values() if c.dims == array.dims[:1])
    return own if is_dated(own) else next(filter(is_dated, along), own)


def calendar_of(index: Any) -> str | None:
    """Return the calendar of an index of cftime dates, and None for any other index."""
    if not isinstance(index, pd.Index) or index.dtype != object or not len(index):
        return None
    return getattr(index[0], "calendar", None)


def without_midnight(label: object) -> str:
    """Write a label, and a date without a time of midnight."""
    return str(label).removesuffix(" 00:00:00")


def is_dated(index: Any) -> bool:
    """Tell whether an index places its rows on a calendar."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or calendar_of(index) is not None


def holds_date_text(index: Any) -> bool:
    """Tell whether an index starts with a date written as text."""
    first = index[0] if isinstance(index, pd.Index) and len(index) else None
    return isinstance(first, str) and _DATE_TEXT.match(first) is not None


def _holds_month_text(index: pd.Index) -> bool:
    first = index[0] if len(index) else None
    return isinstance(first, str) and _MONTH_TEXT.fullmatch(first) is not None


def recognise_dates(index: Any) -> Any:
    """Keep dates held as objects or as text from being taken for mere labels."""
    if not isinstance(index, pd.Index) or is_dated(index) or not len(index):
        return index
    if holds_date_text(index):
        raise ValueError(
            f"The index holds dates as text, such as {index[0]!r}. "
            "Convert it with series.index = pd.to_datetime(series.index)."
        )
    if index.dtype.kind != "M" and index.inferred_type not in ("date", "datetime", "datetime64"):
        return index
    try:
        return pd.DatetimeIndex(index)
    except ValueError as error:
        raise ValueError(
            f"The dates in the index cannot be put on one clock ({error}). Convert them with "
            "pd.to_datetime(series.index, utc=True).tz_convert(your_zone)."
        ) from error


def dates_if_any(index: Any) -> Any:
    """Return an index as dates if it holds any that are unambiguous, and otherwise as it is."""
    if not isinstance(index, pd.Index) or index.dtype.kind in "iuf" or is_dated(index):
        return index
    if isinstance(index, pd.CategoricalIndex):
        return dates_if_any(pd.Index(np.asarray(index), name=index.name))
    try:
        if holds_date_text(index) or _holds_month_text(index):
            return pd.to_datetime(index, format="ISO8601")
        return recognise_dates(index)
    except ValueError:
        if index.inferred_type == "datetime":  # in several time zones
            return pd.to_datetime(index, utc=True)
        return index


def date_field(index: Any, name: str) -> NDArray[np.int64]:
    """Return the year, the month or the day of each date."""
    if calendar_of(index) is None:
        return np.asarray(getattr(index, name), dtype=np.int64)
    return np.array([getattr(date, name) for date in index], dtype=np.int64)


def months_since_year_zero(dates: pd.Index) -> NDArray[np.int64]:
    """Number the month of each date."""
    return 12 * date_field(dates, "year") + date_field(dates, "month") - 1


def model_seconds(dates: Any, calendar: str) -> NDArray[np.int64]:
    """Count the seconds from 1970 to dates in a model's calendar."""
    seconds = importlib.import_module("cftime").date2num(np.asarray(dates), _EPOCH, calendar)
    return np.round(seconds).astype(np.int64)


def model_month_starts(months: NDArray[np.int64], calendar: str) -> NDArray[np.int64]:
    """Count the seconds from 1970 to the start of months that are counted from then."""
    date = importlib.import_module("cftime").datetime
    starts = [date(1970 + month // 12, month % 12 + 1, 1, calendar=calendar) for month in months]
    return model_seconds(starts, calendar)
