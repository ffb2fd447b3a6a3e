"""Berred's estimators of a positive shape from record values.

In a Pareto tail the logarithms of the records are a random walk with exponential steps of mean
ξ. Both estimators measure its drift, and their variances here are exact for that walk.
"""

import numpy as np

from skextremes.arguments import FloatArray

METHODS = ("spacing", "level")


def record_values(series: FloatArray) -> FloatArray:
    """Return the first value, and each later one that exceeds all before it."""
    return np.unique(np.maximum.accumulate(series))


def record_path(records: FloatArray, method: str) -> tuple[FloatArray, FloatArray]:
    """Return the shape and its variance for k = 1, …, m − 1, from m records on the last axis.

    They are NaN where a record in use is not positive, or the estimate is not.
    """
    m = records.shape[-1]
    k = np.arange(1.0, m)
    logs = np.log(np.where(records > 0, records, np.nan))[..., ::-1]
    if method == "spacing":
        shape, relative = (logs[..., :1] - logs[..., 1:]) / k, 1 / k
    else:
        # Step i of the walk is counted min(k, m − i + 1) times in the sum of the last k logs.
        steps = steps_counted(m, k)
        shape = np.cumsum(logs[..., :-1], axis=-1) / steps
        relative = ((m - k) * k**2 + np.cumsum(k**2)) / steps**2
    shape = np.where(shape > 0, shape, np.nan)
    return shape, shape**2 * relative


def steps_counted(m: int, k: FloatArray | float) -> FloatArray | float:
    """Return the number of steps that lead to the last k of m records, all added up."""
    return m * k - k * (k - 1) / 2
