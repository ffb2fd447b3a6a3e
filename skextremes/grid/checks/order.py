"""Checks of the values in time: seasons, trends and dependence. Each returns who fails it."""

import math
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.grid.checks.residuals import Residuals
from skextremes.models.assumptions import dependence, stationarity
from skextremes.models.assumptions.evidence import correlation, is_sorted


def _in_time_order(fits: Residuals, holds: Any) -> Any:
    """Return the series of which something holds, but for those that are sorted by size."""
    series = fits.among(holds)
    if fits.times.is_placed or not len(series):
        return series
    values = fits.batch.values[series]
    could_be = (values[:, 1] - values[:, 0]) * (values[:, 2] - values[:, 1]) >= 0
    return np.delete(series, [k for k in np.flatnonzero(could_be) if is_sorted(values[k])])


def seasons(fits: Residuals) -> Any:
    """Find an annual cycle in blocks shorter than a year."""
    times = fits.times
    if times.phase is None or not (times.per_year and times.per_year > 1.5):
        return []
    waves, rows = stationarity.annual_waves(times.phase, times.per_year), fits.rows_by_time
    parts = zip(fits.scores[:, None] if len(rows) > 1 else [fits.scores], rows, strict=True)
    tests = [stationarity.annual_cycle(scores, waves[own], True) for scores, own in parts]
    return _in_time_order(fits, stationarity.seasons_matter(*np.hstack(tests)))


def trends(fits: Residuals) -> Any:
    """Find a trend in the level or spread of maxima, or in the size of exceedances."""
    n, time = fits.n, np.arange(fits.n)[None]
    if fits.times.is_pooled:
        time = fits.times.rank[fits.rows_by_time]
    centred: FloatArray = time - time.mean(axis=1, keepdims=True)
    direction = (centred / np.linalg.norm(centred, axis=1, keepdims=True)).astype(np.float32)
    aspects = {"size" if fits.is_excesses else "level": correlation(fits.scores, direction)}
    if not fits.is_excesses:
        aspects["spread"] = correlation(np.abs(fits.scores), direction)
    holds = np.any([stationarity.trend_matters(*aspect, n) for aspect in aspects.items()], axis=0)
    if not fits.is_excesses:
        # A trend makes blocks look dependent, so even a lesser one is the fault to mend first.
        lesser = fits.among(
            np.abs([*aspects.values()]).max(axis=0) > stationarity.NOTABLE_Z / math.sqrt(n - 1)
        )
        serial = dependence.serial_correlation(fits.scores[lesser])
        holds[lesser] |= dependence.succession_matters(serial, n)
    return _in_time_order(fits, holds)


def dependent_blocks(fits: Residuals) -> Any:
    """Find a correlation between successive blocks, or among the pooled blocks of one time."""
    holds = dependence.succession_matters(dependence.serial_correlation(fits.scores), fits.n)
    if fits.times.is_pooled:
        inflation, _, pvalue = dependence.shared_variation(
            fits.scores, fits.times.rank[fits.rows_by_time]
        )
        holds |= dependence.pooling_matters(pvalue, inflation)
    return _in_time_order(fits, holds)
