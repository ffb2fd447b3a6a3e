"""Which values of each series are modelled, and which series cannot be fitted."""

from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.sample import Predictor
from skextremes.grid.plan import Plan, Threshold
from skextremes.grid.status import Status, gravest
from skextremes.models.exceedances import threshold_at_quantile
from skextremes.records.clusters import cluster_peaks, distance_beyond


class Screened(NamedTuple):
    """What a first look shows, with a row or an entry for each series.

    Attributes
    ----------
    present, n_present
        The values that are not gaps.
    used, n_used
        Those of them that are modelled: all, or the exceedances, or the peaks of their clusters.
    """

    status: Any
    present: Any
    n_present: Any
    used: Any
    n_used: Any
    thresholds: FloatArray | None


@np.errstate(all="ignore")
def screen(plan: Plan, values: FloatArray) -> Screened:
    """Look at ``values``, shaped (series, rows), in which NaN marks a gap."""
    present = np.isfinite(values)
    n_present, status = _count(present), np.zeros(len(values), dtype=int)
    status[n_present == 0] = Status.EMPTY
    if (n_present < plan.n_rows).any():
        status[np.isinf(values).any(axis=1)] = Status.INFINITE

    def mark(fault: Status, holds: Any) -> None:
        status[(status == Status.OK) & holds] = fault

    used, n_used, thresholds = present, n_present, None
    if plan.threshold:
        sign, usable = plan.structure.sign, status == Status.OK
        thresholds, used = _find_exceedances(plan.threshold, sign, values, usable)
        n_used = _count(used)
        mark(Status.NO_EXCEEDANCES, n_used == 0)
    mark(Status.TOO_FEW, n_used <= max(len(plan.parameter_names), 1))
    if (n_used < plan.n_rows).any():
        for parameter in plan.structure.parameters:
            mark(Status.ALIASED, _loses_a_column(parameter.predictor, used))
        if plan.threshold:
            mark(Status.ALIASED, _loses_a_column(plan.threshold.logit, present))
    return Screened(status, present, n_present, used, n_used, thresholds)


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


def _find_exceedances(
    threshold: Threshold, sign: int, values: FloatArray, usable: Any
) -> tuple[FloatArray, Any]:
    """Return the thresholds, and which values are exceedances or cluster peaks."""
    given, quantile, _, run_length, _ = threshold.specs
    thresholds = np.full(len(values), np.nan if given is None else given, dtype=float)
    if given is None and usable.any():
        thresholds[usable] = threshold_at_quantile(values[usable], quantile, sign)
    beyond = distance_beyond(values, thresholds[:, None] if given is None else given, sign)
    used = beyond > 0
    if run_length is not None:
        for k in np.flatnonzero(usable):
            used[k] = False
            used[k, cluster_peaks(beyond[k], run_length, threshold.dates)] = True
    return thresholds, used


def _loses_a_column(predictor: Predictor, rows: Any) -> Any:
    """Tell for each series whether a design is singular on its rows, as if a category is absent."""
    if predictor.matrix is None:
        return False
    design, weights = predictor.matrix[0], rows.astype(float)
    gram = np.stack([weights @ (design * column[:, None]) for column in design.T], axis=1)
    roots = np.linalg.eigvalsh(gram)
    # On all the rows the columns are orthogonal, so every root is the count of rows.
    return roots[:, 0] < 1e-13 * len(design)
