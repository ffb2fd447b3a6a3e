"""A record with its extremes marked, above the diagnostic plots of their fit."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.exceptions import quietly
from skextremes.plotting.diagnostics import plot_diagnostics
from skextremes.plotting.marks import draw_points, finish, response_name
from skextremes.records.calendars import is_dated
from skextremes.records.timing import Timeline

__all__ = ["Figure", "draw_analysis"]


def draw_analysis(
    series: pd.Series,
    extremes: pd.Series,
    fit: ExtremeValueEstimator,
    *,
    is_shown: bool,
    has_years: bool,
    **diagnostics: Any,
) -> Figure:
    """Return the figure. One that is only to be saved is kept from pyplot, which would show it."""
    n_rows = 3 if fit.converged_ else 1
    figure = (plt.figure if is_shown else Figure)(figsize=(9, 3.1 * n_rows), layout="constrained")
    cells = figure.add_gridspec(n_rows, 2)
    _draw_record(figure.add_subplot(cells[0, :]), series, extremes, fit, has_years)
    if fit.converged_:
        panels = [figure.add_subplot(cells[row, column]) for row in (1, 2) for column in (0, 1)]
        with quietly():  # the analysis has reported on these intervals already
            plot_diagnostics(fit, ax=panels, **diagnostics)
    return figure


def _draw_record(
    ax: Axes, series: pd.Series, extremes: pd.Series, fit: ExtremeValueEstimator, has_years: bool
) -> None:
    model, dated = fit.model_, is_dated(series.index)
    x: Any
    if dated:
        line = Timeline.of(series.index)
        x = 1970 + line.ticks / line.ticks_per_year
    else:
        x = series.index.to_numpy() if has_years else np.arange(1, len(series) + 1)
    # A label may repeat, so an extreme is known by its label and its value together.
    rows = pd.MultiIndex.from_arrays(
        [pd.factorize(series.index.append(extremes.index))[0], np.append(series, extremes)]
    )
    is_extreme = rows[: len(series)].isin(rows[len(series) :])
    values = series.to_numpy()
    if len(extremes) < series.count():
        # A line must not bridge a gap in the record.
        steps = np.diff(x)
        gaps = np.flatnonzero(steps > 20 * np.median(steps[steps > 0])) + 1
        broken = np.insert(1.0 * x, gaps, np.nan), np.insert(values, gaps, np.nan)
        ax.plot(*broken, color="0.7", linewidth=0.5, label="record", rasterized=True)
    name = "maxima" if model.sign > 0 else "minima"
    if model.exceedances is not None:
        name, threshold = "peaks", model.exceedances.threshold
        ax.axhline(
            threshold, color="C1", linestyle="--", linewidth=1, label=f"threshold {threshold:g}"
        )
    draw_points(
        ax, x[is_extreme], values[is_extreme], color="C0", label=f"{len(extremes):,} {name}"
    )
    ax.set(xlabel="year" if dated or has_years else "row", ylabel=response_name(fit))
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.12 * (high - low))
    finish(ax, fit, "The record and its extremes", "upper left", ncols=3)
