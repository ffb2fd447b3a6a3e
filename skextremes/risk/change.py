"""How much an extreme changes between two sets of covariates, such as two climates."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.questions import (
    answer_index,
    read_numbers,
    read_periods,
    with_row_labels,
)
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.exceptions import InferenceWarning, warn
from skextremes.inference.intervals import Request
from skextremes.inference.periods import ProbabilityRatios
from skextremes.inference.quantities import LevelChanges
from skextremes.models.inputs import Covariates


def probability_ratio(
    fit: Any,
    value: ArrayLike,
    X: Any,
    reference: Any,
    *,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Return how many times likelier a value is to be exceeded at X than at a reference.

    It is the return period at the reference over that at X.

    Parameters
    ----------
    fit : fitted estimator with covariates, or a pipeline or search that ends in one
        A Bayesian fit gives posterior medians and credible intervals.
    value : float or 1-D array_like
        The size of the event. For a lower tail, to exceed it is to fall below it.
    X : DataFrame, dict or 2-D array
        The covariates of interest, such as today's climate.
    reference : DataFrame, dict or 2-D array
        Those to compare with: one row, or one for each row of X.
    method, level, n_resamples, random_state
        As in the estimator's ``return_level_interval``.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by row of X and value. The ratio is infinite
        if the value lies beyond the endpoint at the reference, and its lower limit can still be
        finite. If the value is impossible at both, the row is NaN, with a warning.

    See Also
    --------
    level_change : The change in the size of an event of given rarity.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> trend = GEVEstimator(loc="year").fit(*datasets.load_fremantle(return_X_y=True))
    >>> probability_ratio(trend, 1.8, {"year": 1989}, reference={"year": 1900}).round(1)
               estimate  lower  upper
    row value
    0   1.8         8.3    2.7   42.2
    """
    fitted, now, before = _two_settings(fit, X, reference)
    model, theta, values = fitted.model, fitted.theta, read_numbers("value", value)
    wanted = (model.speaks_of(theta, values, now) & model.speaks_of(theta, values, before)).ravel()
    ratios = ProbabilityRatios.of(*(model.rarities(theta, values, at) for at in (now, before)))
    request = Request(level, n_resamples, random_state)
    table = fitted.intervals(ratios, answer_index("value", value, now), method, request, wanted)
    if (undefined := wanted & table.isna().all(axis=1).to_numpy()).any():
        warn(
            f"value={np.resize(values, len(table))[undefined][0]:g} lies beyond the fitted "
            "endpoint at both X and the reference, so the ratio of its probabilities is undefined. "
            "If it has happened, include it in the fit; see also return_period_interval.",
            InferenceWarning,
        )
    table.loc[~wanted, "estimate"] = np.nan
    return with_row_labels(table, X)


def level_change(
    fit: Any,
    period: ArrayLike,
    X: Any,
    reference: Any,
    *,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Return the return level at X, less that at a reference.

    Parameters
    ----------
    fit, X, reference, method, level, n_resamples, random_state
        As in `probability_ratio`.
    period : float or 1-D array_like
        Return periods, in years.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper`` in the units of y, indexed by row of X and period.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> trend = GEVEstimator(loc="year").fit(*datasets.load_fremantle(return_X_y=True))
    >>> level_change(trend, 100, {"year": 1989}, reference={"year": 1900}).round(2)
                estimate  lower  upper
    row period
    0   100         0.18   0.09   0.27
    """
    fitted, now, before = _two_settings(fit, X, reference)
    periods, request = read_periods(period), Request(level, n_resamples, random_state)
    levels = (fitted.model.return_levels(fitted.theta, periods, at) for at in (now, before))
    index = answer_index("period", period, now)
    return with_row_labels(fitted.intervals(LevelChanges.of(*levels), index, method, request), X)


def _two_settings(fit: Any, X: Any, reference: Any) -> tuple[Fitted, Covariates, Covariates]:
    """Return the fit, X, and a row of the reference for each row of X."""
    fitted = Fitted(unwrap(fit)[0])
    if not fitted.model.has_covariates:
        raise ValueError(
            "This fit has no covariates, so nothing changes between X and the reference. Fit one "
            "that has, as in GEVEstimator(loc='year').fit(X, y)."
        )
    now, before = (fitted.covariates(unwrap(fit, given)[1]) for given in (X, reference))
    if now is None or before is None:
        raise ValueError("Pass covariates as both X and reference, as in {'year': 2020}.")
    n_now, n_before = len(now.frame), len(before.frame)
    if n_before not in (1, n_now):
        raise ValueError(
            f"reference has {n_before} rows and X has {n_now}. Pass one row as the reference, or "
            "one for each row of X."
        )
    return fitted, now, before.take(np.arange(n_now) % n_before)
