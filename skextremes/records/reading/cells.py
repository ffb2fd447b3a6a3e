"""From lines of text to a grid of cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skextremes.records.reading.spelling import NUMBER, Kind, is_comment, kind_of, option, plain

MAX_BYTES = 250 * 10**6
MAX_CELLS = 100 * 10**6

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
ONE_COLUMN = "\x1f"
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cells:
    """The rows of a file that are not blank, as trimmed text padded with empty cells."""

    grid: NDArray[np.object_]
    #: Each row's line in the file, from 1, and its number of fields before padding.
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]
    #: None for a workbook.
    separator: str | None

    def text(self, row: int | np.integer) -> str:
        """Join a row's filled cells again."""
        return (self.separator or ",").join(filter(None, self.grid[row]))


def refuse_if_large(n_bytes: int, subject: str) -> None:
    """Refuse a file past the limit."""
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"{subject} {n_bytes / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:,.0f} MB. Keep "
            "only the dates and one column, or load it with pandas and call block_maxima."
        )


def find_separator(lines: list[str], decimal: str | None) -> str:
    """Choose the separator that yields the most numbers and dates.

    csv.Sniffer goes by how regularly a character occurs, which decimal commas and titles defeat.
    """
    filled = [line[:10_000] for line in map(str.strip, lines) if line and not is_comment(line)]
    late = filled[len(filled) // 2 :]
    sample = [line for line in late[:: len(late) // 200 * 2 + 1] if re.search(r"\d", line)]
    scores: dict[str, int] = {}
    for separator in SEPARATORS:
        rows = [_fields(line, separator) for line in sample]
        if sum(len(row) > 1 for row in rows) > len(rows) / 3 and (separator != " " or not scores):
            scores[separator] = sum(kind_of(cell) is Kind.DATA for row in rows for cell in row)
    if not scores:
        # Mostly lone values: either one column, or rows whose last cells are empty.
        return next((s for s in "\t;|" if any(s in line for line in sample)), None) or (
            "," if any(line.endswith(",") for line in sample) else ONE_COLUMN
        )
    best = max(scores, key=lambda separator: scores[separator])
    if best in ", " and _is_one_column(filled, sample, best, decimal):
        return ONE_COLUMN
    return best


def _is_one_column(filled: list[str], sample: list[str], mark: str, decimal: str | None) -> bool:
    """Tell lines such as '4,03' or '1 250' from two columns of whole numbers."""
    split = [plain(line) for line in sample if mark in line and kind_of(line) is not Kind.TEXT]
    one_number = re.compile(r"-?(?:\d+|\d{1,3}(?:[,. ]\d{3})+)(?:[.,]\d+)?(?:e[-+]?\d+)?")
    if len(split) <= len(sample) / 3 or not all(one_number.fullmatch(line) for line in split):
        return False
    if decimal == ",":
        return True
    leading = [line.split(mark)[0] for line in split]
    if all(len(part) == 4 for part in leading) and len(set(leading)) == len(leading):
        numbers = [float(part) for part in leading]
        if numbers in (sorted(numbers), sorted(numbers, reverse=True)):
            return False
    above = list(itertools.takewhile(lambda line: not NUMBER.fullmatch(plain(line)), filled))
    if above and len(_fields(above[-1], mark)) == 1:
        return True
    if not above or mark == " ":
        raise ValueError(
            f"A line such as {split[0]!r} may be one number or two. Set "
            f"{option('decimal', ',')} for one, or {option('separator', mark)} for two."
        )
    return False


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def split(lines: list[str], separator: str) -> Iterator[Row]:
    """Yield the number of each line, from 1, and its trimmed cells."""

    def prepared(line: str) -> str:
        if separator == " ":
            # One no-break space may group thousands, but runs of them line up columns.
            line = line.replace("\xa0", " ") if "\xa0\xa0" in line else line
            line = line.replace("\t", " ").strip()
        # A quote in a comment must not open a field.
        return (line.replace('"', "") if line[:1] in "#%/" else line) + "\n"

    reader = csv.reader(map(prepared, lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            swallowed = lines[line : reader.line_num] if reader.line_num > line else ()
            if any(_looks_like_data(other, separator) for other in swallowed):
                raise csv.Error("it runs over the rows below")
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"Line {line} has an overlong cell, or a quote that is not closed ({error}). Mend it."
        ) from None


def _looks_like_data(line: str, separator: str) -> bool:
    return '"' not in line and any(kind_of(cell) is Kind.DATA for cell in line.split(separator))


def gather(rows: Iterable[Row], separator: str | None) -> Cells:
    """Lay out the rows that are not blank as a grid."""
    # One flat list, because a list for every row would double the memory.
    flat: list[str] = []
    lines, widths = [], []
    for line, row in rows:
        if any(row):
            flat += row
            lines.append(line)
            widths.append(len(row))
    if not lines:
        raise ValueError("The file is empty.")
    if len(lines) * max(widths) > MAX_CELLS:
        raise ValueError(
            f"The table has {len(lines):,} rows and up to {max(widths):,} columns, past the limit "
            f"of {MAX_CELLS:,} cells. Keep only the dates and one column."
        )
    grid = np.full((len(lines), max(widths)), "", dtype=object)
    grid[np.arange(max(widths)) < np.array(widths)[:, None]] = np.array(flat, dtype=object)
    return Cells(grid, np.array(lines), np.array(widths), separator)
