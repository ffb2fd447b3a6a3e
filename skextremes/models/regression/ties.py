"""Rounding and heaps in y, which a continuous tail must allow for."""

import math
from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.exceptions import quietly
from skextremes.fitting.repeats import repeated_rows
from skextremes.records.rounding import Grid, read_grid

# An end value that has this share of the rows, and this many, is a limit, as 0 is for rain.
_BOUND_SHARE, _BOUND_COUNT = 0.05, 5
# A rounded excess is spread over at most this many points, this far apart in typical excesses.
_MOST_POINTS, _SPACING = 64, 0.02


class Ties(NamedTuple):
    """What keeps a heap of equal values from becoming a heap of tiny excesses.

    All of it is on the signed scale, which grows toward the modelled tail.

    Attributes
    ----------
    bound, ceiling
        The lowest and the highest value if many rows have it, and otherwise −inf and inf.
    floor
        The lowest threshold: that bound, or a value that most of the rows have.
    grid
        The points to which the values were rounded.
    noise
        The size of a solver's error, when a regression passes through a value.
    nears_zero
        Whether the values come close to 0 from below, and never cross it.
    """

    bound: float
    ceiling: float
    floor: float
    grid: Grid
    noise: float
    nears_zero: bool

    @classmethod
    def of(cls, values: FloatArray, weights: FloatArray) -> "Ties":
        """Find the ties in a sample."""
        distinct, which = np.unique(values, return_inverse=True)
        counts, total = np.bincount(which, weights), weights.sum()
        is_heap = counts >= max(_BOUND_SHARE * total, _BOUND_COUNT)
        bound = distinct[0] if is_heap[0] else -np.inf
        floor = distinct[is_heap & (counts > total / 2)].max(initial=bound)
        with quietly():
            grid = read_grid(values[repeated_rows(weights)], "auto")
        spread = np.median(np.abs(distinct - np.median(distinct)))
        ceiling = distinct[-1] if is_heap[-1] and len(distinct) > 2 else np.inf
        nears_zero = bool(0.1 * np.median(distinct) < distinct[-1] <= 0)
        return cls(float(bound), float(ceiling), float(floor), grid, 1e-9 * spread, nears_zero)

    @property
    def is_heaped(self) -> bool:
        """Whether many rows share the lowest value, or most share any."""
        return self.floor > -np.inf

    def thresholds(self, predictions: FloatArray) -> FloatArray:
        """Return the predictions, moved to where no recorded value lies just above them."""
        return np.asarray(self.grid.edge_above(np.maximum(predictions, self.floor)))

    def residuals(self, values: FloatArray, thresholds: FloatArray) -> FloatArray:
        """Return how far each value is above its threshold."""
        residuals = values - thresholds
        return np.where(np.abs(residuals) < self.noise + 1e-14 * np.abs(values), 0.0, residuals)

    def standardise(
        self, residuals: FloatArray, scales: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return residuals over their scales, and weights, with rounded excesses spread out.

        Unequal scales turn a heap of equal excesses into nearly equal ones, which a GPD would take
        for a tiny scale and an enormous shape. So each is shared evenly across its step.
        """
        beyond, offsets = residuals > 0, np.zeros(len(residuals))
        if self.grid.step and beyond.any():
            typical = np.average(residuals[beyond], weights=weights[beyond])
            count = min(math.ceil(self.grid.step / (_SPACING * typical) - 1e-6), _MOST_POINTS)
            rows = np.append(np.flatnonzero(~beyond), np.repeat(np.flatnonzero(beyond), count))
            across = np.tile((np.arange(count) + 0.5) / count - 0.5, beyond.sum())
            offsets = np.append(offsets[~beyond], self.grid.step * across)
            weights = (weights / np.where(beyond, count, 1))[rows]
            residuals, scales = residuals[rows], scales[rows]
        # Rounding keeps tied residuals tied, whatever the units of y.
        return np.round((residuals + offsets) / scales, 10), weights

    def as_recorded(self, levels: FloatArray) -> FloatArray:
        """Turn quantiles of the unrounded values into those of the recorded ones."""
        if self.grid.step:
            # The grid is an estimate, and a count of 6 must not come out as 5.999999999.
            levels = self.grid.round(levels - 1e-6 * self.grid.step)
            levels = np.round(levels, 7 - math.floor(math.log10(self.grid.step)))
        return np.clip(levels, self.bound, self.ceiling)
