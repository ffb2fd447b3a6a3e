"""Norming constants, and the ultimate and penultimate approximations that they give."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import FloatArray
from skextremes.distributions import GEV, GPD
from skextremes.distributions.base import require
from skextremes.theory.domain import limit_shape
from skextremes.theory.parent import check_sizes
from skextremes.theory.tail import Tail


@np.errstate(all="ignore")
def norming_constants(dist: Any, n: ArrayLike, *, tail: str = "upper") -> tuple[Any, Any]:
    """Return (aₙ, bₙ), which make (Mₙ − bₙ)/aₙ converge to the standard GEV if anything does.

    bₙ is the 1 − 1/n quantile and aₙ = 1/(n f(bₙ)). One recipe serves all three types, so these
    are not the constants that lead to the classical Fréchet and Weibull forms.

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent, from ``scipy.stats`` or ``skextremes.distributions``.
    n : float or array_like
        The block size, above 1.
    tail : {"upper", "lower"}, default "upper"
        For "lower", bₙ is the 1/n quantile; aₙ is still positive.

    Returns
    -------
    a_n, b_n : float or ndarray

    Examples
    --------
    >>> from scipy import stats
    >>> print("%.6f %.6f" % norming_constants(stats.norm(), 100))
    0.375204 2.326348
    """
    far = Tail(dist, tail)
    return constants_at(far, far.locate(np.log(check_sizes(n))))


@np.errstate(all="ignore")
def ultimate(dist: Any, n: ArrayLike, *, tail: str = "upper") -> GEV:
    """Return the limit law of the maximum of n values, on the data's scale: GEV(bₙ, aₙ, ξ).

    The arguments are those of `norming_constants`. A parent with no limit raises ValueError.

    Examples
    --------
    >>> from scipy import stats
    >>> ultimate(stats.norm(), 100)
    GEV(loc=2.32635, scale=0.375204, shape=0)
    """
    far, sizes = Tail(dist, tail), check_sizes(n)
    shape = limit_shape(far)
    a, b = constants_at(far, far.locate(np.log(sizes)))
    return GEV(b, a, shape, tail=tail)


@np.errstate(all="ignore")
def penultimate(dist: Any, n: ArrayLike, *, tail: str = "upper") -> GEV:
    """Return GEV(bₙ, aₙ, ξₙ), whose shape is that of the tail at bₙ and not at infinity.

    ξₙ is the derivative of (1 − F)/f at bₙ. The arguments are those of `norming_constants`.

    Examples
    --------
    >>> from scipy import stats
    >>> penultimate(stats.norm(), 100)
    GEV(loc=2.32635, scale=0.375204, shape=-0.127144)
    """
    far = Tail(dist, tail)
    s = far.locate(np.log(check_sizes(n)))
    a, b = constants_at(far, s)
    return GEV(b, a, local_shape(far, s), tail=tail)


@np.errstate(all="ignore")
def ultimate_excess(dist: Any, threshold: ArrayLike, *, tail: str = "upper") -> GPD:
    """Return the limit law of the values beyond a threshold u: GPD(u, (1 − F(u))/f(u), ξ).

    Parameters
    ----------
    dist : frozen continuous distribution
        The parent. One with no limit raises ValueError.
    threshold : float or array_like
        Inside the support.
    tail : {"upper", "lower"}, default "upper"
        "lower" is for the values below the threshold.

    Examples
    --------
    >>> from scipy import stats
    >>> ultimate_excess(stats.pareto(2), 10)
    GPD(loc=10, scale=5, shape=0.5)
    """
    far = Tail(dist, tail)
    scale, _ = constants_at(far, locate_threshold(far, threshold))
    return GPD(threshold, scale, limit_shape(far), tail=tail)


@np.errstate(all="ignore")
def penultimate_excess(dist: Any, threshold: ArrayLike, *, tail: str = "upper") -> GPD:
    """Return the GPD of `ultimate_excess`, but with the shape of the tail at the threshold.

    Examples
    --------
    >>> from scipy import stats
    >>> penultimate_excess(stats.norm(), 2)
    GPD(loc=2, scale=0.421369, shape=-0.157262)
    """
    far = Tail(dist, tail)
    s = locate_threshold(far, threshold)
    return GPD(threshold, constants_at(far, s)[0], local_shape(far, s), tail=tail)


def constants_at(far: Tail, s: FloatArray) -> tuple[Any, Any]:
    """Return the reciprocal hazard and the value at a position, on the data's scale."""
    a, b = far.scale(s), far.parent.to_data(far.value(s))
    valid = np.isfinite(a) & (a > 0) & np.isfinite(b)
    if not valid.all():
        raise ValueError(
            f"At {b[~valid].flat[0]:g} the scale (1 − F)/f is {a[~valid].flat[0]:g}: the density "
            "is zero there, or the numbers overflow. Use another n or threshold."
        )
    return a[()], b[()]


def local_shape(far: Tail, s: FloatArray) -> FloatArray:
    """Return ξₙ at a position, with rounding noise around 0 removed."""
    shape = far.shape(s)
    far.require_known(np.where(np.isfinite(shape), shape, np.nan))
    return np.where(np.abs(shape) < 1e-10, 0.0, shape)


def locate_threshold(far: Tail, threshold: ArrayLike) -> FloatArray:
    """Return the position of a threshold, if it is inside the support and within reach."""
    parent = far.parent
    y = parent.from_data(threshold)
    low, high = sorted(parent.to_data([parent.start, parent.end]))
    inside = (y > parent.start) & (y < parent.end)
    require("threshold", threshold, inside, f"strictly between {low:g} and {high:g}")
    s = far.position(y)
    far.require_known(far.depth(s))
    return s
