"""The bilogistic families, which give each variable a logistic power of its own."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from skextremes.multivariate.families.bivariate import BivariateDependence, Slopes
from skextremes.multivariate.families.parameters import NEGATIVE_POWER, Range

_ABOVE_ONE = Range("(1, inf)", (1 + 1e-9, 100), (1.15, 1.6, 3), 1 + 1e-9, "reciprocal")
_BELOW_ZERO = replace(NEGATIVE_POWER, starts=(-0.4, -1, -2.5))


class _PowerProfiles(BivariateDependence):
    """V(y) = ∫ max{(1 − 1/q₁) s^(−1/q₁)/y₁, (1 − 1/q₂) (1 − s)^(−1/q₂)/y₂} ds over (0, 1)."""

    q1: float
    q2: float

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        a, b = 1 / self.q1, 1 / self.q2
        log_z, log_rest = _find_crossing(a, b, ratio + np.log((1 - b) / (1 - a)))
        first, second = (1 - a) * log_z, (1 - b) * log_rest
        mixed = first + log_rest + np.log((1 - a) / abs(a * np.exp(log_rest) + b * np.exp(log_z)))
        if a > 0:
            return first, second, mixed
        return np.log(-np.expm1(first)), np.log(-np.expm1(second)), mixed

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        powers = 1 / np.array([[self.q1], [self.q2]])
        log_s = np.empty((2, size))
        log_s[variable] = -rng.exponential(size=size) / (1 - powers[variable])
        log_s[1 - variable] = np.log(-np.expm1(log_s[variable]))
        return np.log(1 - powers) - powers * log_s


@dataclass(frozen=True)
class Bilogistic(_PowerProfiles):
    """The bilogistic family, which is asymmetric and yet has no point masses.

    V(y) = ∫ max{(1 − 1/q₁) s^(−1/q₁)/y₁, (1 − 1/q₂) (1 − s)^(−1/q₂)/y₂} ds over (0, 1).

    Parameters
    ----------
    q1, q2 : float
        Above 1. Equal values give the logistic family.
    """

    q1: float = 2.0
    q2: float = 2.0

    name: ClassVar = "bilogistic"
    _ranges: ClassVar = {"q1": _ABOVE_ONE, "q2": _ABOVE_ONE}


@dataclass(frozen=True)
class NegativeBilogistic(_PowerProfiles):
    """The negative bilogistic family: the formula of `Bilogistic` with negative powers.

    Parameters
    ----------
    q1, q2 : float
        Negative. Equal values give the negative logistic family.
    """

    q1: float = -1.0
    q2: float = -1.0

    name: ClassVar = "negative_bilogistic"
    _ranges: ClassVar = {"q1": _BELOW_ZERO, "q2": _BELOW_ZERO}


def _find_crossing(a: float, b: float, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve b log(1 − z) − a log z = target, and return log z and log(1 − z)."""
    # In logit z the left side is monotone, and convex or concave, so Newton cannot go astray.
    logit = -target / np.where(target / a > 0, a, b)
    for _ in range(60):
        log_z = -np.logaddexp(0, -logit)
        step = (b * (log_z - logit) - a * log_z - target) / (a + (b - a) * np.exp(log_z))
        logit = logit + step
        if not (np.abs(step) > 1e-8 * (1 + np.abs(logit))).any():
            break
    return -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
