"""Fitting every series of an array, a DataFrame or an xarray DataArray."""

from collections.abc import Hashable
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skextremes.arguments import RandomStateLike
from skextremes.grid.axis import Axis
from skextremes.grid.labelled import fit_labelled, series_axis
from skextremes.grid.pieces import fit_in_pieces
from skextremes.grid.plan import LEVEL_SUFFIXES, Plan, make_plan
from skextremes.grid.status import WORDS, in_words
from skextremes.inference.intervals import Request
from skextremes.models.tables import as_pandas
from skextremes.records.calendars import is_xarray

if TYPE_CHECKING:
    import xarray


@overload
def fit_many(
    estimator: Any,
    Y: pd.DataFrame | NDArray[Any],
    X: Any = ...,
    *,
    periods: ArrayLike = ...,
    dim: Hashable | None = ...,
    n_jobs: int | None = ...,
    at: Any = ...,
    method: str = ...,
    level: float = ...,
    n_resamples: int = ...,
    random_state: RandomStateLike = ...,
) -> pd.DataFrame: ...
@overload
def fit_many(
    estimator: Any,
    Y: "xarray.DataArray",
    X: Any = ...,
    *,
    periods: ArrayLike = ...,
    dim: Hashable | None = ...,
    n_jobs: int | None = ...,
    at: Any = ...,
    method: str = ...,
    level: float = ...,
    n_resamples: int = ...,
    random_state: RandomStateLike = ...,
) -> "xarray.Dataset": ...
@overload
def fit_many(
    estimator: Any,
    Y: object,
    X: Any = ...,
    *,
    periods: ArrayLike = ...,
    dim: Hashable | None = ...,
    n_jobs: int | None = ...,
    at: Any = ...,
    method: str = ...,
    level: float = ...,
    n_resamples: int = ...,
    random_state: RandomStateLike = ...,
) -> pd.DataFrame: ...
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
    X : DataFrame, 2-D array, xarray.DataArray or xarray.Dataset, optional
        Covariates shared by all the series: a row for each row of Y, gaps included. Rows are
        paired by position, but those of an xarray object by label.
    periods : float or 1-D array_like, optional
        Return periods, in years.
    dim : str, optional
        The dimension of a DataArray along which a series runs; by default "time" or "year".
    n_jobs : int, optional
        The number of joblib workers; −1 for every core. Under Dask, its scheduler decides.
    at : one row of covariates, optional
        Where the return levels are wanted; by default at the last row of X.
    method, level, n_resamples, random_state
        As for the estimator's ``return_level_interval``. The profiles and "delta" treat all series
        together. A bootstrap, the default for `PWMEstimator`, takes one series at a time and is
        far slower; "delta" is quick, but its upper limits are too low on short records.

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
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(f"n_jobs={n_jobs!r} must be a count of workers, -1 for all, or None.")
    request = Request(level, n_resamples, random_state)
    plan_for = partial(
        make_plan, estimator, X, periods=periods, at=at, method=method, request=request
    )
    if is_xarray(Y):
        axis = series_axis(Y, dim)
        return fit_labelled(plan_for(axis, Y.attrs), Y, axis.dim, n_jobs)

    if dim is not None:
        raise ValueError(
            f"dim={dim!r} is for an xarray DataArray. Leave it out, and give each series a column."
        )
    Y = as_pandas(Y)
    Y = Y if hasattr(Y, "shape") else np.asanyarray(Y)
    if len(Y.shape) != 2:
        raise ValueError(
            f"Y has shape {Y.shape}. Pass a column for each series, or an xarray DataArray."
        )
    if isinstance(Y, pd.DataFrame):
        plan, names = plan_for(Axis(Y.index), Y.attrs), Y.columns
    else:
        plan, names = plan_for(Axis(pd.RangeIndex(Y.shape[0])), {}), None
    return _as_frame(plan, fit_in_pieces(plan, Y, n_jobs), names)


def _as_frame(plan: Plan, table: Any, index: pd.Index | None) -> pd.DataFrame:
    columns = dict(zip(plan.columns, table.T, strict=False))
    counts = {name: columns.pop(name).astype(int) for name in plan.counts}
    levels = table[:, len(plan.columns) : -1].T.reshape(3, len(plan.periods), len(table))
    for k, period in enumerate(plan.periods):
        for suffix, values in zip(LEVEL_SUFFIXES, levels[:, k], strict=True):
            columns[f"return_level_{period:.15g}{suffix}"] = values
    status = in_words(table[:, -1], WORDS.astype(object))
    frame = pd.DataFrame(columns | counts | {"status": status}, index)
    frame.attrs = plan.attrs
    return frame
