"""The kernel's term for a value that is known only to lie between two bounds.

With w₀ and w₁ the reduced variates of the bounds, Δ = w₁ − w₀ and t = exp(−w), the term is

    E = log(t₀ − t₁) = −w₀ + log(1 − exp(−Δ))        for an exceedance, and
    log(G₁ − G₀) = −t₁ + log(1 − exp(−exp(E)))       for a block maximum.

Δ is itself a reduced variate: that of the width, at the scale σ + ξ(lower − μ). Taking it so, and
not as a difference, keeps every digit however narrow the interval is. A bound may lie beyond an
endpoint, if some of the interval is inside. Callers silence NumPy.
"""

from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import shape_derivatives, to_reduced
from skextremes.fitting.sample import Sample

# Derivatives are stacked as the 3 in μ, log σ and ξ, and then the 6 in these pairs of them.
_FIRST, _SECOND = np.triu_indices(3)


class _Term(NamedTuple):
    """The log probability; z at the bounds and for the width; and t₁, Δ and t₀ − t₁."""

    value: FloatArray
    z: tuple[FloatArray, FloatArray, FloatArray]
    count_above: FloatArray
    gap: FloatArray
    count_within: FloatArray


def interval_values(
    sample: Sample, loc: FloatArray, log_scale: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return each row's term, which is 0 where the row has no bounds."""
    assert sample.bounds is not None
    weight = sample.bounds.weight
    return np.where(weight > 0, weight * _term(sample, loc, np.exp(-log_scale), shape).value, 0.0)


def interval_derivatives(
    sample: Sample, loc: FloatArray, log_scale: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return each row's term, its 3 first derivatives and its 6 negated second ones."""
    assert sample.bounds is not None
    precision, weight = np.exp(-log_scale), sample.bounds.weight
    value, (low, high, width), above, gap, within = _term(sample, loc, precision, shape)
    odds = 1 / np.expm1(gap)
    slopes = _compose(_gap_derivatives(low, width, precision, shape), odds, -(1 + odds))
    slopes -= _reduced_derivatives(low, precision, shape)
    if sample.bounds.of_maxima:
        hazard = np.where(within < 700, within / np.expm1(within), 0.0)
        slopes = _compose(slopes, hazard, 1 - within - hazard)
        slopes += _compose(_reduced_derivatives(high, precision, shape), above, -1.0)
    slopes[3:] *= -1
    return np.where(weight > 0, weight * np.concatenate([value[None], slopes]), 0.0)


def _term(sample: Sample, loc: FloatArray, precision: FloatArray, shape: FloatArray) -> _Term:
    assert sample.bounds is not None
    _, lower, upper, of_maxima = sample.bounds
    low, high = (lower - loc) * precision, (upper - loc) * precision
    width = (upper - lower) * precision / (1 + shape * low)
    shift = 0.0 if sample.log_coverage is None else sample.log_coverage
    w = to_reduced(low, shape) - shift
    gap = np.where(np.isfinite(w), to_reduced(width, shape), np.inf)
    value = np.log(-np.expm1(-gap)) - w
    above, within = np.exp(shift - to_reduced(high, shape)), np.exp(value)
    if of_maxima:
        value = np.log(-np.expm1(-within)) - above
    return _Term(
        np.where(np.isfinite(value), value, -np.inf), (low, high, width), above, gap, within
    )


def _compose(inner: FloatArray, slope: FloatArray, bend: FloatArray | float) -> FloatArray:
    """Return the derivatives of f(inner), given f′ and f″/f′. Where f is flat, they are 0."""
    outer = slope * inner
    outer[3:] += bend * outer[_FIRST] * inner[_SECOND]
    return np.where(slope > 0, outer, 0.0)


def _reduced_derivatives(z: FloatArray, precision: FloatArray, shape: FloatArray) -> FloatArray:
    """Return the derivatives of w."""
    by_z = 1 / (1 + shape * z)
    ratio, by_loc = z * by_z, -precision * by_z
    _, by_shape, by_shape_shape = shape_derivatives(z, shape, np.log1p(shape * z), ratio)
    first = [by_loc, -ratio, by_shape]
    with_loc = [-shape * by_loc * by_loc, -by_loc * by_z, -by_loc * ratio]
    return np.array([*first, *with_loc, ratio * by_z, ratio * ratio, by_shape_shape])


def _gap_derivatives(
    low: FloatArray, width: FloatArray, precision: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return the derivatives of Δ, through those of the log of its own scale."""
    _, by_scale, by_shape, *_, scale_scale, scale_shape, shape_shape = _reduced_derivatives(
        width, precision, shape
    )
    share = 1 / (1 + shape * low)
    first = np.array([-shape * precision * share, share, low * share])
    second = (scale_scale - by_scale) * first[_FIRST] * first[_SECOND]
    second[2] += scale_shape * first[0] - by_scale * precision * share
    second[3] += by_scale * share
    second[4] += scale_shape * first[1]
    second[5] += 2 * scale_shape * first[2] + shape_shape
    first *= by_scale
    first[2] += by_shape
    return np.concatenate([first, second])
