import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from skextremes.theory.gumbel_order_statistics import (
    gumbel_order_moments,
    order_covariance,
    order_means,
)


def alternating_sums(n, rank):
    """The textbook's mean and variance, with enough digits to survive the cancellation."""
    with mpmath.workdps(30 + n):
        first = second = 0
        for j in range(n - rank + 1):
            weight = (-1) ** j * mpmath.binomial(n - rank, j) / (rank + j)
            weight *= rank * mpmath.binomial(n, rank)
            mean = mpmath.euler + mpmath.log(rank + j)
            first += weight * mean
            second += weight * (mean**2 + mpmath.pi**2 / 6)
        return float(first), float(second - first**2)


@pytest.mark.parametrize("n", [1, 2, 7, 65, 300])
def test_means_and_variances_match_high_precision_sums(n):
    means, covariance = gumbel_order_moments(n)
    for rank in {1, (n + 1) // 2, max(n - 1, 1), n}:
        found = means[rank - 1], covariance[rank - 1, rank - 1]
        assert_allclose(found, alternating_sums(n, rank), rtol=0, atol=1e-12)


@pytest.mark.parametrize("n", [2, 10, 100, 500])
def test_the_sum_of_ordered_values_is_the_sum_of_the_sample(n):
    means, covariance = gumbel_order_moments(n)
    assert_allclose(means.sum(), n * np.euler_gamma, rtol=1e-12)
    assert_allclose(covariance.sum(), n * np.pi**2 / 6, rtol=1e-12)
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_a_covariance_matches_the_integral_of_the_joint_density():
    def moment(high, low):  # the 2nd and 4th of 5
        below, above = np.exp(-np.exp(-low)), np.exp(-np.exp(-high))
        densities = below * above * np.exp(-low - high)
        return low * high * 120 * below * (above - below) * (1 - above) * densities

    product, _ = integrate.dblquad(moment, -4, 15, lambda low: low, 25)
    means, covariance = gumbel_order_moments(5)
    assert_allclose(covariance[1, 3], product - means[1] * means[3], atol=1e-8)


def test_a_censored_sample_is_a_block_of_the_complete_one():
    means, covariance = gumbel_order_moments(20)
    assert_allclose(order_means(20, 3, 5), means[3:15])
    assert_allclose(order_covariance(20, 3, 5), covariance[3:15, 3:15])


def test_means_carry_across_chunks():
    assert_allclose(order_means(3500).mean(), np.euler_gamma, rtol=1e-11)


def test_changing_a_result_leaves_the_cache_alone():
    gumbel_order_moments(1)[0][:] = 0
    assert_allclose(gumbel_order_moments(1)[0], np.euler_gamma)


@pytest.mark.parametrize("n", [0, -1, 2.5, True, "3", 10**6])
def test_bad_sizes_are_refused(n):
    with pytest.raises(ValueError, match="whole number from 1 to 5000"):
        gumbel_order_moments(n)
