"""Tell the row that names the columns from titles, metadata, units and rules."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skextremes.records.reading.cells import Cells
from skextremes.records.reading.spelling import DATE, Kind, kind_of, plain, time_role

GridRow = NDArray[np.object_]

_RULE = re.compile(r"(?=.*[-=_~–—]{3})[-=_~*+:|–— ]+")
_KEY = re.compile(
    r"(?:station|site|gauge|gage|river|location|position|country|source|units?|threshold|exported"
    r"|generated|retrieved|lat(?:itude)?|lon(?:gitude)?|elevation|altitude|time ?zone|parameter"
    r"|variable|catchment|name|title|missing|pegel|messstelle|einheit|estación|stazione)"
    r"(?:[ _-](?:id|no\.?|number|name|code|area|value|on))?(?P<colon> ?[:=].*)?"
)
_LABELLED = re.compile(r"[^\W\d][\w .()/-]{0,40}[:=](?: .*)?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|\d+[sdn]|[-%1]|°.?|deg ?\w{0,2}|[ymdhs]{1,4}(?:[-/.: t][ymdhs]{2,4})*"
    r"|(?:[ck]?m|mm|ft|l|in)[\^]?[23*]?(?:/(?:s|sec|h|hr|d|day)| s-1)?"
    r"|[hk]?pa|mbar|mb|cfs|cumecs|kts?|knots|mph|nmi|mi|sec|yr|mo|dy|hr|mn|utc|gmt|[cfk]"
)
_MOST_HEADER_ROWS = 4


@dataclass(frozen=True)
class Headers:
    """The rows above the data that say something of its columns."""

    grid: NDArray[np.object_]
    #: Those that may be repeated further down, and the one among them that gives the names.
    rows: list[int]
    main: int | None
    metadata: list[int]

    def names(self, place: int) -> tuple[str, tuple[str, ...]]:
        """Return a column's name, empty if it has none, and what else it may be called."""
        name = "" if self.main is None else " ".join(self.grid[self.main, place].split())
        if not place and name[:1] in "#%/":
            name = name.lstrip("#%/ ") or name
        others = [self.grid[row, place] for row in self.rows if row != self.main]
        others = [cell for cell in others if cell and not _RULE.fullmatch(cell)]
        loose = [self.grid[row, place] for row in self.metadata] + [f"column {place + 1}"]
        return name or next(iter(others), ""), (*others, *loose)


def is_heading(row: GridRow, data_columns: list[int]) -> bool:
    """Tell whether a row has words, and no data, where the table has data."""
    kinds = [kind_of(cell) for cell in row[data_columns]]
    has_words = Kind.TEXT in kinds or kinds.count(Kind.MARKED) == len(kinds) > 1
    is_outside_table = not any(row[data_columns])
    return Kind.DATA not in kinds and (has_words or (is_outside_table and len(kinds) > 1))


def is_rule(row: Iterable[str]) -> bool:
    """Tell a line of dashes."""
    return _RULE.fullmatch(" ".join(row)[:2000]) is not None


def is_section_mark(row: GridRow) -> bool:
    """Tell a line such as ``[Values]``."""
    title = re.fullmatch(r"\[([a-z][\w ]+)\]", plain(" ".join(row))) if row[0][:1] == "[" else None
    return title is not None and not _UNIT.fullmatch(title[1])


def is_metadata(row: GridRow, data: GridRow) -> bool:
    """Tell a title, or a line such as ``Station,1234``, above a table with this row of data."""
    first, filled = plain(row[0]).lstrip("#%/ "), [cell for cell in row if cell]
    key = _KEY.fullmatch(first)
    if len(filled) > 1 and all(cell.endswith(":") for cell in filled):
        return False
    if key and key["colon"]:
        return True
    # Above a column of times, any of these would be a strange name.
    when = plain(data[0])
    is_time = DATE.fullmatch(when[:60]) or re.fullmatch(r"(?:1[7-9]|20)\d\d", when)
    if not (is_time and any(data[1:])) or time_role(first.rstrip(":")):
        return False
    if kind_of(first) is Kind.TEXT and any(re.match(r"\d{4}-\d\d-\d\d", cell) for cell in row[1:]):
        return not any(DATE.fullmatch(plain(cell)[:60]) for cell in data[1:])
    if any(map(time_role, row)):
        return False
    is_title = len(filled) == 1 and kind_of(first) is Kind.TEXT and not _UNIT.fullmatch(first)
    return bool(key or is_title or _LABELLED.fullmatch(first))


def find_headers(
    cells: Cells, commented: NDArray[np.bool_], first: int, data_columns: list[int]
) -> Headers:
    """Find the adjacent rows above the first row of data that may name its columns."""
    grid, lines = cells.grid, cells.lines
    rows, rules, metadata = list[int](), list[int](), list[int]()
    below = None
    for row in np.flatnonzero(~commented[:first])[::-1].tolist():
        is_apart = below is not None and lines[row] + 1 < lines[below]
        if is_apart and (rows or not any(map(time_role, grid[row]))):
            break
        if len(rows) == _MOST_HEADER_ROWS or (len(data_columns) > 1 and is_section_mark(grid[row])):
            break
        if is_rule(grid[row]):
            rules.append(row)
        elif is_metadata(grid[row], grid[first]) or (metadata and _is_grouped(grid, row)):
            metadata.append(row)
        elif not rows or is_heading(grid[row], data_columns):
            rows.insert(0, row)
        else:
            break
        below = row

    def spans_the_data(row: int) -> bool:
        return cells.widths[row] == cells.widths[first] and all(grid[row, data_columns])

    # Alone, a line such as "River,Thames,Severn" may as well name the columns.
    if not rows and len(metadata) == 1 and spans_the_data(metadata[0]):
        key, *names = grid[metadata[0]]
        if not re.search("[:=]|^unit", plain(key)) and Kind.DATA not in map(kind_of, names):
            rows, metadata = metadata, []

    # A header may be written as comments, where no plain line above will serve.
    if len(data_columns) > 1 and not any(map(spans_the_data, rows[-1:])):
        comments = list[int]()
        for row in range(first - 1, -1, -1):
            if not (commented[row] and spans_the_data(row)) or is_metadata(grid[row], grid[first]):
                break
            comments.insert(0, row)
            if not _gives_no_names(grid[row]):
                break
        rows = comments or rows
    if cells.separator == " ":
        # Names with spaces in them do not line up with the columns.
        rows = [row for row in rows if cells.widths[row] >= cells.widths[first]]
        rows = [row for row in rows if cells.widths[row] in cells.widths[first:]]
    named = [row for row in rows if not is_rule([cell.lstrip("#%/") for cell in grid[row]])]
    main = max(reversed(named), key=lambda row: _naming_merit(grid[row]), default=None)
    return Headers(grid, rows + rules, main, metadata[:1])


def _is_grouped(grid: NDArray[np.object_], row: int) -> bool:
    """Tell lines such as ``station,id,7`` and ``station,name,Kew``, which share their start."""
    start = grid[row, 0]
    return bool(start) and not time_role(start) and start in (grid[row - 1, 0], grid[row + 1, 0])


def _gives_no_names(row: GridRow) -> bool:
    """Tell a row of units, or of dashes."""
    texts = [plain(cell).lstrip("#/ ") for cell in row]
    return all(_UNIT.fullmatch(text) or _RULE.fullmatch(text) for text in texts if text)


def _naming_merit(row: GridRow) -> tuple[bool, int, bool, int]:
    """Rank a header row: names beat group titles, which are sparse, and units, which are short."""
    filled = [cell for cell in row if cell]
    n_names = sum(len(cell) > 2 and cell[0].isalpha() and "/" not in cell for cell in filled)
    has_roles = len(filled) > 1 and any(time_role(cell.lstrip("#%/ ")) for cell in filled)
    is_units = _gives_no_names(row)
    return has_roles and not is_units, len(filled), not is_units, n_names
