"""Series with equally many values make a plain array once their gaps are closed: a batch."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.sample import Predictor
from skextremes.grid.batch import Batch
from skextremes.grid.plan import Plan
from skextremes.grid.screening import Screened, screen, variety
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


def fit_series(plan: Plan, series: Any) -> FloatArray:
    """Return the plan's row of numbers for each row of ``series``, in which NaN marks a gap."""
    values = np.ascontiguousarray(series, dtype=float)
    found, table = screen(plan, values), np.full((len(values), plan.width), np.nan)
    column, status = plan.columns.index, found.status.copy()
    table[:, column("n_values")] = found.n_present
    if plan.threshold:
        table[:, column("threshold")] = found.thresholds
        table[:, column("n_exceedances")] = found.n_used

    for group in _groups(values, found):
        status[group.members] = variety(group.values)
        varied = group.where(status[group.members] == Status.OK)
        if len(varied.members):
            batch = _fit(plan, varied, found)
            status[varied.members] = _report(plan, batch, table, varied.members)
    if plan.yearly_counts:
        faults = Status.WRONG_FREQUENCY * plan.yearly_counts.is_contradicted(found.present)
        status = np.maximum(status, faults)
    table[:, -1] = np.maximum(status, Status.MISSING_CODE * rows_with_codes(values))
    return table


def _groups(values: FloatArray, found: Screened) -> Iterator[Group]:
    # A series that is always beyond its threshold has no rate to estimate, so it is kept apart.
    kinds = 2 * found.n_used + (found.n_used == found.n_present)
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
    if plan.threshold is None or found.thresholds is None:
        return Batch(plan.structure, values, rows)
    thresholds = found.thresholds[members]
    rate = _rate(plan.threshold.logit, found.used[members], found.present[members])
    return Batch(plan.structure, values - thresholds[:, None], rows, thresholds, rate)


def _rate(logit: Predictor, used: Any, present: Any) -> Rate | None:
    if logit.size and (used == present).all():
        return None
    if logit.matrix is None:
        used, present = used.sum(axis=1, keepdims=True), present.sum(axis=1, keepdims=True)
    return Rate(logit, 1.0 * used, 1.0 * present)


def _report(plan: Plan, batch: Batch, table: FloatArray, members: Any) -> Any:
    """Write the batch's numbers into the table, and return its statuses."""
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
    if (wanted := plan.wanted) is None:
        return status
    find_limits = wanted.method_for(batch.sample.y.shape[1])
    levels, faults = batch.return_levels(wanted.levels, find_limits, wanted.request)
    table[members, len(plan.columns) : -1] = levels.reshape(len(members), -1)
    return np.maximum(status, faults)
