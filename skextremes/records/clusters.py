"""Runs declustering, on plain arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skextremes.records.timing import Length, Timeline, is_dated, recognise_dates

_LONG_SEGMENT = 500


def cluster_peaks(excess: ArrayLike, run_length: Length, index: Any = None) -> NDArray[np.intp]:
    """Find the largest excess in each cluster of exceedances.

    Parameters
    ----------
    excess : array-like of shape (n,)
        Value minus threshold, signed so that an exceedance is above zero. NaN is no exceedance.
    run_length : int, str or timedelta
        Successive exceedances share a cluster when they are at most this far apart. A number
        counts steps, so that `run_length` quiet steps end a cluster; a duration is like ``"3D"``.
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
    if not is_dated(index):
        timeline = Timeline.by_position(np.arange(len(excess), dtype=np.int64))
    elif len(index) != len(excess):
        raise ValueError(f"index has {len(index)} rows but excess has {len(excess)}.")
    else:
        timeline = Timeline.of(index)

    rows = np.flatnonzero((excess if timeline.order is None else excess[timeline.order]) > 0)
    starts = cluster_starts(rows, timeline, run_length)
    if timeline.order is not None:
        rows = timeline.order[rows]
    return np.sort(rows[first_largest(excess[rows], starts)])


@np.errstate(over="ignore")
def distance_beyond(values: NDArray[Any], threshold: Any, sign: int = 1) -> NDArray[Any]:
    """Return how far values lie past a threshold, toward the tail: above zero for an exceedance.

    If either was once stored as float32, a value with the threshold's digits is at the threshold.
    Otherwise a reading of 10.1, which float32 holds as 10.1000004, would exceed 10.1.
    """
    beyond = np.asarray(values - threshold if sign > 0 else threshold - values)
    if np.ndim(threshold) == 0:
        narrow = np.float32(threshold)
        stored, written = float(narrow), float(str(narrow))
        if stored != written and float(threshold) in (stored, written):
            beyond[(values == stored) | (values == written)] = 0.0
    return beyond


def cluster_starts(
    rows: NDArray[np.intp], timeline: Timeline, run_length: Length
) -> NDArray[np.intp]:
    """Find which of the exceedances, at `rows` of the timeline, open a cluster."""
    times, reach = timeline.measure(run_length, "run_length")
    opens = np.ones(len(rows), dtype=bool)
    opens[1:] = np.diff(times[rows]) > reach
    return np.flatnonzero(opens)


def first_largest(values: NDArray[np.float64], starts: NDArray[np.intp]) -> NDArray[np.intp]:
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
