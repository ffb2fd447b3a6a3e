"""Decide which column holds the values, and notice times that were not read."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from skextremes.records.reading.column import Column, listed, some
from skextremes.records.reading.months import MONTH_OF_NAME
from skextremes.records.reading.spelling import (
    DATE,
    MARKED_NUMBER,
    NUMBER,
    TIME_OF_DAY,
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
_PLACE = re.compile(
    r"(?:.*[ _.-])?(?:id|staid|souid|station|site|member|param(?:eter)?|lat(?:itude)?"
    r"|lon(?:g|gitude)?)(?:[ _.-](?:no|nr|number|id|code|name))?(?: ?[(\[].*)?"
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
    likely = [c for c in measured if c not in flags and not names_a_place(c)]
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


def names_a_place(column: Column) -> bool:
    """Tell whether a column's name says that it identifies a station or a quantity."""
    return _PLACE.fullmatch(plain(column.name)) is not None


def _is_label(column: Column) -> bool:
    """Tell a row number, or a constant such as a station's code or latitude, from a measurement."""
    if len(column) < 3:
        return False
    first = column.text(0)
    if (column.cells == column.cells[0]).all():
        return first.isdecimal() or names_a_place(column) or len(column) >= 10
    return first in ("0", "1") and bool((np.diff(numbers_in(column)) == 1).all())


def unread_time(unused: list[Column]) -> Column | None:
    """In a table whose times were not found, refuse any dates, and return any counter of time."""
    for column in unused:
        require_saved_values(column)
        if _holds_periods(column):
            raise ValueError(
                f"{column.cite(0)} seems to be a date, but cannot be read as one. Give its pattern "
                f"with {option('date_column', column.name)} and {option('date_format')}, or write "
                f"it as 2024-01-31. For undated rows, set {option('date_column', 'none')}."
            )
    return next(filter(_counts_time, unused), None)


def _holds_periods(column: Column) -> bool:
    """Tell labels such as 1990-Q1, in which the same parts of a year come round again."""
    if column.mostly(NUMBER):
        return False
    texts = [
        plain(text)
        for text in column.distinct.take(np.arange(min(len(column.distinct), 3000))).texts()
    ]
    dated = [(m[0], t.replace(m[0], "", 1)) for t in texts if (m := _YEAR_WITHIN.search(t))]
    if len(dated) <= len(column.distinct.cells[:3000]) / 2 or 2 * len(column.distinct) < len(
        column
    ):
        return False
    years, rests = Counter(year for year, _ in dated), Counter(rest for _, rest in dated)
    # The numbers of claims come round too, but run past those of days.
    is_serial = any(re.search(r"(?<!\d)\d{4,}", rest) for rest in rests)
    return len(dated) > 1.5 * max(len(years), len(rests)) and not is_serial


def _counts_time(column: Column) -> bool:
    """Tell whether a column steps through times shorter than a year."""
    if len(column) < 5 or not column.sample:
        return False
    role = time_role(column.name)
    if column.mostly(TIME_OF_DAY):
        return True
    numbers = numbers_in(column)
    if all(text.rstrip(".") in MONTH_OF_NAME for text in column.sample):
        months = [MONTH_OF_NAME.get(plain(t).rstrip("."), np.nan) for t in column.distinct.texts()]
        role, numbers = "month", np.array(months)[column.codes]
    if np.isnan(numbers).mean() > 0.5:
        # Words in a fixed round are the names of months or seasons, in whatever language.
        codes = column.codes
        return len(column.distinct) == 12 and bool(np.mean(np.diff(codes) % 12 == 1) > 0.9)
    steps = np.diff(numbers)
    usual = np.nanmedian(steps) if not np.isnan(steps).all() else 0
    is_even = usual > 0 and np.mean(np.abs(steps - usual) <= usual / 10) > 0.8
    if role or re.fullmatch("weeks?|months|days|hours|quarter", plain(column.name)):
        return bool(is_even or (role and np.mean((steps == 0) | (steps == 1)) > 0.8))
    # Seconds, or days, since some origin.
    return bool(is_even and np.nanmin(numbers) > 10_000 and not names_a_place(column))
