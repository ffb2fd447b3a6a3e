"""Decide which column holds the values, and notice times that were not read."""

import re
from collections.abc import Sequence

import numpy as np

from skextremes.records.reading.column import Column, listed, some, unpack
from skextremes.records.reading.spelling import (
    DATE,
    MARKED_NUMBER,
    NUMBER,
    TIME_OF_DAY,
    VAGUE_NAME,
    YEAR,
    names_a_place,
    option,
    plain,
    quoted,
    time_role,
)
from skextremes.records.reading.values import numbers_in, require_saved_values, unsaved_formulas

_FLAG = re.compile(
    r"(?:.*[ _.-])?(?:\w?flags?|qc|qf|qa|qn|quality|qual|qualität|grade|status|codes?|cd"
    r"|sym(?:bol)?)(?:[ _.-].*)?"
)
_MOST_FLAG_VALUES = 16
_YEAR_WITHIN = re.compile(r"(?<!\d)(?:1[7-9]|2[01])\d\d(?!\d)")


def find_values(columns: list[Column], others: list[Column]) -> Column:
    """Find the one column of measurements among those that do not hold the time."""
    numeric = [
        column
        for column in others
        if (column.mostly(NUMBER, MARKED_NUMBER) or unsaved_formulas(column).any())
        and not column.mostly(DATE, TIME_OF_DAY)
        and time_role(column.name) in (None, "time")
    ]
    measured = numeric[:1] if len(numeric) == 1 else [c for c in numeric if not _is_label(c)]
    measured = measured or numeric
    if not measured:
        raise ValueError(
            f"No column holds measurements; the columns are {listed(columns)}. If one does, name "
            f"it with {option('column')}."
        )
    if len(measured) == 1:
        return measured[0]

    flags = [column for column in measured if is_flag(column)]
    likely = [c for c in measured if c not in flags and not names_a_place(c.name)]
    if len(likely) == 1:
        advice = (
            f"By their names only one is a measurement: set {option('column', likely[0].name)}."
        )
        if flags:
            advice += f" To keep only some rows by {quoted(flags[0].name)}, add {option('where')}."
    else:
        advice = f"Choose one with {option('column')}."
    if len(measured) >= 12:
        advice += " If one series runs across them, reshape it to one value a row."
    ranges = some([f"{quoted(column.name)} {span_of(column)}" for column in measured], "; ")
    raise ValueError(
        f"The columns {listed(measured)} all hold numbers. {advice} Their ranges: {ranges}."
    )


def span_of(column: Column, missing: Sequence[float | str] = ()) -> str:
    """Give the range of a column's numbers in words; empty if it has none."""
    numbers = numbers_in(column.distinct, missing)
    numbers = numbers[~np.isnan(numbers)]
    return f"{numbers.min():.6g} to {numbers.max():.6g}" if len(numbers) else ""


def is_flag(column: Column) -> bool:
    """Tell a column of quality codes, by its name and its few values."""
    name = plain(column.name)
    # Q alone, or Q_max, is a discharge, but Q_TG with a few small whole numbers is a flag.
    is_short = re.fullmatch(r"q_\w+", name) and all(
        t.isdecimal() and len(t) == 1 for t in column.sample
    )
    return bool(_FLAG.fullmatch(name) or is_short) and len(column.distinct) <= _MOST_FLAG_VALUES


def _is_label(column: Column) -> bool:
    """Tell a row number, or a constant such as a station's code or latitude, from a measurement."""
    if len(column) < 3:
        return False
    first = column.text(0)
    if (column.cells == column.cells[0]).all():
        return first.isdecimal() or names_a_place(column.name) or len(column) >= 10
    return first in ("0", "1") and bool((np.diff(numbers_in(column)) == 1).all())


def unread_time(unused: list[Column]) -> Column | None:
    """In a table whose times were not found, refuse any dates, and return any counter of time."""
    for column in unused:
        if time_role(column.name) or any(
            DATE.fullmatch(t) or YEAR.fullmatch(t) for t in column.sample
        ):
            require_saved_values(column)
        rests = _rounds_within_years(column)
        if len(rests) == 12 or (rests and all(len(re.sub(r"\W", "", r)) <= 4 for r in rests)):
            raise ValueError(
                f"{column.cite(0)} seems to be a date, but cannot be read as one. Give its pattern "
                f"with {option('date_column', column.name)} and {option('date_format')}, or write "
                f"it as 2024-01-31. For undated rows, set {option('date_column', 'none')}."
            )
    return next((c for c in unused if counts_time(c) or _rounds_within_years(c)), None)


def _rounds_within_years(column: Column) -> set[str]:
    """For labels such as 1990-Q1, return what stands beside the year and comes round again."""
    if column.mostly(NUMBER) or 2 * len(column.distinct) < len(column):
        return set()
    texts = [plain(text) for text in unpack(column.distinct.cells[:3000])]
    dated = [(m[0], t.replace(m[0], "", 1)) for t in texts if (m := _YEAR_WITHIN.search(t))]
    years, rests = {year for year, _ in dated}, {rest for _, rest in dated}
    # The numbers of claims come round too, but run past those of days.
    is_serial = any(re.search(r"\d{4}", rest) for rest in rests)
    is_round = len(dated) > max(len(texts) / 2, 1.5 * len(years), 1.5 * len(rests))
    return rests if is_round and not is_serial else set()


def counts_time(column: Column) -> bool:
    """Tell whether a column steps through times shorter than a year, or repeats each year."""
    if len(column) < 5 or not column.sample or names_a_place(column.name):
        return False
    if column.mostly(TIME_OF_DAY):
        return True
    name, numbers = plain(column.name), numbers_in(column)
    if np.isnan(numbers).mean() > 0.5:
        # Twelve words in a fixed round are the months, in whatever language.
        return len(column.distinct) == 12 and np.mean(np.diff(column.codes) % 12 == 1) > 0.9
    numbers = numbers[~np.isnan(numbers)]
    steps, least, most = np.diff(numbers), numbers.min(), numbers.max()
    advances = steps[steps != 0]
    # Months, days or hours, or months after a year as in 8101.
    parts = numbers % 100
    if len(advances) > 3 and parts.max() in (12, 23, 24, 31) and np.mean(advances == 1) > 0.85:
        return bool((np.diff(parts) < 0).any() or time_role(name))
    if 1700 <= least < most <= 2300 and np.mean(advances == 1) > 0.8:
        return len(advances) < len(steps) / 2
    usual = np.median(steps)
    is_even = usual > 0 and np.mean(np.abs(steps - usual) <= usual / 10) > 0.8
    if time_role(name) or re.fullmatch("weeks?|months|days|hours|quarter", name):
        return bool(is_even or (time_role(name) and np.mean((steps == 0) | (steps == 1)) > 0.8))
    # Seconds, or days, since some origin.
    return bool(is_even and least > (10_000 if VAGUE_NAME.fullmatch(name) else 1e8))
