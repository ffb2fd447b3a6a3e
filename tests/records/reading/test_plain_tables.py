"""What the reader makes of headers, dates and columns in a file of no known agency."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from skextremes import explore

MONTHS = pd.date_range("1990-01", periods=36, freq="MS")
VALUES = np.random.default_rng(0).gumbel(5, 1, len(MONTHS)).round(2).tolist()
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
ROWS = "2001-01-01,1.5\n2001-01-02,2.5\n2001-01-03,2\n"


def table(labels, header="when;x\n"):
    return header + "".join(f"{label};{x}\n" for label, x in zip(labels, VALUES, strict=True))


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("Station,1234\n", "column 2"),
        ("Station,Kingston\nLatitude,51.4\n", "column 2"),
        ("Gauge: Kingston,Thames\n", "column 2"),
        ("The Thames at Kingston\n", "column 2"),
        ("----,----\n", "column 2"),
        ("when,flow\n----,----\n", "flow"),
        ("=========\nwhen,flow\n=========\n", "flow"),
        ("when,flow\nUnits,m3/s\nStation,1234\n", "flow"),
        ("t,Q\nyyyy-mm-dd,m3/s\n", "Q"),
        ("#when,flow\n#UTC,cfs\n", "flow"),
        ("[Details]\nType,Daily\n[End]\n[Values]\n", "column 2"),
        ("date,mm\n", "mm"),
        ("River,Thames\n", "Thames"),
        (
            "type,name,Flow\ntype,units,m3/s\ndata,first,2001-01-01\ndata,last,2001-01-03\n",
            "column 2",
        ),
    ],
)
def test_metadata_units_and_dashes_are_no_header(read, above, name):
    found = read(above + ROWS)
    assert (found.name, found.tolist()) == (name, [1.5, 2.5, 2])


def test_a_column_is_suggested_only_on_evidence(read):
    text = "year,flow,stage,quality\n2001,50,1.5,0\n2002,70,2.5,1\n2003,60,2,0\n"
    with pytest.raises(ValueError, match=r"Choose one with --column \(.*'flow' 50 to 70; 'stage'"):
        read(text)
    with pytest.raises(ValueError, match=r"set --column flow .* by 'quality', add --where"):
        read(text.replace("stage", "latitude"))


STATIONS = "date,site,kind,x\n" + "".join(
    f"2001-01-0{day},{site},{kind},{day + shift + extra}\n"
    for site, shift in [("007", 0), ("B", 10)]
    for kind, extra in [("flow", 0.5), ("stage", 0.25)]
    for day in (1, 2)
)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"site": "b", "KIND": "Flow"}, [11.5, 12.5]),
        ({"site": 7, 3: "stage"}, [1.25, 2.25]),
        ({"site": "007", "x": [1.5, "2.25"]}, [1.5, 2.25]),
    ],
)
def test_where(read, where, expected):
    assert read(STATIONS, "x", where=where).tolist() == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (None, "--where site=007 --where kind=flow"),
        ({"site": "B"}, "told apart by 'kind': 'flow' .2 rows., 'stage'"),
        ({"site": "C"}, "No row has 'C' in column 'site', which holds '007' .4 rows"),
        ({"place": "B"}, "no column 'place'"),
        ("site=B", "where must map columns to cells"),
    ],
)
def test_several_series_in_one_column(read, where, message):
    with pytest.raises(ValueError, match=message) as error:
        read(STATIONS, "x", where=where)
    assert "--repeats" not in str(error.value)


def test_a_wanted_cell_that_no_row_has_is_noted(read):
    found = read(STATIONS, "x", where={"site": ["B", "C"], "kind": "flow"})
    assert "'B' or 'C' (which no row has)" in found.attrs["notes"]


def test_flags_that_no_rule_applies_are_counted(read):
    found = read("year,x,QC\n2001,1.5,0\n2002,9.5,4\n2003,2,0\n", "x")
    assert "Flags not applied, in column 'QC': '0' (2 rows), '4' (1 row)" in found.attrs["notes"]


def test_a_flag_is_not_blamed_when_the_clocks_go_back(read):
    rows = [f"2001-10-28 {hour:02}:00,{hour}.5,{'AB'[hour % 2]}\n" for hour in range(24)]
    with pytest.raises(ValueError, match="--repeats"):
        read("".join(["time,x,flag\n", *rows[:3], "2001-10-28 02:00,9.25,B\n", *rows[3:]]))


@pytest.mark.parametrize(
    "write",
    [
        lambda t: f"{t.year + (t.month - 0.5) / 12:.4f}",
        lambda t: f"{t.year + (t.month - 0.5) / 12:.2f}".replace(".", ","),
        lambda t: f"{t.year + (t.month - 1) / 12:.3f}",
        lambda t: f"{t.year + t.month / 100:g}",
        lambda t: f"{t:%Y%m}",
        lambda t: f"{t:%YM%m}",
        lambda t: f"{t.year}.0;{t.month}.0",
        lambda t: f"{t:%Y-%m}-00",
        lambda t: f"{t:%Y %b}",
        lambda t: f"{t.year};{t.month}",
    ],
)
@pytest.mark.parametrize("column", [None, -1])
def test_months_are_never_years(read, write, column):
    text = table(map(write, MONTHS), header="")
    found = read(text, column and text.partition("\n")[0].count(";") + 1)
    assert (found.index.tolist(), found.tolist()) == (MONTHS.tolist(), VALUES)


@pytest.mark.parametrize("offset", [0, 0.5])
def test_daily_decimal_years(read, offset):
    days = pd.date_range("1999-12-01", "2001-01-31")
    years = days.year + (days.day_of_year - 1 + offset) / (365 + days.is_leap_year)
    text = "t,x\n" + "".join(f"{year:.4f},{i % 7}.5\n" for i, year in enumerate(years))
    assert read(text).index.tolist() == days.tolist()


def test_a_lake_at_2000_metres_is_no_decimal_year(read):
    with pytest.raises(ValueError, match="all hold numbers"):
        read(table([f"{1990 + x:.2f}" for x in VALUES], "lake;x\n"))


@pytest.mark.parametrize(
    "names",
    [
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "Jän. Feb. Mrz. Apr. Mai Jun. Jul. Aug. Sep. Okt. Nov. Dez.",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "GEN FEB MAR APR MAG GIU LUG AGO SET OTT NOV DIC",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "jan. feb. mars apr. maj juni juli aug. sep. okt. nov. des.",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    ],
)
@pytest.mark.parametrize(
    "pattern", ["1 {m} {y}", "01. {m} {y}", "01-{m}-{y}", "{m} {y}", "1 de {m} de {y}", "{y};{m}"]
)
def test_month_names(read, names, pattern):
    labels = [pattern.format(m=names.split()[t.month - 1], y=t.year) for t in MONTHS]
    found = read(table(labels, "year;when;x\n" if ";" in pattern else "when;x\n"))
    assert found.index.tolist() == MONTHS.tolist()


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1939", "1939-01-01"),
        ("1939-00-00", "1939-01-01"),
        ("1939-07", "1939-07-01"),
        ("00.07.1939", "1939-07-01"),
        ("Jul 1939", "1939-07-01"),
    ],
)
def test_partial_dates_among_floods(read, cell, expected):
    found = read(f"date,x\n{cell},1.5\n1940-10-10,2.5\n1941-04-27,2\n1942-04-25,3\n")
    assert found.index[:2].tolist() == [pd.Timestamp(expected), pd.Timestamp("1940-10-10")]
    assert "Partial dates: 1" in found.attrs["notes"]


def test_years_among_which_some_have_dates(read):
    found = read("date,x\n1939,1.5\n1940,2.5\n1941,2\n1942-04-25,3\n")
    assert found.index.year.tolist() == [1939, 1940, 1941, 1942]


@pytest.mark.parametrize("pattern", ["%Y %m %d %H", "%Y,%j", "%Y,%m,%d,%H,%M", "7,%Y,%m,%d"])
def test_unnamed_parts_of_a_date(read, pattern):
    step = "30min" if "%M" in pattern else "h" if "%H" in pattern else "D"
    times = pd.date_range("2000-12-25", periods=400, freq=step)
    mark = " " if " " in pattern else ","
    found = read("".join(f"{t.strftime(pattern)}{mark}{i % 11}\n" for i, t in enumerate(times)))
    assert found.index.tolist() == times.tolist()
    assert found.max() == 10


def test_parts_of_a_date_in_another_language(read):
    found = read(table(MONTHS.strftime("%Y;%m"), "Vuosi;Kuukausi;Sade\n"), "Sade")
    assert found.index.tolist() == MONTHS.tolist()
    with pytest.raises(ValueError, match="'kk' seems to hold another part") as error:
        read(table(MONTHS.strftime("%m;%Y"), "kk;year;x\n"), "x")
    assert "--where" not in str(error.value)


@pytest.mark.parametrize("shift", [0, -1])
def test_water_years_with_months_and_days(read, shift):
    days = pd.date_range("2001-10-01", "2005-09-30")
    rows = (f"{t.year + (t.month > 9) + shift},{t.month},{t.day},{t.day % 5}.5\n" for t in days)
    assert read("Water Year,Month,Day,x\n" + "".join(rows)).index.tolist() == days.tolist()


def test_evenly_spaced_flows_are_no_decimal_years(read):
    assert (
        read("rank,flow\n" + "".join(f"{i + 1},{2000 - 10.5 * i}\n" for i in range(30))).max()
        == 2000
    )


def test_a_spreadsheet_leaves_dates_before_1900_as_text(read):
    found = read("date,x\n1898-03-04,1.5\n4/19/1903,2.5\n4/9/1904,2\n")
    assert found.index.strftime("%Y-%m-%d").tolist() == ["1898-03-04", "1903-04-19", "1904-04-09"]


def test_columns_lined_up_with_no_break_spaces(read):
    found = read("site year  x\nA\xa0\xa0\xa02001\xa09.5\nA    2002  2.5\nA    2003  1.5\n")
    assert found.to_dict() == {2001: 9.5, 2002: 2.5, 2003: 1.5}


def test_ranks_within_years_are_no_months(read):
    text = "".join(f"{1990 + i // 6},{i % 6 + 1},{x}\n" for i, x in enumerate(VALUES))
    assert read(text, 3, date_column=1, repeats="max").index.tolist() == list(range(1990, 1996))
    with pytest.raises(ValueError, match="told apart by 'r'"):
        read("year,r,x\n" + text, "x")


@pytest.mark.parametrize(
    "labels",
    [
        [f"{1990 + i // 4}-Q{i % 4 + 1}" for i in range(36)],
        [f"{ROMAN[t.month - 1]}/{t.year}" for t in MONTHS],
        [f"kuu {t.month} vuonna {t.year}" for t in MONTHS],
    ],
)
def test_dates_that_cannot_be_read_are_not_left_out(read, labels):
    with pytest.raises(ValueError, match=r"line 2.*--date-"):
        read(table(labels))
    assert read(table(labels), date_column="none").tolist() == VALUES


def test_names_of_storms_are_no_dates(read):
    assert read(table([f"Storm of {1950 + i}" for i in range(36)])).tolist() == VALUES


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("month", MONTHS.month),
        ("label", MONTHS.strftime("%b")),
        ("day", range(1, 37)),
        ("kk", MONTHS.month),
        ("yymm", MONTHS.strftime("%y%m")),
        ("vuosi", MONTHS.year),
        ("event", [f"Storm {i % 3} ({1990 + i // 3})" for i in range(36)]),
        ("stamp", MONTHS.as_unit("s").asi8),
    ],
)
def test_rows_that_count_months_are_not_annual_maxima(read, name, labels):
    found = read(table(labels, f"{name};x\n"), "x")
    assert found.tolist() == VALUES
    with pytest.raises(ValueError, match="more often than once a year"):
        explore(found)


@pytest.mark.parametrize("code", ["-99.9999", "-999.99999", "-9.9999", "9999.9999"])
def test_missing_codes_with_many_decimals(read, code):
    with pytest.raises(ValueError, match="looks like a code"):
        read(table(MONTHS.date) + f"1993-01-01;{code}\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,x\n" + ROWS + "date,y\n" + ROWS, "several sections or tables: line 5"),
        ("[A]\n" + ROWS + "[Other]\n" + ROWS, "several sections or tables: line 5"),
        ("year   a    b\n2001 1.5  2.0\n2002      3.0\n2003 1.5  2.0\n", "fixed-width"),
        ("A0119900101-123.4-1\nA0119900102-223.4-1\nA0119900103-323.4-1\n", "fixed-width"),
        ("date;x\n2001-01-01;1.5\n2001-01-02;2.5;7\n", "Line 3 has 3 cells"),
    ],
)
def test_the_real_cause_is_named(read, content, message):
    with pytest.raises(ValueError, match=message) as error:
        read(content)
    assert "comma" not in str(error.value)


def test_a_zip_archive_is_no_workbook(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("flows.csv", ROWS)
    with pytest.raises(ValueError, match=r"zip archive, which holds 'flows\.csv'"):
        read(content.getvalue())


def workbook(rows, formats=(), edit=lambda xml: xml):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, edit(old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />"))
            )
    return edited.getvalue()


FORMULA = [["year", "x"], [2001, 11.7], [2002, "=27*10"], [2003, 9.5]]


@pytest.mark.parametrize(
    "content",
    [
        workbook(FORMULA),
        workbook(FORMULA, edit=lambda xml: xml.replace(b"<v />", b"<v>0</v>")),
        workbook(
            [*FORMULA, [2004, "=5"]],
            edit=lambda x: x.replace(b"<v />", b"<v>0</v>", 1).replace(b"<v />", b"<v>5</v>"),
        ),
        workbook([["x"], [11.7], [9.5], ["=27*10"]]),
        workbook([["year", "x"], [2001, 11.7], ["=27*10", 9.5], [2003, 9.5]]),
    ],
    ids=["empty", "filler", "filler beside a value", "last row", "year"],
)
def test_a_formula_without_a_saved_value(read, content):
    with pytest.raises(ValueError, match=r"formula '=27\*10' \(line \d.*no saved value"):
        read(content)


def test_formulas_with_saved_values(read):
    assert read(workbook(FORMULA, edit=lambda x: x.replace(b"<v />", b"<v>270</v>"))).max() == 270
    blank = workbook(FORMULA, edit=lambda xml: xml.replace(b'<c r="B3"', b'<c r="B3" t="str"'))
    np.testing.assert_array_equal(read(blank), [11.7, np.nan, 9.5])
    beside = workbook([["year", "x", "twice"], [2001, 1.5, "=2*B2"], [2002, 2.5, "=2*B3"]])
    assert read(beside, "x").tolist() == [1.5, 2.5]
    assert read(workbook([["x", "T"], [1.5, "=1/2"], [2.5, "=1/3"]]), "x").tolist() == [1.5, 2.5]
    above = workbook([["=MAX(A3:A4)", "=MAX(B3:B4)"], ["year", "x"], [2001, 1.5], [2002, 2.5]])
    assert read(above).tolist() == [1.5, 2.5]


@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm:ss", "[$-F400]h:mm:ss AM/PM"])
def test_24_00_in_a_time_cell(read, number_format):
    day = datetime.date(1900, 3, 1)
    rows = [["date", "time", "x"], [day, 0.5, 1.5], [day, 23 / 24, 2], [day, 1, 2.5]]
    found = read(workbook(rows, [(f"B{row}", number_format) for row in (2, 3, 4)]))
    assert found.index.strftime("%d %H:%M").tolist() == ["01 12:00", "01 23:00", "02 00:00"]


def test_new_year_1900_is_a_date(read):
    rows = [["date", "x"], *([datetime.date(1900, 1, day), day + 0.5] for day in (1, 2, 3))]
    assert read(workbook(rows)).index[0] == pd.Timestamp("1900-01-01")
