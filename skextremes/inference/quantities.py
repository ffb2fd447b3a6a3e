"""Smooth functions of the coefficients, about which intervals are wanted."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, from_reduced_derivatives


@dataclass(frozen=True)
class Quantity(ABC):
    """Several targets at once; every field has one entry for each.

    θ is shaped (..., 1 or targets, size). Values stay standardised, and so keep their digits,
    until `to_data` gives ``origin + unit * value``. The unit is negative for minima.
    """

    origin: FloatArray
    unit: FloatArray

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, targets: Any) -> Self:
        """Return some of the targets."""
        return replace(self, **{f.name: getattr(self, f.name)[targets] for f in fields(self)})

    def to_data(self, values: FloatArray) -> FloatArray:
        """Return standardised values in the data's units."""
        return self.origin + self.unit * values

    @abstractmethod
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the targets, shaped (..., targets)."""

    @abstractmethod
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the targets with their gradients and Hessians in θ."""

    def gradient(self, theta: FloatArray) -> FloatArray:
        """Return the gradients alone."""
        return self.derivatives(theta)[1]


@dataclass(frozen=True)
class Coefficients(Quantity):
    """Linear combinations ``rows @ θ``, exponentiated where ``logged``."""

    rows: FloatArray
    logged: Any

    @np.errstate(over="ignore")
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the coefficients."""
        linear: FloatArray = np.vecdot(self.rows, theta)
        return np.where(self.logged, np.exp(linear), linear)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the coefficients with their gradients and Hessians."""
        gradient, logged_rows = self.gradient(theta), self.logged[:, None] * self.rows
        return self.value(theta), gradient, gradient[..., None] * logged_rows[:, None, :]

    def gradient(self, theta: FloatArray) -> FloatArray:
        """Return the gradients alone."""
        return np.where(self.logged, self.value(theta), 1.0)[..., None] * self.rows


@dataclass(frozen=True)
class Levels(Quantity):
    """The values μ + σ(exp(ξw) − 1)/ξ at w = ``reduced`` + log ζ.

    μ, log σ, ξ and logit ζ are ``basis @ θ + offset``, with ``basis`` shaped (targets, 4, size).
    ζ is the chance of an exceedance; block models have a logit of +inf.
    """

    basis: FloatArray
    offset: FloatArray
    reduced: FloatArray

    def parameters(self, theta: FloatArray) -> FloatArray:
        """Return μ, log σ, ξ and logit ζ along the first axis."""
        return np.moveaxis(np.vecdot(self.basis, theta[..., None, :]) + self.offset, -1, 0)

    @np.errstate(all="ignore")
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the levels."""
        loc, log_scale, shape, logit = self.parameters(theta)
        w = self.reduced + special.log_expit(logit)
        return loc + np.exp(log_scale) * from_reduced(w, shape)

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the levels with their gradients and Hessians."""
        loc, log_scale, shape, logit = self.parameters(theta)
        w, w_logit = self.reduced + special.log_expit(logit), special.expit(-logit)
        scale = np.exp(log_scale)
        rise, by_shape, by_shape_shape = (scale * d for d in from_reduced_derivatives(w, shape))
        by_logit = scale * np.exp(shape * w) * w_logit
        by_logit_logit = by_logit * (shape * w_logit + w_logit - 1)
        zero = np.zeros_like(rise)
        first = np.array([zero + 1, rise, by_shape, by_logit])
        second = np.array(
            [
                [zero, zero, zero, zero],
                [zero, rise, by_shape, by_logit],
                [zero, by_shape, by_shape_shape, w * by_logit],
                [zero, by_logit, w * by_logit, by_logit_logit],
            ]
        )
        gradient = np.einsum("j...,...jp->...p", first, self.basis)
        hessian = self.basis.mT @ np.moveaxis(second, (0, 1), (-2, -1)) @ self.basis
        return loc + rise, gradient, hessian
