"""Whether the values follow the fitted family, and are enough for its coefficients."""

import math
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import is_auto
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE
from skextremes.fitting.mle.penalties import ShapePrior
from skextremes.models.assumptions.evidence import Evidence, Finding
from skextremes.models.assumptions.reference import anderson_darling, misfit_without_rounding

FEW_VALUES = 20
# No gauge has this many annual maxima, so a longer undated record may be raw readings.
MOST_UNDATED_YEARS = 300
# What gets a warning, in standard errors: a bias from rounding, a fixed shape's error, a prior's.
SERIOUS_ROUNDING, SERIOUS_SHAPE, SERIOUS_CONFLICT = 0.8, 2.9, 2.3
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
    if misfit is None or not (misfit.is_serious or not evidence.has_reference):
        return Finding(f"{text}, which only pooled or simulated data can be.")
    return Finding(f"{text}, and they do not follow a GEV.", remedy, is_serious=True)


def rounded_maxima(evidence: Evidence) -> Finding | None:
    """Measure how far rounding biases a fit to block maxima, in standard errors."""
    if evidence.model.grid.step:
        return allowed_rounding(evidence)
    if evidence.model.censoring is not None or evidence.model.data.bounds is not None:
        return None
    if not (bias := evidence.ties.rounding_bias(evidence.ordered)):
        return _FINELY_ROUNDED
    step, n_distinct = evidence.ties.step, len(evidence.ties.distinct[0])
    text = f"The values are rounded to about {step:.3g}"
    if not bias > 0.5:
        return Finding(f"{text}, too finely to bias the fit.")
    return Finding(
        f"{text}, which leaves {n_distinct} distinct values among {evidence.n}, and "
        "biases the shape and the return levels.",
        f"Fit with GEVEstimator(resolution={step:.6g}), which allows for the rounding.",
        bias > SERIOUS_ROUNDING,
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
    most, serious = most_slopes(evidence.n * model.r, model.parameters["shape"].fixed is None)
    if slopes <= most:
        return _ENOUGH_ROWS
    return Finding(
        f"There are {slopes}{' effective' * model.is_penalised} slopes for {evidence.n} extremes. "
        "So many absorb part of the random variation, so the scale is too small and the intervals "
        "are too narrow.",
        f"Keep at most {most} slopes, chosen without looking at their estimates"
        + (", or set alpha='auto' with l1_ratio=0." if model.shrinkage else "."),
        slopes > serious,
    )


def most_slopes(n: int, is_shape_free: bool) -> tuple[int, float]:
    """Return how many slopes n extremes can bear, and the count beyond which that is serious."""
    # Beyond this, coverage falls under 92%. A free shape widens the intervals, and hides more.
    limit = math.sqrt(n) * (1 if is_shape_free else 0.35)
    return max(math.floor(limit), 2), 1.3 * max(limit, 2)


def critical_values(is_excesses: bool) -> tuple[float, float]:
    """Return what the Anderson–Darling statistic of a true model, at its fit, seldom exceeds.

    It exceeds the first about once in 100 samples, and the second under once in 1,000.
    """
    return (1.6, 2.6) if is_excesses else (0.9, 1.4)


def goodness(evidence: Evidence) -> Finding | None:
    """Judge the fit by the Anderson–Darling statistic."""
    if not evidence.converged:
        return Finding("The fit did not converge.", "Use a simpler model or more data.")
    if not evidence.is_random_sample or evidence.is_tail_index or not evidence.has_reference:
        return None
    notable, serious = critical_values(evidence.is_excesses)
    statistic = float(anderson_darling(evidence.reduced, evidence.is_excesses))
    if statistic > notable and evidence.ties.step:
        step = evidence.ties.step / evidence.scale
        unrounded = misfit_without_rounding(evidence.y, evidence.z, step, evidence.is_excesses)
        statistic = min(statistic, unrounded.item())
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
    if not evidence.has_reference:
        return None
    prior = None if fixed is not None else ShapePrior(setting)
    assumed = prior.median if prior else fixed or 0.0
    z = free.distance_to_shape(assumed).item() / math.sqrt(evidence.redundancy)
    if math.isnan(z):
        return None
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
            z > SERIOUS_SHAPE and not evidence.is_robust,
        )
    text = f"{alone}, and the prior moves it to {evidence.shape:.2f}"
    conflict = float(prior_conflict(z, free.shape, evidence.shape, assumed))
    if conflict < 1.9:
        return Finding(f"{text}. A short record seldom shows that a prior is wrong.")
    return Finding(
        f"{text}. They reject its median of {assumed:.2g} ({pvalue}), so the return levels may be "
        f"too {_direction(evidence, free.shape)}.",
        "Set shape_prior=None, unless the prior rests on knowledge of this site.",
        conflict > SERIOUS_CONFLICT,
    )


def prior_conflict(z: Any, free: Any, fitted: Any, median: float) -> Any:
    """Return how strongly the data reject a prior that moves the shape; 0 if it hardly does.

    ``z`` is the distance from the ``free`` shape to the prior's median, in standard errors.
    """
    pull = np.abs(free - fitted) / np.where(free == median, 1, np.abs(free - median))
    # A prior that lightens the tail is the danger. One that makes it heavier must clash outright.
    conflict = np.where(free > median, z, z * np.sqrt(np.maximum(1 - pull, 0.0)) - 0.3)
    return np.where((z * pull < 0.5) | (pull < 0.1), 0.0, conflict)


def _direction(evidence: Evidence, free_shape: float) -> str:
    return "low" if (free_shape - evidence.shape) * evidence.model.sign > 0 else "high"
