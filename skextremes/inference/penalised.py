"""A fit under penalties, as inference sees it: each ridge and smooth is a normal prior."""

from functools import cached_property

import numpy as np
from scipy import linalg, special

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.mle.alpha_search import fit_penalised
from skextremes.fitting.mle.elastic_net import Penalty
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.mle.penalised import PenalisedLikelihood, PenaltyTerms, unpenalised_guess
from skextremes.fitting.mle.penalty_search import PenaltySearch
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.schemes import Scheme
from skextremes.fitting.solver import Objective
from skextremes.inference.groups import Groups
from skextremes.inference.result import Result, joint_objective

# The chance of refusing a ridge that is just right.
_CONFLICT_LEVEL = 0.005
# Past these shares of the extremes, the second if few are left, intervals cover well under 90%.
_MOST_SHARE, _NOTABLE_SHARE, _LEAST_LEFT = 0.36, 0.2, 40


class PenalisedResult(Result):
    """Fit the sample and any exceedance rate together, since one ``alpha`` serves both.

    Attributes
    ----------
    fault
        What makes the estimates themselves doubtful, if anything does.
    """

    method: PenalisedLikelihood
    can_resample = False

    def __init__(
        self,
        scheme: Scheme,
        method: MaximumLikelihood,
        rate: Rate | None,
        groups: Groups | None,
        terms: PenaltyTerms,
    ) -> None:
        self.scheme, self.rate, self.groups, self.terms = scheme, rate, groups, terms
        self.sample, self.size, self._plain = scheme.sample, scheme.sample.size, method
        own, start = slice(self.size), np.zeros((1, len(terms.slopes)))
        start[:, own] = unpenalised_guess(self.sample, terms.free[own])
        if rate is not None and rate.logit.intercept:
            start[0, self.size] = special.logit(rate.share()[0, 0])
        variance = None if groups is None else self._score_variance
        objective = joint_objective(method, self.sample, rate)
        search = PenaltySearch(objective, scheme, terms, start, variance)
        self.fit = fit_penalised(search)
        self._degrees_of_freedom = self.fit.degrees_of_freedom()
        self._inflation = search.inflation(self.fit)
        self.method = PenalisedLikelihood(method, Penalty(*(w[own] for w in self.fit.penalty)))
        self.theta, self.converged = self.fit.estimate.theta[0], self.fit.converged
        self.alpha, self.estimate = float(self.fit.alpha), self._part(own)
        is_adjusted = terms.shrinkage.is_chosen_ridge or self.fit.is_adjusted
        if self.converged and not (is_adjusted and scheme.window is not None):
            self.n_shrunk = float(self.degrees_of_freedom()[own] @ (terms.slopes[own] > 0))
        self.fault = self._find_fault()
        self.obstacle = self.fault or self._find_obstacle()
        self.rate_estimate = self._part(slice(self.size, None)) if own.stop < start.size else None

    def _part(self, where: slice) -> Estimate:
        whole = self.fit.estimate
        assert whole.information is not None
        return whole._replace(
            theta=whole.theta[:, where], information=whole.information[:, where, where]
        )

    @property
    def likelihood_method(self) -> MaximumLikelihood:
        """The method without the penalty."""
        return self._plain

    def objective(self) -> Objective:
        """Return the log-likelihood less the ridge."""
        return self.fit.penalty.smooth_part(super().objective())

    def degrees_of_freedom(self) -> FloatArray:
        """Return what each coefficient counts for."""
        return self._degrees_of_freedom.copy()

    def effective_size(self, size: int) -> float:
        """Return the effective degrees of freedom of the first coefficients."""
        if self.groups is None:
            return float(self.degrees_of_freedom()[:size].sum())
        return float(
            np.vecdot(self.fit.covariance(), self._score_variance(self.theta))[:size].sum()
        )

    def _prior_information(self) -> FloatArray:
        own = np.diag(self._inflation * self.fit.penalty.curvature)
        return super()._prior_information() + own

    @cached_property
    def covariance(self) -> FloatArray:
        """The posterior covariance of θ; NaN if there is an `obstacle`."""
        if self.obstacle is not None:
            return np.full((len(self.theta), len(self.theta)), np.nan)
        return super().covariance

    def _find_fault(self) -> str | None:
        remedy = "Use fewer terms, a smaller k for a smooth, or more data."
        if not self.converged:
            return None
        own = slice(self.size)
        size = self.degrees_of_freedom()[own] @ ~self.terms.free[own]
        count = np.sum(self.sample.observed * np.ones(self.sample.y.shape))
        if size > _MOST_SHARE * count or (
            size > _NOTABLE_SHARE * count and count - size < _LEAST_LEFT
        ):
            return (
                f"The penalised terms take up {size:.1f} degrees of freedom of only {count:g} "
                "extremes. Too little variation is left to show the tail, so the return levels "
                f"are probably not extreme enough. {remedy}"
            )
        if self.fit.is_held_back:
            return (
                "The data call for a weaker penalty, but the likelihood then has no maximum, so "
                f"the effects of the covariates are shrunk too far. {remedy}"
            )
        return None

    def _find_obstacle(self) -> str | None:
        """Say why any interval from this fit would mislead, and what to do instead."""
        if self.fit.penalty.lasso.any():
            return (
                "A lasso chooses its covariates from the data and shrinks the rest, so intervals "
                "that ignore this would be too narrow and off centre. Use alpha='auto' with "
                "l1_ratio=0, or fit the chosen covariates to other data."
            )
        if self.converged and not self.terms.shrinkage.is_chosen_ridge and self._is_too_strong():
            return (
                f"The data call for larger slopes than alpha={self.fit.alpha:g} allows, so the "
                "estimates are biased by more than intervals would show. Use alpha='auto'."
            )
        return None

    def _is_too_strong(self) -> bool:
        """Compare the size of the slopes with what they would have if the ridge were their prior.

        It is a weighted sum of chi-squared variables, whose weights are the eigenvalues of the
        matrix with the degrees of freedom on its diagonal.
        """
        shrunk = self.terms.slopes > 0
        if not shrunk.any():
            return False
        root = np.sqrt(self.fit.penalty.ridge[shrunk])
        prior_shares = root[:, None] * self.fit.covariance()[np.ix_(shrunk, shrunk)] * root
        weights = (1 - linalg.eigvalsh(prior_shares)).clip(1e-15)
        size = np.sum((root * self.theta[shrunk]) ** 2 / self._inflation[shrunk])
        unit = weights @ weights / weights.sum()
        return bool(special.chdtrc(weights.sum() / unit, size / unit) < _CONFLICT_LEVEL)
