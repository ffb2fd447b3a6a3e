"""The profile likelihood plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from skextremes.arguments import check_probability
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.plotting.canvas import get_axes, literal
from skextremes.plotting.marks import BAND_OPACITY, finish, interval_text, response_name

__all__ = ["plot_profile"]

_MAX_LOPSIDEDNESS = 25


def plot_profile(
    estimator: Any,
    parameter: str | None = None,
    *,
    ax: Axes | None = None,
    period: float | None = None,
    X: Any = None,
    level: float = 0.95,
) -> Axes:
    """Draw the profile log-likelihood of a parameter or a return level, and the interval it gives.

    Parameters
    ----------
    estimator : fitted likelihood estimator, or a pipeline or search that ends in one
        The fit.
    parameter : str, optional
        A name from ``params_``.
    ax : Axes, optional
        Where to draw.
    period : float, optional
        A return period, in place of ``parameter``.
    X : one row of covariates, optional
        Where the return level is wanted.
    level : float, default 0.95
        The confidence level. A limit that the profile does not reach is written as ∞.

    Returns
    -------
    Axes
    """
    fit, row = unwrap(estimator, X)
    if not hasattr(fit, "profile"):
        raise ValueError(
            f"{type(fit).__name__} does not maximise a likelihood, so it has no profile. "
            "Use a likelihood estimator such as GEVEstimator, or plot_return_level."
        )
    wider = 1 - (1 - check_probability("level", level)) / 5
    curve = fit.profile(parameter, period=period, X=row, level=wider, n_points=61)
    ends = fit.profile(parameter, period=period, X=row, level=level, n_points=3)
    estimate, peak = ends.loc[ends["deviance"].idxmin(), ["value", "log_likelihood"]]
    lower = min(ends["value"][ends["value"] < estimate], default=-np.inf)
    upper = max(ends["value"][ends["value"] > estimate], default=np.inf)
    # A profile that flattens out would otherwise squeeze its peak against one side.
    reach = _MAX_LOPSIDEDNESS * min(estimate - lower, upper - estimate)
    values, heights = curve["value"].to_numpy(), curve["log_likelihood"].to_numpy()
    left, right = np.clip(values[[0, -1]], estimate - reach, estimate + reach)

    ax = get_axes(ax)
    x = np.union1d(values[(values > left) & (values < right)], [left, right])
    y = np.interp(x, values, heights)
    (line,) = ax.plot(x, y)
    colour = line.get_color()
    text = interval_text(estimate, lower, upper)
    ax.plot(estimate, peak, "D", color=colour, markeredgecolor="white", label=text)
    cut = peak - special.chdtri(1, 1 - level) / 2
    ax.axhline(cut, color="0.4", linestyle="--", linewidth=1)
    ax.fill_between(x, cut, y, where=y >= cut, interpolate=True, color=colour, alpha=BAND_OPACITY)
    for limit in (lower, upper):
        if left <= limit <= right:
            ax.plot([limit, limit], [y.min(), cut], color=colour, linestyle=":", linewidth=1)
    unit = fit.model_.period_unit
    name = literal(parameter) if period is None else f"{period:,g}-{unit} {response_name(fit)}"
    ax.set(xlabel=name, ylabel="profile log-likelihood")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.margins(y=0.2)
    return finish(ax, fit, f"Profile likelihood, {100 * level:g}% interval", "upper right")
