"""Michael's stabilised probability plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from skextremes.arguments import RandomStateLike, check_count, check_probability
from skextremes.checking.curves.plotting_positions import thin
from skextremes.checking.distances import stabilise
from skextremes.checking.goodness import compare_with_simulations, grid_of
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.plotting.canvas import get_axes
from skextremes.plotting.marks import BAND_OPACITY, draw_points, finish

__all__ = ["plot_stabilised_probability"]

_TEST = "stabilised_probability"


def plot_stabilised_probability(
    estimator: Any,
    *,
    ax: Axes | None = None,
    level: float = 0.95,
    resolution: float | str = "auto",
    n_resamples: int = 1000,
    random_state: RandomStateLike = 0,
) -> Axes:
    """Draw the probability plot on the scale (2/π) arcsin √p, where all points vary about equally.

    One band of constant width then serves the body and the tails, and the plot is a test: a single
    point outside the band rejects the model (Kotz and Nadarajah §1.6). The modelled tail is at the
    upper right, for minima too. Tied and censored values are spaced evenly where they could lie.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit, with or without covariates.
    ax : Axes, optional
        Where to draw.
    level : float, default 0.95
        The chance that the band holds every point if the model is right. It allows for the
        parameters having been estimated.
    resolution, n_resamples, random_state
        As in `~skextremes.goodness_of_fit`.

    Returns
    -------
    Axes
    """
    fit, level = unwrap(estimator)[0], check_probability("level", level)
    check_count("n_resamples", n_resamples, int(np.ceil(level / (1 - level) - 1e-9)))
    trial = compare_with_simulations(
        fit, grid_of(fit.model_, resolution), n_resamples, random_state
    )
    n, fitted = len(trial.probabilities), stabilise(trial.probabilities)
    positions = stabilise((np.arange(n) + 0.5) / n)
    # This rank makes a point outside the band the same event as a p-value of 1 − level or less.
    widths = np.append(np.sort(trial.simulated[_TEST]), 1.0)
    width = widths[int(np.ceil(level * len(widths) - 1e-9)) - 1]
    outside = np.abs(fitted - positions) > width

    ax, ends = get_axes(ax), np.array([0.0, 1.0])
    ax.plot(ends, ends, color="C0")
    look: dict[str, Any] = {"color": "0.5", "alpha": BAND_OPACITY, "linewidth": 0}
    ax.fill_between(
        ends, ends - width, ends + width, label=f"{100 * level:g}% band for all", **look
    )
    shown = thin(n)[~outside[thin(n)]]
    draw_points(ax, positions[shown], fitted[shown])
    if outside.any():
        label = f"{outside.sum()} outside"
        draw_points(ax, positions[outside], fitted[outside], color="C3", label=label)
    ax.set(xlabel="empirical probability, stabilised", ylabel="fitted probability, stabilised")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return finish(
        ax, fit, f"Stabilised probability plot, p = {trial.pvalue(_TEST):.2g}", "upper left"
    )
