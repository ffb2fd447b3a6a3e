"""Gumbel fits by moments and by minimum distance (Kotz and Nadarajah §1.7.1 and §1.7.10).

Each takes maxima shaped (batch, n) and returns loc and scale shaped (batch, 2). The covariances are
large-sample ones, for σ = 1 and one observation.
"""

from functools import cache

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray

_VARIANCE = np.pi**2 / 6
_MAX_STEPS = 200
_TOLERANCE = 1e-9


def fit_moments(y: FloatArray) -> FloatArray:
    """Match the mean μ + γσ and the variance π²σ²/6."""
    scale = y.std(axis=-1, ddof=1) / np.sqrt(_VARIANCE)
    return np.stack([y.mean(axis=-1) - np.euler_gamma * scale, scale], axis=-1)


def moments_covariance() -> FloatArray:
    """Return the covariance of the moment estimates, by the delta method."""
    third, fourth = 2 * special.zeta(3), 5.4 * _VARIANCE**2
    of_mean_and_variance = np.array([[_VARIANCE, third], [third, fourth - _VARIANCE**2]])
    jacobian = np.array([[2 * _VARIANCE, -np.euler_gamma], [0, 1]]) / (2 * _VARIANCE)
    return jacobian @ of_mean_and_variance @ jacobian.T


def fit_minimum_distance(y: FloatArray) -> FloatArray:
    """Minimise ∫ (Fₙ − G)² dy. A series whose minimum is at σ = 0, from ties, gives NaN.

    The distance is convex in (μ, σ), so Newton's method with step halving cannot be trapped.
    """
    # A start from quantiles stays close when an outlier is many orders of magnitude out.
    low, middle, high = np.quantile(y, [0.25, 0.5, 0.75], axis=-1, keepdims=True)
    unit = np.where(high > low, high - low, np.ptp(y, axis=-1, keepdims=True))
    solved = np.full((len(y), 2), np.nan)
    active = np.flatnonzero(unit[:, 0] > 0)
    values = (y - middle)[active] / unit[active]
    theta = np.tile([-0.23, 0.64], (len(active), 1))  # the Gumbel of median 0 and IQR 1
    gradient, step = _newton_step(values, theta)

    for _ in range(_MAX_STEPS):
        done = np.abs(gradient).max(axis=1) < _TOLERANCE
        solved[active[done]] = theta[done]
        going = ~done & (theta[:, 1] > 1e-12)
        if not going.any():
            break
        active, values, theta = active[going], values[going], theta[going]
        gradient, step = gradient[going], step[going]
        new_gradient, new_step = _newton_step(values, theta + step)
        # The distance itself is swamped by an outlier's term, so judge a step by the slopes at
        # its two ends, which are bounded.
        accepted = ((new_gradient + 0.5 * gradient) * step).sum(axis=1, keepdims=True) <= 0
        theta = np.where(accepted, theta + step, theta)
        gradient = np.where(accepted, new_gradient, gradient)
        step = np.where(accepted, new_step, step / 2)
    return solved * unit + middle * [1, 0]


@cache
def minimum_distance_covariance() -> FloatArray:
    """Return the sandwich covariance of the minimum distance estimates. Read-only."""
    spacing = 0.1
    z = np.arange(-4, 40, spacing)
    scores, density = _distance_scores(z)
    basis = np.array([np.ones_like(z), z])
    bread = np.linalg.inv(spacing * (basis * density**2) @ basis.T)
    covariance = bread @ (spacing * (scores * density) @ scores.T) @ bread
    covariance.flags.writeable = False
    return covariance


def _distance_scores(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the two estimating functions, G(z) and ∫ᶻ t g(t) dt less their means, and g(z)."""
    z = np.clip(z, -6, 40)  # both are flat to rounding error beyond these
    intensity = np.exp(-z)
    cdf = np.exp(-intensity)
    partial_mean = z * cdf - special.exp1(intensity)
    return np.array([cdf - 0.5, partial_mean - (np.euler_gamma - np.log(2)) / 2]), intensity * cdf


def _newton_step(values: FloatArray, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the gradient of half the distance, and a Newton step no longer than σ/2."""
    z = np.clip((values - theta[:, :1]) / theta[:, 1:], -6, 40)
    scores, density = _distance_scores(z)
    gradient = -scores.mean(axis=-1).T
    basis = np.stack([np.ones_like(z), z], axis=1)
    hessian = (basis * density[:, None]) @ basis.mT / z.shape[1] + 1e-12 * np.eye(2)
    step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
    longest = np.abs(step).max(axis=1, keepdims=True)
    return gradient, theta[:, 1:] * step / np.maximum(1, 2 * longest)
