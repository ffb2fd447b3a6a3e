"""Several fits side by side."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.likelihood import LikelihoodEstimator
from skextremes.estimators.contract.questions import read_periods
from skextremes.estimators.contract.wrappers import unwrap
from skextremes.exceptions import InferenceWarning, warn
from skextremes.inference.likelihood_ratio import joint_log_likelihood, require_same_data
from skextremes.models.blocks import MaximaModel


def compare_models(
    models: Mapping[Any, Any] | Sequence[Any], period: ArrayLike | None = 100, X: Any = None
) -> pd.DataFrame:
    """Tabulate the information criteria and the return levels of several fits.

    Parameters
    ----------
    models : dict or list of fitted estimators, or of pipelines or searches that end in one
        The keys of a dict name the rows. Likelihood fits must be to the same values, with the same
        threshold or r, since their criteria could not otherwise be compared.
    period : float, 1-D array_like or None, default 100
        The return periods, in years; None for no return levels.
    X : one row of covariates, optional
        Where the return levels are wanted, for the models that have covariates.

    Returns
    -------
    pandas.DataFrame
        A row for each model, in the order given: ``n_parameters``, ``log_likelihood``, ``aic``,
        ``bic``, ``delta_aic`` (the distance from the lowest), and ``return_level_100`` and so on.
        A method with no likelihood has NaN criteria. If any GPD's ``rate`` has covariates, every
        row counts the rate's likelihood and parameters too, which ``aic_`` leaves out. With
        ``alpha`` or smooths, ``n_parameters`` is the effective degrees of freedom.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> y = datasets.load_port_pirie().target
    >>> fits = {"GEV": GEVEstimator().fit(y), "Gumbel": GEVEstimator(shape=0).fit(y)}
    >>> compare_models(fits)[["aic", "return_level_100"]].round(2)
             aic  return_level_100
    model
    GEV    -2.68              4.69
    Gumbel -4.44              4.77
    """
    named = _name(models)
    periods = np.empty(0) if period is None else read_periods(period)
    fits = {name: unwrap(model)[0] for name, model in named.items()}
    likelihood_fits = [fit for fit in fits.values() if isinstance(fit, LikelihoodEstimator)]
    for first, other in pairwise(likelihood_fits):
        # Every model of block maxima gives the density of the same values.
        alike = isinstance(first.model_, MaximaModel) and isinstance(other.model_, MaximaModel)
        require_same_data(first, other, ignore=("kind of model",) if alike else ())
    rates = [fit.result_.rate for fit in likelihood_fits if fit.result_.rate is not None]
    with_rate = any(rate.logit.matrix is not None for rate in rates)

    rows = []
    for name, fit in fits.items():
        size = len(fit.result_.theta) if with_rate else fit.result_.size
        value, levels = math.nan, np.full(len(periods), np.nan)
        if fit.converged_:
            value = _log_likelihood(fit, with_rate)
            levels = _return_levels(name, named[name], periods, X)
        else:
            warn(f"The model {name!r} did not converge, so its row is NaN.", InferenceWarning)
        penalties = np.array([2, math.log(fit.model_.n_modelled)]) * fit.result_.effective_size(
            size
        )
        if fit.model_.is_penalised:
            size = fit.result_.degrees_of_freedom()[:size].sum()
        rows.append([size, value, *(penalties - 2 * value), *levels])
    columns = ["n_parameters", "log_likelihood", "aic", "bic"]
    columns += [f"return_level_{years:.10g}" for years in periods]
    table = pd.DataFrame(rows, pd.Index(list(fits), name="model", tupleize_cols=False), columns)
    table.insert(4, "delta_aic", table["aic"] - table["aic"].min())
    return table


def _name(models: Any) -> dict[Any, Any]:
    if not (isinstance(models, Mapping | list | tuple) and len(models)):
        raise ValueError(f"models={models!r} is not a dict or list of fits. Pass at least one.")
    if isinstance(models, Mapping):
        return dict(models)
    names = [" ".join(repr(model).split()) for model in models]
    if len(set(names)) < len(names):
        names = [f"{place}: {name}" for place, name in enumerate(names)]
    return dict(zip(names, models, strict=True))


def _log_likelihood(fit: ExtremeValueEstimator, with_rate: bool) -> float:
    if not isinstance(fit, LikelihoodEstimator):
        return math.nan
    return joint_log_likelihood(fit) if with_rate else fit.log_likelihood_


def _return_levels(name: Any, model: Any, periods: Any, X: Any) -> Any:
    if not len(periods):
        return periods
    if not unwrap(model)[0].model_.has_covariates:
        return unwrap(model)[0].return_level(periods)
    if X is None:
        raise ValueError(
            f"The return levels of the model {name!r} depend on its covariates. Pass one row of "
            "them as X, or period=None for the criteria alone."
        )
    fit, row = unwrap(model, X)
    levels = fit.return_level(periods, row)
    if len(levels) != 1:
        raise ValueError(f"X has {len(levels)} rows. Pass one, such as X.tail(1).")
    return levels[0]
