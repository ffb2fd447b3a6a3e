"""Large questions must need no more memory or work than their answers do."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from tqdm import tqdm

from skextremes import GEV, GEVEstimator, GPDEstimator, metrics, risk
from skextremes.fitting.mle.likelihood import Likelihood
from skextremes.inference import intervals
from skextremes.inference.confidence import profile_newton
from skextremes.models import base

pytestmark = pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
N_ROWS, N_SITES = 2400, 120


@pytest.fixture(scope="module", params=[None, "x"], ids=["plain", "scaled"])
def sites(request):
    rng, codes = np.random.default_rng(0), np.arange(N_ROWS) % N_SITES
    X = pd.DataFrame({"site": pd.Categorical(codes), "x": rng.normal(size=N_ROWS)})
    y = GEV(30 + codes / 50, 5, -0.05).rvs(random_state=rng)
    return GEVEstimator(loc="site", scaling=request.param).fit(X, y), X


@pytest.fixture(scope="module")
def trend():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=1000), "unused": np.arange(1000)})
    y = GEV(30 + 3 * X["x"], 5, 0.1).rvs(random_state=rng)
    return GEVEstimator(loc="x").fit(X, y), X, y


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, X, **k: fit.return_level_interval(100, X, **k),
        lambda fit, X, **k: fit.return_period_interval(50, X, **k),
        lambda fit, X, **k: fit.endpoint_interval(X, **k),
        lambda fit, X, **k: risk.expected_shortfall(fit, 0.99, X, **k),
        lambda fit, X, **k: risk.level_change(fit, 100, X, X[:1], **k),
        lambda fit, X, **k: risk.probability_ratio(fit, 50, X, X[:1], **k),
        lambda fit, X, **k: risk.design_life_level_interval(fit, 0.1, X, years=50, **k),
    ],
)
def test_delta_intervals_build_no_hessians(sites, ask, peak_bytes):
    fit, X = sites
    hessians = 8 * N_ROWS * N_SITES**2
    assert peak_bytes(partial(ask, fit, X, method="delta")) < hessians / 5


def test_delta_intervals_in_pieces_are_those_of_each_row(sites):
    fit, X = sites
    rows = [0, 1000, N_ROWS - 1]
    whole = fit.return_level_interval(100, X, method="delta").iloc[rows]
    pd.testing.assert_frame_equal(
        whole, fit.return_level_interval(100, X.iloc[rows], method="delta")
    )


def test_the_covariance_and_the_summary_build_no_hessians(sites, peak_bytes):
    fit = sites[0]
    assert peak_bytes(lambda: fit.covariance_) < 8 * N_SITES**3 / 2
    assert peak_bytes(fit.summary) < 8 * N_SITES**3
    assert "95% delta intervals" in str(fit.summary())


def test_profiles_hold_few_hessians_at_once(sites, peak_bytes):
    fit, X = sites
    life = partial(risk.design_life_level_interval, fit, 0.1, X, years=50)
    assert peak_bytes(life) < 8 * N_ROWS * N_SITES**2 / 4


def test_a_profile_of_a_rate_holds_few_copies_of_the_record(peak_bytes):
    rng, n_days = np.random.default_rng(0), 20_000
    X = pd.DataFrame({"x": rng.normal(size=n_days)})
    y = X["x"] / 3 + rng.exponential(size=n_days)
    fit = GPDEstimator(5, scale="1", rate="x", obs_per_year=365).fit(X, y)
    assert peak_bytes(partial(fit.return_level_interval, 100, X[:100])) < 8 * 200 * n_days


def test_predictions_in_pieces(sites, monkeypatch, peak_bytes):
    fit, X = sites
    whole = fit.predict(X)
    monkeypatch.setattr(base, "_COEFFICIENTS_PER_PIECE", 20_000)
    assert fit.predict(X) == pytest.approx(whole, rel=1e-12)
    assert peak_bytes(partial(fit.predict, X)) < 8 * N_ROWS * N_SITES


@pytest.fixture
def evaluations(monkeypatch):
    """The number of θ at which the likelihood is differentiated, call by call."""
    counts, original = [], Likelihood.derivatives

    def counted(self, theta):
        counts.append(len(theta))
        return original(self, theta)

    monkeypatch.setattr(Likelihood, "derivatives", counted)
    return counts


def test_equal_rows_are_profiled_once(trend, evaluations):
    fit, X, _ = trend
    kinds = np.random.default_rng(1).integers(3, size=len(X))
    distinct = fit.return_level_interval([10, 100], X.assign(x=[0, 1, 2, *kinds[3:]])[:3])
    needed = sum(evaluations)
    table = fit.return_level_interval([10, 100], X.assign(x=kinds))
    assert sum(evaluations) <= 3 * needed
    assert table.to_numpy().reshape(-1, 6) == pytest.approx(
        distinct.to_numpy().reshape(3, 6)[kinds]
    )


def test_a_limit_on_a_long_record_takes_a_few_steps(trend, evaluations):
    fit, X, _ = trend
    fit.return_level_interval(100, X[:50])
    assert sum(evaluations) < 5 * 100


def test_those_limits_are_where_scipy_s_likelihood_falls_by_the_cut(trend):
    fit, X, y = trend
    limits = fit.return_level_interval(100, {"x": 2.0}).iloc[0]

    def loss(free, level):
        slope, scale, shape = free
        loc = level - stats.genextreme.isf(0.01, -shape, 0, scale) + slope * (X["x"] - 2)
        return -stats.genextreme.logpdf(y, -shape, loc, scale).sum()

    for level in limits[["lower", "upper"]]:
        options = {"xatol": 1e-7, "fatol": 1e-9}
        best = optimize.minimize(loss, fit.params_[1:], (level,), "Nelder-Mead", options=options)
        assert 2 * (fit.log_likelihood_ + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.7])
def test_newton_s_method_agrees_with_tracing_the_profile(shape, monkeypatch):
    rng = np.random.default_rng(2)
    X, new = pd.DataFrame({"x": rng.normal(size=500)}), {"x": [-2, 3]}
    y = GEV(30 + 2 * X["x"], 3, shape).rvs(random_state=rng)
    fit = GEVEstimator(scale="x").fit(X, y)

    def tables():
        levels, endpoints = fit.return_level_interval(1e4, new), fit.endpoint_interval(new)
        return np.vstack([levels, endpoints, fit.return_period_interval(y.max(), new)])

    direct = tables()
    monkeypatch.setattr(profile_newton, "_MAX_STEPS", 0)
    assert direct == pytest.approx(tables(), rel=1e-6)


def test_slow_profiles_show_their_progress(trend, monkeypatch):
    fit, X, _ = trend
    screen = io.StringIO()
    at_once = {"file": screen, "delay": 0, "disable": False, "mininterval": 0}
    monkeypatch.setattr(intervals, "tqdm", lambda **given: tqdm(**given | at_once))
    fit.return_level_interval(100, X[:200])
    assert "Profiling" in screen.getvalue()
    assert "250/400" in screen.getvalue()


@pytest.mark.parametrize(
    "scorer", [metrics.crps_scorer, metrics.log_scorer, metrics.make_quantile_scorer(0.9)]
)
def test_scorers_need_a_few_numbers_for_each_row(trend, scorer, peak_bytes):
    fit, X, y = trend
    rows = np.arange(50_000) % len(y)
    assert peak_bytes(partial(scorer, fit, X.iloc[rows], y[rows])) < 8 * 50 * len(rows)


def test_quadrature_needs_a_few_numbers_for_each_row(peak_bytes):
    y = np.random.default_rng(0).normal(size=50_000)
    assert peak_bytes(partial(metrics.crps, y, stats.norm(y / 2))) < 8 * 50 * len(y)
