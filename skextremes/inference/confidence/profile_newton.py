"""Points of a well-behaved profile, by Newton's method on the equations that define them.

At a confidence limit the root deviance r has reached its goal, and the log-likelihood ℓ is at a
maximum among all θ with the same ψ, so that ∇ℓ + λ∇ψ = 0 for some multiplier λ. From near the delta
method's limit three or four steps solve both, where tracing the profile takes over a dozen.

The solution is local. Where ℓ has a second ridge, that may reach further, and tracing ranges more
widely. So a point counts only if nothing hints at one. The bounds below come from comparing the two
methods on simulated records: short ones, ones with trends, and mixtures of two populations. Within
them the methods differed only on such mixtures, at about one limit in 100,000.
"""

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE
from skextremes.fitting.sample import Sample
from skextremes.fitting.solver import LONGEST_LAST_STEP, Objective, solve_definite
from skextremes.inference.quantities import Quantity

_VALUES_PER_COEFFICIENT = 8
LONG_RECORD = 500
_MOST_SHAPE_ERROR = 0.3
# How many times further from the estimate than on a parabola a point may lie, unless ξ has risen.
_MOST_STRETCH = 1.15
_MAX_STEPS = 6
# Both are squared lengths of a step in standard errors. The last step is still taken, which
# squares the error again.
_LONGEST_FIRST_STEP = 1.0
_TOLERANCE = 1e-8
# Curvature added along ∇ψ, as a multiple of the profile's own at its peak. It leaves the step as it
# is, and makes the matrix definite where ℓ is concave at constant ψ, even if the profile is convex.
_STIFFNESS = 100.0


def first_reach(sample: Sample, best: FloatArray, covariance: FloatArray) -> FloatArray:
    """Return for each series what share of the way to the delta method's limit to start at.

    It is NaN if the series is too short for Newton's method, or its shape irregular or vague.
    """
    count = np.broadcast_to(sample.observed, (len(best), sample.y.shape[1])).sum(axis=1)
    is_long = count >= min(_VALUES_PER_COEFFICIENT * sample.size, LONG_RECORD)
    is_regular = _shapes(sample, best).min(axis=1) > IRREGULAR_SHAPE
    is_sharp = covariance.diagonal(0, 1, 2)[:, sample.slices[2]].sum(axis=1) < _MOST_SHAPE_ERROR**2
    # ℓ departs from a parabola as 1/√n. Beyond the limit it plunges, so it is better to be short.
    reach = 1 - 1.75 / np.sqrt(np.maximum(count, 20))
    return np.where(is_long & is_regular & is_sharp, reach, np.nan)


@np.errstate(all="ignore")
def newton_points(
    likelihood: Objective,
    quantity: Quantity,
    best: FloatArray,
    peak: FloatArray,
    theta: FloatArray,
    roots: FloatArray,
) -> FloatArray:
    """Return θ where each target's signed root deviance is ``roots``, from a guess at it.

    The likelihood has its ``peak`` at ``best``. The answer is NaN unless the steps shrink quickly
    toward a strict maximum for its ψ, where the profile is still falling.
    """
    found, active = np.full(theta.shape, np.nan), np.arange(len(theta))
    longest = np.full(len(theta), _LONGEST_FIRST_STEP)
    for _ in range(_MAX_STEPS):
        value, score, information = likelihood.derivatives(theta)
        _, slope, bend = quantity.derivatives(theta)
        root, offset = np.sqrt(2 * (peak - value)), theta - best
        miss = np.abs(roots) - root
        # This λ is exact at the answer, and keeps up with a ψ that grows exponentially.
        fall, rise = -np.vecdot(score, offset), np.vecdot(slope, offset)
        pull = fall / rise
        spring = (_STIFFNESS * pull / roots**2)[:, None, None] * slope[:, :, None] * slope[:, None]
        curvature = information + pull[:, None, None] * (spring - bend)
        solved, is_concave = solve_definite(curvature, np.stack([score, slope], axis=-1))
        uphill, outward = solved[..., 0], solved[..., 1]
        # Climb at constant ψ, and then move along the ridge. Unlike ℓ, r is nearly linear there.
        across = uphill - (np.vecdot(slope, uphill) / np.vecdot(slope, outward))[:, None] * outward
        gain = np.vecdot(score, across)
        step = across - ((root * miss + gain) / np.vecdot(score, outward))[:, None] * outward
        theta, length = theta + step, np.abs(gain) + miss**2

        is_sound = is_concave & (fall > 0) & (rise * roots > 0) & (length < longest)
        arrived = is_sound & (length < _TOLERANCE) & (np.abs(step).max(axis=1) < LONGEST_LAST_STEP)
        found[active[arrived]] = theta[arrived]
        going, longest = np.flatnonzero(is_sound & ~arrived), length / 4
        if not len(going):
            break
        if len(going) < len(active):
            likelihood, quantity = likelihood.take(going), quantity.take(going)
            active, peak, roots, longest = active[going], peak[going], roots[going], longest[going]
            best, theta = best[going], theta[going]
    return found


def is_on_only_ridge(
    sample: Sample, best: FloatArray, information: FloatArray, theta: FloatArray, roots: FloatArray
) -> NDArray[np.bool_]:
    """Tell which `newton_points` show no sign of a second ridge, given the information at ``best``.

    Such a ridge usually runs toward ξ = −1, and the likelihood flattens on the way there.
    """
    offset, shapes = theta - best, _shapes(sample, theta)
    parabola = np.vecdot(offset, np.vecdot(information, offset[:, None]))
    is_steep = parabola < (_MOST_STRETCH * roots) ** 2
    is_heavier = (shapes > _shapes(sample, best)).all(axis=1)
    return (shapes.min(axis=1) > IRREGULAR_SHAPE) & (is_steep | is_heavier)


def _shapes(sample: Sample, theta: FloatArray) -> FloatArray:
    return sample.shape.evaluate(theta[:, sample.slices[2]])
