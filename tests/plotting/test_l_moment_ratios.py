import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes import GEV, GPD, l_moments
from skextremes.plotting import plot_l_moment_ratios


def drawn(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def test_the_marked_points_are_the_known_ones(port_pirie):
    ax = plot_l_moment_ratios(port_pirie)
    assert_allclose(drawn(ax, "observed"), [[0.137433, 0.132831]], atol=1e-6)  # R's lmom
    assert_allclose(drawn(ax, "Gumbel"), [[np.log2(9 / 8), 16 - 10 * np.log2(3)]])
    assert_allclose(drawn(ax, "exponential"), [[1 / 3, 1 / 6]])


@pytest.mark.parametrize("family", [GEV, GPD])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_the_quantiles_of_a_family_lie_on_its_curve(family, tail):
    p = (np.arange(20_000) + 0.5) / 20_000
    samples = {shape: family(0, 1, shape, tail=tail).ppf(p) for shape in (-2, -0.4, 0.15)}
    ax = plot_l_moment_ratios(samples, tail=tail)
    curve, (skewness, kurtosis) = drawn(ax, family.__name__), drawn(ax, "observed").T
    assert_allclose(np.interp(skewness, *curve[curve[:, 0].argsort()].T), kurtosis, atol=1e-3)
    assert ax.get_xlim()[0] < skewness.min() < skewness.max() < ax.get_xlim()[1]


def test_l_moments_are_not_taken_for_samples(port_pirie):
    for y in (port_pirie, pd.DataFrame(GEV().rvs((30, 6), 0))):
        expected = drawn(plot_l_moment_ratios(y), "observed")
        assert_allclose(drawn(plot_l_moment_ratios(l_moments(y)), "observed"), expected)
    with pytest.raises(ValueError, match="n_moments=4"):
        plot_l_moment_ratios(l_moments(port_pirie, 3))


def test_names_stay_text(port_pirie):
    ax = plot_l_moment_ratios({r"$\no$": port_pirie})
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.texts] == [r"\$\no\$"]
    assert not plot_l_moment_ratios(port_pirie.to_numpy()).texts
