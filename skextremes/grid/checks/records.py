"""Checks of a threshold model that need the whole record, and so take one series at a time."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray, is_auto
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.sample import take_series
from skextremes.grid.checks.residuals import Residuals
from skextremes.grid.exceedances import Record, Threshold
from skextremes.models.assumptions import dependence, stationarity
from skextremes.models.assumptions.evidence import is_sorted
from skextremes.models.assumptions.threshold import Drift, Rounding, lower_excesses

# Pooled runs without a known year are compared in this many spans of time.
_SPANS = 20


class RecordChecks:
    """One series of a batch. Each method tells whether it has a serious fault."""

    def __init__(self, fits: Residuals, threshold: Threshold, record: Record, series: int) -> None:
        self.fits, self.threshold, self.record, self.series = fits, threshold, record, series
        self.n_values, self.wanted = len(record.rows), threshold.wanted_count(len(record.rows))

    @cached_property
    def _is_in_time_order(self) -> bool:
        return self.fits.times.is_placed or not is_sorted(self.record.beyond)

    @cached_property
    def _lies_on_heap(self) -> bool:
        return bool(np.mean(self.record.beyond == 0) > 0.5)

    @cached_property
    def _chance(self) -> FloatArray | None:
        """The fitted chance of an exceedance at each value, unless it is constant."""
        batch = self.fits.batch
        if batch.rate is None or batch.rate.logit.matrix is None:
            return None
        theta = batch.theta[[self.series], batch.sample.size :]
        return special.expit(
            batch.rate.logit.take([self.series]).evaluate(theta)[0, self.record.rows]
        )

    @cached_property
    def _surplus(self) -> FloatArray:
        """At each value, 1 for an exceedance, less the number expected."""
        chance = np.ones(self.n_values) if self._chance is None else self._chance
        surplus = chance * (-self.fits.n / chance.sum())
        surplus[self.record.peaks] += 1
        return surplus

    def is_rounded(self) -> bool:
        """Tell whether rounding biases the excesses."""
        is_by_ranks = not isinstance(self.fits.batch.method, MaximumLikelihood)
        bias = Rounding.of(self.record.beyond[self.record.peaks], self.wanted, is_by_ranks)
        return bias is not None and bias.is_serious and not self._lies_on_heap

    def is_clustered(self) -> bool:
        """Tell whether exceedances, or clusters, follow each other sooner than chance allows."""
        record, phase = self.record, self.fits.times.phase
        if self.n_values <= 2 * self.fits.n or not self._is_in_time_order:
            return False
        waits, frequency = dependence.waits_between_clusters(
            np.flatnonzero(record.beyond > 0),
            record.timeline,
            record.run_length,
            None if phase is None else phase[record.rows],
            self._chance,
        )
        if len(waits) < dependence.LEAST_WAITS:
            return False
        return dependence.ShortWaits.of(waits, frequency, self.n_values).matter(
            record.run_length is not None
        )

    def has_varying_rate(self) -> bool:
        """Tell whether a rate that is held constant follows the covariates of the excesses."""
        batch, record = self.fits.batch, self.record
        is_constant = batch.rate is not None and batch.rate.logit.size and self._chance is None
        if not (is_constant and self.fits.has_covariates):
            return False
        designs = [
            batch.structure.predictor(name, batch.bases).matrix for name in ("scale", "shape")
        ]
        columns = [take_series(x, [self.series])[0, record.rows] for x in designs if x is not None]
        statistic, df = stationarity.rate_score(np.hstack(columns), record.peaks)
        return stationarity.rate_matters(special.chdtrc(df, statistic), statistic, self.fits.n)

    def has_trend_in_rate(self) -> bool:
        """Tell whether the exceedances grow more or less frequent through the record."""
        times = self.fits.times
        time = times.rank[self.record.rows] if times.is_pooled else np.arange(self.n_values)
        with_time = self._surplus @ time / (self.fits.n * time.std())
        return self._is_in_time_order and stationarity.trend_matters(
            "frequency", with_time, self.fits.n
        )

    def has_dependent_runs(self) -> bool:
        """Tell whether pooled runs have their exceedances in the same years."""
        times, rows = self.fits.times, self.record.rows
        if times.n_runs == 1:
            return False
        length = len(times.rank) // times.n_runs
        span = (times.rank[rows] // (times.per_year or length / _SPANS)).astype(int)
        cells, count = span * times.n_runs + rows // length, span.max() + 1
        filled = np.flatnonzero(np.bincount(cells))
        totals = np.bincount(cells, self._surplus)[filled].astype(float)
        if len(filled) <= count:
            return False
        inflation, _, pvalue = dependence.shared_variation(
            totals[None], filled[None] // times.n_runs
        )
        return dependence.pooling_matters(pvalue, inflation)[0]

    def has_low_threshold(self) -> bool:
        """Tell whether a threshold leaves many exceedances, and the shape drifts with it."""
        fits, record, given = self.fits, self.record, self.threshold.specs.threshold
        if fits.n <= 2 * self.wanted or is_auto(given):
            return False
        if given is None and self._lies_on_heap:
            return True
        reference = fits.reference([self.series])
        if not reference.converged[0]:
            return False
        lower: FloatArray = np.empty(0)
        if not fits.has_covariates and self._chance is None:
            scale = fits.scale[self.series, 0] * math.exp(reference.theta[0, 0])
            lower = lower_excesses(record.beyond, record.timeline, record.run_length, scale, fits.n)
        return Drift.of(reference.sample.y[0], reference.shape, lower, self.wanted).is_serious
