"""A fit as inference sees it: a scheme, a method, and what the method found."""

from functools import cached_property

import numpy as np
from scipy import linalg

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate, Method
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.mle.penalties import Sum
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import Scheme
from skextremes.fitting.solver import Objective, invert_definite


class Result:
    """Fit a scheme's sample by a method, and its exceedance rate, if any, by likelihood.

    Attributes
    ----------
    theta
        The sample's ``size`` coefficients, followed by the rate's.
    """

    def __init__(self, scheme: Scheme, method: Method, rate: Rate | None = None) -> None:
        self.scheme, self.method, self.rate = scheme, method, rate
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
        """The covariance of θ. The likelihood factorises, so the rate is independent."""
        own = self.method.covariance(self.sample, self.estimate)[0]
        if self.rate_estimate is None or self.rate_estimate.information is None:
            return own
        return linalg.block_diag(own, invert_definite(self.rate_estimate.information)[0])

    def objective(self) -> Objective:
        """Return the function of all of θ that a likelihood fit maximised."""
        return joint_objective(self.method, self.sample, self.rate)


def joint_objective(method: Method, sample: Sample, rate: Rate | None) -> Objective:
    """Return what a likelihood method maximises, plus the likelihood of a rate that is free."""
    assert isinstance(method, MaximumLikelihood)
    own = method.objective(sample)
    if rate is None or not rate.logit.size:
        return own
    return Sum(own, sample.size, rate, slice(sample.size, sample.size + rate.logit.size))
