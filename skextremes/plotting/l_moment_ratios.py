"""The L-moment ratio diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from skextremes.arguments import FloatArray, tail_sign
from skextremes.estimators.sample_l_moments import l_moments
from skextremes.fitting.moments.l_moments import gev_l_ratios, gpd_l_ratios
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import draw_points

__all__ = ["plot_l_moment_ratios"]

_RATIOS = ["t3", "t4"]
# From an L-skewness near −1 up to 1.
_SHAPES = 2 - np.geomspace(200, 1, 600)
_FAMILIES = {
    "GEV": (gev_l_ratios, "Gumbel", "C0", "s"),
    "GPD": (gpd_l_ratios, "exponential", "C1", "D"),
}
_MOST_NAMED = 12


def plot_l_moment_ratios(y: Any, *, tail: str = "upper", ax: Axes | None = None) -> Axes:
    """Plot the L-kurtosis of samples against their L-skewness, beside the GEV's and GPD's curves.

    Neither ratio depends on location or scale, so a family with one shape parameter is a curve.
    One short record scatters widely about its curve: judge by the cloud of many sites.

    Parameters
    ----------
    y : 1-D array_like, DataFrame, dict or grouped Series
        One sample or several, as for `l_moments`; or what that function returned.
    tail : {"upper", "lower"}, default "upper"
        "lower" draws the families for minima, which are mirror images.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    sign, table = tail_sign(tail), _ratio_table(y)
    skewness, kurtosis = table.to_numpy(dtype=float).T
    ax = get_axes(ax)
    for family, (ratios, special_case, colour, marker) in _FAMILIES.items():
        curve, at_zero = ratios(_SHAPES), ratios(np.zeros(1))
        ax.plot(sign * curve[0], curve[1], color=colour, label=family)
        ax.plot(sign * at_zero[0], at_zero[1], marker, color=colour, label=special_case)
    across = np.linspace(-1, 1, 201)
    ax.fill_between(across, -1, (5 * across**2 - 1) / 4, color="0.92", label="no distribution")
    draw_points(ax, skewness, kurtosis, label="observed", zorder=3)
    if len(table) <= _MOST_NAMED:
        for name, point in zip(table.index, zip(skewness, kurtosis, strict=True), strict=True):
            if name is not None:
                offset: Any = {"xytext": (0, -11), "textcoords": "offset points", "ha": "center"}
                ax.annotate(literal(name), point, fontsize="small", **offset)
    ax.set_xlim(_span(skewness, -0.1 * sign, 0.55 * sign))
    ax.set_ylim(_span(kurtosis, -0.05, 0.4))
    ax.set(xlabel="L-skewness", ylabel="L-kurtosis")
    ax.legend(loc="best", fontsize="small").set_zorder(2.5)
    return ax


def _ratio_table(y: Any) -> pd.DataFrame:
    """Return t₃ and t₄, with a row for each sample."""
    labels = y.axes[-1] if isinstance(y, pd.Series | pd.DataFrame) else []
    if not (len(labels) and "l1" in labels):
        y = l_moments(y)
    table = y if isinstance(y, pd.DataFrame) else pd.DataFrame([y.to_dict()], index=[y.name])
    ratios = table.reindex(columns=_RATIOS)
    if ratios.isna().any(axis=None):
        raise ValueError("These L-moments lack t3 or t4. Pass the samples, or use n_moments=4.")
    return ratios


def _span(values: FloatArray, *usual: float) -> tuple[float, float]:
    """Return limits that hold the usual part of the diagram and every point."""
    return min(*usual, values.min() - 0.05), max(*usual, values.max() + 0.1)
