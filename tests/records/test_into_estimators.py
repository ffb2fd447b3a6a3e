import numpy as np
import pandas as pd
import pytest

from skextremes import GEVEstimator, GPDEstimator, PointProcessEstimator, RLargestEstimator
from skextremes.exceptions import DataWarning
from skextremes.records import block_maxima, peaks_over_threshold, r_largest


def level_by_hand(gpd, threshold, peaks_per_year, period=100):
    scale, shape = gpd.params_[["scale", "shape"]]
    return threshold + scale / shape * ((period * peaks_per_year) ** shape - 1)


@pytest.mark.parametrize("estimator", [GPDEstimator, PointProcessEstimator])
@pytest.mark.parametrize("run_length", [None, "3D"])
def test_peaks_fit_as_the_whole_series_does(rain, estimator, run_length):
    from_peaks = estimator().fit(peaks_over_threshold(rain, 30, run_length))
    from_series = estimator(threshold=30, run_length=run_length).fit(rain)
    pd.testing.assert_frame_equal(
        from_peaks.return_level_interval(100, method="delta"),
        from_series.return_level_interval(100, method="delta"),
    )


def test_rate_counts_only_the_time_observed(rain):
    holed = rain.mask(rain.index.year.isin([1920, 1921, 1950]))
    peaks = peaks_over_threshold(holed, 30, 3)
    gpd = GPDEstimator().fit(peaks)
    years_observed = holed.count() / 365.25
    assert gpd.return_level(100) == pytest.approx(
        level_by_hand(gpd, 30, len(peaks) / years_observed)
    )


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_winters_need_their_own_rate(rain):
    winters = rain[rain.index.month.isin([12, 1, 2])]
    with pytest.raises(ValueError, match="obs_per_year"):
        GPDEstimator().fit(peaks_over_threshold(winters, 20)).return_level(100)
    peaks = peaks_over_threshold(winters, 20, obs_per_year=90.25)
    gpd = GPDEstimator().fit(peaks)
    assert gpd.return_level(100) == pytest.approx(level_by_hand(gpd, 20, len(peaks) / 48), rel=1e-4)


def test_troughs_mirror_peaks(rain):
    upper = GPDEstimator().fit(peaks_over_threshold(rain, 30, 1))
    lower = GPDEstimator(tail="lower").fit(peaks_over_threshold(-rain, -30, 1, tail="lower"))
    assert lower.return_level(100) == pytest.approx(-upper.return_level(100))


def test_rescaled_peaks_are_refused(rain):
    with pytest.raises(ValueError, match="threshold"):
        GPDEstimator().fit(peaks_over_threshold(rain, 30) * 10)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_settings_that_disagree_with_the_blocks_are_pointed_out(rain):
    with pytest.warns(DataWarning, match="blocks_per_year"):
        GEVEstimator().fit(block_maxima(rain, "quarter"))
    with pytest.warns(DataWarning, match="tail"):
        GEVEstimator(shape=0).fit(block_maxima(-rain, tail="lower"))


def test_one_largest_is_the_block_maximum(rain):
    np.testing.assert_allclose(
        RLargestEstimator(r=1).fit(r_largest(rain, 3, separation=3)).params_,
        GEVEstimator().fit(block_maxima(rain)).params_,
        rtol=1e-6,
    )
