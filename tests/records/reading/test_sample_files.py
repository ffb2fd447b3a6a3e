"""Each sample file, against values that were worked out with pandas alone."""

import json
import math
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from skextremes import GPDEstimator, explore
from skextremes.cli import main
from skextremes.records import read_record

FILES = Path(__file__).parent / "files"


@pytest.fixture
def report(capsys):
    def run(command, status=0):
        name, *options = shlex.split(command)
        assert main([str(FILES / name), *options, "--periods", "100", "--json"]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


@pytest.mark.parametrize(
    ("command", "n_values", "level"),
    [
        ("nrfa_stage_for_flow.AM", 35, "110.342"),
        ("nrfa_rejected_years.AM", 32, "112.386"),
        ("usgs_peak_water_year.txt", 40, "11308.4"),
        ("usgs_peak_water_year.txt --start-month 10", 40, "11308.4"),
        ("usgs_peak_second_date.txt", 40, "11308.4"),
        ("usgs_peak_00_dates.txt", 40, "11308.4"),
        ("usgs_peak_short_dates.txt", 40, "11308.4"),
        ("usgs_peak_historic.txt", 40, "11308.4"),
        ("annual_peaks_one_clash.csv", 40, "11308.4"),
        ("wsc_flow_and_level.csv --where PARAM=1 --minima", 360, "6.706"),
        ("psmsl_twenty_years.rlrdata", 239, "7170.03"),
        ("psmsl_decimal_years.rlrdata", 359, "7155.57"),
        ("gesla_null_code.txt", 260, "1.800"),
        ("psmsl_twenty_years.rlrdata --format table --column 2 --missing -99999", 239, "7170.03"),
        ("usgs_peak_00_dates.txt --format table --column peak_va", 40, "11308.4"),
    ],
)
def test_hundred_year_levels(report, command, n_values, level):
    found = report(command)
    assert found["read"][-1].startswith(f"Values: {n_values} ")
    assert f"{found['levels'][0]['estimate']:.{len(level.partition('.')[2])}f}" == level


@pytest.mark.parametrize(
    ("name", "options", "n_values", "largest", "first"),
    [
        ("nrfa_peaks.PT", {}, 35, 108.818, "1981-02-03"),
        ("declustered_peaks.csv", {}, 45, 1.69, "1981-08-23 07:00"),
        ("psmsl_twenty_years.rlrdata", {}, 239, 7149, "1990-01"),
        ("ndbc_two_comment_headers.txt", {"column": "WVHT"}, 28, 5.59, "2015-01-01 00:50"),
        ("ghcn_cdo_rule_line.txt", {}, 12, 0.56, "2001"),
        ("ghcn.dly", {"column": "prcp"}, 59, 296, "2001"),
        ("ghcn.dly", {"where": {"element": "PRCP"}}, 59, 296, "2001"),
        ("uhslc_no_header.csv", {"missing": -32767}, 47, 3200, "2001"),
        ("grdc_three_decimals.txt", {}, 20, 37.9, "2001"),
        ("ecad_flag_column.txt", {}, 11, 80, "2001"),
        ("ecad_flag_column.txt", {"format": "table", "where": {"Q_TG": 0}}, 11, 80, "2001"),
        ("date_hyphen_hour.txt", {"column": "height (m)"}, 30, 3.6553, "2001"),
    ],
)
def test_readings_whatever_the_file_is_called(tmp_path, name, options, n_values, largest, first):
    found = read_record(shutil.copy(FILES / name, tmp_path / "download"), **options)
    assert (found.count(), found.max(), found.index[0]) == (n_values, largest, pd.Timestamp(first))


@pytest.mark.parametrize(
    ("name", "options"),
    [("uhslc_no_header.csv", {"missing": -32767}), ("date_hyphen_hour.txt", {"column": 2})],
)
def test_hours(name, options):
    index = read_record(FILES / name, **options).index
    assert index.tolist() == pd.date_range("2001", periods=len(index), freq="h").tolist()


@pytest.mark.parametrize("name", ["usgs_peak_00_dates.txt", "usgs_peak_short_dates.txt"])
def test_a_trend_through_partial_dates(report, name):
    partial, whole = (report(f"{n} --trend") for n in (name, "usgs_peak_water_year.txt"))
    assert partial["levels"][0]["estimate"] == pytest.approx(whole["levels"][0]["estimate"], 1e-3)


def test_what_is_set_aside_is_named():
    notes = read_record(FILES / "usgs_peak_historic.txt").attrs["notes"]
    assert "2 historic" in notes
    assert "21000 (1913-03-26), 17500 (1937-01-22)" in notes
    notes = read_record(FILES / "nrfa_rejected_years.AM").attrs["notes"]
    assert "1983, 2000 to 2001" in notes
    assert "69.414 (1984-06-04), 56.498 (2002-04-16), 53.486 (2001-05-14)" in notes


def test_where_on_the_flags_overrides_their_rule():
    historic = read_record(FILES / "usgs_peak_historic.txt", where={"peak_cd": 7})
    assert historic.tolist() == [21000, 17500]
    rejected_too = read_record(FILES / "nrfa_rejected_years.AM", where={"rejected": ["yes", "no"]})
    assert len(rejected_too) == 35


def test_peaks_know_the_time_observed(report):
    peaks = read_record(FILES / "nrfa_peaks.PT")
    days = len(pd.date_range("1980-10-01", "2015-09-30")) - 37 - 10
    assert (peaks.attrs["threshold"], peaks.attrs["n_observations"]) == (30, days)
    # With the shape at 0 the level has a closed form.
    excesses = peaks[peaks > 50] - 50
    level = 50 + excesses.mean() * math.log(100 * len(excesses) / (days / 365.25))
    fit = GPDEstimator(50, shape=0).fit(peaks)
    assert fit.return_level(100) == pytest.approx(level, rel=1e-6)
    found = report("nrfa_peaks.PT --threshold 50 --method gumbel")
    assert found["levels"][0]["estimate"] == pytest.approx(level, rel=1e-6)
    assert explore(peaks, threshold=50, method="gumbel").levels["estimate"][100] == pytest.approx(
        level, rel=1e-6
    )
    assert "say nothing of the years without one" in report("nrfa_peaks.PT --start-month 10", 1)


def test_separate_storms_are_not_said_to_cluster(report):
    assert "--threshold U and --obs-per-year 1.16" in report("declustered_peaks.csv", 1)
    found = report("declustered_peaks.csv --threshold 1.345 --obs-per-year 1.16")
    assert found["assumed"][0].startswith("45 values above")
    assert "come in clusters" not in json.dumps(found)
    assert found["trusted"]


def test_low_flows_with_zeros(report):
    found = report("low_flows_with_zeros.csv --minima")
    assert not found["trusted"]
    assert "2 of the 40 values are exactly 0" in found["verdict"]


def test_annual_peaks_give_no_low_flows(report):
    found = report("usgs_peak_water_year.txt --minima")
    assert not found["trusted"]
    assert "holds annual maxima" in found["verdict"]


@pytest.mark.parametrize(
    ("command", "present", "absent"),
    [
        ("wsc_flow_and_level.csv", "'2' (water level in m, 108 rows)", "--repeats"),
        ("wsc_flow_and_level.csv --repeats max", "--where PARAM=1.", "Python"),
        ("wsc_flow_and_level.csv --format table --column Value", "--where PARAM=1.", "--repeats"),
        ("wsc_flow_and_level.csv --where PARAM=3", "holds '1' (360 rows), '2' (108", "Python"),
        ("ndbc_two_comment_headers.txt", "significant wave height in m, 1.11 to 5.59", "'m/s'"),
        ("ghcn.dly", "PRCP, daily precipitation in 0.1 mm", "comma"),
        ("nrfa_peaks.PT --date-column none", "not annual maxima", "Python"),
        ("ghcn.dly --format table", "fixed-width", "comma"),
        ("nrfa_peaks.PT --format table", "several sections", "comma"),
        ("nrfa_stage_for_flow.AM --format table", "'column 2' 26.701 to 108.818", "Water Year"),
        ("usgs_peak_water_year.txt --format table", "'gage_ht' 10.9 to 16.01", "--column gage"),
        ("usgs_peak_water_year.txt --format nrfa", "US Geological Survey", "Python"),
        ("ecad_flag_column.txt --format table", "--column TG.", "--column Q_TG"),
        ("gesla_null_code.txt --format table --column 3", "--missing -99.9999", "Python"),
        ("low_flows_with_zeros.csv --format psmsl", "--format table", "Python"),
    ],
)
def test_questions(report, command, present, absent):
    message = report(command, 1)
    assert present in message
    assert absent not in message


def test_the_code_of_a_report_repeats_it(report):
    found, names = report("wsc_flow_and_level.csv --where PARAM=2 --method gumbel"), {}
    exec(found["code"], names)
    assert names["levels"]["estimate"].item() == pytest.approx(found["levels"][0]["estimate"])


def test_the_short_form_of_first_year_is_not_taken_for_format(tmp_path, capsys):
    rows = (f"31/12/{year:02},{5 + math.sin(year)}\n" for year in range(30))
    (path := tmp_path / "short.csv").write_text("date,x\n" + "".join(rows))
    main([str(path), "--f", "1900"])
    assert "1900-12-31 to 1929-12-31" in capsys.readouterr().out
