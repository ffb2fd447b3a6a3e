"""The log-likelihood of a sample as a function of its coefficients."""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import SMALL_SHAPE
from skextremes.fitting.mle.kernel import INFORMATION, SCORE, row_derivatives, row_values
from skextremes.fitting.mle.totals import N_SUMS, power_sums, total_derivatives
from skextremes.fitting.sample import Sample, slices
from skextremes.fitting.solver import Derivatives

# The kernel works on about this many values at a time, which keeps its arrays in the cache.
BLOCK_SIZE, _PLAIN_BLOCK_SIZE = 16_000, 32_000
# As the kernel's positions, with the terms that `_with_scaling` adds.
_SCALED_SCORE = (*SCORE, 10)
_SCALED_INFORMATION = (*((*row, 11 + k) for k, row in enumerate(INFORMATION)), (11, 12, 13, 14))


class Likelihood:
    """An objective for the solver. It is −inf at ξ ≤ −1, where the true one is unbounded."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @property
    def max_step(self) -> FloatArray:
        """Limits that keep a step from leaping over a maximum in log σ or ξ."""
        return _max_step(*[part.size for part in self.sample.linear_parts])

    def take(self, series: Any) -> "Likelihood":
        """Return the likelihood of some of the series."""
        return Likelihood(self.sample.take(series))

    @np.errstate(all="ignore")
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the log-likelihood of each series."""
        total = np.zeros(len(theta))
        for series, block in _blocks(self.sample, len(theta)):
            loc, log_scale, shape = block.parameters(theta[series])
            total[series] += row_values(block, loc, log_scale, shape).sum(axis=1)
            total[series][shape.min(axis=1) <= -1] = -np.inf
        return np.where(np.isnan(total), -np.inf, total)

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the log-likelihood, its gradient and the observed information."""
        if len(theta) * self.sample.y.shape[1] <= BLOCK_SIZE:
            return _block_derivatives(self.sample, theta)
        return (_plain_derivatives if _is_plain(self.sample) else _blockwise)(self.sample, theta)

    @np.errstate(all="ignore")
    def scores(self, theta: FloatArray) -> FloatArray:
        """Return each row's gradient at one θ, shaped (rows, size)."""
        sample = self.sample
        terms = _row_terms(sample, theta[None], sample.parameters(theta[None]))
        parts = zip(sample.linear_parts, _SCALED_SCORE, strict=False)
        return np.hstack([part.by_row(terms[k])[0] for part, k in parts])


def _blocks(sample: Sample, batch: int) -> Iterator[tuple[slice, Sample]]:
    """Yield several short series at a time, or one stretch of a long one."""
    rows = sample.y.shape[1]
    for series in slices(batch, BLOCK_SIZE // rows):
        block = sample.take(series)
        if rows <= BLOCK_SIZE:
            yield series, block
        else:
            yield from ((series, block.rows(stretch)) for stretch in slices(rows, BLOCK_SIZE))


def _blockwise(sample: Sample, theta: FloatArray) -> Derivatives:
    batch, size = theta.shape
    totals = np.zeros(batch), np.zeros((batch, size)), np.zeros((batch, size, size))
    for series, block in _blocks(sample, batch):
        for total, part in zip(totals, _block_derivatives(block, theta[series]), strict=True):
            total[series] += part
    return totals


def _plain_derivatives(sample: Sample, theta: FloatArray) -> Derivatives:
    """Take the short way of `totals`, but the kernel's near ξ = 0, where only it has a series."""
    (loc, log_scale, shape), batch, n = sample.parameters(theta), len(theta), sample.y.shape[1]
    small = np.flatnonzero(np.abs(shape) < SMALL_SHAPE)
    if len(small) == batch:
        return _blockwise(sample, theta)
    y, sums = np.broadcast_to(sample.y, (batch, n)), np.zeros((N_SUMS, batch))
    for own, rows in product(slices(batch, _PLAIN_BLOCK_SIZE // n), slices(n, _PLAIN_BLOCK_SIZE)):
        parameters = loc[own], log_scale[own], shape[own]
        sums[:, own] += power_sums(y[own, rows], *parameters, sample.is_excesses)
    totals = _constant_derivatives(sample, total_derivatives(sums, n, log_scale[:, 0], shape[:, 0]))
    totals[0][shape[:, 0] <= -1] = -np.inf
    for total, part in zip(totals, _blockwise(sample.take(small), theta[small]), strict=True):
        total[small] = part
    return totals


def _is_constant(sample: Sample) -> bool:
    return sample.loc.matrix is sample.scale.matrix is sample.shape.matrix is sample.scaling is None


def _is_plain(sample: Sample) -> bool:
    """Tell whether the values are exact and unweighted, with one distribution for each series."""
    is_exact = sample.bounds is None and sample.log_coverage is None and not sample.is_weighted
    return is_exact and sample.weights in ((1, 1, 0), (1, 0, 0)) and _is_constant(sample)


def _constant_derivatives(sample: Sample, sums: FloatArray) -> Derivatives:
    score, information = _free_terms(sample.loc.size, sample.scale.size, sample.shape.size)
    return sums[0], sums.T.take(score, 1), sums.T.take(information, 1)


def _block_derivatives(sample: Sample, theta: FloatArray) -> Derivatives:
    parameters = sample.parameters(theta)
    terms = _row_terms(sample, theta, parameters)
    if _is_constant(sample):
        value, gradient, curvature = _constant_derivatives(sample, terms @ _ones(sample.y.shape[1]))
    else:
        value = terms[0].sum(axis=1)
        parts = zip(sample.linear_parts, _SCALED_SCORE, strict=False)
        gradient = np.hstack([part.total(terms[k]) for part, k in parts])
        curvature = assemble_information(sample, terms, _SCALED_INFORMATION)
    value[parameters[2].min(axis=1) <= -1] = -np.inf
    return value, gradient, curvature


def _row_terms(
    sample: Sample, theta: FloatArray, parameters: tuple[FloatArray, FloatArray, FloatArray]
) -> FloatArray | list[FloatArray]:
    """Return each row's log-likelihood, with its derivatives in the `linear_parts`."""
    terms = row_derivatives(sample, *parameters)
    if sample.scaling is None:
        return terms
    return _with_scaling(terms, parameters[0] - sample.zero, np.exp(sample.log_factor(theta)))


def _with_scaling(terms: FloatArray, loc: FloatArray, factor: FloatArray) -> list[FloatArray]:
    """Apply the chain rule for μ = m·exp(s) and log σ = l + s, and add the terms in s."""
    value, by_loc, by_scale, by_shape, loc_loc, loc_scale, loc_shape, *rest = terms
    scale_scale, scale_shape, _ = rest
    with_loc, with_scale = loc * loc_loc + loc_scale - by_loc, loc * loc_scale + scale_scale
    return [
        *(value, factor * by_loc, by_scale, by_shape),
        *(factor * factor * loc_loc, factor * loc_scale, factor * loc_shape, *rest),
        loc * by_loc + by_scale,
        *(factor * with_loc, with_scale, loc * loc_shape + scale_shape),
        loc * with_loc + with_scale,
    ]


def assemble_information(sample: Sample, terms: Any, where: Any) -> FloatArray:
    """Carry row-wise matrices over to θ. Entry (j, k) is ``terms[where[j][k]]``."""
    predictors, spans = sample.linear_parts, (*sample.slices, slice(sample.slices[2].stop, None))
    result = np.empty((len(terms[where[0][0]]), sample.size, sample.size))
    for j in range(len(predictors)):
        for k in range(j, len(predictors)):
            if predictors[j].size and predictors[k].size:
                part = predictors[j].cross(terms[where[j][k]], predictors[k])
                result[:, spans[j], spans[k]], result[:, spans[k], spans[j]] = part, part.mT
    return result


@lru_cache(maxsize=8)
def _ones(length: int) -> FloatArray:
    return np.ones(length)


@cache
def _free_terms(*sizes: int) -> tuple[Any, Any]:
    free = np.flatnonzero(sizes)
    return np.array(SCORE)[free], np.array(INFORMATION)[np.ix_(free, free)]


@cache
def _max_step(*sizes: int) -> FloatArray:
    return np.repeat([np.inf, 1.5, 0.4, 0.5][: len(sizes)], sizes)
