"""Tables that show how far into the data the limiting model holds."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from skextremes.arguments import check_choice, check_positive, check_probability
from skextremes.estimators.gpd import GPDEstimator
from skextremes.estimators.r_largest import RLargestEstimator
from skextremes.models.inputs import read_data
from skextremes.thresholds.candidates import (
    LEAST_TO_FIT,
    Candidates,
    fit_warnings_silenced,
    report_gaps,
)

_COLUMNS = ["estimate", "lower", "upper"]
_METHODS = ("delta", "profile")
_IRREGULAR = "the likelihood has no regular maximum, or the shape is below -0.5"


def mean_residual_life(
    y: ArrayLike,
    thresholds: ArrayLike | None = None,
    *,
    tail: str = "upper",
    run_length: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Tabulate the mean excess against the threshold.

    Where the GPD holds, the mean excess is linear in the threshold, with slope ξ/(1 − ξ) toward
    the tail.

    Parameters
    ----------
    y : array_like
        The whole series, or the result of ``peaks_over_threshold``.
    thresholds : array_like, optional
        By default up to 100, from the median to the value that leaves ten exceedances.
    tail : {"upper", "lower"}, default "upper"
        For "lower" an excess is the distance below the threshold.
    run_length : int, str or timedelta, optional
        Decluster at each threshold, as `GPDEstimator` does.
    level : float, default 0.95
        The confidence level of each interval.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower``, ``upper`` and ``n_exceedances``, indexed by threshold. The limits
        are Student's for a mean, so they take the excesses as independent, with ξ < 0.5.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, rain = datasets.load_rain(return_X_y=True)
    >>> mean_residual_life(rain, [20, 30]).round(2)
               estimate  lower  upper  n_exceedances
    threshold
    20.0           7.87   7.12   8.62            570
    30.0           9.08   7.36  10.81            152
    """
    level = check_probability("level", level)
    candidates = Candidates(y, thresholds, tail, run_length, size=100, fewest=10)
    rows = []
    for threshold in candidates.index:
        excesses = candidates.excesses(threshold)
        n = len(excesses)
        mean, reach = excesses.mean() if n else np.nan, np.nan
        if n > 1:
            reach = special.stdtrit(n - 1, (1 + level) / 2) * excesses.std(ddof=1) / np.sqrt(n)
        rows.append((mean, mean - reach, mean + reach, n))
    table = pd.DataFrame(rows, candidates.index, [*_COLUMNS, "n_exceedances"])
    report_gaps("threshold", table.index[table["lower"].isna()], "there are under two exceedances")
    table.attrs = {"name": candidates.data.name, "tail": tail, "level": level}
    return table


def parameter_stability(
    y: ArrayLike,
    thresholds: ArrayLike | None = None,
    *,
    period: float | None = None,
    tail: str = "upper",
    run_length: Any = None,
    obs_per_year: float | None = None,
    method: str = "delta",
    level: float = 0.95,
) -> pd.DataFrame:
    """Fit the GPD at each threshold, and tabulate what should not depend on it.

    Where the GPD holds, the shape ξ and the modified scale σ_u − ξu are constant (σ_u + ξu for
    the lower tail), and so is any return level.

    Parameters
    ----------
    y, tail, run_length, level
        As in `mean_residual_life`.
    thresholds : array_like, optional
        By default up to 30, which leave from 2,500 exceedances (at most half of y) down to 40.
    period : float, optional
        Add the return level of this many years.
    obs_per_year : float, optional
        As in `GPDEstimator`; only ``period`` needs it.
    method : {"delta", "profile"}, default "delta"
        The intervals of the shape and the return level. The modified scale's are always "delta".

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower``, ``upper`` and ``n_exceedances``, indexed by parameter
        ("modified_scale", "shape", "return_level") and threshold.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, rain = datasets.load_rain(return_X_y=True)
    >>> parameter_stability(rain, [20, 30]).loc["shape"].round(2)
               estimate  lower  upper  n_exceedances
    threshold
    20.0           0.13   0.04   0.23            570
    30.0           0.18  -0.01   0.38            152
    """
    _check_request(period, method, level)
    candidates = Candidates(y, thresholds, tail, run_length, size=30, fewest=40, most=2500)
    names = ["modified_scale", "shape"] + ["return_level"] * (period is not None)
    values = np.full((len(names), len(candidates.index), 3), np.nan)
    for k, threshold in enumerate(candidates.index):
        if (gpd := candidates.fit(threshold, obs_per_year)) is None:
            continue
        with fit_warnings_silenced():
            values[0, k] = _modified_scale(gpd, candidates.sign * threshold, level)
            values[1, k] = gpd.conf_int(method=method, level=level).loc["shape"]
            if period is not None and _reaches_threshold(gpd, period):
                values[2, k] = gpd.return_level_interval(period, method=method, level=level).iloc[0]
    table = _stack(values, names, candidates.index)
    table["n_exceedances"] = [len(candidates.excesses(u)) for u in candidates.index] * len(names)
    cause = f"there are under {LEAST_TO_FIT} exceedances, {_IRREGULAR}"
    if period is not None:
        cause += ", or the return level falls short of the threshold"
    report_gaps("threshold", candidates.index[np.isnan(values).any(axis=(0, 2))], cause)
    table.attrs = {"name": candidates.data.name, "tail": tail, "level": level, "period": period}
    return table


def r_stability(
    y: ArrayLike,
    *,
    X: Any = None,
    loc: Any = ".",
    scale: Any = "1",
    shape: Any = "1",
    period: float | None = None,
    tail: str = "upper",
    blocks_per_year: float = 1,
    method: str = "delta",
    level: float = 0.95,
) -> pd.DataFrame:
    """Fit the r largest values for each r, and tabulate the parameters.

    They describe the block maximum whatever r is, so they drift only once r is too large.

    Parameters
    ----------
    y : 2-D array_like
        A row for each block, most extreme first. r runs from 1 to its number of columns.
    X, loc, scale, shape, tail, blocks_per_year
        As in `RLargestEstimator`.
    period : float, optional
        Add the return level of this many years, for a model without covariates.
    method : {"delta", "profile"}, default "delta"
        The interval method.
    level : float, default 0.95
        The confidence level of each interval.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by parameter and r.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, y = datasets.load_venice(return_X_y=True)
    >>> r_stability(y).loc["scale", "estimate"].loc[[1, 5, 10]].round(2).tolist()
    [17.18, 13.66, 12.78]
    """
    _check_request(period, method, level)
    data = read_data(X, y, table=True)
    if data.y.ndim != 2 or data.y.shape[1] < 2:
        raise ValueError(
            f"y has shape {data.y.shape}, which leaves no choice of r. Pass a row for each block "
            "and a column for each rank, as records.r_largest gives."
        )
    ranks = pd.RangeIndex(1, data.y.shape[1] + 1, name="r")
    parts = []
    for r in ranks:
        fit = RLargestEstimator(r, loc, scale, shape, tail=tail, blocks_per_year=blocks_per_year)
        with fit_warnings_silenced():
            part = fit.fit(X, y).conf_int(method=method, level=level)
            if period is not None and fit.model_.has_covariates:
                raise ValueError(
                    f"period={period:g} has no one return level, as this model has covariates. "
                    "Leave it out, and judge r by the parameters."
                )
            if period is not None:
                interval = fit.return_level_interval(period, method=method, level=level)
                part.loc["return_level"] = interval.iloc[0]
        parts.append(part if fit.converged_ else part * np.nan)
    values = np.stack(parts, axis=1)
    report_gaps("r", ranks[np.isnan(values).any(axis=(0, 2))], _IRREGULAR)
    table = _stack(values, list(parts[0].index), ranks)
    table.attrs = {"name": data.name, "tail": tail, "level": level, "period": period}
    return table


def _check_request(period: float | None, method: str, level: float) -> None:
    check_choice("method", method, _METHODS)
    check_probability("level", level)
    if period is not None:
        check_positive("period", period)


def _modified_scale(gpd: GPDEstimator, signed_threshold: float, level: float) -> Any:
    gradient = np.array([1.0, -signed_threshold])
    error = np.sqrt(gradient @ gpd.covariance_.to_numpy() @ gradient)
    reach = special.ndtri((1 + level) / 2) * error
    return gradient @ gpd.params_.to_numpy() + np.array([0.0, -reach, reach])


def _reaches_threshold(gpd: GPDEstimator, period: float) -> bool:
    """Tell whether the period expects an exceedance. Without obs_per_year, let the fit complain."""
    return gpd.obs_per_year_ is None or not period * gpd.obs_per_year_ * gpd.rate_ < 1


def _stack(values: Any, names: list[str], steps: pd.Index) -> pd.DataFrame:
    """Index values shaped (names, steps, 3), with levels in their given order so `loc` is quiet."""
    codes = np.indices((len(names), len(steps))).reshape(2, -1)
    index = pd.MultiIndex([names, steps], codes, names=["parameter", steps.name])
    return pd.DataFrame(values.reshape(-1, 3), index, _COLUMNS)
