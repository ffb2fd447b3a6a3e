import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skextremes import theory
from skextremes.distributions import GEV


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_r_largest_match_sorted_samples(tail, sign):
    dist = stats.gamma(2, 10, 3)
    brute = -sign * np.sort(-sign * dist.rvs((3000, 8), random_state=0))[:, :6]
    draws = theory.simulate_r_largest(dist, 8, 3000, r=6, tail=tail, random_state=1)
    assert stats.ks_2samp(draws, brute).pvalue.min() > 0.001
    assert stats.ks_2samp(np.diff(draws), np.diff(brute)).pvalue.min() > 0.001


def test_block_maxima_at_1e12():
    draws = theory.simulate_block_maxima(stats.expon(), 1e12, 3000, random_state=0)
    assert stats.kstest(draws - np.log(1e12), stats.gumbel_r.cdf).pvalue > 0.01
    assert_array_equal(
        draws, theory.simulate_block_maxima(stats.expon(), 1e12, 3000, random_state=0)
    )


def test_the_limit_is_that_of_large_blocks():
    finite = theory.simulate_r_largest(stats.pareto(2), 1e9, 500, r=3, random_state=0)
    gev = theory.ultimate(stats.pareto(2), 1e9)
    assert_allclose(theory.simulate_limit_r_largest(gev, 500, r=3, random_state=0), finite, 1e-6)


@pytest.mark.parametrize(
    ("tail", "threshold", "extreme"), [("upper", 6, "max"), ("lower", 14, "min")]
)
def test_point_process_has_the_gev_as_its_block_extreme(tail, threshold, extreme):
    gev = GEV(10, 2, 0.2, tail=tail)
    points = theory.simulate_point_process(gev, threshold, 2000, random_state=0)
    blocks = points.groupby(points["time"] // 1)["value"]
    assert points["time"].is_monotonic_increasing
    assert stats.kstest(blocks.agg(extreme), gev.cdf).pvalue > 0.01
    assert blocks.size().mean() == pytest.approx(0.6**-5, abs=0.3)
    assert blocks.size().var() == pytest.approx(0.6**-5, abs=1.5)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_records(tail, sign):
    records = theory.simulate_records(stats.norm(), 10, 5000, tail=tail, random_state=0)
    frequencies = records["time"].value_counts().sort_index() / 5000
    assert_allclose(frequencies, 1 / np.arange(1, 11), atol=0.025)
    values = (sign * records["value"]).groupby(records["series"])
    assert values.diff().min() > 0
    assert stats.kstest(values.last(), lambda x: stats.norm.cdf(x) ** 10).pvalue > 0.01


def test_record_counts_in_a_long_series():
    counts = (
        theory.simulate_records(stats.expon(), 1e12, 1000, random_state=0).groupby("series").size()
    )
    mean, variance = theory.record_count_moments(1e12)
    assert counts.mean() == pytest.approx(mean, abs=3 * np.sqrt(variance / 1000))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.simulate_r_largest(stats.norm(), 2, 5, r=3), "r=3"),
        (lambda: theory.simulate_block_maxima(stats.norm(), 10, 0), "size=0"),
        (lambda: theory.simulate_point_process(GEV(), -40), "points"),
        (lambda: theory.simulate_point_process(GEV(), [1, 2]), "one number"),
        (lambda: theory.simulate_limit_r_largest(GEV([0, 1]), 5, r=2), "one distribution"),
        (lambda: theory.simulate_records(stats.norm(), 1e16), "1e15"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
