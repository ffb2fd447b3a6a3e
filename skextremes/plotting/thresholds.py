"""Figures for choosing a threshold, or the number r of values from each block."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from skextremes.plotting.canvas import get_axes, get_panels, literal
from skextremes.plotting.marks import draw_band
from skextremes.thresholds import (
    ThresholdSelection,
    mean_residual_life,
    parameter_stability,
    r_stability,
    select_threshold,
)

__all__ = [
    "plot_mean_residual_life",
    "plot_parameter_stability",
    "plot_r_stability",
    "plot_threshold_selection",
]

_MOST_MARKERS = 40
_N_COUNTS = 5


def plot_mean_residual_life(
    y: Any, thresholds: Any = None, *, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw the mean excess against the threshold. Look for where it becomes a straight line.

    Parameters
    ----------
    y : array_like or DataFrame
        The series, or the table that `~skextremes.thresholds.mean_residual_life` made of it.
    thresholds, **options
        As for that function.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    table = _tabulate(mean_residual_life, ["threshold"], y, thresholds=thresholds, **options)
    ax = get_axes(ax)
    _draw_path(ax, table, "mean excess")
    _label_thresholds(ax, ax, table)
    ax.legend(fontsize="small", frameon=False)
    return ax


def plot_parameter_stability(
    y: Any, thresholds: Any = None, *, ax: Any = None, **options: Any
) -> np.ndarray:
    """Draw the GPD's modified scale and shape against the threshold. Look for where they level off.

    Parameters
    ----------
    y : array_like or DataFrame
        The series, or the table that `~skextremes.thresholds.parameter_stability` made of it.
    thresholds, **options
        As for that function; ``period`` adds a panel for a return level.
    ax : sequence of Axes, optional
        One for each panel.

    Returns
    -------
    ndarray of Axes
    """
    levels = ["parameter", "threshold"]
    table = _tabulate(parameter_stability, levels, y, thresholds=thresholds, **options)
    panels = _draw_panels(table, ax)
    _label_thresholds(panels[0], panels[-1], table.loc[table.index[0][0]])
    return panels


def plot_r_stability(y: Any, *, ax: Any = None, **options: Any) -> np.ndarray:
    """Draw each parameter of the r largest model against r. Look for where they start to drift.

    Parameters
    ----------
    y : 2-D array_like or DataFrame
        The largest values, or the table that `~skextremes.thresholds.r_stability` made of them.
    **options
        As for that function.
    ax : sequence of Axes, optional
        One for each panel.

    Returns
    -------
    ndarray of Axes
    """
    panels = _draw_panels(_tabulate(r_stability, ["parameter", "r"], y, **options), ax)
    for panel in panels:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[-1].set_xlabel("r")
    return panels


def plot_threshold_selection(
    y: Any, thresholds: Any = None, *, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw the p-value at each threshold, the running mean that ForwardStop reads, and its choice.

    Parameters
    ----------
    y : array_like or ThresholdSelection
        The series, or what `~skextremes.thresholds.select_threshold` made of it.
    thresholds, **options
        As for that function.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    if isinstance(y, ThresholdSelection):
        _refuse_options({"thresholds": thresholds, **options})
        chosen, table = y
    else:
        chosen, table = select_threshold(y, thresholds, **options)
    ax = get_axes(ax)
    for rejected, face, label in ((True, "white", "p, rejected"), (False, "C0", "p, kept")):
        if len(part := table.loc[table["rejected"] == rejected, "pvalue"]):
            ax.plot(part.index, part, "o", color="C0", markerfacecolor=face, label=label)
    ax.plot(table.index, table["forward_stop"], color="C1", label="ForwardStop")
    alpha = table.attrs["alpha"]
    ax.axhline(alpha, color="0.4", linestyle=":", label=f"α = {alpha:g}")
    if not np.isnan(chosen):
        ax.axvline(chosen, color="C2", linestyle="--", label=f"chosen: {chosen:.6g}")
    ax.set(ylabel="Anderson–Darling p-value", ylim=(-0.04, 1.04))
    _label_thresholds(ax, ax, table)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _tabulate(make: Callable[..., pd.DataFrame], levels: list[str], y: Any, **options: Any) -> Any:
    """Return y if it is already a table from ``make``, or else make one."""
    if not (isinstance(y, pd.DataFrame) and {"estimate", "lower", "upper"} <= set(y.columns)):
        return make(y, **options)
    if list(y.index.names) != levels:
        raise ValueError(
            f"This table is indexed by {list(y.index.names)}, not {levels}. "
            f"Pass the data, or the result of {make.__name__}."
        )
    _refuse_options(options)
    return y


def _refuse_options(options: dict[str, Any]) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"{given} cannot change a finished table. Pass the data in its place.")


def _draw_panels(table: pd.DataFrame, ax: Any) -> np.ndarray:
    names = table.index.unique("parameter")
    panels = get_panels(ax, len(names), 1)[:, 0]
    if ax is None:
        panels[0].figure.set_size_inches(5.5, 0.8 + 1.7 * len(names))
        for panel in panels[:-1]:
            panel.sharex(panels[-1])
            panel.tick_params(labelbottom=False)
    renamed = {"modified_scale": "modified scale", "return_level": "return level"}
    if period := table.attrs.get("period"):
        renamed["return_level"] = f"{period:g}-year level"
    for panel, name in zip(panels, names, strict=True):
        _draw_path(panel, table.loc[name], renamed.get(name, literal(name)))
    panels[0].legend(fontsize="small", frameon=False)
    return panels


def _draw_path(ax: Axes, table: pd.DataFrame, name: str) -> None:
    x, estimate = table.index.to_numpy(dtype=float), table["estimate"].to_numpy()
    marker = "o" if len(x) <= _MOST_MARKERS else ""
    colour = ax.plot(x, estimate, marker=marker, markersize=3)[0].get_color()
    limits, level = table[["lower", "upper"]].to_numpy().T, table.attrs.get("level")
    # The narrower half of the intervals is always in view; the wildest may run off the axes.
    width = np.nan_to_num(limits[1] - limits[0], nan=np.inf)
    inside = np.append(estimate, limits[:, width <= np.median(width)])
    label = f"{100 * level:g}% interval" if level else "interval"
    draw_band(ax, x, limits, inside, color=colour, label=label)
    if np.isnan(limits).all():
        ax.plot([], [], linestyle="", label="no intervals")
    ax.set_ylabel(name)
    ax.grid(color="0.92", linewidth=0.8)
    ax.set_axisbelow(True)


def _label_thresholds(top: Axes, bottom: Axes, table: pd.DataFrame) -> None:
    """Name the thresholds below, and count their exceedances above."""
    name = table.attrs.get("name")
    bottom.set_xlabel(f"threshold of {literal(name)}" if name else "threshold")
    x = table.index.to_numpy(dtype=float)
    wanted = np.linspace(x.min(), x.max(), _N_COUNTS)
    shown = np.unique(np.abs(x - wanted[:, None]).argmin(axis=1))
    counts = top.secondary_xaxis("top")
    counts.set_xticks(x[shown], [f"{n:,}" for n in table["n_exceedances"].iloc[shown]])
    counts.set_xlabel("exceedances", fontsize="small")
    counts.tick_params(labelsize="small")
