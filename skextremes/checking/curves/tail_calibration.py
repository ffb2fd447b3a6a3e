"""How often held-out values exceed the quantiles that a `TailRegressor` predicts for them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skextremes.arguments import check_probability, tail_sign
from skextremes.estimators.tail_regressor import TailRegressor
from skextremes.exceptions import DataWarning, quietly, warn
from skextremes.models.regression.rows import digest, read_regression_rows

_COMMONEST = 0.1
_POINTS_PER_DECADE = 8
_LEAST_ROWS = 20


def tail_calibration(
    fit: TailRegressor, X: Any, y: Any, level: float, sample_weight: Any = None
) -> pd.DataFrame:
    """Count the exceedances at probabilities from 0.1 down to one in all the rows.

    Returns
    -------
    pandas.DataFrame
        By probability: the ``expected`` and ``observed`` counts, and the ``lower`` and ``upper``
        counts between which a right model stays at that ``level``, if rows are independent.
    """
    level = check_probability("level", level)
    X, data = read_regression_rows(X, y, sample_weight, None)
    weights = data.weights_or_ones
    if (total := round(weights.sum())) < _LEAST_ROWS:
        raise ValueError(
            f"{total} rows show nothing of a tail. Pass at least {_LEAST_ROWS}, and several times "
            "1/p to judge a probability p; sample_weight counts rows."
        )
    steps = np.arange(int(_POINTS_PER_DECADE * np.log10(total * _COMMONEST) + 1e-9) + 1)
    chances, sign = _COMMONEST * 10 ** (-steps / _POINTS_PER_DECADE), tail_sign(fit.tail)
    levels = fit.predict_quantiles(X, 1 - chances if sign > 0 else chances)
    if digest(data.y) == fit.y_digest_:
        warn(
            "y holds the values that the model was fitted to, which its thresholds have seen, so "
            "the counts say little about new data. Pass rows that were held out of the fit.",
            DataWarning,
        )
    with quietly():  # a rounded y exceeds its quantile less often than the nominal probability
        own = [weights @ fit.exceedance_probability(column[:, None], X) for column in levels.T]
    expected = np.where(np.isclose(own, weights.sum() * chances), weights.sum() * chances, own)
    lower, upper = stats.binom.interval(level, total, expected / weights.sum())
    observed = weights @ (sign * (data.y[:, None] - levels) > 0)
    counts = {"expected": expected, "observed": observed}
    table = pd.DataFrame(counts | {"lower": lower, "upper": upper}, chances)
    table.attrs["name"] = data.name
    return table.rename_axis("probability")
