import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from skextremes.plotting import theory as plots


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


@pytest.mark.parametrize("kind", ["pdf", "cdf"])
@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_convergence_draws_the_exact_law_and_the_limit(ax, kind, tail, sign):
    assert plots.plot_convergence(stats.norm(5, 2), 100, kind=kind, tail=tail, ax=ax) is ax
    (z, exact), (limit_z, limit) = (line.get_data() for line in ax.lines)
    x = 2.326348 + 0.375204 * sign * z
    within = stats.norm.cdf(x) ** 100
    density = 100 * 0.375204 * stats.norm.cdf(x) ** 99 * stats.norm.pdf(x)
    expected = density if kind == "pdf" else within if sign > 0 else 1 - within
    assert_allclose(exact, expected, atol=1e-5)
    assert_allclose(limit, getattr(stats.gumbel_r if sign > 0 else stats.gumbel_l, kind)(limit_z))


def test_excess_convergence(ax):
    plots.plot_excess_convergence(stats.norm(), [1, 3], ax=ax)
    z, sf = ax.lines[1].get_data()
    assert_allclose(
        stats.norm.sf(3 + z * stats.norm.sf(3) / stats.norm.pdf(3)) / stats.norm.sf(3), sf
    )
    assert [line.get_label() for line in ax.lines] == ["u = 1", "u = 3", "limit, ξ = 0"]


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_approximations_are_on_the_scale_of_the_data(ax, tail, sign):
    plots.plot_approximations(stats.norm(5, 2), 100, tail=tail, ax=ax)
    (w, exact), (_, ultimate), _ = (line.get_data() for line in ax.lines)
    assert_allclose(stats.norm.cdf(sign * (exact - 5) / 2) ** 100, stats.gumbel_r.cdf(w))
    assert_allclose(ultimate, 5 + 2 * sign * (2.326348 + 0.375204 * w), atol=1e-5)


def test_errors(ax):
    plots.plot_approximation_error(stats.norm(), [1e4, 100], ax=ax)
    expected = [[0.027190, 0.013681], [0.005229, 0.001333]]
    assert_allclose([line.get_ydata() for line in ax.lines], expected, atol=1e-6)


def test_penultimate_shape(ax):
    plots.plot_penultimate_shape(stats.weibull_min(2), ax=ax)
    n, shape = ax.lines[0].get_data()
    assert_allclose(shape, -0.5 / np.log(n), atol=1e-8)
    assert_allclose(ax.lines[1].get_ydata(), 0)


def test_bad_input(ax):
    with pytest.raises(ValueError, match="kind='qq'"):
        plots.plot_convergence(stats.norm(), kind="qq", ax=ax)
    with pytest.raises(ValueError, match="empty"):
        plots.plot_excess_convergence(stats.norm(), [], ax=ax)
