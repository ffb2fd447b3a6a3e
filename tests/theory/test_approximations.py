import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import theory

SIZES = np.array([1.5, 10, 1e3, 1e6, 1e9, 1e12])


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("n", "b", "a", "shape", "gumbel_error", "penultimate_error"),
    [
        (100, 2.326348, 0.375204, -0.127144, 0.027190, 0.005229),
        (1e4, 3.719016, 0.252622, -0.060494, 0.013681, 0.001333),
        (1e6, 4.753424, 0.202088, -0.039389, 0.009083, 0.000593),
    ],
)
def test_normal_maxima_table(n, b, a, shape, gumbel_error, penultimate_error, tail):
    normal, b = stats.norm(), b if tail == "upper" else -b
    assert theory.norming_constants(normal, n, tail=tail) == pytest.approx((a, b), abs=5e-7)
    for method, xi, error in (
        ("ultimate", 0, gumbel_error),
        ("penultimate", shape, penultimate_error),
    ):
        gev = getattr(theory, method)(normal, n, tail=tail)
        assert (gev.loc, gev.scale, gev.shape) == pytest.approx((b, a, xi), abs=5e-7)
        assert gev.tail == tail
        found = theory.approximation_error(normal, n, method=method, tail=tail)
        assert found == pytest.approx(error, abs=5e-7)


@pytest.mark.parametrize("n", [1e12, 1e100])
def test_normal_against_mpmath(n):
    with mpmath.workdps(40):
        b = mpmath.findroot(lambda x: mpmath.log(n * mpmath.ncdf(-x)), 7)
        a = 1 / (n * mpmath.npdf(b))
        expected = [float(b), float(a), float(a * b - 1)]
    gev = theory.penultimate(stats.norm(), n)
    assert_allclose([gev.loc, gev.scale, gev.shape], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("dist", "tail", "b", "a", "shape"),
    [
        (stats.expon(), "upper", np.log(SIZES), 1, 0),
        (stats.expon(), "lower", -np.log1p(-1 / SIZES), 1 / (SIZES - 1), -SIZES / (SIZES - 1)),
        (stats.pareto(2), "upper", SIZES**0.5, SIZES**0.5 / 2, 0.5),
        (stats.pareto(0.05), "upper", SIZES**20, 20 * SIZES**20, 20),
        (stats.uniform(), "upper", 1 - 1 / SIZES, 1 / SIZES, -1),
        # Here bₙ is 1 to the last digit long before n = 1e12.
        (stats.beta(1, 0.5), "upper", 1 - SIZES**-2, 2 * SIZES**-2, -2),
        (stats.beta(1, 3), "upper", 1 - SIZES ** (-1 / 3), SIZES ** (-1 / 3) / 3, -1 / 3),
        # SciPy computes this survival function as 1 − cdf.
        (stats.fisk(1), "upper", SIZES - 1, SIZES, 1),
    ],
)
def test_closed_forms_to_1e12(dist, tail, b, a, shape):
    gev = theory.penultimate(dist, SIZES, tail=tail)
    assert_allclose(gev.loc, b, rtol=1e-9)
    assert_allclose(gev.scale, a, rtol=1e-7)
    assert_allclose(gev.shape, shape, atol=1e-6)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
@pytest.mark.parametrize(("family", "shapes"), [(stats.t, (4,)), (stats.beta, (2, 3))])
def test_shifting_and_rescaling_the_parent(family, shapes, tail, sign):
    plain = theory.penultimate(family(*shapes), SIZES, tail=tail)
    moved = theory.penultimate(family(*shapes, 1e9, scale=1e-4), SIZES, tail=tail)
    assert_allclose(moved.loc, 1e9 + 1e-4 * plain.loc, rtol=1e-15)
    assert_allclose(moved.scale, 1e-4 * plain.scale, rtol=1e-12)
    assert_allclose(moved.shape, plain.shape, rtol=1e-12)
    assert np.all(sign * np.diff(plain.loc) > 0)


def test_a_parent_that_has_only_a_density_and_a_cdf():
    class Logistic(stats.rv_continuous):
        def _cdf(self, x):
            return 1 / (1 + np.exp(-x))

        def _pdf(self, x):
            return 0.25 / np.cosh(x / 2) ** 2

    a, b = theory.norming_constants(Logistic(), SIZES)
    assert_allclose(b, np.log(SIZES - 1), rtol=1e-10)
    assert_allclose(a, SIZES / (SIZES - 1), rtol=1e-9)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_normal_excesses(tail, sign):
    z = np.array([-1.0, 0, 2, 7, 30])
    mills = stats.norm.sf(z) / stats.norm.pdf(z)
    dist, threshold = stats.norm(10, 3), 10 + sign * 3 * z
    near = theory.penultimate_excess(dist, threshold, tail=tail)
    assert_allclose([near.loc, near.scale, near.shape], [threshold, 3 * mills, z * mills - 1], 1e-7)
    limit = theory.ultimate_excess(dist, threshold, tail=tail)
    assert_allclose([limit.scale, limit.shape], [3 * mills, 0 * z], 1e-9)
    assert near.tail == limit.tail == tail


@pytest.mark.parametrize(
    ("dist", "n", "message"),
    [
        (stats.norm(), 1, "n=1.0"),
        (stats.norm(), [10, np.nan], "n=nan"),
        (stats.norm(), np.inf, "n=inf"),
        (stats.norm(), "many", "n='many'"),
        (stats.norm(), [], "empty"),
        (stats.poisson(3), 10, "discrete"),
        (stats.t, 10, "lacks its parameters"),
        (stats.t(-1), 10, "invalid parameters"),
        (stats.norm(0, -1), 10, "invalid parameters"),
        (stats.norm([0, 1]), 10, "one distribution"),
        ([1.0, 2.0], 10, "not a distribution"),
        (stats.pareto(0.05), 1e20, "overflow"),
        (stats.johnsonsb(0, 0.5), 1e100, "can be followed only"),
    ],
)
def test_bad_input(dist, n, message):
    with pytest.raises(ValueError, match=message):
        theory.norming_constants(dist, n)


def test_bad_threshold_or_tail():
    with pytest.raises(ValueError, match="between 2 and 5"):
        theory.penultimate_excess(stats.uniform(2, 3), 5)
    with pytest.raises(ValueError, match="tail='left'"):
        theory.ultimate(stats.norm(), 10, tail="left")
