"""Profile limits against a separate constrained maximisation of textbook likelihoods."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from skextremes import GEV, GEVEstimator, GPDEstimator
from skextremes.inference.confidence import profile

DROP = stats.chi2.ppf(0.95, 1) / 2


def log_likelihood(y, loc, scale, shape):
    product = shape * (y - loc) / scale
    if np.min(scale) <= 0 or product.min() <= -1 or shape <= -1 or shape == 0:
        return -1e10
    log_base = np.log1p(product)
    return np.sum(-np.log(scale) - (1 + 1 / shape) * log_base - np.exp(-log_base / shape))


def maximum(function, *starts):
    best = -np.inf
    for start in starts:
        for _ in range(2):
            with np.errstate(all="ignore"):
                options = {"xatol": 1e-7, "fatol": 1e-9}
                found = optimize.minimize(
                    lambda p: -function(*p), start, method="Nelder-Mead", options=options
                )
            start, best = found.x, max(best, -found.fun)
    return best


def rise(shape, period):
    return special.boxcox(-1 / np.log1p(-1 / period), shape)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4, 0.8])
@pytest.mark.parametrize("n", [20, 50])
def test_return_level_limits_on_short_records(shape, n):
    checked = 0
    for y in GEV(0, 1, shape).rvs((4, n), n):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            fit = GEVEstimator().fit(y)
            table = fit.return_level_interval([5, 1000])
        if not fit.converged_:
            continue
        for period, level in table[["lower", "upper"]].stack().droplevel(1).items():

            def held(loc, shape, y=y, level=level, period=period):
                return log_likelihood(y, loc, (level - loc) / rise(shape, period), shape)

            starts = [[y.min() - 0.1, 0.05], [np.median(y) - 0.4, 0.05]]
            grid = [(m, s) for m in np.linspace(-1, 1, 21) for s in np.linspace(-0.95, 2.5, 40)]
            with np.errstate(all="ignore"):
                starts.append(max(grid, key=lambda p, held=held: held(*p)))
            assert fit.log_likelihood_ - maximum(held, *starts) == pytest.approx(DROP, abs=0.02)
            checked += 1
    assert checked >= 12


def test_limits_with_covariates(fremantle):
    X, y = fremantle
    t, y = (X.year.to_numpy() - 2020) / 100, y.to_numpy()
    fit = GEVEstimator("year", "year").fit(X, y)
    for level in fit.return_level_interval(100, {"year": 2020}).iloc[0, 1:]:

        def held(slope, log_scale, log_slope, shape, level=level):
            loc = level - np.exp(log_scale) * rise(shape, 100)
            return log_likelihood(y, loc + slope * t, np.exp(log_scale + log_slope * t), shape)

        assert fit.log_likelihood_ - maximum(held, [0.2, -2, 0, 0.05]) == pytest.approx(DROP, 1e-4)
    for slope in fit.conf_int().loc["loc[year]"][1:]:

        def held(loc, log_scale, log_slope, shape, slope=slope):
            scale = np.exp(log_scale + log_slope * t)
            return log_likelihood(y, loc + 100 * slope * t, scale, shape)

        assert fit.log_likelihood_ - maximum(held, [1.6, -2, 0, 0.05]) == pytest.approx(DROP, 1e-4)


def test_the_rate_is_profiled_too(rain):
    fit, excess = GPDEstimator(30).fit(rain), rain[rain > 30].to_numpy() - 30
    peak = fit.log_likelihood_ + stats.binom.logpmf(152, 17531, 152 / 17531)
    for level in fit.return_level_interval(1).iloc[0, 1:]:

        def held(shape, count, level=level):
            scale = (level - 30) / special.boxcox(365.25 * count / 17531, shape)
            sizes = stats.genpareto.logpdf(excess, shape, scale=scale).sum()
            return sizes + stats.binom.logpmf(152, 17531, count / 17531)

        assert peak - maximum(held, [0.18, 152]) == pytest.approx(DROP, rel=1e-4)


@pytest.mark.parametrize("name", ["loc", "scale", "shape"])
def test_the_curve_is_the_fit_with_that_parameter_fixed(port_pirie, name):
    curve = GEVEstimator().fit(port_pirie).profile(name, n_points=7)
    held = [GEVEstimator(**{name: v}).fit(port_pirie).log_likelihood_ for v in curve.value]
    assert len(curve) == 7
    assert_allclose(curve.log_likelihood, held, atol=1e-6)
    assert curve.deviance.max() == pytest.approx(stats.chi2.ppf(0.99, 1))


def test_an_open_end_is_infinite():
    y = [0.1, 0.9, 1.3, 1.7, 2.0, 2.3, 2.6, 3.0, 3.4, 4.2]
    fit = GEVEstimator().fit(y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        at_boundary = GEVEstimator(shape=-0.999).fit(y).log_likelihood_
    assert fit.log_likelihood_ - at_boundary < DROP
    limits = fit.conf_int().loc["shape"]
    assert limits.lower == -np.inf
    assert np.isfinite(limits.upper)


def test_profile_needs_one_target(port_pirie):
    fit = GEVEstimator().fit(port_pirie)
    for arguments, message in [({}, "either"), ({"period": [2, 3]}, "2 levels")]:
        with pytest.raises(ValueError, match=message):
            fit.profile(**arguments)
    with pytest.raises(ValueError, match="parameter='xi'"):
        fit.profile("xi")


def fall_at_level(fit, y, level, period=100):
    """Return how far the profile has fallen at a return level, searching from several shapes."""

    def held(log_scale, shape):
        scale = np.exp(log_scale)
        return log_likelihood(y, level - scale * rise(shape, period), scale, shape)

    scales = np.log(y.std()) + np.linspace(-3, 2, 200)
    with np.errstate(all="ignore"):
        starts = [(max(scales, key=lambda s: held(s, k)), k) for k in np.linspace(-0.9, 1.2, 6)]
    return fit.log_likelihood_ - maximum(held, *starts)


@pytest.mark.parametrize("shape", [-0.1, 0.1, 0.4])
@pytest.mark.parametrize("n", [40, 100])
def test_ordinary_limits_are_exact_without_tracing(shape, n, monkeypatch):
    monkeypatch.delattr(profile, "_drag")
    y = GEV(30, 10, shape).ppf((np.arange(n) + 0.5) / n)
    fit = GEVEstimator().fit(y)
    for level in fit.return_level_interval(100).iloc[0, 1:]:
        assert fall_at_level(fit, y, level) == pytest.approx(DROP, rel=1e-6)


@pytest.mark.parametrize("seed", [59, 88, 283])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_second_ridge_that_reaches_further_sets_the_limit(seed):
    # Two populations fit a heavy tail or a bounded one. The first alone gives limits near 150.
    y = GEV(30, 10, -0.5).rvs(50, np.random.default_rng(seed)) + 80 * (np.arange(50) < 20)
    fit = GEVEstimator().fit(y)
    lower = fit.return_level_interval(100).lower.item()
    assert lower < 130
    assert fall_at_level(fit, y, lower) == pytest.approx(DROP, rel=1e-5)
