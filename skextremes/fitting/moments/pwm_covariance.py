"""The large-sample covariance of probability-weighted moment estimates, times n, at σ = 1.

It depends on the shape alone, and is infinite from ξ = 1/2 on, where the values have no variance.
"""

from functools import cache

import numpy as np
from scipy import interpolate, special

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced
from skextremes.fitting.moments.l_moments import gev_l_ratios, gev_l_scale, gev_mean

INFINITE_VARIANCE_SHAPE = 0.5
# An L-skewness of −0.9: all but a few values are tied, and normal theory says nothing.
LEAST_SHAPE = -4.0
_L_FROM_PWM = np.array([[1.0, 0, 0], [-1, 2, 0], [1, -6, 6]])


def gpd_covariance(shape: FloatArray, shape_is_free: bool) -> FloatArray:
    """Return the covariance of log σ and ξ, or the variance of log σ alone, for each shape."""
    if not shape_is_free:
        return _where_finite(shape, np.ones((len(shape), 1, 1)))
    scale_scale = 7 - 18 * shape + 11 * shape**2 - 2 * shape**3
    scale_shape = -(2 - shape) * (2 - 6 * shape + 7 * shape**2 - 2 * shape**3)
    shape_shape = (1 - shape) * (2 - shape) ** 2 * (1 - shape + 2 * shape**2)
    entries = np.array([[scale_scale, scale_shape], [scale_shape, shape_shape]]) / (3 - 2 * shape)
    return _where_finite(shape, entries.transpose(2, 0, 1))


def gev_covariance(shape: FloatArray, shape_is_free: bool) -> FloatArray:
    """Return the covariance of μ, log σ and, if it is free, ξ, for each shape."""
    return _where_finite(shape, _gev_spline(shape_is_free)(shape))


def _where_finite(shape: FloatArray, without_pole: FloatArray) -> FloatArray:
    exists = (shape >= LEAST_SHAPE) & (shape < INFINITE_VARIANCE_SHAPE)
    return without_pole / np.where(exists, 1 - 2 * shape, np.nan)[:, None, None]


@cache
def _gev_spline(shape_is_free: bool) -> interpolate.CubicSpline:
    """Interpolate (1 − 2ξ) × covariance, which is smooth, so that large batches cost little."""
    shape = np.linspace(LEAST_SHAPE, INFINITE_VARIANCE_SHAPE, 451)
    step, size = 1e-5, 2 + shape_is_free
    by_shape = (_standard_l_moments(shape + step) - _standard_l_moments(shape - step)) / (2 * step)
    by_loc = np.broadcast_to([1.0, 0, 0], by_shape.shape)
    jacobian = np.stack([by_loc, _standard_l_moments(shape), by_shape], axis=2)
    from_pwm = np.linalg.solve(jacobian[:, :size, :size], _L_FROM_PWM[:size])
    return interpolate.CubicSpline(shape, from_pwm @ _pwm_covariance(shape) @ from_pwm.mT)


def _standard_l_moments(shape: FloatArray) -> FloatArray:
    l_scale = gev_l_scale(shape)
    return np.column_stack([gev_mean(shape), l_scale, l_scale * gev_l_ratios(shape)[0]])


def _pwm_covariance(shape: FloatArray) -> FloatArray:
    """Return (1 − 2ξ) n cov(b_r, b_s) for r, s = 0, 1, 2.

    The covariance is g_rs + g_sr, with g_rs the integral of G(x)^(r+1) G(y)^s (1 − G(y)) over
    x < y. With ρ = log G(y)/log G(x), one of the two integrals is a gamma function, and what is
    left is ρ^(−ξ) times a smooth function on (0, 1). That function is expanded in Legendre
    polynomials, whose integrals against ρ^(−ξ) are known.
    """
    nodes, weights = np.polynomial.legendre.leggauss(24)
    degree, power = np.arange(len(nodes)), -shape[:, None]
    factors = np.where(degree == 0, 1.0, power - degree + 1) / (power + degree + 1)
    expansion = (degree + 0.5) * np.polynomial.legendre.legvander(nodes, degree[-1])
    rule = np.cumprod(factors, axis=1) @ expansion.T * weights

    rho, twice = (1 + nodes) / 2, 2 * shape[:, None, None, None]
    r, s = np.indices((3, 3, 1))[:2]
    rate = r + 1 + s * rho
    smooth = rate**twice * from_reduced(np.log1p(rho / rate), twice) / rho
    half = special.gamma(2 - twice[..., 0]) * np.vecdot(smooth, rule[:, None, None, :])
    return half + half.mT
