"""Intensity–duration–frequency curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike
from skextremes.checking.curves.covariate_curves import duration_sweep
from skextremes.checking.curves.return_curve import Band
from skextremes.estimators.contract.questions import read_periods
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.inference.intervals import Request
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import draw_band, draw_points, finish, interval_name, response_name

__all__ = ["plot_idf"]

_MOST_TICKS = 10


def plot_idf(
    estimator: Any,
    duration: str | None = None,
    *,
    ax: Axes | None = None,
    period: ArrayLike = (2, 10, 100),
    hold: Mapping[str, Any] | None = None,
    per_duration: bool = False,
    method: str | None = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = 0,
) -> Axes:
    """Draw intensity–duration–frequency curves: return levels against duration, on log scales.

    Parameters
    ----------
    estimator : fitted estimator
        A fit to the extremes of several durations, such as
        ``GEVEstimator(scaling="np.log(duration)")`` with the years as ``groups``.
    duration : str, optional
        The column of X that holds the duration; by default the only one that the fit uses.
    ax : Axes, optional
        Where to draw.
    period : float or array_like, default (2, 10, 100)
        The return periods, a curve for each.
    hold : dict, optional
        The value of every other column that the fit uses, as in ``{"year": 2020}``.
    per_duration : bool, default False
        Divide by the duration, which turns fitted totals into intensities.
    method, level, n_resamples, random_state
        As for `plot_return_level`.

    Returns
    -------
    Axes
    """
    fit, periods = unwrap(estimator)[0], np.sort(read_periods(period))[::-1]
    rows = duration_sweep(estimator, duration, hold)
    table = Band(method, Request(level, n_resamples, random_state)).levels(fit, periods, rows.X)
    assert rows.fitted_along is not None
    x, fitted = rows.along.to_numpy(dtype=float), rows.fitted_along.to_numpy(dtype=float)
    levels = table.to_numpy().reshape(len(x), len(periods), -1).T / x**per_duration
    if not (levels[0] > 0).all():
        raise ValueError(
            f"A return level is {np.min(levels[0]):.4g}, which a log scale cannot show. "
            "Use plot_covariate with period=."
        )

    ax, model = get_axes(ax), fit.model_
    (values, codes), at = model.modelled_values(), fitted[model.rows]
    shown = (codes == 0) & (values > 0)
    values = (values / at**per_duration)[shown]
    ax.set(xscale="log", yscale="log")
    for k, years in enumerate(periods):
        (line,) = ax.plot(x, levels[0, k], label=f"{years:,g} {model.period_unit}s", zorder=3)
        if "lower" in table:
            name = interval_name(table) if k == len(periods) - 1 else None
            limits = np.maximum(levels[1:, k], levels[0].min() / 10)
            draw_band(ax, x, limits, levels[0].ravel(), color=line.get_color(), label=name)
    name = "data" if shown.all() else f"data ({np.sum(~shown)} censored or 0 not drawn)"
    draw_points(ax, at[shown], values, color="0.45", alpha=0.5, label=name)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:,g}"))
        axis.set_minor_formatter(NullFormatter())
    if len(durations := np.unique(fitted)) <= _MOST_TICKS:
        ax.set_xticks(durations)
        ax.xaxis.set_minor_locator(NullLocator())
    unit = literal(rows.along.name)
    ax.set(xlabel=unit, ylabel=response_name(fit) + f" / {unit}" * per_duration)
    is_falling = levels[0, 0, -1] < levels[0, 0, 0]
    title = "Intensity–duration–frequency curves" if is_falling else "Return levels by duration"
    held = ", ".join(f"{name} = {value}" for name, value in (hold or {}).items())
    title += literal(f" at {held}") if held else ""
    # The curves cross the whole figure, so the legend gets a strip of its own.
    low, high = ax.get_ylim()
    ax.set_ylim(
        low, high * (high / low) ** (0.09 * -(-len(ax.get_legend_handles_labels()[1]) // 3))
    )
    return finish(ax, fit, title, "upper left", ncols=3, columnspacing=1.0)
