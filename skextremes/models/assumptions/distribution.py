"""Whether the values follow the fitted family, and are enough for its coefficients."""

import math

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray, is_auto
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE, MaximumLikelihood
from skextremes.fitting.mle.penalties import ShapePrior
from skextremes.fitting.sample import Predictor
from skextremes.models.assumptions.evidence import (
    Evidence,
    Finding,
    Reference,
    even_shares,
    plain_sample,
)

FEW_VALUES = 20
# No gauge has this many annual maxima, so a longer undated record may be raw readings.
MOST_UNDATED_YEARS = 300
# The Anderson–Darling statistic of a true model, at its maximum likelihood fit, exceeds the first
# about once in 100 samples and the second under once in 1,000.
_CRITICAL_FOR_MAXIMA, _CRITICAL_FOR_EXCESSES = (0.9, 1.4), (1.6, 2.6)
_ENOUGH_ROWS = Finding("There are enough values for the coefficients.")
_FINELY_ROUNDED = Finding("The values are not coarsely rounded.")


def sample_size(evidence: Evidence) -> Finding:
    """Note a sample too small to say much."""
    count = round(evidence.model.n_modelled)
    if count >= FEW_VALUES:
        return Finding(f"There are {count} extremes.")
    return Finding(
        f"There are only {count} extremes, too few to say much about a rare level, or to "
        "check the model.",
        "Report the interval and not the estimate, and look for a longer record.",
    )


def block_size(evidence: Evidence) -> Finding | None:
    """Tell raw readings from block maxima, where no dates do."""
    model = evidence.model
    years = evidence.n / model.blocks_per_year
    if model.period_unit != "year" or evidence.is_dated or evidence.is_grouped:
        return None
    if model.data.weights is not None:  # the rows are then not the blocks
        return None
    if years <= MOST_UNDATED_YEARS or "blocks_per_year" in model.data.attrs:
        return Finding(f"The values are taken to be the block extremes of {years:.4g} years.")
    text = f"The {evidence.n:,} values are taken to be the block extremes of {years:,.0f} years"
    remedy = (
        "If they are raw readings, fit records.block_maxima(series), or GPDEstimator('auto', "
        "run_length='auto') with obs_per_year. If they are the extremes of shorter blocks, set "
        "blocks_per_year."
    )
    crowding = rows_per_coefficient(evidence)
    # Too many slopes distort the residuals, and that check has the right remedy.
    misfit = None if crowding and crowding.is_serious else goodness(evidence)
    if misfit is None or not (misfit.is_serious or not evidence.reference.converged):
        return Finding(f"{text}, which only pooled or simulated data can be.")
    return Finding(f"{text}, and they do not follow a GEV.", remedy, is_serious=True)


def rounded_maxima(evidence: Evidence) -> Finding | None:
    """Measure how far rounding biases a fit to block maxima, in standard errors."""
    if evidence.model.grid.step:
        return allowed_rounding(evidence)
    if evidence.model.censoring is not None or evidence.model.data.bounds is not None:
        return None
    ordered = evidence.ordered
    # Rounding that matters leaves most of the values tied, and that is quick to see.
    y = evidence.signed
    if np.count_nonzero(y[1:] == y[:-1]) < 0.6 * evidence.n or not evidence.step:
        return _FINELY_ROUNDED
    scale = float(np.mean(evidence.scale * np.abs(ordered - ordered.mean()).mean()))
    bias = math.sqrt(evidence.n) * (evidence.step / scale) ** 2 / 20
    text = f"The values are rounded to about {evidence.step:.3g}"
    if not bias > 0.5:
        return Finding(f"{text}, too finely to bias the fit.")
    return Finding(
        f"{text}, which leaves {len(evidence.distinct[0])} distinct values among {evidence.n}, and "
        "biases the shape and the return levels.",
        f"Fit with GEVEstimator(resolution={evidence.step:.6g}), which allows for the rounding.",
        bias > 0.8,
    )


def allowed_rounding(evidence: Evidence) -> Finding:
    """Note that the fit has a resolution."""
    return Finding(f"The fit allows for rounding to {evidence.model.grid.step:.6g}.")


def coverage(evidence: Evidence) -> Finding | None:
    """Measure how far blocks with gaps, which the fit takes as whole, lower the return levels."""
    data = evidence.model.data
    if data.coverage is not None:
        return Finding("The fit allows for the blocks that were only partly observed.")
    if (mean := data.attrs.get("mean_coverage")) is None:
        return None
    # The levels move by log(coverage) scales, and a rare one has an error of about 5/√n of them.
    bias = -math.log(mean) * math.sqrt(evidence.n) / 5
    text = f"On average {mean:.0%} of each block was observed"
    if bias < 0.15:
        return Finding(f"{text}, so the gaps hardly bias the fit.")
    return Finding(
        f"{text}, but the fit takes the blocks as whole, so its levels are not extreme enough.",
        "Take y, coverage = records.block_maxima(..., return_coverage=True), and fit with "
        "GEVEstimator and coverage=coverage.",
        bias > 0.4,
    )


def rows_per_coefficient(evidence: Evidence) -> Finding | None:
    """Judge the number of covariates. Each shrinks the fitted scale, and so the intervals."""
    model = evidence.model
    designs = [p for n, p in model.parameters.items() if p.design and n != "rate"]
    if not designs:
        return None
    slopes = sum(p.n_free - p.predictor.intercept for p in designs) + round(evidence.n_shrunk)
    # Beyond this, coverage falls under 92%. A free shape widens the intervals, and hides more.
    limit = math.sqrt(evidence.n * model.r) * (
        1 if model.parameters["shape"].fixed is None else 0.35
    )
    most = max(math.floor(limit), 2)
    if slopes <= most:
        return _ENOUGH_ROWS
    return Finding(
        f"There are {slopes}{' effective' * model.is_penalised} slopes for {evidence.n} extremes. "
        "So many absorb part of the random variation, so the scale is too small and the intervals "
        "are too narrow.",
        f"Keep at most {most} slopes, chosen without looking at their estimates"
        + (", or set alpha='auto' with l1_ratio=0." if model.shrinkage else "."),
        slopes > 1.3 * max(limit, most),
    )


def goodness(evidence: Evidence) -> Finding | None:
    """Judge the fit by the Anderson–Darling statistic."""
    if not evidence.converged:
        return Finding("The fit did not converge.", "Use a simpler model or more data.")
    if not evidence.is_random_sample or evidence.is_tail_index or not evidence.has_reference:
        return None
    notable, serious = _CRITICAL_FOR_EXCESSES if evidence.is_excesses else _CRITICAL_FOR_MAXIMA
    statistic = _anderson_darling(evidence.reduced, evidence.is_excesses)
    if statistic > notable and evidence.step:
        statistic = min(statistic, _without_rounding(evidence))
    statistic /= evidence.redundancy
    family = "GPD" if evidence.is_excesses else "GEV"
    if not statistic > notable:
        allowed = ", allowing for the groups" * evidence.is_grouped
        return Finding(
            f"The values agree with a {family} (Anderson–Darling {statistic:.2f}{allowed})."
        )
    if not evidence.is_excesses:
        remedy = "Use longer blocks, or look for seasons or for two kinds of event"
    elif is_auto(getattr(evidence.settings, "threshold", None)):
        remedy = "Raise the threshold, or fit block maxima"
    else:
        remedy = "Set threshold='auto'"
    return Finding(
        f"The values do not follow a {family}: the Anderson–Darling statistic is {statistic:.3g}, "
        f"where a true model seldom gives over {notable:g}.",
        f"{remedy}; plotting.plot_diagnostics shows where the fit fails.",
        statistic > serious
        and evidence.reference.shape > IRREGULAR_SHAPE
        and not evidence.is_robust,
    )


def _anderson_darling(w: FloatArray, is_excesses: bool) -> float:
    """Return the statistic of ascending reduced variates."""
    n = len(w)
    # The distance from one end of the unit interval, in logs, is exponential.
    distance = np.maximum(w if is_excesses else np.exp(-w[::-1]), 1e-12)
    logs = np.log(-np.expm1(-distance)) - distance[::-1]
    return float(-n - np.arange(1.0, 2 * n, 2) @ logs / n)


def _without_rounding(evidence: Evidence) -> float:
    """Return the statistic once tied values are spread over the steps that they stand for."""
    spread = even_shares(evidence.y) - 0.5
    z = np.sort(evidence.z + spread * evidence.step / evidence.scale)
    if evidence.is_excesses:
        z -= z[0] - (z[1] - z[0])
    fit = Reference.fit(plain_sample(z, evidence.is_excesses))
    return _anderson_darling(fit.reduced(), evidence.is_excesses) if fit.converged else math.inf


def assumed_shape(evidence: Evidence) -> Finding | None:
    """Compare a fixed shape, or a prior on it, with what the data say alone."""
    model, setting = evidence.model, getattr(evidence.settings, "shape_prior", None)
    fixed = model.parameters["shape"].fixed
    if (
        (fixed is None and setting is None)
        or not evidence.is_random_sample
        or not evidence.converged
    ):
        return None
    free = evidence.reference
    if not free.converged:
        return None
    prior = None if fixed is not None else ShapePrior(setting)
    assumed = prior.median if prior else fixed or 0.0
    held = free.sample._replace(shape=Predictor.fixed(assumed))
    constrained = MaximumLikelihood().estimate(held)  # which can find a start inside the support
    if not constrained.converged[0]:
        return None
    z = math.sqrt(max(free.deviance(np.append(constrained.theta, [[assumed]], axis=1)), 0.0))
    z /= math.sqrt(evidence.redundancy)
    alone = f"The data alone give a shape of {free.shape:.2f}"
    pvalue = f"p = {2 * special.ndtr(-z):.1g}"
    if prior is None:
        text = f"{alone}, and the fit holds it at {assumed:g} ({pvalue})"
        if z < 2.33:
            return Finding(f"{text}. The intervals take that shape as known.")
        return Finding(
            f"{text}, so the return levels are too {_direction(evidence, free.shape)} and their "
            "intervals too narrow.",
            f"Estimate the shape, with {'GPD' if evidence.is_excesses else 'GEV'}Estimator.",
            z > 2.9 and not evidence.is_robust,
        )
    text = f"{alone}, and the prior moves it to {evidence.shape:.2f}"
    pull = abs(free.shape - evidence.shape) / (abs(free.shape - assumed) or 1)
    # A prior that lightens the tail is the danger. One that makes it heavier must clash outright.
    conflict = z if free.shape > assumed else z * math.sqrt(max(1 - pull, 0.0)) - 0.3
    if conflict < 1.9 or z * pull < 0.5 or pull < 0.1:
        return Finding(f"{text}. A short record seldom shows that a prior is wrong.")
    return Finding(
        f"{text}. They reject its median of {assumed:.2g} ({pvalue}), so the return levels may be "
        f"too {_direction(evidence, free.shape)}.",
        "Set shape_prior=None, unless the prior rests on knowledge of this site.",
        conflict > 2.3,
    )


def _direction(evidence: Evidence, free_shape: float) -> str:
    return "low" if (free_shape - evidence.shape) * evidence.model.sign > 0 else "high"
