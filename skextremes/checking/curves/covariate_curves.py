"""A fit's quantiles or return levels along one covariate."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.models.inputs import Covariates, read_covariates

_MAX_ROWS = 2000
_N_DURATIONS = 15


class Sweep(NamedTuple):
    """Rows of covariates in the order of one of them.

    Attributes
    ----------
    along
        That covariate at the rows, under its name.
    X
        The rows, as the final estimator sees them.
    fitted_along
        The covariate at the fitted rows, or None if it is unknown there.
    """

    along: pd.Series
    X: Any
    fitted_along: pd.Series | None


def sweep(wrapper: Any, covariate: Any, X: Any, hold: Mapping[str, Any] | None) -> Sweep:
    """Sort the distinct rows of X, by default the fitted ones, after setting the held columns."""
    estimator = unwrap(wrapper)[0]
    fitted = estimator.model_.data.X
    if fitted is None:
        raise ValueError("This estimator was fitted without covariates. Call fit(X, y) first.")
    direct = wrapper is estimator
    if X is None and not direct:
        raise ValueError(
            f"A {type(wrapper).__name__} does not keep the columns that it was given. "
            "Pass the X that it was fitted to."
        )
    rows = fitted if X is None else read_covariates(X)
    if rows is None:
        raise ValueError("X has no columns. Pass the covariates.")
    used = list(rows.frame.columns)
    if direct:
        checked = Fitted(estimator).covariates(rows.given)
        assert checked is not None
        names = estimator.model_.used_columns()
        used = [name for name, own in zip(used, checked.frame, strict=True) if own in names]
    if covariate is None and len(used) == 1:
        covariate = used[0]
    along = _column(rows, covariate, estimator if X is None else None)
    fitted_along = None
    if X is None or _same(read_covariates(unwrap(wrapper, rows.given)[1]), fitted):
        fitted_along = along
    elif direct and along.name in fitted.frame:
        fitted_along = fitted.frame[along.name]

    rows = _hold(rows, hold or {}, along.name)
    order = np.asarray(along.argsort(kind="stable"))
    drawn = pd.concat([rows.frame[used].reset_index(drop=True), along], axis=1, ignore_index=True)
    order = order[~drawn.iloc[order].duplicated().to_numpy()]
    order = order[np.linspace(0, len(order) - 1, min(len(order), _MAX_ROWS)).astype(int)]
    return Sweep(along.iloc[order], unwrap(wrapper, rows.take(order).given)[1], fitted_along)


def duration_sweep(estimator: Any, duration: str | None, hold: Mapping[str, Any] | None) -> Sweep:
    """Return rows that span the fitted durations evenly in their logs, with other columns held."""
    if unwrap(estimator)[0] is not estimator:
        raise ValueError(
            f"A {type(estimator).__name__} does not keep the durations that it was given. "
            "Use plot_covariate with X and period."
        )
    model = estimator.model_
    if not model.has_covariates:
        raise ValueError(
            "This fit has no covariates. Stack the extremes of several durations, and fit them "
            "with scaling='np.log(duration)'."
        )
    free = [name for name in model.used_columns() if name not in (hold or {})]
    if len(free) != 1 or duration not in (None, *free):
        raise ValueError(
            f"duration={duration!r}, and the fit depends on {model.used_columns()}. The duration "
            "must be one of those columns, with a value for each of the others in hold=."
        )
    rows = sweep(estimator, free[0], None, hold)
    if rows.along.dtype.kind not in "iuf" or rows.along.min() <= 0:
        raise ValueError(
            f"The column {free[0]!r} starts at {rows.along.iloc[0]!r}. It must hold the durations "
            "themselves, as positive numbers: fit with scaling='np.log(duration)'."
        )
    along = pd.Series(np.geomspace(rows.along.min(), rows.along.max(), _N_DURATIONS), name=free[0])
    assert model.data.X is not None
    first = model.data.X.take(np.zeros(_N_DURATIONS, dtype=int))
    spread = _hold(first, {**(hold or {}), free[0]: along.to_numpy()}, None)
    try:
        estimator.predict_distribution(spread.given)
    except ValueError:
        raise ValueError(
            f"The fit takes {free[0]!r} as categories, so it has no curve between them. Use "
            "plot_covariate with period=, or fit with the log of the duration."
        ) from None
    return Sweep(along, spread.given, rows.fitted_along)


def _column(rows: Covariates, covariate: Any, fit: ExtremeValueEstimator | None) -> pd.Series:
    """Return a column by name or position, or else the rows' labels."""
    frame = rows.frame
    labels = (
        frame.index if fit is None or fit.model_.data.labels is None else fit.model_.data.labels
    )
    if isinstance(covariate, int | np.integer) and 0 <= covariate < frame.shape[1]:
        covariate = frame.columns[covariate]
    if isinstance(covariate, str) and covariate in frame:
        column = frame[covariate]
    elif covariate is None or (isinstance(covariate, str) and covariate == labels.name):
        column = pd.Series(labels.to_flat_index(), name=labels.name or "row")
    else:
        raise ValueError(
            f"covariate={covariate!r} is not a column of X. Use one of {list(frame.columns)}."
        )
    if column.isna().any():
        raise ValueError(f"covariate={column.name!r} has missing values. Choose another.")
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    return column.reset_index(drop=True)


def _same(first: Covariates | None, second: Covariates) -> bool:
    if first is None or first.frame.shape != second.frame.shape:
        return False
    ours, theirs = first.frame.to_numpy(), second.frame.to_numpy()
    if ours.dtype.kind == theirs.dtype.kind == "f":
        return bool(np.allclose(ours, theirs, rtol=1e-9, atol=1e-12, equal_nan=True))
    return bool(np.array_equal(ours, theirs))


def _hold(rows: Covariates, hold: Mapping[str, Any], along: Any) -> Covariates:
    if not hold:
        return rows
    others = [name for name in rows.frame.columns if name != along]
    for name in hold:
        if name not in others:
            raise ValueError(f"hold names {name!r}, which is not among the other columns {others}.")
    frame = rows.frame.assign(**hold)
    return Covariates(frame, frame if rows.named else frame.to_numpy(), rows.named)
