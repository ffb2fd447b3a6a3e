import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler

from skextremes import (
    GEV,
    GPD,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PWMEstimator,
    RLargestEstimator,
)
from skextremes.distributions.two_component import TwoComponent
from skextremes.exceptions import DataWarning, SupportWarning
from skextremes.inference.bayes.predictive import PredictiveDistribution
from skextremes.metrics import crps, crps_scorer, make_quantile_scorer, quantile_loss
from skextremes.records import peaks_over_threshold


def by_definition(y, law, start=-np.inf):
    """Integrate (F − 1{y ≤ x})² over x, in pieces that end at every kink."""
    ends = [start, y, np.inf, *law.ppf([0.01, 0.5, 0.99])]
    ends += [end for end in law.support() if abs(end) < 1e3]
    ends = np.unique(np.maximum(ends, start))
    return sum(
        integrate.quad(lambda x, f=law.cdf if b <= y else law.sf: f(x) ** 2, a, b, epsabs=1e-12)[0]
        for a, b in pairwise(ends)
    )


@pytest.mark.parametrize("family", [GEV, GPD])
@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("shape", [-1.2, -0.4, -6e-4, -1e-10, 0, 3e-4, 0.3, 0.94, 1, 1.4])
def test_crps_is_its_defining_integral_inside_and_outside_the_support(family, tail, shape):
    law, y = family(1, 2, shape, tail=tail), [-30, 0.2, 2.5, 40]
    assert crps(y, law) == pytest.approx([by_definition(v, law) for v in y], rel=1e-8)


def test_crps_matches_the_closed_forms_of_the_gumbel_and_the_normal():
    z = np.array([-6, -1, 0, 2, 30, 600])
    gumbel = -z + np.euler_gamma - np.log(2) + 2 * special.exp1(np.exp(-z))
    assert crps(z, GEV()) == pytest.approx(gumbel, rel=1e-10)
    normal = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert crps(z, stats.norm()) == pytest.approx(normal, rel=1e-10)


def test_crps_of_two_components():
    law = TwoComponent(GEV(100, 20), GEV(0, 80))
    assert crps(300, law) == pytest.approx(by_definition(300, law), rel=1e-8)


def test_crps_of_a_predictive_distribution(port_pirie):
    fit = GEVEstimator().fit(port_pirie)
    draws = fit.result_.theta + np.random.default_rng(0).normal(0, 0.1, (20, 3))
    law = PredictiveDistribution(fit.predict_distribution(), fit.model_.levels_at(None), draws)
    x = np.linspace(2, 12, 10_001)[1:] - 5e-4
    expected = [1e-3 * np.sum((law.cdf(x) - (x > y)) ** 2) for y in (3.5, 4.0, 5.5)]
    assert crps([3.5, 4.0, 5.5], law) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_crps_has_the_units_of_y_and_a_forecast_for_each_row(unit):
    y, loc, shape = np.array([0.0, 5, -2]), np.array([1.0, 2, 3]), np.array([-0.5, 0, 0.5])
    alone = [crps(v, GEV(m, 1, s)) for v, m, s in zip(y, loc, shape, strict=True)]
    assert crps(unit * y, GEV(unit * loc, unit, shape)) / unit == pytest.approx(alone, rel=1e-10)


@pytest.mark.parametrize("family", [GEV, GPD])
def test_crps_diverges_from_a_shape_of_two(family):
    assert np.isinf(crps(1.0, family(0, 1, [1.5, 2, 3]))).tolist() == [False, True, True]


def test_quantile_loss_is_scikit_learns(port_pirie):
    level = stats.genextreme(0.05, 3.9, 0.2).ppf(0.9)
    expected = mean_pinball_loss(port_pirie, np.full(65, level), alpha=0.9)
    assert quantile_loss(port_pirie, GEV(3.9, 0.2, -0.05), 0.9).mean() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: crps([1, np.nan], GEV()), "y=nan"),
        (lambda: crps([1, 2], np.array([1.0, 2.0])), "predict_distribution"),
        (lambda: crps([[1], [2]], GEV([0, 1])), "one value for each forecast"),
        (lambda: quantile_loss(1, GEV(), 90), "quantile=90"),
        (lambda: make_quantile_scorer(1), "quantile=1"),
        (lambda: crps_scorer(StandardScaler(), None, [1]), "not a fitted extreme value model"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_scorers_stay_finite_where_the_log_density_does_not(fremantle):
    fit = GEVEstimator().fit(fremantle[1])
    beyond = [fit.endpoint() + 1]
    with pytest.warns(SupportWarning, match="log_scorer"):
        assert fit.score(beyond) == -np.inf
    law = fit.predict_distribution()
    assert crps_scorer(fit, beyond) == pytest.approx(-by_definition(beyond[0], law))
    assert make_quantile_scorer(0.9)(fit, beyond) == pytest.approx(0.9 * (law.ppf(0.9) - beyond[0]))


def test_the_r_largest_are_scored_by_their_maximum(venice):
    X, y = venice
    fit = RLargestEstimator(r=3).fit(X, y)
    assert crps_scorer(fit, X, y) == pytest.approx(-crps(y.r1, fit.predict_distribution(X)).mean())


def test_a_censored_fit_warns(port_pirie):
    fit = GEVEstimator().fit(None, port_pirie.clip(upper=4.3), censoring=1 * (port_pirie > 4.3))
    with pytest.warns(DataWarning, match="every row as observed"):
        crps_scorer(fit, port_pirie)


@pytest.mark.parametrize("estimator", [GPDEstimator, PointProcessEstimator])
@pytest.mark.parametrize("sign", [1, -1])
def test_threshold_models_are_scored_on_every_day(rain, estimator, sign):
    fit = estimator(sign * 30, tail="upper" if sign > 0 else "lower").fit(sign * rain)
    # The published fit, as the GPD of a whole day that has the same tail.
    rate, scale, shape = 152 / 17531, 7.44027, 0.18450
    day = stats.genpareto(shape, 30 + scale * (rate**shape - 1) / shape, scale * rate**shape)
    for y in (0.0, 31.0, 90.0):
        expected = by_definition(max(y, 30), day, start=30)
        assert crps_scorer(fit, [sign * y]) == pytest.approx(-expected, rel=1e-4)
    expected = mean_pinball_loss(rain, np.full(len(rain), day.ppf(0.999)), alpha=0.999)
    scorer = make_quantile_scorer(0.999 if sign > 0 else 0.001)
    assert scorer(fit, sign * rain) == pytest.approx(-expected, rel=1e-4)
    with pytest.raises(ValueError, match="falls short of the threshold"):
        make_quantile_scorer(0.5)(fit, sign * rain)


def test_only_the_peak_of_a_cluster_counts(rain):
    fit = GPDEstimator(30, run_length=1).fit(rain)
    assert crps_scorer(fit, [0, 40, 50, 0]) == crps_scorer(fit, [0, 0, 50, 0])
    assert crps_scorer(fit, [40, 0, 50, 0]) < crps_scorer(fit, [0, 0, 50, 0])


def test_extracted_peaks_are_scored_as_peaks(rain):
    peaks = peaks_over_threshold(rain, 30, run_length=1)
    fit = GPDEstimator().fit(peaks)
    assert crps_scorer(fit, peaks) == pytest.approx(-crps(peaks, fit.predict_distribution()).mean())
    with pytest.raises(ValueError, match="Score it on peaks"):
        crps_scorer(fit, rain)
    with pytest.raises(ValueError, match="y holds peaks"):
        crps_scorer(GPDEstimator(30).fit(rain), peaks)


@pytest.mark.filterwarnings("ignore:.*but the fitted values ran from")
def test_a_point_process_is_scored_where_its_threshold_is_outside_the_support():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(3000, 1))
    y = X[:, 0] + GPD(0, 1, -0.3).rvs(3000, rng)
    fit = PointProcessEstimator(2.5, obs_per_year=100).fit(X, y)
    assert crps_scorer(fit, [[-50.0]], [4.0]) == pytest.approx(-1.5)  # no exceedance is forecast
    assert -1 < crps_scorer(fit, [[50.0]], fit.endpoint([[50.0]]) - 3) < 0


@pytest.mark.parametrize("scoring", [crps_scorer, make_quantile_scorer(0.97)])
@pytest.mark.parametrize(
    ("estimator", "setting"),
    [
        (GEVEstimator(), "loc"),
        (PWMEstimator(distribution="gumbel"), "loc"),
        (GPDEstimator(3, scale="1"), "rate"),
        (PointProcessEstimator(3, obs_per_year=10), "loc"),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_search_over_pipelines_finds_a_real_effect(estimator, setting, scoring):
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"x": rng.uniform(0, 3, 900)})
    y = 2.5 * np.sin(X.x) + rng.gumbel(size=900)
    pipeline = make_pipeline(SplineTransformer(n_knots=2, degree=2), estimator)
    name = f"{pipeline.steps[-1][0]}__{setting}"
    scoring = pickle.loads(pickle.dumps(scoring))
    search = GridSearchCV(pipeline, {name: ["1", "."]}, scoring=scoring, cv=3, error_score="raise")
    assert search.fit(X, y).best_params_ == {name: "."}
    assert scoring(search, X, y) == search.score(X, y)


def test_a_threshold_that_follows_covariates():
    rng = np.random.default_rng(2)
    X = rng.uniform(0, 50, (400, 1))
    y = X[:, 0] + rng.exponential(size=400)
    fit = GPDEstimator(QuantileRegressor(quantile=0.7, alpha=0), scale="1").fit(X, y)
    best = mean_pinball_loss(y, X[:, 0] + np.log(20), alpha=0.95)
    assert make_quantile_scorer(0.95)(fit, X, y) == pytest.approx(-best, rel=0.03)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_cross_validation_without_covariates_or_held_out_exceedances(rain):
    y = pd.concat([rain[:6000], 0 * rain[6000:9000]])
    scores = cross_val_score(GPDEstimator(30), y, scoring=crps_scorer, cv=KFold(3))
    assert np.isfinite(scores).all()
    assert scores.argmax() == 2
