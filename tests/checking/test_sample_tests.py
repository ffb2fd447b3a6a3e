import itertools

import numpy as np
import pytest
from scipy import stats

from skextremes import GEV, GPD, GEVEstimator, hasofer_wang_test, hosking_test, zempleni_test
from skextremes.checking.max_stability import is_within, least_distance

TESTS = [hosking_test, hasofer_wang_test, zempleni_test]


def test_hosking_statistic_and_its_normal_limit(port_pirie):
    test = hosking_test(port_pirie, random_state=0)
    assert test.statistic == pytest.approx(-0.051212 * (65 / 0.5633) ** 0.5, rel=1e-4)  # R's lmom
    long = hosking_test(GEV(0, 1, 0.03).rvs(2000, 0), alternative="greater", random_state=0)
    expected = stats.norm.sf(long.statistic)
    assert long.pvalue == pytest.approx(expected, abs=3 * (expected * (1 - expected) / 1000) ** 0.5)


def test_hasofer_wang_statistic_is_a_function_of_greenwoods():
    y, k = GPD().rvs(400, 0), 30
    excesses = np.sort(y)[-k + 1 :] - np.sort(y)[-k]
    greenwood = ((excesses / excesses.sum()) ** 2).sum()
    assert hasofer_wang_test(y).statistic == pytest.approx(1 / ((k - 1) * (k * greenwood - 1)))


@pytest.mark.parametrize(("test", "options"), [(hosking_test, {}), (hasofer_wang_test, {"k": 200})])
@pytest.mark.parametrize(
    ("shape", "side", "other"), [(0.4, "greater", "less"), (-0.4, "less", "greater")]
)
def test_alternatives_follow_the_sign_of_the_shape(test, options, shape, side, other):
    y = GEV(0, 1, shape).rvs(600, 0)
    pvalues = [
        test(y, alternative=a, n_resamples=99, random_state=0, **options).pvalue
        for a in (side, "two-sided", other)
    ]
    assert pvalues == [0.01, 0.02, 1.0]


@pytest.mark.parametrize("seed", range(4))
def test_zempleni_distance_is_the_least_over_all_lines(seed):
    """The distance changes only where the line meets a pair of values: try beside each corner."""
    x = np.sort(GEV(0, 1, 0.2).rvs(7, seed))
    nudges = [-1e-7, 1e-7]
    points = [(u, v + nudge) for u in x for v in x for nudge in nudges]
    lines = [
        ((v2 - v1) / (u2 - u1), v1 - u1 * (v2 - v1) / (u2 - u1))
        for (u1, v1), (u2, v2) in itertools.product(points, repeat=2)
        if u2 > u1 and v2 > v1
    ]
    a, b = np.array([*lines, (1.0, 0.0)]).T[:, :, None]
    at = np.searchsorted(x, a * x + b, side="right") ** 2 - 7 * np.arange(1, 8)
    before = np.searchsorted(x, a * x + b, side="left") ** 2 - 7 * np.arange(7)
    assert least_distance(x) == np.maximum(np.abs(at), np.abs(before)).max(axis=1).min()


def test_zemplenis_table_is_conservative_but_not_far_off():
    """Kotz and Nadarajah, Table 2.2: for n = 100 the median is 0.800 and the 95% point 1.125."""
    samples = np.sort(GEV().rvs((1000, 100), 0))
    assert 0.5 < is_within(samples, 800).mean() < 0.95
    assert is_within(samples, 1125).mean() > 0.95


def test_zempleni_rejects_two_populations():
    y = GEV(np.repeat([0, 8], 150), 1, 0).rvs(300, 0)
    assert zempleni_test(y, n_resamples=99, random_state=0).pvalue == 0.01


@pytest.mark.parametrize(
    ("test", "parent", "n"),
    [(hosking_test, GEV(), 50), (hasofer_wang_test, GPD(), 400), (zempleni_test, GEV(), 60)],
)
def test_rounded_data_are_rejected_at_the_nominal_rate(test, parent, n):
    rng = np.random.default_rng(0)
    samples = np.round(2 * parent.rvs((120, n), rng)) / 2
    pvalues = np.array([test(y, n_resamples=39, random_state=rng).pvalue for y in samples])
    assert (pvalues <= 0.05).sum() <= stats.binom.ppf(0.999, 120, 0.05)
    assert pvalues.mean() == pytest.approx(0.52, abs=3.3 * (12 * 120) ** -0.5)


@pytest.mark.parametrize("test", TESTS)
def test_minima_and_units_change_nothing(test):
    y, options = GEV().rvs(80, 0), {"n_resamples": 99, "random_state": 0}
    assert test(5 - 1e6 * y, tail="lower", **options) == pytest.approx(test(y, **options))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1.0, 2.0, 3.0], "at least 10"),
        (np.ones(30), "only 1 distinct"),
        ([*range(30), np.nan], "NaN"),
        (GEVEstimator(), "not a fit"),
    ],
)
def test_bad_samples(test, y, message):
    with pytest.raises(ValueError, match=message):
        test(y)


def test_bad_settings(port_pirie):
    with pytest.raises(ValueError, match="k=66"):
        hasofer_wang_test(port_pirie, 66)
    with pytest.raises(ValueError, match="alternative='heavy'"):
        hosking_test(port_pirie, alternative="heavy")
    with pytest.raises(ValueError, match="n_resamples=19"):
        hosking_test(port_pirie, n_resamples=19)
