import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skextremes.distributions import GEV
from skextremes.distributions.two_component import TwoComponent

X = np.array([-1.0, 0.5, 3, 12, 40])


def test_gumbel_product_is_rossis_formula():
    rate1, theta1, rate2, theta2 = 8.0, 1.5, 0.3, 6.0
    tcev = TwoComponent(GEV(theta1 * np.log(rate1), theta1), GEV(theta2 * np.log(rate2), theta2))
    terms = rate1 * np.exp(-X / theta1), rate2 * np.exp(-X / theta2)
    cdf = np.exp(-terms[0] - terms[1])
    assert_allclose(tcev.cdf(X), cdf)
    assert_allclose(tcev.pdf(X), cdf * (terms[0] / theta1 + terms[1] / theta2))
    assert_allclose(tcev.second_probability(X), 1 / (1 + terms[0] / terms[1] * theta2 / theta1))


def test_mixture_matches_scipy_and_the_moments_in_kotz_and_nadarajah():
    mixture = TwoComponent(GEV(1, 2), GEV(6, 3), weight=0.7)
    first, second = stats.gumbel_r(1, 2), stats.gumbel_r(6, 3)
    for name in ("cdf", "sf", "pdf"):
        expected = 0.7 * getattr(first, name)(X) + 0.3 * getattr(second, name)(X)
        assert_allclose(getattr(mixture, name)(X), expected)
    gap = (1 - 6) + np.euler_gamma * (2 - 3)
    assert_allclose(mixture.mean(), 0.7 * gap + 6 + 3 * np.euler_gamma)
    assert_allclose(mixture.var(), np.pi**2 / 6 * (0.7 * 4 + 0.3 * 9) + 0.21 * gap**2)


@pytest.mark.parametrize("shape", [-0.5, 0.0, 0.45])
def test_equal_components_are_max_stable(shape):
    gev = GEV(3, 2, shape)
    both, expected = TwoComponent(gev, gev), gev.maximum_of(2)
    assert_allclose(both.ppf([0, 0.1, 0.99, 1]), expected.ppf([0, 0.1, 0.99, 1]))
    assert_allclose(both.logpdf(X), expected.logpdf(X))
    assert_allclose([both.mean(), both.var()], [expected.mean(), expected.var()])


@pytest.mark.parametrize("weight", [None, 0.8])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_quantiles_draws_and_moments_agree_with_the_density(weight, tail):
    law = TwoComponent(GEV(1, 1, -0.1, tail=tail), GEV(0, 4, 0.1, tail=tail), weight)
    q = np.array([1e-30, 1e-6, 0.3, 0.9])
    assert_allclose(law.sf(law.isf(q)), q, rtol=1e-9)
    assert_allclose(law.logcdf(law.ppf(q)), np.log(q), rtol=1e-9)
    assert stats.kstest(law.rvs(5000, random_state=0), law.cdf).pvalue > 0.01
    x = np.linspace(-600, 600, 60_001)
    raw = [integrate.simpson(x**power * law.pdf(x), x=x) for power in range(3)]
    assert_allclose([1, law.mean(), law.var() + law.mean() ** 2], raw, rtol=1e-6)


def test_parameters_broadcast_and_heavy_moments_are_infinite():
    law = TwoComponent(GEV(0, 1), GEV(0, 2, [0.0, 0.6, 1.2]))
    assert law.rvs((5, 3), random_state=0).shape == (5, 3)
    assert_allclose(law.isf(0.01)[1], TwoComponent(GEV(0, 1), GEV(0, 2, 0.6)).isf(0.01))
    assert np.isinf(law.mean()).tolist() == [False, False, True]
    assert np.isinf(law.var()).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((GEV(), stats.gumbel_r()), "second=.* is not a GEV"),
        ((GEV(), GEV(tail="lower")), "same tail"),
        ((GEV(), GEV(), 1.0), "weight=1.0"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        TwoComponent(*arguments)
