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
