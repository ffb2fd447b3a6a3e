"""The kernel's term for a value that is known only to lie between two bounds.

With w₀ and w₁ the reduced variates of the bounds, and t = exp(−w), the term is

    log(G₁ − G₀) = −t₁ + log(1 − exp(−D)),  D = t₀ − t₁,   for a block maximum, and
    log(t₀ − t₁) = −w₀ + log(1 − exp(−D)),  D = w₁ − w₀,   for an exceedance.

A bound may lie beyond an endpoint, if some of the interval is inside. Callers silence NumPy.
"""

from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import shape_derivatives, to_reduced
from skextremes.fitting.sample import Sample

# The pairs of μ, log σ and ξ, in the order of the second derivatives.
_FIRST, _SECOND = np.triu_indices(3)


class _Term(NamedTuple):
    """The log probability, D, and at each bound z and w."""

    value: FloatArray
    gap: FloatArray
    z: tuple[FloatArray, FloatArray]
    w: tuple[FloatArray, FloatArray]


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
    term = _term(sample, loc, precision, shape)
    ends = []
    for z, w in zip(term.z, term.w, strict=True):
        slopes = _reduced_derivatives(z, precision, shape)
        if sample.bounds.of_maxima:  # from those of w to those of −t
            slopes[3:] -= slopes[_FIRST] * slopes[_SECOND]
            slopes *= np.exp(-w)
        ends.append(np.where(np.isfinite(slopes) & np.isfinite(w), slopes, 0.0))
    of_gap, odds = ends[1] - ends[0], 1 / np.expm1(term.gap)
    pulled = odds * of_gap
    slopes = pulled + (ends[1] if sample.bounds.of_maxima else -ends[0])
    slopes[3:] = (1 + odds) * pulled[_FIRST] * of_gap[_SECOND] - slopes[3:]
    return np.where(weight > 0, weight * np.concatenate([term.value[None], slopes]), 0.0)


def _term(sample: Sample, loc: FloatArray, precision: FloatArray, shape: FloatArray) -> _Term:
    assert sample.bounds is not None
    _, lower, upper, of_maxima = sample.bounds
    z = (lower - loc) * precision, (upper - loc) * precision
    shift = 0.0 if sample.log_coverage is None else sample.log_coverage
    low, high = (to_reduced(each, shape) - shift for each in z)
    # The width goes through the formula itself, so that a narrow interval keeps its digits.
    gap = to_reduced((upper - lower) * precision / (1 + shape * z[0]), shape)
    gap = np.where(low > -np.inf, gap, np.inf)
    base = -low
    if of_maxima:
        base, gap = -np.exp(-high), -np.exp(-low) * np.expm1(-gap)
    value = base + np.log(-np.expm1(-gap))
    return _Term(np.where(np.isfinite(value) & (low < np.inf), value, -np.inf), gap, z, (low, high))


def _reduced_derivatives(z: FloatArray, precision: FloatArray, shape: FloatArray) -> FloatArray:
    """Return the 3 first and 6 second derivatives of w, along the first axis."""
    by_z = 1 / (1 + shape * z)
    ratio, by_loc = z * by_z, -precision * by_z
    _, by_shape, by_shape_shape = shape_derivatives(z, shape, np.log1p(shape * z), ratio)
    first = [by_loc, -ratio, by_shape]
    with_loc = [-shape * by_loc * by_loc, -by_loc * by_z, -by_loc * ratio]
    return np.array([*first, *with_loc, ratio * by_z, ratio * ratio, by_shape_shape])
