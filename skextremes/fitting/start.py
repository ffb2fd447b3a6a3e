"""Starting values for the solver."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.fitting.moments.l_moments import LOG_2, l_moment_weights
from skextremes.fitting.sample import Sample


def coefficients(
    sample: Sample, loc: FloatArray, log_scale: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return the θ that comes closest to parameters shaped (batch, rows or 1)."""
    parts = [sample.loc.project(loc), sample.scale.project(log_scale), sample.shape.project(shape)]
    if sample.scaling is not None:
        parts.append(np.zeros((len(parts[0]), sample.scaling.size)))
    return np.concatenate(parts, axis=1)


@np.errstate(all="ignore")
def first_guess(sample: Sample) -> FloatArray:
    """Return L-moment estimates whose support holds the data, or else `light_tailed_guess`."""
    if sample.scaling is not None:
        return _scaled_guess(sample, first_guess)
    if sample.is_weighted or sample.y.shape[1] < 3 or not sample.shape.size:
        return light_tailed_guess(sample)
    trend = _trend(sample)
    ordered = sample.y - trend
    ordered.sort(axis=1)
    l1, l2, l3 = _l_moments(ordered)
    if sample.is_excesses:
        shape = np.minimum(np.maximum(2 - l1 / l2, -0.7), 0.8)
        loc, scale = np.zeros_like(l1), l1 * (1 - shape)
    else:
        # Hosking's approximation of the shape, and a like one of the standard GEV's mean.
        c = 2 / (3 + l3 / l2) - 0.63093
        shape = np.minimum(np.maximum(c * (-7.8590 - 2.9554 * c), -0.7), 0.8)
        rest = 1 - shape
        scale = l2 / (LOG_2 * special.exprel(shape * LOG_2) * special.gamma(rest))
        loc = l1 - scale * (np.euler_gamma + shape / rest)
    # At the largest of n values 1 + ξz is about n^ξ. Keep it above a fraction of that.
    margin = scale * (1 - 0.3 * float(ordered.shape[1]) ** -np.abs(shape))
    shape = np.maximum(shape, margin / (loc - ordered[:, -1:]))
    shape = np.minimum(shape, margin / np.maximum(loc - ordered[:, :1], 0.0))
    return coefficients(sample, loc + trend, np.log(scale), shape)


@np.errstate(all="ignore")
def light_tailed_guess(sample: Sample) -> FloatArray:
    """Return rough estimates with ξ = 0, under which no value is impossible."""
    if sample.scaling is not None:
        return _scaled_guess(sample, light_tailed_guess)
    ones = np.ones(sample.y.shape)
    observed = (sample.observed + sample.survival) * ones
    count = observed.sum(axis=1, keepdims=True)
    trend = _trend(sample)
    residual = sample.y - trend
    mean = (observed * residual).sum(axis=1, keepdims=True) / count
    zero = np.zeros_like(mean)
    if sample.is_excesses:
        return coefficients(sample, zero, np.log(mean), zero)
    variance = (observed * (residual - mean) ** 2).sum(axis=1, keepdims=True) / count
    scale = np.maximum(np.sqrt(6 * variance) / np.pi, 1e-8)
    if sample.scale.offset is not None and not sample.scale.size:
        scale = np.exp(sample.scale.offset) + zero
    # Given σ, the Gumbel location that expects as many points as there are.
    exposure = (sample.exposure + sample.survival) * ones
    if sample.bounds is not None and sample.bounds.of_maxima:
        exposure += sample.bounds.weight
    expected = special.logsumexp(-residual / scale, b=exposure, axis=1, keepdims=True)
    return coefficients(sample, trend + scale * (np.log(count) - expected), np.log(scale), zero)


def _scaled_guess(sample: Sample, guess: Callable[[Sample], FloatArray]) -> FloatArray:
    """Find the scaling by least squares on log |y|, and then guess the rest without it."""
    assert sample.scaling is not None
    values, weights = sample.y - sample.zero, sample.observed + sample.survival
    size = np.abs(values)
    logs = np.log(np.maximum(size, 0.02 * size.mean(axis=1, keepdims=True)))
    slopes = sample.scaling.project(logs - logs.mean(axis=1, keepdims=True), weights)
    unscaled = sample.zero + values * np.exp(-sample.scaling.evaluate(slopes))
    return np.hstack([guess(sample._replace(y=unscaled, scaling=None)), slopes])


def _trend(sample: Sample) -> FloatArray | float:
    if sample.loc.matrix is None:
        return 0.0
    return sample.loc.evaluate(sample.loc.project(sample.y, sample.observed + sample.survival))


def _l_moments(ordered: FloatArray) -> FloatArray:
    """Return l₁, l₂ and l₃, each shaped (batch, 1). Long series are thinned: this is a guess."""
    stride = ordered.shape[1] // 100_000 + 1
    thinned = ordered[:, stride // 2 :: stride]
    return (_l_moment_weights(thinned.shape[1]) @ thinned.T)[:, :, None]


@lru_cache(maxsize=8)
def _l_moment_weights(n: int) -> FloatArray:
    return l_moment_weights(n, n, 3)[0]
