import numpy as np
import pandas as pd
import pytest

from skextremes.records import extremal_index, peaks_over_threshold


@pytest.mark.parametrize(("run_length", "count"), [(None, 152), (1, 145), (3, 141), ("3D", 141)])
def test_rain_clusters(rain, run_length, count):
    peaks = peaks_over_threshold(rain, 30, run_length)
    np.testing.assert_array_equal(peaks, rain[peaks.index])
    assert peaks.attrs == {
        "threshold": 30,
        "tail": "upper",
        "n_peaks": count,
        "checksum": pytest.approx(rain[peaks.index].sum()),
        "n_observations": 17531,
        "obs_per_year": 365.25,
    }
    assert len(peaks) == count


# evd: exi(rain, threshold, r), with r = 0 for the intervals estimator
@pytest.mark.parametrize(
    ("threshold", "run_length", "expected"),
    [(30, None, 0.9419396), (20, None, 0.7143405), (30, 1, 0.9539474), (20, 7, 0.6596491)],
)
def test_extremal_index_matches_evd(rain, threshold, run_length, expected):
    assert extremal_index(rain, threshold, run_length) == pytest.approx(expected, abs=1e-7)
    mirrored = extremal_index(-rain.to_numpy(), -threshold, run_length, tail="lower")
    assert mirrored == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("run_length", [None, 3])
def test_moving_maximum_of_four_has_index_one_quarter(run_length):
    series = pd.Series(np.random.default_rng(0).random(400_000)).rolling(4).max()
    estimate = extremal_index(series, series.quantile(0.99), run_length)
    assert estimate == pytest.approx(0.25, abs=0.025)


def test_summers_not_observed_do_not_pass_for_long_waits():
    days = pd.date_range("1700-01-01", periods=200_000, unit="s")
    independent = pd.Series(np.random.default_rng(0).random(len(days)), days)
    assert extremal_index(independent[days.month <= 3], 0.95) > 0.93


@pytest.mark.parametrize("run_length", [1, "1D"])
def test_one_winter_does_not_run_into_the_next(run_length):
    days = pd.date_range("2000-12-01", "2002-02-28")
    level = pd.Series(0.0, days[days.month.isin([12, 1, 2])])
    level["2001-02-28"], level["2001-12-01"] = 5, 6
    peaks = peaks_over_threshold(level, 1, run_length)
    assert peaks.tolist() == [5, 6]
    assert peaks.attrs["obs_per_year"] is None
    assert peaks_over_threshold(level, 1, obs_per_year=90.25).attrs["obs_per_year"] == 90.25


def test_rates_count_only_the_time_observed(rain):
    holed = rain.mask(rain.index.year == 1930)
    for record in (holed, holed.dropna(), holed.astype("Float64").sample(frac=1, random_state=0)):
        peaks = peaks_over_threshold(record, 30, 3)
        assert peaks.attrs["n_observations"] == 17531 - 365
        assert peaks.attrs["obs_per_year"] == 365.25
        assert peaks.index.is_monotonic_increasing


def test_a_season_padded_with_nan_gets_no_guessed_rate(rain):
    assert peaks_over_threshold(rain.where(rain.index.month <= 3), 30).attrs["obs_per_year"] is None


def test_missing_rows_of_undated_data_still_take_up_time():
    assert peaks_over_threshold([5, np.nan, np.nan, 6], 1, 2).to_dict() == {0: 5, 3: 6}


def test_exceedance_is_strict_in_either_tail():
    assert peaks_over_threshold([1, 2, 3], 2).tolist() == [3]
    assert peaks_over_threshold([1, 0, 2, 3], 2, 1, tail="lower").tolist() == [0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: peaks_over_threshold(s, 100), "the largest is 86.6"),
        (lambda s: peaks_over_threshold(s, np.nan), "threshold must be"),
        (lambda s: peaks_over_threshold(s, 30, obs_per_year=0), "obs_per_year=0 must be"),
        (lambda s: extremal_index(s, 86), "Only one value"),
        (lambda s: extremal_index(s, 30, method="runs"), "needs a run_length"),
        (lambda s: extremal_index(s, 30, 3, method="intervals"), "takes no run_length"),
        (lambda s: extremal_index(s, 30, method="blocks"), "method='blocks' is unknown"),
    ],
)
def test_bad_input(rain, call, message):
    with pytest.raises(ValueError, match=message):
        call(rain)
