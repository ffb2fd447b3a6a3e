import matplotlib.pyplot as plt
import numpy as np
import pytest

from skextremes import BayesianEstimator, GEVEstimator, datasets, plotting


@pytest.fixture(scope="module")
def fit():
    X, y = datasets.load_fremantle(return_X_y=True)
    X = X[["year"]].rename(columns={"year": r"$\t$"})
    return BayesianEstimator(n_effective=500, random_state=0).fit(X, y)


def test_trace_draws_every_walker(fit):
    panels = plotting.plot_trace(fit)
    assert len(panels) == 4
    drawn = np.concatenate([line.get_ydata() for line in panels[3].lines])
    np.testing.assert_array_equal(np.sort(drawn), np.sort(fit.posterior_["shape"]))
    np.testing.assert_array_equal(panels[3].lines[-1].get_ydata(), fit.posterior_["shape"][2])
    panels[0].figure.canvas.draw()  # the covariate's name is not valid mathematics


def test_pairs_shows_the_draws_and_the_intervals(fit):
    given = plt.subplots(2, 2)[1]
    panels = plotting.plot_pairs(fit, ax=given, parameters=["scale", "shape"])
    assert panels[1, 0] is given[1, 0]
    assert not panels[0, 1].get_visible()
    draws = set(zip(fit.posterior_["scale"], fit.posterior_["shape"], strict=True))
    assert set(map(tuple, panels[1, 0].lines[0].get_xydata())) <= draws
    marks = [line.get_xdata()[0] for line in panels[1, 1].lines]
    assert marks == pytest.approx(fit.conf_int().loc["shape"].tolist(), abs=1e-3)


def test_shared_plots_show_the_posterior(fit):
    line = plotting.plot_diagnostics(fit)[1, 0].lines[0]
    expected = fit.return_level(line.get_xdata(), {r"$\t$": 1989})[0]
    np.testing.assert_allclose(line.get_ydata(), expected)


@pytest.mark.parametrize("plot", [plotting.plot_trace, plotting.plot_pairs])
def test_refusals(plot, fit, port_pirie):
    with pytest.raises(ValueError, match="GEVEstimator has no posterior"):
        plot(GEVEstimator().fit(port_pirie))
    with pytest.raises(ValueError, match="'xi' is unknown"):
        plot(fit, parameters=["xi"])
    with pytest.raises(ValueError, match="choose 1 to 8"):
        plot(fit, parameters=[])
