"""The two ends of the sample: values heaped at a bound, and values far from the rest."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.fitting.schemes import Maxima, reduced_values, values_at
from skextremes.models.assumptions.evidence import Evidence, Finding, Reference, plain_sample
from skextremes.records.missing_codes import likely_missing_codes

# Groups of up to this many strays are sought in the modelled tail, and at the other end.
_MOST_IN_TAIL, _MOST_OPPOSITE = 3, 8
# On the scale of −log p: worth a second fit, worth a note, and worth a warning.
_SUSPECT, _NOTABLE, _SERIOUS = 3.7, 4.2, 5.0
_SERIOUS_FOR_ZEROS = 2.0
_HEAP_PVALUE = 0.001
_LEAST_DISTINCT = 6
_NO_HEAP = Finding("No values are heaped at either end.")
_NO_STRAY = Finding("No value lies far from the others.")


def bounds(evidence: Evidence) -> Finding | None:
    """Look for many values at the smallest or the largest, and for a bound at zero."""
    model, signed = evidence.model, evidence.signed
    if model.censoring is not None or model.data.bounds is not None:
        return None
    if signed[-1] == 0:
        return _zero_in_tail(evidence)
    if (
        signed[-1] == signed[-3]
        and _is_heap(evidence.distinct[1][::-1])
        and not _is_coarse(evidence, -2)
    ):
        return _capped(evidence)
    if not evidence.is_excesses and (signed[0] == signed[2] or signed[0] == 0):
        values, counts = evidence.distinct
        is_large = counts[0] > 0.15 * np.sqrt(evidence.n) and not _is_coarse(evidence, 0)
        if (is_large and _is_heap(counts)) or (values[0] == 0 and _zeros_stand_apart(evidence)):
            return _heap_opposite(evidence)
    if model.sign < 0 and signed[-1] < 0 and not model.has_covariates and evidence.converged:
        return _positive_values(evidence)
    return _NO_HEAP


def _is_coarse(evidence: Evidence, place: int) -> bool:
    """Tell whether two distinct maxima are neighbours on a grid so coarse that each is a heap."""
    step, values = evidence.model.grid.step or evidence.step, evidence.distinct[0]
    if evidence.is_excesses or step < 0.75 * np.mean(evidence.scale):
        return False
    return bool(values[place + 1] - values[place] < 1.5 * step)


def _is_heap(counts: FloatArray) -> bool:
    """Tell whether the first of the distinct values repeats far more often than the next ones."""
    if len(counts) < 3:
        return False  # the model has warned of so few distinct values
    near = counts[1:9]
    repeats = (np.sum(near - 1) + (counts[1:] > 1).any()) / len(near) + 0.01
    return bool(counts[0] > 1 and special.pdtrc(counts[0] - 2, repeats) < _HEAP_PVALUE)


def _zeros_stand_apart(evidence: Evidence) -> bool:
    """Tell whether exact zeros drag the fit. Zero is suspect, so less evidence will do."""
    count = int(evidence.distinct[1][0])
    if count > evidence.n / 2 or not evidence.model.is_plain_sample:
        return False
    group = _weigh(evidence, count, in_tail=False)
    return group.surprise > _SERIOUS_FOR_ZEROS and group.deviance > 0.5


def _zero_in_tail(evidence: Evidence) -> Finding:
    model, count = evidence.model, int(np.sum(evidence.y == 0))
    side, code = ("below", "-1") if model.sign < 0 else ("above", "1")
    censor = f"GEVEstimator(tail={model.tail!r}).fit(y, censoring={code} * (y == 0))"
    return Finding(
        f"{count} of the {evidence.n} values are exactly 0, and none is {side} it. The model knows "
        f"no bound there, so it can give a level {side} 0.",
        f"If 0 is a bound, as for a flow, it is the level for every period longer than the mean "
        f"time between zeros. For shorter ones fit block extremes with {censor}, and read a level "
        f"{side} 0 as 0.",
        # Among whole numbers, such as temperatures, the most extreme may be 0 by chance.
        is_serious=bool((evidence.y % 1).any())
        or _is_heap(evidence.distinct[1][::-1])
        or count > 3,
    )


def _exactly(value: float) -> str:
    """Write a number so that comparing with it finds the value."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _capped(evidence: Evidence) -> Finding:
    sign, (values, counts) = evidence.model.sign, evidence.distinct
    cap = _exactly(sign * values[-1])
    return Finding(
        f"The {counts[-1]} most extreme values all equal {cap}, as at the limit of a gauge, so "
        "the fitted tail is too short.",
        f"If the true values may lie beyond it, fit block extremes with GEVEstimator and "
        f"censoring={sign} * (y == {cap}).",
        is_serious=not evidence.is_tail_index,  # a tail index gives this warning itself
    )


def _heap_opposite(evidence: Evidence) -> Finding:
    sign, (values, counts) = evidence.model.sign, evidence.distinct
    bound = _exactly(sign * values[0])
    heap = f"{counts[0]} of the {evidence.n} values equal {bound}, apart"
    if counts[0] == 1:
        heap = f"The value {evidence.describe(0)} lies far"
    others = np.sort(sign * values[[1, -1]])
    remedy = f"Fit the other values, y[y != {bound}]. Periods then count only the blocks like them."
    if values[0]:
        remedy = (
            "If the true values lie beyond it, as at a limit of detection or the end of a test, "
            f"fit with GEVEstimator and censoring={-sign} * (y == {bound}). If it fills gaps, "
            f"fit y[y != {bound}]."
        )
    return Finding(
        f"{heap} from the other extremes, {others[0]:.6g} to {others[1]:.6g}. Such values, like "
        "dry years, say nothing of the modelled tail, but distort its fitted shape.",
        remedy,
        is_serious=not _is_known_code(evidence, sign * values[0]),
    )


def _positive_values(evidence: Evidence) -> Finding:
    model = evidence.model
    law = model.fitted_distribution(evidence.theta)
    chance = float(np.mean(law.cdf(0.0))) * (
        evidence.n / len(model.data.y) if evidence.is_excesses else 1
    )
    per_year = model.exceedances.obs_per_year if model.exceedances else model.blocks_per_year
    if not per_year or chance * per_year < 0.01:
        return _NO_HEAP
    return Finding(
        f"Every value is above 0, but the fit falls below 0 once in {1 / (chance * per_year):.3g} "
        f"{model.period_unit}s.",
        "If y cannot be negative, read such a level as 0, or fit log(y).",
    )


class _Group(NamedTuple):
    """The evidence against some values at one end, as −log p, and how far they move the fit."""

    surprise: float
    deviance: float


def strays(evidence: Evidence) -> Finding | None:
    """Look for one value, or a few, too far from the rest to belong with them."""
    if not evidence.model.is_plain_sample:
        return None
    # The values of one group may well stand apart together.
    w, most = evidence.reduced, 1 if evidence.is_grouped else evidence.n // 6
    # Under the model, the gap behind the j outermost values, times j, is standard exponential.
    # Taking off 2 log j allows for having tried several sizes of group.
    ends = [(True, w[: -min(_MOST_IN_TAIL, most) - 2 : -1])]
    if not evidence.is_excesses:
        ends.append((False, np.exp(-w[: min(_MOST_OPPOSITE, most) + 1])))
    for in_tail, outward in ends:
        gaps = [
            j * (a - b) - 2 * math.log(j) for j, (a, b) in enumerate(pairwise(outward.tolist()), 1)
        ]
        count = gaps.index(widest := max(gaps)) + 1
        if widest > _SUSPECT and _is_far(evidence, count, in_tail):
            group = _weigh(evidence, count, in_tail)
            if (surprise := group.surprise - 2 * math.log(count)) > _NOTABLE:
                matters = surprise > _SERIOUS and group.deviance > min(0.5 + evidence.n / 300, 2)
                return _stray_finding(evidence, count, in_tail, matters)
    return _NO_STRAY


def _is_far(evidence: Evidence, count: int, in_tail: bool) -> bool:
    """Tell whether a gap would strike the eye. Beside a fitted endpoint, any gap is improbable."""
    z, n = evidence.ordered, evidence.n
    if len(evidence.distinct[0]) < _LEAST_DISTINCT:
        return False
    if in_tail:
        return bool(z[-count] - z[-count - 1] > 0.5 * (z[-count - 1] - z[0]))
    return bool(z[count] - z[count - 1] > 0.4 * (z[3 * n // 4] - z[n // 4]))


def _weigh(evidence: Evidence, count: int, in_tail: bool) -> _Group:
    """Refit without the sizes of the outermost values, and see how far they are from the rest.

    A stray value pulls the fit toward itself, which hides it. So the evidence is its distance at
    the whole sample's fit, plus what that fit costs the other values.
    """
    z, whole = evidence.ordered, evidence.reference
    inner, outer = (z[-count - 1], z[-count]) if in_tail else (z[count], z[count - 1])
    if evidence.is_excesses:
        # The kernel cannot censor an excess, so each takes the place that the fit expects of it.
        expected = evidence.reduced[-count - 1] + np.cumsum(1 / np.arange(count, 0, -1))
        sample = plain_sample(
            np.append(z[:-count], values_at(whole.sample, whole.theta, expected[None])), True
        )
    else:
        censoring = np.zeros(len(z))
        censoring[slice(-count, None) if in_tail else slice(count)] = 1 if in_tail else -1
        sample = Maxima(plain_sample(np.where(censoring, inner, z), False), censoring).sample
    rest = Reference.fit(sample, whole.theta if whole.converged else None)
    if not (rest.converged or whole.converged):
        return _Group(0.0, 0.0)  # the fault is not in these values
    deviance = rest.deviance(whole.theta) if rest.converged else 0.0
    # Rounding alone can open a gap of one step.
    step = min(evidence.step / float(np.min(evidence.scale)), abs(outer - inner))
    edges = plain_sample(
        np.array([inner, outer - np.sign(outer - inner) * step]), evidence.is_excesses
    )

    def gap(theta: FloatArray) -> float:
        w = reduced_values(edges, theta)[0]
        return float(count * np.diff(w if in_tail else np.exp(-w))[0])

    surprise = gap(whole.theta) + deviance / 2
    if not rest.converged:
        return _Group(surprise, np.inf)
    return _Group(float(np.fmin(surprise, gap(rest.theta))), deviance)


def _stray_finding(evidence: Evidence, count: int, in_tail: bool, matters: bool) -> Finding:
    order = np.argsort(evidence.z, kind="stable")
    others = evidence.y[order[:-count] if in_tail else order[count:]]
    place = -1 if in_tail else 0
    more = "lies" if count == 1 else f"lies, with {count - 1} more,"
    text = (
        f"The value {evidence.describe(place)} {more} far from the other extremes, "
        f"{others.min():.6g} to {others.max():.6g}"
    )
    text += ", even allowing for the covariates." if evidence.model.has_covariates else "."
    if evidence.is_robust:
        return Finding(text, "Check it at its source. The OBRE limits its influence: see weights_.")
    if in_tail:
        remedy = (
            "Check it at its source: if it is an error, correct it or leave it out, or fit by "
            "OBRE. If it is real, keep it: it says more about the tail than any other value."
        )
    else:
        remedy = (
            "It says nothing about the modelled tail, but distorts the fitted shape. Leave it out "
            "if it is an error or an incomplete block; otherwise censor it, or fit by OBRE."
        )
    is_code = _is_known_code(evidence, evidence.y[order[place]])
    return Finding(text, remedy, matters and not is_code)


def _is_known_code(evidence: Evidence, value: float) -> bool:
    """Tell whether the model has already warned that this value looks like a missing code."""
    return value in likely_missing_codes(evidence.model.data.y)
