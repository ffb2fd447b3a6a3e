"""The warning of a threshold regressor that has learned the noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

from skextremes import GPDEstimator, PointProcessEstimator
from skextremes.exceptions import AssumptionWarning, collected


def sample(n, columns=10, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, columns))
    return X, (1 + (X[:, 0] > 0)) * rng.standard_t(4, n)


def boosting(quantile=0.8, **settings):
    return HistGradientBoostingRegressor(loss="quantile", quantile=quantile, **settings)


def linear():
    return QuantileRegressor(quantile=0.9, alpha=0, solver="highs-ipm")


def complaints(estimator, X, y):
    with collected() as warnings:
        estimator.fit(X, y)
    return [w for w in warnings if "TailRegressor" in str(w)]


@pytest.mark.parametrize(
    "estimator",
    [
        GPDEstimator(boosting(), "1"),
        GPDEstimator(boosting(0.2), "1", tail="lower"),
        GPDEstimator(KNeighborsRegressor(2), "1"),
        PointProcessEstimator(boosting(), loc="1", obs_per_year=100),
    ],
)
def test_a_flexible_threshold_warns_and_names_the_remedy(estimator):
    (warning,) = complaints(estimator, *sample(1500))
    assert isinstance(warning, AssumptionWarning)


def test_the_evidence_decides_and_not_the_class():
    X, y = sample(300, columns=120)
    assert complaints(GPDEstimator(LinearRegression(), "1"), X, y)
    assert not complaints(GPDEstimator(boosting(max_depth=1, max_iter=30), "1"), *sample(3000))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("regressor", "n", "columns"),
    [
        (linear(), 100, 2),
        (linear(), 1000, 10),
        (make_pipeline(SplineTransformer(8, include_bias=False), linear()), 2000, 1),
        (make_pipeline(SplineTransformer(include_bias=False), linear()), 1500, 3),
    ],
)
def test_no_false_alarm(regressor, n, columns, seed):
    assert not complaints(GPDEstimator(regressor, "1"), *sample(n, columns, seed))


def test_a_category_that_a_fold_lacks_does_not_stop_the_fit():
    _, y = sample(120)
    X = pd.DataFrame({"site": ["alone", *(f"site {k % 11}" for k in range(119))]})
    regressor = make_pipeline(OneHotEncoder(), KNeighborsRegressor(30))
    assert not complaints(GPDEstimator(regressor, "1"), X, y)


def test_the_check_changes_neither_the_threshold_nor_the_global_random_stream():
    (X, y), forest = sample(400), RandomForestRegressor(10)
    estimator, runs = GPDEstimator(forest, "1"), []
    for fit in lambda: complaints(estimator, X, y), lambda: forest.fit(X, y):
        np.random.seed(0)  # noqa: NPY002
        assert fit()
        runs.append(np.random.random())  # noqa: NPY002
    assert runs[0] == runs[1]
    assert_array_equal(estimator.threshold_estimator_.predict(X), forest.predict(X))
