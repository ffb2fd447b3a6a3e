"""L-moments: of samples, in batches, and of the standard GEV."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray, is_number
from skextremes.distributions.order_statistic import order_statistic_mean
from skextremes.distributions.reduced import from_reduced, from_reduced_derivatives

LOG_2 = float(np.log(2))
_LOG_3_HALVES = float(np.log(1.5))


class PlottingPosition(NamedTuple):
    """The rule that gives the i-th smallest of n values the probability (i − a)/(n + b)."""

    a: float
    b: float = 0.0


def read_plotting_position(setting: Any) -> PlottingPosition | None:
    """Check a user's ``plotting_position``: None, a number a, or a pair (a, b)."""
    if setting is None:
        return None
    pair = tuple(setting) if isinstance(setting, tuple | list) else (setting, 0.0)
    if len(pair) == 2 and all(map(is_number, pair)) and -pair[0] <= pair[1] <= 2 > pair[0] + 1:
        return PlottingPosition(float(pair[0]), float(pair[1]))
    raise ValueError(
        f"plotting_position={setting!r} is not understood. Pass None for unbiased moments, a "
        "number a for (i - a)/n, such as 0.35, or a pair (a, b) for (i - a)/(n + b), with "
        "a < 1 and -a <= b <= 2."
    )


def l_moment_weights(
    length: int, n: Any, n_moments: int, position: PlottingPosition | None = None
) -> FloatArray:
    """Return the weight of each sorted value in l₁, l₂, …, shaped (batch, n_moments, length).

    ``n`` is the number of values, or one for each series; the slots after them get no weight. The
    weights are Legendre polynomials, discrete ones if unbiased. Their recurrence avoids the
    cancellation that combining probability-weighted moments suffers.
    """
    rank, n = np.arange(1.0, length + 1), np.reshape(n, (-1, 1))
    rows = [0.0, (rank <= n) / n]
    for r in range(n_moments - 1):
        if position is None:
            step = (2 * r + 1) * (2 * rank - n - 1) * rows[-1] - r * (n + r) * rows[-2]
            rows.append(step / ((r + 1) * (n - r - 1)))
        else:
            centred = 2 * (rank - position.a) / (n + position.b) - 1
            rows.append(((2 * r + 1) * centred * rows[-1] - r * rows[-2]) / (r + 1))
    return np.stack(rows[1:], axis=1)


def sample_l_moments(
    ordered: FloatArray,
    n_moments: int,
    position: PlottingPosition | None = None,
    *,
    n: Any = None,
    from_zero: bool = False,
) -> FloatArray:
    """Return l₁, l₂, … shaped (n_moments, batch), for sorted rows of which the first n count.

    Plotting-position weights do not sum to zero, so their l₂, l₃, … depend on the origin. It is
    the sample's mean or, with ``from_zero``, zero, which for excesses is the threshold.
    """
    length = ordered.shape[1]
    weights = l_moment_weights(length, length if n is None else n, n_moments, position)
    if len(weights) == 1:
        moments = weights[0] @ ordered.T
    else:
        moments = np.vecdot(weights, ordered[:, None, :]).T
    if position is not None and not from_zero:
        moments[1:] -= weights[:, 1:].sum(axis=2).T * moments[0]
    return moments


def gev_mean(shape: FloatArray) -> FloatArray:
    """Return λ₁ = (Γ(1 − ξ) − 1)/ξ of the standard GEV."""
    return order_statistic_mean(shape)


def gev_l_scale(shape: FloatArray) -> FloatArray:
    """Return λ₂ = Γ(1 − ξ)(2^ξ − 1)/ξ of the standard GEV."""
    return special.gamma(1 - shape) * from_reduced(LOG_2, shape)


def gev_l_ratios(shape: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the GEV's L-skewness τ₃ and L-kurtosis τ₄."""
    two, three, four = (from_reduced(np.log(k), shape) for k in (2, 3, 4))
    return 2 * three / two - 3, (5 * four - 10 * three) / two + 6


def gpd_l_ratios(shape: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the GPD's L-skewness τ₃ and L-kurtosis τ₄."""
    skewness = (1 + shape) / (3 - shape)
    return skewness, skewness * (2 + shape) / (4 - shape)


def gev_shape(skewness: FloatArray) -> FloatArray:
    """Return the ξ at which the GEV has each L-skewness in (−1, 1), to rounding.

    log((1 + τ₃)/2) = log((3^ξ − 2^ξ)/(2^ξ − 1)) is concave in ξ, with a slope between log 1.5 and
    log 2. Four Newton steps from its tangent at 0 therefore suffice for every τ₃.
    """
    target = np.log((1 + skewness) / 2)
    shape = (target - np.log(_LOG_3_HALVES / LOG_2)) / (LOG_2 + _LOG_3_HALVES) * 2
    logs = np.array([[_LOG_3_HALVES], [LOG_2]])
    for _ in range(4):
        z, slope, _ = from_reduced_derivatives(logs, shape)
        error = shape * LOG_2 + np.log(z[0] / z[1]) - target
        shape = shape - error / (LOG_2 + slope[0] / z[0] - slope[1] / z[1])
    return shape
