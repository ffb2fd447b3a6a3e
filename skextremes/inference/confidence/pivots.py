"""Exact intervals for a Gumbel fit, from pivots (Kotz and Nadarajah §1.7.8–1.7.9).

If the estimates follow any change of origin, unit and trend in the data, then σ̂/σ and (β̂ − β)/σ̂
have one distribution whatever the true values, with β the coefficients of the location. So a
simulation from the fitted model gives that distribution itself, and not an approximation to it.
"""

import numpy as np

from skextremes.arguments import as_generator
from skextremes.inference.confidence.bootstrap import limits_over, refits
from skextremes.inference.intervals import Limits, Request
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result


def pivot_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the limits for a fit whose θ is the location's coefficients and then log σ."""
    needed = request.least_resamples
    if request.n_resamples < needed:
        raise ValueError(
            f"n_resamples={request.n_resamples} is too few to place a limit that is wrong with "
            f"probability {request.tails[0]:.3g}. Use at least {needed}, and better {25 * needed}."
        )
    batches = refits(result, request.n_resamples, as_generator(request.random_state))
    errors = np.concatenate([batch.theta[batch.converged] for batch in batches]) - result.theta
    # Each row becomes the truth from which our estimates would be off by that row's pivots.
    errors[:, :-1] *= np.exp(-errors[:, -1:])
    return limits_over(result.theta - errors, quantity, request, "weibull")
