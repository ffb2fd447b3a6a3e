"""Turn a column of text into numbers, whichever decimal mark it uses."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.reading.spelling import is_missing, option, plain, quoted
from skextremes.records.reading.table import Column

# An exponent rules out grouping, so such a number reads the same under either convention.
_SCIENTIFIC = re.compile(r"[-+]?\d+[.,]?\d*e[-+]?\d+")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{groups}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)"
    )
    for mark, groups in ((".", ", '"), (",", ". '"))
}


def parse_values(
    column: Column,
    notes: list[str],
    *,
    decimal: str | None,
    missing: Sequence[float | str],
    separator: str | None,
) -> NDArray[np.float64]:
    """Read every cell as a number or as missing, or refuse the column."""
    codes, distinct = pd.factorize(column.cells)
    texts = [plain(cell) for cell in distinct]
    declared = {plain(str(code)) for code in missing}
    absent = np.array([is_missing(text) or text in declared for text in texts])
    currencies = list(set(re.findall("[$€£¥]", "".join(texts))))
    if len(currencies) == 1:
        texts = [text.replace(currencies[0], "").strip() for text in texts]
    if unit := _shared_unit([text for text, gone in zip(texts, absent, strict=True) if not gone]):
        texts = [text.removesuffix(unit).strip() for text in texts]
        notes.append(f"Unit: every value ends in {quoted(unit)}")

    def cite(among: NDArray[np.bool_]) -> str:
        return column.cite(among[codes].argmax())

    by_point, by_comma = (
        np.where(absent, np.nan, [to_number(text, mark) for text in texts]) for mark in ".,"
    )
    unreadable = ~absent & ~np.isfinite(by_point) & ~np.isfinite(by_comma)
    if unreadable.any():
        others = np.count_nonzero(unreadable[codes]) - 1
        raise ValueError(
            f"{cite(unreadable)} is not a finite number"
            + (f", nor are {others} more cells" if others else "")
            + ". Correct it; or, if it stands for a missing value, set "
            + f"{option('missing', distinct[unreadable.argmax()][:50])}."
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
        has_commas = any("," in text for text in texts)
        if has_commas or separator == ";" or (by_point[~absent & ~two_ways] >= 100).any():
            row = two_ways.argmax()
            raise ValueError(
                f"{cite(two_ways)} may be {by_point[row]:.10g} or {by_comma[row]:.10g}. Set "
                f"{option('decimal', '.')} for the first, or {option('decimal', ',')}."
            )
    mark = decimal or evident or "."
    if mark == ",":
        notes.append("Decimal mark: comma")

    numbers = by_point if mark == "." else by_comma
    coded = np.isin(numbers, [to_number(code.replace(",", "."), ".") for code in declared])
    numbers[coded] = np.nan
    counts = np.bincount(codes)
    if (gone := np.flatnonzero(absent | coded)).size:
        kinds = [f"{counts[i]:,} {repr(distinct[i]) if distinct[i] else 'empty'}" for i in gone]
        notes.append(f"Missing values: {', '.join(kinds[:10])}{', ...' if kinds[10:] else ''}")
    return numbers[codes]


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
