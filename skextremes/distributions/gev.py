"""The generalised extreme value distribution."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skextremes.arguments import FloatArray, tail_sign
from skextremes.distributions.base import ExtremeDistribution, require
from skextremes.distributions.order_statistic import order_statistic_moments
from skextremes.distributions.scipy_bridge import read_frozen

_SCIPY_NAMES = ("genextreme", "gumbel_r", "gumbel_l", "invweibull", "weibull_max", "weibull_min")


class GEV(ExtremeDistribution):
    """The generalised extreme value distribution, G(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ)).

    Parameters
    ----------
    loc, scale, shape : array_like, default 0, 1, 0
        μ, σ > 0 and ξ, which broadcast. ξ > 0 is a heavy tail: SciPy's ``c`` is −ξ.
    tail : {"upper", "lower"}, default "upper"
        "lower" gives the GEV for minima, P(X > x) = exp(−(1 − ξ(x − μ)/σ)^(−1/ξ)), with μ on the
        data's own scale.

    Examples
    --------
    >>> print(f"{GEV(3.87, 0.2, -0.05).isf(1 / 100):.3f}")
    4.692
    """

    @classmethod
    def gumbel(cls, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, tail: str = "upper") -> Self:
        """Return the Gumbel distribution, exp(−exp(−(x − loc)/scale))."""
        return cls(loc, scale, 0.0, tail=tail)

    @classmethod
    def frechet(
        cls, alpha: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, tail: str = "upper"
    ) -> Self:
        """Return the Fréchet distribution, exp(−((x − loc)/scale)^(−α)) above ``loc``."""
        return cls._from_power_law(1, alpha, loc, scale, tail)

    @classmethod
    def weibull(
        cls, alpha: ArrayLike, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, *, tail: str = "upper"
    ) -> Self:
        """Return the Weibull type, exp(−((loc − x)/scale)^α) below ``loc``.

        With ``tail="lower"`` it is the Weibull of life testing, which starts at ``loc``.
        """
        return cls._from_power_law(-1, alpha, loc, scale, tail)

    @classmethod
    def _from_power_law(
        cls, shape_sign: int, alpha: ArrayLike, endpoint: ArrayLike, scale: ArrayLike, tail: str
    ) -> Self:
        alpha, scale = np.asarray(alpha, dtype=float), np.asarray(scale, dtype=float)
        require("alpha", alpha, (alpha > 0) & np.isfinite(alpha), "finite and above 0")
        require("scale", scale, scale > 0, "above 0")
        loc = np.add(endpoint, tail_sign(tail) * shape_sign * scale)
        return cls(loc, scale / alpha, shape_sign / alpha, tail=tail)

    @classmethod
    def from_scipy(cls, frozen: Any) -> Self:
        """Convert a frozen ``genextreme``, ``gumbel_*``, ``weibull_*`` or ``invweibull``."""
        name, c, loc, scale = read_frozen(frozen, "GEV", _SCIPY_NAMES)
        tail = "lower" if name in ("gumbel_l", "weibull_min", "lower") else "upper"
        if name.startswith("gumbel"):
            return cls.gumbel(loc, scale, tail=tail)
        if name.startswith("weibull"):
            return cls.weibull(c, loc, scale, tail=tail)
        if name == "invweibull":
            return cls.frechet(c, loc, scale)
        return cls(loc, scale, 0.0 - c if name == "genextreme" else c, tail=tail)

    def to_scipy(self) -> Any:
        """Return the same distribution as a frozen SciPy one, ``genextreme`` for maxima."""
        if self.tail == "lower":
            return super().to_scipy()
        return stats.genextreme(0.0 - self.shape, self.loc, self.scale)

    def maximum_of(self, n: ArrayLike) -> Self:
        """Return the GEV of the most extreme of n independent values. n need not be whole.

        Examples
        --------
        >>> GEV(0, 1, 0.5).maximum_of(4)
        GEV(loc=2, scale=2, shape=0.5)
        """
        n = np.asarray(n, dtype=float)
        require("n", n, (n > 0) & np.isfinite(n), "finite and above 0")
        return self._replace(loc=self.from_reduced(np.log(n)), scale=self.scale * n**self.shape)

    def _reduced_logpdf(self, w: FloatArray) -> FloatArray:
        return -w - np.exp(-w)

    def _reduced_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        return -np.expm1(-np.exp(-w)) if beyond else np.exp(-np.exp(-w))

    def _reduced_log_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        if beyond:
            return np.where(w > 40, -w, super()._reduced_log_probability(w, beyond))
        return -np.exp(-w)

    def _reduced_quantile(self, q: FloatArray, beyond: bool) -> FloatArray:
        return -np.log(-(np.log1p(-q) if beyond else np.log(q)))

    def _reduced_rvs(self, size: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return -np.log(rng.standard_exponential(size))

    def _standard_moments(self) -> tuple[FloatArray, FloatArray]:
        return order_statistic_moments(self.shape)
