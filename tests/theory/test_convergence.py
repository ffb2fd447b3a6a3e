import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from skextremes import theory
from skextremes.exceptions import InferenceWarning

PARENTS = [stats.norm(3, 2), stats.lognorm(1), stats.t(4), stats.beta(2, 3)]
PROBABILITIES = special.expit(np.linspace(-16, 16, 20_001))


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("dist", PARENTS)
def test_errors_against_brute_force(dist, tail):
    n, upper = 50, tail == "upper"
    x = (dist.ppf if upper else dist.isf)(PROBABILITIES ** (1 / n))
    exact = dist.cdf(x) ** n if upper else 1 - dist.sf(x) ** n
    for method in ("ultimate", "penultimate", "second_order"):
        brute = np.abs(getattr(theory, method)(dist, n, tail=tail).cdf(x) - exact).max()
        found = theory.approximation_error(dist, n, method=method, tail=tail)
        assert found == pytest.approx(brute, rel=1e-3)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("dist", PARENTS)
def test_excess_errors_against_brute_force(dist, tail):
    inverse = dist.isf if tail == "upper" else dist.ppf
    u, x = inverse(0.05), inverse(0.05 * PROBABILITIES)
    for method in ("ultimate", "penultimate"):
        gpd = getattr(theory, f"{method}_excess")(dist, u, tail=tail)
        brute = np.abs((gpd.sf if tail == "upper" else gpd.cdf)(x) - PROBABILITIES).max()
        assert theory.excess_error(dist, u, method=method, tail=tail) == pytest.approx(brute, 1e-3)


@pytest.mark.parametrize(
    "dist", [stats.expon(), stats.uniform(), stats.pareto(3), stats.beta(1, 2)]
)
def test_a_gpd_parent_has_only_the_poisson_error(dist):
    # The largest value of τ²exp(−τ)/(2n) is 2exp(−2)/n.
    n = np.array([1e4, 1e8, 1e12])
    for method in ("ultimate", "penultimate"):
        errors = theory.approximation_error(dist, n, method=method)
        assert_allclose(errors, 2 * np.exp(-2) / n, atol=1e-7)
    assert theory.excess_error(dist, dist.isf(0.01)) < 1e-7


def test_an_error_that_rounding_swamps_is_flagged():
    assert theory.approximation_error(stats.arcsine(), 10) > 0.01
    with pytest.warns(InferenceWarning, match="below about 6e-04"):
        assert theory.approximation_error(stats.arcsine(), 1e12) < 6e-4


def test_rates_are_those_of_the_theory():
    def rate(dist, n, **options):
        return theory.convergence_rate(dist, n, **options).iloc[0]

    assert rate(stats.norm(), 1e100).power_of_log_n == pytest.approx(-1, abs=0.02)
    assert rate(stats.norm(), 1e30, method="penultimate").power_of_log_n == pytest.approx(
        -2, abs=0.05
    )
    assert rate(stats.expon(), 1e4).power_of_n == pytest.approx(-1, abs=1e-3)
    assert rate(stats.t(8), 1e12).power_of_n == pytest.approx(-2 / 8, abs=1e-2)
    assert np.isnan(rate(stats.expon(), 1e12).power_of_n)


def test_second_order_terms_of_a_burr_tail():
    # U(n) = (√n − 1)^(1/2), so ξ = 1/4, ρ = −1/2 and A(n) is about −1/(4√n).
    expansion = theory.second_order(stats.burr12(2, 2), 1e8)
    assert expansion.limit.shape == 0.25
    assert expansion.amplitude == pytest.approx(-0.25e-4, rel=1e-3)
    assert expansion.rho == pytest.approx(-0.5, abs=1e-3)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("dist", [stats.norm(), stats.t(4), stats.beta(3, 3), stats.logistic()])
def test_the_correction_removes_most_of_the_error(dist, tail):
    plain = theory.approximation_error(dist, 1e4, tail=tail)
    assert theory.approximation_error(dist, 1e4, method="second_order", tail=tail) < plain / 8


def test_the_correction_vanishes_outside_the_support():
    expansion = theory.second_order(stats.beta(2, 3), 100)
    assert_allclose(expansion.cdf([-np.inf, -1e9, 2, np.inf]), [0, 0, 1, 1])
    assert np.isnan(expansion.cdf(np.nan))


def test_bad_input():
    with pytest.raises(ValueError, match="method='best'"):
        theory.approximation_error(stats.norm(), 10, method="best")
    with pytest.raises(ValueError, match=r"n=\[10, 20\]"):
        theory.second_order(stats.norm(), [10, 20])
