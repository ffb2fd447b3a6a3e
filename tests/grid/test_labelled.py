"""Grids as xarray objects, in memory and on Dask."""

from itertools import permutations

import dask
import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from skextremes import GEV, GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.grid import fit_many, pieces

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


def assert_same_fits(found, expected):
    xr.testing.assert_equal(found.status, expected.status)
    xr.testing.assert_allclose(found.drop_vars("status"), expected.drop_vars("status"))


def test_any_layout_of_the_cells(cube):
    cube = cube.astype(np.float32).assign_coords(member="r1", enso=("year", np.arange(50) % 3))
    expected = fit_many(GEVEstimator(), cube.astype(float), periods=10, method="delta")
    assert set(expected.coords) == {"lat", "lon", "height", "member", "period"}
    for dims in permutations(cube.dims):
        found = fit_many(GEVEstimator(), cube.transpose(*dims), periods=10, method="delta")
        assert found.status.dims == tuple(name for name in dims if name != "year")
        assert_same_fits(found.transpose("lat", "lon", ...), expected)
    stacked = fit_many(GEVEstimator(), cube.stack(cell=["lat", "lon"]), periods=10, method="delta")
    assert_same_fits(stacked.unstack().transpose("lat", "lon", ...), expected)
    assert fit_many(GEVEstimator(), cube[:0].chunk(year=9)).compute().status.shape == (0, 6)


def test_coordinates_may_be_chunked_in_their_own_way(cube):
    names = xr.DataArray(np.array(list("abcd"), dtype=object), dims="lat").chunk(lat=3)
    lazy = cube.chunk(year=10, lat=1).assign_coords(region=names)
    fits = fit_many(GEVEstimator(), lazy).compute()
    assert list(fits.region) == list("abcd")
    assert_same_fits(fits.drop_vars("region"), fit_many(GEVEstimator(), cube))


def test_a_grid_is_not_copied_whole(monkeypatch, peak_bytes):
    monkeypatch.setattr(pieces, "_VALUES_PER_PIECE", 20_000)
    Y = xr.DataArray(GEV(0, 1, 0.1).rvs((40, 500, 50), 0), dims=("member", "time", "x"))
    assert peak_bytes(lambda: fit_many(PWMEstimator(), Y)) < Y.nbytes / 2


def test_xarray_covariates_are_paired_by_label(cube):
    years = np.arange(2030, 1950, -1)
    warming = xr.DataArray((years - 1950.0) ** 2 / 4e3, {"year": years, "run": 1}, ("year",))
    warming = warming.rename("warming")
    X = pd.DataFrame({"warming": (YEARS.year - 1950.0) ** 2 / 4e3})
    options = {"periods": 100, "method": "delta"}
    expected = fit_many(GEVEstimator(), cube, X, at={"warming": 1.6}, **options)
    for given in warming, warming.to_dataset().chunk():
        found = fit_many(GEVEstimator(), cube, given, at=given.sel(year=2030), **options)
        assert_same_fits(found, expected)
        assert found.attrs == expected.attrs
    assert_same_fits(
        fit_many(GEVEstimator(), cube, cube.year), fit_many(GEVEstimator(), cube, YEARS)
    )
    for given, message in [
        (warming[:50], "no value at year=1971"),
        (warming[[0, *range(80)]], "repeats labels"),
        (warming.rename(year="time"), r"dimensions \['time'\]"),
        (warming.expand_dims("model"), r"only those of \['year'\]"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_many(GEVEstimator(), cube, given)


def on_calendar(calendar, step):
    time = xr.date_range("0850-01-01", periods=900, freq=step, calendar=calendar, use_cftime=True)
    return xr.DataArray(np.random.default_rng(0).gamma(2, size=900), {"time": time}, ("time",))


@pytest.mark.parametrize(
    ("calendar", "step", "per_year"),
    [
        ("360_day", "D", 360),
        ("365_day", "6h", 1460),
        ("all_leap", "D", 366),
        ("standard", "D", 365.25),
        ("noleap", "MS", 12),
        ("360_day", "ME", 12),
    ],
)
def test_model_calendars_give_the_clock(calendar, step, per_year):
    Y = on_calendar(calendar, step)
    fits = fit_many(GPDEstimator(run_length=2), Y, periods=100, method="delta")
    single = GPDEstimator(run_length=2, obs_per_year=per_year).fit(Y.to_numpy())
    assert fits.return_level.item() == pytest.approx(single.return_level(100), rel=1e-7)


def test_seasons_of_a_model_calendar_are_not_joined():
    Y = on_calendar("360_day", "D")
    summers = Y[Y.time.dt.season == "JJA"]
    summers[[89, 90]] = 9.0  # the last day of one summer and the first of the next
    expected = fit_many(GPDEstimator(3, run_length=2), summers.reindex_like(Y).to_numpy()[:, None])
    for run_length in 2, "2D":
        fits = fit_many(GPDEstimator(3, run_length=run_length), summers)
        assert fits.n_exceedances == expected.n_exceedances[0]
    with pytest.raises(ValueError, match="Set obs_per_year"):
        fit_many(GPDEstimator(3), summers, periods=100)


def test_covariates_on_a_model_calendar():
    Y = on_calendar("360_day", "D")
    X = Y.copy(data=np.arange(900.0))
    expected = fit_many(GEVEstimator(), Y[5:60], X[5:60].to_numpy()[:, None])
    assert_same_fits(fit_many(GEVEstimator(), Y[5:60], X), expected)
    with pytest.raises(ValueError, match="no value at time=0850-01-01"):
        fit_many(GEVEstimator(), Y, on_calendar("noleap", "D"))


def test_a_lazy_result_goes_to_netcdf_and_back(cube, tmp_path):
    cube = cube.assign_coords(crs=0).assign_attrs(grid_mapping="crs")
    lazy = fit_many(GEVEstimator("I(year / 10)"), cube.chunk(lat=2), YEARS, periods=100)
    assert "loc[I(year over 10)]" in lazy
    lazy.to_netcdf(tmp_path / "fits.nc", engine="scipy")
    read = xr.load_dataset(tmp_path / "fits.nc", engine="scipy")
    assert_same_fits(read, lazy.compute())
    assert read.attrs.items() >= {"method": "profile", "level": 0.95, "at": "year=2020"}.items()
    assert read.scale_std_error.units == "mm"
    assert read["shape"].grid_mapping == "crs"


def test_dates_give_the_clock(rain):
    cube = xr.DataArray(
        rain.to_numpy()[:, None] * [1, 2], {"time": rain.index.to_numpy()}, ("time", "x")
    )
    fits = fit_many(GPDEstimator(30), cube, periods=100)
    assert fits.return_level[0, 0] == pytest.approx(GPDEstimator(30).fit(rain).return_level(100))


@pytest.mark.parametrize(
    "chunks", [{"lat": 2, "lon": 4}, {"year": 10}, {"lat": (1, 0, 3), "year": (49, 1), "lon": 5}]
)
def test_dask_input_is_not_computed_until_asked(cube, chunks):
    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = fit_many(GEVEstimator(), cube.chunk(chunks), YEARS, periods=100)
    assert all(dask.is_dask_collection(field) for field in lazy.values())
    eager = fit_many(GEVEstimator(), cube, YEARS, periods=100)
    assert_same_fits(lazy.compute(), eager)


@pytest.mark.parametrize(("n_times", "most"), [(50, 10_000), (20_000, 210)])
def test_chunks_along_time_become_many_small_ones_of_whole_series(n_times, most):
    values = dask.array.ones((n_times, 300, 300), dtype=np.float32, chunks=(n_times // 2, -1, -1))
    sizes = fit_many(GEVEstimator(), xr.DataArray(values, dims=("time", "y", "x"))).status.chunks
    assert most / 2 < max(sizes[0]) * max(sizes[1]) <= most


def test_on_a_cluster_of_processes(cube):
    estimator = GEVEstimator("center(year)")
    lazy = fit_many(estimator, cube.chunk(lat=1), YEARS, periods=100)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        fits = lazy.compute()
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 4
    eager = fit_many(estimator, cube, YEARS, periods=100)
    assert_same_fits(fits, eager)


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
