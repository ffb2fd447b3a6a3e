import numpy as np
import pandas as pd
import pytest

from skextremes import GPDEstimator, PointProcessEstimator, multivariate, thresholds
from skextremes.exceptions import AssumptionWarning, ConvergenceWarning, quietly
from skextremes.records import cluster_peaks, extremal_index, peaks_over_threshold

DAYS = pd.date_range("1951", "2000-12-31")
PLAIN = pd.Series(np.random.default_rng(0).exponential(size=len(DAYS)), DAYS)
# Every value is repeated for four days, so the extremal index is a quarter.
STORMS = PLAIN.rolling(4, min_periods=1).max()


def test_three_exceedances_a_year_or_the_root_of_the_count():
    assert len(peaks_over_threshold(PLAIN, "auto")) == 150
    assert len(peaks_over_threshold(PLAIN.to_numpy(), "auto")) == round(len(PLAIN) ** 0.5)
    assert len(peaks_over_threshold(PLAIN[:"1955"], "auto")) == 50
    assert len(peaks_over_threshold(PLAIN[:300], "auto")) == 30


def test_clusters_are_counted_and_not_values():
    fit = GPDEstimator("auto", run_length="auto").fit(STORMS)
    assert fit.n_exceedances_ == pytest.approx(150, rel=0.1)
    assert (fit.threshold_ < STORMS).sum() == pytest.approx(4 * fit.n_exceedances_, rel=0.15)
    again = GPDEstimator(fit.threshold_, run_length=fit.run_length_).fit(STORMS)
    assert again.return_level(100) == fit.return_level(100)
    assert again.score(STORMS[:5000]) == fit.score(STORMS[:5000])


def test_the_run_length_leaves_the_clusters_that_the_extremal_index_implies():
    n_exceedances = (STORMS > 4).sum()
    implied = extremal_index(STORMS, 4) * n_exceedances
    assert len(cluster_peaks(STORMS - 4, "auto", DAYS)) == pytest.approx(implied, rel=0.1)


def test_a_season_is_not_one_cluster():
    summers = PLAIN.where(DAYS.month.isin([6, 7, 8]), 0)
    assert peaks_over_threshold(summers, 2.5, "auto").attrs["run_length"] <= 15


@pytest.mark.parametrize("step", [0.1, 0.5])
def test_the_threshold_lies_between_recorded_values(step):
    threshold = peaks_over_threshold(step * (PLAIN / step).round(), "auto").attrs["threshold"]
    assert threshold / step % 1 == pytest.approx(0.5)


def test_every_way_in_makes_the_same_choice(rain):
    fit = GPDEstimator("auto", run_length="auto").fit(rain)
    choice = fit.threshold_, fit.run_length_
    peaks = peaks_over_threshold(rain, "auto", "auto")
    assert (peaks.attrs["threshold"], peaks.attrs["run_length"]) == choice
    process = PointProcessEstimator("auto", run_length="auto").fit(
        rain.sample(frac=1, random_state=0)
    )
    assert (process.threshold_, process.run_length_) == choice
    lower = GPDEstimator("auto", run_length="auto", tail="lower").fit(-rain)
    assert (-lower.threshold_, lower.run_length_) == choice
    selection = thresholds.select_threshold(rain, rule="rate", run_length="auto", n_resamples=39)
    assert selection.threshold == choice[0]
    assert selection.threshold in selection.evidence.index
    assert thresholds.select_threshold(rain, [10, 29, 45], rule="rate").threshold == 29


def test_extracted_peaks_and_joint_margins():
    assert GPDEstimator("auto").fit(peaks_over_threshold(PLAIN, 2)).n_exceedances_ == 150
    pair = pd.DataFrame({"a": PLAIN, "b": PLAIN + PLAIN.to_numpy()[::-1]})
    with quietly():
        joint = multivariate.MultivariateGPDEstimator("auto").fit(pair)
    assert joint.n_exceedances_.tolist() == [150, 150]


def test_the_extremal_index_counts_time_and_not_rows(rain):
    assert extremal_index(rain[rain > 0], 20) == extremal_index(rain, 20)
    assert extremal_index(STORMS[STORMS > 4], 4) == extremal_index(STORMS, 4)


def test_a_constant_record_has_no_threshold():
    with pytest.raises(ValueError, match="all 100 are equal"):
        peaks_over_threshold(np.ones(100), "auto")


def test_one_long_storm_is_not_taken_for_many_peaks():
    y = PLAIN.copy()
    y.iloc[5000:5200] = np.linspace(14, 11, 200)
    assert len(peaks_over_threshold(y, 10.5, "auto")) <= 2
    assert len(peaks_over_threshold(y, "auto", "auto")) == pytest.approx(150, rel=0.15)
    with pytest.warns(AssumptionWarning, match="in clusters"), quietly(ConvergenceWarning):
        GPDEstimator(10.9).fit(y[:"1969"])
