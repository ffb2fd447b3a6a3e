"""The beta and Dirichlet families, whose storm profiles are independent gamma variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from skextremes.multivariate.families.base import Block, Dependence
from skextremes.multivariate.families.bivariate import BivariateDependence, Slopes
from skextremes.multivariate.families.parameters import GAMMA_SHAPE
from skextremes.multivariate.simulation import sample_log_gamma


@dataclass(frozen=True)
class Beta(BivariateDependence):
    """The beta family of Coles and Tawn: `Dirichlet` for two variables, in closed form.

    V(y) = {1 − I_u(q₁ + 1, q₂)}/y₁ + I_u(q₁, q₂ + 1)/y₂, where u = q₁y₁/(q₁y₁ + q₂y₂) and I is
    the regularised incomplete beta function.

    Parameters
    ----------
    q1, q2 : float
        Positive. Dependence grows with both.
    """

    q1: float = 1.0
    q2: float = 1.0

    name: ClassVar = "beta"
    _ranges: ClassVar = {"q1": GAMMA_SHAPE, "q2": GAMMA_SHAPE}

    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        q1, q2 = self.q1, self.q2
        logit = ratio + np.log(q1 / q2)
        log_u, log_rest = special.log_expit(logit), special.log_expit(-logit)
        return (
            np.log(special.betainc(q2, q1 + 1, np.exp(log_rest))),
            np.log(special.betainc(q1, q2 + 1, np.exp(log_u))),
            (q1 + 1) * log_u + q2 * log_rest - special.betaln(q1 + 1, q2),
        )

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        return _gamma_profiles((self.q1, self.q2), variable, size, rng)


@dataclass(frozen=True)
class Dirichlet(Dependence):
    """The Dirichlet family: V(y) = E max G_j/(q_j y_j), for independent G_j ~ Gamma(q_j).

    The spectral density is in closed form, and the rest comes from quadrature.

    Parameters
    ----------
    q : list of float
        Positive, one for each variable. Dependence grows with each.
    """

    q: Any = (1.0, 1.0, 1.0)

    name: ClassVar = "dirichlet"
    _ranges: ClassVar = {"q": GAMMA_SHAPE}
    _array_arguments: ClassVar = {"q": 1}

    def _check_layout(self) -> None:
        object.__setattr__(self, "n_variables", len(self.q))

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        q = np.array(self.q)
        log_rates = np.log(q)[:, None] - log_x
        results = []
        for block in map(list, blocks):
            log_total = np.logaddexp.reduce(log_rates[block])
            log_shares = log_rates - log_total
            shape = q[block].sum() + 1
            value = (
                special.gammaln(shape)
                - special.gammaln(q[block]).sum()
                + q[block] @ log_shares[block]
                - log_x[block].sum(axis=0)
                - log_total
            )
            if others := [j for j in range(len(q)) if j not in block]:
                value = value + _log_chance_below(shape, q[others], log_shares[others])
            results.append(value)
        return results

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        return _gamma_profiles(self.q, variable, size, rng)


def _log_chance_below(shape: float, shapes: np.ndarray, log_shares: np.ndarray) -> np.ndarray:
    """Return log P(G_j < share_j R for all j), where G_j ~ Gamma(shapes_j), R ~ Gamma(shape)."""
    if len(shapes) == 1:
        return np.log(special.betainc(shapes[0], shape, special.expit(log_shares[0])))
    # The trapezoidal rule in log R converges geometrically once it resolves the sharpest factor.
    total = shape + shapes.sum()
    step = 0.75 / np.sqrt(total + 4)
    top = np.log(special.gammainccinv(total, 1e-12))
    log_r = np.arange(top, np.log(special.gammaincinv(shape, 1e-12)) - step, -step)
    weights = step * np.exp(shape * log_r - np.exp(log_r) - special.gammaln(shape))
    below = np.ones((log_shares.shape[1], log_r.size))
    for other, log_share in zip(shapes, log_shares, strict=True):
        below *= special.gammainc(other, np.exp(log_share[:, None] + log_r))
    return np.log(below @ weights)


def _gamma_profiles(
    q: Sequence[float], variable: int, size: int, rng: np.random.Generator
) -> np.ndarray:
    shapes = np.array(q)[:, None]
    tilted = shapes + (np.arange(len(q)) == variable)[:, None]
    return sample_log_gamma(tilted, (len(q), size), rng) - np.log(shapes)
