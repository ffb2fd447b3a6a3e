"""Extreme value analysis with scikit-learn estimators."""

from skextremes.distributions import GEV, GPD
from skextremes.estimators import (
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
)
from skextremes.inference import likelihood_ratio_test

__all__ = [
    "GEV",
    "GPD",
    "GEVEstimator",
    "GPDEstimator",
    "PointProcessEstimator",
    "RLargestEstimator",
    "likelihood_ratio_test",
]
