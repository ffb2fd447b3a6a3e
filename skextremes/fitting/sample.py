"""A batch of series with the structure of their model: what every fitting method is given.

Values are standardised, and minima are negated, so that everything here is about an upper tail.
The coefficients θ of a series are those of μ, then of log σ, then of ξ, and then of any
scaling.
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


class Factors(NamedTuple):
    """A design's ``matrix`` as a sparse matrix times a small dense ``mixture``."""

    matrix: FloatArray
    sparse: Any
    mixture: FloatArray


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
    factors
        A quicker form of the matrix, for many categories. It lapses if the matrix is replaced.
    """

    size: int = 1
    matrix: FloatArray | None = None
    offset: FloatArray | None = None
    intercept: bool = True
    factors: Factors | None = None

    @property
    def live_factors(self) -> Factors | None:
        """The factors, if they are still those of the matrix."""
        return self.factors if self.factors and self.factors.matrix is self.matrix else None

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

    def by_row(self, terms: FloatArray) -> FloatArray:
        """Return `total` before its sum over the rows, shaped (batch, rows, size)."""
        return terms[..., None] * (np.ones(self.size) if self.matrix is None else self.matrix)

    def cross(self, terms: FloatArray, other: "Predictor") -> FloatArray:
        """Sum terms against each product of two columns: the chain rule for a Hessian."""
        if self.matrix is None:
            return other.total(terms)[:, None, :][:, : self.size]
        if other.matrix is None:
            return self.total(terms)[:, :, None][:, :, : other.size]
        if (left := self.live_factors) and (right := other.live_factors):
            inner = [(left.sparse.T * row @ right.sparse).toarray() for row in terms]
            return left.mixture.T @ np.array(inner) @ right.mixture
        if self.size > other.size:  # weigh the narrower
            return other.cross(terms, self).mT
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
        if self.matrix is None:
            return self
        matrix, factors = _take_rows(self.matrix, rows), self.live_factors
        if factors is None or np.ndim(rows) == 2:
            return self._replace(matrix=matrix, factors=None)
        factors = factors._replace(matrix=matrix, sparse=factors.sparse[rows])
        return self._replace(matrix=matrix, factors=factors)


def _take_rows(array: Any, rows: Any) -> Any:
    if not isinstance(array, np.ndarray):
        return array
    return array[0][rows] if np.ndim(rows) == 2 else array[:, rows]


def _times(weight: Weights, factor: FloatArray) -> Weights:
    """Multiply a weight, but let the number 0 go on saying that its term is absent."""
    return weight * factor if isinstance(weight, np.ndarray) or weight else weight


CONSTANT = Predictor()


class Bounds(NamedTuple):
    """The ends of the values that are known only within an interval, and the weight of that term.

    The arrays are shaped (1 or batch, rows). The values are block maxima, or else exceedances.
    """

    weight: FloatArray
    lower: FloatArray
    upper: FloatArray
    of_maxima: bool

    def take(self, series: Any) -> "Bounds":
        """Return the bounds of some of the series."""
        return Bounds._make([take_series(field, series) for field in self])

    def rows(self, rows: Any) -> "Bounds":
        """Return the bounds at some rows."""
        return Bounds._make([_take_rows(field, rows) for field in self])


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
    bounds
        None, or the intervals of the values that are not exact. y then lies within them.
    log_coverage
        None, or log c for each block, whose maximum then follows Gᶜ.
    scaling
        None, or the predictor of the log of a factor on both μ and σ. It has no intercept.
    zero
        Where the data's zero stands among the values: the point that a scaling leaves in place.

    A weight is a number, or an array shaped (1 or batch, rows).
    """

    y: FloatArray
    loc: Predictor = CONSTANT
    scale: Predictor = CONSTANT
    shape: Predictor = CONSTANT
    intensity: Weights = 1.0
    exposure: Weights = 1.0
    survival: Weights = 0.0
    bounds: Bounds | None = None
    log_coverage: FloatArray | None = None
    scaling: Predictor | None = None
    zero: float = 0.0

    @property
    def predictors(self) -> tuple[Predictor, Predictor, Predictor]:
        """The predictors of μ, log σ and ξ."""
        return self.loc, self.scale, self.shape

    @property
    def linear_parts(self) -> tuple[Predictor, ...]:
        """The `predictors` and any scaling, in the order of θ."""
        return self.predictors if self.scaling is None else (*self.predictors, self.scaling)

    @property
    def weights(self) -> tuple[Weights, Weights, Weights]:
        """The weights of intensity, exposure and survival."""
        return self.intensity, self.exposure, self.survival

    @property
    def observed(self) -> Weights:
        """The weight of the values that were seen, exactly or within bounds."""
        return self.intensity if self.bounds is None else self.intensity + self.bounds.weight

    @property
    def slices(self) -> tuple[slice, slice, slice]:
        """Where each predictor's coefficients stand in θ."""
        first, second = self.loc.size, self.loc.size + self.scale.size
        return slice(0, first), slice(first, second), slice(second, second + self.shape.size)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        size = self.loc.size + self.scale.size + self.shape.size
        return size if self.scaling is None else size + self.scaling.size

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
        first, second, third = self.slices
        loc, log_scale = self.loc.evaluate(theta[:, first]), self.scale.evaluate(theta[:, second])
        if self.scaling is not None:
            log_factor = self.log_factor(theta)
            loc = self.zero + (loc - self.zero) * np.exp(log_factor)
            log_scale = log_scale + log_factor
        return loc, log_scale, self.shape.evaluate(theta[:, third])

    def log_factor(self, theta: FloatArray) -> FloatArray:
        """Return the log of the scaling at each row."""
        assert self.scaling is not None
        return self.scaling.evaluate(theta[:, -self.scaling.size :]).clip(-300, 300)

    def take(self, series: Any) -> Self:
        """Return some of the series."""
        return type(self)._make(
            [f.take(series) if isinstance(f, _PARTS) else take_series(f, series) for f in self]
        )

    def rows(self, rows: Any) -> Self:
        """Return some rows; a 2-D index makes a batch of resamples from one series."""
        return type(self)._make(
            [f.rows(rows) if isinstance(f, _PARTS) else _take_rows(f, rows) for f in self]
        )

    def weighted(self, factor: FloatArray) -> Self:
        """Return the sample with each row counted ``factor`` times, shaped (1 or batch, rows)."""
        return self._replace(
            y=self.y + np.zeros(factor.shape),
            intensity=_times(self.intensity, factor),
            exposure=_times(self.exposure, factor),
            survival=_times(self.survival, factor),
            bounds=self.bounds and self.bounds._replace(weight=self.bounds.weight * factor),
        )

    def within(self, lower: FloatArray, upper: FloatArray, of_maxima: bool) -> Self:
        """Return an unweighted sample with the rows where ``lower < upper`` known only so far."""
        is_inexact = 1.0 * (lower < upper)
        exact = self._replace(bounds=None).weighted(1 - is_inexact)
        return exact._replace(bounds=Bounds(is_inexact, lower, upper, of_maxima))


_PARTS = (Predictor, Bounds)
