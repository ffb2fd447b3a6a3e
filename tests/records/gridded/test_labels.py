"""What a grid's maxima are called, how they are labelled, and that a file can hold them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skextremes import GEVEstimator
from skextremes.exceptions import DataWarning, quietly
from skextremes.grid import fit_many
from skextremes.records import block_maxima


def test_names_coordinates_and_attributes(grid):
    before = grid.copy(deep=True)
    minima, coverage = block_maxima(
        grid.transpose("y", "x", "time"), tail="lower", return_coverage=True
    )
    assert (minima.name, minima.dims) == ("pr", ("y", "x", "time"))
    assert set(minima.coords) == set(coverage.coords) == {"time", "y", "lat", "crs"}
    assert minima.attrs == grid.attrs | {
        "tail": "lower",
        "blocks_per_year": 1,
        "cell_methods": "time: sum time: minimum",
    }
    assert (minima.time.attrs, minima.y.attrs) == ({"axis": "T"}, {"units": "km"})
    assert (coverage.name, coverage.units, coverage.grid_mapping) == ("coverage", "1", "crs")
    xr.testing.assert_identical(grid, before)


def test_stacked_cells_keep_their_index(grid):
    maxima = block_maxima(grid.stack(cell=["y", "x"]))
    np.testing.assert_array_equal(maxima.unstack(), block_maxima(grid))


@pytest.mark.parametrize("chunks", [None, 100])
def test_one_dimension_gives_a_series_unless_dim_is_named(grid, chunks):
    cell = grid[:, 0, 0].chunk(chunks) if chunks else grid[:, 0, 0]
    series, array = block_maxima(cell), block_maxima(cell, dim="time", label="both")
    assert isinstance(series, pd.Series)
    np.testing.assert_array_equal(array, series)
    np.testing.assert_array_equal(array.time_of_extreme, series.index)


def test_the_dimension_with_dates_is_found(grid):
    expected = block_maxima(grid).rename(time="t")
    xr.testing.assert_equal(block_maxima(grid.rename(time="t")), expected)
    beside = grid.rename(time="valid_time").swap_dims(valid_time="t")
    xr.testing.assert_equal(block_maxima(beside), expected)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda g: g.to_dataset(), {}, r"Dataset of \['pr'\]. Pick one"),
        (lambda g: g, {"dim": "day"}, r"dim='day' is not a dimension. Use one of \['time'"),
        (lambda g: g, {"dim": "y"}, "needs dates, but dim='y' has none"),
        (lambda g: g.drop_vars("time"), {}, "decode them"),
        (lambda g: g[0], {}, "none have dates"),
        (lambda g: g.rename(time="t").expand_dims(run=g.time.values[:2]), {}, "'t'] have dates"),
        (lambda g: g[:, 0, 0].to_series(), {"dim": "time"}, "is for an xarray DataArray"),
        (lambda g: g.astype(complex), {}, "real numbers, not complex128"),
        (lambda g: g[:100], {}, "No block has 80% coverage"),
        (lambda g: g[:0], {"block": 5}, "has no values"),
        (lambda g: g.assign_coords(time=g.time.where(g.day != 5)), {}, "NaT"),
        (lambda g: g, {"label": "year"}, "label='year' is unknown"),
        (lambda g: g, {"tail": "max"}, "tail='max' is unknown"),
        (lambda g: g, {"min_coverage": 80}, "share from 0 to 1"),
    ],
)
def test_bad_input(grid, change, options, message):
    with pytest.raises(ValueError, match=message):
        block_maxima(change(grid), **options)


@pytest.mark.parametrize("chunks", [None, {"time": 500}])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_from_a_packed_file_to_a_file(grid, calendar, chunks, tmp_path):
    days = xr.date_range("1981-01-01T12", periods=len(grid), calendar=calendar)
    grid = grid.assign_coords(time=days)
    grid[:400, 0, 0] = grid[:, 1, 1] = np.nan
    packing = {
        "dtype": "int16",
        "scale_factor": 0.1,
        "_FillValue": -9999,
        "chunksizes": (500, 2, 3),
    }
    grid.encoding = packing
    grid.to_netcdf(tmp_path / "daily.nc")
    with xr.open_dataset(tmp_path / "daily.nc", chunks=chunks, decode_coords="all") as file:
        with quietly():
            maxima, coverage = block_maxima(file["pr"], label="both", return_coverage=True)
        assert maxima.encoding == {"grid_mapping": "crs", "source": str(tmp_path / "daily.nc")}
        xr.Dataset({"pr": maxima, "coverage": coverage}).to_netcdf(tmp_path / "maxima.nc")
        maxima = maxima.compute()
    with xr.open_dataset(tmp_path / "maxima.nc", decode_coords="all") as file:
        xr.testing.assert_identical(file["pr"], maxima)
        assert file["pr"].encoding["grid_mapping"] == "crs"
        assert file["time_of_extreme"][0, 0, 0].isnull()


def test_fit_many_reads_the_maxima(grid):
    grid[:200, 0, 0] = np.nan
    fits = fit_many(GEVEstimator(), block_maxima(grid.chunk(time=300)), periods=100).compute()
    with pytest.warns(DataWarning, match="Dropped 1 of 20"):
        single = GEVEstimator().fit(block_maxima(grid[:, 0, 0]))
    assert fits.n_values.values.tolist() == [[19, 20, 20], [20, 20, 20]]
    assert fits.return_level[0, 0, 0].item() == pytest.approx(single.return_level(100))
    with pytest.warns(DataWarning, match="tail='lower'"):
        fit_many(GEVEstimator(), block_maxima(grid.chunk(), tail="lower"))
