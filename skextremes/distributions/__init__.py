"""Extreme value distributions. They broadcast and use SciPy's method names."""

from skextremes.distributions.gev import GEV
from skextremes.distributions.gpd import GPD
from skextremes.distributions.order_statistic import KthLargest
from skextremes.distributions.two_component import TwoComponent

__all__ = ["GEV", "GPD", "KthLargest", "TwoComponent"]
