"""The ranges of dependence parameters, and the scales on which they are searched."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np


@dataclass(frozen=True)
class Range:
    """The values that one argument of a family may take, and how a fit explores them.

    Attributes
    ----------
    interval : str
        The valid values, such as ``"[1, inf)"``.
    search : (float, float)
        The limits of a fit. One that is not a closed end of `interval` stands in for a limit
        that the family only approaches.
    starts : tuple of float
        Values from which a fit may start.
    independent : float or None
        The value within `search` that gives independence; None if any value will do.
    link : {"identity", "reciprocal", "log"}
        The scale of the search.
    """

    interval: str
    search: tuple[float, float]
    starts: tuple[float, ...]
    independent: float | None = None
    link: Literal["identity", "reciprocal", "log"] = "identity"

    def __contains__(self, value: float) -> bool:
        low, high = (float(end) for end in self.interval[1:-1].split(","))
        return low < value < high or self.is_closed_end(value)

    def is_closed_end(self, value: float) -> bool:
        """Tell whether `value` is an end of the interval that belongs to it."""
        low, high = self.interval[1:-1].split(",")
        return (self.interval[0] == "[" and value == float(low)) or (
            self.interval[-1] == "]" and value == float(high)
        )

    def to_search(self, value: float) -> float:
        """Map a parameter to the scale of the search."""
        if self.link == "log":
            return math.log(abs(value))
        return 1 / value if self.link == "reciprocal" else value

    def from_search(self, position: float) -> float:
        """Map a position of the search back to the parameter."""
        if self.link == "log":
            return math.copysign(math.exp(position), self.search[0])
        return 1 / position if self.link == "reciprocal" else position

    def slope(self, value: float) -> float:
        """Differentiate `from_search` at the position of `value`."""
        return {"identity": 1.0, "reciprocal": -(value**2), "log": value}[self.link]


class Parameter(NamedTuple):
    """One number of a family: the argument that holds it, its place there, and its range."""

    argument: str
    place: tuple[int, ...]
    range: Range


def as_numbers(value: Any, name: str, ndim: int) -> Any:
    """Return `value` as a float or as nested tuples of floats, which cannot be altered."""
    expected = ("one number", "a list of numbers", "a table of numbers")[ndim]
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim != ndim or array.size == 0:
        raise ValueError(f"{name} must be {expected}; got {value!r}.")
    return float(array) if ndim == 0 else tuple(as_numbers(row, name, ndim - 1) for row in array)


LOGISTIC_POWER = Range("[1, inf)", (1, 100), (1.1, 1.5, 2.5, 5), 1, "reciprocal")
NEGATIVE_POWER = Range("(-inf, 0)", (-100, -0.02), (-0.35, -0.8, -1.8, -4), -0.02, "log")
SHARE = Range("[0, 1]", (0, 1), (0.3, 0.6, 0.95), 0)
GAMMA_SHAPE = Range("(0, inf)", (1e-9, 1000), (0.1, 0.5, 2, 10), 1e-9, "log")
