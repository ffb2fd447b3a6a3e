"""The finite log score of any estimator, alone or inside scikit-learn's wrappers."""

from inspect import signature
from typing import Any

from skextremes.estimators.contract.imperfect import warn_if_forgotten
from skextremes.estimators.contract.wrappers import is_joint, reach, require_fit
from skextremes.inference.bayes.posterior import Posterior
from skextremes.models.inputs import read_data
from skextremes.models.log_score import log_scores
from skextremes.models.row_arguments import refuse_arguments


def mean_log_score(
    wrapper: Any, X: Any, y: Any, sample_weight: Any, known: dict[str, Any]
) -> float:
    """Return the mean score of the rows. ``known`` holds their censoring, bounds and coverage."""
    estimator, X, transform, _ = reach(wrapper, X)
    if is_joint(estimator) and transform is None:
        refuse_arguments(estimator, known)
        return float(estimator._mean_log_score(X, y, sample_weight))
    fit = require_fit(estimator)
    model, result, settings = fit.model_, fit.result_, fit._settings()
    taken = signature(settings.score).parameters  # type: ignore[attr-defined]
    refuse_arguments(settings, {name: known[name] for name in known if name not in taken})
    if "censoring" in taken:
        warn_if_forgotten(model, known)
    if transform is not None:
        y = transform.to_model("y", read_data(None, y).y)
    data = fit._scored_data(X, y, sample_weight=sample_weight, **known)
    draws = result.draws if isinstance(result, Posterior) else result.theta[None]
    log_slope = None if transform is None else transform.log_slope
    return data.mean(log_scores(model, result.theta, draws, data, log_slope))
