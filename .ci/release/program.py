"""A user's program, written against the first release. Add to it, but never change a call."""

import contextlib
import io
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skextremes as sx
from skextremes import datasets, metrics, multivariate, plotting, records, risk, theory, thresholds
from skextremes.cli import main
from skextremes.grid import fit_many

SEA = datasets.load_port_pirie().target
X, FREMANTLE = datasets.load_fremantle(return_X_y=True)
RAIN = datasets.load_rain().target
DAY = pd.DataFrame({"day": RAIN.index.day_of_year}, RAIN.index)
VENICE = datasets.load_venice().target
PORTS = datasets.load_dover_harwich().target
WAVES = datasets.load_wave_surge().frame
SEED = {"random_state": 0}
FEW = {"n_resamples": 50, **SEED}


def fits() -> dict[str, Any]:
    """Fit every estimator, with the settings that change what its pickle holds."""
    rng = np.random.default_rng(0)
    age = pd.DataFrame({"age": np.repeat([1.0, 2, 4, 8], 15)})
    pits = age["age"].to_numpy() ** 0.5 * rng.gumbel(5, 1, 60)
    two_causes = np.maximum(rng.gumbel(10, 1, 300), rng.gumbel(2, 5, 300))
    seasons = "np.cos(2 * np.pi * day / 365.25)"
    regressor = QuantileRegressor(quantile=0.9, alpha=0)
    prior = sx.QuantilePrior(
        [10, 100, 1000], [stats.gamma(100, scale=0.043), *[stats.gamma(4, scale=0.1)] * 2]
    )
    bayes = partial(sx.BayesianEstimator, n_effective=300, **SEED)
    return {
        "gev": sx.GEVEstimator().fit(SEA),
        "gev formula": sx.GEVEstimator("cr(year, df=3) + C(soi > 0)", "year").fit(X, FREMANTLE),
        "gev array": sx.GEVEstimator().fit(X.to_numpy(), FREMANTLE.to_numpy()),
        "gev censored": sx.GEVEstimator().fit(None, SEA.clip(upper=4.3), 1 * (SEA > 4.3)),
        "gev minima": sx.GEVEstimator(tail="lower").fit(datasets.load_glass_fibre().target),
        "gev prior": sx.GEVEstimator(shape_prior="geophysical", information="expected").fit(SEA),
        "gpd": sx.GPDEstimator(30).fit(RAIN),
        "gpd default": sx.GPDEstimator().fit(RAIN),
        "gpd peaks": sx.GPDEstimator().fit(records.peaks_over_threshold(RAIN, 35, "3D")),
        "gpd seasons": sx.GPDEstimator(30, seasons, rate=seasons, run_length=1).fit(DAY, RAIN),
        "gpd regressor": sx.GPDEstimator(regressor).fit(DAY[:2000], RAIN[:2000]),
        "point process": sx.PointProcessEstimator(35).fit(RAIN),
        "r largest": sx.RLargestEstimator(5).fit(VENICE),
        "pwm": sx.PWMEstimator().fit(SEA),
        "pwm gpd": sx.PWMEstimator("gpd", threshold=30).fit(RAIN),
        "obre": sx.OBRE().fit(SEA),
        "obre gpd": sx.OBRE(distribution="gpd", threshold=30).fit(RAIN),
        "blue": sx.BLUEGumbel(n_censored_low=5).fit(np.sort(SEA)[5:]),
        "gumbel": sx.GumbelEstimator().fit(SEA),
        "gumbel least squares": sx.GumbelEstimator("least_squares").fit(SEA),
        "elemental": sx.ElementalPercentileEstimator().fit(SEA),
        "tail index": sx.TailIndexEstimator(k=109, obs_per_year=197).fit(
            datasets.load_danish_fire().target
        ),
        "berred": sx.BerredEstimator().fit(rng.pareto(2, 5000) + 1),
        "two component": sx.TwoComponentEstimator().fit(two_causes),
        "growth": sx.PowerLawGrowthEstimator().fit(age, pits),
        "bayes": bayes().fit(SEA),
        "bayes quantiles": bayes(prior=prior).fit(SEA),
        "bayes gpd": bayes(sx.GPDEstimator(30)).fit(RAIN),
        "joint gev": multivariate.MultivariateGEVEstimator().fit(PORTS),
        "joint gpd": multivariate.MultivariateGPDEstimator([6.08, 0.322]).fit(WAVES),
        "pipeline": make_pipeline(StandardScaler(), sx.GEVEstimator()).fit(X, FREMANTLE),
        "search": GridSearchCV(
            sx.GEVEstimator(), {"loc": ["1", "year"]}, scoring=metrics.crps_scorer
        ).fit(X, FREMANTLE),
    }


_ROWS = {
    "gev formula": X.tail(1),
    "gev array": X.tail(1).to_numpy(),
    "gpd seasons": DAY.tail(1),
    "gpd regressor": DAY.tail(1),
    "growth": {"age": 10},
}
_JOINT_LEVELS = {"joint gev": [4.2, 3.2], "joint gpd": [9, 0.6]}


def ask(name: str, fit: Any) -> dict[str, Any]:
    """Ask a fit, new or loaded, what its owner would."""
    if name in ("pipeline", "search"):
        level = risk.design_life_level_interval(fit, 0.05, X.tail(20), years=20)
        return {"predict": fit.predict(X), "score": fit.score(X, FREMANTLE), "level": level}
    summary = fit.summary()
    answers = {
        "repr": type(fit).__name__ in repr(fit),
        "settings": {k: v for k, v in fit.get_params().items() if isinstance(v, str | float | int)},
        "summary": [summary.title in str(summary), summary.title, summary.table],
    }
    if name == "berred":
        return answers | {"conf_int": fit.conf_int()}
    answers |= {"params": fit.params_, "errors": fit.std_errors_, "residuals": fit.residuals()}
    if name in _JOINT_LEVELS:
        return answers | {"joint": fit.exceedance_probability_interval(_JOINT_LEVELS[name])}
    row = _ROWS.get(name)
    level = fit.return_level(50, row)
    return answers | {
        "level": level,
        "period": fit.return_period(np.ravel(level), row),
        "interval": fit.return_level_interval([10, 100], row, **FEW),
        "conf_int": fit.conf_int(**FEW),
        "predict": fit.predict(row),
        "sample": fit.sample(3, row, **SEED),
    }


def tools(fit: dict[str, Any]) -> dict[str, Any]:
    """Call each tool."""
    gev, gumbel, normal = fit["gev"], sx.GEVEstimator(shape=0).fit(SEA), stats.norm()
    grid = xr.DataArray(PORTS.to_numpy(), dims=["year", "port"])
    methods = ["delta", "modified_profile", "bootstrap", "nonparametric_bootstrap"]
    return {
        "intervals": [gev.return_level_interval(100, method=name, **FEW) for name in methods],
        "profile": gev.profile("shape"),
        "criteria": [gev.aic_, gev.bic_, gev.log_likelihood_, gev.score(SEA), gev.endpoint()],
        "exceedances": [fit["gpd default"].threshold_, fit["gpd"].n_exceedances_, fit["gpd"].rate_],
        "weights": [
            fit["obre"].weights_,
            fit["blue"].weights_,
            fit["blue"].tolerance_limit(0.9, **FEW),
        ],
        "posterior": [fit["bayes"].predictive_return_level(100), fit["bayes"].score(SEA)],
        "distributions": [sx.GEV(1, 2, 0.1).ppf(0.99), sx.GPD(0, 1, -0.2, tail="lower").cdf(-1)],
        "compare_models": sx.compare_models([gev, gumbel]),
        "likelihood_ratio_test": sx.likelihood_ratio_test(gumbel, gev),
        "goodness_of_fit": [sx.goodness_of_fit(fit[n], **FEW) for n in ("gev", "point process")],
        "tests": [t(SEA, **FEW) for t in (sx.hosking_test, sx.hasofer_wang_test, sx.zempleni_test)],
        "l_moments": sx.l_moments(SEA),
        "block_maxima": records.block_maxima(RAIN, "year", 10),
        "r_largest": records.r_largest(RAIN, 3, separation="3D"),
        "extremal_index": [records.extremal_index(RAIN, 20), records.extremal_index(RAIN, 30, 3)],
        "cluster_peaks": records.cluster_peaks(RAIN - 30, 3),
        "infer_obs_per_year": records.infer_obs_per_year(RAIN.index),
        "mean_residual_life": thresholds.mean_residual_life(RAIN),
        "parameter_stability": thresholds.parameter_stability(RAIN, [20, 30], period=100),
        "r_stability": thresholds.r_stability(VENICE),
        "select_threshold": thresholds.select_threshold(RAIN),
        "scorers": [
            metrics.crps_scorer(fit["gpd"], RAIN),
            metrics.crps_scorer(fit["point process"], RAIN),
            metrics.crps_scorer(fit["r largest"], VENICE),
            metrics.make_quantile_scorer(0.9)(gev, SEA),
        ],
        "risk": [
            risk.design_life_risk(gev, 4.7, years=50),
            risk.design_life_risk(fit["two component"], 25, years=50),
            risk.annual_return_level(fit["gpd seasons"], 100, DAY[:365]),
        ],
        "fit_many": [
            fit_many(sx.GEVEstimator(), PORTS, periods=100),
            fit_many(sx.GPDEstimator(obs_per_year=365), WAVES, periods=10),
            fit_many(sx.PWMEstimator(), grid).to_dataframe(),
        ],
        "theory": [
            theory.domain_of_attraction(normal).family,
            theory.norming_constants(normal, 100),
            theory.penultimate(normal, 100).shape,
            theory.approximation_error(normal, 100),
            theory.simulate_block_maxima(normal, 100, 3, **SEED),
        ],
        "dependence": [multivariate.empirical_chi(WAVES), multivariate.Logistic(2.0).chi],
        "plots": plots(fit),
        "command line": command_line(),
    }


def plots(fit: dict[str, Any]) -> dict[str, Any]:
    """Draw the figures of fits, and return the longest line on each set of axes."""
    figures: dict[str, Callable[[], Any]] = {
        name: partial(plotting.plot_diagnostics, fit[name], method="delta")
        for name in ("gev", "gev formula", "gpd", "gpd seasons", "point process", "r largest")
    } | {
        "covariate": lambda: plotting.plot_covariate(fit["gpd seasons"]),
        "profile": lambda: plotting.plot_profile(fit["gev"], period=100),
        "paper": lambda: plotting.plot_gumbel_paper(fit["blue"]),
        "weights": lambda: plotting.plot_obre_weights(fit["obre"]),
        "hill": lambda: plotting.plot_hill(fit["tail index"]),
        "pickands": lambda: plotting.plot_pickands(fit["joint gev"]),
    }
    return {
        name: [max((line.get_ydata() for line in ax.lines), key=len) for ax in np.ravel(draw())]
        for name, draw in figures.items()
    }


def command_line() -> dict[str, Any]:
    """Run the command with each kind of option, and return its status and its table of levels."""
    runs = [
        "",
        "--method gumbel --periods 20 200 --level 0.9",
        "--method pwm --interval delta",
        "--method blue --seed 1",
        "--method obre --interval delta",
        "--method penalised --start-month 10",
        "--trend",
        "--block month --months 6 7 8",
        "--threshold 30",
        "--threshold 30 --run-length 3D --trend",
        "--column dry --minima",
        "--column nothing",
    ]
    answers = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rain.csv")
        pd.DataFrame({"rain": RAIN, "dry": -RAIN}).to_csv(path)
        answers["read_record"] = records.read_record(path, column="rain")
        for options in runs:
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
                status = main([str(path), "--column", "rain", *options.split()])
            rows = [
                line.split() for line in out.getvalue().partition("Return levels")[2].split("\n")
            ]
            answers[options] = [status, [row for row in rows if len(row) == 4]]
    return answers
