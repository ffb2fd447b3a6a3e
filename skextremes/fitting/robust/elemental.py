"""Castillo and Hadi's elemental percentile method, on plain arrays.

Three order statistics, set equal to their quantiles, fix the three parameters. The estimate is
the median of such elemental estimates. Every triple holds both ends of the sample, so each
elemental estimate has the whole sample inside its support. The three medians together may not, and
are then moved so that they do.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel
from scipy.stats import rankdata

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced
from skextremes.fitting.method import Estimate
from skextremes.fitting.sample import Sample
from skextremes.fitting.start import light_tailed_guess

# (a, b) in the plotting position (rank − a)/(n + b). "median" is close to the median of F at each
# order statistic, which keeps the sample maximum from pulling a heavy shape down.
POSITIONS = {
    "published": {"gev": (0.35, 0.0), "gpd": (0.0, 1.0)},
    "median": {"gev": (0.3, 0.4), "gpd": (0.3, 0.4)},
}

_MAX_NEWTON_STEPS = 50
# The covariance is simulated at shapes this far apart, up to this size, and interpolated.
_SHAPE_SPACING = 0.2
_LARGEST_SHAPE = 6.0


class ElementalPercentiles(NamedTuple):
    """The fitting method, for maxima or excesses without covariates."""

    positions: str = "published"

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit every series. One with too few distinct values is left at a rough Gumbel fit."""
        theta = _coefficients(sample.y, sample.is_excesses, _fixed_shape(sample), self.positions)
        valid = np.isfinite(theta.sum(axis=1))
        if not valid.all():
            theta[~valid] = light_tailed_guess(sample.take(~valid))
        return Estimate(theta, valid)

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the covariance at this sample size, which has no formula, by simulation.

        In units of the scale it depends only on the shape.
        """
        fixed, (batch, size) = _fixed_shape(sample), estimate.theta.shape
        _, log_scale, shape = sample.parameters(estimate.theta)
        settings = sample.y.shape[1], sample.is_excesses, fixed is not None, self.positions
        covariance = np.full((batch, size, size), np.nan)
        for row in np.flatnonzero(estimate.converged & (np.abs(shape[:, 0]) < _LARGEST_SHAPE)):
            if fixed is None:
                node, part = divmod(shape[row, 0] / _SHAPE_SPACING, 1)
                low, high = (_simulated(_SHAPE_SPACING * n, *settings) for n in (node, node + 1))
                covariance[row] = low + part * (high - low)
            else:
                covariance[row] = _simulated(fixed, *settings)
        unit = np.where(np.arange(size) < sample.loc.size, np.exp(log_scale), 1.0)
        return covariance * unit[:, :, None] * unit[:, None, :]


def _fixed_shape(sample: Sample) -> float | None:
    return None if sample.shape.offset is None else float(sample.shape.offset[0, 0])


@np.errstate(all="ignore")
def _coefficients(y: FloatArray, excesses: bool, shape: float | None, positions: str) -> FloatArray:
    *loc, scale, fitted = (fit_gpd if excesses else fit_gev)(y, shape, positions)
    return np.column_stack([*loc, np.log(scale), *([fitted] if shape is None else [])])


@lru_cache(maxsize=256)
def _simulated(shape: float, n: int, excesses: bool, fixed: bool, positions: str) -> FloatArray:
    # One seed makes the standard errors a function of the data alone, and smooth in the shape.
    rng = np.random.default_rng(0)
    n_samples = int(np.clip(1_000_000 // n, 200, 2000))
    length = int(np.clip(100_000 // n, 1, n_samples))
    fits = []
    for _ in range(0, n_samples, length):
        exponential = rng.standard_exponential((length, n))
        y = from_reduced(exponential if excesses else -np.log(exponential), shape)
        fits.append(_coefficients(y, excesses, shape if fixed else None, positions))
    theta = np.concatenate(fits)
    return np.atleast_2d(np.cov(theta[np.isfinite(theta).all(axis=1)].T))


def fit_gev(
    y: FloatArray, shape: float | None = None, positions: str = "published"
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return (loc, scale, shape) for each row of maxima, with `shape` fixed if given.

    A row with too few distinct values (three, or two for a fixed shape) gives NaN.
    """
    y = np.sort(y, axis=-1)
    position = _plotting_position(y, *POSITIONS[positions]["gev"])
    return _median_of_elementals(y, -np.log(-np.log(position)), shape, anchored=False)


def fit_gpd(
    excess: FloatArray, shape: float | None = None, positions: str = "published"
) -> tuple[FloatArray, FloatArray]:
    """Return (scale, shape) for each row of positive excesses, with `shape` fixed if given.

    The threshold is the lower end of every triple: it is the quantile at probability zero.
    """
    excess = np.sort(excess, axis=-1)
    reduced = -np.log1p(-_plotting_position(excess, *POSITIONS[positions]["gpd"]))
    zero = np.zeros_like(excess[..., :1])
    _, scale, fitted_shape = _median_of_elementals(
        np.concatenate([zero, excess], axis=-1),
        np.concatenate([zero, reduced], axis=-1),
        shape,
        anchored=True,
    )
    return scale, fitted_shape


def _plotting_position(y: FloatArray, a: float, b: float) -> FloatArray:
    # Tied values share the mean of their ranks, so rounding does not push the estimate one way.
    return (rankdata(y, axis=-1) - a) / (y.shape[-1] + b)


def _median_of_elementals(
    y: FloatArray, reduced: FloatArray, fixed_shape: float | None, *, anchored: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Match y = loc + scale·expm1(shape·reduced)/shape at the ends and at each value between."""
    with np.errstate(all="ignore"):
        if fixed_shape is None:
            below, above = y - y[..., :1], y[..., -1:] - y
            # A value tied with an end makes no triple.
            ratio = np.where((below > 0) & (above > 0), above / below, np.nan)
            shape = _solve_shape(ratio, reduced - reduced[..., :1], reduced[..., -1:] - reduced)
            scale = _scale_through(y[..., :1], y, reduced[..., :1], reduced, shape)
        else:
            # Two points fix the line: the threshold and each value, or each value and the one
            # half the sample above it, since neighbours would give the slope little leverage.
            half = (y.shape[-1] + 1) // 2
            low, high = np.s_[..., :1], np.s_[..., 1:]
            if not anchored:
                low, high = np.s_[..., :-half], np.s_[..., half:]
            scale = _scale_through(y[low], y[high], reduced[low], reduced[high], fixed_shape)
            scale = _median(scale)[..., None]
            shape = np.where(np.isnan(scale), np.nan, fixed_shape)
        loc = y - scale * from_reduced(reduced, shape)
        medians = (_median(values)[..., None] for values in (loc, scale, shape))
        held = _hold_the_ends(y, reduced, *medians, anchored=anchored)
    return held[0][..., 0], held[1][..., 0], held[2][..., 0]


def _hold_the_ends(
    y: FloatArray,
    reduced: FloatArray,
    loc: FloatArray,
    scale: FloatArray,
    shape: FloatArray,
    *,
    anchored: bool,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """If an end of the sample is outside the support, put it back at its plotting position."""
    end, end_reduced = (np.where(shape < 0, v[..., -1:], v[..., :1]) for v in (y, reduced))
    rise = from_reduced(end_reduced, shape)
    if anchored:
        return loc, np.where(shape * end <= -scale, end / rise, scale), shape
    return np.where(shape * (end - loc) <= -scale, end - scale * rise, loc), scale, shape


def _scale_through(
    y_low: FloatArray,
    y_high: FloatArray,
    reduced_low: FloatArray,
    reduced_high: FloatArray,
    shape: FloatArray | float,
) -> FloatArray:
    gap = reduced_high - reduced_low
    return (y_high - y_low) / gap * np.exp(-shape * reduced_low - _log_exprel(shape * gap))


def _solve_shape(ratio: FloatArray, below: FloatArray, above: FloatArray) -> FloatArray:
    """Solve expm1(ξ·above) / −expm1(−ξ·below) = ratio for ξ.

    The log of the left side rises from −∞ to ∞, and is convex or concave throughout. So there
    is one root whatever the data, and Newton's method reaches it from any start.
    """
    target = np.log(ratio * below / above)
    shape = 2 * target / (below + above)
    for _ in range(_MAX_NEWTON_STEPS):
        up, down = shape * above, -shape * below
        slope = above * _log_exprel_slope(up) + below * _log_exprel_slope(down)
        step = (_log_exprel(up) - _log_exprel(down) - target) / slope
        shape = shape - step
        if not np.any(np.abs(step) > 1e-9 * (1 + np.abs(shape))):
            break
    return shape


def _log_exprel(t: FloatArray) -> FloatArray:
    """Return log(expm1(t) / t) without overflow."""
    return np.maximum(t, 0) + np.log(exprel(-np.abs(t)))


def _log_exprel_slope(t: FloatArray) -> FloatArray:
    # Only the length of a Newton step depends on this, so a small error near zero is harmless.
    t = np.copysign(np.maximum(np.abs(t), 1e-5), t)
    return 0.5 + 0.5 / np.tanh(t / 2) - 1 / t


def _median(values: FloatArray) -> FloatArray:
    """Return the median over the last axis, skipping NaN; unlike nanmedian, never warn."""
    ordered = np.sort(values, axis=-1)
    count = np.sum(~np.isnan(ordered), axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
