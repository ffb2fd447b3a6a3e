"""A fit to made-up values, by which an estimator checks its settings and learns its designs."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, is_number, tail_sign
from skextremes.estimators.contract.fitted import build_model
from skextremes.exceptions import quietly
from skextremes.grid.cells import Cells
from skextremes.grid.designs import require_every_column
from skextremes.models.inputs import read_data
from skextremes.records.calendars import is_xarray

# Few enough that a formula which took them for categories could still be fitted, and refused.
_MOST_MADE_UP = 23
_NUMBER = re.compile(r"(?<![\w.])\d*\.?\d+(?:[eE][-+]?\d+)?")


def fit_template(estimator: Any, X: Any, cells: Cells, excesses: bool) -> Any:
    """Fit the estimator, whose threshold must be zero if it has one, and return it.

    Covariates that differ by series may be lazy, so they are made up too.
    """
    axis, (shared, names) = cells.axis, cells.split("X", X)
    if not (own := cells.own_names("X")):
        if names and not is_xarray(X):
            X = pd.DataFrame(axis.columns(shared), columns=names)
        else:
            X = axis.line_up(X)
        return _fit(estimator, X, axis.n_rows, excesses)
    columns, errors = axis.columns(shared), []
    for values in _trial_values(estimator, min(max(axis.n_rows // 2, 2), _MOST_MADE_UP)):
        rng = np.random.default_rng(0)
        columns |= {name: rng.permutation(np.resize(values, axis.n_rows)) for name in own}
        try:
            fitted = _fit(estimator, pd.DataFrame(columns, columns=names), axis.n_rows, excesses)
            for parameter in fitted.model_.parameters.values():
                require_every_column(parameter, own)
        except ValueError as error:
            errors.append(str(error))
        else:
            return fitted
    raise ValueError(
        f"{errors[0]} The model was tried on made-up values of {own}, which differ by series. If a "
        "term of them is at fault, compute it as a variable of X, and name that in the formula."
    )


def _trial_values(estimator: Any, count: int) -> Iterator[FloatArray]:
    """Yield values for a covariate, of which one set should suit the estimator's formulas."""
    yield np.linspace(0.1, 0.9, count)  # where logs, roots and inverses all exist
    # A step needs values on both sides of its number, and log(x − 270) needs them above.
    text = " ".join(
        setting for setting in estimator.get_params().values() if isinstance(setting, str)
    )
    sizes = np.array([0.0, *map(float, _NUMBER.findall(text))])
    numbers = np.union1d(sizes, -sizes)
    ends = np.append(numbers, 2 * numbers[-1] + 1)
    pool = np.concatenate([[ends[0] - 1], *np.linspace(ends[:-1], ends[1:], 6)[1:-1].T])
    for least in [*numbers[::-1], -np.inf]:
        above = pool[pool > least]
        yield np.interp(np.linspace(0, len(above) - 1, count), range(len(above)), above)


def _fit(estimator: Any, X: Any, n_rows: int, excesses: bool) -> Any:
    # Evenly spread probabilities in a scrambled order give a sample that is quick to fit.
    y = -np.log(np.arange(1, (30 if X is None else n_rows) + 1) * 0.618034 % 1)
    y = y if excesses else -np.log(y)
    loc, scale = getattr(estimator, "loc", 0.0), estimator.scale
    y *= tail_sign(estimator.tail) * (scale if is_number(scale) and 0 < scale < np.inf else 1)
    with quietly():
        if X is not None and build_model(estimator, read_data(X, y)).is_penalised:
            raise ValueError(
                f"estimator={estimator!r} has alpha or a smooth, which is not available for many "
                "series at once. Use a spline such as cr(x, df=4), or fit each series on its own."
            )
        if excesses:  # one value short of the threshold keeps the rate free
            y[_spare_row(estimator, X, y)] *= -1
        return estimator.fit(X, y + (loc if is_number(loc) and np.isfinite(loc) else 0))


def _spare_row(estimator: Any, X: Any, y: FloatArray) -> int:
    """Return the row of least leverage: without it, the designs still have all their columns."""
    if X is None:
        return 0
    predictors = build_model(estimator, read_data(X, y)).scheme.sample.predictors
    leverages = [(p.matrix[0] ** 2).sum(axis=1) for p in predictors if p.matrix is not None]
    return int(np.argmin(np.max(leverages, axis=0))) if leverages else 0


def check_extraction(fitted: Any, attrs: Mapping[Any, Any]) -> None:
    """Warn, as a single fit does, if Y was extracted for another tail or length of block."""
    known = {name: attrs[name] for name in ("tail", "blocks_per_year") if name in attrs}
    if known:
        data = fitted.model_.data
        build_model(fitted, data._replace(attrs=known))
