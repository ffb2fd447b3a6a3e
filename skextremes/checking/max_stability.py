"""Zempléni's distance from max-stability: min over a, b of max over x of |Fₙ(x) − Fₙ²(ax + b)|.

The distance is a whole multiple of 1/n². It is at most d if a line ax + b passes, at each sorted
value, between two order statistics that d fixes. So it is found exactly, by bisection on d.
"""

from typing import Any

import numpy as np

from skextremes.arguments import FloatArray

_LOG_SLOPE_RANGE = 12.0
_SLOPE_BISECTIONS = 36
_SLACK = 1e-9


def least_distance(ordered: FloatArray) -> int:
    """Return n² times the distance of one sorted sample."""
    too_small, enough = -1, len(ordered) ** 2 // 4  # the identity is within 1/4
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        if is_within(ordered[None], middle)[0]:
            enough = middle
        else:
            too_small = middle
    return enough


def is_within(ordered: FloatArray, distance: int) -> Any:
    """Tell for each sorted sample whether its distance is at most ``distance`` / n²."""
    batch, n = ordered.shape
    if distance < 0:
        return np.zeros(batch, dtype=bool)
    x = ordered - ordered[:, n // 2, None]
    x = x / np.median(np.abs(x), axis=1, keepdims=True).clip(1e-300)
    # Fₙ² must have risen far enough at each value, and not too far just before it.
    ranks = np.arange(1, n + 1)
    fewest = np.ceil(np.sqrt(np.maximum(n * ranks - distance, 0))).astype(int)
    most = np.floor(np.sqrt(n * (ranks - 1) + distance)).astype(int)
    floor_at, floors = x[:, fewest > 0], x[:, fewest[fewest > 0] - 1]
    ceiling_at, ceilings = x[:, most < n], x[:, most[most < n]]

    series, within = np.arange(batch), np.zeros(batch, dtype=bool)
    log_slope, step = np.zeros(batch), _LOG_SLOPE_RANGE
    for _ in range(_SLOPE_BISECTIONS):
        slope = np.exp(log_slope)[:, None]
        least, greatest = floors - slope * floor_at, ceilings - slope * ceiling_at
        low, high = least.argmax(axis=1), greatest.argmin(axis=1)
        within |= least[series, low] <= greatest[series, high] + _SLACK
        # The overlap of the bounds on b is concave in a, and this is the sign of its derivative.
        step /= 2
        log_slope += step * np.sign(floor_at[series, low] - ceiling_at[series, high])
    return within
