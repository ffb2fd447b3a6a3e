import numpy as np
import pandas as pd
import pytest

from skextremes.records import infer_obs_per_year

DAYS = pd.date_range("2000-01-01", periods=1000)


@pytest.mark.parametrize("zone", [None, "Europe/London", "Australia/Lord_Howe"])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("15min", 35064),
        ("h", 8766),
        ("D", 365.25),
        ("W", 365.25 / 7),
        ("30D", 365.25 / 30),
        ("MS", 12),
        ("ME", 12),
        ("QE", 4),
        ("YS", 1),
    ],
)
def test_regular_steps(step, expected, unit, zone):
    index = pd.date_range("1990-03-01", periods=45, freq=step, unit=unit, tz=zone)
    assert infer_obs_per_year(index) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("step", "expected"), [("h", 8766), ("D", 365.25), ("M", 12), ("Y", 1)])
def test_periods_beyond_the_nanosecond_range(step, expected):
    assert infer_obs_per_year(pd.period_range("0850-01-01", periods=1000, freq=step)) == expected


def test_nanosecond_index_longer_than_a_difference_can_hold():
    assert infer_obs_per_year(pd.date_range("1700", "2250", unit="ns")) == 365.25


def test_clock_changes_on_either_clock():
    six_hourly = pd.date_range("2020-01-01", "2022-01-01", freq="6h")
    assert infer_obs_per_year(six_hourly.tz_localize("Europe/Paris")) == 1461
    assert infer_obs_per_year(six_hourly.tz_localize("UTC").tz_convert("Europe/Paris")) == 1461


def test_order_does_not_matter():
    assert infer_obs_per_year(DAYS[np.random.default_rng(0).permutation(1000)]) == 365.25


def test_nine_slots_in_ten_must_be_present():
    assert infer_obs_per_year(DAYS.delete(range(100, 200))) == 365.25
    assert infer_obs_per_year(DAYS.delete(range(100, 201))) is None


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.RangeIndex(100),
        DAYS.astype(str),
        DAYS[:1],
        DAYS[:0],
        DAYS.append(DAYS[:1]),
        DAYS.insert(3, pd.NaT),
        DAYS.insert(3, pd.Timestamp("2000-01-03 12:00")),
        DAYS[DAYS.month <= 6],
        pd.bdate_range("2000-01-01", periods=500),
        pd.to_datetime(["2000-03-05", "2001-03-25", "2002-03-11", "2003-03-01"]),
    ],
)
def test_anything_else_is_not_guessed(index):
    assert infer_obs_per_year(index) is None
