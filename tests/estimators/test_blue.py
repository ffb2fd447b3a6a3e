import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skextremes import BLUEGumbel, datasets

_, PIRIE = datasets.load_port_pirie(return_X_y=True)
MIDDLE = np.random.default_rng(0).permutation(np.sort(PIRIE)[5:-10])


def test_port_pirie_matches_a_separate_quadrature():
    blue = BLUEGumbel().fit(PIRIE)
    assert_allclose(blue.params_, [3.867873, 0.198186], rtol=0, atol=1e-6)
    assert_allclose(blue.std_errors_, [0.025917, 0.019449], rtol=0, atol=1e-6)


def test_censored_port_pirie_matches_a_separate_quadrature():
    blue = BLUEGumbel(n_censored_low=5, n_censored_high=10).fit(MIDDLE)
    assert_allclose(blue.params_, [3.865706, 0.212306], rtol=0, atol=1e-6)
    assert "5 left, 10 right" in str(blue.summary())


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("invariant", [False, True])
def test_weights_on_the_sorted_values_give_the_estimates(tail, invariant):
    blue = BLUEGumbel(invariant, 5, 10, tail=tail).fit(MIDDLE)
    assert_allclose(np.sort(MIDDLE) @ blue.weights_, blue.params_)
    assert list(blue.weights_.index) == list(range(6, 56))


def test_minima_mirror_maxima_and_swap_the_censored_ends():
    upper = BLUEGumbel(n_censored_low=5, n_censored_high=10).fit(MIDDLE)
    lower = BLUEGumbel(n_censored_low=10, n_censored_high=5, tail="lower").fit(-MIDDLE)
    assert_allclose(lower.params_, upper.params_ * [-1, 1])
    assert_allclose(lower.covariance_, upper.covariance_ * np.array([[1, -1], [-1, 1]]))


@pytest.mark.parametrize(
    ("invariant", "expected"), [(False, [0.08363, 0.72135]), (True, [0.11073, 0.42138])]
)
def test_two_values_are_enough(invariant, expected):
    # Kotz and Nadarajah, Tables 1.4 and 1.5.
    assert_allclose(BLUEGumbel(invariant).fit([1, 0]).params_, expected, atol=1e-5)


def test_a_large_sample_uses_asymptotic_weights():
    blue = BLUEGumbel().fit(np.random.default_rng(1).gumbel(5, 2, 10_000))
    assert "asymptotic" in str(blue.summary())
    assert np.all(np.abs(blue.params_ - [5, 2]) < 3 * blue.std_errors_)
    cramer_rao = blue.params_["scale"] * np.sqrt(np.array([1.10867, 0.60793]) / 10_000)
    assert_allclose(blue.std_errors_, cramer_rao, rtol=1e-3)


def test_the_few_largest_of_a_large_sample_get_exact_weights():
    # The gap between the k-th largest and the next is exponential with mean σ/k, as n grows.
    blue = BLUEGumbel(n_censored_low=100_000).fit([3.0, 1.0, 0.5, 0.0])
    assert_allclose(blue.params_["scale"], (2 + 2 * 0.5 + 3 * 0.5) / 3, rtol=1e-4)


def test_covariates_are_fitted_in_two_stages():
    X, y = datasets.load_fremantle(return_X_y=True)
    slope = np.polyfit(X["year"], y, 1)[0]
    loc, scale = BLUEGumbel().fit(y - slope * X["year"]).params_
    assert_allclose(BLUEGumbel(loc="year").fit(X, y).params_, [loc, slope, scale])


def test_there_are_no_weights_before_a_fit():
    with pytest.raises(NotFittedError):
        _ = BLUEGumbel().weights_


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"invariant": "no"}, "True or False"),
        ({"n_censored_low": -1}, "n_censored_low=-1"),
        ({"n_censored_high": 0.5}, "n_censored_high=0.5"),
        ({"loc": 1.5}, "GEVEstimator"),
        ({"loc": "year - 1"}, "intercept"),
        ({"n_censored_low": 2}, "not of their residuals"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        BLUEGumbel(**settings).fit(*datasets.load_fremantle(return_X_y=True))


@pytest.mark.parametrize(("y", "message"), [([1.0], "Too few"), ([2.0] * 5, "constant")])
def test_censored_values_do_not_make_up_for_too_few_observed(y, message):
    with pytest.raises(ValueError, match=message):
        BLUEGumbel(n_censored_low=9).fit(y)
