import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from skextremes import (
    GEV,
    GPD,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    TwoComponentEstimator,
    datasets,
    risk,
)
from skextremes.distributions import TwoComponent
from skextremes.exceptions import InferenceWarning, quietly

FIRE = datasets.load_danish_fire().target.to_numpy()


def test_danish_fire():
    fit = GPDEstimator(10).fit(FIRE)
    assert_allclose(fit.params_, [6.97547, 0.49699], atol=6e-6)
    assert_allclose(fit.std_errors_, [1.11349, 0.13628], atol=6e-6)
    assert fit.log_likelihood_ == pytest.approx(-374.89299, abs=6e-6)
    process = PointProcessEstimator(10, obs_per_year=197).fit(FIRE)
    for each in fit, process:
        assert_allclose(
            risk.value_at_risk(each, [0.99, 0.999])["estimate"], [27.290, 94.339], atol=6e-4
        )
        assert_allclose(
            risk.expected_shortfall(each, [0.99, 0.999])["estimate"], [58.240, 191.535], atol=6e-4
        )


def test_the_limits_of_a_shortfall_are_those_of_its_profile():
    fit, excesses = GPDEstimator(10).fit(FIRE), FIRE[FIRE > 10] - 10

    def log_likelihood(scale, shape, rate):
        return stats.genpareto.logpdf(excesses, shape, 0, scale).sum() + stats.binom.logpmf(
            len(excesses), len(FIRE), rate
        )

    def loss(p, mean):
        shape, rate = p
        scale = (mean - 10) * (1 - shape) / (((rate / 0.01) ** shape - 1) / shape + 1)
        return -log_likelihood(scale, shape, rate)

    peak = log_likelihood(*fit.params_, fit.rate_)
    for limit in risk.expected_shortfall(fit, 0.99).iloc[0][["lower", "upper"]]:
        best = optimize.minimize(loss, [0.5, 0.05], (limit,), "Nelder-Mead", tol=1e-9)
        assert 2 * (peak + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("probability", [0.5, 0.999])
@pytest.mark.parametrize("shape", [-0.4, 0.0, 1e-9, 0.6, "two components"])
def test_block_maxima_against_quadrature(shape, probability):
    if shape == "two components":
        fit = TwoComponentEstimator().fit(TwoComponent(GEV(10, 1), GEV(6, 5)).rvs(400, 0))
    else:
        fit = GEVEstimator(shape=shape).fit(GEV(10, 1, shape).rvs(100, 0))
    law = fit.predict_distribution()
    mean = integrate.quad(lambda t: np.exp(-t) * law.isf((1 - probability) * np.exp(-t)), 0, 100)[0]
    assert risk.value_at_risk(fit, probability)["estimate"].item() == pytest.approx(
        law.ppf(probability)
    )
    assert risk.expected_shortfall(fit, probability)["estimate"].item() == pytest.approx(
        mean, rel=1e-5
    )


@pytest.mark.parametrize(
    ("shape", "finite"),
    [(0.9, [True, True, False]), (1.15, [False, True, False]), (2, [False] * 3)],
)
def test_an_infinite_shortfall_is_an_answer(shape, finite):
    y = GPD(0, 1, shape).ppf(np.random.default_rng(0).permutation(np.arange(0.5, 2000)) / 2000)
    fit = GPDEstimator(np.quantile(y, 0.94)).fit(y)
    row = risk.expected_shortfall(fit, 0.99).iloc[0]
    assert np.isfinite(row).tolist() == finite
    assert (row > 0).all()


def test_the_probability_counts_toward_the_modelled_tail():
    upper, lower = GPDEstimator(10).fit(FIRE), GPDEstimator(-10, tail="lower").fit(-FIRE)
    for ask in risk.value_at_risk, risk.expected_shortfall:
        assert_allclose(ask(lower, 0.99), -ask(upper, 0.99)[["estimate", "upper", "lower"]])
        with pytest.raises(ValueError, match=r"for the worst 1%, pass 0\.99"):
            ask(lower, 0.01)
        with pytest.raises(ValueError, match=r"probability=0\.9 falls short.*above 0\.9497"):
            ask(upper, 0.9)


def test_peaks_do_not_give_the_quantile_of_all_observations(rain):
    with quietly():
        fit = GPDEstimator(20, run_length=3).fit(rain)
    with pytest.warns(InferenceWarning, match="only the peak of each cluster"):
        risk.value_at_risk(fit, 0.999)
