"""Does the fit describe the data? The probability, quantile and density plots, and all at once."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from skextremes.arguments import RandomStateLike, check_probability
from skextremes.checking.curves.comparison import Comparison, compare
from skextremes.distributions import GPD
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.plotting.canvas import get_axes, get_panels
from skextremes.plotting.marks import DATA_COLOUR, draw_band, draw_points, finish, response_name
from skextremes.plotting.return_level import plot_return_level

__all__ = ["plot_density", "plot_diagnostics", "plot_probability", "plot_quantile"]


def plot_diagnostics(
    estimator: Any,
    *,
    ax: Any = None,
    period: float | None = None,
    X: Any = None,
    rank: int | None = None,
    method: str | None = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = 0,
) -> np.ndarray:
    """Draw the probability, quantile, return level and density plots of a fit.

    With covariates three of them show standardised residuals, and the return level plot is for
    one row of covariates.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit, which is compared with the data that it was fitted to.
    ax : four Axes, optional
        Where to draw.
    period, X, method, level, n_resamples, random_state
        As for `plot_return_level`.
    rank : int, optional
        As for `plot_probability`. The return level plot is always of the block maximum.

    Returns
    -------
    ndarray of Axes, shaped (2, 2)
        ``axes[0, 0].figure`` is the figure.
    """
    band: dict[str, Any] = {
        "method": method,
        "n_resamples": n_resamples,
        "random_state": random_state,
    }
    panels = get_panels(ax, 2, 2)
    try:
        plot_probability(estimator, ax=panels[0, 0], rank=rank, level=level)
        plot_quantile(estimator, ax=panels[0, 1], rank=rank, level=level)
        plot_return_level(estimator, ax=panels[1, 0], period=period, X=X, level=level, **band)
        plot_density(estimator, ax=panels[1, 1], rank=1 if rank is None else rank)
    except Exception:
        if ax is None:  # a notebook would show the half-drawn figure under the error
            plt.close(panels[0, 0].figure)
        raise
    return panels


def plot_probability(
    estimator: Any, *, ax: Axes | None = None, rank: int | None = None, level: float = 0.95
) -> Axes:
    """Draw each value's empirical probability against its fitted one. It tests the body of a fit.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit. With covariates the values are its standardised residuals. Censored values are
        not drawn, but count in the positions of the others.
    ax : Axes, optional
        Where to draw.
    rank : int, optional
        For the r largest, one order statistic; 1 is the block maximum. By default all are drawn.
    level : float, default 0.95
        The shading holds each point with this probability if the fitted law is the true one.
        It is left out for several ranks, for groups, and where censoring hides the order.

    Returns
    -------
    Axes
    """
    fit = unwrap(estimator)[0]
    ranks, level = _compare_ranks(fit, rank), check_probability("level", level)
    ax = get_axes(ax)
    ax.plot([0, 1], [0, 1], color="C0")
    for k, comparison in ranks.items():
        positions, values = comparison.points()
        draw_points(ax, comparison.law.cdf(values), positions, **_rank_style(k, ranks))
        if len(ranks) == 1 and (limits := comparison.position_range(level)) is not None:
            ax.fill_betweenx(positions, *limits, **_chance_style(level))
    ax.set(xlabel="fitted probability", ylabel="empirical probability")
    return _finish(ax, fit, "Probability", ranks)


def plot_quantile(
    estimator: Any, *, ax: Axes | None = None, rank: int | None = None, level: float = 0.95
) -> Axes:
    """Draw the sorted values against their fitted quantiles. It tests the tails of a fit.

    Parameters
    ----------
    estimator, ax, rank, level
        As for `plot_probability`.

    Returns
    -------
    Axes
    """
    fit = unwrap(estimator)[0]
    ranks, level = _compare_ranks(fit, rank), check_probability("level", level)
    ax, ends = get_axes(ax), []
    for k, comparison in ranks.items():
        positions, values = comparison.points()
        fitted = comparison.law.ppf(positions)
        ends += [fitted[0], fitted[-1]]
        draw_points(ax, fitted, values, zorder=3, **_rank_style(k, ranks))
        if len(ranks) == 1 and (limits := comparison.position_range(level)) is not None:
            inside = np.append(fitted, values)
            draw_band(ax, fitted, comparison.law.ppf(limits), inside, **_chance_style(level))
    ax.plot([min(ends), max(ends)], [min(ends), max(ends)], color="C0")
    if comparison.standardised:
        standard = "exponential" if isinstance(comparison.law, GPD) else "Gumbel"
        standard = f"standard {standard}" if list(ranks) == [1] else "standard"
        ax.set(xlabel=f"{standard} quantile", ylabel=_value_name(fit, comparison))
    else:
        ax.set(xlabel=f"fitted {response_name(fit)}", ylabel=f"observed {response_name(fit)}")
    return _finish(ax, fit, "Quantile", ranks)


def plot_density(estimator: Any, *, ax: Axes | None = None, rank: int = 1) -> Axes:
    """Draw the fitted density over a histogram of the values.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit. With covariates the values are its standardised residuals. Censored values are
        triangles on the axis, and the histogram's area leaves out what lies beyond the observed.
    ax : Axes, optional
        Where to draw.
    rank : int, default 1
        For the r largest, the order statistic; 1 is the block maximum.

    Returns
    -------
    Axes
    """
    fit = unwrap(estimator)[0]
    comparison = compare(fit, rank)
    law, (densities, edges, n_outside) = comparison.law, comparison.histogram()
    ax = get_axes(ax)
    label = f"data ({n_outside} off the axis)" if n_outside else "data"
    ax.bar(
        edges[:-1], densities, np.diff(edges), align="edge", color="0.8", ec="white", label=label
    )
    margin = (edges[-1] - edges[0]) * (0.6 if comparison.n_censored else 0.15)
    left, right = np.clip(law.ppf([1e-4, 1 - 1e-4]), edges[0] - margin, edges[-1] + margin)
    x = np.linspace(left, right, 300)
    ax.plot(x, law.pdf(x), color="C0", label="fit")
    on_axis: dict[str, Any] = {
        "transform": ax.get_xaxis_transform(),
        "ls": "",
        "color": DATA_COLOUR,
    }
    values = comparison.points()[1]
    rug = values[(values >= edges[0]) & (values <= edges[-1])]
    ax.plot(rug, np.full(len(rug), 0.02), marker="|", alpha=0.5, **on_axis)
    for bounds, count, marker, side in (
        (comparison.at_most, comparison.n_beyond[0], "<", "at most"),
        (comparison.at_least, comparison.n_beyond[1], ">", "at least"),
    ):
        if len(bounds):
            shown = np.unique(bounds[np.isfinite(bounds)])
            label = f"{count:.0f} censored ({side})"
            ax.plot(
                shown, np.full(len(shown), 0.06), marker=marker, mfc="w", label=label, **on_axis
            )
    ax.set(xlabel=_value_name(fit, comparison), ylabel="density")
    title = _title("Density", fit, {rank: comparison})
    return finish(ax, fit, title, "upper right" if law.tail == "upper" else "upper left")


def _compare_ranks(fit: ExtremeValueEstimator, rank: int | None) -> dict[int, Comparison]:
    ranks = range(1, fit.model_.r + 1) if rank is None else [rank]
    return {k: compare(fit, k) for k in ranks}


def _rank_style(rank: int, ranks: dict[int, Comparison]) -> dict[str, Any]:
    if len(ranks) == 1:
        n_censored = ranks[rank].n_censored
        return {"label": f"observed ({n_censored} censored not drawn)"} if n_censored else {}
    colour = plt.colormaps["plasma"](0.85 * (rank - 1) / (len(ranks) - 1))
    named = len(ranks) <= 10 or rank in (1, len(ranks))
    return {"color": colour, "markersize": 3, "label": str(rank) if named else None}


def _chance_style(level: float) -> dict[str, Any]:
    label = f"{100 * level:g}% range by chance"
    return {"color": "0.5", "edgecolor": "none", "alpha": 0.18, "label": label}


def _value_name(fit: ExtremeValueEstimator, comparison: Comparison) -> str:
    if not comparison.standardised:
        return response_name(fit)
    return f"residual of {response_name(fit)}" + (", reversed" if fit.model_.sign < 0 else "")


def _title(name: str, fit: ExtremeValueEstimator, ranks: dict[int, Comparison]) -> str:
    rank, comparison = next(iter(ranks.items()))
    title = f"{name} plot of residuals" if comparison.standardised else f"{name} plot"
    return f"{title}, rank {rank}" if len(ranks) == 1 < fit.model_.r else title


def _finish(ax: Axes, fit: ExtremeValueEstimator, name: str, ranks: dict[int, Comparison]) -> Axes:
    several = {"title": "rank", "ncols": 2, "columnspacing": 0.4, "handletextpad": 0.1}
    legend = several | {"markerscale": 1.7} if len(ranks) > 1 else {}
    return finish(ax, fit, _title(name, fit, ranks), "upper left", **legend)
