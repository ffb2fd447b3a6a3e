"""Whether a threshold is high enough, and lies between two values that can be recorded."""

import math

import numpy as np

from skextremes.arguments import FloatArray, is_auto
from skextremes.models.assumptions.distribution import allowed_rounding
from skextremes.models.assumptions.evidence import Evidence, Finding, Reference, plain_sample
from skextremes.models.exceedances import Exceedances
from skextremes.records.automatic import wanted_count
from skextremes.records.clusters import cluster_starts, first_largest
from skextremes.records.rounding import halfway, tally

# The other thresholds that are tried leave this many times more, and fewer, exceedances.
_FACTOR = 5
_MOST_FITTED = 20_000
_NOTABLE_Z, _SERIOUS_Z = 2.4, 2.8


def rounding(evidence: Evidence) -> Finding | None:
    """Measure how far rounding biases the excesses, in standard errors of the shape."""
    found = evidence.exceedances
    if found.grid.step:
        return allowed_rounding(evidence)
    if not evidence.sets("threshold") or _lies_on_heap(evidence):
        return None
    excesses = np.abs(found.excesses)
    distinct, counts = tally(excesses)
    if len(distinct) < 2 or counts[:5].sum() < len(counts[:5]) + 3:
        return Finding("The excesses are not coarsely rounded.")
    gaps = np.diff(distinct[:7])
    step = float(gaps[gaps < 1.75 * np.median(gaps)].mean())  # values rounded twice vary in step
    # For exponential excesses this is the scale, whatever a bad threshold has done to the fit.
    scale = float(np.minimum(excesses, np.quantile(excesses, 0.75)).mean()) / 0.75
    offset = distinct[0] - step / 2
    scale = max(scale - offset, step / 4)
    misplaced = math.sqrt(evidence.n) * abs(offset) / scale
    # Even at the midpoint, ties lower the shape: that from order statistics four times as much.
    is_by_ranks = evidence.sets("plotting_position")
    coarse = math.sqrt(evidence.n) * (step / scale) ** 2 / (2 if is_by_ranks else 8)
    text = f"The values are rounded to about {step:.3g}"
    is_misplaced = abs(offset) > step / 8 and misplaced + coarse > 0.35
    if not (is_misplaced or coarse > 0.6):
        return Finding(f"{text}, too finely to bias the fit at this threshold.")
    fitter = "this fit" if evidence.sets("resolution") else "GPDEstimator"
    allow = f"With resolution={step:.3g}, {fitter} allows for the rounding at any threshold."
    if is_misplaced:
        text += (
            f", and the smallest excess is {distinct[0]:.3g} where half a step would be unbiased. "
            f"Every excess is {abs(offset):.2g} too {'large' if offset > 0 else 'small'}, which "
            "biases the shape and the return levels."
        )
        remedy = "Set threshold='auto'"
        if not np.ndim(found.threshold) and coarse < 0.5:
            edge = found.threshold + found.sign * (distinct[0] - step / 2)
            remedy += f", or threshold={halfway(edge - step / 2, edge + step / 2):.10g}"
        return Finding(text, f"{remedy}. {allow}", misplaced + coarse > 0.5)
    text += (
        f", against a scale of about {scale:.3g}. With {evidence.n} exceedances, that biases the "
        "shape and the return levels."
    )
    if is_by_ranks:
        remedy = "Use GPDEstimator(threshold='auto'), which rounding biases less."
        return Finding(text, remedy, coarse > 0.7)
    is_high = evidence.n < 1.5 * wanted_count(
        found.n_observations or evidence.n, found.obs_per_year
    )
    return Finding(
        text,
        allow if is_high else f"Set threshold='auto'. {allow}",
        coarse > (1.2 if is_high else 0.8),
    )


def _lies_on_heap(evidence: Evidence) -> bool:
    """Tell whether most values equal the threshold, as dry days equal a threshold of 0."""
    found, y = evidence.exceedances, evidence.model.data.y
    return not np.ndim(found.threshold) and int(np.sum(y == found.threshold)) > len(y) / 2


def height(evidence: Evidence) -> Finding | None:
    """Judge a threshold that leaves many exceedances by whether the shape drifts with it.

    The bias of too low a threshold is seldom visible in the exceedances alone. It shows below the
    threshold, where there are more data: a shape that has drifted up to there drifts on beyond.
    """
    model, found = evidence.model, evidence.exceedances
    if not (evidence.sets("threshold") and found.n_observations and evidence.is_random_sample):
        return None
    # With weights, the rows stand for more observations than they are.
    wanted = wanted_count(found.n_observations, found.obs_per_year) * (
        evidence.n / model.n_modelled
    )
    counted = "peaks" if found.run_length or found.from_peaks else "exceedances"
    text = f"The threshold leaves {round(model.n_modelled)} {counted}"
    if found.obs_per_year:
        text += f", {model.n_modelled * found.obs_per_year / found.n_observations:.3g} a year"
    if evidence.n / evidence.redundancy <= 2 * wanted or is_auto(evidence.settings.threshold):
        return Finding(f"{text}.")
    remedy = "Set threshold='auto', and confirm it with thresholds.parameter_stability."
    if found.regressor is not None:
        remedy = "Fit the threshold at a more extreme quantile."
    if evidence.settings.threshold is None and _lies_on_heap(evidence):
        share = np.mean(model.data.y == found.threshold)
        return Finding(
            f"{share:.0%} of y equals {found.threshold:g}, so the default threshold is that value, "
            f"and all {evidence.n} values beyond it are taken for extremes.",
            remedy,
            is_serious=True,
        )
    if not evidence.reference.converged:
        return None
    shape, z, other, side = evidence.reference.shape, 0.0, math.nan, ""
    trials = {"higher": _excesses_beyond(evidence.ordered, max(evidence.n / _FACTOR, wanted))}
    if not model.has_covariates and model.data.weights is None:
        trials["lower"] = _lower_excesses(evidence, found)
    for name, excesses in trials.items():
        if (drift := _drift(evidence, excesses)) is not None and drift[0] > z:
            (z, other), side = drift, name
    z /= math.sqrt(evidence.redundancy)
    if not z > _NOTABLE_Z:
        return Finding(f"{text}, and the shape does not drift with it.")
    return Finding(
        f"{text}, and the shape drifts with it: {shape:.2f} here, {other:.2f} at a {side} "
        f"threshold, {z:.1f} standard errors apart. The GPD is then only an approximation, and "
        "with so many exceedances the intervals are too narrow to cover its error.",
        remedy,
        # At up to about twelve a year, the bias that a drift below foretells is still small.
        z > _SERIOUS_Z and (side == "higher" or evidence.n > 4 * wanted),
    )


def _drift(evidence: Evidence, excesses: FloatArray) -> tuple[float, float] | None:
    """Return how many standard errors the shape at another threshold is away, and that shape."""
    if len(excesses) < 20 or 0.75 < len(excesses) / evidence.n < 1.3:
        return None
    # Nested samples share their errors. A thinned one adds an error of its own.
    variance = abs(1 / evidence.n - 1 / len(excesses))
    if len(excesses) > _MOST_FITTED:
        excesses = np.random.default_rng(0).choice(excesses, _MOST_FITTED, replace=False)
        variance += 1 / _MOST_FITTED
    other = Reference.fit(plain_sample(excesses / excesses.mean(), is_excesses=True))
    if not other.converged:
        return None
    shape, fewer = evidence.reference.shape, min(len(excesses), evidence.n)
    # The shape is low by about this much over the count, and a short tail varies more than theory.
    bias = (1 + shape) * 3 * (1 / len(excesses) - 1 / evidence.n)
    spread = max(1 + shape, 0.7) * (1 + 1 / math.sqrt(fewer))
    return abs(other.shape + bias - shape) / (spread * math.sqrt(variance)), other.shape


def _level_leaving(values: FloatArray, count: float) -> float:
    """Return a level between two recorded values, which at most ``count`` exceed."""
    place = max(len(values) - int(count) - 1, 0)
    distinct = tally(np.partition(values, place)[place:])[0]
    return float(distinct[:2].mean())


def _excesses_beyond(values: FloatArray, count: float) -> FloatArray:
    level = _level_leaving(values, count)
    return values[values > level] - level


def _lower_excesses(evidence: Evidence, found: Exceedances) -> FloatArray:
    """Return the excesses of a lower threshold, or none if the data change kind at this one."""
    beyond = evidence.by_time(found.beyond(evidence.model.data, found.threshold))
    count = int(np.sum(beyond > 0))
    near = _level_leaving(beyond, 1.3 * count)
    if (more := np.count_nonzero(beyond > near)) > count and found.run_length is None:
        scale = float(np.mean(evidence.scale)) * math.exp(evidence.reference.theta[0, 0])
        if not 0.6 < math.log(more / count) * scale / -near < 1.6:
            return np.empty(0)  # the density jumps, so the values below say nothing of those above
    level = _level_leaving(beyond, min(_FACTOR * count, len(beyond) / 2))
    if level >= 0:
        return np.empty(0)
    rows = np.flatnonzero(beyond > level)
    if found.run_length is not None:
        rows = rows[
            first_largest(beyond[rows], cluster_starts(rows, evidence.timeline, found.run_length))
        ]
    return beyond[rows] - level if len(rows) > evidence.n else np.empty(0)
