"""The distribution of extremes that have two causes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad_vec

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    tail_sign,
)
from skextremes.distributions.base import read_argument, require_in_cells
from skextremes.distributions.gev import GEV
from skextremes.distributions.maps import Dims, arranged, dims_of, joint_dims, unmasked

_MAX_BISECTIONS = 200


class TwoComponent:
    """The more extreme of two independent GEV variables, or a mixture of the two.

    With two Gumbel components and no weight this is the two-component extreme value (TCEV)
    distribution of flood hydrology, G₁(x)·G₂(x): both kinds of event can happen in every block.
    With a weight it is w·G₁(x) + (1 − w)·G₂(x): each block is of one kind or the other.

    Parameters
    ----------
    first, second : GEV
        The components. They model the same tail, and their parameters broadcast.
    weight : array_like, optional
        The probability of the first component, strictly between 0 and 1, for a mixture.

    Notes
    -----
    The parameters may be maps with masked cells, as for `GEV`. A cell that is masked in a
    component or in the weight is masked in all three.

    Examples
    --------
    >>> floods = TwoComponent(GEV(100, 20), GEV(0, 80))
    >>> print(floods.isf([1 / 2, 1 / 100]).round(1))
    [115.6 368. ]
    """

    _dims: Dims | None = None

    def __init__(self, first: GEV, second: GEV, weight: ArrayLike | None = None) -> None:
        for name, component in (("first", first), ("second", second)):
            if not isinstance(component, GEV):
                raise ValueError(f"{name}={component!r} is not a GEV. Pass GEV(loc, scale).")
        if first.tail != second.tail:
            raise ValueError(
                f"first has tail={first.tail!r} but second has tail={second.tail!r}. "
                "Give both the same tail."
            )
        self.tail, weight_dims = first.tail, dims_of(weight)
        self._dims = joint_dims(
            {"first": first._dims, "second": second._dims, "weight": weight_dims}
        )
        first, second = (_arranged_law(part, self._dims) for part in (first, second))
        masked = np.isnan(first.loc) | np.isnan(second.loc)
        self.weight: Any = None
        if weight is not None:
            weight = arranged(unmasked(weight), weight_dims, self._dims).copy()
            is_valid = (weight > 0) & (weight < 1)
            require_in_cells("weight", weight, is_valid, "strictly between 0 and 1")
            self.weight, masked = weight[()], masked | np.isnan(weight)
        if masked.any():
            first, second = (
                part._replace(loc=np.where(masked, np.nan, part.loc))._along(self._dims)
                for part in (first, second)
            )
            if weight is not None:
                self.weight = np.where(masked, np.nan, self.weight)
        self.first, self.second, self._size = first, second, masked.shape
        self._sign = tail_sign(self.tail)
        self._gumbel = GEV(tail=self.tail)

    def __repr__(self) -> str:
        weight = "" if self.weight is None else f", weight={np.round(self.weight, 6)}"
        return f"TwoComponent({self.first!r}, {self.second!r}{weight})"

    @property
    def loc(self) -> Any:
        """The value whose reduced variate is zero, as the location of a GEV is."""
        return self.from_reduced(0.0)

    def reduced(self, x: ArrayLike) -> Any:
        """Return x on the standard Gumbel scale, which grows toward the modelled tail."""
        x = read_argument(self._dims, x=x)
        first, second = self.first.reduced(x), self.second.reduced(x)
        with np.errstate(all="ignore"):
            if self.weight is None:
                return -np.logaddexp(-first, -second)
            rates = np.exp(-first), np.exp(-second)
            beyond = -self._mix(np.expm1(-rates[0]), np.expm1(-rates[1]))
            log_within = np.logaddexp(
                np.log(self.weight) - rates[0], np.log1p(-self.weight) - rates[1]
            )
            return -np.log(-np.where(beyond < 0.5, np.log1p(-beyond), log_within))[()]

    def from_reduced(self, w: ArrayLike) -> Any:
        """Return the value whose reduced variate is w."""
        w = read_argument(self._dims, w=w)
        w = np.broadcast_to(w, np.broadcast_shapes(np.shape(w), self._size))

        def of_components(w: FloatArray) -> list[FloatArray]:
            return [self._sign * part.from_reduced(w) for part in (self.first, self.second)]

        low, high = np.minimum(*of_components(w)), np.maximum(*of_components(w))
        if self.weight is None:
            low, high = high, np.maximum(*of_components(w + np.log(2)))
        # At an endpoint of the support the answer is an end of the bracket.
        low, high = np.where(w == np.inf, high, low), np.where(w == -np.inf, low, high)
        for _ in range(_MAX_BISECTIONS):
            middle = low / 2 + high / 2
            if not np.any((low < middle) & (middle < high)):
                break
            short = self.reduced(self._sign * middle) < w
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (self._sign * middle)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density, which is −inf outside the support."""
        with np.errstate(invalid="ignore"):
            return np.logaddexp(*self._log_parts(x))

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density."""
        return np.exp(self.logpdf(x))

    def second_probability(self, x: ArrayLike) -> Any:
        """Return the probability that an observed x came from the second component."""
        with np.errstate(invalid="ignore"):
            return np.exp(self._log_parts(x)[1] - self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        return self._gumbel.cdf(self._sign * self.reduced(x))

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x), accurately however small."""
        return self._gumbel.sf(self._sign * self.reduced(x))

    def logcdf(self, x: ArrayLike) -> Any:
        """Return log P(X ≤ x)."""
        return self._gumbel.logcdf(self._sign * self.reduced(x))

    def logsf(self, x: ArrayLike) -> Any:
        """Return log P(X > x)."""
        return self._gumbel.logsf(self._sign * self.reduced(x))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value with probability q below it."""
        return self.from_reduced(self._sign * self._gumbel.ppf(read_argument(self._dims, q=q)))

    def isf(self, q: ArrayLike) -> Any:
        """Return the value with probability q above it, accurately however small q is."""
        return self.from_reduced(self._sign * self._gumbel.isf(read_argument(self._dims, q=q)))

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomStateLike = None
    ) -> Any:
        """Draw values; ``size`` is the shape of the result, by default that of the parameters."""
        rng, size = as_generator(random_state), self._size if size is None else size
        first, second = self.first.rvs(size, rng), self.second.rvs(size, rng)
        if self.weight is None:
            return np.where(self._sign * first > self._sign * second, first, second)[()]
        weight = np.nan_to_num(self.weight, nan=0.5)  # in a masked cell both draws are NaN
        return np.where(rng.binomial(1, weight, size), first, second)[()]

    def mean(self) -> Any:
        """Return the mean, which is infinite for a heavy enough tail."""
        centre = self.median()
        return centre + self._moment(1, centre)

    def var(self) -> Any:
        """Return the variance, which is infinite for a heavy enough tail."""
        centre = self.median()
        square = self._moment(2, centre)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(square), np.inf, square - self._moment(1, centre) ** 2)[()]

    def std(self) -> Any:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def support(self) -> tuple[Any, Any]:
        """Return the lower and the upper endpoint."""
        return self.ppf(0.0), self.ppf(1.0)

    def _mix(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return self.weight * first + (1 - self.weight) * second

    def _log_parts(self, x: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return the logs of the two terms of the density, one for each cause."""
        x = read_argument(self._dims, x=x)
        if self.weight is None:
            with np.errstate(over="ignore"):
                factors = -np.exp(-self.second.reduced(x)), -np.exp(-self.first.reduced(x))
        else:
            factors = np.log(self.weight), np.log1p(-self.weight)
        return self.first.logpdf(x) + factors[0], self.second.logpdf(x) + factors[1]

    def _moment(self, order: int, centre: FloatArray) -> FloatArray:
        """Return the first or second moment about a centre."""
        parts = self.first, self.second
        own = [
            (part.mean() - centre) ** order + (part.var() if order == 2 else 0) for part in parts
        ]
        if self.weight is None:
            unit = np.maximum(self.first.scale, self.second.scale)
            finite = np.isfinite(own[0] + own[1])

            def less_extreme(w: float) -> FloatArray:
                total = np.zeros(self._size)
                for part, other in (parts, parts[::-1]):
                    x = part.from_reduced(w)
                    total += ((x - centre) / unit) ** order * -np.expm1(-np.exp(-other.reduced(x)))
                return np.where(finite, total, 0.0) * np.exp(-w - np.exp(-w))

            # The larger and the smaller add up to the two components, and only the smaller,
            # whose tail is light, needs quadrature.
            with np.errstate(all="ignore"):
                smaller = quad_vec(less_extreme, -5, 60, epsrel=1e-10, points=(0, 5), limit=200)[0]
            return own[0] + own[1] - smaller * unit**order
        return self._mix(*own)


def _arranged_law(law: GEV, dims: Dims | None) -> GEV:
    """Return a component with its axes in the order of ``dims``."""
    if not law._dims:
        return law
    loc, scale, shape = (
        arranged(part, law._dims, dims) for part in (law.loc, law.scale, law.shape)
    )
    return law._replace(loc=loc, scale=scale, shape=shape)._along(dims)
