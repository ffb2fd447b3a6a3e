"""The model of maxima that grow as a power of the time of exposure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray, is_number
from skextremes.fitting.schemes import Maxima
from skextremes.fitting.special.growth import GrowthSample, LocationGrowthSample, growth_basis
from skextremes.inference.quantities import Coefficients, CurvedLevels
from skextremes.inference.taylor import Taylor
from skextremes.models.blocks import MaximaModel
from skextremes.models.inputs import Covariates, Data, as_floats
from skextremes.models.parameters import Parameter
from skextremes.models.structure import Specs


@dataclass(frozen=True)
class GrowthLevels(CurvedLevels):
    """Levels whose location is the exponential of its linear predictor."""

    def _location(self, linear: Taylor, theta: FloatArray) -> Taylor:
        return linear.exp()


class GrowthModel(MaximaModel):
    """The GEV(μt^β, σt^β, ξ), or the same with a constant scale."""

    title = "Power-law growth GEV"
    period_unit = "area"

    def __init__(self, data: Data, time: Any, scale_grows: bool, shape: Any) -> None:
        if not (is_number(shape) or (isinstance(shape, str) and shape == "1")):
            raise ValueError(f"shape={shape!r} is not supported. Use '1' or a fixed number.")
        super().__init__(data, Specs("1", "1", shape, "upper"), blocks_per_year=1)
        self.time, self.scale_grows = _time_column(data.X, time), scale_grows
        log_time = self._log_time(data.X)
        if np.ptp(log_time) < 1e-12:
            raise ValueError(
                f"Every {self.time!r} is {np.exp(log_time[0]):g}, so no growth can be seen. "
                "Pass at least two times, or use GEVEstimator."
            )
        if data.y.min() < 0:
            raise ValueError(
                f"y is {data.y.min():g} at {data.label(int(data.y.argmin()))}, but a power law "
                "grows from zero. Pass depths, not what is left of a wall."
            )
        # A power law is not unchanged by a shift, so only the unit of y is standardised.
        self._set_up(Specs("1", "1", shape, "upper"), data.y, self.rows, "values of y", False)
        self.mean_log_time = data.mean(log_time)
        sample = (GrowthSample if scale_grows else LocationGrowthSample).of(
            self.units.standardise(data.y),
            log_time - self.mean_log_time,
            self.parameters["shape"].predictor,
        )
        if data.total() <= sample.size:
            raise ValueError(
                f"Too few values of y: n_samples={data.total()} for {sample.size} parameters. "
                "Pass more, or fix the shape."
            )
        self.scheme = self._weighted(Maxima(sample))
        # This records which column the answers depend on; `levels_at` holds the power law.
        self.parameters["loc"] = Parameter("loc", [self.time], data, self.rows, self.units)

    def coefficients(self) -> tuple[list[str], Coefficients]:
        """Return μ and σ at time 1, β and ξ."""
        size = self.scheme.sample.size
        rows = np.eye(size)
        rows[:2] = growth_basis(np.array(-self.mean_log_time), self.scale_grows, size)[:2]
        logged = np.arange(size) < 2
        unit = np.where(logged, self.units.unit, 1.0)
        labels = ["loc", "scale", "exponent", "shape"][:size]
        return labels, Coefficients(np.zeros(size), unit, rows, logged)

    def linear_parameter(self) -> None:
        """Return None, as the location follows a power law."""

    def levels_at(self, X: Covariates | None) -> GrowthLevels:
        """Return the parameters at each time, as the levels whose reduced variate is zero."""
        log_time = self._log_time(X) - self.mean_log_time
        basis = growth_basis(log_time, self.scale_grows, self.scheme.sample.size)
        zero = np.zeros(len(log_time))
        offset = zero[:, None] + [0.0, 0.0, self.parameters["shape"].fixed or 0.0, np.inf]
        basis = np.pad(basis, [(0, 0), (0, 1), (0, 0)])
        return GrowthLevels(zero, zero + self.units.unit, basis, offset, zero.copy())

    def reduced_levels(self, periods: FloatArray) -> FloatArray:
        """Return the reduced variate of the level of each period."""
        if periods.min() <= 1:
            raise ValueError(f"period={periods.min():g} counts areas, so it must be above 1.")
        return super().reduced_levels(periods)

    def identity(self) -> dict[str, Any]:
        """Count the two growths as two kinds, since neither is a special case of the other."""
        return super().identity() | {"kind of model": f"{self.title}, scale={self.scale_grows}"}

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Describe the areas and the times."""
        times = np.exp(self._log_time(self.data.X))
        return {
            "areas": str(self.n_modelled),
            "time": f"{self.time}, from {times.min():g} to {times.max():g}",
            "grows": "loc and scale" if self.scale_grows else "loc",
        }

    def _log_time(self, X: Covariates | None) -> FloatArray:
        if X is None or self.time not in X.frame:
            raise ValueError(f"This fit depends on the time. Pass X with the column {self.time!r}.")
        times = as_floats(f"The time {self.time!r}", X.frame[self.time])
        unusable = ~((times > 0) & np.isfinite(times))
        if unusable.any():
            raise ValueError(
                f"The time {self.time!r} is {times[unusable][0]:g} at row "
                f"{X.frame.index[unusable.argmax()]}. Pass the time since exposure began, "
                "which is above 0 and not NaN or inf."
            )
        return np.log(times)


def _time_column(X: Covariates | None, time: Any) -> str:
    if X is None:
        raise ValueError("Growth needs the time of exposure. Call fit(X, y) with it as a column.")
    columns = list(X.frame.columns)
    if time is None and len(columns) == 1:
        return columns[0]
    if is_number(time) and time in range(len(columns)):
        return columns[int(time)]
    if isinstance(time, str) and time in columns:
        return time
    raise ValueError(
        f"time={time!r} does not pick one of the columns {columns}. "
        "Set it to the name or position of the time of exposure."
    )
