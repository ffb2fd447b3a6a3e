"""Exceedances of a threshold: their cluster peaks, and how strongly they cluster."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import check_choice, check_positive, is_auto, is_number
from skextremes.records.automatic import choose_threshold, wanted_count
from skextremes.records.clusters import (
    cluster_starts,
    declustered,
    distance_beyond,
    intervals_estimate,
    resolve_run_length,
    waiting_times,
)
from skextremes.records.observations import Observations
from skextremes.records.timing import Length


def peaks_over_threshold(
    series: Any,
    threshold: float | str,
    run_length: Length | None = None,
    tail: str = "upper",
    *,
    obs_per_year: float | None = None,
) -> pd.Series:
    """Take the values beyond a threshold, or the peak of each cluster of them.

    Parameters
    ----------
    series : pandas.Series or array-like
        The record, in any order if dated. NaN and absent rows are both missing.
    threshold : float or "auto"
        An exceedance is strictly beyond it. "auto" leaves about three peaks a year.
    run_length : int, str, timedelta or "auto", optional
        Successive exceedances share a cluster when they are at most this far apart, in steps or
        as a duration such as ``"3D"``. For a dated series distance is elapsed time, so a gap in
        the record parts two clusters. "auto" chooses it from the times between the
        exceedances. By default every exceedance is kept.
    tail : {"upper", "lower"}, default="upper"
        "lower" takes the troughs below the threshold.
    obs_per_year : float, optional
        The number of readings in a fully observed year: 90.25 for daily readings from December to
        February. By default it comes from :func:`infer_obs_per_year`, on the rows with a value.

    Returns
    -------
    pandas.Series
        The peaks themselves (not their excesses), indexed by their times. Its ``attrs`` hold
        ``threshold``, ``tail``, ``n_peaks``, ``n_observations`` (the values that
        are not missing) and ``obs_per_year`` (None if unknown). The threshold estimators read
        them, so that their rates count only the time observed, and by ``checksum``, the peaks'
        sum, they notice if the values
        were changed afterwards. An automatic ``run_length`` is there too.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", periods=7)
    >>> flow = pd.Series([12, 15, 3, 11, 4, 2, 14], index=days)
    >>> peaks_over_threshold(flow, threshold=10, run_length="2D")
    2001-01-02    15.0
    2001-01-07    14.0
    dtype: float64
    """
    if obs_per_year is not None:
        obs_per_year = check_positive("obs_per_year", obs_per_year)
    observed = Observations.of(series, tail)
    rate = observed.timeline.obs_per_year if obs_per_year is None else obs_per_year
    threshold = _read_threshold(observed, threshold, run_length, rate)
    rows = _exceedances(observed, threshold)
    n_observations, chosen = len(observed.values), dict[str, Any]()
    earlier = getattr(series, "attrs", {})
    are_peaks = earlier.get("n_peaks") == n_observations and earlier["tail"] == tail
    if (
        are_peaks
        and obs_per_year is None
        and observed.sign * (threshold - earlier["threshold"]) >= 0
    ):
        # The higher of some peaks were observed for as long as all of them.
        n_observations, rate = earlier["n_observations"], earlier["obs_per_year"]
        chosen = {name: earlier[name] for name in earlier.keys() & {"run_length"}}
    if is_auto(run_length):
        run_length = resolve_run_length(rows, observed.timeline, "auto")
        chosen["run_length"] = run_length if isinstance(run_length, int) else str(run_length)
    if run_length is not None:
        rows = declustered(rows, observed.values, observed.timeline, run_length)
    peaks = observed.at(rows)
    peaks.attrs = peak_attributes(peaks, threshold, tail, n_observations, rate) | chosen
    return peaks


def peak_attributes(
    peaks: pd.Series, threshold: float, tail: str, n_observations: int, obs_per_year: float | None
) -> dict[str, Any]:
    """Return what stands in for the values that a series of peaks leaves out."""
    return {
        "threshold": threshold,
        "tail": tail,
        "n_peaks": len(peaks),
        "checksum": float(peaks.to_numpy().sum()),
        "n_observations": n_observations,
        "obs_per_year": obs_per_year,
    }


def extremal_index(
    series: Any,
    threshold: float | str,
    run_length: Length | None = None,
    tail: str = "upper",
    *,
    method: str = "auto",
) -> float:
    """Estimate the extremal index θ, the reciprocal of the mean size of a cluster.

    Parameters
    ----------
    series, threshold, run_length, tail
        As in :func:`peaks_over_threshold`.
    method : {"auto", "intervals", "runs"}, default="auto"
        "runs" divides the number of clusters by the number of exceedances, and needs `run_length`.
        "intervals", Ferro and Segers's estimator, needs none: it compares the first two moments of
        the times between exceedances. Those are elapsed times, less any long outage of the record.
        "auto" is "runs" when `run_length` is given, and otherwise "intervals".

    Returns
    -------
    float
        From 0 to 1, where 1 means that extremes come singly.

    Examples
    --------
    >>> extremal_index([5, 6, 0, 0, 7, 8, 0, 0], threshold=4, run_length=1)
    0.5
    """
    check_choice("method", method, ("auto", "intervals", "runs"))
    if method == "runs" and run_length is None:
        raise ValueError("method='runs' needs a run_length, such as 3 or '3D'.")
    if method == "intervals" and run_length is not None:
        raise ValueError(f"method='intervals' takes no run_length; got {run_length!r}.")
    observed = Observations.of(series, tail)
    timeline = observed.timeline
    threshold = _read_threshold(observed, threshold, run_length, timeline.obs_per_year)
    rows = _exceedances(observed, threshold)
    if len(rows) < 2:
        raise ValueError(f"Only one value is beyond threshold={threshold}. Move it into the data.")
    if run_length is not None:
        return len(cluster_starts(rows, timeline, run_length)) / len(rows)

    return intervals_estimate(waiting_times(rows, timeline))


def _read_threshold(
    observed: Observations, threshold: Any, run_length: Length | None, obs_per_year: float | None
) -> float:
    if is_auto(threshold):
        count = wanted_count(len(observed.values), obs_per_year)
        return observed.sign * choose_threshold(
            observed.values, observed.timeline, count, run_length
        )
    if not (is_number(threshold) and math.isfinite(threshold)):
        raise ValueError(f"threshold must be a finite number or 'auto'; got {threshold!r}.")
    return float(threshold)


def _exceedances(observed: Observations, threshold: float) -> NDArray[np.intp]:
    rows = np.flatnonzero(distance_beyond(observed.values, observed.sign * threshold) > 0)
    if not len(rows):
        side, extreme = ("above", "largest") if observed.sign > 0 else ("below", "smallest")
        raise ValueError(
            f"No value is {side} threshold={threshold:g}: the {extreme} is "
            f"{observed.sign * observed.values.max():g}. Move the threshold into the data."
        )
    return rows
