"""Ogawa's large-sample theory for a few Gumbel quantiles (Kotz and Nadarajah §1.7.4)."""

from functools import lru_cache

import numpy as np
from scipy import optimize, special

from skextremes.arguments import FloatArray

MOST_QUANTILES = 20

_CRITERIA = {
    "both": np.linalg.det,
    "loc": lambda information: information[0, 0],
}


def quantile_information(positions: FloatArray) -> FloatArray:
    """Return the information on (μ, σ), per observation, in the quantiles at `positions`."""
    cells, steps = _cells_and_steps(positions)
    return (steps / cells) @ steps.T


def quantile_weights(positions: FloatArray) -> FloatArray:
    """Return the asymptotic BLUE's weights (2, k) on the k quantiles at `positions`."""
    cells, steps = _cells_and_steps(positions)
    scores = -special.entr(positions) * np.diff(steps / cells)
    return np.linalg.solve(quantile_information(positions), scores)


@lru_cache(maxsize=64)
def optimal_spacing(n_quantiles: int, target: str = "both") -> FloatArray:
    """Return the positions of the quantiles that say most about the target. Read-only.

    "both" maximises the determinant of the information; "loc" takes σ as known.
    """

    def to_positions(log_cells: FloatArray) -> FloatArray:
        return np.cumsum(special.softmax(np.append(log_cells, 0)))[:-1]

    def loss(log_cells: FloatArray) -> float:
        return -np.log(_CRITERIA[target](quantile_information(to_positions(log_cells))))

    best = optimize.minimize(loss, np.zeros(n_quantiles), jac="3-point", tol=1e-9)
    positions = to_positions(best.x)
    positions.flags.writeable = False
    return positions


def _cells_and_steps(positions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each cell's probability, and the change across it of g(z) and of z·g(z)."""
    density = special.entr(positions)  # −p log p, the Gumbel density at its p quantile
    heights = np.array([density, -np.log(-np.log(positions)) * density])
    return np.diff(positions, prepend=0, append=1), np.diff(heights, prepend=0, append=0)
