"""Rows that depend on each other within groups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.base import clone

from skextremes import (
    GEV,
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PowerLawGrowthEstimator,
    RLargestEstimator,
    TwoComponentEstimator,
    check_assumptions,
    compare_models,
    datasets,
    goodness_of_fit,
    likelihood_ratio_test,
    records,
    risk,
)
from skextremes.distributions import TwoComponent
from skextremes.exceptions import AssumptionWarning, InferenceWarning, quietly

PORTS = datasets.load_dover_harwich().frame.melt("year", var_name="port").dropna()


def region(correlation, seed=0):
    rng = np.random.default_rng(seed)
    normal = correlation**0.5 * rng.normal(size=(40, 1)) + (1 - correlation) ** 0.5 * rng.normal(
        size=(40, 8)
    )
    X = pd.DataFrame({"year": np.repeat(np.arange(40), 8), "site": np.tile(list("abcdefgh"), 40)})
    return X, GEV(10, 2, 0.1).ppf(special.ndtr(normal)).ravel()


@pytest.mark.filterwarnings("ignore:.*not stationary")
def test_dover_and_harwich():
    X, y = PORTS[["port"]], PORTS["value"]
    plain, fit = GEVEstimator().fit(X, y), GEVEstimator().fit(X, y, groups=PORTS["year"])
    assert_allclose(fit.params_, [3.59781, -1.05440, 0.21874, -0.00813], atol=6e-6)
    assert_allclose(plain.std_errors_, [0.02674, 0.04070, 0.01548, 0.05495], atol=6e-6)
    assert_allclose(fit.std_errors_, [0.02548, 0.04096, 0.01796, 0.06321], atol=6e-6)
    assert fit.log_likelihood_ == pytest.approx(-5.94362, abs=6e-6)
    assert fit.summary().facts["groups"] == "78"
    assert "dependence within groups" in str(fit.summary())
    reach = stats.t.ppf(0.975, 77) * (78 / 77) ** 0.5 * fit.std_errors_
    assert_allclose(fit.conf_int(method="delta")["upper"], fit.params_ + reach)


def test_a_profile_is_cut_by_the_larger_ratio_and_students_t():
    X, y = region(0.6)
    fit = GEVEstimator().fit(y, groups=X["year"])
    with quietly():
        plain = GEVEstimator().fit(y)
    ratios = np.linalg.solve(plain.covariance_, fit.covariance_)
    ratio = max((fit.std_errors_ / plain.std_errors_)["shape"] ** 2, np.trace(ratios) / 3)
    cut = ratio * 40 / 39 * stats.t.ppf(0.975, 39) ** 2
    for limit in fit.conf_int().loc["shape", ["lower", "upper"]]:
        held = GEVEstimator(shape=limit).fit(y, groups=X["year"])
        assert 2 * (fit.log_likelihood_ - held.log_likelihood_) == pytest.approx(cut, rel=1e-4)
    assert fit.aic_ == pytest.approx(2 * np.trace(ratios) - 2 * fit.log_likelihood_)
    assert compare_models([fit])["aic"].item() == pytest.approx(fit.aic_)


def data_for(estimator):
    rng, settings = np.random.default_rng(4), estimator.get_params()
    n = 2000 if "threshold" in settings else 300
    X = pd.DataFrame({"x": rng.uniform(1, 3, n)})
    if "form" in settings:
        return None, TwoComponent(GEV(10, 1), GEV(6, 5)).rvs(n, rng)
    if "r" in settings:
        return X, GEV(X[["x"]], 1, 0.05).from_reduced(
            -np.log(rng.exponential(size=(n, 3)).cumsum(1))
        )
    return X, GEV(10 + X["x"] / 3, 1, 0.05).rvs(random_state=rng)


@pytest.mark.parametrize(
    "estimator",
    [
        GEVEstimator(),
        GEVEstimator(scaling="x"),
        RLargestEstimator(),
        GPDEstimator(12, "1", obs_per_year=50),
        GPDEstimator(12, rate="x", obs_per_year=50),
        PointProcessEstimator(12, "1", obs_per_year=50),
        PowerLawGrowthEstimator(),
        TwoComponentEstimator(),
    ],
    ids=repr,
)
def test_copies_within_a_group_add_nothing(estimator):
    X, y = data_for(estimator)
    rows, at = np.repeat(np.arange(len(y)), 4), None if X is None else {"x": 2.0}
    with quietly():
        plain, alone = (clone(estimator).fit(X, y, groups=g) for g in (None, np.arange(len(y))))
        copied = clone(estimator).fit(None if X is None else X.iloc[rows], y[rows], groups=rows)
        weighted = clone(estimator).fit(
            X, y, groups=np.arange(len(y)), sample_weight=np.full(len(y), 4)
        )
    for fit in copied, weighted:
        assert_allclose(fit.params_, plain.params_, rtol=1e-6)
        assert_allclose(fit.std_errors_, alone.std_errors_, rtol=1e-4)
        for method in "profile", "delta", "nonparametric_bootstrap":
            asked = {"method": method, "n_resamples": 50, "random_state": 0}
            with quietly():
                ours, theirs = (f.return_level_interval(20, at, **asked) for f in (fit, alone))
            assert_allclose(ours, theirs, rtol=1e-4)
    assert_allclose(alone.std_errors_, plain.std_errors_, rtol=0.3)  # the rows are independent


def test_the_bootstrap_draws_whole_groups():
    X, y = region(0.7)
    fit = GEVEstimator().fit(y, groups=X["year"])
    limits = fit.conf_int(method="nonparametric_bootstrap", random_state=0).loc["loc"]
    assert limits.upper - limits.lower == pytest.approx(3.92 * fit.std_errors_["loc"], rel=0.1)
    with pytest.raises(ValueError, match=r"with groups.*nonparametric_bootstrap"):
        fit.conf_int(method="bootstrap")
    with pytest.raises(ValueError, match="for a fit with groups"):
        goodness_of_fit(fit)


def test_the_posterior_is_as_wide_as_the_sandwich():
    X, y = region(0.7)
    bayes = BayesianEstimator(n_effective=1000, random_state=0).fit(y, groups=X["year"])
    ratios = bayes.std_errors_ / GEVEstimator().fit(y, groups=X["year"]).std_errors_
    assert ratios["loc"] == pytest.approx(1, abs=0.15)
    assert (ratios > 0.9).all()


def test_the_test_of_one_coefficient_agrees_with_its_interval():
    X, y = region(0.7)
    small, large = (GEVEstimator(loc).fit(X, y, groups=X["year"]) for loc in ("1", "year"))
    level = 1 - likelihood_ratio_test(small, large).pvalue
    limits = large.conf_int(level=level).loc["loc[year]", ["lower", "upper"]]
    assert limits.abs().min() < 0.01 * large.std_errors_["loc[year]"]
    with quietly(), pytest.raises(ValueError, match="differ in their groups"):
        likelihood_ratio_test(GEVEstimator("1").fit(X, y), large)


def test_calm_days_need_no_label(rain):
    is_wet = (rain > 20).to_numpy()
    storms = np.cumsum(is_wet & ~np.roll(is_wet, 1))
    errors = [
        GPDEstimator(20).fit(rain, groups=np.where(is_wet, storms, calm)).return_level_interval(100)
        for calm in (np.nan, -1, -1 - np.arange(len(rain)))
    ]
    assert_allclose(errors[1:], [errors[0]] * 2)
    peaks = records.peaks_over_threshold(rain, 30)
    with pytest.raises(ValueError, match="groups needs a label at every observation"):
        GPDEstimator().fit(peaks, groups=peaks.index.year)


def test_groups_that_cannot_show_the_errors():
    X, y = region(0.3)
    with pytest.warns(InferenceWarning, match="few groups.*fall in 8"):
        GEVEstimator().fit(y, groups=X["site"])
    for settings in {"loc": "site"}, {"loc": "1", "scaling": "site"}:
        with quietly(), pytest.raises(ValueError, match="group a has a coefficient to itself"):
            GEVEstimator(**settings).fit(X, y, groups=X["site"])


@pytest.mark.parametrize("source", ["year", "index"])
def test_sites_that_move_together_are_told_of_groups(source):
    def fit(correlation, **known):
        X, y = region(correlation)
        X = X.sort_values("site", kind="stable")
        y = pd.Series(y[X.index], X["year"])
        return GEVEstimator("1").fit(*((X, y.to_numpy()) if source == "year" else (y,)), **known)

    with pytest.warns(AssumptionWarning, match=f"pass the {source} as groups="):
        fit(0.5)
    assert check_assumptions(fit(0.5, groups=np.tile(np.arange(40), 8)))["ok"].all()
    assert check_assumptions(fit(0.0)).loc["independence", "ok"]


def test_one_large_group_counts_for_few():
    y = GEV(10, 2, 0.1).rvs(400, 0)
    with pytest.raises(ValueError, match=r"fall in 16, worth 1\.1 of equal size"):
        GEVEstimator().fit(y, groups=np.r_[np.zeros(385), 1:16])


def test_grouped_storms_still_count_readings_and_say_so(rain):
    rng, spells = np.random.default_rng(0), np.arange(10_000) // 5
    y = rng.exponential(size=2000)[spells] + rng.normal(0, 0.05, 10_000)
    fit = GPDEstimator(3, obs_per_year=365).fit(y, groups=spells)
    assert "To count storms, set run_length" in str(fit.summary())
    assert "readings and not events" in check_assumptions(fit).loc["independence", "finding"]
    with pytest.warns(InferenceWarning, match="overstates the chance of at least one"):
        risk.design_life_risk(fit, 8, years=10)
    with pytest.warns(InferenceWarning, match="annual maximum is too extreme"):
        PointProcessEstimator(3, obs_per_year=365).fit(y, groups=spells)
    apart = PointProcessEstimator(30).fit(rain, groups=rain.index.year)
    assert risk.design_life_risk(apart, apart.return_level(100), years=1) == pytest.approx(0.01)
