"""One tail of a distribution, followed much further out than its own methods can go.

A point has a *position* s, which is 0 at the median and grows as log x, or as −log(end − x) where
the tail ends. Its *depth* is t = −log P(X > x), so that bₙ has depth log n. On these scales every
power law is a straight line.

Two things go wrong with the obvious formulas. Many distributions compute the survival function as
1 − F, which is noise below 1e-16; there the density is integrated instead. And floats cannot get
close to an end other than 0; there the straight line is continued, if the tail has become one.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from skextremes.arguments import FloatArray
from skextremes.theory.parent import Parent

_DEEPEST = 1e5  # Rounding in the log density grows with the depth.
_SMALLEST_GAP = 2.0**-24  # To an end, relative to it: balances rounding against curvature.
_STRAIGHT = 1e-4  # The relative change of slope below which a tail counts as a power law.
_RULES = [special.roots_laguerre(order) for order in (20, 28)]
_OFFSETS = np.arange(-3.0, 4.0)
_DERIVATIVE_WEIGHTS = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60


class Tail:
    """The tail of ``dist``. The methods broadcast; the caller silences NumPy."""

    def __init__(self, dist: Any, tail: str) -> None:
        self.parent = parent = Parent(dist, tail)
        self.name = tail
        self.bounded = bool(np.isfinite(parent.end))
        self._median, quartile = parent.isf([0.5, 0.25])
        self._unit = (parent.end if self.bounded else quartile) - self._median
        if self.bounded:
            gap = max(abs(parent.end) * _SMALLEST_GAP, 1e-300)
            self._limit = np.log(self._unit) - np.log(gap)
        else:
            self._limit = np.log(1e300) - np.log(max(self._unit, 1.0))
        if not (0 < self._unit < np.inf and self._limit > 2):
            raise ValueError(
                f"The {tail} half of dist cannot be resolved in floating point: its median is "
                f"{parent.to_data(self._median)} and its quartile {parent.to_data(quartile)}. "
                "Use less extreme parameters."
            )
        self._first_step = min(float(self.position(quartile)), 1.0) / 2

    def value(self, s: ArrayLike) -> FloatArray:
        """Return the standardised value at a position."""
        s = np.asarray(s, dtype=float)
        if not self.bounded:
            return self._median + self._unit * np.sinh(s)
        near_median = self._median - self._unit * np.expm1(-s)
        return np.where(s < 0.5, near_median, self.parent.end - self._unit * np.exp(-s))

    def position(self, y: ArrayLike) -> FloatArray:
        """Invert `value`; inf from the end onward."""
        y = np.asarray(y, dtype=float)
        fraction = (y - self._median) / self._unit
        if not self.bounded:
            return np.arcsinh(fraction)
        gap = np.maximum(self.parent.end - y, 0.0)
        return np.where(fraction < 0.5, -np.log1p(-fraction), np.log(self._unit) - np.log(gap))

    def log_stretch(self, s: ArrayLike) -> FloatArray:
        """Return log dy/ds."""
        s = np.asarray(s, dtype=float)
        return np.log(self._unit) + (-s if self.bounded else np.logaddexp(s, -s) - np.log(2))

    def distance(self, origin: FloatArray, s: FloatArray) -> FloatArray:
        """Return y(s) − y(origin) without cancellation, in units of dy/ds at the origin."""
        step = s - origin
        if self.bounded:
            return -np.expm1(-step)
        ratio = np.exp(self.log_stretch(origin + step / 2) - self.log_stretch(origin))
        return 2 * np.sinh(step / 2) * ratio

    def depth(self, s: ArrayLike) -> FloatArray:
        """Return −log P(X > x) at a position; NaN where it is out of reach."""
        s = np.asarray(s, dtype=float)
        positions, _, own_until = self._ladder
        inside = self._measure(np.minimum(s, positions[-1]), own_until, tolerance=1e-4)[0]
        return np.where(s > positions[-1], inside + (s - positions[-1]) * self._last_slope, inside)

    def locate(self, depth: ArrayLike) -> FloatArray:
        """Invert `depth`, or raise if the tail cannot be followed so far."""
        depth = np.asarray(depth, dtype=float)
        positions, depths, _ = self._ladder
        s = np.array(positions[-1] + (depth - depths[-1]) / self._last_slope)
        s[depth == np.inf] = np.inf
        body = depth <= depths[0]
        s[body] = self.position(self.parent.ppf(-np.expm1(-depth[body])))
        between = ~body & (depth <= depths[-1])
        if between.any():
            rung = np.searchsorted(depths, depth[between])
            # The margin keeps a depth that sits on a rung inside its bracket.
            low, high = positions[rung - 1], positions[rung]
            s[between] = elementwise.find_root(
                lambda trial, wanted: self.depth(trial) - wanted,
                (low - 1e-6 * (high - low), np.minimum(high + 1e-6 * (high - low), positions[-1])),
                args=(depth[between],),
                tolerances={"xrtol": 1e-14, "fatol": 1e-14},
            ).x
        self.require_known(s)
        return s

    def require_known(self, values: FloatArray) -> None:
        """Raise if a result is missing because the tail is out of reach."""
        if np.isnan(values).any():
            raise ValueError(
                f"The {self.name} tail of dist can be followed only to a probability of "
                f"10^{-self.reach / np.log(10):.1f}, where its values overflow or its density "
                "loses accuracy. Use a smaller n or a less extreme threshold."
            )

    def slope(self, s: ArrayLike) -> FloatArray:
        """Return d(depth)/ds: the hazard on the scale of positions, and α for a power law."""
        s = np.minimum(s, self._ladder[0][-1])
        return np.exp(self._log_density(s) + self.depth(s))

    def scale(self, s: ArrayLike) -> FloatArray:
        """Return the reciprocal hazard φ = (1 − F)/f, on the data's scale."""
        return self.parent.scale * np.exp(self.log_stretch(s)) / self.slope(s)

    def shape(self, s: ArrayLike) -> FloatArray:
        """Return φ′ = −1 − φ f′/f, by differences of the log density."""
        s = np.minimum(s, self._ladder[0][-1])
        slope = self.slope(s)
        # The step is short against the decay of the tail, and against the mass left behind.
        step = 0.02 * np.minimum(1, np.minimum(1, np.expm1(self.depth(s))) / slope)
        rough = -1 - self._density_gradient(s, step) / slope
        # The density changes 1 + ξ times as fast as the tail.
        return -1 - self._density_gradient(s, step / np.maximum(1, np.abs(1 + rough))) / slope

    def _density_gradient(self, s: FloatArray, step: FloatArray) -> FloatArray:
        y = self.value(s[..., None] + step[..., None] * _OFFSETS)
        # Dividing by the positions of the rounded values cancels their rounding.
        run = (self.position(y) - s[..., None]) @ _DERIVATIVE_WEIGHTS
        return self.parent.logpdf(y) @ _DERIVATIVE_WEIGHTS / run

    @property
    def reach(self) -> float:
        """The greatest depth that is measured."""
        return float(self._ladder[1][-1])

    @cached_property
    def _last_slope(self) -> float:
        """The slope at which the tail goes on past its reach, or NaN if it is still bending."""
        positions, depths, own_until = self._ladder
        s = positions[-1] * np.array([0.95, 1.0])
        before, last = np.exp(self._log_density(s) + self._measure(s, own_until, 1e-4)[0])
        return last if len(depths) > 1 and abs(before / last - 1) < _STRAIGHT else np.nan

    @cached_property
    def _ladder(self) -> tuple[FloatArray, FloatArray, float]:
        """Positions and depths out to the reach, and how far the parent's own sf is exact."""
        count = int(np.log(self._limit / self._first_step) / np.log(1.2)) + 2
        ahead = np.geomspace(self._first_step, self._limit, count)
        positions, depths = [0.0], [float(-np.log(self.parent.sf(self._median)))]
        own_until, refinements = 0.0, 0
        while ahead.size and refinements < 7:
            batch, ahead = ahead[:8], ahead[8:]
            measured, owns = self._measure(batch, 0.0, 3e-8)
            measured[(measured > 20) & self._is_noisy(batch, measured)] = np.nan
            for s, depth, own in zip(batch, measured, owns, strict=True):
                if not depths[-1] <= depth <= _DEEPEST:
                    ahead, refinements = np.linspace(positions[-1], s, 9)[1:], refinements + 1
                    break
                if own_until == positions[-1] and abs(own - depth) < 1e-11 * max(1, depth):
                    own_until = s
                positions.append(s)
                depths.append(depth)
        rungs = np.array([positions, depths])
        log_density = self.parent.logpdf(self.value(rungs[0]))
        if -750 < log_density[-1] < -700:  # It ended in underflow, which eats digits first.
            rungs = rungs[:, log_density > -700]
        return rungs[0], rungs[1], own_until

    def _is_noisy(self, s: FloatArray, depth: FloatArray) -> Any:
        """Tell where rounding inside the parent has made its density jagged."""
        step = 0.01 * np.minimum(1, s / depth)
        nearby = self._log_density(s[:, None] + step[:, None] * _OFFSETS)
        return ~(np.abs(np.diff(nearby, n=6)[:, 0]) < 1e-6)

    def _measure(
        self, s: FloatArray, own_until: float, tolerance: float
    ) -> tuple[FloatArray, FloatArray]:
        """Return the best depth available, and the one from the parent's own sf."""
        y = self.value(s)
        own = self.parent.sf(y)
        depth = np.array(-np.log(own))
        imprecise = (s > own_until) & ~((own > 1e-4) & (own < 0.51))
        if imprecise.any():
            p = own[imprecise]
            rough, fine = self._integrate(s[imprecise])
            # A small number computed as 1 − F has lost its last binary digits.
            cancelled = ~(p > 1e-300) | ((p * 2.0**56 % 1 == 0) & ((p < 1e-6) | (p > 0.5)))
            converged = np.abs(rough - fine) < tolerance
            # A large disagreement means mass further out that the quadrature has not seen.
            better = converged & (cancelled | (np.abs(np.exp(-fine) - p) < 1e-7))
            usable = ~cancelled & (self.parent.logpdf(y[imprecise]) > -700)
            better &= ~(usable & (np.abs(depth[imprecise] - fine) < 10 * np.abs(rough - fine)))
            depth[imprecise] = np.where(better, fine, np.where(usable, depth[imprecise], np.nan))
        return depth, -np.log(own)

    def _integrate(self, s: FloatArray) -> list[FloatArray]:
        """Return the depth by two Gauss–Laguerre rules, scaled to the density's local decay."""
        step = 1e-3 * np.minimum(s, 1)
        decay = (self._log_density(s - step) - self._log_density(s)) / step
        depths = []
        for nodes, weights in _RULES:
            terms = self._continued_log_density(s[:, None] + nodes / decay[:, None])
            terms = np.where(np.isfinite(terms), terms, -np.inf) + nodes + np.log(weights)
            depths.append(np.log(decay) - np.logaddexp.reduce(terms, axis=1))
        return depths

    def _log_density(self, s: FloatArray) -> FloatArray:
        return self.parent.logpdf(self.value(s)) + self.log_stretch(s)

    def _continued_log_density(self, s: FloatArray) -> FloatArray:
        inside = self._log_density(np.minimum(s, self._limit))
        return np.where(s > self._limit, inside + (s - self._limit) * self._density_slope, inside)

    @cached_property
    def _density_slope(self) -> float:
        before, last = np.diff(self._log_density(self._limit - np.array([1.0, 0.5, 0.0]))) / 0.5
        return last if abs(before / last - 1) < _STRAIGHT else np.nan
