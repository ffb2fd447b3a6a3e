"""Limit theory that you can compute with, for any continuous SciPy distribution and either tail."""

from skextremes.theory.approximations import (
    norming_constants,
    penultimate,
    penultimate_excess,
    ultimate,
    ultimate_excess,
)
from skextremes.theory.both_tails import extremal_quotient_limit, range_limit
from skextremes.theory.convergence import (
    SecondOrder,
    approximation_error,
    convergence_rate,
    excess_error,
    second_order,
)
from skextremes.theory.conversions import gev_to_gpd, gpd_to_gev, max_stability_constants
from skextremes.theory.domain import DomainOfAttraction, domain_of_attraction
from skextremes.theory.exact import ExactExtreme, exact_maximum
from skextremes.theory.gumbel_order_statistics import gumbel_order_moments
from skextremes.theory.record_moments import gumbel_record_moments, record_count_moments
from skextremes.theory.simulation import (
    simulate_block_maxima,
    simulate_limit_r_largest,
    simulate_point_process,
    simulate_r_largest,
    simulate_records,
)

__all__ = [
    "DomainOfAttraction",
    "ExactExtreme",
    "SecondOrder",
    "approximation_error",
    "convergence_rate",
    "domain_of_attraction",
    "exact_maximum",
    "excess_error",
    "extremal_quotient_limit",
    "gev_to_gpd",
    "gpd_to_gev",
    "gumbel_order_moments",
    "gumbel_record_moments",
    "max_stability_constants",
    "norming_constants",
    "penultimate",
    "penultimate_excess",
    "range_limit",
    "record_count_moments",
    "second_order",
    "simulate_block_maxima",
    "simulate_limit_r_largest",
    "simulate_point_process",
    "simulate_r_largest",
    "simulate_records",
    "ultimate",
    "ultimate_excess",
]
