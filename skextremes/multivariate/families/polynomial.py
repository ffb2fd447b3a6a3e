"""The families built from polynomials, or powers, in the angle w = y₁/(y₁ + y₂)."""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from skextremes.multivariate.families.base import Block
from skextremes.multivariate.families.bivariate import BivariateDependence, Slopes
from skextremes.multivariate.families.parameters import Range, as_numbers

_legendre = cache(special.roots_legendre)
_COEFFICIENT = Range("(-inf, inf)", (-1e4, 1e4), (0.0,), 0)
_POWER = Range("(-1, inf)", (-0.99, 50), (-0.5, 0.3, 2))


class _PolynomialPickands(BivariateDependence):
    """A(w) = 1 + Σ a_k (w^k − w), for k from 2."""

    _constraint_text: ClassVar = (
        "A″(w) must not be negative on [0, 1], and neither Σ a_k nor Σ (k − 1) a_k may exceed 1"
    )
    _has_edge_mass: ClassVar = True

    def _coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the powers k and the a_k."""
        values = np.hstack([getattr(self, argument) for argument in self._ranges])
        return np.arange(2, len(values) + 2), values

    def _corner_masses(self) -> np.ndarray:
        k, a = self._coefficients()
        return np.array([1 - (k - 1) @ a, 1 - a.sum()])

    def _constraints(self) -> np.ndarray:
        k, a = self._coefficients()
        density = k * (k - 1) * a
        lows = [density[0], density.sum()]
        if len(a) > 2:
            turns = polynomial.polyroots(polynomial.polyder(density)).real.clip(0, 1)
            lows.append(polynomial.polyval(np.append(turns, 0.5), density).min())
        return np.array([*self._corner_masses(), *lows])

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        k, a = self._coefficients()
        w, rest = special.expit(ratio), special.expit(-ratio)

        def density(angle: np.ndarray) -> np.ndarray:
            return np.maximum(polynomial.polyval(angle, k * (k - 1) * a), 0)

        # Integrating h from each end (exactly) keeps the digits that A − wA′ loses there.
        nodes, weights = _legendre(len(a) // 2 + 1)
        above, below = 1 - np.outer(rest, nodes + 1) / 2, np.outer(w, nodes + 1) / 2
        masses = np.maximum(self._corner_masses(), 0)
        return (
            np.log(masses[0] + rest / 2 * ((above * density(above)) @ weights)),
            np.log(masses[1] + w / 2 * (((1 - below) * density(below)) @ weights)),
            np.log(density(w)) + 2 * special.log_expit(ratio) + special.log_expit(-ratio),
        )


@dataclass(frozen=True)
class AsymmetricMixed(_PolynomialPickands):
    """The asymmetric mixed family, A(w) = 1 − (a₂ + a₃) w + a₂w² + a₃w³.

    It cannot describe strong dependence: χ is at most 1/2.

    Parameters
    ----------
    a2, a3 : float
        With a₂ ≥ 0, a₂ + 3a₃ ≥ 0, a₂ + a₃ ≤ 1 and a₂ + 2a₃ ≤ 1. Both at 0 give independence.
    """

    a2: float = 0.5
    a3: float = 0.0

    name: ClassVar = "asymmetric_mixed"
    _ranges: ClassVar = {
        "a2": Range("[0, 1.5]", (0, 1.5), (0.15, 0.5, 0.9), 0),
        "a3": Range("[-0.5, 0.5]", (-0.5, 0.5), (0.0,), 0),
    }
    _constraint_text: ClassVar = "it needs a2 + 3 a3 ≥ 0, a2 + a3 ≤ 1 and a2 + 2 a3 ≤ 1"


@dataclass(frozen=True)
class Polynomial(_PolynomialPickands):
    """The polynomial family of Klüppelberg and May, A(w) = 1 + Σ a_k (w^k − w).

    Parameters
    ----------
    a : list of float
        The coefficients a₂, a₃, …; their number sets the degree. A must be convex, and neither
        Σ a_k nor Σ (k − 1) a_k may exceed 1.
    """

    a: Any = (0.5, 0.0, 0.0)

    name: ClassVar = "polynomial"
    _ranges: ClassVar = {"a": _COEFFICIENT}
    _array_arguments: ClassVar = {"a": 1}

    def _label(self, argument: str, place: tuple[int, ...]) -> str:
        return f"a{place[0] + 2}"


@dataclass(frozen=True)
class PiecewisePolynomial(BivariateDependence):
    """Nadarajah's polynomial family, whose spectral density is two powers that meet at θ.

    h(w) = height (w/θ)^r below θ, and height {(1 − w)/(1 − θ)}^s above it. The mass that is
    left over goes to the two ends. A fit rounds off the corner at θ while it searches, by an
    amount that fades as the sample grows, and gives no standard errors.

    Parameters
    ----------
    r, s : float
        Above −1.
    theta : float
        Strictly between 0 and 1.
    height : float
        h(θ): from 0 up to the value that leaves no mass for one of the ends.
    atom : float
        A point mass at θ. With one, the family has no density: it can be sampled and gives
        probabilities, but cannot be fitted.
    """

    r: float = 1.0
    s: float = 1.0
    theta: float = 0.5
    height: float = 2.0
    atom: float = 0.0

    name: ClassVar = "piecewise_polynomial"
    _ranges: ClassVar = {
        "r": _POWER,
        "s": _POWER,
        "theta": Range("(0, 1)", (0.02, 0.98), (0.35, 0.5, 0.65)),
        "height": Range("[0, inf)", (0, 200), (0.3, 0.9, 2, 5), 0),
    }
    _constraint_text: ClassVar = "the mass left for an end is negative, so lower height or atom"
    _has_edge_mass: ClassVar = True
    _irregularity: ClassVar = "has a corner that moves with theta"
    _needs_softening: ClassVar = True

    def _check_layout(self) -> None:
        if not as_numbers(self.atom, "atom", 0) >= 0:
            raise ValueError(f"atom must not be negative; got {self.atom!r}.")

    def point_masses(self) -> dict[Any, float]:
        """Return the atoms of the spectral measure, as a mass for each angle that has one."""
        inside = {self.theta: float(self.atom)} if self.atom else {}
        return dict(sorted((super().point_masses() | inside).items()))

    def _log_density(self, log_x: np.ndarray, exact: Block) -> np.ndarray:
        self._check_fittable("maxima")
        return super()._log_density(log_x, exact)

    def _check_fittable(self, likelihood: str) -> None:
        if self.atom:
            raise ValueError(
                f"With atom={self.atom} part of the distribution lies on a line, so it has no "
                "density and cannot be fitted. Set atom=0."
            )
        super()._check_fittable(likelihood)

    def _moments(self, share: Any, knot: Any, power: Any) -> tuple[Any, Any]:
        """Integrate t h and (1 − t) h from one end, where t = 0, up to t = share."""
        piece = self.height * share * (share / knot) ** power
        near = piece * share / (power + 2)
        return near, piece / (power + 1) - near

    def _corner_masses(self) -> np.ndarray:
        low = self._moments(self.theta, self.theta, self.r)
        high = self._moments(1 - self.theta, 1 - self.theta, self.s)
        atom = self.atom * np.array([self.theta, 1 - self.theta])
        return 1 - atom - np.array([low[0] + high[1], low[1] + high[0]])

    def _constraints(self) -> np.ndarray:
        return self._corner_masses()

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        log_w, log_rest = special.log_expit(ratio), special.log_expit(-ratio)
        below = ratio < special.logit(self.theta)
        log_share = np.maximum(np.where(below, log_w, log_rest), -700)
        knot, power = np.where(below, self.theta, 1 - self.theta), np.where(below, self.r, self.s)
        near, far = self._moments(np.exp(log_share), knot, power)
        masses = np.where(below, *self._corner_masses()[::-1])
        # A search differentiates across the constraints, and must not find a kink there.
        far = far + np.maximum(masses, -far / 2 if self._softness else 0)
        lower = self.r * (log_w - np.log(self.theta))
        upper = self.s * (log_rest - np.log1p(-self.theta))
        weight = 1.0 - below
        if self._softness:
            # This blend of the two powers adds no mass, to first order.
            t = (ratio - special.logit(self.theta)) / (0.7 * self._softness**0.25)
            weight = special.ndtr(t) + t * np.exp(-(t**2) / 2) / np.sqrt(8 * np.pi)
        return (
            np.log(np.where(below, 1 - near, far)),
            np.log(np.where(below, far, 1 - near)),
            np.log(self.height) + weight * upper + (1 - weight) * lower + 2 * log_w + log_rest,
        )
