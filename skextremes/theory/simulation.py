"""Exact draws of extremes, at a cost that does not grow with the size of the block."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    check_count,
    check_positive,
    is_number,
)
from skextremes.distributions import GEV
from skextremes.theory.conversions import check_family, gev_to_gpd
from skextremes.theory.tail import Tail

_MOST_POINTS = 1e8


def simulate_block_maxima(
    dist: Any, n: float, size: int, *, tail: str = "upper", random_state: RandomStateLike = None
) -> FloatArray:
    """Draw the maxima of ``size`` blocks of n values; see `simulate_r_largest`.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{simulate_block_maxima(stats.norm(), 1e12, 1000, random_state=0).mean():.1f}")
    7.1
    """
    return simulate_r_largest(dist, n, size, r=1, tail=tail, random_state=random_state)[:, 0]


@np.errstate(all="ignore")
def simulate_r_largest(
    dist: Any,
    n: float,
    size: int,
    *,
    r: int,
    tail: str = "upper",
    random_state: RandomStateLike = None,
) -> FloatArray:
    """Draw the r largest of n independent values, without drawing the others.

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent.
    n : float
        The block size, at least r.
    size : int
        The number of blocks.
    r : int
        How many values to keep from each.
    tail : {"upper", "lower"}, default "upper"
        "lower" gives the r smallest.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    ndarray of shape (size, r)
        The most extreme value comes first in each row.
    """
    far, n = Tail(dist, tail), check_positive("n", n)
    if n < check_count("r", r):
        raise ValueError(f"n={n:g} is too small to keep r={r} values from a block. Use n ≥ r.")
    gaps = as_generator(random_state).standard_exponential((check_count("size", size), r))
    # Going down from the top, −log F grows by independent exponential gaps (Rényi).
    log_cdf = -np.cumsum(gaps / (n - np.arange(r)), axis=1)
    return far.parent.to_data(far.value(far.locate(-np.log(-np.expm1(log_cdf)))))


def simulate_limit_r_largest(
    gev: GEV, size: int, *, r: int, random_state: RandomStateLike = None
) -> FloatArray:
    """Draw the r most extreme points, in ``size`` blocks, of the process whose maximum is ``gev``.

    This is the limit of `simulate_r_largest` as n grows, and the model of the r-largest estimator.
    """
    _check_single(gev)
    shape = check_count("size", size), check_count("r", r)
    arrivals = np.cumsum(as_generator(random_state).standard_exponential(shape), axis=1)
    return gev.from_reduced(-np.log(arrivals))


def simulate_point_process(
    gev: GEV, threshold: float, duration: float = 1.0, *, random_state: RandomStateLike = None
) -> pd.DataFrame:
    """Draw the points beyond a threshold of the limiting Poisson process.

    Parameters
    ----------
    gev : GEV
        The law of the most extreme point in one block.
    threshold : float
        Inside the support of ``gev``.
    duration : float, default 1
        The length of the record, in blocks.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    DataFrame
        The ``time``, from 0 to ``duration``, and the ``value`` of each point, in order of time.
    """
    _check_single(gev)
    if not is_number(threshold):
        raise ValueError(f"threshold={threshold!r} must be one number.")
    gpd, rate = gev_to_gpd(gev, threshold)
    expected = rate * check_positive("duration", duration)
    if expected > _MOST_POINTS:
        raise ValueError(
            f"threshold={threshold!r} would give about {expected:.2g} points. "
            "Use a more extreme threshold or a shorter duration."
        )
    rng = as_generator(random_state)
    times = np.sort(rng.uniform(0, duration, rng.poisson(expected)))
    return pd.DataFrame({"time": times, "value": gpd.rvs(times.size, rng)})


@np.errstate(all="ignore")
def simulate_records(
    dist: Any, n: float, size: int = 1, *, tail: str = "upper", random_state: RandomStateLike = None
) -> pd.DataFrame:
    """Draw the records set in series of n independent values, jumping from each to the next.

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent.
    n : float
        The length of a series, from 1 to 1e15.
    size : int, default 1
        The number of series.
    tail : {"upper", "lower"}, default "upper"
        "lower" gives record lows.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    DataFrame
        A row per record: its ``series`` (from 0), its ``time`` (from 1; the first value is always
        a record) and its ``value``.
    """
    far, rng = Tail(dist, tail), as_generator(random_state)
    if not 1 <= check_positive("n", n) <= 1e15:
        raise ValueError(f"n={n!r} must be from 1 to 1e15, so that the times are exact.")
    series = np.arange(check_count("size", size))
    time, depth = np.ones(size), np.zeros(size)
    rounds = []
    while series.size:
        # Each record beats the last by an exponential step in depth, after a geometric wait.
        depth = depth + rng.standard_exponential(series.size)
        rounds.append((series, time, depth))
        wait = 1 + np.floor(rng.standard_exponential(series.size) / -np.log1p(-np.exp(-depth)))
        alive = time + wait <= n
        series, time, depth = series[alive], (time + wait)[alive], depth[alive]
    series, time, depth = map(np.concatenate, zip(*rounds, strict=True))
    value = far.parent.to_data(far.value(far.locate(depth)))
    records = pd.DataFrame({"series": series, "time": time.astype(np.int64), "value": value})
    return records.sort_values(["series", "time"], ignore_index=True)


def _check_single(gev: GEV) -> None:
    check_family("gev", gev, GEV)
    if np.ndim(gev.loc):
        raise ValueError(f"gev has parameters shaped {np.shape(gev.loc)}. Pass one distribution.")
