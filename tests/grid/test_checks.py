"""A status reports the faults of which a single fit warns, and is seldom a false alarm."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter
from sklearn.base import clone

from skextremes import GEV, GEVEstimator, GPDEstimator, PWMEstimator
from skextremes.estimators.contract.fitted import findings_of
from skextremes.exceptions import quietly
from skextremes.grid import fit_many
from skextremes.grid.status import WORDS, Status

COUNT = 30
DAYS = pd.date_range("1990-01-01", periods=5000)
MONTHS = pd.date_range("1990-01-01", periods=240, freq="MS")
WAVE = pd.DataFrame({"wave": np.cos(np.arange(5000) / 58.13)}, DAYS)
MANY = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 4)))
INCOMPLETE = Status.INCOMPLETE_BLOCK.words


def maxima(shape=0.1, n=50, count=COUNT):
    return GEV(30, 8, shape).rvs((n, count), 0)


def with_rows(values, rows, value):
    values[rows] = value
    return values


def serial(correlation, n=5000):
    return lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(n, COUNT)), axis=0)


def days(factor=1.0):
    return np.random.default_rng(0).exponential(size=(5000, COUNT)) * np.reshape(factor, (-1, 1))


def along(n):
    return np.linspace(0, 1, n)[:, None]


CASES = [
    (
        "seasons",
        Status.SEASONS,
        GEVEstimator(blocks_per_year=12),
        maxima(n=240) + 4 * np.cos(239 * np.pi / 6 * along(240)),
    ),
    ("bounds", Status.HEAPED, GEVEstimator(), with_rows(maxima(), [3, 9, 20], 0.0)),
    ("bounds", Status.HEAPED, GEVEstimator(), with_rows(maxima(), 20, 0.0)),
    ("bounds", Status.HEAPED, GEVEstimator(), np.minimum(maxima(), 50)),
    ("bounds", Status.HEAPED, GEVEstimator(tail="lower"), np.maximum(60 - maxima(), 0)),
    ("rounding", Status.ROUNDED, GEVEstimator(), (maxima(0.0, 200) / 9).round()),
    ("stray values", Status.STRAY, GEVEstimator(), with_rows(maxima(), 20, 400.0)),
    (
        "stray values",
        Status.STRAY,
        PWMEstimator(),
        with_rows(maxima(0.0), [20, 30], [[1.0], [2.0]]),
    ),
    ("stationarity", Status.TREND, GEVEstimator(), maxima() + 18 * along(50)),
    ("stationarity", Status.TREND, GEVEstimator(), (maxima(0.0, 200) - 33) * (1 + 2 * along(200))),
    ("independence", Status.DEPENDENT, GEVEstimator(), serial(0.5, 80)),
    ("rows per coefficient", Status.MANY_SLOPES, GEVEstimator(shape=0), maxima(0.0), MANY),
    ("fit", Status.MISFIT, GEVEstimator(), maxima(n=90) + 45 * (serial(0, 90) > 0.4)),
    ("fit", Status.MISFIT, PWMEstimator(), (maxima(n=90) + 45 * (serial(0, 90) > 0.4)).round()),
    ("shape", Status.WRONG_SHAPE, GEVEstimator(shape=0), maxima(0.3)),
    ("shape", Status.WRONG_SHAPE, PWMEstimator("gumbel"), maxima(-0.3)),
    ("shape", Status.WRONG_SHAPE, GEVEstimator(shape_prior="geophysical"), maxima(0.6)),
    ("rounding", Status.ROUNDED, GPDEstimator(12), days(3).round()),
    ("independence", Status.CLUSTERED, GPDEstimator("auto"), serial(0.6)),
    ("independence", Status.CLUSTERED, GPDEstimator(4.5, run_length=1), serial(0.9)),
    ("stray values", Status.STRAY, GPDEstimator(4.5), with_rows(days(), 100, 40.0)),
    ("rate", Status.VARYING_RATE, GPDEstimator(4.5), days(1 + 0.15 * WAVE), WAVE),
    ("stationarity", Status.TREND, GPDEstimator(4.5), days(1 + 0.35 * along(5000))),
    ("threshold", Status.LOW_THRESHOLD, GPDEstimator(), serial(0)),
    ("threshold", Status.LOW_THRESHOLD, GPDEstimator(), days() * (serial(0) > 1.5)),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}-{case[2]}")
def test_the_status_names_what_a_single_fit_warns_of(case):
    check, status, estimator, values, X = (*case, None)[:5]
    Y = pd.DataFrame(values, {5000: DAYS, 240: MONTHS}.get(len(values)))
    Y.iloc[7, ::2] = np.nan
    flags, n_named = fit_many(estimator, Y, X).status, 0
    for name, y in Y.items():
        with quietly():
            single = clone(estimator).fit(None if X is None else X[y.notna()], y.dropna())
        serious = [name for name, finding in findings_of(single).items() if finding.is_serious]
        if serious[:1] == [check]:
            # A graver status, such as a failure to converge, takes precedence.
            assert list(WORDS).index(flags[name]) >= status
        assert flags[name] != status.words or check in serious
        n_named += flags[name] == status.words
    assert n_named >= 5


@pytest.mark.parametrize("estimator", [GEVEstimator(), PWMEstimator()], ids=repr)
@pytest.mark.parametrize(("n", "shape"), [(30, 0.1), (70, -0.1), (150, 0.2)])
def test_sound_maxima_are_seldom_flagged(estimator, n, shape):
    status = fit_many(estimator, maxima(shape, n, 4000)).status
    faults = [s.words for s in Status if Status.WRONG_SHAPE <= s <= Status.INCOMPLETE_BLOCK]
    assert status.isin(faults).mean() < 0.025
    assert (status == INCOMPLETE).mean() < 0.005


@pytest.mark.parametrize(
    ("first", "last"),
    [("1960-01-01", "2020-01-01"), ("1959-12-31", "2019-12-31"), ("1959-12-31", "2020-01-01")],
)
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_year_of_one_day_is_flagged(first, last, tail):
    time, sign = pd.date_range(first, last), 1 if tail == "upper" else -1
    rain = np.random.default_rng(0).gamma(0.6, 6, (len(time), 200))
    annual = sign * xr.DataArray(rain, {"time": time}, ("time", "cell")).resample(time="YS").max()
    for Y in annual, annual[::-1]:
        status = fit_many(GEVEstimator(tail=tail), Y).status
        assert (status != "ok").mean() > 0.92  # a very wet day can pass for a dry year
        assert (status == INCOMPLETE).mean() > 0.8
    whole = fit_many(GEVEstimator(tail=tail), annual.sel(time=slice("1960", "2019")))
    assert (whole.status == "ok").mean() > 0.96


def test_values_sorted_by_size_have_no_trend():
    assert set(fit_many(GEVEstimator(), np.sort(maxima(count=5), axis=0)).status) == {"ok"}


def share_with(status, estimator, values):
    Y = xr.DataArray(values, dims=("member", "time", "cell"))
    return (fit_many(estimator, Y, dim=["member", "time"]).status == status.words).mean()


def test_pooled_maxima_are_checked_year_by_year():
    plain, rng = GEVEstimator(), np.random.default_rng(0)
    sound = GEV(30, 8, 0.1).rvs((8, 30, 300), rng)
    assert share_with(Status.OK, plain, sound) > 0.96
    assert share_with(Status.DEPENDENT, plain, sound + 8 * rng.normal(size=(30, 300))) > 0.7
    assert share_with(Status.TREND, plain, sound + 12 * along(30)) > 0.9
    # The last year has only a month.
    sound[:, -1] = GEV(30, 8, 0.1).maximum_of(1 / 12).rvs((8, 300), rng)
    assert share_with(Status.INCOMPLETE_BLOCK, plain, sound) > 0.9


def test_pooled_exceedances_are_checked_year_by_year():
    estimator, rng = GPDEstimator("auto", obs_per_year=100), np.random.default_rng(0)
    seasons = 1 + 0.3 * np.cos(2 * np.pi * np.arange(2000) / 100)[:, None]
    sound = rng.exponential(size=(6, 2000, 100)) * seasons
    assert share_with(Status.OK, estimator, sound) > 0.9
    assert share_with(Status.DEPENDENT, estimator, sound) < 0.03
    wet_years = np.repeat(rng.lognormal(0, 0.15, (20, 100)), 100, axis=0)
    assert share_with(Status.OK, estimator, sound * wet_years) < 0.2
    assert share_with(Status.DEPENDENT, estimator, sound * wet_years) > 0.3
