import numpy as np
import pandas as pd
import pytest

from skextremes import GEVEstimator, explore
from skextremes.cli import main
from skextremes.exceptions import ConvergenceWarning, quietly
from skextremes.records import block_maxima, peaks_over_threshold
from skextremes.records.annual import annual_years


def dated(days, start="1950-10-01"):
    values = np.random.default_rng(1).gumbel(100, 20, len(days)).round(1)
    return pd.Series(values, pd.Timestamp(start) + pd.to_timedelta(np.sort(days), "D"), name="q")


@pytest.fixture(params=["water years", "from 20 November", "two in one year"])
def maxima(request):
    days = np.ceil(365.25 * np.arange(40)) + np.random.default_rng(0).integers(0, 364, 40)
    if request.param == "two in one year":
        days[20] = days[21] - 30
    return dated(days, "1950-11-20" if "November" in request.param else "1950-10-01")


@pytest.mark.parametrize(
    "options", [{}, {"start_month": 10}, {"start_month": 4, "min_coverage": 0.5}]
)
def test_block_maxima_leaves_annual_maxima_alone(maxima, options):
    pd.testing.assert_series_equal(block_maxima(maxima, **options), maxima)


@pytest.mark.parametrize("options", [{"block": "month"}, {"months": [1, 2]}])
def test_annual_maxima_hold_no_shorter_blocks(maxima, options):
    with pytest.raises(ValueError, match="annual extremes already"):
        block_maxima(maxima, **options)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--start-month 10",
        "--min-coverage 0",
        "--step 1D",
        "--block year",
        "--block month",
        "--months 1 2",
        "--block 2",
    ],
)
def test_no_block_option_regroups_them(maxima, options, tmp_path, capsys):
    maxima.rename_axis("date").to_csv(tmp_path / "peaks.csv")
    assert main([str(tmp_path / "peaks.csv"), *options.split()]) == 0
    output = capsys.readouterr().out
    with quietly():
        assert f" {GEVEstimator().fit(maxima).return_level(100):.1f} " in output.splitlines()[-1]
    assert "The 40 values are taken to be annual maxima" in output
    assert ("cannot be cut" in " ".join(output.split())) == options.endswith(("month", "2"))


def test_labels_and_months_that_suit_the_values():
    junes = dated(np.ceil(365.25 * np.arange(40)) + np.arange(40) * 7 % 25, "1981-06-02")
    assert block_maxima(junes, start_month=10, label="block").index[0] == pd.Timestamp("1980-10")
    assert len(block_maxima(junes, months=[6])) == 40


def test_many_shared_years_are_asked_about():
    days = np.ceil(365.25 * np.arange(40)) + np.random.default_rng(0).integers(120, 200, 40)
    days[3::6] = days[2::6] + 20
    with pytest.raises(ValueError, match="set obs_per_year=1"):
        explore(dated(days), start_month=10)
    with pytest.raises(ValueError, match="no regular step"):
        block_maxima(dated(days), start_month=10)
    assert explore(dated(days), obs_per_year=1).alternatives["n_extremes"].iloc[0] == 40


def test_events_at_random_seldom_pass_for_annual_maxima():
    random = np.random.default_rng(0)
    records = (dated(random.integers(0, 365 * 30, 30)) for _ in range(500))
    assert sum(annual_years(record.index, {}) is not None for record in records) <= 5


def test_higher_peaks_keep_the_time_observed(rain):
    peaks = peaks_over_threshold(rain, 30, "3D")
    higher = peaks_over_threshold(peaks, 40)
    assert (higher.attrs["n_observations"], higher.attrs["obs_per_year"]) == (len(rain), 365.25)
    expected = explore(rain, threshold=30, run_length="3D").levels["estimate"]
    np.testing.assert_allclose(explore(peaks).levels["estimate"], expected, rtol=1e-6)


def test_a_failed_fit_of_minima_speaks_of_the_smallest_values():
    minima = np.random.default_rng(0).random(15) ** 4
    with pytest.warns(Warning) as caught:  # noqa: PT030
        GEVEstimator(tail="lower").fit(minima)
    (message,) = (str(w.message) for w in caught if w.category is ConvergenceWarning)
    assert "the smallest values crowd" in message
