"""Table numbers are those of Kotz and Nadarajah, Extreme Value Distributions (2000)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes.fitting.gumbel import linear
from skextremes.fitting.gumbel.spacing import MOST_QUANTILES, optimal_spacing, quantile_information
from skextremes.theory.gumbel_order_statistics import gumbel_order_moments

CRAMER_RAO = np.array([1 + 6 * (1 - np.euler_gamma) ** 2 / np.pi**2, 6 / np.pi**2])

# fmt: off
TABLE_1_4 = [
    ([.91637, .08363], [-.72135, .72135]),
    ([.65632, .25571, .08797], [-.63054, .25582, .37473]),
    ([.51100, .26394, .15368, .07138], [-.55862, .08590, .22392, .24880]),
    ([.41893, .24628, .16761, .10882, .05835], [-.50313, .00653, .13045, .18166, .18448]),
    ([.35545, .22549, .16562, .12105, .08352, .04887],
     [-.45927, -.03599, .07320, .12672, .14953, .14581]),
    ([.30901, .20626, .15859, .12322, .09375, .06733, .04184],
     [-.42370, -.06070, .03619, .08734, .11487, .12586, .12014]),
]
# The book misprints the signs of b₁ for n = 2 and b₃ for n = 7: each row of b must sum to zero.
TABLE_1_5 = [
    ([.88927, .11073], [-.42138, .42138]),
    ([.66794, .25100, .08106], [-.46890, .19024, .27867]),
    ([.52681, .26151, .14734, .06434], [-.45591, .07011, .18275, .20305]),
    ([.43359, .24609, .16381, .10353, .05298], [-.43126, .00560, .11182, .15571, .15813]),
    ([.36818, .22649, .16359, .11754, .07938, .04483],
     [-.40573, -.03180, .06467, .11195, .13210, .12881]),
    ([.31993, .20783, .15766, .12097, .09079, .06409, .03874],
     [-.38202, -.05472, .03263, .07875, .10357, .11348, .10832]),
]
TABLE_1_6 = [
    [.2032],
    [.0734, .3615],
    [.0345, .1701, .4705],
    [.0190, .0933, .2581, .5486],
    [.0115, .0566, .1566, .3329, .6069],
    [.0075, .0369, .1021, .2171, .3958, .6521],
    [.0052, .0254, .0703, .1494, .2723, .4487, .6880],
]
# fmt: on


def efficiency(rule, n):
    return 100 * CRAMER_RAO / n / rule.covariance.diagonal()


@pytest.mark.parametrize(
    ("n", "best_linear", "kimball"),
    [
        (2, [84.05, 42.70], [84.05, 42.70]),
        (3, [91.73, 58.79], [91.71, 57.32]),
        (5, [95.82, 72.96], [95.82, 69.88]),
        (6, [96.65, 76.78], [96.63, 73.25]),
    ],
)
def test_tables_1_2_and_1_3(n, best_linear, kimball):
    assert_allclose(efficiency(linear.best_unbiased_rule(n), n), best_linear, rtol=0, atol=0.01)
    assert_allclose(efficiency(linear.kimball_rule(n), n), kimball, rtol=0, atol=0.01)


def test_the_blue_is_fully_efficient_in_the_limit():
    assert_allclose(efficiency(linear.best_unbiased_rule(10_000), 10_000), 100, atol=0.05)


@pytest.mark.parametrize("n", range(2, 8))
def test_tables_1_4_and_1_5(n):
    assert_allclose(linear.best_unbiased_rule(n).weights, TABLE_1_4[n - 2], rtol=0, atol=1e-5)
    assert_allclose(linear.best_invariant_rule(n).weights, TABLE_1_5[n - 2], rtol=0, atol=1e-5)


@pytest.mark.parametrize("positions", TABLE_1_6)
def test_table_1_6(positions):
    assert_allclose(optimal_spacing(len(positions), "loc"), positions, rtol=0, atol=1e-4)


def test_no_random_spacing_beats_the_optimal_one():
    best = np.linalg.det(quantile_information(optimal_spacing(3)))
    trials = np.sort(np.random.default_rng(0).uniform(size=(1000, 3)))
    found = max(np.linalg.det(quantile_information(trial)) for trial in trials)
    assert 0.97 * best < found < best


def test_many_quantiles_hold_nearly_all_the_information():
    variances = np.linalg.inv(quantile_information(optimal_spacing(MOST_QUANTILES))).diagonal()
    assert np.all((variances > CRAMER_RAO) & (variances < 1.02 * CRAMER_RAO))


@pytest.mark.parametrize(
    ("rule", "observed"),
    [
        (lambda: linear.best_unbiased_rule(10), slice(None)),
        (lambda: linear.best_unbiased_rule(10, 2, 3), slice(2, 7)),
        (lambda: linear.kimball_rule(10), slice(None)),
        (lambda: linear.engelhardt_bain_rule(10), slice(None)),
        (lambda: linear.engelhardt_bain_rule(10, 4), slice(4, None)),
        (lambda: linear.selected_quantiles_rule(10, 4), slice(None)),
        (lambda: linear.selected_quantiles_rule(10, 9), slice(None)),
    ],
)
def test_rules_are_unbiased_with_the_covariance_they_claim(rule, observed):
    rule, size = rule(), 100_000
    samples = np.sort(np.random.default_rng(1).gumbel(3, 2, (size, 10)))
    estimates = rule.apply(samples[:, observed])
    standard_errors = 2 * np.sqrt(rule.covariance.diagonal() / size)
    assert np.all(np.abs(estimates.mean(axis=0) - [3, 2]) < 4 * standard_errors)
    assert_allclose(np.cov(estimates.T), 4 * rule.covariance, atol=0.02 * 4 * rule.covariance.max())


def test_the_ranked_set_rule_is_unbiased_with_the_covariance_it_claims():
    sets = np.sort(np.random.default_rng(2).gumbel(size=(40_000, 2, 4, 4)))
    rule = linear.ranked_set_rule(4, np.tile([1, 2, 3, 4], 2))
    estimates = rule.apply(sets.diagonal(axis1=2, axis2=3).reshape(-1, 8))
    assert_allclose(estimates.mean(axis=0), [0, 1], atol=0.006)
    assert_allclose(np.cov(estimates.T), rule.covariance, atol=0.003)


def test_the_invariant_rule_has_the_smaller_mean_square_error():
    samples = np.sort(np.random.default_rng(3).gumbel(size=(100_000, 4)))
    blue, blie = linear.best_unbiased_rule(4), linear.best_invariant_rule(4)
    errors = [np.mean((rule.apply(samples)[:, 1] - 1) ** 2) for rule in (blue, blie)]
    assert errors[1] < 0.85 * errors[0]
    assert_allclose(np.cov(blie.apply(samples).T), blie.covariance, atol=0.005)


@pytest.mark.parametrize(("n_low", "n_high"), [(0, 0), (60, 39)])
def test_asymptotic_weights_lose_almost_nothing(n_low, n_high):
    n = linear.LARGEST_EXACT_SIZE + 1 + n_low + n_high
    means, covariance = gumbel_order_moments(n)
    seen = slice(n_low, n - n_high)
    design, covariance = np.column_stack([np.ones(n), means])[seen], covariance[seen, seen]
    best = np.linalg.inv(design.T @ np.linalg.solve(covariance, design))
    rule = linear.best_unbiased_rule(n, n_low, n_high)
    actual = rule.weights @ covariance @ rule.weights.T
    assert_allclose(rule.weights @ design, np.eye(2), atol=1e-12)
    assert_allclose(actual.diagonal(), best.diagonal(), rtol=3e-4)
    assert_allclose(rule.covariance, actual, rtol=3e-3)


@pytest.mark.parametrize(("n", "rank_from_top"), [(15, 15), (16, 15), (24, 23), (25, 23), (50, 45)])
def test_engelhardt_bain_measures_from_the_published_rank(n, rank_from_top):
    y = np.sort(np.random.default_rng(4).gumbel(size=n))
    means = gumbel_order_moments(n)[0]
    scale = np.abs(y - y[-rank_from_top]).sum() / np.abs(means - means[-rank_from_top]).sum()
    expected = y[-rank_from_top] - means[-rank_from_top] * scale, scale
    assert_allclose(linear.engelhardt_bain_rule(n).apply(y), expected)


def test_median_ranks_are_medians():
    ranks = np.arange(1, 10)
    at_least = stats.binom.sf(ranks - 1, 9, linear.plotting_positions(9, "median"))
    assert_allclose(at_least, 0.5)
