"""The settings of a grid fit, checked at once: a lazy result would not try them until later."""

import copy
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from skextremes.arguments import is_auto
from skextremes.estimators import GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.grid.batch import Structure
from skextremes.grid.cells import Cells, Key
from skextremes.grid.checks.times import Times
from skextremes.grid.designs import OwnCovariates, OwnDesign
from skextremes.grid.exceedances import Threshold
from skextremes.grid.frequency import YearlyCounts
from skextremes.grid.questions import LIMIT_SUFFIXES, Asked, Questions
from skextremes.grid.template import check_extraction, fit_template
from skextremes.models.base import Model

_ASKING = ("at", "reference")


class Plan(NamedTuple):
    """What is the same for every series. It is small, and is sent to the workers.

    Each series gets a row of numbers: the `columns`; for each of the `answers`, its estimates,
    lower limits and upper limits; and the status.
    """

    structure: Structure
    parameter_names: list[str]
    times: Times
    threshold: Threshold | None
    questions: Questions | None
    yearly_counts: YearlyCounts | None
    own_covariates: OwnCovariates | None
    own_designs: list[OwnDesign]

    @property
    def n_rows(self) -> int:
        """The length of a series."""
        return len(self.times.rank)

    @property
    def counts(self) -> list[str]:
        """The names of the columns that hold whole numbers."""
        return ["n_values", "n_exceedances"] if self.threshold else ["n_values"]

    @property
    def columns(self) -> list[str]:
        """The names of the numbers that come before the answers."""
        names = [*self.parameter_names, *(f"{name}_std_error" for name in self.parameter_names)]
        names.append("log_likelihood")
        if self.threshold:
            names += ["threshold", "run_length"][: 1 + is_auto(self.threshold.specs.run_length)]
        if self.questions and self.questions.value is not None:
            names.append("value")
        return [*names, *self.counts]

    @property
    def answers(self) -> dict[str, dict[str, slice]]:
        """For each kind of answer, the name and the place of its estimates and of each limit."""
        first, found = len(self.columns), {}
        for name, count in self.questions.counts.items() if self.questions else ():
            found[name] = {
                name + suffix: slice(first + k * count, first + (k + 1) * count)
                for k, suffix in enumerate(LIMIT_SUFFIXES)
            }
            first += len(LIMIT_SUFFIXES) * count
        return found

    @property
    def width(self) -> int:
        """The count of numbers for each series."""
        n_answers = sum(self.questions.counts.values()) if self.questions else 0
        return len(self.columns) + len(LIMIT_SUFFIXES) * n_answers + 1

    @property
    def attrs(self) -> dict[str, Any]:
        """What the answers assume."""
        return dict(self.questions.attrs) if self.questions else {}


def make_plan(estimator: Any, X: Any, cells: Cells, asked: Asked) -> Plan:
    """Check the arguments of ``fit_many``, and leave in ``cells`` those that differ by series."""
    _check_estimator(estimator)
    axis, threshold, template = cells.axis, None, copy.copy(estimator)
    per_year = getattr(estimator, "blocks_per_year", None)
    if isinstance(estimator, GPDEstimator) or getattr(estimator, "distribution", "") == "gpd":
        threshold = Threshold.read(estimator, cells)
        per_year = threshold.specs.obs_per_year
        template.set_params(threshold=0.0, run_length=None, obs_per_year=per_year)
    fitted = fit_template(clone(template), X, cells, excesses=threshold is not None)
    check_extraction(fitted, cells.attrs)
    questions, yearly_counts = Questions.read(fitted, asked, cells), None
    if questions:
        assert per_year is not None
        inferred = threshold is not None and estimator.obs_per_year is None
        yearly_counts = YearlyCounts.of(axis, per_year, inferred)
    return Plan(
        Structure.of(fitted.model_, fitted.result_.method),
        list(fitted.params_.index),
        Times.of(axis, per_year),
        threshold,
        questions,
        yearly_counts,
        *_own_designs(fitted.model_, cells, questions, asked),
    )


def _check_estimator(estimator: Any) -> None:
    if type(estimator) not in (GEVEstimator, GPDEstimator, PWMEstimator):
        raise ValueError(
            f"estimator={estimator!r} cannot fit many series at once. Use GEVEstimator, "
            "GPDEstimator or PWMEstimator, with any transformation applied to X beforehand."
        )
    for name in "resolution", "scaling":
        if (setting := getattr(estimator, name, None)) is not None:
            raise ValueError(
                f"{name}={setting!r} is not available for many series at once. Leave it out, or "
                "fit each series on its own."
            )


def _own_designs(
    model: Model, cells: Cells, questions: Questions | None, asked: Asked
) -> tuple[OwnCovariates | None, list[OwnDesign]]:
    """Return the covariates that differ by series and the designs on them. Forget unused ones."""
    used, frame = model.used_columns(), model.data.frame
    for name in set(cells.own_names("X", *_ASKING)).difference(used):
        for argument in "X", *_ASKING:
            cells.inputs.pop(Key(argument, name), None)
    if frame is None or not (names := cells.own_names("X", *_ASKING)):
        return None, []
    if labels := [name for name in names if not pd.api.types.is_numeric_dtype(frame[name])]:
        raise ValueError(
            f"{labels[0]!r} holds categories, so at and reference must give one for all the series."
        )
    designs = []
    for parameter in model.parameters.values():
        if parameter.design and set(names).intersection(parameter.design.columns.used):
            designs.append(OwnDesign.of(parameter))
    rows = frame[:0] if questions is None or questions.frame is None else questions.frame
    return OwnCovariates(names, frame[used], rows[used], asked.at is None), designs
