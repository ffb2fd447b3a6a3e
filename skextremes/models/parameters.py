"""Each parameter's setting, and the way between its coefficients and the data's units."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from skextremes.arguments import FloatArray, is_number
from skextremes.fitting.designs.design import Design
from skextremes.fitting.designs.smooths import Smooth, SmoothColumns, learn_terms
from skextremes.fitting.mle.penalised import Shrinkage
from skextremes.fitting.repeats import repeat_counts, repeated_rows
from skextremes.fitting.sample import CONSTANT, Factors, Predictor
from skextremes.models.inputs import Data


class Units(NamedTuple):
    """A value in the data's units is ``origin + unit * standardised``; minima have unit < 0.

    Both are numbers, or for a batch of series both are shaped (batch, 1).
    """

    origin: Any
    unit: Any

    def standardise(self, values: Any) -> Any:
        """Return values on the scale of the fit."""
        return (values - self.origin) / self.unit


UNCHANGED = Units(0.0, 1.0)
# For each parameter: its link, the label of its coefficients, and the bounds on a fixed value.
_LINKS: dict[str, tuple[Callable[[float], float], str, float, float]] = {
    "loc": (float, "loc", -np.inf, np.inf),
    "scale": (math.log, "log_scale", 0.0, np.inf),
    "shape": (float, "shape", -1.0, np.inf),
    "scaling": (float, "log_scaling", 0.0, 0.0),
    "rate": (special.logit, "logit_rate", 0.0, np.nextafter(1.0, 2.0)),
}


class Parameter:
    """One of loc, scale, shape and rate: fixed, constant, or linear in a design after its link.

    ``units`` are those of the linked value, and ``rows`` are the rows of the data that bear on it.
    ``shrinkage`` is None for an estimator that takes no penalty, and so no smooth.
    """

    _weights: FloatArray | None = None

    def __init__(
        self,
        name: str,
        spec: Any,
        data: Data,
        rows: Any,
        units: Units,
        shrinkage: Shrinkage | None = None,
    ) -> None:
        self.name, self.spec, self.units = name, spec, units
        self.design: Design | None = None
        self.fixed: float | None = None
        self.predictor = CONSTANT
        if isinstance(spec, str) and (spec == "1" or (spec == "." and data.X is None)):
            return
        if is_number(spec):
            link, _, low, high = _LINKS[name]
            if not low < spec < high:
                raise ValueError(
                    f"{name}={spec!r} cannot be held fixed. Choose a value between {low:g} and "
                    f"{high:g}, or '1' to estimate it."
                )
            self.fixed = float(spec)
            self.predictor = Predictor.fixed(units.standardise(link(spec)))
        elif (design := _learn_design(name, spec, data, rows, shrinkage)) is not None:
            if design.shrinks and not design.columns.intercept:
                raise ValueError(
                    f"{name}={spec!r} has no intercept, so alpha would shrink {name} itself toward "
                    "0, wherever the origin of its units lies. Keep the intercept."
                )
            self.design, self._weights = design, _weights_at(data, rows)
            offset = None if design.intercept else np.full((1, 1), units.standardise(0.0))
            matrix = design.matrix[None]
            factors = design.factors and Factors(matrix, *design.factors)
            self.predictor = Predictor(len(design.names), matrix, offset, design.intercept, factors)

    @property
    def labels(self) -> list[str]:
        """The public names of the coefficients."""
        if self.design is None:
            return ["logit_rate" if self.name == "rate" else self.name] * self.predictor.size
        return [self.label(column) for column in self.design.names[self._own]]

    def label(self, part: str) -> str:
        """Return the public name of a column or a term."""
        return f"{_LINKS[self.name][1]}[{part}]"

    @property
    def smooths(self) -> list[Smooth]:
        """The smooth terms."""
        return [] if self.design is None else self.design.smooths

    @property
    def terms(self) -> list[str]:
        """The public name of the term that each coefficient belongs to."""
        if self.design is None:
            return self.labels
        return [self.label(term) for term in self.design.terms[self._own]]

    @property
    def _own(self) -> slice:
        """The columns of the design that have a coefficient."""
        assert self.design is not None
        return slice(len(self.design.names) - self.predictor.size, None)

    def penalty_weights(self) -> tuple[FloatArray, FloatArray]:
        """Return the design's roughness, and the deviation of each column under the elastic net."""
        design = self.design
        if design is None or not (design.shrinks or design.smooths):
            return np.zeros((0, self.predictor.size)), np.zeros(self.predictor.size)
        means = np.average(design.matrix, axis=0, weights=self._weights)
        variances = np.average((design.matrix - means) ** 2, axis=0, weights=self._weights)
        return design.roughness[:, self._own], (design.shrunk * np.sqrt(variances))[self._own]

    @property
    def n_free(self) -> int:
        """The number of coefficients without a penalty."""
        if self.design is None or not (self.design.shrinks or self.smooths):
            return self.predictor.size
        return int(self.design.free[self._own].sum())

    def in_units(self, units: Units) -> "Parameter":
        """Return the parameter with the same design, for series that have units of their own."""
        other = copy.copy(self)
        other.units = units
        if self.predictor.offset is not None:
            linked = 0.0 if self.fixed is None else _LINKS[self.name][0](self.fixed)
            offset = np.reshape(units.standardise(linked), (-1, 1))
            other.predictor = self.predictor._replace(offset=offset)
        return other

    def coefficient_map(self) -> tuple[FloatArray, FloatArray, FloatArray, Any]:
        """Return the origins, units, rows and logged flags that give the public coefficients."""
        size, (origin, unit) = self.predictor.size, self.units
        logged = self.name == "scale" and self.design is None
        if logged:
            origin, unit = 0.0, np.exp(origin)
        rows = np.eye(size) if self.design is None else self.design.transform
        origins = origin * rows[:, 0] if self.predictor.intercept else np.zeros(size)
        return origins, unit * np.ones(size), rows, np.full(size, logged)

    def at(self, frame: pd.DataFrame | None) -> Predictor:
        """Return the predictor at new rows."""
        if self.design is None:
            return self.predictor
        if frame is None:
            raise ValueError(
                f"This fit's {self.name} depends on the covariates {self.design.columns.used}. "
                "Pass X, with a row for each set of their values."
            )
        return self.predictor._replace(matrix=self.design.at(frame)[None], factors=None)


class Scaling(Parameter):
    """The log of a factor on both loc and scale, which is 0 at the mean of its covariates."""

    design: Design

    def __init__(self, spec: Any, data: Data, rows: Any, shrinkage: Shrinkage | None) -> None:
        design = None if is_number(spec) else _learn_design("scaling", spec, data, rows, shrinkage)
        if design is not None and not design.columns.intercept:  # loc and scale carry it
            design = _learn_design("scaling", f"{spec} + 1", data, rows, shrinkage)
        if design is None or len(design.names) < 2:
            raise ValueError(
                f"scaling={spec!r} names no covariate that varies. Pass a formula, such as "
                "'np.log(duration)', and call fit(X, y); or set scaling=None."
            )
        self.name, self.spec, self.units, self.fixed = "scaling", spec, UNCHANGED, None
        self.design, self._weights = design, _weights_at(data, rows)
        self.predictor = Predictor(len(design.names) - 1, design.matrix[None, :, 1:], None, False)

    def require_own_effect(self, loc: Parameter, scale: Parameter) -> None:
        """Raise a ValueError if the formulas of loc and scale can undo a part of the scaling."""
        if loc.design is None or scale.design is None or self.design.shrinks:
            return
        columns = self.design.matrix[:, 1:].T
        any_location = loc.design.matrix @ np.sqrt(np.arange(2.0, loc.predictor.size + 2))
        effects = (loc.predictor, columns * any_location), (scale.predictor, columns)
        left = np.hstack([effect - p.evaluate(p.project(effect)) for p, effect in effects])
        if np.linalg.svd(left, compute_uv=False).min() < 1e-7 * math.sqrt(left.shape[1]):
            raise ValueError(
                f"loc={loc.spec!r} and scale={scale.spec!r} can already do what "
                f"scaling={self.spec!r} does, so its coefficients cannot be told from theirs. "
                "Leave the shared terms out of them, or out of scaling."
            )

    @property
    def at_zero(self) -> FloatArray:
        """The row that gives the log of the factor where the covariates are 0."""
        return self.design.transform[0, 1:]

    def coefficient_map(self) -> tuple[FloatArray, FloatArray, FloatArray, Any]:
        """Return the origins, units, rows and logged flags that give the public coefficients."""
        origins, units, rows, logged = super().coefficient_map()
        return origins, units, rows[1:, 1:], logged

    def at(self, frame: pd.DataFrame | None) -> Predictor:
        """Return the predictor at new rows."""
        whole = super().at(frame)
        assert whole.matrix is not None
        return whole._replace(matrix=whole.matrix[:, :, 1:])


def _weights_at(data: Data, rows: Any) -> FloatArray | None:
    return None if data.weights is None else data.weights[rows]


def _learn_design(
    name: str, spec: Any, data: Data, rows: Any, shrinkage: Shrinkage | None
) -> Design | None:
    """Return the design of a setting, or None for a constant.

    With weights it is learned from the repeated rows, which place the knots of a spline.
    """
    frame, weights = data.frame, data.weights
    whole = frame if frame is None or weights is None else frame.iloc[repeated_rows(weights)]
    if (columns := learn_terms(name, spec, whole)) is None:
        return None
    assert frame is not None
    _refuse_response(columns.setting, columns.used, data)
    if shrinkage is None and isinstance(columns, SmoothColumns):
        raise ValueError(
            f"{columns.setting} has a smooth, which needs a penalised likelihood. Use "
            "GEVEstimator, GPDEstimator, RLargestEstimator or PointProcessEstimator, or a spline "
            "with fixed degrees of freedom, such as cr(x, df=4)."
        )
    shrinks = shrinkage is not None and shrinkage.alpha != 0
    if weights is None:
        return Design(columns, frame, rows, shrinks)
    counts = repeat_counts(weights)[rows]
    design = Design(columns, frame, np.repeat(np.arange(len(frame))[rows], counts), shrinks)
    once = counts.cumsum() - 1
    design.matrix = design.matrix[once]
    design.factors = design.factors and (design.factors[0][once], design.factors[1])
    return design


def _refuse_response(setting: str, used: list[str], data: Data) -> None:
    # An unnamed array is let through: scikit-learn's checks fit one whose first column is y.
    assert data.X is not None
    if not data.X.named:
        return
    responses = data.y.reshape(len(data.y), -1).T
    for name in used:
        column = data.X.frame[name].to_numpy()
        if any(np.array_equal(column, response) for response in responses):
            raise ValueError(
                f"{setting} uses the column {name!r}, which is the response y itself. "
                f"Drop it with X.drop(columns={name!r}), or name the covariates."
            )
