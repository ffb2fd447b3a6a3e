"""Each smooth term of a fit, with its band."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from skextremes.checking.curves.smooth_curves import SmoothCurve, smooth_curves
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.plotting.canvas import get_panels, literal
from skextremes.plotting.marks import DATA_COLOUR, draw_band, finish, response_name

__all__ = ["plot_smooths"]

_MOST_MARKS = 1500
_NAMES = {"loc": "location", "scaling": "scaling factor", "rate": "probability of an exceedance"}


def plot_smooths(estimator: Any, *, ax: Any = None, level: float = 0.95) -> np.ndarray:
    """Draw each smooth term with its pointwise band, over marks at the data.

    A panel shows the parameter along the smooth's covariate, with its other terms at their means.
    A smooth of two covariates gets two maps: the parameter, and the half-width of its band.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        A fit with ``s(...)`` in a formula.
    ax : Axes or array of Axes, optional
        Where to draw: one for each panel.
    level : float, default 0.95
        The share of the curve that the band should cover on average.

    Returns
    -------
    ndarray of Axes
        The panels, in the order of ``edf_``.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> len(plot_smooths(GEVEstimator(loc="s(year) + s(soi)").fit(X, y)))
    2
    """
    fit = unwrap(estimator)[0]
    curves = smooth_curves(Fitted(fit), level)
    count = sum(len(curve.grid) for curve in curves)
    n_columns = count if count < 4 else 2
    panels = get_panels(
        ax, *((1, count) if ax is not None else (-(-count // n_columns), n_columns))
    )
    for spare in panels.flat[count:]:
        spare.remove()
    unused = iter(panels.flat)
    for curve in curves:
        name = _NAMES.get(curve.parameter, curve.parameter)
        name += f" ({response_name(fit)})" * (curve.parameter in ("loc", "scale"))
        title = f"{literal(curve.smooth.name)}: {curve.edf:.1f} degrees of freedom"
        band = f"{100 * level:g}% band"
        if len(curve.grid) == 1:
            finish(_draw_curve(next(unused), curve, name, band), fit, title, "best")
            continue
        finish(_draw_map(next(unused), curve, curve.estimate, name, "viridis"), fit, title, "best")
        half_width = (curve.upper - curve.lower) / 2
        panel = _draw_map(next(unused), curve, half_width, name, "YlOrBr")
        finish(panel, fit, f"Half-width of its {band}", "best")
    return panels.ravel()[:count]


def _some_rows(curve: SmoothCurve) -> np.ndarray:
    rows = np.unique(curve.observed, axis=0)
    return rows[:: len(rows) // _MOST_MARKS + 1].T


def _draw_curve(ax: Axes, curve: SmoothCurve, name: str, band: str) -> Axes:
    ax.plot(curve.grid[0], curve.estimate, color="C0")
    limits = np.array([curve.lower, curve.upper])
    draw_band(ax, curve.grid[0], limits, limits.ravel(), color="C0", label=band)
    x, where = _some_rows(curve)[0], ax.get_xaxis_transform()
    ax.vlines(x, 0, 0.025, color=DATA_COLOUR, linewidth=0.5, alpha=0.5, transform=where)
    ax.autoscale_view()
    ax.set(xlabel=literal(curve.smooth.arguments[0].strip("`")), ylabel=name)
    return ax


def _draw_map(ax: Axes, curve: SmoothCurve, values: np.ndarray, name: str, colours: str) -> Axes:
    if np.isfinite(values).any():
        ax.figure.colorbar(ax.contourf(*curve.grid, values.T, 10, cmap=colours), ax=ax, label=name)
    ax.plot(*_some_rows(curve), ".", color=DATA_COLOUR, markersize=1.5, alpha=0.5)
    first, second = (literal(argument.strip("`")) for argument in curve.smooth.arguments)
    ax.set(xlabel=first, ylabel=second)
    return ax
