"""The finite log score against SciPy's densities, and the warnings of the plain score."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import special, stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

import skextremes as sx
from skextremes import GEV, GEVEstimator, GPDEstimator, PointProcessEstimator
from skextremes.exceptions import DataWarning, InferenceWarning, SupportWarning
from skextremes.metrics import crps_scorer, log_scorer
from skextremes.multivariate import MultivariateGEVEstimator, MultivariateGPDEstimator
from skextremes.records import peaks_over_threshold

pytestmark = pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
WILD = [-1e300, -1e15, -40.0, 40.0, 1e15, 1e300]


def frozen(law):
    return stats.genextreme(-law.shape, law.loc, law.scale), stats.cauchy(law.loc, law.scale)


@pytest.fixture(scope="module")
def seasons():
    """Exceedances of 10 whose chance follows x, and whose size does not."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=3000)})
    exceeds = rng.random(3000) < special.expit(-2.5 + X["x"])
    return X, np.where(exceeds, 10 + rng.exponential(2, 3000), rng.uniform(0, 10, 3000))


def test_the_floor_is_a_thousandth_of_a_cauchy_density(fremantle):
    X, _ = fremantle
    fit, y = GEVEstimator().fit(*fremantle), np.array([0.5, 1.4, 1.7, 2.1, 9.0])
    gev, cauchy = frozen(fit.predict_distribution(X[:5]))
    expected, weights = np.log(np.maximum(gev.pdf(y), cauchy.pdf(y) / 1000)), [2, 1, 0, 3, 1]
    assert gev.pdf(y)[-1] == 0
    assert log_scorer(fit, X[:5], y) == pytest.approx(expected.mean())
    assert log_scorer(fit, X[:5], y, sample_weight=weights) == pytest.approx(
        np.average(expected, weights=weights)
    )
    lower = GEVEstimator(tail="lower").fit(X, -fremantle[1])
    assert log_scorer(lower, X[:5], -y) == pytest.approx(expected.mean())


@pytest.mark.parametrize(
    "estimator",
    [
        GEVEstimator(),
        GEVEstimator(resolution=0.01),
        sx.PWMEstimator(),
        sx.GumbelEstimator(),
        sx.BLUEGumbel(),
        sx.OBRE(),
        sx.ElementalPercentileEstimator(),
        sx.RLargestEstimator(),
        sx.TwoComponentEstimator(),
        sx.BayesianEstimator(n_effective=300, random_state=0),
        sx.BayesianEstimator(GEVEstimator(resolution=0.01), n_effective=300, random_state=0),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.InferenceWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:.*missing-value code")
def test_ordinary_values_score_as_before_and_wild_ones_finitely(estimator, port_pirie):
    fit = estimator.fit(port_pirie)
    assert log_scorer(fit, port_pirie) == pytest.approx(fit.score(port_pirie))
    for value in WILD:
        assert -2000 < log_scorer(fit, [value]) < -10


def test_growth_and_a_bayesian_trend(fremantle):
    X, y = fremantle
    bayes = sx.BayesianEstimator(GEVEstimator(), n_effective=300, random_state=0).fit(X, y)
    assert log_scorer(bayes, X, y) == pytest.approx(bayes.score(X, y))
    times = pd.DataFrame({"t": np.repeat([1.0, 2, 4, 8], 20)})
    depths = GEV(5 * times["t"] ** 0.5, times["t"] ** 0.5, -0.1).rvs(random_state=0)
    growth = sx.PowerLawGrowthEstimator().fit(times, depths)
    assert log_scorer(growth, times, depths) == pytest.approx(growth.score(times, depths))


def test_r_largest(venice):
    X, y = venice
    fit = sx.RLargestEstimator(r=8).fit(X, y)
    assert y.iloc[:, :8].isna().any(axis=None)
    assert log_scorer(fit, X, y) == pytest.approx(fit.score(X, y))
    bayes = sx.BayesianEstimator(sx.RLargestEstimator(r=8), n_effective=100, random_state=0)
    assert log_scorer(bayes.fit(X, y), X, y) == pytest.approx(bayes.score(X, y))
    block = np.array([[1e4, 120, 110, 100, 95, 90, 85, np.nan]])
    cauchy = frozen(fit.predict_distribution(X[:1]))[1]
    expected = np.log(1e-3) + np.nansum(cauchy.logpdf(block))
    assert log_scorer(fit, X[:1], block) == pytest.approx(expected)


def test_inexact_values_count_by_their_probability(port_pirie):
    fit = GEVEstimator().fit(port_pirie)
    gev, cauchy = frozen(fit.predict_distribution())
    for y, known, expected in [
        (4.0, {"censoring": [1]}, gev.sf(4)),
        (4.0, {"y_upper": [4.2]}, gev.cdf(4.2) - gev.cdf(4)),
        (4.0, {"coverage": [0.5]}, gev.pdf(4) / 2 / gev.cdf(4) ** 0.5),
        (9.0, {"censoring": [1]}, cauchy.sf(9) / 1000),
        (9.0, {"y_upper": [np.inf]}, cauchy.sf(9) / 1000),
        (1.0, {"censoring": [-1]}, cauchy.cdf(1) / 1000),
        (9.0, {"y_upper": [10]}, (cauchy.sf(9) - cauchy.sf(10)) / 1000),
    ]:
        assert log_scorer(fit, [y], **known) == pytest.approx(np.log(expected))
    with pytest.raises(ValueError, match="PWMEstimator takes no censoring"):
        log_scorer(sx.PWMEstimator().fit(port_pirie), [4.0], censoring=[1])


def test_censoring_and_weights_are_routed(port_pirie):
    y, codes = np.minimum(port_pirie, 4.3).to_numpy(), np.where(port_pirie > 4.3, 1, 0)
    weights = 1 + np.arange(len(y)) % 3
    first = GEVEstimator().fit(y[13:], censoring=codes[13:], sample_weight=weights[13:])
    expected = first.score(y[:13], censoring=codes[:13], sample_weight=weights[:13])
    with sklearn.config_context(enable_metadata_routing=True):
        renamed = pickle.loads(pickle.dumps(log_scorer.set_score_request(censoring="codes")))
        for scorer, name in (
            (pickle.loads(pickle.dumps(log_scorer)), "censoring"),
            (renamed, "codes"),
        ):
            gev = GEVEstimator().set_fit_request(censoring=name, sample_weight=True)
            params = {name: codes, "sample_weight": weights}
            scores = cross_val_score(gev, y, scoring=scorer, params=params)
            assert scores[0] == pytest.approx(expected)
    with pytest.warns(DataWarning, match="given no censoring"):
        log_scorer(first, y)
    with pytest.raises(TypeError, match="takes no censoring"):
        crps_scorer.set_score_request(censoring=True)


def by_hand(y, threshold, chance, scale, shape):
    sizes = stats.genpareto(shape, threshold, scale).pdf(y)
    return np.where(y > threshold, chance * sizes, 1 - chance)


def test_a_threshold_model_counts_its_rate(seasons):
    X, y = seasons
    fit = GPDEstimator(10, scale="1", rate="x").fit(X, y)
    rate = fit.summary().table["estimate"].filter(like="rate")
    chance = special.expit(rate.iloc[0] + rate.iloc[1] * X["x"].to_numpy())
    expected = np.log(by_hand(y, 10, chance, *fit.params_))
    assert log_scorer(fit, X, y) == pytest.approx(expected.mean())
    quiet = y <= 10
    assert log_scorer(fit, X[quiet], y[quiet]) == pytest.approx(expected[quiet].mean())


def test_threshold_models_agree(seasons):
    X, y = seasons
    gpd = GPDEstimator(10).fit(y)
    expected = np.log(by_hand(y, 10, np.mean(y > 10), *gpd.params_)).mean()
    assert log_scorer(gpd, y) == pytest.approx(expected)
    assert log_scorer(GPDEstimator(-10, tail="lower").fit(-y), -y) == pytest.approx(expected)
    process = PointProcessEstimator(10, obs_per_year=100)
    assert log_scorer(process.fit(y), y) == pytest.approx(expected)
    for model in GPDEstimator(10), process:
        bayes = sx.BayesianEstimator(model, n_effective=300, random_state=0).fit(y)
        assert log_scorer(bayes, y) == pytest.approx(expected, abs=2 / len(y))
    others = [
        sx.TailIndexEstimator().fit(y),
        sx.PWMEstimator("gpd", threshold=10).fit(y),
        GPDEstimator(-1).fit(y),  # every value was an exceedance
        GPDEstimator(10, resolution=0.5).fit(np.round(2 * y) / 2),
    ]
    for fit in gpd, process, bayes, *others:
        assert np.isfinite(log_scorer(fit, WILD))
    for fit in (
        GPDEstimator(QuantileRegressor(quantile=0.95, alpha=0)).fit(X[:1000], y[:1000]),
        PointProcessEstimator(10, obs_per_year=100, loc="x").fit(X, y),
    ):
        assert np.isfinite(log_scorer(fit, X[:2], [-1e15, 1e15]))


def test_a_bayesian_rate_is_averaged_over_the_posterior(seasons):
    X, y = seasons
    fit = sx.BayesianEstimator(
        GPDEstimator(10, scale="1", rate="x"), n_effective=200, random_state=0
    )
    scale, shape, intercept, slope = fit.fit(X, y).posterior_.to_numpy().T[..., None]
    chance = special.expit(intercept + slope * X["x"].to_numpy()[:100])
    expected = np.log(by_hand(y[:100], 10, chance, scale, shape).mean(axis=0)).mean()
    assert log_scorer(fit, X[:100], y[:100]) == pytest.approx(expected)
    with pytest.warns(InferenceWarning, match="rate='x' has no effect"):
        fit.score(X, y)


def test_only_cluster_peaks_are_events(rain):
    fit = GPDEstimator(30, run_length=2).fit(rain)
    y, events = np.array([0, 35, 50, 31, 0, 0, 0, 40.0]), np.array([0, 0, 50, 0, 0, 0, 0, 40.0])
    expected = np.log(by_hand(events, 30, fit.rate_, *fit.params_)).mean()
    assert log_scorer(fit, y) == pytest.approx(expected)
    peaks = peaks_over_threshold(rain, 30, run_length=2)
    of_peaks = GPDEstimator().fit(peaks)
    assert log_scorer(of_peaks, peaks) == pytest.approx(of_peaks.score(peaks))
    with pytest.raises(ValueError, match="y holds peaks"):
        log_scorer(fit, peaks)


def test_joint_estimators():
    X, Y = sx.datasets.load_dover_harwich(return_X_y=True)
    fit = MultivariateGEVEstimator().fit(X, Y)
    assert log_scorer(fit, X, Y) == pytest.approx(fit.score(X, Y))
    weights = np.arange(len(Y)) % 3
    rows = np.repeat(np.arange(len(Y)), weights)
    expected = fit.score(X.iloc[rows], Y.iloc[rows])
    assert log_scorer(fit, X, Y, sample_weight=weights) == pytest.approx(expected)

    wild = pd.DataFrame([[-50.0, 100.0]], columns=Y.columns)
    margins = fit.predict_margins(X[:1])
    floor = np.log(1e-3) + sum(frozen(margins[name])[1].logpdf(wild[name]) for name in wild)
    assert log_scorer(fit, X[:1], wild) == pytest.approx(floor.item())
    with pytest.warns(SupportWarning, match="log_scorer"):
        assert fit.score(X[:1], wild) == -np.inf

    waves = sx.datasets.load_wave_surge().target
    tails = MultivariateGPDEstimator().fit(waves)
    assert log_scorer(tails, waves) == pytest.approx(tails.score(waves), abs=1e-3)
    assert np.isfinite(log_scorer(tails, [[1e9, -1e9], [1e9, 1e9]]))


def test_transforms_of_y_are_scored_in_its_units(fremantle):
    X, y = fremantle
    logged = TransformedTargetRegressor(GEVEstimator(), func=np.log, inverse_func=np.exp).fit(X, y)
    expected = logged.regressor_.score(X, np.log(y)) - np.log(y).mean()
    assert log_scorer(logged, X, y) == pytest.approx(expected)
    with pytest.raises(ValueError, match="y=-1 lies outside"):
        log_scorer(logged, X[:1], [-1.0])
    with pytest.raises(ValueError, match="LinearRegression is not"):
        log_scorer(LinearRegression().fit(X, y), X, y)


def test_only_densities_change_with_the_units(seasons):
    X, y = seasons
    scaled = TransformedTargetRegressor(
        GPDEstimator(30), func=lambda y: 3 * y, inverse_func=lambda t: t / 3
    )
    expected = log_scorer(GPDEstimator(10).fit(X, y), X, y)
    assert log_scorer(scaled.fit(X, y), X, y) == pytest.approx(expected)


def test_score_warns_when_it_is_minus_infinity(port_pirie):
    bounded = stats.genpareto(-0.3).rvs(300, 0)
    for fit in (
        GEVEstimator().fit(port_pirie),
        sx.PWMEstimator().fit(port_pirie),
        GPDEstimator(0).fit(bounded),
        sx.BayesianEstimator(GPDEstimator(0), n_effective=100, random_state=0).fit(bounded),
    ):
        with pytest.warns(SupportWarning, match=r"metrics\.log_scorer") as caught:
            assert fit.score([4.0, 1e4]) == -np.inf
        assert caught[0].filename == __file__


def test_a_search_sees_the_rate_only_with_log_scorer(seasons):
    grid = {"rate": ["1", "x"]}
    with pytest.warns(InferenceWarning, match=r"rate='x' has no effect.*metrics\.log_scorer"):
        blind = GridSearchCV(GPDEstimator(10), grid).fit(*seasons)
    assert np.ptp(blind.cv_results_["mean_test_score"]) == 0
    search = GridSearchCV(GPDEstimator(10), grid, scoring=log_scorer).fit(*seasons)
    assert search.best_params_ == {"rate": "x"}


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_a_search_keeps_a_strong_covariate():
    dropped = {None: 0, log_scorer: 0}
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame({"x": rng.normal(size=60)})
        y = GEV(2 * X["x"], 1, -0.2).rvs(random_state=rng)
        for scoring in dropped:
            search = GridSearchCV(GEVEstimator(), {"loc": ["1", "x"]}, scoring=scoring, cv=KFold(5))
            dropped[scoring] += search.fit(X, y).best_params_["loc"] == "1"
    assert dropped[None] >= 3
    assert dropped[log_scorer] == 0
