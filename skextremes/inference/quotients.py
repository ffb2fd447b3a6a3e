"""The endpoint and the expected shortfall, which become infinite at a certain shape.

Each is a quotient N/D of smooth functions of θ, and is infinite where D ≤ 0. The angle of the point
(N, −D) rises with the quotient and passes smoothly through that boundary. So every interval method
works on the angle, and an angle of 0 or more is reported as infinite.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced_derivatives
from skextremes.inference.quantities import Composite, Levels
from skextremes.inference.taylor import Order, Taylor

_ORDERS = np.arange(1.0, 18)


@dataclass(frozen=True)
class Quotients(Composite):
    """Standardised values ``reference`` + ``spread`` × N/D, at the parameters of some levels."""

    at: Levels
    reference: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, at: Levels, theta: FloatArray, reference: FloatArray | None = None) -> Self:
        """Return them measured in the scale at θ, and by default from its location."""
        loc, log_scale = at.parameters(theta)[:2]
        return cls(
            at.origin, at.unit, at, loc if reference is None else reference, np.exp(log_scale)
        )

    @np.errstate(all="ignore")
    def to_data(self, values: FloatArray) -> FloatArray:
        """Return the quotients that have these angles, in the data's units."""
        quotient = np.where(values >= 0, np.inf, -1 / np.tan(values))
        quotient = np.where(values <= -np.pi, -np.inf, quotient)
        return super().to_data(self.reference + self.spread * quotient)

    @abstractmethod
    def _rise(self, shape: Taylor, log_rate: Taylor) -> tuple[Taylor, Taylor]:
        """Return the numerator and the denominator at a location of 0 and a scale of 1."""

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the angles."""
        loc, log_scale, shape, log_rate = self.at.expansions(theta, order)
        rise, below = self._rise(shape, log_rate)
        above = (log_scale.exp() * rise + below * (loc - self.reference)) * (1 / self.spread)
        n, d = above.value, below.value
        x, y = n / (n * n + d * d), d / (n * n + d * d)
        bends = -2 * x * y, x * x - y * y, 2 * x * y
        return above.combine(below, np.arctan2(-d, n), (y, -x), bends)


@dataclass(frozen=True)
class Endpoints(Quotients):
    """The values μ − σ/ξ, which are infinite unless ξ < 0."""

    def _rise(self, shape: Taylor, log_rate: Taylor) -> tuple[Taylor, Taylor]:
        return shape * np.zeros(1) + 1.0, -shape


@dataclass(frozen=True)
class Shortfalls(Quotients):
    """The mean of the values beyond each level of a Pareto tail. It is infinite unless ξ < 1."""

    def _rise(self, shape: Taylor, log_rate: Taylor) -> tuple[Taylor, Taylor]:
        return self._level(shape, log_rate) + 1.0, -shape + 1.0

    def _level(self, shape: Taylor, log_rate: Taylor) -> Taylor:
        w = log_rate + self.at.reduced
        z, by_shape, by_shape_shape = from_reduced_derivatives(w.value, shape.value)
        by_w = np.exp(shape.value * w.value)
        bends = shape.value * by_w, w.value * by_w, by_shape_shape
        return w.combine(shape, z, (by_w, by_shape), bends)


@dataclass(frozen=True)
class MaximumShortfalls(Shortfalls):
    """The same for a GEV, at levels above its median.

    With t = exp(−w), the mean of z beyond a level is the sum over k ≥ 0 of
    (−t)ᵏ/(k + 1)! × ((k + 1)z + 1)/(k + 1 − ξ), times t/(1 − exp(−t)). Unlike the form with the
    incomplete gamma function, it has simple derivatives and no cancellation at ξ = 0.
    """

    def _rise(self, shape: Taylor, log_rate: Taylor) -> tuple[Taylor, Taylor]:
        t, level = np.exp(-self.at.reduced), self._level(shape, log_rate)
        terms = (-t[:, None]) ** _ORDERS / special.factorial(_ORDERS + 1)
        # The later terms have poles from ξ = 2, where the mean is infinite whatever they say.
        inverse = 1 / (_ORDERS + 1 - np.minimum(shape.value, 1.5)[..., None])
        ratios = 1 - _ORDERS * inverse, -_ORDERS * inverse**2, -2 * _ORDERS * inverse**3
        slope, constant = (
            shape.apply(*(np.vecdot(ratio, weights) for ratio in ratios)) + 1.0
            for weights in (terms * (_ORDERS + 1), terms)
        )
        return (level * slope + constant) * (1 / special.exprel(-t)), -shape + 1.0
