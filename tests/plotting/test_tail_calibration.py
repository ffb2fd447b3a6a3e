from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skextremes import GEVEstimator
from skextremes.checking.curves.tail_calibration import tail_calibration
from skextremes.estimators import TailRegressor
from skextremes.exceptions import DataWarning
from skextremes.plotting import plot_tail_calibration


def sample(seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(100, 200, (10000, 1))
    return X, pd.Series(rng.laplace(X[:, 0] / 10), name="cost in $ or $k")


@cache
def fitted(tail="upper"):
    quantile = 0.99 if tail == "upper" else 0.01
    model = TailRegressor(LinearRegression(), quantile=quantile, tail=tail, random_state=0)
    return make_pipeline(StandardScaler(), model).fit(*sample(0))


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_the_curve_counts_exceedances_and_shows_a_shift(tail, sign):
    X, y = sample(1)
    chances, ratios = plot_tail_calibration(fitted(tail), X, y).lines[0].get_data()
    assert_allclose(chances[[0, 8, -1]], [0.1, 0.01, 1e-4])
    assert ratios[8] == pytest.approx((sign * (y - fitted(tail).predict(X)) > 0).sum() / 100)
    assert_allclose(ratios[:9], 1, atol=0.3)
    # Moving a Laplace by 1 multiplies every tail probability by e.
    shifted = plot_tail_calibration(fitted(tail), X, y + sign).lines[0].get_ydata()
    assert_allclose(shifted[:9], np.e, rtol=0.25)


def test_the_band_is_binomial_and_weights_count_rows():
    X, y = sample(1)
    ax = plot_tail_calibration(fitted(), X, y, level=0.9, sample_weight=np.full(10000, 2))
    corners = ax.collections[0].get_paths()[0].vertices
    band = np.unique(corners[np.isclose(corners[:, 0], 0.01), 1])
    assert_allclose(200 * band, stats.binom(20000, 0.01).ppf([0.05, 0.95]))
    assert ax.lines[0].get_ydata()[8] == pytest.approx((y > fitted().predict(X)).sum() / 100)


def test_several_curves_and_the_users_text():
    X, y = sample(1)
    ax = plot_tail_calibration(fitted(), X[:5000], y[:5000], label="_first $x^$")
    assert plot_tail_calibration(fitted(), X[5000:], y[5000:], label="second", ax=ax) is ax
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        r" _first \$x^\$",
        "second",
    ]
    assert r"cost in \$ or \$k" in ax.get_xlabel()
    assert ax.xaxis_inverted()


def test_what_it_objects_to(port_pirie):
    X, y = sample(0)
    with pytest.warns(DataWarning, match="values that the model was fitted to"):
        plot_tail_calibration(fitted(), X[::-1], y[::-1])
    with pytest.raises(ValueError, match="10 rows show nothing of a tail"):
        plot_tail_calibration(fitted(), X[:10], y[:10])
    with pytest.raises(ValueError, match="GEVEstimator is not a TailRegressor"):
        plot_tail_calibration(GEVEstimator().fit(port_pirie), X, y)


def test_counts_are_expected_to_exceed_less_often():
    rng = np.random.default_rng(0)
    X, y = rng.random((60_000, 1)), rng.poisson(3.3, 60_000)
    model = TailRegressor(LinearRegression(), tail_model="constant", random_state=0)
    table = tail_calibration(model.fit(X[:50_000], y[:50_000]), X[50_000:], y[50_000:], 0.99)
    assert (table["expected"] <= 10_000 * table.index).all()
    assert table["observed"].between(table["lower"], table["upper"]).all()
