"""Reaching the fitted estimator inside pipelines and parameter searches."""

from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skextremes.estimators.base import ExtremeValueEstimator
from skextremes.estimators.inputs import read_covariates


def unwrap(wrapper: Any, X: Any = None) -> tuple[ExtremeValueEstimator, Any]:
    """Return the fitted estimator at the end of a pipeline or search, and X as it sees it."""
    if isinstance(wrapper, ExtremeValueEstimator):
        wrapper._fitted()
        return wrapper, X
    if isinstance(wrapper, Pipeline):
        if X is not None and len(wrapper) > 1:
            X = wrapper[:-1].transform(_as_table(X, wrapper))
        return unwrap(wrapper[-1], X)
    if hasattr(wrapper, "best_estimator_"):
        return unwrap(wrapper.best_estimator_, X)
    if hasattr(wrapper, "refit"):
        check_is_fitted(wrapper)
    raise ValueError(
        f"A {type(wrapper).__name__} is not a fitted extreme value model. Pass a fitted estimator "
        "such as GEVEstimator().fit(y), or a Pipeline or a refitted search that ends in one."
    )


def _as_table(X: Any, pipeline: Pipeline) -> Any:
    """Let a transformer take a dict of columns in any order, or a row, as the estimators do."""
    names = list(getattr(pipeline, "feature_names_in_", ()))
    is_row = isinstance(X, pd.Series) and bool(names) and set(X.index) == set(names)
    columns = read_covariates(X, pd.DataFrame(columns=names)) if is_row or type(X) is dict else None
    return X if columns is None else columns.given
