"""The value at risk and the expected shortfall of one observation."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.questions import answer_index, read_numbers, with_row_labels
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.inference.intervals import Request
from skextremes.inference.quantities import Quantity


def value_at_risk(
    fit: Any,
    probability: ArrayLike,
    X: Any = None,
    *,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Return the level that one observation does not exceed with a given probability.

    Parameters
    ----------
    fit : fitted estimator, or a pipeline or search that ends in one
        A Bayesian fit gives posterior medians and credible intervals.
    probability : float or 1-D array_like
        Such as 0.99. It counts the rows of y, not years: claims, days, or for a model of blocks
        the block maxima. It counts toward the modelled tail, so for a lower tail 0.99 gives the
        level that 1% of the values fall below.
    X : DataFrame, dict or 2-D array, optional
        Covariates.
    method, level, n_resamples, random_state
        As in the estimator's ``return_level_interval``.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by probability, or by row of X and that.

    See Also
    --------
    expected_shortfall : The mean beyond this level.

    Examples
    --------
    >>> from skextremes import GPDEstimator, datasets
    >>> fire = GPDEstimator(threshold=10).fit(datasets.load_danish_fire().target)
    >>> value_at_risk(fire, 0.99).round(1)
                 estimate  lower  upper
    probability
    0.99             27.3   22.6   34.3
    """
    fitted, levels, index = _quantiles(fit, probability, X)
    request = Request(level, n_resamples, random_state)
    return with_row_labels(fitted.intervals(levels, index, method, request), X)


def expected_shortfall(
    fit: Any,
    probability: ArrayLike,
    X: Any = None,
    *,
    method: str = "auto",
    level: float = 0.95,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Return the mean of an observation, given that it exceeds the `value_at_risk`.

    Parameters
    ----------
    fit, probability, X, method, level, n_resamples, random_state
        As in `value_at_risk`.

    Returns
    -------
    pandas.DataFrame
        As from `value_at_risk`. The mean is infinite for a shape of 1 or more, and so is the far
        limit unless the data rule out such a shape.

    Examples
    --------
    >>> from skextremes import GPDEstimator, datasets
    >>> fire = GPDEstimator(threshold=10).fit(datasets.load_danish_fire().target)
    >>> expected_shortfall(fire, 0.99).round(1)
                 estimate  lower  upper
    probability
    0.99             58.2   40.6  155.8
    """
    fitted, levels, index = _quantiles(fit, probability, X)
    shortfalls = fitted.model.shortfalls(fitted.theta, levels)
    request = Request(level, n_resamples, random_state)
    return with_row_labels(fitted.intervals(shortfalls, index, method, request), X)


def _quantiles(fit: Any, probability: ArrayLike, X: Any) -> tuple[Fitted, Quantity, pd.Index]:
    estimator, X = unwrap(fit, X)
    fitted, shares = Fitted(estimator), read_numbers("probability", probability)
    if np.any(outside := (shares < 0.5) | (shares >= 1)):
        raise ValueError(
            f"probability={shares[outside][0]:g} must be at least 0.5 and below 1. It counts "
            "toward the modelled tail, upper or lower: for the worst 1%, pass 0.99."
        )
    covariates = fitted.covariates(X)
    levels = fitted.model.quantiles_of(fitted.theta, 1 - shares, covariates)
    return fitted, levels, answer_index("probability", probability, covariates)
