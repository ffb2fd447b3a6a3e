"""Choose rows by another column, and put them in time order."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.records.calendars import without_midnight
from skextremes.records.reading.column import (
    Column,
    Mask,
    distinct_rows,
    listed,
    pack,
    pick,
    some,
    unpack,
)
from skextremes.records.reading.measurements import counts_time
from skextremes.records.reading.spelling import is_missing, names_a_place, option, plain, quoted
from skextremes.records.reading.times import Times
from skextremes.records.reading.values import numbers_in, require_saved_values, to_number

Cell = str | float
#: By a column's name or number. Keys are invariant, so `str | int` would refuse a dict of names.
Where = Mapping[Any, Cell | Iterable[Cell]]


def select_rows(columns: list[Column], where: Where, notes: list[str]) -> list[Column]:
    """Keep the rows that have the wanted cell, or one of those wanted, in each column named."""
    for name, wanted in where.items():
        column = pick(columns, name)
        require_saved_values(column)
        cells = (
            list(wanted)
            if isinstance(wanted, Iterable) and not isinstance(wanted, str)
            else [wanted]
        )
        matches = [_matching(column, cell) for cell in cells]
        kept = np.any([np.zeros(len(column), dtype=bool), *matches], axis=0)
        if not kept.any():
            raise ValueError(
                f"No row has {wanted!r} in column {quoted(column.name)}, which holds "
                f"{tally(column)}. Correct {option('where')}."
            )
        shown = " or ".join(
            quoted(str(cell)) + ("" if rows.any() else " (which no row has)")
            for cell, rows in zip(cells, matches, strict=True)
        )
        notes.append(
            f"Rows: {kept.sum():,} of {len(kept):,}, where {quoted(column.name)} is {shown}"
        )
        columns = [column.take(kept) for column in columns]
    return columns


def _matching(column: Column, cell: Cell | None) -> Mask:
    """Mark the rows with this text, in any letter case; failing any, those with this number."""
    is_blank = cell is None or (isinstance(cell, float) and math.isnan(cell))
    text = "" if is_blank else plain(unpack(pack([str(cell)]))[0])
    same = column.rows_where(lambda other: other == text)
    if same.any() and isinstance(cell, str):
        return same
    return same | (numbers_in(column) == to_number(text, "."))


def tally(column: Column, meanings: Mapping[str, str] | None = None) -> str:
    """List a column's distinct cells, each with its meaning, if known, and its count of rows."""
    described = []
    for text, count in zip(column.distinct.texts(), np.bincount(column.codes), strict=True):
        meaning = (meanings or {}).get(plain(text))
        rows = f"{count:,} row{'s' * int(count != 1)}"
        described.append(f"{quoted(text)} ({meaning + ', ' if meaning else ''}{rows})")
    return some(described, most=12)


def choose_by(columns: list[Column]) -> str:
    """Advise how to keep one of the series that some columns tell apart."""
    example = {column.name: column.text(0) for column in columns}
    return f"Choose one, as with {option('where', example)}."


def in_time_order(
    values: FloatArray,
    column: Column,
    times: Times,
    unused: list[Column],
    repeats: str | None,
    notes: list[str],
) -> pd.Series:
    """Index the values by their times, sorted, with repeats resolved."""
    index, rows = times.index, None
    if index.hasnans:
        rows = _dated_rows(times, values)
        index, values = index[rows], values[rows]
    is_years = index.dtype.kind in "iuf"
    index = (index.astype(int) if is_years else index).rename(times.name)
    series = pd.Series(values, index, name=column.name, copy=False)

    ticks = index.to_numpy()
    is_rising = (
        index.dtype != object
        and getattr(index, "tz", None) is None
        and (ticks[1:] > ticks[:-1]).all()
    )
    if not is_rising and index.has_duplicates:
        rows = np.arange(len(index)) if rows is None else rows
        series = _without_repeats(series, rows, times, unused, repeats, notes)
    if not (is_rising or series.index.is_monotonic_increasing):
        notes.append("Order: the rows were sorted by time")
        series = series.sort_index(kind="stable")
    return series


def short(time: object) -> str:
    """Write a year or a date, without a time of midnight."""
    return without_midnight(int(time) if isinstance(time, float) and time % 1 == 0 else time)


def _dated_rows(times: Times, values: FloatArray) -> NDArray[np.intp]:
    undated = times.index.isna()
    is_blank = np.all(
        [column.rows_where(lambda text: not text) for column in times.sources], axis=0
    )
    faulty = np.flatnonzero(undated & ~(is_blank & np.isnan(values)))
    if len(faulty):
        others = f", nor can {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        raise ValueError(
            f"{times.cite(faulty[0])} cannot be read as a date or year{others}. Correct or "
            f"delete the row; or set {option('date_format')}; or set {option('date_column')} to "
            "another column, or to none for undated rows."
        )
    return np.flatnonzero(~undated)


def _without_repeats(
    series: pd.Series,
    rows: NDArray[np.intp],
    times: Times,
    unused: list[Column],
    repeats: str | None,
    notes: list[str],
) -> pd.Series:
    moments = pd.factorize(series.index)[0]
    by_time = series.groupby(moments, sort=False)
    differs = (by_time.transform("max") > by_time.transform("min")).to_numpy()
    keys = (
        _keys(moments, series.to_numpy(), [c.take(rows) for c in unused]) if differs.any() else []
    )
    if keys and repeats is None:
        held = "; and by ".join(f"{quoted(key.name)}: {tally(key)}" for key in keys)
        raise ValueError(
            f"The times repeat because the file holds several series, told apart by {held}. "
            f"{choose_by(keys)}"
        )
    if keys:
        notes.append(f"Several series are pooled, which {listed(keys)} would tell apart")
    if repeats is None and differs.any():
        if part := next(filter(counts_time, unused), None):
            raise ValueError(
                f"The times repeat, and column {quoted(part.name)} seems to hold another part of "
                "them. Name the columns year, month, day, hour and minute; or, for the largest "
                f"value of each {quoted(times.name)}, set {option('repeats', 'max')}."
            )
        clash = rows[moments == moments[differs.argmax()]]
        again = times.sources[0]
        raise ValueError(
            f"{times.cite(clash[0])} comes again on {again.place} {again.lines[clash[1]]}, and "
            "the values differ: exports overlap, stations are mixed, or the clocks went back. "
            f"Set {option('repeats', 'max')} or min for one value a time, or keep if the rows "
            "are separate events."
        )
    if repeats == "keep":
        return series
    merged = series.groupby(level=0, sort=False).agg(repeats or "max")
    how = f"the {repeats} was kept" if differs.any() else "they agree, and count once"
    notes.append(f"Repeated times: {len(series) - len(merged):,} rows; {how}")
    return merged


def _keys(moments: NDArray[np.intp], values: FloatArray, unused: list[Column]) -> list[Column]:
    """Find the fewest columns that tell apart the rows of one time, as stations or quantities."""

    def n_clashes(*keys: Column) -> int:
        labels: list[NDArray[np.integer]] = [moments, *(key.codes for key in keys)]
        return len(distinct_rows(*labels, values.view(np.int64))[1]) - len(
            distinct_rows(*labels)[1]
        )

    def could_be_key(column: Column) -> bool:
        n_kinds = len(column.distinct)
        if n_kinds < 2 or any(is_missing(plain(text)) for text in column.distinct.texts()[:100]):
            return False
        if names_a_place(column.name):
            return n_kinds < len(column)
        # Choosing one month or one hour would lose most of the record.
        if counts_time(column):
            return False
        # A flag may differ between the few rows that clash, and a measurement has many values.
        n_stretches = 1 + np.count_nonzero(np.diff(column.codes))
        is_systematic = total > 0.1 * len(moments) or n_stretches == n_kinds
        return is_systematic and n_kinds <= min(2 * np.bincount(moments).max(), len(column) / 2)

    total = left = n_clashes()
    candidates = sorted(
        filter(could_be_key, unused), key=lambda column: not names_a_place(column.name)
    )
    keys: list[Column] = []
    while left > 0.01 * total and candidates:
        best = min(candidates, key=lambda column: n_clashes(*keys, column))
        candidates.remove(best)
        if (now := n_clashes(*keys, best)) < left:
            keys, left = [*keys, best], now
    return keys if left <= 0.01 * total else []
