import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import GammaRegressor, LinearRegression, LogisticRegression
from sklearn.preprocessing import StandardScaler

import skextremes as sx
from skextremes import GEV, GPD, GEVEstimator, GPDEstimator, PointProcessEstimator
from skextremes.exceptions import AssumptionWarning, ConvergenceWarning, InferenceWarning
from skextremes.grid import fit_many

pytestmark = pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
SPARSE = np.r_[1.0, -0.8, 0.6, np.zeros(27)]


def regression(seed, slopes=SPARSE, n=100, shape=0.1):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, len(slopes)))
    return X, GEV(X @ slopes, 1, shape).rvs(random_state=rng)


def series(seed=0, n=3000):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 5))
    is_wet = rng.random(n) < 0.1 * np.exp(0.4 * X[:, 1].clip(max=3))
    return X, np.where(
        is_wet, GPD(1, np.exp(0.4 * X[:, 0]), 0.1).rvs(random_state=rng), rng.random(n)
    )


@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
def test_the_fit_minimises_the_stated_objective(l1_ratio):
    X, y = regression(0, np.r_[1.0, 0.5, 0, 0], n=150)
    X, y, alpha = X * [1, 10, 100, 0.1] + 50, 20 * y, 0.08
    fit = GEVEstimator(scale=".", alpha=alpha, l1_ratio=l1_ratio).fit(X, y)
    Z, unit = StandardScaler().fit_transform(X), y.std()

    def loss(p):  # each slope is a positive part less a negative one
        slopes = p[3:11] - p[11:]
        loc, scale = unit * (p[0] + Z @ slopes[:4]), unit * np.exp(p[1] + Z @ slopes[4:])
        net = l1_ratio * p[3:].sum() + (1 - l1_ratio) * slopes @ slopes / 2
        return min(alpha * net - stats.genextreme.logpdf(y, -p[2], loc, scale).mean(), 99)

    bounds = [(None, None)] * 3 + [(0, None)] * 16
    best = optimize.minimize(loss, np.zeros(19), method="SLSQP", bounds=bounds, tol=1e-14).x
    slopes = best[3:11] - best[11:]
    ours = fit.params_.filter(like="[x") * np.tile(X.std(axis=0), 2) / np.repeat([unit, 1], 4)
    np.testing.assert_allclose(ours, slopes, atol=1e-5)
    assert fit.params_["shape"] == pytest.approx(best[2], abs=1e-5)
    assert list(ours == 0) == list(np.abs(slopes) < 1e-7)
    assert (ours == 0).any() == (l1_ratio > 0)


def test_alpha_is_scaled_as_in_scikit_learn():
    X, y = series()
    fit, beyond = GPDEstimator(1, shape=0, rate=".", alpha=0.3).fit(X, y), y > 1
    scaler = StandardScaler().fit(X[beyond])
    gamma = GammaRegressor(alpha=0.3, solver="newton-cholesky", tol=1e-10).fit(
        scaler.transform(X[beyond]), y[beyond] - 1
    )
    np.testing.assert_allclose(fit.coef_ * scaler.scale_, gamma.coef_, atol=1e-6)
    logistic = LogisticRegression(C=1 / (0.3 * beyond.sum()), solver="newton-cholesky", tol=1e-10)
    logistic.fit(StandardScaler().fit_transform(X), beyond)
    np.testing.assert_allclose(fit.rate_params_[1:] * X.std(axis=0), logistic.coef_[0], atol=1e-6)


def test_a_vanishing_penalty_is_maximum_likelihood(fremantle):
    plain = GEVEstimator(scale="year").fit(*fremantle)
    faint = GEVEstimator(scale="year", alpha=1e-10).fit(*fremantle)
    pd.testing.assert_frame_equal(faint.conf_int(), plain.conf_int(), rtol=1e-5)
    assert faint.aic_ == pytest.approx(plain.aic_)
    assert (plain.edf_ == 1).all()
    assert plain.alpha_ == 0


def test_degrees_of_freedom_are_the_trace_of_the_shrinkage(fremantle):
    X, y = fremantle
    fit = GEVEstimator(alpha=0.5).fit(X, y)
    penalty = np.r_[0, len(y) * 0.5 * X.var(ddof=0) / y.var(ddof=0), 0, 0]
    size = 5 - np.diag(fit.covariance_) @ penalty
    assert 4 < size < 4.6
    assert fit.edf_.sum() == pytest.approx(size)
    assert fit.aic_ == pytest.approx(2 * size - 2 * fit.predict_distribution(X).logpdf(y).sum())
    row = sx.compare_models([fit], period=None).iloc[0]
    assert (row["n_parameters"], row["aic"]) == pytest.approx((size, fit.aic_))


@pytest.mark.filterwarnings("ignore:The penalised terms take up")
@pytest.mark.parametrize("scale", ["1", "."])
@pytest.mark.parametrize("slopes", [SPARSE, np.ones(30)])
def test_auto_converges_on_thirty_covariates_and_a_hundred_rows(slopes, scale):
    samples = [regression(seed, slopes) for seed in range(20)]
    fits = [GEVEstimator(scale=scale, alpha="auto").fit(*sample) for sample in samples]
    squares = [LinearRegression().fit(*sample) for sample in samples]
    assert all(fit.converged_ and not fit.result_.fit.is_held_back for fit in fits)
    ours, theirs = (np.linalg.norm([f.coef_ - slopes for f in all_]) for all_ in (fits, squares))
    assert ours < theirs
    if scale == "1":  # with 30 more slopes in the scale, the shape is known to be too low
        assert all(fit.result_.obstacle is None for fit in fits)
        assert np.mean([fit.params_["shape"] for fit in fits]) == pytest.approx(0.1, abs=0.1)


@pytest.mark.parametrize("shape", [-0.25, 0.35])
def test_auto_corrects_the_bias_that_many_slopes_give_the_scale_and_shape(shape):
    samples = [regression(seed, np.full(30, 0.5), 400, shape) for seed in range(25)]
    auto, plain = (
        np.mean([GEVEstimator(alpha=alpha).fit(*s).params_[-2:] for s in samples], axis=0)
        for alpha in ("auto", 0)
    )
    np.testing.assert_allclose(auto, [1, shape], atol=0.03)
    assert np.abs(auto - [1, shape]).max() < np.abs(plain - [1, shape]).max() / 2


def test_the_lasso_recovers_a_sparse_truth():
    fits = [GEVEstimator(alpha="auto", l1_ratio=1).fit(*regression(s, n=200)) for s in range(8)]
    slopes = np.array([fit.coef_ for fit in fits])
    assert (np.sign(slopes[:, :3]) == np.sign(SPARSE[:3])).all()
    assert np.mean(slopes[:, 3:] == 0) > 0.9
    again = GEVEstimator(alpha=fits[0].alpha_, l1_ratio=1).fit(*regression(0, n=200))
    np.testing.assert_allclose(again.coef_, slopes[0], atol=1e-7)
    assert again.edf_.sum() == pytest.approx(3 + np.count_nonzero(slopes[0]))


@pytest.mark.parametrize(("factor", "shape"), [(10, 0.1), (30, -0.3), (2, 0.7)])
def test_the_lasso_recovers_a_very_strong_truth(factor, shape):
    for seed in range(4):
        fit = GEVEstimator(alpha="auto", l1_ratio=1).fit(
            *regression(seed, factor * SPARSE, 100, shape)
        )
        np.testing.assert_allclose(fit.coef_, factor * SPARSE, atol=0.6)


@pytest.mark.parametrize("alpha", ["auto", 0.05])
def test_a_repeated_column_does_not_change_the_lasso(fremantle, alpha):
    X, y = fremantle
    once = GEVEstimator(alpha=alpha, l1_ratio=1).fit(X, y).predict(X)
    X = X.assign(decade=X.year / 10)
    np.testing.assert_allclose(
        GEVEstimator(alpha=alpha, l1_ratio=1).fit(X, y).predict(X), once, rtol=1e-5
    )


def test_the_lasso_takes_a_full_set_of_indicators():
    codes = np.arange(200) % 4
    X, y = np.eye(4)[codes], GEV(3.0 * codes, 1, 0.1).rvs(random_state=0)
    fit = GEVEstimator(alpha=0.01, l1_ratio=1).fit(X, y)
    np.testing.assert_allclose(fit.predict_distribution(np.eye(4)).loc, [0, 3, 6, 9], atol=0.4)


def test_slopes_that_leave_too_few_rows_are_reported():
    with pytest.warns(InferenceWarning, match="degrees of freedom of only 30 extremes"):
        fit = GEVEstimator(alpha="auto").fit(*regression(100, 3 * SPARSE[:10], n=30))
    with pytest.raises(ValueError, match="Too little variation is left"):
        fit.conf_int()


def test_alpha_needs_an_intercept(fremantle):
    with pytest.raises(ValueError, match="Keep the intercept"):
        GEVEstimator("0 + C(year > 1950)", alpha="auto").fit(*fremantle)


def test_a_lasso_is_drawn_without_a_band(fremantle):
    fit = GEVEstimator("s(year) + soi", alpha=0.05, l1_ratio=1).fit(*fremantle)
    (smooth,), levels = sx.plotting.plot_smooths(fit), sx.plotting.plot_return_level(fit, period=50)
    assert not smooth.get_legend_handles_labels()[1]
    assert not any("interval" in label for label in levels.get_legend_handles_labels()[1])
    assert sx.plotting.plot_diagnostics(fit).shape == (2, 2)


def test_more_covariates_than_rows():
    X, y = regression(0, np.r_[2.0, -2.0, np.zeros(148)])
    lasso = GEVEstimator(alpha="auto", l1_ratio=1).fit(X, y)
    assert set(np.argsort(-np.abs(lasso.coef_))[:2]) == {0, 1}
    assert GEVEstimator(alpha=100).fit(X, y).converged_


def test_a_ridge_shares_an_effect_between_equal_columns(fremantle):
    X, y = fremantle
    twice = GEVEstimator(alpha=0.2).fit(X[["year"]].assign(again=X.year, constant=1.0), y)
    once = GEVEstimator(alpha=0.1).fit(X[["year"]], y)
    np.testing.assert_allclose(twice.coef_, [once.coef_[0] / 2] * 2 + [0], rtol=1e-6)


@pytest.mark.parametrize("settings", [{"alpha": "auto"}, {"alpha": 0.1, "l1_ratio": 0.5}])
def test_units_origins_the_tail_and_weights_change_nothing(settings):
    X, y = regression(1, SPARSE[:6])
    fit = GEVEstimator(**settings).fit(X, y)
    moved = GEVEstimator(**settings, tail="lower").fit(1e3 * X - 5e4, 7 - y / 100)
    np.testing.assert_allclose(-1e5 * moved.coef_, fit.coef_, atol=1e-7)
    weights = np.arange(100) % 3
    weighted = GEVEstimator(**settings).fit(X, y, sample_weight=weights)
    repeated = GEVEstimator(**settings).fit(X.repeat(weights, axis=0), y.repeat(weights))
    pd.testing.assert_series_equal(weighted.params_, repeated.params_, atol=1e-8)


@pytest.mark.parametrize(
    "estimator",
    [
        GPDEstimator(3, rate=".", obs_per_year=100),
        PointProcessEstimator(3, scale=".", obs_per_year=100),
    ],
)
def test_threshold_models_are_shrunk_toward_the_truth(estimator):
    X, y = regression(0, np.r_[0.5, np.zeros(9)], n=3000, shape=0)
    truth = 0.5 * X[:200, 0] + np.log(1000)
    plain, auto = (
        estimator.set_params(alpha=a).fit(X, y).return_level(10, X[:200]) for a in (0, "auto")
    )
    assert np.linalg.norm(auto - truth) < 0.8 * np.linalg.norm(plain - truth)


def test_a_lasso_has_no_intervals(fremantle):
    X, y = fremantle
    fit = GEVEstimator(alpha=0.05, l1_ratio=1).fit(X, y)
    questions = [
        fit.conf_int,
        lambda: fit.return_level_interval(100, X[:1], method="delta"),
        lambda: fit.return_period_interval(1.8, X[:1]),
        lambda: fit.endpoint_interval(X[:1]),
        lambda: fit.profile("shape"),
        lambda: sx.risk.level_change(fit, 100, X[-1:], X[:1]),
    ]
    for question in questions:
        with pytest.raises(ValueError, match=r"no intervals\. A lasso"):
            question()
    assert fit.std_errors_.isna().all()
    assert list(fit.summary().table) == ["estimate"]
    assert "A lasso" in str(fit.summary())


def test_a_ridge_that_the_data_contradict_has_no_intervals(fremantle):
    with pytest.raises(ValueError, match="larger slopes than alpha=10 allows"):
        GEVEstimator(alpha=10).fit(*fremantle).conf_int()
    refused = 0
    for seed in range(60):  # slopes drawn from the ridge's own prior
        X, y = regression(seed, 0.15 * np.random.default_rng([seed, 1]).normal(size=8), n=200)
        fit = GEVEstimator(alpha=y.var() / (200 * 0.15**2)).fit(X, y)
        refused += fit.result_.obstacle is not None
    assert refused <= 2


@pytest.mark.parametrize("settings", [{"alpha": "auto"}, {"loc": "s(year)"}])
def test_what_would_ignore_or_double_the_penalty_is_refused(fremantle, settings):
    X, y = fremantle
    fit = GEVEstimator(**settings).fit(X, y)
    for method in "bootstrap", "nonparametric_bootstrap", "implicit_bootstrap", "modified_profile":
        with pytest.raises(ValueError, match=r"a penalty.*Use method='profile'"):
            fit.conf_int(method=method)
    with pytest.raises(ValueError, match="compare_models"):
        sx.likelihood_ratio_test(GEVEstimator().fit(y), fit)
    with pytest.raises(ValueError, match="sampler does not take"):
        sx.BayesianEstimator(GEVEstimator(**settings)).fit(X, y)
    with pytest.raises(ValueError, match="many series"):
        fit_many(GEVEstimator(**settings), pd.DataFrame({"a": y, "b": y}), X)
    assert pickle.loads(pickle.dumps(fit)).conf_int().equals(fit.conf_int())


def test_too_weak_a_penalty_is_reported():
    auto = GEVEstimator(alpha="auto").fit(*regression(0))
    with pytest.warns(
        InferenceWarning, match="no maximum, so the scale and the shape were adjusted"
    ):
        fit = GEVEstimator(alpha=auto.alpha_).fit(*regression(0))
    assert ((fit.params_ - auto.params_).abs() < auto.std_errors_ / 10).all()
    with pytest.warns(ConvergenceWarning, match="an alpha above 1e-06, alpha='auto'"):
        GEVEstimator(alpha=1e-6).fit(*regression(0, n=25))
    with pytest.warns(ConvergenceWarning, match="alpha='auto'"):
        GEVEstimator(scale=".").fit(*regression(0))
    with pytest.warns(AssumptionWarning, match="effective slopes"):
        GEVEstimator(shape=0, alpha=0.2).fit(*regression(0))


@pytest.mark.parametrize(
    "settings", [{"alpha": -1}, {"alpha": "cv"}, {"alpha": None}, {"l1_ratio": 2}, {"alpha": True}]
)
def test_faulty_settings(port_pirie, settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))}=.* must be"):
        GEVEstimator(**settings).fit(port_pirie)


@pytest.mark.parametrize(
    "estimator",
    [
        GEVEstimator(),
        GEVEstimator(loc="soi"),
        GEVEstimator(loc="1", scale="year"),
        GEVEstimator(loc=1.5),
        GEVEstimator(loc="I((year - 1950) / 10) + scale(soi)", tail="lower"),
        GEVEstimator(loc="year + I(2 * year + soi) + soi", alpha=0.1),
        sx.PWMEstimator(),
        sx.OBRE(),
        sx.BLUEGumbel(),
        PointProcessEstimator(1.4, obs_per_year=1),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_coef_and_intercept_give_the_location(fremantle, estimator):
    X, y = fremantle
    fit, new = estimator.fit(X, y), X + 1
    expected = fit.predict_distribution(new).loc
    np.testing.assert_allclose(fit.intercept_ + new.to_numpy() @ fit.coef_, expected)


@pytest.mark.parametrize("scale", [".", "1", "x3", 2.0])
def test_coef_and_intercept_give_the_log_scale_of_a_gpd(scale):
    X, y = series()
    fit = GPDEstimator(1, scale).fit(X, y)
    np.testing.assert_allclose(
        np.exp(fit.intercept_ + X @ fit.coef_), fit.predict_distribution(X).scale
    )


@pytest.mark.parametrize(
    "settings",
    [{"loc": loc} for loc in ("s(year)", "year * soi", "np.log(year)", "era", "C(late)", ".")]
    + [{"loc": "I(year > 1950)"}, {"loc": "soi", "scaling": "year"}],
)
def test_there_is_no_coef_where_the_location_is_not_linear(fremantle, settings):
    X, y = fremantle
    X = X.assign(late=1 * (X.year > 1950), era=np.where(X.year > 1950, "late", "early"))
    with pytest.raises(AttributeError, match="not linear in"):
        _ = GEVEstimator(**settings).fit(X, y).coef_
    assert not hasattr(GEVEstimator(), "coef_")
    assert not hasattr(sx.TwoComponentEstimator(), "coef_")


def test_feature_selection():
    X, y = regression(0, SPARSE[:8], n=300)
    for selector in (
        RFE(GEVEstimator(), n_features_to_select=3),
        SelectFromModel(GEVEstimator()),
        SelectFromModel(GEVEstimator(alpha=0.3, l1_ratio=1), threshold=1e-12),
    ):
        assert list(selector.fit(X, y).get_support(indices=True)) == [0, 1, 2]


def test_the_point_process_is_not_adjusted_so_its_slopes_count_against_it():
    X, y = regression(0, np.full(30, 0.2), n=2000, shape=0)
    with pytest.warns(AssumptionWarning, match="effective slopes for 150 extremes"):
        PointProcessEstimator(np.sort(y)[-151], obs_per_year=100, alpha="auto").fit(X, y)
