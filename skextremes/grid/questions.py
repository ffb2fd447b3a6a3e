"""What is asked of every fit: return levels, the period of a value, and how both have changed."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from skextremes.arguments import (
    FloatArray,
    as_generator,
    check_choice,
    check_count,
    check_probability,
    is_number,
)
from skextremes.estimators import GPDEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.estimators.contract.questions import read_periods
from skextremes.grid.batch import Batch
from skextremes.grid.cells import EVENT, Cells, Key
from skextremes.grid.status import Status, gravest
from skextremes.inference.confidence.modified_root import FEW_EXCEEDANCES
from skextremes.inference.confidence.profile import modified_profile_limits
from skextremes.inference.intervals import IntervalMethod, Request
from skextremes.inference.periods import Periods, ProbabilityRatios
from skextremes.inference.quantities import LevelChanges, Levels, Quantity
from skextremes.models.base import Model

LIMIT_SUFFIXES = ("", "_lower", "_upper")
BY_PERIOD = ("return_level", "level_change")
_CHANGES: dict[str, Callable[..., Quantity]] = {
    "level_change": LevelChanges.of,
    "probability_ratio": ProbabilityRatios.of,
}


class Asked(NamedTuple):
    """The arguments of ``fit_many`` that ask something of the fits."""

    periods: Any
    value: Any
    at: Any
    reference: Any
    method: str
    request: Request


class Questions(NamedTuple):
    """Those arguments once checked.

    Attributes
    ----------
    reduced
        The reduced variate of each period.
    value
        The size of an event: None if there is none, and NaN if each series has its own.
    block
        The length in years of a block or, for a threshold model, of an observation.
    settings, frame
        The parameters at ``at`` and at any ``reference``, and those covariates if they matter.
    """

    periods: FloatArray
    reduced: FloatArray
    value: float | None
    block: float
    settings: list[Levels]
    frame: pd.DataFrame | None
    find_limits: IntervalMethod
    request: Request
    attrs: dict[str, Any]

    @classmethod
    def read(cls, fitted: Any, asked: Asked, cells: Cells) -> Self | None:
        """Check what is asked against a fit of the same model. None if nothing is."""
        view, request = Fitted(fitted), asked.request
        methods, method, model = view.interval_methods(), asked.method, view.model
        check_choice("method", method, ["auto", *methods])
        check_probability("level", request.level)
        check_count("n_resamples", request.n_resamples, 2)
        if not np.size(asked.periods) and asked.value is None:
            if asked.at is not None or asked.reference is not None:
                name = "reference" if asked.at is None else "at"
                raise ValueError(
                    f"{name}= places an answer, but none is asked for. Pass periods or value."
                )
            return None
        periods = read_periods(asked.periods) if np.size(asked.periods) else np.empty(0)
        if len(set(periods)) < len(periods):
            raise ValueError(f"periods={asked.periods!r} repeats a period. Give each once.")
        value = None if asked.value is None else cells.number(EVENT, asked.value)
        if method == "auto" and isinstance(fitted, GPDEstimator) and "modified_profile" in methods:
            find_limits = methods["profile"]  # "auto" stands, since each series' count decides
        else:
            method = next(iter(methods)) if method == "auto" else method
            find_limits = methods[method]
        # With one seed for all, no answer depends on how the series are shared out.
        generator = as_generator(request.random_state)
        if not isinstance(request.random_state, int | np.integer):
            request = request._replace(random_state=int(generator.integers(2**63)))

        rows = _read_rows(view, asked, cells)
        attrs = {"method": method, "level": request.level}
        attrs |= {name: _describe(name, row, asked, cells) for name, row in rows.items()}
        frame = pd.concat([row.frame for row in rows.values()]) if rows else None
        stand_ins = [_with_made_up(row, model, cells) for row in rows.values()] or [None]
        settings = [model.levels_at(row) for row in stand_ins]
        block, reduced = 1 / model.per_year(), model.reduced_levels(periods)
        value = np.nan if EVENT in cells.inputs else value
        return cls(periods, reduced, value, block, settings, frame, find_limits, request, attrs)

    @property
    def counts(self) -> dict[str, int]:
        """The name of each answer, and how many of them a series has."""
        n, has_value, has_reference = (
            len(self.periods),
            self.value is not None,
            len(self.settings) > 1,
        )
        counts = n, n * has_reference, int(has_value), int(has_value and has_reference)
        names = *BY_PERIOD, "return_period", "probability_ratio"
        return {name: count for name, count in zip(names, counts, strict=True) if count}

    @np.errstate(all="ignore")
    def answer(self, batch: Batch, values: FloatArray) -> tuple[FloatArray, Any]:
        """Return each series' estimates and limits, answer after answer, and its status.

        ``values`` holds the size of each one's event, if any.
        """
        find_limits, n_series = self.find_limits, len(batch.theta)
        if self.attrs["method"] == "auto" and batch.sample.y.shape[1] < FEW_EXCEEDANCES:
            find_limits = modified_profile_limits
        settings = [batch.parameters_at(shared, k) for k, shared in enumerate(self.settings)]
        tables, statuses = [], []
        for name, count in self.counts.items():
            series = np.repeat(np.arange(n_series), count)
            quantity, faults = self._targets(name, batch, settings, values)
            wanted = faults == Status.OK
            table, failures = batch.intervals(quantity, series, wanted, find_limits, self.request)
            faults[wanted & np.isnan(table[0])] = Status.NO_RATIO
            tables.append(table.reshape(3, n_series, count).swapaxes(0, 1).reshape(n_series, -1))
            statuses.append(np.maximum(faults, failures).reshape(n_series, count))
        return np.hstack(tables), np.hstack(statuses).max(axis=1)

    def _targets(
        self, name: str, batch: Batch, settings: list[Levels], values: FloatArray
    ) -> tuple[Quantity, Any]:
        """Return one kind of answer for each series in turn, and why any has none."""
        ask = self._levels if name in BY_PERIOD else partial(self._periods, values=values)
        now, faults = ask(batch, settings[0])
        if name not in _CHANGES:
            return now, faults
        before, earlier_faults = ask(batch, settings[1])
        return _CHANGES[name](now, before), np.maximum(faults, earlier_faults)

    def _levels(self, batch: Batch, at: Levels) -> tuple[Quantity, Any]:
        series = np.repeat(np.arange(len(at)), len(self.reduced))
        levels, parameters = at.take(series), at.parameters(batch.theta)[:, series]
        levels.reduced[:] = np.tile(self.reduced, len(at))
        w = levels.reduced + special.log_expit(parameters[3])
        return levels, _faults(batch.sample.is_excesses & (w < -1e-12), parameters)

    def _periods(self, batch: Batch, at: Levels, values: FloatArray) -> tuple[Quantity, Any]:
        periods = Periods.of(at, batch.theta, values, self.block, batch.sample.is_excesses)
        short = batch.sample.is_excesses & (periods.ends.reference < 0)
        return periods, _faults(short, at.parameters(batch.theta) + 0 * values)


def _faults(short: Any, parameters: FloatArray) -> Any:
    missing = np.isnan(parameters).any(axis=0)
    return gravest({Status.SHORT_PERIOD: short, Status.NO_QUESTION: missing})


def _read_rows(view: Fitted, asked: Asked, cells: Cells) -> dict[str, Any]:
    """Return the covariates ``at``, by default the last, and any ``reference``, if they matter."""
    model, given = view.model, {"at": asked.at, "reference": asked.reference}
    for name, covariates in given.items():
        if covariates is not None and model.data.X is None:
            raise ValueError(
                f"{name}= gives covariates, but X is None. Pass X, or leave {name} out."
            )
    if not model.has_covariates:
        if asked.reference is not None:
            raise ValueError(
                "The model has no covariates, so nothing changes between at and the reference. "
                "Use one that has, as in GEVEstimator(loc='year')."
            )
        return {}
    assert model.data.X is not None
    rows = {name: _read_row(name, x, view, cells) for name, x in given.items() if x is not None}
    return {"at": model.data.X.take([-1])} | rows


def _read_row(argument: str, covariates: Any, view: Fitted, cells: Cells) -> Any:
    if is_number(covariates):
        example = {view.model.used_columns()[0]: covariates}
        raise ValueError(f"{argument}={covariates!r} names no covariate. Pass {example}.")
    shared, names = cells.split(argument, covariates)
    if names:
        if wide := [x for x in shared.values() if np.size(x) > 1]:
            raise ValueError(f"{argument} has {np.size(wide[0])} rows. Pass one row of covariates.")
        shared = {name: np.ravel(shared.get(name, np.nan)) for name in names}
    row = view.covariates(shared)
    if (n_rows := 0 if row is None else len(row.frame)) != 1:
        raise ValueError(f"{argument} has {n_rows} rows. Pass one row of covariates.")
    assert row is not None
    for name in view.model.used_columns():
        is_given = name in row.frame and row.frame[name].notna().all()
        if not (is_given or Key(argument, name) in cells.inputs):
            raise ValueError(f"{argument} has no value for the covariate {name!r}. Give it one.")
    return row


def _with_made_up(row: Any, model: Model, cells: Cells) -> Any:
    """Put the fit's own values in place of those that each series will fill in."""
    assert model.data.frame is not None
    frame = row.frame.copy()
    for name in cells.own_names("X", "at", "reference"):
        if name in frame and name in model.data.frame:
            frame[name] = model.data.frame[name].iloc[-1]
    return row._replace(frame=frame)


def _describe(argument: str, row: Any, asked: Asked, cells: Cells) -> str:
    values = {name: row.frame[name].iloc[0] for name in row.frame}
    if argument == "at" and asked.at is None:
        values |= dict.fromkeys(cells.own_names("X"), "the last of each series")
    values |= {
        name: "given for each series" for name in values if Key(argument, name) in cells.inputs
    }
    return ", ".join(f"{name}={value}" for name, value in values.items())
