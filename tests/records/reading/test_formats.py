"""The agencies' other layouts, with invented stations and values."""

import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from skextremes import explore
from skextremes.exceptions import DataWarning
from skextremes.records import read_record

FILES = Path(__file__).parent / "files"


def rdb(*lines):
    return "\n".join(line.replace("|", "\t") for line in lines) + "\n"


def daily(site, series, *rows):
    head = [f"# Data provided for site {site}", f"agency_cd|site_no|datetime|{series}|{series}_cd"]
    body = (f"USGS|{site}|2001-01-{day:02}|{row}" for day, row in enumerate(rows, start=1))
    return rdb(*head, "5s|15s|20d|14n|10s", *body)


def peaks(*rows):
    head = ["agency_cd|site_no|peak_dt|peak_tm|peak_va|peak_cd|gage_ht", "5s|15s|10d|6s|8s|33s|8s"]
    return rdb(*head, *(f"USGS|01|{1990 + i}-03-0{i + 1}||{row}" for i, row in enumerate(rows)))


def test_usgs_words_in_place_of_readings(read):
    text = daily("01", "7_00060_00003", "5|A", "Ice|P", "Eqp|P", "ZFl|A", "***|P", "Dry|A", "7|A:e")
    found = read(text)
    np.testing.assert_array_equal(found, [5, np.nan, np.nan, 0, np.nan, 0, 7])
    assert "1 estimated" in found.attrs["notes"]
    assert (found.attrs["units"], found.attrs["start_month"]) == ("ft³/s", 10)
    assert read(text, missing="Dry").count() == 3
    assert read(text.replace("00060", "00065")).count() == 2


def test_usgs_gauge_lost_in_a_flood(read):
    with pytest.warns(DataWarning, match="line 5.*a flood damaged the gauge"):
        read(daily("01", "7_00060_00003", "5|A", "Fld|P", "7|A"))


def test_usgs_sites_with_headers_of_their_own(read):
    text = daily("01", "7_00060_00003", "5|A", "6|A") + daily("02", "9_00060_00003", "8|A", "x|A")
    with pytest.raises(ValueError, match=r"sites 01, 02.*--where site_no=01"):
        read(text)
    assert read(text, where={"site_no": "01"}).tolist() == [5, 6]
    with pytest.raises(ValueError, match=r"'x' \(line 10"):
        read(text, where={"site_no": 2})


def test_usgs_sites_that_share_no_date(read):
    text = peaks("50||1.5", "60||1.6").replace("01\t1991", "02\t1991")
    with pytest.raises(ValueError, match="told apart by 'site_no'"):
        read(text)


def test_usgs_clocks_go_back(read):
    times = ["00:30|EDT", "01:30|EDT", "01:30|EST", "02:30|EST"]
    rows = (f"USGS|01|2020-11-01 {time}|{i}|P|2.{i}|P" for i, time in enumerate(times))
    text = rdb("agency_cd|site_no|datetime|tz_cd|7_00060|7_00060_cd|8_00065|8_00065_cd", *rows)
    with pytest.raises(ValueError, match="'7_00060', discharge in ft³/s, 0 to 3; '8_00065', stage"):
        read(text)
    index = read(text, "7_00060").index
    assert index.tolist() == pd.date_range("2020-10-31 23:30", periods=4, freq="h").tolist()


def test_usgs_peak_codes(read):
    found = read(peaks("900|2,7|9.5", "50|6,C|1.5", "60|2,6|1.6", "800|O|8.5", "|| 1.7"))
    assert found.tolist() == [50, 60]
    assert "1 estimated (peak_cd 2); 2 regulated" in found.attrs["notes"]
    assert "Peaks without a value: 1994-03-05" in found.attrs["notes"]
    assert read(peaks("900|7|9.5", "50||1.5", "60||1.6"), "gage_ht").tolist() == [1.5, 1.6]
    with pytest.warns(DataWarning, match=r"only to be above.*70 \(1991-03-02\)"):
        assert read(peaks("50||1.5", "70|8|1.6")).tolist() == [50, 70]


def test_usgs_peaks_trimmed_in_a_spreadsheet(read):
    historic = "Peak Va,peak_cd,peak_dt\n900,7.0,1913-03-26\n800,2.7,1937-01-22\n"
    assert read(historic + "50,,1990-03-01\n60,2,1991-03-02\n").tolist() == [50, 60]


def test_explore_takes_the_water_year(tmp_path):
    days = pd.date_range("1980-10-01", "2010-09-30")
    flow = pd.Series(np.random.default_rng(0).gamma(2, 50, len(days)).round(1), days)
    rows = (f"USGS|01|{day:%Y-%m-%d}|{value}|A" for day, value in flow.items())
    (path := tmp_path / "flow").write_text(daily("01", "7_00060_00003") + rdb(*rows))
    found = explore(path)
    assert "start_month=10" in found.code
    assert found.alternatives["n_extremes"].iloc[0] == 30


def sections(**parts):
    return "".join(f"[{k.replace('_', ' ')}]\n{body}\n[End]\n" for k, body in parts.items())


def test_nrfa_water_year_turns_at_nine(read):
    values = "1990-10-01 08:45:00Z,5.0,.4\n1991-10-01 09:15:00Z,6.0,.5\n1993-01-05 12:00:00Z,7.0,.6"
    assert read(sections(AM_Rejected="1989,1989", AM_Values=values)).tolist() == [6, 7]
    assert read(sections(AM_Rejected="1990,1990", AM_Values=values)).tolist() == [5, 6, 7]
    # Without a time, the flood of 1 October belongs to the year that has no other.
    values = "01 Oct 1990, 5.0\n03 Feb 1991, 6.0\n05 Jan 1992, -9999"
    assert read(sections(AM_Rejected="1989,1989", AM_Values=values)).tolist() == [6]


def test_nrfa_rejected_periods_are_not_time_observed(read):
    text = sections(
        POT_Details="Record Period,01 Jan 2001,31 Dec 2002\nThreshold, 4.000",
        POT_Gaps="01 Feb 2001,10 Feb 2001",
        POT_Rejected="06 Feb 2001,31 Mar 2001",
        POT_Values="05 Jan 2001, 5.0, .4\n05 Mar 2001, 9.0, .8\n05 Jan 2002, 7.0, .6",
    )
    found = read(text)
    assert (found.tolist(), found.attrs["n_observations"]) == ([5, 7], 730 - 28 - 31)
    assert "threshold" not in read(text, "stage").attrs


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Threshold,", "Level,", "must give the Record Period and the Threshold"),
        ("03 Jun 1984,09 Jul 1984", "03 Jun 1984,09 Jul 1983", "line 9 ends before it starts"),
        ("13 Feb 1982", "31 Feb 1982", "'31 Feb 1982' .line 14"),
        ("71.960,", "71,960,", "Line 14 has more than"),
        ("[POT Gaps]", "[POT Values]", "a second .pot values"),
    ],
)
def test_nrfa_faults(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read((FILES / "nrfa_peaks.PT").read_text().replace(old, new))


def test_nrfa_cut_short(read):
    with pytest.warns(DataWarning, match="may be cut short"):
        read((FILES / "nrfa_peaks.PT").read_text().rpartition("[End]")[0])


def test_ndbc_has_a_code_for_each_column(read):
    text = "YY MM DD hh WD WSPD BAR\n96 12 31 22 099 99.0 999.0\n96 12 31 23 999 06.5 9999.0\n"
    for name, expected in [("WD", [99, np.nan]), ("WSPD", [np.nan, 6.5]), ("BAR", [999, np.nan])]:
        np.testing.assert_array_equal(read(text, name), expected)
    assert read(gzip.compress(text.encode()), "WD").index[0] == pd.Timestamp("1996-12-31 22:00")


def test_ndbc_latest_days_and_pasted_years(read):
    head = "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s\n"
    text = head + "2025 01 01 00 30  MM  MM\n2025 01 01 00 00  MM 3.5\n"
    found = read(text + head + "2024 12 31 23 30  MM 2.5\n")
    np.testing.assert_array_equal(found, [2.5, 3.5, np.nan])


def test_ndbc_last_column_added_within_a_year(read):
    rows = [f"2000 01 01 0{hour} 10 {hour}.5" + " 1.25" * (hour > 1) for hour in range(6)]
    assert read("\n".join(["YYYY MM DD hh WD WSPD TIDE", *rows]), "WSPD").count() == 6


def test_ghcn_quality_flags_and_short_months(read):
    days = ["   12  X", "  999 OX", "-9999   ", "    0T X"] + ["    5  X"] * 25 + ["-9999   "] * 2
    line = "XX000000001200002PRCP" + "".join(days)
    found = read(line.rstrip())
    assert (found.name, len(found), found.count(), found.max()) == ("PRCP", 29, 27, 12)
    assert "999 (2000-02-02)" in found.attrs["notes"]
    with pytest.raises(ValueError, match=r"Line 2.*269 characters"):
        read(line + "\n" + line[:100])


def test_ghcn_as_csv(read):
    rows = ["20010101,PRCP,12,,,X,", "20010101,TMAX,-5,,,X,", "20010102,PRCP,900,,G,X,0700"]
    found = read("".join(f"XX000000001,{row}\n" for row in rows), "PRCP")
    np.testing.assert_array_equal(found, [12, np.nan])


def test_a_table_with_codes_like_those_of_ghcn(read):
    rows = "".join(f"DE000012345,2001010{i},FLOW,{i}.5,4,7,ok\n" for i in (1, 2))
    assert read("station,date,param,value,temp,depth,note\n" + rows, "value").tolist() == [1.5, 2.5]


def test_wsc_symbols_and_other_services(read):
    text = " ID,PARAM,Date,Value,SYM\n9X,2,2001/01/01,1.250,B\n9X,2,2001/01/02,1.125,E\n"
    found = read(text)
    assert (found.tolist(), found.attrs["units"]) == ([1.25, 1.125], "m")
    assert "1 under ice (SYM B); 1 estimated (SYM E)" in found.attrs["notes"]
    text = (
        " ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole\n"
        "9X,2001-01-01,discharge/débit,5.5,Ice\n9X,2001-01-02,discharge/débit,6.5,\n"
    )
    assert read(text).attrs["units"] == "m³/s"
    text = (
        "x,y,STATION_NUMBER,DATE,LEVEL,DISCHARGE,DISCHARGE_SYMBOL_EN\n"
        "-120.5,50.5,9X,2001-01-01,,5.5,Estimated\n-120.5,50.5,9X,2001-01-02,,6.5,\n"
    )
    assert "1 'Estimated'" in read(text).attrs["notes"]


@pytest.mark.parametrize(("step", "expected"), [("DAILY", [2.125]), ("MONTHLY", [2.125, 3.25])])
def test_grdc_flag_99_is_bad_for_a_day_and_good_for_a_month(read, step, expected):
    text = (
        f"# Data Set Content: MEAN {step} DISCHARGE\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
        "2001-01-01;--:--; 2.125; -999.000; -999\n2001-02-01;--:--; 3.250; -999.000; 99\n"
    )
    assert read(text).dropna().tolist() == expected


def test_psmsl_annual_means(read):
    found = read(" 1986;  7019;N;000\n 1987;-99999;N;000\n 1988;  7036;Y;011\n")
    assert found.dropna().to_dict() == {1986: 7019, 1988: 7036}
    assert "1 with days missing; 1 marked for attention; 1 of mean tide" in found.attrs["notes"]


def test_gesla_flags(read):
    rows = ["1.2000 1 1", "9.5000 4 0", "-999.0000 5 0", "1.3000 2 1"]
    body = "".join(f"2001/01/01 0{hour}:00:00 {row}\n" for hour, row in enumerate(rows))
    found = read("# FORMAT VERSION 5.0\n# NULL VALUE -999.0000\n" + body)
    np.testing.assert_array_equal(found, [1.2, np.nan, np.nan, 1.3])
    # Another publisher's flags may mean anything.
    assert read("# Harbour\n" + body, 3, missing=-999).max() == 9.5


@pytest.mark.parametrize(
    "name", ["usgs_peak_historic.txt", "nrfa_rejected_years.AM", "ecad_flag_column.txt"]
)
def test_a_download_resaved_in_a_spreadsheet(read, tmp_path, name):
    expected, text = read_record(FILES / name), (FILES / name).read_text()
    rows = [line.replace("\t", ",").split(",") for line in text.splitlines()]
    continental = "\r\n".join(";".join(row).replace(".", ",") for row in rows)
    pd.testing.assert_series_equal(read(continental, decimal=","), expected)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    pd.testing.assert_series_equal(read_record(tmp_path / "book.xlsx"), expected)


@pytest.fixture
def level():
    times = pd.date_range("2001-01-01", periods=40, freq="6h", name="time")
    return pd.Series(np.random.default_rng(0).gumbel(size=40), times, name="level")


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("has_index", [True, False])
def test_parquet(tmp_path, level, zone, has_index):
    level = level.mask(level > 2).tz_localize(zone)
    (level.to_frame() if has_index else level.reset_index()).to_parquet(tmp_path / "file")
    found = read_record(tmp_path / "file")
    np.testing.assert_array_equal(found, level)
    assert found.index.tolist() == level.index.tolist()


def test_parquet_with_hours_and_nested_cells(tmp_path, level):
    parts = {"date": level.index.date, "hour": level.index.hour, "tags": [[1, 2]] * len(level)}
    pd.DataFrame(parts | {"q": level.to_numpy()}).to_parquet(tmp_path / "file")
    assert read_record(tmp_path / "file").to_dict() == level.to_dict()


def test_parquet_meets_the_checks_of_text(tmp_path, level):
    both = pd.concat({"A": level, "B": level.mask(level > 2, -9999)}, names=["site"])
    both.to_frame().to_parquet(path := tmp_path / "file")
    with pytest.raises(ValueError, match=r"\(row \d+, column 'level'\) looks like a code"):
        read_record(path)
    with pytest.raises(ValueError, match="--where site=A"):
        read_record(path, keep_codes=True)
    np.testing.assert_array_equal(read_record(path, where={"site": "A"}), level)


def test_netcdf(tmp_path, level):
    array = level.to_xarray().assign_attrs(units="m").expand_dims(lat=[51.5])
    array.to_netcdf(path := tmp_path / "file", engine="scipy")
    found = read_record(path)
    np.testing.assert_array_equal(found, level)
    assert (found.index.tolist(), found.attrs["units"]) == (level.index.tolist(), "m")

    xr.Dataset({"level": array, "surge": 2 * array}).to_netcdf(path, engine="scipy")
    with pytest.raises(ValueError, match=r"--column.*'level'; 'surge'"):
        read_record(path)
    np.testing.assert_array_equal(read_record(path, "surge"), 2 * level)


def test_netcdf_grid(tmp_path, level):
    grid = level.to_xarray() * xr.DataArray([1, 2], {"lat": np.float32([50.1, 50.2])})
    grid.rename("level").to_netcdf(path := tmp_path / "file", engine="scipy")
    with pytest.raises(ValueError, match=r"40 time × 2 lat.*fit_many.*--where lat=50.1 "):
        read_record(path)
    np.testing.assert_array_equal(read_record(path, where={"lat": 50.2}), 2 * level)
    with pytest.raises(ValueError, match=r"No lat is 51\. Give one of 50\.1, 50\.2"):
        read_record(path, where={"lat": 51})


def test_netcdf_in_a_model_calendar(tmp_path):
    times = xr.date_range("2001", periods=360 * 30, calendar="360_day", use_cftime=True)
    rain = np.random.default_rng(0).exponential(size=len(times))
    xr.DataArray(rain, {"time": times}, name="pr").to_netcdf(tmp_path / "file", engine="scipy")
    assert read_record(tmp_path / "file").index.tolist() == times.tolist()
    assert explore(tmp_path / "file").alternatives["n_extremes"].iloc[0] == 30


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PAR1 cut", "Parquet file cannot"),
        (b"CDF\x01 cut", "NetCDF file cannot"),
        (b"\x1f\x8b", "gzip"),
    ],
)
def test_damaged_files(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
