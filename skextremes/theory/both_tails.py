"""Limit laws that join the maximum and the minimum, which are independent in the limit."""

from typing import Any

import numpy as np
from scipy import special, stats

from skextremes.arguments import FloatArray, check_positive
from skextremes.distributions import GEV
from skextremes.theory.approximations import ultimate


class _GumbelSum(stats.rv_continuous):
    """The sum of two independent standard Gumbel variables, in Bessel functions of 2exp(−r/2)."""

    @np.errstate(all="ignore")
    def _pdf(self, r: FloatArray) -> FloatArray:
        u = _bessel_argument(r)
        return u * u / 2 * special.k0(u)

    @np.errstate(all="ignore")
    def _cdf(self, r: FloatArray) -> FloatArray:
        u = _bessel_argument(r)
        return np.minimum(u * special.k1(u), 1.0)

    @np.errstate(all="ignore")
    def _sf(self, r: FloatArray) -> FloatArray:
        # Far out 1 − cdf cancels, and two terms of its series are exact.
        tau, shifted = np.exp(-r), r + 1 - 2 * np.euler_gamma
        return np.where(r > 12, tau * (shifted + tau * (shifted + 1.5) / 2), 1 - self._cdf(r))

    def _isf(self, q: FloatArray) -> FloatArray:
        low, high = np.full(np.shape(q), -20.0), np.full(np.shape(q), 800.0)
        for _ in range(62):
            middle = (low + high) / 2
            short = self._sf(middle) > q
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high

    def _rvs(self, size: Any = None, random_state: Any = None) -> FloatArray:
        return random_state.gumbel(size=size) + random_state.gumbel(size=size)

    def _stats(self) -> tuple[float, float, float, float]:
        variance = np.pi**2 / 3
        return 2 * np.euler_gamma, variance, 4 * special.zeta(3) / variance**1.5, 1.2


def _bessel_argument(r: FloatArray) -> FloatArray:
    return 2 * np.exp(-np.clip(r, -100, 1000) / 2)


def range_limit(dist: Any = None, n: float | None = None) -> Any:
    """Return the limit law of the range, maximum minus minimum, as a frozen SciPy distribution.

    The reduced range has P(R ≤ r) = 2exp(−r/2) K₁(2exp(−r/2)) (Kotz and Nadarajah, §1.8.2).

    Parameters
    ----------
    dist : frozen continuous distribution, optional
        A parent with two Gumbel tails of the same scale aₙ, as a symmetric one has. With it and
        n the law is on the data's scale; without them it is that of the reduced range.
    n : float, optional
        The sample size.

    Examples
    --------
    >>> print(f"{range_limit().median():.4f}")
    0.9286
    """
    law = _GumbelSum(name="gumbel_range")
    if dist is None and n is None:
        return law()
    high, low = _both_limits(dist, n)
    if high.shape != 0 or low.shape != 0 or not np.isclose(high.scale, low.scale, 1e-6, 0):
        raise ValueError(
            f"This law needs two Gumbel tails of one scale, and those of dist tend to {high} and "
            f"{low}. Draw from ultimate(dist, n) for each tail and subtract."
        )
    return law(high.loc - low.loc, high.scale)


def extremal_quotient_limit(dist: Any, n: float) -> Any:
    """Return the limit law of Q = maximum/abs(minimum), as a frozen SciPy distribution.

    With Gumbel tails (Q − 1)bₙ/aₙ is logistic (Kotz and Nadarajah, §1.8.3). With Fréchet tails Q is
    a ratio of two Fréchet variables, so P(Q ≤ q) = 1/(1 + q^(−1/ξ)).

    Parameters
    ----------
    dist : frozen continuous distribution
        A parent that is symmetric about 0, with Gumbel or Fréchet tails.
    n : float
        The sample size, above 2.

    Examples
    --------
    >>> print(f"{extremal_quotient_limit(stats.cauchy(), 1000).cdf(3):.2f}")
    0.75
    """
    high, low = _both_limits(dist, n)
    mirrored = np.allclose(
        [high.loc, high.scale, high.shape], [-low.loc, low.scale, low.shape], 1e-6, 0
    )
    if not (mirrored and high.loc > 0 and high.shape >= 0):
        raise ValueError(
            "This law needs n above 2 and Gumbel or Fréchet tails that mirror each other about 0. "
            f"Those of dist tend to {high} and {low}. Draw from ultimate(dist, n) for each tail "
            "and divide."
        )
    return stats.fisk(1 / high.shape) if high.shape else stats.logistic(1, high.scale / high.loc)


def _both_limits(dist: Any, n: Any) -> tuple[GEV, GEV]:
    n = check_positive("n", n)
    return ultimate(dist, n), ultimate(dist, n, tail="lower")
