import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes import GEV, GEVEstimator, GPDEstimator, PointProcessEstimator, RLargestEstimator
from skextremes.fitting.mle.likelihood import Likelihood


def fitted(kind, n=300, true_shape=0.1, **options):
    rng = np.random.default_rng(3)
    X = pd.DataFrame(rng.uniform(-1, 1, (n, 2)), columns=["a", "b"])
    y = GEV(X.a, 1, true_shape).rvs(random_state=rng)
    options = {"scale": "b", "shape": "a"} | options
    if kind == "censored":
        return GEVEstimator(**options).fit(X, y.clip(-1, 2), 1 * (y > 2) - (y < -1))
    weights, shares = rng.uniform(0.2, 3, n), rng.uniform(0.2, 1, n)
    if kind == "bounds":  # narrow and wide, and some that reach past either endpoint
        below, above = rng.choice([0, 1e-9, 0.3, 2, 50], (2, n))
        known = {"y_upper": y + above, "coverage": shares, "sample_weight": weights}
        return GEVEstimator(**options).fit(X, y - below, **known)
    if kind == "censored with coverage":
        return GEVEstimator(**options).fit(
            X, y.clip(-1, 2), 1 * (y > 2) - (y < -1), coverage=shares
        )
    if kind == "scaled":
        return GEVEstimator(scaling="b + I(a * b)", resolution=0.5, **options).fit(
            X, np.round(2 * y + 20) / 2
        )
    if kind == "rounded gpd":
        gpd = GPDEstimator(0.3, rate="a", obs_per_year=20, resolution=0.5, **options)
        return gpd.fit(X, np.round(2 * y) / 2, sample_weight=weights)
    if kind == "rounded, scaled process":
        process = PointProcessEstimator(
            10, obs_per_year=20, resolution=0.5, scaling="I(a * b)", **options
        )
        return process.fit(X, np.round(2 * y + 20) / 2, sample_weight=weights)
    if kind == "r largest":
        table = GEV(X[["a"]], 1, true_shape).from_reduced(
            -np.log(rng.exponential(size=(n, 4)).cumsum(1))
        )
        table[::3, 2:] = np.nan
        return RLargestEstimator(**options).fit(X, table)
    if kind == "gpd":
        return GPDEstimator(0.3, rate="a", obs_per_year=20, **options).fit(X, y)
    if kind == "point process":
        return PointProcessEstimator(0.3, obs_per_year=20, **options).fit(X, y)
    return GEVEstimator(**options).fit(X, y)


def differences(function, theta, step=1e-5):
    steps = step * np.eye(len(theta))
    near, far = (function(theta + k * steps) - function(theta - k * steps) for k in (1, 2))
    return (8 * near - far) / (12 * step)


KINDS = ["gev", "censored", "r largest", "gpd", "point process"]
KINDS += ["bounds", "censored with coverage", "scaled", "rounded gpd", "rounded, scaled process"]


@pytest.mark.parametrize("shape", [0.0, 1e-10, -1e-10, 3e-3, 5e-3, -0.05, 0.15])
@pytest.mark.parametrize("covariates", [True, False])
@pytest.mark.parametrize("kind", KINDS)
@np.errstate(all="ignore")  # the kernel leaves this to its callers
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_derivatives_agree_with_numerical_ones(kind, covariates, shape):
    constant = {"scale": "1", "shape": "1"} | ({} if "gpd" in kind else {"loc": "1"})
    result = fitted(kind, true_shape=shape, **({} if covariates else constant)).result_
    theta = result.theta + 0.02
    theta[result.sample.slices[2]] = [shape, shape / 10][: 1 + covariates]
    objective = result.objective()
    value, gradient, information = objective.derivatives(theta[None])
    assert np.isfinite(value).all()
    assert_allclose(value, objective.value(theta[None]), rtol=1e-12)
    assert_allclose(gradient[0], differences(objective.value, theta), rtol=1e-6, atol=1e-6)
    numerical = differences(lambda t: objective.derivatives(t)[1], theta)
    assert_allclose(-information[0], numerical, rtol=1e-6, atol=1e-5)
    scores = Likelihood(result.sample).scores(theta[: result.size])
    assert_allclose(scores.sum(axis=0), gradient[0, : result.size], atol=1e-9)


def test_long_series_are_summed_in_blocks():
    y = GEV(0, 1, 0.1).rvs(30_001, 0)
    fit = GEVEstimator().fit(y)
    assert fit.log_likelihood_ == pytest.approx(fit.predict_distribution().logpdf(y).sum())
    assert np.abs((fit.params_ - [0, 1, 0.1]) / fit.std_errors_).max() < 3


@pytest.mark.parametrize("kind", ["gev", "r largest", "gpd", "point process"])
def test_simulated_scores_have_mean_zero_and_the_expected_information(kind):
    result = fitted(kind, n=120, true_shape=0.2).result_
    theta = np.tile(result.theta[: result.size], (4000, 1))
    theta[:, result.sample.slices[2]] = [0.2, 0.05]
    simulated = result.scheme.simulate(theta, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        _, scores, observed = Likelihood(simulated).derivatives(theta)
    assert np.abs(scores.mean(0) / scores.std(0)).max() < 4 / np.sqrt(len(theta))
    gap = observed.mean(0) - result.scheme.expected_information(theta[0])
    assert np.abs(gap / observed.std(0)).max() < 4 / np.sqrt(len(theta))


@pytest.mark.parametrize("shape", [-0.45, -0.2, 0.3, 1.5])
def test_expected_information_matches_the_closed_forms(shape):
    from_gpd = GPDEstimator(0).fit(np.random.default_rng(0).exponential(size=100)).result_.scheme
    information = from_gpd.expected_information(np.array([0.0, shape])) / 100
    assert_allclose(np.linalg.inv(information), (1 + shape) * np.array([[2, -1], [-1, 1 + shape]]))


def test_expected_errors_of_the_gumbel(port_pirie):
    fit = GEVEstimator(shape=0, information="expected").fit(port_pirie)
    factors = 1 + 6 * (1 - np.euler_gamma) ** 2 / np.pi**2, 6 / np.pi**2
    assert_allclose(fit.std_errors_, fit.params_["scale"] * np.sqrt(np.array(factors) / 65))


def test_bounds_beyond_an_endpoint_add_nothing():
    y = GEV(0, 1, -0.3).rvs(80, 1)
    with_bound = GEVEstimator().fit(None, [*y, 50.0], censoring=[0] * 80 + [-1])
    assert_allclose(with_bound.params_, GEVEstimator().fit(y).params_, rtol=1e-7)
    y = GEV(0, 1, 0.3).rvs(80, 1)
    with_bound = GEVEstimator().fit(None, [*y, -50.0], censoring=[0] * 80 + [1])
    assert_allclose(with_bound.params_, GEVEstimator().fit(y).params_, rtol=1e-7)
