import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.utils.estimator_checks import check_estimator

from skextremes import BLUEGumbel, GumbelEstimator, datasets
from skextremes.exceptions import ConvergenceWarning
from skextremes.theory.gumbel_order_statistics import gumbel_order_moments

_, PIRIE = datasets.load_port_pirie(return_X_y=True)
LINEAR = ["least_squares", "kimball", "engelhardt_bain", "quantiles"]
METHODS = ["moments", "minimum_distance", *LINEAR]


def test_moments_are_matched():
    fitted = GumbelEstimator().fit(PIRIE).predict_distribution()
    assert_allclose([fitted.mean(), fitted.std()], [PIRIE.mean(), PIRIE.std()])


@pytest.mark.parametrize(
    ("ranks", "positions"),
    [
        ("mean", np.arange(1, 66) / 66),
        ("symmetric", np.arange(0.5, 65) / 65),
        ("median", stats.beta.median(np.arange(1, 66), np.arange(65, 0, -1))),
    ],
)
@pytest.mark.parametrize(("low", "high"), [(0, 0), (5, 10)])
def test_least_squares_is_the_line_on_probability_paper(ranks, positions, low, high):
    y, positions = np.sort(PIRIE)[low : 65 - high], positions[low : 65 - high]
    line = stats.linregress(stats.gumbel_r.ppf(positions), y)
    fit = GumbelEstimator(
        "least_squares", plotting_position=ranks, n_censored_low=low, n_censored_high=high
    )
    assert_allclose(fit.fit(y).params_, [line.intercept, line.slope])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_a_large_sample(method):
    fit = GumbelEstimator(method).fit(np.random.default_rng(0).gumbel(100, 7, 4000))
    assert np.all(np.abs(fit.params_ - [100, 7]) < 3 * fit.std_errors_)
    assert np.all(fit.std_errors_ < 0.14)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_follows_the_units_and_the_tail(method):
    plain = GumbelEstimator(method).fit(PIRIE)
    moved = pickle.loads(pickle.dumps(GumbelEstimator(method, tail="lower").fit(7 - 1e6 * PIRIE)))
    assert_allclose(moved.return_level(50), 7 - 1e6 * plain.return_level(50))
    assert_allclose(moved.std_errors_, 1e6 * plain.std_errors_)


@pytest.mark.parametrize("method", LINEAR)
def test_linear_methods_show_their_weights_and_lose_to_the_blue(method):
    fit, blue = GumbelEstimator(method).fit(PIRIE), BLUEGumbel().fit(PIRIE)
    assert_allclose(np.sort(PIRIE) @ fit.weights_, fit.params_)
    assert np.all(fit.std_errors_ / fit.params_["scale"] > blue.std_errors_ / blue.params_["scale"])


def test_other_methods_have_no_weights():
    assert not hasattr(GumbelEstimator("moments").fit(PIRIE), "weights_")


def test_quantiles_uses_just_that_many_values():
    weights = GumbelEstimator("quantiles", n_quantiles=2).fit(PIRIE).weights_
    assert list(weights.index[weights["scale"] != 0]) == [5, 50]  # 0.074 and 0.761 of 65


def test_engelhardt_bain_fits_a_life_test_that_was_stopped_early():
    # Values that equal their expectations give an unbiased linear estimator the truth.
    failures = 10 - 2 * gumbel_order_moments(20)[0][8:]
    fit = GumbelEstimator("engelhardt_bain", n_censored_high=8, tail="lower").fit(failures)
    assert_allclose(fit.params_, [10, 2])


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_ranked_sets_are_read_in_cycles_from_the_smallest(tail, sign):
    y = np.tile(np.sort(10 + sign * 2 * gumbel_order_moments(4)[0]), 3)
    fit = GumbelEstimator("ranked_set", set_size=4, tail=tail).fit(y)
    assert_allclose(fit.params_, [10, 2])
    assert_allclose(y @ fit.weights_, [10, 2])
    assert list(fit.weights_.index) == [1, 2, 3, 4] * 3


@pytest.mark.parametrize(
    ("estimator", "y"),
    [
        (GumbelEstimator("ranked_set", set_size=3), [3, 2, 1]),
        (GumbelEstimator("minimum_distance"), [1] + [2] * 20 + [3]),
        (GumbelEstimator("quantiles", n_quantiles=2), [1] + [2] * 20 + [3]),
    ],
)
def test_a_scale_that_is_not_positive_is_a_failed_fit(estimator, y):
    with pytest.warns(ConvergenceWarning):
        estimator.fit(y)
    assert not estimator.converged_
    assert estimator.std_errors_.isna().all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "mle"}, "method='mle' is unknown"),
        ({"plotting_position": "hazen"}, "plotting_position='hazen' is unknown"),
        ({"method": "quantiles", "n_quantiles": 1}, "2 or more"),
        ({"method": "quantiles", "n_quantiles": 21}, "at most 20"),
        ({"method": "ranked_set"}, "set_size=None"),
        ({"set_size": 5}, "does not go with"),
        ({"method": "ranked_set", "set_size": 4}, "not a multiple"),
        ({"method": "ranked_set", "set_size": 5, "n_censored_low": 1}, "Use BLUEGumbel"),
        ({"n_censored_low": 1}, "Use BLUEGumbel"),
        ({"method": "engelhardt_bain", "n_censored_high": 1}, "Use BLUEGumbel"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        GumbelEstimator(**settings).fit(PIRIE)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.DataWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "estimator", [BLUEGumbel(), GumbelEstimator(), GumbelEstimator("minimum_distance")], ids=repr
)
def test_scikit_learn_checks(estimator):
    check_estimator(estimator, on_skip=None)
