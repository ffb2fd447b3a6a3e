"""The distribution of data that were modelled on another scale."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike
from skextremes.distributions.monotone import Monotone


class TransformedDistribution:
    """The law of y, where a monotone transform of y has the law ``transformed``.

    It has the probabilities, quantiles and draws of `GEV`, all in the units of y. It is no GEV, so
    it has no ``loc``, ``scale`` or ``shape``, and its moments are often infinite.
    """

    def __init__(self, transformed: Any, transform: Monotone) -> None:
        self.transformed, self._transform = transformed, transform
        self._rises = transform.direction > 0
        self.tail = "upper" if self._rises == (transformed.tail == "upper") else "lower"

    def __repr__(self) -> str:
        return f"TransformedDistribution({self.transformed!r}, {self._transform.name})"

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density, in which the transform's slope is a finite difference."""
        t = self._transform.to_model_or_beyond(x)
        inside = self.transformed.logpdf(t)
        return np.where(inside == -np.inf, -np.inf, inside + self._transform.log_slope(t))[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        return self._probability("cdf" if self._rises else "sf", x)

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x), accurately however small."""
        return self._probability("sf" if self._rises else "cdf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """Return log P(X ≤ x)."""
        return self._probability("logcdf" if self._rises else "logsf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """Return log P(X > x)."""
        return self._probability("logsf" if self._rises else "logcdf", x)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value with probability q below it."""
        law = self.transformed
        return self._transform.to_data(law.ppf(q) if self._rises else law.isf(q))[()]

    def isf(self, q: ArrayLike) -> Any:
        """Return the value with probability q above it, accurately however small q is."""
        law = self.transformed
        return self._transform.to_data(law.isf(q) if self._rises else law.ppf(q))[()]

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def support(self) -> tuple[Any, Any]:
        """Return the lower and the upper endpoint."""
        ends = self.transformed.support()[:: self._transform.direction]
        lower, upper = (self._transform.to_data(end, open_end=True)[()] for end in ends)
        return lower, upper

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomStateLike = None
    ) -> Any:
        """Draw values; ``size`` is the shape of the result, by default that of the parameters."""
        return self._transform.to_data(self.transformed.rvs(size, random_state))[()]

    def _probability(self, method: str, x: ArrayLike) -> Any:
        return getattr(self.transformed, method)(self._transform.to_model_or_beyond(x))
