import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skextremes.distributions import GEV, GPD, KthLargest
from skextremes.distributions.reduced import from_reduced_derivatives

SHAPES = [
    -0.9,
    -0.3,
    -4e-3,
    -1e-3,
    -1e-6,
    -1e-10,
    -1e-300,
    0.0,
    1e-14,
    1e-10,
    2e-9,
    1e-4,
    0.09,
    0.3,
    1.7,
]
FAMILIES = {"gev": GEV, "gpd": GPD, "third": lambda *a, **k: KthLargest(*a, k=3, **k)}
LOC, SCALE = 3.1, 0.7


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(60):
        yield


def exact(family, x, shape):
    """Return the cdf, sf and pdf from the textbook formulas."""
    z, shape = (mp.mpf(x) - LOC) / SCALE, mp.mpf(shape)
    t = mp.exp(-mp.log1p(shape * z) / shape) if shape else mp.exp(-z)
    intensity = t ** (1 + shape) / SCALE
    if family == "gpd":
        return 1 - t, t, intensity
    k = 1 if family == "gev" else 3
    cdf = mp.exp(-t) * sum(t**j / mp.factorial(j) for j in range(k))
    return cdf, 1 - cdf, intensity * mp.exp(-t) * t ** (k - 1) / mp.factorial(k - 1)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("family", FAMILIES)
def test_probabilities_and_densities_match_mpmath(family, shape):
    dist = FAMILIES[family](LOC, SCALE, shape)
    for x in [*dist.isf([0.5, 1e-3, 1e-9, 1e-15]), *dist.ppf([1e-15, 1e-4])]:
        cdf, sf, pdf = exact(family, x, shape)
        got = [dist.cdf(x), dist.sf(x), dist.pdf(x), dist.logpdf(x), dist.logcdf(x), dist.logsf(x)]
        want = [cdf, sf, pdf, mp.log(pdf), mp.log(cdf), mp.log(sf)]
        assert_allclose(got, [float(value) for value in want], rtol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("p", [0.9, 0.01, 1e-15])
def test_quantiles_match_mpmath(family, shape, p):
    dist = FAMILIES[family](LOC, SCALE, shape)
    for got, beyond in [(dist.isf(p), mp.mpf(p)), (dist.ppf(p), 1 - mp.mpf(p))]:
        t = beyond if family == "gpd" else -mp.log1p(-beyond)
        if family == "third":
            odds = mp.log(beyond / (1 - beyond))
            t = mp.exp(
                mp.findroot(
                    lambda v, odds=odds: (
                        mp.log(mp.gammainc(3, 0, mp.exp(v)) / mp.gammainc(3, mp.exp(v))) - odds
                    ),
                    mp.log(stats.gamma(3).ppf(float(beyond))),
                )
            )
        z = mp.expm1(-shape * mp.log(t)) / shape if shape else -mp.log(t)
        assert_allclose(got, float(LOC + SCALE * z), rtol=1e-12)


@pytest.mark.parametrize("shape", [s for s in SHAPES if abs(s) > 1e-20 and s < 0.5] + [0.11])
@pytest.mark.parametrize("k", [1, 3])
def test_moments_match_mpmath(shape, k):
    first, second = (mp.gamma(k - m * mp.mpf(shape)) / mp.gamma(k) for m in (1, 2))
    dist = GEV(LOC, SCALE, shape) if k == 1 else KthLargest(LOC, SCALE, shape, k)
    assert_allclose(dist.mean(), float(LOC + SCALE * (first - 1) / shape), rtol=1e-12)
    assert_allclose(dist.var(), float(SCALE**2 * (second - first**2) / shape**2), rtol=1e-12)


def test_moments_at_zero_and_where_they_diverge():
    assert_allclose([GEV().mean(), GEV().var()], [np.euler_gamma, np.pi**2 / 6], rtol=1e-14)
    assert GEV(shape=1).mean() == GPD(shape=1.2).mean() == GPD(shape=0.5).var() == np.inf
    assert GEV(shape=0.7).var() == np.inf
    assert GEV(shape=2, tail="lower").mean() == -np.inf


@pytest.mark.parametrize("shape", SHAPES)
def test_quantile_derivatives_match_mpmath(shape):
    for w in (-1.5, 0.3, 7.0):
        want = mp.diffs(lambda s, w=w: w * mp.hyp1f1(1, 2, s * w), shape, 2)
        got = np.ravel(from_reduced_derivatives(w, shape))
        assert_allclose(got, [float(value) for value in want], rtol=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.2])
def test_lower_tail_is_the_mirror_image(family, shape):
    upper, lower = FAMILIES[family](-2, 3, shape), FAMILIES[family](2, 3, shape, tail="lower")
    x = np.linspace(-30, 30, 41)
    assert_allclose(lower.cdf(x), upper.sf(-x))
    assert_allclose(lower.logpdf(x), upper.logpdf(-x))
    assert_allclose(lower.ppf(1e-15), -upper.isf(1e-15))
    assert_allclose(lower.support(), -np.array(upper.support())[::-1])
    mean = integrate.quad(lambda v: v * lower.pdf(v), *lower.support())[0]
    assert_allclose(lower.mean(), mean, rtol=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_draws_and_scipy_twin_follow_the_distribution(family, tail):
    dist = FAMILIES[family](2, 3, 0.2, tail=tail)
    assert stats.kstest(dist.rvs(4000, random_state=1), dist.cdf).pvalue > 0.01
    twin, q = pickle.loads(pickle.dumps(dist.to_scipy())), np.array([0.01, 0.5, 0.99])
    x = dist.ppf(q)
    assert_allclose([twin.ppf(q), twin.cdf(x), twin.pdf(x)], [x, q, dist.pdf(x)])
    assert_allclose(
        [twin.mean(), twin.var(), *twin.support()], [dist.mean(), dist.var(), *dist.support()]
    )
    if family != "third":
        assert repr(type(dist).from_scipy(twin)) == repr(dist)


@pytest.mark.parametrize(
    ("family", "frozen"),
    [
        (GEV, stats.genextreme(c=0.2, scale=3)),
        (GEV, stats.gumbel_r(1, 2)),
        (GEV, stats.gumbel_l(1, scale=2)),
        (GEV, stats.invweibull(3, 1, 2)),
        (GEV, stats.weibull_max(3, 1, 2)),
        (GEV, stats.weibull_min(3, 1, 2)),
        (GPD, stats.genpareto(0.3, 1, 2)),
        (GPD, stats.expon(1, 2)),
    ],
)
def test_from_scipy(family, frozen):
    q = np.array([0.01, 0.5, 0.99])
    assert_allclose(family.from_scipy(frozen).ppf(q), frozen.ppf(q))


def test_outside_the_support_and_missing_values():
    x = [-np.inf, -5, 5, np.inf, np.nan]
    assert_allclose(GEV(0, 1, 0.5).cdf(x)[[0, 1, 3, 4]], [0, 0, 1, np.nan])
    assert_allclose(GEV(0, 1, -0.5).sf(x)[[0, 2, 3, 4]], [1, 0, 0, np.nan])
    assert_allclose(GEV().pdf([-np.inf, -1000, np.inf, np.nan]), [0, 0, 0, np.nan])
    assert_allclose(GPD(0, 1, -0.5).pdf(x), [0, 0, 0, 0, np.nan])
    assert GPD(1, 1, -0.5).support() == (1, 3)


def test_broadcasting():
    dist = GEV([[0], [1]], 2, [-0.1, 0, 0.1])
    assert dist.cdf(1.0).shape == dist.rvs(random_state=0).shape == dist.scale.shape == (2, 3)
    assert dist.rvs((5, 2, 3), random_state=0).shape == (5, 2, 3)
    assert dist.isf(0.01)[1, 2] == GEV(1, 2, 0.1).isf(0.01)
    assert isinstance(GEV().cdf(0), float)


def test_stability():
    x = np.array([3.0, 5.0, 9.0])
    assert_allclose(GEV(1, 2, 0.2).maximum_of(7).cdf(x), GEV(1, 2, 0.2).cdf(x) ** 7)
    minima = GEV(8, 2, -0.2, tail="lower")
    assert_allclose(minima.maximum_of(7).sf(x), minima.sf(x) ** 7)
    assert_allclose(GPD(1, 2, 0.2).above(3).sf(x), GPD(1, 2, 0.2).sf(x) / GPD(1, 2, 0.2).sf(3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GEV(0, [1, -2]), "scale=-2.0"),
        (lambda: GEV(np.nan), "loc=nan"),
        (lambda: GEV(tail="min"), "tail='min'"),
        (lambda: GEV().ppf(95), "q=95.0"),
        (lambda: GEV.frechet(-1), "alpha=-1.0"),
        (lambda: GEV([0, 1]).rvs(1), "size=1"),
        (lambda: GEV().rvs(random_state="a"), "random_state='a'"),
        (lambda: GEV.from_scipy(stats.norm()), "'norm' is not a GEV"),
        (lambda: GEV().maximum_of(0), "n=0.0"),
        (lambda: GPD(2).above(1), "threshold=1"),
        (lambda: KthLargest(k=0), "k=0"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
