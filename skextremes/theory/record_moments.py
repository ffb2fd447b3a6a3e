"""How many records to expect, and how large they are in a Gumbel series."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from skextremes.arguments import FloatArray, check_count, tail_sign
from skextremes.distributions import GEV
from skextremes.distributions.base import require

_MOST_RECORDS = 200


def record_count_moments(n: ArrayLike) -> tuple[Any, Any]:
    """Return the mean and variance of the number of records in n independent values.

    They hold for every continuous parent: value i is a record with probability 1/i.

    Examples
    --------
    >>> print("%.3f %.3f" % record_count_moments(100))
    5.187 3.552
    """
    n = np.asarray(n, dtype=float)
    require("n", n, np.isfinite(n) & (n >= 1) & (n == np.floor(n)), "a whole number, 1 or more")
    mean = special.digamma(n + 1) + np.euler_gamma
    return mean, np.maximum(mean - np.pi**2 / 6 + special.polygamma(1, n + 1), 0.0)


def gumbel_record_moments(n: int, *, tail: str = "upper") -> tuple[FloatArray, FloatArray]:
    """Return the means and covariances of the first n records in a standard Gumbel series.

    The series follows exp(−exp(−x)), and its first value is the first record.

    Parameters
    ----------
    n : int
        The number of records, at most 200.
    tail : {"upper", "lower"}, default "upper"
        Record highs, by quadrature, or record lows, in closed form (Kotz and Nadarajah, §1.5).
        The lows also have the joint law of the n largest points of the limiting Gumbel process.

    Returns
    -------
    means : ndarray of shape (n,)
    covariance : ndarray of shape (n, n)

    Examples
    --------
    >>> gumbel_record_moments(3, tail="lower")[0].round(4)
    array([ 0.5772, -0.4228, -0.9228])
    """
    if check_count("n", n) > _MOST_RECORDS:
        raise ValueError(f"n={n} is too many records. Use at most {_MOST_RECORDS}.")
    ranks = np.arange(1, n + 1)
    if tail_sign(tail) < 0:
        return -special.digamma(ranks), special.polygamma(1, np.maximum.outer(ranks, ranks))

    # −log P(X > record k) is a sum of k exponentials. Integrate over its logarithm.
    logs, step = np.linspace(-36, np.log(3 * n + 45), 250 + int(70 * np.sqrt(n)), retstep=True)
    depths = np.exp(logs)
    weights = stats.gamma.pdf(depths, ranks[:, None]) * depths * step
    values = _value_at_depth(depths)
    means = weights @ values
    centred = values - means[:, None]
    # Entry [k, j] pairs record k with the one that comes j + 1 records later.
    lagged = (weights * centred) @ _value_at_depth(depths[:, None] + depths) @ weights.T
    covariance = np.diag((weights * centred**2).sum(axis=1))
    first, second = np.triu_indices(n, 1)
    covariance[first, second] = covariance[second, first] = lagged[first, second - first - 1]
    return means, covariance


def _value_at_depth(depth: FloatArray) -> FloatArray:
    """Return the standard Gumbel value with −log P(X > x) = depth."""
    low = GEV().ppf(-np.expm1(-np.minimum(depth, 1)))
    # Beyond 40 the value and its depth agree to rounding.
    high = np.where(depth > 40, depth, GEV().isf(np.exp(-np.clip(depth, 1, 40))))
    return np.where(depth < 1, low, high)
