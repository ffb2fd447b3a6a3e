"""Which extreme value law, if any, attracts the maxima of a distribution."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, tail_sign
from skextremes.theory.parent import is_discrete, probe
from skextremes.theory.tail import Tail

_COLUMNS = ["von_mises", "regular_variation"]
# The verdict rests on the outer levels. Equal ratios turn any power of log n into a geometric
# sequence, whose limit can be extrapolated.
_LEVELS = 0.93 ** np.arange(47.0, -1, -1)
_OUTER = 16


@dataclass(frozen=True)
class DomainOfAttraction:
    """The verdict of `domain_of_attraction`.

    Attributes
    ----------
    family : {"gumbel", "frechet", "weibull"} or None
        The type of the limit; None where no limit shows.
    shape : float
        Its ξ; NaN where no limit shows.
    reason : str
        What the verdict rests on.
    evidence : DataFrame
        Two local values of ξ, ``von_mises`` and ``regular_variation``, indexed by ``log10_n``.
    """

    family: str | None
    shape: float
    reason: str
    evidence: pd.DataFrame = field(repr=False, compare=False)


def domain_of_attraction(dist: Any, tail: str = "upper") -> DomainOfAttraction:
    """Find the limit law of the maxima, or minima, of a distribution.

    The tail is followed as far as floating point allows, and two local values of ξ are read on the
    way. One is von Mises': the derivative of (1 − F)/f. The other is that of regular variation,
    from the spacing of the quantiles; it needs no density, and decides if they disagree. This is
    numerical evidence, not a proof: a tail that changes further out goes unseen.

    Parameters
    ----------
    dist : frozen distribution
        From ``scipy.stats`` or ``skextremes.distributions``. A discrete one has no limit unless
        its probabilities fall as a power.
    tail : {"upper", "lower"}, default "upper"
        "lower" is for minima.

    Returns
    -------
    DomainOfAttraction

    Examples
    --------
    >>> from scipy import stats
    >>> domain = domain_of_attraction(stats.t(4))
    >>> domain.family, domain.shape
    ('frechet', 0.25)
    >>> domain_of_attraction(stats.poisson(3)).family is None
    True
    """
    with np.errstate(all="ignore"):
        if is_discrete(dist):
            return _verdict(*_judge_discrete(dist, tail), pd.DataFrame(columns=_COLUMNS))
        return find_domain(Tail(dist, tail))


def limit_shape(tail: Tail) -> float:
    """Return the ξ of the limit, or raise if there is none."""
    domain = find_domain(tail)
    if domain.family is None:
        raise ValueError(
            f"No limit shows for the {tail.name} tail of dist. {domain.reason} "
            "Use exact_maximum or the penultimate approximation."
        )
    return domain.shape


def find_domain(tail: Tail) -> DomainOfAttraction:
    """Gather the evidence along a tail, and judge it."""
    if tail.reach < 3.5:
        reason = "The distribution's own methods fail before its tail begins."
        return _verdict(np.nan, reason, pd.DataFrame(columns=_COLUMNS))
    # An irrational step, so that it is not a period of an oscillating tail.
    step = min(np.sqrt(0.5), tail.reach / 20)
    depths = (tail.reach - 1.001 * step) * _LEVELS
    depths = depths[depths > 0.7 + step]
    before, here, after = tail.locate(depths + step * np.array([[-1], [0], [1]]))
    spacing = np.log(-tail.distance(here, after) / tail.distance(here, before)) / step
    von_mises = tail.shape(here)
    evidence = pd.DataFrame(
        np.column_stack([von_mises, spacing]),
        index=pd.Index(depths / np.log(10), name="log10_n"),
        columns=_COLUMNS,
    )
    # |ξ| for a power law, and falling to 0 for a tail that is lighter than any power.
    growth = np.diff(here) / np.diff(depths)
    shape, reason = _judge(spacing, growth, -1 if tail.bounded else 1)
    if not np.isnan(shape):
        agree = np.all(np.abs(von_mises - spacing)[-4:] < 0.01 * max(1, abs(shape)))
        reason += f" The von Mises condition {'agrees' if agree else 'does not show it'}."
    if not tail.bounded and tail.reach < np.log(1e12):
        reason += f" The tail could be followed only to n = 10^{tail.reach / np.log(10):.1f}."
    return _verdict(shape, reason, evidence)


def _verdict(shape: float, reason: str, evidence: pd.DataFrame) -> DomainOfAttraction:
    family = None if np.isnan(shape) else ("weibull", "gumbel", "frechet")[int(np.sign(shape)) + 1]
    return DomainOfAttraction(family, float(shape), reason, evidence)


def _judge(shapes: FloatArray, growth: FloatArray, sign: int) -> tuple[float, str]:
    """Return ξ or NaN, and why. ``sign`` is the only one that the end point allows ξ to have."""
    power_law = "The tail varies regularly: it falls as a power."
    if _oscillates(shapes):
        return np.nan, "The tail oscillates: its local shape keeps swinging."
    limit = _extrapolate(growth)
    if abs(limit / growth[-1] - 1) < 1e-3 and np.ptp(growth[-5:]) < 1e-2 * growth[-1]:
        return sign * _round(limit, growth), power_law
    if abs(shapes[-1]) > 1e-6 and np.ptp(shapes[-5:]) < 1e-3 * abs(shapes[-1]):
        return _round(np.nan_to_num(_extrapolate(shapes), nan=shapes[-1]), shapes), power_law
    unsettled = np.nan, "The local shape has not settled as far out as the tail can be followed."
    trend = np.diff(growth[-_OUTER:])
    if not (np.all(trend > 0) or np.all(trend < 0)):
        return unsettled
    if np.isnan(limit) and trend[-1] > 0:
        return np.nan, "The tail varies slowly: it falls more slowly than any power."
    fading = abs(shapes[-1]) < 0.01 or abs(_extrapolate(shapes)) < 0.5 * abs(shapes[-1])
    if limit < 0.3 * growth[-1] and fading:
        return 0.0, "The tail falls faster than any power, and its local shape tends to 0."
    if 0.8 < limit / growth[-1] < 1.25:
        return sign * _round(limit, growth), f"{power_law} It settles slowly, so ξ is extrapolated."
    return unsettled


def _oscillates(shapes: FloatArray) -> bool:
    """Tell whether the values turn again and again, and still swing widely at the end."""
    turns = np.count_nonzero(np.diff(np.sign(np.diff(shapes[-2 * _OUTER :]))))
    earlier, later = np.ptp(shapes[-2 * _OUTER : -_OUTER + 1]), np.ptp(shapes[-_OUTER:])
    return bool(turns >= 2 and later > max(1e-3, 1e-3 * np.abs(shapes).min(), 0.7 * earlier))


def _extrapolate(values: FloatArray) -> float:
    """Return the limit by Aitken's method; NaN if the steps are not shrinking."""
    earlier, later = np.diff(values[-3:])
    if abs(later) < 1e-5 * abs(values[-1]):
        return float(values[-1])
    ratio = later / earlier
    return float(values[-1] + later * ratio / (1 - ratio)) if abs(ratio) < 1 else np.nan


def _round(limit: float, values: FloatArray) -> float:
    """Keep only the digits that have stopped changing, and at least three."""
    error = max(abs(values[-1] - values[-2]), 1e-12 * abs(limit))
    return round(float(limit), int(max(-np.log10(4 * error), 3 - np.log10(abs(limit)))))


def _judge_discrete(dist: Any, tail: str) -> tuple[float, str]:
    sign = tail_sign(tail)
    try:
        start, end = (float(value) for value in dist.support()[::sign])
    except TypeError:
        start = end = np.nan
    if np.isnan(end):
        raise ValueError("dist needs one valid value for each parameter, as in stats.poisson(3).")
    if np.isfinite(end):
        return np.nan, f"The distribution is discrete, and its extremes come to rest at {end:g}."
    counts = 10.0 ** np.arange(5, 9)
    origin = start if np.isfinite(start) else 0.0
    powers = -np.diff(probe(dist.logpmf, origin + sign * counts)) / np.log(10) - 1
    if powers[-1] > 0 and np.ptp(powers) < 1e-2 * powers[-1]:
        reason = "The distribution is discrete, but its tail falls as a power, so its jumps fade."
        return _round(1 / powers[-1], 1 / powers), reason
    return np.nan, "The distribution is discrete, and its jumps do not fade against its tail."
