"""Scarf's GEV whose location, and perhaps scale, grow as a power of time.

θ is (log μ, log σ, β, ξ), with μ and σ taken at the geometric mean of the observed times.
"""

from typing import Any, ClassVar, Self

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate, join_estimates
from skextremes.fitting.mle.kernel import INFORMATION, SCORE, row_derivatives
from skextremes.fitting.mle.likelihood import BLOCK_SIZE, Likelihood
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.sample import Predictor, Sample, slices
from skextremes.fitting.solver import Derivatives, maximize
from skextremes.fitting.start import light_tailed_guess


class GrowthSample(Sample):
    """Maxima with location μt^β and scale σt^β.

    The scale's predictor has the columns 1 and log t, and the location shares its slope β.
    """

    scale_grows: ClassVar[bool] = True

    @classmethod
    def of(cls, y: FloatArray, log_time: FloatArray, shape: Predictor) -> Self:
        """Return the sample for one series of values and their centred log times."""
        columns = np.column_stack([np.ones_like(log_time), log_time])
        return cls(y[None], scale=Predictor(2, columns[None]), shape=shape)

    @property
    def log_time(self) -> FloatArray:
        """The centred log times, shaped (1 or batch, rows)."""
        assert self.scale.matrix is not None
        return self.scale.matrix[:, :, 1]

    def parameters(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return μ, log σ and ξ at each row."""
        growth = theta[:, 2:3] * self.log_time
        log_scale = theta[:, 1:2] + self.scale_grows * growth
        with np.errstate(over="ignore"):
            return np.exp(theta[:, :1] + growth), log_scale, self.shape.evaluate(theta[:, 3:])


class LocationGrowthSample(GrowthSample):
    """Maxima with location μt^β and a constant scale."""

    scale_grows = False


def growth_basis(log_time: FloatArray, scale_grows: bool, size: int) -> FloatArray:
    """Return the rows that map θ to log μ, log σ and ξ at each time: shaped (..., 3, size)."""
    basis = np.zeros((*log_time.shape, 3, 4))
    basis[..., [0, 1, 2], [0, 1, 3]] = 1.0
    basis[..., 0, 2], basis[..., 1, 2] = log_time, scale_grows * log_time
    return basis[..., :size]


class GrowthLikelihood(Likelihood):
    """The GEV likelihood, with the chain rule through the location's log link."""

    sample: GrowthSample

    @property
    def max_step(self) -> FloatArray:
        """Limits that keep a step from leaping over a maximum."""
        reach = np.abs(self.sample.log_time).max()
        return np.array([1.0, 1.5, 1.5 / reach, 0.4])[: self.sample.size]

    def take(self, series: Any) -> "GrowthLikelihood":
        """Return the likelihood of some of the series."""
        return GrowthLikelihood(self.sample.take(series))

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the log-likelihood, its gradient and the observed information."""
        value, scores, information = self._by_row(theta)
        is_possible = self.sample.parameters(theta)[2][:, 0] > -1
        total = np.where(is_possible, value.sum(axis=1), -np.inf)
        return total, scores.sum(axis=1), information.sum(axis=1)

    @np.errstate(all="ignore")
    def scores(self, theta: FloatArray) -> FloatArray:
        """Return each row's gradient at one θ."""
        return self._by_row(theta[None])[1][0]

    def _by_row(self, theta: FloatArray) -> Derivatives:
        sample = self.sample
        loc, log_scale, shape = sample.parameters(theta)
        terms = np.moveaxis(row_derivatives(sample, loc, log_scale, shape), 0, -1)
        score, information = terms[..., SCORE], terms[..., INFORMATION]
        score[..., 0] *= loc
        information[..., 0, :] *= loc[..., None]
        information[..., :, 0] *= loc[..., None]
        information[..., 0, 0] -= score[..., 0]
        basis = growth_basis(sample.log_time, sample.scale_grows, sample.size)
        scores = (score[..., None, :] @ basis)[..., 0, :]
        return terms[..., 0], scores, basis.mT @ information @ basis


class GrowthMaximumLikelihood(MaximumLikelihood):
    """Maximum likelihood for a `GrowthSample`."""

    def likelihood(self, sample: Sample) -> GrowthLikelihood:
        """Return the log-likelihood."""
        return GrowthLikelihood(sample)

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit each series, from the start if there is one, and from a guess where that fails."""
        batch, rows = sample.y.shape
        starts = None if start is None else np.broadcast_to(start, (batch, sample.size))
        parts = slices(batch, BLOCK_SIZE // rows)
        return join_estimates(
            [self._fit(sample.take(p), None if starts is None else starts[p]) for p in parts]
        )

    def _fit(self, sample: Any, start: FloatArray | None) -> Estimate:
        if start is None:
            return maximize(self.objective(sample), self._guess(sample))
        estimate = maximize(self.objective(sample), start)
        failed = np.flatnonzero(~estimate.converged)
        if len(failed):
            estimate.put(failed, self._fit(sample.take(failed), None))
        return estimate

    @np.errstate(all="ignore")
    def _guess(self, sample: GrowthSample) -> FloatArray:
        """Return the Gumbel fit, moved to a first shape with a scale that holds every value."""
        weights = sample.intensity * np.ones(sample.y.shape)
        floor = 0.05 * np.average(np.abs(sample.y), 1, weights, keepdims=True)
        logs = np.log(np.maximum(sample.y, floor))
        level, exponent = sample.scale.project(logs, sample.intensity).T[:, :, None]
        growth = np.exp(exponent * sample.log_time)
        residual = (sample.y - np.exp(level) * growth) / growth**sample.scale_grows
        log_scale = light_tailed_guess(Sample(residual).weighted(weights))[:, 1:2]
        gumbel = GrowthLikelihood(sample._replace(shape=Predictor.fixed(0.0)))
        theta = maximize(gumbel, np.hstack([level, log_scale, exponent])).theta
        if sample.shape.size:
            shape = self.prior.median if self.prior else 0.0
            theta = np.hstack([theta, np.full_like(level, shape)])
        loc, log_scale, shapes = sample.parameters(theta)
        toward_end = np.max(-shapes * (sample.y - loc) * np.exp(-log_scale), axis=1)
        theta[:, 1] += np.log(np.maximum(1.25 * toward_end, 1.0))
        return theta
