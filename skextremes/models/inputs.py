"""Checking what users pass as X and y."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_array, column_or_1d

from skextremes.arguments import FloatArray, is_number
from skextremes.exceptions import DataWarning, warn
from skextremes.models.tables import as_pandas
from skextremes.records.calendars import dates_if_any, is_dated, is_xarray, row_labels


class Covariates(NamedTuple):
    """X as a frame with text names, and as the user gave it, for a threshold's regressor."""

    frame: pd.DataFrame
    given: Any
    named: bool

    def take(self, rows: Any) -> "Covariates":
        """Return some rows, by position."""
        given = self.given.iloc if isinstance(self.given, pd.DataFrame) else self.given
        return Covariates(self.frame.iloc[rows], given[rows], self.named)


class Data(NamedTuple):
    """A checked response with its covariates, and what pandas and the user knew about its rows.

    Attributes
    ----------
    weights, groups, coverage
        Each row's frequency, the label of its group, and the share of its block that was observed.
    censoring
        −1 where the value is at most y, +1 where it is at least y, and otherwise 0.
    bounds
        A lower and an upper bound for each row. Where they differ they alone count, and y and the
        censoring say only how the row is shown.

    Each of these is None if it would say nothing.
    """

    y: FloatArray
    X: Covariates | None
    name: str | None
    labels: pd.Index | None
    attrs: Mapping[Any, Any]
    weights: FloatArray | None = None
    groups: pd.Index | None = None
    coverage: FloatArray | None = None
    censoring: FloatArray | None = None
    bounds: FloatArray | None = None

    def take(self, rows: Any) -> "Data":
        """Return some rows, by position."""
        columns = "weights", "groups", "coverage", "censoring"
        taken: dict[str, Any] = {
            n: None if (c := getattr(self, n)) is None else c[rows] for n in columns
        }
        return self._replace(
            y=self.y[rows],
            X=self.X and self.X.take(rows),
            labels=(pd.RangeIndex(len(self.y)) if self.labels is None else self.labels)[rows],
            bounds=None if self.bounds is None else self.bounds[:, rows],
            **taken,
        )

    def total(self, rows: Any = slice(None)) -> float:
        """Return how many values some rows stand for: their number, or the sum of their weights."""
        if self.weights is None:
            return len(self.y[rows])
        total = float(self.weights[rows].sum())
        return int(total) if total.is_integer() else total

    def mean(self, terms: FloatArray) -> float:
        """Return the weighted mean of something that each row has."""
        return float(np.average(terms, weights=self.weights))

    @property
    def weights_or_ones(self) -> FloatArray:
        """How often each row counts."""
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @property
    def frame(self) -> pd.DataFrame | None:
        """The covariates as a frame, if any."""
        return None if self.X is None else self.X.frame

    @property
    def times(self) -> pd.Index | None:
        """The labels, as dates if they hold any. Results keep the labels as they were given."""
        return dates_if_any(self.labels)

    def label(self, row: int) -> str:
        """Name a row as the user knows it."""
        return f"position {row}" if self.labels is None else f"row {self.labels[row]}"


def read_covariates(X: Any, fitted: pd.DataFrame | None = None) -> Covariates | None:
    """Accept a table of any library, a Series, dict of columns, 2-D array or sparse matrix.

    The ``fitted`` covariates tell a row from a column, and give a dict its order.
    """
    if X is None:
        return None
    if is_number(X):
        raise ValueError(
            f"X={X!r} is a bare number. Pass covariates as a DataFrame or a dict, such as "
            "{'year': 2050}, several periods as a list, and other settings by keyword."
        )
    X, names = as_pandas(X), [] if fitted is None else list(fitted.columns)
    if isinstance(X, pd.Series) and X.name not in names and any(n in X.index for n in names):
        X = X.to_frame().T.infer_objects()
    if isinstance(X, Mapping) and not sparse.issparse(X) and set(X) == set(names):
        X = {name: X[name] for name in names}
    if isinstance(X, Mapping) and not sparse.issparse(X):
        X = pd.DataFrame(X, index=None if any(np.ndim(v) for v in X.values()) else [0])
    elif isinstance(X, pd.Series):
        X = X.to_frame()
    if isinstance(X, pd.DataFrame):
        if not X.columns.is_unique:
            twice = X.columns[X.columns.duplicated()][0]
            raise ValueError(f"X has more than one column named {twice!r}. Rename or drop one.")
        if not len(X):
            raise ValueError("X has no rows. Pass at least one.")
        X, is_text = X.copy(), [isinstance(name, str) for name in X.columns]
        if all(is_text):
            if any(type(name) is not str for name in X.columns):
                X.columns = [str(name) for name in X.columns]  # scikit-learn refuses numpy.str_
            return Covariates(X, X, True) if X.shape[1] else None
        if any(is_text):
            raise ValueError(
                f"The column {X.columns[is_text.index(False)]!r} of X is not named by a string, "
                "though others are. Name all alike, with X.rename(columns=str)."
            )
        return Covariates(X.set_axis([f"x{k}" for k in range(X.shape[1])], axis=1), X, False)
    values = check_array(
        np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else X,
        accept_sparse="csr",
        dtype=[np.float64, np.float32],
        ensure_all_finite=False,
        copy=True,
        input_name="X",
    )
    dense = values.toarray() if sparse.issparse(values) else values
    names = [f"x{k}" for k in range(dense.shape[1])]
    return Covariates(pd.DataFrame(dense, columns=names, copy=False), values, False)


def read_data(X: Any, y: Any, table: bool = False, open_below: bool = False) -> Data:
    """Check X and y. A ``table`` is a 2-D y that may hold NaN; one ``open_below`` may hold −inf."""
    if y is None:
        X, y = None, X
        if y is None or (not table and _is_wide(as_pandas(y))):
            raise ValueError(
                "This estimator requires y to be passed, but the target y is None. "
                "Pass (X, y), or without covariates just y, with one value for each row."
            )
    both_pandas = all(isinstance(given, pd.Series | pd.DataFrame) for given in (X, y))
    covariates, y = read_covariates(X), as_pandas(y)
    name, labels, attrs = None, None, {}
    if isinstance(y, pd.Series | pd.DataFrame):
        labels, attrs = y.index, y.attrs
        name = y.name if y.ndim == 1 else y.columns[0] if y.shape[1] == 1 else attrs.get("name")
    elif is_xarray(y) and hasattr(y, "ndim") and y.ndim:
        name, labels, attrs = y.name, row_labels(y), y.attrs
    values = as_floats("y", y)
    if values.ndim == 2 and values.shape[1] == 1 and not table:
        values = column_or_1d(values, warn=not isinstance(y, pd.DataFrame))
    if not 1 <= values.ndim <= 1 + table or not values.size:
        raise ValueError(
            f"y has shape {values.shape}. Pass one value for each row; "
            "for several from each block use RLargestEstimator."
        )
    if covariates is not None:
        labels = _shared_labels(covariates, labels, len(values), both_pandas)
    data = Data(values, covariates, None if name is None else str(name), labels, attrs)
    usable = ~np.isinf(values) if values.ndim == 2 else np.isfinite(values)
    if open_below:
        usable |= values == -np.inf
    if not usable.all():
        first = tuple(np.argwhere(~usable)[0])
        raise ValueError(
            f"y is {values[first]} at {data.label(first[0])}, and has {(~usable).sum()} NaN or inf "
            "values in all. Drop those rows, with y.dropna() for instance; never fill them with 0."
        )
    return data


def as_floats(name: str, values: Any) -> FloatArray:
    """Return a float copy in which every kind of missing value is NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its dtype is {array.dtype}")
        if array.dtype.kind == "O":
            array = np.where(pd.isna(array), np.nan, array)
        array = array.astype(float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers, but {error}. Convert it.") from None
    if isinstance(values, np.ma.MaskedArray):
        array[np.ma.getmaskarray(values)] = np.nan
    return array


def is_reordered(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether two indexes hold the same distinct labels in different orders."""
    if first.dtype != second.dtype or len(first) != len(second) or first.equals(second):
        return False
    return bool(first.is_unique and second.is_unique and first.isin(second).all())


def counts_up(values: FloatArray) -> bool:
    """Tell whether a column mostly rises in steps of one, as years and row numbers do."""
    return len(values) >= 10 and bool(np.mean(np.diff(values) == 1) > 0.8)


def require_tail(data: Data, tail: str) -> None:
    """Raise a ValueError if y was extracted for the other tail."""
    if data.attrs.get("tail", tail) != tail:
        raise ValueError(
            f"y was extracted with tail={data.attrs['tail']!r}, but tail={tail!r}. Set them alike."
        )


def _is_wide(values: Any) -> bool:
    shape = values.shape if hasattr(values, "shape") else np.shape(values)
    return len(shape) == 2 and shape[1] != 1


def _shared_labels(
    X: Covariates, labels: pd.Index | None, length: int, both_pandas: bool
) -> pd.Index | None:
    """Return the rows' labels, preferring dates, after checking that X and y line up."""
    if len(X.frame) != length:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {len(X.frame)} and {length}. "
            "Pass one row of X for each row of y."
        )
    if not isinstance(X.given, pd.DataFrame):
        return labels
    index = X.frame.index
    if labels is None:
        return index
    # Rows that had no labels were only numbered when they were read.
    if is_reordered(index, labels) and both_pandas:
        warn(
            "X and y have the same index in a different order, and rows are paired by position. "
            "To pair them by label, pass y.loc[X.index].",
            DataWarning,
        )
    return index if is_dated(dates_if_any(index)) and not is_dated(dates_if_any(labels)) else labels
