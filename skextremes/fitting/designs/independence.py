"""Which columns of a design add something to the earlier ones."""

from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from skextremes.arguments import FloatArray

WIDE = 64
# Cholesky's method squares the condition number, so it serves only well-separated columns.
_LEAST_SHARE_LEFT = 1e-2


def independent_columns(
    values: FloatArray, noise: FloatArray, products: FloatArray | None = None
) -> tuple[Any, FloatArray]:
    """Return which columns add more than their rounding noise, and R in values = QR.

    The columns of Q have mean square 1. ``products`` are the columns' mean products, if known.
    """
    rows, size = values.shape
    if not WIDE < size < rows:
        return _gram_schmidt(values, noise)
    products = values.T @ values / rows if products is None else products
    triangle, failure = lapack.dpotrf(products, clean=True)
    left = triangle.diagonal()
    if (
        not failure
        and (left > _LEAST_SHARE_LEFT * np.sqrt(products.diagonal()) + 1e3 * noise).all()
    ):
        return np.full(size, True), triangle
    # The triangle has the same lengths and angles as the values, in far fewer rows.
    reduced = linalg.qr(values, mode="raw", check_finite=False)[1]
    return _gram_schmidt(reduced * np.sqrt(size / rows), noise)


def _gram_schmidt(values: FloatArray, noise: FloatArray) -> tuple[Any, FloatArray]:
    """Keep the earliest columns, as a reader of the formula expects. Pivoted QR would not."""
    rows, size = values.shape
    basis, (triangle, inverse) = np.zeros((size, rows)), np.zeros((2, size, size))
    kept, rank = np.zeros(size, dtype=bool), 0
    for j in range(size):
        rest = values[:, j].copy()
        for _ in range(2):  # the second pass restores what rounding cost the first
            along = basis[:rank] @ rest / rows
            rest -= along @ basis[:rank]
            triangle[:rank, j] += along
        length = np.sqrt(rest @ rest / rows)
        from_earlier = inverse[:rank, :rank] @ triangle[:rank, j]
        if length > noise[j] + np.abs(from_earlier) @ noise[kept] and rank < rows:
            basis[rank], triangle[rank, j], kept[j] = rest / length, length, True
            inverse[: rank + 1, rank] = np.append(-from_earlier, 1.0) / length
            rank += 1
    return kept, triangle[:rank]
