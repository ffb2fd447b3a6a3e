"""How a model ties its settings to the data: units, parameters, and what is known of each row."""

import math
from abc import ABC
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_count, tail_sign
from skextremes.exceptions import DataWarning, warn
from skextremes.fitting.mle.penalised import PenaltyTerms, Shrinkage
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.repeats import obstacle_to_repeating
from skextremes.fitting.sample import Predictor, Sample
from skextremes.fitting.schemes import Scheme
from skextremes.inference.groups import Groups
from skextremes.inference.quantities import Coefficients, Levels, ScaledCoefficients, ScaledLevels
from skextremes.models.exceedances import Exceedances
from skextremes.models.groups import number_groups, require_shared_coefficients
from skextremes.models.inputs import Covariates, Data
from skextremes.models.parameters import UNCHANGED, Parameter, Scaling, Units
from skextremes.models.penalties import penalty_terms
from skextremes.records.missing_codes import warn_of_missing_codes
from skextremes.records.rounding import Grid

_CERTAIN = Predictor.fixed(np.inf)


class Specs(NamedTuple):
    """The settings that every model has."""

    loc: Any
    scale: Any
    shape: Any
    tail: str
    scaling: Any = None
    shrinkage: Shrinkage | None = None


class ModelStructure(ABC):
    """Data, a structure for each parameter, and the scheme by which the values were observed.

    Attributes
    ----------
    rows
        The rows of the data whose values are modelled: all blocks, or the exceedances.
    n_modelled
        How many those are, or the sum of their weights.
    period_unit
        What a return period counts.
    r
        How many order statistics of each block are modelled.
    exceedances
        The threshold and the values beyond it; None for a model of blocks.
    censoring
        A code for each row; None if no value is censored.
    grid
        The points to which the values are taken to be rounded, in the data's units.
    """

    title: ClassVar[str]
    scheme: Scheme
    units: Units
    parameters: dict[str, Parameter]
    n_modelled: float
    rows: Any = slice(None)
    rate: Rate | None = None
    blocks_per_year = 1.0
    period_unit = "year"
    r = 1
    exceedances: Exceedances | None = None
    censoring: FloatArray | None = None
    obs_per_block = 1.0
    grid = Grid()
    scaling: Scaling | None = None
    shrinkage: Shrinkage | None = None

    def __init__(self, data: Data, tail: str) -> None:
        self.data, self.tail, self.sign = data, tail, tail_sign(tail)
        warn_of_missing_codes("y", data.y)
        if data.attrs.get("tail", tail) != tail:
            warn(
                f"y was extracted with tail={data.attrs['tail']!r}, but the estimator has "
                f"tail={tail!r}. Set them alike.",
                DataWarning,
            )

    def _set_up(
        self, specs: Specs, values: FloatArray, rows: Any, what: str, centre: bool = True
    ) -> None:
        """Choose the units from the values, learn the parameters at the rows, and check both."""
        low, high, weights = values.min(), values.max(), self._weights_of_values()
        count = len(values) if weights is None else weights.sum()
        origin = _total(values, weights) / count if centre else 0.0
        spread = _total(np.abs(values - origin), weights) / count or 1.0
        self.units = Units(origin, self.sign * spread)
        linked = self.units, Units(math.log(spread), 1.0), UNCHANGED
        self.shrinkage = specs.shrinkage
        if specs.scaling is not None:
            self.scaling = Scaling(specs.scaling, self.data, rows, self.shrinkage)
            specs = specs._replace(loc=self._loc_beside(self.scaling, specs.loc))
        self.parameters = {
            name: Parameter(name, spec, self.data, rows, units, self.shrinkage)
            for name, spec, units in zip(("loc", "scale", "shape"), specs, linked, strict=False)
        }
        if self.scaling is not None:
            self._add_scaling(self.scaling)
        size = sum(parameter.n_free for parameter in self.parameters.values())
        if count <= max(size, 1):
            counts = (
                "" if weights is None else " sample_weight counts rows, so do not normalise it."
            )
            raise ValueError(
                f"Too few {what}: n_samples={count:g} for {size} parameters. Pass at least "
                f"{max(size, 1) + 1}, and far more for a useful fit, or fix some.{counts}"
            )
        if high - low <= 4e-16 * abs(high):
            raise ValueError(
                f"All {len(values)} {what} equal {high:g}, and a constant sample has no scale. "
                "Check the column, and whether a missing-value code filled it."
            )
        if not ((values > low) & (values < high)).any():
            warn(
                f"The {what} take only two distinct values, so a continuous model of them means "
                "little. Check the column.",
                DataWarning,
            )

    def _sample_of(self, values: FloatArray) -> Sample:
        loc, scale, shape = (self.parameters[n].predictor for n in ("loc", "scale", "shape"))
        sample = Sample(self.units.standardise(values)[None], loc, scale, shape)
        if self.scaling is None:
            return sample
        return sample._replace(scaling=self.scaling.predictor, zero=self.units.standardise(0.0))

    def _weights_of_values(self) -> FloatArray | None:
        return None if self.data.weights is None else self.data.weights[self.rows]

    def _loc_beside(self, scaling: Scaling, loc: Any) -> Any:
        """Return the setting of loc, in which "." leaves out the columns of the scaling."""
        if not (isinstance(loc, str) and loc.strip() == "."):
            return loc
        assert self.data.frame is not None
        return [name for name in self.data.frame if name not in scaling.design.columns.used]

    def _add_scaling(self, scaling: Scaling) -> None:
        for name in "loc", "scale":
            if not (parameter := self.parameters[name]).predictor.intercept:
                raise ValueError(
                    f"scaling multiplies an estimated loc and scale, but {name}={parameter.spec!r} "
                    f"has no intercept to estimate. Set {name}='1', or scaling=None."
                )
        scaling.require_own_effect(self.parameters["loc"], self.parameters["scale"])
        self.parameters["scaling"] = scaling

    def _sample_rows(self) -> Any:
        """Return the row of the data for each row of the scheme's sample."""
        return self.rows

    def _weighted(self, scheme: Scheme) -> Any:
        weights = self.data.weights
        return scheme if weights is None else scheme.weighted(weights[self._sample_rows()])

    @property
    def is_penalised(self) -> bool:
        """Whether any coefficient is under ``alpha``, or belongs to a smooth."""
        return any(p.design and p.n_free < p.predictor.size for p in self.parameters.values())

    def terms(self) -> list[str]:
        """Return the name of the term that each coefficient belongs to."""
        return [term for parameter in self.parameters.values() for term in parameter.terms]

    def smooth_terms(self) -> list[str]:
        """Return the names of the smooth terms."""
        return [p.label(smooth.name) for p in self.parameters.values() for smooth in p.smooths]

    def linear_parameter(self) -> Parameter | None:
        """Return the parameter that ``coef_`` describes, or None if there is no such one."""
        if self.scaling is not None:
            return None
        return self.parameters["scale" if self.scheme.sample.is_excesses else "loc"]

    def penalty_terms(self) -> PenaltyTerms | None:
        """Return what ``alpha`` and the smooths penalise, or None if that is nothing."""
        if self.shrinkage is None or not self.is_penalised:
            return None
        table, weights = self.table(self.data)[self.rows], self._weights_of_values()
        values = table[~np.isnan(table)] / self.units.unit
        deviations = values - np.average(values, weights=weights)
        deviation = math.sqrt(np.average(deviations**2, weights=weights)) or 1.0
        return penalty_terms(self.parameters.values(), self.shrinkage, self.n_modelled, deviation)

    def groups(self) -> Groups | None:
        """Return the groups of rows that depend on each other, after checking them."""
        if (labels := self.data.groups) is None:
            return None
        codes, count = number_groups(self.data, self.rows)
        for parameter in self.parameters.values():
            is_whole = parameter.design is None or len(parameter.design.matrix) == len(codes)
            rows = slice(None) if is_whole else self.rows
            require_shared_coefficients(parameter, codes[rows], labels[rows])
        return Groups(codes[self._sample_rows()], codes, count, self._rate_by_row())

    def _rate_by_row(self) -> Rate | None:
        return None

    def as_recorded(self, data: Data) -> Data:
        """Return any data with the bounds that this model's rounding gives their exact values."""
        if not self.grid.step:
            return data
        is_exact = np.full(len(data.y), True) if data.censoring is None else data.censoring == 0
        bounds = np.array([data.y, data.y]) if data.bounds is None else data.bounds
        half = self.grid.step / 2 * (is_exact & (bounds[0] == bounds[1]))
        return data._replace(bounds=bounds + np.array([-half, half]))

    @property
    def has_covariates(self) -> bool:
        """Whether any answer depends on X."""
        return any(parameter.design is not None for parameter in self.parameters.values())

    def used_columns(self) -> list[str]:
        """Return the columns of X on which the answers depend."""
        designs = [p.design for p in self.parameters.values() if p.design is not None]
        columns = [] if self.data.frame is None else self.data.frame.columns
        return [name for name in columns if any(name in d.columns.used for d in designs)]

    def table(self, data: Data) -> FloatArray:
        """Return y with a column for each of the r ranks, padded with NaN."""
        return data.y[:, None]

    def modelled_values(self, rank: int = 1) -> tuple[FloatArray, FloatArray]:
        """Return a value for each modelled row, NaN if its block is short, and its censoring."""
        if check_count("rank", rank) > self.r:
            raise ValueError(
                f"rank={rank} is not among the fitted order statistics. "
                f"Use a rank of at most {self.r}."
            )
        values = self.table(self.data)[self.rows, rank - 1]
        return values, np.zeros(len(values)) if self.censoring is None else self.censoring

    def exact_values(self) -> FloatArray:
        """Return the modelled values that have no censoring and no bounds but their rounding."""
        values = self.table(self.data)[self.rows]
        is_exact = self.modelled_values()[1] == 0
        if self.data.bounds is not None:
            is_exact &= np.equal(*self.data.bounds)
        return values[is_exact[:, None] & ~np.isnan(values)]

    def coefficients(self) -> tuple[list[str], Coefficients]:
        """Return the names of all the coefficients, the rate's last, and their public values."""
        parts = [parameter.coefficient_map() for parameter in self.parameters.values()]
        origin, unit, logged = (np.concatenate([part[k] for part in parts]) for k in (0, 1, 3))
        rows, first = np.zeros((len(unit), len(unit))), 0
        for part in parts:
            where = slice(first, first + len(part[2]))
            rows[where, where], first = part[2], where.stop
        labels = [label for parameter in self.parameters.values() for label in parameter.labels]
        if self.scaling is None:
            return labels, Coefficients(origin, unit, rows, logged)
        at_zero, n_loc = self.scaling.at_zero, len(parts[0][0])
        factors = np.zeros(rows.shape)
        factors[:n_loc, -len(at_zero) :] = at_zero
        if logged[n_loc]:
            factors[n_loc, -len(at_zero) :] = at_zero
        else:  # the factor adds to the intercept of the log scale
            rows[n_loc : n_loc + len(parts[1][0]), -len(at_zero) :] = parts[1][2][:, :1] * at_zero
        return labels, ScaledCoefficients(origin, unit, rows, logged, factors)

    def levels_at(self, X: Covariates | None) -> Levels:
        """Return the parameters at each row of X, as the levels whose reduced variate is zero."""
        frame = None if X is None else X.frame
        predictors = [parameter.at(frame) for parameter in self.parameters.values()]
        n_rows = 1 if frame is None else len(frame)
        basis = np.zeros((n_rows, 4, sum(predictor.size for predictor in predictors)))
        offset, first = np.zeros((n_rows, 4)), 0
        scaled = predictors.pop() if self.scaling else None
        for k, predictor in enumerate([*predictors, _CERTAIN][:4]):
            where = slice(first, first + predictor.size)
            basis[:, k, where] = 1.0 if predictor.matrix is None else predictor.matrix[0]
            offset[:, k] = 0.0 if predictor.offset is None else predictor.offset[0]
            first = where.stop
        origin, unit = np.zeros(n_rows) + self._origin(X), np.full(n_rows, self.units.unit)
        if scaled is None or scaled.matrix is None:
            return Levels(origin, unit, basis, offset, np.zeros(n_rows))
        scaling = np.pad(scaled.matrix[0], [(0, 0), (first, 0)])
        basis[:, 1] += scaling
        return ScaledLevels(origin, unit, basis, offset, np.zeros(n_rows), scaling)

    def _origin(self, X: Covariates | None) -> Any:
        return self.units.origin

    def modelled_covariates(self) -> Covariates | None:
        """Return X at the modelled rows, or None if nothing depends on it."""
        return self.data.X.take(self.rows) if self.data.X and self.has_covariates else None

    def modelled_index(self) -> pd.Index:
        """Return the labels of the modelled rows."""
        labels = self.data.labels
        return (pd.RangeIndex(len(self.data.y)) if labels is None else labels)[self.rows]

    def identity(self) -> dict[str, Any]:
        """Return what two fits must share for their likelihoods to be comparable."""
        values = np.nan_to_num(self.data.y, nan=np.inf)
        data = self.data
        return {
            "kind of model": self.title,
            "tail": self.tail,
            "values of y": values,
            "sample_weight": data.weights,
            "groups": None if data.groups is None else pd.factorize(data.groups)[0],
            "resolution": self.grid.step,
        }

    def complications(self) -> list[str]:
        """Name the arguments that take this fit beyond the standard likelihoods."""
        given = {
            "scaling": self.scaling,
            "coverage": self.data.coverage,
            "censoring": self.censoring,
            "resolution": self.grid.step or None,
            "y_upper": self.data.bounds,
            "groups": self.data.groups,
        }
        return [name for name, argument in given.items() if argument is not None]

    def obstacle_to_simulation(self) -> str | None:
        """Name the argument, if any, under which no rule is known for making data like these."""
        if self.data.groups is not None or self.data.bounds is not None:
            return "y_upper" if self.data.groups is None else "groups"
        return obstacle_to_repeating(self.data.weights)

    def recording_facts(self) -> dict[str, str]:
        """Describe the weights and the rounding, if there are any."""
        facts = {"resolution": f"{self.grid.step:.6g}"} if self.grid.step else {}
        if self.data.weights is not None:
            facts["weights"] = f"{len(self.data.y)} rows count as {self.data.total():.10g}"
        return facts


def _total(values: FloatArray, weights: FloatArray | None) -> float:
    return float(values.sum() if weights is None else weights @ values)
