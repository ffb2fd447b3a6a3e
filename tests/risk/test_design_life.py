import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skextremes as sk
from skextremes import GEV, GEVEstimator, GPDEstimator
from skextremes.inference.life_levels import LifeLevels
from skextremes.risk import (
    annual_return_level,
    annual_return_level_interval,
    design_life_level,
    design_life_level_interval,
    design_life_risk,
)

FUTURE = pd.DataFrame({"year": np.arange(1990, 2040), "soi": 0.0})
SEASON = pd.DataFrame({"c": np.cos(2 * np.pi * np.arange(100) / 100)})


@pytest.fixture(scope="module")
def seasonal():
    """A GPD of minima whose threshold, scale, shape and rate all follow the season."""
    X = pd.concat([SEASON] * 40, ignore_index=True)
    y = -GEV(X["c"], np.exp(0.3 * X["c"]), -0.05).rvs(len(X), 0)
    gpd = GPDEstimator(LinearRegression(), "c", "c", rate="c", obs_per_year=100, tail="lower")
    return gpd.fit(X, y)


def test_risk_is_a_product_over_the_years(fremantle):
    fit = GEVEstimator(loc="year").fit(*fremantle)
    intercept, slope, scale, shape = fit.params_
    safe = stats.genextreme.cdf([[2.0], [2.2]], -shape, intercept + slope * FUTURE["year"], scale)
    risks = design_life_risk(fit, [2.0, 2.2], FUTURE, years=50)
    np.testing.assert_allclose(risks, 1 - safe.prod(axis=1))
    np.testing.assert_allclose(design_life_level(fit, risks, FUTURE, years=50), [2.0, 2.2])
    assert design_life_risk(fit, [-10, 10], FUTURE, years=50).tolist() == [1, 0]


def test_level_where_most_years_end_below_it():
    X = pd.DataFrame({"t": np.linspace(0, 1, 200)})
    fit = GEVEstimator().fit(X, GEV(20 * X["t"], 1, -0.3).rvs(200, 0))
    risks = [1e-9, 0.05, 0.999]
    levels = design_life_level(fit, risks, X, years=200)
    np.testing.assert_allclose(design_life_risk(fit, levels, X, years=200), risks, rtol=1e-6)


def test_seasonal_level_is_passed_in_the_right_share_of_simulated_years(seasonal):
    rng, (intercept, slope) = np.random.default_rng(0), seasonal.rate_params_
    columns = np.column_stack([np.ones(100), SEASON["c"]])
    exceeds = rng.random((20_000, 100)) < stats.logistic.cdf(columns @ [intercept, slope])
    years = np.where(exceeds, seasonal.sample(20_000, SEASON, rng).T, np.inf).min(axis=1)
    passed = (years < annual_return_level(seasonal, 10, SEASON)).mean()
    assert passed == pytest.approx(0.1, abs=3 * (0.09 / 20_000) ** 0.5)


def test_monthly_maxima_make_up_a_year():
    X = pd.DataFrame({"c": np.tile(np.cos(np.arange(12) * np.pi / 6), 30)})
    fit = GEVEstimator(blocks_per_year=12).fit(X, GEV(X["c"], 1, 0.1).rvs(360, 0))
    level = annual_return_level(fit, 50, X.head(12))
    assert fit.predict_distribution(X.head(12)).cdf(level).prod() == pytest.approx(0.98)
    assert annual_return_level(fit, 50, X) == pytest.approx(level)


def test_derivatives_match_differences(seasonal):
    growth = sk.PowerLawGrowthEstimator().fit(
        SEASON + 2, GEV(10, 1).rvs(100, 0) * (SEASON["c"] + 2)
    )
    for fit, X in [(seasonal, SEASON), (growth, SEASON + 2)]:
        levels = LifeLevels.of(fit.model_.levels_at(fit._covariates(X)), np.array([6.0, 9.0]))
        theta = fit.result_.theta
        _, gradient, hessian = levels.derivatives(theta)
        assert levels.gradient(theta) == pytest.approx(gradient)
        steps = 1e-5 * np.eye(len(theta))[:, None]
        after, before = levels.derivatives(theta + steps), levels.derivatives(theta - steps)
        np.testing.assert_allclose((after[0] - before[0]).T / 2e-5, gradient, rtol=1e-4, atol=1e-5)
        bends = np.moveaxis(after[1] - before[1], 0, 1) / 2e-5
        np.testing.assert_allclose(bends, hessian, rtol=1e-4, atol=1e-5)


def test_profile_limits_match_a_separate_maximisation(fremantle):
    X, y = fremantle
    fit = GEVEstimator(loc="year", shape=0).fit(X, y)
    limits = design_life_level_interval(fit, 0.05, FUTURE, years=50).iloc[0]

    def deviance(free, level):
        slope, scale = free[0] / 1000, np.exp(free[1])
        total = np.exp(slope * (FUTURE["year"] - 1990) / scale).sum()
        loc = level - scale * np.log(total / -np.log(0.95)) + slope * (X["year"] - 1990)
        return 2 * (fit.log_likelihood_ - stats.gumbel_r.logpdf(y, loc, scale).sum())

    for level in limits[["lower", "upper"]]:
        least = optimize.minimize(deviance, [2.0, -2.0], args=(level,)).fun
        assert least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.parametrize("method", ["profile", "delta", "bootstrap"])
def test_constant_covariates_give_the_ordinary_interval(fremantle, method):
    fit, options = GEVEstimator(loc="year").fit(*fremantle), {"n_resamples": 50, "random_state": 0}
    ours = annual_return_level_interval(
        fit, [10, 100], FUTURE.iloc[[0] * 3], method=method, **options
    )
    theirs = fit.return_level_interval([10, 100], FUTURE.head(1), method=method, **options)
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)


@pytest.mark.parametrize(
    "estimator",
    [
        sk.PWMEstimator(),
        sk.BLUEGumbel(),
        sk.TwoComponentEstimator(),
        sk.BayesianEstimator(n_effective=200, random_state=0),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_without_change_it_is_the_return_level(estimator):
    fit = estimator.fit(np.maximum(GEV(0, 1).rvs(100, 1), GEV(-6, 5).rvs(100, 2)))
    level, risk = fit.return_level(100), 1 - 0.99**30
    assert design_life_risk(fit, level, years=30) == pytest.approx(risk, rel=1e-3)
    options = {"n_resamples": 50, "random_state": 0}
    table = design_life_level_interval(fit, risk, years=30, **options)
    np.testing.assert_allclose(table, fit.return_level_interval(100, **options), rtol=1e-3)


def test_the_gpd_and_the_point_process_agree(rain):
    process = sk.PointProcessEstimator(30).fit(rain)
    assert annual_return_level(GPDEstimator(30).fit(rain), 5) == pytest.approx(
        process.return_level(5), rel=1e-5
    )


def test_a_pipeline_transforms_the_future(fremantle):
    fits = (
        GEVEstimator().fit(*fremantle),
        make_pipeline(StandardScaler(), GEVEstimator()).fit(*fremantle),
    )
    plain, scaled = (design_life_level(fit, 0.1, FUTURE, years=50) for fit in fits)
    assert scaled == pytest.approx(plain)


def test_refusals(rain, seasonal):
    gpd = GPDEstimator(30).fit(rain)
    for call, message in [
        (lambda: design_life_level(gpd, 5, years=50), "For 5%, pass 0.05"),
        (lambda: design_life_level(gpd, 0.05, years=0), "years=0"),
        (lambda: design_life_level(gpd, 0.999, years=1), "short of the threshold 30"),
        (lambda: design_life_risk(gpd, 20, years=1), "short of the threshold 30"),
        (lambda: design_life_risk(seasonal, -1, SEASON, years=1), "short of the threshold"),
        (lambda: annual_return_level(gpd, 10, predictive=True), "Use a BayesianEstimator"),
        (lambda: annual_return_level(gpd, 1), "above 1 year"),
        (lambda: annual_return_level(seasonal, 10), "Pass X"),
        (lambda: annual_return_level(GPDEstimator(30).fit(rain.to_numpy()), 10), "obs_per_year"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_predictive_risk_is_the_mean_over_the_posterior(fremantle, tail, sign):
    X, y = fremantle
    bayes = sk.BayesianEstimator(GEVEstimator("year", tail=tail), n_effective=200, random_state=0)
    fit, future = bayes.fit(X, sign * y), FUTURE[::10]
    intercept, slope, scale, shape = fit.posterior_.to_numpy().T[..., None]
    loc = sign * (intercept + slope * future["year"].to_numpy())
    expected = 1 - stats.genextreme.cdf(2.3, -shape, loc, scale).prod(axis=1).mean()
    options = {"X": future, "years": 5, "predictive": True}
    assert design_life_risk(fit, sign * 2.3, **options) == pytest.approx(expected)
    assert design_life_level(fit, expected, **options) == pytest.approx(sign * 2.3)
    assert annual_return_level(fit, 1000, future[:1], predictive=True) == pytest.approx(
        fit.predictive_return_level(1000, future[:1]).item()
    )
