"""Figures of the draws of a Bayesian fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from skextremes.arguments import check_choice
from skextremes.estimators.bayesian import BayesianEstimator
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.plotting.canvas import get_panels, literal
from skextremes.plotting.marks import finish

__all__ = ["plot_pairs", "plot_trace"]

_MAX_PARAMETERS = 8
_COLOURED_WALKERS = 3
_MAX_POINTS = 2000


def plot_trace(
    estimator: Any, *, ax: Any = None, parameters: Sequence[str] | None = None
) -> np.ndarray:
    """Draw the path of every walker, a few of them in colour. It shows whether the sampler mixed.

    Good paths fill one level band. A drift, or a walker that stays apart, means trouble.

    Parameters
    ----------
    estimator : fitted BayesianEstimator, or a pipeline or search that ends in one
        The fit.
    ax : array of Axes, optional
        Where to draw: one for each parameter.
    parameters : list of str, optional
        Up to eight columns of ``posterior_``; by default all.

    Returns
    -------
    ndarray of Axes
        One for each parameter.
    """
    fit, draws = _read_draws(estimator, parameters)
    panels = get_panels(ax, draws.shape[1], 1)[:, 0]
    if ax is None:
        panels[0].figure.set_size_inches(7.5, 0.5 + 1.6 * len(panels))
    for panel, name in zip(panels, draws.columns, strict=True):
        paths = draws[name].unstack("walker").to_numpy()
        panel.plot(paths[:, _COLOURED_WALKERS:], color="0.8", linewidth=0.4, rasterized=True)
        panel.plot(paths[:, :_COLOURED_WALKERS], linewidth=0.9)
        panel.margins(x=0)
        size, r_hat = fit.effective_sample_size_[name], fit.r_hat_[name]
        panel.set_title(
            f"{size:,.0f} effective draws, R-hat {r_hat:.3f}", loc="right", size="small"
        )
        finish(panel, fit, literal(name), "best")
    panels[-1].set_xlabel("draw")
    return panels


def plot_pairs(
    estimator: Any, *, ax: Any = None, parameters: Sequence[str] | None = None
) -> np.ndarray:
    """Draw each parameter's posterior, and below the diagonal the draws of each pair.

    The histograms mark the mean and the 95% credible interval.

    Parameters
    ----------
    estimator, parameters
        As for `plot_trace`.
    ax : array of Axes, optional
        Where to draw: a square, with a row for each parameter.

    Returns
    -------
    ndarray of Axes
        That square. The axes above the diagonal are hidden.
    """
    fit, draws = _read_draws(estimator, parameters)
    size, names = draws.shape[1], [literal(name) for name in draws.columns]
    panels, values = get_panels(ax, size, size), draws.to_numpy().T
    if ax is None:
        panels[0, 0].figure.set_size_inches(np.full(2, min(1.5 + 1.8 * size, 12.0)))
    some = values[:, :: -(-len(draws) // _MAX_POINTS)]
    for (row, column), panel in np.ndenumerate(panels):
        if column > row:
            panel.set_visible(False)
            continue
        if column == row:
            _draw_margin(panel, values[row])
            finish(panel, fit, names[row], "best")
        else:
            look = {"markersize": 2.5, "markeredgewidth": 0, "alpha": 0.3, "rasterized": True}
            panel.plot(some[column], some[row], "o", **look)
            panel.set_ylabel("" if column else names[row])
            panel.tick_params(labelleft=not column)
            panel.spines[["top", "right"]].set_visible(False)
            panel.sharex(panels[column, column])
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.set_xlabel(names[column] if row == size - 1 else "")
        panel.tick_params(labelbottom=row == size - 1)
    return panels


def _draw_margin(ax: Axes, values: Any) -> None:
    edges = np.linspace(values.min(), values.max(), 41)
    ax.stairs(np.histogram(values, edges)[0], edges, fill=True, alpha=0.6)
    ax.axvline(values.mean(), color="0.2", linewidth=1)
    for limit in np.quantile(values, [0.025, 0.975]):
        ax.axvline(limit, color="0.2", linewidth=1, linestyle=":")
    ax.set_yticks([])


def _read_draws(estimator: Any, parameters: Any) -> tuple[BayesianEstimator, pd.DataFrame]:
    fit = unwrap(estimator)[0]
    if not isinstance(fit, BayesianEstimator):
        raise ValueError(
            f"{type(fit).__name__} has no posterior draws. Pass a fitted BayesianEstimator."
        )
    draws = fit.posterior_
    if parameters is not None:
        names = [parameters] if isinstance(parameters, str) else dict.fromkeys(parameters)
        draws = draws[[check_choice("parameters", name, draws.columns) for name in names]]
    if not 1 <= draws.shape[1] <= _MAX_PARAMETERS:
        raise ValueError(
            f"{draws.shape[1]} parameters cannot be drawn in one figure. With parameters=, choose "
            f"1 to {_MAX_PARAMETERS} of {list(fit.posterior_.columns)}."
        )
    return fit, draws
