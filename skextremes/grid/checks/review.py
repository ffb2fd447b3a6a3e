"""Running the checks on a batch, from the gravest fault to the mildest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skextremes.grid.batch import Batch
from skextremes.grid.checks import order, values
from skextremes.grid.checks.records import RecordChecks
from skextremes.grid.checks.residuals import Residuals
from skextremes.grid.checks.times import Times
from skextremes.grid.exceedances import Record, Threshold
from skextremes.grid.status import Status
from skextremes.models.assumptions.review import LEAST_VALUES

_OF_ANY_FIT: dict[Status, Callable[[Residuals], Any]] = {
    Status.HEAPED: values.heaps,
    Status.STRAY: values.strays,
    Status.TREND: order.trends,
    Status.MANY_SLOPES: values.many_slopes,
    Status.MISFIT: values.misfits,
    Status.WRONG_SHAPE: values.wrong_shapes,
}
_OF_BLOCKS: dict[Status, Callable[[Residuals], Any]] = _OF_ANY_FIT | {
    Status.INCOMPLETE_BLOCK: values.incomplete_blocks,
    Status.SEASONS: order.seasons,
    Status.ROUNDED: values.rounded_maxima,
    Status.DEPENDENT: order.dependent_blocks,
}
_OF_RECORDS: dict[Status, Callable[[RecordChecks], bool]] = {
    Status.ROUNDED: RecordChecks.is_rounded,
    Status.CLUSTERED: RecordChecks.is_clustered,
    Status.VARYING_RATE: RecordChecks.has_varying_rate,
    Status.TREND: RecordChecks.has_trend_in_rate,
    Status.DEPENDENT: RecordChecks.has_dependent_runs,
    Status.LOW_THRESHOLD: RecordChecks.has_low_threshold,
}


@np.errstate(all="ignore")
def review(
    batch: Batch, times: Times, threshold: Threshold | None, records: list[Record], status: Any
) -> Any:
    """Return the status with, for each series that is still OK, its gravest serious fault."""
    if batch.sample.y.shape[1] < LEAST_VALUES:
        return status
    fits, status = Residuals(batch, times, status == Status.OK), status.copy()
    of_batch, of_records, each = _OF_BLOCKS, {}, []
    if threshold is not None:
        of_batch, of_records = _OF_ANY_FIT, _OF_RECORDS
        each = [RecordChecks(fits, threshold, record, k) for k, record in enumerate(records)]
    for fault in sorted({*of_batch, *of_records}, reverse=True):
        failed = list(of_batch[fault](fits)) if fault in of_batch else []
        if fault in of_records:
            failed += [k for k in fits.among(True) if of_records[fault](each[k])]
        status[failed], fits.is_open[failed] = fault, False
    return status
