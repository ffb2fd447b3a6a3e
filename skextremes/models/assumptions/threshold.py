"""Whether a threshold is high enough, and lies between two values that can be recorded."""

import math
from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray, is_auto
from skextremes.models.assumptions.distribution import allowed_rounding
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.assumptions.reference import Reference, plain_sample
from skextremes.records.automatic import wanted_count
from skextremes.records.clusters import declustered
from skextremes.records.rounding import halfway, tally
from skextremes.records.timing import Length, Timeline

# The other thresholds that are tried leave this many times more, and fewer, exceedances.
_FACTOR = 5
_MOST_FITTED = 20_000
_NOTABLE_Z, _SERIOUS_Z = 2.4, 2.8


class Rounding(NamedTuple):
    """How far rounding biases some excesses, in standard errors of the shape.

    Attributes
    ----------
    least, scale
        The smallest excess, and a scale that a bad threshold has not distorted.
    coarse
        The bias from the ties alone.
    misplaced
        The bias from a threshold that is not halfway between two steps; 0 if it is negligible.
    is_high, is_serious
        Whether the threshold is about as high as the automatic one, and whether the bias matters.
    """

    step: float
    least: float
    scale: float
    coarse: float
    misplaced: float
    is_high: bool
    is_serious: bool

    @classmethod
    def of(cls, excesses: FloatArray, wanted: float, is_by_ranks: bool) -> "Rounding | None":
        """Measure it, given the count that "auto" would leave; None if few excesses are tied."""
        distinct, counts = tally(excesses)
        if len(distinct) < 2 or counts[:5].sum() < len(counts[:5]) + 3:
            return None
        gaps, root = np.diff(distinct[:7]), math.sqrt(len(excesses))
        step = float(gaps[gaps < 1.75 * np.median(gaps)].mean())  # if rounded twice, steps vary
        # For exponential excesses this is the scale.
        scale = float(np.minimum(excesses, np.quantile(excesses, 0.75)).mean()) / 0.75
        offset = distinct[0] - step / 2
        scale = max(scale - offset, step / 4)
        misplaced, is_high = root * abs(offset) / scale, len(excesses) < 1.5 * wanted
        # Even at the midpoint, ties lower the shape: that from order statistics four times as much.
        coarse = root * (step / scale) ** 2 / (2 if is_by_ranks else 8)
        if abs(offset) > step / 8 and misplaced + coarse > 0.35:
            is_serious = misplaced + coarse > 0.5
        else:
            misplaced, is_serious = 0.0, coarse > (0.7 if is_by_ranks else 1.2 if is_high else 0.8)
        return cls(step, distinct[0], scale, coarse, misplaced, is_high, is_serious)


def rounding(evidence: Evidence) -> Finding | None:
    """Look for rounding that biases the excesses."""
    found = evidence.exceedances
    if found.grid.step:
        return allowed_rounding(evidence)
    if not evidence.sets("threshold") or _lies_on_heap(evidence):
        return None
    is_by_ranks = evidence.sets("plotting_position")
    wanted = wanted_count(found.n_observations or evidence.n, found.obs_per_year)
    if (bias := Rounding.of(np.abs(found.excesses), wanted, is_by_ranks)) is None:
        return Finding("The excesses are not coarsely rounded.")
    step, offset = bias.step, bias.least - bias.step / 2
    text = f"The values are rounded to about {step:.3g}"
    if not (bias.misplaced or bias.coarse > 0.6):
        return Finding(f"{text}, too finely to bias the fit at this threshold.")
    fitter = "this fit" if evidence.sets("resolution") else "GPDEstimator"
    allow = f"With resolution={step:.3g}, {fitter} allows for the rounding at any threshold."
    if bias.misplaced:
        text += (
            f", and the smallest excess is {bias.least:.3g} where half a step would be unbiased. "
            f"Every excess is {abs(offset):.2g} too {'large' if offset > 0 else 'small'}, which "
            "biases the shape and the return levels."
        )
        remedy = "Set threshold='auto'"
        if not np.ndim(found.threshold) and bias.coarse < 0.5:
            edge = found.threshold + found.sign * offset
            remedy += f", or threshold={halfway(edge - step / 2, edge + step / 2):.10g}"
        return Finding(text, f"{remedy}. {allow}", bias.is_serious)
    text += (
        f", against a scale of about {bias.scale:.3g}. With {evidence.n} exceedances, that biases "
        "the shape and the return levels."
    )
    remedy = allow if bias.is_high else f"Set threshold='auto'. {allow}"
    if is_by_ranks:
        remedy = "Use GPDEstimator(threshold='auto'), which rounding biases less."
    return Finding(text, remedy, bias.is_serious)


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
    if not evidence.has_reference:
        return None
    lower: FloatArray = np.empty(0)
    if not model.has_covariates and model.data.weights is None:
        beyond = evidence.by_time(found.beyond(model.data, found.threshold))
        scale = float(np.mean(evidence.scale)) * math.exp(evidence.reference.theta[0, 0])
        lower = lower_excesses(beyond, evidence.timeline, found.run_length, scale, evidence.n)
    shape = evidence.reference.shape
    drift = Drift.of(evidence.ordered, shape, lower, wanted, evidence.redundancy)
    if not drift.z > _NOTABLE_Z:
        return Finding(f"{text}, and the shape does not drift with it.")
    return Finding(
        f"{text}, and the shape drifts with it: {shape:.2f} here, {drift.shape:.2f} at a "
        f"{drift.side} threshold, {drift.z:.1f} standard errors apart. The GPD is then only an "
        "approximation, and with so many exceedances the intervals are too narrow to cover its "
        "error.",
        remedy,
        drift.is_serious,
    )


class Drift(NamedTuple):
    """The shape at a "higher" or "lower" threshold, and how many standard errors away it lies."""

    z: float = 0.0
    shape: float = math.nan
    side: str = ""
    is_serious: bool = False

    @classmethod
    def of(
        cls,
        excesses: FloatArray,
        shape: float,
        lower: FloatArray,
        wanted: float,
        redundancy: float = 1.0,
    ) -> "Drift":
        """Return the larger drift from the ``shape`` of some excesses, given those of ``lower``."""
        n, largest = len(excesses), cls()
        trials = {"higher": _excesses_beyond(excesses, max(n / _FACTOR, wanted)), "lower": lower}
        for side, others in trials.items():
            z, other = _drift(n, shape, others)
            if (z := z / math.sqrt(redundancy)) > largest.z:
                # At up to about twelve a year, the bias that a drift below foretells is small.
                is_serious = z > _SERIOUS_Z and (side == "higher" or n > 4 * wanted)
                largest = cls(z, other, side, is_serious)
        return largest


def _drift(n: int, shape: float, excesses: FloatArray) -> tuple[float, float]:
    """Return how many standard errors the shape at another threshold is away, and that shape."""
    if len(excesses) < 20 or 0.75 < len(excesses) / n < 1.3:
        return 0.0, math.nan
    # Nested samples share their errors. A thinned one adds an error of its own.
    variance = abs(1 / n - 1 / len(excesses))
    if len(excesses) > _MOST_FITTED:
        excesses = np.random.default_rng(0).choice(excesses, _MOST_FITTED, replace=False)
        variance += 1 / _MOST_FITTED
    other = Reference.fit(plain_sample(excesses / excesses.mean(), is_excesses=True))
    if not other.converged[0]:
        return 0.0, math.nan
    # The shape is low by about this much over the count, and a short tail varies more than theory.
    bias = (1 + shape) * 3 * (1 / len(excesses) - 1 / n)
    spread = max(1 + shape, 0.7) * (1 + 1 / math.sqrt(min(len(excesses), n)))
    return abs(other.shape + bias - shape) / (spread * math.sqrt(variance)), other.shape


def _level_leaving(values: FloatArray, count: float) -> float:
    """Return a level between two recorded values, which at most ``count`` exceed."""
    place = max(len(values) - int(count) - 1, 0)
    distinct = tally(np.partition(values, place)[place:])[0]
    return float(distinct[:2].mean())


def _excesses_beyond(values: FloatArray, count: float) -> FloatArray:
    level = _level_leaving(values, count)
    return values[values > level] - level


def lower_excesses(
    beyond: FloatArray, timeline: Timeline, run_length: Length | None, scale: float, n_fitted: int
) -> FloatArray:
    """Return the excesses of a lower threshold, or none if the data change kind at this one.

    ``beyond`` is how far each value, in time order, lies past this one.
    """
    count = int(np.sum(beyond > 0))
    near = _level_leaving(beyond, 1.3 * count)
    is_comparable = (more := np.count_nonzero(beyond > near)) > count and run_length is None
    if is_comparable and not 0.6 < math.log(more / count) * scale / -near < 1.6:
        return np.empty(0)  # the density jumps, so the values below say nothing of those above
    level = _level_leaving(beyond, min(_FACTOR * count, len(beyond) / 2))
    if level >= 0:
        return np.empty(0)
    rows = np.flatnonzero(beyond > level)
    if run_length is not None:
        rows = declustered(rows, beyond, timeline, run_length)
    return beyond[rows] - level if len(rows) > n_fitted else np.empty(0)
