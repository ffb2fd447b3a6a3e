"""Each fault of a real record warns once, its remedy works, and a sound record does not warn."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skextremes as sx
from skextremes import GEV, GPD, GEVEstimator, GPDEstimator, PWMEstimator, datasets, records
from skextremes.exceptions import AssumptionWarning, DataWarning, InferenceWarning, collected

DAYS = pd.date_range("1971", "2000-12-31")
FORT_COLLINS = datasets.load_fort_collins().frame
TAILS = pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
OVER_THRESHOLD = pytest.mark.parametrize(
    "kind",
    [
        GPDEstimator,
        sx.PointProcessEstimator,
        lambda **settings: PWMEstimator("gpd", **settings),
        lambda **settings: sx.OBRE(distribution="gpd", **settings),
    ],
    ids=["GPD", "point process", "PWM", "OBRE"],
)


def said(estimator, *data, **options):
    with collected() as warnings:
        estimator.fit(*data, **options)
    return [str(w) for w in warnings if isinstance(w, DataWarning)]


def only_warning(estimator, *data):
    (message,) = said(estimator, *data)
    return message


def covers(fit, truth, X=None):
    _, lower, upper = fit.return_level_interval(100, X, n_resamples=79, random_state=0).iloc[0]
    return lower < truth < upper


def daily(law, seed=0):
    return pd.Series(law.rvs(len(DAYS), random_state=seed), DAYS)


def maxima(n=60, shape=0.1, seed=0):
    return GEV(100, 30, shape).rvs(n, seed)


def storms(index=0.2):
    decay = -np.log1p(-index) * np.arange(len(DAYS))
    jumps = np.random.default_rng(0).gumbel(np.log(index), 1, len(DAYS))
    return pd.Series(np.maximum.accumulate(jumps + decay) - decay, DAYS)


@TAILS
@OVER_THRESHOLD
def test_storms(kind, tail, sign):
    y = sign * storms()
    assert "run_length='auto'" in only_warning(kind(threshold_quantile=0.99, tail=tail), y)
    fit = kind(threshold="auto", run_length="auto", tail=tail).fit(y)
    assert covers(fit, sign * np.log(0.2 * 36525))


def test_storms_among_extracted_peaks_a_tail_index_and_joint_margins():
    y = storms()
    assert "in clusters" in only_warning(GPDEstimator(), records.peaks_over_threshold(y, 4.5))
    assert "peaks_over_threshold" in only_warning(sx.TailIndexEstimator(k=100), np.exp(y / 3))
    joint = sx.multivariate.MultivariateGPDEstimator([6.08, 0.322])
    wave, surge = said(joint, datasets.load_wave_surge().frame)
    assert wave.startswith("In the margin of 'wave': 66 of the 144")
    assert "'surge'" in surge
    assert not sx.check_assumptions(joint).loc["independence (wave)", "ok"]
    assert "Check of independence (wave)" in str(joint.summary())


def test_seasons_alone_are_not_clusters():
    summer = np.exp(-np.cos(2 * np.pi * DAYS.day_of_year / 365.25)).to_numpy()
    assert not said(GPDEstimator(threshold_quantile=0.99), summer * daily(stats.expon()))


@TAILS
@OVER_THRESHOLD
@pytest.mark.parametrize("step", [0.25, 0.5])
def test_a_threshold_on_a_recorded_value(kind, step, tail, sign):
    y = sign * step * (daily(stats.expon()) / step).round()
    message = only_warning(kind(tail=tail), y)
    assert f"rounded to about {step}" in message
    fit = kind(threshold="auto", tail=tail)
    if isinstance(fit, PWMEstimator) and step == 0.5:
        assert "Use GPDEstimator" in only_warning(fit, y)
    else:
        assert covers(fit.fit(y), sign * np.log(36525))


def test_a_threshold_just_under_a_recorded_value():
    celsius = (FORT_COLLINS["max_temperature"] - 32) / 1.8
    message = only_warning(GPDEstimator(36.1, run_length=3), celsius)
    better = float(re.search(r"threshold=([\d.]+)\. With resolution", message)[1])
    assert better == pytest.approx((96.5 - 32) / 1.8, abs=0.01)
    with collected():
        assert 38 < GPDEstimator(better, run_length=3).fit(celsius).return_level(100) < 40


@TAILS
@pytest.mark.parametrize("threshold", [35, 0])
def test_floating_point_noise_is_no_exceedance(threshold, tail, sign):
    fahrenheit = FORT_COLLINS["max_temperature"]
    y = sign * ((fahrenheit + 459.67) * 5 / 9 - 273.15 - 35 + threshold)
    assert ((sign * y > threshold) & (fahrenheit == 95)).any()
    with collected():
        fit = GPDEstimator(sign * threshold, tail=tail).fit(y)
        many = sx.grid.fit_many(GPDEstimator(sign * threshold, tail=tail), y.to_frame())
    peaks = records.peaks_over_threshold(y, sign * threshold, tail=tail)
    expected = (fahrenheit > 95).sum()
    assert fit.n_exceedances_ == len(peaks) == many["n_exceedances"].item() == expected


def test_a_fill_value_does_not_turn_real_excesses_into_noise(rain):
    with pytest.warns(DataWarning, match="code"):
        peaks = records.peaks_over_threshold(rain.mask(rain == rain.max(), 1e20), 30)
    assert len(peaks) == 152


@TAILS
@pytest.mark.parametrize(("law", "wet"), [(stats.norm(), 1), (stats.weibull_min(0.7), 0.4)])
def test_too_low_a_threshold(law, wet, tail, sign):
    y = sign * daily(law) * (daily(stats.uniform(), 1) < wet)
    assert "shape drifts" in only_warning(GPDEstimator(tail=tail), y)
    assert covers(GPDEstimator("auto", tail=tail).fit(y), sign * law.isf(1 / (36525 * wet)))
    threshold = sx.thresholds.select_threshold(y, tail=tail, n_resamples=39).threshold
    assert "threshold='auto'" in only_warning(GPDEstimator(threshold, tail=tail), y)


def test_an_exact_tail_on_another_body_is_not_too_low():
    y = daily(stats.uniform(-1, 1)).mask(daily(stats.uniform(), 1) < 0.1, daily(GPD(0, 5, 0.1), 2))
    assert not said(GPDEstimator(0), y)


def test_a_default_threshold_of_zero():
    y = daily(stats.weibull_min(0.7)) * (daily(stats.uniform(), 1) < 0.07)
    assert only_warning(GPDEstimator(), y).startswith("93% of y equals 0")


@TAILS
@pytest.mark.parametrize("kind", [GEVEstimator, PWMEstimator, sx.BLUEGumbel, sx.RLargestEstimator])
@pytest.mark.parametrize("count", [1, 3, 15])
def test_dry_years(count, kind, tail, sign):
    y = sign * maxima(shape=0.0) * (np.arange(60) % 4 * 100 + np.arange(60) >= 4 * count)
    assert (y == 0).sum() == count
    assert "y[y != 0]" in only_warning(kind(tail=tail), y)
    assert not said(kind(tail=tail), y[y != 0])


@TAILS
@pytest.mark.parametrize(
    "kind",
    [GEVEstimator, PWMEstimator, sx.GumbelEstimator, sx.ElementalPercentileEstimator],
)
def test_a_mistyped_value(kind, tail, sign):
    y = pd.Series(sign * maxima(shape=0.0), pd.Index(range(1950, 2010), name="year"))
    year = y.abs().idxmax()
    y[year] *= 10
    assert f"({year}) lies far" in only_warning(kind(tail=tail), y)


def test_a_mistyped_value_elsewhere(rain, fremantle):
    assert "866 (1928-10-04)" in only_warning(GPDEstimator(30), rain.replace(86.6, 866))
    X, y = fremantle
    slip = y.mask(y.index == 40, 15.8)
    assert "allowing for the covariates" in only_warning(GEVEstimator(), X, slip)
    bayes = sx.BayesianEstimator(n_effective=200, random_state=0)
    assert "15.8 (row 40)" in only_warning(bayes, X, slip)
    robust = sx.OBRE()
    assert not said(robust, X, slip)
    assert "15.8 (row 40)" in sx.check_assumptions(robust).loc["stray values", "finding"]


def test_a_missing_code_gets_one_warning():
    assert "looks like a code" in only_warning(GEVEstimator(), np.append(maxima(), 9999))


@pytest.mark.parametrize("undated", [False, True])
def test_monthly_maxima_of_a_seasonal_series(undated):
    y = records.block_maxima(FORT_COLLINS["precipitation"], "month")
    message = only_warning(GEVEstimator(blocks_per_year=12), y.to_numpy() if undated else y)
    assert "Fit annual maxima" in message
    assert not said(GEVEstimator(blocks_per_year=12), maxima(600))


def test_a_prior_or_a_fixed_shape_against_the_data():
    y = maxima(shape=0.6)
    assert "too low. Set shape_prior=None" in only_warning(
        GEVEstimator(shape_prior="geophysical"), y
    )
    assert "holds it at 0" in only_warning(GEVEstimator(shape=0), maxima(200, 0.3))
    assert "too high" in only_warning(GEVEstimator(shape=0, tail="lower"), -maxima(200, 0.3))
    assert not said(GEVEstimator(shape_prior="geophysical"), maxima())


def test_the_prior_is_recommended_only_with_its_caveat():
    with pytest.warns(InferenceWarning, match="geophysical.*levels are too low"):
        GEVEstimator().fit(maxima(25, 1.5))


def test_a_rate_that_follows_the_covariates():
    X = pd.DataFrame({"year": np.linspace(-1, 0, len(DAYS))}, DAYS)
    y = np.exp(0.4 * X["year"]) * daily(stats.expon())
    assert "Set rate='year' too" in only_warning(GPDEstimator("auto", "year"), X, y)
    assert "frequency of the exceedances rises" in only_warning(GPDEstimator("auto"), y)
    assert covers(GPDEstimator("auto", "year", rate="year").fit(X, y), np.log(36525), X.tail(1))


def test_a_trend_goes_by_the_dates_and_sorted_values_have_none():
    y = pd.Series(maxima() + 2 * np.arange(60), pd.date_range("1950", periods=60, freq="YS"))
    assert "level of the extremes rises" in only_warning(
        GEVEstimator(), y.sample(60, random_state=0)
    )
    assert "level of the extremes falls" in only_warning(GEVEstimator(tail="lower"), -y)
    assert not said(GEVEstimator(), np.sort(maxima()))


def test_too_many_covariates():
    X, y = np.random.default_rng(1).normal(size=(100, 30)), maxima(100, 0.0)
    assert "30 slopes for 100 extremes" in only_warning(GEVEstimator(shape=0), X, y)
    assert not said(GEVEstimator(shape=0), X[:, :3], y)


def test_wet_days_are_not_block_maxima(rain):
    assert "raw readings" in only_warning(GEVEstimator(), rain[rain > 0].to_numpy())
    assert not said(GEVEstimator(), maxima(5000))


def test_low_flows_with_zeros():
    y = GEV(10, 6, -0.35, tail="lower").rvs(60, 0).clip(min=0)
    assert "can give a level below 0" in only_warning(GEVEstimator(tail="lower"), y)
    assert not said(GEVEstimator(tail="lower"), y, censoring=-1 * (y == 0))
    checks = sx.check_assumptions(GEVEstimator(shape=-0.3, tail="lower").fit(y[y > 0]))
    assert "falls below 0" in checks.loc["bounds", "finding"]


def test_a_capped_gauge():
    y = maxima().clip(max=160)
    assert "censoring=1 * (y == 160)" in only_warning(GEVEstimator(), y)
    assert not said(GEVEstimator(), y, censoring=1 * (y == 160))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.return_level(100),
        lambda fit: fit.return_period(1),
        lambda fit: fit.predict(),
        lambda fit: fit.endpoint(),
        lambda fit: fit.sample(),
    ],
)
def test_every_answer_of_a_failed_fit_warns(ask):
    with collected():
        fit = GEVEstimator().fit(GEV(0, 1, -2).rvs(30, 0))
    with pytest.warns(InferenceWarning, match="did not converge"):
        ask(fit)


@pytest.mark.parametrize("step", [0, 5])
def test_clean_maxima_seldom_warn(step):
    samples = GEV(100, 30, 0.1).rvs((400, 60), 0)
    samples = step * np.round(samples / step) if step else samples
    assert sum(bool(said(GEVEstimator(), y)) for y in samples) <= 12


def test_the_warning_has_its_own_category_and_points_at_the_caller():
    with pytest.warns(AssumptionWarning) as caught:
        GEVEstimator().fit(np.append(maxima(), 5000))
    assert [w.filename for w in caught] == [__file__]


def test_a_whole_number_may_be_zero_by_chance():
    y = np.random.default_rng(0).gumbel(-8, 2, 50).round()
    assert not said(GEVEstimator(), y - y.max())


def test_the_advice_on_a_cap_can_be_typed():
    y = maxima().clip(max=160) / 3.6
    cap = float(re.search(r"y == (\S+)\)", only_warning(GEVEstimator(), y))[1])
    assert (y == cap).sum() == (maxima() >= 160).sum()


def test_the_advice_on_a_trend_is_not_the_fitted_model():
    X = pd.DataFrame({"year": np.arange(60.0)})
    y = np.random.default_rng(0).gumbel(10, np.exp(X["year"] / 15))
    assert "both loc and scale" in " ".join(said(GEVEstimator(loc="year"), X, y))


def test_extracted_peaks_show_a_trend_in_their_frequency():
    y = np.exp(np.linspace(-0.5, 0, len(DAYS))) * daily(stats.expon())
    peaks = records.peaks_over_threshold(y, "auto")
    assert "frequency of the exceedances rises" in only_warning(GPDEstimator(), peaks[::-1])
    # A gap at the start of the record is no trend.
    gappy = records.peaks_over_threshold(daily(stats.expon()).drop(DAYS[400:5000]), "auto")
    assert not said(GPDEstimator(obs_per_year=365.25), gappy)


def test_censoring_is_no_trend():
    X = pd.DataFrame({"load": np.linspace(0, 4, 200)})
    y = GEV(X["load"], 1, 0.0).rvs(random_state=0)
    assert not said(GEVEstimator(), X, y.clip(max=3), censoring=1 * (y > 3))
    assert not said(GEVEstimator(tail="lower"), X, -y.clip(max=3), censoring=-1 * (y > 3))
    assert "rises" in said(GEVEstimator(loc="1"), X, y.clip(max=3), censoring=1 * (y > 3))[0]


def test_a_heap_that_is_not_zero_may_be_censored():
    y = maxima().clip(min=90)
    assert "censoring=-1 * (y == 90)" in only_warning(GEVEstimator(), y)
    assert not said(GEVEstimator(), y, censoring=-1 * (y == 90))


@pytest.mark.parametrize("r", [1, 5])
def test_venice_is_told_of_its_trend(r, venice):
    assert "rises through the record" in only_warning(sx.RLargestEstimator(r), venice[1])
