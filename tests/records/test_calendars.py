"""Dates count, whatever holds them."""

import pandas as pd
import pytest
import xarray as xr

from skextremes import GEVEstimator, GPDEstimator, records
from skextremes.exceptions import DataWarning


def model_dates(y, calendar="standard"):
    step = "D" if len(y) > 1000 else "MS"
    dates = xr.date_range("1914", periods=len(y), freq=step, calendar=calendar, use_cftime=True)
    return xr.DataArray(y.to_numpy(), {"time": dates})


CONTAINERS = {
    "DataArray": lambda y: y.to_xarray(),
    "dates beside the dimension": lambda y: xr.DataArray(y.values, {"t": ("row", y.index)}, "row"),
    "Arrow timestamps": lambda y: y.set_axis(y.index.astype("timestamp[s][pyarrow]")),
    "Arrow dates": lambda y: y.set_axis(pd.Index(y.index.date, dtype="date32[pyarrow]")),
    "periods": lambda y: y.to_period("D" if len(y) > 1000 else "M"),
    "date objects": lambda y: y.set_axis(y.index.date),
    "cftime": model_dates,
    "cftime objects": lambda y: y.set_axis(pd.Index(list(model_dates(y)["time"].values))),
}
EACH = pytest.mark.parametrize("convert", CONTAINERS.values(), ids=CONTAINERS)


@EACH
def test_monthly_maxima_are_not_taken_for_annual_ones(convert, rain):
    with pytest.warns(DataWarning, match="set blocks_per_year=12;"):
        GEVEstimator().fit(convert(rain.resample("MS").max()))


@EACH
def test_the_same_answers(convert, rain):
    estimator = GPDEstimator(30, run_length="3D")
    assert estimator.fit(convert(rain)).return_level(100) == estimator.fit(rain).return_level(100)
    assert records.block_maxima(convert(rain)).tolist() == records.block_maxima(rain).tolist()


def test_dates_as_text_and_the_labels_of_results(rain):
    text = rain.set_axis(rain.index.astype(str))
    fit = GPDEstimator(30).fit(text)
    assert fit.obs_per_year_ == 365.25
    assert fit.residuals().index.isin(text.index).all()


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_model_year_has_its_own_length(calendar, days, rain):
    y = model_dates(rain[: 40 * days], calendar)
    assert GPDEstimator(30).fit(y).obs_per_year_ == days
    assert records.block_maxima(y).tolist() == y.values.reshape(40, days).max(axis=1).tolist()


@pytest.mark.parametrize("pattern", ["%Y-%m", "%d/%m/%Y", "%m/%d/%Y"])
def test_monthly_maxima_with_dates_as_text(pattern, rain):
    monthly = rain.resample("MS").max()
    with pytest.warns(DataWarning, match="set blocks_per_year=12;"):
        GEVEstimator().fit(monthly.set_axis(monthly.index.strftime(pattern)))
