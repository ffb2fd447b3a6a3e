"""The method of probability-weighted moments, written with the equivalent L-moments."""

from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.moments.l_moments import (
    LOG_2,
    PlottingPosition,
    gev_l_scale,
    gev_mean,
    gev_shape,
    sample_l_moments,
)
from skextremes.fitting.moments.pwm_covariance import gev_covariance, gpd_covariance
from skextremes.fitting.sample import Sample

# An L-skewness this close to ±1 means that all the values but one are tied.
_MOST_SKEWNESS = 1 - 1e-10
_MOST_SHAPE = 1 - 1e-10
# A corrected endpoint lies this fraction beyond the value, which thereby keeps a positive density.
_CLEARANCE = 1e-6


class ProbabilityWeightedMoments(NamedTuple):
    """Match the first L-moments of identically distributed maxima or excesses.

    The shape may be fixed; the scale, and the location of maxima, must be free. Rows whose
    intensity is 0 are padding.

    Attributes
    ----------
    position
        None for unbiased moments.
    correct_support
        Whether to move a shape just far enough that the support holds every value.
    """

    position: PlottingPosition | None = None
    correct_support: bool = False

    @np.errstate(all="ignore")
    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit every series. One with no valid estimate gets finite numbers all the same."""
        ordered, n = _sort(sample)
        n_moments, from_zero = sample.size, sample.is_excesses
        moments = sample_l_moments(ordered, n_moments, self.position, n=n, from_zero=from_zero)
        least, most = ordered[:, 0], ordered[np.arange(len(ordered)), n - 1]
        fit = self._fit_excesses if sample.is_excesses else self._fit_maxima
        fixed = None if sample.shape.size else _shapes(sample, np.zeros((len(ordered), n_moments)))
        columns, valid = fit(moments, fixed, least, most)
        theta = np.column_stack(columns[:n_moments])
        finite: Any = np.isfinite(theta).all(axis=1)
        valid = valid & finite & (most > least) & (n >= n_moments)
        return Estimate(np.where(finite[:, None], theta, 0.0), valid)

    def _fit_maxima(
        self, moments: FloatArray, shape: FloatArray | None, least: FloatArray, most: FloatArray
    ) -> tuple[list[FloatArray], Any]:
        mean, l_scale = moments[:2]
        if shape is None:
            skewness = moments[2] / l_scale
            valid = np.abs(skewness) < _MOST_SKEWNESS
            shape = gev_shape(np.where(valid, skewness, 0.0))
            if self.correct_support:
                # The endpoint is l₁ − l₂/(2^ξ − 1), on either side.
                reach = l_scale / (1 + _CLEARANCE)
                shape = np.fmax(shape, np.log1p(reach / (mean - most)) / LOG_2)
                shape = np.fmin(shape, np.log1p(reach / (mean - least)) / LOG_2)
        else:
            valid = shape < 1
        scale = l_scale / gev_l_scale(shape)
        return [mean - scale * gev_mean(shape), np.log(scale), shape], valid

    def _fit_excesses(
        self, moments: FloatArray, shape: FloatArray | None, least: FloatArray, most: FloatArray
    ) -> tuple[list[FloatArray], Any]:
        mean = moments[0]
        if shape is None:
            shape = 2 - mean / moments[1]
            if self.correct_support:
                # The endpoint is l₁ − l₁/ξ.
                shape = np.maximum(shape, mean / (1 + _CLEARANCE) / (mean - most))
        return [np.log(mean * (1 - shape)), shape], shape < _MOST_SHAPE

    @np.errstate(all="ignore")
    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the large-sample covariance at the estimate; NaN from ξ = 1/2 on."""
        shape = np.where(estimate.converged, _shapes(sample, estimate.theta), np.nan)
        if sample.is_excesses:
            covariance = gpd_covariance(shape, bool(sample.shape.size))
        else:
            covariance = gev_covariance(shape, bool(sample.shape.size))
            scale = np.exp(estimate.theta[:, 1:2])
            covariance[:, 0] *= scale
            covariance[:, :, 0] *= scale
        return covariance / np.reshape(_counts(sample), (-1, 1, 1))


def _shapes(sample: Sample, theta: FloatArray) -> FloatArray:
    return sample.shape.evaluate(theta[:, sample.slices[2]])[:, 0]


def _counts(sample: Sample) -> Any:
    if isinstance(sample.intensity, np.ndarray):
        return np.count_nonzero(sample.intensity, axis=1)
    return sample.y.shape[1]


def _sort(sample: Sample) -> tuple[FloatArray, Any]:
    """Return each series in ascending order, with zeros for the padding at its end, and n."""
    if not isinstance(sample.intensity, np.ndarray):
        return np.sort(sample.y, axis=1), _counts(sample)
    ordered = np.sort(np.where(sample.intensity > 0, sample.y, np.inf), axis=1)
    return np.where(np.isinf(ordered), 0.0, ordered), _counts(sample)
