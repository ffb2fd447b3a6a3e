"""Intervals for return periods and endpoints, and the derivatives of the further quantities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skextremes import (
    GEV,
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    PowerLawGrowthEstimator,
    PWMEstimator,
    TwoComponentEstimator,
    datasets,
)
from skextremes.distributions import TwoComponent
from skextremes.estimators.contract.fitted import Fitted
from skextremes.exceptions import InferenceWarning
from skextremes.inference.periods import ProbabilityRatios
from skextremes.inference.quantities import LevelChanges


def test_port_pirie(port_pirie):
    table = GEVEstimator().fit(port_pirie).return_period_interval([4.4, 4.69])
    assert_allclose(table, [[17.720, 8.547, 42.256], [101.015, 22.007, 1735.8]], rtol=3e-5)
    assert (table.index.name, table.attrs["method"]) == ("value", "profile")


def test_fremantle_endpoint(fremantle):
    fit = GEVEstimator().fit(fremantle[1])
    assert_allclose(fit.endpoint_interval(), [[2.13208, 1.95886, 3.18867]], atol=6e-6)
    assert (
        fit.summary().facts["upper endpoint"] == "2.1321, with a 95% interval of 1.9589 to 3.1887"
    )


def test_an_endpoint_that_the_data_do_not_show_is_not_printed(port_pirie):
    fit = GEVEstimator().fit(port_pirie)
    assert fit.endpoint_interval()["upper"].item() == np.inf
    assert fit.summary().facts["upper endpoint"].startswith("not established")
    assert "7.8" not in str(fit.summary())
    assert (
        GEVEstimator(shape=0, tail="lower").fit(-port_pirie).endpoint_interval() == -np.inf
    ).all(axis=None)


def test_an_infinite_endpoint_can_have_a_finite_lower_limit():
    y = GEV(10, 1, 0.05).rvs(60, 3)
    fit = GEVEstimator().fit(y)
    estimate, lower, upper = fit.endpoint_interval().iloc[0]
    assert estimate == upper == np.inf

    def loss(p):
        scale, shape = p
        return -stats.genextreme.logpdf(y, -shape, lower + scale / shape, scale).sum()

    best = optimize.minimize(loss, [1.1, -0.05], method="Nelder-Mead", tol=1e-9)
    assert 2 * (fit.log_likelihood_ + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("value", [3.2, 3.6, 5.5, 7.8, 7.9, 20])
def test_periods_invert_levels_on_both_sides_of_the_endpoint(port_pirie, value):
    fit = GEVEstimator().fit(port_pirie)
    estimate, lower, upper = fit.return_period_interval(value).iloc[0]
    assert (estimate == np.inf) == (value > fit.endpoint())
    assert (upper == np.inf) == (value > fit.endpoint_interval()["lower"].item())
    for period, side in (lower, "upper"), (upper, "lower"):
        if 1 + 1e-8 < period < np.inf:
            assert fit.return_level_interval(period)[side].item() == pytest.approx(value, rel=1e-4)
    assert 1 <= lower < upper


def test_a_value_that_is_surely_impossible(fremantle):
    fit = GEVEstimator().fit(fremantle[1])
    assert (fit.return_period_interval(3.3) == np.inf).all(axis=None)
    assert np.isfinite(fit.return_period_interval(3.1)["lower"].item())
    with pytest.warns(InferenceWarning, match="no limits for an estimate of 0 or infinity"):
        assert fit.return_period_interval(3.1, method="delta")["lower"].isna().all()


@pytest.mark.parametrize(
    "estimator", [PWMEstimator(), BayesianEstimator(n_effective=500, random_state=0)]
)
def test_draws_beyond_the_endpoint_give_an_open_limit(port_pirie, estimator):
    table = estimator.fit(port_pirie).return_period_interval(5.6, random_state=0)
    assert 20 < table["lower"].item() < 1000
    assert table["upper"].item() == np.inf


def test_a_value_under_the_threshold_has_no_period(rain):
    with pytest.raises(ValueError, match="value=20 falls short of the threshold"):
        GPDEstimator(30).fit(rain).return_period_interval(20)


def quantities(kind):
    X, y = datasets.load_fremantle(return_X_y=True)
    X = X.assign(year=X["year"] - 1890)
    values, rows = np.array([1.7, 1.85]), X.iloc[[5, 80]]
    if kind == "two components":
        fit, rows = (
            TwoComponentEstimator().fit(TwoComponent(GEV(1, 0.1), GEV(0.6, 0.5)).rvs(400, 0)),
            None,
        )
    else:
        fit = {
            "gev": GEVEstimator("year", "soi", "year"),
            "scaled": GEVEstimator(scale="soi", scaling="year"),
            "gpd": GPDEstimator(1.4, "year", rate="soi", obs_per_year=1),
            "growth": PowerLawGrowthEstimator("year"),
        }[kind].fit(X, y)
    fitted = Fitted(fit)
    model, theta, at = fitted.model, fitted.theta, fitted.covariates(rows)
    levels, periods = (
        model.quantiles_of(theta, np.array([0.2, 0.01]), at),
        model.rarities(theta, values, at),
    )
    found = [periods, model.shortfalls(theta, levels), levels, model.coefficients()[1]]
    if at is not None:
        ones, swap = np.ones(4), [2, 3, 0, 1]
        ratios = ProbabilityRatios(0 * ones, ones, periods, periods.take(swap))
        found += [ratios, LevelChanges.of(levels, levels.take(swap)), model.endpoints(theta, at)]
        found += [each.guide(np.array([-1, 0, 1, 1])) for each in (periods, ratios)]
    return theta, found


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
@pytest.mark.parametrize("kind", ["gev", "scaled", "gpd", "growth", "two components"])
def test_derivatives_agree_with_numerical_ones(kind):
    theta, found = quantities(kind)
    steps = 1e-5 * np.eye(len(theta))
    for quantity in found:
        value, gradient, hessian = quantity.derivatives(theta)
        assert np.isfinite(value).all()
        assert_allclose(value, quantity.value(theta))
        assert_allclose(gradient, quantity.gradient(theta), atol=1e-12)
        slopes = [quantity.value(theta + step) - quantity.value(theta - step) for step in steps]
        assert_allclose(gradient, np.transpose(slopes) / 2e-5, rtol=1e-5, atol=1e-7)
        bends = [
            quantity.gradient(theta + step) - quantity.gradient(theta - step) for step in steps
        ]
        assert_allclose(hessian, np.moveaxis(bends, 0, -1) / 2e-5, rtol=1e-4, atol=1e-5)
