"""Running the checks, and warning once of each cause."""

import math
from collections.abc import Callable

import numpy as np

from skextremes.exceptions import AssumptionWarning, warn
from skextremes.models.assumptions import (
    dependence,
    distribution,
    ends,
    smoothness,
    stationarity,
    threshold,
)
from skextremes.models.assumptions.evidence import Evidence, Finding

Check = Callable[[Evidence], Finding | None]

# With fewer values, no check has any power.
LEAST_VALUES = 10
_MISFIT = ("threshold", "shape", "fit")
# Each check, with the later ones that a serious fault of its kind would set off too.
_BLOCK_CHECKS: list[tuple[str, Check, tuple[str, ...]]] = [
    (
        "block size",
        distribution.block_size,
        ("seasons", "bounds", "rounding", "stray values", "stationarity", "independence", *_MISFIT),
    ),
    ("coverage", distribution.coverage, ("stray values", *_MISFIT)),
    ("seasons", stationarity.seasons, ("bounds", "stray values", "independence", *_MISFIT)),
    ("bounds", ends.bounds, ("rounding", "stray values", "independence", *_MISFIT)),
    ("rounding", distribution.rounded_maxima, ("stray values", *_MISFIT)),
    ("stray values", ends.strays, _MISFIT),
    ("smooths", smoothness.basis_size, ("stationarity", "independence", *_MISFIT)),
    ("stationarity", stationarity.trend, ("independence", *_MISFIT)),
    ("independence", dependence.between_blocks, _MISFIT),
    ("rows per coefficient", distribution.rows_per_coefficient, _MISFIT),
    ("fit", distribution.goodness, ("shape",)),
    ("shape", distribution.assumed_shape, ()),
]
_THRESHOLD_CHECKS: list[tuple[str, Check, tuple[str, ...]]] = [
    ("rounding", threshold.rounding, ("bounds", "stray values", *_MISFIT)),
    (
        "independence",
        dependence.clusters,
        ("bounds", "stray values", "rate", "smooths", "stationarity", *_MISFIT),
    ),
    ("bounds", ends.bounds, ("stray values", *_MISFIT)),
    ("stray values", ends.strays, _MISFIT),
    ("rate", stationarity.rate, ("stationarity",)),
    ("smooths", smoothness.basis_size, ("stationarity", "seasons", *_MISFIT)),
    ("stationarity", stationarity.trend, ()),
    ("seasons", stationarity.seasons, ()),
    ("rows per coefficient", distribution.rows_per_coefficient, _MISFIT),
    ("threshold", threshold.height, _MISFIT),
    ("fit", distribution.goodness, ("shape",)),
    ("shape", distribution.assumed_shape, ()),
]


def run_checks(evidence: Evidence) -> dict[str, Finding]:
    """Return the finding of each check that applies. A symptom of an earlier is not serious."""
    findings = {"sample size": distribution.sample_size(evidence)}
    if evidence.n < LEAST_VALUES:
        return findings
    explained: tuple[str, ...] = ()
    checks = _THRESHOLD_CHECKS if evidence.is_excesses else _BLOCK_CHECKS
    with np.errstate(all="ignore"):
        if not math.isfinite(evidence.ordered[0] + evidence.ordered[-1]):
            return findings
        if evidence.model.has_covariates and not evidence.converged:
            # The effects of the covariates are unknown, so the residuals mean nothing.
            checks = [c for c in checks if c[0] in ("rows per coefficient", "fit")]
        for name, check, explains in checks:
            if (finding := check(evidence)) is None:
                continue
            if finding.is_serious and name in explained:
                finding = finding._replace(is_serious=False)
            elif finding.is_serious:
                explained += explains
            findings[name] = finding
    trend, serial = findings.get("stationarity"), findings.get("independence")
    if trend and serial and serial.is_serious and not (trend.ok or evidence.is_excesses):
        # A trend makes blocks look dependent, so even a lesser one is the fault to mend first.
        findings["stationarity"] = trend._replace(is_serious=True)
        findings["independence"] = serial._replace(is_serious=False)
    return findings


def warn_of_faults(findings: dict[str, Finding]) -> list[str]:
    """Warn of each serious finding, and return their names."""
    serious = [name for name, finding in findings.items() if finding.is_serious]
    for name in serious:
        warn(f"{findings[name].text} {findings[name].remedy}", AssumptionWarning)
    return serious
