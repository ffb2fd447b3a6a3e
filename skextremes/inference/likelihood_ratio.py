"""The likelihood-ratio test between two nested fits."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skextremes.arguments import FloatArray
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE, MaximumLikelihood
from skextremes.fitting.sample import Predictor, Sample
from skextremes.inference.result import Result


class LikelihoodRatioResult(NamedTuple):
    """The deviance ``statistic``, its degrees of freedom ``df``, and the chi-squared ``pvalue``."""

    statistic: float
    df: int
    pvalue: float


def likelihood_ratio_test(small: Any, large: Any) -> LikelihoodRatioResult:
    """Test a model against a larger one that contains it.

    Parameters
    ----------
    small, large : fitted likelihood estimators, or pipelines or searches that end in one
        Fits of the same kind to the same data. For threshold models the likelihood of the
        exceedance rate counts too, so ``rate`` formulas can be compared. If they have ``groups``,
        the deviance is divided by the inflation of its variance, and is referred to an F law.

    Returns
    -------
    LikelihoodRatioResult
        A small ``pvalue`` is evidence for the larger model.

    Raises
    ------
    ValueError
        If the data differ, the models are not nested, or either is not a regular maximum.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> X, y = datasets.load_fremantle(return_X_y=True)
    >>> test = likelihood_ratio_test(GEVEstimator().fit(y), GEVEstimator(loc="year").fit(X, y))
    >>> print(f"{test.statistic:.2f} on {test.df} df, p = {test.pvalue:.4f}")
    12.69 on 1 df, p = 0.0004
    """
    small, large = _likelihood_fit("small", small), _likelihood_fit("large", large)
    require_same_data(small, large)
    inner, outer = small.result_, large.result_
    df = len(outer.theta) - len(inner.theta)
    if df <= 0:
        raise ValueError(
            f"small has {len(inner.theta)} parameters and large has {len(outer.theta)}. "
            "Pass the model with fewer first, or compare models of one size by aic_."
        )
    wide = _predictors(outer)
    for name, values in _possible_values(inner, outer).items():
        if not _can_match(values, wide[name]):
            raise ValueError(
                f"The models are not nested: large cannot reproduce the {name} of small. "
                "Add small's terms to large, or compare them by aic_."
            )
    statistic = 2 * (joint_log_likelihood(large) - joint_log_likelihood(small))
    if statistic < -1e-6:
        raise ValueError(
            f"large fits worse than small (deviance {statistic:.3g}), so it stopped at a lesser "
            "maximum. The data cannot support it: use a simpler model."
        )
    if outer.sample.parameters(outer.theta[None])[2].min() <= IRREGULAR_SHAPE:
        warn(
            f"With a shape below {IRREGULAR_SHAPE} the p-value is only a rough guide.",
            InferenceWarning,
        )
    statistic = max(statistic, 0.0)
    if outer.sandwich is not None:
        smaller = np.linalg.lstsq(_jacobian(outer), _jacobian(inner))[0]
        statistic, pvalue = outer.sandwich.test(statistic, df, smaller)
        return LikelihoodRatioResult(statistic, df, pvalue)
    return LikelihoodRatioResult(statistic, df, float(special.chdtrc(df, statistic)))


def require_same_data(first: Any, second: Any, ignore: tuple[str, ...] = ()) -> None:
    """Raise a ValueError unless two fitted estimators have comparable likelihoods."""
    ours, theirs = first.model_.identity(), second.model_.identity()
    for what in ours:
        if what not in ignore and not np.array_equal(ours[what], theirs.get(what)):
            raise ValueError(
                f"The fits are to different data: they differ in their {what}, so their "
                "likelihoods cannot be compared. Refit them with that the same."
            )


def _likelihood_fit(name: str, estimator: Any) -> Any:
    while hasattr(estimator, "steps") or hasattr(estimator, "best_estimator_"):
        estimator = estimator[-1] if hasattr(estimator, "steps") else estimator.best_estimator_
    check_is_fitted(estimator)
    method = getattr(getattr(estimator, "result_", None), "method", None)
    if not isinstance(method, MaximumLikelihood) or method.prior is not None:
        raise ValueError(
            f"{name}={estimator!r} did not maximise a plain likelihood. "
            "Use a likelihood estimator without shape_prior, alpha or smooths, or compare the "
            "fits by compare_models, which counts effective degrees of freedom."
        )
    if not estimator.converged_:
        raise ValueError(f"{name}={estimator!r} found no regular maximum. Use a simpler model.")
    return estimator


def joint_log_likelihood(fit: Any) -> float:
    """Return the log-likelihood of a likelihood estimator, with that of any exceedance rate."""
    result = fit.result_
    if result.rate is None:
        return fit.log_likelihood_
    return fit.log_likelihood_ + float(result.rate.value(result.theta[None, result.size :])[0])


def _observed(result: Result) -> Sample:
    sample = result.sample
    return sample.rows(np.flatnonzero(sample.observed * np.ones(sample.y.shape)))


def _predictors(result: Result) -> dict[str, Predictor]:
    names = "loc", "scale", "shape", "scaling"
    predictors = dict(zip(names, _observed(result).linear_parts, strict=False))
    return predictors | ({"rate": result.rate.logit} if result.rate else {})


def _possible_values(inner: Result, outer: Result) -> dict[str, FloatArray]:
    """Return each predictor of the smaller fit at zero, and at each of its unit coefficients."""
    values = {n: p.evaluate(np.eye(p.size + 1, p.size)) for n, p in _predictors(inner).items()}
    if "scaling" in values and outer.sample.scaling is None:
        # Categories in both loc and scale can still do what a scaling by category does.
        moved = inner.theta + 0.5 * np.eye(inner.size + 1, inner.size)
        values["loc"], values["scale"], _ = _observed(inner).parameters(moved)
        del values["scaling"]
    return values


def _can_match(values: FloatArray, wide: Predictor) -> bool:
    return bool(np.allclose(wide.evaluate(wide.project(values)), values, rtol=1e-6, atol=1e-5))


def _jacobian(result: Result) -> FloatArray:
    """Return the slopes in θ of every parameter at every row. Two fits' map one into the other."""
    sample, step = _observed(result), 1e-6
    moved = result.theta + step * np.eye(len(result.theta) + 1, len(result.theta))
    own, of_rate = np.hsplit(moved, [result.size])
    parts = [part + 0 * sample.y for part in sample.parameters(own)]
    if result.groups is not None and (rate := result.groups.rate) is not None:
        parts.append(rate.logit.evaluate(of_rate) + 0 * rate.successes)
    stacked = np.hstack(parts)
    return (stacked[:-1] - stacked[-1]).T / step
