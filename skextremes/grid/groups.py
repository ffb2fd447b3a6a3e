"""Series with equally many values make a plain array once their gaps are closed: a batch."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.rate import Rate
from skextremes.grid.batch import Batch
from skextremes.grid.cells import EVENT, Key
from skextremes.grid.checks.review import review
from skextremes.grid.plan import Plan
from skextremes.grid.screening import Screened, variety
from skextremes.grid.status import Status, gravest
from skextremes.records.missing_codes import rows_with_codes


class Group(NamedTuple):
    """Some series, their modelled values, and the rows that those came from (None for all)."""

    members: Any
    values: FloatArray
    rows: Any

    def where(self, keep: Any) -> "Group":
        """Return the group with only some of its series."""
        if keep.all():
            return self
        return Group._make(None if field is None else field[keep] for field in self)


def fit_series(plan: Plan, inputs: Mapping[Key, FloatArray]) -> FloatArray:
    """Return the plan's row of numbers for each series. It has a row in each of the inputs."""
    found = Screened(plan, inputs)
    table, status = _describe(plan, found, inputs), found.status.copy()
    for group in _groups(found):
        status[group.members] = variety(group.values)
        varied = group.where(status[group.members] == Status.OK)
        if len(varied.members):
            status[varied.members] = _report(plan, varied, found, table)
    if plan.yearly_counts:
        faults = Status.WRONG_FREQUENCY * plan.yearly_counts.is_contradicted(found.present)
        status = np.maximum(status, faults)
    for key, values in inputs.items():
        if key.has_rows:
            status = np.maximum(status, Status.MISSING_CODE * rows_with_codes(values))
        elif key == EVENT:
            status = np.maximum(status, Status.MISSING_CODE * found.are_codes(values[:, 0]))
    table[:, -1] = np.maximum(status, found.doubts)
    return table


def _describe(plan: Plan, found: Screened, inputs: Mapping[Key, FloatArray]) -> FloatArray:
    """Return the table with what is known before any fit."""
    table, column = np.full((len(found.values), plan.width), np.nan), plan.columns.index
    table[:, column("n_values")] = found.n_present
    if plan.threshold:
        table[:, column("threshold")] = found.thresholds
        table[:, column("n_exceedances")] = found.n_used
    if "run_length" in plan.columns:
        lengths = [record.run_length_as_number for record in found.records.values()]
        table[list(found.records), column("run_length")] = lengths
    if plan.questions and plan.questions.value is not None:
        table[:, [column("value")]] = inputs.get(EVENT, plan.questions.value)
    return table


def _groups(found: Screened) -> Iterator[Group]:
    # A series that is always beyond its threshold has no rate to estimate, so it is kept apart.
    kinds, values = 2 * found.n_used + (found.n_used == found.n_present), found.values
    usable = found.status == Status.OK
    for kind in np.unique(kinds[usable]):
        members = np.flatnonzero(usable & (kinds == kind))
        kept, rows = values if len(members) == len(values) else values[members], None
        if found.n_used[members[0]] < values.shape[1]:
            rows = np.nonzero(found.used[members])[1].reshape(len(members), -1)
            kept = np.take_along_axis(kept, rows, axis=1)
        yield Group(members, kept, rows)


def _fit(plan: Plan, group: Group, found: Screened) -> Batch:
    members, values, rows = group
    bases = {name: basis.take(members) for name, basis in found.bases.items()}
    if plan.threshold is None:
        return Batch(plan.structure, values, rows, bases)
    logit = plan.structure.predictor("rate", bases)
    used, present, rate = found.used[members], found.present[members], None
    if not (logit.size and (used == present).all()):
        if logit.matrix is None:
            used, present = used.sum(axis=1, keepdims=True), present.sum(axis=1, keepdims=True)
        rate = Rate(logit, 1.0 * used, 1.0 * present)
    return Batch(plan.structure, values, rows, bases, found.thresholds[members], rate)


def _report(plan: Plan, group: Group, found: Screened, table: FloatArray) -> Any:
    """Fit a group, write its numbers into the table, and return its statuses."""
    batch, members = _fit(plan, group, found), group.members
    estimates, errors = batch.coefficients()
    log_likelihood = batch.log_likelihood()
    numbers = np.column_stack([estimates, errors, log_likelihood])
    numbers[~batch.converged] = np.nan
    table[members, : numbers.shape[1]] = numbers
    per_year = (plan.threshold and plan.threshold.specs.obs_per_year) or 0
    under_two_years = batch.rate is None and batch.sample.y.shape[1] < 2 * per_year
    status = gravest(
        {
            Status.ONLY_EXCEEDANCES: np.full(len(members), under_two_years),
            Status.OUTSIDE_SUPPORT: np.isinf(log_likelihood),
            Status.NO_ERRORS: np.isnan(errors).any(axis=1),
            Status.NOT_CONVERGED: ~batch.converged,
        }
    )
    records = [found.records[k] for k in members] if plan.threshold else []
    status = review(batch, plan.times, plan.threshold, records, status)
    if (questions := plan.questions) is None:
        return status
    values = table[members, plan.columns.index("value")] if "value" in plan.columns else np.empty(0)
    table[members, len(plan.columns) : -1], faults = questions.answer(batch, values)
    return np.maximum(status, faults)
