"""The generalised extreme value distribution."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skextremes.arguments import FloatArray, tail_sign
from skextremes.distributions.base import ExtremeDistribution, require_in_cells
from skextremes.distributions.maps import line_up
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

    Notes
    -----
    A cell of an array is masked if any parameter is NaN there, or hidden by a NumPy mask. All three
    parameters and every answer are then NaN in that cell. A single NaN is an error.

    DataArrays, as parameters or as arguments, are lined up by dimension name. One of them must have
    all the dimensions of the others, and their coordinates must agree. Answers are NumPy arrays.
    Their axes are those of the first parameter with the most dimensions, after any that only the
    argument has. Everything else, pandas objects included, broadcasts by position.

    Examples
    --------
    >>> print(f"{GEV(3.87, 0.2, -0.05).isf(1 / 100):.3f}")
    4.692
    >>> print(GEV([3.87, np.nan], 0.2, -0.05).isf(1 / 100).round(3))
    [4.692   nan]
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
        (endpoint, scale, alpha), dims = line_up(None, loc=endpoint, scale=scale, alpha=alpha)
        require_in_cells("loc", endpoint, np.isfinite(endpoint), "finite")
        require_in_cells("alpha", alpha, (alpha > 0) & np.isfinite(alpha), "finite and above 0")
        require_in_cells("scale", scale, (scale > 0) & np.isfinite(scale), "finite and above 0")
        loc = np.add(endpoint, tail_sign(tail) * shape_sign * scale)
        return cls(loc, scale / alpha, shape_sign / alpha, tail=tail)._along(dims)

    @classmethod
    def from_scipy(cls, frozen: Any) -> Self:
        """Convert a frozen ``genextreme``, ``gumbel_*``, ``weibull_*`` or ``invweibull``."""
        name, (c, loc, scale), dims = read_frozen(frozen, "GEV", _SCIPY_NAMES)
        tail = "lower" if name in ("gumbel_l", "weibull_min", "lower") else "upper"
        if name.startswith("gumbel"):
            law = cls.gumbel(loc, scale, tail=tail)
        elif name.startswith("weibull"):
            law = cls.weibull(c, loc, scale, tail=tail)
        elif name == "invweibull":
            law = cls.frechet(c, loc, scale)
        else:
            law = cls(loc, scale, 0.0 - c if name == "genextreme" else c, tail=tail)
        return law._along(dims)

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
        (n,), dims = line_up(self._dims, n=n)
        require_in_cells("n", n, (n > 0) & np.isfinite(n), "finite and above 0")
        loc, scale = self.from_reduced(np.log(n)), self.scale * n**self.shape
        return self._replace(loc=loc, scale=scale)._along(dims)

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
