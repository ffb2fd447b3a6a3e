"""The threshold of each series, and the values or cluster peaks beyond it."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_probability, is_auto, tail_sign
from skextremes.grid.cells import THRESHOLD, Cells
from skextremes.models.exceedances import (
    ThresholdSpecs,
    threshold_at_quantile,
    warn_of_repeated_times,
)
from skextremes.records.automatic import choose_threshold, wanted_count
from skextremes.records.calendars import is_dated
from skextremes.records.clusters import (
    cluster_peaks,
    declustered,
    distance_beyond,
    resolve_run_length,
)
from skextremes.records.timing import Length, Timeline, parse_length


class Record(NamedTuple):
    """The values that one series has, in time order.

    Attributes
    ----------
    rows, timeline, beyond
        For each value, its row of the series, its time, and how far it lies past the threshold.
    peaks
        The places among those of the exceedances, or of the peaks of their clusters.
    """

    threshold: float
    run_length: Length | None
    rows: Any
    timeline: Timeline
    beyond: FloatArray
    peaks: Any

    @property
    def run_length_as_number(self) -> float:
        """The run length in steps or, if the dates keep to none, in days."""
        length: Any = self.run_length
        return length / pd.Timedelta(days=1) if isinstance(length, pd.Timedelta) else length


class Threshold(NamedTuple):
    """The settings of a threshold model, and the times of all the rows.

    A threshold of NaN stands for one that is given for each series.
    """

    specs: ThresholdSpecs
    sign: int
    timeline: Timeline

    @classmethod
    def read(cls, estimator: Any, cells: Cells) -> Self:
        """Check the estimator's settings, and fill in obs_per_year."""
        if "n_peaks" in cells.attrs:
            raise ValueError(
                "Y holds extracted peaks, and a gap among them cannot be told from a quiet spell. "
                "Pass the whole series, and set threshold and run_length on the estimator."
            )
        specs, sign, axis = ThresholdSpecs.of(estimator), tail_sign(estimator.tail), cells.axis
        dates, per_year = axis.dates()
        if specs.threshold is None:
            quantile = check_probability("threshold_quantile", specs.threshold_quantile)
            threshold_at_quantile(np.zeros(1), quantile, sign)
        elif not is_auto(specs.threshold):
            number = cells.number(THRESHOLD, specs.threshold)
            specs = specs._replace(threshold=math.nan if number is None else number)
        if specs.obs_per_year is None:
            specs = specs._replace(obs_per_year=per_year)
        least_gap = math.isqrt(axis.n_rows)  # more than "auto" ever chooses
        if specs.run_length is not None:
            if axis.pooled and not (is_dated(dates) or axis.dim == "time"):
                raise ValueError(
                    f"run_length joins values that are close in time, but none of "
                    f"{list(axis.indexes)} has dates. Rename the one that is time to 'time'."
                )
            warn_of_repeated_times(dates, specs.obs_per_year)
            if not is_auto(specs.run_length):
                cluster_peaks(np.ones(len(dates)), specs.run_length, dates)
                length = parse_length(specs.run_length, "run_length")
                least_gap += length if isinstance(length, int) else 0
        return cls(specs, sign, axis.end_to_end(axis.own_timeline(), least_gap))

    def wanted_count(self, n_values: int) -> float:
        """Return how many exceedances "auto" aims at."""
        return wanted_count(n_values, self.specs.obs_per_year)

    def record(self, series: FloatArray, given: float) -> Record | None:
        """Find the exceedances of a series with NaN in its gaps; None if "auto" has no choice."""
        line, (threshold, quantile, _, run_length, _) = self.timeline, self.specs
        rows = np.arange(len(series)) if line.order is None else line.order
        values = series if line.order is None else series[rows]
        if not (present := ~np.isnan(values)).all():
            rows, values = rows[present], values[present]
            line = replace(line, ticks=line.ticks[present], elapsed=line.elapsed[present])
        if threshold is None:
            given = float(threshold_at_quantile(values, quantile, self.sign))
        elif is_auto(threshold):
            if np.ptp(values) <= 1e-13 * np.abs(values).max():
                return None
            count = self.wanted_count(len(values))
            given = self.sign * choose_threshold(self.sign * values, line, count, run_length)
        beyond = distance_beyond(values, given, self.sign)
        peaks = np.flatnonzero(beyond > 0)
        if run_length is not None:
            run_length = resolve_run_length(peaks, line, run_length)
            peaks = declustered(peaks, beyond, line, run_length)
        return Record(given, run_length, rows, line, beyond, peaks)
