"""Starting values that a few wild values cannot move."""

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced
from skextremes.fitting.sample import Predictor, Sample
from skextremes.fitting.start import coefficients

# At evenly spaced reduced variates, successive gaps between quantiles grow by exp(ξ × spacing).
_MAXIMA_VARIATES = np.array([-0.7, 0.45, 1.6])
_EXCESS_VARIATES = np.array([0.0, 0.8, 1.6])
_MEDIAN_FIT_STEPS = 20


@np.errstate(all="ignore")
def robust_guess(sample: Sample) -> FloatArray:
    """Match three central quantiles, once median regressions have taken out the covariates."""
    trend = _median_fit(sample.loc, sample.y)
    residual = sample.y - trend
    spread = np.ones((1, 1))
    if sample.scale.matrix is not None:
        centre = 0.0 if sample.is_excesses else np.median(residual, axis=1, keepdims=True)
        distance = np.abs(residual - centre)
        logs = np.log(distance + 0.1 * _typical(distance))
        spread = np.exp(_median_fit(sample.scale, logs))
    residual = residual / spread

    w = _EXCESS_VARIATES if sample.is_excesses else _MAXIMA_VARIATES
    below = -np.expm1(-w) if sample.is_excesses else np.exp(-np.exp(-w))
    low, middle, high = np.quantile(residual, below, axis=1, keepdims=True)
    if sample.is_excesses:
        low = np.zeros_like(low)
    if sample.shape.size:
        # So few quantiles say little about the shape, so it is drawn halfway to 0.
        shape = np.log((high - middle) / (middle - low)) / (2 * (w[1] - w[0]))
        shape = np.clip(np.nan_to_num(shape), -0.2, 1.0)
    else:
        shape = sample.shape.evaluate(np.empty((len(low), 0)))
    width = np.where(high > low, high - low, _typical(np.abs(residual - low)))
    scale = width / (from_reduced(w[2], shape) - from_reduced(w[0], shape))
    loc = trend + spread * (middle - scale * from_reduced(w[1], shape))
    return coefficients(sample, loc, np.log(spread * scale), shape)


def _typical(distance: FloatArray) -> FloatArray:
    """Return the median of each series, or something positive if more than half are zero."""
    median = np.median(distance, axis=1, keepdims=True)
    return np.where(median > 0, median, distance.mean(axis=1, keepdims=True) + 1e-12)


def _median_fit(predictor: Predictor, values: FloatArray) -> FloatArray:
    """Return the least absolute deviations fit, with less weight on rows of high leverage."""
    matrix = predictor.matrix
    if matrix is None:
        return np.zeros((1, 1))
    leverage = np.vecdot(matrix @ np.linalg.pinv(matrix.mT @ matrix, hermitian=True), matrix)
    odds = np.maximum(1 - leverage, 1e-12) / leverage
    trust = np.sqrt(np.minimum(3 * odds * predictor.size / values.shape[1], 1.0))
    fitted = np.median(values, axis=1, keepdims=True)
    for _ in range(_MEDIAN_FIT_STEPS):
        distance = np.abs(values - fitted)
        weights = trust / np.maximum(distance, 0.1 * _typical(distance))
        fitted = predictor.evaluate(predictor.project(values, np.nan_to_num(weights)))
    return fitted
