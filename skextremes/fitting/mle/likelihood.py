"""The log-likelihood of a sample as a function of its coefficients."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.kernel import INFORMATION, SCORE, row_derivatives, row_values
from skextremes.fitting.sample import Sample, slices
from skextremes.fitting.solver import Derivatives

# The kernel works on about this many values at a time, which keeps its arrays in the cache.
BLOCK_SIZE = 16_000


class Likelihood:
    """An objective for the solver. It is −inf at ξ ≤ −1, where the true one is unbounded."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @property
    def max_step(self) -> FloatArray:
        """Limits that keep a step from leaping over a maximum in log σ or ξ."""
        return _max_step(self.sample.loc.size, self.sample.scale.size, self.sample.shape.size)

    def take(self, series: Any) -> "Likelihood":
        """Return the likelihood of some of the series."""
        return Likelihood(self.sample.take(series))

    @np.errstate(all="ignore")
    def value(self, theta: FloatArray) -> FloatArray:
        """Return the log-likelihood of each series."""
        total = np.zeros(len(theta))
        for series, block in self._blocks(len(theta)):
            loc, log_scale, shape = block.parameters(theta[series])
            total[series] += row_values(block, loc, log_scale, shape).sum(axis=1)
            total[series][shape.min(axis=1) <= -1] = -np.inf
        return np.where(np.isnan(total), -np.inf, total)

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the log-likelihood, its gradient and the observed information."""
        batch, size = theta.shape
        if batch * self.sample.y.shape[1] <= BLOCK_SIZE:
            return _block_derivatives(self.sample, theta)
        totals = np.zeros(batch), np.zeros((batch, size)), np.zeros((batch, size, size))
        for series, block in self._blocks(batch):
            for total, part in zip(totals, _block_derivatives(block, theta[series]), strict=True):
                total[series] += part
        return totals

    def _blocks(self, batch: int) -> Iterator[tuple[slice, Sample]]:
        """Yield several short series at a time, or one stretch of a long one."""
        rows = self.sample.y.shape[1]
        for series in slices(batch, BLOCK_SIZE // rows):
            block = self.sample.take(series)
            if rows <= BLOCK_SIZE:
                yield series, block
            else:
                yield from ((series, block.rows(stretch)) for stretch in slices(rows, BLOCK_SIZE))


def _block_derivatives(sample: Sample, theta: FloatArray) -> Derivatives:
    loc, log_scale, shape = sample.parameters(theta)
    terms = row_derivatives(sample, loc, log_scale, shape)
    if sample.loc.matrix is sample.scale.matrix is sample.shape.matrix is None:
        sums = (np.array(terms) @ _ones(sample.y.shape[1])).T
        score, information = _free_terms(sample.loc.size, sample.scale.size, sample.shape.size)
        value, gradient, curvature = sums[:, 0], sums.take(score, 1), sums.take(information, 1)
    else:
        value = terms[0].sum(axis=1)
        gradient = np.hstack(
            [p.total(terms[k]) for p, k in zip(sample.predictors, SCORE, strict=True)]
        )
        curvature = assemble_information(sample, terms)
    value[shape.min(axis=1) <= -1] = -np.inf
    return value, gradient, curvature


def assemble_information(sample: Sample, terms: Any, where: Any = INFORMATION) -> FloatArray:
    """Carry row-wise 3 × 3 matrices over to θ. Entry (j, k) is ``terms[where[j][k]]``."""
    predictors, spans = sample.predictors, sample.slices
    result = np.empty((len(terms[where[0][0]]), sample.size, sample.size))
    for j in range(3):
        for k in range(j, 3):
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
    return np.repeat([np.inf, 1.5, 0.4], sizes)
