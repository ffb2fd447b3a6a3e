"""Answers from an estimator inside scikit-learn's wrappers, at covariates as the user has them.

A Pipeline forwards only scikit-learn's own methods, and its last step expects transformed
covariates. These functions pass X through every step, and undo any transform of y.
"""

from typing import Any, TypedDict, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray, Number, RandomStateLike
from skextremes.distributions.monotone import Monotone
from skextremes.distributions.transformed import TransformedDistribution
from skextremes.estimators.contract.questions import read_numbers, with_row_labels
from skextremes.estimators.contract.wrappers import is_joint, reach, require_fit
from skextremes.exceptions import DataWarning, warn


class _IntervalOptions(TypedDict, total=False):
    method: str
    level: float
    n_resamples: int
    random_state: RandomStateLike


class _PeriodIntervalOptions(_IntervalOptions, total=False):
    event: str


@overload
def return_level(estimator: object, period: Number, X: None = None) -> float: ...
@overload
def return_level(estimator: object, period: ArrayLike, X: object = None) -> FloatArray: ...
def return_level(estimator: Any, period: ArrayLike, X: Any = None) -> float | FloatArray:
    """Return the level that is exceeded on average once in ``period`` years.

    Parameters
    ----------
    estimator : fitted estimator
        One of this package, alone or inside any nesting of ``Pipeline``, refitted searches,
        ``FrozenEstimator``, ``RFE`` and ``TransformedTargetRegressor``. A transform of y must be
        strictly monotone. One that decreases turns the modelled tail into the other tail of y.
    period : float or 1-D array_like
        Return periods, in years.
    X : DataFrame, dict or 2-D array, optional
        Covariates like those given to ``fit``, before any step has transformed them.

    Returns
    -------
    float or ndarray
        In the units of y, shaped (rows of X, periods) without the axes that were not given.

    See Also
    --------
    return_level_interval : The same with confidence intervals.
    return_period : The inverse.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> pipeline = make_pipeline(StandardScaler(), GEVEstimator()).fit(X, y)
    >>> return_level(pipeline, [10, 100], {"year": 1989, "soi": 0}).round(2)
    array([[1.81, 1.98]])
    """
    fit, rows, transform = _reach(estimator, X)
    levels = fit.return_level(period, rows)
    if transform is None:
        return levels
    values = transform.to_data(levels)
    return values if values.ndim else float(values)


def return_level_interval(
    estimator: Any, period: ArrayLike, X: Any = None, **options: Unpack[_IntervalOptions]
) -> pd.DataFrame:
    """Return levels with their confidence intervals.

    The intervals take the fitted transformers, and the choice that a search made, as given.

    Parameters
    ----------
    estimator, period, X
        As for `return_level`.
    **options
        ``method``, ``level``, ``n_resamples`` and ``random_state``, as in the estimator's own
        ``return_level_interval``.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper`` in the units of y, indexed by period, or by row of X
        and period.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.compose import TransformedTargetRegressor
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> logged = TransformedTargetRegressor(GEVEstimator(), func=np.log, inverse_func=np.exp)
    >>> return_level_interval(logged.fit(X, y), 100, {"year": 1989, "soi": 0}).round(2)
                estimate  lower  upper
    row period
    0   100         2.01    1.9   2.19
    """
    fit, rows, transform = _reach(estimator, X)
    table = with_row_labels(fit.return_level_interval(period, rows, **options), X)
    if transform is not None:
        limits = transform.to_data(table[["lower", "upper"]], open_end=True)
        table["estimate"] = transform.to_data(table["estimate"])
        table[["lower", "upper"]] = limits[:, :: transform.direction]
    return table


@overload
def return_period(estimator: object, value: Number, X: None = None) -> float: ...
@overload
def return_period(estimator: object, value: ArrayLike, X: object = None) -> FloatArray: ...
@overload
def return_period(
    estimator: object, value: object, X: object = None, *, event: str = ...
) -> Any: ...
def return_period(estimator: Any, value: Any, X: Any = None, **options: str) -> Any:
    """Return the period in years of a level: the inverse of `return_level`, and shaped like it.

    Parameters
    ----------
    estimator, X
        As for `return_level`. It may also be a joint estimator, of `skextremes.multivariate`.
    value : float or 1-D array_like
        Levels in the units of y; for a joint estimator, one for each variable.
    **options
        ``event``, for a joint estimator.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> pipeline = make_pipeline(StandardScaler(), GEVEstimator()).fit(X, y)
    >>> return_period(pipeline, 1.8, {"year": [1900, 1989], "soi": 0}).round()
    array([114.,   9.])
    """
    fit, rows, transform = _reach(estimator, X, may_be_joint=True)
    return fit.return_period(_to_model(transform, value), rows, **options)


def return_period_interval(
    estimator: Any, value: Any, X: Any = None, **options: Unpack[_PeriodIntervalOptions]
) -> pd.DataFrame:
    """Return the periods of values, in years, with their confidence intervals.

    Parameters
    ----------
    estimator, value, X
        As for `return_period`.
    **options
        As in the estimator's own ``return_period_interval``.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by value, or by row of X and value.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> pipeline = make_pipeline(StandardScaler(), GEVEstimator()).fit(X, y)
    >>> return_period_interval(pipeline, 1.8, {"year": 1989, "soi": 0}).round()
               estimate  lower  upper
    row value
    0   1.8         9.0    5.0   20.0
    """
    fit, rows, transform = _reach(estimator, X, may_be_joint=True)
    asked = _to_model(transform, value)
    table = fit.return_period_interval(asked, rows, **options)
    if transform is not None:
        labels = dict(zip(np.ravel(asked), np.ravel(value), strict=True))
        table = table.rename(index=labels, level="value")
    return table if is_joint(fit) else with_row_labels(table, X)


def predict_distribution(estimator: Any, X: Any = None) -> Any:
    """Return the fitted distribution of a block maximum or, for the GPD, of an exceedance.

    Parameters
    ----------
    estimator, X
        As for `return_level`.

    Returns
    -------
    distribution
        The estimator's own, with parameters for each row of X. After a transform of y it is the
        distribution of y itself, with ``cdf``, ``sf``, ``pdf``, their logs, ``ppf``, ``isf``,
        ``median``, ``support`` and ``rvs``. Its ``transformed`` is then the estimator's own.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> pipeline = make_pipeline(StandardScaler(), GEVEstimator()).fit(X, y)
    >>> predict_distribution(pipeline, {"year": [1900, 1989], "soi": 0}).sf(1.8).round(3)
    array([0.009, 0.111])
    """
    fit, rows, transform = _reach(estimator, X)
    law = fit.predict_distribution(rows)
    return law if transform is None else TransformedDistribution(law, transform)


def _reach(wrapper: Any, X: Any, may_be_joint: bool = False) -> tuple[Any, Any, Monotone | None]:
    """Return the fit inside the wrappers, X as it sees it, and the transform of y."""
    fit, rows, transform, steps = reach(wrapper, X)
    if not (may_be_joint and is_joint(fit)):
        require_fit(fit)
    # A selector that keeps no column leaves none either, but then X passes through as a table.
    if steps and not hasattr(fit, "n_features_in_") and np.shape(rows)[1:] != (0,):
        warn(
            f"This pipeline was fitted to y alone, so {type(steps[0]).__name__} transformed y, and "
            "the answers are on the scale of the last step's input. To undo a transform of y, use "
            "TransformedTargetRegressor. If the steps keep the units, ask the last step itself.",
            DataWarning,
        )
    return fit, rows, transform


def _to_model(transform: Monotone | None, value: Any) -> Any:
    if transform is None:
        return value
    return transform.to_model("value", read_numbers("value", value)).reshape(np.shape(value))
