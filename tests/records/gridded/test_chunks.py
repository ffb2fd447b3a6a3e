"""A lazy grid stays lazy, and the work follows its chunks."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client

from skextremes import GEVEstimator
from skextremes.exceptions import DataWarning, quietly
from skextremes.grid import fit_many
from skextremes.records import block_maxima


def refuse(*args, **kwargs):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_ordinary_use_computes_nothing(grid, calendar):
    days = xr.date_range("1981", periods=len(grid), calendar=calendar)
    lazy = grid.assign_coords(time=days).chunk(time=100)
    with dask.config.set(scheduler=refuse), quietly():
        maxima, coverage = block_maxima(lazy, return_coverage=True)
        spread = maxima - block_maxima(lazy, tail="lower")
        repr(spread.where(coverage > 0.9).sel(time="1990") - maxima.isel(time=0))
        fit_many(GEVEstimator(), maxima, periods=100)
        fit_many(GEVEstimator(), block_maxima(lazy, label="both", step="2D"), periods=100)
        block_maxima(lazy.rename(time="t")[::-1])


def test_calls_that_are_computed_together_do_not_share_results(grid):
    grid[100:160] = np.nan
    later = grid.assign_coords(time=grid.time + np.timedelta64(10, "D"))
    calls = [
        (grid, {}),
        (later, {}),
        (grid, {"tail": "lower"}),
        (grid, {"months": [3, 4, 5, 6]}),
        (grid, {"min_coverage": 0.9}),
        (grid, {"step": "100D", "min_coverage": 0.9}),
    ]
    with quietly():
        lazy = dask.compute(*(block_maxima(g.chunk(time=999), **o, label="both") for g, o in calls))
        for found, (given, options) in zip(lazy, calls, strict=True):
            xr.testing.assert_identical(found, block_maxima(given, **options, label="both"))


@pytest.mark.parametrize("lengths", [(0, 3000, 0, 4305, 0), (1, 1, 7303), (365,) * 20 + (5,)])
@pytest.mark.parametrize("step", [None, "3D"])
def test_uneven_and_empty_chunks(grid, lengths, step):
    lazy = grid.copy(data=da.from_array(grid.values, (lengths, 2, 3)))
    xr.testing.assert_identical(block_maxima(lazy, step=step), block_maxima(grid, step=step))


@pytest.mark.parametrize("chunks", [{"x": 1}, {"time": 2}], ids=str)
def test_the_graph_has_few_tasks_for_each_chunk(grid, chunks):
    lazy = grid.chunk(chunks)
    (maxima,) = dask.optimize(block_maxima(lazy, "month").data)
    assert len(maxima.dask) <= 5 * lazy.data.npartitions


def test_memory_follows_the_chunk_and_not_the_block(peak_bytes):
    days = pd.date_range("2001", "2001-12-31")
    values = da.random.default_rng(0).random((365, 400, 400), np.float32, chunks=(1, -1, -1))
    maxima = block_maxima(xr.DataArray(values, {"time": days}, ("time", "y", "x")))
    assert peak_bytes(lambda: maxima.compute(scheduler="sync")) < values.nbytes / 5


@pytest.mark.parametrize(
    ("given", "expected"), [("f4", "f4"), ("i2", "f4"), ("u1", "f4"), ("i4", "f8"), ("?", "f4")]
)
def test_narrow_values_are_not_widened(grid, given, expected, peak_bytes):
    grid = grid.astype(given).isel(x=[0, 1, 2] * 100)
    maxima = block_maxima(grid, tail="lower")
    assert maxima.dtype == block_maxima(grid.chunk(time=1000)).compute().dtype == expected
    np.testing.assert_array_equal(maxima, grid.groupby("time.year").min())
    assert peak_bytes(lambda: block_maxima(grid)) < grid.size


def test_a_cluster_passes_on_the_warning_of_a_code(grid):
    grid[400, 1, 1] = -9999
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, scheduler_kwargs={"dashboard": False}, **loopback) as client:
        with pytest.warns(DataWarning, match="-9999 looks like a code"):
            maxima = block_maxima(grid.chunk(time=1000)).compute()
        assert client.get_events("warn")
    np.testing.assert_array_equal(maxima, grid.groupby("time.year").max())
