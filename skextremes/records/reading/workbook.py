"""The cells of an .xlsx workbook."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import openpyxl

from skextremes.records.reading.cells import Row, refuse_if_large
from skextremes.records.reading.spelling import UNSAVED, Kind, kind_of, option, quoted

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# A time cell of 24:00 holds the number 1, which is a date in either of Excel's calendars.
_DAY_ONE = (datetime.datetime(1900, 1, 1), datetime.datetime(1904, 1, 2))


def workbook_rows(content: bytes, sheet: str | None) -> tuple[str, list[Row]]:
    """Return the name and the rows of the sheet that holds the data."""
    has_formulas, is_calculated = _inspect(content)
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it ignores; only values matter here.
            warnings.simplefilter("ignore", UserWarning)
            book = _open(content, data_only=True)
            written = _open(content, data_only=False) if has_formulas else None
            names = [page.title for page in book.worksheets]
            pages = {
                page.title: list(_sheet_rows(page, written and written[page.title], is_calculated))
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
    return with_data[0], pages[with_data[0]]


def _open(content: bytes, data_only: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)


def _inspect(content: bytes) -> tuple[bool, bool]:
    """Tell whether a workbook has formulas, and whether its writer claims to have worked them."""
    damaged = ValueError("The workbook is damaged or cut short. Save it again.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError):
        raise damaged from None
    refuse_if_large(sum(m.file_size for m in archive.infolist()), "Unpacked, the workbook is")
    names = archive.namelist()
    if names and not any(name.endswith(".xml") for name in names):
        raise ValueError(f"The file is a zip archive, which holds {quoted(names[0])}. Unpack it.")
    try:
        return (
            any(_FORMULA.search(archive.read(name)) for name in names if "worksheets/" in name),
            not any(b"fullCalcOnLoad" in archive.read(n) for n in names if "workbook.xml" in n),
        )
    except Exception:  # each decompressor has errors of its own
        raise damaged from None


def _sheet_rows(page: Any, written: Any, is_calculated: bool) -> Iterator[Row]:
    unsaved = {} if written is None else _unsaved_formulas(page, written, is_calculated)
    for line, cells in enumerate(_rows(page), start=1):
        row = [unsaved.get((line, place)) or _cell_text(cell) for place, cell in enumerate(cells)]
        while row and not row[-1]:
            row.pop()
        if row:
            yield line, row


def _rows(page: Any) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet declares is often wrong.
    page.reset_dimensions()
    return page.iter_rows()


def _unsaved_formulas(page: Any, written: Any, is_calculated: bool) -> dict[tuple[int, int], str]:
    """Mark the formulas that a program wrote and no spreadsheet has worked out."""
    formulas = {
        (line, place): (saved, cell.value if isinstance(cell.value, str) else "=...")
        for line, rows in enumerate(zip(_rows(page), _rows(written), strict=True), start=1)
        for place, (saved, cell) in enumerate(zip(*rows, strict=True))
        if cell.data_type == "f"
    }
    # Some writers store 0 for a result, and ask for it to be calculated on opening.
    absent = (None,) if is_calculated else (None, 0)
    return {
        where: UNSAVED + formula
        for where, (saved, formula) in formulas.items()
        # The type tells a result of "", which is a saved value.
        if saved.data_type == "n" and saved.value in absent
    }


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float):
        # An exponent marks it as a true number, which no decimal or thousands convention alters.
        return np.format_float_scientific(value, trim="0") if value % 1 else f"{value:.0f}"
    # Times are stored as fractions of a day, and come back a hair off the second.
    if isinstance(value, datetime.datetime):
        if value in _DAY_ONE and not re.search("[dy]", _shown_fields(cell.number_format)):
            return "24:00:00"
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()


def _shown_fields(number_format: str) -> str:
    return re.sub(r'\[\$.*?\]|".*?"', "", number_format.lower())


def _holds_data(rows: list[Row]) -> bool:
    with_numbers = (row for _, row in rows if any(kind_of(cell) is Kind.DATA for cell in row))
    return len(list(itertools.islice(with_numbers, 5))) == 5
