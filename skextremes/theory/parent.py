"""A user's distribution, standardised and turned so that the tail of interest points up."""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skextremes.arguments import FloatArray, tail_sign
from skextremes.distributions import GEV, GPD, KthLargest
from skextremes.distributions.base import require

_FROZEN_METHODS = ("sf", "cdf", "isf", "ppf", "logpdf", "support")
# The same methods on SciPy's newer random variables, such as stats.Normal().
_VARIABLE_METHODS = ("ccdf", "cdf", "iccdf", "icdf", "logpdf", "support")
_GENERIC_PPF = stats.rv_continuous._ppf


def is_discrete(dist: Any) -> bool:
    """Tell whether a SciPy distribution, of the older or the newer kind, is discrete."""
    return isinstance(getattr(dist, "dist", dist), stats.rv_discrete) or any(
        base.__name__ == "DiscreteDistribution" for base in type(dist).__mro__
    )


def check_sizes(n: ArrayLike) -> FloatArray:
    """Return block sizes as floats, if each is finite and above 1."""
    try:
        sizes = np.asarray(n, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"n={n!r} must be a number above 1, or an array of them.") from None
    if sizes.size == 0:
        raise ValueError("n is empty. Pass a number above 1, or an array of them.")
    require("n", sizes, (sizes > 1) & np.isfinite(sizes), "finite and above 1")
    return sizes


def probe(function: Callable[..., Any], x: ArrayLike) -> FloatArray:
    """Evaluate a SciPy method far outside its comfort; NaN marks where it gives up."""
    x = np.asarray(x, dtype=float)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return np.asarray(function(x), dtype=float)
        except (ArithmeticError, ValueError, RuntimeError):
            if x.size <= 1:
                return np.full(x.shape, np.nan)
    halves = np.array_split(x.ravel(), 2)
    return np.concatenate([probe(function, half) for half in halves]).reshape(x.shape)


class Parent:
    """The law of Y = ±(X − loc)/scale.

    Taking off the location and scale keeps the digits that a shift such as 1e9 would round away.
    """

    def __init__(self, dist: Any, tail: str) -> None:
        self.sign = tail_sign(tail)
        if is_discrete(dist):
            raise ValueError(
                "dist is discrete, and this needs a density. Pass a continuous distribution; "
                "domain_of_attraction(dist) says whether its maxima have a limit at all."
            )
        names = _FROZEN_METHODS if hasattr(dist, "sf") else _VARIABLE_METHODS
        if isinstance(dist, type) or not all(hasattr(dist, name) for name in names):
            raise ValueError(
                f"dist is a {type(dist).__name__}, not a distribution. Pass a frozen continuous "
                "scipy.stats distribution, such as stats.norm() or stats.t(4)."
            )
        _check_parameters(dist)
        standard, self.loc, self.scale = _standardise(dist)
        sf, cdf, isf, ppf, self._logpdf, support = (getattr(standard, name) for name in names)
        self._beyond, self._within = (sf, cdf)[:: self.sign]
        self._inverse_beyond, self._inverse_within = (isf, ppf)[:: self.sign]
        self.start, self.end = sorted(self.sign * end for end in _true_ends(standard, support()))

    def to_data(self, y: ArrayLike) -> Any:
        """Return the value on the data's scale."""
        return self.loc + self.sign * self.scale * np.asarray(y)

    def from_data(self, x: ArrayLike) -> FloatArray:
        """Invert `to_data`."""
        return self.sign * (np.asarray(x, dtype=float) - self.loc) / self.scale

    def logpdf(self, y: ArrayLike) -> FloatArray:
        """Return the log density of Y."""
        return probe(self._logpdf, self.sign * np.asarray(y))

    def sf(self, y: ArrayLike) -> FloatArray:
        """Return P(Y > y), as accurately as the distribution itself gives it."""
        return probe(self._beyond, self.sign * np.asarray(y))

    def cdf(self, y: ArrayLike) -> FloatArray:
        """Return P(Y ≤ y)."""
        return probe(self._within, self.sign * np.asarray(y))

    def isf(self, p: ArrayLike) -> FloatArray:
        """Invert `sf`."""
        return self.sign * probe(self._inverse_beyond, p)

    def ppf(self, p: ArrayLike) -> FloatArray:
        """Invert `cdf`."""
        return self.sign * probe(self._inverse_within, p)


def _true_ends(standard: Any, declared: ArrayLike) -> list[float]:
    """Return the ends of the support. Some families, such as Pearson III, do not declare theirs."""
    ends = np.array(declared, dtype=float)
    family = getattr(standard, "dist", None)
    if isinstance(family, stats.rv_continuous) and type(family)._ppf is not _GENERIC_PPF:
        # The public ppf answers 0 and 1 with the declared ends, without asking the formula.
        def formula(q: FloatArray) -> FloatArray:
            return family._ppf(*np.broadcast_arrays(q, *standard.args))

        for side in np.flatnonzero(np.isinf(ends)):
            end = probe(formula, [side])[0]
            outside = end + (2 * side - 1) * 1e-9 * (1 + abs(end))
            if abs(end) < 1e6 and probe(standard.logpdf, outside) == -np.inf:
                ends[side] = end
    return ends.tolist()


def _check_parameters(dist: Any) -> None:
    try:
        with np.errstate(all="ignore"):
            ends = np.asarray(dist.support(), dtype=float)
    except TypeError:
        raise ValueError(
            f"dist lacks its parameters ({getattr(dist, 'shapes', 'shape')}). "
            "Freeze it by giving them, as in stats.t(4)."
        ) from None
    if ends.shape != (2,):
        raise ValueError(f"dist has parameters shaped {ends.shape[1:]}. Pass one distribution.")
    if not ends[0] < ends[1]:
        given = getattr(dist, "args", ()), getattr(dist, "kwds", {})
        raise ValueError(f"dist has invalid parameters {given}. Check their allowed ranges.")


def _standardise(dist: Any) -> tuple[Any, float, float]:
    # Only these: a predictive mixture has a loc and a scale too, but never uses them.
    if isinstance(dist, GEV | GPD | KthLargest):
        standard = copy.copy(dist)
        standard.loc, standard.scale = 0.0, 1.0
        return standard, float(dist.loc), float(dist.scale)
    family = getattr(dist, "dist", None)
    if not isinstance(family, stats.rv_continuous):
        return dist, 0.0, 1.0
    shapes = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], dist.args, strict=False)) | dist.kwds
    standard = copy.copy(dist)
    standard.args, standard.kwds = tuple(given[name] for name in shapes), {}
    return standard, float(given.get("loc", 0.0)), float(given.get("scale", 1.0))
