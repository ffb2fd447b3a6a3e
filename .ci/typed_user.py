"""A user's script, for mypy and pyright. Each ignore marks a mistake that they must report."""

# pyright: reportUnnecessaryTypeIgnoreComment=error
from typing import Any, assert_type

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import skextremes as sx
from skextremes import GEVEstimater  # type: ignore  # noqa: F401
from skextremes.grid import fit_many

Floats = NDArray[np.floating[Any]]
y: "pd.Series[float]" = sx.datasets.load_rain().target
X = pd.DataFrame({"year": [2050]})

gev = sx.GEVEstimator().fit(y)
assert_type(gev, sx.GEVEstimator)
assert_type(gev.return_level(100), float)
assert_type(gev.return_level([10, 100]), Floats)
assert_type(gev.return_level(100, X), Floats)
assert_type(gev.return_period(4.5), float)
assert_type(gev.predict(X), Floats)
assert_type(gev.endpoint(), float)
assert_type(gev.return_level_interval(100), pd.DataFrame)
assert_type(gev.predict_distribution(), sx.GEV)
assert_type(sx.GPDEstimator(30).fit(y).predict_distribution(), sx.GPD)
assert_type(sx.BayesianEstimator().fit(y).predictive_return_level(100), float)
assert_type(sx.risk.design_life_risk(gev, 4.5, years=50), float)
assert_type(sx.return_level(gev, 100), float)
assert_type(sx.return_level(gev, 100, X), Floats)
assert_type(sx.return_period(gev, 4.5), float)
assert_type(sx.return_level_interval(gev, 100, X, method="delta"), pd.DataFrame)
assert_type(sx.metrics.log_scorer(gev, y), float)
assert_type(sx.risk.value_at_risk(gev, 0.99), pd.DataFrame)
assert_type(sx.GEVEstimator(resolution="auto").fit(y, sample_weight=y).resolution_, float | None)

assert_type(fit_many(gev, X), pd.DataFrame)
assert_type(fit_many(gev, np.ones((50, 2))), pd.DataFrame)
assert_type(fit_many(gev, xr.DataArray(np.ones((50, 2)))), xr.Dataset)
assert_type(sx.records.r_largest(y, 3).head(), pd.DataFrame)
assert_type(sx.records.r_largest(y, 3, return_times=True), tuple[pd.DataFrame, pd.DataFrame])
maxima, coverage = sx.records.block_maxima(y, return_coverage=True)
assert_type(sx.records.block_maxima(y).head(), "pd.Series[Any]")
daily = xr.DataArray(np.ones((730, 2)), dims=("day", "site"))
assert_type(sx.records.block_maxima(daily, 365, dim="day"), xr.DataArray)
assert_type(sx.records.block_maxima(daily, return_coverage=True), tuple[xr.DataArray, xr.DataArray])

gev.predict_distribution().above(4.0)  # type: ignore
sx.datasets.load_rain(return_x_y=True)  # type: ignore
sx.PWMEstimator().fit(y, sample_weight=y)  # type: ignore
sx.return_level_interval(gev, 100, levl=0.9)  # type: ignore
print(sx.ploting)  # type: ignore
