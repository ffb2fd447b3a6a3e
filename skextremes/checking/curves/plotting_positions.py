"""Where sorted values stand on the probability scale, allowing for censoring."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray

_MAX_SWEEPS = 1000
_KEPT_IN_EACH_TAIL = 300
_KEPT_IN_THE_BODY = 1000


def gap_probabilities(
    observed: FloatArray,
    at_most: FloatArray,
    at_least: FloatArray,
    weights: Sequence[FloatArray] = (),
) -> Any:
    """Return the probability of each of the m + 1 gaps that m sorted values leave on the line.

    Their running sum gives the plotting positions. Each gap counts once, and each censored value
    is shared among the gaps where it could lie, in proportion to their probabilities. That is
    i/(n + 1) without censoring, and Johnson's adjusted ranks with censoring on one side.

    With ``weights`` for the three sets of values, each value stands at the middle of its ranks.
    """
    own, of_left, of_right = weights or [np.ones(len(v)) for v in (observed, at_most, at_least)]
    if len(at_most) > len(at_least):  # the side that `at_least` is on is solved in closed form
        return gap_probabilities(
            -observed[::-1], -at_least, -at_most, (own[::-1], of_right, of_left)
        )[::-1]
    n_gaps = len(observed) + 1
    left = np.bincount(np.searchsorted(observed, at_most, side="left"), of_left, n_gaps)
    right = np.bincount(np.searchsorted(observed, at_least, side="right"), of_right, n_gaps)
    later = _sum_from(right) - right
    ranks, gaps = ranks_between(own), np.full(n_gaps, 1 / n_gaps)
    for _ in range(_MAX_SWEEPS):
        counts = ranks + gaps * _sum_from(left / gaps.cumsum())
        hazard = counts / (_sum_from(counts) + later)
        previous, gaps = gaps, hazard * np.append(1.0, np.cumprod(1 - hazard[:-1]))
        if np.abs(gaps / previous - 1).max() < 1e-10:
            break
    return gaps


def ranks_between(weights: FloatArray) -> FloatArray:
    """Return how many ranks lie in each gap between sorted values of these weights."""
    return np.convolve(np.concatenate([[1.0], weights, [1.0]]), [0.5, 0.5], mode="valid")


def _sum_from(values: Any) -> Any:
    return values[::-1].cumsum()[::-1]


def position_range(positions: FloatArray, n: float, level: float) -> FloatArray:
    """Return the central range, shaped (2, positions), of those order statistics of n uniforms."""
    ranks = positions * (n + 1)
    return special.betaincinv(ranks, n + 1 - ranks, [[(1 - level) / 2], [(1 + level) / 2]])


def thin(n: int) -> Any:
    """Choose which of n sorted points to draw: all of both tails, and enough to fill the body."""
    if n <= 2 * _KEPT_IN_EACH_TAIL + _KEPT_IN_THE_BODY:
        return np.arange(n)
    tail = np.append(
        np.arange(_KEPT_IN_EACH_TAIL), np.geomspace(_KEPT_IN_EACH_TAIL, n / 2, _KEPT_IN_EACH_TAIL)
    ).astype(int)
    body = np.linspace(0, n - 1, _KEPT_IN_THE_BODY).astype(int)
    return np.unique(np.concatenate([tail, body, n - 1 - tail]))
