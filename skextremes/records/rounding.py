"""The grid to which data were rounded, so that simulated data can be rounded alike."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skextremes.arguments import FloatArray, is_auto, is_number
from skextremes.exceptions import DataWarning, warn

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_WINDOW = 80  # distinct values searched for a grid
_MOST_CELLS = 2000  # across that window; a finer grid makes no difference to a test


class Grid(NamedTuple):
    """The points ``origin + k * step``. A step of 0 stands for values that were not rounded.

    The origin is a number, or one for each column of the values.
    """

    step: float = 0.0
    origin: Any = 0.0

    def standardise(self, origin: Any, unit: float) -> "Grid":
        """Return the grid of ``(values - origin) / unit``."""
        return Grid(self.step / abs(unit), (self.origin - origin) / unit)

    def round(self, values: FloatArray) -> FloatArray:
        """Return the nearest points."""
        if not self.step:
            return values
        return self.origin + self.step * np.round((values - self.origin) / self.step)

    def spread(self, values: FloatArray, present: Any = True) -> FloatArray:
        """Space the values of each series evenly across their cells, so that none are tied.

        A statistic then measures the misfit and not the rounding. Only ``present`` values move.
        """
        if not self.step:
            return values
        cells = np.round((values - self.origin) / self.step)
        # Ties are broken in a scrambled order, lest neighbouring rows end up side by side.
        scramble = np.argsort(np.arange(values.shape[1]) * _GOLDEN_RATIO % 1)
        keys = np.where(present, cells, np.inf)[:, scramble]
        before, through = (stats.rankdata(keys, end, axis=1) for end in ("min", "max"))
        place = stats.rankdata(keys, "ordinal", axis=1)
        shift = np.empty(keys.shape)
        shift[:, scramble] = (place - before + 0.5) / (through - before + 1) - 0.5
        return np.where(present, self.origin + self.step * (cells + shift), values)

    def edge_above(self, threshold: Any) -> Any:
        """Return the least value that is recorded as strictly above the threshold."""
        if not self.step:
            return threshold
        below = np.floor((threshold - self.origin) / self.step + 1e-6)
        return self.origin + self.step * (below + 0.5)


def read_grid(values: FloatArray, resolution: Any) -> Grid:
    """Return the grid of the values, whose step is given as a number or found by "auto"."""
    automatic = is_auto(resolution)
    if not (automatic or (is_number(resolution) and 0 <= resolution < np.inf)):
        raise ValueError(
            f"resolution={resolution!r} is not understood. Pass 'auto', the step to which the "
            "data were rounded, or 0 if they were not."
        )
    distinct, counts = tally(values)
    if len(distinct) < 2:
        return Grid() if automatic else Grid(float(resolution), float(distinct.sum()))
    if not automatic:
        if resolution > 2 * np.median(np.diff(distinct)):
            raise ValueError(
                f"resolution={resolution:g} is coarser than the data, whose distinct values are "
                f"typically {np.median(np.diff(distinct)):g} apart. Lower it, or pass 'auto'."
            )
        return _aligned(distinct, counts, float(resolution)) if resolution else Grid()
    grid = Grid() if len(distinct) == len(values) else _find_grid(distinct, counts)
    if not grid.step and len(distinct) < 0.9 * len(values):
        warn(
            f"{len(values) - len(distinct)} of {len(values)} values repeat another, but they lie "
            "on no regular grid, so the ties are not allowed for, and may bias the result. "
            "Look for repeated rows, or set resolution to the step of the rounding.",
            DataWarning,
        )
    return grid


def tally(values: FloatArray) -> tuple[FloatArray, Any]:
    """Count the distinct values, taking those that differ only by floating-point noise as one."""
    ordered = np.sort(values)
    starts = np.flatnonzero(
        np.diff(ordered, prepend=-np.inf) > 1e-13 * np.abs(ordered).max(initial=0)
    )
    return ordered[starts], np.diff(starts, append=len(ordered))


def halfway(low: float, high: float) -> float:
    """Return the middle of two values, to no more digits than keep it near the middle."""
    return round(float(low + high) / 2, 1 - math.floor(math.log10(high - low)))


def _aligned(distinct: FloatArray, counts: Any, step: float) -> Grid:
    turn = np.angle(counts @ np.exp(2j * np.pi * (distinct - distinct[0]) / step)) / (2 * np.pi)
    return Grid(step, float(distinct[0] + step * turn))


def _find_grid(distinct: FloatArray, counts: Any) -> Grid:
    """Return the coarsest grid near which most of the values lie.

    The smallest gap will not do: hundredths of an inch, converted and rounded to tenths of a
    millimetre, lie 0.2 or 0.3 apart. Wrapped round a circle whose length is the step, such values
    all point nearly the same way.
    """
    size = min(len(distinct), _WINDOW)
    if size < 3:
        return Grid()
    first = int((distinct[size - 1 :] - distinct[: len(distinct) - size + 1]).argmin())
    points, counts = distinct[first : first + size], counts[first : first + size]
    gaps, span = np.diff(points), points[-1] - points[0]
    fewest, most = span / (1.25 * np.median(gaps)), min(2.1 * span / gaps.min(), _MOST_CELLS)
    cells = np.arange(fewest, most, 0.1)
    # Square roots keep one heavily repeated value from passing for a grid by itself.
    weights = np.sqrt(counts) / np.sqrt(counts).sum()
    agreement = np.abs(np.exp(2j * np.pi * np.outer(cells, (points - points[0]) / span)) @ weights)
    beyond_chance = np.flatnonzero(agreement > np.clip(np.sqrt(12 * weights @ weights), 0.65, 0.95))
    if not len(beyond_chance):
        return Grid()
    peak = beyond_chance[0] + agreement[beyond_chance[0] :][:15].argmax()
    rough = _aligned(points, weights, span / cells[peak])
    places = np.round((points - rough.origin) / rough.step)
    step, origin = np.polyfit(places, points - points[0], 1, w=np.sqrt(counts))
    return Grid(float(step), float(points[0] + origin))
