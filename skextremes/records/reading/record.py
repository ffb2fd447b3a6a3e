"""Read one series from a file."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.records.missing_codes import likely_missing_codes
from skextremes.records.reading.column import Column, listed, pick
from skextremes.records.reading.dates import DateOptions
from skextremes.records.reading.formats import FORMATS, open_file
from skextremes.records.reading.formats.base import Request
from skextremes.records.reading.measurements import is_flag, unread_time
from skextremes.records.reading.rows import Where, in_time_order, short, tally
from skextremes.records.reading.spelling import option, quoted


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
    where: Where | None = None,
    format: str | None = None,
) -> pd.Series:
    r"""Read a dated series, or a column of maxima, from a file as it was saved.

    The download of a data agency is known by its content, and read by that agency's rules. In any
    other file the encoding, separator, decimal mark, header and spelling of dates are found.
    Where it can be read in two ways, a ValueError names the cell and the option that settles it.

    Parameters
    ----------
    path : str or path
        Text, plain or gzipped, or an .xlsx workbook, of at most 250 MB unpacked; or a NetCDF or
        Parquet file that holds a single series.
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
    where : dict, optional
        Keep only the rows with a given cell, or with one of a list, in each column named, as in
        ``{"PARAM": 1}``. Naming an agency's column of flags overrides its rule for them.
    format : str, optional
        "usgs", "nrfa", "ndbc", "ghcn", "wsc", "grdc", "psmsl", "gesla", "ecad", "netcdf" or
        "parquet"; or "table" for no agency's rules. By default the content tells.

    Returns
    -------
    pandas.Series
        Floats, NaN where missing, named after the column. The index holds the dates or the years,
        in order, or else row numbers. ``attrs["notes"]`` says what was read, skipped and assumed.
        Where the format tells, ``attrs`` also has ``units``, the ``start_month`` of the water year,
        and what the series ``holds``: "readings", "maxima" or "peaks". Peaks carry their
        threshold and the time observed, as those of `peaks_over_threshold` do.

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

    if where is not None and not isinstance(where, Mapping):
        raise ValueError(f"where must map columns to cells, as in {{'PARAM': 1}}; got {where!r}.")
    format = format.lower() if isinstance(format, str) else format
    _require_choice("format", format, tuple(FORMATS))

    request = Request(
        column=column,
        date_column=date_column,
        dates=DateOptions(date_order, date_format, first_year),
        missing=np.ravel(np.array(missing, dtype=object)).tolist(),
        repeats=repeats,
        decimal=decimal,
        where=where or {},
    )
    layout = open_file(Path(path).expanduser(), request, format, encoding, separator, sheet)
    notes, columns = layout.notes, layout.select(layout.table())
    chosen = None if layout.request.column is None else pick(columns, layout.request.column)
    others = [other for other in columns if other is not chosen]
    times = None if request.is_undated else layout.times(others)
    unused = [other for other in others if times is None or other not in times.sources]
    chosen = chosen or layout.find_values(columns, unused)
    unused = [other for other in unused if other is not chosen]
    counter = unread_time(unused) if times is None and not request.is_undated else None
    if unused and column is None and layout.name == "table":
        notes.append(f"Columns not used: {listed(unused)}")

    flags = [c for c in unused if layout.name == "table" and is_flag(c) and len(c.distinct) > 1]
    notes += [f"Flags not applied, in column {quoted(c.name)}: {tally(c)}" for c in flags]

    values = layout.screen(columns, chosen, layout.values(chosen), times)
    _check_values(chosen, values, keep_codes)
    if times is not None:
        series = in_time_order(values, chosen, times, unused, repeats, notes)
    else:
        series = pd.Series(values, name=chosen.name)
        n_between = int(chosen.lines[-1] - chosen.lines[0]) + 1 - len(series)
        passed_over = f"; {n_between} blank or skipped line(s) are not counted as rows"
        notes.append("Dates: none" + (passed_over if n_between > 0 else ""))
    series = layout.finish(series, chosen)
    if times is not None:
        kind = "Years" if series.index.dtype.kind == "i" else "Dates"
        first, last = (short(end) for end in series.index[[0, -1]])
        notes.append(f"{kind}: {quoted(times.name)}, {first} to {last}")
    if counter is not None:
        notes.append(f"Column {quoted(counter.name)} shows several rows a year, but no dates")
        series.attrs["holds"] = "readings"
    notes.append(
        f"Values: {series.count():,} in column {quoted(str(series.name))}, "
        f"from {series.min():.6g} to {series.max():.6g}"
    )
    series.attrs["notes"] = "\n".join(notes)
    return series


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")


def _check_values(column: Column, values: FloatArray, keep_codes: bool) -> None:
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
