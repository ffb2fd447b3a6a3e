"""Each result of a grid equals the single fit's, which has its own independent checks."""

import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import QuantileRegressor

from skextremes import GEV, GEVEstimator, GPDEstimator, PWMEstimator, RLargestEstimator
from skextremes.exceptions import DataWarning
from skextremes.grid import fit_many, pieces
from skextremes.grid.status import WORDS
from skextremes.records import block_maxima, peaks_over_threshold

YEARS = pd.DataFrame({"year": np.arange(1961, 2021)})
DAYS = pd.date_range("2000-01-01", periods=1500)
SEASON = pd.DataFrame({"wave": np.cos(np.arange(1500) / 58.1)}, DAYS)


def with_gaps(values, index, share):
    rng = np.random.default_rng(1)
    values[:, 2:][rng.random(values[:, 2:].shape) < share] = np.nan
    return pd.DataFrame(values, index, [f"gauge {k}" for k in range(values.shape[1])])


def maxima(origins=(25e3, 101e3, 6e-4, 0, 4, 100), units=(8e3, 600, 2e-4, 1, 0.2, 15)):
    values = GEV(0.01 * np.arange(60)[:, None], 1, 0.1).rvs((60, 6), 0)
    return with_gaps(np.array(origins) + np.array(units) * values, YEARS.index, 0.1)


def daily():
    values = np.random.default_rng(0).gamma(1.0, 1 + 0.2 * SEASON.to_numpy(), (1500, 5))
    return with_gaps(values, DAYS, 0.03)


def assert_equals_single_fits(estimator, Y, X=None, **interval):
    fits = fit_many(estimator, Y, X, periods=[10, 100], **interval)
    assert list(fits.index) == list(Y.columns)
    for name, row in fits.iterrows():
        kept = Y[name].notna()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            single = clone(estimator).fit(None if X is None else X[kept], Y[name][kept])
            table = single.return_level_interval([10, 100], X if X is None else X[-1:], **interval)
        assert (row.status == "ok") == (not caught)
        assert row.n_values == kept.sum()
        labels, errors = single.params_.index, single.std_errors_
        assert (abs(row[labels] - single.params_) < 1e-6 * errors).all()
        assert_allclose(row[labels + "_std_error"].astype(float), errors, rtol=1e-4)
        if hasattr(single, "aic_"):
            assert row.log_likelihood == pytest.approx(single.log_likelihood_, abs=1e-7)
        levels = row.filter(like="return_level").to_numpy(float).reshape(2, 3)
        width = (table.upper - table.lower).to_numpy()[:, None]
        assert np.abs((levels - table.to_numpy()) / width).max() < 1e-5
        by_count = isinstance(estimator, GPDEstimator) and interval.get("method", "auto") == "auto"
        assert fits.attrs["method"] == ("auto" if by_count else table.attrs["method"])


@pytest.mark.parametrize("method", ["auto", "delta"])
@pytest.mark.parametrize(
    ("estimator", "X"),
    [
        (GEVEstimator(), None),
        (GEVEstimator(shape=0), None),
        (GEVEstimator(shape_prior="geophysical"), None),
        (GEVEstimator(information="expected"), None),
        (GEVEstimator(blocks_per_year=4), YEARS),
        (GEVEstimator("year + I(year**2)", "year"), YEARS),
        (PWMEstimator(), None),
        (PWMEstimator("gumbel"), YEARS),
        (PWMEstimator(plotting_position=0.35), YEARS),
    ],
    ids=lambda value: "X" if isinstance(value, pd.DataFrame) else repr(value),
)
def test_maxima_equal_single_fits(estimator, X, method):
    options = {"method": method, "n_resamples": 100, "random_state": 0}
    assert_equals_single_fits(estimator, maxima(), X, **options)


@pytest.mark.parametrize("estimator", [GEVEstimator(tail="lower"), PWMEstimator(tail="lower")])
def test_minima_equal_single_fits(estimator):
    assert_equals_single_fits(estimator, -maxima(), YEARS, level=0.8, random_state=0)


@pytest.mark.parametrize(
    "fixed", [{"loc": 5.0}, {"scale": 2.0}, {"loc": "0 + year"}, {"scale": "0 + year"}]
)
def test_fixed_values_are_in_the_units_of_the_data(fixed):
    assert_equals_single_fits(GEVEstimator(**fixed), maxima([5] * 6, [2] * 6), YEARS)


@pytest.mark.parametrize("method", ["auto", "delta"])
@pytest.mark.parametrize(
    ("estimator", "X"),
    [
        (GPDEstimator(2.5), None),
        (GPDEstimator(threshold_quantile=0.93, run_length=2), None),
        (GPDEstimator(2.5, rate="wave"), SEASON),
        (GPDEstimator(2.5, rate=0.1), SEASON),
        (GPDEstimator(0, obs_per_year=3), None),
        (PWMEstimator("gpd"), None),
        (PWMEstimator("gpd", threshold=2.0), SEASON),
    ],
    ids=lambda value: "X" if isinstance(value, pd.DataFrame) else repr(value),
)
def test_exceedances_equal_single_fits(estimator, X, method):
    options = {"method": method, "n_resamples": 100, "random_state": 0}
    assert_equals_single_fits(estimator, daily(), X, **options)


def test_a_lower_tail_of_exceedances():
    assert_equals_single_fits(GPDEstimator(tail="lower"), -daily())
    fits = fit_many(GPDEstimator(-2.5, tail="lower"), -daily())
    assert list(fits.n_exceedances) == list((daily() > 2.5).sum())


@pytest.mark.parametrize("estimator", [GEVEstimator(), PWMEstimator()])
def test_bad_series_get_a_status_and_leave_their_neighbours_alone(estimator):
    good = maxima()
    bad = pd.DataFrame(
        {
            "empty": np.nan,
            "constant": 3.0,
            "too few values": [1.0, 2.0, 4.0] + [np.nan] * 57,
            "infinite values": [np.inf, *good.iloc[1:, 0]],
            "only two distinct values": [0.0, 1.0] * 30,
        }
    )
    fits = fit_many(estimator, bad.join(good), periods=100, method="delta")
    assert list(fits.status[:5]) == list(bad.columns)
    assert list(fits.n_values[:3]) == [0, 60, 3]
    assert fits[:5].drop(columns=["status", "n_values"]).isna().all(axis=None)
    pd.testing.assert_frame_equal(fits[5:], fit_many(estimator, good, periods=100, method="delta"))


def test_doubtful_fits_say_so():
    probabilities = (np.arange(40) + 0.5) / 40
    Y = np.column_stack([GEV(0, 1, shape).ppf(probabilities) for shape in (-0.65, -2.5)])
    fits = fit_many(GEVEstimator(), Y)
    assert list(fits.status) == ["no standard errors at this shape", "did not converge"]
    assert fits["shape"][0] == pytest.approx(-0.65, abs=0.05)
    assert np.isnan([fits.shape_std_error[0], fits["loc"][1], fits.log_likelihood[1]]).all()
    Y[-1, 0] = 2.4
    assert fit_many(PWMEstimator(), Y).status[0] == "a value lies outside the fitted support"


def test_doubtful_exceedances_say_so():
    Y = daily().iloc[:, :3] * [1, 0.01, 0.6]
    fits = fit_many(GPDEstimator(2.5), Y, periods=[0.05, 100], method="delta")
    assert list(fits.status) == ["ok", "no exceedances", "a level falls short of the threshold"]
    assert np.isnan(fits["return_level_0.05"].iloc[2])
    assert np.isfinite(fits.return_level_100.iloc[2])
    assert "check obs_per_year" in fit_many(GPDEstimator(0), Y[:300]).status.iloc[0]


def test_every_kind_of_gap_and_container():
    Y = (100 * maxima([5] * 6, [2] * 6)).round()
    expected = fit_many(GEVEstimator(), Y).reset_index(drop=True)
    masked = np.ma.masked_equal(Y.fillna(-9999).to_numpy(int), -9999)
    for other in Y.astype("Int64"), masked, Y.to_numpy(np.float32), Y.to_numpy().tolist():
        found = fit_many(GEVEstimator(), other).reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected)
    assert list(fit_many(GEVEstimator(), Y.iloc[:, :0], periods=2).columns)[-1] == "status"
    assert set(fit_many(GEVEstimator(), Y[:2]).status) == {"too few values"}
    assert set(fit_many(GPDEstimator(), Y[:0]).status) == {"empty"}


def test_levels_at_chosen_covariates():
    Y = maxima()
    fits = fit_many(GEVEstimator(), Y, YEARS, periods=100, at={"year": 2050})
    single = GEVEstimator().fit(YEARS, Y.iloc[:, 0]).return_level(100, {"year": 2050})
    assert fits.return_level_100.iloc[0] == pytest.approx(single[0])
    assert fits.attrs["at"] == "year=2050"
    assert fit_many(GEVEstimator(), Y, YEARS, periods=100).attrs["at"] == "year=2020"


def test_columns_keep_any_labels():
    Y, plain = maxima(), fit_many(GEVEstimator(), maxima())
    for labels in pd.MultiIndex.from_product([["a", "b"], [1, 1, 2]]), pd.Index(["same"] * 6):
        fits = fit_many(GEVEstimator(), Y.set_axis(labels, axis=1))
        pd.testing.assert_frame_equal(fits, plain.set_axis(labels))


def test_units_may_be_vast_or_tiny():
    units = np.array([1, 1e300, 1e-300])
    fits = fit_many(GEVEstimator(), maxima().iloc[:, [3]].dropna().to_numpy() * units, periods=100)
    scaled = fits[["loc", "scale_std_error", "return_level_100_upper"]].to_numpy() / units[:, None]
    assert_allclose(scaled, scaled[[0, 0, 0]], rtol=1e-7)
    fills = np.full((60, 2), [9.97e36, 1.7e308]) * np.where(np.arange(60) % 2, 1, [[1], [-1]]).T
    assert list(fit_many(GEVEstimator(), fills).status) == ["constant", "only two distinct values"]


def test_shifted_covariates_are_refused():
    Y = maxima().set_axis(YEARS.year)
    with pytest.raises(ValueError, match="shifted"):
        fit_many(GEVEstimator(), Y, YEARS.set_axis(YEARS.year + 1))
    from_one = fit_many(GEVEstimator(), Y.set_axis(range(1, 61)), YEARS)
    pd.testing.assert_frame_equal(from_one, fit_many(GEVEstimator(), Y, YEARS))


@pytest.mark.parametrize(
    "estimator",
    [
        GEVEstimator("phase"),
        GEVEstimator("1", "phase"),
        PWMEstimator(),
        GPDEstimator(5, obs_per_year=1),
        GPDEstimator(5, scale="1", rate="phase", obs_per_year=1),
    ],
    ids=repr,
)
def test_a_series_that_lacks_a_category_says_so(estimator):
    X = pd.DataFrame({"phase": ["cold", "neutral", "warm"] * 20})
    Y = maxima([5] * 6, [2] * 6).iloc[:, :3]
    Y.iloc[0::3, 0] = Y.iloc[2::3, 1] = np.nan
    fits = fit_many(estimator, Y, X, periods=100, method="delta")
    assert list(fits.status) == ["covariates vary too little"] * 2 + ["ok"]
    assert fits.return_level_100[:2].isna().all()
    assert_equals_single_fits(estimator, Y.iloc[:, 2:], X, method="delta")


def test_a_category_of_the_first_row_alone_is_kept():
    X, Y = pd.DataFrame({"storm": [1.0] + [0.0] * 1499}, DAYS), daily().iloc[:, :2]
    Y.iloc[0] = 9.0
    assert_equals_single_fits(GPDEstimator(2.5), Y, X, method="delta")


def test_extracted_values_are_checked_against_the_estimator():
    days = daily().iloc[:, :2]
    monthly = pd.concat(
        [block_maxima(days[name][:1461], "month", label="block") for name in days], axis=1
    )
    with pytest.warns(DataWarning, match="12 blocks a year") as caught:
        fit_many(GEVEstimator(), monthly)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(DataWarning, match="tail='upper'"):
        fit_many(PWMEstimator(tail="lower", blocks_per_year=12), monthly)
    assert set(fit_many(GEVEstimator(blocks_per_year=12), monthly).status) == {"ok"}
    with pytest.raises(ValueError, match="extracted peaks"):
        fit_many(GPDEstimator(), peaks_over_threshold(days.iloc[:, 0], 2.5).to_frame())


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_and_pieces_change_nothing(backend, monkeypatch):
    Y = GEV(0, 1, 0.1).rvs((60, 16), 0)
    Y[np.random.default_rng(0).random(Y.shape) < 0.02] = np.nan
    calls = [
        (GEVEstimator("cr(year, df=3)"), {"periods": 100}),
        (PWMEstimator(), {"periods": 100, "n_resamples": 50, "random_state": 0}),
    ]
    whole = [fit_many(estimator, Y, YEARS, **options) for estimator, options in calls]
    monkeypatch.setattr(pieces, "_VALUES_PER_PIECE", 480)
    for (estimator, options), expected in zip(calls, whole, strict=True):
        with parallel_config(backend):
            found = fit_many(estimator, Y, YEARS, n_jobs=2, **options)
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("place", ["terminal", "notebook", "log"])
def test_progress_shows_where_someone_is_watching(place, monkeypatch, capsys):
    monkeypatch.setattr(pieces, "_VALUES_PER_PIECE", 120)
    monkeypatch.setattr(pieces, "_SECONDS_BEFORE_PROGRESS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", None)
    fit_many(GEVEstimator(), maxima())
    assert ("0/6" in capsys.readouterr().err) == (place != "log")


def test_memory_follows_the_piece(monkeypatch, peak_bytes):
    monkeypatch.setattr(pieces, "_VALUES_PER_PIECE", 50_000)

    def peak(n_series):
        Y = GEV(0, 1, 0.1).rvs((200, n_series), 0)
        return peak_bytes(lambda: fit_many(PWMEstimator(), Y))

    assert peak(2_000) < 1.5 * peak(250)


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (RLargestEstimator(), {}, "RLargestEstimator.*cannot fit many"),
        (GPDEstimator(QuantileRegressor()), {}, "cannot serve many series"),
        (GPDEstimator(), {"periods": 100}, "Set obs_per_year"),
        (GPDEstimator(run_length="3D"), {}, "no date index"),
        (GEVEstimator("soi"), {"X": YEARS}, "soi"),
        (GEVEstimator(), {"X": YEARS[1:]}, "59 rows"),
        (GEVEstimator(), {"X": YEARS[::-1]}, "another order"),
        (GEVEstimator(), {"X": YEARS, "periods": 5, "at": YEARS}, "60 rows"),
        (GEVEstimator(), {"periods": 5, "at": {"year": 1}}, "X is None"),
        (GEVEstimator(), {"periods": [5, 5]}, "repeats"),
        (GEVEstimator(), {"periods": 1}, "period=1"),
        (GEVEstimator(), {"X": YEARS, "at": {"year": 1}}, "Pass periods"),
        (GEVEstimator(), {"n_jobs": 0}, "n_jobs=0"),
        (GEVEstimator(), {"n_jobs": "all"}, "n_jobs='all'"),
        (GEVEstimator(), {"dim": "time"}, "dim='time'"),
        (PWMEstimator(), {"method": "profile"}, "method='profile'"),
    ],
)
def test_bad_settings(estimator, options, message):
    with pytest.raises(ValueError, match=message):
        fit_many(estimator, maxima(), **options)


def test_bad_data():
    with pytest.raises(ValueError, match=r"shape \(60,\)"):
        fit_many(GEVEstimator(), maxima().iloc[:, 0])
    with pytest.raises(ValueError, match="Y must hold real numbers"):
        fit_many(GEVEstimator(), maxima().assign(name="Dover"))


def test_the_manual_lists_every_status_in_order():
    page = (Path(__file__).parents[2] / "docs" / "grid.md").read_text(encoding="utf-8")
    section = page.split("## Statuses")[1].split("\n## ")[0]
    assert re.findall(r"^\| `(.+?)`", section, re.MULTILINE) == ["status", *WORDS]


def test_each_series_gets_the_profile_that_its_count_calls_for():
    Y, estimator = daily() * [1, 1, 1.3, 1.3, 1], GPDEstimator(3.2)
    counts = (Y > 3.2).sum()
    assert counts.min() < 100 < counts.max()
    assert_equals_single_fits(estimator, Y)
    assert_equals_single_fits(estimator, Y, method="modified_profile")
    assert_equals_single_fits(GEVEstimator(), maxima(), YEARS, method="modified_profile")


CONTRADICTED = "the dates contradict the values a year"


@pytest.mark.parametrize(("step", "per_year"), [("YS", 1), ("6MS", 2), ("MS", 12), ("W", 52)])
def test_blocks_are_checked_against_the_dates(step, per_year):
    dates = pd.date_range("1950-07-01", periods=240, freq=step)
    Y = pd.DataFrame(GEV().rvs((240, 2), 0), dates).sample(frac=1, random_state=0)
    right, wrong = GEVEstimator(blocks_per_year=per_year), GEVEstimator()
    if per_year == 1:
        wrong.set_params(blocks_per_year=12)
    assert set(fit_many(right, Y, periods=100).status) == {"ok"}
    assert set(fit_many(wrong, Y, periods=100).status) == {CONTRADICTED}


def test_a_series_masked_to_a_season_needs_its_own_clock():
    days = pd.date_range("2000-01-01", "2011-12-31")
    y = pd.Series(np.random.default_rng(0).exponential(size=len(days)), days)
    closed = y.mask((days.year > 2002) & (days.year < 2008))
    Y = pd.DataFrame({"whole": y, "closed": closed, "summer": y.where(days.quarter == 3)})
    inferred = fit_many(GPDEstimator(2), Y, periods=100)
    assert list(inferred.status) == ["ok", "ok", CONTRADICTED]
    stated = fit_many(GPDEstimator(2, obs_per_year=92), Y, periods=100)
    assert list(stated.status) == [CONTRADICTED, CONTRADICTED, "ok"]


@pytest.mark.parametrize("code", [-9999, -999.9, 9999])
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_missing_codes_do_not_pass_for_readings(code, dtype):
    Y = GEV(4, 0.2).rvs((65, 3), 0).astype(dtype)
    Y[:5, 1], Y[7, 1:] = code, np.nan
    status = fit_many(PWMEstimator(), Y).status
    assert list(status) == ["ok", "a value looks like a missing code", "ok"]
