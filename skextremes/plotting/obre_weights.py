"""The weights that OBRE gives to the data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from skextremes.arguments import check_choice
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.estimators.obre import OBRE
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import DATA_COLOUR, draw_points, finish, response_name

__all__ = ["plot_obre_weights"]

# The values with the least weights are written beside their points, if the weights are this low.
_MOST_NAMED = 3
_NAMED_BELOW = 0.5


def plot_obre_weights(estimator: Any, *, against: str = "index", ax: Axes | None = None) -> Axes:
    """Plot the weight that a fitted `OBRE` gives to each value.

    Parameters
    ----------
    estimator : OBRE
        A fitted one, or a Pipeline or search that ends in one.
    against : {"index", "value"}, default "index"
        "index" shows when the doubtful values happened: by the dates or numbers in y's index, or
        else by position. It labels the lowest with their values. "value" shows in which tail they
        lie.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
    """
    check_choice("against", against, ("index", "value"))
    fit = unwrap(estimator)[0]
    if not isinstance(fit, OBRE):
        raise ValueError(
            f"{type(fit).__name__} has no robustness weights. Pass a fitted OBRE instead."
        )
    if not fit.converged_:
        raise ValueError("This OBRE did not converge, so it has no weights. Raise c and refit.")
    rows = np.flatnonzero(fit.weights_.notna())
    weights, values = fit.weights_.to_numpy()[rows], fit.model_.data.y[rows]
    if against == "index":
        places, name = _places(fit.weights_.index)
        x = places[rows]
    else:
        x, name = values, response_name(fit)

    ax = get_axes(ax)
    lowered, outside = weights < 1, weights == 0
    ax.vlines(x[lowered], weights[lowered], 1, color=DATA_COLOUR, linewidth=0.6, alpha=0.5)
    draw_points(ax, x[~outside], weights[~outside])
    if outside.any():
        label = f"{outside.sum()} outside the fitted support"
        ax.plot(x[outside], weights[outside], "X", color="C3", label=label)
    for row in np.argsort(weights, kind="stable")[:_MOST_NAMED]:
        if against == "index" and weights[row] < _NAMED_BELOW:
            look: Any = {"xytext": (0, -12), "textcoords": "offset points", "ha": "center"}
            ax.annotate(f"{values[row]:g}", (x[row], weights[row]), fontsize="small", **look)
    ax.set(xlabel=name, ylabel="weight", ylim=(-0.1, 1.05))
    method: Any = fit.result_.method
    return finish(ax, fit, f"OBRE weights, c = {method.c:g}", "best")


def _places(index: pd.Index) -> tuple[Any, str]:
    """Return each row's place along the axis, and the name of the axis."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy(), literal(index.name or "date")
    if pd.api.types.is_numeric_dtype(index):
        return index.to_numpy(dtype=float), literal(index.name or "row")
    return np.arange(len(index)), "row"
