"""Short blocks, infinite values and missing codes are reported, and sound grids are not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skextremes.exceptions import DataWarning
from skextremes.records import block_maxima

LAYOUTS = pytest.mark.parametrize("chunks", [None, {"x": 1}, {"time": 100}], ids=str)


def computed(grid, chunks, **options):
    return block_maxima(grid.chunk(chunks) if chunks else grid, **options).compute()


@LAYOUTS
def test_a_year_of_one_day_is_dropped_as_from_a_series(grid, chunks):
    grid = grid.sel(time=slice("1990-01-01"))
    with pytest.warns(DataWarning) as expected:
        block_maxima(grid[:, 0, 0].to_series())
    with pytest.warns(DataWarning, match=r"Dropped 1 of 10 .*: 1990 \(0%\)") as caught:
        maxima = computed(grid, chunks)
    assert [str(w.message) for w in caught] == [str(w.message) for w in expected]
    assert caught[0].filename == __file__
    assert maxima.time.dt.year.values.tolist() == list(range(1981, 1990))


def test_masked_blocks_are_counted_once_and_the_sea_is_not(grid):
    grid[:, 1, 2] = np.nan
    assert block_maxima(grid).count() == 5 * 20
    assert block_maxima(grid * np.nan).count() == 0
    grid[:500, 0, 0] = grid[1000:1090, 0, 1] = np.nan
    with pytest.warns(DataWarning) as caught:
        block_maxima(grid)
    assert [str(w.message) for w in caught] == [
        "Masked 3 of 100 blocks with less than 80% coverage at a step of 1 day, in 2 of the 5 "
        "cells that have data. They are NaN in the result."
    ]


def test_repeated_stamps_warn(grid):
    with pytest.warns(DataWarning, match="3 row.s. repeat a timestamp"):
        block_maxima(xr.concat([grid, grid[:3]], "time").chunk(time=1000))


@LAYOUTS
@pytest.mark.parametrize("value", [np.inf, -np.inf])
def test_infinite_values_are_refused(grid, chunks, value):
    grid[400, 1, 1] = value
    with pytest.raises(ValueError, match=r"infinite at 1982-02-05.*np.isfinite"):
        computed(grid, chunks)


@LAYOUTS
@pytest.mark.parametrize("where", [np.s_[400, 1, 1], np.s_[:, 1, 1], np.s_[400:500]], ids=str)
@pytest.mark.parametrize("code", [-9999, -99.9, 999.9, 1e20, 9.96921e36])
def test_codes_warn_and_the_remedy_works(grid, chunks, where, code):
    grid[where] = code
    with pytest.warns(DataWarning, match="looks like a code for missing data") as caught:
        computed(grid, chunks)
    remedy = str(caught[0].message).split("mask it with ")[1].rstrip(".")
    assert eval(remedy).isnull().sum() == grid[where].size


def test_a_small_code_warns_in_memory(grid):
    grid[400, 1, 1] = -1
    with pytest.warns(DataWarning, match="The value -1 looks like a code"):
        block_maxima(grid)


@pytest.mark.parametrize("chunks", [None, {"time": 2}], ids=str)
@pytest.mark.parametrize(("mean", "spread"), [(5, 2), (99, 0.3), (995, 1.5), (1e22, 1e21)])
def test_readings_that_equal_a_code_do_not_warn(chunks, mean, spread):
    random = np.random.default_rng(0)
    values = mean + spread * (random.normal(size=(365, 2000)) + np.linspace(-1, 1, 2000))
    days = pd.date_range("2001", periods=365)
    computed(xr.DataArray(values.round(1), {"time": days}, ("time", "cell")), chunks)


@LAYOUTS
def test_a_declared_fill_value_is_a_gap(grid, chunks):
    raw = grid.astype(np.int16).assign_attrs(_FillValue=np.int16(32767))
    raw[5, 0, 0] = raw[:, 1, 1] = 32767
    maxima, coverage = block_maxima(raw.chunk(chunks) if chunks else raw, return_coverage=True)
    xr.testing.assert_equal(maxima, raw.where(raw != 32767).resample(time="YS").max())
    assert coverage[0, 0, 0] == 364 / 365
    assert "_FillValue" not in maxima.attrs
