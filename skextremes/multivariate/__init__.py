"""Joint extremes: the chance that several variables are extreme together."""

from skextremes.multivariate.answers import FailureProbability
from skextremes.multivariate.empirical import (
    empirical_chi,
    empirical_chi_bar,
    empirical_pickands,
    empirical_spectral_measure,
)
from skextremes.multivariate.exceedances import MultivariateGPDEstimator
from skextremes.multivariate.families.base import Dependence
from skextremes.multivariate.families.bilogistic import Bilogistic, NegativeBilogistic
from skextremes.multivariate.families.dirichlet import Beta, Dirichlet
from skextremes.multivariate.families.logistic import AsymmetricLogistic, Logistic, NestedLogistic
from skextremes.multivariate.families.negative_logistic import (
    AsymmetricNegativeLogistic,
    NegativeLogistic,
)
from skextremes.multivariate.families.polynomial import (
    AsymmetricMixed,
    PiecewisePolynomial,
    Polynomial,
)
from skextremes.multivariate.families.storm_profiles import Circular, HuslerReiss
from skextremes.multivariate.families.time_series import TimeSeriesLogistic
from skextremes.multivariate.independence import IndependenceTestResult, independence_test
from skextremes.multivariate.maxima import MultivariateGEVEstimator

__all__ = [
    "AsymmetricLogistic",
    "AsymmetricMixed",
    "AsymmetricNegativeLogistic",
    "Beta",
    "Bilogistic",
    "Circular",
    "Dependence",
    "Dirichlet",
    "FailureProbability",
    "HuslerReiss",
    "IndependenceTestResult",
    "Logistic",
    "MultivariateGEVEstimator",
    "MultivariateGPDEstimator",
    "NegativeBilogistic",
    "NegativeLogistic",
    "NestedLogistic",
    "PiecewisePolynomial",
    "Polynomial",
    "TimeSeriesLogistic",
    "empirical_chi",
    "empirical_chi_bar",
    "empirical_pickands",
    "empirical_spectral_measure",
    "independence_test",
]
