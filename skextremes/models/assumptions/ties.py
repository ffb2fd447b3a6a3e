"""Repeated values: the step to which they were rounded, and heaps at either end."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.records.rounding import tally

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_HEAP_PVALUE = 0.001
# Rounding that biases a fit to block maxima leaves at least this share of the values tied.
LEAST_TIED = 0.6


class Ties:
    """The repeats among the modelled values of one series.

    Parameters
    ----------
    signed
        The values in ascending order, after a change of sign for a lower tail.
    scale
        The fitted scale of block maxima, or None for exceedances.
    resolution
        The step that the fit allows for, if any.
    """

    def __init__(
        self, signed: FloatArray, scale: FloatArray | None, resolution: float = 0.0
    ) -> None:
        self.signed, self.scale, self.resolution = signed, scale, resolution

    @cached_property
    def distinct(self) -> tuple[FloatArray, Any]:
        """The distinct values, and how often each occurs."""
        return tally(self.signed)

    @cached_property
    def step(self) -> float:
        """The step to which the values were rounded; 0 if few repeat."""
        values, counts = self.distinct
        if len(values) < 3 or np.count_nonzero(counts > 1) < max(0.05 * min(len(values), 100), 2):
            return 0.0
        # Sparse values skip steps, so look where they are most often repeated.
        crowded = np.argsort(-np.minimum(counts[1:], counts[:-1]), kind="stable")[:5]
        return float(np.sort(np.diff(values)[crowded])[(len(crowded) - 1) // 3])

    def is_capped(self) -> bool:
        """Tell whether the most extreme value repeats, as at the limit of a gauge."""
        is_tied = self.signed[-1] == self.signed[-3]
        return is_tied and _is_heap(self.distinct[1][::-1]) and not self._is_coarse(-2)

    def is_bounded_by_zero(self) -> bool:
        """Tell whether the most extreme value is 0, and not by the chance of whole numbers."""
        if self.signed[-1] != 0:
            return False
        counts = self.distinct[1]
        return bool((self.signed % 1).any() or _is_heap(counts[::-1]) or counts[-1] > 3)

    def is_heaped_opposite(self) -> bool:
        """Tell whether many values equal the least extreme one, as dry years do."""
        counts = self.distinct[1]
        is_large = counts[0] > 0.15 * math.sqrt(len(self.signed)) and not self._is_coarse(0)
        return is_large and _is_heap(counts)

    def rounding_bias(self, z: FloatArray) -> float:
        """Return how far rounding biases a fit to block maxima, in standard errors.

        ``z`` holds the values standardised at that fit.
        """
        n = len(self.signed)
        if np.count_nonzero(self.signed[1:] == self.signed[:-1]) < LEAST_TIED * n or not self.step:
            return 0.0
        spread = float(np.mean(self.scale * np.abs(z - z.mean()).mean()))
        return math.sqrt(n) * (self.step / spread) ** 2 / 20

    def _is_coarse(self, place: int) -> bool:
        """Tell whether two maxima are neighbours on a grid so coarse that each is a heap."""
        step, values = self.resolution or self.step, self.distinct[0]
        if self.scale is None or step < 0.75 * np.mean(self.scale):
            return False
        return bool(values[place + 1] - values[place] < 1.5 * step)


def _is_heap(counts: FloatArray) -> bool:
    """Tell whether the first of the distinct values repeats far more often than the next ones."""
    if len(counts) < 3:
        return False  # the model has warned of so few distinct values
    near = counts[1:9]
    repeats = (np.sum(near - 1) + (counts[1:] > 1).any()) / len(near) + 0.01
    return bool(counts[0] > 1 and special.pdtrc(counts[0] - 2, repeats) < _HEAP_PVALUE)


def even_shares(values: FloatArray) -> FloatArray:
    """Return a share from 0 to 1 for each value, spread evenly among any that are tied."""
    spread = (0.5 + np.arange(values.shape[-1]) * _GOLDEN_RATIO) % 1
    shares = np.empty(values.shape)
    np.put_along_axis(shares, np.argsort(values, kind="stable"), spread, axis=-1)
    return shares
