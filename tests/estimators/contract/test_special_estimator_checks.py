"""scikit-learn's checks pass any X and a y with ties, so thin subclasses adapt their data."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skextremes import (
    ElementalPercentileEstimator,
    PowerLawGrowthEstimator,
    TailIndexEstimator,
    TwoComponentEstimator,
)


def positive(values):
    return np.exp(np.arcsinh(values))


def untied(data):
    # The factor goes with the row and not with its place, so that a repeated row stays the same.
    X = np.nan_to_num(data.X.frame.to_numpy(float), posinf=0)
    shares = X @ np.sqrt(np.arange(X.shape[1]) + 101.5) % 1
    return data._replace(y=positive(data.y) * (1 + 0.1 * shares))


def as_times(X):
    return X and X._replace(frame=positive(X.frame.astype(float)))


class IgnoringX:
    def _build_model(self, data):
        model = super()._build_model(untied(data)._replace(X=None))
        model.data = model.data._replace(X=data.X)
        return model

    def _scored_data(self, X, y, **by_row):
        return untied(super()._scored_data(X, y, **by_row))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class TailIndex(IgnoringX, TailIndexEstimator):
    pass


class TwoComponent(IgnoringX, TwoComponentEstimator):
    pass


class Growth(PowerLawGrowthEstimator):
    def _build_model(self, data):
        return super()._build_model(untied(data)._replace(X=as_times(data.X)))

    def _covariates(self, X):
        return as_times(super()._covariates(X))

    def _scored_data(self, X, y, **by_row):
        data = super()._scored_data(X, y, **by_row)
        return untied(data)._replace(X=as_times(data.X))


ESTIMATORS = [
    ElementalPercentileEstimator(),
    ElementalPercentileEstimator("gpd", threshold=-500.0),
    TailIndex(),
    TwoComponent(),
    Growth(time=0),
    Growth(time=0, shape=0.0),
]


def without_an_estimate(estimator):
    if not (isinstance(estimator, Growth) and estimator.shape == "1"):
        return {}
    reason = "The shape runs to -1, and where the search stops changes even with the row order."
    return {f"check_sample_weight_equivalence_on_{k}_data": reason for k in ("dense", "sparse")}


# The toy data are not extremes, so the estimators rightly warn. NumPy's warnings stay errors.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=without_an_estimate)
def test_estimator_checks(estimator, check):
    check(estimator)
