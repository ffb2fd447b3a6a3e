"""A path or any container becomes one series in time order."""

import os
from typing import Any, NamedTuple

import pandas as pd

from skextremes.exploration.choices import call
from skextremes.models.assumptions.distribution import MOST_UNDATED_YEARS
from skextremes.records import read_record
from skextremes.records.calendars import dates_if_any, is_dated, is_xarray, without_midnight
from skextremes.records.observations import Observations, as_series


class Record(NamedTuple):
    """A series, where it came from, what was read, and the code that makes it ``record``."""

    series: pd.Series
    source: str
    notes: list[str]
    code: list[str]
    is_file: bool = False


def load(data: Any, reading: dict[str, Any]) -> Record:
    """Read a file with these options of `read_record`, or take a container's one column."""
    if isinstance(data, str | os.PathLike):
        series, path = read_record(data, **reading), os.fsdecode(data)
        code = [f"record = {call('sx.records.read_record', repr(path), **reading)}"]
        notes = series.attrs["notes"].splitlines()
        return Record(_printable(series), path, notes, code, is_file=True)

    if unused := [name for name in reading if name != "column"]:
        raise ValueError(f"{unused[0]}= is for reading a file, but data is no path. Leave it out.")
    source, given = f"the {type(data).__name__}", "data"
    if isinstance(data, pd.DataFrame) and (time := _time_column(data, reading.get("column"))):
        data, given = data.set_index(time), f"data.set_index({time!r})"
    if "column" in reading:
        names = list(data) if isinstance(data, pd.DataFrame) or hasattr(data, "data_vars") else []
        if reading["column"] not in names:
            raise ValueError(
                f"column={reading['column']!r} is not among the columns of data, {names}. "
                "Name one of them, or leave column out."
            )
        data, given = data[reading["column"]], f"{given}[{reading['column']!r}]"
    elif hasattr(data, "data_vars") or (isinstance(data, pd.DataFrame) and data.shape[1] != 1):
        raise ValueError(f"data has the columns {list(data)}. Choose one with column=.")
    series = as_series(data)
    code = [f"record = {_as_series_code(data, series, given)}"]
    if not is_dated(series.index) and is_dated(dates := dates_if_any(series.index)):
        series = series.set_axis(dates)
        code.append("record = record.set_axis(pd.DatetimeIndex(list(record.index)))")
    observed, index = Observations.of(series, "upper"), series.index
    if (is_dated(index) or has_years(series)) and not index.is_monotonic_increasing:
        series = series.sort_index(kind="stable")
        code.append("record = record.sort_index(kind='stable')")
    if series.dtype != float:
        series = pd.to_numeric(series).astype(float)
        code.append("record = pd.to_numeric(record).astype(float)")

    values = observed.values
    notes = [f"Values: {len(values):,}, from {values.min():g} to {values.max():g}"]
    if n_missing := len(series) - len(values):
        notes.append(f"Missing: {n_missing:,}")
    if is_dated(index) or has_years(series):
        first, last = without_midnight(index.min()), without_midnight(index.max())
        notes.insert(0, f"{'Dates' if is_dated(index) else 'Years'}: {first} to {last}")
    return Record(_printable(series), source, notes, code)


def _time_column(frame: pd.DataFrame, values: Any) -> Any:
    """Return the name of the column that holds the dates or years, if the index does not."""
    if is_dated(dates_if_any(frame.index)):
        return None
    others = [name for name in frame.columns if name != values]
    dated = [name for name in others if is_dated(dates_if_any(pd.Index(frame[name])))]
    names = dated or [name for name in others if "year" in str(name).lower()]
    if len(names) > 1:
        raise ValueError(f"data has dates or years in {names}. Choose one with data.set_index.")
    return names[0] if names and frame.shape[1] > 1 else None


def _as_series_code(data: Any, series: pd.Series, given: str) -> str:
    if isinstance(data, pd.Series):
        return given
    if isinstance(data, pd.DataFrame):
        return f"{given}.iloc[:, 0]"
    if not is_xarray(data):
        return f"pd.Series({given})"
    swap = {data.dims[0]: series.index.name}
    return f"{given}{'' if series.index.name in swap else f'.swap_dims({swap!r})'}.to_series()"


def _printable(series: pd.Series) -> pd.Series:
    """Blank the control characters of a name, which would act in a terminal or a plot."""
    if series.name is None:
        return series
    return series.rename("".join(c if c.isprintable() else " " for c in str(series.name)))


def has_years(series: pd.Series) -> bool:
    """Tell a series indexed by years from one indexed by dates or by row number."""
    index = series.index
    if index.dtype.kind not in "iu" or not len(index):
        return False
    if "notes" in series.attrs:  # the reader names the index only after a column of years
        return index.name is not None
    # Row numbers can look like years, but a slice of readings is longer than a record of maxima.
    is_short = index.max() - index.min() <= MOST_UNDATED_YEARS
    return "year" in str(index.name).lower() or bool(is_short and 1500 < index.min() < 2500)
