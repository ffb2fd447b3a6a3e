"""Parametric bootstraps that undo an estimator's bias, where percentiles would double it.

A percentile interval asks what estimates the fitted parameters could give. These ask the reverse:
with the random numbers of one resample, which parameters would have given the observed estimate?
The limits are quantiles over those answers.
"""

from collections.abc import Callable

import numpy as np

from skextremes.distributions.arguments import FloatArray, as_generator
from skextremes.fitting.schemes import reduced_values, values_at
from skextremes.inference.bootstrap import Refit, count_failures, refits
from skextremes.inference.intervals import Limits, Request
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

_MAX_SECANT_STEPS = 30
_SHAPE_TOLERANCE = 1e-4


def equivariant_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return limits for a method that follows any change of origin, unit and trend in the data."""
    return _limits(result, quantity, request, _invert_equivariant)


def power_law_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return limits for a fit of a pure power law, in which estimate/ξ is a pivot."""
    return _limits(result, quantity, request, _invert_power_law)


def _limits(
    result: Result,
    quantity: Quantity,
    request: Request,
    invert: Callable[[Result, Refit], FloatArray],
) -> Limits:
    draws = []
    for batch in refits(result, request.n_resamples, as_generator(request.random_state)):
        # The exceedance rate, if there is one, keeps its ordinary resamples.
        theta = np.hstack([invert(result, batch), batch.theta[:, result.size :]])
        draws.append(theta[batch.converged & np.isfinite(theta).all(axis=1)])
    theta = np.concatenate(draws)
    n_failed = count_failures(len(theta), request.n_resamples)
    limits = np.full((len(quantity), 2), np.nan)
    for first in range(0, len(quantity) if len(theta) else 0, 500):
        part = slice(first, first + 500)
        values = quantity.take(part).value(theta[:, None])
        limits[part] = np.quantile(values, request.tails, axis=0, method="weibull").T
    return Limits(limits[:, 0], limits[:, 1], n_failed)


def _invert_power_law(result: Result, batch: Refit) -> FloatArray:
    """Divide σ and ξ, which are in proportion, by the factor that the resample's fit is off by."""
    log_scale, shape = result.estimate.theta[0]
    factor = batch.estimate.theta[:, 1] / shape
    return np.column_stack([log_scale - np.log(factor), shape / factor])


@np.errstate(all="ignore")
def _invert_equivariant(result: Result, batch: Refit) -> FloatArray:
    """Search for ξ with μ = 0 and σ = 1; the location and scale then follow in closed form."""
    sample, observed = batch.sample, result.estimate.theta
    loc, scale, shape = sample.slices
    w = reduced_values(sample, observed)
    theta, fitted = np.zeros((len(w), sample.size)), np.full((len(w), sample.size), np.nan)
    theta[:, shape] = observed[:, shape]
    active, last = np.arange(len(w)), None
    for _ in range(_MAX_SECANT_STEPS):
        trial = sample._replace(y=values_at(sample, theta[active], w[active]))
        estimate = result.method.estimate(trial)
        miss = (estimate.theta - observed)[:, shape].sum(axis=1)
        arrived = estimate.converged & (np.abs(miss) < _SHAPE_TOLERANCE)
        fitted[active[arrived]] = estimate.theta[arrived]
        going = estimate.converged & ~arrived
        if not going.any():
            break
        slope = 1.0 if last is None else np.clip((miss - last[0]) / last[1], 0.05, 20.0)
        step = np.clip(-miss / slope, -1.0, 1.0)
        active, last = active[going], (miss[going], step[going])
        theta[active, shape] += last[1][:, None]
    theta[:, scale] = observed[:, scale] - fitted[:, scale]
    theta[:, loc] = observed[:, loc] - np.exp(theta[:, scale][:, :1]) * fitted[:, loc]
    return theta
