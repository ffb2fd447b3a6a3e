"""The axis along which every series runs: its dates, and the covariates that lie along it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.models.inputs import read_covariates
from skextremes.records import infer_obs_per_year
from skextremes.records.calendars import dates_if_any, is_xarray


class Axis(NamedTuple):
    """The labels of the rows of Y, and for a DataArray the name of that dimension."""

    labels: Any
    dim: Hashable | None = None

    def dates(self) -> tuple[pd.Index, float | None]:
        """Return an index that spaces the rows in time, and the rows a year if that is known."""
        dates = dates_if_any(self.labels)
        return dates, infer_obs_per_year(dates)

    def line_up(self, X: Any) -> Any:
        """Return X in a form that an estimator takes, once it has a row for each label."""
        if is_xarray(X):
            X = as_table("X", self._select(X))
        elif isinstance(X, pd.DataFrame | pd.Series) and _misplaced(X.index, self.labels):
            raise ValueError(
                "X has labels of Y in another order or shifted, and rows are paired by position. "
                "Line X up with X.loc[...], or drop its labels with X.reset_index(drop=True)."
            )
        covariates = read_covariates(X)
        if covariates is not None and len(covariates.frame) != len(self.labels):
            raise ValueError(
                f"X has {len(covariates.frame)} rows, but each series has {len(self.labels)} "
                "values. Pass one row of X for each, gaps included."
            )
        return X

    def _select(self, X: Any) -> Any:
        """Return the part of an xarray X that has the labels of Y, if both have labels."""
        dims = list(X.sizes)
        if len(dims) != 1 or self.dim not in (None, dims[0]):
            raise ValueError(
                f"X has the dimensions {dims}, but all the series share their covariates. "
                f"Give X only the dimension {self.dim or 'of the rows of Y'!r}."
            )
        if dims[0] not in X.indexes or _is_positions(self.labels):
            return X
        own = X.indexes[dims[0]]
        # Dates of two calendars refuse to be compared.
        alike = getattr(own, "calendar", None) == getattr(self.labels, "calendar", None)
        if alike and own.equals(self.labels):
            return X
        if not own.is_unique:
            raise ValueError(f"X repeats labels along {dims[0]!r}. Keep one row for each.")
        rows = own.get_indexer(self.labels) if alike else np.full(len(self.labels), -1)
        if (rows < 0).any():
            raise ValueError(
                f"X has no value at {dims[0]}={self.labels[rows.argmin()]}. Cut Y to the span of "
                "X or, if only their stamps differ, give X those of Y with X.assign_coords."
            )
        return X.isel({dims[0]: rows})


def as_table(name: str, covariates: Any) -> pd.DataFrame:
    """Return a column for each variable of an xarray object. Its coordinates are not covariates."""
    if hasattr(covariates, "data_vars"):
        fields = dict(covariates.data_vars)
    else:
        fields = {covariates.name or "x0": covariates}
    if len(covariates.sizes) > 1:
        raise ValueError(f"{name} has the dimensions {list(covariates.sizes)}. Select one row.")
    length = max(covariates.sizes.values(), default=1)
    return pd.DataFrame({key: np.broadcast_to(f.to_numpy(), length) for key, f in fields.items()})


def _is_positions(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _misplaced(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether a label of both stands in different places. Mere positions may be offset."""
    kinds = {index.dtype.kind.replace("u", "i") for index in (first, second)}
    comparable = len(kinds) == 1 and len(first) == len(second) and first.nlevels == second.nlevels
    if not (comparable and first.is_unique and second.is_unique):
        return False
    places = second.get_indexer(first)
    if (places < 0).any() and (_is_positions(first) or _is_positions(second)):
        return False
    return bool(((places >= 0) & (places != np.arange(len(first)))).any())
