"""Models of the largest value, or the largest few, in each block."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_count, check_positive
from skextremes.exceptions import DataWarning, warn
from skextremes.fitting.schemes import LargestValues, Maxima
from skextremes.models.base import Model, Specs
from skextremes.models.frequency import review_blocks
from skextremes.models.inputs import Covariates, Data, as_floats, counts_up, is_reordered


class BlockModel(Model):
    """What the two block models share."""

    def __init__(self, data: Data, tail: str, blocks_per_year: float) -> None:
        super().__init__(data, tail)
        self.blocks_per_year = check_positive("blocks_per_year", blocks_per_year)
        self.n_modelled = len(data.y)
        if self.period_unit == "year":
            review_blocks(data, self.blocks_per_year)

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Describe the blocks."""
        return {"blocks": f"{self.n_modelled}, {self.blocks_per_year:g} a year"}


class MaximaModel(BlockModel):
    """The GEV for one value from each block, perhaps censored."""

    title = "GEV"

    def __init__(
        self, data: Data, specs: Specs, blocks_per_year: float, censoring: Any = None
    ) -> None:
        super().__init__(data, specs.tail, blocks_per_year)
        self.censoring = read_censoring(censoring, data)
        if self.censoring is not None and self.censoring.all():
            raise ValueError("Every row is censored. Mark the observed rows with censoring 0.")
        self._set_up(specs, data.y, self.rows, "values of y")
        toward_tail = None if self.censoring is None else self.sign * self.censoring
        self.scheme = Maxima(self._sample_of(data.y), toward_tail)

    def mean_log_density(self, theta: FloatArray, data: Data, censoring: Any = None) -> float:
        """Return the mean log density, or log probability where a value is censored."""
        return mean_censored_log_density(self.distribution(theta, data.X), data.y, censoring)

    def identity(self) -> dict[str, Any]:
        """Add the censoring."""
        return super().identity() | {"censoring": self.censoring}

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Add the censoring."""
        if self.censoring is None:
            return super().facts(theta)
        left, right = (self.censoring < 0).sum(), (self.censoring > 0).sum()
        return super().facts(theta) | {"censored": f"{left} left, {right} right"}


def mean_censored_log_density(law: Any, y: FloatArray, censoring: FloatArray | None) -> float:
    """Return the mean log density of values, in which a censored one counts by its probability."""
    terms = law.logpdf(y)
    if censoring is not None:
        terms = np.where(censoring < 0, law.logcdf(y), terms)
        terms = np.where(censoring > 0, law.logsf(y), terms)
    return float(terms.mean())


def read_censoring(censoring: Any, data: Data) -> FloatArray | None:
    """Return the codes −1, 0 and +1, or None if nothing is censored."""
    if censoring is None:
        return None
    if np.asarray(censoring).dtype == bool:
        raise ValueError(
            "censoring holds True and False, which do not say on which side. "
            "Use -1 for left-censored, 0 for observed and 1 for right-censored."
        )
    codes, n_rows = as_floats("censoring", censoring), len(data.y)
    if codes.shape != (n_rows,):
        raise ValueError(
            f"censoring has shape {codes.shape}. Give a code for each of {n_rows} rows."
        )
    unknown = ~np.isin(codes, (-1, 0, 1))
    if unknown.any():
        raise ValueError(
            f"censoring holds {codes[unknown][0]:g}. "
            "Use -1 for left-censored, 0 for observed and 1 for right-censored."
        )
    both_labelled = isinstance(censoring, pd.Series) and data.labels is not None
    if both_labelled and is_reordered(censoring.index, data.labels):
        warn(
            "censoring and y have the same index in a different order, and rows are paired by "
            "position. To pair them by label, pass censoring.loc[y.index].",
            DataWarning,
        )
    return codes if codes.any() else None


class LargestModel(BlockModel):
    """The joint law of the r largest values of each block."""

    title = "r largest"
    scheme: LargestValues

    def __init__(self, data: Data, specs: Specs, blocks_per_year: float, r: int | None) -> None:
        super().__init__(data, specs.tail, blocks_per_year)
        self.r = data.y.size // len(data.y) if r is None else check_count("r", r)
        self.values = self.table(data)
        self._set_up(specs, self.values[~np.isnan(self.values)], self.rows, "values of y")
        blocks = self._sample_of(self.values[:, 0])
        self.scheme = LargestValues(blocks, self.units.standardise(self.values))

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

    @np.errstate(all="ignore")
    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the mean joint log density of a block."""
        table, gev = self.table(data).T, self.distribution(theta, data.X)
        w = gev.reduced(table)
        if np.isinf(w).any():
            return -np.inf
        intensity = np.nansum(-np.log(gev.scale) - (1 + gev.shape) * w, axis=0)
        return float(np.mean(intensity - np.exp(-np.nanmin(w, axis=0))))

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
