"""Turn a column of text into numbers, whichever decimal mark it uses."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.records.reading.column import Column, Mask, Packed, as_bytes, distinct_rows, unpack
from skextremes.records.reading.spelling import UNSAVED, is_missing, option, plain, quoted

# An exponent rules out grouping, so such a number reads the same under either convention.
_SCIENTIFIC = re.compile(r"[-+]?\d+[.,]?\d*e[-+]?\d+")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{groups}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)"
    )
    for mark, groups in ((".", ", '"), (",", ". '"))
}


_BARE = re.compile(rb"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")


class _Readings(NamedTuple):
    """Each distinct cell of a column as a number, with either decimal mark."""

    by_point: FloatArray
    by_comma: FloatArray
    absent: Mask
    unit: str | None


def parse_values(
    column: Column,
    notes: list[str],
    *,
    decimal: str | None,
    missing: Sequence[float | str],
    separator: str | None,
    has_points: bool = False,
) -> FloatArray:
    """Read every cell as a number or as missing, or refuse the column.

    `has_points` says that the file's format writes decimal points, and never groups thousands.
    """
    require_saved_values(column)
    spread = column.cells[:: len(column) // 2000 + 1]
    # Where cells seldom repeat, as with many decimals, finding those that do would cost more.
    is_varied = len(spread) > 1000 and len(np.unique(spread)) > 0.99 * len(spread)
    distinct = column if is_varied else column.distinct
    codes = np.arange(len(column), dtype=np.int32) if is_varied else column.codes
    by_point, by_comma, absent, unit = _read_cells(distinct.cells, missing)
    if unit:
        notes.append(f"Unit: every value ends in {quoted(unit)}")

    def cite(among: Mask) -> str:
        return distinct.cite(among.argmax())

    unreadable = ~absent & ~np.isfinite(by_point) & ~np.isfinite(by_comma)
    if unreadable.any():
        others = np.count_nonzero(unreadable[codes]) - 1
        raise ValueError(
            f"{cite(unreadable)} is not a finite number"
            + (f", nor are {others} more cells" if others else "")
            + ". Correct it; or, if it stands for a missing value, set "
            + f"{option('missing', distinct.text(unreadable.argmax())[:50])}."
        )

    needs = {".": ~absent & np.isnan(by_comma), ",": ~absent & np.isnan(by_point)}
    if needs["."].any() and needs[","].any():
        raise ValueError(
            f"The column mixes decimal points, as in {cite(needs['.'])}, and decimal commas, as in "
            f"{cite(needs[','])}. Write them all one way."
        )
    evident = next((mark for mark in needs if needs[mark].any()), None)
    if decimal and evident and decimal != evident:
        raise ValueError(f"{cite(needs[evident])} is not a number with decimal mark {decimal!r}.")
    two_ways = ~absent & (by_point != by_comma)
    if not (decimal or evident) and two_ways.any():
        # 1.234 is a decimal, unless the file is continental or has whole hundreds beside it.
        has_commas = (as_bytes(distinct.cells) == ord(",")).any()
        may_group = separator == ";" or (by_point[~absent & ~two_ways] >= 100).any()
        if has_commas or (may_group and not has_points):
            row = two_ways.argmax()
            raise ValueError(
                f"{cite(two_ways)} may be {by_point[row]:.10g} or {by_comma[row]:.10g}. Set "
                f"{option('decimal', '.')} for the first, or {option('decimal', ',')}."
            )
    mark = decimal or evident or "."
    if mark == ",":
        notes.append("Decimal mark: comma")

    numbers = by_point if mark == "." else by_comma
    coded = _is_declared(numbers, missing)
    numbers[coded] = np.nan
    if (absent | coded).any():
        gone = column.take((absent | coded).take(codes))
        counts, cells = np.bincount(gone.codes), gone.distinct.texts()
        kinds = [f"{n:,} {repr(c) if c else 'empty'}" for n, c in zip(counts, cells, strict=True)]
        notes.append(f"Missing values: {', '.join(kinds[:10])}{', ...' if kinds[10:] else ''}")
    return numbers.take(codes)


def numbers_in(column: Column, missing: Sequence[float | str] = ()) -> FloatArray:
    """Read a column as well as may be, with either mark as the decimal one; NaN for the rest."""
    by_point, by_comma, _, _ = _read_cells(column.distinct.cells, missing)
    # Taken for thousands, a mark would give the larger number.
    numbers = np.where(np.isnan(by_point) | (abs(by_comma) < abs(by_point)), by_comma, by_point)
    numbers[_is_declared(numbers, missing) | np.isinf(numbers)] = np.nan
    return numbers[column.codes]


def unsaved_formulas(column: Column) -> Mask:
    """Mark the cells that hold a workbook's formula, but not its result."""
    return as_bytes(column.cells)[:, 0] == ord(UNSAVED)


def require_saved_values(column: Column) -> None:
    """Refuse a column in which a formula would otherwise pass for an empty cell."""
    if (unsaved := unsaved_formulas(column)).any():
        others = f", nor have {unsaved.sum() - 1:,} more" if unsaved.sum() > 1 else ""
        raise ValueError(
            f"The formula {column.cite(unsaved.argmax())} has no saved value{others}. Open the "
            "workbook in a spreadsheet program, let it calculate, and save it."
        )


def _is_declared(numbers: FloatArray, missing: Sequence[float | str]) -> Mask:
    return np.isin(numbers, [to_number(plain(str(c)).replace(",", "."), ".") for c in missing])


def _read_cells(cells: Packed, missing: Sequence[float | str]) -> _Readings:
    declared = {plain(str(code)) for code in missing}
    by_point, by_comma = _read_bare_numbers(cells)
    rest = np.isnan(by_point) & np.isnan(by_comma)
    for code in declared:
        rest |= cells == code.encode(errors="replace")
    texts = [plain(cell) for cell in unpack(cells[rest])]
    gone = [is_missing(text) or text in declared for text in texts]
    currencies = list(set(re.findall("[$€£¥]", "".join(texts))))
    if len(currencies) == 1:
        texts = [text.replace(currencies[0], "").strip() for text in texts]
    absent = np.zeros(len(cells), dtype=bool)
    absent[rest] = gone
    present = [text for text, is_gone in zip(texts, gone, strict=True) if not is_gone]
    if unit := _shared_unit(present) if rest.all() else None:
        texts = [text.removesuffix(unit).strip() for text in texts]
    for numbers, mark in ((by_point, "."), (by_comma, ",")):
        numbers[rest] = np.where(gone, np.nan, [to_number(text, mark) for text in texts])
    return _Readings(by_point, by_comma, absent, unit)


@np.errstate(over="ignore", invalid="ignore")
def _read_bare_numbers(cells: Packed) -> tuple[FloatArray, FloatArray]:
    """Do as `to_number` for the cells with only digits, a sign, one mark and an exponent.

    What a mark may mean depends only on where the digits stand, so one cell of each shape is read.
    """
    characters = as_bytes(cells)
    shapes = np.where(characters - np.uint8(ord("0")) < 10, np.uint8(ord("1")), characters)
    # A zero at the start, perhaps after a sign, rules out thousands.
    shapes[:, :2][characters[:, :2] == ord("0")] = ord("0")
    codes, firsts = distinct_rows(shapes.view(cells.dtype).ravel())
    factors = np.full((2, len(firsts)), np.nan)
    for place, shape in enumerate(shapes[firsts].view(cells.dtype).ravel().tolist()):
        if _BARE.fullmatch(shape):
            text = re.sub("e.*", "e0", shape.decode().lower())
            own = float(text.replace(",", "."))
            found = np.array([to_number(text, mark) for mark in ".,"])
            factors[:, place] = found / own if own else found + 1
    is_bare = ~np.isnan(factors).all(axis=0)[codes]
    pointed = np.where(characters == ord(","), np.uint8(ord(".")), characters)
    numbers = np.full(len(cells), np.nan)
    numbers[is_bare] = pointed.view(cells.dtype).ravel()[is_bare].astype(float)
    by_point, by_comma = (
        np.where(factor > 2, np.round(1000 * numbers), factor * numbers)
        for factor in factors[:, codes]
    )
    return by_point, by_comma


def _shared_unit(texts: list[str]) -> str | None:
    match = re.fullmatch(r"[-+]?[\d.,]+ ?((?!e[-+]?\d)[a-z°%].{0,7})", texts[0]) if texts else None
    return match[1] if match and all(text.endswith(match[1]) for text in texts) else None


def to_number(text: str, mark: str) -> float:
    """Read plain text with the given decimal mark; NaN if it is not a number written that way."""
    if _SCIENTIFIC.fullmatch(text):
        return float(text.replace(",", "."))
    match = _SPELLINGS[mark].fullmatch(text)
    if match is None:
        return np.nan
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
