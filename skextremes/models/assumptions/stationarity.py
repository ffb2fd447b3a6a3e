"""Whether the distribution stays the same through the record, the year and the covariates."""

import math
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.exceptions import quietly
from skextremes.models.assumptions.evidence import Evidence, Finding, correlation

NOTABLE_Z, _SERIOUS_Z = 2.7, 3.15
# The least correlation with time at which a trend moves a rare level, at the end of the record,
# by about 0.3 of the scale.
_LEAST_CORRELATION = {"level": 0.135, "spread": 0.05, "size": 0.05, "frequency": 0.17}
_STATIONARY = Finding("There is no clear trend through the record.")


def trend(evidence: Evidence) -> Finding | None:
    """Look for a trend in the level and spread of maxima, or the size and rate of exceedances."""
    if not evidence.is_in_time_order:
        return None
    n, scores = len(evidence.scores), evidence.scores
    time = np.arange((1 - n) / 2, n / 2)
    time /= math.sqrt(n * (n * n - 1) / 12)
    if evidence.is_excesses:
        aspects = {"size": correlation(scores, time), "frequency": _rate_trend(evidence)}
    else:
        aspects = {"level": correlation(scores, time), "spread": correlation(abs(scores), time)}
    if evidence.model.censoring is not None or evidence.is_grouped:
        aspects.pop("spread", None)  # censoring narrows it, and so does a mean
    if evidence.is_grouped:
        aspects.pop("frequency", None)
    aspect = max(aspects, key=lambda name: abs(aspects[name]))
    z = abs(aspects[aspect]) * math.sqrt(n - 1)
    if not z > NOTABLE_Z:
        return _STATIONARY
    model = evidence.model
    rises = aspects[aspect] * (model.sign if aspect == "level" else 1) > 0
    if not evidence.is_excesses:
        settings = "loc='year'" if aspect == "level" else "loc='year', scale='year'"
        settings = f"GEVEstimator({settings})" if model.r == 1 else settings
    elif evidence.sets("loc") and not evidence.sets("rate"):
        settings = "loc='year', scale='year'"
    else:
        settings = "GPDEstimator(scale='year', rate='year')"
    remedy = (
        f"Pass time as a covariate, as in {settings}. If the rows are not in time order, add the "
        "covariate by which they are sorted."
    )
    if model.has_covariates:
        pair = "scale and rate" if model.rate is not None else "loc and scale"
        remedy = f"The covariates do not explain it. Let both {pair} follow time, or a curve of it."
    return Finding(
        f"The {aspect} of the {'exceedances' if evidence.is_excesses else 'extremes'} "
        f"{'rises' if rises else 'falls'} through the record (p = {2 * special.ndtr(-z):.1g}), so "
        "the fit is not stationary, and its levels are those of no particular year.",
        remedy,
        trend_matters(aspect, aspects[aspect], n),
    )


def trend_matters(aspect: str, with_time: Any, n: int) -> Any:
    """Tell whether a correlation with time, among n values, is clear and large."""
    return abs(with_time) > max(_SERIOUS_Z / math.sqrt(n - 1), _LEAST_CORRELATION[aspect])


def _rate_trend(evidence: Evidence) -> float:
    """Return the mean time of the exceedances, in standard deviations of the times expected."""
    model, found = evidence.model, evidence.exceedances
    if found.from_peaks:
        # The record's gaps are unknown, so its peaks are judged only if it had next to none.
        timeline, duration = evidence.timeline, found.n_observations or 0
        span = float(np.ptp(timeline.ticks))
        most = 1.05 * duration / (found.obs_per_year or np.inf) * timeline.ticks_per_year
        if timeline.time_scale == "position" or not 0 < span <= most:
            return 0.0
        ticks = timeline.ticks[evidence.by_time(np.isin(np.arange(len(model.data.y)), model.rows))]
        return float(np.mean(ticks - timeline.ticks[0]) / span - 0.5) * math.sqrt(12)
    happened = np.zeros(len(model.data.y))
    happened[model.rows] = 1 / evidence.n
    expected = model.exceedance_chances(evidence.theta) if evidence.converged else happened
    surplus = evidence.by_time(happened - expected / expected.sum())
    return float(surplus @ np.linspace(-1, 1, len(surplus))) * math.sqrt(3)


def seasons(evidence: Evidence) -> Finding | None:
    """Look for an annual cycle in blocks shorter than a year, or in the sizes of exceedances."""
    model, found = evidence.model, evidence.model.exceedances
    per_year = model.blocks_per_year if found is None else found.obs_per_year
    if not (per_year and per_year > 1.5 and evidence.is_in_time_order) or evidence.is_grouped:
        return None
    is_modelled = np.zeros(len(model.data.y), dtype=bool)
    is_modelled[model.rows] = True
    is_modelled, timeline = evidence.by_time(is_modelled), evidence.timeline
    is_placed = timeline.time_scale != "position" or not (found and found.from_peaks)
    if not is_placed or (phase := timeline.phase(per_year)) is None:
        return None
    waves = annual_waves(phase[is_modelled], None if found else per_year)
    pvalue, share = annual_cycle(evidence.scores, waves, not found and model.censoring is None)
    if not pvalue < 0.01:
        return Finding("There is no clear annual cycle in the sizes of the extremes.")
    text = f"The season explains {share:.0%} of the variation in the extremes ({_p(pvalue)})"
    if found:
        return Finding(
            f"{text}. The fit pools the seasons, which serves for annual levels if the threshold "
            "is high, but not for one season.",
            "Compare with a fit to annual maxima, or let scale and rate follow the season.",
        )
    return Finding(
        f"{text}, but the fit gives all {per_year:g} blocks of a year one distribution, so its "
        "tail is wrong.",
        "Fit annual maxima, from records.block_maxima(series); or let loc and scale follow the "
        "season, and use risk.annual_return_level.",
        seasons_matter(pvalue, share),
    )


def annual_waves(phase: FloatArray, blocks_per_year: float | None) -> FloatArray:
    """Return the first two harmonics of the year, as four columns."""
    if blocks_per_year and blocks_per_year % 1 == 0 and 12 % blocks_per_year == 0:
        phase = np.floor(12 * phase + 0.02) / 12  # the day of a maximum within its month is chance
    angles = 2 * np.pi * np.outer(phase, [1, 2])
    return np.hstack([np.cos(angles), np.sin(angles)])


def annual_cycle(scores: FloatArray, waves: FloatArray, with_spread: bool) -> tuple[Any, Any]:
    """Return the p-value of a cycle in the scores or their spread, and the share it explains."""
    basis, aspects = _orthonormal(waves), [scores, abs(scores)][: 1 + with_spread]
    share = np.max([(correlation(a[..., None, :], basis.T) ** 2).sum(-1) for a in aspects], axis=0)
    return len(aspects) * special.chdtrc(max(basis.shape[1], 1), share * len(waves)), share


def seasons_matter(pvalue: Any, share: Any) -> Any:
    """Tell whether a cycle that explains this share of the variation is clear and large."""
    return (pvalue < 0.003) & (share > 0.01)


def rate_score(columns: FloatArray, rows: Any) -> tuple[float, int]:
    """Return the score statistic for exceedances at ``rows``, and its degrees of freedom."""
    basis, share = _orthonormal(columns), len(rows) / len(columns)
    statistic = float(np.sum(basis[rows].sum(axis=0) ** 2)) / (share * (1 - share))
    return statistic, max(basis.shape[1], 1)


def rate_matters(pvalue: Any, statistic: Any, n: int) -> Any:
    """Tell whether a score test shows that the rate of n exceedances follows the covariates."""
    return (pvalue < 0.005) & (statistic / n > 0.1**2)


def rate(evidence: Evidence) -> Finding | None:
    """Test whether a constant chance of exceedance follows the covariates of the scale or shape."""
    model, found = evidence.model, evidence.exceedances
    logit, frame = model.parameters.get("rate"), model.data.frame
    varying = [p for p in model.parameters.values() if p.design is not None]
    if logit is None or frame is None or logit.design is not None or not varying:
        return None
    if logit.fixed is not None or model.n_modelled == found.n_observations:
        return None
    remedy = f"Set rate={varying[0].spec!r} too"
    try:
        found.require_whole_series("")
        with quietly():
            columns = np.hstack([p.design.at(frame) for p in varying if p.design is not None])
    except ValueError:
        return Finding(
            f"The {varying[0].name} has covariates but the rate of exceedance is constant, and X "
            "is not known at every observation to test that.",
            f"{remedy}, with the whole series and its covariates.",
        )
    statistic, df = rate_score(columns, model.rows)
    pvalue = special.chdtrc(df, statistic / evidence.redundancy)
    if not pvalue < 0.02:
        return Finding(
            f"The rate of exceedance does not clearly follow the covariates ({_p(pvalue)})."
        )
    return Finding(
        f"The rate of exceedance follows the covariates of the {varying[0].name} ({_p(pvalue)}), "
        "but the fit holds it constant, so levels at given covariates are wrong.",
        f"{remedy}.",
        rate_matters(pvalue, statistic, evidence.n),
    )


def _orthonormal(columns: FloatArray) -> FloatArray:
    """Return centred orthonormal columns that span the same variation."""
    basis, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return basis[:, sizes > 1e-6 * math.sqrt(len(columns))]


def _p(pvalue: float) -> str:
    return "p < 1e-10" if pvalue < 1e-10 else f"p = {pvalue:.1g}"
