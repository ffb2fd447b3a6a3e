"""What a model predicts when θ is a sample from the posterior."""

from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.inference.bayes.posterior import Posterior, pieces
from skextremes.inference.bayes.predictive import LevelDraws, PredictiveDistribution, log_mean
from skextremes.models.base import Model
from skextremes.models.blocks import LargestModel, mean_censored_log_density
from skextremes.models.inputs import Covariates, Data
from skextremes.models.thresholds import ExcessModel, PointProcessModel


def predictive_distribution(
    model: Model, posterior: Posterior, X: Covariates | None
) -> PredictiveDistribution:
    """Return the law of a new block maximum or, for the GPD, of a new exceedance."""
    centre = model.distribution(posterior.theta, X)
    return PredictiveDistribution(centre, model.levels_at(X), posterior.draws)


@np.errstate(all="ignore")
def median_periods(
    model: Model, posterior: Posterior, values: FloatArray, X: Covariates | None
) -> FloatArray:
    """Return the posterior median period for each row of X and, within it, each value."""
    # The model checks the request, and says which values fall short of a threshold.
    unknown = np.isnan(model.return_periods(posterior.theta, values, X)).ravel()
    levels, draws = model.levels_for(np.zeros(len(values)), X), posterior.draws
    standardised = (np.resize(values, len(levels)) - levels.origin) / levels.unit
    w = np.empty(len(levels))
    for part in pieces(len(levels), len(draws)):
        each = LevelDraws(levels.take(part), draws).reduced(standardised[part])
        # The draw with the lower median level has the upper median period.
        w[part] = np.quantile(each, 0.5, axis=1, method="higher")
    return np.where(unknown, np.nan, 1 / (model.per_year() * model.exceedance_chance(w)))


@np.errstate(all="ignore")
def predictive_score(model: Model, posterior: Posterior, data: Data, censoring: Any) -> float:
    """Return the mean log predictive density of new blocks or exceedances, each taken alone."""
    if isinstance(model, ExcessModel):
        rows, _ = model.exceedances.find(data, model.exceedances.at(data.X))
        law = predictive_distribution(model, posterior, data.X.take(rows) if data.X else None)
        return float(law.logpdf(data.y[rows]).mean())
    law = predictive_distribution(model, posterior, data.X if model.has_covariates else None)
    if isinstance(model, PointProcessModel):
        return _process_score(model, law, data)
    if isinstance(model, LargestModel):
        return float(_log_intensity(law, model.table(data), slice(None), whole_block=True).mean())
    return mean_censored_log_density(law, data.y, censoring)


def _process_score(model: PointProcessModel, law: PredictiveDistribution, data: Data) -> float:
    """Score the Poisson process whose intensity is the posterior mean of the intensities."""
    threshold = model.exceedances.at(data.X)
    rows, _ = model.exceedances.find(data, threshold)
    per_block = law._map(
        lambda at, u: np.exp(-law._components(at).reduced(u)).mean(axis=0), threshold
    )
    expected = np.mean(per_block) * model.count_blocks(data)
    intensity = _log_intensity(law, data.y[rows, None], rows, whole_block=False)
    return float((intensity.sum() - expected) / len(rows))


def _log_intensity(
    law: PredictiveDistribution, table: FloatArray, rows: Any, whole_block: bool
) -> FloatArray:
    """Return the log mean joint intensity of each row of values, padded with NaN.

    For a ``whole_block`` it includes the chance that no other value passes the least of them.
    """
    at = np.arange(len(law.loc))[rows] if np.ndim(law.loc) else np.zeros(len(table), dtype=int)
    answer = np.empty(len(table))
    for part in pieces(len(table), len(law._draws) * table.shape[1]):
        gev = law._components(at[part])
        w = gev.reduced(table[part].T[:, None])
        terms = np.nansum(-np.log(gev.scale) - (1 + gev.shape) * w, axis=0)
        if whole_block:
            terms -= np.exp(-np.nanmin(w, axis=0))
        answer[part] = log_mean(np.where(np.isinf(w).any(axis=0), -np.inf, terms))
    return answer
