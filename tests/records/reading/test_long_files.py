"""A long file, split in bulk, gives what it gives cell by cell: values, notes and messages."""

import numpy as np
import pandas as pd
import pytest

from skextremes.records.reading import bulk, source
from skextremes.records.reading.column import pack
from skextremes.records.reading.values import _read_bare_numbers, to_number

TIMES = pd.date_range("2000-12-01", periods=3000, freq="h", name="time")
LEVEL = pd.Series(np.random.default_rng(0).gumbel(0, 30, len(TIMES)).round(2), TIMES, name="level")
MIDDLE = 1500


def written(series=LEVEL, **options):
    return series.to_csv(lineterminator="\n", **options)


@pytest.fixture
def both_ways(read, monkeypatch):
    def outcome(content, **options):
        try:
            found = read(content, **options)
        except ValueError as error:
            return str(error)
        return found.name, found.index.tolist(), found.to_numpy().tobytes(), found.attrs

    def compare(content, **options):
        n_whole, split_whole = [], source.Source.cells
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "_PIECE_BYTES", 20_000)
            patch.setattr(source.Source, "cells", lambda *a: n_whole.append(1) or split_whole(*a))
            in_bulk = outcome(content, **options)
        with monkeypatch.context() as patch:
            patch.setattr(source, "split_in_bulk", lambda *_: None)
            assert in_bulk == outcome(content, **options)
        return not n_whole

    return compare


CLEAN = {
    "plain": written(),
    "no header, no last line end": written(header=False).strip(),
    "continental": written(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M").replace(
        "\n", "\r\n"
    ),
    "quoted": written(quoting=1),
    "quoted decimal commas": written(decimal=","),
    "unpadded": written(LEVEL.rename(lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:00")),
    "twelve-hour clock": written(date_format="%d %b %Y %I:%M %p"),
    "compact": written(date_format="%Y%m%d%H"),
    "zone": written(date_format="%Y-%m-%dT%H:%M:%S+01:00"),
    "blanks": written(date_format="%Y/%m/%d %H:%M")
    .replace(",", "    ")
    .replace("time", "date time"),
    "padded": written().replace(",", " ,  "),
    "titles and totals": "Harbour, 2001\n\n" + written() + "Mean,17.5\n\nSource: the harbour\n",
    "code page": ("Höhe\n\n" + written()).encode("cp1252"),
}


@pytest.mark.parametrize("variant", CLEAN)
def test_clean_files_are_split_in_bulk(both_ways, read, variant):
    assert both_ways(CLEAN[variant])
    found = read(CLEAN[variant])
    assert (found.index.tolist(), found.tolist()) == (TIMES.tolist(), LEVEL.tolist())


@pytest.mark.parametrize(
    "line",
    [
        "",
        "   ",
        ",",
        "# moved, 3.5, or so",
        "  # indented,1",
        "time,level",
        "time,stage",
        "[Other]",
        "{t}",
        "{t},",
        "{t},NA",
        "{t},-9999",
        "{t},broken",
        "{t},1,250",
        "{t},1.5,,,7",
        '{t},"1,5"',
        '{t},"1.5',
        '{t},"1.5\n"',
        "{t}, 1.5 ",
        "{t},1.5\0\0",
        "{t},1.50000000000000000000001",
        "{t},1" + "0" * 400,
        "{t},−1.5",
        " {t},1.5",
        "2001-02-30 00:00:00,1.5",
        "2001-02-01 25:00:00,1.5",
        "2001-02,1.5",
        "2000-12-01 00:00:00,1.5",
        "1999-01-01 00:00:00,1.5",
        ",1.5",
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_one_odd_line_in_the_middle(both_ways, line, separator):
    lines = written().splitlines()
    lines[MIDDLE] = line.format(t=TIMES[MIDDLE - 1])
    text = "\n".join(lines)
    both_ways(text if separator == "," else text.replace(",", " ").replace("time", "date time"))


def test_a_fault_deep_in_the_bulk_is_cited_by_its_line(read):
    lines = written().splitlines()
    lines[700:700] = ["# a comment", ""]
    lines[MIDDLE] = lines[MIDDLE].partition(",")[0] + ",broken"
    with pytest.raises(ValueError, match=rf"'broken' \(line {MIDDLE + 1},"):
        read("\n".join(lines))


def test_one_column_with_many_decimals(both_ways, read):
    values = pd.Series(np.random.default_rng(1).normal(size=3000), name="x")
    values[[5, MIDDLE]] = np.nan
    text = written(values, index=False, na_rep="NA")
    assert both_ways(text)
    np.testing.assert_array_equal(read(text), values)
    assert "Missing values: 2 'NA'" in read(text).attrs["notes"]


def test_numbers_read_by_shape_agree_with_those_read_singly():
    random = np.random.default_rng(0)
    cells = [
        "".join(random.choice(list("00112579.,-+e"), random.integers(1, 9))) for _ in range(20_000)
    ]
    found = _read_bare_numbers(pack(cells))
    is_read = ~np.isnan(found).all(axis=0)
    assert is_read.sum() > 5000
    for numbers, mark in zip(found, ".,", strict=True):
        expected = np.array([to_number(cell, mark) for cell in cells])
        np.testing.assert_array_equal(numbers[is_read], expected[is_read])
