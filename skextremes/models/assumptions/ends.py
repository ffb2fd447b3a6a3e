"""The two ends of the sample: values heaped at a bound, and values far from the rest."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.records.missing_codes import likely_missing_codes

# Groups of up to this many strays are sought in the modelled tail, and at the other end.
MOST_IN_TAIL, MOST_OPPOSITE = 3, 8
# On the scale of −log p: worth a second fit, worth a note, and worth a warning.
SUSPECT, _NOTABLE, _SERIOUS = 3.7, 4.2, 5.0
_SERIOUS_FOR_ZEROS = 2.0
LEAST_DISTINCT = 6
_NO_HEAP = Finding("No values are heaped at either end.")
_NO_STRAY = Finding("No value lies far from the others.")


def bounds(evidence: Evidence) -> Finding | None:
    """Look for many values at the smallest or the largest, and for a bound at zero."""
    model, signed, ties = evidence.model, evidence.signed, evidence.ties
    if model.censoring is not None or model.data.bounds is not None:
        return None
    if signed[-1] == 0:
        return _zero_in_tail(evidence)
    if ties.is_capped():
        return _capped(evidence)
    is_suspect = not evidence.is_excesses and (signed[0] == signed[2] or signed[0] == 0)
    if is_suspect and (ties.is_heaped_opposite() or _zeros_stand_apart(evidence)):
        return _heap_opposite(evidence)
    if model.sign < 0 and signed[-1] < 0 and not model.has_covariates and evidence.converged:
        return _positive_values(evidence)
    return _NO_HEAP


def _zeros_stand_apart(evidence: Evidence) -> bool:
    count = int(evidence.ties.distinct[1][0])
    if evidence.signed[0] != 0 or count > evidence.n / 2 or not evidence.model.is_plain_sample:
        return False
    return zeros_drag_the_fit(*_weigh(evidence, count, in_tail=False))


def zeros_drag_the_fit(surprise: Any, deviance: Any) -> Any:
    """Judge exact zeros at the low end. Zero is suspect, so less evidence will do."""
    return (surprise > _SERIOUS_FOR_ZEROS) & (deviance > 0.5)


def strays_matter(surprise: Any, deviance: Any, count: Any, n: int) -> Any:
    """Tell whether ``count`` values among n lie clearly apart, and move the fit."""
    return (surprise - 2 * np.log(count) > _SERIOUS) & (deviance > min(0.5 + n / 300, 2))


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
        is_serious=evidence.ties.is_bounded_by_zero(),
    )


def _exactly(value: float) -> str:
    """Write a number so that comparing with it finds the value."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _capped(evidence: Evidence) -> Finding:
    sign, (values, counts) = evidence.model.sign, evidence.ties.distinct
    cap = _exactly(sign * values[-1])
    return Finding(
        f"The {counts[-1]} most extreme values all equal {cap}, as at the limit of a gauge, so "
        "the fitted tail is too short.",
        f"If the true values may lie beyond it, fit block extremes with GEVEstimator and "
        f"censoring={sign} * (y == {cap}).",
        is_serious=not evidence.is_tail_index,  # a tail index gives this warning itself
    )


def _heap_opposite(evidence: Evidence) -> Finding:
    sign, (values, counts) = evidence.model.sign, evidence.ties.distinct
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


def strays(evidence: Evidence) -> Finding | None:
    """Look for one value, or a few, too far from the rest to belong with them."""
    if not evidence.model.is_plain_sample:
        return None
    # The values of one group may well stand apart together.
    w, most = evidence.reduced, 1 if evidence.is_grouped else evidence.n // 6
    # Under the model, the gap behind the j outermost values, times j, is standard exponential.
    # Taking off 2 log j allows for having tried several sizes of group.
    ends = [(True, w[: -min(MOST_IN_TAIL, most) - 2 : -1])]
    if not evidence.is_excesses:
        ends.append((False, np.exp(-w[: min(MOST_OPPOSITE, most) + 1])))
    for in_tail, outward in ends:
        gaps = [
            j * (a - b) - 2 * math.log(j) for j, (a, b) in enumerate(pairwise(outward.tolist()), 1)
        ]
        count = gaps.index(widest := max(gaps)) + 1
        if (
            widest > SUSPECT
            and len(evidence.ties.distinct[0]) >= LEAST_DISTINCT
            and is_far(evidence.ordered, count, in_tail)
        ):
            surprise, deviance = _weigh(evidence, count, in_tail)
            if surprise - 2 * math.log(count) > _NOTABLE:
                matters = strays_matter(surprise, deviance, count, evidence.n)
                return _stray_finding(evidence, count, in_tail, matters)
    return _NO_STRAY


def is_far(ordered: FloatArray, count: int, in_tail: bool) -> Any:
    """Tell whether a gap would strike the eye. Beside a fitted endpoint, any gap is improbable."""
    z, n = ordered.T, ordered.shape[-1]
    if in_tail:
        return z[-count] - z[-count - 1] > 0.5 * (z[-count - 1] - z[0])
    return z[count] - z[count - 1] > 0.4 * (z[3 * n // 4] - z[n // 4])


def _weigh(evidence: Evidence, count: int, in_tail: bool) -> tuple[float, float]:
    step = evidence.ties.step / float(np.min(evidence.scale))
    surprise, deviance = evidence.reference.weigh_outermost(count, in_tail, step)
    return surprise.item(), deviance.item()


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
