import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from skextremes import GEVEstimator, TwoComponentEstimator, likelihood_ratio_test
from skextremes.checking import compare_models
from skextremes.exceptions import AssumptionWarning, ConvergenceWarning, InferenceWarning

TRUTH = {"maximum": [100, 20, 0, 80], "mixture": [100, 20, 220, 50, special.logit(0.8)]}


def draw(form, size):
    rng, truth = np.random.default_rng(0), TRUTH[form]
    first, second = rng.gumbel(*truth[:2], size), rng.gumbel(*truth[2:4], size)
    if form == "maximum":
        return np.maximum(first, second)
    return np.where(rng.random(size) < 0.8, first, second)


def cdf_and_pdf(params, y):
    first, second = np.reshape(params[:4], (2, 2))
    (F, f), (G, g) = (
        (stats.gumbel_r.cdf(y, *p), stats.gumbel_r.pdf(y, *p)) for p in (first, second)
    )
    if len(params) == 4:
        return F * G, f * G + F * g
    weight = special.expit(params[4])
    return weight * F + (1 - weight) * G, weight * f + (1 - weight) * g


def deviance(params, y):
    return -2 * np.log(cdf_and_pdf(params, y)[1]).sum()


@pytest.fixture(scope="module", params=TRUTH)
def case(request):
    y = draw(request.param, 300)
    return TwoComponentEstimator(request.param).fit(y), y


def test_matches_a_direct_maximisation(case):
    fit, y = case
    errors = fit.std_errors_.to_numpy()
    found = optimize.minimize(lambda z: deviance(z * errors, y), TRUTH[fit.form] / errors)
    assert_allclose(fit.params_ / errors, found.x, atol=0.01)
    assert fit.log_likelihood_ == pytest.approx(-found.fun / 2, abs=1e-3)
    assert fit.aic_ == pytest.approx(found.fun + 2 * len(errors), abs=1e-3)
    assert cdf_and_pdf(fit.params_.to_numpy(), fit.return_level(100))[0] == pytest.approx(0.99)
    assert fit.return_period(fit.return_level(100)) == pytest.approx(100)


def test_covariance_is_the_inverse_curvature(case):
    fit, y = case
    best = fit.params_.to_numpy()
    # A step of t along any column of the covariance's root adds t² to the deviance.
    for step in 0.01 * np.linalg.cholesky(fit.covariance_).T:
        rise = (deviance(best + step, y) + deviance(best - step, y)) / 2 - deviance(best, y)
        assert rise == pytest.approx(1e-4, rel=0.01)


def test_profile_limits_match_a_constrained_search(case):
    fit, y = case
    errors, best = fit.std_errors_.to_numpy(), fit.params_.to_numpy()
    for limit in fit.return_level_interval(100).iloc[0][["lower", "upper"]]:
        found = optimize.minimize(
            lambda z: deviance(best + z * errors, y) - deviance(best, y),
            np.zeros(len(best)),
            bounds=[(-3, 3)] * len(best),
            constraints={
                "type": "eq",
                "fun": lambda z, x=limit: 100 * (1 - cdf_and_pdf(best + z * errors, x)[0]) - 1,
            },
        )
        assert found.fun == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-3)


@pytest.mark.parametrize("form", TRUTH)
def test_recovers_known_parameters(form):
    samples = draw(form, (20, 1000))
    fits = [TwoComponentEstimator(form).fit(y) for y in samples]
    z = np.array([(fit.params_ - TRUTH[form]) / fit.std_errors_ for fit in fits])
    assert (abs(z.mean(axis=0)) < 3 / np.sqrt(20)).all()
    # The estimates are far from normal even here, but the deviance of the truth is close to χ².
    total = deviance(TRUTH[form], samples) + 2 * sum(fit.log_likelihood_ for fit in fits)
    assert 0.001 < stats.chi2(z.size).cdf(total) < 0.999


@pytest.mark.parametrize("unit", [1e-9, -1e9])
def test_units_origin_and_minima(case, unit):
    plain, y = case
    fit = TwoComponentEstimator(plain.form, tail="upper" if unit > 0 else "lower")
    fit.fit(unit * (y + 1e4))
    assert fit.log_likelihood_ == pytest.approx(plain.log_likelihood_ - 300 * np.log(abs(unit)))
    assert_allclose(fit.residuals(), plain.residuals(), atol=1e-6)
    ours, theirs = (f.return_level_interval(100, method="delta") for f in (fit, plain))
    assert_allclose(np.sort(ours / unit - 1e4), np.sort(theirs), rtol=1e-5)


def test_draws_and_bootstraps_follow_the_fit(case):
    fit, _ = case
    draws = fit.sample(2000, random_state=0)
    assert stats.kstest(draws, lambda y: cdf_and_pdf(fit.params_.to_numpy(), y)[0]).pvalue > 0.01
    delta = fit.return_level_interval(10, method="delta").iloc[0]
    for method in ("bootstrap", "nonparametric_bootstrap"):
        limits = fit.return_level_interval(10, method=method, n_resamples=100, random_state=0)
        assert_allclose(limits.iloc[0], delta, atol=0.25 * (delta.upper - delta.lower))


def test_merged_components_are_not_a_maximum():
    # With equal scales the maximum of two Gumbels is one Gumbel, along a ridge of parameters.
    for y in stats.genextreme.rvs(0.3, size=(8, 200), random_state=0):
        with pytest.warns(ConvergenceWarning, match="components merge"):
            assert not TwoComponentEstimator().fit(y).converged_


@pytest.mark.parametrize("form", TRUTH)
def test_one_gumbel_seldom_passes_for_two(form, recwarn):
    warnings.simplefilter("always")
    silent = 0
    for y in np.random.default_rng(0).gumbel(size=(30, 80)):
        recwarn.clear()
        TwoComponentEstimator(form).fit(y)
        assert {w.category for w in recwarn} <= {
            AssumptionWarning,
            ConvergenceWarning,
            InferenceWarning,
        }
        silent += not recwarn
    assert stats.binomtest(silent, 30, 0.05, alternative="greater").pvalue > 0.01


def test_a_rival_maximum_is_reported():
    y = draw("maximum", (50, 80))[13]
    rival = optimize.minimize(deviance, TRUTH["maximum"], args=(y,))
    level = optimize.brentq(lambda x: cdf_and_pdf(rival.x, x)[0] - 0.99, 100, 1000)
    with pytest.warns(InferenceWarning, match=f"Another local maximum .* at {level:.4g}"):
        fit = TwoComponentEstimator().fit(y)
    assert 0.01 < rival.fun + 2 * fit.log_likelihood_ < 3.84


def test_the_forms_compare_by_aic_but_are_not_nested():
    y = draw("mixture", 300)
    fits = [TwoComponentEstimator(form).fit(y) for form in TRUTH]
    assert compare_models([*fits, GEVEstimator().fit(y)])["n_parameters"].tolist() == [4, 5, 3]
    with pytest.raises(ValueError, match="kind of model"):
        likelihood_ratio_test(*fits)


def test_bad_input():
    y = draw("maximum", 50)
    with pytest.raises(ValueError, match="n_samples=9"):
        TwoComponentEstimator().fit(y[:9])
    with pytest.raises(ValueError, match="no covariates"):
        TwoComponentEstimator().fit({"year": np.arange(50)}, y)
    with pytest.raises(ValueError, match="form='tcev'"):
        TwoComponentEstimator("tcev").fit(y)
