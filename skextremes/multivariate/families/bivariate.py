"""The base of the families for two variables, which depend on one log ratio alone."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from skextremes.multivariate.families.base import LOG_ZERO, Block, Dependence

Slopes = tuple[np.ndarray, np.ndarray, np.ndarray]


class BivariateDependence(Dependence):
    """A family for two variables. It need give only `_ranges` and `_log_slopes`."""

    n_variables = 2

    @abstractmethod
    def _log_slopes(self, ratio: np.ndarray) -> Slopes:
        """Return the logs of ∂ℓ/∂x₁, ∂ℓ/∂x₂ and −x₂ ∂²ℓ/∂x₁∂x₂ at ratio = log(x₂/x₁).

        The first is also the survival function of log(W₁/W₂) under w₁H(dw), and the third its
        density.
        """

    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        first, second, mixed = self._log_slopes(log_x[1] - log_x[0])
        found = {(0,): first, (1,): second, (0, 1): mixed - log_x[1]}
        return [found[block] for block in blocks]

    def _log_density_by_row(self, log_x: np.ndarray, exact: np.ndarray) -> np.ndarray:
        """Do `_log_density` in one pass for rows that differ in which of their values are exact."""
        ratio = log_x[1] - log_x[0]
        first, second, mixed = np.reshape(self._log_slopes(ratio.ravel()), (3, *ratio.shape))
        apart = np.where(exact[0], first, 0) + np.where(exact[1], second, 0)
        together = np.where(exact[0] & exact[1], mixed - log_x[1], -np.inf)
        return np.logaddexp(apart, together) - np.exp(log_x[0] + first) - np.exp(log_x[1] + second)

    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        # Inversion by bisection copes with atoms; asinh spends the steps where the mass is.
        sign = -1 if variable else 1
        target = -rng.exponential(size=size)
        position, step = np.zeros(size), np.arcsinh(-LOG_ZERO)
        for _ in range(36):
            step /= 2
            beyond = self._log_slopes(sign * np.sinh(position))[variable] > target
            position += np.where(beyond, step, -step)
        return np.stack([sign * np.sinh(position), np.zeros(size)])
