"""Losses for choosing between models, which stay finite when a value is outside the support.

The ``score`` of an estimator is a log density, so one held-out value beyond a fitted endpoint
makes it −inf. These losses are in the units of y, and grow only with the size of the miss.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from skextremes.arguments import FloatArray, check_probability, tail_sign
from skextremes.distributions import GEV, GPD
from skextremes.distributions.base import require
from skextremes.distributions.reduced import from_reduced
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.scorer import Scorer
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.exceptions import DataWarning, warn
from skextremes.inference.bayes.predictive import PredictiveDistribution
from skextremes.models.inputs import Data, as_floats
from skextremes.models.thresholds import ThresholdModel
from skextremes.records.clusters import distance_beyond

__all__ = ["crps", "crps_scorer", "make_quantile_scorer", "quantile_loss"]

_DIVERGENT_SHAPE = 2
_SHARED_QUANTILES = 200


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
        return _tail_crps(values, distribution, 1.0)
    if isinstance(distribution, PredictiveDistribution):
        return _crps_from_shared_quantiles(values, distribution)
    # Twice the quantile loss, integrated over the quantiles on each side of y.
    below = _side_of_crps(values, distribution.cdf(values), distribution.ppf, 1)
    above = _side_of_crps(values, distribution.sf(values), distribution.isf, -1)
    diverges = isinstance(distribution, GEV) and distribution.shape >= _DIVERGENT_SHAPE
    return np.where(diverges, np.inf, below + above)[()]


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
    return _pinball(_read_values(y, distribution) - distribution.ppf(quantile), quantile)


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
    return -data.mean(_tail_crps(floored, tail.law, tail.chance))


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
    return -data.mean(_pinball(tail.y - level, quantile))


def _pinball(error: FloatArray, quantile: Any) -> Any:
    return np.maximum(quantile * error, (quantile - 1) * error)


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


def _crps_from_shared_quantiles(y: FloatArray, law: PredictiveDistribution) -> Any:
    """Integrate to about four digits on one set of quantiles, as each costs a search."""
    nodes, weights = np.polynomial.legendre.leggauss(_SHARED_QUANTILES)
    p = (nodes.reshape(-1, *[1] * y.ndim) + 1) / 2
    return np.tensordot(weights, _pinball(y - law.ppf(p), p), axes=1)[()]


@np.errstate(all="ignore")
def _side_of_crps(y: FloatArray, mass: Any, quantile: Callable[..., Any], sign: int) -> Any:
    """Return 2∫ p·|y − quantile(p)| dp from 0 to ``mass``."""

    def integrand(share: FloatArray) -> FloatArray:
        # The nodes come on the last axis, where the distribution has its parameters.
        nodes = np.moveaxis(share.reshape(*y.shape, -1), -1, 0)
        distance = np.maximum(sign * (y - quantile(mass * nodes)), 0.0)
        return np.moveaxis(np.where(mass > 0, nodes * distance, 0.0), 0, -1).reshape(share.shape)

    # Beside an endpoint the integrand is all rounding, so the accuracy asked is on the law's scale.
    spread = np.abs(quantile(0.75) - quantile(0.25)) + np.zeros(y.shape)
    found = integrate.tanhsinh(
        integrand,
        np.zeros(y.shape),
        1.0,
        minlevel=3,
        maxlevel=6,
        rtol=1e-11,
        atol=1e-12 * spread.min(initial=np.inf),
        preserve_shape=True,
    )
    return 2 * mass**2 * found.integral


@np.errstate(all="ignore")
def _tail_crps(y: FloatArray, law: GPD, chance: Any) -> Any:
    """Return the CRPS of a forecast that is ``law`` with this chance, and otherwise its ``loc``."""
    z = tail_sign(law.tail) * (y - law.loc) / law.scale
    survival_to_y = from_reduced(np.maximum(law.reduced(y), 0.0), law.shape - 1)
    squared_survival = np.where(law.shape < _DIVERGENT_SHAPE, 1 / (2 - law.shape), np.inf)
    return (law.scale * (np.abs(z) - 2 * chance * survival_to_y + chance**2 * squared_survival))[()]


def _held_out(
    estimator: Any, X: Any, y: Any, sample_weight: Any
) -> tuple[ExtremeValueEstimator, Data]:
    fit, X = unwrap(estimator, X)
    if fit.model_.data.coverage is not None or fit.model_.data.bounds is not None:
        warn(
            "The fit had coverage or y_upper, but this scorer takes every row as an exact value "
            "from a whole block. If y has them too, use GEVEstimator's own score.",
            DataWarning,
        )
    elif fit.model_.censoring is not None:
        warn(
            "The fit had censored rows, but this scorer takes every row as observed. If some "
            "rows of y are censored too, use GEVEstimator's own score, with censoring=.",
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
    model, theta = fit.model_, fit.result_.theta
    assert isinstance(model, ThresholdModel)
    _require_same_kind(model, data)
    found, y = model.exceedances, data.y
    threshold, (law, chance) = found.at(data.X), model.tail_at(theta, data.X)
    beyond = distance_beyond(y, threshold, model.sign) > 0
    if found.run_length is not None and beyond.any():
        # The model is of cluster peaks, so the rest of a cluster counts as no exceedance.
        beyond[found.find(data, threshold)[0]] = False
        y = np.where(beyond, threshold, y)
    if found.from_peaks:
        chance = np.asarray(model.n_modelled / len(model.data.y))  # the rows are peaks, not days
    return _TailForecast(y, threshold, chance, law)


def _require_same_kind(model: ThresholdModel, data: Data) -> None:
    """Refuse to score peaks by a fit to a whole series, or the reverse."""
    if model.exceedances.from_peaks:
        if (model.sign * (data.y - model.data.attrs["threshold"]) < 0).any():
            raise ValueError("The fit was to extracted peaks, but y is not. Score it on peaks.")
    elif "n_peaks" in data.attrs:
        raise ValueError("The fit was to a whole series, but y holds peaks. Pass a whole series.")
