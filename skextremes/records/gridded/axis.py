"""What the time axis of a grid tells without its values: the blocks, and the rows of each."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.blocks import Blocks, cut_into_blocks, given_blocks, is_count
from skextremes.records.calendars import dates_if_any, is_dated
from skextremes.records.observations import Observations
from skextremes.records.timing import Length

if TYPE_CHECKING:
    import xarray


class Options(NamedTuple):
    """The arguments of `block_maxima`."""

    block: str | int
    start_month: int
    min_coverage: float
    tail: str
    months: Sequence[int] | None
    step: Length | None
    label: str
    return_coverage: bool


@dataclass(frozen=True)
class TimeAxis:
    """The rows that all cells share, in time order, cut as a series without NaN would be."""

    dim: Hashable
    #: The coordinate that labels the rows.
    source: Hashable
    observed: Observations
    blocks: Blocks
    kept: NDArray[np.bool_]

    @classmethod
    def of(cls, grid: "xarray.DataArray", dim: Hashable | None, options: Options) -> Self:
        """Find the axis and cut it, with the errors and warnings that a Series gets."""
        block, start_month, min_coverage, _, months, step, _, return_coverage = options
        dim = _time_dimension(grid, dim)
        source = _dated_coordinate(grid, dim)
        if source is None and not is_count(block):
            raise ValueError(
                f"block={block!r} needs dates, but dim={dim!r} has none in memory. Assign them as "
                "its coordinate, decode them with xarray.decode_cf, or give block as a number of "
                "rows. If the values are block maxima already, fit them as they are."
            )
        index = grid.get_index(dim) if source is None else dates_if_any(grid[source].to_index())
        # With the row numbers as its values, the series also shows how it was sorted.
        rows = pd.Series(np.arange(len(index), dtype=float), index)
        observed = Observations.of(rows, "upper", by_position=is_count(block))
        blocks = given_blocks(
            observed, grid.attrs, block, start_month, min_coverage, months, step, return_coverage
        ) or cut_into_blocks(observed, block, start_month, months, step)
        kept = blocks.kept(min_coverage)
        if return_coverage:
            blocks.require_step()
        return cls(dim, dim if source is None else source, observed, blocks, kept)

    @property
    def order(self) -> NDArray[np.intp] | slice:
        """What puts the rows of the grid into time order."""
        order = self.observed.values.astype(np.intp)
        if (np.diff(order) > 0).all():
            return slice(None)
        return slice(None, None, -1) if (np.diff(order) < 0).all() else order

    @property
    def block_of_row(self) -> NDArray[np.intp]:
        """The place in the result of each row's block, or -1 for a row that is not used."""
        places = np.where(self.kept, np.cumsum(self.kept) - 1, -1)
        used = slice(None) if self.blocks.rows is None else self.blocks.rows
        found = np.full(len(self.observed.index), -1)
        found[used] = np.repeat(places, np.diff(self.blocks.bounds))
        return found

    @property
    def n_due(self) -> NDArray[np.float64]:
        """The count of readings that fills each block of the result."""
        return np.broadcast_to(self.blocks.n_due, self.kept.shape)[self.kept].astype(float)


def _time_dimension(grid: "xarray.DataArray", dim: Hashable | None) -> Hashable:
    if dim is not None:
        if dim not in grid.dims:
            raise ValueError(f"dim={dim!r} is not a dimension. Use one of {list(grid.dims)}.")
        return dim
    if "time" in grid.dims:
        return "time"
    dated = [name for name in grid.dims if _dated_coordinate(grid, name) is not None]
    if len(dated) != 1:
        raise ValueError(
            f"Of the dimensions {list(grid.dims)}, {dated or 'none'} have dates. Name the one "
            "along which time runs with dim."
        )
    return dated[0]


def _dated_coordinate(grid: "xarray.DataArray", dim: Hashable) -> Hashable | None:
    """Name the dimension's own coordinate if it holds dates, or else another along it that does."""
    for name in sorted(grid.coords, key=lambda name: name != dim):
        labels = grid.coords[name].variable
        # Reading a lazy coordinate would start a computation.
        is_at_hand = labels.dims == (dim,) and labels.chunks is None
        if is_at_hand and is_dated(dates_if_any(labels.to_index())):
            return name
    return None
