import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score

from skextremes import TailIndexEstimator, datasets
from skextremes.exceptions import DataWarning, InferenceWarning
from skextremes.records import peaks_over_threshold

METHODS = ["hill", "kernel", "moment", "pickands"]


@pytest.fixture(scope="module")
def losses():
    return datasets.load_danish_fire().target


@pytest.mark.parametrize(
    ("method", "shape"), [("hill", 0.63122), ("moment", 0.54087), ("pickands", 1.08707)]
)
def test_danish_reference_values(losses, method, shape):
    fit = TailIndexEstimator(method, 109).fit(losses)
    assert fit.shape_ == pytest.approx(shape, abs=5e-6)
    assert_allclose(fit.path_.loc[109], [fit.threshold_, fit.shape_, fit.shape_std_error_])


def test_standard_errors_are_the_published_asymptotic_ones(losses):
    hill, moment, pickands = (
        TailIndexEstimator(method, 109).fit(losses) for method in ("hill", "moment", "pickands")
    )
    xi = pickands.shape_
    expected = [
        hill.shape_,
        np.sqrt(1 + moment.shape_**2),
        xi * np.sqrt(2 ** (2 * xi + 1) + 1) / (2 * (2**xi - 1) * np.log(2)),
    ]
    errors = [fit.shape_std_error_ for fit in (hill, moment, pickands)]
    assert_allclose(errors, np.array(expected) / np.sqrt(109))


def test_uniform_kernel_is_hill(losses):
    fit = TailIndexEstimator("kernel", 109, kernel="uniform").fit(losses)
    assert fit.shape_ == pytest.approx(0.63122, abs=5e-6)


def test_weissman_quantiles_and_their_inverse(losses):
    fit = TailIndexEstimator(k=109, obs_per_year=197).fit(losses)
    probability = np.array([109 / 2167, 1e-2, 1e-4])
    weissman = np.sort(losses)[-110] * (109 / (2167 * probability)) ** fit.shape_
    assert_allclose(fit.extreme_quantile(probability), weissman)
    assert_allclose(fit.exceedance_probability(weissman[1:]), probability[1:])
    assert fit.return_level(1e4 / 197) == pytest.approx(weissman[2])
    assert fit.return_period(weissman[2]) == pytest.approx(1e4 / 197)


def test_hill_interval_is_the_exact_gamma_one(losses):
    fit = TailIndexEstimator(k=20).fit(losses)
    limits = fit.conf_int(n_resamples=20_000, random_state=0).loc["shape", ["upper", "lower"]]
    probabilities = stats.gamma(20, scale=1 / 20).cdf(fit.shape_ / limits.to_numpy())
    assert_allclose(probabilities, [0.025, 0.975], atol=3 * np.sqrt(0.025 * 0.975 / 20_000))


# A negative estimate can put the endpoint short of the largest value.
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.SupportWarning")
@pytest.mark.parametrize(
    ("method", "parent", "shape"),
    [(method, stats.pareto(2), 0.5) for method in METHODS]
    + [(method, stats.uniform(100), -1) for method in ("moment", "pickands")]
    + [(method, stats.expon(1000), 0) for method in ("moment", "pickands")],
)
def test_recovers_the_shape_and_a_quantile(method, parent, shape):
    samples = parent.rvs((60, 10_000), random_state=0)
    fits = [TailIndexEstimator(method, 1000).fit(y) for y in samples]
    z = np.array([(fit.shape_ - shape) / fit.shape_std_error_ for fit in fits])
    assert abs(z.mean()) < 3 / np.sqrt(60)
    assert z.std() == pytest.approx(1, abs=3 / np.sqrt(120))
    too_low = sum(fit.extreme_quantile(1e-3) < parent.isf(1e-3) for fit in fits)
    assert stats.binomtest(too_low, 60).pvalue > 0.003


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1e12, -1.0])
def test_units_and_minima(losses, method, unit):
    plain = TailIndexEstimator(method).fit(losses)
    fit = TailIndexEstimator(method, tail="upper" if unit > 0 else "lower").fit(unit * losses)
    assert fit.k_ == plain.k_
    assert_allclose(fit.params_, plain.params_ * [abs(unit), 1])
    assert fit.exceedance_probability(unit * 100) == pytest.approx(
        plain.exceedance_probability(100)
    )
    ours, theirs = (
        f.extreme_quantile_interval(1e-3, n_resamples=50, random_state=0) for f in (fit, plain)
    )
    assert ours.lower.item() < ours.estimate.item() < ours.upper.item()
    assert_allclose(np.sort(ours / unit), np.sort(theirs), rtol=1e-6)


def test_only_pickands_ignores_the_origin(losses):
    fit = TailIndexEstimator("pickands", 109).fit(losses - 1000)
    assert fit.shape_ == pytest.approx(1.08707, abs=5e-6)
    with pytest.raises(ValueError, match="110 values above zero, but y has 0"):
        TailIndexEstimator("hill", 109).fit(losses - 1000)


def test_peaks_keep_the_length_of_their_record():
    days = pd.date_range("2000-01-01", periods=4000)
    y = pd.Series(stats.pareto(2).rvs(4000, random_state=0), days)
    whole = TailIndexEstimator(k=100).fit(y)
    peaks = TailIndexEstimator(k=100).fit(peaks_over_threshold(y, 3))
    assert peaks.return_level(100) == pytest.approx(whole.return_level(100))
    assert peaks.extreme_quantile(1e-4) == pytest.approx(whole.extreme_quantile(1e-4))


def test_works_with_scikit_learn(losses):
    fit = TailIndexEstimator("moment", 109).fit(losses)
    assert pickle.loads(pickle.dumps(fit)).extreme_quantile(1e-3) == fit.extreme_quantile(1e-3)
    first = TailIndexEstimator(k=50).fit(losses.iloc[1084:])
    held_out = losses.iloc[:1084].loc[lambda y: y > first.threshold_]
    density = stats.pareto(1 / first.shape_, scale=first.threshold_).logpdf(held_out)
    assert cross_val_score(clone(first), losses, cv=2)[0] == pytest.approx(density.mean())
    with pytest.raises(NotFittedError):
        clone(fit).extreme_quantile(1e-3)


@pytest.mark.parametrize(
    ("y", "k", "category", "message"),
    [
        (stats.uniform.rvs(size=2000, random_state=0), 100, InferenceWarning, "not look like"),
        (stats.expon.ppf(np.arange(20_000) / 20_000), "auto", InferenceWarning, "drift with k"),
        (stats.pareto.rvs(2, size=2000, random_state=0).clip(0, 12), 200, DataWarning, "a cap"),
        (stats.pareto.rvs(2, size=2000, random_state=0).round(), 250, DataWarning, "tied"),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_doubtful_tails_warn(y, k, category, message):
    with pytest.warns(category, match=message):
        TailIndexEstimator(k=k).fit(y)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_power_laws_do_not_warn():
    for y in stats.pareto(1.5).rvs((30, 500), random_state=0):
        assert TailIndexEstimator().fit(y).k_ > np.sqrt(500)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "Hill"}, "method='Hill'"),
        ({"kernel": "normal"}, "kernel='normal'"),
        ({"k": "best"}, "k='best'"),
        ({"k": 0.05}, "k=0.05"),
        ({"k": 2}, "k=2"),
        ({"k": 2167}, "needs 2168 values"),
        ({"method": "pickands", "k": 600}, "needs 2401 values"),
        ({"tail": "lower"}, "below zero, but y has 0"),
    ],
)
def test_bad_settings(losses, settings, message):
    with pytest.raises(ValueError, match=message):
        TailIndexEstimator(**settings).fit(losses)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("y", "message"), [([3.0], "n_samples=1"), (np.full(50, 3.0), "tied"), ([1, np.nan], "NaN")]
)
def test_bad_data(method, y, message):
    with pytest.raises(ValueError, match=message):
        TailIndexEstimator(method).fit(y)


def test_questions_outside_the_fit(losses):
    fit = TailIndexEstimator(k=109).fit(losses)
    with pytest.raises(ValueError, match=r"probability=0\.999 is not in the fitted tail"):
        fit.extreme_quantile(0.999)
    with pytest.raises(ValueError, match="value=2 falls short"):
        fit.exceedance_probability(2)
    with pytest.raises(ValueError, match="Set obs_per_year"):
        fit.return_level(100)
    with pytest.raises(ValueError, match="no covariates"):
        fit.fit(np.ones((2167, 1)), losses)
