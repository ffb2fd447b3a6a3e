"""Direct the steps from a DataArray to its block maxima."""

import importlib
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import check_choice, tail_sign
from skextremes.exceptions import DataWarning, warn
from skextremes.records.blocks import is_covered
from skextremes.records.calendars import is_xarray
from skextremes.records.gridded import labels
from skextremes.records.gridded.axis import Options, TimeAxis
from skextremes.records.gridded.chunks import summarise_lazily
from skextremes.records.gridded.faults import screen, warn_if_packed
from skextremes.records.gridded.summaries import Reduction, Summaries

if TYPE_CHECKING:
    import xarray
    from dask.array import Array


def is_grid(data: Any, dim: Hashable | None) -> bool:
    """Tell data whose maxima are a DataArray from those whose maxima are a Series."""
    if not is_xarray(data):
        if dim is not None:
            raise ValueError(
                f"dim={dim!r} is for an xarray DataArray, but the series is a "
                f"{type(data).__name__}. Leave it out."
            )
        return False
    if hasattr(data, "data_vars"):
        raise ValueError(
            f"Expected one variable but got a Dataset of {list(data.data_vars)}. "
            "Pick one, as in dataset[name]."
        )
    return dim is not None or data.ndim > 1


def grid_maxima(
    grid: "xarray.DataArray", dim: Hashable | None, options: Options
) -> "xarray.DataArray | tuple[xarray.DataArray, xarray.DataArray]":
    """Take the most extreme value of each block in each cell."""
    sign = tail_sign(options.tail)
    with_times = check_choice("label", options.label, ("time", "block", "both")) == "both"
    if grid.dtype.kind not in "fiub":
        raise ValueError(
            f"The values must be real numbers, not {grid.dtype}. Convert them with astype(float)."
        )
    warn_if_packed(grid.attrs)
    axis = TimeAxis.of(grid, dim, options)
    reduction = Reduction(
        axis.block_of_row,
        axis.observed.timeline.ticks,
        axis.blocks.gap,
        sign,
        np.result_type(grid.dtype, np.float32),
        _fill_values(grid),
        with_times,
    )
    ordered = grid.variable.transpose(axis.dim, ...)[axis.order]
    summaries: Summaries | Array
    if grid.chunks is None:
        values = reduction.masked(ordered.to_numpy())
        screen(values, axis.observed.index, is_whole=True)
        summaries = reduction.summarise(values, 0, len(values))
    else:
        summaries = summarise_lazily(ordered.data, reduction, axis.observed.index)

    coverage = np.minimum(summaries["count"] / axis.n_due.reshape(-1, *[1] * (grid.ndim - 1)), 1)
    has_values = ~np.isnan(summaries["extreme"])
    kept = is_covered(coverage, options.min_coverage) & has_values
    if grid.chunks is None:
        _warn_of_masked(kept, has_values.any(axis=0), axis.blocks.shortfall(options.min_coverage))

    coords = labels.coordinates(grid, axis)

    def labelled(data: NDArray[Any], name: Hashable) -> "xarray.DataArray":
        result = importlib.import_module("xarray").DataArray(data, coords, ordered.dims)
        result.name = name  # None too, in place of which xarray takes the name of a Dask array
        return result.transpose(*grid.dims)

    extremes = np.where(kept, summaries["extreme"], reduction.floats.type(np.nan))
    maxima = labelled(extremes, grid.name)
    if with_times:
        # Not by default: to combine two lazy results, xarray computes such coordinates.
        times = labels.time_of_extreme(np.where(kept, summaries["row"], -1), ordered.dims, axis)
        maxima = maxima.assign_coords(time_of_extreme=times.transpose(*grid.dims))
    labels.describe(maxima, grid, axis, options.tail)
    if not options.return_coverage:
        return maxima
    return maxima, labels.describe_coverage(labelled(coverage, "coverage"), grid)


def _fill_values(grid: "xarray.DataArray") -> tuple[float, ...]:
    """Give the missing values that xarray leaves in the attributes when it does not mask them."""
    declared = [np.ravel(grid.attrs[key]) for key in labels.FILL_ATTRIBUTES if key in grid.attrs]
    numbers = {fill for some in declared if some.dtype.kind in "fiu" for fill in some.tolist()}
    return tuple(sorted(fill for fill in numbers if not np.isnan(fill)))


def _warn_of_masked(kept: NDArray[np.bool_], has_data: NDArray[np.bool_], shortfall: str) -> None:
    masked = ~kept & has_data
    if masked.any():
        warn(
            f"Masked {masked.sum():,} of {len(kept) * has_data.sum():,} blocks with {shortfall}, "
            f"in {masked.any(axis=0).sum():,} of the {has_data.sum():,} cells that have data. "
            "They are NaN in the result.",
            DataWarning,
        )
