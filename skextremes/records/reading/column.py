"""A column of cells, held so that each distinct cell is looked at only once."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.reading.spelling import Kind, kind_of, plain, quoted

#: UTF-8 text of one width, which takes a third of the memory of Python's strings.
Packed = NDArray[np.bytes_]
Mask = NDArray[np.bool_]

#: In bytes. No number or date is this long, so only remarks are cut short.
WIDEST = 128
# By default pandas sizes its hash table for cells that are all distinct.
_TABLE_SIZE = 2**14


def pack(cells: Iterable[str]) -> Packed:
    """Store cells as bytes."""
    encoded = (cell.encode(errors="replace").replace(b"\0", b"?") for cell in cells)
    return np.array([c if len(c) < WIDEST else c[: WIDEST - 3] + b"..." for c in encoded], "S")


def unpack(cells: Packed) -> list[str]:
    """Return stored cells as trimmed text."""
    # No cell has a zero byte, and one long text is decoded faster than many short ones.
    texts = b"\0".join(cells.tolist()).decode(errors="ignore").split("\0")
    return list(map(str.strip, texts[: len(cells)]))


def as_bytes(cells: Packed) -> NDArray[np.uint8]:
    """View cells as a table of bytes, a row for each and padded with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)


def distinct_rows(*arrays: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    """Number the distinct rows of packed cells or integers, and find the first of each."""
    words: list[NDArray[Any]] = []
    for array in arrays:
        if array.dtype.kind == "S":
            padded = array.astype(f"S{-(-array.itemsize // 8) * 8}", copy=False)
            words += list(as_bytes(padded).view(np.uint64).T)
        else:
            words.append(array)
    # Dates and codes come in long runs, of which only the first rows need hashing.
    opens = np.zeros(len(words[0]), dtype=bool)
    opens[:1] = True
    for word in words:
        opens[1:] |= word[1:] != word[:-1]
    starts = np.flatnonzero(opens) if 2 * np.count_nonzero(opens) < len(opens) else None
    codes: NDArray[Any] = np.zeros(0, dtype=np.intp)
    n_codes = 0
    for word in words:
        part = word if starts is None else word[starts]
        if n_codes and (part == part[0]).all():
            continue
        own, seen = pd.factorize(part, size_hint=_TABLE_SIZE)
        if n_codes > 1:
            own, seen = pd.factorize(own * n_codes + codes, size_hint=_TABLE_SIZE)
        codes, n_codes = own, len(seen)
        if n_codes == len(codes):
            break
    codes = codes.astype(np.int32)
    firsts = first_rows(codes)
    if starts is None:
        return codes, firsts
    return np.repeat(codes, np.diff(starts, append=len(opens))), starts[firsts]


def first_rows(codes: NDArray[np.int32]) -> NDArray[np.intp]:
    """Find where each code first occurs, given that they are numbered in that order."""
    highest = np.maximum.accumulate(codes[: codes.argmax() + 1] if len(codes) else codes)
    return np.flatnonzero(np.diff(highest, prepend=-1))


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the table's body."""

    name: str
    #: Counted from 1.
    number: int
    cells: Packed
    lines: NDArray[np.int32]
    #: What the other header rows say of it.
    aliases: tuple[str, ...] = ()
    #: What `lines` counts.
    place: str = "line"

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def _numbering(self) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
        return distinct_rows(self.cells)

    @property
    def codes(self) -> NDArray[np.int32]:
        """For each row, the place of its cell in `distinct`."""
        return self._numbering[0]

    @cached_property
    def distinct(self) -> "Column":
        """The rows in which each cell first occurs, so that messages cite the earliest."""
        return self.take(self._numbering[1])

    @cached_property
    def sample(self) -> list[str]:
        """Plain text of cells that are not missing, from all along the column."""

        def present(cells: Packed) -> list[str]:
            return [plain(cell) for cell in unpack(cells) if kind_of(cell) is not Kind.MISSING]

        spread = self.cells[:: max(len(self) // 100, 1)]
        if (spread == b"").any():
            filled = self.cells[self.cells != b""]
            spread = filled[:: max(len(filled) // 100, 1)]
        return (present(spread) or present(self.distinct.cells[:300]))[:200]

    def take(self, rows: NDArray[Any]) -> "Column":
        """Keep some rows."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def texts(self) -> list[str]:
        """Return every cell as text."""
        return unpack(self.cells)

    def text(self, row: int | np.integer) -> str:
        """Return one cell as text."""
        return unpack(self.cells[[int(row)]])[0]

    def rows_where(self, test: Callable[[str], object]) -> Mask:
        """Mark the rows whose plain text passes a test."""
        passes = [bool(test(plain(cell))) for cell in self.distinct.texts()]
        return np.array(passes, dtype=bool)[self.codes]

    def mostly(self, *patterns: re.Pattern[str]) -> bool:
        """Tell whether most cells that are not missing match one of the patterns."""
        n_matching = sum(
            len(text) <= 60 and any(pattern.fullmatch(text) for pattern in patterns)
            for text in self.sample
        )
        return n_matching > len(self.sample) / 2

    def cite(self, row: int | np.integer) -> str:
        """Point a message at a cell."""
        where = f"{self.place} {self.lines[row]}, column {quoted(self.name)}"
        return f"{quoted(self.text(row))} ({where})"


def joined(sources: list[Column], rows: NDArray[np.intp]) -> Column:
    """Put the cells of some rows side by side, as one column."""
    parts = [column.take(rows) for column in sources]
    cells = parts[0].cells
    for part in parts[1:]:
        cells = np.strings.add(np.strings.add(cells, b" "), part.cells)
    return replace(parts[0], name=" + ".join(part.name for part in parts), cells=cells)


def find(columns: list[Column], wanted: str | int) -> list[Column]:
    """Find the columns that go by a name, in any letter case, or by a number from 1."""

    def folded(name: str) -> str:
        return re.sub(r"[\s_]+", " ", plain(name))

    name = str(wanted)
    return (
        [c for c in columns if c.name == wanted]
        or [c for c in columns if folded(c.name) == folded(name) and isinstance(wanted, str)]
        or [c for c in columns if str(c.number) == name]
        or [c for c in columns if folded(name) in map(folded, c.aliases)]
    )


def pick(columns: list[Column], wanted: str | int) -> Column:
    """Find the one column that goes by a name or a number."""
    found = find(columns, wanted)
    if len(found) > 1:
        numbers = [column.number for column in found]
        raise ValueError(f"Columns {numbers} are all named {wanted!r}. Give one's number.")
    if not found:
        raise ValueError(f"There is no column {wanted!r}. The columns are {listed(columns)}.")
    return found[0]


def listed(columns: list[Column]) -> str:
    """Name columns in a message."""
    return some([quoted(column.name) for column in columns])


def some(items: list[str], joint: str = ", ", most: int = 20) -> str:
    """Join the first few items, and count the rest."""
    return joint.join(items[:most]) + (f" and {len(items) - most:,} more" if items[most:] else "")
