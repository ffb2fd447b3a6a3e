"""An estimator's settings, checked once, and the numbers that they give for any series."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skextremes.distributions.arguments import (
    FloatArray,
    as_generator,
    check_choice,
    check_count,
    check_probability,
    is_number,
    tail_sign,
)
from skextremes.estimators import GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.estimators.base import read_periods
from skextremes.estimators.inputs import read_covariates
from skextremes.estimators.models.base import Model
from skextremes.estimators.models.exceedances import ThresholdSpecs, threshold_at_quantile
from skextremes.exceptions import quietly
from skextremes.fitting.rate import Rate
from skextremes.grid.batch import Batch, Structure
from skextremes.grid.status import Status, gravest
from skextremes.inference.intervals import Request, delta_limits
from skextremes.inference.profile import profile_limits
from skextremes.records import cluster_peaks, infer_obs_per_year

_VALUES_PER_PIECE = 250_000
# Long series have few exceedances, so more of them are needed to make batches worth the while.
_VALUES_PER_PIECE_OF_EXCESSES = 2_000_000
_RESAMPLED_SERIES_PER_PIECE = 50
LEVEL_SUFFIXES = ("", "_lower", "_upper")


class Plan:
    """What is the same for every series. It is small, and is sent to the workers.

    Attributes
    ----------
    columns
        The names of the numbers that `fit` gives for each series, before its return levels.
    counts
        Those of them that are whole numbers.
    series_per_piece
        How many series to give `fit` at once, which bounds its memory.
    attrs
        What the results assume.
    """

    def __init__(self, estimator: Any, X: Any, index: pd.Index) -> None:
        if type(estimator) not in (GEVEstimator, GPDEstimator, PWMEstimator):
            raise ValueError(
                f"estimator={estimator!r} cannot fit many series at once. Use GEVEstimator, "
                "GPDEstimator or PWMEstimator, with any transformation applied to X beforehand."
            )
        self.index, self.threshold = index, None
        self.fitted = clone(estimator)
        if isinstance(estimator, GPDEstimator) or getattr(estimator, "distribution", "") == "gpd":
            self.threshold = _read_threshold(estimator, index)
            per_year = self.threshold.obs_per_year
            self.fitted.set_params(threshold=0.0, run_length=None, obs_per_year=per_year)
        self._fit_stand_in(X)
        self.model: Model = self.fitted.model_
        self.structure = Structure.of(self.model, self.fitted.result_.method)
        names = list(self.fitted.params_.index)
        self.counts = ["n_values"] + ["n_exceedances"] * bool(self.threshold)
        self.columns = [*names, *(f"{name}_std_error" for name in names), "log_likelihood"]
        self.columns += ["threshold"] * bool(self.threshold) + self.counts
        budget = _VALUES_PER_PIECE_OF_EXCESSES if self.threshold else _VALUES_PER_PIECE
        width = len(index) * (1 + len(names) // 6)  # a series with gaps has its own design
        self.series_per_piece = max(budget // max(width, 1), 1)
        self.periods: FloatArray = np.empty(0)
        self.attrs: dict[str, Any] = {}

    def _fit_stand_in(self, X: Any) -> None:
        """Fit made-up values, so that the estimator checks its own settings and learns designs."""
        covariates = read_covariates(X)
        if covariates is not None and len(covariates.frame) != len(self.index):
            raise ValueError(
                f"X has {len(covariates.frame)} rows, but each series has {len(self.index)} "
                "values. Pass one row of X for each, gaps included."
            )
        if isinstance(X, pd.DataFrame | pd.Series) and _reordered(X.index, self.index):
            raise ValueError(
                "X has the labels of Y in another order, and rows are paired by position. "
                "Put X in the order of Y, with X.loc[...]."
            )
        # Evenly spread probabilities in a scrambled order give a sample that is quick to fit.
        count = 30 if covariates is None else len(self.index)
        y = -np.log(np.arange(1, count + 1) * 0.618034 % 1)
        y = y if self.threshold else -np.log(y)
        y[:1] = -0.1  # one value short of the threshold keeps the rate free
        loc, scale = getattr(self.fitted, "loc", 0.0), self.fitted.scale
        y *= tail_sign(self.fitted.tail) * (scale if is_number(scale) and scale > 0 else 1)
        with quietly():
            self.fitted.fit(X, y + (loc if is_number(loc) and np.isfinite(loc) else 0))

    def ask_for_levels(self, periods: Any, at: Any, method: str, request: Request) -> None:
        """Add return levels at one row of covariates, by default the last, with their intervals."""
        methods, model = self.fitted._interval_methods(), self.model
        check_choice("method", method, ["auto", *methods])
        check_probability("level", request.level)
        check_count("n_resamples", request.n_resamples, 2)
        if not np.size(periods):
            return
        self.periods = read_periods(periods)
        if len(set(self.periods)) < len(self.periods):
            raise ValueError(f"periods={periods!r} repeats a period. Give each once.")
        method = next(iter(methods)) if method == "auto" else method
        self.find_limits, self.attrs = methods[method], {"method": method, "level": request.level}
        if self.find_limits not in (delta_limits, profile_limits):
            self.series_per_piece = min(self.series_per_piece, _RESAMPLED_SERIES_PER_PIECE)
        # With one seed for all, no answer depends on how the series are shared out.
        seed = request.random_state
        if not isinstance(seed, int | np.integer):
            seed = int(as_generator(seed).integers(2**63))
        self.request = request._replace(random_state=seed)

        row = None
        if at is not None and model.data.X is None:
            raise ValueError("at= gives covariates, but X is None. Pass X, or leave at out.")
        if model.data.X is not None and model.has_covariates:
            row = model.data.X.take([-1]) if at is None else self.fitted._covariates(at)
            if len(row.frame) != 1:
                raise ValueError(f"at has {len(row.frame)} rows. Pass one row of covariates.")
            self.attrs["at"] = ", ".join(f"{n}={row.frame[n].iloc[0]}" for n in row.frame)
        self.levels = Model.return_levels(model, self.fitted.result_.theta, self.periods, row)

    @property
    def width(self) -> int:
        """The count of numbers for each series: the columns, the levels and the status."""
        return len(self.columns) + len(LEVEL_SUFFIXES) * len(self.periods) + 1

    def fit(self, series: Any) -> FloatArray:
        """Return a row of numbers for each row of ``series``, in which NaN marks a gap."""
        values = np.ascontiguousarray(series, dtype=float)
        table, last = np.full((len(values), self.width), np.nan), len(self.columns)
        used = np.isfinite(values)
        n_values = n_used = self._count(used)
        infinite = np.zeros(len(values), dtype=bool)
        if (n_values < len(self.index)).any():
            infinite = np.isinf(values).any(axis=1)
        faults = {Status.EMPTY: n_values == 0, Status.INFINITE: infinite}
        status, present, thresholds = gravest(faults), used, None
        if self.threshold is not None:
            thresholds, used = self._find_exceedances(values, status == Status.OK)
            n_used = self._count(used)
            status[(status == Status.OK) & (n_used == 0)] = Status.NO_EXCEEDANCES
            table[:, last - 3], table[:, last - 1] = thresholds, n_used
        least = max(self.fitted.result_.size, 1) + 1
        status[(status == Status.OK) & (n_used < least)] = Status.TOO_FEW
        table[:, last - len(self.counts)] = n_values

        # Series with equally many values make a plain array once their gaps are closed up.
        kinds = np.where(status == Status.OK, 2 * n_used + (n_used == n_values), 0)
        for kind in np.unique(kinds[kinds > 0]):
            members = np.flatnonzero(kinds == kind)
            kept, rows = values if len(members) == len(values) else values[members], None
            if kind // 2 < len(self.index):
                rows = np.nonzero(used[members])[1].reshape(len(members), -1)
                kept = np.take_along_axis(kept, rows, axis=1)
            status[members] = _variety(kept)
            if not (varied := status[members] == Status.OK).all():
                members, kept = members[varied], kept[varied]
                rows = None if rows is None else rows[varied]
            if not len(members):
                continue
            if thresholds is None:
                batch = Batch(self.structure, kept, rows)
            else:
                own, rate = thresholds[members], self._rate(used[members], present[members])
                batch = Batch(self.structure, kept - own[:, None], rows, own, rate)
            status[members] = self._report(batch, table, members)
        table[:, -1] = status
        return table

    def _count(self, flags: Any) -> Any:
        return np.full(len(flags), len(self.index)) if flags.all() else flags.sum(axis=1)

    def _find_exceedances(self, values: FloatArray, usable: Any) -> tuple[FloatArray, Any]:
        """Return the thresholds, and which values are exceedances or cluster peaks."""
        assert self.threshold is not None
        (given, quantile, _, run_length), sign = self.threshold, self.model.sign
        thresholds = np.full(len(values), np.nan if given is None else given, dtype=float)
        if given is None and usable.any():
            thresholds[usable] = threshold_at_quantile(values[usable], quantile, sign)
        beyond = sign * (values - thresholds[:, None])
        used = beyond > 0
        if run_length is not None:
            for k in np.flatnonzero(usable):
                used[k] = False
                used[k, cluster_peaks(beyond[k], run_length, self.index)] = True
        return thresholds, used

    def _rate(self, used: Any, present: Any) -> Rate | None:
        assert self.model.rate is not None
        logit = self.model.rate.logit
        if logit.size and (used == present).all():
            return None
        if logit.matrix is None:
            used, present = used.sum(axis=1, keepdims=True), present.sum(axis=1, keepdims=True)
        return Rate(logit, 1.0 * used, 1.0 * present)

    def _report(self, batch: Batch, table: FloatArray, members: Any) -> Any:
        """Write the batch's numbers into the table, and return its statuses."""
        estimates, errors = batch.coefficients()
        log_likelihood = batch.log_likelihood()
        numbers = np.column_stack([estimates, errors, log_likelihood])
        numbers[~batch.converged] = np.nan
        table[members, : numbers.shape[1]] = numbers
        per_year = (self.threshold and self.threshold.obs_per_year) or 0
        under_two_years = batch.rate is None and batch.sample.y.shape[1] < 2 * per_year
        status = gravest(
            {
                Status.ONLY_EXCEEDANCES: np.full(len(members), under_two_years),
                Status.OUTSIDE_SUPPORT: np.isinf(log_likelihood),
                Status.NO_ERRORS: np.isnan(errors.sum(axis=1)),
                Status.NOT_CONVERGED: ~batch.converged,
            }
        )
        if not len(self.periods):
            return status
        levels, doubts = batch.return_levels(self.levels, self.find_limits, self.request)
        table[members, len(self.columns) : -1] = levels.reshape(len(members), -1)
        return np.maximum(status, doubts)


def _read_threshold(estimator: Any, index: pd.Index) -> ThresholdSpecs:
    """Check the settings now, since a lazy result would not try them until later."""
    specs = ThresholdSpecs.of(estimator)
    if specs.threshold is None:
        quantile = check_probability("threshold_quantile", specs.threshold_quantile)
        threshold_at_quantile(np.zeros(1), quantile, tail_sign(estimator.tail))
    elif not (is_number(specs.threshold) and np.isfinite(specs.threshold)):
        raise ValueError(
            f"threshold={specs.threshold!r} cannot serve many series. Pass a finite number, or "
            "None for each series' own threshold_quantile; or subtract your thresholds from Y."
        )
    if specs.run_length is not None:
        cluster_peaks(np.ones(len(index)), specs.run_length, index)
    if specs.obs_per_year is None:
        return specs._replace(obs_per_year=infer_obs_per_year(index))
    return specs


def _reordered(first: pd.Index, second: pd.Index) -> bool:
    comparable = first.dtype == second.dtype and first.is_unique and second.is_unique
    return comparable and not first.equals(second) and bool(first.isin(second).all())


def _variety(values: FloatArray) -> Any:
    """Return the status of series by how many distinct values they have."""
    status = np.zeros(len(values), dtype=int)
    first, second, third = values[:, np.arange(3) % values.shape[1]].T
    gaps = np.abs([first - second, second - third, third - first]).min(axis=0)
    suspects = np.flatnonzero(gaps <= 4e-16 * np.abs(first))
    ordered = np.sort(values[suspects], axis=1)
    low, high = ordered[:, :1], ordered[:, -1:]
    faults = {Status.TWO_VALUES: ~((ordered > low) & (ordered < high)).any(axis=1)}
    constant = (high - low <= 4e-16 * np.abs(high))[:, 0]
    status[suspects] = np.where(constant, Status.CONSTANT, gravest(faults))
    return status
