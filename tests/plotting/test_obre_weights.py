import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skextremes import OBRE, GEVEstimator
from skextremes.exceptions import ConvergenceWarning, SupportWarning
from skextremes.plotting import plot_obre_weights


def test_a_mistyped_value_is_marked_at_its_year(port_pirie):
    y = port_pirie.set_axis(pd.Index(range(1923, 1988), name="year"))
    y.loc[1934] *= 10
    with pytest.warns(SupportWarning):
        fit = OBRE().fit(y)
    ax = plot_obre_weights(fit)
    inside, outside = ax.lines
    assert_allclose(inside.get_xydata(), fit.weights_.drop(1934).reset_index())
    assert_allclose(outside.get_xydata(), [[1934, 0]])
    assert [text.get_text() for text in ax.texts] == ["46.9"]
    assert ax.get_xlabel() == "year"


def test_only_exceedances_are_drawn(rain):
    fit = OBRE(distribution="gpd", threshold=30).fit(rain)
    assert (plot_obre_weights(fit).lines[0].get_xdata() == rain.index[rain > 30]).all()
    assert_allclose(plot_obre_weights(fit, against="value").lines[0].get_xdata(), rain[rain > 30])


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1923", periods=65, freq="Y"),
        pd.date_range("1923", periods=65, freq="YS", tz="Australia/Adelaide"),
        pd.Index([f"${k}" for k in range(65)]),
        pd.MultiIndex.from_product([range(13), range(5)]),
    ],
)
def test_any_index_can_be_drawn(port_pirie, index):
    ax = plot_obre_weights(OBRE().fit(port_pirie.set_axis(index)))
    ax.figure.canvas.draw()
    assert (np.diff(ax.lines[0].get_xydata()[:, 0]) > 0).sum() == 64


def test_a_pipeline_is_unwrapped(fremantle):
    pipeline = make_pipeline(StandardScaler(), OBRE(5)).fit(*fremantle)
    assert_allclose(plot_obre_weights(pipeline).lines[0].get_ydata(), pipeline[-1].weights_)


def test_fits_without_weights_are_refused(port_pirie):
    with pytest.raises(ValueError, match="Pass a fitted OBRE"):
        plot_obre_weights(GEVEstimator().fit(port_pirie))
    with pytest.warns(ConvergenceWarning):
        failed = OBRE().fit(port_pirie[:5])
    with pytest.raises(ValueError, match="did not converge"):
        plot_obre_weights(failed)
