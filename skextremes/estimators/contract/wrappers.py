"""Reaching the fitted estimator inside pipelines and parameter searches."""

from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.models.inputs import read_covariates


def last_step(wrapper: Any, X: Any = None) -> tuple[Any, Any]:
    """Return what is at the end of a pipeline or search, and X as it sees it."""
    if isinstance(wrapper, Pipeline):
        if X is not None and len(wrapper) > 1:
            X = wrapper[:-1].transform(_as_table(X, wrapper))
        return last_step(wrapper[-1], X)
    if isinstance(wrapper, FrozenEstimator):
        return last_step(wrapper.estimator, X)
    if hasattr(wrapper, "best_estimator_"):
        return last_step(wrapper.best_estimator_, X)
    if isinstance(wrapper, BaseEstimator) and hasattr(wrapper, "refit"):
        check_is_fitted(wrapper)
    return wrapper, X


def unwrap(wrapper: Any, X: Any = None) -> tuple[ExtremeValueEstimator, Any]:
    """Return `last_step`, which must be a fitted estimator of one variable."""
    fit, X = last_step(wrapper, X)
    if not isinstance(fit, ExtremeValueEstimator):
        raise ValueError(
            f"A {type(fit).__name__} is not a fitted extreme value model with return levels. Pass "
            "one such as GEVEstimator().fit(y), or a Pipeline or a refitted search that ends in it."
        )
    fit._fitted()
    return fit, X


def _as_table(X: Any, pipeline: Pipeline) -> Any:
    """Let a transformer take a dict of columns in any order, or a row, as the estimators do."""
    names = list(getattr(pipeline, "feature_names_in_", ()))
    is_row = isinstance(X, pd.Series) and bool(names) and set(X.index) == set(names)
    columns = read_covariates(X, pd.DataFrame(columns=names)) if is_row or type(X) is dict else None
    return X if columns is None else columns.given
