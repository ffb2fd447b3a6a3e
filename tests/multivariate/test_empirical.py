import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skextremes import datasets
from skextremes import multivariate as mv
from skextremes.exceptions import DataWarning, InferenceWarning

FOX = datasets.load_fox_river().frame[["berlin", "wrightstown"]]
SEA = datasets.load_wave_surge().frame[["wave", "surge"]]
GRID = np.linspace(0, 1, 101)


# abvnonpar(1 - c(0.2, 0.5, 0.7), fox, epmar = TRUE, method = ..., madj = 1 or 0)
@pytest.mark.parametrize(
    ("method", "correct", "expected"),
    [
        ("cfg", True, [0.829854086, 0.692332366, 0.739511516]),
        ("pickands", True, [0.826717614, 0.668299746, 0.759192520]),
        ("pickands", False, [0.863907899, 0.692214340, 0.790048660]),
    ],
)
def test_pickands_agrees_with_evd(method, correct, expected):
    ours = mv.empirical_pickands(
        FOX, [0.2, 0.5, 0.7], method=method, correct_endpoints=correct, convex=False
    )
    assert_allclose(ours, expected, rtol=1e-8)


@pytest.mark.parametrize("method", ["cfg", "pickands"])
@pytest.mark.parametrize("margins", ["ranks", "frechet"])
def test_pickands_finds_an_asymmetric_truth(method, margins):
    family = mv.AsymmetricLogistic(4, [0.4, 0.95])
    Y = family.rvs(20_000, random_state=0)
    estimate = mv.empirical_pickands(Y, GRID, method=method, margins=margins)
    assert_allclose(estimate, family.pickands(GRID), atol=0.01)


@pytest.mark.parametrize("method", ["cfg", "pickands"])
def test_convex_correction_is_the_greatest_convex_minorant(method):
    grid = np.linspace(0, 1, 1001)
    raw = mv.empirical_pickands(FOX, grid, method=method, convex=False)
    assert_allclose(raw[[0, -1]], 1)
    assert np.diff(raw, 2).min() < -1e-6
    clipped = np.clip(raw, np.maximum(grid, 1 - grid), 1)
    for w in (0.1, 0.45, 0.8):
        highest_line = optimize.linprog(
            [-1, -w], np.column_stack([np.ones(1001), grid]), clipped, bounds=(None, None)
        )
        assert mv.empirical_pickands(FOX, w, method=method) == pytest.approx(-highest_line.fun)


def test_censored_pickands_ignores_what_lies_below_the_threshold():
    family = mv.AsymmetricLogistic(4, [0.4, 0.95])
    Y = family.rvs(20_000, random_state=0)
    calm = (np.quantile(Y, 0.85, axis=0) > Y).all(axis=1)
    Y[calm, 0] = np.random.default_rng(0).permutation(Y[calm, 0])
    estimate = mv.empirical_pickands(Y, GRID, method="censored")
    assert_allclose(estimate, family.pickands(GRID), atol=0.015)


def test_spectral_measure_finds_an_asymmetric_truth():
    family = mv.Beta(1, 8)
    table = mv.empirical_spectral_measure(family.rvs(100_000, 0), threshold_quantile=0.98)
    assert len(table) == 2000
    assert table["cumulative"].iloc[-1] == pytest.approx(2)
    w = np.array([0.2, 0.5, 0.7])
    truth = 1 + (family.pickands(w + 1e-5) - family.pickands(w - 1e-5)) / 2e-5
    assert_allclose(np.interp(w, table["w"], table["cumulative"]), truth, atol=0.07)


def test_chi_and_chi_bar_agree_with_evd():
    # chiplot(wavesurge, nq = 3, qlim = c(0.8, 0.96))
    u = [0.8, 0.88, 0.96]
    assert_allclose(mv.empirical_chi(SEA, u)["estimate"], [0.278692807, 0.331079259, 0.318372498])
    chi_bar = mv.empirical_chi_bar(SEA, u)
    assert_allclose(chi_bar["estimate"], [0.284179051, 0.390148058, 0.485814866])
    both = int((SEA.rank() / (len(SEA) + 1) > 0.96).all(axis=1).sum())
    wilson = stats.binomtest(both, len(SEA)).proportion_ci(method="wilson")
    assert_allclose(chi_bar.loc[0.96, ["lower", "upper"]], 2 * np.log(0.04) / np.log(wilson) - 1)


def test_chi_beyond_the_data_is_not_invented():
    with pytest.warns(InferenceWarning, match="0.999"):
        table = mv.empirical_chi(FOX, [0.7, 0.999])
    assert table.isna().all(axis=1).tolist() == [False, True]


def test_units_do_not_matter():
    other = FOX * [1e6, 1e-3] + [5, -40]
    assert_allclose(mv.empirical_pickands(other, GRID), mv.empirical_pickands(FOX, GRID))
    for function in (mv.empirical_chi, mv.empirical_chi_bar, mv.empirical_spectral_measure):
        pd.testing.assert_frame_equal(function(other), function(FOX))


def test_score_is_the_slope_of_the_logistic_likelihood():
    Y = mv.Logistic(1.3).rvs(60, random_state=1)
    slope = (mv.Logistic(1 + 1e-8).logpdf(Y) - mv.Logistic(1).logpdf(Y)).sum() / 1e-8
    result = mv.independence_test(Y, margins="frechet", n_resamples=1)
    assert result.statistic == pytest.approx(slope / np.sqrt(30 * np.log(60)), rel=1e-4)


def test_censored_score_is_the_slope_of_the_censored_likelihood():
    Y, limit = mv.Logistic(1.3).rvs(60, random_state=1), -1 / np.log(0.7)

    def log_likelihood(q):
        family, total = mv.Logistic(q), 0
        for y, above in zip(np.maximum(Y, limit), limit < Y, strict=True):
            if above.all() or not above.any():
                total += np.log(family.pdf(y) if above.all() else family.cdf(y))
            else:
                total += np.log(family.cdf(y * (1 + 1e-4 * above)) - family.cdf(y))
        return total

    slope = (log_likelihood(1 + 1e-5) - log_likelihood(1)) / 1e-5
    result = mv.independence_test(Y, margins="frechet", threshold_quantile=0.7, n_resamples=1)
    assert result.statistic == pytest.approx(slope / np.sqrt(30 * np.log(60)), rel=2e-3)


@pytest.mark.parametrize("threshold_quantile", [None, 0.7])
def test_independence_test_holds_its_size_and_has_power(threshold_quantile):
    rng = np.random.default_rng(0)

    def rejection_rate(q, repeats):
        options = {"threshold_quantile": threshold_quantile, "n_resamples": 19, "random_state": rng}
        samples = mv.Logistic(q).rvs(40 * repeats, rng).reshape(repeats, 40, 2)
        return np.mean([mv.independence_test(Y, **options).pvalue <= 0.1 for Y in samples])

    assert abs(rejection_rate(1, 300) - 0.1) < 3 * np.sqrt(0.09 / 300)
    assert rejection_rate(2, 30) > 0.85


def test_incomplete_rows_are_counted():
    Y = datasets.load_dover_harwich().frame[["dover", "harwich"]]
    with pytest.warns(DataWarning, match=f"{len(Y) - 45} of the {len(Y)} rows"):
        assert mv.empirical_pickands(Y, 0.5) == mv.empirical_pickands(Y.dropna(), 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mv.empirical_chi(FOX["berlin"]), r"shape \(33,\)"),
        (lambda: mv.empirical_chi(FOX.assign(third=1.0)), "2 columns"),
        (lambda: mv.empirical_chi(FOX.assign(berlin=1.0)), "'berlin' of Y is constant"),
        (lambda: mv.empirical_chi(FOX.assign(berlin="high")), "real numbers"),
        (lambda: mv.empirical_chi(FOX.assign(berlin=np.inf)), "infinite"),
        (lambda: mv.empirical_chi([[1, 2], [3]]), "differ in length"),
        (lambda: mv.empirical_chi(FOX.head(3)), "3 complete rows"),
        (lambda: mv.empirical_chi(FOX, [95]), "between 0 and 1"),
        (lambda: mv.empirical_pickands(FOX, 0.5, method="tdo"), "'tdo' is unknown"),
        (lambda: mv.empirical_pickands(-FOX, 0.5, margins="frechet"), "must be positive"),
        (lambda: mv.independence_test(FOX, threshold_quantile=0.99), "no value above"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
