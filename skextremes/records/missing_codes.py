"""Spot numbers such as -9999 that stand for a missing value."""

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.exceptions import DataWarning, warn

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 9) for part in range(7)]
_BOTH_SIGNS = [*_NINES, 888.0, 7777.0, 8888.0, 9998.0, 32767.0, 32768.0, 65535.0, 2.0**31]
_SMALL_CODES = [-1.0, -9.0, -9.9, -9.99, -9.999, -9.9999, -9.99999]
_CODES = np.sort([*_BOTH_SIGNS, *(-code for code in _BOTH_SIGNS), *_SMALL_CODES])
# A code that was once stored as float32 has moved: -999.9 is then -999.900024. Those with more
# digits than float32 holds would become round numbers, such as 1e6, and are left out.
_NARROW_CODES = np.sort([c for c in _CODES.astype(np.float32) if float(str(c)) in _CODES])
# A quick screen, as every fit comes this way.
_ANY_CODE = frozenset(_CODES.astype(np.float32).tolist())
_LEAST_FILL_VALUE = 1e20
_LEAST_TO_JUDGE = 5


def warn_of_missing_codes(name: str, values: FloatArray) -> None:
    """Warn if the values, which the caller knows by this name, seem to hold a missing code."""
    if codes := likely_missing_codes(values):
        warn(
            f"The value {codes[0]:.10g} looks like a code for missing data, but is used as a "
            f"reading. If it is a code, leave out the rows where np.isin({name}, {codes}).",
            DataWarning,
        )


def rows_with_codes(table: FloatArray) -> NDArray[np.bool_]:
    """Tell for each row of a table whether it has `likely_missing_codes`."""
    found = _ends_in_code(table)
    for row in np.flatnonzero(found):
        found[row] = bool(likely_missing_codes(table[row]))
    return found


def likely_missing_codes(values: FloatArray) -> list[float]:
    """List the customary missing codes that stand well apart from the other finite values."""
    ends = [float(pick.reduce(values, None)) for pick in (np.fmin, np.fmax)] if values.size else []
    if not any(
        abs(end) >= _LEAST_FILL_VALUE or float(np.float32(end)) in _ANY_CODE for end in ends
    ):
        return []
    if not _ends_in_code(values.reshape(1, values.size))[0]:
        return []
    values = values[np.isfinite(values)]
    coded = is_customary_code(values)
    rest = values[~coded]
    if len(rest) < _LEAST_TO_JUDGE:
        return []
    low, high = rest.min(), rest.max()

    def stands_apart(code: float) -> bool:
        if -10 < code < 0:
            # Among whole numbers, or in a short record, a lone -1 may well be a reading.
            return bool(low >= 0 and len(rest) >= 20 and (rest % 1).any())
        if code < 0:
            return bool(low >= 0 or code < low - (high - low) / 4)
        return bool(code > high + (high - low))

    return [float(code) for code in np.unique(values[coded]) if stands_apart(code)]


def _ends_in_code(table: FloatArray) -> NDArray[np.bool_]:
    if not table.size:
        return np.zeros(len(table), dtype=bool)
    # On short rows, reduceat takes a third of the time of reduce.
    starts = np.arange(0, table.size, table.shape[1])
    ends = [pick.reduceat(table.ravel(), starts) for pick in (np.fmin, np.fmax)]
    return np.asarray(is_customary_code(np.array(ends)).any(axis=0))


@np.errstate(over="ignore")
def is_customary_code(values: FloatArray) -> NDArray[np.bool_]:
    """Tell which values are numbers that often stand for a missing one."""
    # Bisection is far quicker than np.isin.
    narrow = values.astype(np.float32)
    return (
        (_CODES.take(_CODES.searchsorted(values), mode="clip") == values)
        | (_NARROW_CODES.take(_NARROW_CODES.searchsorted(narrow), mode="clip") == narrow)
        | (np.abs(values) >= _LEAST_FILL_VALUE)
    )
