"""Reaching the fitted estimator inside pipelines, searches and scikit-learn's other wrappers."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import RFE, SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from skextremes.arguments import FloatArray, is_number
from skextremes.distributions.monotone import Monotone
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.models.inputs import read_covariates


class Reached(NamedTuple):
    """What is inside the wrappers, and X as it sees it.

    Attributes
    ----------
    transform
        What the wrappers did to y, or None.
    steps
        The transformers through which X passes.
    """

    estimator: Any
    X: Any
    transform: Monotone | None
    steps: list[Any]


def reach(wrapper: Any, X: Any = None) -> Reached:
    """Go through any wrappers, also those that transform y."""
    estimator, steps, of_y = _open(wrapper)
    transform = _monotone(of_y, require_fit(estimator)) if of_y else None
    return Reached(estimator, _through(steps, X), transform, steps)


def last_step(wrapper: Any, X: Any = None) -> tuple[Any, Any]:
    """Return what is at the end of a pipeline or search, and X as it sees it."""
    estimator, steps, of_y = _open(wrapper)
    if of_y:
        raise ValueError(
            "A TransformedTargetRegressor fits its model to transformed values, and this function "
            "would mistake them for y. To work on that scale, pass its regressor_. In the units "
            "of y, use skextremes.return_level, return_period, their intervals, "
            "predict_distribution or metrics.log_scorer."
        )
    return estimator, _through(steps, X)


def unwrap(wrapper: Any, X: Any = None) -> tuple[ExtremeValueEstimator, Any]:
    """Return `last_step`, which must be a fitted estimator of one variable."""
    fit, X = last_step(wrapper, X)
    return require_fit(fit), X


def is_joint(fit: object) -> bool:
    """Tell an estimator of several variables, whose package lies in a higher layer."""
    return hasattr(fit, "predict_margins")


def require_fit(fit: Any) -> ExtremeValueEstimator:
    """Return a fitted estimator of one variable, or raise an error."""
    if isinstance(fit, SelectorMixin):
        raise ValueError(
            f"A {type(fit).__name__} only selects columns, and holds no model of those that it "
            "kept. Put an estimator after it, as in make_pipeline(selector, GEVEstimator())."
        )
    if hasattr(fit, "predict_quantiles"):
        raise ValueError(
            f"A {type(fit).__name__} predicts quantiles of one row, and has no return levels or "
            "likelihood. Use its own predict_quantiles, exceedance_probability and score, or fit a "
            "GPDEstimator. So that those methods take raw covariates, put any pipeline inside it, "
            "as in TailRegressor(make_pipeline(...))."
        )
    if not isinstance(fit, ExtremeValueEstimator):
        raise ValueError(
            f"A {type(fit).__name__} is not a fitted extreme value model with return levels. Pass "
            "one such as GEVEstimator().fit(y), or a Pipeline or a refitted search that ends in it."
        )
    fit._fitted()
    return fit


def _open(wrapper: Any) -> tuple[Any, list[Any], list[Any]]:
    """Return the innermost estimator, and the transformers of X and of y, outermost first."""
    of_X, of_y = [], []
    while True:
        if isinstance(wrapper, Pipeline):
            # A step that resamples the rows acts only in a fit.
            steps = (step for _, step in wrapper.steps[:-1] if not hasattr(step, "fit_resample"))
            of_X += [step for step in steps if step is not None and not isinstance(step, str)]
            wrapper = wrapper[-1]
        elif isinstance(wrapper, FrozenEstimator):
            wrapper = wrapper.estimator
        elif isinstance(wrapper, RFE):
            check_is_fitted(wrapper)
            of_X.append(wrapper)
            wrapper = wrapper.estimator_
        elif isinstance(wrapper, TransformedTargetRegressor):
            check_is_fitted(wrapper)
            if any(s is not None for s in (wrapper.transformer, wrapper.func)):
                of_y.append(wrapper.transformer_)
            wrapper = wrapper.regressor_
        elif hasattr(wrapper, "best_estimator_"):
            wrapper = wrapper.best_estimator_
        else:
            if isinstance(wrapper, BaseEstimator) and hasattr(wrapper, "refit"):
                check_is_fitted(wrapper)
            return wrapper, of_X, of_y


def _through(steps: list[Any], X: Any) -> Any:
    for step in () if X is None else steps:
        X = step.transform(_as_table(X, step))
    return X


def _as_table(X: Any, step: Any) -> Any:
    """Let a transformer take a dict of columns in any order, or a row, as the estimators do."""
    names = list(getattr(step, "feature_names_in_", ()))
    is_row = isinstance(X, pd.Series) and bool(names) and set(X.index) == set(names)
    if not (is_row or type(X) is dict or is_number(X)):
        return X
    columns = read_covariates(X[names] if is_row else X, pd.DataFrame(columns=names))
    return X if columns is None else columns.given


def _monotone(transformers: list[Any], fit: ExtremeValueEstimator) -> Monotone:
    """Join the transformers of y into one checked map."""
    model = fit.model_
    # Without validation a function takes any number of columns, and the infinite ends of its range.
    transformers = [
        copy(t).set_params(validate=False) if isinstance(t, FunctionTransformer) else t
        for t in transformers
    ]
    by_column = [t for t in transformers if not isinstance(t, FunctionTransformer)]
    if any(getattr(t, "n_features_in_", 1) > 1 for t in by_column):
        raise ValueError(
            f"{by_column[0]!r} transforms each column of y in its own way, so the ranks of a block "
            "no longer share a scale. Give one function for all, as func= and inverse_func=."
        )
    forward = partial(_apply, [t.transform for t in transformers])
    inverse = partial(_apply, [t.inverse_transform for t in transformers[::-1]])
    names = (getattr(getattr(t, "func", None), "__name__", None) or repr(t) for t in transformers)
    return Monotone(forward, inverse, model.data.y[model.rows], model.sign, " then ".join(names))


def _apply(methods: list[Callable[[FloatArray], Any]], values: FloatArray) -> FloatArray:
    """Apply transformers' methods in turn to values of any shape."""
    column = np.array(values, dtype=float).reshape(-1, 1)
    for method in methods:
        known = ~np.isnan(column[:, 0])
        column[known] = _where_defined(method, column[known])
    return column.reshape(np.shape(values))


def _where_defined(method: Callable[[FloatArray], Any], column: FloatArray) -> FloatArray:
    """Return a method's answers, with NaN for the values that it refuses."""
    try:
        return np.asarray(method(column.copy()), dtype=float).reshape(-1, 1)
    except ValueError:
        distinct, places = np.unique(column, return_inverse=True)
        if len(distinct) < 2:
            return np.full(column.shape, np.nan)
        halves = np.array_split(distinct[:, None], 2)
        return np.vstack([_where_defined(method, half) for half in halves])[places.ravel()]
