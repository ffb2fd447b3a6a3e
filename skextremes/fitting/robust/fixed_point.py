"""Fixed points of a batch of maps, by damped iteration with Anderson's acceleration."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.solver import solve_definite

# Maps states, and the positions of their series in the batch, to the move that each asks for.
Move: TypeAlias = Callable[[FloatArray, Any], FloatArray]

_TOLERANCE = 1e-8
_MEMORY = 6
_LONGEST_STEP = 0.5
_LEAST_DAMPING = 1e-4


@np.errstate(all="ignore")
def find_fixed_point(move: Move, start: FloatArray, max_iter: int, near: float) -> Estimate:
    """Follow ``move`` until it vanishes, each series stopping on its own.

    Coordinates should be of order 1, and a state outside the domain should give NaN. Extrapolation
    is drawn to repelling fixed points too, so it begins only once moves are shorter than ``near``.
    """
    batch, size = start.shape
    end, converged, n_iter = start.copy(), np.zeros(batch, dtype=bool), np.zeros(batch, dtype=int)
    active, state, wanted = np.arange(batch), start, move(start, np.arange(batch))
    damping = np.full((batch, 1), 0.7)
    steps, changes = np.zeros((2, batch, _MEMORY, size))

    for iteration in range(max_iter + 1):
        length = np.linalg.norm(wanted, axis=1)
        end[active], converged[active], n_iter[active] = state, length < _TOLERANCE, iteration
        going = (length >= _TOLERANCE) & (damping[:, 0] > _LEAST_DAMPING)
        if iteration == max_iter or not going.any():
            break
        if not going.all():
            active, state, wanted, length, damping, steps, changes = (
                part[going] for part in (active, state, wanted, length, damping, steps, changes)
            )

        mixture = _best_mixture(changes, wanted) * (length < near)[:, None, None]
        extrapolated = mixture.any(axis=(1, 2))
        step = damping * (wanted - (mixture @ changes)[:, 0]) - (mixture @ steps)[:, 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        reached = move(state + step, active)

        growth = np.linalg.norm(reached, axis=1) / length
        refused = ~np.isfinite(growth) | (extrapolated & (growth > 2))
        overshot = np.vecdot(reached, wanted) < -0.3 * length**2
        factor = np.where(refused | overshot, 0.5, 1.2)
        damping = np.minimum(damping * np.where(extrapolated, 1.0, factor)[:, None], 1.0)
        slot = iteration % _MEMORY
        steps[:, slot], changes[:, slot] = step, reached - wanted
        forget = refused | (length >= near)
        steps[forget] = changes[forget] = 0.0
        state = np.where(refused[:, None], state, state + step)
        wanted = np.where(refused[:, None], wanted, reached)
    return Estimate(end, converged, n_iter)


def _best_mixture(changes: FloatArray, wanted: FloatArray) -> FloatArray:
    """Return the combination of past changes that comes closest to the move, as a row."""
    gram = changes @ changes.mT
    ridge = (1e-9 * gram.diagonal(0, 1, 2) + 1e-100)[:, None, :] * np.eye(_MEMORY)
    mixture, solved = solve_definite(gram + ridge, changes @ wanted[:, :, None])
    return np.where(solved[:, None, None], mixture, 0.0).mT
