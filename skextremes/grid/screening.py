"""Which values of each series are modelled, and which series cannot be fitted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.sample import Predictor
from skextremes.grid.cells import THRESHOLD, VALUES, Key
from skextremes.grid.designs import Basis
from skextremes.grid.exceedances import Record, Threshold
from skextremes.grid.plan import Plan
from skextremes.grid.status import Status, gravest
from skextremes.records.missing_codes import is_customary_code, likely_missing_codes


class Screened:
    """What a first look at the ``inputs`` shows, with a row or an entry for each series.

    Attributes
    ----------
    status, doubts
        Why a series cannot be fitted, or OK; and what else is amiss with its covariates.
    values, present, n_present
        The series, and which values are neither gaps nor without their covariates.
    used, n_used
        Those of them that are modelled: all, or the exceedances, or the peaks of their clusters.
    records
        For a threshold model, the exceedances of each series that has a threshold.
    bases
        By parameter, the designs that differ by series.
    """

    @np.errstate(all="ignore")
    def __init__(self, plan: Plan, inputs: Mapping[Key, FloatArray]) -> None:
        self.values = values = inputs[VALUES]
        self.present = np.isfinite(values)
        self.n_present = _count(self.present)
        self.status, self.doubts = np.zeros((2, len(values)), dtype=int)
        self.status[self.n_present == 0] = Status.EMPTY
        if (self.n_present < plan.n_rows).any():
            self.status[np.isinf(values).any(axis=1)] = Status.INFINITE
        if plan.own_covariates:
            tables = plan.own_covariates.tables(inputs, len(values))
            self._leave_out(~tables[0].is_complete())

        self.used, self.n_used = self.present, self.n_present
        self.records: dict[int, Record] = {}
        if plan.threshold:
            self._find_exceedances(plan.threshold, inputs.get(THRESHOLD))
        self._mark(Status.TOO_FEW, self.n_used <= max(len(plan.parameter_names), 1))

        self.bases: dict[str, Basis] = {}
        for design in plan.own_designs:
            present = self.present & (self.status == Status.OK)[:, None]
            self.bases[design.name], faults = design.evaluate(
                *tables, present, self._rows_of(design.name)
            )
            self._mark(faults, faults >= Status.EMPTY)
            self.doubts = np.maximum(self.doubts, faults * (faults < Status.EMPTY))
        if (self.n_used < plan.n_rows).any():
            for name, parameter in plan.structure.parameters.items():
                if name not in self.bases:
                    self._mark(
                        Status.ALIASED, _loses_a_column(parameter.predictor, self._rows_of(name))
                    )

    def are_codes(self, numbers: FloatArray) -> Any:
        """Tell whether each series' number looks like a missing code, beside its values."""
        found = is_customary_code(numbers)
        for k in np.flatnonzero(found):
            found[k] = numbers[k] in likely_missing_codes(np.append(self.values[k], numbers[k]))
        return found

    def _rows_of(self, parameter: str) -> Any:
        return self.present if parameter == "rate" else self.used

    def _mark(self, fault: Any, holds: Any) -> None:
        self.status = np.where((self.status == Status.OK) & holds, fault, self.status)

    def _leave_out(self, rows: Any) -> None:
        if (is_cut := (self.present & rows).any(axis=1)).any():
            self.values, self.present = np.where(rows, np.nan, self.values), self.present & ~rows
            self.n_present, self.doubts[is_cut] = _count(self.present), Status.ROWS_LEFT_OUT
            self._mark(Status.NO_COVARIATES, self.n_present == 0)

    def _find_exceedances(self, threshold: Threshold, given: FloatArray | None) -> None:
        self.thresholds = np.full(len(self.values), np.nan)
        if given is not None:
            self.thresholds[:] = given[:, 0]
            self._mark(
                Status.NO_THRESHOLD, ~np.isfinite(self.thresholds) | self.are_codes(self.thresholds)
            )
        elif isinstance(threshold.specs.threshold, float):
            self.thresholds[:] = threshold.specs.threshold
        self.used = np.zeros(self.values.shape, dtype=bool)
        for k in np.flatnonzero(self.status == Status.OK).tolist():
            if (record := threshold.record(self.values[k], self.thresholds[k])) is None:
                self.status[k] = Status.CONSTANT
                continue
            self.records[k], self.thresholds[k] = record, record.threshold
            self.used[k, record.rows[record.peaks]] = True
        self.n_used = _count(self.used)
        self._mark(Status.NO_EXCEEDANCES, self.n_used == 0)


@np.errstate(all="ignore")
def variety(values: FloatArray) -> Any:
    """Return the status of series without gaps, by how many distinct values they have."""
    status = np.zeros(len(values), dtype=int)
    # Most series are cleared by their first three values, which spares sorting them.
    first, second, third = values[:, np.arange(3) % values.shape[1]].T
    gaps = np.abs([first - second, second - third, third - first]).min(axis=0)
    suspects = np.flatnonzero(gaps <= 4e-16 * np.abs(first))
    ordered = np.sort(values[suspects], axis=1)
    low, high = ordered[:, :1], ordered[:, -1:]
    faults = {Status.TWO_VALUES: ~((ordered > low) & (ordered < high)).any(axis=1)}
    constant = (high - low <= 4e-16 * np.abs(high))[:, 0]
    status[suspects] = np.where(constant, Status.CONSTANT, gravest(faults))
    return status


def _count(flags: Any) -> Any:
    return np.full(len(flags), flags.shape[1]) if flags.all() else flags.sum(axis=1)


def _loses_a_column(predictor: Predictor, rows: Any) -> Any:
    """Tell for each series whether a design is singular on its rows, as if a category is absent."""
    if predictor.matrix is None:
        return False
    design, weights = predictor.matrix[0], rows.astype(float)
    gram = np.stack([weights @ (design * column[:, None]) for column in design.T], axis=1)
    roots = np.linalg.eigvalsh(gram)
    # On all the rows the columns are orthogonal, so every root is the count of rows.
    return roots[:, 0] < 1e-13 * len(design)
