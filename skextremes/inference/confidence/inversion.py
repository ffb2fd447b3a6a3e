"""The implicit bootstrap, which undoes an estimator's bias where percentiles would double it.

A percentile interval asks what estimates the fitted parameters could give. This asks the reverse:
with the random numbers of one resample, which parameters would have given the observed estimate?
The limits are quantiles over those answers (Orso, Karemera, Victoria-Feser and Guerrier, 2024).
They are exact where there is a pivot, as for a fixed shape.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from skextremes.arguments import FloatArray, as_generator
from skextremes.fitting import inverse
from skextremes.fitting.method import Estimate
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.moments.pwm import ProbabilityWeightedMoments
from skextremes.fitting.robust.elemental import ElementalPercentiles
from skextremes.fitting.robust.obre import OptimalBiasRobust
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import Excesses, LargestValues, Maxima
from skextremes.fitting.tails.tail_index import OrderStatistics
from skextremes.fitting.two_stage import TwoStage
from skextremes.inference.confidence.bootstrap import limits_over, refits
from skextremes.inference.intervals import Limits, Request
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

_Invert: TypeAlias = Callable[[Sample, FloatArray], FloatArray]


def can_invert(result: Result) -> bool:
    """Return whether the implicit bootstrap applies to a fit."""
    return _choose_inverse(result) is not None


def implicit_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the limits of the implicit bootstrap. An exceedance rate is resampled as usual."""
    invert = _choose_inverse(result)
    assert invert is not None
    backwards = copy.copy(result)
    backwards.method = _Backwards(invert, result.estimate.theta)  # type: ignore[assignment]
    batches = refits(backwards, request.n_resamples, as_generator(request.random_state))
    truths = np.concatenate([batch.theta[batch.converged] for batch in batches])
    return limits_over(truths, quantity, request, "weibull")


class _Backwards(NamedTuple):
    """Stands in for the fitting method, so that resampling yields the inverted θ."""

    invert: _Invert
    observed: FloatArray

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        theta = self.invert(sample, self.observed)
        return Estimate(theta, np.isfinite(theta.sum(axis=1)))


def _choose_inverse(result: Result) -> _Invert | None:
    """Return the quickest way to invert the fit's method, or None.

    Counts that vary, as under censoring or in a point process, leave no equation to solve. To
    invert a penalised fit would undo its prior.
    """
    scheme, method = result.scheme, result.method
    censored = getattr(scheme, "censoring", None) is not None
    plain = type(scheme) in (Maxima, Excesses, LargestValues) and type(result.sample) is Sample
    if censored or not plain or not result.size:
        return None
    match method:
        case TwoStage(ProbabilityWeightedMoments() | ElementalPercentiles()):
            return partial(inverse.invert_equivariant, method)
        case OrderStatistics("pickands"):
            return partial(inverse.invert_equivariant, method)
        case OrderStatistics("hill" | "kernel"):
            return partial(inverse.invert_power_law, method)
        case OrderStatistics():
            return partial(inverse.invert_by_refitting, method)
        case OptimalBiasRobust():
            return partial(inverse.invert_obre, method)
        case MaximumLikelihood(prior=None):
            assert result.estimate.information is not None
            return partial(inverse.invert_likelihood, result.estimate.information)
    return None
