"""Reading the numbers that a user asks about, and shaping the answers to match."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray
from skextremes.models.inputs import Covariates, as_floats


def read_numbers(name: str, numbers: ArrayLike) -> FloatArray:
    """Return one finite number, or a flat list of them, as a 1-D array."""
    values = np.atleast_1d(as_floats(name, numbers))
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ValueError(f"{name}={numbers!r} must be a finite number or a flat list of them.")
    return values


def read_periods(period: ArrayLike) -> FloatArray:
    """Return periods as a 1-D array."""
    periods = read_numbers("period", period)
    if (periods <= 0).any():
        raise ValueError(f"period={periods.min():g} must be a positive number of years.")
    return periods


def shape_answer(values: FloatArray, asked: ArrayLike, X: Any) -> Any:
    """Shape answers as (rows of X, numbers asked), without the axes that were not given."""
    table = values.reshape(-1, np.size(asked))
    answer = table[0 if X is None else slice(None), 0 if np.ndim(asked) == 0 else slice(None)]
    return float(answer) if answer.ndim == 0 else answer


def answer_index(name: str, asked: ArrayLike, X: Covariates | None) -> pd.Index:
    """Label answers by the numbers asked, or by the row of X and then those numbers."""
    return _index(name, asked, None if X is None else X.frame.index)


def with_row_labels(table: pd.DataFrame, X: object) -> pd.DataFrame:
    """Label answers by X as the user gave it, since a pipeline's steps drop its index."""
    if isinstance(X, pd.DataFrame) and isinstance(table.index, pd.MultiIndex):
        asked = table.index.get_level_values(1)[: len(table) // len(X)]
        table.index = _index(str(asked.name), asked, X.index)
    return table


def _index(name: str, asked: ArrayLike, rows: pd.Index | None) -> pd.Index:
    index = pd.Index(np.atleast_1d(asked), name=name)
    if rows is None:
        return index
    rows = rows.to_flat_index()
    names = [rows.name if rows.name not in (None, name) else "row", name]
    return pd.MultiIndex.from_product([rows, index], names=names)
