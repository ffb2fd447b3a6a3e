"""The OBRE's equations and sampling behaviour, on batches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import GEV, GPD
from skextremes.fitting.robust.obre import OptimalBiasRobust
from skextremes.fitting.sample import Predictor, Sample


def make_sample(y, family, trend=None):
    """Put the trend on the location of maxima, or on the log scale of excesses."""
    first = Predictor()
    if trend is not None:
        first = Predictor(2, np.column_stack([np.ones_like(trend), trend])[None])
    if family is GEV:
        return Sample(y, first)
    return Sample(y, Predictor.fixed(0.0), first, exposure=0.0)


def frozen(family, theta, x):
    if family is GEV:
        return stats.genextreme(-theta[3], theta[0] + theta[1] * x, np.exp(theta[2]))
    return stats.genpareto(theta[2], 0, np.exp(theta[0] + theta[1] * x))


def scores(family, theta, x, y):
    steps = 1e-6 * np.eye(len(theta))
    up, down = ([frozen(family, t, x).logpdf(y) for t in theta + h] for h in (steps, -steps))
    return np.stack(up, axis=-1) / 2e-6 - np.stack(down, axis=-1) / 2e-6


@pytest.mark.parametrize("family", [GEV, GPD])
def test_a_fit_with_a_trend_solves_the_defining_equations(family):
    # SciPy's densities, numerical scores, the midpoint rule and plain iteration: nothing shared.
    c, x = 4.0, np.tile([-1.5, 0.0, 0.5, 1.0], 20)
    y = frozen(family, np.array([0, 0.5, 0, 0.1] if family is GEV else [0, 0.5, 0.1]), x).rvs(
        random_state=3
    )
    method, sample = OptimalBiasRobust(c), make_sample(y[None], family, x)
    estimate = method.estimate(sample)
    theta = estimate.theta[0]

    def weigh(centred, second):
        squares = np.vecdot(centred @ np.linalg.inv(second), centred)
        return np.minimum(1, c / np.sqrt(squares))[..., None]

    p = (np.arange(10_000)[:, None] + 0.5) / 10_000
    s = scores(family, theta, x[:4], frozen(family, theta, x[:4]).ppf(p))
    centre, second = np.zeros(s.shape[1:]), np.eye(len(theta))
    for _ in range(30):
        weights = weigh(s - centre, second)
        centre = (s * weights).sum(axis=0) / weights.sum(axis=0)
        psi = ((s - centre) * weights).reshape(-1, len(theta))
        second = psi.T @ psi / len(psi)
    inverse = np.linalg.inv(psi.T @ (s - centre).reshape(psi.shape) / len(psi))
    covariance = inverse @ second @ inverse / len(y)
    errors = np.sqrt(np.diag(covariance))

    centred = scores(family, theta, x, y) - np.tile(centre, (20, 1))
    weights = weigh(centred, second)
    assert weights.min() < 0.9
    assert_allclose(method.weights(sample, estimate.theta)[0], weights[:, 0], atol=0.002)
    assert np.abs(inverse @ (centred * weights).mean(axis=0) / errors).max() < 0.01
    difference = method.covariance(sample, estimate)[0] - covariance
    assert np.abs(difference / np.outer(errors, errors)).max() < 0.01


@pytest.mark.parametrize(
    ("family", "shape", "c"),
    [(GEV, -0.7, 4), (GEV, -0.2, 4), (GEV, 0, 2.5), (GEV, 0.6, 4), (GPD, -0.2, 4), (GPD, 0.3, 2)],
)
def test_it_is_consistent_and_its_errors_match_its_spread(family, shape, c):
    sample = make_sample(family(0, 3, shape).rvs((400, 300), random_state=1), family)
    check_spread(OptimalBiasRobust(c), sample, [0, np.log(3), shape][family is GPD :])


@pytest.mark.parametrize("family", [GEV, GPD])
def test_the_same_holds_with_a_trend(family):
    x, truth = np.linspace(-1.7, 1.7, 150), [0, 0.5, 0, 0.1] if family is GEV else [0, 0.5, 0.1]
    y = frozen(family, truth, x).rvs((200, len(x)), random_state=2)
    check_spread(OptimalBiasRobust(4.0), make_sample(y, family, x), truth)


def check_spread(method, sample, truth):
    estimate, noise = method.estimate(sample), 1 / np.sqrt(len(sample.y))
    assert estimate.converged.all()
    errors = np.sqrt(np.median(method.covariance(sample, estimate).diagonal(0, 1, 2), axis=0))
    # Three times the noise of the simulation, and room for terms of order 1/n.
    assert np.abs((estimate.theta.mean(axis=0) - truth) / errors).max() < 3 * noise + 0.12
    assert_allclose(estimate.theta.std(axis=0), errors, rtol=3 * noise / np.sqrt(2) + 0.02)


@pytest.mark.parametrize("family", [GEV, GPD])
@pytest.mark.parametrize("shape", [-0.4, 0.0, 1e-9, 0.5])
@pytest.mark.parametrize("c", [2.0, 4.0])
def test_evenly_spaced_quantiles_give_back_the_parameters(family, shape, c):
    y = family(0, 3, shape).ppf((np.arange(20_000) + 0.5) / 20_000)
    theta = OptimalBiasRobust(c).estimate(make_sample(y[None], family)).theta[0]
    assert_allclose(theta, [0, np.log(3), shape][family is GPD :], atol=1e-3)


@pytest.mark.parametrize(("family", "c"), [(GEV, 1.8), (GEV, 2.0), (GPD, 1.6)])
def test_a_bound_near_its_least_still_has_a_solution(family, c):
    sample = make_sample(family(0, 1, 0.1).rvs((60, 65), random_state=1), family)
    assert OptimalBiasRobust(c).estimate(sample).converged.all()


def test_short_tails_have_a_solution_when_values_fall_beyond_the_endpoint():
    sample = make_sample(GPD(0, 1, -0.4).rvs((200, 50), random_state=1), GPD)
    method = OptimalBiasRobust(4.0)
    estimate = method.estimate(sample)
    assert estimate.converged.all()
    assert (method.weights(sample, estimate.theta) == 0).any()


def test_each_series_is_fitted_as_if_alone():
    y = GEV(0, 1, 0.1).rvs((6, 30), random_state=4)
    y[2] = 1.0
    method = OptimalBiasRobust(4.0)
    together = method.estimate(Sample(y))
    assert together.converged.tolist() == [True, True, False, True, True, True]
    assert np.isnan(method.covariance(Sample(y), together)[2]).all()
    for k in np.flatnonzero(together.converged):
        assert_allclose(together.theta[k], method.estimate(Sample(y[[k]])).theta[0], atol=1e-7)
