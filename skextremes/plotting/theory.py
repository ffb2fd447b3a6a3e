"""Pictures of maxima and excesses converging to their limits."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from skextremes.arguments import check_choice
from skextremes.distributions import GEV, GPD
from skextremes.plotting.canvas import get_axes
from skextremes.theory import approximation_error, domain_of_attraction, penultimate
from skextremes.theory.curves import GUMBEL_GRID, excess_curve, maximum_curve, quantile_curves
from skextremes.theory.parent import check_sizes

__all__ = [
    "plot_approximation_error",
    "plot_approximations",
    "plot_convergence",
    "plot_excess_convergence",
    "plot_penultimate_shape",
]

_EXTREME = {"upper": "maximum", "lower": "minimum"}
_STYLES: dict[str, dict[str, Any]] = {
    "exact": {"color": "0.7", "linewidth": 4},
    "ultimate": {"color": "black", "linestyle": "--"},
    "penultimate": {"color": "C3"},
    "second_order": {"color": "C0", "linestyle": "-."},
}


def plot_convergence(
    dist: Any,
    n: ArrayLike = (10, 100, 10_000),
    *,
    kind: str = "pdf",
    tail: str = "upper",
    ax: Axes | None = None,
) -> Axes:
    """Draw the exact law of (Mₙ − bₙ)/aₙ for each n, and its limit if there is one.

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent.
    n : float or array_like
        The block sizes.
    kind : {"pdf", "cdf"}, default "pdf"
        Densities or distribution functions.
    tail : {"upper", "lower"}, default "upper"
        "lower" is for minima.
    ax : Axes, optional
        Where to draw.
    """
    check_choice("kind", kind, ("pdf", "cdf"))
    sizes = check_sizes(n).ravel()
    curves = [maximum_curve(dist, float(size), tail) for size in sizes]
    shape = domain_of_attraction(dist, tail).shape
    ax = get_axes(ax)
    for size, curve, colour in zip(sizes, curves, _shades(len(sizes)), strict=True):
        ax.plot(curve["z"], curve[kind], color=colour, label=f"n = {size:g}")
    if not np.isnan(shape):
        limit = GEV(0, 1, shape, tail=tail)
        z = limit.from_reduced(GUMBEL_GRID)
        ax.plot(z, getattr(limit, kind)(z), label=_limit_label(shape), **_STYLES["ultimate"])
    # A heavy tail would otherwise squeeze the body of the curves against the axis.
    left, right = ax.get_xlim()
    ax.set_xlim(*np.clip([left, right], *((-4, 7) if tail == "upper" else (-7, 4))))
    ax.set_ylim(0, min(ax.get_ylim()[1], 2.0))
    ax.set_xlabel(f"({_EXTREME[tail]} − $b_n$) / $a_n$")
    ax.set_ylabel("density" if kind == "pdf" else "probability below")
    ax.legend()
    return ax


def plot_excess_convergence(
    dist: Any, threshold: ArrayLike, *, tail: str = "upper", ax: Axes | None = None
) -> Axes:
    """Draw the exact survival function of the rescaled excess over each threshold, and its limit.

    The probability axis is logarithmic, so an exponential limit is a straight line.
    """
    thresholds = np.asarray(threshold, dtype=float).ravel()
    if not thresholds.size:
        raise ValueError("threshold is empty. Pass one threshold or several.")
    curves = [excess_curve(dist, value, tail) for value in thresholds]
    shape = domain_of_attraction(dist, tail).shape
    ax = get_axes(ax)
    for value, curve, colour in zip(thresholds, curves, _shades(len(curves)), strict=True):
        ax.plot(curve["z"], curve["sf"], color=colour, label=f"u = {value:g}")
    if not np.isnan(shape):
        sf = curves[0]["sf"]
        ax.plot(GPD(0, 1, shape).isf(sf), sf, label=_limit_label(shape), **_STYLES["ultimate"])
    ax.set(yscale="log", xlabel=r"excess / $\sigma_u$", ylabel="probability of a larger excess")
    ax.legend()
    return ax


def plot_approximations(
    dist: Any, n: float, *, tail: str = "upper", ax: Axes | None = None
) -> Axes:
    """Draw the exact, ultimate and penultimate quantiles of the maximum on Gumbel paper.

    A Gumbel law is a straight line there. For maxima ξ < 0 bends down and ξ > 0 bends up.
    """
    curves = quantile_curves(dist, n, tail)
    ax = get_axes(ax)
    for name, curve in curves.items():
        ax.plot(curve.index, curve, label=name, **_STYLES[str(name)])
    ax.set(xlabel="Gumbel variate", ylabel=f"{_EXTREME[tail]} of {n:g} values")
    periods = np.array([2, 10, 100, 1000])
    top = ax.secondary_xaxis("top")
    top.set_xticks(GEV().isf(1 / periods), labels=[str(period) for period in periods])
    top.set_xlabel("return period (blocks)")
    ax.legend()
    return ax


def plot_approximation_error(
    dist: Any,
    n: ArrayLike = (10, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10, 1e12),
    *,
    method: str | Sequence[str] = ("ultimate", "penultimate"),
    tail: str = "upper",
    ax: Axes | None = None,
) -> Axes:
    """Draw `approximation_error` against n for each method, on logarithmic axes.

    An error that falls as a power of n is a straight line. The axis stops at 1e-7, the accuracy of
    the errors.
    """
    sizes = np.sort(check_sizes(n).ravel())
    methods = [method] if isinstance(method, str) else method
    errors = {name: approximation_error(dist, sizes, method=name, tail=tail) for name in methods}
    ax = get_axes(ax)
    for name, error in errors.items():
        ax.loglog(sizes, error, marker=".", label=name.replace("_", " "), **_STYLES[name])
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, 1e-7), max(top, 1e-6))
    ax.set(xlabel="block size n", ylabel="largest error in probability")
    ax.legend()
    return ax


def plot_penultimate_shape(
    dist: Any, n: ArrayLike | None = None, *, tail: str = "upper", ax: Axes | None = None
) -> Axes:
    """Draw ξₙ against n, by default from 10 to 1e12, with its limit if there is one."""
    sizes = np.sort(check_sizes(np.geomspace(10, 1e12, 200) if n is None else n).ravel())
    shapes = penultimate(dist, sizes, tail=tail).shape
    shape = domain_of_attraction(dist, tail).shape
    ax = get_axes(ax)
    marker = "." if len(sizes) < 20 else ""
    ax.semilogx(sizes, shapes, marker=marker, label=r"$\xi_n$", **_STYLES["penultimate"])
    if not np.isnan(shape):
        ax.axhline(shape, label=_limit_label(shape), **_STYLES["ultimate"])
    if np.ptp(ax.get_ylim()) < 0.02:  # Do not magnify rounding noise on a constant shape.
        ax.set_ylim(np.mean(ax.get_ylim()) + np.array([-0.01, 0.01]))
    ax.set(xlabel="block size n", ylabel="shape")
    ax.legend()
    return ax


def _shades(count: int) -> Any:
    return mpl.colormaps["viridis"](np.linspace(0.8, 0.2, count))


def _limit_label(shape: float) -> str:
    return f"limit, ξ = {shape:.3g}".replace("-", "−")
