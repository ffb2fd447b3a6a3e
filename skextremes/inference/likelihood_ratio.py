"""The likelihood-ratio test between two nested fits."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE, MaximumLikelihood
from skextremes.fitting.sample import Predictor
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
    small, large : fitted likelihood estimators, or pipelines that end in one
        Fits of the same kind to the same data. For threshold models the likelihood of the
        exceedance rate counts too, so ``rate`` formulas can be compared.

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
    for name, narrow in _predictors(inner).items():
        if not _is_nested(narrow, _predictors(outer)[name]):
            raise ValueError(
                f"The models are not nested: large cannot reproduce the {name} of small. "
                "Add small's terms to large, or compare them by aic_."
            )
    statistic = 2 * (_joint_value(outer) - _joint_value(inner))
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
    estimator = estimator[-1] if hasattr(estimator, "steps") else estimator
    check_is_fitted(estimator)
    method = getattr(getattr(estimator, "result_", None), "method", None)
    if not isinstance(method, MaximumLikelihood) or method.prior is not None:
        raise ValueError(
            f"{name}={estimator!r} did not maximise a plain likelihood. "
            "Use a likelihood estimator without shape_prior."
        )
    if not estimator.converged_:
        raise ValueError(f"{name}={estimator!r} found no regular maximum. Use a simpler model.")
    return estimator


def _joint_value(result: Result) -> float:
    theta = result.theta[None]
    assert isinstance(result.method, MaximumLikelihood)
    value = result.method.objective(result.sample).value(theta[:, : result.size])
    if result.rate is not None:
        value += result.rate.value(theta[:, result.size :])
    return float(value[0])


def _predictors(result: Result) -> dict[str, Predictor]:
    sample = result.sample
    observed = sample.rows(np.flatnonzero(sample.intensity * np.ones(sample.y.shape)))
    predictors = dict(zip(("loc", "scale", "shape"), observed.predictors, strict=True))
    return predictors | ({"rate": result.rate.logit} if result.rate else {})


def _is_nested(narrow: Predictor, wide: Predictor) -> bool:
    """Tell whether ``wide`` can match ``narrow`` at zero and at each of its unit coefficients."""
    values = narrow.evaluate(np.eye(narrow.size + 1, narrow.size))
    return bool(np.allclose(wide.evaluate(wide.project(values)), values, rtol=1e-6, atol=1e-5))
