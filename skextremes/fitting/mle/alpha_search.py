"""From the setting ``alpha`` to a fit: a number as it is given, or "auto" by a search."""

import math

import numpy as np

from skextremes.arguments import is_auto
from skextremes.fitting.mle.elastic_net import Parabola
from skextremes.fitting.mle.penalised import PenalisedFit
from skextremes.fitting.mle.penalty_search import PenaltySearch

_PATH_LENGTH, _PATH_RATIO = 100, 0.85
# The path ends once this many more slopes have entered, and the BIC has risen by their price.
_PATIENCE = 8
_MOST_SETTLING = 60
# With degrees of freedom for this share of the extremes, a plain fit exaggerates the shape.
_CROWDED_SHARE = 0.1
# For each extreme. With this much more curvature in log σ, the slopes cannot run away with it.
_TIE = 3.0


@np.errstate(all="ignore")
def fit_penalised(search: PenaltySearch) -> PenalisedFit:
    """Return the fit that the settings ask for."""
    terms = search.terms
    alpha, l1_ratio = terms.shrinkage
    if not terms.slopes.any():
        return search.fit(0.0)
    if is_auto(alpha):
        if l1_ratio:
            return _choose_lasso(search)
        fit = search._replace(chooses_ridge=True).fit(0.0)
        return fit._replace(alpha=math.exp(fit.rho[len(terms.roughness)]))
    if (direct := search.fit(alpha)).converged:
        return direct
    fit, last = _approach(search, alpha)
    if fit.converged:
        return fit
    adjusted, _ = _approach(search._replace(adjusts_net=True), alpha)
    if adjusted.converged:
        return adjusted._replace(is_adjusted=search.scheme.window is not None)
    # The search stops at the last maximum, not somewhere on a runaway.
    theta = search.start if last is None else last.estimate.theta
    return direct._replace(estimate=direct.estimate._replace(theta=theta))


def _approach(search: PenaltySearch, alpha: float) -> tuple[PenalisedFit, PenalisedFit | None]:
    """Weaken the net step by step, since a single climb can pass its maximum by.

    Return the fit at ``alpha``, or the first that fails, and the one before it. An adjusted search
    tries a failed step again, with the scale and the shape moving only slowly.
    """
    fit = last = None
    for stronger in alpha * 2.0 ** np.arange(8, -1, -1):
        last, fit = fit, search.fit(stronger, fit)
        if search.adjusts_net and not fit.converged and last is not None:
            fit = _settle(search, last, _MOST_SETTLING // 4, alpha=stronger)
            fit = search.fit(stronger, fit) if fit.converged else fit
        if not fit.converged:
            break
    assert fit is not None
    return fit, last


def _choose_lasso(search: PenaltySearch) -> PenalisedFit:
    """Return the fit at the point of the path where the BIC is least."""
    empty = search.fit(1e12)
    if not empty.converged:
        return empty
    start, cut = _least_criterion(search, empty)
    if cut is None:
        return empty._replace(alpha=_first_alpha(search, empty), is_held_back=start.is_held_back)
    is_crowded = start.degrees_of_freedom().sum() > _CROWDED_SHARE * search.terms.n_extremes
    for adjusts in [True] if is_crowded else [False, True]:
        final = search._replace(adjusts_net=adjusts)
        fit = _settle(final, start, _MOST_SETTLING, cut=cut)
        if fit.converged and fit.degrees_of_freedom().sum() < search.terms.n_extremes / 2:
            plain = final.fit(fit.alpha, fit)
            is_same = np.allclose(plain.estimate.theta, fit.estimate.theta, atol=1e-2)
            fit = plain if plain.converged and is_same else fit
            return fit._replace(is_held_back=start.is_held_back, is_adjusted=adjusts)
    return start._replace(is_held_back=True)


def _first_alpha(search: PenaltySearch, empty: PenalisedFit) -> float:
    """Return the least alpha that leaves no slope."""
    shrunk = search.terms.slopes > 0
    pull = np.abs(search.objective.derivatives(empty.estimate.theta)[1][0, shrunk])
    return 1.000001 * float(np.max(pull / search.terms.net(1).lasso[shrunk]))


def _least_criterion(search: PenaltySearch, fit: PenalisedFit) -> tuple[PenalisedFit, float | None]:
    """Follow the path from the ``fit`` without slopes. Return its best fit and α·σ², if it has any.

    The lasso takes α·σ² off each slope of the location, and σ falls as slopes enter. At a fixed α
    a strong signal would therefore let every slope in at once, so the path lowers α·σ² itself.
    It keeps the shape near 0, since at a wild one a few exactly fitted rows would win the BIC.
    """
    count, shrunk = search.terms.n_extremes, search.terms.slopes > 0
    fit = best = _settle(search, fit, 4, alpha=fit.alpha, anchors_shape=True)
    first, best_cut = _first_alpha(search, fit) * _variance(search, fit), None
    least = last = best_size = np.inf
    for cut in first * _PATH_RATIO ** np.arange(_PATH_LENGTH):
        if not (fit := _settle(search, fit, 2, cut=cut, anchors_shape=True)).converged:
            return best._replace(is_held_back=last == least), best_cut
        size = fit.degrees_of_freedom().sum()
        criterion = math.log(count) * size - 2 * search.objective.value(fit.estimate.theta)[0]
        if size > count / 2:
            break
        if criterion < least:
            best, least, best_size = fit, criterion, size
            best_cut = cut if cut < first and fit.estimate.theta[0, shrunk].any() else None
        has_risen = best_cut is not None and criterion > least + _PATIENCE * math.log(count)
        has_risen &= size > best_size + _PATIENCE
        if has_risen or (fit.estimate.theta[0, shrunk].all() and abs(criterion - last) < 0.01):
            break
        last = criterion
    return best, best_cut


def _variance(search: PenaltySearch, fit: PenalisedFit) -> float:
    """Return σ², if the location has slopes under the net, and otherwise 1."""
    sample = search.scheme.sample
    if not (search.terms.slopes[sample.slices[0]].any() and sample.scale.intercept):
        return 1.0
    return math.exp(2 * fit.estimate.theta[0, sample.slices[1].start])


def _settle(
    search: PenaltySearch,
    fit: PenalisedFit,
    n_rounds: int,
    *,
    alpha: float = 0.0,
    cut: float = 0.0,
    anchors_shape: bool = False,
) -> PenalisedFit:
    """Refit at ``alpha``, or toward α·σ² = ``cut``, with the scale and shape tied to their last."""
    sample, ties = search.scheme.sample, np.zeros(len(search.terms.slopes))
    for part, where in zip(sample.predictors[1:], sample.slices[1:], strict=True):
        if part.intercept:
            ties[where.start] = _TIE * search.terms.n_extremes
    for _ in range(n_rounds):
        before, tilt = fit.estimate.theta[0], ties * fit.estimate.theta[0]
        tilt[sample.slices[2]] *= not anchors_shape
        tied = search._replace(tether=Parabola(tilt, ties))
        fit = tied.fit(alpha or cut / _variance(search, fit), fit)
        if not fit.converged or np.abs(fit.estimate.theta[0] - before).max() < 1e-6:
            break
    return fit
