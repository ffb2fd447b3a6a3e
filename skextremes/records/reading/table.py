"""Find the table among a file's titles, comments and totals."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from skextremes.records.reading.bulk import Bulk
from skextremes.records.reading.cells import Cells
from skextremes.records.reading.column import Column, Packed, as_bytes, pack
from skextremes.records.reading.headers import (
    find_headers,
    is_heading,
    is_metadata,
    is_rule,
    is_section_mark,
)
from skextremes.records.reading.spelling import (
    UNSAVED,
    Kind,
    is_comment,
    kind_of,
    option,
    plain,
    quoted,
    time_role,
)

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average|avg|median|mittel(?:wert)?|moyenne"
    r"|max(?:imum)?|min(?:imum)?|count|std|stdev|sd)\b.{0,20}"
)


def find_table(
    cells: Cells, notes: list[str], n_optional: int = 0, bulk: Bulk | None = None
) -> list[Column]:
    """Split off what stands above and below the data, and name the columns."""
    grid = cells.grid
    commented = np.array([cell[:1] in "#%/`" and is_comment(cell) for cell in grid[:, 0]])
    rows = np.flatnonzero(~commented)
    data_columns = _data_columns(cells, rows)
    rows = _below_formulas(grid, rows, data_columns)
    body = rows[_first_data_row(grid, rows, data_columns) :]
    body = body[: _end_of_data(cells, body, data_columns)]
    typical = grid[body[len(body) // 2]]
    while len(body) > 1 and (is_rule(grid[body[0]]) or is_metadata(grid[body[0]], typical)):
        body = body[1:]
    while len(body) > 1 and len(data_columns) > 1 and is_rule(grid[body[-1]]):
        body = body[:-1]
    headers = find_headers(cells, commented, body[0], data_columns)
    for header in headers.rows:
        # Exports pasted end to end repeat their header.
        body = body[(grid[body] != grid[header]).any(axis=1)]

    _check_sections(cells, body, data_columns)
    width = _check_widths(cells, body, headers.main, n_optional)
    skipped = np.ones(len(grid), dtype=bool)
    skipped[body] = False
    if headers.main is None:
        notes.append("Header: none found")
    else:
        skipped[headers.main] = False
    if skipped.any():
        notes.append(f"Skipped, as not data: {_describe_rows(cells, np.flatnonzero(skipped))}")

    contents = [pack(grid[body, place]) for place in range(grid.shape[1])]
    lines = cells.lines[body].astype(np.int32)
    if bulk is not None:
        _check_bulk(bulk, cells, body, headers.rows, width, n_optional)
        places = bulk.lines.searchsorted(lines)
        contents = [_merged(bulk, place, places, own) for place, own in enumerate(contents)]
        lines = np.insert(bulk.lines, places, lines)
    columns = []
    for place, content in enumerate(contents):
        name, aliases = headers.names(place)
        if name or (content != b"").any():
            columns.append(
                Column(name or f"column {place + 1}", place + 1, content, lines, aliases)
            )
    return columns


def _check_bulk(
    bulk: Bulk,
    cells: Cells,
    body: NDArray[np.intp],
    headers: list[int],
    width: int,
    n_optional: int,
) -> None:
    """Raise a ValueError unless the bulk lies inside the table and holds only whole rows."""
    is_inside = cells.lines[body[0]] < bulk.lines[0] and bulk.lines[-1] < cells.lines[body[-1]]
    fits = not any((column != b"").any() for column in bulk.columns[width:])
    if cells.separator == " ":
        least = width - n_optional
        fits &= least <= len(bulk.columns) and bool((bulk.columns[least - 1] != b"").all())
    for row in cells.grid[headers]:
        place = max(range(len(bulk.columns)), key=lambda p: kind_of(row[p]) is not Kind.MISSING)
        name, own = row[place].encode(), bulk.columns[place]
        alike = own[as_bytes(own)[:, 0] == name[0]] if name else own
        fits &= not np.strings.startswith(alike, name).any()
    if not (is_inside and fits):
        raise ValueError("The middle of the file is unlike its ends.")


def _merged(bulk: Bulk, column: int, places: NDArray[np.intp], others: Packed) -> Packed:
    """Put the cells of the other rows in their places among a column of the bulk."""
    own = bulk.columns[column] if column < len(bulk.columns) else np.zeros(len(bulk.lines), "S1")
    bounds = np.flatnonzero(np.diff(places, prepend=-1))
    pieces = np.split(own, places[bounds])
    between = np.split(others, bounds[1:])
    return np.concatenate(
        [p for pair in zip(pieces, [*between, own[:0]], strict=True) for p in pair]
    )


def _data_columns(cells: Cells, rows: NDArray[np.intp]) -> list[int]:
    """Find the columns that hold numbers or dates in the later part of the file."""
    grid, late = cells.grid, rows[(len(rows) + 1) // 3 :]
    sample = grid[late[:: max(len(late) // 60, 1)]]
    found = []
    for place in range(grid.shape[1]):
        kinds = Counter(kind_of(cell) for cell in sample[:, place])
        n_data = kinds[Kind.DATA] + kinds[Kind.MARKED]
        if n_data > kinds[Kind.TEXT] and n_data >= len(sample) / 10:
            found.append(place)
    if not found and len(sample) and all(_runs_together(cells.text(row)) for row in late[:20]):
        raise ValueError(
            f"The lines, such as {quoted(cells.text(late[0]))}, are fixed-width, with columns that "
            "touch. Load the file with pandas.read_fwf and the publisher's column widths."
        )
    if not found:
        raise ValueError(
            "The file has no rows of numbers. If it does, name the character between its columns "
            f"with {option('separator')}."
        )
    return found


def _runs_together(line: str) -> bool:
    return re.search(r"\d{8}", line) is not None and not re.search(r"[^\w\s.+-]", line)


def _below_formulas(
    grid: NDArray[np.object_], rows: NDArray[np.intp], data_columns: list[int]
) -> NDArray[np.intp]:
    """Pass over formulas without saved values that stand above the header, as totals may."""
    start = 0
    for place, row in enumerate(rows[:50]):
        if is_heading(grid[row], data_columns):
            start = place
        elif any(kind_of(c) is Kind.DATA and c[0] != UNSAVED for c in grid[row, data_columns]):
            break
    return rows[start:]


def _first_data_row(
    grid: NDArray[np.object_], rows: NDArray[np.intp], data_columns: list[int]
) -> int:
    """Find the first clean row, then take in the faulty ones between it and the header."""
    for start, row in enumerate(rows):  # noqa: B007
        kinds = [kind_of(cell) for cell in grid[row, data_columns]]
        n_data = kinds.count(Kind.DATA)
        if (
            n_data
            and Kind.TEXT not in kinds
            and n_data + kinds.count(Kind.MARKED) >= min(2, len(kinds))
        ):
            break
    else:
        start = next(
            (i for i, row in enumerate(rows) if not is_heading(grid[row], data_columns)), 0
        )
    clean = start
    while start and not is_heading(grid[rows[start - 1]], data_columns):
        if any(time_role(cell) for cell in grid[rows[start - 1], data_columns]):
            return start
        start -= 1
    if start == 0 < clean and kind_of(grid[rows[clean - 1], data_columns[0]]) is Kind.TEXT:
        # No row is all words, so this is a header in which a number names a column.
        return clean
    return start


def _end_of_data(cells: Cells, body: NDArray[np.intp], data_columns: list[int]) -> int:
    """Find where totals and footnotes begin."""
    grid, end = cells.grid, len(body)
    early = grid[body[: min(len(body) // 2 + 1, 1000)]]
    for position in range(len(body) - 1, max(len(body) - 200, 0), -1):
        row = grid[body[position]]
        # A remark such as "maximum on record" may stand beside a real, complete reading.
        is_complete = all(kind_of(cell) is Kind.DATA for cell in row[data_columns])
        is_summary = any(
            _SUMMARY.fullmatch(plain(cell))
            and cell not in early[:, place]
            and (not is_complete or len(data_columns) == 1 == len(cell.split()))
            for place, cell in enumerate(row)
        )
        if is_summary or is_heading(row, data_columns):
            end = position
        elif kind_of(row[data_columns[0]]) is not Kind.TEXT:
            break
        elif cells.lines[body[position]] > cells.lines[body[position - 1]] + 1:
            end = position
    return end


def _check_sections(cells: Cells, body: NDArray[np.intp], data_columns: list[int]) -> None:
    """Refuse a file in which another table, or another section, follows the first."""
    for row in body[[not cell[:1].isdigit() for cell in cells.grid[body, data_columns[0]]]]:
        cells_of_row = cells.grid[row]
        is_header = len(data_columns) > 1 and any(map(time_role, cells_of_row[data_columns]))
        if is_header or is_section_mark(cells_of_row):
            raise ValueError(
                f"The file has several sections or tables: line {cells.lines[row]}, "
                f"{quoted(cells.text(row))}, starts or ends one among the rows of another. Save "
                "the table that you want as a file of its own."
            )


def _check_widths(cells: Cells, body: NDArray[np.intp], header: int | None, n_optional: int) -> int:
    """Refuse rows whose cells may have slid into the wrong column; return the table's width."""
    widths = cells.widths[body]
    width = int(np.bincount(widths).argmax() if header is None else cells.widths[header])
    faulty = (cells.grid[body, width:] != "").any(axis=1)
    if cells.separator == " ":
        faulty |= widths < width - n_optional
    if cells.separator is None or not faulty.any():
        return width
    row = body[faulty.argmax()]
    if cells.separator == " ":
        cause = (
            "With only blanks between the columns, as in a fixed-width file, a cell that is empty, "
            "holds a blank or touches the next cannot be placed. Write NA in empty cells, or load "
            "the file with pandas.read_fwf."
        )
    else:
        cause = "Give every column a name and every row a cell for it"
        if cells.separator == "," and re.search(r"\d,\d+(?![\d.])", cells.text(row)):
            cause += "; a number with a comma in it needs quotes, or semicolons between the columns"
        cause += ". If another table starts there, keep only one in the file."
    raise ValueError(
        f"Line {cells.lines[row]} has {cells.widths[row]} cells where "
        f"{'most lines have' if header is None else 'the header has'} {width}: "
        f"{quoted(cells.text(row))}. {cause}"
    )


def _describe_rows(cells: Cells, rows: NDArray[np.intp]) -> str:
    # Only the ends of a long file are in the grid, so neighbours there may lie far apart.
    is_apart = (np.diff(rows) > 1) | (np.diff(cells.lines[rows]) > 3)
    runs = np.split(rows, np.flatnonzero(is_apart) + 1)
    described = [
        f"line {cells.lines[run[0]]} {quoted(cells.text(run[0]))}"
        + (f" to line {cells.lines[run[-1]]}" if len(run) > 1 else "")
        for run in runs[:5]
    ]
    more = sum(len(run) for run in runs[5:])
    return "; ".join(described) + (f"; and {more} more" if more else "")
