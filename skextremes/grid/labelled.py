"""Grids as xarray objects, in memory or on Dask."""

import importlib
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skextremes.distributions.arguments import FloatArray
from skextremes.grid.pieces import fit_in_pieces
from skextremes.grid.plan import LEVEL_SUFFIXES, Plan
from skextremes.grid.status import in_words

_COLUMN = "__column__"


def series_dimension(Y: Any, dim: Hashable | None) -> tuple[Hashable, pd.Index]:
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
    return dim, Y.get_index(dim)


def fit_labelled(plan: Plan, Y: Any, dim: Hashable, n_jobs: int | None) -> Any:
    """Return a Dataset with the other dimensions and coordinates of Y."""
    xarray, lazy = importlib.import_module("xarray"), Y.chunks is not None
    level_names = [f"return_level{suffix}" for suffix in LEVEL_SUFFIXES if len(plan.periods)]
    names = {*plan.columns, *level_names, "status"} | ({"period"} if level_names else set())
    if taken := names & {*Y.dims, *(n for n in Y.coords if dim not in Y[n].dims)} - {dim}:
        raise ValueError(f"Y has a coordinate {taken.pop()!r}, a name in the result. Rename it.")
    if lazy and len(Y.chunksizes[dim]) > 1:
        Y = Y.chunk(dict.fromkeys(Y.dims, "auto") | {dim: -1})
    table = xarray.apply_ufunc(
        _fit_block,
        Y,
        kwargs={"plan": plan, "n_jobs": 1 if lazy else n_jobs, "progress": not lazy},
        input_core_dims=[[dim]],
        output_core_dims=[[_COLUMN]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {_COLUMN: plan.width}},
        keep_attrs=False,
    )
    fields = {name: table[..., k] for k, name in enumerate(plan.columns)}
    fields |= {name: fields[name].astype(int) for name in plan.counts}
    for k, name in enumerate(level_names):
        first = len(plan.columns) + k * len(plan.periods)
        fields[name] = table[..., first : first + len(plan.periods)].rename({_COLUMN: "period"})
        fields[name].attrs = {"units": Y.attrs["units"]} if "units" in Y.attrs else {}
    fields["status"] = xarray.apply_ufunc(
        in_words, table[..., -1], dask="parallelized", output_dtypes=[object]
    )
    result = xarray.Dataset(fields, attrs=plan.attrs)
    result = result.assign_coords({n: Y[n].variable for n in Y.coords if dim not in Y[n].dims})
    return result.assign_coords(period=plan.periods) if level_names else result


def _fit_block(block: Any, plan: Plan, n_jobs: int | None, progress: bool) -> FloatArray:
    cells = block.shape[:-1]
    columns = np.moveaxis(block, -1, 0).reshape(block.shape[-1], math.prod(cells))
    return fit_in_pieces(plan, columns, n_jobs, progress).reshape(*cells, plan.width)
