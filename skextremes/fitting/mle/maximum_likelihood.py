"""Maximum likelihood for a batch of samples, with a wider search for any that resist."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate, join_estimates
from skextremes.fitting.mle.likelihood import Likelihood
from skextremes.fitting.mle.penalties import ShapePenalty, ShapePrior, penalise
from skextremes.fitting.sample import Predictor, Sample, slices, take_series
from skextremes.fitting.solver import Objective, invert_definite, maximize
from skextremes.fitting.start import first_guess, light_tailed_guess

# At and below this shape the information is infinite, and estimates are not asymptotically normal.
IRREGULAR_SHAPE = -0.5
# The solver climbs with about this many values at once, which makes its own cost negligible.
VALUES_PER_BATCH = 250_000
_SEARCH_SHAPES = (0.0, 0.4, -0.35, 1.0, -0.6, 2.0, -0.8)


class RowLikelihood(Objective, Protocol):
    """An objective that is a sum over the rows of a sample."""

    def scores(self, theta: FloatArray) -> FloatArray:
        """Return each row's gradient at one θ, shaped (rows, size)."""


class MaximumLikelihood(NamedTuple):
    """The method of maximum likelihood.

    Attributes
    ----------
    prior
        A prior on ξ, which makes it generalised maximum likelihood.
    expected_information
        Maps one θ to the information to use in place of the observed one.
    """

    prior: ShapePrior | None = None
    expected_information: Callable[[FloatArray], FloatArray] | None = None

    def likelihood(self, sample: Sample) -> RowLikelihood:
        """Return the log-likelihood."""
        return Likelihood(sample)

    def objective(self, sample: Sample) -> Objective:
        """Return what is maximised."""
        if self.prior is None:
            return self.likelihood(sample)
        return penalise(self.likelihood(sample), sample.size, sample, self.prior)

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Find each series' regular maximum. One that has none keeps the point where it stopped."""
        batch, rows = sample.y.shape
        length = VALUES_PER_BATCH // rows
        if batch <= max(length, 1):
            estimate = self._climb(sample, start)
        else:
            parts = slices(batch, length)
            estimate = join_estimates(
                [self._climb(sample.take(part), take_series(start, part)) for part in parts]
            )
        if not estimate.converged.all():
            failed = np.flatnonzero(~estimate.converged)
            for part in slices(len(failed), length // len(_SEARCH_SHAPES)):
                self._search(sample, estimate, failed[part])
        return estimate

    def covariance(
        self, sample: Sample, estimate: Estimate, curvature: FloatArray | None = None
    ) -> FloatArray:
        """Return the inverse information, or NaN where the maximum is not regular.

        ``curvature`` is the diagonal that a penalty added to the estimate's information.
        """
        information = estimate.information
        assert information is not None
        if self.expected_information is not None:
            information = np.array([self.expected_information(row) for row in estimate.theta])
            if curvature is not None:
                information += np.diag(curvature)
            if self.prior is not None:
                where = sample.slices[2]
                penalty = ShapePenalty(sample.shape, self.prior)
                information[:, where, where] += penalty.derivatives(estimate.theta[:, where])[2]
        least_shape = sample.parameters(estimate.theta)[2].min(axis=1)
        regular = estimate.converged & (least_shape > IRREGULAR_SHAPE)
        return np.where(regular[:, None, None], invert_definite(information), np.nan)

    def _climb(self, sample: Sample, start: FloatArray | None) -> Estimate:
        if start is None:
            start = first_guess(sample)
        elif len(start) < len(sample.y):
            start = np.repeat(start, len(sample.y), axis=0)
        return self._maximize(sample, start)

    def _maximize(self, sample: Sample, start: FloatArray) -> Estimate:
        return without_corners(sample, maximize(self.objective(sample), start))

    def _search(self, sample: Sample, estimate: Estimate, failed: np.ndarray) -> None:
        """Start again from the best fit at each of several shapes, and mend ``estimate``."""
        shapes = [*_SEARCH_SHAPES, *([self.prior.median] if self.prior else [])]
        tries = len(shapes) if sample.shape.size else 1
        start = np.repeat(light_tailed_guess(sample.take(failed)), tries, axis=0)
        repeated = sample.take(np.repeat(failed, tries))
        if sample.shape.size:
            held = np.tile(shapes, len(failed))[:, None]
            pinned = repeated._replace(shape=Predictor.fixed(held))
            shape = sample.slices[2]
            others = _make_feasible(pinned, np.delete(start, shape, axis=1))
            others = maximize(Likelihood(pinned), others, max_iter=40).theta
            before, after = np.hsplit(others, [shape.start])
            start = np.hstack([before, repeated.shape.project(held), after])
        found = self._maximize(repeated, _make_feasible(repeated, start))

        assert found.value is not None
        assert estimate.value is not None
        value = np.nan_to_num(found.value, nan=-np.inf).reshape(-1, tries)
        regular = found.converged.reshape(-1, tries)
        any_regular = regular.sum(axis=1) > 0
        eligible = regular | ~any_regular[:, None]
        best = np.where(eligible, value, -np.inf).argmax(axis=1) + tries * np.arange(len(failed))
        better = any_regular | ~np.isfinite(estimate.value[failed])
        estimate.put(failed[better], found.take(best[better]))


def without_corners(sample: Sample, found: Estimate) -> Estimate:
    """Mark as failed the series at ξ = −1, where the curvature hides any gain from the solver."""
    if sample.shape.size:
        shapes = sample.parameters(found.theta[:, : sample.size])[2]
        found.converged[shapes.min(axis=1) < -1 + 1e-6] = False
    return found


def _make_feasible(sample: Sample, theta: FloatArray) -> FloatArray:
    """Widen the support until it holds every value, by whichever parameter is free."""
    theta, likelihood = theta.copy(), Likelihood(sample)
    loc, scale, shape = sample.slices
    for attempt in range(60):
        outside = ~np.isfinite(likelihood.value(theta))[:, None]
        if not outside.any():
            break
        loc_now, log_scale_now, shape_now = sample._replace(scaling=None).parameters(theta)
        if sample.scale.intercept:
            theta[:, scale] = sample.scale.project(log_scale_now + 0.7 * outside)
        elif sample.loc.intercept and not sample.shape.size:
            away = -np.sign(shape_now) * np.exp(log_scale_now) * 1.5**attempt
            theta[:, loc] = sample.loc.project(loc_now + away * outside)
        else:
            theta[:, shape] *= np.where(outside, 0.5, 1.0)
    return theta
