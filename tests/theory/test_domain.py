import numpy as np
import pytest
from scipy import stats

from skextremes.distributions import GEV, GPD
from skextremes.theory import domain_of_attraction, penultimate, ultimate

# Kotz and Nadarajah, Table A.1, with the shapes that follow from each density.
TABLE_A1 = [
    (stats.expon, (), ("gumbel", 0), ("weibull", -1)),
    (stats.gamma, (2.5,), ("gumbel", 0), ("weibull", -0.4)),
    (stats.norm, (), ("gumbel", 0), ("gumbel", 0)),
    (stats.lognorm, (1,), ("gumbel", 0), ("gumbel", 0)),
    (stats.uniform, (), ("weibull", -1), ("weibull", -1)),
    (stats.pareto, (2,), ("frechet", 0.5), ("weibull", -1)),
    (stats.cauchy, (), ("frechet", 1), ("frechet", 1)),
]


def from_functions(sf, pdf, start):
    """A distribution that has no name to look up, and no quantile function."""
    methods = {
        "_sf": lambda _, x: sf(x),
        "_cdf": lambda _, x: 1 - sf(x),
        "_pdf": lambda _, x: pdf(x),
    }
    return type("Unnamed", (stats.rv_continuous,), methods)(a=start)()


@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (1e9, 1e-3), (-5, 1e7)])
@pytest.mark.parametrize(("family", "shapes", "upper", "lower"), TABLE_A1)
def test_table_a1(family, shapes, upper, lower, loc, scale):
    for tail, (name, shape) in {"upper": upper, "lower": lower}.items():
        domain = domain_of_attraction(family(*shapes, loc=loc, scale=scale), tail)
        assert (domain.family, domain.shape) == (name, pytest.approx(shape, abs=1e-6))
        assert "agrees" in domain.reason


@pytest.mark.parametrize(
    ("dist", "upper", "lower"),
    [
        *[(stats.t(df), 1 / df, 1 / df) for df in (0.5, 3, 30, 1000)],
        *[(stats.beta(a, b), -1 / b, -1 / a) for a, b in [(2, 5), (0.5, 0.5), (50, 200), (2, 1e5)]],
        *[(stats.lognorm(s), 0, 0) for s in (0.01, 0.1, 3, 10)],
        *[(stats.weibull_min(c), 0, -1 / c) for c in (0.2, 10)],
        *[(stats.genpareto(c), c, -1) for c in (-0.3, -0.001, 0.001, 5)],
        (stats.gamma(500), 0, -1 / 500),
        (stats.levy(), 2, 0),
        (stats.fisk(3), 1 / 3, -1 / 3),  # Its sf is computed as 1 − cdf.
        (stats.jf_skew_t(8, 4), 1 / 8, 1 / 16),  # Its density is noise far out.
        (stats.truncnorm(-3, 8), -1, -1),
        (stats.pearson3(0.5), 0, -1 / 16),  # SciPy does not declare its lower end.
        (stats.pearson3(-0.2), -0.01, 0),
        (stats.Normal(mu=3, sigma=2), 0, 0),
        (GEV(1e6, 2, -0.2), -0.2, 0),
        (GPD(0, 1, 0.3, tail="lower"), -1, 0.3),
    ],
)
def test_other_parents(dist, upper, lower):
    assert domain_of_attraction(dist).shape == pytest.approx(upper, rel=1e-4, abs=0)
    assert domain_of_attraction(dist, "lower").shape == pytest.approx(lower, rel=1e-4, abs=0)


def test_a_logarithmic_factor_does_not_change_the_shape():
    dist = from_functions(lambda x: (1 + 2 * np.log(x)) / x**2, lambda x: 4 * np.log(x) / x**3, 1)
    assert domain_of_attraction(dist).shape == pytest.approx(0.5, rel=1e-4)


def test_regular_variation_decides_where_von_mises_fails():
    dist = from_functions(
        lambda x: 1 / x + np.sin(x - 1) / (4 * x**2),
        lambda x: (1 - np.cos(x - 1) / 4 + np.sin(x - 1) / (2 * x)) / x**2,
        1,
    )
    domain = domain_of_attraction(dist)
    assert domain.shape == pytest.approx(1, abs=1e-3)
    assert "does not show" in domain.reason


def wobbly_pareto(size):
    return from_functions(
        lambda x: (1 + size * np.sin(np.log(x))) / x,
        lambda x: (1 + size * (np.sin(np.log(x)) - np.cos(np.log(x)))) / x**2,
        1,
    )


@pytest.mark.parametrize(
    ("dist", "why"),
    [
        (from_functions(lambda x: 1 / np.log(x), lambda x: 1 / x / np.log(x) ** 2, np.e), "slowly"),
        (
            from_functions(lambda x: np.log(x) ** -3, lambda x: 3 / x / np.log(x) ** 4, np.e),
            "slowly",
        ),
        (wobbly_pareto(0.3), "oscillates"),
        (wobbly_pareto(0.01), "oscillates"),
        (
            from_functions(
                lambda x: np.exp(-x - np.sin(x)),
                lambda x: (1 + np.cos(x)) * np.exp(-x - np.sin(x)),
                0,
            ),
            "oscillates",
        ),
        (stats.poisson(3), "discrete"),
        (stats.poisson(1e7), "discrete"),
        (stats.geom(0.01), "discrete"),
        (stats.binom(10, 0.3), "discrete"),
    ],
)
def test_no_limit_is_reported_with_its_reason(dist, why):
    domain = domain_of_attraction(dist)
    assert domain.family is None
    assert np.isnan(domain.shape)
    assert why in domain.reason
    with pytest.raises(ValueError, match=why):
        ultimate(dist, 100)


@pytest.mark.parametrize("size", [0.02, 0.3])
@pytest.mark.parametrize("frequency", [0.5, 1, 2])
def test_oscillation_shows_even_when_only_the_cdf_and_density_are_given(size, frequency):
    class Wobbly(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - (1 + size * np.sin(frequency * np.log(x))) / x

        def _pdf(self, x):
            angle = frequency * np.log(x)
            return (1 + size * (np.sin(angle) - frequency * np.cos(angle))) / x**2

    assert "oscillates" in domain_of_attraction(Wobbly(a=1)).reason


def test_a_parent_with_no_limit_still_has_a_penultimate_shape():
    shapes = penultimate(wobbly_pareto(0.3), np.geomspace(1e3, 1e12, 40)).shape
    assert shapes.min() < 0.7 < 1.3 < shapes.max()


def test_a_short_view_of_the_tail_is_admitted():
    class OnlyCdf(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - x**-2.0

    domain = domain_of_attraction(OnlyCdf(a=1))
    assert domain.shape == pytest.approx(0.5, abs=1e-3)
    assert "followed only to" in domain.reason


def test_a_discrete_power_law_has_a_limit():
    domain = domain_of_attraction(stats.zipf(3))
    assert (domain.family, domain.shape) == ("frechet", 0.5)
    assert "discrete" in domain.reason
    assert domain_of_attraction(stats.zipf(3), "lower").family is None


def test_the_evidence_follows_the_known_local_shape():
    evidence = domain_of_attraction(stats.weibull_min(2)).evidence
    exact = -0.5 / (evidence.index.to_numpy() * np.log(10))
    np.testing.assert_allclose(evidence["von_mises"], exact, atol=1e-8)
    np.testing.assert_allclose(evidence["regular_variation"], exact, atol=1e-8)
