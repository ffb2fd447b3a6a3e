import json
import pickle
import subprocess
import sys
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skextremes import GEVEstimator, GPDEstimator, datasets, explore
from skextremes.cli import main
from skextremes.exceptions import AssumptionWarning, quietly

RAIN = datasets.load_rain().target
PIRIE = datasets.load_port_pirie().frame.set_index("year")["sea_level"]
FORT_COLLINS = datasets.load_fort_collins().frame
MODEL_DAYS = xr.date_range("1914", periods=len(RAIN), calendar="360_day", use_cftime=True)


def test_annual_maxima_give_the_published_level():
    found = explore(PIRIE.to_numpy(), periods=100)
    assert found.trusted
    assert found.levels.loc[100].tolist() == pytest.approx([4.6884, 4.4904, 5.2606], abs=2e-4)
    assert found.checks["ok"].all()
    assert list(found.alternatives.index) == [
        "GEV by maximum likelihood",
        "GEV by PWM",
        "Gumbel by maximum likelihood",
        "GEV by OBRE",
    ]


def test_readings_give_maxima_and_peaks_and_a_short_record_the_peaks():
    found = explore(RAIN)
    expected = GEVEstimator().fit(RAIN.resample("YS").max()).return_level(100)
    assert found.levels.loc[100, "estimate"] == pytest.approx(expected)
    peaks = GPDEstimator("auto", run_length="auto").fit(RAIN).return_level(100)
    assert found.alternatives.loc["GPD by maximum likelihood", "estimate"] == peaks
    short = explore(RAIN[:"1928"])
    assert isinstance(short.model, GPDEstimator)
    assert "only 15 blocks" in short.verdict


def test_a_season_is_recognised_and_kept_whole():
    winters = RAIN[RAIN.index.month.isin([11, 12, 1, 2])]
    found = explore(winters)
    assert "Only November to February was recorded" in repr(found)
    whole = winters["1914-11":"1961-02"]
    expected = GEVEstimator().fit(whole.groupby((whole.index + pd.DateOffset(months=2)).year).max())
    assert found.levels.loc[100, "estimate"] == pytest.approx(expected.return_level(100))
    assert "Dropped 2 of 49" in found.warnings[0]
    assert explore(winters, threshold=30).model.obs_per_year_ == pytest.approx(120.25, abs=1)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (RAIN, {}),
        (RAIN[:"1928"].sample(frac=1, random_state=0), {"periods": [5, 50], "level": 0.9}),
        (RAIN.to_xarray(), {"threshold": 30, "run_length": pd.Timedelta("3D"), "trend": True}),
        (xr.DataArray(RAIN.to_numpy(), {"time": MODEL_DAYS}), {"threshold": "auto", "trend": True}),
        (RAIN.set_axis(RAIN.index.date), {"method": "pwm", "start_month": 10}),
        (RAIN.mask(RAIN.index.year == 1930).to_numpy(), {"obs_per_year": 365.25, "threshold": 30}),
        (RAIN.to_numpy(), {"obs_per_year": 365.25}),
        (PIRIE.tolist(), {"interval": "bootstrap"}),
        (FORT_COLLINS, {"column": "min_temperature", "tail": "lower", "trend": True}),
        (datasets.load_danish_fire().target, {}),
    ],
)
def test_the_code_repeats_the_answer_and_the_figure_marks_the_extremes(data, options):
    found, names = explore(data, **options), {"data": data}
    with quietly():
        exec(found.code, names)
    assert names["levels"].to_numpy().tolist() == found.levels.to_numpy().tolist()
    record, *diagnostics = found.plot().axes
    assert len(record.lines[-1].get_ydata()) == found.model.model_.n_modelled
    assert len(diagnostics) == 4


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (PIRIE.replace(4.69, 46.9), r"46.9 \(1934\) lies far"),
        (FORT_COLLINS["max_temperature"], "Set trend=True"),
        (PIRIE[:12], "only 12"),
        (RAIN.mask(RAIN.index.year == 1930, -9999), "looks like a code"),
    ],
)
def test_an_answer_that_cannot_be_trusted_warns_once(data, reason):
    with pytest.warns(AssumptionWarning, match=reason) as caught:
        found = explore(data)
    assert len(caught) == 1
    assert not found.trusted
    assert "NOT TO BE TRUSTED" in repr(found)


def test_a_failed_fit_has_no_levels(tmp_path):
    with pytest.warns(AssumptionWarning, match="did not converge"):
        found = explore(-(np.random.default_rng(0).random(30) ** 4))
    assert found.levels.isna().all(axis=None)
    assert "Return levels" not in repr(found)
    found.to_html(tmp_path / "page.html")
    assert "untrusted" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_page_stands_alone_and_text_stays_text(tmp_path):
    name = "<script>alert('$x^{$')</script> & €"
    path = tmp_path / "a&b'.csv"
    PIRIE.rename(name).to_csv(path)
    found = explore(path, column=name)
    found.to_html(tmp_path / "page.html")
    assert not plt.get_fignums()

    tags, text = [], []
    reader = HTMLParser()
    reader.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    reader.handle_data = text.append
    reader.feed((tmp_path / "page.html").read_text(encoding="utf-8") + found._repr_html_())
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    assert [given["src"][:22] for _, given in tags if "src" in given] == ["data:image/png;base64,"]
    assert f"Extremes of {name}" in text
    assert found.code in text
    exec(found.code, names := {})
    assert names["levels"].equals(found.levels)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_the_command_line_gives_the_same_as_json_and_as_a_page(tmp_path, capsys):
    RAIN.to_csv(path := tmp_path / "rain.csv")
    assert main([str(path), "--threshold", "auto", "--json", "--report", f"{path}.html"]) == 0
    printed, found = json.loads(capsys.readouterr().out), explore(path, threshold="auto")
    assert (printed["version"], printed["trusted"]) == (1, True)
    assert pd.DataFrame(printed["levels"]).set_index("period").equals(found.levels)
    assert found.verdict in (tmp_path / "rain.csv.html").read_text(encoding="utf-8")


def test_without_figures_matplotlib_is_not_loaded():
    program = """if True:
        import sys, skextremes as sx
        repr(sx.explore(sx.datasets.load_rain().target))
        assert "matplotlib" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (RAIN.to_numpy(), {}, "set obs_per_year=365.25"),
        (RAIN[RAIN > 0], {}, "min_coverage"),
        (FORT_COLLINS, {}, "Choose one with column="),
        (FORT_COLLINS, {"column": "snow"}, "column='snow' is not among"),
        (PIRIE.to_numpy(), {"trend": True}, "needs dates or years"),
        (PIRIE, {"treshold": 3}, "treshold= is unknown"),
        (PIRIE, {"missing": [-9]}, "is for reading a file"),
        (PIRIE, {"run_length": 3}, "these values are block extremes"),
        (RAIN, {"threshold": 30, "months": [1]}, "not with a threshold"),
        (np.ones((5, 5)), {}, "one-dimensional"),
    ],
)
def test_mistakes_get_a_message(data, options, message):
    with pytest.raises(ValueError, match=message):
        explore(data, **options)


RISING = pd.Series(
    np.random.default_rng(0).gumbel(10, 2, 60) + 0.12 * np.arange(60), np.arange(1950, 2010)
)


@pytest.mark.parametrize("rearranged", [RISING[::-1], RISING.sort_values()])
def test_years_give_the_order_of_time(rearranged):
    assert explore(rearranged, trend=True).levels.equals(explore(RISING, trend=True).levels)
    for analyse in explore, GEVEstimator().fit:
        with pytest.warns(AssumptionWarning, match="level of the extremes rises"):
            analyse(rearranged)


def test_dates_in_a_column_or_as_text_are_read():
    monthly = RAIN[:"1938"].resample("MS").max()
    expected = explore(monthly).levels
    for data in monthly.reset_index(), monthly.set_axis(monthly.index.strftime("%Y-%m")):
        found, names = explore(data), {"data": data}
        exec(found.code, names)
        assert found.levels.equals(expected)
        assert names["levels"].equals(expected)


def test_row_numbers_are_not_years():
    with pytest.raises(ValueError, match="Set obs_per_year"):
        explore(RAIN.reset_index(drop=True)[1600:2400], threshold="auto")


def test_years_filled_with_zeros_are_not_hidden_by_the_peaks():
    filled = RAIN.mask((RAIN.index.year > 1930) & (RAIN.index.year < 1945), 0)
    with pytest.warns(AssumptionWarning, match="14 of the 48 values equal 0.*make them NaN"):
        explore(filled)


def test_annual_maxima_over_a_threshold_are_not_declustered():
    y = pd.Series(np.random.default_rng(4).gumbel(10, 2, 150), range(1860, 2010))
    assert explore(y, threshold=10.5).model.n_exceedances_ == (y > 10.5).sum()
    assert GPDEstimator(10.5, run_length="auto").fit(y).run_length_ == 0


def test_the_verdict_names_the_day_of_a_stray_and_the_cause_of_a_failure():
    with pytest.warns(AssumptionWarning, match=r"866 \(1928-10-04\)"):
        explore(RAIN.replace(86.6, 866))
    with pytest.warns(AssumptionWarning, match="all equal 40"):
        explore(RAIN.clip(upper=40))


def test_coarse_rounding_and_gaps_are_allowed_for_and_the_code_repeats_it():
    rng, rain = np.random.default_rng(0), datasets.load_fort_collins().frame["precipitation"]
    data = rain.mask(
        rng.random(len(rain)) < rng.uniform(0, 0.7, 100)[rain.index.year - 1900]
    ).round()
    found = explore(data, min_coverage=0.2)
    assert found.trusted
    assert found.model.resolution == 1
    assert found.model.model_.data.coverage.mean() == pytest.approx(data.notna().mean(), abs=0.002)
    names = {"data": data}
    exec(found.code, names)
    np.testing.assert_allclose(names["levels"], found.levels)
    assert explore(rain).model.resolution is None


@pytest.mark.parametrize("is_seasonal", [False, True])
def test_many_gappy_years_are_kept_unless_their_gaps_go_with_the_season(is_seasonal):
    rng, days = np.random.default_rng(0), pd.date_range("1950-01-01", "2009-12-31")
    level = pd.Series(rng.gumbel(size=len(days)) + 4 * is_seasonal * days.month.isin([6, 7]), days)
    first = rng.integers(1, 8, 60)[days.year - 1950]
    found = explore(
        level.mask((days.year % 3 == 0) & (days.month >= first) & (days.month < first + 5))
    )
    assert found.model.model_.n_modelled == (40 if is_seasonal else 60)
    assert ("coverage=coverage" in found.code) != is_seasonal
