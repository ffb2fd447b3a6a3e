"""What all models do once their parameters and scheme are set up."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_count, tail_sign
from skextremes.distributions.gev import GEV
from skextremes.exceptions import DataWarning, warn
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.sample import Predictor, Sample
from skextremes.fitting.schemes import Scheme
from skextremes.inference.life_levels import mean_intensities
from skextremes.inference.quantities import Coefficients, Levels
from skextremes.models.exceedances import Exceedances
from skextremes.models.inputs import Covariates, Data
from skextremes.models.parameters import UNCHANGED, Parameter, Units
from skextremes.records.missing_codes import warn_of_missing_codes

_CERTAIN = Predictor.fixed(np.inf)


class Specs(NamedTuple):
    """The settings that every model has."""

    loc: Any
    scale: Any
    shape: Any
    tail: str


class Model(ABC):
    """Data, a structure for each parameter, and the answers that follow from a θ.

    The defaults here are those of a model whose parameters describe block maxima.

    Attributes
    ----------
    rows
        The rows of the data whose values are modelled: all blocks, or the exceedances.
    n_modelled
        How many those are.
    period_unit
        What a return period counts.
    r
        How many order statistics of each block are modelled.
    exceedances
        The threshold and the values beyond it; None for a model of blocks.
    censoring
        A code for each row; None if no value is censored.
    """

    title: ClassVar[str]
    scheme: Scheme
    units: Units
    parameters: dict[str, Parameter]
    n_modelled: int
    rows: Any = slice(None)
    rate: Rate | None = None
    blocks_per_year = 1.0
    period_unit = "year"
    r = 1
    exceedances: Exceedances | None = None
    censoring: FloatArray | None = None
    obs_per_block = 1.0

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
        low, high = values.min(), values.max()
        origin = float(values.sum()) / len(values) if centre else 0.0
        spread = float(np.abs(values - origin).sum()) / len(values) or 1.0
        self.units = Units(origin, self.sign * spread)
        linked = self.units, Units(math.log(spread), 1.0), UNCHANGED
        self.parameters = {
            name: Parameter(name, spec, self.data, rows, units)
            for name, spec, units in zip(("loc", "scale", "shape"), specs, linked, strict=False)
        }
        size = sum(parameter.predictor.size for parameter in self.parameters.values())
        if len(values) <= max(size, 1):
            raise ValueError(
                f"Too few {what}: n_samples={len(values)} for {size} parameters. "
                f"Pass at least {max(size, 1) + 1}, and far more for a useful fit, or fix some."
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
        return Sample(self.units.standardise(values)[None], loc, scale, shape)

    @property
    def has_covariates(self) -> bool:
        """Whether any answer depends on X."""
        return any(parameter.design is not None for parameter in self.parameters.values())

    @property
    def subject(self) -> str:
        """What `distribution` describes, in words."""
        return f"the block {'maximum' if self.sign > 0 else 'minimum'}"

    @property
    def is_plain_sample(self) -> bool:
        """Whether the `standard_values` are a complete random sample of a GEV or a GPD."""
        return self.censoring is None

    @property
    def is_series(self) -> bool:
        """Whether the rows can stand for successive times."""
        return self.period_unit == "year"

    def standard_values(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return (y − μ)/σ for each modelled row, growing toward the tail, with σ and ξ."""
        return self._standard_values(self.scheme.sample, theta)

    def _standard_values(
        self, sample: Sample, theta: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        loc, log_scale, shape = sample.parameters(theta[None])
        scale = np.exp(np.minimum(np.maximum(log_scale[0], -300), 300))
        return (sample.y[0] - loc[0]) / scale, abs(self.units.unit) * scale, shape[0]

    def exceedance_chances(self, theta: FloatArray) -> FloatArray:
        """Return the fitted chance that each row of the data is among the modelled ones."""
        return np.ones(len(self.data.y))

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

    def coefficients(self) -> tuple[list[str], Coefficients]:
        """Return the names of all the coefficients, the rate's last, and their public values."""
        parts = [parameter.coefficient_map() for parameter in self.parameters.values()]
        origin, unit, logged = (np.concatenate([part[k] for part in parts]) for k in (0, 1, 3))
        rows, first = np.zeros((len(unit), len(unit))), 0
        for part in parts:
            where = slice(first, first + len(part[2]))
            rows[where, where], first = part[2], where.stop
        labels = [label for parameter in self.parameters.values() for label in parameter.labels]
        return labels, Coefficients(origin, unit, rows, logged)

    def levels_at(self, X: Covariates | None) -> Levels:
        """Return the parameters at each row of X, as the levels whose reduced variate is zero."""
        frame = None if X is None else X.frame
        predictors = [parameter.at(frame) for parameter in self.parameters.values()]
        n_rows = 1 if frame is None else len(frame)
        basis = np.zeros((n_rows, 4, sum(predictor.size for predictor in predictors)))
        offset, first = np.zeros((n_rows, 4)), 0
        for k, predictor in enumerate([*predictors, _CERTAIN][:4]):
            where = slice(first, first + predictor.size)
            basis[:, k, where] = 1.0 if predictor.matrix is None else predictor.matrix[0]
            offset[:, k] = 0.0 if predictor.offset is None else predictor.offset[0]
            first = where.stop
        origin = np.zeros(n_rows) + self._origin(X)
        return Levels(origin, np.full(n_rows, self.units.unit), basis, offset, np.zeros(n_rows))

    def _origin(self, X: Covariates | None) -> Any:
        return self.units.origin

    def natural_parameters(self, theta: FloatArray, X: Covariates | None) -> tuple[Any, Any, Any]:
        """Return μ, σ and ξ in the data's units: numbers, or one for each row of X."""
        levels = self.levels_at(X)
        loc, log_scale, shape, _ = levels.parameters(theta)
        scale = abs(self.units.unit) * np.exp(log_scale.clip(-600, 600))
        where = 0 if X is None else slice(None)
        return levels.to_data(loc)[..., where], scale[..., where], shape[..., where]

    def distribution(self, theta: FloatArray, X: Covariates | None) -> Any:
        """Return the distribution that the estimator predicts."""
        return GEV(*self.natural_parameters(theta, X), tail=self.tail)

    def fitted_distribution(self, theta: FloatArray) -> Any:
        """Return the distribution of each modelled value, at its own covariates."""
        return self.distribution(theta, self.modelled_covariates())

    def modelled_covariates(self) -> Covariates | None:
        """Return X at the modelled rows, or None if nothing depends on it."""
        return self.data.X.take(self.rows) if self.data.X and self.has_covariates else None

    def return_levels(self, theta: FloatArray, periods: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels for each row of X and, within it, each period."""
        return self.levels_for(self._reduced_levels(periods), X)

    def levels_for(self, reduced: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels for each row of X and, within it, each reduced variate."""
        at_rows = self.levels_at(X)
        levels = at_rows.take(np.repeat(np.arange(len(at_rows)), len(reduced)))
        levels.reduced[:] = np.tile(reduced, len(at_rows))
        return levels

    def _reduced_levels(self, periods: FloatArray) -> FloatArray:
        blocks = periods * self.per_year()
        if (blocks <= 1).any():
            raise ValueError(
                f"period={periods.min():g} is no longer than one block, and a block's maximum "
                f"cannot recur that often. Use a period above {1 / self.per_year():g} years."
            )
        return -np.log(-np.log1p(-1 / blocks))

    def per_year(self) -> float:
        """Return how many blocks or, for the GPD, observations a year holds."""
        return self.blocks_per_year

    def exceedance_chance(self, reduced: FloatArray) -> FloatArray:
        """Return the chance that one of those exceeds the level with this reduced variate."""
        return -np.expm1(-np.exp(-reduced))

    def mean_intensities(
        self, thetas: FloatArray, values: FloatArray, X: Covariates | None
    ) -> FloatArray:
        """Return how often each value is exceeded in one of those, averaged over X, for each θ."""
        return mean_intensities(self.levels_at(X), thetas, values)

    def events(self, theta: FloatArray, X: Covariates | None) -> tuple[Any, float]:
        """Return the law of one modelled value at a row of X, and how many there are.

        They are counted in a year or, for a threshold model, in one observation.
        """
        return self.distribution(theta, X), self.blocks_per_year

    @np.errstate(divide="ignore", over="ignore")
    def return_periods(self, theta: FloatArray, values: FloatArray, X: Covariates | None) -> Any:
        """Return the periods of the values, shaped (rows of X, values)."""
        w = self.distribution(theta, X).reduced(values[:, None]).T
        return 1 / (self.per_year() * self.exceedance_chance(w))

    def draw(
        self, theta: FloatArray, size: int, X: Covariates | None, rng: np.random.Generator
    ) -> FloatArray:
        """Return draws shaped (rows of X, size), without the first axis if X is None."""
        distribution = self.distribution(theta, X)
        return distribution.rvs((size, *np.shape(distribution.loc)), rng).T

    def residuals(self, theta: FloatArray) -> Any:
        """Return the reduced variates of the modelled values."""
        values = self.fitted_distribution(theta).reduced(self.data.y[self.rows])
        return pd.Series(values, index=self.modelled_index(), name="residual")

    def modelled_index(self) -> pd.Index:
        """Return the labels of the modelled rows."""
        labels = self.data.labels
        return (pd.RangeIndex(len(self.data.y)) if labels is None else labels)[self.rows]

    def identity(self) -> dict[str, Any]:
        """Return what two fits must share for their likelihoods to be comparable."""
        values = np.nan_to_num(self.data.y, nan=np.inf)
        return {"kind of model": self.title, "tail": self.tail, "values of y": values}

    @abstractmethod
    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Describe the data for a summary."""

    @abstractmethod
    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the log-likelihood of new data, per block or exceedance."""
