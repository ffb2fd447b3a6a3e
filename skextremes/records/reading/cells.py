"""From the bytes of a text file or workbook to a grid of cells."""

import codecs
import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import charset_normalizer
import numpy as np
import openpyxl
from numpy.typing import NDArray

from skextremes.records.reading.spelling import NUMBER, Kind, is_comment, kind_of, option, plain

MAX_BYTES = 250 * 10**6
MAX_CELLS = 100 * 10**6

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_ONE_COLUMN = "\x1f"
# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"\x89HDF": "NetCDF or HDF5",
    b"PAR1": "Parquet",
}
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


def read_cells(
    path: Path,
    notes: list[str],
    *,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    sheet: str | None,
) -> Cells:
    """Read a file by what it holds, whatever its extension says."""
    _refuse_if_large(path.stat().st_size, "The file is")
    with path.open("rb") as file:
        # A pipe reports no size, so the read is bounded too.
        content = file.read(MAX_BYTES + 1)
    _refuse_if_large(len(content), "The file is at least")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_cells(content, sheet, notes)
    if sheet is not None:
        raise ValueError(f"The file is not a workbook, so it has no sheet {sheet!r}.")
    for start, name in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ValueError(f"The file is {name}. Save it as CSV or .xlsx.")

    text, encoding = _decode(content, encoding)
    lines = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    del content, text
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _find_separator(lines, decimal)
    layout = f"separated by {_SEPARATORS.get(separator, repr(separator))}"
    notes.append(f"Format: {encoding}, {'one column' if separator == _ONE_COLUMN else layout}")
    return _gather(_split(lines, separator), separator)


def _refuse_if_large(n_bytes: int, subject: str) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"{subject} {n_bytes / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:,.0f} MB. Keep "
            "only the dates and one column, or load it with pandas and call block_maxima."
        )


def _decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Give the text, and the encoding in words."""
    known = encoding or next((name for m, name in _MARKS.items() if content.startswith(m)), None)
    head = content[:2000]
    if known is None and head.count(0) > len(head) / 3:
        known = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, described = content.decode(known or "utf-8"), f"{known or 'utf-8'} text"
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if known is not None:
            raise ValueError(
                f"The file is not valid {known} ({error}). Name its encoding with "
                f"{option('encoding')}."
            ) from None
        guess = _guess_code_page(content)
        text = content.decode(guess, errors="replace")
        described = f"{guess} text (a guess: if names look wrong, set --encoding)"
    if re.search(r"[\x00-\x08]", text[:100_000]):
        raise ValueError("The file holds binary data, not text. Save it as CSV or .xlsx.")
    if re.match(r"\s*(?:<[!?]|<html|<table|\{\s*\"|\[\s*[\[{])", text[:1000], re.IGNORECASE):
        raise ValueError("The file is a web page, XML or JSON. Save the table as CSV or .xlsx.")
    return text.rstrip("\x1a"), described


def _guess_code_page(content: bytes) -> str:
    # A few lone accents are too little for a detector, and nearly always Western European.
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    telling = itertools.islice((line for line in content.splitlines() if not line.isascii()), 200)
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
    best = charset_normalizer.from_bytes(b"\n".join(telling), cp_isolation=pages).best()
    return "cp1252" if best is None else best.encoding


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """Choose the separator that yields the most numbers and dates.

    csv.Sniffer goes by how regularly a character occurs, which decimal commas and titles defeat.
    """
    filled = [line[:10_000] for line in map(str.strip, lines) if line and not is_comment(line)]
    late = filled[len(filled) // 2 :]
    sample = [line for line in late[:: len(late) // 200 * 2 + 1] if re.search(r"\d", line)]
    scores: dict[str, int] = {}
    for separator in _SEPARATORS:
        rows = [_fields(line, separator) for line in sample]
        if sum(len(row) > 1 for row in rows) > len(rows) / 3 and (separator != " " or not scores):
            scores[separator] = sum(kind_of(cell) is Kind.DATA for row in rows for cell in row)
    if not scores:
        # Mostly lone values: either one column, or rows whose last cells are empty.
        return next((s for s in "\t;|" if any(s in line for line in sample)), None) or (
            "," if any(line.endswith(",") for line in sample) else _ONE_COLUMN
        )
    best = max(scores, key=lambda separator: scores[separator])
    if best in ", " and _is_one_column(filled, sample, best, decimal):
        return _ONE_COLUMN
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


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    def prepared(line: str) -> str:
        line = line.replace("\t", " ").strip() if separator == " " else line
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


def _gather(rows: Iterable[Row], separator: str | None) -> Cells:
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


def _workbook_cells(content: bytes, sheet: str | None, notes: list[str]) -> Cells:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise ValueError("The workbook is damaged or cut short. Save it again.") from None
    _refuse_if_large(unpacked, "Unpacked, the workbook is")
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it ignores; only values matter here.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            pages = {
                page.title: list(_sheet_rows(page))
                for page in book.worksheets
                if (page.title.lower() == sheet.lower() if sheet else page.sheet_state == "visible")
            }
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise ValueError(
            f"The file is not a readable .xlsx workbook ({error}). Save it as CSV or .xlsx."
        ) from error
    if not pages:
        raise ValueError(f"The workbook has no sheet {sheet!r}. Its sheets are {names}.")
    with_data = [name for name, rows in pages.items() if _holds_data(rows)] or list(pages)[:1]
    if len(with_data) > 1:
        raise ValueError(f"The sheets {with_data} all hold data. Choose with {option('sheet')}.")
    notes.append(f"Format: workbook, sheet {with_data[0]!r}")
    return _gather(pages[with_data[0]], None)


def _sheet_rows(page: Any) -> Iterator[Row]:
    # The size that a sheet declares is often wrong.
    page.reset_dimensions()
    for line, values in enumerate(page.iter_rows(values_only=True), start=1):
        row = [_cell_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        if row:
            yield line, row


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        # An exponent marks it as a true number, which no decimal or thousands convention alters.
        return np.format_float_scientific(value, trim="0") if value % 1 else f"{value:.0f}"
    if isinstance(value, datetime.datetime):
        # Times are stored as fractions of a day, and come back a hair off the second.
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    return "" if value is None else str(value).strip()


def _holds_data(rows: list[Row]) -> bool:
    with_numbers = (row for _, row in rows if any(kind_of(cell) is Kind.DATA for cell in row))
    return len(list(itertools.islice(with_numbers, 5))) == 5
