"""Means and covariances of the order statistics of a standard Gumbel sample.

The textbook's alternating sums lose every digit by n = 50, so these come from quadrature.

The r-th largest Gumbel value is −log Eᵣ, with Eᵣ the r-th smallest of n exponentials. Eᵣ is a sum
of independent exponentials of rates n, n − 1, …, n − r + 1, so a later Eₛ is Eᵣ plus something
independent, and the Laplace transform Lᵣ(t) is the product of rate/(rate + t). Frullani's integral
log x = ∫ (exp(−t) − exp(−tx)) dt/t then gives, for r ≤ s,

    E log Eᵣ = ∫ (exp(−t) − Lᵣ(t)) dt/t,
    Cov(log Eᵣ, log Eₛ) = ∫∫ (Lᵣ(t + u)/Lᵣ(t) − Lᵣ(u)) Lₛ(t) du/u dt/t.

The ranks r and s sit in separate factors, so the whole covariance is one matrix product.
"""

from functools import lru_cache
from numbers import Integral

import numpy as np

from skextremes.arguments import FloatArray

# The trapezoidal rule in log t has an error of about exp(−π²/step).
_STEP = 0.3
_LARGEST_MATRIX = 5000
_RANKS_PER_CHUNK = 1000


def gumbel_order_moments(n: int) -> tuple[FloatArray, FloatArray]:
    """Return the means and covariances of the ordered values of a standard Gumbel sample.

    The distribution is that of maxima, exp(−exp(−x)). For location μ and scale σ the means are
    μ + σ·means and the covariances σ²·covariance. For minima, negate the means and reverse every
    axis. Results are cached, and have an absolute error below 1e-12.

    Parameters
    ----------
    n : int
        The sample size, from 1 to 5000.

    Returns
    -------
    means : ndarray of shape (n,)
        From the smallest value to the largest.
    covariance : ndarray of shape (n, n)
        In the same order.

    Examples
    --------
    >>> means, covariance = gumbel_order_moments(3)
    >>> means.round(4)
    array([-0.4036,  0.4594,  1.6758])
    >>> covariance.diagonal().round(4)
    array([0.4485, 0.6585, 1.6449])
    """
    if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= _LARGEST_MATRIX:
        raise ValueError(
            f"n must be a whole number from 1 to {_LARGEST_MATRIX}, as the covariance has n² "
            f"entries; got {n!r}."
        )
    return order_means(int(n)).copy(), order_covariance(int(n)).copy()


@lru_cache(maxsize=16)
def order_means(n: int, n_low: int = 0, n_high: int = 0) -> FloatArray:
    """Return the ascending means, without the `n_low` smallest and `n_high` largest. Read-only."""
    t = _nodes(n)
    descending = np.empty(n - n_low)
    transform = np.ones_like(t)
    for start in range(0, n - n_low, _RANKS_PER_CHUNK):
        rates = n - np.arange(start, min(start + _RANKS_PER_CHUNK, n - n_low))[:, None]
        with np.errstate(under="ignore"):
            transforms = transform * np.cumprod(rates / (rates + t), axis=0)
            descending[start : start + len(rates)] = _STEP * (transforms - np.exp(-t)).sum(axis=1)
        transform = transforms[-1]
    means = descending[n_high:][::-1].copy()
    means.flags.writeable = False
    return means


@lru_cache(maxsize=8)
def order_covariance(n: int, n_low: int = 0, n_high: int = 0) -> FloatArray:
    """Return the covariance of the values that `order_means` describes. Read-only."""
    t = _nodes(n)
    t_plus_u = t[:, None] + t
    transform = np.ones_like(t)
    # Lᵣ(t + u)/Lᵣ(t) − Lᵣ(u), updated by positive terms alone so that nothing cancels.
    gap = np.zeros_like(t_plus_u)
    earlier, later = [], []
    with np.errstate(under="ignore"):
        for rate in range(n, n_low, -1):
            transform = transform * rate / (rate + t)
            gap *= (rate + t)[:, None]
            gap += np.outer(t / rate, t * transform)
            gap /= rate + t_plus_u
            if rate <= n - n_high:
                earlier.append(gap.sum(axis=1))
                later.append(transform)
        upper = np.triu(_STEP**2 * np.array(earlier) @ np.array(later).T)
    covariance = (upper + np.triu(upper, 1).T)[::-1, ::-1].copy()
    covariance.flags.writeable = False
    return covariance


def _nodes(n: int) -> FloatArray:
    """Return values of t, even in log t, beyond which every integrand is below 1e-14."""
    return np.exp(_STEP * np.arange(-36 // _STEP, (38 + np.log(n)) // _STEP))
