import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skextremes import GEV, GPD
from skextremes.fitting.moments.l_moments import (
    PlottingPosition,
    gev_l_ratios,
    gev_shape,
    gpd_l_ratios,
)
from skextremes.fitting.moments.pwm import ProbabilityWeightedMoments
from skextremes.fitting.moments.pwm_covariance import gev_covariance, gpd_covariance
from skextremes.fitting.sample import CONSTANT, Predictor, Sample


def make_sample(y, family, shape=CONSTANT):
    if family is GEV:
        return Sample(y, shape=shape)
    return Sample(y, Predictor.fixed(0.0), shape=shape, exposure=0.0)


def test_the_shape_is_solved_to_rounding():
    shapes = [-8, -3, -1, -0.3, -4.1e-3, -1e-7, 1e-12, 3.9e-3, 0.2, 0.7, 0.9999]
    with mpmath.workdps(50):
        skewness = [float(2 * (3**x - 1) / (2**x - 1) - 3) for x in map(mpmath.mpf, shapes)]
    assert_allclose(gev_shape(np.array(skewness)), shapes, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize(("family", "ratios"), [(GEV, gev_l_ratios), (GPD, gpd_l_ratios)])
@pytest.mark.parametrize("shape", [-0.6, 0.0, 0.3])
def test_ratios_match_quadrature_of_the_quantile_function(family, ratios, shape):
    ppf = family(0, 1, shape).to_scipy().ppf
    l2, l3, l4 = (
        integrate.tanhsinh(lambda p, k=k: ppf(p) * np.polynomial.Legendre.basis(k, [0, 1])(p), 0, 1)
        for k in (1, 2, 3)
    )
    expected = np.array([l3.integral, l4.integral]) / l2.integral
    assert_allclose(ratios(np.array(shape)), expected, atol=1e-7)


@pytest.mark.parametrize("family", [GEV, GPD])
@pytest.mark.parametrize("shape", [-0.7, 0.0, 0.15])
@pytest.mark.parametrize("free", [True, False])
def test_covariance_matches_the_spread_of_simulated_estimates(family, shape, free):
    y = family(0, 3, shape).rvs((3000, 400), random_state=1)
    sample = make_sample(y, family, CONSTANT if free else Predictor.fixed(shape))
    method = ProbabilityWeightedMoments()
    estimate = method.estimate(sample)
    assert estimate.converged.all()
    claimed = np.median(method.covariance(sample, estimate), axis=0)
    errors = np.sqrt(np.diag(claimed))
    truth = [0, np.log(3), shape][family is GPD :][: sample.size]
    assert (np.abs(estimate.theta.mean(axis=0) - truth) < 0.15 * errors).all()
    # 3,000 draws leave an error of 0.026 in each entry.
    assert np.abs((np.cov(estimate.theta.T) - claimed) / np.outer(errors, errors)).max() < 0.1


@pytest.mark.parametrize(("family", "function"), [(GEV, gev_covariance), (GPD, gpd_covariance)])
@pytest.mark.parametrize("shape", [-1.503, -0.207, 0.254])
@pytest.mark.parametrize("free", [True, False])
def test_covariance_is_that_of_the_influence_function(family, function, shape, free):
    # The influence of a value on λ_r is −∫ P_r dQ up to it, plus a constant.
    w = np.linspace(-4 if family is GEV else 0, 60, 100_001)
    below = stats.gumbel_r.cdf(w) if family is GEV else -np.expm1(-w)
    density = stats.gumbel_r.pdf(w) if family is GEV else np.exp(-w)
    size = 3 if family is GEV else 2
    legendre = np.polynomial.legendre.legvander(2 * below - 1, size - 1).T
    influence = integrate.cumulative_simpson(legendre * np.exp(shape * w), x=w, initial=0)
    influence -= integrate.simpson(influence * density, x=w)[:, None]
    z = np.expm1(shape * w) / shape
    by_parameter = np.array([np.ones_like(w), z, (w * np.exp(shape * w) - z) / shape])[-size:]
    jacobian = integrate.simpson(legendre[:, None] * by_parameter * density, x=w)
    used = slice(None if free else -1)
    influence = np.linalg.solve(jacobian[used, used], influence[used])
    expected = integrate.simpson(influence[:, None] * influence * density, x=w)
    assert_allclose(function(np.array([shape]), free)[0], expected, rtol=1e-6)


@pytest.mark.parametrize("function", [gev_covariance, gpd_covariance])
@pytest.mark.parametrize("free", [True, False])
def test_the_variance_ends_at_a_shape_of_one_half(function, free):
    covariance = function(np.array([0.499, 0.5, 0.8]), free)
    assert (np.linalg.eigvalsh(covariance[0]) > 0).all()
    assert np.isnan(covariance[1:]).all()


@pytest.mark.parametrize("family", [GEV, GPD])
@pytest.mark.parametrize("position", [None, PlottingPosition(0.35)])
def test_padding_is_as_if_absent(family, position):
    y = family(0, 1, -0.4).rvs((20, 30), random_state=2)
    present = np.random.default_rng(3).random(y.shape) < 0.7
    method = ProbabilityWeightedMoments(position, correct_support=True)
    padded = make_sample(y, family)._replace(intensity=1.0 * present)
    together = method.estimate(padded)
    for k in range(len(y)):
        sample = make_sample(y[k, present[k]][None], family)
        alone = method.estimate(sample)
        assert_allclose(together.theta[k], alone.theta[0], atol=1e-10)
        assert_allclose(method.covariance(padded, together)[k], method.covariance(sample, alone)[0])


def test_a_series_without_an_estimate_spoils_no_other():
    y = np.array([[1.0, 1, 1, 1], [0, 0, 0, 1], [0, 1, 1, 1], [1, 2, 3, 5], [1, 2, 3, np.inf]])
    method = ProbabilityWeightedMoments()
    estimate = method.estimate(Sample(y))
    assert estimate.converged.tolist() == [False, False, False, True, False]
    assert np.isfinite(estimate.theta).all()
    covariance = method.covariance(Sample(y), estimate)
    assert (np.isfinite(covariance).all(axis=(1, 2)) == estimate.converged).all()
