"""Smooth functions of the coefficients, about which intervals are wanted."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, from_reduced_derivatives
from skextremes.inference.taylor import Order, Taylor


@dataclass(frozen=True)
class Quantity(ABC):
    """Several targets at once; every array has one entry for each.

    θ is shaped (..., 1 or targets, size). Values stay standardised, and so keep their digits,
    until `to_data` gives ``origin + unit * value``. The unit is negative for minima.
    """

    origin: FloatArray
    unit: FloatArray

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, targets: Any) -> Self:
        """Return some of the targets."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {k: v[targets] for k, v in parts.items() if isinstance(v, np.ndarray)}
        inner: dict[str, Any] = {
            k: v.take(targets) for k, v in parts.items() if isinstance(v, Quantity)
        }
        return replace(self, **arrays, **inner)

    def distinct(self) -> tuple[Self, NDArray[np.intp]]:
        """Return the targets that differ, as equal rows of X do not, and where each one went."""
        table = np.ascontiguousarray(np.hstack(self._columns()), dtype=float)
        keys = table.view(f"V{table.shape[1] * table.itemsize}").ravel()
        _, first, places = np.unique(keys, return_index=True, return_inverse=True)
        kept = np.sort(first)
        return self.take(kept), kept.searchsorted(first)[places]

    def _columns(self) -> list[FloatArray]:
        """Return all that sets one target apart from another, as tables with a row for each."""
        parts = [getattr(self, field.name) for field in fields(self)]
        own = [part.reshape(len(self), -1) for part in parts if isinstance(part, np.ndarray)]
        return own + [c for part in parts if isinstance(part, Quantity) for c in part._columns()]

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
        """Return the gradients alone. Unless θ is always short, this must build no Hessian."""
        return self.derivatives(theta)[1]

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the targets with as many derivatives as are wanted."""
        if order == 2:
            return Taylor(*self.derivatives(theta))
        value = self.value(theta)
        return Taylor(value, self.gradient(theta)) if order else Taylor.plain(value)

    def guide(self, sides: FloatArray) -> "Quantity | None":
        """Return None, unless the targets can be infinite.

        The guide is then smooth, and positive just where each target is −inf, finite or +inf, as
        its side is −1, 0 or +1.
        """
        return None


@dataclass(frozen=True)
class Composite(Quantity):
    """Targets whose derivatives follow from their formula, by the chain rule."""

    @abstractmethod
    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the targets with as many derivatives as are wanted."""

    @np.errstate(all="ignore")
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the targets."""
        return self.expand(theta, 0).value

    @np.errstate(all="ignore")
    def gradient(self, theta: FloatArray) -> FloatArray:
        """Return the gradients alone."""
        return self.expand(theta, 1).whole_gradient()

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the targets with their gradients and Hessians."""
        return self.expand(theta, 2).parts()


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

    def log_factors(self, theta: FloatArray) -> FloatArray:
        """Return the log of the factor by which a scaling multiplies each coefficient."""
        return np.zeros(len(self))


@dataclass(frozen=True)
class ScaledCoefficients(Composite, Coefficients):
    """Coefficients that, in the data's units, are multiplied by exp(``scaling @ θ``).

    A scaling is fitted about the mean of its covariates, and this moves it to their zero.
    """

    scaling: FloatArray

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the coefficients."""
        logged, zero = self.logged[:, None], -self.origin / self.unit
        linear = Taylor.linear(~logged * self.rows, theta, order) + self.logged - zero
        exponent = Taylor.linear(self.scaling + logged * self.rows, theta, order)
        return linear * exponent.exp() + zero

    def log_factors(self, theta: FloatArray) -> FloatArray:
        """Return the log of the factor by which a scaling multiplies each coefficient."""
        return np.vecdot(self.scaling, theta)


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

    def at_draws(self, draws: FloatArray) -> FloatArray:
        """Return the `parameters` at many θ, shaped (4, targets, draws)."""
        return (self.basis @ draws.T + self.offset[:, :, None]).swapaxes(0, 1)

    def expansions(self, theta: FloatArray, order: Order) -> list[Taylor]:
        """Return μ, log σ, ξ and log ζ, from which other targets are built."""
        loc, log_scale, shape, logit = (
            Taylor.linear(self.basis[:, k], theta, order) + self.offset[:, k] for k in range(4)
        )
        rest = special.expit(-logit.value)
        log_rate = logit.apply(special.log_expit(logit.value), rest, rest * (rest - 1))
        return [self._location(loc, theta), log_scale, shape, log_rate]

    def _location(self, linear: Taylor, theta: FloatArray) -> Taylor:
        return linear

    @np.errstate(all="ignore")
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the levels."""
        loc, log_scale, shape, logit = self.parameters(theta)
        w = self.reduced + special.log_expit(logit)
        return loc + np.exp(log_scale) * from_reduced(w, shape)

    @np.errstate(all="ignore")
    def gradient(self, theta: FloatArray) -> FloatArray:
        """Return the gradients alone."""
        return np.einsum("j...,...jp->...p", self._by_parameters(theta)[1], self.basis)

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the levels with their gradients and Hessians."""
        value, first, second = self._by_parameters(theta)
        gradient = np.einsum("j...,...jp->...p", first, self.basis)
        return value, gradient, self.basis.mT @ np.moveaxis(second, (0, 1), (-2, -1)) @ self.basis

    def _by_parameters(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the levels, with their derivatives in the four `parameters` along first axes."""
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
        return loc + rise, first, second


@dataclass(frozen=True)
class CurvedLevels(Levels):
    """Levels whose location is a function of its linear predictor: see `_location`."""

    @np.errstate(all="ignore")
    def parameters(self, theta: FloatArray) -> FloatArray:
        """Return μ, log σ, ξ and logit ζ along the first axis."""
        parameters = super().parameters(theta)
        parameters[0] = self._location(Taylor.plain(parameters[0]), theta).value
        return parameters

    def at_draws(self, draws: FloatArray) -> FloatArray:
        """Return the `parameters` at many θ, shaped (4, targets, draws)."""
        return self.parameters(draws[:, None]).mT

    @np.errstate(all="ignore")
    def gradient(self, theta: FloatArray) -> FloatArray:
        """Return the gradients alone."""
        return super().gradient(theta) - self.basis[:, 0] + self.expansions(theta, 1)[0].gradient

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the levels with their gradients and Hessians."""
        value, gradient, hessian = super().derivatives(theta)
        _, slope, bend = self.expansions(theta, 2)[0].parts()
        return value, gradient - self.basis[:, 0] + slope, hessian + bend


@dataclass(frozen=True)
class ScaledLevels(CurvedLevels):
    """Levels whose location is multiplied by exp(``scaling @ θ``), about the data's zero.

    The basis of log σ holds the scaling already.
    """

    scaling: FloatArray

    def _location(self, linear: Taylor, theta: FloatArray) -> Taylor:
        zero = -self.origin / self.unit
        return (linear - zero) * Taylor.linear(self.scaling, theta, linear.order).exp() + zero


@dataclass(frozen=True)
class LevelChanges(Composite):
    """The levels ``now``, less those ``before``."""

    now: Quantity
    before: Quantity

    @classmethod
    def of(cls, now: Quantity, before: Quantity) -> Self:
        """Return the changes. The origins differ if a threshold follows the covariates."""
        return cls(now.origin - before.origin, now.unit, now, before)

    def expand(self, theta: FloatArray, order: Order) -> Taylor:
        """Return the changes."""
        return self.now.expand(theta, order) - self.before.expand(theta, order)
