"""Tells a student of the course in ``tutorials/`` whether an answer is right."""

import base64
import json
from typing import Any

import numpy as np

__all__ = ["check"]

CORRECT = "Correct."


def check(
    answer: Any,
    *,
    expected: Any = ...,
    tolerance: float = 0.0,
    hint: str = "",
    key: str | None = None,
) -> None:
    """Print whether an answer is right, without showing the right one.

    A wrong or missing answer never raises, so a notebook always runs to its end.

    Parameters
    ----------
    answer : number, str, bool, None or a sequence of these
        The student's answer; ``...`` while there is none.
    expected : number, str, bool, None or a list of these
        The right answer. Text is compared without regard to case.
    tolerance : float, default 0
        The largest absolute difference that a number may have.
    hint : str, optional
        Printed after a wrong answer.
    key : str, optional
        ``expected``, scrambled, as the student edition gives it. It stops a glance and no more,
        so it is no basis for marks.

    Examples
    --------
    >>> check(1 / 3, expected=0.333, tolerance=0.001)
    Correct.
    >>> check("Weibull", expected="gumbel", hint="Is there an end point?")
    Not yet: that is not the answer. Hint: Is there an end point?
    >>> check(..., expected=0.333)
    Not answered yet. Put your answer in place of the ... above, then run both cells.
    """
    if (key is None) == (expected is ...):
        raise ValueError(f"check needs one of expected and key; got {expected=} and {key=}.")
    if not tolerance >= 0:
        raise ValueError(f"tolerance must be zero or positive; got {tolerance!r}.")
    given = _flatten(answer)
    if any(value is ... for value in given):
        print("Not answered yet. Put your answer in place of the ... above, then run both cells.")
        return
    fault = _find_fault(given, _flatten(expected if key is None else unseal(key)), tolerance)
    print(f"Not yet: {fault}." + (f" Hint: {hint}" if hint else "") if fault else CORRECT)


def seal(expected: Any) -> str:
    """Scramble an answer into a key for `check`."""
    # The padding keeps the key's length from telling True from False.
    return base64.b64encode(json.dumps(expected).ljust(12)[::-1].encode()).decode()


def unseal(key: str) -> Any:
    """Undo `seal`."""
    return json.loads(base64.b64decode(key).decode()[::-1])


def _flatten(value: Any) -> list[Any]:
    if hasattr(value, "__array__"):
        return np.asarray(value).ravel().tolist()
    if isinstance(value, list | tuple):
        return [leaf for part in value for leaf in _flatten(part)]
    return [value]


def _find_fault(given: list[Any], wanted: list[Any], tolerance: float) -> str:
    if len(given) != len(wanted):
        return f"the number of values should be {len(wanted)}, and yours is {len(given)}"
    wrong = [
        str(place)
        for place, pair in enumerate(zip(given, wanted, strict=True), start=1)
        if not _agrees(*pair, tolerance=tolerance)
    ]
    if not wrong:
        return ""
    if len(wanted) == 1:
        return "that is not the answer"
    return f"look again at value {', '.join(wrong)} of the {len(wanted)}"


def _agrees(given: Any, wanted: Any, *, tolerance: float) -> bool:
    if isinstance(wanted, str):
        return isinstance(given, str) and given.strip().casefold() == wanted.casefold()
    if wanted is None or isinstance(wanted, bool):
        return given is wanted
    try:
        return bool(given == wanted or abs(given - wanted) <= tolerance)
    except TypeError:
        return False
