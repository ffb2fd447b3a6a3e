"""NetCDF and Parquet, whose columns have types, read through xarray and pandas."""

import importlib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skextremes.records.calendars import dates_if_any, is_dated
from skextremes.records.reading.column import Column, pack, pick, some
from skextremes.records.reading.formats.base import Format, Request
from skextremes.records.reading.source import Source
from skextremes.records.reading.spelling import option, plain, quoted, time_role
from skextremes.records.reading.times import Times, refuse_several_dates, with_time_of_day


class Typed(Format):
    """A file that a library turns into a DataFrame. It then meets the same checks as text."""

    magic: ClassVar[tuple[bytes, ...]]

    def __init__(self, path: Path, request: Request) -> None:
        super().__init__(Source(self.agency), request)
        self.path = path
        self.dates: dict[int, pd.Index] = {}
        self.units: dict[str, str] = {}

    def frame(self) -> pd.DataFrame:
        """Load the file, with its times as a column."""
        raise NotImplementedError

    def table(self) -> list[Column]:
        """Write numbers as their shortest text, and keep dates as they are."""
        self.notes.append(f"Format: {self.agency}")
        frame, columns = self.frame(), []
        if frame.empty:
            raise ValueError("The file is empty.")
        rows = np.arange(1, len(frame) + 1, dtype=np.int32)
        for number, (name, values) in enumerate(frame.items(), start=1):
            if is_dated(dates := dates_if_any(pd.Index(values))):
                self.dates[number] = (
                    dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
                )
            try:
                codes, distinct = pd.factorize(values)
            except TypeError:  # lists, or other nested cells
                codes, distinct = pd.factorize(values.map(str))
            kind = np.asarray(distinct).dtype.kind
            cells = (
                np.asarray(distinct).astype("S") if kind in "iufM" else pack(map(_text, distinct))
            )
            columns.append(
                Column(str(name), number, np.append(cells, b"")[codes], rows, place="row")
            )
        return columns

    def times(self, columns: list[Column]) -> Times | None:
        """Take the column that holds dates, with its time zone or its model's calendar."""
        wanted = self.request.date_column
        among = columns if wanted is None else [pick(columns, wanted)]
        dated = [column for column in among if column.number in self.dates]
        refuse_several_dates(dated)
        if not dated:
            return super().times(columns)
        dates = self.dates[dated[0].number][dated[0].lines - 1]
        if not isinstance(dates, pd.DatetimeIndex):
            return Times(dates, dated)
        return with_time_of_day(dates, dated, columns, self.notes)

    def finish(self, series: pd.Series, chosen: Column) -> pd.Series:
        """Attach the units."""
        if units := self.units.get(chosen.name):
            series.attrs["units"] = units
            self.notes.append(f"Unit: {quoted(units)}")
        return series


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


class Parquet(Typed):
    """A table, with its times in the index or in a column."""

    name, agency, magic = "parquet", "Parquet", (b"PAR1",)

    def frame(self) -> pd.DataFrame:
        """Load it with pandas."""
        try:
            frame = pd.read_parquet(self.path)
        except ImportError:
            raise ValueError("Reading Parquet needs pyarrow: pip install pyarrow.") from None
        except Exception as error:  # each engine has errors of its own
            raise ValueError(
                f"The Parquet file cannot be read ({error}). Save it again."
            ) from error
        has_labels = any(frame.index.names) or is_dated(dates_if_any(frame.index))
        return frame.reset_index(drop=not has_labels, allow_duplicates=True)


class NetCDF(Typed):
    """Variables along time. `where` picks a place on any other dimension."""

    name, agency = "netcdf", "NetCDF"
    magic = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

    def frame(self) -> pd.DataFrame:
        """Load the one series with xarray."""
        with self._open() as data:
            data = self._at_place(data)
            array = self._variable(data)
            along = [name for name, size in array.sizes.items() if size > 1]
            if len(along) > 1:
                raise ValueError(self._about_grid(array, along))
            array = array.squeeze()
            if not along:
                raise ValueError(f"The variable {quoted(str(array.name))} has only one value.")
            self.units[str(array.name)] = str(array.attrs.get("units", ""))
            self.request = replace(self.request, column=str(array.name))
            beside = {
                str(n): v for n, v in data.squeeze().variables.items() if v.dims == array.dims
            }
            return pd.DataFrame({name: variable.to_numpy() for name, variable in beside.items()})

    def _open(self) -> Any:
        try:
            xarray = importlib.import_module("xarray")
        except ImportError:
            raise ValueError("Reading NetCDF needs xarray: pip install xarray netCDF4.") from None
        try:
            with warnings.catch_warnings():
                # It warns when it falls back on cftime dates, which the records take too.
                warnings.simplefilter("ignore", xarray.SerializationWarning)
                return xarray.open_dataset(self.path, decode_coords="all", decode_timedelta=False)
        except Exception as error:  # each engine has errors of its own
            if isinstance(error, ImportError) or "backends" in str(error):
                raise ValueError("This NetCDF file needs netCDF4: pip install netCDF4.") from None
            reason = str(error).partition("\n")[0]
            raise ValueError(f"The NetCDF file cannot be read ({reason}).") from error

    def _at_place(self, data: Any) -> Any:
        """Apply those parts of `where` that choose along a dimension other than time."""
        rest = {}
        for name, wanted in self.request.where.items():
            labels = data[name] if name in data.variables or name in data.dims else None
            if labels is None or labels.ndim != 1 or _is_time(data, labels.dims[0]):
                rest[name] = wanted
                continue
            texts = [_text(label).strip() for label in labels.to_numpy()]
            places = [p for p, text in enumerate(texts) if _is_same(text, str(wanted))]
            if not places:
                raise ValueError(f"No {name} is {wanted!r}. Give one of {some(texts)}.")
            data = data.isel({labels.dims[0]: places})
            self.notes.append(f"Place: where {quoted(str(name))} is {quoted(texts[places[0]])}")
        self.request = replace(self.request, where=rest)
        return data

    def _variable(self, data: Any) -> Any:
        arrays = {str(n): v for n, v in data.data_vars.items() if v.dtype.kind in "iuf" and v.ndim}
        timed = {n: v for n, v in arrays.items() if any(_is_time(data, d) for d in v.dims)}
        names, wanted = list(timed or arrays), self.request.column
        if wanted is not None:
            found = [n for n in arrays if n == wanted] or [
                n for n in arrays if n.lower() == str(wanted).lower()
            ]
            if not found:
                raise ValueError(f"There is no variable {wanted!r}. The variables are {names}.")
            return arrays[found[0]]
        flags = {n for v in arrays.values() for n in v.attrs.get("ancillary_variables", "").split()}
        names = [name for name in names if name not in flags and time_role(name) is None]
        if not names:
            raise ValueError("The file has no variable of numbers along a dimension.")
        if len(names) == 1 or all(arrays[name].squeeze().ndim > 1 for name in names):
            return arrays[names[0]]
        described = [
            f"{quoted(n)} {quoted(str(arrays[n].attrs.get('long_name', '')))}" for n in names
        ]
        choices = some([text.removesuffix(" ''") for text in described], "; ")
        raise ValueError(
            f"The file holds several variables. Choose one with {option('column')}: {choices}."
        )

    def _about_grid(self, array: Any, along: list[str]) -> str:
        others = [name for name in along if not _is_time(array, name)] or along[1:]
        shape = " × ".join(f"{array.sizes[name]:,} {name}" for name in along)
        example = {str(name): _text(array[name].to_numpy()[0]) for name in others}
        return (
            f"The variable {quoted(str(array.name))} is a grid of {shape}, not one series. To fit "
            "every cell, open it with xarray and pass its block maxima to grid.fit_many. To "
            f"read one cell, choose it, as with {option('where', example)}."
        )


def _is_time(data: Any, dimension: str) -> bool:
    along = (c for c in data.coords.values() if c.dims == (dimension,))
    return time_role(str(dimension)) is not None or any(is_dated(c.to_index()) for c in along)


def _is_same(label: str, wanted: str) -> bool:
    try:
        return label == wanted or bool(np.isclose(float(label), float(wanted), rtol=1e-7, atol=0))
    except ValueError:
        return plain(label) == plain(wanted)
