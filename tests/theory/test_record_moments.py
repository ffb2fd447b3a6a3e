import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skextremes.theory import gumbel_record_moments, record_count_moments, simulate_records


def test_counts_by_enumeration():
    counts = [len(set(np.maximum.accumulate(order))) for order in itertools.permutations(range(5))]
    assert record_count_moments(5) == pytest.approx((np.mean(counts), np.var(counts)))


def test_record_lows_follow_the_published_sums():
    # Kotz and Nadarajah, (1.42) and (1.45).
    means, covariance = gumbel_record_moments(4, tail="lower")
    assert means[3] == pytest.approx(np.euler_gamma - 1 - 1 / 2 - 1 / 3)
    assert_allclose(covariance[3], np.pi**2 / 6 - 1 - 1 / 4 - 1 / 9)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_against_simulated_records(tail):
    records = simulate_records(stats.gumbel_r(), 1e15, 4000, tail=tail, random_state=0)
    first = records.groupby("series").head(3)["value"].to_numpy().reshape(-1, 3)
    means, covariance = gumbel_record_moments(3, tail=tail)
    assert_allclose(first.mean(axis=0), means, atol=0.1)
    assert_allclose(np.cov(first.T), covariance, rtol=0.12)


@pytest.mark.parametrize("n", [2, 200])
def test_record_highs_against_adaptive_quadrature(n):
    means, covariance = gumbel_record_moments(n)
    second = integrate.quad(lambda t: stats.gumbel_r.isf(np.exp(-t)) * t * np.exp(-t), 0, 60)[0]
    assert_allclose([*means[:2], covariance[0, 0]], [np.euler_gamma, second, np.pi**2 / 6], 1e-8)


def test_late_record_highs_are_a_random_walk_of_exponential_steps():
    means, covariance = gumbel_record_moments(200)
    assert_allclose([means[199], covariance[199, 199], covariance[99, 199]], [200, 200, 100], 1e-9)


def test_bad_input():
    with pytest.raises(ValueError, match=r"n=2\.5"):
        record_count_moments(2.5)
    with pytest.raises(ValueError, match="at most 200"):
        gumbel_record_moments(201)
