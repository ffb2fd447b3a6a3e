"""The score test of independence against logistic dependence."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skextremes.arguments import (
    RandomStateLike,
    as_generator,
    check_count,
)
from skextremes.multivariate.empirical import exponential_limit, exponential_pairs


class IndependenceTestResult(NamedTuple):
    """The outcome of `independence_test`.

    Attributes
    ----------
    statistic : float
        The score, divided by √(n log(n)/2). Dependence makes it large and positive.
    pvalue : float
        From shuffling one variable. It is never below 1/(n_resamples + 1).
    asymptotic_pvalue : float
        From the normal limit, which is approached so slowly that it serves only for comparison
        with other software.
    """

    statistic: float
    pvalue: float
    asymptotic_pvalue: float


def independence_test(
    Y: Any,
    *,
    threshold_quantile: float | None = None,
    margins: str = "ranks",
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> IndependenceTestResult:
    """Test whether the extremes of two variables are independent, by the logistic score at q = 1.

    The score has infinite variance, so its p-value comes from permutations. Rejection shows
    dependence at the levels observed; `empirical_chi` shows whether that lasts into the tail.

    Parameters
    ----------
    Y : array-like of shape (n, 2)
        Independent rows. Those with a missing value are left out, with a warning.
    threshold_quantile : float, optional
        None for componentwise maxima. For a whole series, the quantile below which each variable
        is censored.
    margins : {"ranks", "frechet"}
        As for `empirical_pickands`.
    n_resamples : int
        The number of permutations.
    random_state : int, Generator, RandomState or None

    Returns
    -------
    IndependenceTestResult

    Examples
    --------
    >>> from skextremes.multivariate import Logistic
    >>> Y = Logistic(q=2).rvs(50, random_state=0)
    >>> independence_test(Y, random_state=0).pvalue < 0.01
    True
    """
    check_count("n_resamples", n_resamples)
    rng = as_generator(random_state)
    x = exponential_pairs(Y, margins)
    limit = np.inf if threshold_quantile is None else exponential_limit(x, threshold_quantile)
    first, second = x.T
    observed = _score(first, second, limit)
    shuffled = np.array([_score(first, rng.permutation(second), limit) for _ in range(n_resamples)])
    # Censoring makes many shuffles tie with the data, up to the order of summation.
    as_large = int((shuffled >= observed - 1e-9 * (1 + abs(observed))).sum())
    statistic = float(observed / np.sqrt(len(first) * np.log(len(first)) / 2))
    return IndependenceTestResult(
        statistic, (1 + as_large) / (1 + n_resamples), float(stats.norm.sf(statistic))
    )


def _score(first: np.ndarray, second: np.ndarray, limit: float) -> float:
    """Differentiate the logistic log-likelihood of two unit exponentials in q, at q = 1."""
    x = np.minimum([first, second], limit)
    exact, total = x < limit, x.sum(axis=0)
    return ((exact - x) * np.log(x / total)).sum() + (exact.all(axis=0) / total).sum()
