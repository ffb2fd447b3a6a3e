import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import (
    GEV,
    BerredEstimator,
    ElementalPercentileEstimator,
    GEVEstimator,
    PowerLawGrowthEstimator,
    TailIndexEstimator,
    TwoComponentEstimator,
    datasets,
    plotting,
)
from skextremes.distributions import TwoComponent

LOSSES = datasets.load_danish_fire().target
FLOODS = TwoComponent(GEV(100, 20), GEV(0, 80)).rvs(300, random_state=0)
YEARS = np.repeat([1.0, 2, 4, 8], 20)
DEPTHS = GEV(0.5 * YEARS**0.4, 0.1 * YEARS**0.4, -0.1).rvs(random_state=0)


def test_hill_plot_shows_the_path_its_band_and_the_fit():
    ax = plotting.plot_hill(TailIndexEstimator(k=109).fit(LOSSES), k_min=109, k_max=500)
    path, mark = ax.lines
    assert path.get_xdata()[[0, -1]].tolist() == [109, 500]
    assert_allclose([path.get_xydata()[0], mark.get_xydata()[0]], [[109, 0.63122]] * 2, atol=5e-6)
    band = ax.collections[0].get_paths()[0].vertices
    reach = np.ptp(band[band[:, 0] == 109, 1]) / 2
    assert reach == pytest.approx(1.96 * 0.63122 / np.sqrt(109), rel=1e-4)
    assert plotting.plot_hill(LOSSES, level=None, ax=ax) is ax
    assert (len(ax.lines), len(ax.collections)) == (4, 1)


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_pareto_plot_has_the_shape_as_its_slope(sign, tail):
    fit = TailIndexEstimator(k=109, tail=tail).fit(sign * LOSSES.rename("$\\loss$"))
    ax = plotting.plot_pareto_quantiles(fit)
    points, line = ax.lines
    assert_allclose(points.get_xydata()[0], [2168, LOSSES.max()])
    assert np.polyfit(*np.log(line.get_xydata().T), 1)[0] == pytest.approx(0.63122, abs=5e-6)
    ax.figure.canvas.draw()  # the name is not valid mathematics


def test_large_samples_are_thinned_and_values_below_zero_counted():
    y = stats.t(2).rvs(40_000, random_state=0)
    ax = plotting.plot_pareto_quantiles(y)
    assert len(ax.lines[0].get_xdata()) <= 3000
    assert ax.lines[0].get_ydata()[0] == y.max()
    assert ax.lines[0].get_label() == f"data ({(y > 0).sum()} of 40000)"


def test_bad_requests_leave_no_figure():
    before = plt.get_fignums()
    with pytest.raises(ValueError, match="no path over k"):
        plotting.plot_hill(GEVEstimator().fit(FLOODS))
    with pytest.raises(ValueError, match="k_min=5000"):
        plotting.plot_hill(LOSSES, k_min=5000)
    with pytest.raises(ValueError, match="BerredEstimator"):
        plotting.plot_diagnostics(BerredEstimator().fit(LOSSES))
    assert plt.get_fignums() == before


@pytest.mark.parametrize(
    ("estimator", "X", "y"),
    [
        (TailIndexEstimator(k=109, obs_per_year=197), None, LOSSES),
        (TailIndexEstimator("moment", obs_per_year=197, tail="lower"), None, -LOSSES),
        (ElementalPercentileEstimator(), None, DEPTHS),
        (TwoComponentEstimator(), None, FLOODS),
        (TwoComponentEstimator("mixture", tail="lower"), None, -FLOODS),
        (PowerLawGrowthEstimator(), {"years": YEARS}, DEPTHS),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_shared_diagnostics_draw_the_fit(estimator, X, y):
    fit = estimator.fit(X, y)
    axes = plotting.plot_diagnostics(fit, method="delta")
    periods, levels = axes[1, 0].lines[0].get_data()
    assert_allclose(levels, np.ravel(fit.return_level(periods, X and {"years": 8})))
    fitted, empirical = axes[0, 0].lines[1].get_data()
    assert abs(fitted - empirical).max() < stats.kstwo(len(fitted)).ppf(0.99)


def test_growth_plots_know_the_time():
    fit = PowerLawGrowthEstimator().fit({"years": YEARS}, DEPTHS)
    ax = plotting.plot_return_level(fit, X={"years": 20}, method=None)
    assert ax.get_legend().get_title().get_text() == "at years = 20"
    assert plotting.plot_covariate(fit).get_xlabel() == "years"
