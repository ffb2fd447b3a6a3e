"""Extreme value analysis with scikit-learn estimators."""

import importlib
import pkgutil
from types import ModuleType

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


def __getattr__(name: str) -> ModuleType:
    """Load a submodule on first use, so that a fit does not wait for matplotlib."""
    if name.startswith("_") or name not in {found.name for found in pkgutil.iter_modules(__path__)}:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
