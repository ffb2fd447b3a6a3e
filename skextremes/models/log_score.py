"""A log score that stays finite, and the warnings of the plain one that lead to it.

Each row's likelihood has a floor: a thousandth of its likelihood under a reference that calls
nothing impossible. The reference is a Cauchy distribution at the fitted location and scale, with a
constant chance of exceeding any threshold.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.exceptions import InferenceWarning, SupportWarning, warn
from skextremes.fitting.sample import slices
from skextremes.inference.bayes.predictive import log_mean
from skextremes.models.base import Model
from skextremes.models.densities import log_densities, log_joint_densities
from skextremes.models.inputs import Data

_LOG_FLOOR = math.log(1e-3)
_VALUES_PER_PIECE = 250_000
_REMEDY = "In a search or a cross-validation, pass scoring=skextremes.metrics.log_scorer"


def reviewed_score(score: float, model: Model | None = None) -> float:
    """Return an estimator's ``score``, with a warning if it cannot rank models."""
    if score == -math.inf:
        warn(
            "The score is -inf, because the fit calls one of these values impossible, as it does "
            "any beyond its endpoint. One such fold ranks a model last, however well it predicts "
            f"the rest. {_REMEDY}, which stays finite.",
            SupportWarning,
        )
    rate = None if model is None else model.parameters.get("rate")
    if rate is not None and rate.design is not None:
        warn(
            f"score judges only the sizes of the exceedances, so rate={rate.spec!r} has no effect "
            f"on it, and models that differ only in their rate tie. {_REMEDY}, which counts it.",
            InferenceWarning,
        )
    return score


@np.errstate(all="ignore")
def log_scores(
    model: Model,
    theta: FloatArray,
    draws: FloatArray,
    data: Data,
    log_slope: Callable[[FloatArray], FloatArray] | None = None,
) -> FloatArray:
    """Return each row's floored log-likelihood, of its mean over some ``draws`` of θ around θ.

    If y was transformed, ``log_slope`` turns its densities into those of the original values.
    """
    is_modelled, table = model.modelled_in(data), model.table(data)
    data = data._replace(X=data.X if model.has_covariates else None)
    data = model.as_recorded(data._replace(y=table[:, 0] if model.r == 1 else table))
    # Without X the model drops the axis of the rows, so it is given one to spare.
    thetas = draws[:, None] if data.X else draws[:, None, None]
    scores = np.empty(len(table))
    for piece in slices(len(table), _VALUES_PER_PIECE // (len(draws) * model.r)):
        part, modelled = data.take(piece), is_modelled[piece]
        law, chance = model.forecast(thetas, part.X)
        sizes = log_densities(law, part) if model.r == 1 else log_joint_densities(law, part.y)
        chance = np.reshape(chance, (len(draws) if np.ndim(chance) else 1, -1))
        terms = np.where(modelled, np.log(chance) + sizes, np.log1p(-chance))
        centre = law if len(draws) == 1 else model.forecast(theta, part.X)[0]
        scores[piece] = floored(log_mean(terms), log_reference(model, centre, part, modelled))
    if log_slope is not None:
        has_density = is_modelled & np.equal(*_ends(data))
        scores[has_density] += log_slope(data.y[has_density])
    return scores


def floored(log_likelihoods: FloatArray, log_references: FloatArray) -> FloatArray:
    """Return the log-likelihoods, raised to their floor."""
    return np.fmax(log_likelihoods, _LOG_FLOOR + log_references)


@np.errstate(all="ignore")
def log_reference(model: Model, law: Any, data: Data, modelled: NDArray[np.bool_]) -> FloatArray:
    """Return each row's log-likelihood under the reference that goes with a fitted law."""
    loc = np.ravel(law.loc)
    # A law of two components has no scale, but for a Gumbel this distance is the scale.
    scale = np.ravel(law.scale if hasattr(law, "scale") else abs(law.from_reduced(1.0) - law.loc))
    lower, upper = ((end.T - loc) for end in _ends(data))
    densities = np.log(scale) - 2 * np.log(np.hypot(scale, lower))
    one_sided = np.arctan2(scale, np.where(np.isinf(upper), lower, -upper))
    between = np.arctan2(upper - lower, scale + lower * (upper / scale))
    angles = np.where(np.isinf(upper - lower), one_sided, between)
    terms = np.where(lower < upper, np.log(angles), densities) - math.log(math.pi)
    sizes = terms if terms.ndim == 1 else np.nansum(terms, axis=0)
    n_rows = model.data.total()
    share, rest = model.n_modelled / n_rows, max(n_rows - model.n_modelled, 0.5) / n_rows
    return np.where(modelled, math.log(share) + sizes, math.log(rest))


def _ends(data: Data) -> tuple[FloatArray, FloatArray]:
    """Return the least and the most that each value can be."""
    lower, upper = (data.y, data.y) if data.bounds is None else data.bounds
    if data.censoring is None:
        return lower, upper
    codes = data.censoring * (lower == upper)
    least, most = np.where(codes, data.y, lower), np.where(codes, data.y, upper)
    return np.where(codes < 0, -np.inf, least), np.where(codes > 0, np.inf, most)
