"""The automatic choice of a threshold. docs/thresholds.md gives the rule and its coverage."""

import math

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.records.clusters import cluster_starts
from skextremes.records.rounding import halfway, tally
from skextremes.records.timing import Length, Timeline

PEAKS_PER_YEAR = 3
# A short record gets at least this many, if they are no more than a tenth of its values.
_FLOOR = 50
_LEAST_PEAKS = 20
_LEAST_DISTINCT = 5
_GROWTH = 1.15


def wanted_count(n_values: float, obs_per_year: float | None) -> float:
    """Return how many independent exceedances a record of this length should give."""
    count = PEAKS_PER_YEAR * n_values / obs_per_year if obs_per_year else math.sqrt(n_values)
    return min(max(count, _FLOOR), max(n_values / 10, min(_LEAST_PEAKS, n_values / 2)))


def choose_threshold(
    values: FloatArray, timeline: Timeline, count: float, run_length: Length | None
) -> float:
    """Return a threshold that about ``count`` values, or clusters of them, exceed.

    The values are in time order, and larger is more extreme. The threshold lies halfway between
    two recorded values, where rounding does not bias an excess.
    """
    distinct, ties = tally(values)
    if len(distinct) < 2:
        raise ValueError(
            f"threshold='auto' needs values that differ, but all {len(values)} are equal "
            f"(n_samples={len(values)}). Check the column."
        )
    # Candidate j has the j + 1 largest distinct values beyond it.
    n_beyond = ties[:0:-1].cumsum()
    # Values that stand on a heap, as wet days do on dry ones, are not all a tail.
    most = max(min(n_beyond[-1] / 2, len(values) / 5), _LEAST_PEAKS)

    def nearest(size: float) -> int:
        place = int(np.abs(np.log(n_beyond / min(size, most))).argmin())
        return max(place, min(_LEAST_DISTINCT, len(n_beyond)) - 1)

    def level(place: int) -> float:
        return halfway(distinct[-place - 2], distinct[-place - 1])

    if run_length is None:
        return level(nearest(count))
    sizes = count * _GROWTH ** np.arange(1 + math.log(max(most / count, 1), _GROWTH))
    places = np.unique([nearest(size) for size in sizes])
    pool = np.flatnonzero(values > level(places[-1]))
    n_clusters: list[int] = []
    for place in places:
        rows = pool[values[pool] > level(place)]
        n_clusters.append(len(cluster_starts(rows, timeline, run_length)))
        if n_clusters[-1] >= count:
            break
    return level(places[_best_trial(n_beyond[places[: len(n_clusters)]], n_clusters, count)])


def _best_trial(n_exceedances: NDArray[np.int_], n_clusters: list[int], count: float) -> int:
    """Return the trial nearest to the count, short of those at which clusters run together.

    In a short season, a lower threshold only lengthens the clusters, and their peaks are then far
    above it and not generalised Pareto. So the search stops where doubling the exceedances would
    add under half as many clusters again.
    """
    for trial, clusters in enumerate(n_clusters):
        doubled = int(np.searchsorted(n_exceedances, 2 * n_exceedances[trial]))
        run_together = doubled < len(n_clusters) and n_clusters[doubled] < 1.5 * clusters
        if run_together and clusters >= 2 * _LEAST_PEAKS:
            return trial
    if max(n_clusters) < 0.8 * count:
        return int(np.argmax(np.array(n_clusters) >= 0.8 * max(n_clusters)))
    return int(np.abs(np.log(np.divide(n_clusters, count))).argmin())
