"""Checks of the values themselves. Each returns the series that fail it.

A quick look at every series picks a few suspects, and only those are fitted again.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE
from skextremes.fitting.start import first_guess
from skextremes.grid.checks.residuals import Residuals
from skextremes.models.assumptions import distribution, ends
from skextremes.models.assumptions.reference import (
    Reference,
    anderson_darling,
    misfit_without_rounding,
    plain_sample,
)
from skextremes.models.assumptions.ties import LEAST_TIED

# About this share of sound series has a first or last block that is taken for incomplete.
_INCOMPLETE_PVALUE = 0.003
_NONE = np.empty(0, dtype=int)


def incomplete_blocks(fits: Residuals) -> Any:
    """Find series whose first or last maximum is too low, as that of part of a year is.

    The place is suspect beforehand, so less evidence will do than for any other stray value.
    """
    rank = fits.times.rank[fits.rows]
    inward = rank - rank.min(axis=1, keepdims=True), rank.max(axis=1, keepdims=True) - rank
    if fits.times.is_pooled:
        return fits.among(_is_low_time(fits, inward[0]) | _is_low_time(fits, inward[1]))
    series = np.arange(len(fits.w))
    first, last = (fits.w[series, steps.argmin(axis=1)] for steps in inward)
    lowest = fits.ordered[:, :3].T.copy()
    gaps = -np.diff(np.exp(-lowest), axis=0) * [[1], [2]] > 1
    one, both = (
        pick(first, last) == w for pick, w in zip((np.minimum, np.maximum), lowest, strict=False)
    )
    counts = np.where(both & gaps[1], 2, one & gaps[0])
    suspects = fits.among(counts > 0)
    surprise, deviance = _weigh(fits, suspects, counts[suspects])
    least = max(math.log(2 / (fits.n * _INCOMPLETE_PVALUE)), 2.0)
    return suspects[(surprise > least) & (deviance > 0.5)]


def _is_low_time(fits: Residuals, inward: Any) -> Any:
    """Tell whether the pooled maxima of one end are low, even beside those of the next times."""
    # exp(−w) is standard exponential, but over a share c of a block its mean is 1/c.
    lowness, near = np.exp(-fits.w), (inward > 0) & (inward <= 3)
    total, count = np.vecdot(lowness, inward == 0), (inward == 0).sum(axis=1)
    usual = np.fmax(np.vecdot(lowness, near) / near.sum(axis=1), 1.0)
    return (special.gammaincc(count, total) < _INCOMPLETE_PVALUE / 2) & (total > 2 * count * usual)


def _weigh(
    fits: Residuals,
    series: Any,
    counts: Any,
    in_tail: Any = False,
    reference: Reference | None = None,
) -> tuple[Any, Any]:
    if not len(series):
        return np.empty(0), np.empty(0)
    step = fits.steps(series) / fits.scale[series].min(axis=1)
    return (reference or fits.reference(series)).weigh_outermost(counts, in_tail, step)


def _ascending(fits: Residuals) -> Any:
    """Return something ascending that is tied where the values are."""
    if not fits.has_covariates:
        return fits.ordered
    return np.sort(fits.batch.structure.sign * fits.batch.values, axis=1)


def heaps(fits: Residuals) -> Any:
    """Find values heaped at either end, and exact zeros that stand apart."""
    ordered, values = _ascending(fits), fits.batch.values
    is_suspect = ordered[:, -1] == ordered[:, -3]
    if not fits.is_excesses:
        is_suspect |= ordered[:, 0] == ordered[:, 2]
    if not values.all():
        is_suspect |= ~values.all(axis=1)
    found, zeros = [], np.zeros(len(values), dtype=int)
    for k in fits.among(is_suspect):
        ties = fits.ties(k)
        signed = ties.signed
        if ties.is_bounded_by_zero() or (signed[-1] != 0 and ties.is_capped()):
            found.append(k)
        elif not fits.is_excesses and (signed[0] == signed[2] or signed[0] == 0):
            if ties.is_heaped_opposite():
                found.append(k)
            elif signed[0] == 0:
                zeros[k] = ties.distinct[1][0]
    series = np.flatnonzero((zeros > 0) & (zeros <= fits.n / 2))
    return [*found, *series[ends.zeros_drag_the_fit(*_weigh(fits, series, zeros[series]))]]


def rounded_maxima(fits: Residuals) -> Any:
    """Find maxima so coarsely rounded that the fit is biased."""
    ordered = _ascending(fits)
    if not (is_tied := ordered[:, 1:] == ordered[:, :-1]).any():
        return _NONE
    suspects = fits.among(is_tied.sum(axis=1) >= LEAST_TIED * fits.n)
    pairs = zip(suspects, fits.z(suspects), strict=True)
    return [k for k, z in pairs if fits.ties(k).rounding_bias(z) > distribution.SERIOUS_ROUNDING]


def strays(fits: Residuals) -> Any:
    """Find one value, or a few, too far from the rest to belong with them."""
    # A fit that is not the reference may understate a gap.
    least, sides = ends.SUSPECT - (not fits.is_plain_mle), [True, False][: 2 - fits.is_excesses]
    suspects = []
    for in_tail in sides:
        gaps = _gaps(fits.ordered, in_tail)
        series = fits.among(gaps.max(axis=0) > least)
        is_far = _are_far(fits.z(series, ordered=True), len(gaps), in_tail)
        suspects.append(series[(is_far & (gaps[:, series] > least)).any(axis=0)])
    if not len(series := np.unique(np.concatenate(suspects))):
        return _NONE
    reference, trials = fits.reference(series), []
    for in_tail in sides:
        gaps = _gaps(reference.reduced(), in_tail)
        is_clear = (gaps > ends.SUSPECT) & _are_far(reference.sample.y, len(gaps), in_tail)
        widest, among = np.nonzero(is_clear & (gaps == gaps.max(axis=0)))
        trials.append([among, widest + 1, np.full(len(among), in_tail)])
    among, counts, in_tails = map(np.concatenate, zip(*trials, strict=True))
    weights = _weigh(fits, series[among], counts, in_tails, reference.take(among))
    found = series[among][ends.strays_matter(*weights, counts, fits.n)]
    n_distinct = 1 + np.count_nonzero(np.diff(np.sort(fits.batch.values[found])), axis=1)
    return found[n_distinct >= ends.LEAST_DISTINCT]


def _are_far(ordered: Any, most: int, in_tail: bool) -> Any:
    return np.array([ends.is_far(ordered, count, in_tail) for count in range(1, most + 1)])


def _gaps(w: Any, in_tail: bool) -> Any:
    """Return the evidence in the gap behind the j outermost values, shaped (j, series)."""
    most = min(ends.MOST_IN_TAIL if in_tail else ends.MOST_OPPOSITE, w.shape[1] // 6)
    outward = w.T[: -most - 2 : -1].copy() if in_tail else np.exp(-w.T[: most + 1].copy())
    j = np.arange(1, most + 1)[:, None]
    return j * (outward[:-1] - outward[1:]) - 2 * np.log(j)


def many_slopes(fits: Residuals) -> Any:
    """Find series with too few extremes for the coefficients."""
    sample = fits.batch.sample
    slopes = sum(p.size - p.intercept for p in sample.predictors if p.matrix is not None)
    return fits.among(slopes > distribution.most_slopes(fits.n, sample.shape.size > 0)[1])


def misfits(fits: Residuals) -> Any:
    """Find series that the Anderson–Darling statistic rejects, allowing for rounding."""
    is_excesses = fits.is_excesses
    notable, serious = distribution.critical_values(is_excesses)
    # The statistic is a difference of terms of size n, so only a short series may be narrowed.
    rough = fits.ordered.astype(np.float32 if fits.n < 1000 else float)
    suspects = fits.among(anderson_darling(rough, is_excesses) > notable)
    if not len(suspects):
        return suspects
    reference = fits.reference(suspects)
    is_regular = reference.converged & (reference.theta[:, -1] > IRREGULAR_SHAPE)
    found = suspects[is_regular & (anderson_darling(reference.reduced(), is_excesses) > serious)]
    steps = fits.steps(found)
    if len(rounded := found[steps > 0]):
        step = steps[steps > 0, None] / fits.scale[rounded]
        misfit = misfit_without_rounding(
            fits.batch.values[rounded], fits.z(rounded), step, is_excesses
        )
        return np.setdiff1d(found, rounded[misfit <= serious])
    return found


def wrong_shapes(fits: Residuals) -> Any:
    """Find series that reject a fixed shape, or the prior on it."""
    fixed = fits.batch.structure.parameters["shape"].fixed
    prior: Any = getattr(fits.batch.method, "prior", None)
    if (fixed is None and prior is None) or not len(series := fits.among(True)):
        return _NONE
    assumed = fixed if fixed is not None else prior.median
    # The shape by L-moments is quick, and near enough to clear most series.
    rough = first_guess(plain_sample(fits.z(series), fits.is_excesses))[:, -1]
    if not len(series := series[~(np.abs(rough - assumed) * math.sqrt(fits.n) < 0.9)]):
        return _NONE
    free = fits.reference(series)
    z = free.distance_to_shape(assumed)
    if fixed is not None:
        return series[z > distribution.SERIOUS_SHAPE]
    conflict = distribution.prior_conflict(z, free.theta[:, -1], fits.shape(series)[:, 0], assumed)
    return series[conflict > distribution.SERIOUS_CONFLICT]
