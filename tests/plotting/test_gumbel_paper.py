import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import NotFittedError

from skextremes import BLUEGumbel, GEVEstimator, GPDEstimator, GumbelEstimator, datasets
from skextremes.plotting import plot_gumbel_paper

_, PIRIE = datasets.load_port_pirie(return_X_y=True)


def draw(data, **settings):
    return plot_gumbel_paper(data, ax=Figure().subplots(), **settings)


@pytest.mark.parametrize(("tail", "step"), [("upper", 1), ("lower", -1)])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_values_are_drawn_with_their_least_squares_line(tail, step):
    points, line = draw(PIRIE, plotting_position="mean", tail=tail).lines
    assert_allclose(points.get_xdata(), stats.gumbel_r.ppf(np.arange(1, 66) / 66))
    assert_allclose(points.get_ydata(), np.sort(PIRIE)[::step])
    assert_allclose(np.polyfit(*line.get_data(), 1), np.polyfit(*points.get_data(), 1))


def test_censored_values_count_in_the_ranks():
    y = np.sort(PIRIE)[5:-10]
    points = draw(BLUEGumbel(n_censored_low=5, n_censored_high=10).fit(y)).lines[0]
    assert_allclose(points.get_xydata(), draw(PIRIE).lines[0].get_xydata()[5:-10])


def test_the_period_axis_agrees_with_return_levels():
    gev = GEVEstimator(blocks_per_year=2).fit(PIRIE)
    ax = draw(gev)
    top = ax.child_axes[0].xaxis
    at_50 = top.get_ticklocs()[[label.get_text() for label in top.get_ticklabels()].index("50")]
    assert_allclose(np.interp(at_50, *ax.lines[1].get_data()), gev.return_level(50), atol=1e-4)


def test_a_fit_with_covariates_shows_its_residuals():
    fit = GumbelEstimator().fit(*datasets.load_fremantle(return_X_y=True))
    assert_allclose(draw(fit).lines[0].get_ydata(), np.sort(fit.residuals()))


def test_a_name_stays_text():
    assert draw(PIRIE.rename("$ per $")).get_ylabel() == r"\$ per \$"


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_what_has_no_place_on_the_paper_is_refused():
    with pytest.raises(NotFittedError):
        draw(BLUEGumbel())
    with pytest.raises(ValueError, match="one maximum in each block"):
        draw(GPDEstimator(threshold=3.8).fit(PIRIE))
    with pytest.raises(ValueError, match="Leave tail out"):
        draw(BLUEGumbel().fit(PIRIE), tail="lower")
    with pytest.raises(ValueError, match="ranks are unknown"):
        draw(GEVEstimator().fit(PIRIE, censoring=1 * (np.arange(65) < 3)))
