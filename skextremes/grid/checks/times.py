"""When each row of a series was, as far as the checks need to know."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.grid.axis import Axis
from skextremes.records.calendars import without_midnight


class Times(NamedTuple):
    """What all the series share, with an entry for each row.

    Attributes
    ----------
    rank
        The place of its time among the distinct times. Pooled rows share one.
    sequence
        Its place when each run is in time order, or None if they are so already.
    phase
        The share of the year that has passed, or None if nothing tells.
    is_placed
        Whether the labels vouch for the order.
    description
        The times that were fitted, as attributes of a map.
    """

    rank: Any
    sequence: Any
    phase: FloatArray | None
    per_year: float | None
    n_runs: int
    is_placed: bool
    description: dict[str, str]

    @classmethod
    def of(cls, axis: Axis, per_year: float | None) -> Self:
        """Read the axis, on which a year has ``per_year`` rows."""
        line, labels, n = axis.own_timeline(), axis.labels, len(axis.labels)
        order, ticks, is_placed = line.order, line.ticks, line.time_scale != "position"
        if not is_placed and labels.dtype.kind in "iuf" and not labels.hasnans:
            is_placed = not labels.is_monotonic_increasing
            order = np.argsort(labels, kind="stable") if is_placed else None
            ticks = np.sort(labels)
        place = np.arange(n) if order is None else np.argsort(order)
        rank, phase = pd.factorize(ticks)[0][place], line.phase(per_year)
        runs = np.arange(axis.n_runs)[:, None]
        description = {"fitted_along": ", ".join(map(str, axis.indexes))}
        if n:
            first, last = (without_midnight(labels[k]) for k in (place.argmin(), place.argmax()))
            description["fitted_range"] = f"{axis.dim} from {first} to {last}"
        return cls(
            np.tile(rank, axis.n_runs),
            None if order is None else (place + n * runs).ravel(),
            None if phase is None else np.tile(phase[place], axis.n_runs),
            per_year,
            axis.n_runs,
            is_placed,
            description,
        )

    @property
    def is_pooled(self) -> bool:
        """Whether many rows share their time with others."""
        return bool(self.rank.max() + 1 < 0.8 * len(self.rank))
