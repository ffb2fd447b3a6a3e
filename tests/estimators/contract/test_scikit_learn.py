import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skextremes import (
    GEV,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
    datasets,
)
from skextremes.multivariate import MultivariateGEVEstimator

BELOW_THE_TOY_DATA = -500.0
ESTIMATORS = [
    GEVEstimator(),
    GPDEstimator(BELOW_THE_TOY_DATA),
    RLargestEstimator(),
    # The toy data give a free shape no maximum, so every search would run to its limit.
    PointProcessEstimator(BELOW_THE_TOY_DATA, shape=0, obs_per_year=10),
    GEVEstimator(alpha="auto"),
    GEVEstimator(alpha=0.1, l1_ratio=0.5),
    GPDEstimator(BELOW_THE_TOY_DATA, alpha="auto"),
    RLargestEstimator(alpha=1.0),
    PointProcessEstimator(BELOW_THE_TOY_DATA, shape=0, obs_per_year=10, alpha=1.0),
]


# The toy data are not extremes, so the estimators rightly warn. NumPy's warnings stay errors.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture
def seasonal():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"day": rng.uniform(0, 1, 400), "site": rng.choice(list("abc"), 400)})
    loc = 3 * np.sin(4 * np.pi * X.day) + X.site.map({"a": 0, "b": 2, "c": 4})
    return X, GEV(loc, 1, 0.05).rvs(random_state=rng)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_grid_search_over_splines(seasonal):
    X, y = seasonal
    pipeline = make_pipeline(SplineTransformer(), GEVEstimator(shape=0))
    search = GridSearchCV(pipeline, {"splinetransformer__n_knots": [2, 8]}, n_jobs=2)
    assert search.fit(X[["day"]], y).best_params_ == {"splinetransformer__n_knots": 8}


@pytest.mark.parametrize("sparse_threshold", [0, 1])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_grid_search_over_encoded_columns(seasonal, sparse_threshold):
    X, y = seasonal
    columns = ColumnTransformer(
        [("site", OneHotEncoder(), ["site"]), ("day", SplineTransformer(n_knots=8), ["day"])],
        sparse_threshold=sparse_threshold,
    )
    grid = {"gevestimator__loc": ["1", "."], "gevestimator__shape": [0, "1"]}
    search = GridSearchCV(make_pipeline(columns, GEVEstimator()), grid, n_jobs=2).fit(X, y)
    assert search.best_params_["gevestimator__loc"] == "."
    assert search.best_score_ == pytest.approx(-1 - 1.05 * np.euler_gamma, abs=0.15)  # the entropy


def test_censoring_is_routed_to_fit_and_score(port_pirie):
    y, censoring = np.minimum(port_pirie, 4.3).to_numpy(), np.where(port_pirie > 4.3, 1, 0)
    with sklearn.config_context(enable_metadata_routing=True):
        gev = GEVEstimator().set_fit_request(censoring=True).set_score_request(censoring=True)
        scores = cross_val_score(gev, y, cv=KFold(5), params={"censoring": censoring})
    first = GEVEstimator().fit(y[13:], censoring=censoring[13:])
    assert scores[0] == pytest.approx(first.score(y[:13], censoring=censoring[:13]))


def test_a_pipeline_is_scored_with_routing_on(fremantle):
    X, y = fremantle
    censoring = np.where(y > 1.8, 1, 0)
    expected = GEVEstimator().fit(X, y, censoring).score(X, y, censoring)
    ports = datasets.load_dover_harwich(return_X_y=True)
    with sklearn.config_context(enable_metadata_routing=True):
        gev = GEVEstimator().set_fit_request(censoring=True).set_score_request(censoring=True)
        pipeline = make_pipeline(StandardScaler(), gev).fit(X, y, censoring=censoring)
        assert pipeline.score(X, y, censoring=censoring) == pytest.approx(expected)
        with pytest.raises(ValueError, match="sample_weight"):
            pipeline.score(X, y, sample_weight=y)
        joint = make_pipeline(StandardScaler(), MultivariateGEVEstimator()).fit(*ports)
        assert np.isfinite(joint.score(*ports))
