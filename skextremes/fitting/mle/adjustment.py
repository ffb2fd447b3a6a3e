"""Cox and Reid's adjustment of the scale and the shape for many other coefficients.

Each coefficient absorbs a little of the random variation, so at the joint maximum the scale is too
small and the shape is exaggerated, until with enough of them no maximum is left. Integrating them
out adds −(d/2)·log I to the log-likelihood, where d is their effective degrees of freedom and I the
expected information in the parameter that they belong to. This is what REML does for a variance.
"""

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.expected_information import standard_information
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import Scheme

# The information is infinite at −0.5, so below this shape the adjustment goes on as a parabola.
_LEAST_SHAPE = -0.3
_STEP = 0.02
# The adjustment of the shape is exact to first order in d/n, and beyond that would make the tail
# too light. So d counts for at most this share of n, which leaves the least bias in simulations.
_MOST_SHARE = 0.17


def adjustment(
    scheme: Scheme, theta: FloatArray, ridge: FloatArray, degrees_of_freedom: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the adjustment near θ as tilt·θ − bend·θ²/2, given what each coefficient counts."""
    sample, (slope, bend) = scheme.sample, np.zeros((2, len(theta)))
    if (window := scheme.window) is None:
        return slope, bend
    loc, scale, shape = sample.slices
    counts = np.array([degrees_of_freedom[where].sum() for where in sample.slices]).clip(0)
    _, log_scale, shapes = sample.parameters(theta[None, : sample.size])
    mean_shape = theta[shape.start] if sample.shape.intercept else shapes.flat[0]
    near = max(mean_shape, _LEAST_SHAPE)
    settings = np.broadcast_arrays(near + _STEP * np.array([[-1], [0], [1]]), *window)
    information = standard_information(*settings).diagonal(0, 1, 2)
    if sample.shape.intercept:
        excess = counts.sum() / (_MOST_SHARE * np.sum(sample.observed * np.ones(sample.y.shape)))
        below, at, above = np.log(information) @ counts / (2 * np.hypot(1, excess))
        bend[shape.start] = max(below - 2 * at + above, 0.0) / _STEP**2
        slope[shape.start] = bend[shape.start] * (near - mean_shape) - (above - below) / (2 * _STEP)
    if sample.scale.matrix is not None and counts[0]:
        # A row with a small scale draws the location toward itself, and so looks smaller still.
        precision = information[1, 0] / window[1] * np.exp(-2 * log_scale)
        leverage = _leverages(sample, precision, ridge[loc])
        shares = sample.observed * leverage * counts[0] / np.sum(sample.observed * leverage)
        slope[scale] = sample.scale.total(shares)[0]
        bend[scale] = 2 * (shares * (1 - leverage).clip(0))[0] @ sample.scale.matrix[0] ** 2
    if sample.scale.intercept:
        slope[scale.start], bend[scale.start] = counts[0], 0.0
    return slope + bend * theta, bend


def _leverages(sample: Sample, precision: FloatArray, ridge: FloatArray) -> FloatArray:
    """Return how much of a change in each value the location would follow."""
    assert sample.loc.matrix is not None
    information = sample.loc.cross(sample.observed * precision, sample.loc) + np.diag(ridge)
    inverse = np.linalg.pinv(information, hermitian=True)
    return precision * np.vecdot(sample.loc.matrix @ inverse, sample.loc.matrix)
