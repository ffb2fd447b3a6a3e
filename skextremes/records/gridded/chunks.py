"""Summarise a Dask array chunk by chunk, and merge the parts of each block in a tree.

Grouping the lazy array itself would make several tasks for each block of each chunk, and rechunking
it to whole blocks would need the memory of a year of maps.
"""

import importlib
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.gridded.faults import screen
from skextremes.records.gridded.summaries import Reduction, Summaries

if TYPE_CHECKING:
    from dask.array import Array

_MERGED_AT_ONCE = 8


def summarise_lazily(values: "Array", reduction: Reduction, times: pd.Index) -> "Array":
    """Give the summary of each block and cell, computing nothing yet."""
    lengths = np.array(values.chunks[0])
    if len(lengths) > 1 and (depth := int(reduction.reach.max())):
        # What a reading covers depends on the next, which may lie in the following chunk.
        overlap = importlib.import_module("dask.array.overlap").overlap
        values = overlap(values, {0: (0, depth)}, "none")
        lengths = np.array(values.chunks[0])
        lengths[:-1] -= depth
    edges = np.append(0, np.cumsum(lengths))
    blocks = [np.unique(reduction.block_of_row[start:stop]) for start, stop in pairwise(edges)]
    blocks = [some[some >= 0] for some in blocks]
    parts = _map(_summarise, values, (reduction, times, edges), blocks, reduction.dtype)
    if len(used := np.flatnonzero(parts.chunks[0])) < len(blocks):
        parts, blocks = parts.blocks[used.tolist()], [blocks[k] for k in used]

    while parts.shape[0] > blocks[-1][-1] + 1:
        blocks = _regrouped(blocks)
        parts = parts.rechunk({0: tuple(map(len, blocks))}, method="tasks")
        shared = reduction, np.concatenate(blocks), np.cumsum([0, *map(len, blocks)])
        blocks = [np.unique(some) for some in blocks]
        parts = _map(_merge, parts, shared, blocks, reduction.dtype)
    return parts


def _regrouped(blocks: list[NDArray[np.intp]]) -> list[NDArray[np.intp]]:
    """Move a few of each block's parts into the chunk that has the first of them."""
    chunk = np.repeat(np.arange(len(blocks)), [len(some) for some in blocks])
    flat = np.concatenate(blocks)
    first = np.searchsorted(flat, flat)
    batch = (np.arange(len(flat)) - first) // _MERGED_AT_ONCE
    return np.split(flat, np.flatnonzero(np.diff(chunk[first]) | np.diff(batch)) + 1)


def _map(
    task: Callable[..., Summaries],
    array: "Array",
    shared: tuple[object, ...],
    blocks: list[NDArray[np.intp]],
    dtype: np.dtype,
) -> "Array":
    """Map each chunk to a row for each of its blocks."""
    # As a key of its own, what the tasks share goes to a worker once and not with each of them.
    key = importlib.import_module("dask").delayed(shared, pure=True, traverse=False)
    chunks = (tuple(map(len, blocks)), *array.chunks[1:])
    meta = np.empty((0,) * array.ndim, dtype)
    return array.map_blocks(task, key, chunks=chunks, dtype=dtype, meta=meta)


def _summarise(
    values: NDArray[Any],
    shared: tuple[Reduction, pd.Index, NDArray[np.intp]],
    block_id: tuple[int, ...],
) -> Summaries:
    reduction, times, edges = shared
    start, stop = edges[block_id[0] : block_id[0] + 2]
    values = reduction.masked(values)
    screen(values[: stop - start], times[start:stop], len(edges) == 2)
    return reduction.summarise(values, start, stop)


def _merge(
    parts: Summaries,
    shared: tuple[Reduction, NDArray[np.intp], NDArray[np.intp]],
    block_id: tuple[int, ...],
) -> Summaries:
    reduction, blocks, edges = shared
    return reduction.merge(parts, blocks[edges[block_id[0]] : edges[block_id[0] + 1]])
