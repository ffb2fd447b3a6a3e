"""Axes to draw on, and text that is safe to draw."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes


def get_axes(ax: Axes | None) -> Axes:
    """Return ``ax``, or the axes of a new figure."""
    if ax is None:
        return plt.subplots(figsize=(5.5, 3.8), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax is a {type(ax).__name__}. Pass one matplotlib Axes, or None.")
    return ax


def get_panels(ax: Any, nrows: int, ncols: int) -> np.ndarray:
    """Return the given axes, or those of a new figure, as an array of nrows by ncols."""
    if ax is None:
        size = (min(4.2 * ncols, 11.0), min(3.2 * nrows, 13.0))
        return plt.subplots(nrows, ncols, figsize=size, layout="constrained", squeeze=False)[1]
    panels = np.asarray(ax, dtype=object)
    if panels.size != nrows * ncols:
        raise ValueError(
            f"This figure has {nrows * ncols} panels but ax holds {panels.size}. "
            f"Pass the axes of plt.subplots({nrows}, {ncols}), or None."
        )
    return panels.reshape(nrows, ncols)


def literal(text: object) -> str:
    """Return a user's text so that matplotlib shows it as it is, and not as mathematics."""
    escaped = str(text).replace("$", r"\$")
    # A legend hides labels that start with an underscore.
    return f" {escaped}" if escaped.startswith("_") else escaped
