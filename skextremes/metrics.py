"""Losses for choosing between models, which stay finite when a value is outside the support.

The ``score`` of an estimator is a log density, so one held-out value beyond a fitted endpoint
makes it −inf. `log_scorer` puts a floor under that density. The other losses are in the units of y,
and grow only with the size of the miss.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray, check_probability
from skextremes.distributions import GEV, GPD
from skextremes.distributions.base import require
from skextremes.distributions.crps import (
    crps_by_quadrature,
    crps_from_shared_quantiles,
    gev_crps,
    pinball,
    tail_crps,
)
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.log_score import mean_log_score
from skextremes.estimators.contract.scorer import Scorer
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.exceptions import DataWarning, warn
from skextremes.inference.bayes.predictive import PredictiveDistribution
from skextremes.models.inputs import Data, as_floats
from skextremes.records.clusters import distance_beyond

__all__ = ["crps", "crps_scorer", "log_scorer", "make_quantile_scorer", "quantile_loss"]


def crps(y: ArrayLike, distribution: Any) -> Any:
    """Return the continuous ranked probability score of each value; lower is better.

    It is the integral over x of (F(x) − 1{y ≤ x})², which for a forecast of one number is the
    absolute error. It is infinite only for a shape of 2 or more.

    Parameters
    ----------
    y : array_like
        What happened.
    distribution : distribution
        The forecast, from ``predict_distribution`` or SciPy. It broadcasts against y.

    Returns
    -------
    float or ndarray

    Examples
    --------
    This distribution ends at 2, and 3 still gets a score.

    >>> crps([0.5, 3.0], GEV(0, 1, -0.5)).round(3)
    array([0.232, 2.253])
    """
    values = _read_values(y, distribution)
    if isinstance(distribution, GPD):
        return tail_crps(values, distribution, 1.0)
    if isinstance(distribution, GEV):
        return gev_crps(values, distribution)
    if isinstance(distribution, PredictiveDistribution):
        return crps_from_shared_quantiles(values, distribution)
    return crps_by_quadrature(values, distribution)


def quantile_loss(y: ArrayLike, distribution: Any, quantile: float) -> Any:
    """Return the quantile (pinball) loss of each value; lower is better.

    A value above the forecast's quantile costs ``quantile`` times the distance, and one below it
    costs 1 − ``quantile`` times the distance.

    Parameters
    ----------
    y, distribution
        As for `crps`.
    quantile : float
        The probability below the level that is judged: 0.9 for the 10-year level of annual
        maxima, and 0.1 for that of annual minima.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> quantile_loss([0.8, 1.9], GPD(0, 1, -1), 0.9).round(2)
    array([0.01, 0.9 ])
    """
    quantile = check_probability("quantile", quantile)
    return pinball(_read_values(y, distribution) - distribution.ppf(quantile), quantile)


@Scorer
def crps_scorer(estimator: Any, X: Any, y: Any = None, *, sample_weight: Any = None) -> float:
    """Return minus the mean `crps` of the rows of y. Pass it as ``scoring=crps_scorer``.

    The r largest are judged by the block maximum. A threshold model is judged on every row, by
    the part of the integral beyond its threshold, so both the chance and the size of an exceedance
    count. Scores at different thresholds cannot be compared: use `make_quantile_scorer` for that.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit. A Bayesian one is judged at its posterior means, not by its predictive
        distribution. For that use its own ``score``, or give ``predict_distribution`` to a loss.
    X, y, sample_weight
        Held-out data, as for ``fit``. With metadata routing, the scorer asks for any weights.

    Returns
    -------
    float
        Higher is better, as scikit-learn expects.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> print(cross_val_score(GEVEstimator(), X, y, scoring=crps_scorer).mean().round(3))
    -0.078
    """
    fit, data = _held_out(estimator, X, y, sample_weight)
    if fit.model_.exceedances is None:
        return -data.mean(crps(*_block_forecast(fit, data)))
    tail = _tail_forecast(fit, data)
    floored = np.where(fit.model_.sign * (tail.y - tail.threshold) > 0, tail.y, tail.threshold)
    return -data.mean(tail_crps(floored, tail.law, tail.chance))


@partial(Scorer, others=dict.fromkeys(["censoring", "y_upper", "coverage"], True))
def log_scorer(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    sample_weight: Any = None,
    censoring: Any = None,
    y_upper: Any = None,
    coverage: Any = None,
) -> float:
    """Return a mean log-likelihood that is always finite. Pass it as ``scoring=log_scorer``.

    Each value counts by the larger of its fitted density and 0.001 times a Cauchy density at the
    same location and scale. So ordinary values score as in the estimator's ``score``, and one
    beyond a fitted endpoint costs much, but does not outweigh all the others.

    A threshold model is judged on every row, by the chance of an exceedance as well as its size.
    That tells ``rate`` formulas apart, and gives a fold without exceedances a score. Scores at
    different thresholds, ``run_length``, ``r`` or ``resolution`` are of different data, and cannot
    be compared.

    Parameters
    ----------
    estimator : fitted estimator, or a pipeline or search that ends in one
        The fit, which may be a joint one. A Bayesian one is judged by its predictive distribution.
        A ``TransformedTargetRegressor`` is judged in the units of y, so transforms can be compared.
    X, y, sample_weight, censoring, y_upper, coverage
        Held-out data, as for ``fit``. With metadata routing, the scorer asks for any of the last
        four. A value that is rounded, censored or within bounds counts by its probability.

    Returns
    -------
    float
        The mean over the rows of y. Higher is better.

    See Also
    --------
    crps_scorer : A score in the units of y, which gives the tail less weight.

    Examples
    --------
    The first fold holds a value beyond the fitted endpoint, and its ``score`` is −inf.

    >>> from sklearn.model_selection import cross_val_score
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> cross_val_score(GEVEstimator(), X, y, scoring=log_scorer).round(2)
    array([-0.13,  0.62,  0.88,  0.59,  0.51])
    """
    known = {"censoring": censoring, "y_upper": y_upper, "coverage": coverage}
    return mean_log_score(estimator, X, y, sample_weight, known)


def make_quantile_scorer(quantile: float) -> Scorer:
    """Return a scorer of minus the mean `quantile_loss`, to pass as ``scoring=``.

    Parameters
    ----------
    quantile : float
        The probability that a row of y is below the level that is judged. For a threshold model
        it counts all the rows, not only the exceedances: 0.999 is one day in a thousand. That
        makes different thresholds comparable. At a row where the level falls short of the
        threshold, the threshold stands in for it.

    Returns
    -------
    callable
        It is called like `crps_scorer`, and likewise judges a Bayesian fit at its posterior means.
    """
    return Scorer(partial(_quantile_score, quantile=check_probability("quantile", quantile)))


def _quantile_score(
    estimator: Any, X: Any, y: Any = None, *, quantile: float, sample_weight: Any = None
) -> float:
    fit, data = _held_out(estimator, X, y, sample_weight)
    if fit.model_.exceedances is None:
        return -data.mean(quantile_loss(*_block_forecast(fit, data), quantile))
    tail, upper = _tail_forecast(fit, data), fit.model_.sign > 0
    share = fit.model_.n_modelled / fit.model_.data.total()
    beyond = 1 - quantile if upper else quantile
    if beyond > share:
        remedy = f"above {1 - share:.4g}" if upper else f"below {share:.4g}"
        raise ValueError(
            f"quantile={quantile:g} falls short of the threshold, where the model says nothing. "
            f"It counts all the rows of y, so use one {remedy}."
        )
    level = tail.law.from_reduced(np.log(np.maximum(tail.chance / beyond, 1.0)))
    return -data.mean(pinball(tail.y - level, quantile))


def _read_values(y: ArrayLike, distribution: Any) -> FloatArray:
    """Return y, checked and broadcast against the forecast."""
    if not all(hasattr(distribution, name) for name in ("cdf", "sf", "ppf", "isf")):
        raise ValueError(
            f"distribution is a {type(distribution).__name__}. "
            "Pass estimator.predict_distribution(X), or a frozen SciPy distribution."
        )
    values, own = as_floats("y", y), np.shape(distribution.ppf(0.5))
    require("y", values, np.isfinite(values), "finite")
    if values.ndim and own and values.shape[-len(own) :] != own and np.prod(own) > 1:
        raise ValueError(
            f"y has shape {values.shape} and the distribution has shape {own}. "
            "Pass one value for each forecast."
        )
    return values + np.zeros(own)


def _held_out(
    estimator: Any, X: Any, y: Any, sample_weight: Any
) -> tuple[ExtremeValueEstimator, Data]:
    fit, X = unwrap(estimator, X)
    if fit.model_.data.coverage is not None or fit.model_.data.bounds is not None:
        warn(
            "The fit had coverage or y_upper, but this scorer takes every row as an exact value "
            "from a whole block. If y has them too, use log_scorer or GEVEstimator's own score.",
            DataWarning,
        )
    elif fit.model_.censoring is not None:
        warn(
            "The fit had censored rows, but this scorer takes every row as observed. If some "
            "rows of y are censored too, use log_scorer or GEVEstimator's own score, with "
            "censoring=.",
            DataWarning,
        )
    return fit, Fitted(fit).data(X, y, sample_weight)


def _block_forecast(fit: ExtremeValueEstimator, data: Data) -> tuple[FloatArray, Any]:
    """Return the most extreme value of each block, and its distribution."""
    return fit.model_.table(data)[:, 0], fit.model_.distribution(fit.result_.theta, data.X)


class _TailForecast(NamedTuple):
    """Each row passes its threshold with a ``chance``, and then follows ``law``."""

    y: FloatArray
    threshold: Any
    chance: Any
    law: GPD


def _tail_forecast(fit: ExtremeValueEstimator, data: Data) -> _TailForecast:
    model = fit.model_
    assert model.exceedances is not None
    # With a run length the model is of cluster peaks, and the rest of a cluster is no exceedance.
    is_left_out, threshold = ~model.modelled_in(data), model.exceedances.at(data.X)
    is_left_out &= distance_beyond(data.y, threshold, model.sign) > 0
    law, chance = model.forecast(fit.result_.theta, data.X)
    return _TailForecast(np.where(is_left_out, threshold, data.y), threshold, chance, law)
