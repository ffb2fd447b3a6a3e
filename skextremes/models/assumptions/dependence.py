"""Whether blocks, or exceedances, are independent."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from skextremes.arguments import FloatArray, is_auto
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.base import Model
from skextremes.records.automatic import wanted_count
from skextremes.records.clusters import waiting_times
from skextremes.records.timing import Timeline

# A wait is short if independent exceedances would have one like it about this often.
_SHORT_SHARE = 0.05
# Below this extremal index, a 95% interval covers less than about 92%.
_CLUSTERED_BELOW = 0.87
# The peaks of neighbouring clusters depend on each other far less than neighbouring readings do.
_PEAKS_CLUSTERED_BELOW = 0.75
_LEAST_CORRELATION = 0.15
_YEARS, _LEAST_YEARS = ("year", "water_year"), 10
_RANKS_DEVIANCE = special.chdtri(3, 0.001)


def between_blocks(evidence: Evidence) -> Finding | None:
    """Look for correlation between successive blocks, and for one event in several ranks."""
    model = evidence.model
    if (
        model.r > 1
        and evidence.converged
        and evidence.is_random_sample
        and evidence.reference.converged
    ):
        deviance = evidence.reference.deviance(evidence.own_theta)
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
    scores = evidence.scores - evidence.scores.sum() / n
    correlation = float(scores[1:].dot(scores[:-1]) / scores.dot(scores))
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
        z > 3 and correlation > _LEAST_CORRELATION,
    )


def _within_years(evidence: Evidence) -> Finding | None:
    """Report rows that share a year and move together, as those of pooled sites do."""
    if evidence.is_grouped or (shared := _shared_years(evidence.model)) is None:
        return None
    source, codes = shared
    scores, sizes = evidence.row_scores - evidence.row_scores.mean(), np.bincount(codes)
    sums, n_pairs = np.bincount(codes, scores), int(sizes @ (sizes - 1)) // 2
    inflation = float(sums @ sums / (scores @ scores))
    # Under independence it is about a chi-squared variable over these degrees of freedom.
    df = evidence.n**2 / (2 * n_pairs)
    pvalue = special.chdtrc(df, df * inflation)
    if not pvalue < 0.01:
        return None
    return Finding(
        f"Rows with the same {source} have a correlation of "
        f"{(inflation - 1) * df / evidence.n:.2f}, as the sites of one region do. They hold less "
        "information than their number suggests, so the intervals are too narrow.",
        f"Fit by maximum likelihood, and pass the {source} as groups=.",
        pvalue < 0.002 and inflation > 1 / _CLUSTERED_BELOW,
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
    if len(waits) < 5:
        return None
    # Exceedances that all fall in one storm say nothing of the mean wait, so the record bounds it.
    n_steps = found.n_observations if found.from_peaks else len(evidence.model.data.y)
    mean_wait = max(waits.mean(), n_steps / (len(waits) + 1) / 4)
    short = max(round(_SHORT_SHARE * mean_wait / max(frequency.mean(), 1)), 1)
    chances = np.minimum(frequency / mean_wait, 1)
    expected = float(np.mean(1 - (1 - chances) ** short))
    count = int(np.sum(waits <= short + 0.5))
    pvalue = special.bdtrc(count - 1, len(waits), expected) if count else 1.0
    index = (1 - count / len(waits)) / (1 - expected) if expected < 1 else 1.0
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
        pvalue < 0.002 and index < (_PEAKS_CLUSTERED_BELOW if is_declustered else _CLUSTERED_BELOW),
    )


def _waits_between_events(evidence: Evidence) -> tuple[FloatArray, FloatArray]:
    """Return the steps from the end of each event to the next, and the relative frequency there.

    That frequency follows the season and the covariates, which crowd even independent events.
    """
    model, found = evidence.model, evidence.exceedances
    data = model.data
    beyond, timeline = evidence.by_time(found.beyond(data, found.threshold)), evidence.timeline
    rows = np.flatnonzero(beyond > 0)
    if found.from_peaks:
        waits = _waits_between_peaks(evidence, timeline, rows)
        reach = max(waits.min(initial=np.inf) - 1, 0)
    else:
        waits, reach = waiting_times(rows, timeline), -1.0
        if found.run_length is not None:
            times, length = timeline.measure(found.run_length, "run_length")
            reach = float(waits[np.diff(times[rows]) <= length].max(initial=0))
            reach = max(reach, found.run_length) if isinstance(found.run_length, int) else reach
    opens = waits > reach
    ends, frequency = rows[:-1][opens], np.ones(opens.sum())
    if (phase := timeline.phase(found.obs_per_year)) is not None and len(ends) > 1:
        month = (12 * phase).astype(int)
        share = np.full(12, 1 / 12) if found.from_peaks else np.bincount(month) / len(month)
        others = np.bincount(month[ends])[month[ends]] - 1
        frequency = np.maximum(others / ((len(ends) - 1) * share[month[ends]]), 0.0)
        frequency *= max(1 / frequency.mean(), 1) if frequency.any() else 0
    if model.has_covariates and not found.from_peaks and evidence.converged:
        chance = evidence.by_time(model.exceedance_chances(evidence.theta))
        fitted = chance[ends] / chance.mean()
        frequency = fitted if fitted.sum() > frequency.sum() else frequency
    return waits[opens] - max(reach, 0), frequency if frequency.any() else frequency + 1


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
