"""The return period of a value, and the ratio of its probabilities at two sets of covariates.

Beyond the endpoint a value has no chance, so these can be infinite over a whole region of θ. Each
comes with smooth guides, by which a profile finds out whether it reaches such a region, or the way
out of one.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import shape_derivatives, to_reduced
from skextremes.inference.quantities import Composite, Levels, Quantity
from skextremes.inference.quotients import Endpoints
from skextremes.inference.taylor import Order, Taylor

# Under this reduced variate a value is exceeded in all but two blocks in a billion: in every one.
_CERTAIN = -3.0


@dataclass(frozen=True)
class PeriodScale(Quantity):
    """Targets that are reduced variates, and are reported as periods.

    ``unit`` is the length of a block in years or, if ``is_excesses``, of an observation.
    """

    is_excesses: bool

    @np.errstate(all="ignore")
    def to_data(self, values: FloatArray) -> FloatArray:
        """Return the periods of the reduced variates."""
        count = np.exp(-values)
        return self.unit / (np.minimum(count, 1.0) if self.is_excesses else -np.expm1(-count))


@dataclass(frozen=True)
class Periods(PeriodScale, Composite):
    """The reduced variates, less log ζ, of the values that are the reference of ``ends``."""

    ends: Endpoints

    @classmethod
    def of(
        cls, at: Levels, theta: FloatArray, values: FloatArray, length: float, is_excesses: bool
    ) -> Self:
        """Return the periods of values in the data's units, at the parameters of some levels."""
        ends, ones = Endpoints.of(at, theta, (values - at.origin) / at.unit), np.ones(len(at))
        return cls(0 * ones, length * ones, is_excesses, ends)

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the reduced variates."""
        loc, log_scale, shape, log_rate = self.ends.at.expansions(theta, order)
        z = (-loc + self.ends.reference) * (-log_scale).exp()
        product, w = shape.value * z.value, to_reduced(z.value, shape.value)
        by_z = 1 / (1 + product)
        ratio = z.value * by_z
        _, by_shape, by_shape_shape = shape_derivatives(
            z.value, shape.value, np.log1p(product), ratio
        )
        slopes = by_z, by_shape, -shape.value * by_z * by_z, -ratio * by_z, by_shape_shape
        live = np.where(w < _CERTAIN, 0.0, slopes)
        value = np.where(w < _CERTAIN, -np.inf, w)
        return z.combine(shape, value, (live[0], live[1]), (live[2], live[3], live[4])) - log_rate

    def log_chance(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the log of the chance that one block, or one observation, exceeds the value."""
        w = self.expand(theta, order)
        if self.is_excesses:
            return -w
        count = np.exp(-w.value.clip(-6.0, 40.0))
        hazard = count / np.expm1(count)
        value = np.where(w.value > 40, -w.value, np.log(-np.expm1(-count)))
        return w.apply(value, -hazard, hazard * (1 - count - hazard))

    def guide(self, sides: FloatArray) -> Quantity:
        """Return where the value is always exceeded (−1), never (+1), or sometimes (0)."""
        certain = replace(self.ends.at, reduced=np.full(len(self), _CERTAIN))
        uncertain = _Above(
            self.origin, self.unit, certain, self.ends, np.where(sides < 0, -1.0, 1.0)
        )
        return _Both(self.origin, self.unit, self.possible(sides > 0), uncertain)

    def possible(self, negated: NDArray[np.bool_]) -> Composite:
        """Return something that is positive where the value can be exceeded, or its negative."""
        return _Possible(self.origin, self.unit, self.ends, np.where(negated, -1.0, 1.0))


@dataclass(frozen=True)
class ProbabilityRatios(Composite):
    """The logs of the chance of exceeding a value ``now``, over that chance ``before``."""

    now: Periods
    before: Periods

    @classmethod
    def of(cls, now: Periods, before: Periods) -> Self:
        """Return the ratios."""
        return cls(np.zeros(len(now)), np.ones(len(now)), now, before)

    @np.errstate(over="ignore")
    def to_data(self, values: FloatArray) -> FloatArray:
        """Return the ratios."""
        return np.exp(values)

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the log ratios; NaN where the value has no chance at either row."""
        return self.now.log_chance(theta, order) - self.before.log_chance(theta, order)

    def guide(self, sides: FloatArray) -> Quantity:
        """Return where the value is possible only now (+1), only before (−1), or at both (0)."""
        now, before = self.now.possible(sides < 0), self.before.possible(sides > 0)
        return _Both(self.origin, self.unit, now, before)


@dataclass(frozen=True)
class _Possible(Composite):
    """``sign`` times something that is positive if the endpoint lies beyond the reference."""

    ends: Endpoints
    sign: FloatArray

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        return (self.ends.expand(theta, order) + np.pi / 2) * self.sign


@dataclass(frozen=True)
class _Above(Composite):
    """``sign`` times how many scales the reference of ``ends`` lies above some levels."""

    levels: Levels
    ends: Endpoints
    sign: FloatArray

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        level = self.levels.expand(theta, order)
        return (-level + self.ends.reference) * (self.sign / self.ends.spread)


@dataclass(frozen=True)
class _Both(Composite):
    """a + b − √(a² + b²), which is positive exactly if a and b are."""

    first: Composite
    second: Composite

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        a, b = self.first.expand(theta, order), self.second.expand(theta, order)
        square = a * a + b * b
        root = np.sqrt(square.value)
        return a + b - square.apply(root, 0.5 / root, -0.25 / root**3)
