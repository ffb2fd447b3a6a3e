"""Fitting every series of an array, a DataFrame or an xarray DataArray."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.distributions.arguments import RandomStateLike
from skextremes.grid.labelled import fit_labelled, series_dimension
from skextremes.grid.pieces import fit_in_pieces
from skextremes.grid.plan import LEVEL_SUFFIXES, Plan
from skextremes.grid.status import in_words
from skextremes.inference.intervals import Request


def fit_many(
    estimator: Any,
    Y: Any,
    X: Any = None,
    *,
    periods: ArrayLike = (),
    dim: Hashable | None = None,
    n_jobs: int | None = None,
    at: Any = None,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> Any:
    """Fit one model to each of many series, with the results of fitting them one by one.

    Parameters
    ----------
    estimator : GEVEstimator, GPDEstimator or PWMEstimator
        The model. It is not changed.
    Y : 2-D array, DataFrame or xarray.DataArray
        A column for each series, or a DataArray with one along ``dim``. NaN and masked values are
        gaps. A DataArray backed by Dask gives a lazy result.
    X : DataFrame or 2-D array, optional
        Covariates shared by all the series: a row for each row of Y, gaps included.
    periods : float or 1-D array_like, optional
        Return periods, in years.
    dim : str, optional
        The dimension of a DataArray along which a series runs; by default "time" or "year".
    n_jobs : int, optional
        The number of joblib workers; −1 for every core. Under Dask, its scheduler decides.
    at : one row of covariates, optional
        Where the return levels are wanted; by default at the last row of X.
    method, level, n_resamples, random_state
        As for the estimator's ``return_level_interval``. "profile" and "delta" treat all series
        together. A bootstrap, the default for `PWMEstimator`, takes one series at a time.

    Returns
    -------
    pandas.DataFrame or xarray.Dataset
        For each series: the parameters; ``<parameter>_std_error``; ``log_likelihood``;
        ``n_values``, the count without gaps; for exceedances ``threshold`` and ``n_exceedances``;
        and ``status``, which is "ok" or says what is missing or doubtful. A DataFrame has the
        columns ``return_level_100``, ``return_level_100_lower`` and ``return_level_100_upper`` for
        a period of 100. A Dataset has ``return_level``, ``return_level_lower`` and
        ``return_level_upper`` along ``period``. ``attrs`` holds ``method``, ``level`` and ``at``.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> gauges = datasets.load_dover_harwich().target.assign(broken=0.0)
    >>> fits = fit_many(GEVEstimator(), gauges, periods=100)
    >>> fits[["return_level_100", "return_level_100_upper", "n_values", "status"]].round(2)
             return_level_100  return_level_100_upper  n_values    status
    dover                4.48                    4.97        72        ok
    harwich              3.66                    4.46        51        ok
    broken                NaN                     NaN        81  constant
    """
    request = Request(level, n_resamples, random_state)
    xarray = sys.modules.get("xarray")  # if it was never imported, Y is not one of its objects
    if xarray is not None and isinstance(Y, xarray.DataArray | xarray.Dataset):
        dim, index = series_dimension(Y, dim)
        plan = Plan(estimator, X, index)
        plan.ask_for_levels(periods, at, method, request)
        return fit_labelled(plan, Y, dim, n_jobs)

    if dim is not None:
        raise ValueError(
            f"dim={dim!r} is for an xarray DataArray. Leave it out, and give each series a column."
        )
    if not isinstance(Y, pd.DataFrame):
        Y = np.asanyarray(Y) if not hasattr(Y, "shape") or isinstance(Y, pd.Series) else Y
    if Y.ndim != 2:
        raise ValueError(
            f"Y has shape {Y.shape}. Pass a column for each series, or an xarray DataArray."
        )
    labelled = isinstance(Y, pd.DataFrame)
    plan = Plan(estimator, X, Y.index if labelled else pd.RangeIndex(Y.shape[0]))
    plan.ask_for_levels(periods, at, method, request)
    return _as_frame(plan, fit_in_pieces(plan, Y, n_jobs), Y.columns if labelled else None)


def _as_frame(plan: Plan, table: Any, index: pd.Index | None) -> pd.DataFrame:
    columns = dict(zip(plan.columns, table.T, strict=False))
    counts = {name: columns.pop(name).astype(int) for name in plan.counts}
    levels = table[:, len(plan.columns) : -1].T.reshape(3, len(plan.periods), len(table))
    for k, period in enumerate(plan.periods):
        for suffix, values in zip(LEVEL_SUFFIXES, levels[:, k], strict=True):
            columns[f"return_level_{period:.15g}{suffix}"] = values
    frame = pd.DataFrame(columns | counts | {"status": in_words(table[:, -1])}, index)
    frame.attrs = plan.attrs
    return frame
