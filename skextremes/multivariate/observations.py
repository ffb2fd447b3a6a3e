"""Reads tables of several variables, and settings and levels that go by variable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skextremes.models.inputs import Covariates, as_floats, read_data
from skextremes.models.tables import as_pandas


def read_table(Y: Any, n_variables: int | None = None) -> pd.DataFrame:
    """Return Y as a frame of floats with a column for each variable; NaN marks a missing value."""
    if Y is None or sparse.issparse(Y):
        raise ValueError(
            f"Y must be a dense table with a column for each variable; got {type(Y).__name__}."
        )
    if isinstance(Y := as_pandas(Y), pd.DataFrame):
        frame = Y
    else:
        try:
            array = np.asanyarray(Y)
        except ValueError:
            raise ValueError("The rows of Y differ in length. Pad short rows with NaN.") from None
        if array.ndim != 2:
            raise ValueError(
                f"Y must have a row for each observation and a column for each variable; got shape "
                f"{array.shape}. Use numpy.column_stack to put series side by side."
            )
        frame = pd.DataFrame(array, columns=[f"y{j}" for j in range(array.shape[1])])
    count = frame.shape[1]
    if count < 2 or n_variables not in (None, count) or len(frame) == 0:
        raise ValueError(
            f"Y must have {n_variables or 'two or more'} columns and at least one row; "
            f"got shape {frame.shape}."
        )
    if frame.columns.astype(str).has_duplicates:
        raise ValueError(f"The columns of Y need different names; got {list(frame.columns)}.")
    values = np.column_stack([_read_column(column) for _, column in frame.items()])
    return pd.DataFrame(values, index=frame.index, columns=frame.columns)


def _read_column(column: pd.Series) -> np.ndarray:
    problem = f"Column {column.name!r} of Y has dtype {column.dtype}. Pass real numbers only."
    if column.dtype.kind in "mMcb":
        raise ValueError(problem)
    try:
        values = column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ValueError(problem) from None
    if np.isinf(values).any():
        raise ValueError(
            f"Column {column.name!r} of Y is infinite in row {column.index[np.isinf(values)][0]}. "
            "Correct it, or mark it as missing with NaN."
        )
    return values


def read_rows(X: Any, y: Any) -> tuple[Covariates | None, pd.DataFrame]:
    """Check the arguments of ``fit`` or ``score``, which are (X, Y) or Y alone."""
    if y is None:
        X, y = None, X
    table = read_table(y)
    labelled = table if isinstance(y, pd.DataFrame) else table.to_numpy()
    data = read_data(X, labelled, table=True)
    if data.labels is not None:
        table.index = data.labels
    table.attrs = dict(getattr(y, "attrs", {}))
    return data.X, table


def by_variable(name: str, setting: Any, names: pd.Index, default: Any) -> list[Any]:
    """Return a setting for each variable, from one for all or from a dict by column name."""
    if not isinstance(setting, Mapping | pd.Series):
        return [setting] * len(names)
    if unknown := [key for key in dict(setting) if key not in names]:
        raise ValueError(f"{name} names {unknown[0]!r}, but the columns of Y are {list(names)}.")
    return [setting.get(variable, default) for variable in names]


def read_levels(levels: Any, names: pd.Index, ignored: list[float]) -> tuple[np.ndarray, bool]:
    """Return levels shaped (sets, variables), and whether there was just one flat set.

    A variable that a dict or frame leaves out takes its value from `ignored`.
    """
    if isinstance(levels := as_pandas(levels), Mapping | pd.Series | pd.DataFrame):
        given = dict(levels.items())
        if not given:
            raise ValueError(f"value is empty. Give a level for some of {list(names)}.")
        columns = by_variable("value", dict(zip(names, ignored, strict=True)) | given, names, None)
        try:
            levels = np.stack(np.broadcast_arrays(*columns), axis=-1)
        except ValueError:
            raise ValueError("The entries of value differ in length. Pair them up.") from None
    array = as_floats("value", levels)
    if array.ndim not in (1, 2) or array.shape[-1] != len(names) or not array.size:
        raise ValueError(
            f"value must give one number for each of {list(names)}, or rows of such numbers; "
            f"got shape {array.shape}."
        )
    if np.isnan(array).any():
        raise ValueError("value contains NaN. To ignore a variable, leave it out of a dict.")
    return np.atleast_2d(array), array.ndim == 1
