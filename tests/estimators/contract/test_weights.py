"""Whole weights are repeated rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score, cross_validate
from sklearn.neighbors import KNeighborsRegressor

from skextremes import (
    GEV,
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PowerLawGrowthEstimator,
    PWMEstimator,
    RLargestEstimator,
    TwoComponentEstimator,
    goodness_of_fit,
    records,
)
from skextremes.checking.curves.comparison import compare
from skextremes.distributions import TwoComponent
from skextremes.exceptions import DataWarning, quietly
from skextremes.metrics import crps_scorer, log_scorer, make_quantile_scorer

SERIES = {"obs_per_year": 30}
ESTIMATORS = [
    GEVEstimator("1", information="expected"),
    GEVEstimator("bs(x, df=4)", tail="lower"),
    GEVEstimator(scaling="x", resolution=0.25),
    GEVEstimator(shape_prior="geophysical"),
    RLargestEstimator(information="expected"),
    GPDEstimator(rate="x", information="expected", **SERIES),
    GPDEstimator("auto", "1", resolution=0.25, **SERIES),
    GPDEstimator(QuantileRegressor(quantile=0.85, alpha=0), **SERIES),
    PointProcessEstimator(loc="1", information="expected", **SERIES),
    PointProcessEstimator(resolution=0.25, **SERIES),
    PowerLawGrowthEstimator(),
    TwoComponentEstimator("mixture"),
]


def weighted_data(estimator):
    rng, settings = np.random.default_rng(1), estimator.get_params()
    n = 600 if "threshold" in settings else 150 if "form" in settings else 60
    X, weights = pd.DataFrame({"x": rng.uniform(1, 3, n)}), rng.integers(0, 4, n)
    y = GEV(10 + X["x"], 1, 0.05).rvs(random_state=rng)
    if "r" in settings:
        y = GEV(X[["x"]], 1, 0.05).from_reduced(-np.log(rng.exponential(size=(n, 3)).cumsum(1)))
        y[::4, 2] = np.nan
    if "form" in settings:
        X, y = None, TwoComponent(GEV(10, 1), GEV(16, 2), 0.7).rvs(n, rng)
    if step := settings.get("resolution"):
        y = step * np.round(y / step)
    return X, -y if settings.get("tail") == "lower" else y, weights


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: " ".join(repr(e).split())[:60])
@pytest.mark.filterwarnings("ignore:score judges only the sizes")
def test_whole_weights_equal_repeated_rows(estimator):
    X, y, weights = weighted_data(estimator)
    rows = np.repeat(np.arange(len(y)), weights)
    many, at = (None, None) if X is None else (X.iloc[rows], {"x": 2.0})
    fit = clone(estimator).fit(X, y, sample_weight=weights)  # which must not warn of the repeats
    with quietly():
        repeated = clone(estimator).fit(many, y[rows])
        for name in "params_", "std_errors_", "log_likelihood_", "aic_", "bic_":
            assert_allclose(getattr(fit, name), getattr(repeated, name), rtol=1e-6)
        for name in "rate_", "n_exceedances_":
            assert getattr(fit, name, None) == getattr(repeated, name, None)
        assert list(fit._interval_methods()) == list(repeated._interval_methods())
        for method in fit._interval_methods():
            asked = {"method": method, "n_resamples": 40, "random_state": 0}
            # Counts of exceedances are drawn from the same law, but by other random numbers.
            is_redrawn = "bootstrap" in method and (
                getattr(fit, "rate", "1") != "1"
                or (isinstance(fit, PointProcessEstimator) and fit.model_.has_covariates)
            )
            asked["n_resamples"] += 960 * is_redrawn
            ours, theirs = (f.return_level_interval(20, at, **asked) for f in (fit, repeated))
            assert_allclose(ours, theirs, rtol=0.015 if is_redrawn else 1e-5)
    kept = np.flatnonzero(weights)
    X, y, weights = None if X is None else X.iloc[kept], y[kept], weights[kept]
    rows = np.repeat(np.arange(len(y)), weights)
    for score in type(fit).score, log_scorer, crps_scorer, make_quantile_scorer(0.97):
        assert score(fit, X, y, sample_weight=weights) == pytest.approx(score(fit, many, y[rows]))


def test_tests_and_plotting_positions_count_the_weights():
    estimator = GEVEstimator()
    _, y, weights = weighted_data(estimator)
    fit = estimator.fit(y, sample_weight=weights)
    with quietly():
        repeated = GEVEstimator().fit(np.repeat(y, weights))
        tests = (
            goodness_of_fit(f, resolution=0, n_resamples=50, random_state=0)
            for f in (fit, repeated)
        )
        assert_allclose(*tests, rtol=1e-6)
    positions, values = compare(repeated).points()
    assert_allclose(compare(fit).points()[0], pd.Series(positions).groupby(values).mean())


def test_the_posterior_counts_the_weights(port_pirie):
    bayes = BayesianEstimator(n_effective=500, random_state=0)
    bayes.fit(port_pirie, sample_weight=np.full(65, 9))
    assert_allclose(bayes.std_errors_, GEVEstimator().fit(port_pirie).std_errors_ / 3, rtol=0.1)


@pytest.mark.parametrize("weight", [0.5, 1e9])
def test_weights_that_cannot_be_rows_have_no_bootstrap(port_pirie, weight):
    plain = GEVEstimator().fit(port_pirie)
    fit = GEVEstimator().fit(port_pirie, sample_weight=np.full(65, weight))
    assert_allclose(fit.params_, plain.params_, rtol=1e-6)
    assert_allclose(fit.std_errors_ * weight**0.5, plain.std_errors_, rtol=1e-4)
    for method in "bootstrap", "nonparametric_bootstrap", "implicit_bootstrap":
        with pytest.raises(ValueError, match=r"sample_weight.*method='profile'"):
            fit.conf_int(method=method)


def test_what_has_no_meaning_for_repeated_rows_is_refused(rain):
    twice = np.full(len(rain), 2)
    with pytest.raises(ValueError, match="no place in time"):
        GPDEstimator(30, run_length=2).fit(rain, sample_weight=twice)
    peaks = records.peaks_over_threshold(rain, 30)
    with pytest.raises(ValueError, match="Pass the whole series"):
        GPDEstimator().fit(peaks, sample_weight=twice[: len(peaks)])
    with pytest.raises(ValueError, match="takes no sample_weight"):
        GPDEstimator(KNeighborsRegressor()).fit(
            {"day": np.arange(len(rain))}, rain.to_numpy(), sample_weight=twice
        )


@pytest.mark.filterwarnings("ignore:.*not stationary")
def test_a_third_argument_that_looks_like_weights(fremantle):
    X, y = fremantle
    mask, capped = 1 * (X["year"] > 1930), 1 * (y >= 1.6)
    with pytest.warns(DataWarning, match="third argument is censoring.*sample_weight="):
        fit = GEVEstimator("1").fit(X, y, mask)
    with pytest.warns(DataWarning, match="third argument"):
        fit.score(X, y, mask)
    for weights in np.ones(len(y)), 1 + mask, mask > 0:
        with pytest.raises(ValueError, match="sample_weight="):
            GEVEstimator().fit(X, y, weights)
    assert_allclose(GEVEstimator("1").fit(X, y, censoring=mask).params_, fit.params_)
    assert capped.mean() > 0.25
    assert GEVEstimator().fit(X, y.clip(upper=1.6), capped).converged_


@pytest.mark.parametrize("scorer", [None, log_scorer, crps_scorer, make_quantile_scorer(0.9)])
def test_weights_are_routed(fremantle, scorer):
    (X, y), gumbel = fremantle, GEVEstimator(shape=0)
    weights, (train, test) = 1 + np.arange(len(y)) % 3, next(KFold(3).split(y))
    first = clone(gumbel).fit(X.iloc[train], y.iloc[train], sample_weight=weights[train])
    expected = (scorer or GEVEstimator.score)(
        first, X.iloc[test], y.iloc[test], sample_weight=weights[test]
    )
    with sklearn.config_context(enable_metadata_routing=True):
        routed = (
            clone(gumbel).set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        )
        scores = cross_val_score(
            routed, X, y, cv=3, scoring=scorer, params={"sample_weight": weights}
        )
    assert scores[0] == pytest.approx(expected)
    search = GridSearchCV(gumbel, {"loc": ["."]}, cv=3, scoring=scorer).fit(
        X, y, sample_weight=weights
    )
    if hasattr(search, "_check_scorers_accept_sample_weight"):  # older searches score unweighted
        assert search.cv_results_["split0_test_score"][0] == pytest.approx(expected)


def test_a_scorer_can_ask_for_other_weights_or_none(fremantle):
    X, y = fremantle
    other = 1 + np.arange(len(y)) % 3
    scoring = {
        "plain": crps_scorer.set_score_request(sample_weight=False),
        "other": crps_scorer.set_score_request(sample_weight="other"),
    }
    scoring = pickle.loads(pickle.dumps(scoring))
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(PWMEstimator(), X, y, cv=2, scoring=scoring, params={"other": other})
    first = PWMEstimator().fit(X[43:], y[43:])
    assert found["test_plain"][0] == pytest.approx(crps_scorer(first, X[:43], y[:43]))
    assert found["test_other"][0] == pytest.approx(
        crps_scorer(first, X[:43], y[:43], sample_weight=other[:43])
    )
    assert pickle.loads(pickle.dumps(crps_scorer)) is crps_scorer
