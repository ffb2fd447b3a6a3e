"""The estimators: each validates its input, calls the mathematics and names the results."""

from skextremes.estimators.gev import GEVEstimator

__all__ = ["GEVEstimator"]
