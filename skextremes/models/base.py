"""The answers that every model gives, once its coefficients are known."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.distributions.gev import GEV
from skextremes.fitting.sample import Sample, slices
from skextremes.inference.life_levels import mean_intensities
from skextremes.inference.periods import Periods
from skextremes.inference.quantities import Levels, Quantity
from skextremes.inference.quotients import Endpoints, MaximumShortfalls
from skextremes.models.inputs import Covariates, Data
from skextremes.models.structure import ModelStructure, Specs

__all__ = ["Model", "Specs"]

# Each row of X has four values for each coefficient in the basis of its levels.
_COEFFICIENTS_PER_PIECE = 2_000_000


class Model(ModelStructure):
    """A structure, and the answers that follow from a θ.

    The defaults here are those of a model whose parameters describe block maxima.
    """

    @property
    def subject(self) -> str:
        """What `distribution` describes, in words."""
        return f"the block {'maximum' if self.sign > 0 else 'minimum'}"

    @property
    def is_plain_sample(self) -> bool:
        """Whether the `standard_values` are a complete random sample of a GEV or a GPD."""
        return self.censoring is None

    @property
    def counts_readings(self) -> bool:
        """Whether groups stand in for declustering, so that one storm counts several times."""
        return False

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

    def natural_parameters(self, theta: FloatArray, X: Covariates | None) -> tuple[Any, Any, Any]:
        """Return μ, σ and ξ in the data's units: numbers, or one for each row of X."""
        loc, log_scale, shape, _ = self._parameters_at(theta, X)
        scale = abs(self.units.unit) * np.exp(log_scale.clip(-600, 600))
        # A distribution would take NaN in an array for a masked cell, and answer NaN in silence.
        for name, values in (("loc", loc), ("scale", scale), ("shape", shape)):
            if X is not None and (lost := np.isnan(values)).any():
                raise ValueError(
                    f"The fit gives {name}=nan at row {X.frame.index[np.nonzero(lost)[-1][0]]} of "
                    "X. Check that row for huge values, and that the fit converged."
                )
        where = 0 if X is None else slice(None)
        return loc[..., where], scale[..., where], shape[..., where]

    def _parameters_at(self, theta: FloatArray, X: Covariates | None) -> FloatArray:
        """Return μ in the data's units, and the standardised log σ, ξ and logit ζ."""
        length = _COEFFICIENTS_PER_PIECE // max(theta.shape[-1], 1)
        if X is not None and len(X.frame) > length:
            parts = (X.take(piece) for piece in slices(len(X.frame), length))
            return np.concatenate([self._parameters_at(theta, part) for part in parts], axis=-1)
        levels = self.levels_at(X)
        parameters = levels.parameters(theta)
        parameters[0] = levels.to_data(parameters[0])
        return parameters

    def distribution(self, theta: FloatArray, X: Covariates | None) -> Any:
        """Return the distribution that the estimator predicts."""
        return GEV(*self.natural_parameters(theta, X), tail=self.tail)

    def forecast(self, theta: FloatArray, X: Covariates | None) -> tuple[Any, Any]:
        """Return the law of a modelled value at each row of X, and the chance that there is one."""
        return self.distribution(theta, X), 1.0

    def modelled_in(self, data: Data) -> NDArray[np.bool_]:
        """Tell which rows of new data hold such a value."""
        return np.full(len(data.y), True)

    def fitted_distribution(self, theta: FloatArray) -> Any:
        """Return the distribution of each modelled value, at its own covariates."""
        law, coverage = self.distribution(theta, self.modelled_covariates()), self.data.coverage
        return law if coverage is None else law.maximum_of(coverage)

    def return_levels(self, theta: FloatArray, periods: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels for each row of X and, within it, each period."""
        return self.levels_for(self.reduced_levels(periods), X)

    def levels_for(self, reduced: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels for each row of X and, within it, each reduced variate."""
        levels = at_rows = self.levels_at(X)
        if len(reduced) != 1:
            levels = at_rows.take(np.repeat(np.arange(len(at_rows)), len(reduced)))
        levels.reduced[:] = np.tile(reduced, len(at_rows))
        return levels

    def reduced_levels(self, periods: FloatArray) -> FloatArray:
        """Return the reduced variate of the level of each period."""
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

    def periods_of(self, theta: FloatArray, values: FloatArray, X: Covariates | None) -> Any:
        """Return the periods as a `Quantity`, for each row of X and, within it, each value."""
        return self.rarities(theta, values, X, 1 / self.per_year())

    def rarities(
        self, theta: FloatArray, values: FloatArray, X: Covariates | None, length: float = 1.0
    ) -> Any:
        """Return `periods_of`, given the ``length`` of a block or an observation."""
        at = self.levels_for(np.zeros(len(values)), X)
        each = np.resize(values, len(at))
        return Periods.of(at, theta, each, length, self.scheme.sample.is_excesses)

    def speaks_of(self, theta: FloatArray, values: FloatArray, X: Covariates) -> Any:
        """Tell for each row of X which values the model describes, and object to the others."""
        return np.full((len(X.frame), len(values)), True)

    def endpoints(self, theta: FloatArray, X: Covariates | None) -> Quantity | None:
        """Return the endpoint at each row of X, or None if the model can have none."""
        at, shape = self.levels_at(X), self.parameters["shape"].fixed
        return Endpoints.of(at, theta) if shape is None or shape < 0 else None

    def quantiles_of(self, theta: FloatArray, chances: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels that one row of the data exceeds with these chances."""
        return self.levels_for(-np.log(-np.log1p(-chances)), X)

    def shortfalls(self, theta: FloatArray, levels: Any) -> Quantity:
        """Return the mean of a row of the data, given that it exceeds each of those levels."""
        return MaximumShortfalls.of(levels, theta)

    def draw(
        self, theta: FloatArray, size: int, X: Covariates | None, rng: np.random.Generator
    ) -> FloatArray:
        """Return draws shaped (rows of X, size), without the first axis if X is None."""
        distribution = self.distribution(theta, X)
        return distribution.rvs((size, *np.shape(distribution.loc)), rng).T

    def residuals(self, theta: FloatArray) -> Any:
        """Return the reduced variates of the modelled values."""
        return pd.Series(self.reduced_values(theta), index=self.modelled_index(), name="residual")

    def reduced_values(self, theta: FloatArray, shares: FloatArray | float = 0.5) -> FloatArray:
        """Return those variates. One within bounds stands at a share of their probability."""
        law, data = self.fitted_distribution(theta), self.as_recorded(self.data)
        w = law.reduced(data.y[self.rows])
        if data.bounds is None:
            return w
        (lower, upper), standard = data.bounds[:, self.rows], type(law)()
        first, last = (standard.sf(law.reduced(end)) for end in (lower, upper))
        inside = standard.isf(first + shares * (last - first)).clip(-7, 700)
        return np.where((lower < upper) & (self.modelled_values()[1] == 0), inside, w)

    @abstractmethod
    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Describe the data for a summary."""

    @abstractmethod
    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the log-likelihood of new data, per block or exceedance."""
