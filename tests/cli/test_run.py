import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skextremes import GEVEstimator, datasets
from skextremes.cli import main

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command, in which a bundled file goes by its bare name; give its output as one line."""
    monkeypatch.chdir(tmp_path)

    def run_command(command, status=0):
        words = shlex.split(command)
        bundled = ROOT / "datasets" / words[0]
        try:
            found = main([str(bundled) if bundled.is_file() else words[0], *words[1:]])
        except SystemExit as stop:
            found = stop.code
        printed = capsys.readouterr()
        assert found == status, printed
        return " ".join((printed.err if status else printed.out).split())

    return run_command


@pytest.fixture
def rain():
    return datasets.load_rain(return_X_y=True)[1]


@pytest.fixture
def port_pirie():
    return datasets.load_port_pirie().frame.set_index("year")["sea_level"]


def levels(output):
    numbers = output.split("years estimate lower upper")[1].split("Saved")[0].split()
    return {row[0]: row[1:].tolist() for row in np.array(numbers, dtype=float).reshape(-1, 4)}


def parameter(output, name):
    return float(re.search(rf" {re.escape(name)} (\S+)", output.split("std_error")[1])[1])


def test_no_arguments_analyses_port_pirie_and_saves_the_figure(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-m", "skextremes"], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    output = " ".join(done.stdout.decode().split())
    assert levels(output)[100] == [4.688, 4.490, 5.261]
    (figure,) = tmp_path.iterdir()
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert output.endswith(str(figure.resolve()))


def test_a_column_of_maxima(run, tmp_path):
    output = run("port_pirie.csv --periods 10 100 --interval delta")
    assert levels(output) == {10: [4.296, 4.188, 4.404], 100: [4.688, 4.377, 5.0]}
    assert "1923 to 1987" in output
    assert "taken to be annual maxima" in output
    assert not list(tmp_path.iterdir())


def test_maxima_dated_by_their_day_are_not_blocked_again(run, port_pirie):
    days = pd.to_timedelta(np.random.default_rng(0).integers(365, size=65), unit="D")
    dates = pd.to_datetime([f"{year}-10-01" for year in port_pirie.index]) + days
    port_pirie.set_axis(dates).rename_axis("date").to_csv("peaks.csv")
    assert levels(run("peaks.csv"))[100][0] == 4.688


def test_a_dated_series_and_its_dropped_blocks(run, rain):
    output = run("rain.csv --start-month 10 --periods 100")
    expected = GEVEstimator().fit(rain["1914-10":"1961-09"].resample("YS-OCT").max())
    assert levels(output)[100][0] == pytest.approx(expected.return_level(100), abs=0.5)
    assert "Dropped 2 of 49 blocks" in output
    assert "Oct 1961-Sep 1962 (24%)" in output


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_shorter_blocks_keep_periods_in_years(run, rain):
    quarters = GEVEstimator(blocks_per_year=4).fit(rain.resample("QS").max())
    output = run("rain.csv --block quarter --periods 10")
    assert levels(output)[10][0] == pytest.approx(quarters.return_level(10), abs=0.05)


def test_threshold(run):
    output = run("rain.csv --threshold 30 --obs-per-year 365 --interval delta")
    assert levels(output)[100] == pytest.approx([106.33, 65.48, 147.18], abs=0.02)
    assert "152 values above 30 in 48.0 years" in output
    assert "extremal index by intervals is 0.94" in output
    assert "141 peaks" in run("rain.csv --threshold 30 --run-length 3D")


def test_default_periods_leave_out_those_under_the_threshold(run):
    assert list(levels(run("rain.csv --threshold 50 --interval delta"))) == [10, 50, 100]


def test_clustering_is_pointed_out(run):
    assert "Set --run-length" in run("wooster.csv --minima --threshold 5")


@pytest.mark.parametrize("record", ["port_pirie.csv", "rain.csv", "wooster.csv --method blue"])
def test_sound_records_raise_no_doubts(run, record):
    assert not re.search("lies far|--start-month|have no value", run(record))


def test_a_year_that_cuts_the_winter_is_pointed_out(run):
    assert "Set --start-month 7" in run("wooster.csv --minima --method blue")
    assert "--start-month" not in run("wooster.csv --minima --method blue --start-month 7")


@pytest.mark.parametrize("slip", [403, 0])
def test_a_stray_value_is_named(run, port_pirie, slip):
    port_pirie.mask(port_pirie.index == 1950, slip).to_csv("slip.csv")
    assert f"The value {slip} (1950) lies far" in run("slip.csv --method gumbel")


def test_a_stray_year_is_named(run, port_pirie):
    port_pirie.rename({1950: 19500}).to_csv("slip.csv")
    assert "The year 19500 lies far" in run("slip.csv --trend")


def test_a_failed_fit_prints_no_levels_and_advises_in_options(capsys):
    assert main([str(ROOT / "datasets" / "wooster.csv"), "--minima"]) == 1
    output = " ".join(capsys.readouterr().out.split())
    assert "--method penalised" in output
    assert "Return levels" not in output


def test_minima(run):
    output = run("glass_fibre.csv --minima")
    assert parameter(output, "loc") == pytest.approx(1.64163, abs=4e-4)
    assert levels(output)[100][0] < levels(output)[10][0]


def test_trend(run):
    output = run("fremantle.csv --column SEA_LEVEL --trend")
    assert parameter(output, "loc[years_since_1897]") == pytest.approx(0.002032, abs=5e-6)
    assert "p = 0.00037" in output
    assert "as in 1989" in output
    # The reference fit at t = 93: 1.38019 + 0.002032 t, 0.12433, -0.12531.
    expected = 1.38019 + 0.002032 * 93 + 0.12433 / 0.12531 * (1 - (-np.log(0.99)) ** 0.12531)
    assert levels(output)[100][0] == pytest.approx(expected, abs=1e-3)


def test_a_robust_trend_has_no_likelihood_ratio_test(run):
    output = run("fremantle.csv --column sea_level --trend --method obre --interval delta")
    assert parameter(output, "loc[years_since_1897]") == pytest.approx(0.002032, abs=0.000518)
    assert "likelihood-ratio" not in output
    assert "7 year(s) have no value" in output


def test_trend_over_a_threshold(run):
    output = run("rain.csv --threshold 30 --trend --interval delta")
    slope = parameter(output, "log_scale[years_since_1914]")
    assert slope == pytest.approx(0.34329 / 48, rel=0.01)


@pytest.mark.parametrize(
    ("command", "scale"),
    [
        ("port_pirie.csv --method gumbel", 0.19489),
        ("port_pirie.csv --method PWM", 0.203222),
        ("port_pirie.csv --method blue", 0.198186),
        ("port_pirie.csv --method obre", 0.20452),
        ("port_pirie.csv --method penalised", 0.19446),
        ("rain.csv --threshold 30 --method pwm", 7.299019),
        ("rain.csv --threshold 30 --method obre", 7.25083),
    ],
)
def test_methods_give_their_reference_estimates(run, command, scale):
    output = run(f"{command} --interval delta")
    assert parameter(output, "scale") == pytest.approx(scale, rel=2e-4)


def test_undated_readings(run, rain):
    rain.to_csv("undated.csv", index=False)
    assert "too many to assume annual maxima" in run("undated.csv", 1)
    assert "Set --block 365" in run("undated.csv --obs-per-year 365.25", 1)
    assert "Set --obs-per-year" in run("undated.csv --block 365", 1)
    assert "Set --obs-per-year" in run("undated.csv --threshold 30", 1)
    output = run("undated.csv --block 365 --obs-per-year 365 --periods 10")
    expected = GEVEstimator().fit(rain.to_numpy()[: 48 * 365].reshape(48, 365).max(axis=1))
    assert levels(output)[10][0] == pytest.approx(expected.return_level(10), abs=0.05)


def test_a_list_of_events(run):
    assert "--repeats" in run("danish_fire.csv", 1)
    assert "--min-coverage" in run("danish_fire.csv --repeats keep", 1)
    assert "maxima of 11 years" in run("danish_fire.csv --repeats keep --min-coverage 0")


@pytest.mark.parametrize("code", [-9999, -1e30])
def test_the_option_in_a_message_settles_it(run, port_pirie, code):
    port_pirie.reindex(range(1922, 1988), fill_value=code).to_csv("coded.csv")
    message = run("coded.csv", 1)
    assert "Python" not in message
    advice = re.search(r"Set (.*) if it is one", message)[1]
    assert levels(run(f"coded.csv {advice}"))[100][0] == 4.688


@pytest.mark.parametrize("name", [r"cost in $ \per $year", "I(level**2) + `x`", "\x1b[2Jlevel"])
def test_column_names_stay_text(run, port_pirie, name):
    port_pirie.rename(name).to_csv("named.csv")
    output = run("named.csv --trend --plot fit.svg --interval delta")
    assert f"data {name.replace(chr(27), '')}" in output
    assert "\x1b" not in output
    assert Path("fit.svg").stat().st_size > 1000


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("absent.csv", 1, "Cannot use absent.csv: No such file"),
        (".", 1, "Cannot use ."),
        ("fox_river.csv", 1, "Choose one with --column. Their ranges: 'berlin' 1.14 to 6.9"),
        ("glass_fibre.csv --trend", 1, "--trend needs dates or years"),
        ("glass_fibre.csv --start-month 10", 1, "Calendar blocks need a column of full dates"),
        ("port_pirie.csv --periods 0.5", 1, "period=0.5"),
        ("rain.csv --threshold 500", 1, "the largest is 86.6"),
        ("rain.csv --threshold 30 --run-length soon", 1, "--run-length must be"),
        ("rain.csv --obs-per-year 12", 1, "no use with calendar blocks"),
        ("rain.csv --threshold 30 --method blue", 1, "fits only maxima"),
        ("port_pirie.csv --trend --method pwm", 1, "cannot fit a trend"),
        ("rain.csv --block 99999999999999999999", 1, "longer than the record"),
        ("rain.csv --step 1", 1, "--step must be a positive duration"),
        ("rain.csv --seed -1", 2, "'-1' is not 0, 1, 2"),
        ("rain.csv --run-length 3", 2, "needs --threshold"),
        ("rain.csv --threshold 30 --block month", 2, "--block applies to block maxima"),
        ("rain.csv --threshold nan", 2, "not a number"),
        ("rain.csv --level 95", 2, "between 0 and 1"),
        ("rain.csv --plot rain.csv", 2, "ends in .png"),
        ("rain.csv --plot absent/fit.png", 2, "no folder absent"),
        ("--missing -99 rain.csv", 2, "put the FILE before the options"),
    ],
)
def test_mistakes_get_a_message(run, command, status, message):
    assert message in run(command, status)
