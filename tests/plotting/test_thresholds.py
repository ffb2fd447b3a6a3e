import matplotlib.pyplot as plt
import numpy as np
import pytest

from skextremes import GEV, GEVEstimator, goodness_of_fit, plotting, thresholds
from skextremes.exceptions import InferenceWarning


def test_mean_residual_life_draws_its_table(rain):
    table = thresholds.mean_residual_life(rain.rename("$\\cost$"), [20, 30])
    ax = plotting.plot_mean_residual_life(table)
    ax.figure.canvas.draw()  # a name read as mathematics would fail here
    np.testing.assert_allclose(ax.lines[0].get_ydata(), table["estimate"])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (table["lower"].min(), table["upper"].max())
    assert [label.get_text() for label in ax.child_axes[0].get_xticklabels()] == ["570", "152"]


def test_stability_has_a_panel_for_each_parameter(rain, venice):
    panels = plotting.plot_parameter_stability(rain, [20, 30], period=100)
    assert [ax.get_ylabel() for ax in panels] == ["modified scale", "shape", "100-year level"]
    assert panels[1].lines[0].get_ydata()[1] == pytest.approx(0.1845, abs=1e-3)
    given = plt.subplots(1, 3)[1]
    assert list(plotting.plot_r_stability(venice[1], ax=given)) == list(given)
    assert given[0].lines[0].get_ydata()[0] == pytest.approx(111.098, abs=0.02)


def test_selection_marks_its_choice(rain):
    ax = plotting.plot_threshold_selection(rain, [30, 40], n_resamples=39)
    assert ax.lines[-1].get_xdata()[0] == 30
    with pytest.warns(InferenceWarning):
        ax = plotting.plot_threshold_selection(rain, [86])
    assert not any("chosen" in line.get_label() for line in ax.lines)


def test_a_finished_table_takes_no_options(rain):
    table = thresholds.mean_residual_life(rain, [20, 30])
    with pytest.raises(ValueError, match=r"\['level'\] cannot change"):
        plotting.plot_mean_residual_life(table, level=0.5)
    with pytest.raises(ValueError, match="result of parameter_stability"):
        plotting.plot_parameter_stability(table)


@pytest.mark.parametrize("apart", [0, 2, 4, 6])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_point_leaves_the_stabilised_band_just_when_the_test_rejects(apart):
    fit = GEVEstimator().fit(GEV(np.repeat([0, apart], 50), 1, 0).rvs(100, 0))
    test = goodness_of_fit(fit, n_resamples=99, random_state=0).loc["stabilised_probability"]
    ax = plotting.plot_stabilised_probability(fit, n_resamples=99)
    x, y = np.vstack([line.get_xydata() for line in ax.lines[1:]]).T
    assert np.abs(y - x).max() == pytest.approx(test["statistic"])
    assert any("outside" in line.get_label() for line in ax.lines) == (test["pvalue"] <= 0.05)
