"""Profile likelihood for any smooth quantity ψ(θ).

The maximiser of ℓ(θ) − κ(t(θ) − c)²/2, where t is an increasing function of ψ, also maximises ℓ
among all θ with its own value of ψ. So dragging the anchor c traces the profile exactly, with the
ordinary solver and with no need to rewrite each model in terms of ψ. Here t is the inverse
hyperbolic sine of ψ's distance from its estimate in standard errors, which tames heavy tails.

Where the profile is well behaved `profile_newton` finds a point directly. The rest are traced.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE, VALUES_PER_BATCH
from skextremes.fitting.mle.penalties import penalise
from skextremes.fitting.sample import slices
from skextremes.fitting.schemes import PointProcess
from skextremes.fitting.solver import Derivatives, Objective, invert_definite, maximize
from skextremes.inference.confidence.modified_root import Fits
from skextremes.inference.confidence.profile_newton import (
    LONG_RECORD,
    first_reach,
    is_on_only_ridge,
    newton_points,
)
from skextremes.inference.intervals import Limits, Request, with_progress
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

_STIFFNESS = 4.0
_MAX_DRAGS = 60
# A limit is open if ψ passes 10¹² standard errors, or if no pull moves it far enough.
_OPEN_DISTANCE = 28.0
_OPEN_ANCHOR = 1e5
_TARGETS_PER_BATCH = 4000
_CURVATURES_PER_BATCH = 500_000
_MAX_CORRECTIONS = 12
_SETTLED = 1e-3
_NEARLY = 0.999
# The guides, with a direction along each, that lead to places from which to follow a profile. The
# first leads away from any infinite value, and nearly always serves.
_OUTSETS = ((0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))


class _Tether(NamedTuple):
    """The likelihood less the spring's energy. ``unit`` is a signed standard error."""

    likelihood: Objective
    quantity: Quantity
    estimate: FloatArray
    unit: FloatArray
    anchor: FloatArray
    stiffness: FloatArray

    @property
    def max_step(self) -> FloatArray:
        return self.likelihood.max_step

    def take(self, series: Any) -> "_Tether":
        arrays = (array[series] for array in self[2:])
        return _Tether(self.likelihood.take(series), self.quantity.take(series), *arrays)

    def distance(self, theta: FloatArray) -> FloatArray:
        return np.arcsinh((self.quantity.value(theta) - self.estimate) / self.unit)

    def distance_derivatives(self, theta: FloatArray) -> Derivatives:
        value, gradient, hessian = self.quantity.derivatives(theta)
        distance = np.arcsinh((value - self.estimate) / self.unit)
        slope = 1 / (self.unit * np.cosh(distance))
        gradient = slope[:, None] * gradient
        bent = (np.tanh(distance)[:, None] * gradient)[:, :, None] * gradient[:, None, :]
        return distance, gradient, slope[:, None, None] * hessian - bent

    def value(self, theta: FloatArray) -> FloatArray:
        stretch = self.distance(theta) - self.anchor
        return self.likelihood.value(theta) - self.stiffness * stretch**2 / 2

    def derivatives(self, theta: FloatArray) -> Derivatives:
        value, gradient, information = self.likelihood.derivatives(theta)
        distance, slope, bend = self.distance_derivatives(theta)
        stretch = distance - self.anchor
        spring = slope[:, :, None] * slope[:, None, :] + stretch[:, None, None] * bend
        return (
            value - self.stiffness * stretch**2 / 2,
            gradient - (self.stiffness * stretch)[:, None] * slope,
            information + self.stiffness[:, None, None] * spring,
        )


def _boundary_barrier(shape: FloatArray) -> Derivatives:
    """Hold ξ just off −1, so that a profile can slide along that boundary. Zero above −0.95."""
    weight, width = 0.01, 0.05
    x = np.minimum((1 + shape) / width, 1.0)
    return (
        weight * (np.log(x) + (x - 1) * (x - 3) / 2),
        weight / width * (1 / x - 2 + x),
        weight / width**2 * (1 / x**2 - 1),
    )


def profile_points(
    result: Result, quantity: Quantity, roots: FloatArray, modified: bool = False
) -> FloatArray:
    """Return each target's value at which the signed root of the deviance is ``roots``.

    It is ±inf where the profile never falls that far, and NaN where it could not be followed.
    If ``modified``, the root is r*, wherever that exists. The deviance allows for any groups.
    """
    event_rows = result.scheme.rows if isinstance(result.scheme, PointProcess) else None
    fits = Fits(result.objective(), result.sample, result.theta[None], event_rows)
    rows = max(result.sample.y.shape[1], result.rate.successes.shape[1] if result.rate else 0)
    length = min(VALUES_PER_BATCH // rows, _batch_length(len(result.theta)))
    points = np.empty(len(roots))
    # A batch evaluates the likelihood at its maximum once, so it takes a few targets at least.
    for batch in with_progress(len(roots), max(length, 4), "Profiling"):
        part, aims = quantity.take(batch), roots[batch]
        if result.sandwich is not None:
            aims = result.sandwich.plain_roots(aims, _directions(part, result.theta))
        series = np.zeros(len(aims), dtype=int)
        points[batch] = batch_profile_points(fits, part, aims, series, modified)
    return points


def _batch_length(size: int) -> int:
    """Return how many targets to follow at once, each with its Hessians in ``size`` terms."""
    return min(_TARGETS_PER_BATCH, _CURVATURES_PER_BATCH // max(size, 1) ** 2)


def _directions(quantity: Quantity, theta: FloatArray) -> FloatArray:
    """Return the gradient of each target, or of its guide where it is infinite."""
    gradient = quantity.gradient(theta)
    if (guide := quantity.guide(np.zeros(len(quantity)))) is None:
        return gradient
    return np.where(np.isinf(quantity.value(theta))[:, None], guide.gradient(theta), gradient)


def batch_profile_points(
    fits: Fits, quantity: Quantity, roots: FloatArray, series: Any, modified: bool = False
) -> FloatArray:
    """Return `profile_points` for a batch of fits, each target being of one ``series``."""
    # The seventh digit of a modified limit depends on where each search stopped. Short records are
    # traced, which keeps it as it was released.
    direct = not modified or fits.sample.y.shape[1] >= LONG_RECORD
    points, theta = _follow(fits, quantity, roots, series, direct)
    if not modified:
        return points
    # r* − r changes slowly along a profile, so aiming off by its last value soon settles.
    moving, shift = np.arange(len(roots)), np.zeros(len(roots))
    for _ in range(_MAX_CORRECTIONS):
        found = fits.root_shift(quantity.take(moving), theta[moving], series[moving])
        unsettled = np.abs(found - shift[moving]) > _SETTLED
        moving = moving[unsettled]
        if not len(moving):
            break
        shift[moving] = found[unsettled]
        aim = roots[moving] - shift[moving].clip(-1, 1)
        points[moving], theta[moving] = _follow(
            fits, quantity.take(moving), aim, series[moving], direct
        )
    return points


@np.errstate(all="ignore")
def _follow(
    fits: Fits, quantity: Quantity, roots: FloatArray, series: Any, direct: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the points at which r is ``roots``, and θ there. Unless ``direct``, trace them all."""
    best, sides, goal = fits.best[series], np.sign(roots), np.abs(roots)
    if (outward := quantity.guide(sides)) is None:
        return _follow_from(best, fits, quantity, roots, series, direct)
    estimate = quantity.value(best)
    is_open = (estimate == sides * np.inf) | (_follow(fits, outward, goal, series, direct)[0] > 0)
    points, places = np.where(is_open, sides * np.inf, np.nan), np.full(best.shape, np.nan)
    # Near an infinite value the standard error is no guide, and at one there is no slope to follow.
    # So set out from a point just short of the goal, if the target has got further there.
    start, going = best.copy(), np.flatnonzero(~is_open)
    for side, direction in _OUTSETS:
        part, own = quantity.take(going), series[going]
        guide = part.guide(np.full(len(going), side))
        assert guide is not None
        reached, there = _follow(fits, guide, direction * _NEARLY * goal[going], own, direct)
        value = part.value(there)
        is_further = np.isfinite(value) & (sides[going] * (value - part.value(start[going])) > 0)
        start[going[is_further]] = there[is_further]
        is_first = (side, direction) == _OUTSETS[0]
        if is_first:  # the target may be infinite wherever r allows
            stays = going[(reached <= 0) & np.isinf(estimate[going])]
            points[stays] = estimate[stays]
        ready = going[(is_further | is_first) & np.isfinite(part.value(start[going]))]
        points[ready], places[ready] = _follow_from(
            start[ready], fits, quantity.take(ready), roots[ready], series[ready], direct
        )
        if not len(going := going[np.isnan(points[going])]):
            break
    return points, places


def _follow_from(
    best: FloatArray, fits: Fits, quantity: Quantity, roots: FloatArray, series: Any, direct: bool
) -> tuple[FloatArray, FloatArray]:
    """Return what `_follow` does, setting out from one θ for each target."""
    likelihood, sample, theta = fits[:3]
    peak, _, information = likelihood.derivatives(theta)
    goal = np.abs(roots)
    estimate, gradient = quantity.value(best), quantity.gradient(best)
    covariance, along = invert_definite(information), np.empty(best.shape)
    length = _batch_length(theta.shape[1])
    for piece in slices(len(goal), length):
        along[piece] = np.vecdot(covariance[series[piece]], gradient[piece, None])
    unit = np.sign(roots) * np.sqrt(np.vecdot(along, gradient))
    distances, places = np.where(unit == 0, 0.0, np.nan), np.full(best.shape, np.nan)
    reach = first_reach(sample, theta, covariance)[series] * goal / unit
    for part in _pieces(direct & np.isfinite(reach), length):
        own, targets, aims = series[part], quantity.take(part), roots[part]
        centre = theta[own]
        start = centre + reach[part, None] * along[part]
        found = newton_points(likelihood.take(own), targets, centre, peak[own], start, aims)
        reached = np.arcsinh((targets.value(found) - estimate[part]) / unit[part])
        done = (reached > 0) & (reached < _OPEN_DISTANCE)
        done &= is_on_only_ridge(sample.take(own), centre, information[own], found, aims)
        distances[part[done]], places[part[done]] = reached[done], found[done]

    bounded = penalise(likelihood, theta.shape[1], sample, _boundary_barrier)
    for part in _pieces(np.isnan(distances), length):
        own = series[part]
        anchor = np.arcsinh(goal[part]) + goal[part] / _STIFFNESS
        springs = estimate[part], unit[part], anchor, np.full(len(part), _STIFFNESS)
        tether = _Tether(bounded.take(own), quantity.take(part), *springs)
        dragged = _drag(tether, likelihood.take(own), peak[own], best[part], goal[part])
        distances[part], places[part] = dragged
    return estimate + unit * np.sinh(distances), places


def _pieces(wanted: Any, length: int) -> list[Any]:
    """Return the positions of the targets that are wanted, at most ``length`` at a time."""
    positions = np.flatnonzero(wanted)
    return [positions[piece] for piece in slices(len(positions), length)]


def _drag(
    tether: _Tether, likelihood: Objective, peak: FloatArray, best: FloatArray, goal: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Move each anchor, by Newton's method in a bracket, until the root deviance is the goal.

    Return the distances reached, and θ at each that is finite.
    """
    answer, active = np.full(len(goal), np.nan), np.arange(len(goal))
    start = inside = best
    places = np.full(best.shape, np.nan)
    low, high = np.zeros(len(goal)), np.full(len(goal), np.inf)
    for _ in range(_MAX_DRAGS):
        found = maximize(tether, start)
        assert found.information is not None
        anchor, stiffness = tether.anchor, tether.stiffness
        distance, slope, _ = tether.distance_derivatives(found.theta)
        root = np.sqrt(2 * np.maximum(peak - likelihood.value(found.theta), 0.0))
        # The spring's pull is the profile's own slope, and the curvature says how far ψ follows.
        root_slope = stiffness * (anchor - distance) / root
        follows = stiffness * np.vecdot(
            slope, np.vecdot(invert_definite(found.information), slope[:, None, :])
        )
        miss = goal - root
        arrived = found.converged & (np.abs(miss) < 1e-4)
        answer[active[arrived]] = (distance + miss / root_slope)[arrived]
        places[active[arrived]] = found.theta[arrived]
        short = found.converged & (miss > 0)
        is_open = short & ~arrived & ((distance > _OPEN_DISTANCE) | (anchor > _OPEN_ANCHOR))
        answer[active[is_open]] = np.inf

        low, high = np.where(short, anchor, low), np.where(short, high, anchor)
        inside = np.where(short[:, None], found.theta, inside)
        start = np.where((found.converged & (miss > -0.3))[:, None], found.theta, inside)
        newton = np.minimum(anchor + miss / (root_slope * follows), 3 * anchor + 1)
        fallback = np.where(np.isinf(high), 3 * anchor + 1, (low + high) / 2)
        anchor = np.where(found.converged & (newton > low) & (newton < high), newton, fallback)

        # A bracket that closes on a jump means that the spring snapped across a convex stretch.
        snapped = high - low < 1e-3 * low
        snapped &= ~found.converged | (np.abs(miss) > 0.02)
        if snapped.any():
            held = tether.distance(inside)
            stiffness = np.where(snapped, 8 * stiffness, stiffness)
            low = np.where(snapped, held + (low - held) / 8, low)
            anchor, high = np.where(snapped, low + 0.1, anchor), np.where(snapped, np.inf, high)
            start = np.where(snapped[:, None], inside, start)

        going = ~(arrived | is_open) & (stiffness < 100 * _STIFFNESS)
        if not going.any():
            break
        tether = tether._replace(anchor=anchor, stiffness=stiffness).take(going)
        active, goal, low, high = active[going], goal[going], low[going], high[going]
        start, inside, peak = start[going], inside[going], peak[going]
        likelihood = likelihood.take(going)
    return answer, places


def profile_limits(
    result: Result, quantity: Quantity, request: Request, modified: bool = False
) -> Limits:
    """Return where the profile likelihood falls by half a chi-squared quantile."""
    if result.sample.parameters(result.theta[None])[2].min() <= IRREGULAR_SHAPE:
        warn(
            f"With a shape below {IRREGULAR_SHAPE} the deviance is not chi-squared, so profile "
            "limits are only a rough guide."
            + " Compare them with method='bootstrap'."
            * result.can_resample,
            InferenceWarning,
        )
    quantity, places = quantity.distinct()
    sides = np.array([[-1.0], [1.0]])
    both = quantity.take(np.tile(np.arange(len(quantity)), 2))
    roots = np.repeat(sides, len(quantity)) * special.ndtri(request.tails[1])
    points = profile_points(result, both, roots, modified).reshape(2, -1)[:, places]
    lost = np.isnan(points)
    if lost.any():
        warn(
            f"The profile likelihood lost its regular maximum before reaching {lost.sum()} of the "
            "limits, which are reported as open. The record says little about them: try "
            "a simpler model, or a longer record.",
            InferenceWarning,
        )
    lower, upper = np.where(lost, sides * np.inf, points)
    return Limits(lower, upper)


def modified_profile_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the profile's limits, corrected for a small sample."""
    return profile_limits(result, quantity, request, modified=True)


PROFILES = (profile_limits, modified_profile_limits)
