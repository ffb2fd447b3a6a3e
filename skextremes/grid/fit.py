"""Fitting every series of an array, a DataFrame or an xarray DataArray."""

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skextremes.arguments import RandomStateLike
from skextremes.grid.cells import Columns, Grid
from skextremes.grid.conventions import annotate
from skextremes.grid.labelled import fit_labelled
from skextremes.grid.pieces import fit_in_pieces
from skextremes.grid.plan import Plan, make_plan
from skextremes.grid.questions import BY_PERIOD, Asked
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
    dim: Hashable | Sequence[Hashable] | None = ...,
    n_jobs: int | None = ...,
    at: Any = ...,
    value: Any = ...,
    reference: Any = ...,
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
    dim: Hashable | Sequence[Hashable] | None = ...,
    n_jobs: int | None = ...,
    at: Any = ...,
    value: Any = ...,
    reference: Any = ...,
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
    dim: Hashable | Sequence[Hashable] | None = ...,
    n_jobs: int | None = ...,
    at: Any = ...,
    value: Any = ...,
    reference: Any = ...,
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
    dim: Hashable | Sequence[Hashable] | None = None,
    n_jobs: int | None = None,
    at: Any = None,
    value: Any = None,
    reference: Any = None,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> Any:
    """Fit one model to each of many series, with the results of fitting them one by one.

    Parameters
    ----------
    estimator : GEVEstimator, GPDEstimator or PWMEstimator
        The model. It is not changed. Its ``threshold`` may also be a map, with a number for each
        series, and "auto" chooses a threshold or a run length for each series.
    Y : 2-D array, DataFrame or xarray.DataArray
        A column for each series, or a DataArray with one along ``dim``. NaN and masked values are
        gaps. A DataArray backed by Dask gives a lazy result. For block maxima from daily values,
        use `skextremes.records.block_maxima`, which leaves out incomplete years.
    X : DataFrame, dict, 2-D array, xarray.DataArray or xarray.Dataset, optional
        Covariates: a row for each row of Y, gaps included. Rows are paired by position, but those
        of an xarray object by label. A variable that also has dimensions of the cells, or a table
        like Y in a dict, differs by series.
    periods : float or 1-D array_like, optional
        Return periods, in years.
    dim : str or list of str, optional
        The dimension of a DataArray along which a series runs; by default "time", "year" or the
        only one with dates.
        Several, such as ``["member", "year"]``, are pooled as independent values.
    n_jobs : int, optional
        The number of joblib workers; −1 for every core. Under Dask, its scheduler decides.
    at : one row of covariates, optional
        Where the answers are wanted; by default at the covariates of Y's last row. A covariate
        may be a map.
    value : float or map, optional
        The size of an event whose return period is wanted. A map is a DataArray over the cells or,
        for a table, a Series or an array with a number for each column.
    reference : one row of covariates, optional
        Those to compare ``at`` with, such as an earlier climate. With ``value`` it gives the
        probability ratio, and with ``periods`` the change in each return level.
    method, level, n_resamples, random_state
        As for the estimator's ``return_level_interval``. The profiles and "delta" treat all series
        together. A bootstrap, the default for `PWMEstimator`, takes one series at a time and is
        far slower; "delta" is quick, but its upper limits are too low on short records.

    Returns
    -------
    pandas.DataFrame or xarray.Dataset
        For each series: the parameters; ``<parameter>_std_error``; ``log_likelihood``;
        ``n_values``, the count without gaps; for exceedances ``threshold``, ``n_exceedances`` and
        any chosen ``run_length``; and ``status``, which is "ok" or says what is missing or
        doubtful, as when an assumption of the model fails.

        As asked for, ``return_level``, ``level_change``, ``return_period`` and
        ``probability_ratio``, each with ``_lower`` and ``_upper``. In a Dataset the first two run
        along ``period``. In a DataFrame the period is in the name, as in
        ``return_level_100_lower``. ``attrs`` holds ``method``, ``level``, ``at`` and ``reference``.

        A Dataset follows the CF conventions, and has the status as a number in ``status_flag``.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> gauges = datasets.load_dover_harwich().target.assign(broken=0.0)
    >>> fits = fit_many(GEVEstimator(), gauges, periods=100)
    >>> fits[["return_level_100", "return_level_100_upper", "status"]].round(2)
             return_level_100  return_level_100_upper                   status
    dover                4.48                    4.97  a trend is not modelled
    harwich              3.66                    4.46                       ok
    broken                NaN                     NaN                 constant
    """
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(f"n_jobs={n_jobs!r} must be a count of workers, -1 for all, or None.")
    asked = Asked(periods, value, at, reference, method, Request(level, n_resamples, random_state))
    if is_xarray(Y):
        grid = Grid(Y, dim)
        plan = make_plan(estimator, X, grid, asked)
        return annotate(fit_labelled(plan, grid, Y, n_jobs), plan, estimator, Y, X)

    if dim is not None:
        raise ValueError(
            f"dim={dim!r} is for an xarray DataArray. Leave it out, and give each series a column."
        )
    Y = as_pandas(Y)
    table = Columns(Y if hasattr(Y, "shape") else np.asanyarray(Y))
    plan = make_plan(estimator, X, table, asked)
    return _as_frame(plan, fit_in_pieces(plan, table.inputs, n_jobs), table.names)


def _as_frame(plan: Plan, table: Any, index: pd.Index) -> pd.DataFrame:
    columns = dict(zip(plan.columns, table.T, strict=False))
    counts = {name: columns.pop(name).astype(int) for name in plan.counts}
    for answer, parts in plan.answers.items():
        assert plan.questions is not None
        periods = [f"_{period:.15g}" for period in plan.questions.periods]
        for k, period in enumerate(periods if answer in BY_PERIOD else [""]):
            for name, place in parts.items():
                columns[name.replace(answer, answer + period)] = table[:, place.start + k]
    status = in_words(table[:, -1], WORDS.astype(object))
    frame = pd.DataFrame(columns | counts | {"status": status}, index)
    frame.attrs = plan.attrs
    return frame
