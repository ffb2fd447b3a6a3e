"""Frequency weights as repeated rows, for the steps that need the rows themselves."""

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray

_MOST_REPEATED = 2_000_000


def obstacle_to_repeating(weights: FloatArray | None) -> str | None:
    """Say what is the matter with weights that cannot be turned into rows."""
    if weights is None:
        return None
    if (weights % 1).any():
        return "a sample_weight that is not a whole number"
    return (
        f"a total sample_weight over {_MOST_REPEATED:,}" if weights.sum() > _MOST_REPEATED else None
    )


def repeat_counts(weights: FloatArray) -> NDArray[np.intp]:
    """Return how often to repeat each row: its weight if that can be done, and otherwise once."""
    return (
        np.ones(len(weights), np.intp)
        if obstacle_to_repeating(weights)
        else weights.astype(np.intp)
    )


def repeated_rows(weights: FloatArray) -> NDArray[np.intp]:
    """Return the position of each row, as often as `repeat_counts` says."""
    return np.repeat(np.arange(len(weights)), repeat_counts(weights))
