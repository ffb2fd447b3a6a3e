"""Tables and columns of other libraries, such as pyarrow and polars, as pandas objects."""

import importlib
from decimal import Decimal
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd


def as_pandas(data: Any) -> Any:
    """Return any table as a DataFrame, and a named column as a Series; anything else as it is.

    NumPy would take the same objects, but lose the names by which columns are matched.
    """
    if data is None or isinstance(data, np.ndarray | pd.DataFrame | pd.Series | list | dict):
        return data
    if _has(data, "collect_schema") and _has(data, "collect"):
        raise ValueError(f"A {type(data).__name__} holds no values yet. Call its collect() first.")
    if is_arrow(data):
        return _without_decimals(data.to_pandas(date_as_object=False))
    if _has(data, "to_frame") and _has(data, "to_list") and not isinstance(data, pd.Index):
        return _column(data).rename(data.name or None)
    has_arrow, has_columns = find_spec("pyarrow") is not None, _has(data, "columns")
    is_stream = _has(data, "__arrow_c_stream__") and (has_columns or _has(data, "schema"))
    if is_stream and has_arrow and not _has(data, "to_dict"):  # such as a database's result
        return as_pandas(importlib.import_module("pyarrow").table(data))
    if has_columns and _has(data, "__getitem__"):  # such as polars and Dask
        return pd.DataFrame({name: _column(data[name]) for name in data.columns})
    if _has(data, "__dataframe__") and has_arrow:  # pandas has deprecated its own reader
        return as_pandas(importlib.import_module("pyarrow.interchange").from_dataframe(data))
    return pd.api.interchange.from_dataframe(data) if _has(data, "__dataframe__") else data


def is_arrow(X: object) -> bool:
    """Tell whether X is a pyarrow Table or RecordBatch, without importing pyarrow."""
    return _has(X, "column_names") and _has(X, "to_pandas")


def _has(data: object, name: str) -> bool:
    # Some tables answer to the name of any of their columns, so the class is asked first.
    return hasattr(type(data), name) or name in getattr(data, "__dict__", ())


def _column(column: Any) -> pd.Series:
    values = _without_decimals(pd.DataFrame({0: np.asarray(column)}))[0]
    return values.astype("category") if str(getattr(column, "dtype", "")) == "category" else values


def _without_decimals(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn columns of Decimal into floats. As objects they would be taken for categories."""
    for place, (_, column) in enumerate(list(frame.items())):
        if column.dtype == object and isinstance(next(iter(column.dropna()), None), Decimal):
            frame.isetitem(place, column.astype(float))
    return frame
