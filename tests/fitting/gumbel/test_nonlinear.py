import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from skextremes.fitting.gumbel.nonlinear import (
    fit_minimum_distance,
    fit_moments,
    minimum_distance_covariance,
    moments_covariance,
)

SAMPLE = np.array([-0.9, -0.3, 0.1, 0.2, 0.8, 1.1, 1.9, 4.0])


def test_moments_are_matched():
    fitted = stats.gumbel_r(*fit_moments(SAMPLE))
    assert_allclose([fitted.mean(), fitted.std()], [SAMPLE.mean(), SAMPLE.std(ddof=1)])


def test_covariances_are_those_of_kotz_and_nadarajah():
    assert_allclose(moments_covariance().diagonal(), [1.1678, 1.1], atol=1e-4)  # (1.66)
    # §1.7.10 is for minima, where the covariance has the other sign.
    assert_allclose(minimum_distance_covariance(), [[1.1801, 0.1758], [0.1758, 0.7953]], atol=1e-4)


@pytest.mark.parametrize(
    ("fit", "covariance", "shape"),
    [
        (fit_moments, moments_covariance, (20_000, 200)),
        (fit_minimum_distance, minimum_distance_covariance, (4000, 40)),
    ],
)
def test_covariances_match_the_spread(fit, covariance, shape):
    estimates = fit(np.random.default_rng(0).gumbel(size=shape))
    assert_allclose(shape[1] * np.cov(estimates.T), covariance(), atol=4 * np.sqrt(3 / shape[0]))


def test_minimum_distance_minimises_the_integral():
    edges = np.concatenate([[-12], SAMPLE, [40]])
    grid = np.linspace(edges[:-1], edges[1:], 401, axis=1)
    empirical = np.arange(9)[:, None] / 8

    def distance(theta):
        return integrate.simpson((empirical - stats.gumbel_r.cdf(grid, *theta)) ** 2, x=grid).sum()

    best = optimize.minimize(distance, [0, 1], method="Nelder-Mead", tol=1e-8)
    assert_allclose(fit_minimum_distance(SAMPLE[None])[0], best.x, atol=1e-5)


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_outlier_has_bounded_influence(sign):
    samples = np.array([[*SAMPLE, sign * 100], [*SAMPLE, sign * 1e15]])
    near, far = fit_minimum_distance(samples)
    assert_allclose(near, far, atol=1e-7)


def test_a_series_of_ties_gives_nan_and_leaves_the_others_alone():
    estimates = fit_minimum_distance(np.array([[1] * 8, SAMPLE, [1] * 7 + [2]]))
    assert np.isnan(estimates[[0, 2]]).all()
    assert_allclose(estimates[1], fit_minimum_distance(SAMPLE[None])[0])
