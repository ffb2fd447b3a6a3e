import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from skextremes.inference.confidence.conditional import ConditionalGumbel

SAMPLE = np.array([-0.9, -0.3, 0.1, 0.2, 0.8, 1.1, 1.9, 4.0])


@pytest.mark.parametrize("probability", [0.001, 0.025, 0.5, 0.975])
def test_two_values_give_the_logistic_limits(probability):
    # The difference of two Gumbel values is logistic, and there is nothing to condition on.
    expected = 3 / np.log((2 - probability) / probability)
    found = ConditionalGumbel(np.array([1.0, 4.0])).scale_limit(probability)
    assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("n_low", [0, 5])
def test_limits_are_quantiles_of_the_posterior_under_the_invariant_prior(n_low):
    def mass(largest_scale=np.e**5, largest_level=1e4):
        log_scale = np.linspace(-2, np.log(largest_scale), 401)[:, None]
        scale = np.exp(log_scale)
        lowest = -10 * scale
        highest = np.clip(largest_level - 4.6 * scale, lowest, 5 * scale)
        loc = lowest + np.linspace(0, 1, 401) * (highest - lowest)
        z = (SAMPLE[:, None, None] - loc) / scale
        log_likelihood = (-log_scale - z - np.exp(-z)).sum(axis=0) - n_low * np.exp(-z[0])
        return integrate.simpson(integrate.simpson(np.exp(log_likelihood), x=loc), x=log_scale.flat)

    limits = ConditionalGumbel(SAMPLE, n_low)
    assert_allclose(mass(largest_scale=limits.scale_limit(0.9)) / mass(), 0.9, atol=1e-5)
    assert_allclose(mass(largest_level=limits.quantile_limit(4.6, 0.9)) / mass(), 0.9, atol=1e-5)


def test_a_large_sample_gives_the_normal_limits():
    n = 5000
    limits = ConditionalGumbel(-np.log(-np.log((np.arange(n) + 0.5) / n)))
    width = limits.quantile_limit(0, 0.975) - limits.quantile_limit(0, 0.025)
    assert_allclose(width, 2 * 1.96 * np.sqrt(1.10867 / n), rtol=1e-3)


def test_limits_follow_the_units():
    plain, moved = ConditionalGumbel(SAMPLE), ConditionalGumbel(1e9 + 1e6 * SAMPLE)
    assert_allclose((moved.quantile_limit(2, 0.1) - 1e9) / 1e6, plain.quantile_limit(2, 0.1))
