import warnings
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skextremes import multivariate as mv
from skextremes.exceptions import InferenceWarning

FAMILIES = [
    mv.Logistic(2.2),
    mv.AsymmetricLogistic(3, [0.5, 0.85]),
    mv.NegativeLogistic(-1.3),
    mv.AsymmetricNegativeLogistic(-2, [0.85, 0.5]),
    mv.Bilogistic(1.5, 3.5),
    mv.NegativeBilogistic(-0.7, -2.5),
    mv.HuslerReiss(1.2),
    mv.Circular(3, 1.0),
    mv.Beta(0.6, 3),
    mv.AsymmetricMixed(0.3, 0.25),
    mv.Polynomial([1.0, -0.9, 0.5]),
    mv.PiecewisePolynomial(2, 0.5, 0.45, 2.5),
    mv.Logistic(1.7, n_variables=4),
    mv.AsymmetricLogistic(2.5, [0.5, 0.9, 0.7]),
    mv.AsymmetricLogistic([3, 2], [[0.5, 0.6, 0], [0.3, 0.4, 0.8]]),
    mv.NestedLogistic(1.4, [2]),
    mv.NestedLogistic(1.3, [1.5, 2.5], [[0, 2], [1, 3]], n_variables=4),
    mv.NegativeLogistic(-0.9, n_variables=3),
    mv.Dirichlet([0.6, 1.5, 3]),
    mv.TimeSeriesLogistic([1.6, 2.8]),
]
WITH_ATOM = mv.PiecewisePolynomial(1, 2, 0.4, 1.0, atom=0.6)
LONG_CHAIN = mv.TimeSeriesLogistic([1.6, 2.8, 2])
BIVARIATE = [family for family in [*FAMILIES, WITH_ATOM] if family.n_variables == 2]


def label(family):
    return f"{family.name}-{family.n_variables}"


def assert_pickands_is_convex_and_bounded(family, rng):
    d = family.n_variables
    a, b = rng.dirichlet(np.ones(d), (2, 100))
    at_a, at_b, between = (family.pickands(w[:, 0] if d == 2 else w) for w in (a, b, (a + b) / 2))
    assert (between <= (at_a + at_b) / 2 + 1e-9).all()
    assert (at_a <= 1 + 1e-9).all()
    assert (at_a >= a.max(axis=1) - 1e-9).all()


def assert_max_stable(family, y):
    assert_allclose(family.cdf(7.5 * y) ** 7.5, family.cdf(y), rtol=1e-9)


def assert_margins_are_unit_frechet(family):
    # 1e12 and not inf, so that it is the family's formula that has to give the limit.
    for level in (0.3, 1, 40):
        y = np.where(np.eye(family.n_variables), level, 1e12)
        assert_allclose(family.cdf(y), np.exp(-1 / level), rtol=1e-8)


def assert_density_is_derivative_of_cdf(family, y):
    d = family.n_variables
    corners = np.array(list(product([-1, 1], repeat=d)))

    def difference(step):
        values = family.cdf(y[:, None] * (1 + step * corners))
        return values @ corners.prod(axis=1) / (2 * step * y).prod(axis=1)

    step = {2: 2e-4, 3: 1e-2, 4: 2e-2}[d]
    extrapolated = (4 * difference(step) - difference(2 * step)) / 3
    assert_allclose(family.pdf(y), extrapolated, rtol=2e-4, atol=1e-8)


def assert_samples_follow_cdf(family, rng):
    n = 20_000
    draws = family.rvs(n, rng)
    y = rng.choice([0.7, 1.5, 4, 15, np.inf], (40, family.n_variables))
    expected = family.cdf(y)
    observed = (draws[:, None] <= y).all(axis=2).mean(axis=0)
    assert (np.abs(observed - expected) <= 4 * np.sqrt(expected * (1 - expected) / n)).all()
    joint = family.sf(np.full(family.n_variables, 5))
    assert abs((draws > 5).all(axis=1).mean() - joint) < 4 * np.sqrt(joint / n)


def assert_fit_recovers(family, rng):
    # A name starts from default values; only a layout that has no name is passed as a family.
    has_layout = np.ndim(getattr(family, "psi", 0)) == 2 or len(getattr(family, "groups", "")) > 1
    n = {"dirichlet": 80, "time_series_logistic": 150, "piecewise_polynomial": 4000}.get(
        family.name, 400
    )
    estimator = mv.MultivariateGEVEstimator(family if has_layout else family.name, shape=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)  # an edge, or no standard errors
        fit = estimator.fit(3 + 0.5 * np.log(family.rvs(n, rng)))
    assert fit.converged_
    assert fit.std_errors_.isna().all() == (family.name in ("circular", "piecewise_polynomial"))
    truth = np.array([*[3, 0.5] * family.n_variables, *family.params])
    allowed = (3.5 * fit.std_errors_).where(fit.std_errors_.notna(), 0.4 * np.abs(truth))
    assert (np.abs(fit.params_ - truth) < allowed).all(), fit.summary()


@pytest.mark.parametrize("family", [*FAMILIES, WITH_ATOM, LONG_CHAIN], ids=label)
def test_family_is_a_max_stable_distribution_that_a_fit_recovers(family):
    rng = np.random.default_rng(8)
    y = rng.uniform(0.6, 3, (8, family.n_variables))
    assert_pickands_is_convex_and_bounded(family, rng)
    assert_max_stable(family, y)
    assert_margins_are_unit_frechet(family)
    assert_samples_follow_cdf(family, rng)
    if family is not WITH_ATOM:
        assert_density_is_derivative_of_cdf(family, y)
    if family in FAMILIES:
        assert_fit_recovers(family, rng)


@pytest.mark.parametrize("family", BIVARIATE, ids=label)
def test_spectral_measure_gives_back_the_exponent_function(family):
    edge = 1 / (1 + np.exp(6 * np.sin(0.5)))  # of the circular family's support
    for y1, y2 in [(1, np.inf), (np.inf, 1), (1, 2.5)]:

        def reach(w, y1=y1, y2=y2):
            return np.maximum(w / y1, (1 - w) / y2)

        knots = np.array([0, edge, 1 / 3.5, 0.4, 0.45, 1 - edge, 1])
        pieces = integrate.tanhsinh(
            lambda w: reach(w) * family.spectral_density(w), knots[:-1], knots[1:], maxlevel=5
        )
        atoms = sum(mass * reach(w) for w, mass in family.point_masses().items())
        assert pieces.integral.sum() + atoms == pytest.approx(family.exponent([y1, y2]), rel=1e-5)


@pytest.mark.parametrize(
    "family", [mv.Dirichlet([1.2, 1.5, 3]), mv.TimeSeriesLogistic([2.6, 3]), mv.Logistic(3, 3)]
)
def test_spectral_density_of_three_variables_has_unit_means(family):
    nodes, weights = np.polynomial.legendre.leggauss(120)
    a, b = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    w = np.stack([a, (1 - a) * b, (1 - a) * (1 - b)], axis=-1)
    mass = family.spectral_density(w) * (1 - a) * np.outer(weights, weights) / 4
    assert_allclose((w * mass[..., None]).sum(axis=(0, 1)), 1, rtol=1e-3)


# pbvevd and dbvevd at c(0.8, 2.5) with mar1 = c(1, 1, 1), and abvevd(0.7), from evd 2.3-6.1.
# The arguments are written as the table in docs/multivariate.md maps them from evd's.
@pytest.mark.parametrize(
    ("family", "cdf", "pdf", "pickands"),
    [
        (mv.Logistic(1 / 0.4), 0.2784616963, 0.0255975439, 0.7325256892),
        (mv.AsymmetricLogistic(1 / 0.4, [0.3, 0.8]), 0.2427617248, 0.0572063854, 0.8478763565),
        (mv.NegativeLogistic(-1.4), 0.2726843460, 0.0337104722, 0.7519990449),
        (mv.AsymmetricNegativeLogistic(-1.4, [0.3, 0.8]), 0.2369784225, 0.0535800997, 0.8635917441),
        (mv.Bilogistic(1 / 0.3, 1 / 0.7), 0.2543479076, 0.0348496976, 0.8010002324),
        (mv.NegativeBilogistic(-1 / 0.3, -1 / 1.7), 0.2759984586, 0.0463513122, 0.7493936597),
        (mv.HuslerReiss(2 / 1.4), 0.2579167317, 0.0424891836, 0.7975897978),
        (mv.Beta(0.3, 1.7), 0.2384820687, 0.0409402372, 0.8491585916),
        (mv.AsymmetricMixed(0.3 + 3 * 0.2, -0.2), 0.2339679436, 0.0462682486, 0.8656000000),
    ],
)
def test_agrees_with_evd(family, cdf, pdf, pickands):
    ours = family.cdf([0.8, 2.5]), family.pdf([0.8, 2.5]), family.pickands(1 - 0.7)
    assert_allclose(ours, [cdf, pdf, pickands], rtol=1e-6)


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (mv.Bilogistic(2.5, 2.5), mv.Logistic(2.5)),
        (mv.NegativeBilogistic(-2, -2), mv.NegativeLogistic(-2)),
        (mv.AsymmetricLogistic(2.5, [1, 1]), mv.Logistic(2.5)),
        (mv.AsymmetricLogistic(2.5, [0, 1]), mv.Logistic(1)),
        (mv.AsymmetricNegativeLogistic(-2, [1, 1]), mv.NegativeLogistic(-2)),
        (mv.AsymmetricNegativeLogistic(-2, [0, 0]), mv.Logistic(1)),
        (mv.Dirichlet([0.4, 5]), mv.Beta(0.4, 5)),
        (mv.Dirichlet([1, 1, 1, 1]), mv.NegativeLogistic(-1, n_variables=4)),
        (mv.TimeSeriesLogistic([2.5]), mv.Logistic(2.5)),
        (mv.NestedLogistic(2.5, [1], [[0, 1, 3]], 4), mv.Logistic(2.5, n_variables=4)),
        (mv.PiecewisePolynomial(0, 0, 0.3, 1.2), mv.AsymmetricMixed(0.6, 0)),
    ],
)
def test_families_meet_where_they_should(general, special):
    y = special.rvs(50, random_state=0)
    assert_allclose(general.cdf(y), special.cdf(y), rtol=1e-9)
    assert_allclose(general.logpdf(y), special.logpdf(y), atol=1e-7)
    assert general.point_masses() == pytest.approx(special.point_masses())


def test_circular_matches_its_defining_integral():
    def integrand(direction):
        first, second = stats.vonmises.pdf(direction, 7, loc=[0.3, 1.1])
        return max(first / 1.3, second / 0.6)

    expected = integrate.quad(integrand, -np.pi, np.pi, epsabs=1e-10, limit=200)[0]
    assert mv.Circular(7, 0.8).exponent([1.3, 0.6]) == pytest.approx(expected, rel=1e-7)


def test_a_stretch_of_a_long_chain_is_a_shorter_chain():
    y = np.array([0.8, 2, 1.3])
    chain = mv.TimeSeriesLogistic([3, 1.6, 2.8, 2, 1.4])
    within = chain.exponent([np.inf, *y, np.inf, np.inf])
    assert within == pytest.approx(mv.TimeSeriesLogistic([1.6, 2.8]).exponent(y), abs=1e-3)
    y = np.array([0.8, 2, 1.3, 1, 3, 0.7])
    backward = mv.TimeSeriesLogistic(chain.q[::-1]).exponent(y[::-1])
    assert chain.exponent(y) == pytest.approx(backward, abs=1e-3)


def test_summaries_of_the_logistic_family():
    assert mv.Logistic(2, n_variables=3).extremal_coefficient == pytest.approx(np.sqrt(3))
    assert mv.Logistic(2, n_variables=3).chi == pytest.approx(3 - 3 * np.sqrt(2) + np.sqrt(3))
    assert mv.Logistic(1).point_masses() == {0.0: 1.0, 1.0: 1.0}
    assert mv.AsymmetricLogistic(2, [1, 0.75, 1]).point_masses() == {(0.0, 1.0, 0.0): 0.25}
    assert mv.Polynomial([0.5, 0.1]).params.to_dict() == {"a2": 0.5, "a3": 0.1}


def test_joint_survival_keeps_its_digits_far_out():
    assert mv.Logistic(2).sf([1e14, 1e14]) == pytest.approx(
        (2 - np.sqrt(2)) * 1e-14, rel=1e-9, abs=0
    )
    assert mv.Logistic(1).sf([1e7, 1e8]) == pytest.approx(1e-15, rel=1e-5, abs=0)


@pytest.mark.parametrize("family", FAMILIES, ids=label)
def test_ends_of_the_support(family):
    ones = np.ones(family.n_variables)
    assert (family.cdf(np.inf * ones), family.sf(np.inf * ones)) == (1, 0)
    assert (family.cdf(0 * ones), family.sf(-ones)) == (0, 1)
    assert family.pdf([0, *ones[1:]]) == family.pdf([np.inf, *ones[1:]]) == 0
    assert family.sf([2, *0 * ones[1:]]) == pytest.approx(1 - np.exp(-0.5))
    assert family.rvs(0).shape == (0, family.n_variables)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mv.Logistic(0.6), r"q of the logistic family must lie in \[1, inf\); got 0.6"),
        (lambda: mv.Logistic(np.nan), "must lie in"),
        (lambda: mv.Logistic("strong"), "q must be one number"),
        (lambda: mv.Logistic(2, n_variables=1), "n_variables=1"),
        (lambda: mv.NegativeLogistic(1), r"\(-inf, 0\)"),
        (lambda: mv.Bilogistic(1, 2), "q1"),
        (lambda: mv.AsymmetricLogistic(2, [0.5, 1.2]), "psi"),
        (lambda: mv.AsymmetricLogistic([2, 2], [[0.7, 0.2], [0.7, 0.2]]), "sum to at most 1"),
        (lambda: mv.AsymmetricLogistic([2, 2], [[0.7, 0.2]]), "a row for each"),
        (lambda: mv.AsymmetricNegativeLogistic(-1, [1, 1, 1]), "two values"),
        (lambda: mv.AsymmetricMixed(0.9, 0.2), "not a distribution"),
        # A″ is positive at both ends and negative between them.
        (lambda: mv.Polynomial([0.5, -1, 0.5]), "must not be negative"),
        (lambda: mv.PiecewisePolynomial(height=5), "lower height"),
        (lambda: mv.NestedLogistic(groups=[[0, 3]]), "positions from 0 to 2"),
        (lambda: mv.NestedLogistic(groups=[0, 1]), "lists of positions"),
        (lambda: mv.NestedLogistic(q_within=[2, 2]), "each of the 1 groups"),
        (lambda: mv.Dirichlet(2), "list of numbers"),
        (lambda: mv.Logistic().cdf([1, 2, 3]), r"2 values .* shape \(3,\)"),
        (lambda: mv.Logistic().cdf([1, np.nan]), "NaN"),
        (lambda: mv.Logistic().pickands(1.5), "between 0 and 1; got 1.5"),
        (lambda: mv.Dirichlet().pickands([0.5, 0.4, 0.4]), "sum to 1"),
        (lambda: WITH_ATOM.pdf([1, 1]), "no density"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
