"""Read one series from a CSV, TSV or xlsx file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.records.missing_codes import likely_missing_codes
from skextremes.records.reading.cells import read_cells
from skextremes.records.reading.columns import Times, find_times, find_values, pick
from skextremes.records.reading.dates import DateOptions
from skextremes.records.reading.spelling import option, quoted
from skextremes.records.reading.table import Column, find_table
from skextremes.records.reading.values import parse_values


def read_record(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    date_column: str | int | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    first_year: int | None = None,
    missing: float | str | Sequence[float | str] = (),
    keep_codes: bool = False,
    repeats: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    r"""Read a dated series, or a column of maxima, from a file as it was saved.

    The encoding, separator, decimal mark, header and spelling of dates are found from the file.
    Where it can be read in two ways, a ValueError names the cell and the option that settles it.

    Parameters
    ----------
    path : str or path
        Delimited text or an .xlsx workbook, of at most 250 MB (unpacked).
    column : str or int, optional
        The values, by name in any letter case or by number from 1. Needed if several columns
        hold numbers.
    date_column : str or int, optional
        The dates or years, likewise; ``"none"`` takes the rows as undated.
    date_order : {"dmy", "mdy"}, optional
        Whether 01/02/2024 has the day or the month first. Needed if no date settles it.
    date_format : str, optional
        A ``strptime`` pattern; or "excel", "excel1904" or "unix" for dates held as numbers.
    first_year : int, optional
        The record's earliest year. Needed if years have two digits.
    missing : number, str or list of them, optional
        What stands for a missing value, besides empty cells, ``NA``, ``-``, ``#N/A`` and the like.
    keep_codes : bool, default=False
        Accept as readings the values that look like missing codes, such as a lone -9999.
    repeats : {"max", "min", "keep"}, optional
        What to do with different values at one time. By default they are refused, and rows that
        repeat both time and value count once.
    decimal : {".", ","}, optional
        The decimal mark. Needed if 1,234 could be read both ways.
    separator, encoding : str, optional
        Override what is detected. A space stands for any run of blanks.
    sheet : str, optional
        Needed if several sheets hold data.

    Returns
    -------
    pandas.Series
        Floats, NaN where missing, named after the column. The index holds the dates or the years,
        in order, or else row numbers. ``attrs["notes"]`` says what was read, skipped and assumed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gauge.csv")
    ...     _ = path.write_text("Datum;Pegel\n30.01.2024;4,03\n31.01.2024;3,8\n")
    ...     level = read_record(path)
    >>> level
    Datum
    2024-01-30    4.03
    2024-01-31    3.80
    Name: Pegel, dtype: float64
    """
    _require_choice("date_order", date_order, ("dmy", "mdy"))
    _require_choice("repeats", repeats, ("max", "min", "keep"))
    _require_choice("decimal", decimal, (".", ","))
    separator = "\t" if separator in ("tab", r"\t") else separator
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, or 'tab'; got {separator!r}.")

    notes: list[str] = []
    cells = read_cells(
        Path(path).expanduser(),
        notes,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        sheet=sheet,
    )
    columns = find_table(cells, notes)
    chosen = None if column is None else pick(columns, column)
    times = find_times(
        [other for other in columns if other is not chosen],
        date_column,
        DateOptions(date_order, date_format, first_year),
        notes,
    )
    chosen = chosen or find_values(columns, times, notes)
    codes = np.ravel(np.array(missing, dtype=object)).tolist()
    values = parse_values(chosen, notes, decimal=decimal, missing=codes, separator=cells.separator)
    _check_values(chosen, values, keep_codes)

    if times is None:
        series = pd.Series(values, name=chosen.name)
        n_between = int(chosen.lines[-1] - chosen.lines[0]) + 1 - len(series)
        passed_over = f"; {n_between} blank or skipped line(s) are not counted as rows"
        notes.append("Dates: none" + (passed_over if n_between else ""))
    else:
        series = _in_time_order(values, chosen, times, repeats, notes)
    notes.append(
        f"Values: {series.count():,} in column {quoted(chosen.name)}, "
        f"from {series.min():.6g} to {series.max():.6g}"
    )
    series.attrs["notes"] = "\n".join(notes)
    return series


def _require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")


def _check_values(column: Column, values: NDArray[np.float64], keep_codes: bool) -> None:
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        raise ValueError(f"The column {quoted(column.name)} has no values.")
    present = values[rows]
    if not keep_codes and (codes := likely_missing_codes(present)):
        hits = values == codes[0]
        code = int(codes[0]) if codes[0].is_integer() and abs(codes[0]) < 1e15 else codes[0]
        raise ValueError(
            f"{column.cite(hits.argmax())} looks like a code for a missing value; it occurs "
            f"{hits.sum():,} time(s). Set {option('missing', code)} if it is one, or "
            f"{option('keep_codes', True)} if it is a reading."
        )
    is_sum = np.isclose(present[:-1].sum(), present[-1], rtol=1e-9, atol=0)
    if is_sum and np.count_nonzero(present) > 8:
        raise ValueError(
            f"The last value, {column.cite(rows[-1])}, is the sum of all the others. Delete that "
            "row, or label it 'Total'."
        )


def _in_time_order(
    values: NDArray[np.float64], column: Column, times: Times, repeats: str | None, notes: list[str]
) -> pd.Series:
    """Index the values by their times, sorted, with repeats resolved."""
    undated = times.index.isna()
    is_blank = np.array([not cell.strip() for cell in times.joined.cells[undated]], dtype=bool)
    faulty = np.flatnonzero(undated)[~(is_blank & np.isnan(values[undated]))]
    if len(faulty):
        others = f", nor can {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        raise ValueError(
            f"{times.joined.cite(faulty[0])} cannot be read as a date or year{others}. Correct or "
            f"delete the row; or set {option('date_format')}; or set {option('date_column')} to "
            "another column, or to none for undated rows."
        )
    rows = np.flatnonzero(~undated)
    index = times.index[rows].rename(times.joined.name)
    is_dated = isinstance(index, pd.DatetimeIndex)
    series = pd.Series(values[rows], index if is_dated else index.astype(int), name=column.name)

    if repeats != "keep" and series.index.has_duplicates:
        by_time = series.groupby(level=0, sort=False)
        differs = (by_time.transform("max") > by_time.transform("min")).to_numpy()
        if repeats is None and differs.any():
            clash = rows[series.index == series.index[differs.argmax()]]
            raise ValueError(
                f"{times.joined.cite(clash[0])} comes again on line {column.lines[clash[1]]}, and "
                "the values differ: exports overlap, stations are mixed, or the clocks went back. "
                f"Set {option('repeats', 'max')} or min for one value a time, or keep if the rows "
                "are separate events."
            )
        merged = by_time.agg(repeats or "max")
        how = f"the {repeats} was kept" if differs.any() else "they agree, and count once"
        notes.append(f"Repeated times: {len(series) - len(merged):,} rows; {how}")
        series = merged
    if not series.index.is_monotonic_increasing:
        notes.append("Order: the rows were sorted by time")
        series = series.sort_index(kind="stable")
    first, last = (str(end).removesuffix(" 00:00:00") for end in series.index[[0, -1]])
    notes.append(
        f"{'Dates' if is_dated else 'Years'}: {quoted(times.joined.name)}, {first} to {last}"
    )
    return series
