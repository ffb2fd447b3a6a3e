"""Functions of θ that carry their first two derivatives through arithmetic."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from skextremes.arguments import FloatArray

Order: TypeAlias = Literal[0, 1, 2]  # how many derivatives are wanted


@dataclass(frozen=True)
class Taylor:
    """A value shaped (...), its gradient (..., size) and its Hessian (..., size, size).

    The three need only broadcast. Only what is wanted is worked out: below the second order the
    Hessian is None, and below the first the size is 0.
    """

    value: FloatArray
    gradient: FloatArray
    hessian: FloatArray | None = None

    @classmethod
    def linear(cls, rows: FloatArray, theta: FloatArray, order: Order) -> Self:
        """Return ``rows @ θ``."""
        hessian = np.zeros((1, 1)) if order == 2 else None
        return cls(np.vecdot(rows, theta), rows if order else rows[:, :0], hessian)

    @classmethod
    def plain(cls, value: FloatArray) -> Self:
        """Return a value whose derivatives are not wanted."""
        return cls(value, np.zeros(0))

    @property
    def order(self) -> Order:
        """How many derivatives it carries."""
        if self.hessian is not None:
            return 2
        return 1 if self.gradient.shape[-1] else 0

    def apply(self, value: FloatArray, slope: FloatArray, bend: FloatArray) -> "Taylor":
        """Return f(self), given f, f′ and f″ at the value."""
        gradient = slope[..., None] * self.gradient
        if self.hessian is None:
            return Taylor(value, gradient)
        hessian = _scale(slope, self.hessian) + _scale(bend, _outer(self, self))
        return Taylor(value, gradient, hessian)

    def combine(
        self,
        other: "Taylor",
        value: FloatArray,
        slopes: tuple[FloatArray, FloatArray],
        bends: tuple[FloatArray, FloatArray, FloatArray],
    ) -> "Taylor":
        """Return f(self, other), given f, its two slopes, and f₁₁, f₁₂ and f₂₂."""
        both = self.apply(value, slopes[0], bends[0]) + other.apply(
            0 * slopes[1], slopes[1], bends[2]
        )
        if both.hessian is None:
            return Taylor(value, both.gradient)
        cross = _scale(bends[1], _outer(self, other))
        return Taylor(value, both.gradient, both.hessian + cross + cross.mT)

    def exp(self) -> "Taylor":
        """Return the exponential."""
        value = np.exp(self.value)
        return self.apply(value, value, value)

    def whole_gradient(self) -> FloatArray:
        """Return the gradient in its full shape."""
        return self.gradient + np.zeros((*self.value.shape, 1))

    def parts(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the value, the gradient and the Hessian, each in its full shape."""
        assert self.hessian is not None
        gradient = self.whole_gradient()
        return self.value, gradient, self.hessian + np.zeros((*gradient.shape, gradient.shape[-1]))

    def __add__(self, other: "Taylor | FloatArray | float") -> "Taylor":
        if not isinstance(other, Taylor):
            return Taylor(self.value + other, self.gradient, self.hessian)
        value, gradient = self.value + other.value, self.gradient + other.gradient
        if self.hessian is None or other.hessian is None:
            return Taylor(value, gradient)
        return Taylor(value, gradient, self.hessian + other.hessian)

    def __neg__(self) -> "Taylor":
        return Taylor(-self.value, -self.gradient, None if self.hessian is None else -self.hessian)

    def __sub__(self, other: "Taylor | FloatArray | float") -> "Taylor":
        return self + -other

    def __mul__(self, other: "Taylor | FloatArray") -> "Taylor":
        if not isinstance(other, Taylor):
            return self.apply(self.value * other, other, np.zeros(1))
        bends = np.zeros(1), np.ones(1), np.zeros(1)
        return self.combine(other, self.value * other.value, (other.value, self.value), bends)


def _outer(first: Taylor, second: Taylor) -> FloatArray:
    return first.gradient[..., :, None] * second.gradient[..., None, :]


def _scale(factor: FloatArray, matrix: FloatArray) -> FloatArray:
    return factor[..., None, None] * matrix
