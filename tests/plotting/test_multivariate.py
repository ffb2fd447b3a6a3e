import numpy as np
import pytest
from numpy.testing import assert_allclose

from skextremes import datasets, plotting
from skextremes import multivariate as mv
from skextremes.exceptions import AssumptionWarning, quietly

PORTS = datasets.load_dover_harwich().target.rename(columns={"dover": r"$\nonsense$"})
SEA = datasets.load_wave_surge().target
with quietly(AssumptionWarning):
    ports = mv.MultivariateGEVEstimator().fit(PORTS)
    sea = mv.MultivariateGPDEstimator([6.08, 0.322], obs_per_year=500).fit(SEA)


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label().startswith(label)).get_xydata()


def test_pickands_shows_models_and_the_complete_rows():
    ax = plotting.plot_pickands({"fit": ports, "other": mv.Logistic(2)})
    w, empirical = line(ax, "data (45 complete rows of 81)").T
    assert_allclose(empirical, mv.empirical_pickands(PORTS.dropna(), w))
    assert_allclose(line(ax, "other")[:, 1], np.hypot(w, 1 - w))
    ax.figure.canvas.draw()


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_lower_tail_is_drawn_as_the_upper_tail_of_its_negative():
    fit = mv.MultivariateGPDEstimator([6.08, -0.322], tail={"surge": "lower"}).fit(SEA * [1, -1])
    assert_allclose(
        line(plotting.plot_pickands(fit), "data"), line(plotting.plot_pickands(sea), "data")
    )


def test_spectral_histogram_has_mass_two_and_atoms_are_written():
    ax = plotting.plot_spectral_density([SEA, mv.AsymmetricLogistic(3, [0.75, 0.5])])
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(2)
    assert "0.50 at 0, 0.25 at 1" in ax.get_legend().get_texts()[1].get_text()


def test_chi_of_a_threshold_fit_is_that_of_its_data():
    left, right = plotting.plot_chi(sea)
    assert_allclose(line(left, "data")[:, 1], mv.empirical_chi(SEA)["estimate"])
    assert_allclose(
        line(right, "data")[:, 1], mv.empirical_chi_bar(SEA)["estimate"].replace(-1, np.nan)
    )
    assert_allclose(line(left, "logistic")[:, 1], 2 - 2**0.75935, rtol=1e-3)


@pytest.mark.parametrize("fit", [ports, sea], ids=["maxima", "exceedances"])
def test_contours_have_the_periods_of_their_labels(fit):
    ax = plotting.plot_return_contours(fit, event="any")
    assert_allclose(fit.return_period(line(ax, "1,000 years"), event="any"), 1000)
    ax.figure.canvas.draw()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plotting.plot_pickands(mv.Dirichlet()), "two variables"),
        (lambda: plotting.plot_chi([SEA, SEA]), "at most one table"),
        (lambda: plotting.plot_pickands(mv.MultivariateGEVEstimator()), "not fitted"),
        (lambda: plotting.plot_return_contours(SEA), "Pass a fitted"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
