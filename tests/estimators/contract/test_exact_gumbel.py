import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import BLUEGumbel, GumbelEstimator, datasets

_, PIRIE = datasets.load_port_pirie(return_X_y=True)
LEVEL_100 = stats.gumbel_r.isf(0.01)
SAMPLES = np.random.default_rng(0).gumbel(size=(500, 10))
SETS = np.sort(np.random.default_rng(1).gumbel(size=(500, 2, 5, 5)))


def assert_rate(events, probability):
    assert stats.binomtest(int(np.sum(events)), len(events), probability).pvalue > 0.001


@pytest.mark.filterwarnings("ignore:. of 49 resamples")
@pytest.mark.parametrize(
    ("estimator", "samples"),
    [
        (BLUEGumbel(), SAMPLES),
        (BLUEGumbel(True, 2, 4), np.sort(SAMPLES)[:, 2:6]),
        (GumbelEstimator("moments"), SAMPLES),
        (GumbelEstimator("ranked_set", set_size=5), SETS.diagonal(0, 2, 3).reshape(-1, 10)),
    ],
    ids=["blue", "censored", "moments", "ranked_set"],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_pivot_intervals_cover_at_their_level_on_each_side(estimator, samples):
    rng = np.random.default_rng(2)
    tables = [
        estimator.fit(y).return_level_interval(100, level=0.8, n_resamples=49, random_state=rng)
        for y in samples
    ]
    _, lower, upper = np.vstack(tables).T
    assert tables[0].attrs["method"] == "pivot"
    assert_rate(lower > LEVEL_100, 0.1)
    assert_rate(upper < LEVEL_100, 0.1)


def test_pivots_stay_exact_with_a_trend():
    rng, X = np.random.default_rng(3), np.arange(10.0)[:, None] ** 2
    tables = [
        BLUEGumbel().fit(X, y + 0.3 * X[:, 0]).conf_int(level=0.8, n_resamples=49, random_state=rng)
        for y in SAMPLES
    ]
    for truth, (_, lower, upper) in zip([0, 0.3, 1], np.transpose(tables, (1, 2, 0)), strict=True):
        assert_rate(lower > truth, 0.1)
        assert_rate(upper < truth, 0.1)


@pytest.mark.parametrize("n_censored", [0, 6])
def test_with_two_values_pivots_and_conditioning_agree(n_censored):
    # Two values have no configuration to condition on, so simulation must meet quadrature.
    blue = BLUEGumbel(n_censored_low=n_censored).fit([1.0, 4.0])
    settings = {"level": 0.6, "n_resamples": 200_000, "random_state": 0}
    for interval in (blue.conf_int, lambda **kw: blue.return_level_interval([100, 5], **kw)):
        assert_allclose(
            interval(**settings), interval(method="conditional", **settings), rtol=0.02, atol=0.03
        )


def test_conditional_limits_do_not_depend_on_the_estimator():
    blue = BLUEGumbel().fit(PIRIE).conf_int(method="conditional")
    moments = GumbelEstimator().fit(PIRIE).conf_int(method="conditional")
    assert_allclose(blue[["lower", "upper"]], moments[["lower", "upper"]])


@pytest.mark.parametrize(
    ("tail", "side", "law"),
    [
        ("upper", "upper", stats.gumbel_r.cdf),
        ("upper", "lower", stats.gumbel_r.sf),
        ("lower", None, stats.gumbel_l.sf),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_tolerance_limits_hold_their_content_at_their_level(tail, side, law):
    rng, blue = np.random.default_rng(4), BLUEGumbel(tail=tail)
    limits = [
        blue.fit(y).tolerance_limit(0.9, side=side, level=0.8, n_resamples=49, random_state=rng)
        for y in (SAMPLES if tail == "upper" else -SAMPLES)[:300]
    ]
    assert_rate(law(limits) >= 0.9, 0.8)


def test_a_tolerance_limit_is_one_end_of_a_return_level_interval():
    X, y = datasets.load_fremantle(return_X_y=True)
    blue, new = BLUEGumbel(loc="year").fit(X, y), pd.DataFrame({"year": [1900, 1950, 2000]})
    limits = blue.tolerance_limit([0.9, 0.99], new, level=0.95, random_state=0)
    table = blue.return_level_interval([10, 100], new, level=0.9, random_state=0)
    assert_allclose(limits, table["upper"].unstack())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"content": 90}, "content=90"),
        ({"content": 0.9, "level": 0.05}, "between 0.5 and 1"),
        ({"content": 0.9, "side": "both"}, "side='both'"),
        ({"content": 0.9, "n_resamples": 18}, "at least 19"),
    ],
)
def test_bad_requests_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        BLUEGumbel().fit(PIRIE).tolerance_limit(**settings)


@pytest.mark.parametrize(
    ("estimator", "X", "method", "reason"),
    [
        (BLUEGumbel(), np.arange(10.0)[:, None], "conditional", "covariates"),
        (BLUEGumbel(n_censored_high=1), None, "conditional", "upper tail"),
        (BLUEGumbel(n_censored_low=1, tail="lower"), None, "conditional", "lower tail"),
        (BLUEGumbel(n_censored_low=1), None, "nonparametric_bootstrap", "censoring"),
        (GumbelEstimator("ranked_set", set_size=10), None, "conditional", "ranked sets"),
    ],
)
def test_methods_that_would_be_wrong_are_refused(estimator, X, method, reason):
    with pytest.raises(ValueError, match=f"{reason}. Use method='pivot'"):
        estimator.fit(X, np.sort(SAMPLES[0])).conf_int(method=method)
