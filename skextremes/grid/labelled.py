"""Grids as xarray objects, in memory or on Dask."""

import importlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.grid.axis import Axis
from skextremes.grid.pieces import fit_in_pieces
from skextremes.grid.plan import LEVEL_SUFFIXES, Plan
from skextremes.grid.status import WORDS, in_words

_COLUMN = "__column__"
_LEVELS = [f"return_level{suffix}" for suffix in LEVEL_SUFFIXES]
_IN_UNITS_OF_Y = {"loc", "loc[Intercept]", "scale", "threshold", *_LEVELS}


def series_axis(Y: Any, dim: Hashable | None) -> Axis:
    """Return the dimension along which a series runs, with its labels."""
    if hasattr(Y, "data_vars"):
        raise ValueError(f"Y is a Dataset of {list(Y.data_vars)}. Pass one of them, as Y[name].")
    if Y.dtype.kind not in "fiu":
        raise ValueError(f"Y must hold real numbers, but its dtype is {Y.dtype}. Convert it.")
    usual = [name for name in Y.dims if name in ("time", "year") or Y.ndim == 1]
    if dim is None and len(usual) == 1:
        dim = usual[0]
    if dim not in Y.dims:
        raise ValueError(
            f"dim={dim!r} does not say along which of {list(Y.dims)} a series runs. Name one."
        )
    return Axis(Y.get_index(dim), dim)


def fit_labelled(plan: Plan, Y: Any, dim: Hashable, n_jobs: int | None) -> Any:
    """Return a Dataset with the other dimensions and coordinates of Y."""
    xarray = importlib.import_module("xarray")
    coords = Y.drop_vars([name for name in Y.coords if dim in Y[name].dims]).coords
    fields = _split(xarray, plan, _fit_table(xarray, plan, Y.variable, dim, n_jobs))
    names = {*fields, "period"} if plan.wanted else set(fields)
    if taken := names & ({*Y.dims, *coords} - {dim}):
        raise ValueError(f"Y has a coordinate {taken.pop()!r}, a name in the result. Rename it.")
    for name, field in fields.items():
        if "units" in Y.attrs and name.removesuffix("_std_error") in _IN_UNITS_OF_Y:
            field.attrs["units"] = Y.attrs["units"]
        # A projected grid names the coordinate that holds its projection, in one place or other.
        for source, target in (Y.attrs, field.attrs), (Y.encoding, field.encoding):
            if source.get("grid_mapping") in coords:
                target["grid_mapping"] = source["grid_mapping"]
    # netCDF and Zarr would read a slash, as in loc[I(year / 10)], as the path of a group.
    fields = {" over ".join(map(str.strip, name.split("/"))): f for name, f in fields.items()}
    result = xarray.Dataset(fields, coords, plan.attrs)
    if plan.wanted:
        return result.assign_coords(period=("period", plan.periods, {"units": "years"}))
    return result


def _fit_table(xarray: Any, plan: Plan, values: Any, dim: Hashable, n_jobs: int | None) -> Any:
    """Return a Variable in which the plan's row of numbers takes the place of each series."""
    lazy = values.chunks is not None
    if lazy and len(values.chunksizes[dim]) > 1:
        # Whole series in chunks of the old extent could be far too large for a worker.
        values = values.chunk(dict.fromkeys(values.dims, "auto" if values.size else -1) | {dim: -1})
    return xarray.apply_ufunc(
        _fit_block,
        values,
        kwargs={"plan": plan, "n_jobs": 1 if lazy else n_jobs, "progress": not lazy},
        input_core_dims=[[dim]],
        output_core_dims=[[_COLUMN]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {_COLUMN: plan.width}},
        keep_attrs=False,
    )


def _fit_block(block: Any, plan: Plan, n_jobs: int | None, progress: bool) -> FloatArray:
    table = fit_in_pieces(plan, np.moveaxis(np.atleast_2d(block), -1, 0), n_jobs, progress)
    return table.reshape(*block.shape[:-1], plan.width)


def _split(xarray: Any, plan: Plan, table: Any) -> dict[str, Any]:
    """Return a Variable for each field of the result."""
    fields = {name: table[..., k] for k, name in enumerate(plan.columns)}
    fields |= {name: fields[name].astype(int) for name in plan.counts}
    for k, name in enumerate(_LEVELS if plan.wanted else []):
        first = len(plan.columns) + k * len(plan.periods)
        levels = table.data[..., first : first + len(plan.periods)]
        fields[name] = xarray.Variable((*table.dims[:-1], "period"), levels)
    # Text of a fixed width, since a lazy array of objects is computed twice on its way to a file.
    fields["status"] = xarray.apply_ufunc(
        in_words, table[..., -1], dask="parallelized", output_dtypes=[WORDS.dtype]
    )
    return fields
