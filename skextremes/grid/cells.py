"""Inputs that differ from one series to the next: thresholds, events and covariates."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import is_number
from skextremes.grid.axis import Axis, at_labels, labels_of, length, misplaced, places, variables_of
from skextremes.models.inputs import as_floats
from skextremes.records.calendars import is_dated, is_xarray
from skextremes.records.gridded.faults import warn_if_packed


class Key(NamedTuple):
    """An argument of ``fit_many`` and, for covariates, the name of one."""

    argument: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.argument}[{self.name!r}]" if self.name else self.argument

    @property
    def has_rows(self) -> bool:
        """Whether it has a value at each row of a series, and not one for the whole."""
        return self.argument in ("Y", "X")


VALUES, THRESHOLD, EVENT = Key("Y"), Key("threshold"), Key("value")


class Cells(ABC):
    """The series of Y. ``inputs`` gathers whatever differs among them, lined up with them."""

    def __init__(self, Y: Any, axis: Axis) -> None:
        self.axis, self.attrs, self.inputs = axis, getattr(Y, "attrs", {}), {VALUES: Y}
        self.coords = Y.coords.variables if is_xarray(Y) else {}

    def number(self, key: Key, given: Any) -> float | None:
        """Return one finite number for all the series; or keep one for each, and return None."""
        if (
            is_xarray(given)
            and not (given.sizes or hasattr(given, "data_vars"))
            and given.chunks is None
        ):
            given = given.to_numpy()
        if is_number(given) or (isinstance(given, np.ndarray) and not given.ndim):
            if np.isfinite(number := as_floats(str(key), given)):
                return float(number)
        elif isinstance(given, Mapping | list | tuple) or hasattr(given, "shape"):
            self._check_pairing(key, given)
            self.inputs[key] = self._line_up(key, given)
            return None
        raise ValueError(
            f"{key}={given!r} cannot serve many series. Pass a finite number, or one for each "
            "series"
            + (", or 'auto', or None for each one's quantile." if key == THRESHOLD else ".")
        )

    def split(self, argument: str, covariates: Any) -> tuple[Any, list[str]]:
        """Keep the covariates that differ by series; return the others, and every name in order."""
        given = variables_of(covariates) if is_xarray(covariates) else covariates
        if not isinstance(given, Mapping):
            return covariates, []
        own = {name: x for name, x in given.items() if self._differs(Key(argument), x)}
        for name, x in given.items():
            self._check_pairing(Key(argument, str(name)), x)
        if not own and not any(is_xarray(x) or isinstance(x, pd.Series) for x in given.values()):
            return covariates, []
        for name, x in own.items():
            self.inputs[Key(argument, str(name))] = self._line_up(Key(argument, str(name)), x)
        shared = {str(name): x for name, x in given.items() if name not in own}
        return shared, [str(name) for name in given]

    def own_names(self, *arguments: str) -> list[str]:
        """Return the covariates that differ by series in any of these arguments."""
        return list(dict.fromkeys(key.name for key in self.inputs if key.argument in arguments))

    def _check_pairing(self, key: Key, given: Any) -> None:
        """Refuse an input that would go by position although its coordinates disagree with Y's."""
        for name, ours in self.coords.items() if is_xarray(given) else ():
            theirs = given.coords.variables.get(name)
            if theirs is None or not ours.dims or dict(theirs.sizes) != dict(ours.sizes):
                continue
            by_label = all(dim in given.indexes and dim in self.coords for dim in ours.dims)
            if by_label or theirs.chunks or ours.chunks:
                continue
            first, second = theirs.transpose(*ours.dims).to_numpy(), ours.to_numpy()
            if first.dtype.kind == second.dtype.kind == "f":
                is_same = np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True)
            else:
                is_same = pd.Series(first.ravel(), dtype=object).equals(
                    pd.Series(second.ravel(), dtype=object)
                )
            if not is_same:
                raise ValueError(
                    f"{key} and Y differ in their coordinate {name!r}, and {list(ours.dims)} has "
                    "no index to pair them by. Put both in one order, or give both an index with "
                    "set_index."
                )

    @abstractmethod
    def _differs(self, key: Key, x: Any) -> bool:
        """Tell whether a covariate has values of its own for each series."""

    @abstractmethod
    def _line_up(self, key: Key, given: Any) -> Any:
        """Return an input in the order of Y."""


class Columns(Cells):
    """The columns of a DataFrame or a 2-D array. Each input is a table with the same columns."""

    def __init__(self, Y: Any) -> None:
        if len(Y.shape) != 2:
            raise ValueError(
                f"Y has shape {Y.shape}. Pass a column for each series, or an xarray DataArray."
            )
        self.is_named = isinstance(Y, pd.DataFrame)
        rows, self.names = Y.axes if self.is_named else map(pd.RangeIndex, Y.shape)
        super().__init__(Y, Axis(rows))

    def _differs(self, key: Key, x: Any) -> bool:
        return np.ndim(x) == 2 if key.has_rows else np.ndim(x) == 1 and len(x) > 1

    def _line_up(self, key: Key, given: Any) -> Any:
        given = given.to_pandas() if is_xarray(given) and given.sizes else given
        given = pd.Series(given) if isinstance(given, Mapping) else given
        values, wanted = as_floats(str(key), given), (len(self.axis.labels),)[: key.has_rows]
        if values.shape[:-1] != wanted or not values.ndim:
            rows = f"{wanted[0]} rows and a column" if wanted else "one number"
            raise ValueError(f"{key} has shape {values.shape}. Pass {rows} for each series.")
        if isinstance(given, pd.DataFrame) and misplaced(given.index, self.axis.labels):
            raise ValueError(
                f"{key} has the rows of Y in another order or shifted. Line it up with .loc[...]."
            )
        is_named = self.is_named and isinstance(given, pd.Series | pd.DataFrame)
        own = given.axes[-1] if is_named else values.shape[-1]
        return np.atleast_2d(values)[:, places(str(key), "series", own, self.names)]


class Grid(Cells):
    """The cells of a DataArray. Each input is an xarray Variable, with some of its dimensions."""

    def __init__(self, Y: Any, dim: Any) -> None:
        if hasattr(Y, "data_vars"):
            raise ValueError(
                f"Y is a Dataset of {list(Y.data_vars)}. Pass one of them, as Y[name]."
            )
        if Y.dtype.kind not in "fiu":
            raise ValueError(f"Y must hold real numbers, but its dtype is {Y.dtype}. Convert it.")
        warn_if_packed(Y.attrs)
        *others, time = _series_dims(Y, dim)
        self.indexes = labels_of(Y)
        pooled = {name: self.indexes.pop(name) for name in others}
        del self.indexes[time]
        super().__init__(Y, Axis(Y.get_index(time), time, pooled))
        self.inputs[VALUES] = Y.variable

    def _differs(self, key: Key, x: Any) -> bool:
        if is_xarray(x):
            return any(dim in self.indexes for dim in x.dims)
        return np.ndim(x) > 1 if key.has_rows else np.size(x) > 1

    def _line_up(self, key: Key, given: Any) -> Any:
        if hasattr(given, "data_vars"):
            raise ValueError(f"{key} is a Dataset of {list(given.data_vars)}. Pass one of them.")
        if not is_xarray(given):
            given = self._labelled(key, given)
        if given.dtype.kind not in "biuf":
            raise ValueError(
                f"{key} differs by cell, so it must hold numbers, but its dtype is {given.dtype}. "
                "For categories, pass a variable of 0 and 1 for each but the first."
            )
        rows = self.axis.indexes
        if not key.has_rows:
            single = [dim for dim in rows if given.sizes.get(dim) == 1]
            return at_labels(str(key), given.squeeze(single), self.indexes)
        if not any(dim in rows for dim in given.dims):
            raise ValueError(
                f"{key} does not vary along {self.axis.dim!r}, and each cell has a fit of its own, "
                "so it can explain nothing. Leave it out."
            )
        lined_up = at_labels(str(key), given, rows | self.indexes)
        return lined_up.set_dims(dict(lined_up.sizes) | {d: length(rows[d]) for d in rows})

    def _labelled(self, key: Key, given: Any) -> Any:
        xarray, dims = importlib.import_module("xarray"), list(self.indexes)
        given = pd.Series(given) if isinstance(given, Mapping) else given
        shape = tuple(map(length, self.indexes.values()))
        if isinstance(given, pd.Series) and len(dims) == 1:
            if isinstance(self.indexes[dims[0]], int) and not given.index.equals(
                pd.RangeIndex(len(given))
            ):
                raise ValueError(
                    f"{key} has labels, but Y has no index along {dims[0]!r} to pair them with. "
                    f"Give it one, as in Y.set_index({dims[0]}='station_id')."
                )
            return xarray.DataArray(given.to_numpy(), [(dims[0], given.index.to_numpy())])
        if isinstance(given, pd.DataFrame | pd.Series) or np.shape(given) != shape:
            raise ValueError(
                f"{key} is a {type(given).__name__} of shape {np.shape(given)}. Pass one number, "
                f"or a DataArray with one for each cell of {dims}."
            )
        return xarray.DataArray(as_floats(str(key), given), dims=dims)


def _series_dims(Y: Any, dim: Any) -> list[Hashable]:
    """Return the dimensions along which a series runs, with time last."""
    usual = [name for name in Y.dims if name in ("time", "year") or Y.ndim == 1]
    usual = usual or [name for name in Y.dims if is_dated(Y.get_index(name))]
    if dim is None and len(usual) == 1:
        return usual
    is_several = isinstance(dim, list | tuple) and dim not in Y.dims
    dims = list(dim) if is_several else [dim]
    if not dims or any(name not in Y.dims or dims.count(name) > 1 for name in dims):
        raise ValueError(
            f"dim={dim!r} does not say along which of {list(Y.dims)} a series runs. Name one, or "
            "list several to pool."
        )

    def likeness_to_time(name: Hashable) -> tuple[bool, ...]:
        labels = Y.get_index(name)
        is_numbered = labels.dtype.kind in "iuf"
        are_years = is_numbered and bool((labels > 1000).all())
        return is_dated(labels), name == "time", name == "year", are_years, is_numbered

    return sorted(dims, key=likeness_to_time)
