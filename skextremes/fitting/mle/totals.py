"""The kernel's totals for unweighted values with constant parameters, from nine sums a series.

With L = log(1 + ξz), u = ξz/(1 + ξz) and e = exp(−L/ξ), each of the kernel's terms is a polynomial
of degree two in L and u, with or without a factor e. So the rows need far less arithmetic.
"""

import numpy as np

from skextremes.arguments import FloatArray

N_SUMS = 9


def power_sums(
    y: FloatArray, loc: FloatArray, log_scale: FloatArray, shape: FloatArray, is_excesses: bool
) -> FloatArray:
    """Return the sums of L, u, u², e, eL, eu, eL², eLu and eu² along a first axis.

    The parameters are columns. Excesses have no terms in e.
    """
    u = y - loc
    u *= shape * np.exp(-log_scale)
    log_base, spare = np.log1p(u), u + 1
    u /= spare
    ones, sums = np.ones(y.shape[1]), np.zeros((N_SUMS, len(u)))
    sums[:3] = log_base @ ones, u @ ones, np.vecdot(u, u)
    if not is_excesses:
        e = np.exp(np.multiply(log_base, -1 / shape, out=spare), out=spare)
        sums[3], weighted = e @ ones, e * log_base
        e *= u
        sums[4:6] = weighted @ ones, e @ ones
        sums[6:] = np.vecdot(weighted, log_base), np.vecdot(weighted, u), np.vecdot(e, u)
    return sums


def total_derivatives(
    sums: FloatArray, n: int, log_scale: FloatArray, shape: FloatArray
) -> FloatArray:
    """Return `row_derivatives`, summed over n rows. The parameters are flat, and ξ is not small."""
    # From here on r = u/ξ, and d = ∂w/∂ξ = (u − L)/ξ². A name such as e_rd is the sum of e·r·d.
    log_base, u, uu, e, e_l, e_u, e_ll, e_lu, e_uu = sums
    inverse, precision, k = 1 / shape, np.exp(-log_scale), 1 + shape
    square = inverse * inverse
    r, rr, e_r, e_rr = u * inverse, uu * square, e_u * inverse, e_uu * square
    d, e_d = (u - log_base) * square, (e_u - e_l) * square
    e_rd, e_dd = (e_uu - e_lu) * square * inverse, (e_uu - 2 * e_lu + e_ll) * square * square

    # The kernel's factors, each summed alone and with r. A factor −∂w/∂μ is (1 − ξr)/σ.
    pull, pull_r = k * n - e, k * r - e_r
    curve, curve_r, curve_rr = k * (e - shape * n), k * (e_r - u), k * (e_rr - shape * rr)
    with_scale, with_scale_r = curve_r + pull, curve_rr + pull_r
    with_shape, with_shape_r = pull_r - n - e_d, k * rr - e_rr - r - e_rd
    return np.array(
        [
            -n * log_scale - k * inverse * log_base - e,
            precision * (pull - shape * pull_r),
            pull_r - n,
            e_d - d - r,
            precision * precision * (curve - shape * (2 * curve_r - shape * curve_rr)),
            precision * (with_scale - shape * with_scale_r),
            precision * (with_shape - shape * with_shape_r),
            with_scale_r,
            with_shape_r,
            e_dd + (e_rr - rr + 2 * (e_d - d)) * inverse - rr,
        ]
    )
