"""The axis along which every series runs: its dates, and the covariates that lie along it."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from skextremes.models.inputs import read_covariates
from skextremes.records import infer_obs_per_year
from skextremes.records.calendars import date_field, dates_if_any, is_dated, is_xarray
from skextremes.records.timing import Timeline

# The labels along a dimension or, if it has none, its length.
Labels: TypeAlias = pd.Index | int


class Axis(NamedTuple):
    """The labels of the times of Y, and for a DataArray the name of that dimension.

    ``pooled`` has the labels of any other dimensions of a series, such as an ensemble's members.
    Its rows are then one run through the times after another.
    """

    labels: Any
    dim: Hashable | None = None
    pooled: Mapping[Hashable, Labels] = MappingProxyType({})

    @property
    def indexes(self) -> dict[Hashable, Labels]:
        """The labels of each dimension of a series, with time last."""
        return {**self.pooled, self.dim: self.labels}

    @property
    def n_runs(self) -> int:
        """How many times a series runs through the times."""
        return math.prod(map(length, self.pooled.values()))

    @property
    def n_rows(self) -> int:
        """The length of a series."""
        return self.n_runs * len(self.labels)

    def dates(self) -> tuple[pd.Index, float | None]:
        """Return an index that spaces the times, and the times a year if that is known."""
        dates = dates_if_any(self.labels)
        return dates, infer_obs_per_year(dates)

    def own_timeline(self) -> Timeline:
        """Lay out one run by its dates, or by position if any is lacking."""
        dates = dates_if_any(self.labels)
        is_placed = is_dated(dates) and len(dates) and not dates.hasnans
        return Timeline.of_rows(dates if is_placed else None, len(dates))

    def end_to_end(self, line: Timeline, least_gap: int) -> Timeline:
        """Lay out the runs a year, or ``least_gap`` positions, apart: no cluster may join two."""
        if self.n_runs == 1 or not self.n_rows:
            return line
        runs = np.arange(self.n_runs)[:, None]
        order = None if line.order is None else (line.order + len(line.order) * runs).ravel()
        if line.time_scale == "position":
            ticks = (line.ticks + (len(line.ticks) + least_gap) * runs).ravel()
            return Timeline.by_position(ticks)
        # Centuries of nanoseconds would overflow.
        unit = math.gcd(line.ticks_per_second, int(np.gcd.reduce(line.elapsed)))
        per_second, seconds = line.ticks_per_second // unit, line.span_in_seconds + 366 * 86400
        elapsed = (line.elapsed // unit + math.ceil(seconds) * per_second * runs).ravel()
        line = replace(line, elapsed=elapsed, order=order, ticks_per_second=per_second)
        if line.time_scale == "month":
            return replace(line, ticks=(line.ticks + (np.ptp(line.ticks) + 12) * runs).ravel())
        return replace(line, ticks=elapsed, step=line.step and line.step // unit)

    def line_up(self, X: Any) -> Any:
        """Return X in a form that an estimator takes, with a row for each row of a series."""
        if is_xarray(X):
            return pd.DataFrame({name: self.column(x) for name, x in variables_of(X).items()})
        if isinstance(X, pd.DataFrame | pd.Series) and misplaced(X.index, self.labels):
            raise ValueError(
                "X has labels of Y in another order or shifted, and rows are paired by position. "
                "Line X up with X.loc[...], or drop its labels with X.reset_index(drop=True)."
            )
        if (covariates := read_covariates(X)) is None:
            return X
        if len(covariates.frame) != len(self.labels):
            wanted = f"{len(self.labels)} values" + f" along {self.dim!r}" * bool(self.pooled)
            raise ValueError(
                f"X has {len(covariates.frame)} rows, but each series has {wanted}. Pass one row "
                "of X for each, gaps included."
            )
        return (
            covariates.take(np.arange(self.n_rows) % len(self.labels)).given if self.pooled else X
        )

    def columns(self, X: Mapping[str, Any]) -> dict[str, Any]:
        """Return a dict of shared covariates, each at every row."""
        labelled = {name: x for name, x in X.items() if is_xarray(x) and self._can_select(x)}
        found = {name: self.column(x) for name, x in labelled.items()}
        rest = {name: x for name, x in X.items() if name not in labelled}
        for x in rest.values():
            if is_xarray(x):
                self.line_up(x.to_series())
        if rest:
            is_constant = not any(map(np.ndim, rest.values()))
            frame = pd.DataFrame(rest, range(len(self.labels)) if is_constant else None)
            if not any(isinstance(x, pd.Series) for x in rest.values()):
                frame = frame.set_axis(self.labels) if len(frame) == len(self.labels) else frame
            found |= dict(self.line_up(frame).reset_index(drop=True).items())
        return found

    def _can_select(self, x: Any) -> bool:
        """Tell a DataArray that goes by label from one with a row for each, but other labels."""
        if self.pooled or x.shape != (len(self.labels),):
            return True
        own = x.get_index(x.dims[0])
        alike = _share_calendar(own, self.labels)
        return self.dim in (None, *x.dims) and alike and bool(self.labels.isin(own).all())

    def column(self, x: Any) -> Any:
        """Return the values of a DataArray that all the series share, at each row."""
        indexes = self.indexes
        if self.dim is None and x.ndim == 1:
            indexes = {x.dims[0]: self.labels}
        time = list(indexes)[-1]
        own = x.indexes.get(time)
        if _is_positions(self.labels) and not (own is not None and own.isin(self.labels).all()):
            indexes[time] = len(self.labels)
        sizes = {dim: length(labels) for dim, labels in indexes.items()}
        return at_labels("X", x, indexes).set_dims(sizes).transpose(*sizes).to_numpy().ravel()


def variables_of(covariates: Any) -> dict[Hashable, Any]:
    """Return the variables of an xarray object. Its coordinates are not covariates."""
    if hasattr(covariates, "data_vars"):
        return dict(covariates.data_vars)
    return {covariates.name or "x0": covariates}


def labels_of(array: Any) -> dict[Hashable, Labels]:
    """Return the labels along each dimension of a DataArray."""
    return {dim: array.indexes.get(dim, size) for dim, size in array.sizes.items()}


def length(labels: Labels) -> int:
    """Return the length of a dimension."""
    return labels if isinstance(labels, int) else len(labels)


def at_labels(name: str, array: Any, indexes: Mapping[Hashable, Labels]) -> Any:
    """Return the part of a DataArray that has the labels of Y, as an xarray Variable."""
    if not set(array.dims) <= set(indexes):
        remedy = "Select or rename the others"
        if "year" in array.dims and (dated := [dim for dim in indexes if is_dated(indexes[dim])]):
            remedy = f"To pair years with dates, pass {name}.sel(year=Y.{dated[0]}.dt.year)"
        raise ValueError(
            f"{name} has the dimensions {list(array.dims)}, but can have only those of "
            f"{[dim for dim in indexes if dim is not None]}. {remedy}."
        )
    own = labels_of(array)
    return array.variable.isel({dim: places(name, dim, own[dim], indexes[dim]) for dim in own})


def places(name: str, dim: Hashable, own: Labels, labels: Labels) -> Any:
    """Return where the labels of Y stand among another's. Without labels, they go by position."""
    alike = _share_calendar(own, labels)
    if isinstance(own, int) or isinstance(labels, int) or (alike and own.equals(labels)):
        if length(own) != length(labels):
            raise ValueError(
                f"{name} has {length(own)} values along {dim!r}, but Y has {length(labels)}. Pass "
                "one for each, gaps included."
            )
        return slice(None)
    if not own.is_unique:
        raise ValueError(f"{name} repeats labels along {dim!r}. Keep one value for each.")
    if own.dtype.kind == labels.dtype.kind == "f" and own.dtype != labels.dtype:
        own, labels = own.astype(np.float32), labels.astype(np.float32)  # files store either
    rows = own.get_indexer(labels) if alike else np.full(len(labels), -1)
    if (rows < 0).any():
        raise ValueError(
            f"{name} has no value at {dim}={labels[rows.argmin()]}. Cut Y to the span of {name} "
            f"or, if only their labels differ, give {name} those of Y, as with assign_coords."
        )
    return rows


def _share_calendar(first: Labels, second: Labels) -> bool:
    """Tell whether labels can be compared, which dates of two calendars refuse to be."""
    return getattr(first, "calendar", None) == getattr(second, "calendar", None)


def _is_positions(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def misplaced(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether a label of both stands in different places. Mere positions may be offset."""
    if len(first) == len(second) and is_dated(second) and not (first.hasnans or second.hasnans):
        own = date_field(first, "year") if is_dated(first) else first
        years = date_field(second, "year")
        # A season or a water year may be named after the year before or after its date.
        could_be_years = own.dtype.kind in "iu" and not _is_positions(first)
        if could_be_years and np.isin(own, years).any() and (abs(own - years) > 1).any():
            return True
    kinds = {index.dtype.kind.replace("u", "i") for index in (first, second)}
    comparable = len(kinds) == 1 and len(first) == len(second) and first.nlevels == second.nlevels
    if not (comparable and first.is_unique and second.is_unique):
        return False
    found = second.get_indexer(first)
    if (found < 0).any() and (_is_positions(first) or _is_positions(second)):
        return False
    return bool(((found >= 0) & (found != np.arange(len(first)))).any())
