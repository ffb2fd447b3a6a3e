"""The log-likelihood of new values under a distribution, however they were recorded."""

from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.models.inputs import Data


@np.errstate(all="ignore")
def log_densities(law: Any, data: Data) -> FloatArray:
    """Return each row's log density, or its log probability if it is censored or has bounds."""
    if data.coverage is not None:
        law = law.maximum_of(data.coverage)
    terms = law.logpdf(data.y)
    if data.censoring is not None:
        terms = np.where(data.censoring < 0, law.logcdf(data.y), terms)
        terms = np.where(data.censoring > 0, law.logsf(data.y), terms)
    if data.bounds is None:
        return terms
    lower, upper = data.bounds
    # The difference is taken from the nearer end of the distribution, where it keeps its digits.
    from_below, from_above = (
        (law.logcdf(upper), law.logcdf(lower)),
        (law.logsf(lower), law.logsf(upper)),
    )
    more, less = np.where(from_below[0] < from_above[0], from_below, from_above)
    return np.where(lower < upper, _log_difference(more, less), terms)


@np.errstate(all="ignore")
def log_intensities(gev: Any, y: FloatArray, bounds: FloatArray | None = None) -> FloatArray:
    """Return the log intensity of the process of extremes at each value, or within its bounds."""
    if bounds is not None:
        ends = [-gev.reduced(end) for end in bounds]
        return _log_difference(np.maximum(*ends), np.minimum(*ends))
    w = gev.reduced(y)
    return np.where(np.isinf(w), -np.inf, -np.log(gev.scale) - (1 + gev.shape) * w)


@np.errstate(all="ignore")
def log_joint_densities(gev: Any, table: FloatArray) -> FloatArray:
    """Return the log density of each block's largest values, which are padded with NaN."""
    ranks = [log_intensities(gev, column) for column in table.T]
    least = np.nanmin([gev.reduced(column) for column in table.T], axis=0)
    return np.nansum(ranks, axis=0) - np.exp(-least)


def _log_difference(more: FloatArray, less: FloatArray) -> FloatArray:
    """Return log(exp(more) − exp(less)). The caller silences NumPy."""
    return np.where(np.isfinite(more), more + np.log(-np.expm1(less - more)), -np.inf)
