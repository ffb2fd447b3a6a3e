"""Grids as xarray objects, in memory or on Dask."""

import importlib
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.grid.cells import VALUES, Grid, Key
from skextremes.grid.pieces import fit_in_pieces
from skextremes.grid.plan import Plan
from skextremes.grid.questions import BY_PERIOD
from skextremes.grid.status import WORDS, in_words
from skextremes.records.gridded.labels import fixed_coordinates

_COLUMN = "__column__"
# A chunk of whole series is a task of some seconds, and small beside a worker's memory.
_SERIES_PER_CHUNK, _BYTES_PER_CHUNK = 10_000, 16 * 2**20


def fit_labelled(plan: Plan, grid: Grid, Y: Any, n_jobs: int | None) -> Any:
    """Return a Dataset with the other dimensions and coordinates of Y."""
    xarray = importlib.import_module("xarray")
    coords = fixed_coordinates(Y, set(grid.axis.indexes)).coords
    fields = _split(xarray, plan, _fit_table(xarray, plan, grid, n_jobs))
    periods = plan.questions.periods if plan.questions else np.empty(0)
    names = {*fields, "period"} if len(periods) else set(fields)
    if taken := names & {*grid.indexes, *coords}:
        raise ValueError(f"Y has a coordinate {taken.pop()!r}, a name in the result. Rename it.")
    result = xarray.Dataset(fields, coords, plan.attrs)
    return result.assign_coords(period=periods) if len(periods) else result


def _fit_table(xarray: Any, plan: Plan, grid: Grid, n_jobs: int | None) -> Any:
    """Return a Variable in which the plan's row of numbers takes the place of each series."""
    dims, values = list(grid.axis.indexes), grid.inputs[VALUES]
    if lazy := values.chunks is not None and plan.n_rows > 0:
        whole = dict.fromkeys(dims, -1)
        if any(len(values.chunksizes[dim]) > 1 for dim in dims):
            # Whole series in chunks of the old extent could be far too large for a worker.
            limit = min(_SERIES_PER_CHUNK * plan.n_rows * values.dtype.itemsize, _BYTES_PER_CHUNK)
            sizes = dict.fromkeys(values.dims, f"{limit}B" if values.size else -1)
            values = values.chunk(sizes | whole)
        sizes = values.chunksizes
        inputs = [x.chunk({dim: sizes[dim] for dim in x.dims}) for x in grid.inputs.values()]
    else:
        inputs = [x.compute() for x in grid.inputs.values()]
    return xarray.apply_ufunc(
        _fit_block,
        *inputs,
        kwargs={
            "keys": list(grid.inputs),
            "plan": plan,
            "n_axes": len(dims),
            "n_jobs": 1 if lazy else n_jobs,
            "progress": not lazy,
        },
        input_core_dims=[dims if key.has_rows else [] for key in grid.inputs],
        output_core_dims=[[_COLUMN]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {_COLUMN: plan.width}},
        keep_attrs=False,
    )


def _fit_block(
    *blocks: Any, keys: list[Key], plan: Plan, n_axes: int, n_jobs: int | None, progress: bool
) -> FloatArray:
    cells, rows = blocks[0].shape[:-n_axes], blocks[0].shape[-n_axes:]
    inputs = {}
    for key, block in zip(keys, blocks, strict=True):
        own = block if key.has_rows else np.asarray(block)[..., *[None] * n_axes]
        whole = np.broadcast_to(own, (cells or (1,)) + (rows if key.has_rows else (1,) * n_axes))
        inputs[key] = np.moveaxis(whole, range(-n_axes, 0), range(n_axes))
    return fit_in_pieces(plan, inputs, n_jobs, n_axes, progress).reshape(*cells, plan.width)


def _split(xarray: Any, plan: Plan, table: Any) -> dict[str, Any]:
    """Return a Variable for each field of the result."""
    fields = {name: table[..., k] for k, name in enumerate(plan.columns)}
    fields |= {name: fields[name].astype(int) for name in plan.counts}
    for answer, parts in plan.answers.items():
        for name, place in parts.items():
            if answer in BY_PERIOD:
                fields[name] = xarray.Variable((*table.dims[:-1], "period"), table.data[..., place])
            else:
                fields[name] = table[..., place.start]
    # Text of a fixed width, since a lazy array of objects is computed twice on its way to a file.
    fields["status"] = xarray.apply_ufunc(
        in_words, table[..., -1], dask="parallelized", output_dtypes=[WORDS.dtype]
    )
    return fields | {"status_flag": table[..., -1].astype(np.int8)}
