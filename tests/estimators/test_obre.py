import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import parametrize_with_checks

from skextremes import GEV, OBRE, GEVEstimator, GPDEstimator
from skextremes.exceptions import ConvergenceWarning, DataWarning, InferenceWarning, SupportWarning

YEARS = pd.DataFrame({"year": np.arange(1923, 1988)})


def assert_matches(fit, estimates, errors):
    assert (np.abs(fit.params_ - estimates) < 0.01 * np.array(errors)).all()
    assert_allclose(fit.std_errors_, errors, rtol=0.01)


def fit_despite_support(estimator, *data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SupportWarning)
        return estimator.fit(*data)


# The next two are from a separate quadrature of SciPy's densities.
def test_port_pirie(port_pirie):
    fit = OBRE(c=4).fit(port_pirie)
    assert_matches(fit, [3.87070, 0.20452, -0.04285], [0.02865, 0.02261, 0.10670])
    assert fit.weights_.min() == pytest.approx(0.494, abs=1e-3)
    assert port_pirie[fit.weights_.idxmin()] == 4.69
    assert "0.494, for 4.69" in str(fit.summary())


def test_rain(rain):
    fit = OBRE(c=4, distribution="gpd", threshold=30).fit(rain)
    assert_matches(fit, [7.25083, 0.21374], [0.94832, 0.12020])
    assert fit.weights_.min() == pytest.approx(0.444, abs=1e-3)
    assert fit.weights_.notna().equals(rain > 30)


@pytest.mark.parametrize("X", [None, YEARS], ids=["constant", "trend"])
@pytest.mark.parametrize(("find", "factor"), [(np.argmax, 10), (np.argmin, 0.1)])
def test_a_mistyped_value_barely_moves_the_level(port_pirie, X, find, factor):
    y, row = port_pirie.copy(), find(port_pirie)
    y.iloc[row] *= factor
    fit, clean = fit_despite_support(OBRE(), X, y), OBRE().fit(X, port_pirie)
    assert fit.weights_.iloc[row] < 0.05 < fit.weights_.drop(y.index[row]).min()
    assert_allclose(fit.return_level(100, X), clean.return_level(100, X), atol=0.3, rtol=0)


@pytest.mark.parametrize("code", [9999, -999, 1e20, -1e300])
@pytest.mark.parametrize("X", [None, YEARS], ids=["constant", "trend"])
def test_a_missing_value_code_barely_moves_the_level(port_pirie, X, code):
    with pytest.warns(DataWarning, match="looks like a code"):
        fit = fit_despite_support(OBRE(), X, port_pirie.mask(port_pirie.index == 0, code))
    assert fit.weights_.iloc[0] < 1e-3
    assert_allclose(fit.return_level(100, X), 4.72, atol=0.3)


def test_the_fit_does_not_jump_as_a_value_leaves_the_support(port_pirie):
    values = np.linspace(8, 12, 9)
    fits = [fit_despite_support(OBRE(), port_pirie.replace(4.69, value)) for value in values]
    assert fits[0].weights_.min() > 0 == fits[-1].weights_.min()
    assert np.ptp([fit.return_level(100) for fit in fits]) < 0.005


def test_a_value_outside_the_support_is_named_at_the_caller(port_pirie):
    with pytest.warns(SupportWarning, match="46.9 at row 11.*weight of 0") as caught:
        OBRE().fit(port_pirie.replace(4.69, 46.9))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("c", [1e4, 1e300])
@pytest.mark.parametrize(
    "settings",
    [
        {"loc": "1"},
        {"loc": "year + soi", "scale": "year"},
        {"loc": "cr(year, df=4)"},
        {"shape": "year"},
        {"shape": 0},
        {"loc": 1.48},
        {"scale": 0.13},
        {"loc": "1", "scale": 0.14, "shape": -0.1},
        {"tail": "lower"},
    ],
)
def test_a_large_c_gives_maximum_likelihood(fremantle, c, settings):
    fit = OBRE(c, **settings).fit(*fremantle)
    likelihood = GEVEstimator(**settings, information="expected").fit(*fremantle)
    assert fit.params_.index.equals(likelihood.params_.index)
    assert_matches(fit, likelihood.params_, likelihood.std_errors_)
    assert (fit.weights_ == 1).all()


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_large_c_follows_even_an_outlier(port_pirie):
    y = port_pirie.replace(4.69, 46.9)
    assert_allclose(OBRE(1e4).fit(y).params_, GEVEstimator().fit(y).params_, rtol=1e-4)


def test_a_large_c_gives_maximum_likelihood_for_declustered_excesses(rain):
    X = pd.DataFrame({"time": np.linspace(0, 1, len(rain))}, rain.index)
    fit = OBRE(1e4, "gpd", threshold=30, run_length=3).fit(X, rain)
    likelihood = GPDEstimator(30, run_length=3, information="expected").fit(X, rain)
    assert_matches(fit, likelihood.params_, likelihood.std_errors_)
    assert fit.weights_.count() == 141
    assert_allclose(fit.return_level(100, X[:1]), likelihood.return_level(100, X[:1]), rtol=1e-4)


@pytest.mark.parametrize(("origin", "unit"), [(1e6, 1), (0, 1e-9), (-3e8, 1e7), (5, -2)])
def test_units_and_minima(fremantle, origin, unit):
    X, y = fremantle
    tail = "upper" if unit > 0 else "lower"
    plain = OBRE(5, scale="soi").fit(X, y)
    moved = OBRE(5, scale="soi", tail=tail).fit(1000 * X - 7, origin + unit * y)
    levels = (moved.return_level(100, 1000 * X - 7) - origin) / unit
    assert_allclose(levels, plain.return_level(100, X), rtol=1e-6)
    assert_allclose(moved.weights_, plain.weights_, atol=1e-6)
    assert moved.std_errors_["shape"] == pytest.approx(plain.std_errors_["shape"], rel=1e-6)


def test_low_exceedances_mirror_high_ones(rain):
    high = OBRE(distribution="gpd", threshold=30).fit(rain)
    low = OBRE(distribution="gpd", threshold=-30, tail="lower").fit(-rain)
    assert low.return_level(100) == pytest.approx(-high.return_level(100))
    assert_allclose(low.weights_, high.weights_)


def test_weights_follow_the_order_of_the_input_and_each_refit(port_pirie):
    estimator, shuffled = OBRE(), port_pirie.sample(frac=1, random_state=0)
    weights = estimator.fit(port_pirie).weights_
    assert estimator.fit(shuffled).weights_.index.equals(shuffled.index)
    assert_allclose(estimator.weights_, weights[shuffled.index], atol=1e-7)
    assert estimator.fit(port_pirie).weights_.equals(weights)


@pytest.mark.parametrize(
    "fixed", [{"loc": 10}, {"scale": 2}, {"shape": 0.2}, {"shape": 0.2, "loc": 10}]
)
def test_fixed_parameters_leave_the_others_robust(fixed):
    truth = pd.Series({"loc": 10, "scale": 2, "shape": 0.2}).drop(list(fixed))
    y = GEV(10, 2, 0.2).rvs(1000, random_state=0)
    y[:2] = 1e6
    fit = OBRE(**fixed).fit(y)
    assert fit.params_.index.equals(truth.index)
    assert (np.abs(fit.params_ - truth) < 3 * fit.std_errors_).all()


@pytest.mark.parametrize("method", ["bootstrap", "nonparametric_bootstrap"])
def test_bootstraps_agree_with_the_sandwich(method):
    x = np.linspace(0, 1, 120)[:, None]
    fit = OBRE(shape=0).fit(x, GEV(x[:, 0], 1, 0).rvs(random_state=0))
    limits = fit.conf_int(method=method, level=0.6827, n_resamples=200, random_state=0)
    assert limits.attrs["n_failed"] == 0
    assert_allclose((limits.upper - limits.lower) / 2, fit.std_errors_, rtol=0.25)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"c": np.sqrt(3), "loc": "1"}, r"sqrt\(3\) = 1.732"),
        ({"c": 2}, r"c=2 is too small.*sqrt\(4\).*Raise c, to 5"),
        ({"c": -1}, "too small"),
        ({"c": np.inf}, "must be a finite number"),
        ({"c": "4"}, "must be a finite number"),
        ({"distribution": "normal"}, "distribution='normal'"),
        ({"threshold": 4}, "Set distribution='gpd'"),
        ({"distribution": "gpd", "loc": "1"}, "Set distribution='gev'"),
        ({"loc": 4, "scale": 1, "shape": 0}, "nothing to estimate"),
    ],
)
def test_bad_settings(port_pirie, settings, message):
    with pytest.raises(ValueError, match=message):
        OBRE(**settings).fit(YEARS, port_pirie)


def test_a_very_short_tail_has_standard_errors_only_under_a_real_bound():
    y = GEV(0, 1, -0.6).ppf((np.arange(100) + 0.5) / 100)
    assert OBRE().fit(y).std_errors_.notna().all()
    with pytest.warns(InferenceWarning, match="Lower c"):
        assert OBRE(100).fit(y).std_errors_.isna().all()


def test_a_failure_says_why_and_has_no_weights(port_pirie):
    X = pd.DataFrame({"gauge": list("a" * 30 + "b" * 32 + "ccc")})
    with pytest.warns(ConvergenceWarning, match="rare category"):
        fit = OBRE().fit(X, port_pirie)
    assert not fit.converged_
    assert fit.weights_.isna().all()
    assert fit.std_errors_.isna().all()
    assert OBRE(c=8).fit(X, port_pirie).converged_


# The toy data are not extremes, so the estimator rightly warns. NumPy's warnings stay errors.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([OBRE()])
def test_estimator_checks(estimator, check):
    check(estimator)
