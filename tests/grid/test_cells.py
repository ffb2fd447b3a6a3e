"""Inputs that differ by cell, and pooled dimensions, beside single fits."""

from itertools import product

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.base import clone

from skextremes import GEV, GEVEstimator, GPDEstimator, PWMEstimator, risk
from skextremes.grid import fit_many, pieces

pytestmark = pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")


def cells_of(maps):
    dims = maps.status.dims
    return [dict(zip(dims, labels, strict=True)) for labels in product(*map(maps.get_index, dims))]


def assert_answer(cell, name, table):
    found = np.column_stack([cell[name + suffix] for suffix in ("", "_lower", "_upper")])
    assert_allclose(found, table, rtol=2e-5)


def assert_parameters(cell, single):
    names = [" over ".join(map(str.strip, name.split("/"))) for name in single.params_.index]
    found, errors = ([cell[name + end].item() for name in names] for end in ("", "_std_error"))
    assert (abs(found - single.params_) < 1e-5 * single.std_errors_).all()
    assert_allclose(errors, single.std_errors_, rtol=1e-4)


def assert_same_maps(found, expected):
    xr.testing.assert_equal(found.status, expected.status)
    xr.testing.assert_allclose(found.drop_vars("status"), expected.drop_vars("status"))


@pytest.mark.parametrize(
    "estimator",
    [
        GPDEstimator("auto"),
        GPDEstimator("auto", run_length="auto"),
        GPDEstimator("auto", run_length="3D"),
        GPDEstimator(15, run_length="auto"),
        GPDEstimator(threshold_quantile=0.97, run_length="auto"),
        GPDEstimator("auto", run_length="auto", tail="lower"),
        PWMEstimator("gpd", threshold="auto", run_length="auto"),
    ],
    ids=repr,
)
def test_automatic_choices_are_those_of_single_fits(estimator, daily):
    daily = -daily if estimator.tail == "lower" else daily
    options = {"n_resamples": 100, "random_state": 0}
    maps = fit_many(estimator, daily, periods=50, **options)
    for where in cells_of(maps):
        cell, single = maps.sel(where), clone(estimator).fit(daily.sel(where).to_series().dropna())
        assert cell.threshold == pytest.approx(single.threshold_, abs=1e-12)
        assert cell.n_exceedances == single.n_exceedances_
        assert cell.get("run_length", estimator.run_length) == single.run_length_
        assert_parameters(cell, single)
        assert_answer(cell, "return_level", single.return_level_interval(50, **options))
    shuffled = daily[np.random.default_rng(0).permutation(len(daily))]
    assert_same_maps(fit_many(estimator, shuffled), fit_many(estimator, daily))


def test_a_run_length_on_irregular_dates_is_in_days(daily):
    hours = np.random.default_rng(0).integers(0, 20, len(daily)).astype("m8[h]")
    scattered = daily.assign_coords(time=daily.time + hours)
    estimator = GPDEstimator(15, run_length="auto", obs_per_year=365.25)
    maps, single = fit_many(estimator, scattered), estimator.fit(scattered[:, 0].to_series())
    assert maps.run_length.units == "days"
    assert maps.run_length[0] == pytest.approx(single.run_length_ / pd.Timedelta("1D"))


def test_series_without_an_automatic_threshold(daily):
    daily[:, 0], daily[:, 1], daily[3:, 2] = 0.0, np.nan, np.nan
    maps = fit_many(GPDEstimator("auto", run_length="auto"), daily, periods=10)
    assert list(maps.status[:3]) == ["constant", "empty", "too few values"]
    assert maps.return_level.notnull().values.ravel().tolist() == [False, False, False, True]


def test_a_map_of_thresholds(daily):
    thresholds = xr.DataArray([25, np.nan, 14.5, 12, 99], {"site": list("dcbaz")})
    maps = fit_many(GPDEstimator(thresholds, run_length=2), daily, periods=50)
    assert maps.status.sel(site="c") == "no threshold"
    assert maps.estimator == "GPDEstimator(threshold=<map>, run_length=2)"
    for site in "abd":
        single = GPDEstimator(thresholds.sel(site=site).item(), run_length=2)
        single.fit(daily.sel(site=site).to_series().dropna())
        assert_answer(maps.sel(site=site), "return_level", single.return_level_interval(50))
    series, in_order = thresholds.to_series(), thresholds.sel(site=daily.site).to_numpy()
    for given in series, series.to_dict(), series[:4], in_order, list(in_order), thresholds.chunk():
        estimator = GPDEstimator(given, run_length=2)
        assert_same_maps(fit_many(estimator, daily, periods=50), maps)
        table = fit_many(estimator, daily.to_pandas(), periods=50)
        assert_allclose(table.return_level_50_upper, maps.return_level_upper[:, 0])


def test_a_narrow_map_of_thresholds_is_not_exceeded_by_its_own_value(daily):
    narrow = daily.round(1).astype(np.float32)
    maps = fit_many(GPDEstimator(xr.DataArray([10.1] * 4, dims="site")), narrow)
    assert_allclose(maps.n_exceedances, (daily.round(1) > 10.15).sum("time"))


def test_a_square_map_is_paired_by_dimension_name(maxima):
    square = maxima.isel(lon=[0, 1])
    event = square.max("year")
    expected = fit_many(GEVEstimator(), square, value=event, method="delta")
    turned = event.transpose().isel(lat=[1, 0], lon=[1, 0])
    assert_same_maps(fit_many(GEVEstimator(), square, value=turned, method="delta"), expected)
    xr.testing.assert_equal(expected.value, event)


@pytest.mark.parametrize(
    "estimator",
    [
        GEVEstimator(),
        GEVEstimator("warming + year", "np.log(warming)"),
        GEVEstimator("center(warming) + I(warming**2 / 10)", tail="lower"),
        GEVEstimator("cr(warming, df=3)"),
        GEVEstimator("0 + phase + warming"),
        GEVEstimator("0 + warming", information="expected"),
        GEVEstimator("warming:phase", shape=0),
        GEVEstimator("year"),
        GEVEstimator("np.log(warming - 1) + I(warming > 2.2)"),
        GEVEstimator("np.maximum(warming - 2.1, 0) + warming"),
        PWMEstimator(loc="warming"),
    ],
    ids=repr,
)
def test_covariates_that_differ_by_cell(estimator, maxima, warming):
    phase = xr.DataArray(["warm", "cold", "neutral"] * 20, {"year": warming.year})
    X = {"warming": warming.transpose("lon", ...), "phase": phase, "year": warming.year}
    maxima = -maxima if estimator.tail == "lower" else maxima
    options = {"n_resamples": 100, "random_state": 0}
    maps = fit_many(estimator, maxima, X, periods=[10, 100], **options)
    for where in cells_of(maps):
        y = maxima.sel(where).to_series().dropna()
        frame = pd.DataFrame({"warming": warming.sel(where), "phase": phase, "year": warming.year})
        frame = frame.set_axis(warming.year).loc[y.index]
        single = clone(estimator).fit(frame, y)
        assert_parameters(maps.sel(where), single)
        table = single.return_level_interval([10, 100], frame[-1:], **options)
        assert_answer(maps.sel(where), "return_level", table)


@pytest.mark.parametrize(("unit", "origin"), [(1e-12, 0), (100, 101_325), (1e9, -1e12)])
def test_the_units_of_such_a_covariate_do_not_matter(maxima, warming, unit, origin):
    expected = fit_many(GEVEstimator(), maxima, warming, periods=100)
    found = fit_many(GEVEstimator(), maxima, origin + unit * warming, periods=100)
    assert_allclose(found["loc[warming]"] * unit, expected["loc[warming]"], rtol=1e-6)
    assert_allclose(found.return_level_upper, expected.return_level_upper, rtol=1e-6)


def test_exceedances_with_covariates_that_differ_by_cell(daily):
    wave = np.cos(daily.time.dt.dayofyear / 58.1 + xr.DataArray(range(4), {"site": daily.site}))
    daily, estimator = daily * (1 + wave / 5), GPDEstimator(16, rate="wave", run_length=2)
    at, before = {"wave": 0.5}, {"wave": -0.5}
    maps = fit_many(
        estimator, daily, wave.rename("wave"), periods=20, value=40, at=at, reference=before
    )
    for where in cells_of(maps):
        cell, y = maps.sel(where), daily.sel(where).to_series().dropna()
        single = clone(estimator).fit(wave.sel(where).to_series()[y.index].to_frame("wave"), y)
        assert_parameters(cell, single)
        assert_answer(cell, "return_level", single.return_level_interval(20, at))
        assert_answer(cell, "return_period", single.return_period_interval(40, at))
        assert_answer(cell, "probability_ratio", risk.probability_ratio(single, 40, at, before))


def test_a_table_takes_such_covariates_in_a_dict(maxima, warming):
    Y, X = maxima.isel(lat=1).to_pandas(), warming.isel(lat=1).to_pandas()
    asked = {"periods": 100, "value": Y.max(), "reference": {"warming": X.iloc[0], "year": 1961}}
    table = fit_many(GEVEstimator(), Y, {"warming": X.iloc[:, ::-1], "year": Y.index}, **asked)
    single = GEVEstimator().fit(pd.DataFrame({"warming": X[2.0], "year": Y.index}), Y[2.0])
    now, before = ({"warming": X.at[year, 2.0], "year": year} for year in (2020, 1961))
    row = table.loc[2.0]
    assert_answer(
        row, "probability_ratio", risk.probability_ratio(single, Y[2.0].max(), now, before)
    )
    assert_answer(row, "level_change_100", risk.level_change(single, 100, now, before))
    with pytest.raises(ValueError, match="another order"):
        fit_many(GEVEstimator(), Y, {"warming": X[::-1]})


def test_cells_with_bad_covariates_say_so_and_leave_the_others_alone(maxima, warming):
    estimator, bad = GEVEstimator("np.log(warming)"), warming.copy()
    bad[:, 0, 0], bad[:, 0, 1], bad[5, 0, 2], bad[:9, 1, 0], bad[-1, 1, 1] = (
        np.nan,
        3,
        -0.5,
        np.nan,
        np.nan,
    )
    maps = fit_many(estimator, maxima, bad, periods=100)
    assert maps.status.values.tolist() == [
        ["no usable covariates", "covariates vary too little", "no usable covariates"],
        ["values without covariates were left out"] * 2 + ["ok"],
    ]
    assert maps.return_level[..., 0].notnull().values.tolist() == [[False] * 3, [True, False, True]]
    later = fit_many(estimator, maxima[9:], warming, periods=100)
    assert_allclose(maps.return_level_upper[1, 0], later.return_level_upper[1, 0])
    assert_same_maps(
        maps.isel(lat=1, lon=2),
        fit_many(estimator, maxima, warming, periods=100).isel(lat=1, lon=2),
    )
    kelvin = fit_many(GEVEstimator(), maxima, warming, periods=100, at={"warming": 275.0})
    assert (kelvin.status == "at or reference lies far outside X").all()
    bad = warming.where(warming.year != 1970, -9999.0)
    assert (fit_many(GEVEstimator(), maxima, bad).status != "ok").all()


@pytest.mark.parametrize("method", ["auto", "delta", "modified_profile", "bootstrap"])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_events_and_their_changes(method, tail, maxima, warming):
    sign, shared = (1 if tail == "upper" else -1), warming.mean(["lat", "lon"])
    maxima, estimator = sign * maxima, GEVEstimator(tail=tail)
    event, before = sign * (50 + 0 * maxima[0] + maxima.lon), {"warming": warming[0]}
    options = {"method": method, "n_resamples": 100, "random_state": 0}
    maps = fit_many(
        estimator, maxima, shared, periods=[10, 50], value=event, reference=before, **options
    )
    assert maps.attrs["reference"] == "warming=given for each series"
    for where in cells_of(maps):
        cell, y = maps.sel(where), maxima.sel(where).to_series().dropna()
        single = clone(estimator).fit(shared.to_series()[y.index].to_frame(), y)
        now, then = {"warming": shared[-1].item()}, {"warming": warming[0].sel(where).item()}
        value = event.sel(where).item()
        assert_answer(cell, "return_period", single.return_period_interval(value, now, **options))
        assert_answer(
            cell, "probability_ratio", risk.probability_ratio(single, value, now, then, **options)
        )
        assert_answer(
            cell, "level_change", risk.level_change(single, [10, 50], now, then, **options)
        )


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.InferenceWarning")
def test_events_beyond_the_endpoint():
    X = pd.DataFrame({"warming": np.linspace(0, 1, 70)})
    Y = GEV(30 + 3 * X.to_numpy(), 1.5, -0.3).rvs((70, 9), 3)
    events, before = np.array([20, 33, 35, 36, 37, 38, 39, 60, np.nan]), {"warming": 0.0}
    fits = fit_many(GEVEstimator(), Y, X, value=events, reference=before)
    assert np.isinf(fits.probability_ratio).any()
    assert list(fits.status[-2:]) == [
        "the probability ratio is undefined",
        "the value or its covariates are missing",
    ]
    for k, event in enumerate(events[:-1]):
        single = GEVEstimator().fit(X, Y[:, k])
        assert_answer(fits.loc[k], "return_period", single.return_period_interval(event, X[-1:]))
        ratio = risk.probability_ratio(single, event, X[-1:], before)
        assert_answer(fits.loc[k], "probability_ratio", ratio)


def test_an_event_short_of_the_threshold_has_no_period(daily):
    maps = fit_many(GPDEstimator(16, run_length=3), daily[:, 2:], value=[15, 30])
    assert maps.status[0] == "a level falls short of the threshold"
    assert maps.return_period_upper.notnull().values.tolist() == [False, True]


@pytest.fixture
def ensemble():
    coords = {"member": list("abcde"), "site": [0, 1, 2], "year": np.arange(1991, 2021)}
    values = GEV(30 + np.arange(30) / 5, 5, 0.1).rvs((5, 3, 30), 0)
    values[4, 1, 10:] = np.nan
    return xr.DataArray(values, coords)


@pytest.mark.parametrize("dims", [["member", "year"], ("year", "member")])
def test_pooled_maxima(ensemble, dims):
    heat = ensemble.year / 30 + ensemble.isel(site=0, drop=True).copy(data=np.eye(5, 30))
    for X in ensemble.year, ensemble.year.to_series().to_frame(), heat.rename("heat").T:
        maps = fit_many(GEVEstimator(), ensemble, X, dim=dims, periods=100)
        assert list(maps.n_values) == [150, 130, 150]
        for site in range(3):
            frame = ensemble.sel(site=site, drop=True).to_dataset(name="y").assign(heat=heat)
            frame = frame.to_dataframe().dropna().reset_index()
            name = "heat" if "loc[heat]" in maps else "year"
            single = GEVEstimator().fit(frame[[name]], frame.y)
            last = {name: heat[-1, -1].item() if name == "heat" else 2020}
            assert_answer(
                maps.sel(site=site), "return_level", single.return_level_interval(100, last)
            )


def test_pooled_years_are_checked_against_their_dates(ensemble):
    dated = ensemble.rename(year="time").assign_coords(
        time=pd.date_range("1991", periods=30, freq="YS")
    )
    options = {"X": dated.time.dt.year, "dim": ["member", "time"], "periods": 100}
    assert set(fit_many(GEVEstimator(), dated, **options).status.values) == {"ok"}
    wrong = fit_many(GEVEstimator(blocks_per_year=5), dated, **options)
    assert set(wrong.status.values) == {"the dates contradict the values a year"}


@pytest.mark.parametrize("calendar", ["standard", "360_day", "months", None])
def test_no_cluster_joins_two_members(calendar):
    # Forty members of nanoseconds, end to end, would overflow.
    values = np.random.default_rng(0).exponential(size=(40, 3000))
    values[:, [0, -1]] = 9.0 + values[:, [0, -1]]
    Y, per_year = xr.DataArray(values, dims=("member", "time")), 12 if calendar == "months" else 360
    if calendar == "360_day":
        Y["time"] = xr.date_range("2000", periods=3000, calendar=calendar)
    elif calendar:
        Y["time"] = pd.date_range(
            "1900", periods=3000, freq="MS" if per_year == 12 else "D", unit="ns"
        )
    estimator = GPDEstimator(5.0, run_length=3, obs_per_year=per_year)
    pooled = fit_many(estimator, Y, dim=["time", "member"])
    assert pooled.n_exceedances == fit_many(estimator, Y).n_exceedances.sum()
    joined = np.pad(values, [(0, 0), (0, 3)], constant_values=np.nan).reshape(-1, 1)
    assert pooled["shape"] == pytest.approx(fit_many(estimator, joined)["shape"][0])


def test_pooled_exceedances_keep_the_length_of_a_year(daily):
    members = daily[:, :2].rename(site="member")
    pooled = fit_many(GPDEstimator("auto"), members, dim=["member", "time"], periods=100)
    single = GPDEstimator("auto", obs_per_year=365.25).fit(members.T.to_numpy().ravel())
    assert_answer(pooled, "return_level", single.return_level_interval(100))


def test_every_input_may_be_lazy_and_chunked_in_its_own_way(maxima, warming, monkeypatch):
    def fit(maxima, warming):
        maxima = xr.concat([maxima, maxima[::-1].assign_coords(year=maxima.year) + 0.01], "member")
        before = {"warming": warming.isel(lat=0, year=0)}
        estimator = GPDEstimator(maxima.mean(["member", "year", "lon"]), obs_per_year=1)
        asked = {"periods": 50, "value": maxima.max(["member", "year"]), "reference": before}
        return fit_many(estimator, maxima, warming, dim=["member", "year"], method="delta", **asked)

    def refuse(*args, **kwargs):
        raise AssertionError("computed too early")

    expected = fit(maxima, warming)
    assert np.isfinite(expected.probability_ratio).sum() > 3
    for chunks in {"lat": 1}, {"year": 7, "lon": 2}:
        with dask.config.set(scheduler=refuse):
            lazy = fit(maxima.chunk(chunks), warming.chunk(year=11, lon=1))
        assert_same_maps(lazy.compute(), expected)
    assert_same_maps(fit(maxima, warming.chunk()), expected)
    monkeypatch.setattr(pieces, "_VALUES_PER_PIECE_OF_EXCESSES", 1)
    assert_same_maps(fit(maxima, warming), expected)


def test_bad_maps(maxima, warming, daily, ensemble):
    event, plain = maxima.max("year"), GEVEstimator()
    by_year = xr.DataArray(np.arange(12.0), {"year": np.arange(2000, 2012)}, name="heat")
    for estimator, Y, options, message in [
        (plain, maxima, {"value": event.isel(lon=[0, 1])}, "value has no value at lon=2"),
        (plain, maxima, {"value": maxima}, r"value has the dimensions \['year'"),
        (plain, maxima, {"value": [40, 50]}, r"value is a list of shape \(2,\)"),
        (plain, maxima, {"value": np.nan}, "value=nan cannot serve"),
        (plain, maxima, {"value": "50"}, "value='50' cannot serve"),
        (plain, maxima[:, 0].to_pandas(), {"value": [40, 50]}, "2 values along 'series'"),
        (plain, maxima, {"value": 50, "reference": {"warming": 0}}, "X is None"),
        (plain, maxima, {"X": warming, "reference": {"warming": 0}}, "Pass periods or value"),
        (
            GEVEstimator("1"),
            maxima,
            {"X": warming, "value": 50, "reference": {"warming": 0}},
            "nothing changes",
        ),
        (plain, maxima, {"X": warming, "value": 50, "at": {"heat": event}}, "heat"),
        (plain, maxima, {"X": warming, "value": 50, "at": warming}, r"has the dimensions \['year'"),
        (plain, maxima, {"X": warming[0]}, "does not vary along 'year'"),
        (plain, maxima, {"X": warming.astype(str)}, "must hold numbers"),
        (GEVEstimator("warming + I(2 * warming)"), maxima, {"X": warming}, "adds nothing"),
        (GEVEstimator("heat"), maxima, {"X": warming}, "column 'heat', which X lacks"),
        (plain, maxima, {"X": warming, "value": 50, "at": 2.0}, "Pass {'warming': 2.0}"),
        (plain, maxima, {"X": warming, "value": 50, "at": {"warming": np.nan}}, "at has no value"),
        (GEVEstimator("C(warming)"), maxima, {"X": warming.round()}, "compute it as a variable"),
        (GPDEstimator(), daily, {"X": by_year}, r"X.sel\(year=Y.time.dt.year\)"),
        (GPDEstimator(daily), daily, {}, r"threshold has the dimensions \['time'"),
        (plain, ensemble, {"dim": ["member", "member"]}, "several to pool"),
        (
            plain,
            ensemble,
            {"dim": ["member", "year"], "X": np.ones((150, 1))},
            "30 values along 'year'",
        ),
        (GPDEstimator(run_length=1), ensemble, {"dim": ["member", "year"]}, "Rename the one"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_many(estimator, Y, **options)


def test_labels_count_in_a_dict_too(maxima, warming, ensemble):
    shared = warming.mean(["lat", "lon"])
    expected = fit_many(GEVEstimator(), maxima[:40], shared)
    other_stamps = shared[:40].rename(year="time").assign_coords(time=np.arange(40) + 0.5)
    for given in shared, shared[::-1], shared[39::-1], shared[:40].to_series(), other_stamps:
        assert_same_maps(fit_many(GEVEstimator(), maxima[:40], {"warming": given}), expected)
    dated = maxima.assign_coords(year=pd.date_range("1960-10", periods=60, freq="YS-OCT"))
    by_water_year = fit_many(GEVEstimator(), dated[:40], shared[:40].to_series())
    assert_same_maps(by_water_year, expected)
    shifted = shared.assign_coords(year=shared.year - 20)
    for Y, given in product(
        [maxima, dated], [shared[::-1].to_series(), shifted.to_series(), shifted]
    ):
        with pytest.raises(ValueError, match="another order or shifted"):
            fit_many(GEVEstimator(), Y, {"warming": given})
    square, by_member = ensemble[..., :5], ensemble.mean(["site", "year"]).rename("bias")
    fits = (
        fit_many(GEVEstimator(), square, X, dim=["member", "year"])
        for X in (by_member, {"bias": by_member})
    )
    assert_same_maps(*fits)


def test_stations_without_an_index_are_not_mispaired(daily):
    stations = daily.drop_vars("site").assign_coords(name=("site", list("abcd")))
    event, estimator = stations.max("time"), GPDEstimator(16)
    assert_allclose(fit_many(estimator, stations, value=event, method="delta").value, event)
    for value, message in [
        (event[::-1], "coordinate 'name'"),
        (dict.fromkeys("dcba", 30), "no index"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_many(estimator, stations, value=value)


def test_a_reanalysis_has_other_names_and_narrow_coordinates(maxima):
    wide = maxima.assign_coords(lat=[50.1, 50.2], year=pd.date_range("1961", periods=60, freq="YS"))
    narrow = wide.rename(year="valid_time").assign_coords(lat=wide.lat.astype(np.float32))
    event = wide.max("year")
    assert_allclose(
        fit_many(GEVEstimator(), narrow, value=event[::-1], method="delta").value, event
    )


def test_missing_codes_in_a_map(daily):
    daily, codes = daily[:, :3], np.array([-9999, 1e20, 22])
    maps = fit_many(GPDEstimator(codes, run_length=3), daily)
    assert list(maps.status) == ["no threshold", "no threshold", "ok"]
    maps = fit_many(GPDEstimator(20, run_length=3), daily, value=codes, method="delta")
    assert list(maps.status) == ["a value looks like a missing code"] * 2 + ["ok"]


def test_years_are_time_whatever_their_dimension_is_called(ensemble):
    maps = fit_many(GEVEstimator(), ensemble.rename(year="season"), dim=["season", "member"])
    assert maps.fitted_range == "season from 1991 to 2020"


def test_a_lazy_grid_without_times_is_empty(maxima):
    assert (fit_many(GEVEstimator(), maxima[:0].chunk()).status == "empty").all()


def test_a_constant_that_the_real_values_do_not_span_gives_no_answer(maxima, warming):
    maps = fit_many(GEVEstimator("0 + warming + np.maximum(3 - warming, 0)"), maxima, warming)
    assert (maps["shape"].notnull() == (warming < 3).all("year")).all()
