"""Tables of other libraries must give the answers of the same table in pandas."""

import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.linear_model import QuantileRegressor

import skextremes as sx
from skextremes import GEVEstimator, GPDEstimator, metrics
from skextremes.multivariate import MultivariateGEVEstimator, empirical_chi

pytestmark = pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")


class Interchanged:
    """A table that has nothing but the dataframe interchange protocol."""

    def __init__(self, frame):
        self._table = arrow(frame)

    def __dataframe__(self, *arguments, **keywords):
        return self._table.__dataframe__(*arguments, **keywords)


class Streamed:
    """A table that has its column names and Arrow's C stream, as a database's result does."""

    def __init__(self, frame):
        self._table, self.columns = arrow(frame), list(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self._table.__arrow_c_stream__(requested_schema)


def arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


def dask_frame(frame):
    return pytest.importorskip("dask.dataframe").from_pandas(frame.reset_index(drop=True), 2)


KINDS = {
    "Table": arrow,
    "RecordBatch": lambda frame: pa.RecordBatch.from_pandas(frame, preserve_index=False),
    "polars": lambda frame: pytest.importorskip("polars").from_arrow(arrow(frame)),
    "Dask": dask_frame,
    "interchange": Interchanged,
    "stream": Streamed,
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


def backwards(frame):
    return frame[frame.columns[::-1]]


def test_columns_go_by_name(kind, fremantle):
    X, y = fremantle
    plain = GEVEstimator(loc="year + soi").fit(X, y)
    fit = GEVEstimator(loc="year + soi").fit(kind(X), kind(y.to_frame()))
    assert list(fit.feature_names_in_) == ["year", "soi"]
    pd.testing.assert_series_equal(fit.params_, plain.params_)
    for estimator in fit, plain:
        assert estimator.predict(kind(backwards(X))) == pytest.approx(plain.predict(X))
    score = metrics.log_scorer(fit, kind(backwards(X)), kind(y.to_frame()))
    assert score == pytest.approx(plain.score(X, y))


def test_all_the_columns_in_another_order_are_refused(kind, fremantle):
    X, y = fremantle
    with pytest.raises(ValueError, match="same order"):
        GEVEstimator().fit(kind(X), y).predict(kind(backwards(X)))


def test_a_threshold_regressor_sees_the_names(kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(400, 2)), columns=["a", "b"])
    y = 3 * X["a"].to_numpy() + rng.exponential(size=400)
    gpd = GPDEstimator(QuantileRegressor(quantile=0.8, alpha=0), scale="1")
    expected = gpd.fit(X, y).predict(X)
    assert gpd.fit(kind(X), y).predict(kind(X)) == pytest.approx(expected)
    with pytest.raises(ValueError, match="same order"):
        gpd.predict(kind(backwards(X)))


def test_categories_stay_categories(kind):
    sites = pd.Categorical(np.tile(["x", "y", "z"], 30))
    X, y = pd.DataFrame({"site": sites}), sx.GEV(sites.codes**2, 1).rvs(random_state=0)
    expected = GEVEstimator().fit(X, y).params_
    pd.testing.assert_series_equal(GEVEstimator().fit(kind(X), y).params_, expected)


def test_joint_variables_go_by_name(kind):
    X, Y = sx.datasets.load_dover_harwich(return_X_y=True)
    plain = MultivariateGEVEstimator().fit(X, Y)
    fit = MultivariateGEVEstimator().fit(kind(X), kind(Y))
    pd.testing.assert_series_equal(fit.params_, plain.params_)
    assert fit.score(kind(X), kind(backwards(Y))) == pytest.approx(plain.score(X, Y))
    levels = pd.DataFrame([[4.2, 3.4]], columns=Y.columns)
    expected = plain.return_period(levels, X[:1])
    assert fit.return_period(kind(backwards(levels)), kind(X[:1])) == pytest.approx(expected)
    pd.testing.assert_frame_equal(empirical_chi(kind(Y.dropna())), empirical_chi(Y.dropna()))


def test_y_alone(kind, port_pirie, venice):
    fit = GEVEstimator().fit(kind(port_pirie.to_frame()))
    assert fit.summary().facts["data"] == port_pirie.name
    assert fit.return_level(100) == pytest.approx(4.69, abs=0.005)
    ranks = venice[1]
    expected = sx.RLargestEstimator().fit(ranks).params_
    pd.testing.assert_series_equal(sx.RLargestEstimator().fit(kind(ranks)).params_, expected)
    with pytest.raises(ValueError, match="requires y"):
        GEVEstimator().fit(kind(ranks))


def test_rows_without_labels_are_not_out_of_order(kind, fremantle):
    X, y = (part.reset_index(drop=True).sample(frac=1, random_state=0) for part in fremantle)
    expected = GEVEstimator().fit(X, y).params_
    for data in (kind(X), y), (X, kind(y.to_frame())):
        pd.testing.assert_series_equal(GEVEstimator().fit(*data).params_, expected)


def test_arrow_s_own_types(fremantle):
    X, y = fremantle
    decimals = pa.table({"soi": [Decimal(f"{value:.2f}") for value in X["soi"]]})
    fit = GEVEstimator().fit(decimals, pa.chunked_array([y[:40], y[40:]]))
    pd.testing.assert_series_equal(fit.params_, GEVEstimator().fit(X[["soi"]].round(2), y).params_)
    with pytest.raises(ValueError, match="y is nan at position 1"):
        GEVEstimator().fit(pa.array([1.0, None, 3.0]))
    with pytest.raises(ValueError, match="more than one column named 'a'"):
        GEVEstimator().fit(pa.table([X["year"], X["soi"]], names=["a", "a"]), y)


def test_polars_own_types(fremantle, monkeypatch):
    polars, (X, y) = pytest.importorskip("polars"), fremantle
    table = polars.DataFrame({name: X[name].to_numpy() for name in X})
    expected = GEVEstimator(loc="soi").fit(X, y).params_
    monkeypatch.setitem(sys.modules, "pyarrow", None)  # polars does not depend on it
    for covariates in table, table["soi"]:
        fit = GEVEstimator(loc="soi").fit(covariates, polars.Series("sea", y.to_numpy()))
        pd.testing.assert_series_equal(fit.params_, expected)
    with pytest.raises(ValueError, match=r"LazyFrame.*collect"):
        GEVEstimator().fit(table.lazy(), y)
