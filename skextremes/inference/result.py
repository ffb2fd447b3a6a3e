"""A fit as inference sees it: a scheme, a method, and what the method found."""

from functools import cached_property

import numpy as np
from scipy import linalg

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate, Method
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.mle.penalties import ShapePenalty, Sum
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import Scheme
from skextremes.fitting.solver import Objective, invert_definite
from skextremes.inference.groups import Groups, Sandwich


class Result:
    """Fit a scheme's sample by a method, and its exceedance rate, if any, by likelihood.

    Attributes
    ----------
    theta
        The sample's ``size`` coefficients, followed by the rate's.
    alpha
        The strength of the elastic net on the slopes.
    n_shrunk
        The degrees of freedom of those slopes, unless the scale and the shape allow for them.
    obstacle
        Why the fit has no standard errors or intervals, if it has none by any method.
    """

    groups: Groups | None = None
    obstacle: str | None = None
    alpha = n_shrunk = 0.0
    can_resample = True

    def __init__(
        self, scheme: Scheme, method: Method, rate: Rate | None = None, groups: Groups | None = None
    ) -> None:
        self.scheme, self.method, self.rate, self.groups = scheme, method, rate, groups
        self.sample = scheme.sample
        self.size = self.sample.size
        self.estimate = method.estimate(self.sample, scheme.start())
        self.theta = self.estimate.theta[0]
        self.converged = bool(self.estimate.converged[0])
        self.rate_estimate: Estimate | None = None
        if rate is not None and rate.logit.size:
            self.rate_estimate = rate.estimate()
            self.theta = np.concatenate([self.theta, self.rate_estimate.theta[0]])
            self.converged &= bool(self.rate_estimate.converged[0])

    @cached_property
    def covariance(self) -> FloatArray:
        """The covariance of θ. Without groups, the rate is independent of the rest."""
        own = self.method.covariance(self.sample, self.estimate)[0]
        if self.sandwich is not None and np.isfinite(own).all():
            return self.sandwich.covariance
        if self.rate_estimate is None or self.rate_estimate.information is None:
            return own
        return linalg.block_diag(own, invert_definite(self.rate_estimate.information)[0])

    @cached_property
    def sandwich(self) -> Sandwich | None:
        """What the groups do to the covariance of a likelihood fit; None without groups."""
        if self.groups is None:
            return None
        with np.errstate(all="ignore"):
            information = self.objective().derivatives(self.theta[None])[2]
            variance = self._score_variance(self.theta) + self._prior_information()
        parts = [*self.sample.linear_parts, *([self.rate.logit] if self.rate else [])]
        firsts = np.cumsum([0, *(part.size for part in parts)])
        intercepts = [int(k) for k, part in zip(firsts, parts, strict=False) if part.intercept]
        return Sandwich(
            invert_definite(information)[0], variance, self.groups.n_modelled, intercepts
        )

    @property
    def likelihood_method(self) -> MaximumLikelihood:
        """The method of a likelihood fit."""
        assert isinstance(self.method, MaximumLikelihood)
        return self.method

    def _score_variance(self, theta: FloatArray) -> FloatArray:
        assert self.groups is not None
        own, of_rate = np.split(theta, [self.size])
        scores = self.likelihood_method.likelihood(self.sample).scores(own)
        return self.groups.score_variance(scores, of_rate)

    def _prior_information(self) -> FloatArray:
        """Return the information of any prior, which no dependence among the rows weakens."""
        information, where = np.zeros((len(self.theta), len(self.theta))), self.sample.slices[2]
        if (prior := self.likelihood_method.prior) is not None:
            penalty = ShapePenalty(self.sample.shape, prior)
            information[where, where] = penalty.derivatives(self.theta[None, where])[2][0]
        return information

    def degrees_of_freedom(self) -> FloatArray:
        """Return what each coefficient counts for."""
        return np.ones(len(self.theta))

    def effective_size(self, size: int) -> float:
        """Return what the first coefficients count for in an information criterion."""
        return size if self.sandwich is None else self.sandwich.effective_size(size)

    def objective(self) -> Objective:
        """Return the function of all of θ that a likelihood fit maximised."""
        return joint_objective(self.likelihood_method, self.sample, self.rate)


def joint_objective(method: Method, sample: Sample, rate: Rate | None) -> Objective:
    """Return what a likelihood method maximises, plus the likelihood of a rate that is free."""
    assert isinstance(method, MaximumLikelihood)
    own = method.objective(sample)
    if rate is None or not rate.logit.size:
        return own
    return Sum(own, sample.size, rate, slice(sample.size, sample.size + rate.logit.size))
