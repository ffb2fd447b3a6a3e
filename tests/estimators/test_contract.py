"""One contract for every estimator, and the tables of docs/support.md tried cell by cell."""

import copy
import pickle
import re
from functools import cache
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

import skextremes
from skextremes import GEV, GPD, BayesianEstimator, GEVEstimator, plotting, risk
from skextremes.distributions import TwoComponent
from skextremes.exceptions import DataWarning
from skextremes.grid import fit_many
from skextremes.metrics import crps_scorer

# A bootstrap of a hundred resamples may lose a few, and says so.
pytestmark = pytest.mark.filterwarnings("ignore:.*resamples could not be fitted")


def read_tables():
    text = (Path(__file__).parents[2] / "docs" / "support.md").read_text(encoding="utf-8")
    cells = {}
    for table in re.findall(r"^\| Estimator .*\n(?:\|.*\n)+", text, flags=re.MULTILINE):
        header, _, *rows = (line.replace("`", "")[2:-2].split(" | ") for line in table.splitlines())
        cells |= {(row[0], header[k]): row[k] for row in rows for k in range(1, len(header))}
    return cells


CELLS = read_tables()
CALLS = list(dict.fromkeys(call for call, _ in CELLS))
ODD = "wind (m/s) $x_1$"
TERM = f"`{ODD}`"
QUICK = {"n_resamples": 100, "random_state": 0}


def make(call, **settings):
    estimator = eval(call, vars(skextremes).copy())
    if isinstance(estimator, BayesianEstimator):
        return BayesianEstimator(GEVEstimator(**settings), n_effective=400, random_state=0)
    if "obs_per_year" in estimator.get_params() and not call.startswith(("PWM", "OBRE", "Elem")):
        settings["obs_per_year"] = 20
    if "gpd" in call:
        settings["obs_per_year"] = 20
    return estimator.set_params(**settings)


@cache
def sample_for(call):
    """Return X and y from the model that the estimator is meant for, with a shuffled index."""
    rng = np.random.default_rng(2)
    n = 1000 if "obs_per_year" in make(call).get_params() and make(call).obs_per_year else 80
    n = 400 if call.startswith("Two") else n
    X = pd.DataFrame({ODD: rng.uniform(1, 9, n)}, rng.permutation(n))
    if call.startswith("RLargest"):
        table = GEV(10, 2, 0.05).from_reduced(-np.log(rng.exponential(size=(n, 3)).cumsum(axis=1)))
        return X, pd.DataFrame(table, X.index)
    growth = X[ODD].to_numpy() ** 0.4
    law = {
        "Two": TwoComponent(GEV(10, 1), GEV(6, 5)),
        "Pow": GEV(10 * growth, 2 * growth, 0.05),
        "Tai": GPD(5, 2, 0.4),
    }.get(call[:3], GPD(0, 2, 0.1) if n == 1000 else GEV(10, 2, 0.05))
    return X, pd.Series(law.rvs(n, rng), X.index, name="level $y$")


def plain_data(call):
    """Return X, y and one row of X, without covariates unless the estimator needs them."""
    X, y = sample_for(call)
    return (X, y, X[:1]) if call.startswith("PowerLaw") else (None, y, None)


@cache
def fitted(call):
    return make(call).fit(*plain_data(call)[:2])


def test_the_tables_list_every_estimator():
    exported = {n: getattr(skextremes, n) for n in skextremes.__all__}
    regressors = {n for n, kind in exported.items() if hasattr(kind, "return_level")}
    assert {call.partition("(")[0] for call in CALLS} == regressors
    assert len(CELLS) == len(CALLS) * len({column for _, column in CELLS})


@pytest.mark.parametrize("call", CALLS)
def test_answers_agree_with_each_other(call):
    fit, (X, y, row) = fitted(call), plain_data(call)
    assert fit.converged_
    assert is_regressor(fit)
    assert list(fit.params_.index) == list(fit.std_errors_.index) == list(fit.covariance_.columns)
    assert_allclose(np.diag(fit.covariance_), fit.std_errors_**2)
    assert (fit.std_errors_ > 0).all()
    levels = fit.return_level([10, 100], row)
    assert levels.shape == ((2,) if row is None else (1, 2))
    assert_allclose(fit.return_period(levels.ravel(), row).ravel(), [10, 100], rtol=1e-3)
    law = fit.predict_distribution(row)
    assert_allclose(law.cdf(fit.predict(row)), 0.5)
    draws = fit.sample(2000, row, random_state=0)
    assert_allclose(draws, fit.sample(2000, row, random_state=0))
    largest = draws[..., 0] if y.ndim == 2 else draws
    assert np.mean(largest < fit.predict(row)) == pytest.approx(0.5, abs=0.04)
    assert np.isfinite(fit.score(X, y))
    assert all(name in str(fit.summary()) for name in fit.params_.index)
    assert "<table" in fit.summary()._repr_html_()


@pytest.mark.parametrize("call", CALLS)
def test_life_cycle(call):
    fit, (X, y, row) = fitted(call), plain_data(call)
    for other in pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit), clone(fit).fit(X, y):
        assert_allclose(other.return_level(50, row), fit.return_level(50, row), rtol=1e-12)
        assert_allclose(other.std_errors_, fit.std_errors_, rtol=1e-12)
    with pytest.raises(NotFittedError):
        clone(fit).return_level(50, row)
    assert not hasattr(clone(fit), "params_")
    spoilt = y.copy()
    spoilt.iloc[3] = np.nan
    for bad, message in (spoilt, "NaN"), (0 * y + 7, "constant|exceedances|tied|equal"):
        with pytest.raises(ValueError, match=message):
            clone(fit).fit(X, bad)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("call", CALLS)
def test_cross_validation(call):
    X, y = sample_for(call)
    takes_X = "yes" in (CELLS[call, "loc formula"], CELLS[call, "scale formula"])
    model = make_pipeline(make(call))
    data = (X, y) if takes_X or call.startswith("PowerLaw") else (y,)
    scores = cross_val_score(model, *data, cv=KFold(2), error_score="raise")
    assert not np.isnan(scores).any()
    assert (cross_val_score(model, *data, cv=2, scoring=crps_scorer, error_score="raise") < 0).all()


@pytest.mark.parametrize("call", CALLS)
def test_plots_and_intervals_leave_global_state_alone(call):
    settings, state = dict(mpl.rcParams), np.random.get_state()  # noqa: NPY002
    fit = make(call).fit(*plain_data(call)[:2])
    fit.sample(2, plain_data(call)[2])
    method = "auto" if call.startswith("Bayes") else "delta"
    plotting.plot_diagnostics(fit, method=method)[0, 0].figure.canvas.draw()
    if CELLS[call, '"profile"'] == "yes":
        assert plotting.plot_profile(fit, fit.params_.index[-1]).lines
    else:
        with pytest.raises(ValueError, match="likelihood"):
            plotting.plot_profile(fit, fit.params_.index[-1])
    assert dict(mpl.rcParams) | {"backend": None} == settings | {"backend": None}
    assert pickle.dumps(np.random.get_state()) == pickle.dumps(state)  # noqa: NPY002


@pytest.mark.parametrize(("call", "column"), [key for key in CELLS if key[1].startswith('"')])
def test_interval_methods(call, column):
    fit, row, method = fitted(call), plain_data(call)[2], column.strip('"')
    if CELLS[call, column] == "no":
        with pytest.raises(ValueError, match=f"method='{method}'"):
            fit.conf_int(method=method)
        return
    levels = fit.return_level_interval([10, 100], row, method=method, **QUICK)
    parameters = fit.conf_int(method=method, **QUICK)
    assert levels.attrs["method"] == (CELLS[call, column] if method == "auto" else method)
    assert_allclose(levels.estimate, fit.return_level([10, 100], row).ravel())
    assert_allclose(parameters.estimate, fit.params_)
    for table in levels, parameters:
        assert list(table.columns) == ["estimate", "lower", "upper"]
        assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()

    asked = {"method": method, **QUICK}
    periods = fit.return_period_interval(levels.estimate, row, **asked)
    assert_allclose(periods.estimate, [10, 100], rtol=1e-3)
    assert ((periods.lower < periods.estimate) & (periods.estimate < periods.upper)).all()
    # An upper limit of a level is the value whose period has that lower limit.
    inverse = fit.return_period_interval(levels.upper, row, **asked).lower
    if method != "delta":
        assert_allclose(
            inverse,
            [10, 100],
            rtol=0.1
            if "bootstrap" in periods.attrs["method"] or periods.attrs["method"] == "pivot"
            else 3e-3,
        )
    endpoint = fit.endpoint_interval(row, **asked)
    assert_allclose(endpoint.estimate, fit.endpoint(row))
    assert endpoint.lower.item() <= endpoint.estimate.item() <= endpoint.upper.item()
    quantile = risk.value_at_risk(fit, 0.995, row, **asked).iloc[0]
    assert quantile.lower < quantile.estimate < quantile.upper
    if method == "conditional":
        with pytest.raises(ValueError, match="method='pivot'"):
            risk.expected_shortfall(fit, 0.995, row, **asked)
    else:
        mean = risk.expected_shortfall(fit, 0.995, row, **asked).iloc[0]
        assert quantile.estimate < mean.estimate
        assert mean.lower < mean.estimate < mean.upper


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
@pytest.mark.parametrize("name", ["sample_weight", "groups", "censoring", "y_upper", "coverage"])
@pytest.mark.parametrize("call", CALLS)
def test_arguments_for_each_row(call, name):
    (X, y, row), n = plain_data(call), len(sample_for(call)[1])
    odd, first = np.arange(n) % 2, y.to_numpy().reshape(n, -1)[:, 0]
    argument = {
        "sample_weight": 1 + odd,
        "groups": np.arange(n) // 2,
        "censoring": 1 * (np.arange(n) % 8 == 0),
        "y_upper": first + odd,
        "coverage": 1 - odd / 2,
    }[name]
    if CELLS[call, name] == "no":
        with pytest.raises(ValueError, match=f"takes no {name}.*GEVEstimator"):
            make(call).fit(X, y, **{name: argument})
        return
    fit = pickle.loads(pickle.dumps(make(call).fit(X, y, **{name: argument})))
    assert_honoured(fit, fitted(call), row)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
@pytest.mark.parametrize(("name", "setting"), [("resolution", 0.5), ("scaling", TERM)])
@pytest.mark.parametrize("call", CALLS)
def test_resolution_and_scaling(call, name, setting):
    X, y = sample_for(call)
    if CELLS[call, name] == "no":
        with pytest.raises(ValueError, match=name):
            make(call, **{name: setting})
        return
    X, y = (X, y) if name == "scaling" else (None, (2 * y).round() / 2)
    fit = pickle.loads(pickle.dumps(make(call, **{name: setting}).fit(X, y)))
    assert_honoured(fit, make(call).fit(X, y), None if X is None else X[:1])


def assert_honoured(fit, plain, row):
    """Assert that the argument changed the answer, and that the tools take the fit."""
    ours, theirs = (each.return_level_interval(100, row).iloc[0] for each in (fit, plain))
    assert ours.lower < ours.estimate < ours.upper
    assert ours.upper != pytest.approx(theirs.upper, rel=1e-4)
    assert "lower" in str(fit.summary())
    assert len(skextremes.check_assumptions(fit)) > 1
    assert np.isfinite(np.asarray(fit.residuals())).all()
    plotting.plot_diagnostics(fit, method=None)[0, 0].figure.canvas.draw()


@pytest.mark.parametrize("name", ["loc", "scale", "shape"])
@pytest.mark.parametrize("call", CALLS)
def test_formulas(call, name):
    X, y = sample_for(call)
    if CELLS[call, f"{name} formula"] == "no":
        with pytest.raises(ValueError, match=name):
            make(call, **{name: TERM}).fit(X, y)
        return
    fit = pickle.loads(pickle.dumps(make(call, **{name: TERM}).fit(X, y)))
    slopes = fit.params_.filter(regex=rf"{name}\[.*wind")
    assert len(slopes) == 1
    assert (abs(slopes) < 3.5 * fit.std_errors_[slopes.index]).all()  # the truth is zero
    table = fit.return_level_interval([10, 100], X[:3], **QUICK)
    assert list(table.index) == [(row, period) for row in X.index[:3] for period in (10, 100)]
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()


@pytest.mark.parametrize(("name", "value"), [("scale", 2.5), ("shape", 0.1)])
@pytest.mark.parametrize("call", CALLS)
def test_fixed_parameters(call, name, value):
    X, y, row = plain_data(call)
    if CELLS[call, f"fixed {name}"] == "no":
        with pytest.raises(ValueError, match=name):
            make(call, **{name: value}).fit(X, y)
        return
    fit = make(call, **{name: value}).fit(X, y)
    assert name not in fit.params_
    assert_allclose(getattr(fit.predict_distribution(row), name), value)


@pytest.mark.parametrize("call", CALLS)
def test_minima_mirror_maxima(call):
    X, y, row = plain_data(call)
    if CELLS[call, "minima"] == "no":
        assert "tail" not in make(call).get_params()
        return
    upper, lower = fitted(call), make(call, tail="lower").fit(X, -y)
    assert_allclose(lower.predict(row), -upper.predict(row), rtol=1e-7)
    assert lower.score(X, -y) == pytest.approx(upper.score(X, y))
    ours, theirs = (fit.return_level_interval(100, row, **QUICK) for fit in (lower, upper))
    assert_allclose(ours, -theirs[["estimate", "upper", "lower"]], rtol=1e-6)


@pytest.mark.parametrize("call", CALLS)
def test_likelihood_and_grids(call):
    fit, y = fitted(call), sample_for(call)[1]
    assert hasattr(fit, "aic_") == (CELLS[call, "aic_"] == "yes")
    if CELLS[call, "fit_many"] == "no":
        with pytest.raises(ValueError, match="cannot fit many"):
            fit_many(fit, pd.DataFrame(y))
    else:
        row = fit_many(fit, y.to_frame())[fit.params_.index]
        assert_allclose(row.iloc[0], fit.params_, rtol=1e-6)


@pytest.mark.parametrize("call", CALLS)
def test_units_change_only_the_units_of_the_answer(call):
    X, y, row = plain_data(call)
    expected = fitted(call).return_level_interval(100, row, **QUICK)
    # A sampler's path parts from its twin's at the first rounding error.
    tolerance = 0.1 if call.startswith("Bayes") else 1e-5
    for unit in 1e-8, 1e8:
        found = make(call).fit(X, unit * y).return_level_interval(100, row, **QUICK)
        assert_allclose(found / unit, expected, rtol=tolerance)


@pytest.mark.parametrize("call", CALLS)
def test_a_missing_code_is_pointed_out(call):
    X, y, _ = plain_data(call)
    y = y.copy()
    y.iloc[0] = 99999
    with pytest.raises(DataWarning, match="99999 looks like a code"):
        make(call).fit(X, y)
