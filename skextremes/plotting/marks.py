"""The marks that the figures of a fit share, and what they do about infinite values."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator

from skextremes.arguments import FloatArray
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.plotting.canvas import literal

DATA_COLOUR = "0.15"
BAND_OPACITY = 0.18


def response_name(estimator: ExtremeValueEstimator) -> str:
    """Return the name of y, ready to draw."""
    return literal(estimator.model_.data.name or "value")


def draw_points(ax: Axes, x: Any, y: FloatArray, **style: Any) -> None:
    """Draw data. An infinite value is a red triangle on the edge that it lies beyond."""
    size = float(np.clip(7 - 1.6 * np.log10(max(len(y), 1)), 2.5, 4))
    defaults: dict[str, Any] = {"color": DATA_COLOUR, "marker": "o", "markersize": size}
    defaults |= {"alpha": 0.85, "linestyle": "", "markeredgewidth": 0, "rasterized": len(y) > 5000}
    finite = np.isfinite(y)
    ax.plot(x[finite], y[finite], **defaults | style)
    if not finite.all():
        ax.update_datalim(np.column_stack([x, x]), updatey=False)
    for beyond, edge, marker in ((np.inf, 1, "^"), (-np.inf, 0, "v")):
        if count := int((y == beyond).sum()):
            label = f"{count} outside the fitted support"
            _draw_on_edge(ax, x[y == beyond], edge, marker=marker, color="C3", label=label)


def _draw_on_edge(ax: Axes, x: Any, edge: int, **style: Any) -> None:
    where = ax.get_xaxis_transform()
    ax.plot(x, np.full(len(x), edge), linestyle="", transform=where, clip_on=False, **style)


def draw_band(ax: Axes, x: Any, limits: FloatArray, inside: FloatArray, **style: Any) -> None:
    """Shade between limits shaped (2, points), without letting them squash what is ``inside``.

    A limit that is far away or open runs off the axes, and an open one is marked on their edge.
    """
    inside = inside[np.isfinite(inside)]
    if np.isnan(limits).all() or not len(inside):
        return
    low, high = inside.min(), inside.max()
    span = high - low or abs(high) or 1.0
    before = ax.dataLim.frozen()
    lower, upper = limits.clip(low - 1e3 * span, high + 1e3 * span)
    style.setdefault("alpha", BAND_OPACITY)
    ax.fill_between(x, lower, upper, linewidth=0, **style)
    shown = limits[~np.isnan(limits)].clip(low - span, high + span)
    ax.dataLim.set(before)
    ax.update_datalim(np.column_stack([shown, shown]), updatex=False)
    for limit, edge, marker, side in ((limits[0], 0, "v", "lower"), (limits[1], 1, "^", "upper")):
        if np.isinf(limit).any():
            look = {"marker": marker, "color": style["color"], "markerfacecolor": "white"}
            _draw_on_edge(ax, x[np.isinf(limit)], edge, label=f"no {side} limit", **look)


def interval_name(table: pd.DataFrame) -> str:
    """Name the level and the method of a table of intervals."""
    return f"{100 * table.attrs['level']:g}% {table.attrs['method'].replace('_', ' ')} interval"


def interval_text(estimate: float, lower: float = np.nan, upper: float = np.nan) -> str:
    """Write an estimate and its limits, to the digits that the nearer limit justifies."""
    reaches = [abs(end - estimate) for end in (lower, upper) if np.isfinite(end - estimate)]
    reach = min(reaches, default=0.0) or abs(estimate) / 100 or 1.0
    decimals = 1 - int(np.floor(np.log10(reach)))

    def written(number: float) -> str:
        if np.isinf(number):
            return "∞" if number > 0 else "−∞"
        plain = decimals <= 7 and abs(number) < 1e9
        digits = max(decimals + int(np.floor(np.log10(abs(number) or 1.0))), 1)
        rounded = round(float(number), decimals) + 0.0
        text = f"{rounded:,.{max(decimals, 0)}f}" if plain else f"{number:.{min(digits, 8)}e}"
        return text.replace("-", "−")

    if np.isnan([lower, upper]).any():
        return written(estimate)
    return f"{written(estimate)} ({written(lower)} to {written(upper)})"


def finish(
    ax: Axes, estimator: ExtremeValueEstimator, title: str, legend_at: Any, /, **legend: Any
) -> Axes:
    """Add the title, a faint grid and the legend. A fit that failed says so in every title."""
    if estimator.converged_:
        ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    else:
        ax.set_title(f"{title}: NOT CONVERGED", loc="left", fontsize="medium", color="C3")
    if _has_long_numbers(ax):
        ax.locator_params(axis="x", nbins=4)
    ax.grid(color="0.92", linewidth=0.8)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        look: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "alignment": "left"}
        # A box would hide part of a band, or the most extreme point.
        box = ax.legend(loc=legend_at, frameon=False, handlelength=1.2, **look | legend)
        box.set_in_layout(False)  # a long label must not squeeze the axes
    return ax


def _has_long_numbers(ax: Axes) -> bool:
    """Tell whether the usual count of tick labels would run into each other."""
    low, high = ax.get_xlim()
    short = high - low > 0.01 and max(abs(low), abs(high)) < 1e4
    return isinstance(ax.xaxis.get_major_locator(), AutoLocator) and not short
