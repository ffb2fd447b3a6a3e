"""Find the table among a file's titles, comments and totals."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skextremes.records.reading.cells import Cells
from skextremes.records.reading.spelling import Kind, is_comment, kind_of, option, plain, quoted

_TIME_WORDS = {
    "date": "date dates datetime timestamp datum fecha 日付 日期 дата",
    "time": "time zeit uhrzeit heure hora tijd ora",
    "year": "year years yr yyyy yy wy jahr année annee año ano anno jaar år rok год 年",
    "month": "month mon mo monat mois mes mese maand 月",
    "day": "day dy dd tag jour día dia giorno dag 日",
    "day of year": "doy yday jday dayofyear julian",
    "hour": "hour hr hh stunde",
    "minute": "minute",
}
_ROLE_OF_WORD = {word: role for role, words in _TIME_WORDS.items() for word in words.split()}
_QUALIFIER = r"(?:water|calendar|hydrological|model|obs|observation|mess|local|peak|start|end)"
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average|avg|median|mittel(?:wert)?|moyenne"
    r"|max(?:imum)?|min(?:imum)?|count|std|stdev|sd)\b.{0,20}"
)


def time_role(name: str) -> str | None:
    """Tell which part of a date a column's name announces: 'date', 'year', 'hour', ..."""
    name = re.sub(r"[(\[].*", "", plain(name))
    words = re.sub(rf"^{_QUALIFIER}[ _.]?|[ _](?:utc|gmt)$", "", name.strip()).strip()
    if re.fullmatch(r"day[ _.]of[ _.](?:the )?year|julian[ _.]?day", words):
        return "day of year"
    return "date" if re.fullmatch(r"date[ _/.&-]+time", words) else _ROLE_OF_WORD.get(words)


@dataclass(frozen=True)
class Column:
    """One column of the table's body."""

    name: str
    #: Counted from 1.
    number: int
    cells: NDArray[np.object_]
    lines: NDArray[np.int64]
    #: What the other header rows say of it.
    aliases: tuple[str, ...] = ()

    @cached_property
    def sample(self) -> list[str]:
        """Plain text of cells that are not missing, from all along the column."""
        filled = self.cells[self.cells != ""]
        for cells in (filled[:: max(len(filled) // 100, 1)], dict.fromkeys(filled)):
            if found := [plain(cell) for cell in cells if kind_of(cell) is not Kind.MISSING]:
                return found[:200]
        return []

    def mostly(self, *patterns: re.Pattern[str]) -> bool:
        """Tell whether most cells that are not missing match one of the patterns."""
        n_matching = sum(
            len(text) <= 60 and any(pattern.fullmatch(text) for pattern in patterns)
            for text in self.sample
        )
        return n_matching > len(self.sample) / 2

    def cite(self, row: int | np.integer) -> str:
        """Point a message at a cell."""
        return f"{quoted(self.cells[row])} (line {self.lines[row]}, column {quoted(self.name)})"


def find_table(cells: Cells, notes: list[str]) -> list[Column]:
    """Split off what stands above and below the data, and name the columns."""
    grid, lines = cells.grid, cells.lines
    commented = np.array([cell[:1] in "#%/`" and is_comment(cell) for cell in grid[:, 0]])
    rows = np.flatnonzero(~commented)
    data_columns = _data_columns(grid, rows)
    body = rows[_first_data_row(grid, rows, data_columns) :]
    body = body[: _end_of_data(cells, body, data_columns)]
    headers = _header_rows(cells, commented, body[0], data_columns)
    for header in headers:
        # Exports pasted end to end repeat their header.
        body = body[(grid[body] != grid[header]).any(axis=1)]

    main = max(reversed(headers), key=lambda row: _naming_merit(grid[row]), default=None)
    _check_widths(cells, body, main)
    skipped = np.ones(len(grid), dtype=bool)
    skipped[body] = False
    if main is None:
        notes.append("Header: none found")
    else:
        skipped[main] = False
    if skipped.any():
        notes.append(f"Skipped, as not data: {_describe_rows(cells, np.flatnonzero(skipped))}")

    columns = []
    for place in range(grid.shape[1]):
        name = "" if main is None else " ".join(grid[main, place].split())
        name = name.lstrip("#%/ ") if main is not None and commented[main] and not place else name
        aliases = tuple(grid[row, place] for row in headers if row != main)
        if name or any(grid[body, place]):
            name = name or next(filter(None, aliases), f"column {place + 1}")
            columns.append(Column(name, place + 1, grid[body, place], lines[body], aliases))
    return columns


def _data_columns(grid: NDArray[np.object_], rows: NDArray[np.intp]) -> list[int]:
    """Find the columns that hold numbers or dates in the later part of the file."""
    late = rows[(len(rows) + 1) // 3 :]
    sample = grid[late[:: max(len(late) // 60, 1)]]
    found = []
    for place in range(grid.shape[1]):
        kinds = Counter(kind_of(cell) for cell in sample[:, place])
        n_data = kinds[Kind.DATA] + kinds[Kind.MARKED]
        if n_data > kinds[Kind.TEXT] and n_data >= len(sample) / 10:
            found.append(place)
    if not found:
        raise ValueError(
            "The file has no rows of numbers. If it does, name the character between its columns "
            f"with {option('separator')}."
        )
    return found


def _is_heading(row: NDArray[np.object_], data_columns: list[int]) -> bool:
    """Tell whether a row has words, and no data, where the table has data."""
    kinds = [kind_of(cell) for cell in row[data_columns]]
    has_words = Kind.TEXT in kinds or kinds.count(Kind.MARKED) == len(kinds) > 1
    is_outside_table = not any(row[data_columns])
    return Kind.DATA not in kinds and (has_words or (is_outside_table and len(kinds) > 1))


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
            (i for i, row in enumerate(rows) if not _is_heading(grid[row], data_columns)), 0
        )
    clean = start
    while start and not _is_heading(grid[rows[start - 1]], data_columns):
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
        if is_summary or _is_heading(row, data_columns):
            end = position
        elif kind_of(row[data_columns[0]]) is not Kind.TEXT:
            break
        elif cells.lines[body[position]] > cells.lines[body[position - 1]] + 1:
            end = position
    return end


def _header_rows(
    cells: Cells, commented: NDArray[np.bool_], first: int, data_columns: list[int]
) -> list[int]:
    """Find the adjacent rows above the data that may name its columns, top first."""
    above = np.flatnonzero(~commented[:first])

    def spans_the_data(row: int) -> bool:
        return cells.widths[row] == cells.widths[first] and all(cells.grid[row, data_columns])

    # A header may be written as a comment, where no plain line above will serve.
    ends_in_comment = first > 0 and commented[first - 1] and len(data_columns) > 1
    if ends_in_comment and spans_the_data(first - 1) and not any(map(spans_the_data, above[-1:])):
        return [first - 1]
    if not len(above):
        return []
    headers = [int(above[-1])]
    for row in above[-2:-5:-1]:
        if cells.lines[row] + 1 < cells.lines[headers[0]]:
            break
        if _is_heading(cells.grid[row], data_columns):
            headers.insert(0, int(row))
    if cells.separator == " ":
        # Names with spaces in them do not line up with the columns.
        return [row for row in headers if cells.widths[row] == cells.widths[first]]
    return headers


def _naming_merit(row: NDArray[np.object_]) -> tuple[bool, int, int]:
    """Rank a header row: names beat group titles, which are sparse, and units, which are short."""
    filled = [cell for cell in row if cell]
    n_names = sum(len(cell) > 2 and cell[0].isalpha() and "/" not in cell for cell in filled)
    return len(filled) > 1 and any(map(time_role, filled)), len(filled), n_names


def _check_widths(cells: Cells, body: NDArray[np.intp], header: int | None) -> None:
    """Refuse rows whose cells may have slid into the wrong column."""
    if cells.separator is None:
        return
    widths = cells.widths[body]
    width = int(np.bincount(widths).argmax() if header is None else cells.widths[header])
    faulty = (cells.grid[body, width:] != "").any(axis=1)
    if cells.separator == " ":
        faulty |= widths < width
    if faulty.any():
        row = body[faulty.argmax()]
        raise ValueError(
            f"Line {cells.lines[row]} has {cells.widths[row]} cells where "
            f"{'most lines have' if header is None else 'the header has'} {width}: "
            f"{_row_text(cells, row)}. Give every column a name and every row a cell for it; a "
            "number with a comma in it needs quotes, or semicolons between the columns."
        )


def _row_text(cells: Cells, row: int | np.integer) -> str:
    return quoted((cells.separator or ",").join(filter(None, cells.grid[row])))


def _describe_rows(cells: Cells, rows: NDArray[np.intp]) -> str:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    described = [
        f"line {cells.lines[run[0]]} {_row_text(cells, run[0])}"
        + (f" to line {cells.lines[run[-1]]}" if len(run) > 1 else "")
        for run in runs[:5]
    ]
    more = sum(len(run) for run in runs[5:])
    return "; ".join(described) + (f"; and {more} more" if more else "")
