"""The continuous ranked probability score of a distribution, in memory linear in the values.

In each function y is finite, and already broadcast against the distribution's parameters.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray, tail_sign
from skextremes.distributions.gev import GEV
from skextremes.distributions.gpd import GPD
from skextremes.distributions.reduced import from_reduced

_DIVERGENT_SHAPE = 2
_CLOSED_FORM_SHAPES = -5.0, 0.95
# The closed form divides by ξ, so around 0 it is interpolated from these shapes.
_NEAR_ZERO = 5e-4 * np.array([-2.0, -1.0, 1.0, 2.0])
_SHARED_QUANTILES = 200
_VALUES_PER_PIECE = 100_000
# The tanh–sinh nodes run from about 10⁻³⁰⁰ to 1 − 10⁻¹⁶, and their spacing is halved until the
# sum settles. Each halving doubles the digits.
_NODE_RANGE = -6.1, 3.2
_SPACINGS = 0.5 ** np.arange(2, 9)
_SETTLED = 1e-9


def pinball(error: FloatArray, quantile: Any) -> Any:
    """Return the quantile loss of values that lie ``error`` above the forecast."""
    return np.maximum(quantile * error, (quantile - 1) * error)


@np.errstate(all="ignore")
def tail_crps(y: FloatArray, law: GPD, chance: Any) -> Any:
    """Return the CRPS of a forecast that is ``law`` with this chance, and otherwise its ``loc``."""
    z = tail_sign(law.tail) * (y - law.loc) / law.scale
    survival_to_y = from_reduced(np.maximum(law.reduced(y), 0.0), law.shape - 1)
    squared_survival = np.where(law.shape < _DIVERGENT_SHAPE, 1 / (2 - law.shape), np.inf)
    return (law.scale * (np.abs(z) - 2 * chance * survival_to_y + chance**2 * squared_survival))[()]


@np.errstate(all="ignore")
def gev_crps(y: FloatArray, law: GEV) -> Any:
    """Return the CRPS of a GEV, in closed form where the mean is safely finite."""
    z = np.ravel(tail_sign(law.tail) * (y - law.loc) / law.scale)
    count, shape = np.exp(-np.ravel(law.reduced(y))), np.broadcast_to(law.shape, y.shape).ravel()
    near = np.abs(shape) < _NEAR_ZERO[2]
    rest = np.zeros(len(z))
    rest[~near] = _gev_remainder(count[~near], shape[~near])
    for node in _NEAR_ZERO:
        others = _NEAR_ZERO[node != _NEAR_ZERO]
        weight = np.prod((shape[near, None] - others) / (node - others), axis=1)
        rest[near] += weight * _gev_remainder(count[near], node)
    scores = z * (2 * np.exp(-count) - 1) + rest
    scores[shape >= _DIVERGENT_SHAPE] = np.inf
    low, high = _CLOSED_FORM_SHAPES
    if (odd := ((shape < low) | (shape > high)) & (shape < _DIVERGENT_SHAPE)).any():
        scores[odd] = crps_by_quadrature(z[odd], GEV(0.0, 1.0, shape[odd]))
    return (law.scale * scores.reshape(y.shape))[()]


def _gev_remainder(count: FloatArray, shape: FloatArray | float) -> FloatArray:
    """Return the CRPS of the standard GEV less z(2G − 1), where G(z) = exp(−``count``)."""
    partial = 2 * special.gammainc(1 - shape, count) - 2.0**shape
    return (2 * np.exp(-count) - 1 + special.gamma(1 - shape) * partial) / shape


def crps_from_shared_quantiles(y: FloatArray, law: Any) -> Any:
    """Integrate to about four digits on one set of quantiles, for a law whose each is costly."""
    nodes, weights = np.polynomial.legendre.leggauss(_SHARED_QUANTILES)
    parts = _in_pieces((nodes + 1) / 2, weights, y)
    return sum((weight * pinball(y - law.ppf(p), p)).sum(axis=0) for p, weight in parts)


def crps_by_quadrature(y: FloatArray, law: Any) -> Any:
    """Return twice the quantile loss, integrated over the quantiles on each side of y."""
    return (_side(y, law.cdf(y), law.ppf, 1) + _side(y, law.sf(y), law.isf, -1))[()]


@np.errstate(all="ignore")
def _side(y: FloatArray, mass: Any, quantile: Callable[..., Any], sign: int) -> FloatArray:
    """Return 2∫ p·|y − quantile(p)| dp from 0 to ``mass``, by the tanh–sinh rule."""
    # Beside an endpoint the integrand is all rounding, so the accuracy asked is on the law's scale.
    spread = np.abs(quantile(0.75) - quantile(0.25))
    total = np.zeros(y.shape)
    for spacing in _SPACINGS:
        is_first = spacing == _SPACINGS[0]
        t = np.arange(*_NODE_RANGE, spacing)[slice(None) if is_first else slice(1, None, 2)]
        angle = np.pi * np.sinh(t)
        shares = special.expit(angle)
        weights = spacing * np.pi * np.cosh(t) * shares * special.expit(-angle)
        previous, total = total, total / 2
        for share, weight in _in_pieces(shares, weights, y):
            distance = np.maximum(sign * (y - quantile(mass * share)), 0.0)
            # A quantile overflows only where its weight is next to nothing.
            total += (share * np.where(np.isinf(distance), 0.0, distance) * weight).sum(axis=0)
        if not is_first and not (np.abs(total - previous) > _SETTLED * (total + spread)).any():
            break
    return np.where(mass == 0, 0.0, 2 * mass**2 * total)


def _in_pieces(
    nodes: FloatArray, weights: FloatArray, y: FloatArray
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield a few nodes at a time with their weights, along an axis before those of y."""
    length, shape = max(_VALUES_PER_PIECE // max(y.size, 1), 1), (-1, *[1] * y.ndim)
    for first in range(0, len(nodes), length):
        piece = slice(first, first + length)
        yield nodes[piece].reshape(shape), weights[piece].reshape(shape)
