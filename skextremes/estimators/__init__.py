"""The estimators: each validates its input, calls the mathematics and names the results."""

from skextremes.estimators.gev import GEVEstimator
from skextremes.estimators.gpd import GPDEstimator

__all__ = ["GEVEstimator", "GPDEstimator"]
