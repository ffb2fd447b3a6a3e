"""The curve of return level against period, and the empirical period of each fitted value."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, check_positive
from skextremes.checking.curves.comparison import Comparison, compare
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.fitted import Fitted
from skextremes.inference.intervals import Request
from skextremes.models.inputs import Covariates
from skextremes.models.thresholds import ExcessModel, PointProcessModel

_N_PERIODS = 30


class Band(NamedTuple):
    """The interval settings of a figure. A ``method`` of None asks for no interval."""

    method: str | None
    request: Request

    def method_for(self, estimator: ExtremeValueEstimator) -> str | None:
        """Return the method, with the delta method where refitting is slow and gains nothing.

        "auto" is no method for a fit that has no intervals.
        """
        if self.method != "auto":
            return self.method
        return None if estimator.result_.obstacle else Fitted(estimator).quick_method()

    def levels(self, estimator: ExtremeValueEstimator, periods: FloatArray, X: Any) -> pd.DataFrame:
        """Return the estimator's return levels, with limits unless there is no method."""
        method = self.method_for(estimator)
        if method is None:
            return pd.DataFrame({"estimate": np.ravel(estimator.return_level(periods, X))})
        return estimator.return_level_interval(periods, X, method=method, **self.request._asdict())


class ReturnCurve:
    """The return levels of a fit at one row of covariates: that of X, or else the last fitted.

    Attributes
    ----------
    unit
        What the periods count: the model's own unit or, where the length of a year is unknown,
        observations or peaks.
    X
        The row, or None if nothing depends on covariates.
    periods, values
        The empirical period of each point. With covariates a value is moved to the row, by keeping
        its probability.
    """

    def __init__(self, estimator: ExtremeValueEstimator, X: Any) -> None:
        self.estimator, self.fit = estimator, Fitted(estimator)
        self.model, self.theta = self.fit.model, self.fit.theta
        self.X = self._row(X)
        self.unit, self.obs_per_unit = f"{self.model.period_unit}s", 1.0
        if (found := self.model.exceedances) is not None:
            if found.n_observations is None:
                self.unit = "peaks"
            elif found.obs_per_year is None:
                self.unit = "observations"
            else:
                self.obs_per_unit = found.obs_per_year
        self.in_years = self.unit not in ("peaks", "observations")
        self.law, count = self.model.events(self.theta, self.X)
        self.rate = count * self.obs_per_unit
        # A point process defines its levels in years by the annual maximum.
        self.annual = isinstance(self.model, PointProcessModel) and self.in_years
        self.comparison = compare(estimator)
        self.periods, self.values = self._empirical(self.comparison)

    def _row(self, X: Any) -> Covariates | None:
        row = self.fit.covariates(X)
        if row is not None and len(row.frame) != 1:
            raise ValueError(
                f"X has {len(row.frame)} rows, and a return level curve is for one set of "
                "covariates. Pass one row, such as X.tail(1), or use plot_covariate."
            )
        if not self.model.has_covariates:
            return None
        assert self.model.data.X is not None
        return row or self.model.data.X.take([-1])

    def _empirical(self, comparison: Comparison) -> tuple[FloatArray, FloatArray]:
        positions, values = comparison.points()
        ascends_to_tail = comparison.standardised or self.model.sign > 0
        frequency = self.rate * (1 - positions if ascends_to_tail else positions)
        if comparison.standardised:
            # A value beyond its own endpoint has no counterpart at other covariates.
            moved = self.law.from_reduced(values)
            values = np.where(np.isinf(values), self.model.sign * values, moved)
        return 1 / (-np.expm1(-frequency) if self.annual else frequency), values

    def grid(self, max_period: float | None, marked: FloatArray) -> FloatArray:
        """Return periods that draw a smooth curve from the first point to beyond the record."""
        first, last = self.periods.min(), self.periods.max()
        if isinstance(self.model, ExcessModel):
            row_chance = self.model.exceedance_probability(self.theta, self.X).item()
            first = max(first, (1 + 1e-9) / (row_chance * self.obs_per_unit))
        elif self.annual:
            w = self.model.distribution(self.theta, self.X).reduced(self.law.loc)
            first = max(first, -1 / np.expm1(-np.exp(-np.clip(w, -30, 30))).item())
        if max_period is None:
            beyond = 10 ** np.ceil(np.log10(3 * max(first, last)))
            max_period = max(beyond, 100.0 * self.in_years, *(2 * marked))
        elif check_positive("max_period", max_period) <= max(first, *marked, 1.001 * self.annual):
            raise ValueError(
                f"max_period={max_period:g} leaves nothing to draw, or cuts off a marked period. "
                f"Use more than {max(first, *marked, 1.001 * self.annual):.4g} {self.unit}."
            )
        if self.model.exceedances is not None and not self.annual:
            return np.geomspace(first, max_period, _N_PERIODS)
        # Even steps in the Gumbel variate follow the curve's bend near one block.
        per_year = self.model.blocks_per_year
        blocks = np.maximum(per_year * np.array([first, max_period]), 1 + 1e-9)
        most, least = -np.log1p(-1 / blocks)
        frequency = np.geomspace(most, least, _N_PERIODS)
        return 1 / (per_year * -np.expm1(-frequency))

    def levels(self, periods: FloatArray, band: Band) -> pd.DataFrame:
        """Return ``estimate``, and unless the band has no method its limits, for each period."""
        if self.in_years:
            return band.levels(self.estimator, periods, None if self.X is None else self.X.given)
        reduced = np.log(periods / self.model.obs_per_block)
        levels = self.model.levels_for(reduced, self.X)
        method = band.method_for(self.estimator)
        if method is None:
            return pd.DataFrame({"estimate": levels.to_data(levels.value(self.theta))})
        return self.fit.intervals(levels, pd.Index(periods), method, band.request)
