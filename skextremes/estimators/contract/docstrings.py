"""Descriptions of the settings that estimators share, written once."""

import re
import textwrap
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_SHARED = {
    "parameters": """\
loc, scale, shape : str, list or float
    ``"."`` is an intercept and every column of X, ``"1"`` a constant, any other string a
    formula, a list those columns with an intercept, and a number a fixed value. A scale with
    covariates has a log link. A positive shape is a heavy tail. The likelihood estimators take
    smooths in a formula: ``s(year)``, ``s(day, period=365.25)`` and ``s(lon, lat)``.""",
    "scaling": """\
scaling : str or list, optional
    A formula whose covariates x multiply both ``loc`` and ``scale`` by exp(xβ), so that every
    return level changes by one factor. ``loc="."`` then leaves out its columns.""",
    "resolution": """\
resolution : float or "auto", optional
    The step to which y was rounded. Each value then stands for an interval of that width, and a
    threshold moves to the boundary between two. "auto" finds the step from the ties, and keeps it
    in ``resolution_``.""",
    "tail": """\
tail : {"upper", "lower"}, default "upper"
    "lower" models minima. Results stay on the data's own scale.""",
    "blocks_per_year": """\
blocks_per_year : float, default 1
    The number of blocks in a year, such as 12 for monthly maxima.""",
    "threshold": """\
threshold : float, "auto", scikit-learn regressor or None
    Values strictly beyond it are exceedances. "auto", which is recommended, leaves about three
    peaks a year, and lies between two recorded values. A regressor is fitted to (X, y) and makes
    it follow the covariates. The choice is in ``threshold_``.
threshold_quantile : float, default 0.9
    If ``threshold`` is None, the share of y that falls short of it, in either tail.
obs_per_year : float, optional
    The number of values in a year of the whole series, exceedances or not. It is inferred from
    a regular date index.
run_length : int, str, Timedelta or "auto", optional
    Decluster: a cluster ends after this many steps, or this long, without an exceedance, and
    only its peak is fitted. "auto", which is recommended, chooses it from the times between the
    exceedances. The choice is in ``run_length_``.""",
    "rate": """\
rate : str, list or float, default "1"
    The chance that a value is an exceedance, set like ``scale``, with a logit link.""",
    "penalty": """\
alpha : float or "auto", default 0
    The strength of an elastic net on the slopes of every parameter, with the covariates and y
    standardised. It is taken from the mean log-likelihood, as in scikit-learn's linear models.
    "auto" chooses a ridge by marginal likelihood, and a lasso or a mixture by the BIC.
l1_ratio : float, default 0
    From 0 for a ridge to 1 for the lasso, which sets slopes to exactly 0. Above 0 the fit has no
    standard errors or intervals.""",
    "penalty_attributes": """\
alpha_ : float
    The strength of the elastic net, as given or as chosen.
edf_ : pandas.Series
    The effective degrees of freedom of each term, which the criteria count.""",
    "likelihood": """\
shape_prior : "geophysical" or a frozen SciPy distribution, optional
    Add this log density of the shape to the log-likelihood, which steadies a short record.
    "geophysical" is Martins and Stedinger's Beta(9, 6) on shape + 0.5. Its intervals are too low
    if the true shape is above about 0.3, which a short record seldom shows.
information : {"observed", "expected"}, default "observed"
    The information matrix behind the standard errors.""",
    "quantile": """\
quantile : float, default 0.5
    The quantile that ``predict`` returns.""",
    "attributes": """\
params_, std_errors_ : pandas.Series
    The estimated parameters and their standard errors.
covariance_ : pandas.DataFrame
    Their covariance.
converged_ : bool
    Whether the fit found a valid estimate.""",
    "likelihood_attributes": """\
log_likelihood_, aic_, bic_ : float
    The maximised log-likelihood and the information criteria.
n_iter_ : int
    The number of Newton iterations.""",
}


def with_shared_docs(cls: _Class) -> _Class:
    """Replace each line ``{name}`` of a class's docstring by that shared description."""
    cls.__doc__ = re.sub(
        r"^( *)\{(\w+)\}$",
        lambda match: textwrap.indent(_SHARED[match[2]], match[1]),
        cls.__doc__ or "",
        flags=re.MULTILINE,
    )
    return cls
