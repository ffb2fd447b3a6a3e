"""Split a long file: its ends and odd lines cell by cell, and the rest by pandas."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.reading.cells import MAX_CELLS, Cells, find_separator, gather, split
from skextremes.records.reading.column import WIDEST, Packed, as_bytes, unpack
from skextremes.records.reading.spelling import is_comment

#: The lines at each end of the file from which its layout is learned.
END_LINES = 300
# pandas needs several times a piece's size while it splits it.
_PIECE_BYTES = 2**21


@dataclass(frozen=True)
class Bulk:
    """The rows between the ends of a file that look like the data at its ends."""

    columns: list[Packed]
    lines: NDArray[np.int32]


def split_in_bulk(
    content: bytes, separator: str | None, decimal: str | None
) -> tuple[Cells, Bulk] | None:
    """Return the ends and odd lines, and the rest; None if the file is short or irregular."""
    starts = _line_starts(content)
    n_lines = len(starts) - 1
    if n_lines < 4 * END_LINES:
        return None

    def texts(rows: NDArray[np.intp]) -> list[str]:
        return [content[starts[row] : starts[row + 1] - 1].decode() for row in rows]

    # A comment, a blank line or a repeated header starts unlike the rows at the inner ends.
    openings = np.frombuffer(content, np.uint8).take(starts[:-1])
    inner = np.r_[END_LINES // 2 : END_LINES, n_lines - END_LINES : n_lines - END_LINES // 2]
    is_usual = np.bincount(openings[inner], minlength=256) > len(inner) / 20
    is_usual[list(b"0123456789-")], is_usual[list(b"#%/`\n")] = True, False
    is_bulk = is_usual.take(openings)
    is_bulk[:END_LINES] = is_bulk[-END_LINES:] = False
    apart = np.flatnonzero(~is_bulk)
    lines = texts(apart)
    separator = separator or find_separator(lines, decimal)
    rows = list(split(lines, separator))
    if len(rows) != len(lines) or not separator.isascii():
        return None  # a quoted cell runs over several lines
    cells = gather(((int(apart[place - 1]) + 1, row) for place, row in rows), separator)
    typical = np.isin(cells.lines, inner[is_usual[openings[inner]]] + 1)
    if not (typical.any() and is_bulk.any()):
        return None
    width = int(cells.widths[typical].max())
    if width * n_lines > MAX_CELLS:
        return None
    sizes = [max(len(cell.encode()) for cell in cells.grid[typical, p]) for p in range(width)]
    columns = _parse(content, starts, is_bulk, separator, [size // 8 * 8 + 8 for size in sizes])
    if columns is None or _has_comments(columns[0]):
        return None
    bulk = Bulk(columns, np.flatnonzero(is_bulk).astype(np.int32) + 1)
    is_filled = as_bytes(columns[0])[:, 0] > 0
    if not is_filled.all():
        is_filled = np.any([np.strings.strip(column) != b"" for column in columns], axis=0)
        bulk = Bulk([column[is_filled] for column in columns], bulk.lines[is_filled])
    return cells, bulk


def _line_starts(content: bytes) -> NDArray[np.int32]:
    """Find where each line starts, and where the last one ends."""
    data = np.frombuffer(content, np.uint8)
    ends = [
        np.flatnonzero(data[start : start + _PIECE_BYTES] == ord("\n")).astype(np.int32) + start + 1
        for start in range(0, len(data), _PIECE_BYTES)
    ]
    unended = [] if content.endswith(b"\n") else [len(content) + 1]
    return np.concatenate([[0], *ends, unended], dtype=np.int32, casting="unsafe")


def _parse(
    content: bytes,
    starts: NDArray[np.int32],
    is_bulk: NDArray[np.bool_],
    separator: str,
    sizes: list[int],
) -> list[Packed] | None:
    """Split the marked lines into columns of these sizes, or wider; None if some do not fit."""
    # Skipping blanks slows pandas by a third, so it waits until some are seen.
    view, n_done, trims = memoryview(content), 0, False
    columns = [np.zeros(np.count_nonzero(is_bulk), f"S{min(size, WIDEST)}") for size in sizes]
    # With one full row first, pandas refuses every longer row, and never makes an index of it.
    opening = (separator.join("0" * len(sizes)) + "\n").encode()
    step = max(_PIECE_BYTES * len(is_bulk) // len(content), 1)
    for first in range(0, len(is_bulk), step):
        wanted = is_bulk[first : first + step]
        runs = starts[first + np.flatnonzero(np.diff(wanted, prepend=False, append=False))]
        piece = b"".join([opening, *(view[a:b] for a, b in runs.reshape(-1, 2))])
        n_rows = int(wanted.sum())
        while True:
            found = _read(piece, separator, [column.dtype for column in columns], trims)
            if not trims and (
                found is None or any((as_bytes(c)[:, 0] == ord(" ")).any() for c in found)
            ):
                trims = True
                continue
            if found is None or len(found[0]) != n_rows:
                return None
            is_full = [as_bytes(cells)[:, -1] > 0 for cells in found]
            narrow = [p for p, c in enumerate(columns) if is_full[p].any() and c.itemsize < WIDEST]
            if not narrow:
                break
            for place in narrow:
                columns[place] = columns[place].astype(f"S{min(2 * found[place].itemsize, WIDEST)}")
        for column, cells, is_cut in zip(columns, found, is_full, strict=True):
            column[n_done : n_done + n_rows] = cells
            as_bytes(column)[n_done + np.flatnonzero(is_cut), -3:] = ord(".")
        n_done += n_rows
    return columns


def _read(piece: bytes, separator: str, types: list[np.dtype], trims: bool) -> list[Packed] | None:
    try:
        frame = pd.read_csv(
            io.BytesIO(piece.replace(b"\t", b" ") if separator == " " else piece),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype=dict(enumerate(types)),
            na_filter=False,
            skipinitialspace=trims,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    return [np.asarray(frame[place].to_numpy()[1:], kind) for place, kind in enumerate(types)]


def _has_comments(first: Packed) -> bool:
    """Tell whether a line is a comment, though indented or in quotes."""
    openings = as_bytes(first)[:, 0]
    rows = np.flatnonzero(openings < ord("0"))
    return any(map(is_comment, unpack(first[rows[np.isin(openings[rows], list(b"#%/\t"))]])))
