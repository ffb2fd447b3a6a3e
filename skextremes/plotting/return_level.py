"""The return level plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from skextremes.arguments import RandomStateLike, check_positive, is_number
from skextremes.checking.curves.return_curve import Band, ReturnCurve
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.inference.intervals import Request
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import (
    draw_band,
    draw_points,
    finish,
    interval_name,
    interval_text,
    response_name,
)

__all__ = ["plot_return_level"]

_MAX_CAPTION = 44


def plot_return_level(
    estimator: Any,
    *,
    ax: Axes | None = None,
    period: float | None = None,
    X: Any = None,
    max_period: float | None = None,
    method: str | None = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = 0,
    label: str | None = None,
) -> Axes:
    """Draw the return level against its period, with a confidence band and the data.

    A threshold fit that does not know ``obs_per_year`` counts its periods in observations.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit. Censored values are not drawn, but count in the periods of the others.
    ax : Axes, optional
        Where to draw. Several fits on the same axes take different colours.
    period : float, optional
        A period in years to mark, with its level and interval written in the legend.
    X : one row of covariates, optional
        Where the levels are wanted; by default the last row that was fitted. Each value is
        adjusted to these covariates by keeping its fitted probability.
    max_period : float, optional
        Where the curve ends; by default a power of ten well beyond the record.
    method : str or None, default "auto"
        The interval method, as for ``return_level_interval``, or None for no band. With more than
        20,000 fitted values "auto" takes the delta method in place of one that refits. The band
        is pointwise, and an open end is marked on the edge of the axes.
    level : float, default 0.95
        The confidence level.
    n_resamples : int, default 1000
        The number of resamples, for the methods that simulate.
    random_state : int, Generator or None, default 0
        Their seed. The default draws the same figure every time.
    label : str, optional
        The curve's name in the legend.

    Returns
    -------
    Axes
    """
    fit, row = unwrap(estimator, X)
    curve = ReturnCurve(fit, row)
    marked = np.array([] if period is None else [check_positive("period", period)])
    if period is not None:
        fit.return_level(period, None if curve.X is None else curve.X.given)  # or says why not
    periods = np.union1d(curve.grid(max_period, marked), marked)
    table = curve.levels(periods, Band(method, Request(level, n_resamples, random_state)))

    ax = get_axes(ax)
    ax.set_xscale("log")
    estimate, named = table["estimate"].to_numpy(), ax.get_legend_handles_labels()[1]
    (line,) = ax.plot(periods, estimate, label=None if label is None else literal(label))
    colour = line.get_color()
    if "lower" in table:
        name, limits = interval_name(table), table[["lower", "upper"]].to_numpy().T
        inside = np.append(estimate, curve.values)
        draw_band(ax, periods, limits, inside, color=colour, label=None if name in named else name)
    shown = curve.periods <= (max_period or np.inf)
    notes = ["adjusted"] if curve.comparison.standardised else []
    if curve.comparison.n_censored:
        notes.append(f"{curve.comparison.n_censored} censored not drawn")
    name = ", ".join(["data", *notes])
    # Moved values belong to one fit, so on shared axes they take its colour.
    own = {"color": colour} if curve.X is not None and label is not None else {}
    name_once = name if notes and name not in named else None
    draw_points(ax, curve.periods[shown], curve.values[shown], label=name_once, **own)
    low, high = ax.dataLim.intervaly
    if fit.model_.sign > 0 and high == curve.values.max():
        # An outlier at the very top would be lost in the legend.
        ax.update_datalim([(1, high + 0.25 * (high - low))], updatex=False)
    if period is not None:
        numbers = table.to_numpy()[np.searchsorted(periods, period)]
        if "lower" in table:
            _draw_interval(ax, period, numbers[1:], colour)
        text = f"{period:,g} {curve.unit}: {interval_text(*numbers)}"
        ax.plot(period, numbers[0], "D", color=colour, markeredgecolor="white", label=text)

    ax.xaxis.set_major_formatter(FuncFormatter(_period_text))
    if periods[-1] >= 10 * periods[0]:
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel=f"return period ({curve.unit})", ylabel=response_name(fit))
    caption = None if label is not None else _caption(curve, fit is estimator, X is not None)
    return finish(ax, fit, "Return level plot", "best", title=caption)


def _draw_interval(ax: Axes, period: float, limits: Any, colour: Any) -> None:
    """Draw a bar that runs off the axes, without stretching them, if a limit is far or open."""
    low, high = ax.dataLim.intervaly
    ends = np.clip(limits, low - 1e3 * (high - low), high + 1e3 * (high - low))
    ax.add_artist(Line2D([period, period], ends, color=colour, linewidth=1))


def _period_text(period: float, _: Any) -> str:
    return f"{period:,g}" if period < 1e5 else f"$10^{{{np.log10(period):.3g}}}$"


def _caption(curve: ReturnCurve, named: bool, chosen: bool) -> str | None:
    """Say which covariates the curve is for."""
    if curve.X is None:
        return None
    row = {name: curve.X.frame[name].iloc[0] for name in curve.model.used_columns()}
    text = ", ".join(f"{k} = {v:.5g}" if is_number(v) else f"{k} = {v}" for k, v in row.items())
    if named and len(text) <= _MAX_CAPTION:
        return literal(f"at {text}")
    return "at the given covariates" if chosen else "at the last fitted row"
