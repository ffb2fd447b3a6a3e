"""Which fit to report, and whether it can be trusted."""

from typing import NamedTuple

import pandas as pd

from skextremes.exceptions import DataWarning
from skextremes.exploration.fit import Fit
from skextremes.models.assumptions.distribution import FEW_VALUES

# From this many blocks on, their maxima are preferred: they need no threshold and no run length.
_ENOUGH_BLOCKS = 25
# These are faults of the record, which another way of taking its extremes would only hide.
_OF_THE_RECORD = ("stationarity", "stray values", "bounds")
_HEAP_REMEDY = (
    "If such values fill gaps, make them NaN. If they are real, set threshold='auto' for the peaks."
)
_TREND_REMEDY = "Set trend=True, for the levels at the end of the record."


class Verdict(NamedTuple):
    """Whether the reported levels can be trusted, and the reasons."""

    trusted: bool
    text: str


def is_sound(fit: Fit) -> bool:
    """Tell whether nothing speaks against a fit."""
    return not _objections(fit, [], can_trend=False)


def choose(maxima: Fit, peaks: Fit | None) -> tuple[Fit, str]:
    """Return the fit to report, and why. The levels themselves play no part in the choice."""
    n_blocks = maxima.estimator.model_.n_modelled
    if peaks is None:
        return maxima, ""
    if is_sound(maxima) and n_blocks >= _ENOUGH_BLOCKS:
        return maxima, f"With {n_blocks} blocks, it needs fewer assumptions than a threshold model."
    if is_sound(peaks) or (peaks.estimator.converged_ and not maxima.estimator.converged_):
        if n_blocks < _ENOUGH_BLOCKS:
            return peaks, f"The record has only {n_blocks} blocks, and peaks use more of it."
        return peaks, "The fit to the block extremes fails its checks."
    return maxima, "The fit to the peaks fails its checks." if is_sound(maxima) else ""


def judge(
    fit: Fit,
    other: Fit | None,
    reason: str,
    alternatives: pd.DataFrame,
    grave: list[str],
    can_trend: bool,
) -> Verdict:
    """Judge the reported fit, given the other kind of fit and any grave warnings of the record."""
    objections = grave + _objections(fit, [] if other is None else [other], can_trend)
    agreement = ""
    if other is not None and is_sound(other) and not objections:
        ours, theirs = alternatives.loc[fit.name], alternatives.loc[other.name]
        level = f"{ours['period']:g}-year level of {theirs['estimate']:.4g}"
        if theirs["lower"] > ours["upper"] or theirs["upper"] < ours["lower"]:
            objections.append(
                f"The {other.name} gives a {level}, and the two intervals do not overlap. Look "
                "for two kinds of event in the plots."
            )
        else:
            agreement = f"The {other.name} gives a {level}, and the two intervals overlap."
    if objections:
        start = "No answer can be trusted as the record stands."
        return Verdict(False, " ".join([start, *objections]))
    lesser = [name for name, finding in fit.findings.items() if not finding.ok]
    checks = "The checks find no serious fault"
    checks += f", but see the check of {' and of '.join(lesser)}." if lesser else "."
    return Verdict(
        True, " ".join(filter(None, [f"Report the {fit.name}.", reason, checks, agreement]))
    )


def remedy_of(name: str, remedy: str, can_trend: bool) -> str:
    """Return a check's remedy, in terms of `explore` where it has a setting for it."""
    return _TREND_REMEDY if name == "stationarity" and remedy and can_trend else remedy


def _objections(fit: Fit, others: list[Fit], can_trend: bool) -> list[str]:
    faults = {name: fit.findings[name] for name in fit.faults}
    for other in others:
        faults = {n: other.findings[n] for n in other.faults if n in _OF_THE_RECORD} | faults
    objections = [f"{f.text} {remedy_of(name, f.remedy, can_trend)}" for name, f in faults.items()]
    if "bounds" in faults and "bounds" not in fit.faults:
        objections.append(_HEAP_REMEDY)
    if not fit.estimator.converged_:
        remedy = "" if faults else " Use a longer record, or method='pwm'."
        objections.append(f"The {fit.name} did not converge.{remedy}")
    if (count := fit.estimator.model_.n_modelled) < FEW_VALUES:
        objections.append(f"Too few extremes to rely on, only {count}.")
    is_about_data = [w for w in fit.warnings if isinstance(w, DataWarning)]
    return objections + [str(warning) for warning in is_about_data]
