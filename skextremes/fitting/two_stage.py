"""Covariates for methods that need identically distributed values."""

from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate, Method
from skextremes.fitting.sample import CONSTANT, Sample
from skextremes.fitting.solver import invert_definite


class TwoStage(NamedTuple):
    """Least-squares slopes first, then ``inner`` on the values with those slopes taken out.

    The slopes are those of the location of maxima, or of the log scale of excesses. Without
    covariates this is ``inner`` itself.
    """

    inner: Method

    @staticmethod
    def check(sample: Sample) -> None:
        """Raise a ValueError unless two stages can fit the sample's designs."""
        allowed = "scale" if sample.is_excesses else "loc"
        for name, predictor in zip(("loc", "scale", "shape"), sample.predictors, strict=True):
            if predictor.matrix is not None and name != allowed:
                raise ValueError(
                    f"This estimator takes covariates on {allowed} only, not on {name}. "
                    f"Set {name}='1', or use a likelihood estimator."
                )
            if predictor.matrix is not None and not predictor.intercept:
                raise ValueError(f"This estimator needs an intercept in {name}. Put it back.")

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit both stages. The intercept comes first in θ for maxima and for excesses alike."""
        first = first_stage(sample)
        if first is None:
            return self.inner.estimate(sample, start)
        second = self.inner.estimate(first.flattened)
        intercept = second.theta[:, :1] - np.vecdot(first.means, first.slopes)[:, None]
        theta = np.hstack([intercept, first.slopes, second.theta[:, 1:]])
        return Estimate(theta, second.converged & np.isfinite(theta).all(axis=1), second.n_iter)

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the large-sample covariance; centred slopes are independent of the rest."""
        first = first_stage(sample)
        if first is None:
            return self.inner.covariance(sample, estimate)
        batch, size = estimate.theta.shape
        slopes = slice(1, 1 + first.slopes.shape[1])
        rest = np.delete(np.arange(size), slopes)
        theta = estimate.theta[:, rest]
        theta[:, 0] += np.vecdot(first.means, first.slopes)
        centred = np.zeros((batch, size, size))
        centred[:, slopes, slopes] = first.covariance
        centred[:, rest[:, None], rest] = self.inner.covariance(
            first.flattened, Estimate(theta, estimate.converged)
        )
        uncentre = np.tile(np.eye(size), (batch, 1, 1))
        uncentre[:, 0, slopes] = -first.means
        return uncentre @ centred @ uncentre.mT


class FirstStage(NamedTuple):
    """The slopes, their covariance, their columns' means, and the sample moved to those means."""

    slopes: FloatArray
    covariance: FloatArray
    means: FloatArray
    flattened: Sample


@np.errstate(all="ignore")
def first_stage(sample: Sample) -> FirstStage | None:
    """Regress the values, or the logs of excesses, on the covariates. None if there are none."""
    matrix = (sample.scale if sample.is_excesses else sample.loc).matrix
    if matrix is None:
        return None
    response = np.log(sample.y) if sample.is_excesses else sample.y
    means = matrix[:, :, 1:].mean(axis=1)
    centred = matrix[:, :, 1:] - means[:, None, :]
    inverse = invert_definite(centred.mT @ centred)
    slopes = (response[:, None, :] @ centred @ inverse)[:, 0]
    residual = response - (centred @ slopes[:, :, None])[:, :, 0]
    covariance = inverse * residual.var(axis=1, ddof=matrix.shape[2])[:, None, None]
    # A resample that lost a category has no slopes; the second stage still needs finite values.
    residual = np.where(np.isfinite(residual), residual, response)
    if sample.is_excesses:
        return FirstStage(
            slopes, covariance, means, sample._replace(y=np.exp(residual), scale=CONSTANT)
        )
    return FirstStage(slopes, covariance, means, sample._replace(y=residual, loc=CONSTANT))
