import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes.exceptions import DataWarning
from skextremes.records import block_maxima, moving_mean, moving_total


@pytest.fixture
def flow():
    days = pd.date_range("2001-01-01", "2004-12-31")
    return pd.Series(np.random.default_rng(0).gamma(2, size=len(days)), days, name="flow")


@pytest.mark.parametrize("duration", [7, "7D", pd.Timedelta(hours=168)])
def test_absent_rows_and_nan_are_gaps_in_any_order(flow, duration):
    flow.iloc[[40, 41]] = np.nan
    absent = flow.drop(flow.index[[100, 500]])
    expected = absent.asfreq("D").rolling(7).sum()[absent.index]
    for series in absent, absent.sample(frac=1, random_state=0):
        pd.testing.assert_series_equal(moving_total(series, duration), expected, check_freq=False)
        assert_allclose(moving_mean(series, duration), expected / 7)


def test_the_seven_day_low_flow(flow):
    flow["2002-08-01":"2002-08-07"] = 0.0
    lows = block_maxima(moving_mean(flow, "7D"), tail="lower")
    assert lows["2002-08-07"] == 0
    assert len(lows) == 4


def test_days_in_local_time_and_months(flow):
    assert_allclose(moving_total(flow.tz_localize("Europe/London"), "3D"), flow.rolling(3).sum())
    months = flow.resample("MS").sum()
    assert_allclose(moving_total(months, 3), months.rolling(3).sum())
    with pytest.raises(ValueError, match="months differ in length"):
        moving_total(months, "90D")


@pytest.mark.parametrize(
    ("duration", "message"),
    [("36h", "whole number of steps of 1 day"), (0, "1 or more"), (5000, "Shorten it")],
)
def test_bad_durations(flow, duration, message):
    with pytest.raises(ValueError, match=message):
        moving_total(flow, duration)


def test_readings_off_the_step_are_refused(flow):
    flow[pd.Timestamp("2002-03-04 05:00")] = 1.0
    with pytest.raises(ValueError, match="one regular step"):
        moving_total(flow, 3)


def test_an_index_of_years_has_gaps():
    totals = pd.Series([1, 1, 1, 1, 9, 9, 9, 9], [1990, 1991, 1992, 1993, 2000, 2001, 2002, 2003])
    assert_allclose(moving_mean(totals, 2), [np.nan, 1, 1, 1, np.nan, 9, 9, 9])


def test_weekends_are_pointed_out(flow):
    with pytest.warns(DataWarning, match="40% of the windows.*trading days"):
        moving_total(flow[flow.index.day_of_week < 5], 3)
