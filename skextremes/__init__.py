"""Extreme value analysis with scikit-learn estimators."""

from skextremes.checking import goodness_of_fit
from skextremes.distributions import GEV, GPD
from skextremes.estimators import (
    OBRE,
    BerredEstimator,
    BLUEGumbel,
    ElementalPercentileEstimator,
    GEVEstimator,
    GPDEstimator,
    GumbelEstimator,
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
    "OBRE",
    "BLUEGumbel",
    "BerredEstimator",
    "ElementalPercentileEstimator",
    "GEVEstimator",
    "GPDEstimator",
    "GumbelEstimator",
    "PWMEstimator",
    "PointProcessEstimator",
    "PowerLawGrowthEstimator",
    "RLargestEstimator",
    "TailIndexEstimator",
    "TwoComponentEstimator",
    "goodness_of_fit",
    "l_moments",
    "likelihood_ratio_test",
]
