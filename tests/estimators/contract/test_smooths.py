import numpy as np
import pandas as pd
import pytest
from scipy import special

import skextremes as sx
from skextremes import GEV, GPD, GEVEstimator, GPDEstimator, PointProcessEstimator
from skextremes.checking.curves.smooth_curves import smooth_curves
from skextremes.estimators.contract.fitted import Fitted
from skextremes.exceptions import AssumptionWarning, InferenceWarning
from skextremes.multivariate import MultivariateGEVEstimator
from skextremes.plotting import plot_smooths

SEASON = "s(day, period=365.25)"


def wave(X):
    return np.sin(2 * np.pi * np.asarray(X["day"]) / 365.25)


def days(n, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"day": rng.uniform(0, 365.25, n), "x": rng.uniform(-1, 1, n)}), rng


def seasonal_maxima(n=300, seed=0):
    X, rng = days(n, seed)
    return X, GEV(10 + wave(X) + X.x.to_numpy() ** 2, 1, 0.1).rvs(random_state=rng)


def test_fremantle_as_in_mgcv(fremantle):
    """mgcv 1.8-41, gevlss by REML, with a cubic regression spline of k = 10."""
    fit = GEVEstimator(loc="s(year, k=10) + soi").fit(*fremantle)
    at = {"year": [1900, 1940, 1980], "soi": 0}
    errors = np.array([0.0291, 0.0152, 0.0222])
    assert (np.abs(fit.predict_distribution(at).loc - [1.3900, 1.4756, 1.5594]) < errors / 5).all()
    assert fit.edf_["loc[s(year)]"] == pytest.approx(1.03, abs=0.05)
    # The location is the level with a period of 1 / (1 − 1/e).
    limits = fit.return_level_interval(-1 / np.expm1(-1), at, method="delta")
    np.testing.assert_allclose((limits.upper - limits.lower) / 3.92, errors, rtol=0.03)


def test_every_parameter_of_the_gev():
    X, rng = days(6000)
    truth = GEV(2 * wave(X), np.exp(X.x.to_numpy() ** 2), 0.2 * wave(X))
    fit = GEVEstimator(SEASON, "s(x)", SEASON).fit(X, truth.rvs(random_state=rng))
    found = fit.predict_distribution(X)
    assert np.std(found.loc - truth.loc) < 0.07
    assert np.std(np.log(found.scale / truth.scale)) < 0.04
    assert np.std(found.shape - truth.shape) < 0.04
    assert fit.return_level_interval(100, X[:2]).attrs["method"] == "delta"


def test_the_r_largest():
    X, rng = days(300)
    arrivals = rng.standard_exponential((4, 300)).cumsum(axis=0)
    y = GEV(2 * wave(X), 1, 0.1).from_reduced(-np.log(arrivals)).T
    fit = sx.RLargestEstimator(loc=SEASON, scale="s(x)").fit(X, y)
    assert np.std(fit.predict_distribution(X).loc - 2 * wave(X)) < 0.1
    scale = smooth_curves(Fitted(fit), 0.999)[1]
    assert ((scale.lower < 1) & (scale.upper > 1)).all()


@pytest.mark.parametrize(
    "estimator",
    [
        GPDEstimator(1, SEASON, rate=SEASON, obs_per_year=365),
        PointProcessEstimator(1, SEASON, SEASON, obs_per_year=365),
    ],
)
def test_threshold_models(estimator):
    X, rng = days(15_000)
    chance, law = special.expit(wave(X) - 3), GPD(1, np.exp(0.5 * wave(X)), 0.1)
    y = np.where(rng.random(len(X)) < chance, law.rvs(random_state=rng), rng.random(len(X)))
    limits = estimator.fit(X, y).return_level_interval(10, X[:8])
    truth = law.isf(1 / (3650 * chance))[:8]
    assert (limits.upper < 2 * limits.lower).all()
    assert np.mean((limits.lower < truth) & (truth < limits.upper)) > 0.8


def test_a_surface_does_not_depend_on_the_units_of_its_covariates():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(size=(1500, 2)), columns=["lon", "lat"])
    truth = 3 * np.exp(-8 * ((X.lon - 0.4) ** 2 + (X.lat - 0.6) ** 2)).to_numpy()
    y = GEV(truth, 1, 0.1).rvs(random_state=rng)
    found = GEVEstimator("s(lon, lat)").fit(X, y).predict_distribution(X).loc
    assert np.std(found - truth) < 0.13
    moved = X * [1e5, 0.01] + [4e6, -3]
    minima = GEVEstimator("s(lon, lat)", tail="lower").fit(moved, 5 - 100 * y)
    np.testing.assert_allclose((5 - minima.predict_distribution(moved).loc) / 100, found, atol=1e-6)


def test_the_data_choose_the_wiggliness():
    X, rng = days(1000)
    y = GEV(np.sin(6 * X.x.to_numpy()) + X.day.to_numpy() / 300, 1, 0).rvs(random_state=rng)
    edf = GEVEstimator("s(x) + s(day)").fit(X, y).edf_
    assert edf["loc[s(x)]"] > 7
    assert edf["loc[s(day)]"] < 2


def test_bands_cover_the_true_curves():
    covered = []
    for seed in range(40):
        X, y = seasonal_maxima(seed=seed)
        season, bowl = smooth_curves(Fitted(GEVEstimator(f"{SEASON} + s(x)").fit(X, y)), 0.95)
        truths = (
            10 + wave({"day": season.grid[0]}) + np.mean(X.x**2),
            10 + wave(X).mean() + bowl.grid[0] ** 2,
        )
        pairs = zip((season, bowl), truths, strict=True)
        covered.append([np.mean((c.lower < truth) & (truth < c.upper)) for c, truth in pairs])
    assert pd.Series(np.mean(covered, axis=0)).between(0.9, 0.985).all()


def test_groups_keep_a_smooth_from_following_shared_noise():
    sizes = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame({"year": np.repeat(np.arange(80), 8)})
        shared = np.sqrt(0.8) * rng.normal(size=80)[X.year] + np.sqrt(0.2) * rng.normal(size=640)
        y = GEV(0, 1, 0).ppf(special.ndtr(shared))
        with sx.exceptions.quietly():
            fits = [GEVEstimator("s(year)").fit(X, y, groups=g) for g in (None, X.year)]
        sizes.append([fit.edf_["loc[s(year)]"] for fit in fits])
    ignored, allowed = np.mean(sizes, axis=0)
    assert allowed < 3 < 6 < ignored


@pytest.mark.parametrize(
    ("settings", "known"),
    [
        ({"resolution": 0.25}, {}),
        ({"shape_prior": "geophysical"}, {}),
        ({"information": "expected"}, {}),
        ({"scaling": "s(x)"}, {}),
        ({"loc": f"{SEASON} + x", "alpha": "auto"}, {}),
        ({"loc": f"{SEASON} + x + I(x**2)", "alpha": 0.01}, {}),
        ({"scale": 1.0, "shape": 0.1}, {}),
        ({}, {"censoring": np.arange(300) % 50 == 0}),
        ({}, {"coverage": np.full(300, 0.98)}),
        ({}, {"groups": np.arange(300) // 3}),
        ({}, {"sample_weight": np.full(300, 1.1)}),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_with_the_other_options(settings, known):
    X, y = seasonal_maxima()
    y = np.round(4 * y) / 4 if "resolution" in settings else y
    known = {name: 1 * value for name, value in known.items()}
    fit = GEVEstimator(**{"loc": SEASON} | settings).fit(X, y, **known)
    at = pd.DataFrame({"day": [91, 274], "x": 0.55})
    truth = GEV(10.3 + wave(at), 1, 0.1).ppf(0.9)
    for method in "profile", "delta":
        limits = fit.return_level_interval(10, at, method=method, level=0.99)
        assert ((limits.lower < truth) & (truth < limits.upper)).all()
        assert (limits.upper - limits.lower < 2.5).all()
    assert "loc[s(day)]" in fit.summary().facts
    assert not any("s(day)" in name for name in fit.summary().table.index)


def test_the_tools_take_a_smooth_fit():
    X, y = seasonal_maxima()
    fit, flat = GEVEstimator(SEASON).fit(X, y), GEVEstimator("1").fit(X, y)
    assert sx.goodness_of_fit(fit, n_resamples=99, random_state=0).pvalue.min() > 0.05
    assert sx.compare_models({"season": fit, "flat": flat}, period=None).aic.idxmin() == "season"
    change = sx.risk.level_change(fit, 100, {"day": 91}, {"day": 274}).iloc[0]
    assert change.lower < 2 < change.upper


def test_going_beyond_the_data_warns(fremantle):
    fit = GEVEstimator("s(year)").fit(*fremantle)
    fit.return_level(100, {"year": 1995})
    with pytest.warns(InferenceWarning, match="year is 2100.*straight line"):
        fit.return_level(100, {"year": 2100})


def test_an_unobserved_season_warns():
    X, y = seasonal_maxima(n=1200)
    winter = (X.day > 330) | (X.day < 60)
    fit = GEVEstimator(SEASON).fit(X[winter], y[winter])
    fit.return_level(100, {"day": [335, 0, 70, 365 + 20]})
    with pytest.warns(InferenceWarning, match="day is 200 .* that part of the cycle"):
        fit.return_level(100, {"day": [20, 200]})


def test_too_small_a_basis_is_reported_and_the_remedy_works():
    X, rng = days(600)
    y = GEV(np.sin(22 * X.x.to_numpy()), 1, 0.1).rvs(random_state=rng)
    with pytest.warns(AssumptionWarning, match=r"loc\[s\(x\)\] in more detail.*k=30"):
        GEVEstimator("s(x)").fit(X, y)
    assert sx.check_assumptions(GEVEstimator("s(x, k=30)").fit(X, y)).loc["smooths", "ok"]


def test_other_estimators_refuse_a_smooth(fremantle):
    X, y = fremantle
    for estimator in sx.PWMEstimator, sx.OBRE, sx.BLUEGumbel:
        with pytest.raises(ValueError, match="needs a penalised likelihood"):
            estimator(loc="s(year)").fit(X, y)
    with pytest.raises(ValueError, match="needs a penalised likelihood"):
        MultivariateGEVEstimator(loc="s(year)").fit(X, np.column_stack([y, y[::-1]]))
    with pytest.raises(ValueError, match="no intercept"):
        GEVEstimator("0 + s(year)").fit(X, y)


def test_the_plot_shows_the_parameter_and_its_band():
    X, y = seasonal_maxima()
    X = X.rename(columns={"x": "$x$"})
    fit = GEVEstimator(SEASON, "s(day, `$x$`, k=9)").fit(X, y)
    curve, surface, width = plot_smooths(fit, level=0.9)
    day, loc = curve.lines[0].get_data()
    limits = fit.return_level_interval(
        -1 / np.expm1(-1), {"day": day, "$x$": 0}, method="delta", level=0.9
    )
    np.testing.assert_allclose(loc, limits.estimate)
    edges = curve.collections[0].get_paths()[0].vertices[:, 1]
    assert (edges.min(), edges.max()) == pytest.approx((limits.lower.min(), limits.upper.max()))
    assert surface.get_ylabel() == width.get_ylabel() == r"\$x\$"
    with pytest.raises(ValueError, match="no smooth term"):
        plot_smooths(GEVEstimator("1").fit(X, y))
