"""Totals and means over a moving window, whose extremes are those of a duration."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.exceptions import DataWarning, warn
from skextremes.records.observations import Observations, as_series
from skextremes.records.timing import Length, Timeline, parse_length

_NO_GAPS = "If absent rows are no gaps, as between trading days, pass series.to_numpy()."


def moving_total(series: Any, duration: Length) -> pd.Series:
    """Add up the readings over a duration that ends at each of them.

    Parameters
    ----------
    series : pandas.Series or array-like
        Readings on one regular step, in any order if dated. NaN and absent rows are both missing.
    duration : int, str or timedelta
        A number of steps, or a whole multiple of the step such as ``"3D"``.

    Returns
    -------
    pandas.Series
        A value for each row, in time order, labelled by the last reading of its window. It is NaN
        unless the whole window was observed, so `block_maxima` counts it as a gap.

    See Also
    --------
    moving_mean : The same, divided by the number of readings.

    Examples
    --------
    >>> moving_total([1, 0, 4, None, 2, 3], 2).tolist()
    [nan, 1.0, 4.0, nan, nan, 5.0]
    """
    return _over_windows(series, duration, "sum")


def moving_mean(series: Any, duration: Length) -> pd.Series:
    """Average the readings over a duration that ends at each of them.

    Parameters
    ----------
    series, duration
        As in `moving_total`.

    Returns
    -------
    pandas.Series
        As from `moving_total`. The annual minima of the 7-day mean are the usual low flows.

    Examples
    --------
    >>> flow = pd.Series([9.0, 3, 3, 6], pd.date_range("2020-08-01", periods=4))
    >>> moving_mean(flow, "3D").tolist()
    [nan, nan, 5.0, 4.0]
    """
    return _over_windows(series, duration, "mean")


def _over_windows(series: Any, duration: Length, statistic: str) -> pd.Series:
    series = as_series(series)
    observed = Observations.of(series, "upper")
    # The rows without a value show the step too, and come back in the result.
    whole = _timeline(observed.whole_index)
    order = np.arange(len(series)) if whole.order is None else whole.order
    count = _count_steps(whole, duration)
    ticks, is_present = whole.ticks, series.notna().to_numpy()[order]
    values = np.full(len(ticks), np.nan)
    values[is_present] = observed.values
    windows = pd.Series(values).rolling(count).agg(statistic).to_numpy(copy=True)
    uneven = np.append(0, np.cumsum(np.diff(ticks) != whole.step))
    is_broken = uneven[count - 1 :] > uneven[: max(len(ticks) - count + 1, 0)]
    windows[count - 1 :][is_broken] = np.nan
    if np.isnan(windows).all():
        raise ValueError(
            f"No stretch of duration={duration!r} was observed without a gap. Shorten it. "
            f"{_NO_GAPS}"
        )
    if is_broken.mean() > 0.2:
        warn(
            f"{is_broken.mean():.0%} of the windows span absent rows, and are NaN. {_NO_GAPS}",
            DataWarning,
        )
    moving = pd.Series(windows, observed.whole_index[order], name=series.name)
    if "start_month" in series.attrs:
        moving.attrs["start_month"] = series.attrs["start_month"]
    return moving


def _timeline(index: pd.Index) -> Timeline:
    """Place the rows by their dates, by rising whole numbers such as years, or else by position."""
    if index.dtype.kind not in "iu" or len(index) < 2 or (steps := np.diff(index)).min() <= 0:
        return Timeline.of_rows(index, len(index))
    return Timeline.by_position((index.to_numpy() - index[0]) // np.gcd.reduce(steps))


def _count_steps(timeline: Timeline, duration: Length) -> int:
    if timeline.step is None or timeline.n_repeats or timeline.n_off_step:
        raise ValueError(
            "A moving window needs readings on one regular step, each time once, and these are "
            "not. Bring them to one first, as with series.resample('1D').sum(min_count=1)."
        )
    length = parse_length(duration, "duration")
    if isinstance(length, pd.Timedelta) and timeline.time_scale == "month":
        raise ValueError(
            f"duration={duration!r} is a fixed time, but months differ in length. Give the "
            "number of readings."
        )
    count = (
        timeline.measure(length, "duration")[1] / timeline.step
        if isinstance(length, pd.Timedelta)
        else length
    )
    if count < 1 or count % 1:
        step = "one row" if timeline.time_scale == "position" else timeline.describe(timeline.step)
        raise ValueError(
            f"duration={duration!r} must be a whole number of steps of {step}, 1 or more."
        )
    return int(count)
