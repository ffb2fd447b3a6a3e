"""The modified profile against exact intervals, and against r* worked out by differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skextremes import (
    GEV,
    GPD,
    BLUEGumbel,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
    datasets,
)
from skextremes.grid import fit_many

MODIFIED = {"method": "modified_profile"}


def limits(table):
    return table[["lower", "upper"]].to_numpy()


def test_six_exponential_values_give_the_exact_interval():
    y = np.random.default_rng(0).exponential(size=6)
    fit = GPDEstimator(0, shape=0, obs_per_year=1).fit(y)
    exact = y.sum() / stats.gamma(6).ppf([0.975, 0.025])
    assert_allclose(limits(fit.conf_int(**MODIFIED))[0], exact, rtol=1e-3)
    assert (limits(fit.conf_int(method="profile"))[0] < 0.97 * exact).all()


def test_ten_gumbel_values_give_the_exact_conditional_interval():
    y = GEV(5, 2).rvs(10, 0)
    exact = limits(BLUEGumbel().fit(y).return_level_interval(100, method="conditional"))
    fit, width = GEVEstimator(shape=0).fit(y), np.ptp(exact)
    assert np.abs(limits(fit.return_level_interval(100, **MODIFIED)) - exact).max() < 0.02 * width
    assert np.abs(limits(fit.return_level_interval(100)) - exact).max() > 0.1 * width


def slopes(function, at, step=1e-4):
    nudges = step * np.eye(len(at))
    return np.stack([(function(at + d) - function(at - d)) / (2 * step) for d in nudges], axis=-1)


def textbook_root(law, y, best, level):
    """Return r* for the first parameter of a SciPy law, by Fraser and Reid's determinants."""

    def likelihood(p):
        return law(p).logpdf(y).sum()

    def information(p):
        return -slopes(lambda at: slopes(likelihood, at), p)

    def phi(p):
        return (law(p).logpdf(y + 1e-5) - law(p).logpdf(y - 1e-5)) / 2e-5 @ moves

    moves = slopes(lambda p: law(p).ppf(law(best).cdf(y)), best)
    options = {"xatol": 1e-7, "fatol": 1e-10}
    start = np.r_[best[1], best[2] + 0.7, 0.0]
    rest = optimize.minimize(
        lambda p: -likelihood(np.r_[level, p]), start, method="Nelder-Mead", options=options
    )
    held = np.r_[level, rest.x]
    r = np.sign(best[0] - level) * np.sqrt(2 * (likelihood(best) - likelihood(held)))
    det = np.linalg.det
    q = det(np.c_[phi(best) - phi(held), slopes(phi, held)[:, 1:]]) / det(slopes(phi, best))
    q *= np.sqrt(det(information(best)) / det(information(held)[1:, 1:]))
    return r + np.log(q / r) / r


def test_a_level_with_a_trend_matches_the_textbook_formula():
    time = np.linspace(-1, 0, 40)[:, None]
    y = GEV(time[:, 0], 1, 0.15).rvs(40, 3)
    fit = GEVEstimator().fit(time, y)
    estimate, *ends = fit.return_level_interval(20, time[-1:], **MODIFIED).to_numpy()[0]

    def law(p):
        level, trend, log_scale, shape = p
        rise = np.exp(log_scale) * stats.genextreme.isf(1 / 20, -shape)
        return stats.genextreme(-shape, level - rise + trend * time[:, 0], np.exp(log_scale))

    _, trend, scale, shape = fit.params_
    best = np.array([estimate, trend, np.log(scale), shape])
    assert_allclose([textbook_root(law, y, best, end) for end in ends], [1.96, -1.96], atol=3e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_point_process_agrees_with_the_gpd(rain, sign):
    settings = {"threshold": sign * 45, "tail": "upper" if sign > 0 else "lower"}
    process, gpd = (
        cls(**settings).fit(sign * rain) for cls in (PointProcessEstimator, GPDEstimator)
    )
    same_level = -1 / np.log1p(-1 / 100)
    expected = gpd.return_level_interval(same_level)
    assert_allclose(process.return_level_interval(100), expected, rtol=1e-3)
    assert expected.attrs["method"] == "modified_profile"


def test_a_point_process_with_a_category_is_two_processes(rain):
    half = np.arange(len(rain)) >= len(rain) // 2
    X = pd.DataFrame({"late": 1.0 * half}, rain.index)
    both = PointProcessEstimator(38, "late", "late", "late").fit(X, rain)
    alone = PointProcessEstimator(38).fit(rain[half])
    expected = alone.return_level_interval(50, **MODIFIED)
    assert_allclose(both.return_level_interval(50, X[-1:], **MODIFIED), expected, rtol=1e-4)


def test_padding_of_the_largest_values_changes_nothing():
    y = datasets.load_port_pirie().target
    padded = RLargestEstimator().fit(np.c_[y, np.full(len(y), np.nan)])
    expected = GEVEstimator().fit(y).return_level_interval(100, **MODIFIED)
    assert_allclose(padded.return_level_interval(100, **MODIFIED), expected, rtol=1e-6)


def test_few_exceedances_are_missed_as_often_on_each_side():
    law, rng = GPD(10, 1, 0.1), np.random.default_rng(0)
    Y = np.where(rng.random((300, 1500)) < 0.1, law.rvs((300, 1500), rng), 0.0)
    fits = fit_many(GPDEstimator(10, obs_per_year=10), Y, periods=100)
    _, lower, upper = fits.filter(like="return_level").dropna().to_numpy().T
    # Three standard errors; the plain profile's upper limit is too low in over 6%.
    assert_allclose(
        [np.mean(upper < law.isf(0.01)), np.mean(lower > law.isf(0.01))], 0.025, atol=0.012
    )


@pytest.mark.parametrize(("count", "method"), [(99, "modified_profile"), (100, "profile")])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_the_count_of_exceedances_chooses_the_default(count, method):
    y = np.r_[GPD(1, 1, 0.1).rvs(count, 0), np.zeros(900)]
    assert GPDEstimator(1, obs_per_year=10).fit(y).conf_int().attrs["method"] == method


def test_it_is_refused_with_a_prior_or_censoring():
    y = GEV().rvs(40, 0)
    censored = GEVEstimator().fit(y.clip(max=2), censoring=1 * (y > 2))
    for fit in censored, GEVEstimator(shape_prior="geophysical").fit(y):
        with pytest.raises(ValueError, match="modified_profile"):
            fit.conf_int(**MODIFIED)


def test_thresholds_beyond_the_endpoint_leave_the_correction():
    season = np.cos(np.arange(4000) * np.pi / 50)[:, None]
    y = GEV(3 * season[:, 0], 1, -0.25).rvs(4000, 0)
    fit = PointProcessEstimator(np.quantile(y, 0.985), obs_per_year=100).fit(season, y)
    assert fit.predict_distribution(season).sf(fit.threshold_).min() == 0
    plain = fit.return_level_interval(100, [[1.0]], method="profile")
    assert (limits(fit.return_level_interval(100, [[1.0]])) > limits(plain)).all()
