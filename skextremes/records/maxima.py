"""The largest value, or the few largest, in each block of a record."""

import heapq
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import check_choice, check_count
from skextremes.records.blocks import cut_into_blocks, given_blocks, is_count
from skextremes.records.calendars import is_dated
from skextremes.records.clusters import first_largest
from skextremes.records.gridded.axis import Options
from skextremes.records.gridded.maxima import grid_maxima, is_grid
from skextremes.records.observations import Observations
from skextremes.records.timing import Length, Ticks, Timeline, parse_length

if TYPE_CHECKING:
    import xarray


@overload
def block_maxima(
    series: pd.Series | NDArray[Any],
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_coverage: Literal[False] = ...,
    dim: None = ...,
) -> pd.Series: ...
@overload
def block_maxima(
    series: pd.Series | NDArray[Any],
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_coverage: Literal[True],
    dim: None = ...,
) -> tuple[pd.Series, pd.Series]: ...
@overload
def block_maxima(
    series: "xarray.DataArray",
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_coverage: Literal[False] = ...,
    dim: Hashable | None = ...,
) -> "xarray.DataArray": ...
@overload
def block_maxima(
    series: "xarray.DataArray",
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_coverage: Literal[True],
    dim: Hashable | None = ...,
) -> "tuple[xarray.DataArray, xarray.DataArray]": ...
@overload
def block_maxima(
    series: object,
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_coverage: Literal[False] = ...,
    dim: None = ...,
) -> pd.Series: ...
@overload
def block_maxima(
    series: object,
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_coverage: Literal[True],
    dim: None = ...,
) -> tuple[pd.Series, pd.Series]: ...
def block_maxima(
    series: Any,
    block: str | int = "year",
    start_month: int = 1,
    min_coverage: float = 0.8,
    tail: str = "upper",
    *,
    months: Sequence[int] | None = None,
    step: Length | None = None,
    label: str = "time",
    return_coverage: bool = False,
    dim: Hashable | None = None,
) -> Any:
    """Take the most extreme value of each block.

    Parameters
    ----------
    series : pandas.Series, xarray.DataArray or array-like
        The record, in any order if dated. NaN and absent rows are both missing. Dated annual
        maxima come back as they are, whichever month their year starts in. A DataArray may have
        any dimensions, and gives a lazy result if it is backed by Dask.
    block : {"year", "season", "quarter", "month"} or int, default="year"
        A calendar block in the data's own time zone, or a number of rows. Seasons are December to
        February, March to May, and so on; years and quarters begin at `start_month`.
    start_month : int, default=1
        The month that opens the year: 10 gives water years from October.
    min_coverage : float, default=0.8
        A block with a smaller share observed is dropped, with a warning that names it. Use 0 for
        a list of events, such as claims, where a day without a row is not a gap.
    tail : {"upper", "lower"}, default="upper"
        "lower" takes minima, on the data's own scale.
    months : list of int, optional
        Use only these months, and measure coverage over them alone.
    step : str or timedelta, optional
        How often a fully observed block has a reading; by default the record's commonest step.
        For a gauge that went from hourly to 15-minute readings, give ``"1h"``.
    label : {"time", "block", "both"}, default="time"
        Index the result by when each extreme came (the first, in a tie), or by its block's start.
        The cells of a grid share their labels, so those are always the blocks' starts; "both",
        which is for grids alone, adds the coordinate ``time_of_extreme``.
    return_coverage : bool, default=False
        Also return the share of each block that was observed. With it as the ``coverage`` of
        `~skextremes.GEVEstimator`, a low `min_coverage` does not bias the fit.
    dim : str, optional
        The dimension of a DataArray along which time runs; by default "time", or the only one
        with dates. Without it, a one-dimensional DataArray gives a Series.

    Returns
    -------
    maxima : pandas.Series or xarray.DataArray
        One value per block kept. Its ``attrs`` hold ``tail`` and, where it is known,
        ``blocks_per_year``, against which the estimators check their own settings. If some
        blocks are nearly whole but gaps take over 2% of them all, they hold ``mean_coverage`` too.
        A DataArray keeps its name, attributes and other coordinates, and has no ``mean_coverage``.
        It lacks the blocks that its time axis leaves too short, and is NaN where a cell's own gaps
        do so.
    coverage : pandas.Series or xarray.DataArray
        With the same labels, if `return_coverage` is set.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2002-12-31")
    >>> level = pd.Series(1.0, index=days)
    >>> level["2001-11-05"], level["2002-02-17"] = 4.0, 6.0
    >>> block_maxima(level)
    2001-11-05    4.0
    2002-02-17    6.0
    dtype: float64
    """
    if is_grid(series, dim):
        options = Options(
            block, start_month, min_coverage, tail, months, step, label, return_coverage
        )
        return grid_maxima(series, dim, options)
    observed = Observations.of(series, tail, by_position=is_count(block))
    attrs = getattr(series, "attrs", {})
    if given := given_blocks(
        observed, attrs, block, start_month, min_coverage, months, step, return_coverage
    ):
        maxima = observed.at(np.arange(len(observed.values)))
        maxima.index = _labels(label, maxima.index, given.labels)
        maxima.attrs = given.attributes(tail)
        return maxima
    blocks = cut_into_blocks(observed, block, start_month, months, step)
    kept = blocks.kept(min_coverage)
    occupied = np.diff(blocks.bounds) > 0
    values = observed.values if blocks.rows is None else observed.values[blocks.rows]
    rows = first_largest(values, blocks.bounds[:-1][occupied])[kept[occupied]]
    maxima = observed.at(rows if blocks.rows is None else blocks.rows[rows])
    maxima.index = _labels(label, maxima.index, blocks.labels[kept])
    maxima.attrs, coverage = blocks.attributes(tail), blocks.coverage[kept]
    # Of trading days or wet days, hardly a block looks whole, and a day without a row is no gap.
    if blocks.has_step and coverage.mean() < 0.98 and np.quantile(coverage, 0.9) > 0.9:
        maxima.attrs["mean_coverage"] = float(coverage.mean())
    if not return_coverage:
        return maxima
    blocks.require_step()
    return maxima, pd.Series(coverage, maxima.index, name="coverage")


@overload
def r_largest(
    series: Any,
    r: int,
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    separation: Length | None = ...,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_times: Literal[False] = ...,
) -> pd.DataFrame: ...
@overload
def r_largest(
    series: Any,
    r: int,
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    separation: Length | None = ...,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_times: Literal[True],
) -> tuple[pd.DataFrame, pd.DataFrame]: ...
@overload
def r_largest(
    series: Any,
    r: int,
    block: str | int = ...,
    start_month: int = ...,
    min_coverage: float = ...,
    tail: str = ...,
    *,
    separation: Length | None = ...,
    months: Sequence[int] | None = ...,
    step: Length | None = ...,
    label: str = ...,
    return_times: bool,
) -> pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]: ...
def r_largest(
    series: Any,
    r: int,
    block: str | int = "year",
    start_month: int = 1,
    min_coverage: float = 0.8,
    tail: str = "upper",
    *,
    separation: Length | None = None,
    months: Sequence[int] | None = None,
    step: Length | None = None,
    label: str = "time",
    return_times: bool = False,
) -> pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]:
    """Take the r most extreme separate events of each block.

    Values are taken from the largest down, passing over any that lies closer than `separation` to
    one already taken. This holds across blocks, so a storm at the turn of the year counts once, in
    the year of its peak.

    Parameters
    ----------
    series, block, start_month, min_coverage, tail, months, step, label
        As in :func:`block_maxima`.
    r : int
        The number of events a block.
    separation : int, str or timedelta, optional
        The least distance between two events, in steps or as a duration such as ``"3D"``. Make it
        longer than a storm. Without it, neighbouring readings count as separate events.
    return_times : bool, default=False
        Also return the time of every event.

    Returns
    -------
    values : pandas.DataFrame
        A row per block kept and columns ``r1``, ``r2``, ..., most extreme first. A block with
        fewer than `r` events is padded with NaN. ``attrs`` are as in :func:`block_maxima`.
    times : pandas.DataFrame
        Of the same shape, if `return_times` is set.

    Examples
    --------
    >>> r_largest([1, 9, 8, 2, 5, 3, 4, 1, 7, 6], r=2, block=5, separation=2)
        r1   r2
    1  9.0  5.0
    8  7.0  4.0
    """
    r = check_count("r", r)
    observed = Observations.of(series, tail, by_position=is_count(block))
    blocks = cut_into_blocks(observed, block, start_month, months, step)
    timeline = observed.timeline
    if is_count(block) and is_dated(observed.index):
        timeline = Timeline.of(observed.index)
    length = 0 if separation is None else parse_length(separation, "separation")
    times, reach = timeline.measure(length, "separation")
    kept = blocks.kept(min_coverage)

    wanted = slice(None) if blocks.rows is None else blocks.rows
    rows = _separate_events(observed.values[wanted], times[wanted], reach, blocks.bounds, kept, r)
    if (rows[kept, 0] < 0).any():
        crowded_out = np.flatnonzero(kept & (rows[:, 0] < 0))[0]
        raise ValueError(
            f"separation={separation!r} leaves no event in {blocks.name_of(crowded_out)}. "
            "Shorten it, or use longer blocks."
        )
    rows = rows[kept]
    found = rows >= 0
    rows = rows if blocks.rows is None else blocks.rows[rows]

    index = _labels(label, observed.index[rows[:, 0]], blocks.labels[kept])
    columns = [f"r{k + 1}" for k in range(r)]
    values = pd.DataFrame(
        np.where(found, observed.sign * observed.values[rows], np.nan), index, columns
    )
    values.attrs = blocks.attributes(tail)
    if observed.name is not None:
        values.attrs["name"] = str(observed.name)
    if not return_times:
        return values
    when = {
        column: pd.Series(observed.index[rows[:, k]]).where(found[:, k])
        for k, column in enumerate(columns)
    }
    return values, pd.DataFrame(when).set_axis(index)


def _separate_events(
    values: NDArray[np.float64],
    times: Ticks,
    reach: int,
    bounds: NDArray[np.intp],
    kept: NDArray[np.bool_],
    r: int,
) -> NDArray[np.intp]:
    """Give the rows of each block's events, largest first, padded with -1."""
    free = values.copy()
    events = np.full((len(kept), r), -1, dtype=np.intp)
    n_found = np.zeros(len(kept), dtype=int)

    def best_of(block: int) -> tuple[float, int, int]:
        row = int(bounds[block] + free[bounds[block] : bounds[block + 1]].argmax())
        return -free[row], row, block

    # Each block offers its largest free value, and the largest offer of all is taken first.
    offers = [best_of(block) for block in np.flatnonzero(kept).tolist()]
    heapq.heapify(offers)
    while offers and offers[0][0] < np.inf:
        _, row, block = heapq.heappop(offers)
        if free[row] > -np.inf:
            events[block, n_found[block]] = row
            n_found[block] += 1
            start = times.searchsorted(times[row] - reach, side="right")
            free[start : times.searchsorted(times[row] + reach)] = free[row] = -np.inf
        if n_found[block] < r:
            heapq.heappush(offers, best_of(block))
    return events


def _labels(label: str, times: pd.Index, block_starts: pd.Index) -> pd.Index:
    return times if check_choice("label", label, ("time", "block")) == "time" else block_starts
