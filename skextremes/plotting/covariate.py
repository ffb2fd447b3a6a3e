"""Fitted quantiles or return levels against a covariate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike, check_probability
from skextremes.checking.curves.covariate_curves import sweep
from skextremes.checking.curves.return_curve import Band
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.questions import read_numbers, read_periods
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.inference.intervals import Request
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import (
    DATA_COLOUR,
    draw_band,
    draw_points,
    finish,
    interval_name,
    response_name,
)

__all__ = ["plot_covariate"]


def plot_covariate(
    estimator: Any,
    covariate: str | int | None = None,
    *,
    ax: Axes | None = None,
    X: Any = None,
    hold: Mapping[str, Any] | None = None,
    quantile: ArrayLike | None = None,
    period: ArrayLike | None = None,
    method: str | None = None,
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = 0,
) -> Axes:
    """Draw fitted quantiles, or return levels, against a covariate and over the data.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        A fit with covariates. A censored value is a triangle that points toward the true one.
    covariate : str or int, optional
        A column of X, which the model need not use, or the name of its index. By default the
        only column that the model uses or, if there are several, the index.
    ax : Axes, optional
        Where to draw.
    X : DataFrame or 2-D array, optional
        The rows at which to draw the curves; by default the fitted ones. A pipeline needs it, and
        its data are drawn only if this is the X that it was fitted to.
    hold : dict, optional
        Values at which to hold other columns, as in ``{"soi": 0}``. Otherwise they vary as they do
        in X, so that each curve can be compared with the points.
    quantile : float or array_like, optional
        Quantiles of ``predict_distribution``; by default 0.05, 0.5 and 0.95.
    period : float or array_like, optional
        Return periods, whose levels are drawn in place of the default quantiles.
    method : str, optional
        An interval method, such as "auto" or "delta", for a band around each return level.
    level, n_resamples, random_state
        As for `plot_return_level`.

    Returns
    -------
    Axes
    """
    fit, rows = unwrap(estimator)[0], sweep(estimator, covariate, X, hold)
    if method is not None and period is None:
        raise ValueError(f"method={method!r} gives a band around return levels. Pass period too.")
    if quantile is None and period is None:
        quantile = (0.05, 0.5, 0.95)
    asked = [] if quantile is None else read_numbers("quantile", quantile).tolist()
    law = fit.predict_distribution(rows.X)
    curves = {f"{100 * q:g}%": law.ppf(check_probability("quantile", q)) for q in asked}
    periods = np.empty(0) if period is None else read_periods(period)
    if len(periods):
        band = Band(method, Request(level, n_resamples, random_state))
        table = band.levels(fit, periods, rows.X)

    ax, x = get_axes(ax), _positions(rows.along)
    style: dict[str, Any] = {"zorder": 3}
    if x.dtype == object or len(x) == 1:
        style |= {"linestyle": "", "marker": "_", "markersize": 22, "markeredgewidth": 2}
    for name, values in curves.items():
        ax.plot(x, values, label=name, **style)
    parts = [table.iloc[k :: len(periods)] for k in range(len(periods))]
    unit = fit.model_.period_unit
    lines = [
        ax.plot(x, part["estimate"].to_numpy(), label=f"{count:,g} {unit}s", **style)[0]
        for count, part in zip(periods, parts, strict=True)
    ]
    if rows.fitted_along is not None:
        _draw_data(ax, fit, _positions(rows.fitted_along))
    if len(periods) and "lower" in table:
        for part, line in zip(parts, lines, strict=True):
            label = interval_name(table) if line is lines[0] else None
            _draw_limits(ax, x, part, line.get_color(), label)
    if fit.model_.exceedances is not None:
        threshold = fit.model_.exceedances.at(Fitted(fit).covariates(rows.X)) + np.zeros(len(x))
        style.setdefault("linestyle", "--")
        ax.plot(x, threshold, color="0.4", label="threshold", **style)
    if x.dtype == object:
        ax.margins(x=0.15)
    ax.set(xlabel=literal(rows.along.name), ylabel=response_name(fit))
    held = ", ".join(f"{name} = {value}" for name, value in (hold or {}).items())
    title = f"Quantiles of {fit.model_.subject}" if curves else "Return levels"
    title += literal(f" at {held}") if held else ""
    # Data fill such a figure from side to side, so the legend gets a strip of its own.
    ax.margins(y=0.05)
    low, high = ax.get_ylim()
    labels = ax.get_legend_handles_labels()[1]
    ncols = 4 if max(map(len, labels)) < 12 else 2
    n_lines = -(-len(labels) // ncols)
    ax.set_ylim(low, high + 0.09 * n_lines * (high - low), auto=None)
    return finish(ax, fit, title, "upper left", ncols=ncols, columnspacing=1.0)


def _positions(column: pd.Series) -> Any:
    """Return numbers or dates as they are, and anything else as the names of categories."""
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None).to_numpy()
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float)
    return column.astype(object).map(literal).to_numpy(dtype=object)


def _draw_limits(ax: Axes, x: Any, table: pd.DataFrame, colour: Any, label: str | None) -> None:
    estimate, limits = table["estimate"].to_numpy(), table[["lower", "upper"]].to_numpy().T
    if x.dtype == object or len(x) == 1:
        # Each category gets a short band of its own, ended by a NaN.
        centres = np.asarray(ax.xaxis.convert_units(x), dtype=float)
        x = (centres[:, None] + [-0.1, 0.1, 0.1]).ravel()
        limits = (limits[:, :, None] + [0.0, 0.0, np.nan]).reshape(2, -1)
    draw_band(ax, x, limits, np.append(estimate, ax.dataLim.intervaly), color=colour, label=label)


def _draw_data(ax: Axes, fit: ExtremeValueEstimator, x: Any) -> None:
    model = fit.model_
    faint = {"color": "0.75", "markersize": 2, "zorder": 1}
    if model.exceedances is not None:
        draw_points(ax, np.delete(x, model.rows), np.delete(model.data.y, model.rows), **faint)
    for rank in range(2, model.r + 1):
        values = model.modelled_values(rank)[0]
        draw_points(ax, x[~np.isnan(values)], values[~np.isnan(values)], **faint)
    x, (values, codes) = x[model.rows], model.modelled_values()
    draw_points(ax, x[codes == 0], values[codes == 0])
    for code, marker, side in ((-1, "v", "at most"), (1, "^", "at least")):
        if (chosen := codes == code).any():
            look: dict[str, Any] = {"color": DATA_COLOUR, "mfc": "white", "markersize": 5}
            ax.plot(x[chosen], values[chosen], marker, label=f"censored ({side})", **look)
