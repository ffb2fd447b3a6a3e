"""Runs declustering, on plain arrays."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skextremes.arguments import FloatArray, is_auto
from skextremes.records.calendars import is_dated, recognise_dates
from skextremes.records.timing import Length, Timeline

_LONG_SEGMENT = 500
# An excess this small, beside a large one or beside the threshold, is floating-point noise.
_NOISE_OF_EXCESS = 1e-9
_NOISE_OF_THRESHOLD = 1e-15
# A gap in a record is an outage if it is this many times the mean spacing of the rows.
_OUTAGE = 30
_LONGEST_RUN_IN_YEARS = 1 / 24


def cluster_peaks(excess: ArrayLike, run_length: Length, index: Any = None) -> NDArray[np.intp]:
    """Find the largest excess in each cluster of exceedances.

    Parameters
    ----------
    excess : array-like of shape (n,)
        Value minus threshold, signed so that an exceedance is above zero. NaN is no exceedance.
    run_length : int, str or timedelta
        Successive exceedances share a cluster when they are at most this far apart. A number
        counts steps, so that `run_length` quiet steps end a cluster; a duration is like ``"3D"``.
        "auto" chooses it from the times between the exceedances, by Ferro and Segers's rule.
    index : pandas.Index, optional
        With dates or periods, in any order, distance is elapsed time. Otherwise it is position.

    Returns
    -------
    ndarray of int
        Ascending positions in `excess`. Of equal peaks in one cluster the earliest is taken.

    Examples
    --------
    >>> cluster_peaks([1, 3, -1, 2, -1, -1, 5], run_length=2).tolist()
    [1, 6]
    """
    if isinstance(excess, np.ma.MaskedArray):
        excess = np.ma.filled(excess.astype(float), np.nan)
    excess, index = np.asarray(excess, dtype=float), recognise_dates(index)
    if excess.ndim != 1:
        raise ValueError(f"excess must be one-dimensional; got shape {excess.shape}.")
    if is_dated(index) and len(index) != len(excess):
        raise ValueError(f"index has {len(index)} rows but excess has {len(excess)}.")
    timeline = Timeline.of_rows(index, len(excess))
    rows = np.flatnonzero((excess if timeline.order is None else excess[timeline.order]) > 0)
    starts = cluster_starts(rows, timeline, run_length)
    if timeline.order is not None:
        rows = timeline.order[rows]
    return np.sort(rows[first_largest(excess[rows], starts)])


@np.errstate(over="ignore")
def distance_beyond(values: NDArray[Any], threshold: Any, sign: int = 1) -> NDArray[Any]:
    """Return how far values lie past a threshold, toward the tail: above zero for an exceedance.

    If either was once stored as float32, a value with the threshold's digits is at the threshold.
    Otherwise a reading of 10.1, which float32 holds as 10.1000004, would exceed 10.1. So is a
    value that passes it only by the noise of a conversion, as 35 °C does by way of kelvin.
    """
    beyond = np.asarray(values - threshold if sign > 0 else threshold - values)
    if np.ndim(threshold) == 0:
        narrow = np.float32(threshold)
        stored, written = float(narrow), float(str(narrow))
        if stored != written and float(threshold) in (stored, written):
            beyond[(values == stored) | (values == written)] = 0.0
    _remove_noise(np.atleast_2d(beyond), _NOISE_OF_THRESHOLD * np.abs(threshold))
    return beyond


def _remove_noise(table: NDArray[Any], floor: Any) -> None:
    """Set to zero the excesses of each series that are negligible beside its larger ones."""
    positive = table[table > 0]
    reach = np.maximum(_NOISE_OF_EXCESS * positive.max(initial=0), floor)
    if not (positive.min(initial=np.inf) <= reach).any():
        return
    floors = np.broadcast_to(floor, table.shape)
    for series in np.flatnonzero(((table > 0) & (table <= reach)).any(axis=1)):
        row = table[series]
        # Not the largest, which may be a code such as 1e20.
        large = np.quantile(row[row > 0], 0.9, method="lower")
        row[(row > 0) & (row <= np.maximum(_NOISE_OF_EXCESS * large, floors[series]))] = 0.0


def cluster_starts(
    rows: NDArray[np.intp], timeline: Timeline, run_length: Length
) -> NDArray[np.intp]:
    """Find which of the exceedances, at `rows` of the timeline, open a cluster."""
    times, reach = timeline.measure(resolve_run_length(rows, timeline, run_length), "run_length")
    opens = np.ones(len(rows), dtype=bool)
    opens[1:] = np.diff(times[rows]) > reach
    return np.flatnonzero(opens)


def declustered(
    rows: NDArray[np.intp], values: FloatArray, timeline: Timeline, run_length: Length
) -> NDArray[np.intp]:
    """Keep of the exceedances, at `rows` of the timeline and its values, each cluster's peak."""
    return rows[first_largest(values[rows], cluster_starts(rows, timeline, run_length))]


def waiting_times(rows: NDArray[np.intp], timeline: Timeline) -> FloatArray:
    """Return the steps of time between successive exceedances, at `rows` of the timeline.

    Absent rows count, as the dry days between wet ones must. A long outage, such as the months
    that a seasonal record leaves out, counts as one quiet step.
    """
    ticks = timeline.ticks
    spacing = (int(ticks[-1]) - int(ticks[0])) / max(len(ticks) - 1, 1) or 1
    step = timeline.step or spacing
    if spacing > step and len(rows) < len(ticks):
        gaps = np.diff(ticks)
        ticks = np.append(0, np.where(gaps > _OUTAGE * spacing, 2 * step, gaps).cumsum())
    return np.diff(ticks[rows]) / step


def intervals_estimate(waits: FloatArray) -> float:
    """Return Ferro and Segers's estimate of the extremal index from the waits, in steps."""
    if waits.max(initial=0) <= 2:
        # The bias-corrected form below would be 0/0, and the plain one is never under 1 here.
        return 1.0
    quiet = np.maximum(waits - 1, 0)
    return min(1.0, float(2 * quiet.mean() ** 2 / np.mean(quiet * np.maximum(quiet - 1, 0))))


def resolve_run_length(rows: NDArray[np.intp], timeline: Timeline, run_length: Length) -> Length:
    """Return the run length as given or, for "auto", one that suits the exceedances at `rows`.

    The extremal index implies a number of clusters, and the choice leaves that many. Seasons
    lower that index too, so it is held to half a month, lest a whole season be one cluster.
    """
    if not is_auto(run_length):
        return run_length
    waits = waiting_times(rows, timeline)
    n_clusters = math.floor(intervals_estimate(waits) * len(rows)) + 1
    steps = max(np.sort(waits)[-n_clusters], 1.0) if n_clusters <= len(waits) else 1.0
    step = timeline.step or np.diff(timeline.ticks).sum() / max(len(timeline.ticks) - 1, 1) or 1
    # Rare exceedances on successive steps are one event. Frequent ones meet by chance.
    n_left = 1 + np.count_nonzero(waits > 1)
    is_frequent = 20 * len(rows) * step > int(timeline.ticks[-1]) - int(timeline.ticks[0])
    if steps == 1 and is_frequent and n_clusters > (n_left + len(rows)) / 2:
        return 0
    if timeline.time_scale == "position":
        longest = math.sqrt(len(timeline.ticks)) / 7
    else:
        longest = _LONGEST_RUN_IN_YEARS * timeline.ticks_per_year / step
    steps = min(steps, max(longest, 1.0))
    if timeline.step is None:
        return pd.Timedelta(seconds=math.ceil(steps * step / timeline.ticks_per_second))
    return int(steps)


def first_largest(values: FloatArray, starts: NDArray[np.intp]) -> NDArray[np.intp]:
    """Locate the first maximum of each segment; `starts` rises strictly from 0, and no NaN."""
    if not len(starts):
        return starts
    stops = np.append(starts[1:], len(values))
    if len(values) > _LONG_SEGMENT * len(starts):
        # One pass with no temporaries beats the three vectorised passes below.
        return np.array([a + values[a:b].argmax() for a, b in zip(starts, stops, strict=True)])
    largest = np.maximum.reduceat(values, starts)
    hits = np.flatnonzero(values == np.repeat(largest, stops - starts))
    return hits[np.searchsorted(hits, starts)]
