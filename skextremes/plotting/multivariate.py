"""Figures of the dependence between two variables, and of their joint return periods."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skextremes.estimators.contract.questions import read_periods
from skextremes.estimators.contract.wrappers import last_step
from skextremes.multivariate import (
    Dependence,
    empirical_chi,
    empirical_chi_bar,
    empirical_pickands,
    empirical_spectral_measure,
)
from skextremes.multivariate.answers import JointEstimator
from skextremes.multivariate.base import observations_of
from skextremes.multivariate.observations import read_table
from skextremes.plotting.canvas import get_axes, get_panels, literal
from skextremes.plotting.marks import BAND_OPACITY, DATA_COLOUR, draw_points

__all__ = ["plot_chi", "plot_pickands", "plot_return_contours", "plot_spectral_density"]

_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.9, "linestyle": ":"}


class _Subject(NamedTuple):
    """What a figure shows: families by label, and the complete rows of the data, if any."""

    families: dict[str, Dependence]
    pairs: pd.DataFrame | None
    caption: str
    threshold_quantile: float | None


def plot_pickands(models: Any, *, ax: Axes | None = None, method: str = "auto") -> Axes:
    """Draw Pickands functions against the empirical one, within the triangle that bounds them.

    The top of the triangle is independence, and its lower sides are complete dependence.

    Parameters
    ----------
    models : fitted joint estimator, Dependence or table, or a list or dict of these
        All of two variables. A dict gives the labels. The data are the table, if there is one,
        and otherwise the ``residuals()`` of the first estimator. Only complete rows are used.
    ax : Axes, optional
    method : {"auto", "cfg", "pickands", "censored"}
        As for `empirical_pickands`. "auto" is "censored" for a threshold fit, and else "cfg".

    Returns
    -------
    matplotlib.axes.Axes
    """
    subject, w = _read_subject(models), np.linspace(0, 1, 201)
    if subject.pairs is not None:
        if method == "auto":
            method = "cfg" if subject.threshold_quantile is None else "censored"
        quantile = subject.threshold_quantile or 0.9
        empirical = empirical_pickands(subject.pairs, w, method=method, threshold_quantile=quantile)
    ax = get_axes(ax)
    ax.plot([0, 0.5, 1, 0], [1, 0.5, 1, 1], **_GUIDE)
    if subject.pairs is not None:
        ax.plot(w, empirical, "--", color=DATA_COLOUR, label=subject.caption, zorder=3)
    for label, family in subject.families.items():
        ax.plot(w, family.pickands(w), label=label)
    ax.set(xlabel=_angle_label(subject), ylabel="Pickands function A(w)")
    return _finish(ax, "lower left")


def plot_spectral_density(
    models: Any, *, ax: Axes | None = None, threshold_quantile: float | None = None
) -> Axes:
    """Draw spectral densities over a histogram of the angles of the most extreme observations.

    Mass in the middle means that the variables are extreme together. A point mass is a triangle
    on the axis, with its size in the legend.

    Parameters
    ----------
    models, ax
        As for `plot_pickands`.
    threshold_quantile : float, optional
        The quantile of the radius above which angles are counted. By default that of a threshold
        fit, and else 0.9, lowered as far as 0.5 to keep 30 points.

    Returns
    -------
    matplotlib.axes.Axes
    """
    subject, w = _read_subject(models), np.linspace(0, 1, 401)[1:-1]
    if subject.pairs is not None:
        if threshold_quantile is None:
            usual = float(np.clip(1 - 30 / len(subject.pairs), 0.5, 0.9))
            threshold_quantile = subject.threshold_quantile or usual
        angles = empirical_spectral_measure(subject.pairs, threshold_quantile=threshold_quantile)
    ax, heights = get_axes(ax), [1.0]
    if subject.pairs is not None:
        n_bins = int(np.clip(np.sqrt(len(angles)), 5, 25))
        mass, edges = np.histogram(angles["w"], n_bins, (0, 1), weights=angles["mass"])
        label = f"largest {len(angles)} of the {subject.caption}"
        ax.stairs(mass * n_bins, edges, fill=True, color="0.85", label=label)
        heights.append(mass.max() * n_bins)
    for label, family in subject.families.items():
        density, atoms = family.spectral_density(w), family.point_masses()
        if atoms:
            label += " (mass " + ", ".join(f"{m:.2f} at {at:.2g}" for at, m in atoms.items()) + ")"
        colour = ax.plot(w, density, label=label)[0].get_color()
        for angle in atoms:
            ax.plot(angle, 0, "^", color=colour, clip_on=False, zorder=3)
        heights.append(np.quantile(density, 0.95))  # a pole would squash all the rest
    ax.set(xlim=(0, 1), ylim=(0, 1.5 * max(heights)))
    ax.set(xlabel=_angle_label(subject), ylabel="Spectral density h(w)")
    return _finish(ax, "upper center")


def plot_chi(
    models: Any, *, ax: Any = None, quantiles: ArrayLike | None = None, level: float = 0.95
) -> np.ndarray:
    """Draw χ(u) and χ̄(u) against the quantile u, from the data and from any models.

    A max-stable model has a level χ, and a χ̄ that climbs to 1. If the data's χ sinks towards 0
    and their χ̄ stays well short of 1, such a model overstates the joint risk. The line of χ̄ stops
    where no row exceeds both quantiles.

    Parameters
    ----------
    models
        As for `plot_pickands`.
    ax : two Axes, optional
    quantiles, level
        As for `empirical_chi`.

    Returns
    -------
    ndarray of two matplotlib.axes.Axes
    """
    subject, tables = _read_subject(models), []
    u = np.linspace(0.5, 0.999, 50) if quantiles is None else np.atleast_1d(quantiles)
    if subject.pairs is not None:
        estimators = (empirical_chi, empirical_chi_bar)
        tables = [estimate(subject.pairs, quantiles, level=level) for estimate in estimators]
        tables[1]["estimate"] = tables[1]["estimate"].mask(tables[1]["estimate"] == -1)
        u = tables[0].index.to_numpy()
    curves = {k: (np.full(len(u), f.chi), f.chi_bar(u)) for k, f in subject.families.items()}
    panels = get_panels(ax, 1, 2)[0]
    for panel, table in zip(panels, tables, strict=False):
        panel.plot(u, table["estimate"], color=DATA_COLOUR, label=subject.caption)
        band = {"color": DATA_COLOUR, "alpha": BAND_OPACITY, "linewidth": 0}
        limits = table["lower"].clip(lower=-1), table["upper"]
        panel.fill_between(u, *limits, label=f"{100 * level:g}% interval", **band)
    for index, (panel, name) in enumerate(zip(panels, ("χ(u)", r"$\bar{\chi}$(u)"), strict=True)):
        for label, pair in curves.items():
            panel.plot(u, pair[index], label=label)
        panel.axhline(0, **_GUIDE)
        lowest = min([0, *(table["estimate"].min() for table in tables)])
        panel.set(xlabel="Quantile u", ylabel=name, ylim=(max(lowest, -1) - 0.1, 1.02))
        panel.spines[["top", "right"]].set_visible(False)
    _finish(panels[0], "best")
    return panels


def plot_return_contours(
    estimator: Any,
    *,
    ax: Axes | None = None,
    period: ArrayLike = (10, 100, 1000),
    event: str = "all",
    X: Any = None,
) -> Axes:
    """Draw the pairs of levels that have each joint return period, over the data.

    Parameters
    ----------
    estimator : MultivariateGEVEstimator or MultivariateGPDEstimator
        A fit to two variables, alone or ending a pipeline or search. Its complete rows are drawn
        as they were observed.
    ax : Axes, optional
    period : float or array_like
        In years.
    event, X
        As for the estimator's ``return_contour``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    estimator, X = last_step(estimator, X)
    if not isinstance(estimator, JointEstimator):
        raise ValueError(
            f"estimator is a {type(estimator).__name__}. Pass a fitted MultivariateGEVEstimator "
            "or MultivariateGPDEstimator."
        )
    contours = {p: estimator.return_contour(p, X, event=event) for p in read_periods(period)}
    pairs, caption = _complete(observations_of(estimator))
    ax = get_axes(ax)
    first, second = pairs.to_numpy().T
    draw_points(ax, first, second, label=caption)
    if hasattr(estimator, "threshold_"):
        ax.axvline(estimator.threshold_.iloc[0], label="thresholds", **_GUIDE)
        ax.axhline(estimator.threshold_.iloc[1], **_GUIDE)
    for period, contour in contours.items():
        ax.plot(*contour.to_numpy().T, label=f"{period:,.10g} year{'' if period == 1 else 's'}")
    ax.set(xlabel=literal(pairs.columns[0]), ylabel=literal(pairs.columns[1]))
    title = ("Both" if event == "all" else "Either") + " exceeded once in"
    title += "" if estimator.converged_ else "\n(NOT CONVERGED)"
    return _finish(ax, "upper left", bbox_to_anchor=(1, 1), title=title, title_fontsize="small")


def _read_subject(models: Any) -> _Subject:
    if isinstance(models, Mapping):
        entries = list(models.items())
    elif isinstance(models, list | tuple) and not any(map(_is_row, models)):
        entries = [(None, model) for model in models]
    else:
        entries = [(None, models)]
    families: dict[str, Dependence] = {}
    fits, tables = [], []
    for given, entry in entries:
        model = last_step(entry)[0]
        if isinstance(model, JointEstimator):
            check_is_fitted(model)
            fits.append(model)
            family, note = model.dependence_, "" if model.converged_ else ": NOT CONVERGED"
            name = family.name
        elif isinstance(model, Dependence):
            values = ", ".join(f"{label}={value:.3g}" for label, value in model.params.items())
            family, note, name = model, "", f"{model.name}({values})"
        else:
            tables.append(read_table(model, 2))
            continue
        if family.n_variables != 2:
            raise ValueError(
                f"This figure is for two variables, and {family!r} has more. Fit a pair."
            )
        label = literal(name if given is None else given) + note
        families[f"{label} ({len(families) + 1})" if label in families else label] = family
    if len(tables) > 1 or not entries:
        raise ValueError(
            f"models holds {len(tables)} tables and {len(families)} models. Pass at least one "
            "thing to draw, and at most one table."
        )
    if not tables and not fits:
        return _Subject(families, None, "", None)
    rates = getattr(fits[0], "rate_", None) if fits else None
    pairs, caption = _complete(tables[0] if tables else fits[0].residuals())
    return _Subject(families, pairs, caption, None if rates is None else 1 - float(rates.min()))


def _is_row(entry: Any) -> bool:
    return not hasattr(entry, "fit") and np.ndim(entry) == 1  # a Pipeline is a sequence too


def _complete(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    pairs = table.dropna()
    counts = "" if len(pairs) == len(table) else f" ({len(pairs)} complete rows of {len(table)})"
    return pairs, f"data{counts}"


def _angle_label(subject: _Subject) -> str:
    first = "the first variable" if subject.pairs is None else literal(subject.pairs.columns[0])
    return f"w, the share of {first}"


def _finish(ax: Axes, legend_at: Any, **legend: Any) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc=legend_at, fontsize="small", edgecolor="none", framealpha=0.7, **legend)
    return ax
