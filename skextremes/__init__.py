"""Extreme value analysis with scikit-learn estimators."""

from skextremes.checking import (
    compare_models,
    goodness_of_fit,
    hasofer_wang_test,
    hosking_test,
    zempleni_test,
)
from skextremes.distributions import GEV, GPD
from skextremes.estimators import (
    OBRE,
    BayesianEstimator,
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
from skextremes.inference import QuantilePrior, likelihood_ratio_test

__all__ = [
    "GEV",
    "GPD",
    "OBRE",
    "BLUEGumbel",
    "BayesianEstimator",
    "BerredEstimator",
    "ElementalPercentileEstimator",
    "GEVEstimator",
    "GPDEstimator",
    "GumbelEstimator",
    "PWMEstimator",
    "PointProcessEstimator",
    "PowerLawGrowthEstimator",
    "QuantilePrior",
    "RLargestEstimator",
    "TailIndexEstimator",
    "TwoComponentEstimator",
    "compare_models",
    "goodness_of_fit",
    "hasofer_wang_test",
    "hosking_test",
    "l_moments",
    "likelihood_ratio_test",
    "zempleni_test",
]
