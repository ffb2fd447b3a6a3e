"""The generalised Pareto distribution."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skextremes.arguments import FloatArray
from skextremes.distributions.base import ExtremeDistribution, require_in_cells
from skextremes.distributions.maps import line_up
from skextremes.distributions.scipy_bridge import read_frozen


class GPD(ExtremeDistribution):
    """The generalised Pareto distribution, H(x) = 1 − (1 + ξ(x − u)/σ)^(−1/ξ) above u.

    Parameters
    ----------
    loc, scale, shape : array_like, default 0, 1, 0
        The threshold u, σ > 0 and ξ, which broadcast. ξ > 0 is a heavy tail.
    tail : {"upper", "lower"}, default "upper"
        "lower" gives the mirror image, for values below the threshold.

    Notes
    -----
    The parameters may be maps with masked cells, as for `GEV`.

    Examples
    --------
    >>> print(f"{GPD(30, 7.44, 0.18).sf(60):.4f}")
    0.0482
    """

    @classmethod
    def from_scipy(cls, frozen: Any) -> Self:
        """Convert a frozen ``genpareto`` or ``expon``."""
        name, (c, loc, scale), dims = read_frozen(frozen, "GPD", ("genpareto", "expon"))
        tail = "lower" if name == "lower" else "upper"
        return cls(loc, scale, c, tail=tail)._along(dims)

    def to_scipy(self) -> Any:
        """Return the same distribution as a frozen ``scipy.stats`` one, usually ``genpareto``."""
        if self.tail == "lower":
            return super().to_scipy()
        return stats.genpareto(self.shape, self.loc, self.scale)

    def above(self, threshold: ArrayLike) -> Self:
        """Return the GPD of the values beyond a more extreme threshold.

        Examples
        --------
        >>> GPD(30, 8, 0.2).above(40)
        GPD(loc=40, scale=10, shape=0.2)
        """
        (threshold,), dims = line_up(self._dims, threshold=threshold)
        w = self.reduced(threshold)
        is_inside = ((w >= 0) & np.isfinite(w)) | (np.isnan(self.loc) & np.isfinite(threshold))
        require_in_cells("threshold", threshold, is_inside, "inside the support")
        return self._replace(loc=threshold, scale=self.scale * np.exp(self.shape * w))._along(dims)

    def _reduced_logpdf(self, w: FloatArray) -> FloatArray:
        return np.where(w < 0, -np.inf, -w)

    def _reduced_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        w = np.maximum(w, 0.0)
        return np.exp(-w) if beyond else -np.expm1(-w)

    def _reduced_log_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        return -np.maximum(w, 0.0) if beyond else super()._reduced_log_probability(w, beyond)

    def _reduced_quantile(self, q: FloatArray, beyond: bool) -> FloatArray:
        return -(np.log(q) if beyond else np.log1p(-q))

    def _reduced_rvs(self, size: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return np.asarray(rng.standard_exponential(size))

    def _standard_moments(self) -> tuple[FloatArray, FloatArray]:
        shape = self.shape
        return (
            np.where(shape < 1, 1 / (1 - shape), np.inf),
            np.where(shape < 0.5, 1 / ((1 - shape) ** 2 * (1 - 2 * shape)), np.inf),
        )
