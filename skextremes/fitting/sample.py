"""A batch of series with the structure of their model: what every fitting method is given.

Values are standardised, and minima are negated, so that everything here is about an upper tail.
The coefficients θ of a series are those of μ, then of log σ, then of ξ.
"""

from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from skextremes.arguments import FloatArray

Weights: TypeAlias = float | FloatArray


def take_series(array: Any, series: Any) -> Any:
    """Select along the batch axis, unless all the series share the array."""
    return array[series] if isinstance(array, np.ndarray) and len(array) > 1 else array


def slices(count: int, length: int) -> list[slice]:
    """Cut ``range(count)`` into even pieces of at most ``length``, and of at least one."""
    pieces = -(-count // max(length, 1))
    return [slice(count * k // pieces, count * (k + 1) // pieces) for k in range(pieces)]


class Predictor(NamedTuple):
    """One parameter as a linear function of its coefficients: offset + matrix @ coefficients.

    Attributes
    ----------
    size
        The number of coefficients; 0 if the parameter is fixed at the offset.
    matrix
        None for a constant, else shaped (1 or batch, rows, size). The columns of a design that was
        not resampled are orthogonal with mean square 1.
    offset
        None, or shaped (1 or batch, 1).
    intercept
        Whether the first column is all ones.
    """

    size: int = 1
    matrix: FloatArray | None = None
    offset: FloatArray | None = None
    intercept: bool = True

    @classmethod
    def fixed(cls, value: float | FloatArray) -> Self:
        """Return a parameter held at one value, or at one value for each series."""
        return cls(0, None, np.asarray(value, dtype=float).reshape(-1, 1), False)

    def evaluate(self, coefficients: FloatArray) -> FloatArray:
        """Return the parameter, shaped (batch, rows), or (batch, 1) if it is constant."""
        if self.matrix is None:
            values = coefficients if self.size else np.zeros((len(coefficients), 1))
        elif len(self.matrix) == 1:
            values = coefficients @ self.matrix[0].T
        else:
            values = (self.matrix @ coefficients[:, :, None])[:, :, 0]
        return values if self.offset is None else values + self.offset

    def total(self, terms: FloatArray) -> FloatArray:
        """Sum terms (batch, rows) against each column: the chain rule for a gradient."""
        if self.matrix is None:
            return terms.sum(axis=1, keepdims=True)[:, : self.size]
        if len(self.matrix) == 1:
            return terms @ self.matrix[0]
        return (terms[:, None, :] @ self.matrix)[:, 0]

    def cross(self, terms: FloatArray, other: "Predictor") -> FloatArray:
        """Sum terms against each product of two columns: the chain rule for a Hessian."""
        if self.matrix is None:
            return other.total(terms)[:, None, :][:, : self.size]
        if other.matrix is None:
            return self.total(terms)[:, :, None][:, :, : other.size]
        return (self.matrix.mT * terms[:, None, :]) @ other.matrix

    def project(self, values: FloatArray, weights: Weights = 1.0) -> FloatArray:
        """Return the least-squares coefficients for values shaped (batch, rows or 1)."""
        if self.offset is not None:
            values = values - self.offset
        if self.matrix is None and values.shape[1] == 1:
            return values[:, : self.size]
        rows = values.shape[1] if self.matrix is None else self.matrix.shape[1]
        weights = weights * np.ones((1, rows))
        inverse = np.linalg.pinv(self.cross(weights, self), hermitian=True)
        return (inverse @ self.total(weights * values)[:, :, None])[:, :, 0]

    def take(self, series: Any) -> Self:
        """Return the predictor of some of the series."""
        if self.matrix is None and self.offset is None:
            return self
        return self._replace(
            matrix=take_series(self.matrix, series), offset=take_series(self.offset, series)
        )

    def rows(self, rows: Any) -> Self:
        """Return the predictor at some rows; a 2-D index makes a batch from one series."""
        return self if self.matrix is None else self._replace(matrix=_take_rows(self.matrix, rows))


def _take_rows(array: Any, rows: Any) -> Any:
    if not isinstance(array, np.ndarray):
        return array
    return array[0][rows] if np.ndim(rows) == 2 else array[:, rows]


CONSTANT = Predictor()


class Sample(NamedTuple):
    """Values, the predictors of μ, log σ and ξ, and the weight of each term of the likelihood.

    Attributes
    ----------
    y
        Finite values shaped (1 or batch, rows). Padding has zero weight on every term.
    intensity
        The weight of the log intensity: 1 where a value was observed.
    exposure
        The weight of the integrated intensity. It is 1 for block maxima and 0 for excesses, which
        come with their threshold subtracted and μ fixed at 0.
    survival
        The weight of log(1 − G(y)): 1 where a block maximum is right-censored.

    A weight is a number, or an array shaped (1 or batch, rows).
    """

    y: FloatArray
    loc: Predictor = CONSTANT
    scale: Predictor = CONSTANT
    shape: Predictor = CONSTANT
    intensity: Weights = 1.0
    exposure: Weights = 1.0
    survival: Weights = 0.0

    @property
    def predictors(self) -> tuple[Predictor, Predictor, Predictor]:
        """The predictors of μ, log σ and ξ."""
        return self.loc, self.scale, self.shape

    @property
    def weights(self) -> tuple[Weights, Weights, Weights]:
        """The weights of intensity, exposure and survival."""
        return self.intensity, self.exposure, self.survival

    @property
    def slices(self) -> tuple[slice, slice, slice]:
        """Where each predictor's coefficients stand in θ."""
        first, second = self.loc.size, self.loc.size + self.scale.size
        return slice(0, first), slice(first, second), slice(second, second + self.shape.size)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.loc.size + self.scale.size + self.shape.size

    @property
    def is_weighted(self) -> bool:
        """Whether the rows differ in their weights."""
        return np.ndarray in (type(self.intensity), type(self.exposure), type(self.survival))

    @property
    def is_excesses(self) -> bool:
        """Whether the values follow the GPD."""
        return not isinstance(self.exposure, np.ndarray) and self.exposure == 0

    def parameters(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return μ, log σ and ξ for θ shaped (batch, size)."""
        loc, scale, shape = self.slices
        return (
            self.loc.evaluate(theta[:, loc]),
            self.scale.evaluate(theta[:, scale]),
            self.shape.evaluate(theta[:, shape]),
        )

    def take(self, series: Any) -> "Sample":
        """Return some of the series."""
        predictors: Any = (predictor.take(series) for predictor in self.predictors)
        weights: Any = (take_series(weight, series) for weight in self.weights)
        return Sample(take_series(self.y, series), *predictors, *weights)

    def rows(self, rows: Any) -> "Sample":
        """Return some rows; a 2-D index makes a batch of resamples from one series."""
        predictors: Any = (predictor.rows(rows) for predictor in self.predictors)
        weights: Any = (_take_rows(weight, rows) for weight in self.weights)
        return Sample(_take_rows(self.y, rows), *predictors, *weights)
