"""A fit to made-up values, by which an estimator checks its settings and learns its designs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, is_number, tail_sign
from skextremes.estimators.contract.fitted import build_model
from skextremes.exceptions import quietly
from skextremes.grid.cells import Cells
from skextremes.models.inputs import read_data
from skextremes.records.calendars import is_xarray

# Few enough that a formula which took them for categories could still be fitted, and refused.
_MOST_MADE_UP = 23


def template_covariates(X: Any, cells: Cells) -> Any:
    """Return X with a row for each row of a series, and made-up values where the series differ."""
    axis, (shared, names) = cells.axis, cells.split("X", X)
    if not names:
        return axis.line_up(X)
    # Between 0 and 1, logs, roots and inverses all exist.
    values = np.linspace(0.1, 0.9, min(max(axis.n_rows // 2, 2), _MOST_MADE_UP))
    rng, columns = np.random.default_rng(0), {}
    for name in names:
        if name not in shared:
            columns[name] = rng.permutation(np.resize(values, axis.n_rows))
        elif is_xarray(x := shared[name]):
            columns[name] = axis.column(x)
        else:
            column = pd.Series(x, None if np.ndim(x) else range(len(axis.labels)))
            columns[name] = axis.line_up(column.to_frame(name))[name].reset_index(drop=True)
    return pd.DataFrame(columns)


def fit_template(estimator: Any, X: Any, n_rows: int, excesses: bool) -> Any:
    """Fit the estimator, whose threshold must be zero if it has one, and return it."""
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
