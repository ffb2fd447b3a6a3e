"""How far an approximation is from the exact law, and how fast the gap closes.

Everything is computed for z = (x − bₙ)/aₙ, which floats hold well even where they cannot tell bₙ
from the end of the support.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray, check_choice, check_positive
from skextremes.distributions import GEV, GPD
from skextremes.distributions.reduced import from_reduced, from_reduced_derivatives
from skextremes.exceptions import InferenceWarning, warn
from skextremes.theory.approximations import constants_at, local_shape, locate_threshold
from skextremes.theory.domain import limit_shape
from skextremes.theory.parent import check_sizes
from skextremes.theory.tail import Tail

METHODS = ("ultimate", "penultimate", "second_order")
_ACCURACY = 1e-7
_FURTHEST = 18.0  # On the Gumbel scale; the exact law has 1.5e-8 of its mass beyond.


@dataclass(frozen=True)
class SecondOrder:
    """The ultimate approximation with its leading error terms, from `second_order`.

    With τ = −log G(x), Fⁿ(x) ≈ G(x)[1 − A τ^(1 + ξ) H(1/τ) − τ²/(2n)], where H(t) is the integral
    of s^(ξ − 1)(s^ρ − 1)/ρ from 1 to t.

    Attributes
    ----------
    limit : GEV
        The ultimate approximation G.
    amplitude : float
        A(n) = ξₙ − ξ.
    rho : float
        ρ ≤ 0, the power of n at which A is fading at this n; NaN where A is too small to tell.
    n : float
        The block size.
    """

    limit: GEV
    amplitude: float
    rho: float
    n: float

    @np.errstate(all="ignore")
    def correction(self, x: ArrayLike) -> Any:
        """Return what to add to ``limit.cdf(x)``."""
        w, shape = self.limit.reduced(x), self.limit.shape
        bend: Any
        if self.rho < -1e-5:
            bend = (from_reduced(w, shape + self.rho) - from_reduced(w, shape)) / self.rho
        else:
            bend = from_reduced_derivatives(w, shape)[1].reshape(np.shape(w))
        tau = np.exp(-w)
        change = -np.exp(-tau) * (self.amplitude * tau ** (1 + shape) * bend + tau**2 / 2 / self.n)
        # At and beyond the ends of the support the product is 0 × inf, and its limit 0.
        change = np.where(np.isfinite(change) | np.isnan(w), change, 0.0)
        return (change if self.limit.tail == "upper" else -change)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """Return the corrected P(X ≤ x). It is an expansion, and need not be monotone far out."""
        return np.clip(self.limit.cdf(x) + self.correction(x), 0, 1)


@np.errstate(all="ignore")
def second_order(dist: Any, n: float, *, tail: str = "upper") -> SecondOrder:
    """Return the second-order correction to `ultimate`, for one block size.

    Examples
    --------
    >>> from scipy import stats
    >>> expansion = second_order(stats.t(4), 1e8)
    >>> print(f"{expansion.amplitude:.1e} {expansion.rho:.2f}")
    -4.8e-05 -0.50
    """
    far, n = Tail(dist, tail), float(check_sizes(check_positive("n", n)))
    shape = limit_shape(far)
    a, b = constants_at(far, far.locate(np.log(n)))
    return SecondOrder(GEV(b, a, shape, tail=tail), *_second_order_terms(far, n, shape), n)


@np.errstate(all="ignore")
def approximation_error(
    dist: Any, n: ArrayLike, *, method: str = "ultimate", tail: str = "upper"
) -> Any:
    """Return the largest difference between Fⁿ and the distribution function of an approximation.

    The result is good to a few times 1e-7, so a smaller one says only that the error is negligible.
    Where the density is infinite at the end of the tail (ξ < −1) it is good only to 1e-7^(−1/ξ),
    and a result near that comes with a warning.

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent.
    n : float or array_like
        The block size, above 1.
    method : {"ultimate", "penultimate", "second_order"}, default "ultimate"
        The function that gives the approximation.
    tail : {"upper", "lower"}, default "upper"
        "lower" is for minima.

    Examples
    --------
    >>> from scipy import stats
    >>> approximation_error(stats.norm(), [100, 1e6], method="penultimate").round(6)
    array([0.005229, 0.000593])
    """
    return _errors(Tail(dist, tail), check_sizes(n), check_choice("method", method, METHODS))[()]


@np.errstate(all="ignore")
def convergence_rate(
    dist: Any, n: ArrayLike, *, method: str = "ultimate", tail: str = "upper"
) -> pd.DataFrame:
    """Return the error of an approximation, and how fast it is falling, at each n.

    The arguments are those of `approximation_error`.

    Returns
    -------
    DataFrame
        Indexed by n. Near that n the ``error`` behaves as n to the ``power_of_n``, or equally as
        log n to the ``power_of_log_n``; the column that settles as n grows names the rate. Both
        are NaN where the error is below 1e-5, too small for its slope to be measured.

    Examples
    --------
    >>> from scipy import stats
    >>> convergence_rate(stats.norm(), [1e6, 1e12]).round(3)
                  error  power_of_n  power_of_log_n
    n
    1.000000e+06  0.009      -0.073          -1.014
    1.000000e+12  0.004      -0.037          -1.017
    """
    sizes = check_sizes(n).ravel()
    log_n = np.log(sizes)
    step = np.minimum(0.25, log_n / 10)
    nearby = sizes * np.exp(step * np.array([[-1], [0], [1]]))
    before, error, after = _errors(
        Tail(dist, tail), nearby, check_choice("method", method, METHODS)
    )
    power = np.where(error < 100 * _ACCURACY, np.nan, np.log(after / before) / (2 * step))
    return pd.DataFrame(
        {"error": error, "power_of_n": power, "power_of_log_n": power * log_n},
        index=pd.Index(sizes, name="n"),
    )


@np.errstate(all="ignore")
def excess_error(
    dist: Any, threshold: ArrayLike, *, method: str = "ultimate", tail: str = "upper"
) -> Any:
    """Return the largest difference between the exact law beyond a threshold and its GPD.

    ``method`` is "ultimate" or "penultimate", for `ultimate_excess` or `penultimate_excess`. The
    accuracy is that of `approximation_error`.

    Examples
    --------
    >>> from scipy import stats
    >>> excess_error(stats.norm(), [2, 4]).round(4)
    array([0.0377, 0.0138])
    """
    check_choice("method", method, METHODS[:2])
    far = Tail(dist, tail)
    origins = locate_threshold(far, threshold)
    shapes = local_shape(far, origins) if method == "penultimate" else limit_shape(far)

    def error(origin: FloatArray, shape: float) -> float:
        def gap(w: FloatArray) -> FloatArray:
            z, _ = rescale(far, origin, far.depth(origin) + w)
            return GPD(0, 1, shape).sf(z) - np.exp(-w)

        return _largest(gap, 0.0, _FURTHEST)

    return _flag_unresolved(np.vectorize(error, otypes=[float])(origins, shapes), shapes)[()]


def rescale(far: Tail, origin: FloatArray, depth: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return z = (x − u)/φ(u) at each depth, and d(depth)/dz; u is the value at ``origin``."""
    s, slope = far.locate(depth), far.slope(origin)
    stretch = np.exp(far.log_stretch(origin) - far.log_stretch(s))
    return far.distance(origin, s) * slope, far.slope(s) / slope * stretch


def rescaled_maximum(far: Tail, n: float, w: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return z where the exact law of the maximum is exp(−exp(−w)), and its density there."""
    tau = np.exp(-w)
    z, hazard = rescale(far, far.locate(np.log(n)), -np.log(-np.expm1(-tau / n)))
    return z, np.exp(-tau) * n * np.expm1(tau / n) * hazard


def _second_order_terms(far: Tail, n: float, shape: float) -> tuple[float, float]:
    step = min(0.1, np.log(n) / 10)
    depths = np.log(n) + step * np.array([-1, 0, 1])
    before, amplitude, after = local_shape(far, far.locate(depths)) - shape
    # Past the reach ξₙ is held constant, and says nothing of ρ.
    if abs(amplitude) < 1e-6 or depths[-1] > far.reach:
        return float(amplitude), np.nan
    return float(amplitude), float(min((after - before) / (2 * step * amplitude), 0.0))


def _errors(far: Tail, sizes: FloatArray, method: str) -> FloatArray:
    shapes = (
        local_shape(far, far.locate(np.log(sizes))) if method == "penultimate" else limit_shape(far)
    )

    def error(n: float, shape: float) -> float:
        law: GEV | SecondOrder = GEV(0, 1, shape)
        if method == "second_order":
            law = SecondOrder(GEV(0, 1, shape), *_second_order_terms(far, n, shape), n)

        def gap(w: FloatArray) -> FloatArray:
            return law.cdf(rescaled_maximum(far, n, w)[0]) - np.exp(-np.exp(-w))

        return _largest(gap, -np.log(_FURTHEST), _FURTHEST)

    return _flag_unresolved(np.vectorize(error, otypes=[float])(sizes, shapes), shapes)


def _flag_unresolved(errors: FloatArray, shapes: ArrayLike) -> FloatArray:
    """Warn where moving the end by rounding alone would move as much probability as the error."""
    steepness = np.maximum(np.negative(shapes), 1)
    floor = 2 * _ACCURACY ** (1 / steepness)
    if np.any((steepness > 1.1) & (errors < floor)):
        warn(
            "The density is infinite at the end of this tail, so errors below about "
            f"{floor.max():.0e} are swamped by rounding. Read them only as 'at most that'.",
            InferenceWarning,
        )
    return errors


def _largest(gap: Callable[[FloatArray], FloatArray], low: float, high: float) -> float:
    """Return the maximum of |gap|, zooming in on both its highest and its lowest point."""
    grid = np.linspace(low, high, 211)[None]
    for _ in range(2):
        values, step = gap(grid), grid[0, 1] - grid[0, 0]
        peaks = grid.ravel()[[values.argmin(), values.argmax()]]
        starts = np.clip(peaks - step, low, high - 2 * step)
        grid = starts[:, None] + np.linspace(0, 2 * step, 41)
    return float(np.abs(gap(grid)).max())
