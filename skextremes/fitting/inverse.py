"""Fitting in reverse: the parameters at which given random numbers yield the observed estimate.

Each function takes a batch of samples drawn at the observed θ, shaped (1, size). It keeps their
reduced variates, and returns for each the θ at which those variates would have been fitted as the
observed θ. A sample with no answer gives NaN.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Method
from skextremes.fitting.mle.likelihood import Likelihood
from skextremes.fitting.robust.obre import Equations, OptimalBiasRobust
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import reduced_values, values_at
from skextremes.fitting.solver import invert_definite, solve_definite

# For each sample, about how far its estimate lies from the observed one: zero exactly if they meet.
_Miss: TypeAlias = Callable[[Sample], FloatArray]

_MAX_STEPS = 40
_MAX_HALVINGS = 12
_DIFFERENCE = 1e-6
# Divided by √n, this is about a thousandth of a standard error.
_TOLERANCE = 1e-3


@np.errstate(all="ignore")
def invert_power_law(method: Method, sample: Sample, observed: FloatArray) -> FloatArray:
    """Divide σ and ξ, which are in proportion, by the factor that the sample's fit is off by."""
    log_scale, shape = observed[0]
    factor = method.estimate(sample).theta[:, 1] / shape
    return np.column_stack([log_scale - np.log(factor), shape / factor])


@np.errstate(all="ignore")
def invert_equivariant(method: Method, sample: Sample, observed: FloatArray) -> FloatArray:
    """Invert a method that follows any change of origin, unit and trend in the data.

    Only ξ needs a search, with μ = 0 and σ = 1. The rest then follows in closed form.
    """
    loc, scale, shape = sample.slices
    w = reduced_values(sample, observed)
    theta, fitted = np.zeros((len(w), sample.size)), np.full((len(w), sample.size), np.nan)
    theta[:, shape] = observed[:, shape]
    active, last = np.arange(len(w)), None
    for _ in range(_MAX_STEPS):
        estimate = method.estimate(sample._replace(y=values_at(sample, theta[active], w[active])))
        miss = (estimate.theta - observed)[:, shape].sum(axis=1)
        arrived = estimate.converged & (np.abs(miss) < _TOLERANCE / np.sqrt(w.shape[1]))
        fitted[active[arrived]] = estimate.theta[arrived]
        going = estimate.converged & ~arrived
        if not going.any():
            break
        slope = 1.0 if last is None else np.clip((miss - last[0]) / last[1], 0.002, 20.0)
        step = np.clip(-miss / slope, -1.0, 1.0)
        active, last = active[going], (miss[going], step[going])
        theta[active, shape] += last[1][:, None]
    theta[:, scale] = observed[:, scale] - fitted[:, scale]
    theta[:, loc] = observed[:, loc] - np.exp(theta[:, scale][:, :1]) * fitted[:, loc]
    return np.where(np.isnan(fitted), np.nan, theta)


def invert_by_refitting(method: Method, sample: Sample, observed: FloatArray) -> FloatArray:
    """Invert any smooth method, at the price of some twenty fits for each sample."""

    def miss(trial: Sample) -> FloatArray:
        estimate = method.estimate(trial)
        return np.where(estimate.converged[:, None], estimate.theta - observed, np.nan)

    return _find_root(miss, sample, observed)


def invert_likelihood(information: FloatArray, sample: Sample, observed: FloatArray) -> FloatArray:
    """Invert maximum likelihood with no refit: the score at the observed θ must vanish."""
    covariance = invert_definite(information)[0]

    def miss(trial: Sample) -> FloatArray:
        value, score, _ = Likelihood(trial).derivatives(observed.repeat(len(trial.y), axis=0))
        return np.where(np.isfinite(value)[:, None], score @ covariance, np.nan)

    return _find_root(miss, sample, observed)


@np.errstate(all="ignore")
def invert_obre(method: OptimalBiasRobust, sample: Sample, observed: FloatArray) -> FloatArray:
    """Invert the OBRE with no refit: its centre and metric depend on the observed θ alone."""
    equations = partial(Equations, c=method.c, origin=observed)
    state = equations(sample.take(slice(1))).settle().theta

    def miss(trial: Sample) -> FloatArray:
        found = equations(trial).evaluate(state, slice(None))
        return found.mean_psi @ invert_definite(found.first)[0] * found.unit

    return _find_root(miss, sample, observed)


@np.errstate(all="ignore")
def _find_root(miss: _Miss, sample: Sample, observed: FloatArray) -> FloatArray:
    """Make every sample's miss vanish by damped Newton steps, with μ measured in units of σ."""
    w, size = reduced_values(sample, observed), sample.size
    unit = np.ones(size)
    unit[sample.slices[0]] = np.exp(sample.parameters(observed)[1].mean())

    def miss_at(theta: FloatArray, series: np.ndarray) -> FloatArray:
        return miss(sample._replace(y=values_at(sample, theta, w[series]))) / unit

    roots, active = np.full((len(w), size), np.nan), np.arange(len(w))
    theta = observed.repeat(len(w), axis=0)
    now = miss_at(theta, active)
    for _ in range(_MAX_STEPS):
        length = np.linalg.norm(now, axis=1)
        arrived = length < _TOLERANCE / np.sqrt(w.shape[1])
        roots[active[arrived]] = theta[arrived]
        going = ~arrived & np.isfinite(length)
        if not going.any():
            break
        active, theta, now, length = active[going], theta[going], now[going], length[going]
        nudged = [miss_at(theta + nudge, active) for nudge in _DIFFERENCE * np.diag(unit)]
        slopes = (np.stack(nudged, axis=1) - now[:, None]) / _DIFFERENCE
        step = -solve_definite(slopes @ slopes.mT, slopes @ now[:, :, None])[0][:, :, 0]
        step *= unit / np.maximum(2 * np.abs(step).max(axis=1, keepdims=True), 1.0)
        pending = np.arange(len(active))
        for _ in range(_MAX_HALVINGS):
            now[pending] = miss_at(theta[pending] + step[pending], active[pending])
            pending = pending[~(np.linalg.norm(now[pending], axis=1) < length[pending])]
            if not len(pending):
                break
            step[pending] /= 2
        theta, now[pending] = theta + step, np.nan
    return roots
