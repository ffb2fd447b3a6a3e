"""Spot numbers such as -9999 that stand for a missing value."""

import numpy as np
from numpy.typing import NDArray

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 9) for part in range(4)]
_BOTH_SIGNS = [*_NINES, 888.0, 7777.0, 8888.0, 9998.0, 32767.0, 32768.0, 65535.0, 2.0**31]
_SMALL_CODES = [-1.0, -9.0, -9.9, -9.99, -9.999]
_CODES = np.array([*_BOTH_SIGNS, *(-code for code in _BOTH_SIGNS), *_SMALL_CODES])
# A code that was once stored as float32 has moved: -999.9 is then -999.900024. Those with more
# digits than float32 holds would become round numbers, such as 1e6, and are left out.
_NARROW_CODES = [code for code in _CODES.astype(np.float32) if float(str(code)) in _CODES]
_LEAST_FILL_VALUE = 1e20
_LEAST_TO_JUDGE = 5


def likely_missing_codes(values: NDArray[np.float64]) -> list[float]:
    """List the customary missing codes that stand well apart from the other values."""
    if not len(values) or not _is_code(np.array([values.min(), values.max()])).any():
        return []
    coded = _is_code(values)
    rest = values[~coded]
    if len(rest) < _LEAST_TO_JUDGE:
        return []
    low, high = rest.min(), rest.max()

    def stands_apart(code: float) -> bool:
        if round(code, 3) in _SMALL_CODES:
            # Among whole numbers, or in a short record, a lone -1 may well be a reading.
            return bool(low >= 0 and len(rest) >= 20 and (rest % 1).any())
        if code < 0:
            return bool(low >= 0 or code < low - (high - low) / 4)
        return bool(code > high + (high - low))

    return [float(code) for code in np.unique(values[coded]) if stands_apart(code)]


@np.errstate(over="ignore")
def _is_code(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    narrow = np.isin(values.astype(np.float32), _NARROW_CODES)
    return narrow | np.isin(values, _CODES) | (np.abs(values) >= _LEAST_FILL_VALUE)
