import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes import GEV, GEVEstimator
from skextremes.plotting import plot_idf

HOURS = "hours $d$"


@pytest.fixture
def rain():
    X = pd.DataFrame({HOURS: np.tile([1, 3, 12, 24], 40), "t": np.repeat(np.linspace(0, 1, 40), 4)})
    return X, X[HOURS] ** 0.3 * GEV(20, 5, 0.1).rvs(160, 0)


@pytest.mark.parametrize("per_duration", [False, True])
def test_the_curves_are_the_return_levels(rain, per_duration):
    X, y = rain
    fit = GEVEstimator(scaling=f"np.log(`{HOURS}`)").fit(X[[HOURS]], y)
    ax = plot_idf(fit, period=[10, 100], per_duration=per_duration)
    lines = {line.get_label(): line.get_xydata().T for line in ax.lines}
    for period in 10, 100:
        x, levels = lines[f"{period} years"]
        assert_allclose(x[[0, -1]], [1, 24])
        assert_allclose(levels * x**per_duration, fit.return_level(period, {HOURS: x}))
    assert_allclose(lines["data"][1], y / X[HOURS] ** per_duration)
    assert ("Intensity" in ax.get_title("left")) == per_duration
    assert ax.get_xlabel() == r"hours \$d\$"
    assert len(ax.collections) == 2
    ax.figure.canvas.draw()


def test_other_covariates_must_be_held(rain):
    fit = GEVEstimator(scaling=f"np.log(`{HOURS}`) + t").fit(*rain)
    with pytest.raises(ValueError, match="hold="):
        plot_idf(fit, HOURS)
    x, levels = plot_idf(fit, period=10, hold={"t": 1}, method=None).lines[0].get_xydata().T
    assert_allclose(levels, fit.return_level(10, {HOURS: x, "t": 1}))
    with pytest.raises(ValueError, match="durations themselves"):
        plot_idf(fit, hold={HOURS: 1})


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_fits_that_have_no_curve(rain):
    X, y = rain
    with pytest.raises(ValueError, match="as categories"):
        plot_idf(GEVEstimator(scaling="C(d)").fit({"d": X[HOURS]}, y))
    with pytest.raises(ValueError, match="no covariates"):
        plot_idf(GEVEstimator().fit(y))
