"""Two families in which a storm has a bell-shaped profile: along a line, or round a circle."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from scipy import special

from skextremes.multivariate.families.bivariate import BivariateDependence, Slopes
from skextremes.multivariate.families.parameters import Range

_legendre = cache(special.roots_legendre)


@dataclass(frozen=True)
class HuslerReiss(BivariateDependence):
    """The Hüsler–Reiss (Gaussian) family.

    V(y) = Φ{a/2 + log(y₂/y₁)/a}/y₁ + Φ{a/2 + log(y₁/y₂)/a}/y₂.

    Parameters
    ----------
    a : float
        Positive: the distance between two sites, in standard deviations of a storm's profile.
        Complete dependence is the limit at 0, and independence that at ∞.
    """

    a: float = 1.5

    name: ClassVar = "husler_reiss"
    _ranges: ClassVar = {"a": Range("(0, inf)", (0.01, 40), (0.4, 1, 2, 3.5), 40, "log")}

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        first, second = self.a / 2 - ratio / self.a, self.a / 2 + ratio / self.a
        mixed = -(first**2) / 2 - np.log(self.a * np.sqrt(2 * np.pi))
        return special.log_ndtr(first), special.log_ndtr(second), mixed

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        profiles = np.zeros((2, size))
        profiles[1 - variable] = rng.normal(-(self.a**2) / 2, self.a, size)
        return profiles


@dataclass(frozen=True)
class Circular(BivariateDependence):
    """The circular family, for extremes in two directions.

    V(y) = ∫ max{f(ω + angle/2)/y₁, f(ω − angle/2)/y₂} dω, with f a von Mises density.

    The ratio y₁/y₂ is confined to exp{±2 concentration sin(angle/2)}, and the density is
    infinite at those edges. A fit therefore keeps the edges clear of the data with a penalty
    that fades as the sample grows, and gives no standard errors.

    Parameters
    ----------
    concentration : float
        The concentration ζ of a storm about its direction; positive, and at most 10,000.
    angle : float
        The angle between the two directions, in radians; positive, and at most π.
    """

    concentration: float = 4.0
    angle: float = 1.0

    name: ClassVar = "circular"
    _irregularity: ClassVar = "is infinite at edges that move with its parameters"
    _needs_softening: ClassVar = True
    _ranges: ClassVar = {
        "concentration": Range("(0, 10000]", (0.01, 200), (2, 5, 15, 50, 150), 200, "log"),
        "angle": Range(f"(0, {np.pi}]", (0.002, np.pi), (0.1, 0.25, 0.6, 1.5), np.pi, "log"),
    }

    @property
    def _reach(self) -> float:
        return 2 * self.concentration * np.sin(self.angle / 2)

    def _log_folded_profiles(self, direction: np.ndarray) -> np.ndarray:
        """Return the first profile at ω and at π − ω, where the ratio of the two is the same."""
        zeta, half = self.concentration, self.angle / 2
        both = zeta * np.stack([np.cos(direction + half), -np.cos(direction - half)])
        return both - zeta - np.log(2 * np.pi * special.i0e(zeta))

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        crossing = np.arcsin(np.clip(-ratio / self._reach, -1, 1))
        # SciPy's von Mises CDF is approximate at high concentration and loses the tails.
        nodes, weights = _legendre(16 + 8 * int(np.sqrt(self.concentration)))
        half_arcs = np.stack([np.pi / 2 + crossing, np.pi / 2 - crossing]) / 2
        masses = (half_arcs > 0).astype(float)
        inside = np.abs(ratio) < self._reach
        arcs = half_arcs[:, inside]
        density = np.exp(self._log_folded_profiles(arcs[..., None] * (nodes + 1) - np.pi / 2))
        masses[:, inside] = arcs * (density.sum(axis=0) @ weights)
        first, second = np.log(masses)
        mixed = np.logaddexp(*self._log_folded_profiles(crossing))
        mixed -= np.log(self._reach * np.cos(crossing))
        mixed -= np.log1p(self._softness / np.cos(crossing) ** 2)
        return first, second, np.where(inside, mixed, -np.inf)

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        profiles = np.zeros((2, size))
        directions = rng.vonmises(-self.angle / 2, self.concentration, size)
        profiles[1 - variable] = self._reach * np.sin(directions)
        return profiles
