"""Find infinite values and missing codes in a grid, or in one chunk of it.

Time is the first axis throughout.
"""

import contextlib
import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.exceptions import DataWarning, warn
from skextremes.records.missing_codes import is_customary_code, likely_missing_codes

# Among many cells or chunks, some have a true -1.0 or 99.9 that stands apart from its neighbours.
_LEAST_UNUSUAL = 100
_MOST_CODES_TRIED = 10
_MANY = 50


def screen(values: NDArray[Any], times: pd.Index, is_whole: bool) -> None:
    """Refuse infinite values, and warn of codes. `is_whole` says that no series is cut short."""
    if not values.size:
        return
    axis = 0 if is_whole else None
    ends = np.array([np.fmin.reduce(values, axis), np.fmax.reduce(values, axis)], dtype=float)
    if np.isinf(ends).any():
        row = np.isinf(values).any(axis=tuple(range(1, values.ndim))).argmax()
        raise ValueError(
            f"The grid is infinite at {times[row]}. If such values stand for missing ones, mask "
            "them with grid.where(np.isfinite(grid))."
        )
    if codes := _codes_by_cell(values, ends) if is_whole else _codes_in_part(values, ends):
        _warn_the_caller(
            f"The value {codes[0]:.10g} looks like a code for missing data, but is used as a "
            f"reading. If it is a code, mask it with grid.where(~grid.isin({codes}))."
        )


def _codes_by_cell(values: NDArray[Any], ends: FloatArray) -> list[float]:
    """Judge each cell as a Series is judged, given its least and greatest values."""
    is_code = is_customary_code(ends)
    ordinary = ends[~is_code & ~np.isnan(ends)]
    low, high = ordinary.min(initial=np.inf), ordinary.max(initial=-np.inf)

    def is_used_as_code(code: float) -> bool:
        # A cell that has nothing else, such as the sea, shows nothing by itself.
        is_constant = (ends == code).all(axis=0)
        if is_constant.any() and not low < code < high:
            return True
        if abs(code) < _LEAST_UNUSUAL and low < code < high:
            return False
        cells = np.argwhere((ends == code).any(axis=0) & ~is_constant)
        return any(code in likely_missing_codes(values[:, *cell].astype(float)) for cell in cells)

    codes, counts = np.unique(ends[is_code], return_counts=True)
    commonest = codes[np.argsort(-counts, kind="stable")[:_MOST_CODES_TRIED]]
    return [code for code in np.sort(commonest).tolist() if is_used_as_code(code)]


def _codes_in_part(values: NDArray[Any], ends: FloatArray) -> list[float]:
    """Judge all the cells together, and more strictly, as a few days say little of any one."""
    suspects = [
        end for end in ends[is_customary_code(ends)].tolist() if not -99 < end < _LEAST_UNUSUAL
    ]
    if not suspects:
        return []
    if ends[0] == ends[1]:
        # A few readings alone may all be a pressure of 999 hPa.
        is_plausible = 0 < ends[0] < 1000 and np.count_nonzero(values == ends[0]) < _MANY
        return [] if is_plausible else suspects[:1]
    codes = [code for code in likely_missing_codes(values.astype(float)) if code in suspects]
    return [code for code in codes if code < 0 or code > 2 * values[values < code].max()]


def _warn_the_caller(message: str) -> None:
    """Warn, and from a worker of a Dask cluster, whose log nobody may read, warn its clients."""
    if (distributed := sys.modules.get("distributed")) is not None:
        with contextlib.suppress(ValueError):  # this is no worker
            distributed.get_worker()
            distributed.warn(message, DataWarning)
            return
    warn(message, DataWarning)


def warn_if_packed(attrs: Mapping[Hashable, Any]) -> None:
    """Warn of values that are still as a file packed them, and so not in their stated units."""
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    if np.any(scale != 1) or np.any(offset != 0):
        warn(
            f"The values are still packed, with scale_factor={scale} and add_offset={offset}, so "
            "the results are not in their units. Open the file with mask_and_scale=True.",
            DataWarning,
        )
