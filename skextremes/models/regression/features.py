"""Columns for the trees or the formula of a tail, from whatever X a regressor takes."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skextremes.arguments import FloatArray
from skextremes.models.inputs import read_covariates
from skextremes.models.regression.regressors import seeded
from skextremes.models.tables import as_pandas

# A rarer category, or sparse column, has too few exceedances to fill a leaf.
_LEAST_ROWS = 20
_MOST_LEVELS = 50
_MOST_SPARSE_COLUMNS = 200


def formula_frame(X: Any, thresholds: FloatArray, formula: object) -> pd.DataFrame:
    """Return the columns that a formula can name: X's, and the threshold if it names that."""
    table = as_pandas(X)
    is_table = isinstance(table, pd.DataFrame) or sparse.issparse(table) or np.ndim(table) == 2
    covariates = read_covariates(table) if is_table else None
    frame = pd.DataFrame(index=range(len(thresholds))) if covariates is None else covariates.frame
    if "threshold" in frame or ("threshold" not in str(formula) and frame.shape[1]):
        return frame
    return frame.assign(threshold=thresholds)


class Features:
    """The columns that the regressor's last step sees, as numbers.

    Reading X through a pipeline's transformers turns text into numbers, and keeps out of the tail
    any column that the pipeline drops.
    """

    def learn(
        self, regressor: BaseEstimator, X: Any, y: FloatArray, weights: FloatArray
    ) -> FloatArray:
        """Choose the columns, and return them at these rows."""
        self.transformers = [seeded(step, 0) for step in _transformers(regressor)]
        for step in self.transformers:
            # Unlike transform, this is out of fold for an encoder that looks at y.
            fits_both = hasattr(step, "fit_transform")
            X = step.fit_transform(X, y) if fits_both else step.fit(X, y).transform(X)
        self.kept: NDArray[np.intp] | None = None
        self.levels: dict[int, pd.Index | None] = {}
        self.names: list[str] = []
        if sparse.issparse(X):
            filled = weights @ (sparse.csr_array(X) != 0)
            fullest = np.argsort(-filled, kind="stable")[:_MOST_SPARSE_COLUMNS]
            self.kept = np.sort(fullest[filled[fullest] >= _LEAST_ROWS])
            self.names = [f"column {k}" for k in self.kept]
        else:
            columns = _columns(X)
            found = (_levels(column, weights) for column in columns)
            self.levels = {k: own for k, own in enumerate(found) if own is None or len(own)}
            for k, levels in self.levels.items():
                name = f"column {columns[k].name!r}"
                self.names += [name] if levels is None else [f"{name} == {v!r}" for v in levels]
        return self._numbers(X, len(y))

    def at(self, X: Any, n_rows: int) -> FloatArray:
        """Return the columns at new rows."""
        for step in self.transformers:
            X = step.transform(X)
        return self._numbers(X, n_rows)

    def _numbers(self, X: Any, n_rows: int) -> FloatArray:
        if self.kept is not None:
            table = sparse.csr_array(X if sparse.issparse(X) else np.asarray(X, dtype=float))
            return table[:, self.kept].toarray().astype(float)
        parts: list[FloatArray] = [np.empty((n_rows, 0))]
        columns = _columns(X.toarray() if sparse.issparse(X) else X)
        for k, levels in self.levels.items():
            if levels is None:
                parts.append(_as_numbers(columns[k])[:, None])
            else:
                codes = levels.get_indexer(columns[k].astype(object))
                parts.append(1.0 * (codes[:, None] == np.arange(len(levels))))
        return np.hstack(parts)


def _transformers(regressor: BaseEstimator) -> list[BaseEstimator]:
    """Return the steps that X passes through in a fitted regressor, inside searches too."""
    if isinstance(regressor, Pipeline):
        *first, last = (step for _, step in regressor.steps)
        return [step for step in first if hasattr(step, "transform")] + _transformers(last)
    if isinstance(regressor, FrozenEstimator):
        return [FrozenEstimator(step) for step in _transformers(regressor.estimator)]
    for name in "best_estimator_", "regressor_":
        if hasattr(regressor, name):
            return _transformers(getattr(regressor, name))
    return []


def _columns(X: Any) -> list[pd.Series]:
    """Return the columns of a table. Rows that are arrays in their own right have none."""
    table = as_pandas(X)
    if not isinstance(table, pd.DataFrame | pd.Series):
        table = table if isinstance(table, np.ndarray) else np.asarray(table, dtype=object)
    if table.ndim > 2:
        return []
    return [column.infer_objects() for _, column in pd.DataFrame(table).items()]


def _levels(column: pd.Series, weights: FloatArray) -> pd.Index | None:
    """Return the common categories of a column, or None if it holds numbers or times."""
    kind = types.infer_dtype(column)
    if column.dtype.kind in "biufmM" or kind in ("integer", "floating", "mixed-integer-float"):
        return None
    if kind not in ("categorical", "string", "boolean"):
        return pd.Index([])
    codes, levels = pd.factorize(column.astype(object))
    counts = np.bincount(codes + 1, weights)[1:]
    commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
    return levels[commonest[counts[commonest] >= _LEAST_ROWS]]


def _as_numbers(column: pd.Series) -> FloatArray:
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
