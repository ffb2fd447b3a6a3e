"""Fitting a user's regressor to some rows of whatever X it takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import has_fit_parameter

from skextremes.arguments import FloatArray
from skextremes.fitting.repeats import obstacle_to_repeating, repeated_rows
from skextremes.models.tables import is_arrow

# Beyond this mean weight, repeating the rows costs too much.
_MOST_REPEATS = 10


def take_rows(X: Any, rows: NDArray[np.intp]) -> Any:
    """Return some rows, by position, in the same kind of container."""
    if sparse.issparse(X):
        return X.tocsr()[rows]
    return X.take(rows) if is_arrow(X) else _safe_indexing(X, rows)


def seeded(regressor: BaseEstimator, seed: int) -> BaseEstimator:
    """Return a clone in which every ``random_state`` that was None is the seed."""
    copy = clone(regressor)
    unset = [
        name
        for name, value in copy.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    # A frozen estimator is its own clone, and must not be changed.
    return (
        copy.set_params(**dict.fromkeys(unset, seed)) if unset and copy is not regressor else copy
    )


def fit_rows(
    regressor: BaseEstimator,
    X: Any,
    y: FloatArray,
    weights: FloatArray | None,
    rows: NDArray[np.intp],
) -> BaseEstimator:
    """Fit a clone to some rows.

    Whole weights become repeated rows, since a setting such as ``min_samples_leaf`` counts rows,
    and many regressors take no weights.
    """
    arguments = {}
    if weights is not None:
        name, obstacle = _weight_argument(regressor), obstacle_to_repeating(weights)
        if obstacle is None and (name is None or weights.mean() <= _MOST_REPEATS):
            rows = rows[repeated_rows(weights[rows])]
        elif name is None:
            raise ValueError(
                f"{type(regressor).__name__} takes no sample_weight, and {obstacle} cannot be "
                "turned into repeated rows. Use a regressor that takes weights."
            )
        else:
            arguments[name] = weights[rows]
    return clone(regressor).fit(take_rows(X, rows), y[rows], **arguments)


def _weight_argument(regressor: BaseEstimator) -> str | None:
    if not isinstance(regressor, Pipeline):
        return "sample_weight" if has_fit_parameter(regressor, "sample_weight") else None
    step, last = regressor.steps[-1]
    name = _weight_argument(last)
    return name if name is None or get_config()["enable_metadata_routing"] else f"{step}__{name}"


def predict_rows(regressor: BaseEstimator, X: Any) -> FloatArray:
    """Return one finite prediction for each row."""
    values = np.asarray(regressor.predict(X), dtype=float)
    name = type(regressor).__name__
    if values.size != len(values):
        raise ValueError(
            f"{name} predicts an array of shape {values.shape}, but a threshold is one number "
            "for each row. Set it to predict a single quantile."
        )
    if not (finite := np.isfinite(values)).all():
        raise ValueError(
            f"{name} predicts {values[~finite][0]} for {(~finite).sum()} rows, and a threshold "
            "must be finite. Check the regressor and X."
        )
    return values.ravel()
