"""Reduce some rows of a grid to an extreme and a count for each block and cell.

Time is the first axis throughout. The summaries of parts of a block merge into that of the whole,
so that a block need never be in memory at once.
"""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.records.timing import Ticks

Summaries = NDArray[np.void]


@dataclass(frozen=True)
class Reduction:
    """How to summarise the rows of a grid, which are in time order."""

    #: For each row, its block, or -1 if it is not used.
    block_of_row: NDArray[np.intp]
    ticks: Ticks
    #: The time that one reading covers at most.
    gap: float
    sign: int
    #: The narrowest type that holds the values and NaN.
    floats: np.dtype
    #: The values that the grid's attributes declare to be missing.
    fill_values: tuple[float, ...]
    with_rows: bool

    @cached_property
    def reach(self) -> NDArray[np.intp]:
        """For each row, the count of later rows that come less than `gap` after it."""
        ends = np.searchsorted(self.ticks, self.ticks + int(np.ceil(self.gap)))
        return np.maximum(ends - np.arange(len(ends)) - 1, 0)

    @cached_property
    def dtype(self) -> np.dtype:
        """A summary: the extreme, the count of readings and, if wanted, the extreme's row."""
        count = np.float64 if self.reach.any() else np.int32
        row = [("row", np.int32)] if self.with_rows else []
        return np.dtype([("extreme", self.floats), ("count", count), *row], align=True)

    def masked(self, values: NDArray[Any]) -> NDArray[Any]:
        """Give the values with NaN for those that are declared to be missing."""
        for fill in self.fill_values:
            if (is_fill := values == fill).any():
                values = np.where(is_fill, self.floats.type(np.nan), values)
        return values

    def summarise(self, values: NDArray[Any], start: int, stop: int) -> Summaries:
        """Summarise each block that has rows from `start` to `stop`.

        The values begin at row `start`, and go on past `stop` for as far as those rows `reach`.
        """
        blocks = self.block_of_row[start:stop]
        found = np.empty((len(np.unique(blocks[blocks >= 0])), *values.shape[1:]), self.dtype)
        for k, (rows, part) in enumerate(_grouped(values[: stop - start], blocks)):
            rows = rows + start
            extreme = (np.fmax if self.sign > 0 else np.fmin).reduce(part, axis=0)
            found["extreme"][k] = extreme
            if self.reach[rows].any():
                found["count"][k] = self._count_crowded(values, start, rows)
            else:
                found["count"][k] = len(rows) - np.isnan(part).sum(axis=0, dtype=np.int32)
            if self.with_rows:
                found["row"][k] = rows[(part == extreme).argmax(axis=0)]
        return found

    def _count_crowded(
        self, values: NDArray[Any], start: int, rows: NDArray[np.intp]
    ) -> FloatArray:
        """Count the readings, each for no more of a step than passes before the cell's next one."""
        first, stop = rows[0], rows[-1] + self.reach[rows[-1]] + 1
        present = ~np.isnan(values[first - start : stop - start])
        times = (self.ticks[first:stop] - self.ticks[first]).reshape(-1, *[1] * (values.ndim - 1))
        following = np.full(present.shape, np.inf)
        np.copyto(following[:-1], times[1:], where=present[1:])
        np.minimum.accumulate(following[::-1], axis=0, out=following[::-1])
        following -= times
        covered = np.minimum(following, self.gap, out=following)
        present[~np.isin(np.arange(first, stop), rows)] = False
        return covered.sum(axis=0, where=present) / self.gap

    def merge(self, parts: Summaries, blocks: NDArray[np.intp]) -> Summaries:
        """Merge the summaries that belong to one block. They come in time order."""
        is_first = np.diff(blocks, prepend=-1) > 0
        merged, places = parts[is_first], np.cumsum(is_first) - 1
        beats = np.greater if self.sign > 0 else np.less
        for k in np.flatnonzero(~is_first):
            whole, part = merged[places[k], ...], parts[k, ...]
            whole["count"] += part["count"]
            wins = beats(part["extreme"], whole["extreme"]) | np.isnan(whole["extreme"])
            for field in ("extreme", "row") if self.with_rows else ("extreme",):
                np.copyto(whole[field], part[field], where=wins)
        return merged


def _grouped(
    values: NDArray[Any], blocks: NDArray[np.intp]
) -> Iterator[tuple[NDArray[np.intp], NDArray[Any]]]:
    """Give the row numbers and the values of each block in turn."""
    rows = np.arange(len(blocks))
    if (blocks < 0).all():
        return
    if (blocks == blocks[0]).all():  # as in each of many thousand chunks of a few days
        yield rows, values
        return
    coords = {"row": ("dim_0", rows), "block": ("dim_0", np.where(blocks < 0, np.nan, blocks))}
    dims = [f"dim_{axis}" for axis in range(values.ndim)]
    for _, part in (
        importlib.import_module("xarray").DataArray(values, coords, dims).groupby("block")
    ):
        yield part["row"].data, part.data
