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
    return data._replace(y=positive(data.y) * np.linspace(1, 1.1, len(data.y)))


def as_times(X):
    return X and X._replace(frame=positive(X.frame.astype(float)))


class IgnoringX:
    def _build_model(self, data):
        model = super()._build_model(untied(data)._replace(X=None))
        model.data = model.data._replace(X=data.X)
        return model

    def _scored_data(self, X, y):
        return untied(super()._scored_data(X, y))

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

    def _scored_data(self, X, y):
        data = super()._scored_data(X, y)
        return untied(data)._replace(X=as_times(data.X))


ESTIMATORS = [
    ElementalPercentileEstimator(),
    ElementalPercentileEstimator("gpd", threshold=-500.0),
    TailIndex(),
    TwoComponent(),
    Growth(time=0),
]


# The toy data are not extremes, so the estimators rightly warn. NumPy's warnings stay errors.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)
