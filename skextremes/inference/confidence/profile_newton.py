"""Points of a nearly parabolic profile, by Newton's method on the equations that define them.

At a confidence limit the log-likelihood ℓ has fallen to a given height, and ℓ + λψ is at a maximum
for some multiplier λ. From the delta method's limit, two or three steps solve for θ and λ together,
where tracing the profile takes about a dozen.
"""

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.solver import Objective, solve_definite
from skextremes.inference.quantities import Quantity

_MAX_STEPS = 6
# Both are squared lengths of a step in standard errors. The last step is still taken, which
# squares the error again.
_LONGEST_FIRST_STEP = 1.0
_TOLERANCE = 1e-7


@np.errstate(all="ignore")
def newton_points(
    likelihood: Objective,
    quantity: Quantity,
    theta: FloatArray,
    pull: FloatArray,
    height: FloatArray,
) -> FloatArray:
    """Return θ where each target's profile has this height, from guesses at θ and at λ, ``pull``.

    It is NaN unless the steps shrink quickly toward a strict maximum on the side that was guessed.
    """
    found, active = np.full(theta.shape, np.nan), np.arange(len(theta))
    longest = np.full(len(theta), _LONGEST_FIRST_STEP)
    for _ in range(_MAX_STEPS):
        value, score, information = likelihood.derivatives(theta)
        _, slope, bend = quantity.derivatives(theta)
        curvature = information - pull[:, None, None] * bend
        solved, is_concave = solve_definite(curvature, np.stack([score, slope], axis=-1))
        uphill, outward = solved[..., 0], solved[..., 1]
        new_pull = (height - value - np.vecdot(score, uphill)) / np.vecdot(score, outward)
        step = uphill + new_pull[:, None] * outward
        length = np.vecdot(step, score + new_pull[:, None] * slope)
        is_sound = is_concave & np.isfinite(value) & (new_pull * pull > 0) & (length < longest)
        arrived = is_sound & (length < _TOLERANCE)
        found[active[arrived]] = (theta + step)[arrived]
        going = is_sound & ~arrived
        if not going.any():
            break
        likelihood, quantity, active = likelihood.take(going), quantity.take(going), active[going]
        theta, pull, height = (theta + step)[going], new_pull[going], height[going]
        longest = length[going] / 4
    return found
