"""The bounded score ψ = W (s − a) of the OBRE, at the data and under the model.

Scores are those of a row's own μ, log σ and ξ at σ = 1, for whichever are free. The weight is
W = min(1, c/‖s − a‖), in a metric that belongs to the row. Callers silence NumPy.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, shape_derivatives

# Quadrature points held at once: few enough to stay in the processor's cache.
_POINTS_PER_BLOCK = 40_000


class Expectations(NamedTuple):
    """For each row, E[sW]/E[W], and the expectations of (s − a)(s − a)′ times W and times W²."""

    centre: FloatArray
    first: FloatArray
    second: FloatArray


class BoundedScore(NamedTuple):
    """The bound c, the family, the free ones among μ, log σ and ξ, and the size of the quadrature.

    ``centre`` (a) is shaped (batch, rows or 1, free), and ``metric`` has one more axis of the last.
    """

    c: float
    excesses: bool
    free: list[int]
    n_nodes: int

    def scores(self, w: FloatArray, shape: FloatArray) -> list[FloatArray]:
        """Return the free scores at the reduced variates w.

        Far out, where only their direction matters, they stop growing. A value beyond an endpoint
        so gets the direction of one just inside it.
        """
        reach = 100 / np.maximum(np.abs(shape), 1e-4)
        w = np.minimum(np.maximum(w, -np.minimum(reach, 40.0)), reach)
        log_base = shape * w
        base, z = np.exp(log_base), from_reduced(w, shape)
        ratio = z / base
        pull = 1 + shape - (0.0 if self.excesses else np.exp(-w))
        w_shape = shape_derivatives(z, shape, log_base, ratio)[1]
        scores = pull / base, pull * ratio - 1, -w - pull * w_shape
        return [scores[k] for k in self.free]

    def at_data(
        self, w: FloatArray, shape: FloatArray, centre: FloatArray, metric: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return s − a and W at the reduced variates w."""
        centred = np.stack(self.scores(w, shape), axis=-1) - centre
        squares = np.einsum("...k,...kl,...l->...", centred, metric, centred)
        return centred, self._weights(squares)

    def expectations(
        self, shape: FloatArray, centre: FloatArray, metric: FloatArray
    ) -> Expectations:
        """Integrate over each row's distribution; ``shape`` is shaped (batch, rows or 1)."""
        batch, rows, size = centre.shape
        # With v = (1, s), the squared norm and every moment are linear in the products of v's
        # entries. Rows of one shape share those products, so the work is matrix multiplication.
        left, right = np.triu_indices(size + 1)
        to_centred = np.zeros((batch, rows, size, size + 1))
        to_centred[..., 0], to_centred[..., 1:] = -centre, np.eye(size)
        form = (to_centred.mT @ metric @ to_centred)[..., left, right] * (1 + (left != right))
        sums = self._integrate(shape.reshape(-1, 1), form.reshape(shape.size, -1, len(left)))
        raw = np.empty((2, batch, rows, size + 1, size + 1))
        raw[..., left, right] = raw[..., right, left] = sums.reshape(2, batch, rows, -1)
        first, second = to_centred @ raw @ to_centred.mT
        return Expectations(raw[0, ..., 0, 1:] / raw[0, ..., 0, :1], first, second)

    def _integrate(self, shape: FloatArray, form: FloatArray) -> FloatArray:
        """Return E[products × W] and E[products × W²] for forms shaped (shapes, rows, products)."""
        nodes, mass = quadrature(self.n_nodes, self.excesses)
        sums, most_rows = np.empty((2, *form.shape)), _POINTS_PER_BLOCK // self.n_nodes
        most_shapes = max(most_rows // max(form.shape[1], 4), 1)
        for first in range(0, len(shape), most_shapes):
            some = slice(first, first + most_shapes)
            scores = self.scores(nodes, shape[some])
            v = [np.ones_like(scores[0]), *scores]
            products = np.stack([a * b for k, a in enumerate(v) for b in v[k:]], axis=1)
            weighted = (products * mass).mT
            for row in range(0, form.shape[1], most_rows):
                rows = slice(row, row + most_rows)
                weights = self._weights(form[some, rows] @ products)
                sums[0, some, rows] = weights @ weighted
                weights *= weights
                sums[1, some, rows] = weights @ weighted
        return sums

    def _weights(self, squares: FloatArray) -> FloatArray:
        """Turn squared norms into weights, in place."""
        bound = min(self.c, 1e100)
        np.sqrt(np.maximum(squares, bound**2, out=squares), out=squares)
        return np.divide(bound, squares, out=squares)


@cache
def quadrature(n_nodes: int, excesses: bool) -> tuple[FloatArray, FloatArray]:
    """Return reduced variates and their probabilities, reaching 10⁻¹⁵ into each tail or further.

    This is the trapezoid rule after a change of variable. It is exact to rounding where W = 1, and
    its nodes are closest where W has its kinks.
    """
    u = np.linspace(-1.08, 4.0, n_nodes)
    gumbel = 2 * np.sinh(u) - 1
    count = np.exp(-gumbel)
    mass = np.cosh(u) * count * np.exp(-count)
    return -np.log(-np.expm1(-count)) if excesses else gumbel, mass / mass.sum()
