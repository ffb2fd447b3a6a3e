"""Cubic splines in one covariate, in a basis where the roughness is a weighted sum of squares."""

import numpy as np
from scipy import interpolate, linalg

from skextremes.arguments import FloatArray


class Spline:
    """A natural cubic spline, or a periodic one, with knots at quantiles of the distinct values.

    Attributes
    ----------
    low, high
        The range of the values. Beyond it a natural spline is a straight line.
    roughness
        The integral of the squared second derivative of each basis function. The first is a
        constant and, without a period, the second is a line, so theirs is 0.
    """

    def __init__(self, values: FloatArray, size: int, period: float | None) -> None:
        self.low, self.high, self.period = float(values.min()), float(values.max()), period
        distinct = distinct_places(values, period)
        size = min(size, len(distinct))
        points = distinct if period is None else np.append(distinct, distinct[0] + 1)
        widest = np.diff(points).argmax()
        self._gap = points[widest], points[widest + 1] - points[widest]
        places = np.linspace(0, len(points) - 1, size + (period is not None))
        knots = np.interp(places, np.arange(len(points)), points)

        unbent = np.vander(knots[:size], 1 if period else 2, increasing=True)
        bent = linalg.null_space(unbent.T)
        _, roots, axes = linalg.svd(self._root_of_roughness(knots, bent), full_matrices=False)
        bent = bent @ axes[::-1].T
        bent *= np.sign(np.arange(1, size + 1) ** np.e @ bent)  # the same signs in any units
        unbent[:, 1:] -= unbent[:, 1:].mean(axis=0)
        self.roughness = np.append(np.zeros(unbent.shape[1]), roots[::-1] ** 2)
        self._curves = self._through(knots, np.hstack([unbent / linalg.norm(unbent, axis=0), bent]))

    def _through(self, knots: FloatArray, heights: FloatArray) -> interpolate.CubicSpline:
        if self.period is None:
            return interpolate.CubicSpline(knots, heights, bc_type="natural")
        return interpolate.CubicSpline(knots, np.vstack([heights, heights[:1]]), bc_type="periodic")

    def _root_of_roughness(self, knots: FloatArray, heights: FloatArray) -> FloatArray:
        """Return R with R′R the integrals of f″g″. Two Gauss points are exact, as f″ is linear."""
        half = np.diff(knots)[:, None] / 2
        nodes = knots[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))
        bends = self._through(knots, heights)(nodes, 2)
        return (np.sqrt(half)[:, :, None] * bends).reshape(nodes.size, -1)

    def distance(self, x: FloatArray) -> FloatArray:
        """Return how far values lie outside the fitted ones, in ranges or in periods."""
        if self.period is None:
            return np.maximum(self.low - x, x - self.high) / (self.high - self.low)
        into = (x / self.period - self._gap[0]) % 1
        return np.minimum(into, self._gap[1] - into)

    def values(self, x: FloatArray) -> FloatArray:
        """Return the basis, shaped (values, size)."""
        if self.period is not None:
            return self._curves(x / self.period)
        place = (x - self.low) / (self.high - self.low)
        inside = place.clip(0, 1)
        basis, beyond = self._curves(inside), place != inside
        basis[beyond] += (place - inside)[beyond, None] * self._curves(inside[beyond], 1)
        return basis


def distinct_places(values: FloatArray, period: float | None) -> FloatArray:
    """Return the distinct values as shares of the period, or of their range."""
    if period is not None:
        return np.unique((values / period % 1).round(9) % 1)
    return np.unique(((values - values.min()) / (np.ptp(values) or 1.0)).round(12))
