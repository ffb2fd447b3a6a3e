import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from skextremes import BayesianEstimator
from skextremes.theory import exact_maximum


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (7, 1), (7, 3), (7, 7), (500, 2)])
def test_uniform_order_statistics_are_beta(n, k, tail):
    exact = exact_maximum(stats.uniform(2, 3), n, k, tail=tail)
    beta = stats.beta(*((n - k + 1, k) if tail == "upper" else (k, n - k + 1)), 2, 3)
    q = np.array([0, 1e-4, 0.3, 0.5, 0.9, 1])
    x = np.append(beta.ppf(q[1:-1]), [1, 6])
    for name, points in {"cdf": x, "sf": x, "pdf": x, "ppf": q, "isf": q}.items():
        assert_allclose(getattr(exact, name)(points), getattr(beta, name)(points), rtol=1e-7)
    for name in ("mean", "var", "std", "median", "support"):
        assert_allclose(getattr(exact, name)(), getattr(beta, name)(), rtol=1e-7)


@pytest.mark.parametrize("k", [1, 3])
def test_normal_at_1e12_against_mpmath(k):
    n, exact = 10**12, exact_maximum(stats.norm(), 1e12, k)

    def cdf(x):
        p = mpmath.ncdf(-x)
        return sum(mpmath.binomial(n, j) * p**j * (1 - p) ** (n - j) for j in range(k))

    for x in (6.7, 7.0, 8.0):
        with mpmath.workdps(60):
            expected = [float(v) for v in (cdf(x), 1 - cdf(x), mpmath.diff(cdf, x))]
        assert_allclose([exact.cdf(x), exact.sf(x), exact.pdf(x)], expected, rtol=1e-9)
        assert exact.isf(expected[1]) == pytest.approx(x, rel=1e-9)


def test_a_parent_whose_sf_cancels():
    assert exact_maximum(stats.fisk(1), 1e15).cdf(1e15) == pytest.approx(np.exp(-1), rel=1e-10)


def test_a_predictive_mixture_as_the_parent(port_pirie):
    parent = BayesianEstimator(random_state=0).fit(port_pirie).predict_distribution()
    assert exact_maximum(parent, 50).cdf(4.7) == pytest.approx(parent.cdf(4.7) ** 50)


def test_moments():
    assert exact_maximum(stats.norm(), 2).mean() == pytest.approx(1 / np.sqrt(np.pi), rel=1e-10)
    huge = exact_maximum(stats.expon(), 1e12)
    assert huge.mean() == pytest.approx(np.log(1e12) + np.euler_gamma, rel=1e-10)
    assert huge.var() == pytest.approx(np.pi**2 / 6, rel=1e-9)
    heavy = exact_maximum(stats.pareto(1.1), 10)
    assert heavy.mean() == pytest.approx(10 * special.beta(10, 1 - 1 / 1.1), rel=1e-8)
    assert heavy.var() == np.inf
    assert exact_maximum(stats.cauchy(), 10, tail="lower").mean() == -np.inf


def test_draws_match_sorted_samples():
    sorted_draws = np.sort(stats.t(3).rvs((4000, 20), random_state=0))[:, -2]
    draws = exact_maximum(stats.t(3), 20, 2).rvs(4000, random_state=1)
    assert stats.ks_2samp(draws, sorted_draws).pvalue > 0.01


def test_infinite_and_missing_values():
    exact = exact_maximum(stats.norm(), 10)
    assert_allclose(exact.cdf([-np.inf, np.nan, 1e9, np.inf]), [0, np.nan, 1, 1])
    assert_allclose(exact.pdf([-np.inf, np.inf]), 0)
    assert_allclose(exact.ppf([0, 1]), [-np.inf, np.inf])


def test_bad_input():
    with pytest.raises(ValueError, match="k=4"):
        exact_maximum(stats.norm(), 3, 4)
    with pytest.raises(ValueError, match=r"q=1\.5"):
        exact_maximum(stats.norm(), 3).ppf(1.5)
