import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes.theory import extremal_quotient_limit, range_limit, simulate_block_maxima


def extremes(dist, n):
    return (
        simulate_block_maxima(dist, n, 3000, random_state=0),
        simulate_block_maxima(dist, n, 3000, tail="lower", random_state=1),
    )


def test_reduced_range_has_gumbels_published_values():
    # As given in Kotz and Nadarajah, §1.8.2.
    law = range_limit()
    assert_allclose([law.mean(), law.median(), law.var()], [1.15443, 0.92860, 3.28987], atol=2e-5)
    grid = np.linspace(0.4, 0.6, 20_001)
    assert grid[law.pdf(grid).argmax()] == pytest.approx(0.50637, abs=5e-5)
    assert law.expect() == pytest.approx(law.mean())
    assert stats.kstest(law.rvs(2000, random_state=0), law.cdf).pvalue > 0.01


@pytest.mark.parametrize("r", [-3, 5, 11.9, 12.1, 60])
def test_range_tail_against_mpmath(r):
    with mpmath.workdps(60):
        u = 2 * mpmath.exp(-mpmath.mpf(r) / 2)
        expected = float(1 - u * mpmath.besselk(1, u))
    assert_allclose([range_limit().sf(r), range_limit().isf(expected)], [expected, r], rtol=1e-9)


def test_range_on_the_scale_of_the_data():
    dist = stats.logistic(50, 3)
    high, low = extremes(dist, 1e4)
    assert stats.kstest(high - low, range_limit(dist, 1e4).cdf).pvalue > 0.01


@pytest.mark.parametrize(("dist", "n"), [(stats.laplace(0, 3), 1e40), (stats.t(3), 1e9)])
def test_quotient_against_simulation(dist, n):
    high, low = extremes(dist, n)
    assert stats.kstest(high / -low, extremal_quotient_limit(dist, n).cdf).pvalue > 0.01


def test_parents_outside_the_theorems_are_refused():
    for dist in (stats.t(3), stats.lognorm(1)):
        with pytest.raises(ValueError, match="two Gumbel tails"):
            range_limit(dist, 100)
    for dist in (stats.norm(1), stats.uniform(-1, 2)):
        with pytest.raises(ValueError, match="mirror"):
            extremal_quotient_limit(dist, 100)
    with pytest.raises(ValueError, match="n=None"):
        range_limit(stats.norm())
