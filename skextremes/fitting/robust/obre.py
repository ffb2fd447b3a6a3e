"""The standardised optimal bias-robust estimator.

It solves three equations at once, for θ, a centre a and a matrix M₂:

    Σ ψ(yᵢ) = 0,    E ψ = 0,    E ψψ′ = M₂,    where ψ = (s − a) min(1, c/‖s − a‖),

s is the score in θ, and ‖v‖² = v′M₂⁻¹v. With covariates each row has its own centre, so that the
estimate is consistent whatever the design, and M₂ is the average over the rows.

Toward an endpoint the weight falls to 0 as the score grows, and ψ tends to a limit of length c. A
value beyond the endpoint keeps that limit. Were its ψ zero, the estimate would jump as the value
crossed, and dropping a genuine maximum would shorten the tail until more values fell outside.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate, join_estimates
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE, MaximumLikelihood
from skextremes.fitting.robust.bounded_score import BoundedScore
from skextremes.fitting.robust.fixed_point import find_fixed_point
from skextremes.fitting.robust.start import robust_guess
from skextremes.fitting.sample import Sample, slices
from skextremes.fitting.schemes import reduced_values
from skextremes.fitting.solver import invert_definite, solve_definite

LEAST_SHAPE = -0.98
_MOST_SHAPE = 10.0
_VALUES_PER_BLOCK = 50_000
_LEAST_PACE = 0.02


class _Effort(NamedTuple):
    """The most iterations, the move below which they are accelerated, and θ's share of a step."""

    max_iter: int
    near: float
    pace: float


_QUICK = _Effort(80, 0.5, 1.0)
_PATIENT = _Effort(300, 0.05, 0.3)


class OptimalBiasRobust(NamedTuple):
    """The OBRE with the bound c, for uncensored maxima or excesses."""

    c: float

    @np.errstate(all="ignore")
    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit every series. ``information`` is the inverse of the sandwich covariance.

        The equations can have several roots, so ``start`` is ignored: a resample must be fitted
        just as the data were.
        """
        parts = slices(len(sample.y), _VALUES_PER_BLOCK // sample.y.shape[1])
        return join_estimates([self._search(sample.take(part)) for part in parts])

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return M₁⁻¹M₂M₁⁻¹/n."""
        assert estimate.information is not None
        covariance = invert_definite(estimate.information)
        exists = estimate.converged & ~self.is_irregular(sample, estimate.theta)
        return np.where(exists[:, None, None], covariance, np.nan)

    def is_irregular(self, sample: Sample, theta: FloatArray) -> Any:
        """Tell where the fit is in effect maximum likelihood, at a shape where that is irregular.

        The bound makes every shape above −1 regular, but it acts on at most p in c² values.
        """
        least_shape = sample.parameters(theta)[2].min(axis=1)
        return (least_shape <= IRREGULAR_SHAPE) & (self.c > np.sqrt(sample.y.shape[1]))

    @np.errstate(all="ignore")
    def weights(self, sample: Sample, theta: FloatArray) -> FloatArray:
        """Return each value's weight at θ; NaN where no centre and M₂ exist."""
        equations = Equations(sample, self.c, theta)
        found = equations.settle()
        weights = equations.evaluate(found.theta, slice(None)).weights
        weights[np.isinf(reduced_values(sample, theta))] = 0.0
        return np.where(found.converged[:, None], weights, np.nan)

    def _search(self, sample: Sample) -> Estimate:
        """Try the robust start, then more patiently, then the root that a large c must have."""
        estimate = self._solve(sample, robust_guess(sample), _QUICK)
        for guess, effort in ((robust_guess, _PATIENT), (_likelihood_guess, _QUICK)):
            failed = np.flatnonzero(~estimate.converged)
            if not len(failed):
                break
            rest = sample.take(failed)
            found = self._solve(rest, guess(rest), effort)
            estimate.put(failed[found.converged], found.take(found.converged))
        return estimate

    def _solve(self, sample: Sample, start: FloatArray, effort: _Effort) -> Estimate:
        equations = Equations(sample, self.c, start)
        # M₂ and a settle at a rate of about 1 − p/c². If θ moves faster, the three go in circles.
        pace = effort.pace * max(1 - sample.size / self.c / self.c, _LEAST_PACE)
        move = partial(equations.move, pace=pace)
        found = find_fixed_point(move, equations.start(), effort.max_iter, effort.near)
        information = equations.evaluate(found.theta, slice(None)).information()
        theta = np.nan_to_num(equations.theta(found.theta, slice(None)))
        return Estimate(theta, found.converged, found.n_iter, None, information)


def _likelihood_guess(sample: Sample) -> FloatArray:
    return MaximumLikelihood().estimate(sample).theta


class _Evaluation(NamedTuple):
    """The data's weights and mean ψ, and the model's centre, M₁ and M₂, for θ in ``unit``s."""

    weights: FloatArray
    mean_psi: FloatArray
    centre: FloatArray
    first: FloatArray
    second: FloatArray
    unit: FloatArray

    def information(self) -> FloatArray:
        standard = self.first @ invert_definite(self.second) @ self.first
        return self.weights.shape[1] * standard / (self.unit[:, :, None] * self.unit[:, None, :])


class Equations:
    """The three equations as a map of one state: θ's distance from its start, log M₂ and a.

    Coefficients of μ are measured in units of σ, and the logarithm keeps M₂ positive definite.
    """

    def __init__(self, sample: Sample, c: float, origin: FloatArray) -> None:
        self.sample, self.origin, self.size = sample, origin, sample.size
        free = [k for k, predictor in enumerate(sample.predictors) if predictor.size]
        owner = np.repeat(np.arange(3), [predictor.size for predictor in sample.predictors])
        self.is_loc, self.selector = owner == 0, owner == np.array(free)[:, None]
        varies = any(predictor.matrix is not None for predictor in sample.predictors)
        self.rows = sample.y.shape[1] if varies else 1
        # The kinks of W limit the quadrature, and its error must stay far below a standard error.
        # With covariates the kinks differ from row to row, and the errors largely cancel.
        n_nodes = 128 if varies else 32 * int(np.clip(3 * sample.y.shape[1] ** 0.25, 8, 128))
        self.score = BoundedScore(c, sample.is_excesses, free, n_nodes)
        self.origin_unit = self._unit(sample.parameters(origin)[1])

    def start(self) -> FloatArray:
        """Return the state with θ at its start, M₂ the identity and a zero."""
        length = self.size + self.size**2 + self.rows * len(self.selector)
        return np.zeros((len(self.origin), length))

    def settle(self) -> Estimate:
        """Return the state in which M₂ and a solve their equations, with θ held at its start."""
        hold_theta = partial(self.move, pace=0.0)
        return find_fixed_point(hold_theta, self.start(), _PATIENT.max_iter, _QUICK.near)

    def theta(self, state: FloatArray, series: Any) -> FloatArray:
        """Return the coefficients in a state."""
        return self.origin[series] + self.origin_unit[series] * state[:, : self.size]

    def evaluate(self, state: FloatArray, series: Any) -> _Evaluation:
        """Weigh the data, and integrate over the model, in the states of some series."""
        batch, size = len(state), self.size
        sample, theta = self.sample.take(series), self.theta(state, series)
        _, log_scale, shape = sample.parameters(theta)
        if sample.shape.size:
            shape = np.where((shape > LEAST_SHAPE) & (shape < _MOST_SHAPE), shape, np.nan)
        log_second = state[:, size : size + size**2].reshape(batch, size, size)
        centre = state[:, size + size**2 :].reshape(batch, self.rows, -1) * np.sqrt(self.rows)

        # The chain rule from a row's own parameters to θ, shaped (batch, rows, free, size).
        unit = self._unit(log_scale)
        columns = np.ones((batch, self.rows, size))
        for predictor, where in zip(sample.predictors, sample.slices, strict=True):
            if predictor.matrix is not None:
                columns[:, :, where] = predictor.matrix
        columns[:, :, self.is_loc] *= unit[:, None, self.is_loc] * np.exp(-log_scale)[:, :, None]
        chain = columns[:, :, None, :] * self.selector
        stacked = chain.reshape(batch, -1, size)
        metric = (stacked @ _of_eigenvalues(np.exp, -log_second)).reshape(chain.shape) @ chain.mT

        w = reduced_values(sample, theta)
        centred, weights = self.score.at_data(w, shape, centre, metric)
        psi = (centred * weights[:, :, None]) @ self.selector.astype(float)
        expected = self.score.expectations(shape, centre, metric)
        first, second = (
            stacked.mT @ (moment @ chain).reshape(stacked.shape) / self.rows
            for moment in (expected.first, expected.second)
        )
        mean_psi = (psi * columns).mean(axis=1)
        return _Evaluation(weights, mean_psi, expected.centre, first, second, unit)

    def move(self, state: FloatArray, series: Any, pace: float) -> FloatArray:
        """Return ``pace`` steps of Fisher scoring for θ, and the changes that M₂ and a ask for."""
        now = self.evaluate(state, series)
        scoring = solve_definite(now.first, now.mean_psi[:, :, None])[0][:, :, 0]
        # Far from the root, a long step for θ must not swamp those for M₂ and a.
        scoring /= np.maximum(np.abs(scoring).max(axis=1, keepdims=True) / 0.3, 1.0)
        log_second = _of_eigenvalues(np.log, now.second).reshape(len(state), -1)
        centre = now.centre.reshape(len(state), -1) / np.sqrt(self.rows)
        tuning = np.hstack([log_second, centre]) - state[:, self.size :]
        return np.hstack([pace * scoring * now.unit / self.origin_unit[series], tuning])

    def _unit(self, log_scale: FloatArray) -> FloatArray:
        return np.where(self.is_loc, np.exp(log_scale.mean(axis=1, keepdims=True)), 1.0)


def _of_eigenvalues(function: np.ufunc, matrix: FloatArray) -> FloatArray:
    """Apply a function to symmetric matrices; NaN for any that is not finite."""
    finite = np.isfinite(matrix).all(axis=(1, 2), keepdims=True)
    roots, axes = np.linalg.eigh(np.where(finite, matrix, 0.0))
    return np.where(finite, (axes * function(roots)[:, None, :]) @ axes.mT, np.nan)
