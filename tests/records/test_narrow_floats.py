"""A float32 reading that is written like the threshold is not beyond it, anywhere."""

import numpy as np
import pandas as pd
import pytest

from skextremes import GPDEstimator, PointProcessEstimator
from skextremes.grid import fit_many
from skextremes.records import peaks_over_threshold
from skextremes.records.clusters import distance_beyond
from skextremes.thresholds import mean_residual_life


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_every_count_of_exceedances(sign, tail):
    tenths = np.random.default_rng(0).exponential(50, 4000).round()
    y, expected = pd.Series(sign * tenths / 10, dtype=np.float32), np.sum(tenths > 101)
    assert np.sum(tenths == 101) > 3
    threshold, settings = sign * 10.1, {"tail": tail, "obs_per_year": 100}
    for kind in GPDEstimator, PointProcessEstimator:
        assert kind(threshold, **settings).fit(y).n_exceedances_ == expected
    assert fit_many(GPDEstimator(threshold, **settings), y.to_frame()).n_exceedances[0] == expected
    assert len(peaks_over_threshold(y, threshold, run_length=0, tail=tail)) == expected
    assert mean_residual_life(y, [threshold], tail=tail).n_exceedances.item() == expected


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_float32_threshold_on_wide_readings(rain):
    expected = (rain > 10.2).sum()
    assert len(peaks_over_threshold(rain, np.float32(10.2))) == expected
    assert GPDEstimator(np.float32(10.2)).fit(rain).n_exceedances_ == expected


def test_a_threshold_finer_than_float32_still_counts():
    assert distance_beyond(np.array([101_000.0]), 100_999.999) > 0
    assert distance_beyond(np.array([1e300]), 1e299) > 0
