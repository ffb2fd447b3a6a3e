"""Whether blocks, or exceedances, are independent."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from skextremes.arguments import FloatArray, is_auto
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.base import Model
from skextremes.records.automatic import wanted_count
from skextremes.records.clusters import waiting_times
from skextremes.records.timing import Length, Timeline

# A wait is short if independent exceedances would have one like it about this often.
_SHORT_SHARE = 0.05
# Below this extremal index, a 95% interval covers less than about 92%.
_CLUSTERED_BELOW = 0.87
# The peaks of neighbouring clusters depend on each other far less than neighbouring readings do.
_PEAKS_CLUSTERED_BELOW = 0.75
_LEAST_CORRELATION = 0.15
LEAST_WAITS = 5
_YEARS, _LEAST_YEARS = ("year", "water_year"), 10
_RANKS_DEVIANCE = special.chdtri(3, 0.001)


def between_blocks(evidence: Evidence) -> Finding | None:
    """Look for correlation between successive blocks, and for one event in several ranks."""
    model = evidence.model
    if model.r > 1 and evidence.converged and evidence.is_random_sample and evidence.has_reference:
        deviance = evidence.reference.deviance(evidence.own_theta).item()
        if deviance > _RANKS_DEVIANCE * evidence.redundancy:
            extreme, noun = ("largest", "maxima") if model.sign > 0 else ("smallest", "minima")
            return Finding(
                f"The fit to the {model.r} {extreme} values does not describe the block {noun} "
                f"(deviance {deviance:.3g} on 3 degrees of freedom), as when one storm gives "
                "several of them, r is too large or a trend is left out.",
                "Lower r (see thresholds.r_stability), or extract separate events with "
                "records.r_largest(separation=...).",
                is_serious=True,
            )
    if (pooled := _within_years(evidence)) is not None:
        return pooled
    if not evidence.is_in_time_order:
        return None
    n = len(evidence.scores)
    correlation = float(serial_correlation(evidence.scores))
    units = "groups" if evidence.is_grouped else "blocks"
    text = f"Successive {units} have a correlation of {correlation:.2f}"
    z = correlation * math.sqrt(n)
    if not z > 2.33:
        return Finding(f"{text}.")
    return Finding(
        f"{text} (p = {special.ndtr(-z):.1g}), so they hold less information than their number "
        "suggests, and the intervals are too narrow.",
        "Use longer blocks, or add the covariate that varies slowly, such as time or a climate "
        "index. If runs of rows belong together, as the sites of one year do, label each run in "
        "groups=.",
        succession_matters(correlation, n),
    )


def serial_correlation(scores: FloatArray) -> Any:
    """Return the correlation between successive values along the last axis."""
    scores = scores - np.add.reduce(scores, -1, keepdims=True) / scores.shape[-1]
    return np.vecdot(scores[..., 1:], scores[..., :-1]) / np.vecdot(scores, scores)


def succession_matters(correlation: Any, n: int) -> Any:
    """Tell whether a correlation between successive values, of n, is clear and large."""
    return correlation > max(3 / math.sqrt(n), _LEAST_CORRELATION)


def shared_variation(scores: FloatArray, codes: NDArray[np.intp]) -> tuple[Any, Any, Any]:
    """Return how far rows with one code inflate the variance of a mean, its df and its p-value.

    Both arrays have a row for each series.
    """
    scores, count = scores - scores.mean(axis=1, keepdims=True), codes.max() + 1
    bins = (codes + count * np.arange(len(scores))[:, None]).ravel()
    sums, sizes = (
        np.bincount(bins, weights, count * len(scores)).reshape(-1, count)
        for weights in (scores.ravel(), None)
    )
    inflation = np.vecdot(sums, sums) / np.vecdot(scores, scores)
    # Under independence it is about a chi-squared variable over these degrees of freedom.
    df = scores.shape[1] ** 2 / np.vecdot(sizes, sizes - 1)
    return inflation, df, special.chdtrc(df, df * inflation)


def pooling_matters(pvalue: Any, inflation: Any) -> Any:
    """Tell whether the rows of a year clearly inflate the variance of a mean, and by much."""
    return (pvalue < 0.002) & (inflation > 1 / _CLUSTERED_BELOW)


def _within_years(evidence: Evidence) -> Finding | None:
    """Report rows that share a year and move together, as those of pooled sites do."""
    if evidence.is_grouped or (shared := _shared_years(evidence.model)) is None:
        return None
    source, codes = shared
    inflation, df, pvalue = np.ravel(shared_variation(evidence.row_scores[None], codes[None]))
    if not pvalue < 0.01:
        return None
    # The estimate can pass 1 if the years differ in their numbers of rows.
    correlation = min((inflation - 1) * df / evidence.n, 1)
    return Finding(
        f"Rows with the same {source} have a correlation of {correlation:.2f}, as the sites of one "
        "region do. They hold less information than their number suggests, so the intervals are "
        "too narrow.",
        f"Fit by maximum likelihood, and pass the {source} as groups=.",
        pooling_matters(pvalue, inflation),
    )


def _shared_years(model: Model) -> tuple[str, NDArray[np.intp]] | None:
    """Return a column of years, or the index, if it puts several rows in one block."""
    labels, frame = model.data.labels, model.data.frame
    if (labels is None and frame is None) or not model.is_series:
        return None
    found: dict[str, Any] = {}
    if model.blocks_per_year == 1:
        if frame is not None:
            found = {name: frame[name] for name in frame.columns if name.lower() in _YEARS}
        if isinstance(labels, pd.MultiIndex):
            found |= {n: labels.get_level_values(n) for n in labels.names if n in _YEARS}
    if labels is not None and not labels.is_unique:
        found["index"] = labels
    for source, column in found.items():
        codes = pd.factorize(column, use_na_sentinel=False)[0]
        if _LEAST_YEARS <= codes.max() + 1 < 0.8 * len(codes):
            return source, codes
    return None


class ShortWaits(NamedTuple):
    """How many waits between events last at most ``short`` steps, beside the share expected."""

    n_short: int
    short: int
    expected: float
    pvalue: float
    extremal_index: float

    @classmethod
    def of(cls, waits: FloatArray, frequency: FloatArray, n_steps: float) -> "ShortWaits":
        """Count them, given the relative frequency of events at each and the record's length."""
        # Exceedances that all fall in one storm say nothing of the mean wait; the record bounds it.
        mean_wait = max(waits.mean(), n_steps / (len(waits) + 1) / 4)
        short = max(round(_SHORT_SHARE * mean_wait / max(frequency.mean(), 1)), 1)
        chances = np.minimum(frequency / mean_wait, 1)
        expected = float(np.mean(1 - (1 - chances) ** short))
        count = int(np.sum(waits <= short + 0.5))
        pvalue = special.bdtrc(count - 1, len(waits), expected) if count else 1.0
        index = (1 - count / len(waits)) / (1 - expected) if expected < 1 else 1.0
        return cls(count, short, expected, pvalue, index)

    def matter(self, is_declustered: bool) -> bool:
        """Tell whether there are clearly more than by chance, and enough to narrow an interval."""
        least = _PEAKS_CLUSTERED_BELOW if is_declustered else _CLUSTERED_BELOW
        return self.pvalue < 0.002 and self.extremal_index < least


def clusters(evidence: Evidence) -> Finding | None:
    """Count the exceedances, or clusters, that follow another sooner than chance allows."""
    found = evidence.exceedances
    if evidence.is_grouped:
        counted = " Periods count readings and not events." * evidence.model.counts_readings
        return Finding(f"The intervals allow for dependence within the groups.{counted}")
    if not (evidence.is_in_time_order and found.n_observations):
        return None
    if found.n_observations <= 2 * evidence.model.n_modelled:
        return None  # most values are exceedances, so their times say nothing
    waits, frequency = _waits_between_events(evidence)
    if len(waits) < LEAST_WAITS:
        return None
    n_steps = found.n_observations if found.from_peaks else len(evidence.model.data.y)
    counted_waits = ShortWaits.of(waits, frequency, n_steps)
    count, short, expected, pvalue, index = counted_waits
    is_declustered = found.run_length is not None or "run_length" in evidence.model.data.attrs
    text = (
        f"{count} of the {len(waits) + 1} {'clusters' if is_declustered else 'exceedances'} come "
        f"within {short} step{'s' * (short > 1)} of the {'end of the ' * is_declustered}one "
        f"before, where independence would give {expected * len(waits):.0f}"
    )
    if not (pvalue < 0.01 and index < 0.95):
        return Finding(f"{text}.")
    if found.from_peaks or not evidence.sets("run_length"):
        remedy = (
            "Fit separate events: records.peaks_over_threshold(series, 'auto', run_length='auto')."
        )
        if evidence.sets("dependence"):
            remedy = "Keep one row for each storm, or for each span longer than a storm."
    elif evidence.model.data.weights is not None:
        remedy = "Label the exceedances of each storm alike in groups=."
    elif is_auto(evidence.settings.run_length):
        remedy = f"Set a run_length above the chosen {found.run_length}, or fit block maxima."
    else:
        is_low = evidence.n * index > 2 * wanted_count(found.n_observations, found.obs_per_year)
        remedy = f"Set run_length='auto'{' and threshold=' + repr('auto') if is_low else ''}."
        if evidence.sets("resolution") and not is_declustered:
            remedy += " To count readings, label those of each storm alike in groups=."
    return Finding(
        f"{text}. They come in clusters, so the intervals are too narrow, and periods count "
        f"{'parts of events' if is_declustered else 'readings'} and not events.",
        remedy,
        counted_waits.matter(is_declustered),
    )


def _waits_between_events(evidence: Evidence) -> tuple[FloatArray, FloatArray]:
    model, found, timeline = evidence.model, evidence.exceedances, evidence.timeline
    rows = np.flatnonzero(evidence.by_time(found.beyond(model.data, found.threshold)) > 0)
    phase = timeline.phase(found.obs_per_year)
    if found.from_peaks:
        waits = _waits_between_peaks(evidence, timeline, rows)
        reach = max(waits.min(initial=np.inf) - 1, 0)
        ends = rows[:-1][waits > reach]
        return waits[waits > reach] - reach, _frequency(ends, phase, None, is_whole_record=False)
    chance = None
    if model.has_covariates and evidence.converged:
        chance = evidence.by_time(model.exceedance_chances(evidence.theta))
    return waits_between_clusters(rows, timeline, found.run_length, phase, chance)


def waits_between_clusters(
    rows: NDArray[np.intp],
    timeline: Timeline,
    run_length: Length | None,
    phase: FloatArray | None,
    chance: FloatArray | None,
) -> tuple[FloatArray, FloatArray]:
    """Return the steps from the end of each event to the next, and the relative frequency there.

    The exceedances are at ``rows`` of the timeline. The frequency follows the ``phase`` of the year
    and the fitted ``chance`` at each row, which crowd even independent events.
    """
    waits, reach = waiting_times(rows, timeline), -1.0
    if run_length is not None:
        times, length = timeline.measure(run_length, "run_length")
        reach = float(waits[np.diff(times[rows]) <= length].max(initial=0))
        reach = max(reach, run_length) if isinstance(run_length, int) else reach
    opens = waits > reach
    return waits[opens] - max(reach, 0), _frequency(rows[:-1][opens], phase, chance)


def _frequency(
    ends: NDArray[np.intp],
    phase: FloatArray | None,
    chance: FloatArray | None,
    is_whole_record: bool = True,
) -> FloatArray:
    frequency = np.ones(len(ends))
    if phase is not None and len(ends) > 1:
        month = (12 * phase).astype(int)
        share = np.bincount(month) / len(month) if is_whole_record else np.full(12, 1 / 12)
        others = np.bincount(month[ends])[month[ends]] - 1
        frequency = np.maximum(others / ((len(ends) - 1) * share[month[ends]]), 0.0)
        frequency *= max(1 / frequency.mean(), 1) if frequency.any() else 0
    if chance is not None:
        fitted = chance[ends] / chance.mean()
        frequency = fitted if fitted.sum() > frequency.sum() else frequency
    return frequency if frequency.any() else frequency + 1


def _waits_between_peaks(
    evidence: Evidence, timeline: Timeline, rows: NDArray[np.intp]
) -> FloatArray:
    """Return the waits in steps of the record from which the peaks were extracted."""
    data = evidence.model.data
    if timeline.time_scale == "position":
        labels: pd.Index = data.labels
        is_counted = labels.dtype.kind in "iu" and labels.is_monotonic_increasing
        return np.diff(labels.to_numpy(dtype=float)[rows]) if is_counted else np.empty(0)
    years = np.diff(timeline.ticks[rows]) / timeline.ticks_per_year
    if data.attrs["obs_per_year"]:
        return years * data.attrs["obs_per_year"]
    return waiting_times(rows, timeline) if timeline.step else np.empty(0)
