"""Extreme value analysis with scikit-learn estimators."""

import importlib
import pkgutil
import typing
from types import ModuleType

from skextremes.checking import (
    check_assumptions,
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
    TailRegressor,
    TwoComponentEstimator,
    l_moments,
)
from skextremes.exploration import explore
from skextremes.inference import QuantilePrior, likelihood_ratio_test
from skextremes.pipelines import (
    predict_distribution,
    return_level,
    return_level_interval,
    return_period,
    return_period_interval,
)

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
    "TailRegressor",
    "TwoComponentEstimator",
    "check_assumptions",
    "compare_models",
    "explore",
    "goodness_of_fit",
    "hasofer_wang_test",
    "hosking_test",
    "l_moments",
    "likelihood_ratio_test",
    "predict_distribution",
    "return_level",
    "return_level_interval",
    "return_period",
    "return_period_interval",
    "zempleni_test",
]

if typing.TYPE_CHECKING:
    # A type checker that saw __getattr__ would accept any misspelt name.
    from skextremes import cli as cli
    from skextremes import course as course
    from skextremes import datasets as datasets
    from skextremes import distributions as distributions
    from skextremes import exceptions as exceptions
    from skextremes import grid as grid
    from skextremes import inference as inference
    from skextremes import metrics as metrics
    from skextremes import multivariate as multivariate
    from skextremes import plotting as plotting
    from skextremes import records as records
    from skextremes import risk as risk
    from skextremes import theory as theory
    from skextremes import thresholds as thresholds
else:

    def __getattr__(name: str) -> ModuleType:
        """Load a submodule on first use, so that a fit does not wait for matplotlib."""
        if name.startswith("_") or all(m.name != name for m in pkgutil.iter_modules(__path__)):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.{name}")
