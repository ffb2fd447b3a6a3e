"""From the bytes of a file to its text or its sheet, and then to its table."""

import codecs
import gzip
import io
import itertools
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

import charset_normalizer

from skextremes.records.reading import cells as limits
from skextremes.records.reading.bulk import split_in_bulk
from skextremes.records.reading.cells import (
    ONE_COLUMN,
    SEPARATORS,
    Cells,
    Row,
    find_separator,
    gather,
    refuse_if_large,
    split,
)
from skextremes.records.reading.column import Column
from skextremes.records.reading.spelling import option
from skextremes.records.reading.table import find_table
from skextremes.records.reading.workbook import workbook_rows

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
    b"\x1f\x8b": "compressed twice",
    b"%PDF": "a PDF",
    b"GRIB": "GRIB",
    b"CDF\x01": "NetCDF, but compressed or given another format",
    b"CDF\x02": "NetCDF, but compressed or given another format",
    b"\x89HDF": "NetCDF or HDF5, but compressed or given another format",
    b"PAR1": "Parquet, but compressed or given another format",
}
_HEAD_BYTES = 20_000


@dataclass
class Source:
    """The text of a file, as UTF-8 with plain line ends, or else the rows of a sheet."""

    description: str
    content: bytes = b""
    rows: list[Row] | None = None
    #: As given, until the text has been split; None for a workbook.
    separator: str | None = None
    decimal: str | None = None

    @property
    def head(self) -> str:
        """The start of the file, by which its format is recognised."""
        if self.rows is not None:
            return "\n".join("\t".join(row) for _, row in self.rows[:200])
        return self.content[:_HEAD_BYTES].decode(errors="ignore")

    def cells(self, notes: list[str]) -> Cells:
        """Split every line."""
        if self.rows is not None:
            notes.append(f"Format: {self.description}")
            return gather(self.rows, None)
        lines = self.content.decode().split("\n")
        self.separator = self.separator or find_separator(lines, self.decimal)
        notes.append(self._format_note(self.separator))
        return gather(split(lines, self.separator), self.separator)

    def table(self, notes: list[str], n_optional: int = 0) -> list[Column]:
        """Find the table, whose rows may lack the last `n_optional` cells."""
        # Whatever is wrong with the bulk is explained below, from all the lines.
        with suppress(ValueError):
            if parts := split_in_bulk(self.content, self.separator, self.decimal):
                said = [self._format_note(str(parts[0].separator))]
                columns = find_table(parts[0], said, n_optional, parts[1])
                notes += said
                self.separator, self.content = parts[0].separator, b""
                return columns
        return find_table(self.cells(notes), notes, n_optional)

    def _format_note(self, separator: str) -> str:
        layout = f"separated by {SEPARATORS.get(separator, repr(separator))}"
        return f"Format: {self.description}, {'one column' if separator == ONE_COLUMN else layout}"


def read_source(
    file: BinaryIO,
    *,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    sheet: str | None,
) -> Source:
    """Read a file by what it holds, whatever its extension says."""
    # A pipe reports no size, so the read is bounded.
    content = file.read(limits.MAX_BYTES + 1)
    refuse_if_large(len(content), "The file is at least")
    if content.startswith(b"\x1f\x8b"):
        content = _decompress(content)
    if content.startswith(b"PK\x03\x04"):
        name, rows = workbook_rows(content, sheet)
        return Source(f"workbook, sheet {name!r}", rows=rows)
    if sheet is not None:
        raise ValueError(f"The file is not a workbook, so it has no sheet {sheet!r}.")
    for start, name in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ValueError(f"The file is {name}. Save it as CSV or .xlsx.")

    description = "utf-8 text"
    if encoding or not content.isascii() or b"\0" in content[:2000]:
        text, description = _decode(content, encoding)
        del content
        content = text.encode(errors="replace")
        del text
        content = content.replace(codecs.BOM_UTF8, b"")
    _refuse_other_text(content[:100_000])
    if b"\r" in content:
        # Deleting one byte is several times as fast as replacing two.
        has_lone = re.search(rb"\r(?!\n)", content)
        content = re.sub(rb"\r\n?", b"\n", content) if has_lone else content.replace(b"\r", b"")
    # Zero bytes, as a logger writes when its power fails, must not pass for an empty cell.
    content = content.rstrip(b"\x1a").replace(b"\0", "\ufffd".encode())
    if declared := re.match(rb'(?i)"?sep=(.)"?[,;\t]*(?=\n|$)', content):
        separator, content = separator or declared[1].decode(), content[declared.end() :]
    return Source(description, content, None, separator, decimal)


def _decompress(content: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise ValueError("The gzip file is damaged or cut short. Download it again.") from None
    refuse_if_large(len(content), "Unpacked, the file is at least")
    return content


def _refuse_other_text(head: bytes) -> None:
    if re.search(rb"[\x00-\x08]", head):
        raise ValueError("The file holds binary data, not text. Save it as CSV or .xlsx.")
    if re.match(rb'(?i)\s*(?:<[!?]|<html|<table|\{\s*"|\[\s*[\[{])', head[:1000]):
        raise ValueError("The file is a web page, XML or JSON. Save the table as CSV or .xlsx.")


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
    return text, described


def _guess_code_page(content: bytes) -> str:
    # A few lone accents are too little for a detector, and nearly always Western European.
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    telling = itertools.islice((line for line in content.splitlines() if not line.isascii()), 200)
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
    best = charset_normalizer.from_bytes(b"\n".join(telling), cp_isolation=pages).best()
    return "cp1252" if best is None else best.encoding
