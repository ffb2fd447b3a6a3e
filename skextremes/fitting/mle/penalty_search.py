"""Choosing the strengths of a penalty from the data, by refitting."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.adjustment import adjustment
from skextremes.fitting.mle.elastic_net import Parabola
from skextremes.fitting.mle.marginal_likelihood import MarginalLikelihood
from skextremes.fitting.mle.maximum_likelihood import without_corners
from skextremes.fitting.mle.penalised import PenalisedFit, PenaltyTerms
from skextremes.fitting.schemes import Scheme
from skextremes.fitting.solver import Objective, maximize

_MAX_ROUNDS = 50
_LONGEST_MOVE = 3.0
# The squared distance, in standard errors, that a further round may still move the estimate.
_SETTLED = 1e-4
_ADJUSTING_ROUNDS = 3


class PenaltySearch(NamedTuple):
    """The search for one series' estimate, and for whichever strengths were not given.

    Attributes
    ----------
    objective, scheme
        The log-likelihood of θ, and the data that its first coefficients describe.
    start
        A θ whose penalised coefficients are 0.
    score_variance
        Maps θ to the variance of the score, if the rows depend on each other within groups.
    chooses_ridge
        Whether the slopes get a ridge whose strength the data choose, as the smooths do.
    adjusts_net
        Whether the `adjustment` also counts the slopes under a given ``alpha``.
    tether
        A further term of the objective.
    """

    objective: Objective
    scheme: Scheme
    terms: PenaltyTerms
    start: FloatArray
    score_variance: Callable[[FloatArray], FloatArray] | None = None
    chooses_ridge: bool = False
    adjusts_net: bool = False
    tether: Parabola | None = None

    def fit(self, alpha: float, last: PenalisedFit | None = None) -> PenalisedFit:
        """Fit under the net of ``alpha``, plus the ridges whose strengths the data choose."""
        parts = self.terms.roughness
        if self.chooses_ridge:
            parts = np.vstack([parts, self.terms.ridges()])
        if not len(parts):
            fit = self._fit(alpha, parts, np.zeros(0), last)
            for _ in range(_ADJUSTING_ROUNDS * self.adjusts_net):
                fit = self._fit(alpha, parts, fit.rho, fit) if fit.converged else fit
            return fit
        information = self._first_information()
        centre = np.array([np.median(np.log(information[p > 0] / p[p > 0])) for p in parts])
        fit = self._fit(alpha, parts, centre if last is None else last.rho, last)
        for _ in range(6):
            if not fit.converged:
                fit = self._fit(alpha, parts, fit.rho + 2, None)
        reach, move, wanted = np.ones(len(parts)), np.zeros(len(parts)), np.zeros(len(parts))
        n_iter, n_failures = fit.n_iter, 0
        for _ in range(_MAX_ROUNDS * fit.converged):
            wanted = self._best_strengths(fit, parts, centre) - fit.rho
            reach = np.where(wanted * move < -0.5 * move**2, reach / 2, reach)  # it oscillates
            move = (reach * wanted).clip(-_LONGEST_MOVE / 4**n_failures, 2 * _LONGEST_MOVE)
            trial = self._fit(alpha, parts, fit.rho + move, fit)
            n_iter += trial.n_iter
            if not trial.converged:
                if (n_failures := n_failures + 1) > 3:
                    break
                continue
            change, fit = (trial.estimate.theta - fit.estimate.theta)[0], trial
            if change @ fit.information @ change < _SETTLED and abs(move).max() < 0.1:
                break
        is_held_back = n_failures > 3 and wanted.min() < -0.7
        estimate = fit.estimate._replace(n_iter=np.array([n_iter]))
        return fit._replace(estimate=estimate, is_held_back=is_held_back)

    def _first_information(self) -> FloatArray:
        """Return roughly what the data know of each coefficient, judged at the start."""
        return np.abs(np.diag(self.objective.derivatives(self.start)[2][0]))

    def _fit(
        self, alpha: float, parts: FloatArray, rho: FloatArray, last: PenalisedFit | None
    ) -> PenalisedFit:
        """Fit at given strengths, setting out from the ``last`` fit."""
        penalty = self.terms.net(alpha)
        penalty = penalty._replace(ridge=penalty.ridge + np.exp(rho) @ parts)
        start = self.start if last is None else last.estimate.theta
        is_counted = parts.any(axis=0) | (self.adjusts_net & (self.terms.slopes > 0))
        if is_counted.any():
            if last is None:
                own = self._first_information()
                counts = own / (own + penalty.ridge) * (penalty.lasso == 0)
            else:
                counts = last.degrees_of_freedom(penalty.ridge)
            chosen = np.where(is_counted, counts, 0.0)
            tilt, bend = adjustment(self.scheme, start[0], penalty.ridge, chosen)
            penalty = penalty._replace(tilt=tilt, bend=bend)
        if self.tether is not None:
            tilt, bend = penalty.tilt + self.tether.tilt, penalty.bend + self.tether.weights
            penalty = penalty._replace(tilt=tilt, bend=bend)
        estimate = without_corners(self.scheme.sample, penalty.maximize(self.objective, start))
        return PenalisedFit(estimate, penalty, alpha, rho)

    def _best_strengths(
        self, fit: PenalisedFit, parts: FloatArray, centre: FloatArray
    ) -> FloatArray:
        """Return the ρ with the greatest marginal likelihood, as far as this fit can tell."""
        theta, ridge = fit.estimate.theta[0], fit.penalty.ridge
        inflation, active = self.inflation(fit), fit.penalty.active(theta)
        theta, ridge, weight = theta[active], ridge[active], inflation[active] ** -0.5
        information = fit.concave_information() * np.outer(weight, weight)
        marginal = MarginalLikelihood(
            information,
            information @ theta + weight**2 * ridge * theta,
            (parts / inflation)[:, active],
            (self.terms.net(fit.alpha).ridge / inflation)[active],
            centre,
        )
        return maximize(marginal, fit.rho[None], max_iter=20).theta[0]

    def inflation(self, fit: PenalisedFit) -> FloatArray:
        """Return by how much the groups make the data overstate what they know of each term."""
        inflation = np.ones(len(self.terms.slopes))
        if self.score_variance is not None:
            grouped = np.vecdot(fit.covariance(), self.score_variance(fit.estimate.theta[0]))
            alone = fit.degrees_of_freedom()
            for term in np.vstack([self.terms.roughness, self.terms.ridges()]) > 0:
                if alone[term].sum() > 0:
                    inflation[term] = max(grouped[term].sum() / alone[term].sum(), 1.0)
        return inflation
