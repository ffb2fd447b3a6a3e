"""Models of the largest value, or the largest few, in each block."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_count, check_positive
from skextremes.fitting.schemes import LargestValues, Maxima
from skextremes.models.base import Model
from skextremes.models.densities import log_densities, log_joint_densities
from skextremes.models.frequency import review_blocks
from skextremes.models.inputs import Covariates, Data, counts_up
from skextremes.models.structure import Specs
from skextremes.records.rounding import read_grid


class BlockModel(Model):
    """What the two block models share."""

    def __init__(self, data: Data, specs: Specs, blocks_per_year: float) -> None:
        super().__init__(data, specs.tail)
        self.blocks_per_year = check_positive("blocks_per_year", blocks_per_year)
        self.n_modelled = data.total()
        if self.period_unit == "year":
            review_blocks(
                data, self.blocks_per_year, data.groups is not None or specs.scaling is not None
            )

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Describe the blocks."""
        return {"blocks": f"{self.n_modelled:.10g}, {self.blocks_per_year:g} a year"}


class MaximaModel(BlockModel):
    """The GEV for one value from each block, which may be censored, rounded or partly observed."""

    title = "GEV"

    def __init__(
        self, data: Data, specs: Specs, blocks_per_year: float, resolution: Any = None
    ) -> None:
        super().__init__(data, specs, blocks_per_year)
        self.censoring = data.censoring
        _require_some_spread(data)
        self._set_up(specs, data.y, self.rows, "values of y")
        y = data.y
        if resolution is not None:
            self.grid = read_grid(self.exact_values(), resolution)
            y = self.as_recorded(data).y
        sample = self._sample_of(y)
        if data.coverage is not None:
            sample = sample._replace(log_coverage=np.log(data.coverage)[None])
        toward_tail = None if self.censoring is None else self.sign * self.censoring
        bounds = None if data.bounds is None else self.units.standardise(data.bounds)[:: self.sign]
        scheme = Maxima(sample, toward_tail, bounds)
        if self.grid.step:
            scheme = scheme.rounded(self.grid.standardise(*self.units))
        self.scheme = self._weighted(scheme)

    def as_recorded(self, data: Data) -> Data:
        """Also move the limit of a gauge to where values begin to be rounded to that limit."""
        recorded = super().as_recorded(data)
        if not self.grid.step or data.censoring is None or data.censoring.all():
            return recorded
        seen, codes = data.y[data.censoring == 0], data.censoring
        is_limit = np.where(codes > 0, data.y > seen.max(), data.y < seen.min())
        is_limit &= np.abs(self.grid.round(data.y) - data.y) < 0.1 * self.grid.step
        return recorded._replace(y=data.y - is_limit * codes * self.grid.step / 2)

    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the mean log density, or log probability where a value is not exact."""
        return data.mean(log_densities(self.distribution(theta, data.X), self.as_recorded(data)))

    def identity(self) -> dict[str, Any]:
        """Add what else is known of each row."""
        known = {"y_upper": self.data.bounds, "coverage": self.data.coverage}
        return super().identity() | {"censoring": self.censoring} | known

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Add the censoring, the bounds and the coverage."""
        facts, data = super().facts(theta), self.data
        is_bounded = np.full(len(data.y), False) if data.bounds is None else np.less(*data.bounds)
        codes = self.modelled_values()[1] * ~is_bounded
        if codes.any():
            facts["censored"] = (
                f"{data.total(codes < 0):.10g} left, {data.total(codes > 0):.10g} right"
            )
        if is_bounded.any():
            facts["within bounds"] = f"{data.total(is_bounded):.10g}"
        if data.coverage is not None:
            facts["coverage"] = (
                f"{data.mean(data.coverage):.1%} on average, {data.coverage.min():.1%} at least"
            )
        return facts


def _require_some_spread(data: Data) -> None:
    """Raise a ValueError if the censoring or the bounds leave the scale unknown."""
    if data.bounds is None:
        if data.censoring is not None and data.censoring.all():
            raise ValueError(
                "Every row is censored, or has an infinite bound. Mark the observed rows with "
                "censoring 0. If these are weights, pass them as sample_weight=."
            )
        return
    lower, upper = data.bounds
    codes = 0 if data.censoring is None else data.censoring * (lower == upper)
    most, least = (
        np.where(codes < 0, -np.inf, lower).max(),
        np.where(codes > 0, np.inf, upper).min(),
    )
    if most <= least:
        raise ValueError(
            f"Every row's bounds, from y to y_upper, hold the value {most:g}, so the values may "
            "all be equal and show no scale. Set y_upper to NaN where y is exact."
        )


class LargestModel(BlockModel):
    """The joint law of the r largest values of each block."""

    title = "r largest"
    scheme: LargestValues

    def __init__(self, data: Data, specs: Specs, blocks_per_year: float, r: int | None) -> None:
        super().__init__(data, specs, blocks_per_year)
        self.r = data.y.size // len(data.y) if r is None else check_count("r", r)
        self.values = self.table(data)
        self._set_up(specs, self.values[~np.isnan(self.values)], self.rows, "values of y")
        blocks = self._sample_of(self.values[:, 0])
        self.scheme = self._weighted(LargestValues(blocks, self.units.standardise(self.values)))

    def _weights_of_values(self) -> FloatArray | None:
        counts, weights = np.isfinite(self.values).sum(axis=1), self.data.weights
        return None if weights is None else np.repeat(weights, counts)

    def _sample_rows(self) -> Any:
        return np.repeat(np.arange(len(self.values)), self.r)

    def table(self, data: Data) -> FloatArray:
        """Return the first r columns, once the whole table is known to be in order."""
        if data is self.data and hasattr(self, "values"):
            return self.values
        table = data.y.reshape(len(data.y), -1)
        if table.shape[1] < self.r:
            raise ValueError(
                f"r={self.r}, but y has only {table.shape[1]} columns. Lower r, or extract more."
            )
        if table.shape[1] > 1 and counts_up(table[:, 0]):
            raise ValueError(
                f"The first column of y counts up from {table[0, 0]:g}, like a year. "
                "Leave it out of y, or pass it as X."
            )
        missing = np.isnan(table)
        first = "largest" if self.sign > 0 else "smallest"
        faults = {
            "is empty (all NaN). Drop it": missing.all(axis=1),
            "has a value after a NaN. Pad short blocks at the end only": (
                missing[:, :-1] & ~missing[:, 1:]
            ).any(axis=1),
            f"is out of order. Put the {first} value first, and keep covariates out of y": (
                self.sign * np.diff(table, axis=1) > 0
            ).any(axis=1),
        }
        for fault, rows in faults.items():
            if rows.any():
                row = int(rows.argmax())
                raise ValueError(f"The block at {data.label(row)}, {table[row].tolist()}, {fault}.")
        return table[:, : self.r]

    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the mean joint log density of a block."""
        return data.mean(log_joint_densities(self.distribution(theta, data.X), self.table(data)))

    def draw(
        self, theta: FloatArray, size: int, X: Covariates | None, rng: np.random.Generator
    ) -> FloatArray:
        """Return whole blocks, shaped (rows of X, size, r)."""
        gev = self.distribution(theta, X)
        arrivals = rng.standard_exponential((self.r, size, *np.shape(gev.loc))).cumsum(axis=0)
        return gev.from_reduced(-np.log(arrivals)).T

    def standard_values(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the block maxima standardised, with σ and ξ."""
        return self._standard_values(self.scheme.blocks, theta)

    def residuals(self, theta: FloatArray) -> pd.DataFrame:
        """Return a column of reduced variates for each rank."""
        w = self.fitted_distribution(theta).reduced(self.values.T).T
        return pd.DataFrame(w, self.modelled_index(), pd.RangeIndex(1, self.r + 1, name="rank"))

    def identity(self) -> dict[str, Any]:
        """Compare only the columns that were used."""
        used = np.nan_to_num(self.values, nan=np.inf)
        return {"r": self.r} | super().identity() | {"values of y": used}

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Add r."""
        return super().facts(theta) | {"r": str(self.r)}
