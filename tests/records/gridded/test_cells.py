"""Each cell of a grid gets the answer of its own Series, however the grid is chunked."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skextremes.exceptions import quietly
from skextremes.records import block_maxima

DAYS = pd.date_range("2000-03-05", "2004-01-01")
HOURS = pd.date_range("2001-01-01", "2001-05-02", freq="h")
RANDOM = np.random.default_rng(0)


def model_days(calendar):
    return xr.date_range("0400-03-05T12", periods=1400, calendar=calendar, use_cftime=True)


def gappy(times):
    """Make cells that are whole, empty, and with short and long gaps. Their maxima have ties."""
    random, n = np.random.default_rng(1), len(times)
    values = random.gumbel(10, 3, (2, n, 3)).round()
    values[0, :, 1] = np.nan
    values[0, random.random(n) < 0.2, 2] = np.nan
    values[1, n // 3 : n // 2, 0] = np.nan
    values[1, : n // 2, 1] = np.nan
    values[1, random.random(n) < 0.05, 2] = np.nan
    return xr.DataArray(values, {"time": times}, ("y", "time", "x"), name="rain")


def month_of(date):
    return date.year, date.month


CASES = {
    "years": (DAYS, {}),
    "minima": (DAYS, {"tail": "lower"}),
    "water years": (DAYS, {"start_month": 10, "min_coverage": 0.5}),
    "seasons": (DAYS, {"block": "season"}),
    "quarters": (DAYS, {"block": "quarter", "start_month": 2}),
    "months": (DAYS, {"block": "month"}),
    "winters": (DAYS, {"months": [12, 1, 2], "start_month": 12}),
    "two parts of a year": (DAYS, {"months": [3, 4, 10]}),
    "some months": (DAYS, {"block": "month", "months": [1, 7]}),
    "any coverage": (DAYS, {"min_coverage": 0}),
    "full coverage": (DAYS, {"min_coverage": 1, "block": "month"}),
    "rows": (DAYS, {"block": 100}),
    "rows unsorted": (DAYS[RANDOM.permutation(len(DAYS))], {"block": 100}),
    "unsorted": (DAYS[RANDOM.permutation(len(DAYS))], {}),
    "reversed": (DAYS[::-1], {}),
    "overlapping files": (DAYS[:700].append(DAYS[550:]), {"block": "month"}),
    "absent days": (DAYS[RANDOM.random(len(DAYS)) < 0.93], {"block": "quarter"}),
    "an absent year": (DAYS[DAYS.year != 2002], {}),
    "hourly": (HOURS, {"block": "month"}),
    "a coarser step": (HOURS, {"block": "month", "step": "3h", "months": [1, 3, 4]}),
    "a changing step": (HOURS[:1500:2].append(HOURS[1500:]), {"block": "month", "step": "2h"}),
    "a time zone": (HOURS.tz_localize("UTC").tz_convert("Europe/Oslo"), {"block": "month"}),
    "monthly": (pd.date_range("1990-05", periods=200, freq="ME"), {}),
    "monthly by month": (pd.date_range("1990", periods=90, freq="MS"), {"block": "month"}),
    "periods": (pd.period_range("1990-05", periods=200, freq="M"), {}),
    "yearly": (pd.date_range("1950", periods=60, freq="YS"), {}),
    "360 days": (model_days("360_day"), {"block": "season"}),
    "no leap": (model_days("noleap"), {"start_month": 10}),
    "Julian": (model_days("julian"), {"block": "month", "tail": "lower"}),
    "model rows": (model_days("360_day"), {"block": 360}),
}


@pytest.mark.parametrize("chunks", [None, {"x": 2}, {"time": 11}, {"time": 400, "y": 1}], ids=str)
@pytest.mark.parametrize(("times", "options"), CASES.values(), ids=CASES)
def test_every_cell_equals_its_series(times, options, chunks):
    grid = gappy(times)
    given = grid if chunks is None else grid.chunk(chunks)
    with quietly():
        maxima, coverage = block_maxima(given, **options, label="both", return_coverage=True)
        both = xr.Dataset({"maxima": maxima, "coverage": coverage}).compute()
        xr.testing.assert_identical(
            block_maxima(given, **options).compute(), maxima.drop_vars("time_of_extreme").compute()
        )
    assert maxima.dims == grid.dims
    assert both.maxima[0, :, 1].isnull().all()
    assert not both.coverage[0, :, 1].any()
    for y, x in (0, 0), (0, 2), (1, 0), (1, 1), (1, 2):
        series, cell = pd.Series(grid.values[y, :, x], times), both.isel(y=y, x=x)
        assert cell.time_of_extreme.isnull().values.tolist() == np.isnan(cell.maxima.data).tolist()
        cell = cell.isel(time=cell.maxima.notnull().values)
        try:
            with quietly():
                expected, shares = block_maxima(series, **options, return_coverage=True)
                starts = block_maxima(series, **options, label="block").index
        except ValueError as error:
            if not str(error).startswith("No block has") or cell.time.size:
                raise
            continue
        np.testing.assert_array_equal(cell.maxima, expected)
        np.testing.assert_allclose(cell.coverage, shares, rtol=1e-12)
        assert list(map(month_of, cell.indexes["time"])) == list(map(month_of, starts))
        assert maxima.attrs["blocks_per_year"] == expected.attrs["blocks_per_year"]
        if isinstance(times, xr.CFTimeIndex):
            days = [gap.total_seconds() / 86400 for gap in expected.index.values - cell.time.values]
            np.testing.assert_array_equal(cell.time_of_extreme, days)
        elif isinstance(times, pd.DatetimeIndex):
            np.testing.assert_array_equal(cell.time_of_extreme, expected.index.tz_localize(None))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "all_leap"])
@pytest.mark.parametrize(
    ("options", "rule"),
    [({}, "YS"), ({"start_month": 10}, "YS-OCT"), ({"block": "season"}, "QS-DEC")],
)
def test_without_a_bar_on_coverage_it_is_resample(calendar, options, rule):
    grid = gappy(xr.date_range("2000-03-05T12", periods=900, calendar=calendar))
    with quietly():
        maxima = block_maxima(grid, min_coverage=0, **options)
    xr.testing.assert_equal(maxima, grid.resample(time=rule).max().transpose(*grid.dims))


@pytest.mark.parametrize("chunks", [{}, {"time": 1}])
def test_annual_maxima_come_back_whole(chunks):
    days = np.ceil(365.25 * np.arange(40)) + np.random.default_rng(0).integers(0, 364, 40)
    grid = gappy(pd.Timestamp("1950-10-01") + pd.to_timedelta(days, "D")).chunk(chunks)
    maxima = block_maxima(grid)
    np.testing.assert_array_equal(maxima, grid)
    np.testing.assert_array_equal(maxima.time, pd.date_range("1950", periods=40, freq="YS-OCT"))
    for options in {"block": "month"}, {"return_coverage": True}:
        with pytest.raises(ValueError, match="annual extremes already"):
            block_maxima(grid, **options)


def test_events_keep_to_no_step():
    times = pd.Timestamp("2000") + pd.to_timedelta(np.random.default_rng(0).random(300) * 3000, "D")
    grid = gappy(times).chunk(time=50)
    with pytest.raises(ValueError, match="no regular step"):
        block_maxima(grid)
    with pytest.raises(ValueError, match="no regular step"):
        block_maxima(grid, min_coverage=0, return_coverage=True)
    expected = grid[1, :, 0].to_series().groupby(times.year).max()
    np.testing.assert_array_equal(block_maxima(grid, min_coverage=0)[1, :, 0], expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_rows_without_dates(lazy):
    grid = xr.DataArray([[1, 9, 8, 2, 5, 3], [4, 1, 7, 6, 6, 0]], dims=("site", "row"))
    maxima = block_maxima(grid.chunk(row=2) if lazy else grid, 3, dim="row", label="both")
    assert maxima.values.tolist() == [[9, 5], [7, 6]]
    assert maxima.row.values.tolist() == [0, 3]
    assert maxima.time_of_extreme.values.tolist() == [[1, 4], [2, 3]]
    assert maxima.name is None
    assert "blocks_per_year" not in maxima.attrs


def test_the_step_is_that_of_the_axis():
    grid = xr.DataArray(
        np.ones((365, 2)), {"time": pd.date_range("2001", periods=365)}, ("time", "x")
    )
    grid[1::2, 1] = np.nan
    assert block_maxima(grid.chunk(), return_coverage=True)[1].values.tolist() == [[1, 183 / 365]]
    assert block_maxima(grid, step="2D").values.tolist() == [[1, 1]]
