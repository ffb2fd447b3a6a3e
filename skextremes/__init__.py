"""Extreme value analysis with scikit-learn estimators."""

from skextremes.distributions import GEV, GPD
from skextremes.estimators import (
    BerredEstimator,
    ElementalPercentileEstimator,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PowerLawGrowthEstimator,
    PWMEstimator,
    RLargestEstimator,
    TailIndexEstimator,
    TwoComponentEstimator,
    l_moments,
)
from skextremes.inference import likelihood_ratio_test

__all__ = [
    "GEV",
    "GPD",
    "BerredEstimator",
    "ElementalPercentileEstimator",
    "GEVEstimator",
    "GPDEstimator",
    "PWMEstimator",
    "PointProcessEstimator",
    "PowerLawGrowthEstimator",
    "RLargestEstimator",
    "TailIndexEstimator",
    "TwoComponentEstimator",
    "l_moments",
    "likelihood_ratio_test",
]
