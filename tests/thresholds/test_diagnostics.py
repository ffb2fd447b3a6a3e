import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skextremes import GPD
from skextremes.exceptions import InferenceWarning
from skextremes.records import peaks_over_threshold
from skextremes.thresholds import mean_residual_life, parameter_stability, r_stability


def test_mean_excess_matches_scipy(rain):
    excesses = rain[rain > 30] - 30
    expected = [excesses.mean(), *stats.ttest_1samp(excesses, 0).confidence_interval(0.9), 152]
    assert mean_residual_life(rain, 30, level=0.9).iloc[0].tolist() == pytest.approx(expected)


def test_mean_excess_of_a_gpd_is_the_line_of_theory():
    table = mean_residual_life(GPD(0, 1, 0.2).rvs(100_000, 0), [0.5, 2, 4], level=0.999)
    line = (1 + 0.2 * table.index) / 0.8
    assert ((table["lower"] < line) & (line < table["upper"])).all()


def test_stability_matches_evd(rain):
    table = parameter_stability(rain, 30, period=100, obs_per_year=365).xs(30, level="threshold")
    assert table.loc["modified_scale", "estimate"] == pytest.approx(7.44027 - 30 * 0.1845, abs=0.01)
    assert table.loc["shape", "upper"] == pytest.approx(0.1845 + 1.96 * 0.1012, abs=1e-3)
    assert table.loc["return_level"].iloc[:3].tolist() == pytest.approx(
        [106.33, 65.48, 147.18], abs=0.05
    )


def test_modified_scale_interval_covers():
    samples = GPD(0, 1, 0.1).rvs((150, 1500), 0)
    rows = pd.DataFrame([parameter_stability(y, 1.5).iloc[0] for y in samples])
    assert ((rows["lower"] < 1) & (rows["upper"] > 1)).mean() == pytest.approx(0.95, abs=0.045)


@pytest.mark.parametrize("tabulate", [mean_residual_life, parameter_stability])
def test_the_lower_tail_is_a_mirror(rain, tabulate):
    upper, lower = tabulate(rain), tabulate(-rain, tail="lower")
    np.testing.assert_allclose(upper, lower, atol=1e-6)
    np.testing.assert_allclose(
        *(s * t.index.get_level_values(-1) for s, t in ((1, upper), (-1, lower)))
    )


def test_default_thresholds_lie_between_recorded_values(rain):
    table = mean_residual_life(rain)
    assert not table.index.isin(rain).any()
    assert table["n_exceedances"].min() >= 10


def test_default_thresholds_do_not_split_values_that_differ_by_floating_point_noise():
    y = GPD().rvs(2000, 0).round(1) + 0.1 * (np.arange(2000) % 3)
    tenths = 10 * mean_residual_life(y).index.to_numpy()
    assert np.abs(tenths[tenths < 40] % 1 - 0.5).max() < 1e-9


def test_declustering_and_extracted_peaks_agree_with_evd(rain):
    direct = mean_residual_life(rain, 30, run_length=3)
    assert direct["n_exceedances"].item() == 141
    peaks = peaks_over_threshold(rain, 30, run_length=3)
    np.testing.assert_allclose(mean_residual_life(peaks, 30), direct)
    assert mean_residual_life(peaks).index.min() >= 30
    with pytest.raises(ValueError, match="not among these peaks"):
        mean_residual_life(peaks, 20)


@pytest.mark.parametrize("tabulate", [mean_residual_life, parameter_stability])
def test_a_threshold_too_high_leaves_a_reported_gap(rain, tabulate):
    with pytest.warns(InferenceWarning, match="NaN at threshold = 86, 200"):
        table = tabulate(rain, [200, 30, 86])
    assert table["lower"].notna().tolist()[:3] == [True, False, False]


def test_r_stability_matches_ismev(venice):
    X, y = venice
    table = r_stability(y, period=100)
    assert table.xs(5, level="r")["estimate"].iloc[:3].tolist() == pytest.approx(
        [118.569, 13.660, -0.08792], rel=1e-3
    )
    assert table.loc[("loc", 1), "upper"] == pytest.approx(111.098 + 1.96 * 2.628, abs=0.02)
    assert r_stability(y, X=X).loc[("loc[year]", 5), "estimate"] == pytest.approx(0.45829, abs=5e-4)
    with pytest.raises(ValueError, match="has covariates"):
        r_stability(y, X=X, period=100)


def test_refusals(rain):
    with pytest.raises(ValueError, match="obs_per_year"):
        parameter_stability(rain.to_numpy(), 30, period=100)
    with pytest.raises(ValueError, match="no exceedances"):
        mean_residual_life(rain, 500)
    with pytest.raises(ValueError, match="too few to choose"):
        mean_residual_life(np.arange(12.0))
    with pytest.raises(ValueError, match="no choice of r"):
        r_stability(rain)
