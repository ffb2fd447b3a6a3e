import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression, QuantileRegressor

from skextremes import GPD, GPDEstimator, PointProcessEstimator, datasets, records
from skextremes.exceptions import ConvergenceWarning, DataWarning, InferenceWarning

BOTH = pytest.mark.parametrize("kind", [GPDEstimator, PointProcessEstimator])


@pytest.fixture(scope="module")
def wooster():
    y = datasets.load_wooster().target
    angle = 2 * np.pi * y.index.day_of_year / 365.25
    return pd.DataFrame({"c": np.cos(angle), "s": np.sin(angle)}, index=y.index), y


def test_the_clock_is_inferred_or_asked_for(rain):
    assert GPDEstimator(30).fit(rain).obs_per_year_ == 365.25
    for undated in (rain.to_numpy(), rain[rain > 0]):
        fit = GPDEstimator(30).fit(undated)
        assert fit.n_exceedances_ == 152
        with pytest.raises(ValueError, match="Set obs_per_year"):
            fit.return_level(100)
        with pytest.warns(InferenceWarning, match="whole record"):
            fit = PointProcessEstimator(30).fit(undated)
        with pytest.raises(ValueError, match="Set obs_per_year"):
            fit.return_period(80)


def test_exceedances_alone_are_not_taken_for_a_daily_series(rain):
    with pytest.warns(DataWarning, match="pass the whole series"):
        GPDEstimator(30, obs_per_year=365).fit(rain[rain > 30].to_numpy())
    alone = GPDEstimator(30, obs_per_year=152 / 17531 * 365).fit(rain[rain > 30])
    assert_allclose(alone.return_level_interval(100).loc[100], [106.33, 80.86, 184.99], atol=0.01)


@BOTH
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_default_threshold_in_either_tail(kind, rain):
    upper, lower = kind().fit(rain), kind(tail="lower").fit(-rain)
    assert upper.threshold_ == -lower.threshold_ == rain.quantile(0.9)
    assert upper.n_exceedances_ == (rain > upper.threshold_).sum()
    assert upper.return_level(50) == pytest.approx(-lower.return_level(50))


@pytest.mark.parametrize("threshold", [0.5, 10, 30])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_the_point_process_is_the_gpd_with_a_poisson_rate(rain, threshold):
    gpd, process = GPDEstimator(threshold).fit(rain), PointProcessEstimator(threshold).fit(rain)
    level = process.return_level(100)
    assert gpd.return_period(level) == pytest.approx(-1 / np.log(0.99))
    assert_allclose(process.residuals(), gpd.residuals(), rtol=1e-6)
    assert_allclose(process.conf_int().loc["shape"], gpd.conf_int().loc["shape"], atol=1e-6)


@BOTH
def test_declustering_and_extracted_peaks_agree(kind, rain):
    whole = kind(30, run_length=3).fit(rain)
    peaks = records.peaks_over_threshold(rain, 30, run_length=3)
    assert whole.n_exceedances_ == 141
    assert_allclose(kind().fit(peaks).return_level_interval(100), whole.return_level_interval(100))
    with pytest.raises(ValueError, match="not among these peaks"):
        kind(20).fit(peaks)
    with pytest.raises(ValueError, match="changed after"):
        kind().fit(peaks * 10)
    with pytest.raises(ValueError, match="only some of the extracted peaks"):
        kind().fit(peaks[:100]).return_level(100)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_rate_is_a_logistic_regression(wooster):
    X, y = wooster
    fit = GPDEstimator(15, scale="1", rate="c + s", tail="lower").fit(X, y)
    logistic = LogisticRegression(C=1e12, tol=1e-10, solver="newton-cholesky").fit(X, y < 15)
    assert_allclose(fit.rate_params_, [*logistic.intercept_, *logistic.coef_[0]], rtol=1e-5)
    winter = X.head(1)
    chance = logistic.predict_proba(winter)[0, 1] * fit.predict_distribution(winter).cdf(-10)
    assert_allclose(fit.return_period(-10, winter), 1 / (365.25 * chance), rtol=1e-5)
    with pytest.warns(InferenceWarning, match="NaN"):
        table = fit.return_level_interval(1, X.iloc[[0, 200]])
    assert table.notna().all(axis=1).tolist() == [True, False]


def test_a_rate_without_a_finite_estimate(wooster):
    X, y = wooster
    with pytest.warns(ConvergenceWarning, match="rate has no finite"):
        GPDEstimator(15, scale="1", rate="summer", tail="lower").fit(X.assign(summer=X.c < -0.5), y)


@BOTH
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_threshold_that_follows_the_covariates(kind, wooster):
    X, y = wooster
    fit = kind(QuantileRegressor(quantile=0.1, alpha=0), tail="lower", scale="c + s").fit(X, y)
    assert fit.converged_
    assert_allclose(fit.threshold_, fit.threshold_estimator_.predict(X))
    assert fit.n_exceedances_ == (y < fit.threshold_ - 1e-6).sum()
    assert fit.score(X, y) * fit.n_exceedances_ == pytest.approx(fit.log_likelihood_)
    winter, summer = fit.return_level(100, X.iloc[[15, 200]])
    assert winter < -15 < 20 < summer
    assert fit.residuals().mean() == pytest.approx(1, abs=0.02)


def test_the_point_process_recovers_a_trend():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"t": np.linspace(-1, 1, 40_000)})
    # With 200 values a year, a GPD from this origin has annual parameters (10 + 2t, 2, 0.1).
    scale = 2 * 200**-0.1
    y = GPD(10 + 2 * X.t - (2 - scale) / 0.1, scale, 0.1).rvs(random_state=rng)
    fit = PointProcessEstimator(7.5, obs_per_year=200).fit(X, y)
    assert np.abs((fit.params_ - [10, 2, 2, 0.1]) / fit.std_errors_).max() < 3


def test_nothing_is_said_below_the_threshold(rain):
    fit = GPDEstimator(30).fit(rain)
    with pytest.raises(ValueError, match=r"period=0\.1 falls short.*0\.316 years"):
        fit.return_level([0.1, 10])
    with pytest.raises(ValueError, match="value=20 falls short"):
        fit.return_period(20)


def test_a_quantile_is_not_ignored_for_peaks(rain):
    with pytest.raises(ValueError, match=r"threshold_quantile=0\.999 needs the whole series"):
        GPDEstimator(threshold_quantile=0.999).fit(records.peaks_over_threshold(rain, 30))


def test_a_regression_threshold_in_the_wrong_tail_warns():
    rng = np.random.default_rng(0)
    X, y = rng.uniform(size=(200, 1)), -rng.exponential(size=200)
    gpd = GPDEstimator(QuantileRegressor(quantile=0.1, alpha=0), "1", 0, tail="lower").fit(X, y)
    with pytest.warns(DataWarning, match="of y is below the threshold .* such as 0.1"):
        gpd.set_params(threshold__quantile=0.9).fit(X, y)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_a_point_process_warns_short_of_its_threshold(rain, tail, sign):
    fit = PointProcessEstimator(sign * 45, tail=tail).fit(sign * rain)
    period = 1 / -np.expm1(-(rain > 45).sum() / (len(rain) / 365.25))
    assert fit.return_period(sign * 45) == pytest.approx(period)
    assert sign * fit.return_level(1.001 * period) > 45
    with pytest.warns(InferenceWarning, match="short of the threshold"):
        assert sign * fit.return_level(0.999 * period) < 45
    with pytest.warns(InferenceWarning, match="short of the threshold"):
        fit.return_period(sign * 44)
