"""The Hill plot and the Pareto quantile plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from skextremes.arguments import check_count, check_probability
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.estimators.tail_index import TailIndexEstimator
from skextremes.plotting.canvas import get_axes, literal

__all__ = ["plot_hill", "plot_pareto_quantiles"]

_MOST_POINTS = 3000


def plot_hill(
    estimator: Any,
    *,
    k_min: int = 10,
    k_max: int | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the estimated shape against k, on a logarithmic axis, and mark the fitted k.

    Noise rules on the left and bias on the right; look for a level stretch between them. Call it
    again with the same ``ax`` to compare methods.

    Parameters
    ----------
    estimator : TailIndexEstimator or array_like
        A fit by any method, or a sample to fit with the defaults.
    k_min, k_max : int, optional
        The range of k. By default it runs from 10 to the last k that has an estimate.
    level : float or None, default 0.95
        The level of the pointwise band; None draws no band.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = _as_fit(estimator)
    last = None if k_max is None else check_count("k_max", k_max)
    path = fit.path_.loc[check_count("k_min", k_min) : last]
    if path["shape"].isna().all():
        raise ValueError(f"No k from k_min={k_min} to k_max={k_max} has an estimate. Widen them.")
    path = path.loc[: path["shape"].last_valid_index()]
    path = path.iloc[_thinned(len(path))]
    reach = None if level is None else special.ndtri((1 + check_probability("level", level)) / 2)

    ax = get_axes(ax)
    label = f"{fit.model_.method.capitalize()}, k = {fit.k_}"
    colour = ax.plot(path.index, path["shape"], linewidth=1.2, label=label)[0].get_color()
    if reach is not None:
        band = (path["shape"] + side * reach * path["std_error"] for side in (-1, 1))
        ax.fill_between(path.index, *band, color=colour, alpha=0.2, linewidth=0)
    if path.index[0] <= fit.k_ <= path.index[-1]:
        ax.plot(fit.k_, fit.shape_, "o", color=colour, markeredgecolor="black", zorder=3)
    ax.set(xscale="log", xlabel="k", ylabel=f"shape ξ of {_name(fit)}")
    ax.legend()
    return ax


def plot_pareto_quantiles(estimator: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each value against (n + 1)/rank on logarithmic axes, with the fitted tail.

    A power-law tail is a straight line of slope ξ; a lighter one bends down. Only values above
    zero have a place on the axes, and the legend counts those shown. A lower tail is drawn as −y.

    Parameters
    ----------
    estimator : TailIndexEstimator or array_like
        A fit by any method, or a sample to fit with the defaults.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = _as_fit(estimator)
    model = fit.model_
    values = model.descending[model.descending > 0]
    if not len(values):
        raise ValueError("No value is on the modelled side of zero, so none has a logarithm.")
    n = round(model.n_modelled / model.tail_fraction())
    shown = _thinned(len(values))
    rarity = np.geomspace(n / model.n_modelled, n + 1, 100)

    ax = get_axes(ax)
    label = "data" if len(values) == n else f"data ({len(values)} of {n})"
    ax.plot((n + 1) / (shown + 1), values[shown], ".", markersize=4, label=label)
    label = f"{model.method.capitalize()}, k = {fit.k_}, ξ = {fit.shape_:.2f}"
    ax.plot(rarity, model.sign * fit.extreme_quantile(1 / rarity), label=label)
    ax.set(xscale="log", yscale="log", xlabel="(n + 1) / rank")
    ax.set_ylabel(_name(fit) if model.sign > 0 else f"−{_name(fit)}")
    ax.legend()
    return ax


def _as_fit(estimator: Any) -> TailIndexEstimator:
    if not hasattr(estimator, "fit"):
        return TailIndexEstimator().fit(estimator)
    fit = unwrap(estimator)[0]
    if not isinstance(fit, TailIndexEstimator):
        raise ValueError(
            f"A {type(fit).__name__} has no path over k. Pass a TailIndexEstimator, or data."
        )
    return fit


def _name(fit: TailIndexEstimator) -> str:
    return literal(fit.model_.data.name or "value")


def _thinned(size: int) -> np.ndarray:
    """Return positions to draw: all, or as many as a logarithmic axis can tell apart."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    return np.unique(np.geomspace(1, size, _MOST_POINTS).round().astype(int)) - 1
