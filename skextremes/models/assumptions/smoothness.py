"""Whether each smooth has basis functions enough to follow its effect."""

import numpy as np
from scipy import linalg, special

from skextremes.arguments import FloatArray
from skextremes.fitting.designs.smooths import Smooth
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.parameters import Parameter

_FINER = 3
# In standard deviations of the residuals. A smaller pattern hardly moves a return level.
_SERIOUS_PATTERN = 0.15


def basis_size(evidence: Evidence) -> Finding | None:
    """Look in the residuals for a pattern that only a finer basis could follow."""
    model = evidence.model
    if not model.is_penalised or not model.smooth_terms() or model.data.weights is not None:
        return None
    pairs = [(p, smooth) for p in model.parameters.values() for smooth in p.smooths]
    pvalue, pattern, place = min((*_test(evidence, *pair), k) for k, pair in enumerate(pairs))
    if (pvalue := pvalue * len(pairs)) > 0.01:
        return Finding("The residuals show no pattern that the smooths are too stiff to follow.")
    parameter, smooth = pairs[place]
    return Finding(
        f"The residuals follow {parameter.label(smooth.name)} in more detail than its basis can "
        f"({'p < 1e-10' if pvalue < 1e-10 else f'p = {pvalue:.1g}'}), so the levels are too high "
        "in some places and too low in others.",
        f"Give that smooth k={_FINER * (len(smooth.means) + 1)}. If neighbouring rows share one "
        "event, label them alike in groups= instead.",
        pvalue < 0.001 and pattern > _SERIOUS_PATTERN,
    )


def _test(evidence: Evidence, parameter: Parameter, smooth: Smooth) -> tuple[float, float]:
    """Return a score test's p-value, and the size of the pattern beyond what chance gives."""
    model, frame = evidence.model, evidence.model.data.frame
    assert frame is not None
    x, residuals = smooth.covariates(frame), evidence.row_scores
    spread: FloatArray = np.ones(len(residuals))
    if parameter.name == "rate":
        chance = model.exceedance_chances(evidence.theta)
        residuals, spread = -chance, np.sqrt(chance * (1 - chance))
        residuals[model.rows] += 1
    else:
        x = x[model.rows]
        if parameter.name != "loc" and not evidence.is_excesses:
            residuals = np.abs(residuals)
        residuals = (residuals - residuals.mean()) / (residuals.std() or 1.0)
    basis = smooth.finer_basis(x, _FINER)
    weighted = spread[:, None] * basis
    inverse, rank = linalg.pinvh(weighted.T @ weighted, rtol=1e-8, return_rank=True)
    statistic = residuals @ basis @ inverse @ (residuals @ basis) / evidence.redundancy
    pattern = np.sqrt(max(statistic - rank, 0.0) / evidence.n)
    return float(special.chdtrc(rank, statistic)), float(pattern)
