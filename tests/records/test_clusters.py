import numpy as np
import pandas as pd
import pytest

from skextremes.records import cluster_peaks


# evd: x <- clusters(rain, 30, r, cmax = TRUE); length(x); sum(x); sum(as.numeric(names(x)))
@pytest.mark.parametrize(
    ("run_length", "count", "total", "sum_of_rows"),
    [(1, 145, 5707.8, 1382369), (3, 141, 5569.4, 1363347)],
)
def test_rain_clusters_match_evd(rain, run_length, count, total, sum_of_rows):
    excess = rain.to_numpy() - 30
    peaks = cluster_peaks(excess, run_length)
    assert len(peaks) == count
    assert rain.iloc[peaks].sum() == pytest.approx(total)
    assert (peaks + 1).sum() == sum_of_rows
    for length in (run_length, f"{run_length}D", f"{run_length}d", pd.Timedelta(days=run_length)):
        np.testing.assert_array_equal(cluster_peaks(excess, length, rain.index), peaks)


def test_positions_refer_to_the_rows_as_given(rain):
    shuffled = rain.sample(frac=1, random_state=0)
    peaks = cluster_peaks(shuffled - 30, 3, shuffled.index)
    assert (np.diff(peaks) > 0).all()
    assert set(shuffled.index[peaks]) == set(rain.index[cluster_peaks(rain - 30, 3)])


def test_dates_of_other_types_are_not_taken_for_labels(rain):
    shuffled = rain.sample(frac=1, random_state=0)
    assert len(cluster_peaks(shuffled - 30, 3, pd.Index(shuffled.index.date))) == 141
    with pytest.raises(ValueError, match="dates as text"):
        cluster_peaks(shuffled - 30, 3, shuffled.index.astype(str))


def test_a_masked_value_is_no_exceedance():
    assert cluster_peaks(np.ma.masked_equal([1, 0, 0, 999], 999), 1).tolist() == [0]


@pytest.mark.parametrize("run_length", [1, "1D"])
def test_a_day_of_25_hours_is_one_day(run_length):
    days = pd.date_range("2021-10-28", periods=7, tz="Europe/London")
    assert cluster_peaks([0, 0, 0, 1, 2, 0, 0], run_length, days).tolist() == [4]


def test_months_are_steps_whatever_their_length():
    months = pd.date_range("2021-01-01", periods=6, freq="MS")
    assert cluster_peaks([1, 2, 1, 0, 3, 1], 1, months).tolist() == [1, 4]


def test_no_exceedances_and_no_declustering():
    assert cluster_peaks([-1, 0, np.nan], 1).tolist() == []
    assert cluster_peaks([1, 2, 3], 0).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "run_length", [-1, 1.5, True, "3", "3M", "1MS", "soon", "-1D", None, np.nan]
)
def test_bad_run_length(run_length):
    with pytest.raises(ValueError, match="run_length must be"):
        cluster_peaks([1, 2], run_length, pd.date_range("2000", periods=2))


def test_a_duration_needs_dates_and_a_count_needs_a_step():
    with pytest.raises(ValueError, match="no date index"):
        cluster_peaks([1, 2], "3D")
    events = pd.to_datetime(np.random.default_rng(0).integers(10**8, size=50), unit="s")
    with pytest.raises(ValueError, match="no regular step"):
        cluster_peaks(np.ones(50), 3, events)
