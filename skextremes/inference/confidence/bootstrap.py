"""Parametric and nonparametric bootstraps, refitted in batches."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray, as_generator
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.method import Estimate
from skextremes.fitting.mle.maximum_likelihood import VALUES_PER_BATCH
from skextremes.fitting.sample import Sample, slices
from skextremes.inference.intervals import Limits, Request, quantiles_of_draws, with_progress
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

_VALUES_PER_PIECE = 1_000_000


class Refit(NamedTuple):
    """A batch of resamples with their fits; ``theta`` and ``converged`` take in the rate too."""

    sample: Sample
    estimate: Estimate
    rate_estimate: Estimate | None
    theta: FloatArray
    converged: np.ndarray


def refits(
    result: Result, n_resamples: int, rng: np.random.Generator, parametric: bool = True
) -> Iterator[Refit]:
    """Yield batches of new data, from the fit or from the observed rows or groups, refitted."""
    groups, rate = result.groups, result.rate if result.rate_estimate else None
    scheme = result.scheme if groups else result.scheme.repeated()
    rows = max(scheme.sample.y.shape[1], rate.successes.shape[1] if rate else 0)
    rows = max(rows, len(groups.of_data)) if groups else rows
    for size in batch_sizes(n_resamples, rows):
        own, of_rate = np.hsplit(np.tile(result.theta, (size, 1)), [result.size])
        if groups:
            assert not parametric
            sample, drawn = groups.resample(scheme.sample, size, rng)
        else:
            sample = scheme.simulate(own, rng) if parametric else scheme.resample(size, rng)
            drawn = rate and (
                rate.simulate(of_rate, rng) if parametric else rate.resample(size, rng)
            )
        estimate = result.method.estimate(sample, own)
        theta, converged, rate_estimate = estimate.theta, estimate.converged, None
        if rate is not None and drawn is not None:
            rate_estimate = drawn.estimate()
            theta = np.hstack([theta, rate_estimate.theta])
            # A constant rate that runs off to 0 or 1 has still found its estimate.
            converged = converged & (rate_estimate.converged | (rate.logit.matrix is None))
        yield Refit(sample, estimate, rate_estimate, theta, converged)


def batch_sizes(n_resamples: int, rows: int) -> Iterator[int]:
    """Yield how many resamples to make at a time, and show the progress if they are slow."""
    for batch in with_progress(n_resamples, VALUES_PER_BATCH // rows, "Resampling"):
        yield batch.stop - batch.start


def count_failures(n_fitted: int, n_resamples: int) -> int:
    """Return how many resamples could not be fitted, with a warning if any."""
    n_failed = n_resamples - n_fitted
    if n_failed:
        warn(
            f"{n_failed} of {n_resamples} resamples could not be fitted and are left out. If they "
            "are more than a few percent the result is biased: use a simpler model or more data.",
            InferenceWarning,
        )
    return n_failed


def percentile_limits(
    result: Result, quantity: Quantity, request: Request, parametric: bool = True
) -> Limits:
    """Return percentiles of the quantity over the refits."""
    batches = refits(result, request.n_resamples, as_generator(request.random_state), parametric)
    theta = np.concatenate([batch.theta[batch.converged] for batch in batches])
    return limits_over(theta, quantity, request, "linear")


def limits_over(
    theta: FloatArray, quantity: Quantity, request: Request, rule: Literal["linear", "weibull"]
) -> Limits:
    """Return quantiles of the quantity over one θ for each resample that could be fitted.

    The k-th of B draws lies above a real pivot with probability exactly k/(B + 1), which is the
    rule "weibull".
    """
    n_failed = count_failures(len(theta), request.n_resamples)
    if request.n_resamples < request.least_resamples:
        warn(
            f"n_resamples={request.n_resamples} is too few for level={request.level:g}, so the "
            f"interval is too narrow. Use at least {request.least_resamples}, and better "
            f"{25 * request.least_resamples}.",
            InferenceWarning,
        )
    quantity, places = quantity.distinct()
    lower, upper = np.full((2, len(quantity)), np.nan)
    if len(theta):
        for piece in slices(len(quantity), _VALUES_PER_PIECE // len(theta)):
            values = quantity.take(piece).value(theta[:, None])
            lower[piece], upper[piece] = quantiles_of_draws(values, request.tails, rule)
    return Limits(lower[places], upper[places], n_failed)
