"""Join days and times of day, reading each distinct one only once.

A century of hourly readings has 876,600 stamps, but only 36,525 days and 24 times of day.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.reading.column import Column, Packed, as_bytes, distinct_rows, unpack
from skextremes.records.reading.dates import DateOptions, parse_dates, plain_text, with_offsets

# Stamps with no colon, and the length of their day: 2001010100, 2001-01-01-00, 20010101T0030.
_WITHOUT_COLON = {
    re.compile(r"\d{8}[t _]?(?:\d\d){1,3}z?"): 8,
    re.compile(r"\d{4}[-/]\d\d[-/]\d\d[-_ t]\d\d"): 10,
}
_ANY_DAY = pd.Timestamp("2000-01-01")


def parse_stamps(column: Column, options: DateOptions, notes: list[str]) -> pd.DatetimeIndex:
    """Read a column of dates, with or without times of day."""
    days, clocks = column.cells, None
    if options.date_format is None:
        days, clocks = _split(column)
    codes, firsts = distinct_rows(days)
    text = plain_text(unpack(days[firsts]))
    del days
    dates, zones = parse_dates(column.take(firsts), text, options, notes)
    dates = dates.take(codes)
    if clocks is not None:
        return add_clock(dates, replace(column, cells=clocks), notes)
    return dates if zones is None else with_offsets(dates, zones, codes, notes)


def add_clock(days: pd.DatetimeIndex, clock: Column, notes: list[str]) -> pd.DatetimeIndex:
    """Add times of day, such as 9, 0930, 9:30 PM or 24:00, to dates."""
    text = plain_text(clock.distinct.texts()).map(_with_colons)
    stamps = (f"{_ANY_DAY:%Y-%m-%d} " + text).astype(object)
    times, zones = parse_dates(clock.distinct, stamps, DateOptions(), notes)
    elapsed = (times.as_unit("us") - _ANY_DAY).to_numpy()
    is_whole = (elapsed[~np.isnat(elapsed)].astype(np.int64) % 10**6 == 0).all()
    start = days.tz_localize(None).to_numpy()
    if is_whole:
        elapsed = elapsed.astype("m8[s]")
    dates = pd.DatetimeIndex(
        start + elapsed.astype(f"m8[{days.unit if is_whole else 'us'}]").take(clock.codes),
        copy=False,
    )
    return dates if zones is None else with_offsets(dates, zones, clock.codes, notes)


def _with_colons(clock: str) -> str:
    # A list of peaks often lacks the time of the early ones.
    if not clock:
        return "00:00"
    if digits := re.fullmatch(
        r"(\d\d?)(\d\d)?(\d\d)?(z?)", clock.zfill(4) if len(clock) == 3 else clock
    ):
        return f"{digits[1]}:{digits[2] or '00'}:{digits[3] or '00'}{digits[4]}"
    return clock


def _split(column: Column) -> tuple[Packed, Packed | None]:
    """Cut stamps into days and times of day; leave them whole if some cannot be cut."""
    cells = column.cells
    for pattern, length in _WITHOUT_COLON.items():
        if column.mostly(pattern):
            days, clocks = _cut(
                cells, length, length + (not column.sample[0][length:][:1].isdigit())
            )
            lengths = np.strings.str_len(cells)
            # A stamp that was cut short must not pass for midnight.
            days[lengths != np.bincount(lengths[lengths > 0]).argmax()] = b""
            return days, clocks
    if not any(":" in text for text in column.sample):
        return cells, None

    characters = as_bytes(cells)
    usual = max(cells[len(cells) // 2].find(b":"), 0)
    are_aligned = usual > 3 and (characters[:, usual] == ord(":")).all()
    if are_aligned and _is_joint(characters[:, usual - 3]).all():
        return _cut(cells, usual - 3, usual - 2)
    colons = np.strings.find(cells, b":")
    days, clocks = cells.copy(), np.zeros_like(cells)
    for colon in np.flatnonzero(np.bincount(colons + 1)[1:]).tolist():
        rows = colons == colon
        for joint in (colon - 2, colon - 3)[: max(colon - 3, 0)]:
            found = rows & _is_joint(characters[:, joint])
            days[found], clocks[found] = _cut(cells[found], joint, joint + 1)
            rows &= ~found
        if rows.any():
            return cells, None
    return days, clocks


def _is_joint(characters: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (characters == ord(" ")) | (characters | 32 == ord("t"))


def _cut(cells: Packed, stop: int, start: int) -> tuple[Packed, Packed]:
    """Return what lies before `stop` and from `start` on, in whole words of eight bytes."""
    cells = np.ascontiguousarray(cells)
    end = min(start + 8, cells.itemsize)
    if end < cells.itemsize and as_bytes(cells)[:, end].any():
        end = cells.itemsize

    def piece(first: int, last: int) -> Packed:
        if last <= first or not len(cells):
            return np.zeros(len(cells), "S8")
        part: Packed = np.ndarray(len(cells), f"S{last - first}", cells, first, cells.strides)
        return part.astype(f"S{-(-(last - first) // 8) * 8}")

    return piece(0, min(stop, cells.itemsize)), piece(start, end)
