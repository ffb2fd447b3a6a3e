"""The formats that are known by their content: a file for each data agency."""

from pathlib import Path

from skextremes.records.reading.cells import refuse_if_large
from skextremes.records.reading.formats.base import Format, Request
from skextremes.records.reading.formats.ecad import ECAD
from skextremes.records.reading.formats.gesla import GESLA
from skextremes.records.reading.formats.ghcn import GHCN
from skextremes.records.reading.formats.grdc import GRDC
from skextremes.records.reading.formats.ndbc import NDBC
from skextremes.records.reading.formats.nrfa import NRFA
from skextremes.records.reading.formats.psmsl import PSMSL
from skextremes.records.reading.formats.typed import NetCDF, Parquet, Typed
from skextremes.records.reading.formats.usgs import USGS
from skextremes.records.reading.formats.wsc import WSC
from skextremes.records.reading.source import read_source
from skextremes.records.reading.spelling import option

__all__: list[str] = []

_TEXT: list[type[Format]] = [USGS, NRFA, NDBC, GHCN, WSC, GRDC, PSMSL, GESLA, ECAD, Format]
_TYPED: list[type[Typed]] = [NetCDF, Parquet]
FORMATS: dict[str, type[Format]] = {kind.name: kind for kind in [*_TEXT, *_TYPED]}


def open_file(
    path: Path,
    request: Request,
    name: str | None,
    encoding: str | None,
    separator: str | None,
    sheet: str | None,
) -> Format:
    """Open a file in the format named, or else in the one that its content shows."""
    with path.open("rb") as file:
        start = file.peek(8)
        for typed in _TYPED:
            if start.startswith(typed.magic) and name in (None, typed.name) and sheet is None:
                return typed(path, request)
        refuse_if_large(path.stat().st_size, "The file is")
        source = read_source(
            file, encoding=encoding, separator=separator, decimal=request.decimal, sheet=sheet
        )
    head = source.head
    found = next(kind for kind in _TEXT if kind.signature.search(head))
    if name is None or FORMATS[name] is found:
        return found(source, request)
    if FORMATS[name] in _TYPED or not (found is Format or name == Format.name):
        seen = found.agency or "a plain table"
        raise ValueError(f"The file is not {name}, but of {seen}. Leave out {option('format')}.")
    return FORMATS[name](source, request)
