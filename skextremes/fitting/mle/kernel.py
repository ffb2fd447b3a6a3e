"""The one log-likelihood, row by row, with its exact derivatives.

With z = (y − μ)/σ and w = log(1 + ξz)/ξ, a row contributes

    −a (log σ + ξw) + φ(w),    φ(w) = −a w − b exp(−w) + c log(1 − exp(−exp(−w))),

where a, b and c are the sample's intensity, exposure and survival weights. In a block with coverage
κ, φ is taken at w − log κ. The term for a value within bounds is in `interval_kernel`. An
impossible row gives NaN or −inf. Callers silence NumPy.
"""

from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import shape_derivatives, to_reduced
from skextremes.fitting.mle.interval_kernel import interval_derivatives, interval_values
from skextremes.fitting.sample import Sample, Weights

# Positions in the array that `row_derivatives` returns, by parameter: μ, log σ, ξ.
SCORE = (1, 2, 3)
INFORMATION = ((4, 5, 6), (5, 7, 8), (6, 8, 9))


def row_values(
    sample: Sample, loc: FloatArray, log_scale: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return each row's log-likelihood."""
    z, a, b, c = _live_rows(sample, (sample.y - loc) * np.exp(-log_scale), shape)
    w = to_reduced(z, shape)
    value = _phi(w, a, b, c, sample.log_coverage)[0] - _times(a, log_scale + shape * w)
    if sample.bounds is not None:
        value += interval_values(sample, loc, log_scale, shape)
    return np.where(np.isfinite(w), value, -np.inf)


def row_derivatives(
    sample: Sample, loc: FloatArray, log_scale: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return each row's log-likelihood, its 3 first derivatives and its 6 negated second ones.

    They lie along a new first axis. Nearly all the time of a large fit is spent here, in moving
    arrays, so each term is written straight into its place and spent arrays are reused.
    """
    precision = np.exp(-log_scale)
    z, a, b, c = _live_rows(sample, (sample.y - loc) * precision, shape)
    base = shape * z
    log_base = np.log1p(base)
    base += 1
    # −∂w/∂log σ and −∂w/∂μ.
    ratio, rate = z / base, np.divide(precision, base, out=base)
    w, w_shape, w_shape_shape = shape_derivatives(z, shape, log_base, ratio)
    phi, slope, bend = _phi(w, a, b, c, sample.log_coverage)
    weighted_ratio = _times(a, ratio)

    terms = np.empty((10, *z.shape))
    log_base += log_scale
    np.subtract(phi, _times(a, log_base), out=terms[0])
    pull = _times(a, shape) - slope  # −∂ℓ/∂w
    np.multiply(pull, rate, out=terms[1])
    np.subtract(pull * ratio, a, out=terms[2])
    np.subtract(slope * w_shape, weighted_ratio, out=terms[3])

    # The information of μ with any parameter is `rate` times a factor, and that of log σ is
    # `ratio` times the same factor.
    curve, bend_shape = bend - shape * pull, bend * w_shape
    with_scale, with_shape = curve * ratio, terms[2] - bend_shape
    with_scale += pull
    np.multiply(curve * rate, rate, out=terms[4])
    np.multiply(with_scale, rate, out=terms[5])
    np.multiply(with_shape, rate, out=terms[6])
    np.multiply(with_scale, ratio, out=terms[7])
    np.multiply(with_shape, ratio, out=terms[8])
    bend_shape *= w_shape
    bend_shape -= slope * w_shape_shape
    np.subtract(bend_shape, weighted_ratio * ratio, out=terms[9])
    if sample.bounds is not None:
        terms += interval_derivatives(sample, loc, log_scale, shape)
    return terms


def _times(weight: Weights, values: FloatArray) -> FloatArray:
    return values if isinstance(weight, float) and weight == 1 else weight * values


def _phi(
    w: FloatArray, a: Weights, b: Weights, c: Weights, log_coverage: FloatArray | None
) -> tuple[Any, Any, Any]:
    """Return φ(w), φ′(w) and −φ″(w)."""
    minus_w = -w if log_coverage is None else log_coverage - w
    if isinstance(b, float) and b == 0:
        return _times(a, minus_w), -a, 0.0
    count = np.exp(minus_w)
    bend = _times(b, count)
    phi, slope = _times(a, minus_w) - bend, bend - a
    if isinstance(c, np.ndarray):
        count = np.clip(count, 1e-300, 700.0)
        hazard = count / np.expm1(count)
        phi += c * np.log(-np.expm1(-count))
        slope -= c * hazard
        bend = bend + c * hazard * (count + hazard - 1)
    return phi, slope, bend


def _live_rows(
    sample: Sample, z: FloatArray, shape: FloatArray
) -> tuple[FloatArray, Weights, Weights, Weights]:
    """Return z and the weights, with the rows that contribute nothing made harmless.

    Those are padding, and bounds that lie beyond an endpoint on the side where they are certain to
    hold: a threshold above the upper endpoint, or right-censoring below the lower one.
    """
    a, b, c = sample.weights
    if not sample.is_weighted:
        return z, a, b, c
    outside = shape * z <= -1
    no_exposure = (b == 0) | (outside & (shape < 0))
    no_survival = (c == 0) | (outside & (shape > 0))
    live = ~((a == 0) & no_exposure & no_survival)
    return (
        np.where(live, z, 0.0),
        a,
        b * live if isinstance(b, np.ndarray) else b,
        c * live if isinstance(c, np.ndarray) else c,
    )
