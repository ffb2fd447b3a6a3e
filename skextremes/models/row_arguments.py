"""The arguments of ``fit`` and ``score`` that have a value for each row of y."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.exceptions import DataWarning, warn
from skextremes.models.inputs import Data, as_floats, is_reordered, read_data

_CODES = "Use -1 for left-censored, 0 for observed and 1 for right-censored."
_IF_WEIGHTS = "If these are weights, pass them as sample_weight=."
# A narrower interval, as a share of its own ends, is a value and its rounding error.
_NARROWEST = 1e-12
_BY_LIKELIHOOD = (
    "Pass it to the fit of a likelihood estimator, such as GEVEstimator or GPDEstimator."
)
_TAKEN_BY = {
    **dict.fromkeys(["sample_weight", "groups"], _BY_LIKELIHOOD),
    **dict.fromkeys(["censoring", "y_upper", "coverage"], "Use GEVEstimator, on block extremes."),
    "resolution": "It is a setting, as in GEVEstimator(resolution=0.1) or GPDEstimator's.",
    "scaling": "It is a setting, as in GEVEstimator(scaling='site').",
}


def read_rows(
    X: Any,
    y: Any,
    table: bool = False,
    *,
    sample_weight: Any = None,
    groups: Any = None,
    censoring: Any = None,
    y_upper: Any = None,
    coverage: Any = None,
) -> Data:
    """Check X, y and whatever else is known of each row. Rows of weight 0 are left out."""
    data = read_data(X, y, table, open_below=y_upper is not None)
    if censoring is not None:
        data = data._replace(censoring=_read_censoring(censoring, data))
    if coverage is not None:
        data = data._replace(coverage=_read_coverage(coverage, data))
    if groups is not None:
        data = data._replace(groups=_read_groups(groups, data))
    if y_upper is not None:
        data = data._replace(bounds=_read_bounds(y_upper, data))
    if sample_weight is not None:
        data = _weigh(data, _read_weights(sample_weight, data))
    return data if y_upper is None else _place_within_bounds(data)


def warn_if_weights(third: Any, X: Any, y: Any) -> None:
    """Warn if a third positional argument, the censoring, looks like weights of 0 and 1."""
    data = read_data(X, y, table=True, open_below=True)
    codes = _read_censoring(third, data)
    if codes is None or codes.min() < 0 or not 0.25 <= codes.mean() < 1:
        return
    if np.ptp(data.y[codes > 0]) > 0:  # a gauge or a test stops at one level
        warn(
            f"The third argument is censoring, so its {int(codes.sum())} ones say that those "
            f"values are only lower bounds. {_IF_WEIGHTS} If they are codes, write censoring=.",
            DataWarning,
        )


def _require_each_row(name: str, values: Any, shape: tuple[int, ...], data: Data) -> None:
    if shape != (len(data.y),):
        raise ValueError(f"{name} has shape {shape}. Give one for each of {len(data.y)} rows.")
    both_labelled = isinstance(values, pd.Series) and data.labels is not None
    if both_labelled and is_reordered(values.index, data.labels):
        warn(
            f"{name} and y have the same index in a different order, and rows are paired by "
            f"position. To pair them by label, pass {name}.loc[y.index].",
            DataWarning,
        )


def _read_numbers(name: str, values: Any, data: Data) -> FloatArray:
    numbers = as_floats(name, values)
    _require_each_row(name, values, numbers.shape, data)
    return numbers


def _refuse(
    name: str, numbers: FloatArray, bad: NDArray[np.bool_], data: Data, remedy: str
) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(f"{name} is {numbers[row]:g} at {data.label(row)}. {remedy}")


def _read_censoring(censoring: Any, data: Data) -> FloatArray | None:
    """Return the codes −1, 0 and +1, or None if nothing is censored."""
    if np.asarray(censoring).dtype == bool:
        raise ValueError(
            f"censoring holds True and False, which do not say on which side. {_CODES} "
            f"{_IF_WEIGHTS}"
        )
    codes = _read_numbers("censoring", censoring, data)
    unknown = ~np.isin(codes, (-1, 0, 1))
    if unknown.any():
        raise ValueError(f"censoring holds {codes[unknown][0]:g}. {_CODES} {_IF_WEIGHTS}")
    return codes if codes.any() else None


def _read_coverage(coverage: Any, data: Data) -> FloatArray | None:
    shares = _read_numbers("coverage", coverage, data)
    remedy = (
        "Give the share of each block that was observed, above 0 and at most 1: 0.8 for 80%. "
        "Drop a block of which nothing was."
    )
    _refuse("coverage", shares, ~((shares > 0) & (shares <= 1)), data, remedy)
    return shares if shares.min() < 1 else None


def _read_groups(groups: Any, data: Data) -> pd.Index:
    if isinstance(groups, str):
        raise ValueError(f"groups={groups!r} is a name. Pass the labels, as in X[{groups!r}].")
    is_list = isinstance(groups, list | tuple | pd.Series | pd.Index | pd.Categorical)
    is_list &= not (isinstance(groups, list) and any(isinstance(g, list) for g in groups[:1]))
    labels = groups if is_list else np.asarray(groups)
    _require_each_row("groups", groups, (len(labels),) if is_list else labels.shape, data)
    return pd.Index(labels).to_flat_index()


def _read_weights(sample_weight: Any, data: Data) -> FloatArray:
    weights = _read_numbers("sample_weight", sample_weight, data)
    remedy = "A weight says how many times a row counts, so it must be finite and not negative."
    _refuse("sample_weight", weights, ~((weights >= 0) & (weights < np.inf)), data, remedy)
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some rows a weight above zero.")
    return weights


def _weigh(data: Data, weights: FloatArray) -> Data:
    kept = data._replace(weights=weights)
    if not weights.all():
        kept = kept.take(np.flatnonzero(weights))
    assert kept.weights is not None
    return kept._replace(
        weights=None if (kept.weights == 1).all() else kept.weights,
        censoring=kept.censoring if np.any(kept.censoring) else None,
    )


def _read_bounds(y_upper: Any, data: Data) -> FloatArray:
    """Return each row's lower and upper bound, which are equal where it is exact."""
    upper, lower = _read_numbers("y_upper", y_upper, data), data.y
    upper = np.where(np.isnan(upper), lower, upper)
    remedy = "That is below y, which is the lower bound, for minima too. Swap the two."
    with np.errstate(over="ignore"):  # either may have been stored in single precision
        is_copy = (upper == lower.astype(np.float32)) | (upper.astype(np.float32) == lower)
    upper = np.where(is_copy | np.isclose(upper, lower, rtol=_NARROWEST, atol=0), lower, upper)
    _refuse("y_upper", upper, upper < lower, data, remedy)
    remedy = "y is -inf there, so the row says nothing. Give it a finite bound, or drop it."
    _refuse("y_upper", upper, np.isinf(lower) & np.isinf(upper), data, remedy)
    if data.censoring is not None:
        remedy = "That row has a censoring code too. Use one or the other, and NaN for no bound."
        _refuse("y_upper", upper, (upper > lower) & (data.censoring != 0), data, remedy)
    return np.array([lower, upper])


def _place_within_bounds(data: Data) -> Data:
    """Give each row with bounds the value at which it is shown, and one-sided ones their code.

    An interval such as "between 0 and the flood mark" is shown as censored at the mark. Its finite
    bounds stay, and the likelihood goes by them.
    """
    assert data.bounds is not None
    lower, upper = data.bounds
    least, most, middles = upper.min(), lower.max(), lower / 2 + upper / 2
    is_closed = np.isfinite(middles)
    centre = np.median(middles[is_closed]) if is_closed.any() else 0.0
    is_wide = (upper - lower > most - least) | ((lower < centre) & (centre < upper))
    at_most = np.isinf(lower) | (is_wide & (lower < least) & (upper <= most))
    at_least = np.isinf(upper) | (is_wide & (upper > most) & (lower >= least))
    y = np.select([at_most, at_least], [upper, lower], middles)
    codes = (0.0 if data.censoring is None else data.censoring) + 1.0 * at_least - at_most
    bounds = np.where(is_closed, data.bounds, y)
    return data._replace(
        y=y,
        censoring=codes if codes.any() else None,
        bounds=bounds if (bounds[0] < bounds[1]).any() else None,
    )


def refuse_arguments(estimator: object, arguments: Mapping[str, object]) -> None:
    """Raise an error for keywords that an estimator's ``fit`` or ``score`` cannot honour."""
    for name, value in arguments.items():
        if name not in _TAKEN_BY:
            raise TypeError(
                f"{type(estimator).__name__} got an unexpected keyword argument {name!r}."
            )
        if value is not None:
            raise ValueError(f"{type(estimator).__name__} takes no {name} here. {_TAKEN_BY[name]}")
