"""The limiting distribution of the k-th largest value in a block."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

from skextremes.arguments import FloatArray, check_count
from skextremes.distributions.base import ExtremeDistribution
from skextremes.distributions.reduced import from_reduced

# The cumulant series has terms of these orders, and serves for |ξ|/k below this.
_ORDERS = np.arange(2, 32)
_SMALL = 0.1


class KthLargest(ExtremeDistribution):
    """The k-th largest value in a block whose maximum is ``GEV(loc, scale, shape)``.

    It is below x when fewer than k points of the limiting Poisson process exceed x.

    Parameters
    ----------
    loc, scale, shape : array_like
        The parameters of the block maximum. They broadcast.
    k : int, default 1
        The rank; 1 gives the GEV itself.
    tail : {"upper", "lower"}, default "upper"
        "lower" gives the k-th smallest value.

    Notes
    -----
    The parameters may be maps with masked cells, as for `GEV`.

    Examples
    --------
    >>> print(f"{KthLargest(0, 1, 0, k=2).cdf(0):.4f}")
    0.7358
    """

    def __init__(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        shape: ArrayLike = 0.0,
        k: int = 1,
        *,
        tail: str = "upper",
    ) -> None:
        super().__init__(loc, scale, shape, tail=tail)
        self.k = check_count("k", k)

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"k": self.k}

    # exp(−W) is a gamma variable with shape k.
    def _reduced_logpdf(self, w: FloatArray) -> FloatArray:
        return -self.k * w - np.exp(-w) - special.gammaln(self.k)

    def _reduced_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        return (special.gammainc if beyond else special.gammaincc)(self.k, np.exp(-w))

    def _reduced_quantile(self, q: FloatArray, beyond: bool) -> FloatArray:
        return -np.log((special.gammaincinv if beyond else special.gammainccinv)(self.k, q))

    def _reduced_rvs(self, size: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return -np.log(rng.standard_gamma(self.k, size))

    def _standard_moments(self) -> tuple[FloatArray, FloatArray]:
        return order_statistic_moments(self.shape, self.k)


def order_statistic_moments(shape: ArrayLike, k: int = 1) -> tuple[FloatArray, FloatArray]:
    """Return the mean and variance of the k-th largest with μ = 0 and σ = 1.

    Both follow from K(ξ) = log E exp(ξW) = log Γ(k − ξ) − log Γ(k). For small ξ its cumulant series
    gives K(ξ)/ξ and (K(2ξ) − 2K(ξ))/ξ² without cancellation.
    """
    shape = np.asarray(shape, dtype=float)
    with np.errstate(all="ignore"):
        once, twice = (special.gammaln(k - m * shape) - special.gammaln(k) for m in (1, 2))
        series = polyval(shape, special.zeta(_ORDERS, k) / _ORDERS * (2.0**_ORDERS - 2))
        spread = np.where(np.abs(shape) < _SMALL * k, series, (twice - 2 * once) / shape**2)
        variance = np.exp(2 * once) * from_reduced(spread, shape**2)
    return order_statistic_mean(shape, k), np.where(2 * shape < k, variance, np.inf)


@np.errstate(all="ignore")
def order_statistic_mean(shape: FloatArray, k: int = 1) -> FloatArray:
    """Return the first of `order_statistic_moments` alone."""
    series = shape * polyval(shape, special.zeta(_ORDERS, k) / _ORDERS) - special.digamma(k)
    direct = (special.gammaln(k - shape) - special.gammaln(k)) / shape
    centre = np.where(np.abs(shape) < _SMALL * k, series, direct)
    return np.where(shape < k, from_reduced(centre, shape), np.inf)
