import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.model_selection import GridSearchCV, KFold

from skextremes import PowerLawGrowthEstimator, likelihood_ratio_test

TRUTH = np.array([0.8, 0.1, 0.4, -0.15])
YEARS = np.repeat([1.0, 2, 4, 8], 40)
X = pd.DataFrame({"years": YEARS})
GROWTHS = ["loc_and_scale", "loc"]


def scipy_arguments(params, growth, years=YEARS):
    loc, scale, exponent, shape = params
    return -shape, loc * years**exponent, scale * years ** (exponent * (growth != "loc"))


def draw(growth, *batch):
    return stats.genextreme.rvs(*scipy_arguments(TRUTH, growth), (*batch, 160), random_state=0)


def deviance(params, growth, y):
    return -2 * stats.genextreme.logpdf(y, *scipy_arguments(params, growth)).sum()


def minimise(function, start):
    return optimize.minimize(function, start, method="Nelder-Mead", tol=1e-6)


@pytest.fixture(scope="module", params=GROWTHS)
def case(request):
    y = draw(request.param)
    return PowerLawGrowthEstimator(growth=request.param).fit(X, y), y


def test_matches_a_direct_maximisation(case):
    fit, y = case
    found = minimise(lambda params: deviance(params, fit.growth, y), TRUTH)
    assert (abs(fit.params_ - found.x) < 0.01 * fit.std_errors_).all()
    assert fit.log_likelihood_ == pytest.approx(-found.fun / 2, abs=1e-3)
    assert fit.score(X, y) == pytest.approx(fit.log_likelihood_ / 160)
    best = fit.params_.to_numpy()
    for step in 0.01 * np.linalg.cholesky(fit.covariance_).T:
        either_side = [deviance(best + side * step, fit.growth, y) for side in (-1, 1)]
        assert np.mean(either_side) - deviance(best, fit.growth, y) == pytest.approx(1e-4, rel=0.01)


def test_profile_limit_matches_a_constrained_search(case):
    fit, y = case
    estimate, _, upper = fit.return_level_interval(100, {"years": 20}).iloc[0]

    def level(params):
        return stats.genextreme.isf(0.01, *scipy_arguments(params, fit.growth, 20))

    def held_at_upper(others):
        loc = (upper - level([0, *others])) / 20 ** others[1]
        return deviance([loc, *others], fit.growth, y)

    assert estimate == pytest.approx(level(fit.params_))
    rise = minimise(held_at_upper, [0.1, 0.4, 0.05]).fun + 2 * fit.log_likelihood_
    assert rise == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-3)


@pytest.mark.parametrize("growth", GROWTHS)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_recovers_known_parameters(growth):
    fits = [PowerLawGrowthEstimator(growth=growth).fit(X, y) for y in draw(growth, 30)]
    z = np.array([(fit.params_ - TRUTH) / fit.std_errors_ for fit in fits])
    assert (abs(z.mean(axis=0)) < 3 / np.sqrt(30)).all()
    assert_allclose(z.std(axis=0), 1, atol=3 / np.sqrt(60))


def test_bootstraps_agree_with_the_delta_method(case):
    delta = case[0].conf_int(method="delta")
    for method in ("bootstrap", "nonparametric_bootstrap"):
        limits = case[0].conf_int(method=method, n_resamples=200, random_state=0)
        assert (abs(limits - delta).max(axis=1) < 0.25 * (delta.upper - delta.lower)).all()


def test_units_of_depth_and_time(case):
    plain, y = case
    seconds = 3.15e7
    fit = PowerLawGrowthEstimator(growth=plain.growth).fit(X * seconds, y * 1e-6)
    assert_allclose(fit.params_.iloc[2:], plain.params_.iloc[2:])
    assert_allclose(fit.predict(X * seconds), plain.predict(X) * 1e-6)
    assert fit.time_to_depth(5e-6) == pytest.approx(plain.time_to_depth(5) * seconds)


def test_time_to_depth_has_the_stated_probability(case):
    fit, _ = case
    depths = np.array([3.0, 6.0])
    years = fit.time_to_depth(depths, probability=0.05, n_areas=500)
    intact = stats.genextreme.cdf(depths, *scipy_arguments(fit.params_, fit.growth, years)) ** 500
    assert_allclose(intact, 0.95)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_fixed_shape_and_prior():
    y = draw("loc_and_scale")
    gumbel = PowerLawGrowthEstimator(shape=0).fit(X, y)
    found = minimise(lambda params: deviance([*params, 0], "loc_and_scale", y), TRUTH[:3])
    assert_allclose(gumbel.params_, found.x, atol=1e-5)
    assert likelihood_ratio_test(gumbel, PowerLawGrowthEstimator().fit(X, y)).df == 1
    with pytest.raises(ValueError, match="kind of model"):
        likelihood_ratio_test(gumbel, PowerLawGrowthEstimator(growth="loc").fit(X, y))

    def penalised(params):
        return deviance(params, "loc_and_scale", y) - 2 * stats.beta.logpdf(params[3] + 0.5, 9, 6)

    steadied = PowerLawGrowthEstimator(shape_prior="geophysical").fit(X, y)
    assert_allclose(steadied.params_, minimise(penalised, TRUTH).x, atol=1e-5)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_grid_search_finds_what_grows(case):
    fit, y = case
    folds = KFold(4, shuffle=True, random_state=0)
    search = GridSearchCV(PowerLawGrowthEstimator("years", shape=0), {"growth": GROWTHS}, cv=folds)
    assert search.fit(X.assign(site="a"), y).best_params_ == {"growth": fit.growth}


@pytest.mark.parametrize(
    ("times", "sign", "message"),
    [
        (None, 1, "needs the time"),
        (X - 1, 1, "'years' is 0 at row 0"),
        (X * 0 + 3, 1, "Every 'years' is 3"),
        (X.assign(site=1), 1, "does not pick one"),
        (X, -1, "grows from zero"),
    ],
)
def test_bad_data(times, sign, message):
    with pytest.raises(ValueError, match=message):
        PowerLawGrowthEstimator().fit(times, sign * draw("loc"))


def test_bad_questions(case):
    fit, y = case
    with pytest.raises(ValueError, match="Pass X with the column 'years'"):
        fit.return_level(100)
    with pytest.raises(ValueError, match="counts areas"):
        fit.return_level(1, X)
    with pytest.raises(ValueError, match="depth=0"):
        fit.time_to_depth(0)
    with pytest.raises(ValueError, match="do not grow"):
        PowerLawGrowthEstimator(growth=fit.growth).fit(1 / X, y).time_to_depth(5)
