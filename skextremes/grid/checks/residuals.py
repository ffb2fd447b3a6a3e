"""A batch of fits with the effects of the covariates taken out."""

from functools import cached_property
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.grid.batch import Batch
from skextremes.grid.checks.times import Times
from skextremes.models.assumptions.reference import Reference, plain_sample
from skextremes.models.assumptions.ties import Ties


class Residuals:
    """What `Evidence` is to a single fit. Every array has a row for each series.

    Attributes
    ----------
    rows, w, ordered
        The row of the series that each value came from, which may be one row for all; its reduced
        variate; and those ascending.
    scale, shapes
        Its scale in the data's units, and its shape. Either may be one column for all.
    is_open
        Which series have no fault yet. The checks run from the gravest, and pass over the others.
    """

    def __init__(self, batch: Batch, times: Times, is_open: Any) -> None:
        self.batch, self.times, self.is_open, sample = batch, times, is_open, batch.sample
        self.n, self.is_excesses = sample.y.shape[1], sample.is_excesses
        self.rows = np.arange(self.n)[None] if batch.rows is None else batch.rows
        loc, log_scale, self.shapes = sample.parameters(batch.estimate.theta)
        self.scale = np.abs(batch.unit) * np.exp(log_scale)
        shapes = np.where(np.abs(self.shapes) < 1e-9, 1e-9, self.shapes)
        # In place, as these passes are a good part of the cost of a map.
        self.w = w = sample.y - loc
        w *= shapes * np.exp(-log_scale)
        np.log1p(w, out=w)
        w /= shapes
        self.ordered = np.sort(w, axis=1)
        self.has_covariates = any(p.matrix is not None for p in sample.predictors)
        is_free = all(p.size for p in sample.predictors[self.is_excesses :])
        is_mle = isinstance(batch.method, MaximumLikelihood) and batch.method.prior is None
        self.is_plain_mle = is_mle and is_free

    def among(self, holds: Any) -> Any:
        """Return the series without a fault so far, of which something holds."""
        return np.flatnonzero(self.is_open & holds)

    @cached_property
    def scores(self) -> FloatArray:
        """The fitted probability of each value, less a half, in time order."""
        scores = np.negative(self._by_time(self.w), dtype=np.float32)  # enough for a correlation
        np.exp(scores, out=scores)
        if self.is_excesses:
            return 0.5 - scores
        np.exp(np.negative(scores, out=scores), out=scores)
        scores -= 0.5
        return scores

    @cached_property
    def rows_by_time(self) -> Any:
        """The row of each of the `scores`."""
        return self._by_time(self.rows)

    def _by_time(self, values: Any) -> Any:
        if self.times.sequence is None:
            return values
        return np.take_along_axis(values, self.times.sequence[self.rows].argsort(axis=1), axis=1)

    def shape(self, series: Any) -> FloatArray:
        """Return the mean shape of some series, as a column."""
        return self.shapes[series].mean(axis=1, keepdims=True)

    def z(self, series: Any, ordered: bool = False) -> FloatArray:
        """Return the values of some series, standardised at their fit and its mean shape."""
        return from_reduced((self.ordered if ordered else self.w)[series], self.shape(series))

    def ties(self, series: int) -> Ties:
        """Return the repeats among the values of one series."""
        signed = np.sort(self.batch.structure.sign * self.batch.values[series])
        return Ties(signed, None if self.is_excesses else self.scale[series])

    def steps(self, series: Any) -> FloatArray:
        """Return the step to which the values of each of some series were rounded, or 0."""
        ordered = np.sort(self.batch.values[series], axis=1)
        steps = np.zeros(len(series))
        for k in np.flatnonzero((ordered[:, 1:] == ordered[:, :-1]).sum(axis=1) > 1):
            steps[k] = self.ties(series[k]).step
        return steps

    def reference(self, series: Any) -> Reference:
        """Return the plain maximum likelihood fits of the standardised values of some series."""
        sample = plain_sample(self.z(series, ordered=True), self.is_excesses)
        if not self.is_plain_mle:
            return Reference.fit(sample)
        theta = np.pad(self.shape(series), [(0, 0), (sample.size - 1, 0)])
        return Reference(sample, theta, np.ones(len(series), dtype=bool))
