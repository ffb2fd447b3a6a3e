"""What a model predicts when θ is a sample from the posterior."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.inference.bayes.posterior import Posterior, pieces
from skextremes.inference.bayes.predictive import LevelDraws, PredictiveDistribution, log_mean
from skextremes.models.base import Model
from skextremes.models.blocks import LargestModel
from skextremes.models.densities import log_densities, log_intensities, log_joint_densities
from skextremes.models.inputs import Covariates, Data
from skextremes.models.thresholds import PointProcessModel, ThresholdModel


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
def predictive_score(model: Model, posterior: Posterior, data: Data) -> float:
    """Return the mean log predictive density of new blocks or exceedances, each taken alone."""
    if not model.has_covariates:
        data = data._replace(X=None)
    if isinstance(model, LargestModel):
        table = data._replace(y=model.table(data))
        return _mean_over_draws(
            model, posterior, table, lambda gev, part: log_joint_densities(gev, part.y)
        )
    if not isinstance(model, ThresholdModel):
        return _mean_over_draws(model, posterior, model.as_recorded(data), log_densities)
    found = model.exceedances_in(data)
    if not isinstance(model, PointProcessModel):
        return _mean_over_draws(model, posterior, found, log_densities)
    # The process to score is the one whose intensity is the posterior mean of the intensities.
    law = predictive_distribution(model, posterior, data.X)
    per_block = law._map(
        lambda at, u: np.exp(-law._components(at).reduced(u)).mean(axis=0),
        model.exceedances.at(data.X),
    )
    intensity = _mean_over_draws(
        model, posterior, found, lambda gev, part: log_intensities(gev, part.y, part.bounds)
    )
    return intensity - model.expected_count(per_block, data) / found.total()


def _mean_over_draws(
    model: Model, posterior: Posterior, data: Data, log_terms: Callable[[Any, Data], FloatArray]
) -> float:
    """Return the mean over the rows of the log of a density's posterior mean."""
    law, rows = predictive_distribution(model, posterior, data.X), np.arange(len(data.y))
    answer = np.empty(len(rows))
    for part in pieces(len(rows), len(posterior.draws) * data.y[0].size):
        each = law._components(rows[part] * (data.X is not None))
        answer[part] = log_mean(log_terms(each, data.take(part)))
    return data.mean(answer)
