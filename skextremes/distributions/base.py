"""What the distributions share: location, scale, shape, either tail, and SciPy's method names."""

import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    tail_sign,
)
from skextremes.distributions.maps import Dims, line_up
from skextremes.distributions.reduced import from_reduced, reduced_of_value
from skextremes.distributions.scipy_bridge import StandardForm


class ExtremeDistribution(ABC):
    """The law of μ ± σ(exp(ξW) − 1)/ξ. A subclass gives the law of the reduced variate W."""

    loc: Any
    scale: Any
    shape: Any
    _dims: Dims | None = None

    def __init__(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        shape: ArrayLike = 0.0,
        *,
        tail: str = "upper",
    ) -> None:
        arrays, self._dims = line_up(None, loc=loc, scale=scale, shape=shape)
        is_complete = True
        for name, values in zip(("loc", "scale", "shape"), arrays, strict=True):
            if not (is_finite := np.isfinite(values)).all():
                require_in_cells(name, values, is_finite, "finite")
                is_complete = False
        require_in_cells("scale", arrays[1], arrays[1] > 0, "above 0")
        if is_complete:
            arrays = [values.copy(order="K") for values in arrays]
        else:
            # With all three NaN, no formula can answer from the parameters that remain.
            masked = np.isnan(arrays[0]) | np.isnan(arrays[1]) | np.isnan(arrays[2])
            arrays = [np.where(masked, np.nan, values) for values in arrays]
        self.loc, self.scale, self.shape = (values[()] for values in np.broadcast_arrays(*arrays))
        self._sign = tail_sign(tail)
        self.tail = tail

    def __repr__(self) -> str:
        shown = {
            name: np.array2string(value, threshold=6) if np.ndim(value) else f"{value:.6g}"
            for name, value in self._arguments().items()
            if name != "tail"
        }
        if self.tail == "lower":
            shown["tail"] = "'lower'"
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in shown.items())})"

    def reduced(self, x: ArrayLike) -> Any:
        """Return the reduced variate of x, which grows toward the modelled tail.

        It is standard Gumbel under a GEV and standard exponential under a GPD.
        """
        signed = self._sign * read_argument(self._dims, x=x)
        return reduced_of_value(signed, self._sign * self.loc, self.scale, self.shape)[()]

    def from_reduced(self, w: ArrayLike) -> Any:
        """Return the value whose reduced variate is w."""
        w = read_argument(self._dims, w=w)
        with np.errstate(over="ignore"):
            return (self.loc + self._sign * self.scale * from_reduced(w, self.shape))[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density, which is −inf outside the support."""
        w = self.reduced(x)
        with np.errstate(all="ignore"):
            inside = self._reduced_logpdf(w) - self.shape * w - np.log(self.scale)
        return np.where(np.isinf(w), -np.inf, inside)[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        return self._probability(x, beyond=self._sign < 0)

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x), accurately however small."""
        return self._probability(x, beyond=self._sign > 0)

    def logcdf(self, x: ArrayLike) -> Any:
        """Return log P(X ≤ x)."""
        return self._log_probability(x, beyond=self._sign < 0)

    def logsf(self, x: ArrayLike) -> Any:
        """Return log P(X > x)."""
        return self._log_probability(x, beyond=self._sign > 0)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value with probability q below it."""
        return self._quantile(q, beyond=self._sign < 0)

    def isf(self, q: ArrayLike) -> Any:
        """Return the value with probability q above it, accurately however small q is."""
        return self._quantile(q, beyond=self._sign > 0)

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomStateLike = None
    ) -> Any:
        """Draw values; ``size`` is the shape of the result, by default that of the parameters."""
        own = np.shape(self.loc)
        wanted = own if size is None else tuple(int(length) for length in np.atleast_1d(size))
        if np.broadcast_shapes(wanted, own) != wanted:
            raise ValueError(
                f"size={size!r} is too small for parameters shaped {own}. "
                f"End it with those lengths, as in size={(10, *own)}."
            )
        with np.errstate(divide="ignore"):
            return self.from_reduced(self._reduced_rvs(wanted, as_generator(random_state)))

    def mean(self) -> Any:
        """Return the mean, which is infinite for a heavy enough tail."""
        with np.errstate(all="ignore"):
            return (self.loc + self._sign * self.scale * self._standard_moments()[0])[()]

    def var(self) -> Any:
        """Return the variance, which is infinite for a heavy enough tail."""
        with np.errstate(all="ignore"):
            return (self.scale**2 * self._standard_moments()[1])[()]

    def std(self) -> Any:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def support(self) -> tuple[Any, Any]:
        """Return the lower and the upper endpoint."""
        return self.ppf(0.0), self.ppf(1.0)

    def to_scipy(self) -> Any:
        """Return the same distribution as a frozen ``scipy.stats`` one."""
        standard = self._replace(loc=0.0, scale=1.0, shape=0.0)
        return StandardForm(standard, name=type(self).__name__)(self.shape, self.loc, self.scale)

    def _arguments(self) -> dict[str, Any]:
        return {"loc": self.loc, "scale": self.scale, "shape": self.shape, "tail": self.tail}

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._arguments() | changes)

    def _along(self, dims: Dims | None) -> Self:
        """Name the axes of a new distribution that was built from plain arrays."""
        self._dims = dims
        return self

    def _probability(self, x: ArrayLike, beyond: bool) -> Any:
        with np.errstate(all="ignore"):
            return self._reduced_probability(self.reduced(x), beyond)[()]

    def _log_probability(self, x: ArrayLike, beyond: bool) -> Any:
        w = self.reduced(x)
        with np.errstate(all="ignore"):
            complement = self._reduced_probability(w, not beyond)
            direct = self._reduced_log_probability(w, beyond)
            return np.where(complement < 0.5, np.log1p(-complement), direct)[()]

    def _quantile(self, q: ArrayLike, beyond: bool) -> Any:
        q = read_argument(self._dims, q=q)
        require("q", q, ~((q < 0) | (q > 1)), "a probability from 0 to 1")
        with np.errstate(all="ignore"):
            return self.from_reduced(self._reduced_quantile(q, beyond))

    def _reduced_log_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        """Return the log of `_reduced_probability`; needed only where that is at most a half."""
        return np.log(self._reduced_probability(w, beyond))

    @abstractmethod
    def _reduced_logpdf(self, w: FloatArray) -> FloatArray:
        """Return the log density of W."""

    @abstractmethod
    def _reduced_probability(self, w: FloatArray, beyond: bool) -> FloatArray:
        """Return P(W > w) if ``beyond``, else P(W ≤ w)."""

    @abstractmethod
    def _reduced_quantile(self, q: FloatArray, beyond: bool) -> FloatArray:
        """Invert `_reduced_probability`."""

    @abstractmethod
    def _reduced_rvs(self, size: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Draw W."""

    @abstractmethod
    def _standard_moments(self) -> tuple[FloatArray, FloatArray]:
        """Return the mean and variance for the upper tail with μ = 0 and σ = 1."""


def read_argument(dims: Dims | None, **argument: ArrayLike) -> FloatArray:
    """Return one argument as floats that broadcast against parameters along ``dims``."""
    (values,) = argument.values()
    if type(values) in (float, np.float64, np.ndarray):  # solvers call this at every step
        return np.asarray(values, dtype=float)
    return line_up(dims, **argument)[0][0]


def require_in_cells(name: str, values: FloatArray, valid: ArrayLike, condition: str) -> None:
    """Apply `require` to all but the masked cells of an array. One NaN alone is no map."""
    if values.ndim:
        valid = np.isnan(values) | np.asarray(valid)
    elif math.isnan(values):
        condition += ". NaN can mask the cells of an array, but one number must have a value"
    require(name, values, valid, condition)


def require(name: str, values: ArrayLike, valid: ArrayLike, condition: str) -> None:
    """Raise a ValueError that names the first of the values that is not valid."""
    if not np.all(valid):
        first = np.broadcast_to(values, np.shape(valid))[~np.asarray(valid)].flat[0]
        raise ValueError(f"{name}={first} is not allowed: {name} must be {condition}.")
