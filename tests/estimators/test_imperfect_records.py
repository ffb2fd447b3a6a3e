"""Bounds, rounding, coverage and scaling. The reference values come from direct maximisation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skextremes import (
    GEV,
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
    check_assumptions,
    datasets,
    goodness_of_fit,
    likelihood_ratio_test,
    records,
    risk,
)
from skextremes.exceptions import AssumptionWarning, DataWarning, quietly
from skextremes.grid import fit_many

YEARS, PIRIE = datasets.load_port_pirie(return_X_y=True)
ROUNDED = 0.2 * np.round(PIRIE / 0.2 + 1e-9)
HALVES = np.where(YEARS["year"] % 2, 1, 0.5)
FORT_COLLINS = datasets.load_fort_collins().frame


def assert_matches(fit, estimates, errors, log_likelihood):
    assert_allclose(fit.params_, estimates, atol=6e-6)
    assert_allclose(fit.std_errors_, errors, atol=6e-6)
    assert fit.log_likelihood_ == pytest.approx(log_likelihood, abs=6e-5)


def historical(lowest=0.0):
    known = {"y_upper": np.r_[PIRIE, 4.8, 5.1], "sample_weight": np.r_[np.ones(65), 99, 1]}
    return np.r_[PIRIE, lowest, 4.9], known


@pytest.mark.parametrize("way", ["resolution", "auto", "y_upper", "counts"])
def test_port_pirie_rounded(way):
    values, counts = np.unique(ROUNDED.round(1), return_counts=True)
    assert counts.tolist() == [6, 21, 20, 11, 4, 3]
    fit = {
        "resolution": lambda: GEVEstimator(resolution=0.2).fit(ROUNDED),
        "auto": lambda: GEVEstimator(resolution="auto").fit(ROUNDED),
        "y_upper": lambda: GEVEstimator().fit(ROUNDED - 0.1, y_upper=ROUNDED + 0.1),
        "counts": lambda: GEVEstimator(resolution=0.2).fit(values, sample_weight=counts),
    }[way]()
    assert_matches(fit, [3.87892, 0.19899, -0.05383], [0.02936, 0.02319, 0.10943], -102.9087)
    assert fit.resolution_ == (None if way == "y_upper" else 0.2)


def test_port_pirie_half_observed():
    fit = GEVEstimator().fit(PIRIE, coverage=HALVES)
    assert_matches(fit, [3.93169, 0.19884, -0.06890], [0.03042, 0.01870, 0.09458], -0.48165)
    assert 65 * fit.score(PIRIE, coverage=HALVES) == pytest.approx(fit.log_likelihood_)
    whole = fit.predict_distribution().cdf(PIRIE)
    assert_allclose(stats.gumbel_r.cdf(fit.residuals()), whole**HALVES)
    with pytest.warns(DataWarning, match="given no coverage"):
        fit.score(PIRIE)


@pytest.mark.parametrize("lowest", [0.0, -1e9, -np.inf, "censored"])
def test_port_pirie_with_historical_floods(lowest):
    y, known = historical(4.8 if lowest == "censored" else lowest)
    if lowest == "censored":
        known["censoring"] = np.r_[np.zeros(65), -1, 0]
    fit = GEVEstimator().fit(y, **known)
    assert_matches(fit, [3.87396, 0.19911, -0.02364], [0.02771, 0.02014, 0.07336], -2.30039)
    assert fit.return_level(100) == pytest.approx(4.74183, abs=6e-6)
    assert 165 * fit.score(y, **known) == pytest.approx(fit.log_likelihood_)
    assert check_assumptions(fit)["ok"].all()


def test_fremantle_scaled(fremantle):
    X, y = fremantle
    fit = GEVEstimator(scaling="t").fit({"t": (X["year"] - 1896) / 100}, y)
    estimates, errors = [1.38557, 0.11782, -0.12501, 0.13266], [0.03037, 0.01044, 0.06805, 0.03736]
    assert_matches(fit, estimates, errors, 49.07049)
    assert list(fit.params_.index) == ["loc", "scale", "shape", "log_scaling[t]"]
    assert fit.return_level(100, {"t": 0.93}) == pytest.approx(2.03382, abs=6e-6)
    for formula in "year", "0 + year":  # far from its zero, and without an intercept
        by_year = GEVEstimator(scaling=formula).fit(X[["year"]], y)
        assert_allclose(
            by_year.return_level_interval(100, {"year": 1989}),
            fit.return_level_interval(100, {"t": 0.93}),
            rtol=1e-6,
        )
        assert 100 * by_year.params_.iloc[-1] == pytest.approx(0.13266, abs=6e-6)


def test_fort_collins_durations():
    rain = FORT_COLLINS["precipitation"]
    maxima = {d: records.block_maxima(records.moving_total(rain, d)) for d in (1, 2, 4, 8)}
    table = pd.concat(maxima, names=["days"]).reset_index()
    fit = GEVEstimator(scaling="np.log(days)")
    fit.fit(table[["days"]], table["precipitation"], groups=table["date"].dt.year)
    estimates, errors = [1.38204, 0.55485, 0.14059, 0.26218], [0.06287, 0.04365, 0.06106, 0.01319]
    assert_matches(fit, estimates, errors, -537.50029)
    levels = fit.return_level([1.1, 10, 1000], {"days": [1, 30]})
    assert_allclose(levels[1] / levels[0], 30**0.26218, rtol=1e-4)  # so the curves cannot cross


def test_fort_collins_heat():
    y = records.block_maxima(FORT_COLLINS["max_temperature"])
    anomaly = datasets.load_global_temperature().frame.set_index("year").squeeze()
    fit = GEVEstimator(resolution=1).fit(
        {"anomaly": anomaly[y.index.year].to_numpy()}, y.to_numpy()
    )
    estimates, errors = [95.12228, 4.21107, 2.07925, -0.13055], [0.23208, 0.92793, 0.16412, 0.06450]
    assert_matches(fit, estimates, errors, -224.07677)
    periods = fit.return_period_interval(100, {"anomaly": [-0.2, 0.4]})
    assert_allclose(periods["estimate"], [30.714, 6.0662], rtol=2e-5)


@pytest.mark.parametrize(("threshold", "edge"), [(30, 31), (30.9, 31), (31.5, 31), (32, 33)])
def test_rounded_exceedances_against_scipy(rain, threshold, edge):
    y = 2 * np.round(rain / 2)
    excesses = y[y > threshold].to_numpy() - edge

    def loss(p):
        law = stats.genpareto(p[1], scale=p[0])
        return -np.log(law.sf(excesses - 1) - law.sf(excesses + 1)).sum()

    best = optimize.minimize(loss, [7, 0.1], method="Nelder-Mead", tol=1e-9)
    fit = GPDEstimator(threshold, resolution=2).fit(y)
    assert fit.threshold_ == edge
    assert_allclose(fit.params_, best.x, rtol=1e-5)
    assert fit.log_likelihood_ == pytest.approx(-best.fun)
    assert fit.score(y) * len(excesses) == pytest.approx(-best.fun)
    process = PointProcessEstimator(threshold, resolution=2).fit(y)
    assert process.params_["shape"] == pytest.approx(best.x[1], abs=1e-5)
    assert process.score(y) * len(excesses) == pytest.approx(process.log_likelihood_)
    assert goodness_of_fit(fit, n_resamples=99, random_state=0)["pvalue"].min() > 0.01


def test_narrow_bounds_are_exact_values():
    exact = GEVEstimator().fit(PIRIE)
    for width in 1e-5, 1e-9, 1e-15:
        fit = GEVEstimator().fit(PIRIE - width, y_upper=PIRIE + width)
        assert_allclose(fit.return_level_interval(100), exact.return_level_interval(100), rtol=1e-6)
    assert (
        GEVEstimator().fit(PIRIE, y_upper=PIRIE * np.nan).log_likelihood_ == exact.log_likelihood_
    )


def test_the_limit_of_a_rounded_gauge_is_the_edge_of_its_cell():
    y = ROUNDED.clip(upper=4.4).round(1)
    fit = GEVEstimator(resolution=0.2).fit(y, censoring=1 * (y == 4.4))
    bounded = GEVEstimator().fit(y - 0.1, y_upper=np.where(y == 4.4, np.inf, y + 0.1))
    assert_allclose(fit.params_, bounded.params_)


def fit_each(kind, unit, origin):
    """Fit one kind of record in other units. A negative unit turns maxima into minima."""
    tail = {"tail": "upper" if unit > 0 else "lower"}
    if kind == "bounds":
        y, known = historical()
        ends = np.sort(origin + unit * np.array([y, known["y_upper"]]), axis=0)
        return GEVEstimator(**tail).fit(ends[0], **known | {"y_upper": ends[1]}), None
    if kind == "scaling":
        return GEVEstimator(scaling="year", **tail).fit(YEARS, unit * PIRIE), YEARS[:1]
    if kind == "coverage":
        return GEVEstimator(**tail).fit(origin + unit * PIRIE, coverage=HALVES), None
    if kind == "groups":
        return GEVEstimator(**tail).fit(origin + unit * PIRIE, groups=YEARS["year"] // 2), None
    if kind == "resolution":
        return GEVEstimator(resolution=0.2 * abs(unit), **tail).fit(origin + unit * ROUNDED), None
    rain = origin + unit * datasets.load_rain().target.round()
    return GPDEstimator(origin + unit * 30, resolution=abs(unit), **tail).fit(rain), None


@pytest.mark.parametrize(("unit", "origin"), [(1e-7, 0), (1e7, 3e9), (-1.8, 32.3)])
@pytest.mark.parametrize("kind", ["bounds", "scaling", "coverage", "groups", "resolution", "gpd"])
def test_units_change_nothing(kind, unit, origin):
    origin *= kind != "scaling"  # a factor is taken about zero
    (plain, row), (fit, _) = fit_each(kind, 1, 0), fit_each(kind, unit, origin)
    level = plain.return_level(50, row)
    for ask in (
        lambda f: f.return_level_interval(100, row),
        lambda f: f.endpoint_interval(row),
        lambda f: risk.expected_shortfall(f, 0.999, row),
    ):
        found = (ask(fit).to_numpy()[0] - origin) / unit
        assert_allclose(found[[0, 1, 2] if unit > 0 else [0, 2, 1]], ask(plain).iloc[0], rtol=1e-5)
    periods = fit.return_period_interval(np.ravel(origin + unit * level), row)
    assert_allclose(periods, plain.return_period_interval(np.ravel(level), row), rtol=1e-4)


@pytest.mark.parametrize("kind", ["scaling", "coverage", "resolution", "gpd"])
def test_simulations_are_recorded_as_the_data_were(kind):
    fit, row = fit_each(kind, 1, 0)
    result = fit.result_
    theta = np.tile(result.theta[: result.size], (2000, 1))
    drawn = result.scheme.simulate(theta, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        scores = result.method.objective(drawn).derivatives(theta)[1]
    assert np.abs(scores.mean(0) / scores.std(0)).max() < 4 / np.sqrt(len(theta))
    for method in "bootstrap", "nonparametric_bootstrap":
        with quietly():
            limits = fit.return_level_interval(
                10, row, method=method, n_resamples=400, random_state=0
            )
        delta = fit.return_level_interval(10, row, method="delta")
        assert np.ptp(limits.to_numpy()) == pytest.approx(np.ptp(delta.to_numpy()), rel=0.2)


def test_scaling_of_the_r_largest_is_a_plain_fit_of_the_rescaled_values(venice):
    X, y = venice
    fit = RLargestEstimator(3, scaling="I(year - 1950)").fit(X, y)
    factors = np.exp(fit.params_.iloc[-1] * (X["year"] - 1950))
    assert_allclose(
        RLargestEstimator(3).fit(y.div(factors, axis=0)).params_, fit.params_[:3], rtol=1e-6
    )


def test_scaling_beside_other_covariates(fremantle):
    X, y = fremantle
    fit = GEVEstimator(scale="soi", scaling="year").fit(X, y)
    p, law = fit.params_, fit.predict_distribution(X)
    assert [name for name in p.index if "year" in name] == ["log_scaling[year]"]
    factor = np.exp(p["log_scaling[year]"] * X["year"])
    assert_allclose(law.loc, factor * (p["loc[Intercept]"] + p["loc[soi]"] * X["soi"]))
    assert_allclose(
        law.scale, factor * np.exp(p["log_scale[Intercept]"] + p["log_scale[soi]"] * X["soi"])
    )
    row = X[:1]
    assert risk.design_life_level(fit, 0.01, row, years=1) == pytest.approx(
        fit.return_level(100, row)
    )


def test_an_index_flood_lies_between_one_law_and_a_law_for_each_site():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"site": np.repeat(list("abc"), 50), "size": np.repeat([1.0, 2, 4], 50)})
    y = X["size"] * GEV(10, 2, 0.1).rvs(150, rng)
    with quietly():
        same, flood = GEVEstimator("1").fit(X, y), GEVEstimator("1", scaling="site").fit(X, y)
        free, line = GEVEstimator("site", "site").fit(X, y), GEVEstimator("size", "site").fit(X, y)
        by_size = GEVEstimator("1", scaling="size").fit(X, y)
    assert likelihood_ratio_test(same, flood).pvalue < 1e-10
    test = likelihood_ratio_test(flood, free)
    assert (test.df, test.pvalue > 0.05) == (2, True)
    with pytest.raises(ValueError, match="cannot reproduce the loc"):
        likelihood_ratio_test(by_size, line)


@pytest.mark.parametrize("kind", ["bounds", "coverage", "resolution", "scaling"])
def test_the_posterior_follows(kind):
    plain, row = fit_each(kind, 1, 0)
    y, known = {
        "bounds": historical(),
        "coverage": (PIRIE, {"coverage": HALVES}),
        "resolution": (ROUNDED, {}),
        "scaling": (PIRIE, {}),
    }[kind]
    X = YEARS if kind == "scaling" else None
    bayes = BayesianEstimator(plain, n_effective=1000, random_state=0).fit(X, y, **known)
    assert (abs(bayes.params_ - plain.params_) < 0.5 * plain.std_errors_).iloc[2:].all()
    assert bayes.return_level(10, row) == pytest.approx(plain.return_level(10, row), abs=0.03)
    assert bayes.predict(row) == pytest.approx(plain.predict(row), abs=0.01)
    assert bayes.score(X, y, **known) == pytest.approx(plain.score(X, y, **known), abs=0.02)


def test_a_prior_on_a_scaled_location_is_in_the_units_of_params():
    """With data that say next to nothing beside it, the posterior is the prior."""
    prior = {"loc": stats.norm(3.9, 0.002)}
    bayes = BayesianEstimator(
        GEVEstimator(scaling="I(year - 1800)"), prior, n_effective=1000, random_state=0
    )
    draws = bayes.fit(YEARS, PIRIE).posterior_["loc"]
    assert draws.mean() == pytest.approx(3.9, abs=3e-4)
    assert draws.std() == pytest.approx(0.002, rel=0.1)


def changed(values, to):
    return np.where(np.arange(65) == 3, to, values)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"sample_weight": changed(1, -1)}, "sample_weight is -1 at row 3"),
        ({"sample_weight": changed(1, np.nan)}, "sample_weight is nan"),
        ({"sample_weight": np.full(65, 1 / 65)}, "do not normalise"),
        ({"sample_weight": np.ones(64)}, "each of 65 rows"),
        ({"y_upper": changed(PIRIE, 1)}, "y_upper is 1 at row 3. That is below y"),
        ({"y_upper": PIRIE + 1, "censoring": changed(0, 1)}, "censoring code too"),
        ({"y_upper": np.full(65, 1e3)}, "may all be equal"),
        ({"y_upper": np.full(65, np.inf)}, "or has an infinite bound"),
        ({"groups": [[0]] * 65}, r"groups has shape \(65, 1\)"),
        ({"coverage": changed(1, 0)}, "coverage is 0 at row 3"),
        ({"coverage": changed(1, 80)}, "0.8 for 80%"),
        ({"coverage": changed(1, np.nan)}, "coverage is nan"),
        ({"groups": "year"}, "Pass the labels"),
        ({"groups": np.arange(65) % 3}, "Too few groups: the modelled values fall in 3"),
        ({"groups": changed(np.arange(65), np.nan)}, "no label at row 3"),
        ({"resolution": 0.1}, "It is a setting"),
    ],
)
def test_bad_arguments(known, message):
    with pytest.raises(ValueError, match=message):
        GEVEstimator().fit(PIRIE, **known)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"resolution": -1}, "resolution=-1 is not understood"),
        ({"resolution": 0.5}, "coarser than the data"),
        ({"scaling": 2}, "names no covariate"),
        ({"scaling": "1"}, "names no covariate"),
        ({"scaling": "year", "scale": 0.2}, "scale=0.2 has no intercept"),
        ({"scaling": "year", "information": "expected"}, "not available for a fit with scaling"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        GEVEstimator(**settings).fit(YEARS, PIRIE)


def test_what_cannot_honour_an_argument_says_so(rain):
    y, known = historical()
    fit = GEVEstimator().fit(y, **known)
    for method in "bootstrap", "implicit_bootstrap", "modified_profile":
        with pytest.raises(ValueError, match="not available for a fit with y_upper"):
            fit.conf_int(method=method)
    with pytest.raises(ValueError, match="cannot be done for a fit with y_upper"):
        goodness_of_fit(fit)
    for settings in {"resolution": 0.01}, {"scaling": "year"}:
        with pytest.raises(ValueError, match="not available for many series"):
            fit_many(GEVEstimator(**settings), PIRIE.to_frame(), YEARS)
    with pytest.raises(ValueError, match="GPDEstimator takes no coverage"):
        BayesianEstimator(GPDEstimator(30)).fit(rain, coverage=np.ones(len(rain)))
    with pytest.raises(ValueError, match="differ in their coverage"):
        likelihood_ratio_test(
            GEVEstimator(shape=0).fit(PIRIE), GEVEstimator().fit(PIRIE, coverage=HALVES)
        )
    with pytest.raises(TypeError, match="'weights'"):
        GEVEstimator().fit(PIRIE, weights=HALVES)


@pytest.mark.parametrize("shape", [-0.2, 0.3])
def test_coarse_maxima_are_told_of_resolution_which_ends_the_warning(shape):
    y = 2 * np.round(GEV(10.5, 1, shape).rvs(200, 0) / 2)
    with pytest.warns(AssumptionWarning, match=r"GEVEstimator\(resolution=2\)"):
        GEVEstimator(shape=shape).fit(y)
    assert check_assumptions(GEVEstimator(resolution=2).fit(y))["ok"].all()


def test_gappy_years_are_told_of_coverage_which_ends_the_warning():
    rng, rain = np.random.default_rng(0), FORT_COLLINS["precipitation"]
    gappy = rain.mask(rng.random(len(rain)) < rng.uniform(0, 0.7, 100)[rain.index.year - 1900])
    y, coverage = records.block_maxima(gappy, min_coverage=0.1, return_coverage=True)
    assert_allclose(coverage, gappy.notna().groupby(rain.index.year).mean())
    assert coverage.index.equals(y.index)
    with pytest.warns(AssumptionWarning, match="return_coverage=True"):
        ignored = GEVEstimator().fit(y)
    fits = GEVEstimator().fit(y, coverage=coverage), ignored
    truth = GEVEstimator().fit(records.block_maxima(rain)).params_["loc"]
    assert [abs(f.params_["loc"] - truth) < 2 * f.std_errors_["loc"] for f in fits] == [True, False]


def test_historical_floods_are_no_trend():
    y = stats.genextreme(-0.1, 100, 30).rvs(200, random_state=5)
    floods, gauged = y[:160][y[:160] > 200], y[160:]
    fit = GEVEstimator().fit(
        np.r_[-np.inf, 0.9 * floods, gauged],
        y_upper=np.r_[200, 1.1 * floods, gauged],
        sample_weight=np.r_[160 - len(floods), np.ones(40 + len(floods))],
    )
    assert check_assumptions(fit)["ok"].all()


def test_a_scaling_that_loc_and_scale_can_undo_is_refused():
    X = pd.DataFrame({"site": np.tile(list("abc"), 40), "t": np.arange(120)})
    y = GEV(10, 2, 0.1).rvs(120, 0) * np.tile([1, 3, 10], 40)
    with pytest.raises(ValueError, match="can already do what scaling='site' does"):
        GEVEstimator("site", "site", scaling="site").fit(X, y)
    assert GEVEstimator("t", "t", scaling="site").fit(X, y).converged_


def test_a_copy_of_y_in_single_precision_is_no_bound():
    fit = GEVEstimator().fit(PIRIE, y_upper=PIRIE.astype("float32"))
    assert fit.log_likelihood_ == GEVEstimator().fit(PIRIE).log_likelihood_
