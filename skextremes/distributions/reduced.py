"""The reduced variate w = log(1 + ξz)/ξ, its inverse and its derivatives.

On this scale every GEV is a standard Gumbel and every GPD a standard exponential. All crossings
of ξ = 0 in the package happen here.
"""

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray

# The closed forms of ∂w/∂ξ and ∂²w/∂ξ² lose eps·|z|/ξ and eps·|z|/ξ² to cancellation, so the
# series takes over only where both ξ and ξz are small.
SMALL_SHAPE = 4e-3
_SMALL_PRODUCT = 1e-2
_ORDERS = np.arange(9.0)
# Columns: the series in ξz of w/z, (∂w/∂ξ)/z² and (∂²w/∂ξ²)/z³.
_SERIES = (-1.0) ** _ORDERS[:, None] * np.column_stack(
    [
        1 / (_ORDERS + 1),
        -(_ORDERS + 1) / (_ORDERS + 2),
        (_ORDERS + 1) * (_ORDERS + 2) / (_ORDERS + 3),
    ]
)
# Below this, two terms of a series in ξz are exact to rounding.
_TINY_PRODUCT = 1e-9


def to_reduced(z: ArrayLike, shape: ArrayLike) -> FloatArray:
    """Return w = log(1 + ξz)/ξ: −inf below the support and +inf above it."""
    z, shape = np.asarray(z, dtype=float), np.asarray(shape, dtype=float)
    with np.errstate(all="ignore"):
        product = shape * z if shape.all() else np.where(shape == 0, 0.0, shape * z)
        w = np.asarray(np.log1p(np.maximum(product, -1.0)) / shape)
        tiny = np.abs(product) < _TINY_PRODUCT
        return np.where(tiny, z * (1 - product / 2), w) if tiny.any() else w


def from_reduced(w: ArrayLike, shape: ArrayLike) -> FloatArray:
    """Return z = (exp(ξw) − 1)/ξ, the inverse of `to_reduced`."""
    w, shape = np.asarray(w, dtype=float), np.asarray(shape, dtype=float)
    with np.errstate(all="ignore"):
        product = np.where(shape == 0, 0.0, shape * w)
        return np.where(
            np.abs(product) < _TINY_PRODUCT, w * (1 + product / 2), np.expm1(product) / shape
        )


def shape_derivatives(
    z: FloatArray, shape: FloatArray, log_base: FloatArray, ratio: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return w, ∂w/∂ξ and ∂²w/∂ξ² at fixed z.

    The caller passes ``log_base`` = log(1 + ξz) and ``ratio`` = z/(1 + ξz), which it needs too and
    can compute best, and silences NumPy. All but ``shape`` have the result's dimensions.
    """
    inverse = 1 / shape
    w = log_base * inverse
    first = ratio - w
    first *= inverse
    second = ratio * ratio
    second += first
    second += first
    second *= -inverse
    small = np.abs(shape) < SMALL_SHAPE
    if np.count_nonzero(small):
        near = np.flatnonzero(np.abs(log_base) < _SMALL_PRODUCT * small)
        power = z_near = z.take(near)
        series = _SERIES.T @ _powers(np.expm1(log_base.take(near)))
        for result, factor in zip((w, first, second), series, strict=True):
            result.put(near, power * factor)
            power = power * z_near
    return w, first, second


def _powers(x: FloatArray) -> FloatArray:
    """Return x to each of the `_ORDERS`, by doubling, in a fifth of the time of np.vander."""
    powers = np.empty((len(_ORDERS), len(x)))
    powers[0], powers[1] = 1.0, x
    for k in 1, 2, 4:
        np.multiply(powers[1 : k + 1], powers[k], out=powers[k + 1 : 2 * k + 1])
    return powers


def from_reduced_derivatives(
    w: ArrayLike, shape: ArrayLike
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return z = `from_reduced` (w, ξ), ∂z/∂ξ and ∂²z/∂ξ² at fixed w, in one or more dimensions."""
    w, shape = np.atleast_1d(np.asarray(w, dtype=float)), np.asarray(shape, dtype=float)
    with np.errstate(all="ignore"):
        z, log_base = from_reduced(w, shape), shape * w
        base = np.exp(log_base)
        ratio = z / base
        _, first, second = shape_derivatives(z, shape, log_base, ratio)
        # Implicit differentiation of w(z, ξ) = constant.
        return z, -base * first, base * (first * (shape * first - 2 * ratio) - second)


def reduced_of_value(
    x: ArrayLike, loc: ArrayLike, scale: ArrayLike, shape: ArrayLike
) -> FloatArray:
    """Return the reduced variate of x, to full precision even beside a finite endpoint."""
    x, loc, scale, shape = np.broadcast_arrays(np.asarray(x, dtype=float), loc, scale, shape)
    with np.errstate(all="ignore"):
        z = (x - loc) / scale
        w = to_reduced(z, shape)
        near_end = np.abs(1 + shape * z) < 1e-2
        if near_end.any():
            base = _exact_base(x[near_end], loc[near_end], scale[near_end], shape[near_end])
            w[near_end] = np.log(np.maximum(base, 0.0)) / shape[near_end]
    return w


def _exact_base(x: FloatArray, loc: FloatArray, scale: FloatArray, shape: FloatArray) -> FloatArray:
    """Return 1 + ξ(x − μ)/σ where it nearly cancels, carrying each rounding error along."""
    gap = x - loc
    x_part = gap + loc
    gap_error = (x - x_part) - (loc + (gap - x_part))
    product = shape * gap
    (shape_high, shape_low), (gap_high, gap_low) = _split(shape), _split(gap)
    product_error = (
        (shape_high * gap_high - product) + shape_high * gap_low + shape_low * gap_high
    ) + shape_low * gap_low
    return ((scale + product) + (product_error + shape * gap_error)) / scale


def _split(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Split into two halves of 26 bits, whose products are exact."""
    mantissa, exponent = np.frexp(x)
    high = np.ldexp(np.rint(np.ldexp(mantissa, 26)), exponent - 26)
    return high, x - high
