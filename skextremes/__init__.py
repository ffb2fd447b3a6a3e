"""Extreme value analysis with scikit-learn estimators."""

from skextremes.distributions import GEV, GPD
from skextremes.estimators import (
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PWMEstimator,
    RLargestEstimator,
    l_moments,
)
from skextremes.inference import likelihood_ratio_test

__all__ = [
    "GEV",
    "GPD",
    "GEVEstimator",
    "GPDEstimator",
    "PWMEstimator",
    "PointProcessEstimator",
    "RLargestEstimator",
    "l_moments",
    "likelihood_ratio_test",
]
