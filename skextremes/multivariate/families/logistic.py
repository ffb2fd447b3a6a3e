"""The logistic family and its asymmetric and nested forms, for any number of variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from skextremes.arguments import check_count
from skextremes.multivariate.families.base import LOG_ZERO, Block, Dependence
from skextremes.multivariate.families.parameters import LOGISTIC_POWER, SHARE
from skextremes.multivariate.simulation import (
    sample_log_gamma,
    sample_log_stable,
    sample_log_tilted_stable,
)


@dataclass(frozen=True)
class Logistic(Dependence):
    """The symmetric logistic family, V(y) = (Σ y_j^(−q))^(1/q).

    Parameters
    ----------
    q : float
        At least 1, which is independence. Kendall's τ of any pair is 1 − 1/q.
    n_variables : int

    Examples
    --------
    >>> round(Logistic(q=2).chi, 4)
    0.5858
    """

    q: float = 2.0
    n_variables: int = 2

    name: ClassVar = "logistic"
    _ranges: ClassVar = {"q": LOGISTIC_POWER}

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        return _logistic_derivatives(self.q, log_x, blocks)

    def _log_density(self, log_x: np.ndarray, exact: Block) -> np.ndarray:
        # Partitions with equally many blocks share a term, so many variables cost little.
        log_total = np.logaddexp.reduce(self.q * log_x) / self.q
        weights = _log_chain_weights(len(exact), self.q)
        terms = weights[:, None] + np.arange(len(exact) + 1)[:, None] * log_total
        inner = ((self.q - 1) * (log_x[list(exact)] - log_total) - log_total).sum(axis=0)
        return inner + np.logaddexp.reduce(terms) - np.exp(log_total)

    def _corner_masses(self) -> np.ndarray:
        return np.full(self.n_variables, float(self.q == 1))

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        return _logistic_profiles(self.q, self.n_variables, variable, size, rng)


@dataclass(frozen=True)
class AsymmetricLogistic(Dependence):
    """The asymmetric logistic family: storms of several kinds, each logistic.

    V(y) = Σ_c {Σ_j (ψ_cj/y_j)^q_c}^(1/q_c) + Σ_j (1 − Σ_c ψ_cj)/y_j.

    Parameters
    ----------
    q : float or list of float
        At least 1. A list has one value for each kind of storm.
    psi : list of float, or a table with a row for each value of `q`
        The chance that each variable's maximum comes from that kind of storm. What is left over
        comes from storms that strike the variable alone. In a table, a zero says that the kind
        does not reach the variable, and a fit leaves it at zero.

    Examples
    --------
    >>> AsymmetricLogistic(q=3, psi=[0.75, 0.5]).point_masses()
    {0.0: 0.5, 1.0: 0.25}
    >>> AsymmetricLogistic(q=[2, 4], psi=[[0.5, 0.5, 0], [0.25, 0.5, 1]]).n_variables
    3
    """

    q: Any = 2.0
    psi: Any = (0.8, 0.8)

    name: ClassVar = "asymmetric_logistic"
    _ranges: ClassVar = {"q": LOGISTIC_POWER, "psi": SHARE}
    _constraint_text: ClassVar = "each column of psi must sum to at most 1"
    _has_edge_mass: ClassVar = True

    @property
    def _array_arguments(self) -> dict[str, int]:  # type: ignore[override]
        return {"q": 1, "psi": 2} if np.ndim(self.q) else {"psi": 1}

    def _check_layout(self) -> None:
        if np.ndim(self.q) and len(self.q) != len(self.psi):
            raise ValueError(
                f"psi needs a row for each of the {len(self.q)} values of q; got {len(self.psi)}."
            )
        object.__setattr__(self, "n_variables", np.shape(self.psi)[-1])

    def _is_parameter(self, argument: str, place: tuple[int, ...]) -> bool:
        return len(place) < 2 or self.psi[place[0]][place[1]] > 0

    def _constraints(self) -> np.ndarray:
        return 1 - np.sum(self.psi, axis=0) if np.size(self.q) > 1 else np.empty(0)

    def _kinds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return q and ψ for each kind of storm, and the share left to each variable alone."""
        psi = np.atleast_2d(self.psi)
        return np.atleast_1d(self.q), psi, np.maximum(1 - psi.sum(axis=0), 0)

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        powers, psi, alone = self._kinds()
        totals: list[Any] = [np.log(alone[b[0]]) if len(b) == 1 else -np.inf for b in blocks]
        for q, log_psi in zip(powers, np.maximum(np.log(psi), 3 * LOG_ZERO), strict=True):
            parts = _logistic_derivatives(q, log_x + log_psi[:, None], blocks)
            totals = [
                np.logaddexp(total, part + log_psi[list(block)].sum())
                for total, part, block in zip(totals, parts, blocks, strict=True)
            ]
        return totals

    def _corner_masses(self) -> np.ndarray:
        powers, psi, alone = self._kinds()
        return alone + psi[(powers == 1) | ((psi > 0).sum(axis=1) == 1)].sum(axis=0)

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        powers, psi, _ = self._kinds()
        kinds = np.searchsorted(psi[:, variable].cumsum(), rng.random(size), side="right")
        profiles = np.full((self.n_variables, size), -np.inf)
        profiles[variable] = 0
        for kind, q in enumerate(powers):
            chosen = kinds == kind
            drawn = _logistic_profiles(q, self.n_variables, variable, int(chosen.sum()), rng)
            profiles[:, chosen] = drawn + np.log(psi[kind])[:, None]
        return profiles


@dataclass(frozen=True)
class NestedLogistic(Dependence):
    """The nested logistic family: groups of variables that are closer to each other.

    V(y) = [Σ_g {Σ_(j in g) y_j^(−q r_g)}^(1/r_g)]^(1/q), where r is `q_within`. Two variables
    of different groups are logistic with parameter q, and two of group g with q r_g.

    Parameters
    ----------
    q : float
        At least 1.
    q_within : list of float
        At least 1, for each group.
    groups : list of lists of int
        The positions of the variables in each group. A variable in none stands alone.
    n_variables : int

    Examples
    --------
    >>> round(NestedLogistic(q=1, q_within=[2], groups=[[0, 1]]).extremal_coefficient, 4)
    2.4142
    """

    q: float = 1.5
    q_within: Any = (1.5,)
    groups: Any = ((0, 1),)
    n_variables: int = 3

    name: ClassVar = "nested_logistic"
    _ranges: ClassVar = {"q": LOGISTIC_POWER, "q_within": LOGISTIC_POWER}
    _array_arguments: ClassVar = {"q_within": 1}

    def _check_layout(self) -> None:
        check_count("The nested_logistic family's n_variables", self.n_variables, 3)
        try:
            groups = tuple(tuple(group) for group in self.groups)
        except TypeError:
            groups = ((),)
        members = [j for group in groups for j in group]
        if not (
            all(isinstance(j, Integral) and 0 <= int(j) < self.n_variables for j in members)
            and len(set(members)) == len(members)
            and all(2 <= len(group) < self.n_variables for group in groups)
        ):
            raise ValueError(
                f"groups must be lists of positions from 0 to {self.n_variables - 1} that do not "
                f"overlap, each of two or more variables but not all; got {self.groups!r}."
            )
        if len(groups) != len(self.q_within):
            raise ValueError(
                f"q_within needs a value for each of the {len(groups)} groups; "
                f"got {self.q_within!r}."
            )
        object.__setattr__(self, "groups", groups)

    def _all_groups(self) -> list[tuple[list[int], float]]:
        grouped = [(list(group), r) for group, r in zip(self.groups, self.q_within, strict=True)]
        alone = set(range(self.n_variables)).difference(*self.groups)
        return grouped + [([j], 1.0) for j in sorted(alone)]

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        q, groups = self.q, self._all_groups()
        log_norms = [np.logaddexp.reduce(q * r * log_x[group]) / (q * r) for group, r in groups]
        log_total = np.logaddexp.reduce(q * np.array(log_norms)) / q
        results = []
        for block in blocks:
            # terms[k] collects the partitions of the block into k parts, each within a group.
            terms = {0: log_total}
            for (group, r), log_norm in zip(groups, log_norms, strict=True):
                inside = [j for j in block if j in group]
                inner = ((q * r - 1) * (log_x[inside] - log_norm) - log_norm).sum(axis=0)
                weights = _log_chain_weights(len(inside), r)
                grown: dict[int, Any] = {}
                for parts, term in terms.items():
                    for k in range(bool(inside), len(inside) + 1):
                        share = k * q * (log_norm - log_total) + (len(inside) - k) * np.log(q)
                        new = term + inner + weights[k] + share
                        grown[parts + k] = np.logaddexp(grown.get(parts + k, -np.inf), new)
                terms = grown
            results.append(np.logaddexp.reduce([t + _log_rising(k, q) for k, t in terms.items()]))
        return results

    def _corner_masses(self) -> np.ndarray:
        masses = np.zeros(self.n_variables)
        for group, r in self._all_groups():
            masses[group] = self.q == 1 and r == 1
        return masses

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        # Given a positive stable S for each group, W_j^(−q r) is exponential with rate S.
        profiles = np.empty((self.n_variables, size))
        log_lead = sample_log_gamma(1 - 1 / self.q, size, rng)
        for group, r in self._all_groups():
            if variable in group:
                log_rate = np.logaddexp(
                    sample_log_tilted_stable(1 / r, log_lead, rng),
                    sample_log_gamma(1 - 1 / r, size, rng),
                )
            else:
                log_rate = sample_log_stable(1 / r, size, rng) + r * log_lead
            log_exponentials = np.log(rng.exponential(size=(len(group), size)))
            profiles[group] = (log_rate - log_exponentials) / (self.q * r)
        profiles[variable] = 0
        return profiles


def _log_rising(size: int, q: float) -> float:
    return float(np.log(q * np.arange(1, size) - 1).sum())


def _log_chain_weights(size: int, q: float) -> np.ndarray:
    """Return log c_k in |dᵐ/dsᵐ F(s^(1/q))| = Σ c_k s^(k/q − m) |F⁽ᵏ⁾| / qᵐ, for m = `size`."""
    parts = np.arange(size + 1)
    weights = np.where(parts == 0, 0.0, -np.inf)
    for done in range(size):
        joined = weights + np.log(np.maximum(done * q - parts, 0))
        weights = np.logaddexp(joined, np.concatenate([[-np.inf], weights[:-1]]))
    return weights


def _logistic_derivatives(q: float, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
    log_total = np.logaddexp.reduce(q * log_x) / q
    log_slopes = (q - 1) * (log_x - log_total)
    return [
        log_slopes[block[0]]
        if len(block) == 1
        else log_slopes[list(block)].sum(axis=0)
        + (1 - len(block)) * log_total
        + _log_rising(len(block), q)
        for block in blocks
    ]


def _logistic_profiles(
    q: float, n_variables: int, variable: int, size: int, rng: np.random.Generator
) -> np.ndarray:
    log_exponentials = np.log(rng.exponential(size=(n_variables, size)))
    profiles = (sample_log_gamma(1 - 1 / q, size, rng) - log_exponentials) / q
    profiles[variable] = 0
    return profiles
