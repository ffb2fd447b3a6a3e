"""Sharing series out in pieces, so that memory follows the piece and not the grid."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

from skextremes.arguments import FloatArray
from skextremes.fitting.sample import slices
from skextremes.grid.cells import VALUES, Key
from skextremes.grid.groups import fit_series
from skextremes.grid.plan import Plan
from skextremes.inference.confidence.profile import PROFILES
from skextremes.inference.intervals import delta_limits
from skextremes.models.inputs import as_floats

_VALUES_PER_PIECE = 500_000
# Long series have few exceedances, so more of them are needed to make batches worth the while.
_VALUES_PER_PIECE_OF_EXCESSES = 2_000_000
_RESAMPLED_SERIES_PER_PIECE = 50
_SECONDS_BEFORE_PROGRESS = 2


def fit_in_pieces(
    plan: Plan,
    inputs: Mapping[Key, Any],
    n_jobs: int | None,
    n_axes: int = 1,
    progress: bool = True,
) -> FloatArray:
    """Return the plan's row of numbers for each series.

    A series runs along the first ``n_axes`` axes of each input, and the others are the cells.
    """
    n_series, workers = math.prod(inputs[VALUES].shape[n_axes:]), effective_n_jobs(n_jobs)
    rounds = -(-n_series // (_series_per_piece(plan) * workers))
    pieces = slices(n_series, -(-n_series // max(rounds * workers, 1)))
    values = ({key: _read(key, x, piece, n_axes) for key, x in inputs.items()} for piece in pieces)
    fitted: Iterable[FloatArray] = (_fit_piece(plan, piece) for piece in values)
    if workers > 1 and len(pieces) > 1:
        # A piece is sent once, so mapping it to a file would only cost time and fill the disk.
        pool = Parallel(n_jobs, return_as="generator", max_nbytes=None, batch_size=1)
        fitted = pool(delayed(_fit_piece)(plan, piece) for piece in values)
    if progress and len(pieces) > 1 and _is_interactive():
        fitted = _with_progress(fitted, n_series)
    table = np.empty((n_series, plan.width))
    for piece, numbers in zip(pieces, fitted, strict=True):
        table[piece] = numbers
    return table


def _fit_piece(plan: Plan, inputs: Mapping[Key, FloatArray]) -> FloatArray:
    _keep_freed_memory()
    return fit_series(plan, inputs)


@cache
def _keep_freed_memory() -> None:
    """Stop a fresh worker from returning its memory to the system after every piece.

    glibc keeps up to twice the largest block that was freed. This one is never touched.
    """
    np.empty(30_000_000, np.uint8)


def _series_per_piece(plan: Plan) -> int:
    budget = _VALUES_PER_PIECE_OF_EXCESSES if plan.threshold else _VALUES_PER_PIECE
    # A series with gaps, or with covariates of its own, has its own design.
    width = plan.n_rows * (1 + len(plan.parameter_names) // (2 if plan.own_designs else 6))
    count = max(budget // max(width, 1), 1)
    if plan.questions and plan.questions.find_limits not in (delta_limits, *PROFILES):
        return min(count, _RESAMPLED_SERIES_PER_PIECE)
    return count


def _read(key: Key, array: Any, piece: slice, n_axes: int) -> FloatArray:
    """Return some series as rows of floats, with NaN for every kind of gap."""
    if isinstance(array, pd.DataFrame):
        columns = array.iloc[:, piece]
    elif len(shape := array.shape[n_axes:]) == 1:
        columns = array[..., piece]
    else:  # to flatten the cells could copy the whole grid
        cells = np.arange(*piece.indices(math.prod(shape)))
        columns = array[..., *np.unravel_index(cells, shape)]
    rows = as_floats(str(key), np.moveaxis(np.asanyarray(columns), -1, 0))
    return rows.reshape(len(rows), math.prod(rows.shape[1:]))


def _is_interactive() -> bool:
    """Tell a terminal or a notebook from a log file, which a bar would litter."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _with_progress(fitted: Iterable[FloatArray], n_series: int) -> Iterator[FloatArray]:
    with tqdm(total=n_series, unit=" series", delay=_SECONDS_BEFORE_PROGRESS, leave=False) as bar:
        for numbers in fitted:
            bar.update(len(numbers))
            yield numbers
