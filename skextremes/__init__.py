"""Extreme value analysis with scikit-learn estimators."""

from skextremes.estimators import (
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
)
from skextremes.inference import likelihood_ratio_test

__all__ = [
    "GEVEstimator",
    "GPDEstimator",
    "PointProcessEstimator",
    "RLargestEstimator",
    "likelihood_ratio_test",
]
