"""Sharing series out in pieces, so that memory follows the piece and not the grid."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

from skextremes.distributions.arguments import FloatArray
from skextremes.estimators.inputs import as_floats
from skextremes.fitting.sample import slices
from skextremes.grid.plan import Plan


def fit_in_pieces(plan: Plan, Y: Any, n_jobs: int | None, progress: bool = True) -> FloatArray:
    """Return the plan's row of numbers for each column of Y."""
    n_series, workers = Y.shape[1], effective_n_jobs(n_jobs)
    rounds = -(-n_series // (plan.series_per_piece * workers))
    pieces = slices(n_series, -(-n_series // max(rounds * workers, 1)))
    values = (_read(Y, piece) for piece in pieces)
    fitted: Iterable[FloatArray] = map(plan.fit, values)
    if workers > 1 and len(pieces) > 1:
        # A piece is sent once, so mapping it to a file would only cost time and fill the disk.
        pool = Parallel(n_jobs, return_as="generator", max_nbytes=None, batch_size=1)
        fitted = pool(delayed(plan.fit)(piece) for piece in values)
    table, hidden = np.empty((n_series, plan.width)), None if progress else True
    with tqdm(total=n_series, unit=" series", delay=2, leave=False, disable=hidden) as bar:
        for piece, numbers in zip(pieces, fitted, strict=True):
            table[piece] = numbers
            bar.update(len(numbers))
    return table


def _read(Y: Any, piece: slice) -> FloatArray:
    """Return some columns as rows of floats, with NaN for every kind of gap."""
    columns = Y.iloc[:, piece] if isinstance(Y, pd.DataFrame) else Y[:, piece]
    return as_floats("Y", np.asanyarray(columns).T)
