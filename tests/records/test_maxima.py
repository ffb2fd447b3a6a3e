import numpy as np
import pandas as pd
import pytest

from skextremes.exceptions import DataWarning
from skextremes.records import block_maxima, r_largest


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)), index, name="level")


@pytest.fixture
def daily():
    return noise(pd.date_range("2000-01-01", "2009-12-31"))


@pytest.mark.parametrize(
    ("block", "start_month", "rule", "per_year", "span"),
    [
        ("year", 1, "YS", 1, slice(None)),
        ("year", 10, "YS-OCT", 1, slice("2000-10", "2009-09")),
        ("season", 1, "QS-DEC", 4, slice("2000-03", "2009-11")),
        ("quarter", 2, "QS-FEB", 4, slice("2000-02", "2009-10")),
        ("month", 1, "MS", 12, slice(None)),
    ],
)
@pytest.mark.parametrize(("tail", "extreme"), [("upper", "max"), ("lower", "min")])
def test_agrees_with_resample(daily, block, start_month, rule, per_year, span, tail, extreme):
    record = daily[span]
    expected = record.resample(rule).agg(extreme)
    maxima = block_maxima(record, block, start_month, tail=tail)
    np.testing.assert_array_equal(maxima, expected)
    np.testing.assert_array_equal(record[maxima.index], expected)
    assert maxima.name == "level"
    assert maxima.attrs == {"blocks_per_year": per_year, "tail": tail}
    labelled = block_maxima(record, block, start_month, tail=tail, label="block")
    assert labelled.index.tolist() == expected.index.tolist()


@pytest.mark.parametrize("zone", [None, "Australia/Adelaide", "America/Los_Angeles"])
def test_three_in_the_morning_on_new_years_day_is_in_the_new_year(zone):
    level = pd.Series(0.0, pd.date_range("1980-01-01", "2019-12-31 23:00", freq="h", tz=zone))
    years = np.arange(1980, 2020)
    times = pd.to_datetime([f"{year}-01-01 03:00" for year in years]).tz_localize(zone)
    level[times] = years
    maxima = block_maxima(level, min_coverage=1)
    assert maxima.tolist() == years.tolist()
    assert maxima.index.tolist() == times.tolist()


@pytest.mark.parametrize("step", ["h", "D"])
@pytest.mark.parametrize("zone", ["Europe/London", "America/Havana"])
def test_clock_changes_cost_no_coverage(step, zone):
    # Havana's clocks went back over midnight on 1 November 2015.
    index = pd.date_range("2015-01-01 09:00", "2016-01-01 09:00", freq=step, tz=zone)
    record = noise(index)["2015-02":"2015-12"]
    maxima = block_maxima(record, "month", min_coverage=1)
    np.testing.assert_array_equal(maxima, record.groupby(record.index.month).max())


@pytest.mark.parametrize("absent_as", ["nan", "no row", "nullable", "object"])
def test_missing_is_never_zero_and_thin_blocks_are_named(daily, absent_as):
    record = (daily - 10).mask((daily.index.year == 2003) | (daily.index.day == 5))
    record["2006-07":"2006-12"] = np.nan
    given = {
        "nan": record,
        "no row": record.dropna(),
        "nullable": record.astype("Float64"),
        "object": record.astype(object).where(record.notna(), None),
    }[absent_as]
    with pytest.warns(DataWarning, match=r"2 of 10 blocks.*: 2003 \(0%\), 2006 \(47%\)\.$"):
        maxima = block_maxima(given)
    np.testing.assert_array_equal(
        maxima, record.resample("YS").max().iloc[[0, 1, 2, 4, 5, 7, 8, 9]]
    )


def test_part_years_at_the_ends_are_dropped(daily):
    with pytest.warns(DataWarning, match=r"Oct 1999-Sep 2000 \(74%\), Oct 2009-Sep 2010 \(25%\)"):
        assert len(block_maxima(daily, start_month=10)) == 9


def test_coverage_exactly_at_the_limit_is_enough():
    record = noise(pd.date_range("2001-01-01", "2002-12-31"))
    assert len(block_maxima(record.iloc[73:])) == 2
    with pytest.warns(DataWarning, match=r"2001 \(79%\)"):
        assert len(block_maxima(record.iloc[74:])) == 1


def test_many_dropped_blocks_are_named_as_ranges(daily):
    with pytest.warns(DataWarning, match="Dropped 36 of 120 .*: Jan 2002 to Dec 2004"):
        block_maxima(daily.drop(daily["2002":"2004"].index), "month")


def test_nullable_integers():
    counts = pd.Series([1, None, 3, 2, None, 7], dtype="Int64")
    assert block_maxima(counts, 3, min_coverage=0.5).to_dict() == {2: 3.0, 5: 7.0}


def test_winter_only_record(daily):
    winters = daily["2000-12":"2009-02"]
    expected = winters[winters.index.month.isin([12, 1, 2])]
    with pytest.raises(ValueError, match=r"No block has 80% coverage.*months"):
        block_maxima(expected, start_month=12)
    for record in (winters, expected):
        maxima = block_maxima(record, start_month=12, months=[12, 1, 2], min_coverage=1)
        np.testing.assert_array_equal(maxima, expected.resample("YS-DEC").max())
    assert block_maxima(winters, "month", months=[12, 1, 2]).attrs["blocks_per_year"] == 3
    with pytest.warns(DataWarning, match="cuts each season in two. Set start_month=12"):
        block_maxima(daily, months=[12, 1, 2])


def test_unsorted_rows(daily):
    pd.testing.assert_series_equal(
        block_maxima(daily.sample(frac=1, random_state=0)), block_maxima(daily)
    )


def test_repeated_timestamps_are_named_and_add_no_coverage(daily):
    record = pd.concat([daily[:"2009-06"], daily["2009-01":"2009-06"]])
    with pytest.warns(DataWarning) as caught:
        assert len(block_maxima(record)) == 9
    assert "181 row(s) repeat a timestamp, first 2009-01-01" in str(caught[0].message)
    assert "2009 (49%)" in str(caught[1].message)


def test_a_gauge_that_changes_its_step():
    hourly = pd.date_range("2000", "2002", freq="h", inclusive="left")
    record = noise(hourly.append(pd.date_range("2002", "2003-04-01", freq="15min")))
    with pytest.warns(DataWarning, match=r"step of 15 minutes: 2000 \(25%\), 2001 \(25%\)"):
        block_maxima(record)
    with pytest.warns(DataWarning, match=r"step of 1 hour: 2003 \(24%\)"):
        assert block_maxima(record, step="1h").index.year.tolist() == [2000, 2001, 2002]


def test_readings_at_roughly_the_same_time_each_day(daily):
    jitter = pd.to_timedelta(np.random.default_rng(1).integers(480, 600, len(daily)), unit="min")
    maxima = block_maxima(daily.set_axis(daily.index + jitter), min_coverage=0.95)
    np.testing.assert_array_equal(maxima, block_maxima(daily))


def test_a_list_of_events(daily):
    events = daily[daily > 1.5]
    np.testing.assert_array_equal(block_maxima(events, min_coverage=0), block_maxima(daily))


def test_coverage_of_scattered_events_is_not_guessed():
    seconds = np.random.default_rng(0).integers(10 * 365 * 86400, size=200)
    events = noise(pd.to_datetime(seconds, unit="s"))
    with pytest.raises(ValueError, match=r"no regular step.*min_coverage=0"):
        block_maxima(events)
    np.testing.assert_array_equal(block_maxima(events, min_coverage=0), events.resample("YS").max())


@pytest.mark.parametrize("step", ["MS", "ME", "W"])
def test_coarse_steps_fill_their_years(step):
    record = noise(pd.date_range("2000-01-01", "2009-12-31", freq=step))
    np.testing.assert_array_equal(block_maxima(record, min_coverage=1), record.resample("YS").max())


@pytest.mark.parametrize("as_periods", [False, True])
def test_thousand_year_model_run(as_periods):
    days = np.arange("0850-01-01", "1850-01-01", dtype="datetime64[D]")
    index = pd.DatetimeIndex(days.astype("datetime64[s]"))
    record = noise(pd.period_range("0850-01-01", periods=len(days)) if as_periods else index)
    maxima = block_maxima(record, min_coverage=1)
    assert maxima.index.year.tolist() == list(range(850, 1850))
    np.testing.assert_array_equal(maxima, record.groupby(record.index.year).max())


def test_counted_blocks():
    values = np.random.default_rng(0).normal(size=1030)
    with pytest.warns(DataWarning, match=r"rows 1000-1029 \(30%\)"):
        maxima = block_maxima(values, block=100)
    np.testing.assert_array_equal(maxima, values[:1000].reshape(10, 100).max(axis=1))
    np.testing.assert_array_equal(values[maxima.index], maxima)
    assert maxima.attrs == {"tail": "upper"}


def test_counted_blocks_of_dated_rows(daily):
    assert block_maxima(daily[:3650], 73).attrs["blocks_per_year"] == pytest.approx(365.25 / 73)
    with pytest.warns(DataWarning, match="unequal times"):
        maxima = block_maxima(daily.drop(daily.index[5:8]), 73)
    assert "blocks_per_year" not in maxima.attrs


def test_dates_held_as_objects(daily):
    np.testing.assert_array_equal(
        block_maxima(daily.set_axis(daily.index.date)), block_maxima(daily)
    )


def test_missing_code_in_float32_is_pointed_out(rain):
    rain.iloc[40] = 999.9
    with pytest.warns(DataWarning, match=r"999\.9000244 looks like a code"):
        block_maxima(rain.astype(np.float32))
    rain.iloc[40] = 1e6  # what float32 makes of 999999.99
    assert block_maxima(rain).max() == 1e6


def test_a_numpy_duration_is_a_step_and_no_count(rain):
    day = np.timedelta64(1, "D")
    assert block_maxima(rain, step=day).equals(block_maxima(rain))
    with pytest.raises(ValueError, match="block must be"):
        block_maxima(rain, block=30 * day)


def test_missing_code_is_pointed_out(daily):
    daily.iloc[40] = -9999
    with pytest.warns(DataWarning, match="-9999 looks like a code"):
        block_maxima(daily, tail="lower")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s.reset_index(drop=True), "needs a DatetimeIndex"),
        (lambda s: s.set_axis(s.index.astype(str)), "dates as text"),
        (lambda s: s.set_axis(s.index.where(s < 3)), r"missing \(NaT\)"),
        (lambda s: s.where(s < 3, np.inf), "infinite at 200"),
        (lambda s: s.astype(object).where(s < 3, "high"), "'high' at 200"),
        (lambda s: s * np.nan, "no values"),
        (lambda s: s.iloc[:0], "no values"),
        (lambda s: s.iloc[:1], "only one time"),
        (lambda s: s.reset_index(), "Pick one"),
        (lambda s: s.index.to_series(), "Dates belong in the index"),
        (lambda s: pd.concat({"a": s, "b": s}), "MultiIndex"),
        (lambda s: s.resample("2YS").max(), "2 years apart"),
    ],
)
def test_bad_series(daily, spoil, message):
    with pytest.raises(ValueError, match=message):
        block_maxima(spoil(daily))


@pytest.mark.parametrize(
    "setting",
    [
        {"block": "365D"},
        {"block": 0},
        {"start_month": 13},
        {"start_month": 2, "block": "season"},
        {"start_month": 2, "block": 30},
        {"min_coverage": 80},
        {"tail": "min"},
        {"months": [0]},
        {"step": 1},
        {"label": "year"},
    ],
)
def test_bad_settings_are_named(daily, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        block_maxima(daily, **setting)


def test_r_largest_without_separation_is_a_sort(daily):
    table = r_largest(daily, 4, tail="lower")
    expected = [np.sort(year)[:4] for _, year in daily.groupby(daily.index.year)]
    np.testing.assert_array_equal(table, expected)
    assert table.index.equals(block_maxima(daily, tail="lower").index)
    assert table.attrs == {"blocks_per_year": 1, "tail": "lower", "name": "level"}


@pytest.mark.parametrize("separation", [5, "5D"])
def test_r_largest_agrees_with_a_plain_search(daily, separation):
    smooth = daily.rolling(4, min_periods=1).mean()["2000":"2001"]
    taken = []
    for time in smooth.sort_values(ascending=False).index:
        has_room = sum((t.year, t.month) == (time.year, time.month) for t in taken) < 3
        if has_room and all(abs(time - other).days >= 5 for other in taken):
            taken.append(time)
    table, times = r_largest(smooth, 3, "month", separation=separation, return_times=True)
    assert sorted(times.to_numpy().ravel()) == sorted(taken)
    for column in table:
        np.testing.assert_array_equal(smooth[times[column]], table[column])


def test_a_storm_at_new_year_counts_once(daily):
    daily["2003-12-31"], daily["2004-01-01"] = 20, 21
    table = r_largest(daily, 2, separation="3D")
    assert table.loc["2004-01-01", "r1"] == 21
    assert 20 not in table.to_numpy()


def test_short_blocks_are_padded():
    table, times = r_largest([5, 4, 3, 2, 1, 9], 3, block=3, separation=2, return_times=True)
    np.testing.assert_array_equal(table, [[5, 3, np.nan], [9, np.nan, np.nan]])
    np.testing.assert_array_equal(times, [[0, 2, np.nan], [5, np.nan, np.nan]])


def test_bad_r_and_separation(daily):
    with pytest.raises(ValueError, match="r=0 must be"):
        r_largest(daily, 0)
    with pytest.raises(ValueError, match="leaves no event in"):
        r_largest(daily, 2, "month", separation="90D")


def test_coverage_is_returned_and_only_gaps_are_noted():
    days = pd.date_range("2001-01-01", "2010-12-31")
    level = pd.Series(np.random.default_rng(0).random(len(days)), days)
    gappy = level.drop(days[(days.year == 2003) & (days.month > 6)])
    maxima, coverage = block_maxima(gappy, min_coverage=0.3, return_coverage=True)
    assert coverage.tolist() == [1, 1, 181 / 365, *[1] * 7]
    assert maxima.attrs["mean_coverage"] == pytest.approx(coverage.mean())
    for whole in level, level[days.day_of_week < 5]:
        assert "mean_coverage" not in block_maxima(whole, min_coverage=0.5).attrs
    with pytest.raises(ValueError, match="annual extremes already"):
        block_maxima(maxima, return_coverage=True)
