"""The coordinates and CF attributes of a grid's block maxima."""

import importlib
from collections.abc import Hashable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.calendars import calendar_of, is_dated, model_seconds
from skextremes.records.gridded.axis import TimeAxis
from skextremes.records.timing import as_dates

if TYPE_CHECKING:
    import xarray

FILL_ATTRIBUTES = ("_FillValue", "missing_value")
# What was true of the readings or their time stamps, and is not of the maxima.
_STALE = {*FILL_ATTRIBUTES, "actual_range", "blocks_per_year", "holds", "mean_coverage"}
_STALE_ON_TIME = {"actual_range", "bounds", "climatology"}
_POINTERS = ("bounds", "formula_terms", "ancillary_variables", "cell_measures", "grid_mapping")


def coordinates(grid: "xarray.DataArray", axis: TimeAxis) -> "xarray.Coordinates":
    """Give the start of each block, and the coordinates of the grid that do not vary in time."""
    attrs = grid.coords[axis.source].attrs if axis.source in grid.coords else {}
    attrs = {key: value for key, value in attrs.items() if key not in _STALE_ON_TIME}
    fixed = fixed_coordinates(grid, {axis.dim})
    return fixed.assign_coords({axis.dim: (axis.dim, _block_starts(axis), attrs)}).coords


def fixed_coordinates(grid: "xarray.DataArray", dims: set[Hashable]) -> "xarray.Dataset":
    """Give the coordinates that do not vary along ``dims``, pointing at nothing but each other.

    A DataArray cannot bring the variables that its coordinates name, such as their bounds.
    """
    along = [name for name, labels in grid.coords.items() if dims.intersection(labels.dims)]
    fixed = grid.coords.to_dataset().drop_vars(along).copy()
    for labels in fixed.variables.values():
        for place, key in product((labels.attrs, labels.encoding), _POINTERS):
            named = [word for word in str(place.get(key, "")).split() if not word.endswith(":")]
            if any(name not in fixed.coords for name in named):
                del place[key]
    return fixed


def describe(
    maxima: "xarray.DataArray", grid: "xarray.DataArray", axis: TimeAxis, tail: str
) -> None:
    """Give the maxima the attributes of the readings, and say how they were taken."""
    method = f"{axis.dim}: {'maximum' if tail == 'upper' else 'minimum'}"
    maxima.attrs = {key: value for key, value in grid.attrs.items() if key not in _STALE}
    maxima.attrs |= axis.blocks.attributes(tail)
    maxima.attrs["cell_methods"] = f"{grid.attrs.get('cell_methods', '')} {method}".strip()
    maxima.encoding = {
        k: grid.encoding[k] for k in ("grid_mapping", "source") if k in grid.encoding
    }


def describe_coverage(coverage: "xarray.DataArray", grid: "xarray.DataArray") -> "xarray.DataArray":
    """Give the coverage its own units, and the projection of the grid."""
    coverage.attrs = {"long_name": "share of the block that was observed", "units": "1"}
    for source, target in (grid.attrs, coverage.attrs), (grid.encoding, coverage.encoding):
        if "grid_mapping" in source:
            target["grid_mapping"] = source["grid_mapping"]
    return coverage


def time_of_extreme(rows: Any, dims: tuple[Hashable, ...], axis: TimeAxis) -> "xarray.Variable":
    """Turn row numbers, in a NumPy or a Dask array and -1 where masked, into times."""
    index, attrs = axis.observed.index, {"long_name": "time of the extreme"}
    encoding: dict[str, str | float] = {}
    if (calendar := calendar_of(index)) is not None:
        # A cftime date cannot be missing, in memory or in a file.
        starts = model_seconds(_block_starts(axis), calendar)[axis.block_of_row]
        times = np.append((model_seconds(index, calendar) - starts) / 86400, np.nan)
        attrs = {"long_name": "time from the start of the block to the extreme", "units": "day"}
    elif is_dated(index):
        times = np.append(_plain_dates(index, index), np.datetime64("NaT", "s"))
        # Without these a lazy array is written in nanoseconds, which few programs can read.
        encoding = {"units": f"seconds since {times[0].astype('M8[D]')}", "dtype": "float64"}
        encoding["_FillValue"] = -(2.0**63)  # what older releases of xarray write for NaT
    else:
        times = np.append(index if index.dtype.kind in "iuf" else np.arange(len(index)), np.nan)
    if isinstance(rows, np.ndarray):
        found = times[rows]
    else:
        table = importlib.import_module("dask").delayed(times, pure=True)
        meta = np.empty((0,) * rows.ndim, times.dtype)
        found = rows.map_blocks(_look_up, table, dtype=times.dtype, meta=meta)
    return importlib.import_module("xarray").Variable(dims, found, attrs, encoding)


def _look_up(rows: NDArray[np.int32], times: NDArray[Any]) -> NDArray[Any]:
    return times[rows]


def _block_starts(axis: TimeAxis) -> NDArray[Any]:
    """Label the blocks in the calendar of the data."""
    index, starts = axis.observed.index, axis.blocks.labels[axis.kept]
    if not is_dated(starts) or calendar_of(starts) is not None:
        return np.asarray(starts)
    if calendar_of(index) is None:
        return _plain_dates(starts, index)
    first = index[0].replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    months = zip(starts.year, starts.month, strict=True)
    return np.array([first.replace(year=year, month=month) for year, month in months])


def _plain_dates(dates: pd.Index, like: pd.Index) -> NDArray[np.datetime64]:
    """Give local times without a zone, which a file cannot hold, in the resolution of the data."""
    dates = as_dates(dates).tz_localize(None)
    if isinstance(like, pd.DatetimeIndex):
        return dates.as_unit(like.unit).to_numpy()
    # Older releases of xarray take nanoseconds alone.
    fits = pd.Timestamp.min.year < dates.year.min() and dates.year.max() < pd.Timestamp.max.year
    return (dates.as_unit("ns") if fits else dates).to_numpy()
