import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skextremes import GEV


@pytest.fixture
def warming():
    """A covariate with a size and a course of its own in each cell."""
    noise = np.random.default_rng(0).normal(0, 0.2, (60, 2, 3))
    values = 2 + noise + np.linspace(0, 1, 60)[:, None, None] * np.arange(1, 7).reshape(2, 3) / 3
    coords = {"year": np.arange(1961, 2021), "lat": [50.0, 51.0], "lon": [0.0, 1.0, 2.0]}
    return xr.DataArray(values, coords, name="warming", attrs={"units": "K"})


@pytest.fixture
def maxima(warming):
    values = GEV(30 + 4 * warming.to_numpy(), 5, 0.05).rvs(random_state=1)
    values[[3, 17, 40], 1, 1] = np.nan
    return xr.DataArray(values, warming.coords, attrs={"units": "mm", "long_name": "rainfall"})


@pytest.fixture
def daily():
    """Twelve years of clustered, rounded values at four sites, two of them with gaps."""
    rng, days = np.random.default_rng(2), pd.date_range("2000-01-01", "2011-12-31")
    shocks = rng.gamma(0.8, [4, 5, 6, 7], (len(days) + 2, 4))
    values = np.maximum(np.maximum(shocks[2:], 0.9 * shocks[1:-1]), 0.7 * shocks[:-2]).round(2)
    values[:, 2:][rng.random((len(days), 2)) < 0.03] = np.nan
    values[400:500, 3] = np.nan
    return xr.DataArray(values, {"time": days, "site": list("abcd")}, attrs={"units": "mm"})
