import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from skextremes import GEV, GEVEstimator, GPDEstimator
from skextremes.grid import fit_many

YEARS = pd.DataFrame({"year": np.arange(1971, 2021)})


@pytest.fixture
def cube():
    values = GEV(np.arange(4.0)[:, None, None], 1, 0.1).rvs((4, 50, 6), 0)
    values[0, :, 0], values[1, :7, 2] = np.nan, np.nan
    coords = {
        "lat": ("lat", [50, 51, 52, 53], {"units": "degrees_north"}),
        "year": YEARS.year.to_numpy(),
        "lon": np.arange(6),
        "height": (("lat", "lon"), np.arange(24).reshape(4, 6)),
    }
    return xr.DataArray(values, coords, ("lat", "year", "lon"), attrs={"units": "mm"})


def test_cells_keep_their_coordinates(cube):
    fits = fit_many(GEVEstimator(), cube, periods=[10, 100])
    assert fits.return_level.dims == ("lat", "lon", "period")
    assert fits.height.identical(cube.height)
    assert fits.return_level_upper.units == "mm"
    assert fits.status[0, 0] == "empty"
    cell, single = fits.sel(lat=51, lon=2), GEVEstimator().fit(cube[1, 7:, 2].to_numpy())
    assert cell.n_values == 43
    assert_allclose([cell[name] for name in single.params_.index], single.params_, rtol=1e-7)
    limits = [cell.return_level, cell.return_level_lower, cell.return_level_upper]
    assert_allclose(limits, single.return_level_interval([10, 100]).T, rtol=1e-6)
    assert fit_many(GEVEstimator(), cube[1, :, 2]).status == "ok"


def test_dates_give_the_clock(rain):
    cube = xr.DataArray(
        rain.to_numpy()[:, None] * [1, 2], {"time": rain.index.to_numpy()}, ("time", "x")
    )
    fits = fit_many(GPDEstimator(30), cube, periods=100)
    assert fits.return_level[0, 0] == pytest.approx(GPDEstimator(30).fit(rain).return_level(100))


@pytest.mark.parametrize("chunks", [{"lat": 2, "lon": 4}, {"year": 10}])
def test_dask_input_is_not_computed_until_asked(cube, chunks):
    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = fit_many(GEVEstimator(), cube.chunk(chunks), YEARS, periods=100)
    assert all(dask.is_dask_collection(field) for field in lazy.values())
    eager = fit_many(GEVEstimator(), cube, YEARS, periods=100)
    assert lazy.status.equals(eager.status)
    xr.testing.assert_allclose(lazy.compute().drop_vars("status"), eager.drop_vars("status"))


def test_on_a_cluster_of_processes(cube):
    estimator = GEVEstimator("center(year)")
    lazy = fit_many(estimator, cube.chunk(lat=1), YEARS, periods=100)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        fits = lazy.compute()
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 4
    eager = fit_many(estimator, cube, YEARS, periods=100)
    assert fits.status.equals(eager.status)
    xr.testing.assert_allclose(fits.drop_vars("status"), eager.drop_vars("status"))


def test_unclear_input(cube):
    for Y, options, message in [
        (cube.rename(year="run"), {}, r"dim=None.*\['lat', 'run', 'lon'\]"),
        (cube, {"dim": "time"}, "dim='time'"),
        (cube.to_dataset(name="rain"), {}, r"Dataset of \['rain'\]"),
        (cube.rename(lat="scale"), {}, "coordinate 'scale'"),
        (cube > 0, {}, "dtype is bool"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_many(GEVEstimator(), Y, **options)
