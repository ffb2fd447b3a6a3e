"""Checking y and what is known of each row, while X is left for a regressor to check."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skextremes.arguments import FloatArray
from skextremes.models.inputs import Data, as_floats
from skextremes.models.row_arguments import read_rows


def read_regression_rows(X: Any, y: Any, sample_weight: Any, groups: Any) -> tuple[Any, Data]:
    """Return X in a form that has rows, and the data. Rows of weight 0 keep their places."""
    if y is None or X is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None. Pass (X, y)."
            if y is None
            else "X is None, but a regressor needs covariates. Without any, use GPDEstimator."
        )
    if getattr(getattr(y, "dtype", None), "kind", "") == "c":
        raise ValueError(f"Complex data not supported: y has dtype {y.dtype}. Pass real numbers.")
    if isinstance(X, Mapping) and not sparse.issparse(X):
        raise ValueError("X is a dict. Pass pandas.DataFrame(X).")
    if not (hasattr(X, "shape") or isinstance(X, list | tuple)):
        X = np.asarray(X)
    if not (shape := X.shape if hasattr(X, "shape") else (len(X),)):
        raise ValueError(f"X={X!r} has no rows. Pass a row of covariates for each value of y.")
    # A stand-in for X lets the shared checks compare its length and its labels with those of y.
    rows: Any = np.zeros((shape[0], 1))
    if isinstance(X, pd.DataFrame | pd.Series):
        rows = pd.DataFrame(rows, X.index)
    data = read_rows(rows, y, groups=groups)._replace(X=None)
    if sample_weight is None:
        return X, data
    read_rows(None, pd.Series(data.y, data.labels), sample_weight=sample_weight)
    weights = as_floats("sample_weight", sample_weight)
    return X, data._replace(weights=None if (weights == 1).all() else weights)


def digest(y: FloatArray) -> int:
    """Return a checksum of some values, in any order."""
    return zlib.crc32(np.sort(y + 0.0).tobytes())
