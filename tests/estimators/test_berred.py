import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

from skextremes import BerredEstimator, datasets
from skextremes.exceptions import DataWarning, InferenceWarning

SERIES = np.array([2.0, 1, 4, 3, 4, 8, 1.5, 64, 2, 1.2, 1.1, 1.7])  # records 2, 4, 8 and 64


@pytest.mark.parametrize(
    ("method", "k", "in_log_twos"),
    [("spacing", None, 5 / 3), ("spacing", 2, 2), ("level", None, 6 / 4), ("level", 2, 9 / 7)],
)
def test_formulas_by_hand(method, k, in_log_twos):
    fit = BerredEstimator(method, k).fit(SERIES)
    assert fit.shape_ == pytest.approx(in_log_twos * np.log(2))
    assert fit.records_.to_dict() == {0: 2, 2: 4, 5: 8, 7: 64}
    assert clone(fit).fit(fit.records_).shape_ == fit.shape_


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.InferenceWarning")
@pytest.mark.parametrize("method", ["spacing", "level"])
def test_recovers_the_shape_with_an_honest_interval(method):
    records = np.exp(0.5 * np.random.default_rng(0).exponential(size=(200, 10)).cumsum(axis=1))
    estimate, lower, upper = np.vstack(
        [BerredEstimator(method).fit(y).conf_int(level=0.8) for y in records]
    ).T
    assert estimate.mean() == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(9 * 200))
    for missed in (lower > 0.5, upper < 0.5):
        assert stats.binomtest(missed.sum(), 200, 0.1).pvalue > 0.003


def test_units_and_minima():
    losses = datasets.load_danish_fire().target
    plain, fit = BerredEstimator().fit(losses), BerredEstimator(tail="lower").fit(-1e6 * losses)
    assert fit.shape_ == pytest.approx(plain.shape_)
    assert_allclose(fit.records_, -1e6 * plain.records_)
    assert fit.records_.index[-1] == losses.idxmax()
    assert f"{plain.shape_:.4f}" in str(fit.summary())
    with pytest.warns(InferenceWarning, match="depends on the units"):
        BerredEstimator("level").fit(1e6 * losses)
    with pytest.raises(ValueError, match="time order"):
        BerredEstimator().fit(losses.iloc[::-1])


def test_sorted_values_are_not_records():
    with pytest.warns(DataWarning, match="sorted or has a trend"):
        BerredEstimator().fit(np.sort(stats.pareto.rvs(2, size=200, random_state=0)))


@pytest.mark.parametrize(
    ("settings", "y", "message"),
    [
        ({"k": 4}, SERIES, "needs 5 records above zero, but y has 4"),
        ({"k": 0}, SERIES, "k=0"),
        ({"method": "hill"}, SERIES, "method='hill'"),
        ({"method": "level"}, SERIES / 100, "records above 1"),
        ({}, -SERIES, "but y has 0"),
        ({}, np.ones(9), "but y has 1"),
    ],
)
def test_bad_input(settings, y, message):
    with pytest.raises(ValueError, match=message):
        BerredEstimator(**settings).fit(y)
