"""Extreme value analysis with scikit-learn estimators."""

from skextremes.estimators import (
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
)

__all__ = ["GEVEstimator", "GPDEstimator", "PointProcessEstimator", "RLargestEstimator"]
