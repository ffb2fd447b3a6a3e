import numpy as np
import pandas as pd
import pytest
from lmoments3 import distr
from numpy.testing import assert_allclose
from scipy import optimize, special
from sklearn.utils.estimator_checks import parametrize_with_checks

from skextremes import GEV, GPD, PWMEstimator, l_moments
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, SupportWarning
from skextremes.inference.confidence.bootstrap import refits

LONG_LOWER_TAIL = [-6.0, -1.2, -0.3, 0.0, 0.1, 0.2, 0.3, 0.35, 0.4, 0.5, 0.6, 1.6]
LONG_UPPER_TAIL = [-1.5, 0.0, 0.1, 0.15, 0.2, 0.3, 0.35, 0.4, 0.5, 0.6, 0.9, 7.0]
CROWDED_EXCESSES = [0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 0.3, 0.5, 1.7]


# R: lmom::pelgev(samlmu(x)), pelgum(samlmu(x)) and pelgpa(samlmu(x[x > 30]), bound = 30).
def test_port_pirie_and_rain(port_pirie, rain):
    gev, gumbel = PWMEstimator().fit(port_pirie), PWMEstimator("gumbel").fit(port_pirie)
    assert_allclose(gev.params_, [3.873148, 0.203222, -0.051212], atol=1e-6, rtol=0)
    assert_allclose(gumbel.params_, [3.868491, 0.194251], atol=1e-6, rtol=0)
    gpd = PWMEstimator("gpd", threshold=30).fit(rain)
    assert_allclose(gpd.params_, [7.299019, 0.196516], atol=1e-6, rtol=0)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.SupportWarning")
@pytest.mark.parametrize("shape", [-1.5, -0.4, 0.0, 0.25])
@pytest.mark.parametrize("n", [15, 400])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_lmoments3_agrees(shape, n):
    y = GEV(100, 15, shape).rvs(n, random_state=1)
    gev, gumbel = distr.gev.lmom_fit(y), distr.gum.lmom_fit(y)
    loc, scale, shape = PWMEstimator().fit(y).params_
    # Its shape is a rational approximation, good to about six places.
    assert_allclose([loc, scale], [gev["loc"], gev["scale"]], rtol=1e-6)
    assert shape == pytest.approx(-gev["c"], abs=1e-6)
    assert_allclose(PWMEstimator("gumbel").fit(y).params_, [gumbel["loc"], gumbel["scale"]])


def test_the_gumbel_has_the_published_variances(port_pirie):
    # Greenwood and others' large-sample values, in units of σ²/n.
    fit = PWMEstimator("gumbel").fit(port_pirie)
    scaled = fit.covariance_ * len(port_pirie) / fit.params_["scale"] ** 2
    assert_allclose(scaled, [[1.1128, 0.2287], [0.2287, 0.8046]], atol=1e-4)


def test_plotting_positions_follow_the_textbook_formulas(port_pirie, rain):
    mean, p = port_pirie.mean(), (np.arange(1, 66) - 0.35) / 65
    b0, b1, b2 = (np.mean(p**r * np.sort(port_pirie - mean)) for r in range(3))
    ratio = (3 * b2 - b0) / (2 * b1 - b0)
    k = optimize.brentq(lambda k: (1 - 3**-k) / (1 - 2**-k) - ratio, 0.001, 1)
    scale = (2 * b1 - b0) * k / (special.gamma(1 + k) * (1 - 2**-k))
    expected = [mean + scale * (special.gamma(1 + k) - 1) / k, scale, -k]
    assert_allclose(PWMEstimator(plotting_position=0.35).fit(port_pirie).params_, expected)

    excesses = np.sort(rain[rain > 30] - 30)
    a0, a1 = excesses.mean(), np.mean((1 - (np.arange(1, 153) - 0.35) / 152) * excesses)
    fit = PWMEstimator("gpd", threshold=30, plotting_position=0.35).fit(rain)
    assert_allclose(fit.params_, [2 * a0 * a1 / (a0 - 2 * a1), 2 - a0 / (a0 - 2 * a1)])


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.3])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_fixed_shape_matches_the_first_moments(port_pirie, rain, shape):
    fit = PWMEstimator(shape=shape).fit(port_pirie)
    implied = distr.gev.lmom(c=-shape, nmom=2, **fit.params_) if shape else None
    implied = implied or distr.gum.lmom(nmom=2, **fit.params_)
    assert_allclose(implied, l_moments(port_pirie, 2), rtol=1e-8)
    pareto = PWMEstimator("gpd", shape=shape / 10, threshold=30).fit(rain)
    assert pareto.predict_distribution().mean() == pytest.approx(rain[rain > 30].mean())


@pytest.mark.parametrize(("origin", "unit"), [(1e6, 1), (0, 1e-9), (-3e8, 1e7), (5, -2)])
@pytest.mark.parametrize("position", [None, 0.35])
@pytest.mark.parametrize("distribution", ["gev", "gumbel", "gpd"])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_units_and_minima(distribution, position, origin, unit):
    X = np.linspace(0, 1, 80)[:, None]
    y = GEV(X[:, 0], 1, 0.1).rvs(random_state=0)
    plain = PWMEstimator(distribution, plotting_position=position)
    moved = PWMEstimator(**plain.get_params() | {"tail": "upper" if unit > 0 else "lower"})
    if distribution == "gpd":
        plain.set_params(threshold=0.5, obs_per_year=1)
        moved.set_params(threshold=origin + unit * 0.5, obs_per_year=1)
    expected = plain.fit(X, y).return_level_interval(100, X[:1], method="delta")
    found = moved.fit(X, origin + unit * y).return_level_interval(100, X[:1], method="delta")
    assert_allclose(np.sort((found - origin) / unit), np.sort(expected), rtol=1e-7)


@pytest.mark.parametrize(
    ("settings", "y"),
    [
        ({}, LONG_LOWER_TAIL),
        ({"tail": "lower"}, np.negative(LONG_LOWER_TAIL)),
        ({"distribution": "gpd", "threshold": 0}, CROWDED_EXCESSES),
    ],
)
def test_hoskings_correction_takes_the_endpoint_to_the_value_left_out(settings, y):
    with pytest.warns(SupportWarning, match="correct_support=True"):
        plain = PWMEstimator(**settings).fit(y)
    with pytest.warns(SupportWarning, match="log_scorer"):
        assert plain.score(y) == -np.inf
    fit = PWMEstimator(**settings, correct_support=True).fit(y)
    assert np.isfinite(fit.score(y))
    assert fit.endpoint() == pytest.approx(y[-1], rel=1e-5)
    assert fit.predict_distribution().mean() == pytest.approx(np.mean(y))
    assert "corrected" in str(fit.summary())


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_the_correction_also_moves_a_lower_endpoint():
    with pytest.warns((SupportWarning, InferenceWarning)) as caught:
        PWMEstimator().fit(LONG_UPPER_TAIL)
    assert SupportWarning in [warning.category for warning in caught]
    fit = PWMEstimator(correct_support=True).fit(LONG_UPPER_TAIL)
    assert fit.predict_distribution().support()[0] == pytest.approx(-1.5, rel=1e-5)


def test_the_correction_leaves_a_feasible_fit_alone(port_pirie):
    corrected = PWMEstimator(correct_support=True).fit(port_pirie)
    assert corrected.params_.equals(PWMEstimator().fit(port_pirie).params_)


def test_two_stages_are_least_squares_and_then_moments(fremantle):
    X, y = fremantle
    slopes = np.linalg.lstsq(np.column_stack([np.ones(len(y)), X]), y)[0][1:]
    rest = distr.gev.lmom_fit((y - X @ slopes).to_numpy())
    expected = [rest["loc"], *slopes, rest["scale"], -rest["c"]]
    assert_allclose(PWMEstimator().fit(X, y).params_, expected, rtol=1e-5)


@pytest.mark.parametrize("distribution", ["gev", "gumbel", "gpd"])
def test_two_stages_are_consistent_with_errors_that_match_their_spread(distribution):
    X = pd.DataFrame({"x": np.random.default_rng(0).exponential(size=500)})
    if distribution == "gpd":
        truth, estimator = [1, 0.5, 0.1], PWMEstimator("gpd", threshold=0)
        y = GPD(0, np.exp(1 + 0.5 * X.x), 0.1).rvs(random_state=1)
    else:
        shape, estimator = 0.1 * (distribution == "gev"), PWMEstimator(distribution)
        truth, y = [1, 0.5, 2, shape], GEV(1 + 0.5 * X.x, 2, shape).rvs(random_state=1)
    fit = estimator.fit(X, y)
    assert (np.abs(fit.params_ - truth[: len(fit.params_)]) < 3 * fit.std_errors_).all()

    result = fit.result_
    batches = list(refits(result, 2000, np.random.default_rng(2)))
    theta = np.concatenate([batch.estimate.theta for batch in batches])
    claimed = np.median(result.method.covariance(batches[0].sample, batches[0].estimate), axis=0)
    errors = np.sqrt(np.diag(claimed))
    assert np.abs((theta.mean(axis=0) - result.estimate.theta[0]) / errors).max() < 0.2
    # 2,000 draws leave an error of 0.03 in each entry.
    assert np.abs((np.cov(theta.T) - claimed) / np.outer(errors, errors)).max() < 0.12


@pytest.mark.parametrize("method", ["bootstrap", "nonparametric_bootstrap"])
def test_bootstraps_resample_the_slopes_too(fremantle, method):
    fit = PWMEstimator().fit(*fremantle)
    limits = fit.conf_int(method=method, level=0.6827, random_state=0)
    slopes = ["loc[year]", "loc[soi]"]
    assert_allclose(((limits.upper - limits.lower) / 2)[slopes], fit.std_errors_[slopes], rtol=0.2)


def test_a_very_heavy_tail_has_no_standard_errors():
    y = GPD(0, 1, 0.9).rvs(500, random_state=0)
    with pytest.warns(InferenceWarning, match="infinite variance"):
        assert PWMEstimator("gpd", threshold=0).fit(y).std_errors_.isna().all()


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.DataWarning")
def test_ties_that_no_gev_matches():
    with pytest.warns(ConvergenceWarning, match="all values but one are tied"):
        assert not PWMEstimator().fit([1, 1, 1, 1, 1, 2]).converged_


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scale": "year"}, "covariates on loc only"),
        ({"loc": "year - 1"}, "needs an intercept"),
        ({"loc": 1.5}, "can fix only the shape"),
        ({"shape": 1}, "mean is infinite"),
        ({"distribution": "gumbel", "shape": 0.1}, "Gumbel's shape is 0"),
        ({"distribution": "normal"}, "distribution='normal'"),
        ({"shape": -0.1, "correct_support": True}, "shape=-0.1 is fixed"),
        ({"correct_support": "yes"}, "True or False"),
        ({"plotting_position": 1.5}, "plotting_position=1.5"),
        ({"threshold": 1.5}, "Set distribution='gpd'"),
    ],
)
def test_bad_settings(fremantle, settings, message):
    with pytest.raises(ValueError, match=message):
        PWMEstimator(**settings).fit(*fremantle)


# The toy data are not extremes, so the estimator rightly warns. NumPy's warnings stay errors.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([PWMEstimator(), PWMEstimator("gpd", threshold=-500.0)])
def test_estimator_checks(estimator, check):
    check(estimator)
