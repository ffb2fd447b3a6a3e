import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skextremes import GEV, BayesianEstimator, GEVEstimator, GPDEstimator, PWMEstimator, risk
from skextremes.exceptions import InferenceWarning

NOW, THEN = {"year": 1989}, {"year": 1900}


@pytest.fixture
def trend(fremantle):
    return GEVEstimator(loc="year").fit(*fremantle)


def test_fremantle(trend):
    assert_allclose(trend.return_period(1.8, {"year": [1900, 1989]}), [72.575, 8.7847], rtol=1e-5)
    table = risk.probability_ratio(trend, 1.8, NOW, reference=THEN)
    assert_allclose(table, [[8.2616, 2.6930, 42.236]], rtol=2e-5)
    back = risk.probability_ratio(trend, 1.8, THEN, NOW)
    assert_allclose(back, 1 / table[["estimate", "upper", "lower"]], rtol=1e-5)
    assert_allclose(risk.probability_ratio(trend, 1.8, NOW, NOW), 1)


def test_a_shift_changes_every_level_by_the_slope(trend):
    table = risk.level_change(trend, [10, 100], {"year": [1950, 1989]}, THEN)
    slope = trend.conf_int().loc["loc[year]"].to_numpy()
    assert_allclose(table, np.outer([50, 50, 89, 89], slope), rtol=1e-5)
    assert table.index.names == ["row", "period"]


def test_an_infinite_ratio_has_the_lower_limit_of_a_constrained_search(fremantle, trend):
    X, y = fremantle
    time, value = (X["year"].to_numpy() - 1900) / 89, 2.45
    assert trend.endpoint(THEN) < value < trend.endpoint(NOW)

    def log_ratio(p):
        return np.diff(stats.genextreme.logsf(value, -p[3], [p[0], p[0] + p[1]], p[2]))[0]

    def slack(p):
        total = stats.genextreme.logpdf(y, -p[3], p[0] + p[1] * time, p[2]).sum()
        return total - trend.log_likelihood_ + stats.chi2.ppf(0.95, 1) / 2

    best = optimize.minimize(
        log_ratio,
        [1.4, 0.15, 0.12, -0.03],
        constraints={"type": "ineq", "fun": slack},
        tol=1e-10,
        bounds=[(1.3, 1.5), (0.05, 0.3), (0.1, 0.15), (-0.08, 0.1)],
    )
    estimate, lower, upper = risk.probability_ratio(trend, value, NOW, THEN).iloc[0]
    assert estimate == upper == np.inf
    assert lower == pytest.approx(np.exp(best.fun), rel=1e-4)
    assert_allclose(risk.probability_ratio(trend, value, THEN, NOW), [[0, 0, 1 / lower]], rtol=1e-4)


def test_a_value_that_is_impossible_at_both(trend):
    with pytest.warns(InferenceWarning, match="value=3 lies beyond the fitted endpoint at both"):
        table = risk.probability_ratio(trend, [1.8, 3], NOW, THEN)
    assert table.isna().sum(axis=1).tolist() == [0, 3]


@pytest.mark.parametrize(
    "estimator", [PWMEstimator(), BayesianEstimator(n_effective=500, random_state=0)]
)
def test_estimators_without_a_profile(fremantle, trend, estimator):
    fit = estimator.fit(fremantle[0][["year"]], fremantle[1])
    estimate, lower, upper = risk.probability_ratio(fit, 1.65, NOW, THEN, random_state=0).iloc[0]
    assert estimate == pytest.approx(
        fit.return_period(1.65, THEN) / fit.return_period(1.65, NOW), rel=0.05
    )
    assert 1 < lower < risk.probability_ratio(trend, 1.65, NOW, THEN)["estimate"].item() < upper
    slope = fit.conf_int(random_state=0).loc["loc[year]", ["lower", "upper"]]
    change = risk.level_change(fit, 100, NOW, THEN, random_state=0)
    assert_allclose(change[["lower", "upper"]].iloc[0], 89 * slope)


def test_a_pipeline_takes_raw_covariates_and_minima_mirror_maxima(fremantle, trend):
    X, y = fremantle
    pipeline = make_pipeline(StandardScaler(), GEVEstimator(tail="lower")).fit(X[["year"]], -y)
    assert_allclose(
        risk.probability_ratio(pipeline, -1.8, NOW, THEN),
        risk.probability_ratio(trend, 1.8, NOW, THEN),
        rtol=1e-5,
    )
    change = risk.level_change(trend, 100, NOW, THEN)[["estimate", "upper", "lower"]]
    assert_allclose(risk.level_change(pipeline, 100, NOW, THEN), -change, rtol=1e-5)


def test_a_threshold_model_counts_its_rate():
    x = np.linspace(0, 1, 5000)
    fit = GPDEstimator(3, rate=".").fit({"x": x}, GEV(x, 1).rvs(random_state=0))
    chances = [
        fit.model_.exceedance_probability(fit.result_.theta, fit._covariates({"x": at}))
        * fit.predict_distribution({"x": at}).sf(5)
        for at in (1, 0)
    ]
    estimate, lower, upper = risk.probability_ratio(fit, 5, {"x": 1}, {"x": 0}).iloc[0]
    assert estimate == pytest.approx((chances[0] / chances[1]).item())
    assert lower < np.e < upper
    with pytest.raises(ValueError, match="value=2 falls short of the threshold"):
        risk.probability_ratio(fit, 2, {"x": 1}, {"x": 0})


def test_bad_requests(fremantle, trend):
    with pytest.raises(ValueError, match="no covariates"):
        risk.level_change(GEVEstimator().fit(fremantle[1]), 100, NOW, THEN)
    with pytest.raises(ValueError, match="reference has 2 rows and X has 1"):
        risk.level_change(trend, 100, NOW, {"year": [1900, 1901]})
    with pytest.raises(ValueError, match="both X and reference"):
        risk.probability_ratio(trend, 1.8, NOW, None)


def test_the_lower_limit_is_continuous_across_the_endpoint_of_the_reference():
    x = np.linspace(0, 1, 70)
    y = stats.genextreme(0.25, 30, 1.5).rvs(70, random_state=8) + 2 * x
    fit = GEVEstimator().fit({"x": x}, y)
    values = [35, 36, 36.5, 36.8, 36.92, 36.94, 37.2]
    assert 36.92 < fit.endpoint({"x": 0}) < 36.94
    lower = risk.probability_ratio(fit, values, {"x": 1}, {"x": 0})["lower"]
    assert lower.is_monotonic_increasing
    assert lower.iloc[2] == pytest.approx(1.332, abs=1e-3)  # by a constrained search in SciPy


@pytest.mark.parametrize("value", [0, 3, 5, 6, 7])
def test_a_value_that_is_nearly_always_exceeded_has_a_ratio_near_one(value):
    x = np.linspace(0, 1, 60)
    y = stats.genextreme(-0.1, 10, 2).rvs(60, random_state=0) * np.exp(0.3 * x)
    table = risk.probability_ratio(GEVEstimator().fit({"x": x}, y), value, {"x": 1}, {"x": 0})
    assert_allclose(table, 1, atol=0.05)
