"""Designs on covariates that differ from one series to the next."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.fitting.designs.columns import FormulaColumns, learn_columns
from skextremes.fitting.designs.design import FARTHEST
from skextremes.grid.cells import Key
from skextremes.grid.status import Status, gravest
from skextremes.models.parameters import Parameter


class Table(NamedTuple):
    """Some rows of covariates: the shared ones, and others shaped (series, rows)."""

    frame: pd.DataFrame
    own: Mapping[str, FloatArray]

    def select(self, series: Any, rows: Any) -> pd.DataFrame:
        """Return a row for each pair of a series and one of its rows."""
        frame = self.frame.iloc[rows].reset_index(drop=True)
        for name, values in self.own.items():
            frame[name] = values[series, rows]
        return frame

    def is_complete(self) -> Any:
        """Tell at which rows each series has all of its own covariates."""
        return np.logical_and.reduce([np.isfinite(values) for values in self.own.values()])


class OwnCovariates(NamedTuple):
    """The names of the covariates that differ by series, and what the series share.

    ``fitted`` has a row for each row of a series. ``asked`` has one for ``at`` and one for
    ``reference``, as far as they are wanted; if ``at`` was not given, it is each series' last.
    """

    names: list[str]
    fitted: pd.DataFrame
    asked: pd.DataFrame
    is_at_last: bool

    def tables(self, inputs: Mapping[Key, FloatArray], n_series: int) -> tuple[Table, Table]:
        """Return the covariates of some series: at their values, and at the questions."""
        fitted, asked = {}, {}
        for name in self.names:
            shared = self.fitted[name].to_numpy(float)
            fitted[name] = inputs.get(
                Key("X", name), np.broadcast_to(shared, (n_series, len(shared)))
            )
            asked[name] = self.asked[name].to_numpy(float) + np.zeros((n_series, 1))
            if self.is_at_last:
                asked[name][:, :1] = fitted[name][:, -1:]
            for k, argument in enumerate(["at", "reference"]):
                if (given := inputs.get(Key(argument, name))) is not None:
                    asked[name][:, k] = given[:, 0]
        return Table(self.fitted, fitted), Table(self.asked, asked)


class Basis(NamedTuple):
    """Each series' orthogonal design, at its rows and at the questions. The first axis is series.

    ``transform`` maps its coefficients to those of the named columns.
    """

    fitted: FloatArray
    asked: FloatArray
    transform: FloatArray

    def take(self, series: Any) -> "Basis":
        """Return the designs of some of the series."""
        return Basis._make(part[series] for part in self)


class OwnDesign(NamedTuple):
    """A parameter whose columns each series evaluates, and makes orthogonal, for itself.

    Attributes
    ----------
    learns
        Whether the formula learns from the data, as the knots of a spline do.
    mixture
        Takes the named columns to others, of which the first is any constant that they span.
    """

    name: str
    spec: Any
    columns: Any
    kept: Any
    learns: bool
    intercept: bool
    mixture: FloatArray

    @classmethod
    def of(cls, parameter: Parameter) -> Self:
        """Take the columns from a fit in which the covariates that differ were made up."""
        design = parameter.design
        assert design is not None
        columns, learns = design.columns, bool(_learned_terms(design.columns))
        mixture = np.eye(len(design.names))
        if design.intercept:
            constant = design.transform[:, 0]
            others = np.delete(mixture, np.abs(constant).argmax(), axis=1)
            mixture = np.column_stack([constant, others])
        return cls(
            parameter.name, parameter.spec, columns, design.kept, learns, design.intercept, mixture
        )

    @np.errstate(all="ignore")
    def evaluate(self, fitted: Table, asked: Table, present: Any, used: Any) -> tuple[Basis, Any]:
        """Return the bases, orthogonal on the ``used`` rows, and the status of each series."""
        wanted = present, asked.is_complete() & present.any(axis=1, keepdims=True)
        raw = [np.zeros((*rows.shape, self.kept.sum())) for rows in wanted]
        raw[1][:] = np.nan
        status, series = np.zeros(len(present), dtype=int), np.flatnonzero(present.any(axis=1))
        if len(series) and (self.learns or self._fill(raw, (fitted, asked), wanted, series)):
            for k in series:
                status[k] = self._fill(raw, (fitted, asked), wanted, np.array([k]))

        columns, count = raw[0] @ self.mixture, used.sum(axis=1)[:, None, None]
        own = columns * used[:, :, None] / np.sqrt(np.maximum(count, 1))
        padding = max(own.shape[2] - own.shape[1], 0)
        triangle = np.linalg.qr(np.pad(own, [(0, 0), (0, padding), (0, 0)]), mode="r")
        lengths = np.diagonal(triangle, axis1=1, axis2=2)
        is_aliased = ~(np.abs(lengths) > 1e-11 * np.abs(own).max(axis=1, initial=0)).all(axis=1)
        if self.intercept:  # the made-up values alone may have let the columns span a constant
            is_aliased |= (present & (np.abs(columns[:, :, 0] - 1) > 1e-6)).any(axis=1)
        triangle *= np.sign(lengths)[:, :, None]
        triangle[is_aliased] = np.eye(len(self.mixture))
        transform = self.mixture @ np.linalg.inv(triangle)
        faults = {
            Status.ALIASED: is_aliased,
            Status.FAR_COVARIATES: _is_far(raw[0], raw[1], present),
        }
        status = np.where(status, status, gravest(faults))
        return Basis(raw[0] @ transform, raw[1] @ transform, transform), status

    def _fill(
        self, raw: list[FloatArray], tables: tuple[Table, Table], wanted: Any, series: Any
    ) -> Status:
        """Evaluate the columns of these series, unless something stands in the way."""
        columns: Any = self.columns
        for k, (values, table, rows) in enumerate(zip(raw, tables, wanted, strict=True)):
            among, row = np.nonzero(rows[series])
            if not len(row):
                continue
            frame = table.select(series[among], row)
            try:
                if self.learns and k == 0:
                    columns = learn_columns(self.name, self.spec, frame)
                    if columns.names != self.columns.names:
                        return Status.ALIASED
                values[series[among], row] = columns.values(frame)[:, self.kept]
            except ValueError:  # as from the log of a negative number
                return Status.NO_QUESTION if k else Status.NO_COVARIATES
        return Status.OK


def _learned_terms(columns: Any) -> list[str]:
    states = columns.spec.transform_state if isinstance(columns, FormulaColumns) else {}
    return [code for code, state in states.items() if state]


def require_every_column(parameter: Parameter, made_up: list[str]) -> None:
    """Raise a ValueError if made-up values give a design fewer columns than real ones may."""
    if (design := parameter.design) is None or not set(made_up).intersection(design.columns.used):
        return
    columns: Any = design.columns
    if coded := set(made_up).intersection(getattr(columns, "categories", ())):
        raise ValueError(f"{columns.setting} takes {coded.pop()!r} for categories.")
    # Only a spline is sure to have the same spare column whatever the values.
    for term, is_kept in zip(columns.terms, design.kept, strict=True):
        if not (is_kept or any(code in term for code in _learned_terms(columns))):
            raise ValueError(f"In {columns.setting}, {term} adds nothing to the other terms.")


def _is_far(fitted: FloatArray, asked: FloatArray, present: Any) -> Any:
    """Tell which series are asked about covariates so far out that they may be in other units."""
    least = fitted.min(axis=1, keepdims=True, where=present[:, :, None], initial=np.inf)
    most = fitted.max(axis=1, keepdims=True, where=present[:, :, None], initial=-np.inf)
    far = np.abs(asked - (least + most) / 2) > FARTHEST * (most - least)
    return (far & (most > least)).any(axis=(1, 2))
