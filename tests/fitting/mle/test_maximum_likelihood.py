"""No independent optimiser finds a better regular maximum."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skextremes import GEV, GPD, GEVEstimator, GPDEstimator
from skextremes.exceptions import ConvergenceWarning
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.sample import Sample

UNITS = [(25_000, 8_000), (101_000, 600), (6e-4, 2e-4), (0, 1), (4, 0.2), (100, 15)]


def deviance(parameters, y):
    """Minus the log-likelihood from the textbook: the GEV, or with two parameters the GPD."""
    *loc, log_scale, shape = parameters
    product = shape * (y - sum(loc)) / np.exp(log_scale)
    if product.min() <= -1 or not -1 < shape < 4 or shape == 0:
        return 1e10
    log_base = np.log1p(product)
    total = len(y) * log_scale + (1 + 1 / shape) * log_base.sum()
    return total + np.exp(-log_base / shape).sum() * len(loc)


def best_regular_maximum(y, starts):
    best = -np.inf
    for start in starts:
        options = {"xatol": 1e-5, "fatol": 1e-8, "maxfev": 1500}
        with np.errstate(all="ignore"):
            found = optimize.minimize(deviance, start, (y,), "Nelder-Mead", options=options)
        if found.success and -0.95 < found.x[-1] < 3.5 and found.x[-2] > -8:
            best = max(best, -found.fun)
    return best


@pytest.mark.parametrize("family", ["gev", "gpd"])
@pytest.mark.parametrize("n", [15, 20, 30, 60, 200])
def test_no_better_regular_maximum(family, n):
    rng = np.random.default_rng(n)
    compared = 0
    for k, shape in enumerate(np.linspace(-0.45, 0.9, 72 if family == "gev" else 24)):
        y = (GEV if family == "gev" else GPD)(0, 1, shape).rvs(n, rng)
        y = np.ceil(y * 4) / 4 if k % 5 < 2 else y  # rounded, with ties
        origin, unit = UNITS[k % 6]
        estimator = GEVEstimator() if family == "gev" else GPDEstimator(origin)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            fit = estimator.fit(origin + unit * y)
        starts = [[0.01, 0.01, shape], [0.1, 1.5, 0.5], [0.1, np.log(np.abs(y).max()), -0.3]]
        theirs = best_regular_maximum(y, [s[family == "gpd" :] for s in starts])
        if theirs > -np.inf:
            compared += 1
            assert fit.converged_, (k, y)
            assert fit.log_likelihood_ + n * np.log(unit) > theirs - 1e-6, (k, y)
    assert compared > 0.7 * k


def test_a_series_is_not_affected_by_its_batch():
    y = GEV(0, 1, np.linspace(-0.6, 1.5, 900)[:, None]).rvs((900, 15), 0)
    y[7] = 0.0
    together = MaximumLikelihood().estimate(Sample(y))
    assert not together.converged[7]
    for k in range(0, 900, 29):
        alone = MaximumLikelihood().estimate(Sample(y[k : k + 1]))
        assert alone.converged[0] == together.converged[k]
        if alone.converged[0]:
            assert_allclose(together.theta[k], alone.theta[0], atol=1e-9)


@pytest.mark.parametrize(
    "fixed",
    [{"shape": 0.8}, {"shape": -0.45}, {"scale": 0.1, "shape": 0.5}, {"loc": 3.8}, {"scale": 0.3}],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_fixed_parameters_agree_with_scipy(port_pirie, fixed):
    fit = GEVEstimator(**fixed).fit(port_pirie)
    start = fit.params_.to_numpy()

    def minus_log_likelihood(values):
        p = fixed | dict(zip(fit.params_.index, values, strict=True))
        return -stats.genextreme.logpdf(port_pirie, -p["shape"], p["loc"], p["scale"]).sum()

    assert minus_log_likelihood(start) == pytest.approx(-fit.log_likelihood_)
    found = optimize.minimize(minus_log_likelihood, start, method="Nelder-Mead")
    assert -found.fun < fit.log_likelihood_ + 1e-9


def test_everything_fixed(port_pirie):
    fit = GEVEstimator(3.87, 0.2, 0.0).fit(port_pirie)
    assert fit.params_.empty
    assert fit.log_likelihood_ == pytest.approx(stats.gumbel_r.logpdf(port_pirie, 3.87, 0.2).sum())
    assert_allclose(fit.return_level_interval(100).loc[100], stats.gumbel_r.isf(0.01, 3.87, 0.2))
    assert "fixed loc" in str(fit.summary())


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_prior_tames_a_short_record():
    y = [-0.4, -0.4, -0.3, -0.3, -0.2, -0.2, -0.15, 0.1, 0.3, 0.9, 1.0, 1.3, 3.1, 6.0, 17.0]
    with pytest.warns(UserWarning, match="shape_prior='geophysical'"):
        GEVEstimator().fit(y)
    assert 0.1 < GEVEstimator(shape_prior="geophysical").fit(y).params_["shape"] < 0.5
    narrow = GEVEstimator(shape_prior=stats.norm(0.2, 1e-3)).fit(y)
    assert_allclose(narrow.params_[:2], GEVEstimator(shape=0.2).fit(y).params_, atol=1e-3)


@pytest.mark.parametrize("shape", [-0.3, 0.1, 0.4])
def test_penalised_fits_recover_the_parameters(shape):
    fit = GEVEstimator(shape_prior="geophysical").fit(GEV(5, 2, shape).rvs(5000, 2))
    assert np.abs((fit.params_ - [5, 2, shape]) / fit.std_errors_).max() < 3


def test_the_corner_at_a_shape_of_minus_one_is_no_maximum():
    y = GPD(0, 1, -0.4).rvs((200, 20), random_state=1)[7]
    with pytest.warns(ConvergenceWarning):
        assert not GPDEstimator(0).fit(y).converged_
