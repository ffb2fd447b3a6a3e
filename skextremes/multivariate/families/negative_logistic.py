"""The negative logistic family and its asymmetric form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from skextremes.multivariate.families.base import LOG_ZERO, Block, Dependence, subsets
from skextremes.multivariate.families.bivariate import BivariateDependence, Slopes
from skextremes.multivariate.families.parameters import NEGATIVE_POWER, SHARE


@dataclass(frozen=True)
class NegativeLogistic(Dependence):
    """The negative logistic (Galambos) family.

    V(y) = Σ_c (−1)^(size of c + 1) (Σ_(j in c) y_j^(−q))^(1/q), over the non-empty subsets c.

    Parameters
    ----------
    q : float
        Negative. Independence is the limit at 0, and complete dependence that at −∞.
    n_variables : int

    Examples
    --------
    >>> round(NegativeLogistic(q=-1).chi, 4)
    0.5
    """

    q: float = -1.0
    n_variables: int = 2

    name: ClassVar = "negative_logistic"
    _ranges: ClassVar = {"q": NEGATIVE_POWER}

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        powers = self.q * log_x
        results = []
        for block in blocks:
            size = len(block)
            log_sum = np.logaddexp.reduce(powers[list(block)])
            value = (
                np.log(1 - self.q * np.arange(1, size)).sum()
                + (self.q - 1) * (log_x[list(block)] - log_sum / self.q).sum(axis=0)
                + (1 - size) * log_sum / self.q
            )
            if others := [j for j in range(self.n_variables) if j not in block]:
                value = value + _log_alternating_sum(powers[others] - log_sum, size - 1 / self.q)
            results.append(value)
        return results

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        draws = rng.exponential(size=(self.n_variables, size))
        draws[variable] = rng.gamma(1 - 1 / self.q, size=size)
        return -np.log(draws) / self.q


@dataclass(frozen=True)
class AsymmetricNegativeLogistic(BivariateDependence):
    """The asymmetric negative logistic family.

    V(y) = 1/y₁ + 1/y₂ − {(ψ₁/y₁)^q + (ψ₂/y₂)^q}^(1/q).

    Parameters
    ----------
    q : float
        Negative.
    psi : (float, float)
        Between 0 and 1. Both at 1 give the symmetric family, and either at 0 independence.
    """

    q: float = -1.0
    psi: Any = (0.8, 0.8)

    name: ClassVar = "asymmetric_negative_logistic"
    _ranges: ClassVar = {"q": NEGATIVE_POWER, "psi": SHARE}
    _array_arguments: ClassVar = {"psi": 1}
    _has_edge_mass: ClassVar = True

    def _check_layout(self) -> None:
        if len(self.psi) != 2:
            raise ValueError(f"psi must hold two values, one for each variable; got {self.psi}.")

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        log_psi = np.maximum(np.log(self.psi), 3 * LOG_ZERO)
        log_odds = self.q * (ratio + log_psi[1] - log_psi[0])
        shares = -np.logaddexp(0, [log_odds, -log_odds])
        power = 1 - 1 / self.q
        first, second = np.log(-np.expm1(log_psi[:, None] + power * shares))
        return first, second, np.log(1 - self.q) + log_psi[0] + power * shares[0] + shares[1]

    def _corner_masses(self) -> np.ndarray:
        return 1 - np.array(self.psi) * (min(self.psi) > 0)


def _log_alternating_sum(log_terms: np.ndarray, power: float) -> np.ndarray:
    """Return the log of Σ (−1)^(size of c) (1 + Σ_(j in c) t_j)^(−power) over all subsets c."""
    # Pairing each subset with and without the smallest term removes the worst cancellation.
    smallest, *rest = np.sort(log_terms, axis=0) if len(log_terms) > 1 else log_terms
    total = 0.0
    for subset in [(), *subsets(range(len(rest)))]:
        base = np.logaddexp.reduce([np.zeros_like(smallest), *(rest[j] for j in subset)])
        pair = -np.expm1(-power * np.logaddexp(0, smallest - base))
        total = total + (-1) ** len(subset) * np.exp(-power * base) * pair
    return np.log(np.maximum(total, 0))
