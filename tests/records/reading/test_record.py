import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from skextremes.records import read_record


@pytest.fixture
def days(rain):
    return rain[:"1914-04"]


@pytest.fixture(params=["days", "port_pirie"])
def record(request):
    return request.getfixturevalue(request.param)


def as_text(series, **options):
    return series.to_csv(lineterminator="\n", **options)


def assert_same(found, expected):
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_array_equal(found, expected)


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(edit):
    return lambda text: "\n".join(edit(line) for line in text.splitlines())


def below_header(extra):
    return lambda text: text.replace("\n", f"\n{extra}\n", 1)


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: ("Pegel Büsum, Höhe\n\n" + text).encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": continental,
    "quoted decimal commas": each_line(lambda x: '"' + continental(x).replace(";", '","') + '"'),
    "sep line": lambda text: "sep=;\n" + continental(text),
    "blanks": each_line(lambda line: "  " + line.replace(",", "   ")),
    "bars": each_line(lambda line: f"| {line.replace(',', ' | ')} |"),
    "padding": lambda text: text.replace(",", " , "),
    "title": lambda text: 'The "old" gauge; 1.5 km upstream\n\n' + text,
    "dated title": lambda text: "2024-01-05,\n\n" + text,
    "metadata": lambda text: "Station,1234\nExported,2024-01-05\nPosition,-33.1,138.0\n" + text,
    "comments": lambda text: '# a 5" gauge,"new\n' + below_header("# moved, 3.5")(text),
    "commented header": lambda text: "# " + text,
    "prose, then a commented header": lambda text: "Source: the harbour office\n\n# " + text,
    "code fence": lambda text: f"```csv\n{text}```\n",
    "blank rows": lambda text: text.replace("\n", "\n\n,\n  \n", 5),
    "units": below_header("(local),m3/s"),
    "field widths": below_header("10d,14n"),
    "group titles": lambda text: "When,What\n" + text,
    "totals": lambda text: text + "Total,260.5\nMean,4.0\n",
    "footnotes": lambda text: text + "\nSource: the harbour office\nExported,2024-01-05\n",
    "repeated header": lambda text: text + text,
    "columns swapped": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "rows reversed": lambda t: "\n".join(t.splitlines()[:1] + t.splitlines()[:0:-1]),
    "trailing separator": each_line(lambda line: line + ","),
    "remarks": each_line(lambda line: line + ',"checked; twice,\nby the keeper"'),
    "station code": each_line(lambda line: ("8518750," if line[0] == "1" else "site,") + line),
    "row numbers": lambda t: "\n".join(f"{i or ''},{x}" for i, x in enumerate(t.splitlines())),
    "wide digits": lambda text: text.replace("3", "３"),
}


@pytest.mark.parametrize("variant", RESAVED)
def test_resaved_files_give_the_clean_result(read, record, variant):
    found = read(RESAVED[variant](as_text(record)))
    assert_same(found, record)
    assert found.name == record.name


def test_no_header(read, record):
    assert_same(read(as_text(record, header=False)), record)


def test_any_letter_case(read, record):
    assert_same(read(as_text(record).upper(), record.name.replace("_", " ").title()), record)


@pytest.mark.parametrize("header", ["level\n", "", "Port Pirie, 1923 on\n\nlevel\n(m)\n"])
def test_one_column(read, port_pirie, header):
    text = header + as_text(port_pirie, index=False, header=False)
    np.testing.assert_array_equal(read(text), port_pirie)
    if header:
        np.testing.assert_array_equal(read(text.replace(".", ",")), port_pirie)


@pytest.mark.parametrize(
    "pattern",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d %b %Y",
        "%d-%b-%Y",
        "%d%b%Y",
        "%B %d, %Y",
        "%a, %d %b %Y",
        "%Y年%m月%d日",
        "%Y-%m-%dT00:00:00Z",
        "%d/%m/%Y 00:00",
        "%m/%d/%Y 12:00:00 AM",
    ],
)
def test_date_spellings(read, days, pattern):
    spelled = days.set_axis([day.strftime(pattern) for day in days.index]).rename_axis("when")
    assert_same(read(as_text(spelled)), days)


def test_spreadsheet_serial_days(read, days):
    found = read(as_text(days.set_axis(np.arange(len(days)) + 5115).rename_axis("Date")))
    assert_same(found, days)
    assert "days since 1899-12-30" in found.attrs["notes"]


@pytest.mark.parametrize("pattern", ["%d/%m/%y", "%d-%b-%y"])
def test_two_digit_years_need_their_century(read, pattern):
    series = pd.Series([1.5, 2.5, 3.5], pd.to_datetime(["1914-01-31", "1999-05-06", "2000-02-29"]))
    text = as_text(series, date_format=pattern, header=False)
    with pytest.raises(ValueError, match=r"two-digit year.*--first-year"):
        read(text)
    with pytest.raises(ValueError, match="No date falls in the first year"):
        read(text, first_year=1913)
    assert_same(read(text, first_year=1914), series)


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("Year,Month,Day,x\n2001,2,28,1.5\n2001,3,1,2.5", {}, ["2001-02-28", "2001-03-01"]),
        ("year,month,mm\n2001,Feb,1.5\n2001,Mar,2.5", {}, ["2001-02-01", "2001-03-01"]),
        (
            "YYYY MM DD hh mm x\n2001 02 28 23 50 1.5\n2001 03 01 00 10 2.5",
            {},
            ["2001-02-28 23:50", "2001-03-01 00:10"],
        ),
        (
            "Date,Time,x\n28/02/2001,9:30,1.5\n28/02/2001,24:00,2.5",
            {},
            ["2001-02-28 09:30", "2001-03-01 00:00"],
        ),
        (
            "date,hour,x\n20010228,1,1.5\n20010228,24,2.5",
            {},
            ["2001-02-28 01:00", "2001-03-01 00:00"],
        ),
        ("year,doy,x\n2000,366,1.5\n2001,60,2.5", {}, ["2000-12-31", "2001-03-01"]),
        ("Year,Day,x\n1900,1,1.5\n1900,60,2.5", {}, ["1900-01-01", "1900-03-01"]),
        (
            "year,Day of year,hour,x\n2001,1,3,1.5\n2001,2,4,2.5",
            {},
            ["2001-01-01 03:00", "2001-01-02 04:00"],
        ),
        ("month,x\n1911-12,1.5\n1912-01,2.5", {}, ["1911-12-01", "1912-01-01"]),
        (
            "t,x\n01/02/2001,1.5\n01/03/2001,2.5",
            {"date_order": "mdy"},
            ["2001-01-02", "2001-01-03"],
        ),
        (
            "t,x\n01/02/2001,1.5\n01/03/2001,2.5",
            {"date_order": "dmy"},
            ["2001-02-01", "2001-03-01"],
        ),
        ("time,x\n0,1.5\n86400,2.5", {"date_format": "unix"}, ["1970-01-01", "1970-01-02"]),
        ("date,x\n2001059,1.5\n2001060,2.5", {"date_format": "%Y%j"}, ["2001-02-28", "2001-03-01"]),
        ("date,x\n0850-01-01,1.5\n2850-01-01,2.5", {}, ["0850-01-01", "2850-01-01"]),
    ],
)
def test_other_ways_to_write_time(read, text, options, times):
    found = read(text, **options)
    assert found.index.tolist() == [pd.Timestamp(time) for time in times]
    assert found.tolist() == [1.5, 2.5]


def test_a_single_row(read):
    assert read("year,x\n2001,1.5").to_dict() == {2001: 1.5}


def test_water_year_labels(read):
    found = read("season,x\n1910/11,1.5\n1911/12,2.5\n1912/13,2")
    assert found.to_dict() == {1910: 1.5, 1911: 2.5, 1912: 2}


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Adelaide"])
@pytest.mark.parametrize("step", ["h", "D"])
def test_changing_offsets_keep_the_step_and_the_local_year(read, zone, step):
    index = pd.date_range("2021-01-01", "2021-11-30", freq=step, tz=zone)
    found = read(as_text(pd.Series(np.arange(len(index)) / 8, index, name="x").rename_axis("t")))
    assert found.index.equals(pd.date_range("2021-01-01", periods=len(index), freq=step))


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.234,5", "987"], {}, [1234.5, 987]),
        (["1,234.5", "987"], {}, [1234.5, 987]),
        (["1\u00a0234,5", "−2"], {}, [1234.5, -2]),
        (["1'234.5", ".5"], {}, [1234.5, 0.5]),
        (["$1,234,567", "$1,250"], {}, [1234567, 1250]),
        (["4.5 m³/s", "NA", "3 m³/s"], {}, [4.5, np.nan, 3]),
        (["1,5E+03", "2,5"], {}, [1500, 2.5]),
        (["1,234", "2,345"], {"decimal": ","}, [1.234, 2.345]),
        (["1,234", "2,345"], {"decimal": "."}, [1234, 2345]),
        (["1.234", "2.345"], {}, [1.234, 2.345]),
        (["", "1.5", "NA", "#N/A", "-", "2"], {}, [np.nan, 1.5, np.nan, np.nan, np.nan, 2]),
        (["-9999,0", "1,5", "dry", "2"], {"missing": [-9999, "Dry"]}, [np.nan, 1.5, np.nan, 2]),
    ],
)
def test_number_spellings(read, cells, options, expected):
    text = "year\tx\n" + "".join(f"{2000 + i}\t{cell}\n" for i, cell in enumerate(cells))
    np.testing.assert_array_equal(read(text, **options), expected)


@pytest.mark.parametrize(
    "code", ["-9999", "-99.9", "999.9", "-999.900024", "-1", "-32768", "9.96921e+36"]
)
def test_missing_codes_are_asked_about(read, port_pirie, code):
    text = as_text(port_pirie).replace("1925,3.65", f"1925,{code}")
    with pytest.raises(ValueError, match=rf"'{re.escape(code)}' \(line 4.*--missing.*--keep-codes"):
        read(text)
    assert_same(read(text, missing=float(code)), port_pirie.mask(port_pirie.index == 1925))
    assert read(text, keep_codes=True)[1925] == float(code)


def test_nines_among_their_like_are_readings(read):
    assert read("flow\n420\n999\n730\n515\n880\n640\n99\n").max() == 999


def test_repeated_times(read):
    text = "date,x\n2001-01-01,1.5\n2001-01-02,2\n2001-01-02,3\n"
    with pytest.raises(ValueError, match=r"line 3.*again on line 4.*--repeats"):
        read(text)
    assert read(text, repeats="max").tolist() == [1.5, 3]
    assert read(text, repeats="min").tolist() == [1.5, 2]
    assert read(text, repeats="keep").tolist() == [1.5, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("year,level\n", "no rows of numbers"),
        ("year,level\n2001,\n2002,\n", "No column holds measurements"),
        ("year,a,b\n2001,1.5,2\n2002,2.5,3", "'a', 'b' all hold numbers.*--column"),
        ("year,a,b\n2001,1.5 m,2\n2002,2.5 m,3", "'a', 'b' all hold numbers"),
        ("from,to,x\n2001-01-01,2001-01-02,1\n2001-01-02,2001-01-03,2", "--date-column"),
        ("date,x\n01/02/2001,1.5\n01/03/2001,2.5", "day or the month first.*--date-order"),
        ("date,x\n13/02/2001,1.5\n02/14/2001,2.5", "day first in.*line 2.*month first in.*line 3"),
        ("date,x\n2001-01-02,1\n2001-02-02,2\n13/02/2001,3", "'13/02/2001' .line 4"),
        ("date,x\n2001-02-28,1.5\n2001-02-30,2.5", "'2001-02-30' .line 3"),
        ("date,x\n2001-02-27,1.5\n2001-02-28,2\n2001,2.5", "'2001' .line 4"),
        ("date,x\n1 Feb 2001,1.5\n2 Feb 2001,2\nFeb 2001,2.5", "'Feb 2001' .line 4"),
        ("date,x\n2001-02-27,1.5\n,2\n2001-03-01,2.5", "line 3.*cannot be read as a date"),
        ("year,doy,x\n2001,365,1.5\n2001,366,2.5", "'2001 366' .line 3"),
        ("year,doy,x\n2001,0,1.5\n2001,1,2.5", "'2001 0' .line 2"),
        (",".join(["1.5", "2.5"] * 10), "reshape it to one value a row"),
        ("time,x\n1,1.5\n2,2.5", "is a number, not a date"),
        ('year,x\n2001,"1,234"\n2002,"2,345"', "may be 1234 or 1.234.*--decimal"),
        ("year;x\n2001;1.234\n2002;2.345", "may be 1.234 or 1234"),
        ("year,x\n2001,1.234\n2002,987", "may be 1.234 or 1234"),
        ("year;x\n2001;1.5\n2002;2,5", "mixes decimal points"),
        ("4,03\n3,83\n3,65", "one number or two"),
        ("year,x\n2001,4,03\n2002,3,83", "Line 2 has 3 cells where the header has 2"),
        ("year,x\n2001,980\n2002,1,250\n2003,870", "Line 3 has 3 cells"),
        ("year a b\n2001 1.5 2\n2002 3\n2003 1.5 2\n2004 1 1", "Line 3 has 2 cells"),
        ('year,x,note\n2001,1.5,"odd\n2002,2.5,\n2003,3.5,\n', "Line 2.*quote"),
        ("year,x\n2001,broken\n2002,2.5\n2003,3.5", "'broken' .line 2"),
        ("year,x\n2001,1.5\n2002,2.5\n2003,broken", "'broken' .line 4"),
        ("year,x\n2001,1.5\n2002,2.5²\n2003,3.5", "line 3"),
        ("year,x\n2001,1.5 m\n2002,250 cm\n2003,3.5 m", "'250 cm' .line 3"),
        ("x\nabout 1.5\n2.5\n3.5", "'about 1.5' .line 2"),
        ("x\n1.5\n2.5\n>3.5", "'>3.5' .line 4"),
        ("x\n1.5\ninf\n3.5", "'inf' .line 3"),
        ("x\n3\n1\n4\n1\n5\n9\n2\n6\n5\n36", "sum of all the others"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (b"PK\x03\x04cut short", "damaged"),
        (bytes(range(256)), "binary"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
    ],
)
def test_doubtful_files_get_a_message(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_remark_does_not_make_a_reading_a_total(read):
    assert read("note,year,x\n,2001,1.5\n,2002,2.5\n,2003,2\nmaximum,2004,9.5").max() == 9.5
    assert read("note,x\n,1.5\n,2.5\n,2\nTotal,6").max() == 2.5


def test_blank_lines_in_one_column_are_mentioned(read):
    assert "1 blank or skipped line" in read("x\n1.5\n\n2.5\n").attrs["notes"]


def test_choosing_a_column(read):
    text = "year,a,B,a\n2001,1.5,2,7\n2002,2.5,3,8"
    assert read(text, "b").tolist() == read(text, 3).tolist() == read(text, "3").tolist() == [2, 3]
    with pytest.raises(ValueError, match=r"Columns \[2, 4\] are all named 'a'"):
        read(text, "a")
    with pytest.raises(ValueError, match=r"no column 'c'\. The columns are 'year', 'a'"):
        read(text, "c")


def test_a_number_as_a_column_name(read):
    found = read("when,8518750\n2001-01-01,1.5\n2001-01-02,2.5")
    assert (found.name, found.tolist()) == ("8518750", [1.5, 2.5])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Höhe °C", "cp1252"), ("Уровень воды в реке", "cp1251"), ("観測所の最高水位", "cp932")],
)
def test_names_survive_code_pages(read, name, encoding):
    content = f"year;{name}\n2001;1,5\n2002;2,5\n".encode(encoding)
    assert read(content).name == read(content, encoding=encoding).name == name


def test_notes_say_what_was_done(read):
    text = "Gauge 7\n\ndate;x;flag\n31.01.2001;1,5;ok\n30.01.2001;NA;ok\n01.02.2001;2;ok\nSum;3,5;"
    assert read(text).attrs["notes"].splitlines() == [
        "Format: utf-8 text, separated by semicolons",
        "Skipped, as not data: line 1 'Gauge 7'; line 7 'Sum;3,5'",
        "Dates read as: day first",
        "Columns not used: 'flag'",
        "Decimal mark: comma",
        "Missing values: 1 'NA'",
        "Order: the rows were sorted by time",
        "Dates: 'date', 2001-01-30 to 2001-02-01",
        "Values: 2 in column 'x', from 1.5 to 2",
    ]


def test_workbook(tmp_path, record):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("Gauge")
    for row in [["A title"], [], [None, record.index.name, record.name]]:
        page.append(row)
    for time, value in record.items():
        page.append([None, time, value])
    page.append([None, "Total", "=SUM(C4:C200)"])
    book.save(path := tmp_path / "record.xlsx")
    assert_same(read_record(path), record)

    book.copy_worksheet(page)
    book.save(path)
    with pytest.raises(ValueError, match=r"all hold data.*--sheet"):
        read_record(path)
    assert_same(read_record(path, sheet="gauge"), record)
    with pytest.raises(ValueError, match="no sheet 'other'"):
        read_record(path, sheet="other")


def test_workbook_numbers_keep_their_value_beside_text_with_commas(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["day", "x"],
        [datetime.date(2001, 1, 1), 1.234],
        [datetime.date(2001, 1, 2), "2,5"],
    ]:
        book.active.append(row)
    book.save(path := tmp_path / "record.xlsx")
    assert read_record(path).tolist() == [1.234, 2.5]


def test_file_past_the_limit_is_refused(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(251 * 10**6)
    with pytest.raises(ValueError, match="is 251 MB, past the limit of 250 MB"):
        read_record(path)


def test_the_limit_applies_to_a_workbook_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("skextremes.records.reading.cells.MAX_BYTES", 10**6)
    with zipfile.ZipFile(path := tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2 * 10**6))
    with pytest.raises(ValueError, match="Unpacked, the workbook is 2 MB"):
        read_record(path)
