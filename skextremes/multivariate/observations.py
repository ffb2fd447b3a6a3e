"""Reads a table of several variables."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse


def read_table(Y: Any, n_variables: int | None = None) -> pd.DataFrame:
    """Return Y as a frame of floats with a column for each variable; NaN marks a missing value."""
    if Y is None or sparse.issparse(Y):
        raise ValueError(
            f"Y must be a dense table with a column for each variable; got {type(Y).__name__}."
        )
    if isinstance(Y, pd.DataFrame):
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
        names = getattr(Y, "columns", [f"y{j}" for j in range(array.shape[1])])
        frame = pd.DataFrame(array, columns=list(names))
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
