"""Checks for the arguments that mean the same thing throughout the package."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
Number: TypeAlias = float | np.integer[Any] | np.floating[Any]
RandomStateLike: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def as_generator(random_state: RandomStateLike) -> np.random.Generator:
    """Return a generator; None gives a fresh one, never NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint64))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state={random_state!r} cannot seed a generator. "
            "Pass None, a non-negative integer or a numpy.random.Generator."
        ) from None


def tail_sign(tail: str) -> int:
    """Return +1 for the upper tail and −1 for the lower."""
    return 1 if check_choice("tail", tail, ("upper", "lower")) == "upper" else -1


def is_number(value: Any) -> bool:
    """Tell whether a value is one real number. True, False and durations are not."""
    return isinstance(value, float | int | Real) and not isinstance(value, bool | np.timedelta64)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return the value if it is one of the choices."""
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name}={value!r} is unknown. Use one of {list(choices)}.")
    return value


def check_probability(name: str, value: Any) -> float:
    """Return the value if it lies strictly between 0 and 1."""
    if not (is_number(value) and 0 < value < 1):
        raise ValueError(f"{name}={value!r} must be a number strictly between 0 and 1.")
    return float(value)


def check_positive(name: str, value: Any) -> float:
    """Return the value if it is a finite number above zero."""
    if not (is_number(value) and 0 < value < np.inf):
        raise ValueError(f"{name}={value!r} must be a finite number above 0.")
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return the value if it is an integer, and at least ``least``."""
    if not (isinstance(value, Integral) and is_number(value) and int(value) >= least):
        raise ValueError(f"{name}={value!r} must be an integer, {least} or more.")
    return int(value)


def is_auto(setting: object) -> bool:
    """Tell whether a setting, which may be an array or an estimator, is the word "auto"."""
    return isinstance(setting, str) and setting == "auto"
