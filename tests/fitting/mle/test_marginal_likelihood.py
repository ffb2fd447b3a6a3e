import numpy as np
import pytest
from scipy import optimize, stats

from skextremes.fitting.mle.marginal_likelihood import MarginalLikelihood


@pytest.fixture
def regression():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(20, 5)), rng.normal(size=20)
    parts = np.array([[1, 2, 3, 0, 0], [0, 0, 1, 4, 1.0]])
    return X, y, MarginalLikelihood(X.T @ X, X.T @ y, parts, np.full(5, 0.3), np.zeros(2))


def test_it_is_exact_for_a_normal_regression(regression):
    X, y, marginal = regression
    places = np.array([[0.5, -1.0], [-1.0, 0.5]])  # equally far from the centre, and its pull
    covariances = [X / (np.exp(rho) @ marginal.parts + 0.3) @ X.T + np.eye(20) for rho in places]
    exact = [stats.multivariate_normal(cov=c).logpdf(y) for c in covariances]
    assert np.diff(marginal.value(places)) == pytest.approx(np.diff(exact))


def test_derivatives(regression):
    marginal, rho = regression[2], np.array([0.5, -1.0])
    _, gradient, curvature = marginal.derivatives(rho[None])
    slope = optimize.approx_fprime(rho, lambda r: marginal.value(r[None])[0])
    bend = optimize.approx_fprime(rho, lambda r: marginal.derivatives(r[None])[1][0])
    np.testing.assert_allclose(gradient[0], slope, atol=1e-6)
    np.testing.assert_allclose(curvature[0], -bend, atol=1e-6)
