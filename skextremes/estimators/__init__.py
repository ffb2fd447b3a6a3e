"""The estimators: each validates its input, calls the mathematics and names the results."""

from skextremes.estimators.bayesian import BayesianEstimator
from skextremes.estimators.berred import BerredEstimator
from skextremes.estimators.blue import BLUEGumbel
from skextremes.estimators.elemental import ElementalPercentileEstimator
from skextremes.estimators.gev import GEVEstimator
from skextremes.estimators.gpd import GPDEstimator
from skextremes.estimators.growth import PowerLawGrowthEstimator
from skextremes.estimators.gumbel import GumbelEstimator
from skextremes.estimators.obre import OBRE
from skextremes.estimators.point_process import PointProcessEstimator
from skextremes.estimators.pwm import PWMEstimator
from skextremes.estimators.r_largest import RLargestEstimator
from skextremes.estimators.sample_l_moments import l_moments
from skextremes.estimators.tail_index import TailIndexEstimator
from skextremes.estimators.tail_regressor import TailRegressor
from skextremes.estimators.two_component import TwoComponentEstimator

__all__ = [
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
    "RLargestEstimator",
    "TailIndexEstimator",
    "TailRegressor",
    "TwoComponentEstimator",
    "l_moments",
]
