"""Estimators of the shape from the largest order statistics, for every k at once.

Each takes values sorted from the largest down, with any leading batch axes, and needs only
running sums after that one sort. Each also implies a generalised Pareto tail above an order
statistic, which is what extrapolates to extreme quantiles.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import exprel

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.sample import Sample

METHODS = ("hill", "pickands", "moment", "kernel")

# Polynomials on (0, 1), so that a weighted sum for every k is a few running sums.
KERNELS = {
    "uniform": Polynomial([1.0]),
    "triangular": Polynomial([1.0, -1.0]),
    "epanechnikov": Polynomial([1.0, 0.0, -1.0]),
    "biweight": Polynomial([1.0, 0.0, -1.0]) ** 2,
    "triweight": Polynomial([1.0, 0.0, -1.0]) ** 3,
}


class TailPath(NamedTuple):
    """Estimates for k = 1, 2, … along the last axis; NaN where one does not exist.

    The variances are asymptotic, and conditional on the threshold.
    """

    threshold: FloatArray
    scale: FloatArray
    shape: FloatArray
    shape_variance: FloatArray
    log_scale_variance: FloatArray
    covariance: FloatArray  # of the log scale and the shape

    def at(self, k: int) -> "TailPath":
        """Return the estimates for one k."""
        return TailPath(*(field[..., k - 1] for field in self))


def tail_size(method: str, k: int) -> int:
    """Return how many order statistics rank above the threshold."""
    return 4 * k if method == "pickands" else k


def tail_path(descending: FloatArray, method: str, kernel: str = "biweight") -> TailPath:
    """Estimate the tail for every k that the number of values allows."""
    with np.errstate(all="ignore"):
        if method == "pickands":
            path = _pickands(descending)
        elif method == "moment":
            path = _moment(descending)
        else:
            path = _kernel(descending, KERNELS["uniform" if method == "hill" else kernel])
    # Ties, or a threshold that has no logarithm, show as a scale of zero or NaN.
    exists = np.isfinite(path.shape) & np.isfinite(path.scale) & (path.scale > 0)
    return TailPath(path.threshold, *(np.where(exists, field, np.nan) for field in path[1:]))


class OrderStatistics(NamedTuple):
    """One of the estimators as a fitting method for excesses, with θ = (log σ, ξ).

    ``threshold`` is in the units of the excesses; the logarithms need it added back.
    """

    method: str
    kernel: str
    threshold: float

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit every series, using all of its excesses."""
        fit = self._fit(sample)
        return Estimate(np.column_stack([np.log(fit.scale), fit.shape]), np.isfinite(fit.shape))

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the asymptotic covariance, which has rank one for a pure power law."""
        fit = self._fit(sample)
        rows = [fit.log_scale_variance, fit.covariance], [fit.covariance, fit.shape_variance]
        return np.moveaxis(np.array(rows), -1, 0)

    def _fit(self, sample: Sample) -> TailPath:
        descending = np.pad(np.sort(sample.y)[:, ::-1], [(0, 0), (0, 1)]) + self.threshold
        path = tail_path(descending, self.method, self.kernel)
        return path.at(path.shape.shape[1])


def choose_k(shape: FloatArray, std_error: FloatArray) -> int | None:
    """Choose k from one path, by intersecting confidence intervals; None if it is all NaN.

    While bias is small, the bands of two standard errors about the estimates share a point.
    Where they stop doing so the bias is several standard errors, so step back to a fifth of
    that k. The comparison starts at twice the root of the path's length, because the bands for
    smaller k are unreliable enough to raise false alarms.
    """
    usable = np.flatnonzero(np.isfinite(shape)) + 1
    if usable.size == 0:
        return None
    start = min(int(2 * np.sqrt(usable[-1])), usable[-1])
    compared = usable[usable >= start] - 1
    highest_lower = np.maximum.accumulate(shape[compared] - 2 * std_error[compared])
    lowest_upper = np.minimum.accumulate(shape[compared] + 2 * std_error[compared])
    last_agreeing = compared[highest_lower <= lowest_upper][-1] + 1
    return int(usable[np.searchsorted(usable, max(last_agreeing // 5, start // 2))])


def drifts(k: int, shape: FloatArray) -> bool:
    """Tell whether `choose_k` gave its least k because the bands parted early on this path."""
    last = np.flatnonzero(np.isfinite(shape))[-1] + 1
    return bool(k <= np.sqrt(last) and 5 * (k + 1) <= last)


def _log_spacings(descending: FloatArray) -> FloatArray:
    upper, lower = descending[..., :-1], descending[..., 1:]
    return np.where(lower > 0, np.log1p((upper - lower) / lower), np.nan)


def _kernel(descending: FloatArray, kernel: Polynomial) -> TailPath:
    """Average the scaled log spacings, which are exponential with mean ξ in a Pareto tail.

    The weights K(j/(k + 1)) are divided by their sum, not by its limit k∫K, so that the estimate
    has no bias in a Pareto tail at any k. Equal weights give Hill's estimator.
    """
    k = np.arange(1.0, descending.shape[-1])

    def weighted_sums(weight: Polynomial, values: FloatArray) -> FloatArray:
        total = np.zeros_like(values)
        for power in np.flatnonzero(weight.coef):
            total += weight.coef[power] * np.cumsum(values * k**power, axis=-1) / (k + 1) ** power
        return total

    total_weight = weighted_sums(kernel, np.ones_like(k))
    shape = weighted_sums(kernel, k * _log_spacings(descending)) / total_weight
    relative = weighted_sums(kernel**2, np.ones_like(k)) / total_weight**2
    threshold = descending[..., 1:]
    return TailPath(
        threshold, shape * threshold, shape, shape**2 * relative, relative, shape * relative
    )


def _moment(descending: FloatArray) -> TailPath:
    """Add to Hill's estimate, which sees only max(ξ, 0), an estimate of min(ξ, 0)."""
    k = np.arange(1.0, descending.shape[-1])
    spacings = _log_spacings(descending)
    hill = np.cumsum(k * spacings, axis=-1) / k
    # The spread of the k largest logs, by Welford's update: a sum of squares with no
    # cancellation, and exactly zero when they are tied.
    growth = np.cumsum(k / (k + 1) * hill**2, axis=-1)
    spread = np.concatenate([np.zeros_like(growth[..., :1]), growth[..., :-1]], axis=-1) / k
    negative_part = 0.5 - 0.5 * hill**2 / spread
    shape = hill + negative_part
    threshold = descending[..., 1:]
    # The log excesses are generalised Pareto with shape min(ξ, 0), fitted here by two moments.
    heavy, light = np.maximum(shape, 0), np.minimum(shape, 0)
    factor = (1 - light) ** 2 / ((1 - 2 * light) * (1 - 3 * light) * (1 - 4 * light))
    return TailPath(
        threshold,
        threshold * hill * (1 - negative_part),
        shape,
        (heavy**2 + factor * (1 - 2 * light) ** 2 * (1 - light + 6 * light**2)) / k,
        2 * factor * (1 - 6 * light + 12 * light**2) / k,
        (heavy - factor * (1 - 2 * light) * (1 - 4 * light + 12 * light**2)) / k,
    )


def _pickands(descending: FloatArray) -> TailPath:
    """Match the median and the upper quartile of the 4k excesses."""
    k = np.arange(1, (descending.shape[-1] - 1) // 4 + 1)
    quartile, median, threshold = (descending[..., multiple * k] for multiple in (1, 2, 4))
    ratio = (quartile - median) / (median - threshold)
    shape = np.log2(ratio)

    def unit_median(shape: FloatArray) -> FloatArray:
        return np.log(2) * exprel(shape * np.log(2))

    # On the exponential scale the median, and the step from it to the quartile, have independent
    # errors of variance 1/4k and 2/4k. These are the responses to each.
    unit, step = unit_median(shape), 1e-4
    slope = np.log(unit_median(shape + step) / unit_median(shape - step)) / (2 * step)
    shape_by_median, shape_by_step = -1 / (unit * np.log(2)), ratio / (unit * np.log(2))
    scale_by_median, scale_by_step = ratio / unit - slope * shape_by_median, -slope * shape_by_step
    return TailPath(
        threshold,
        (median - threshold) / unit,
        shape,
        (shape_by_median**2 + 2 * shape_by_step**2) / (4 * k),
        (scale_by_median**2 + 2 * scale_by_step**2) / (4 * k),
        (scale_by_median * shape_by_median + 2 * scale_by_step * shape_by_step) / (4 * k),
    )
