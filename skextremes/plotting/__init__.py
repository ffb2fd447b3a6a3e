"""Figures of what the other layers compute."""

from skextremes.plotting.covariate import plot_covariate
from skextremes.plotting.diagnostics import (
    plot_density,
    plot_diagnostics,
    plot_probability,
    plot_quantile,
)
from skextremes.plotting.durations import plot_idf
from skextremes.plotting.gumbel_paper import plot_gumbel_paper
from skextremes.plotting.l_moment_ratios import plot_l_moment_ratios
from skextremes.plotting.multivariate import (
    plot_chi,
    plot_pickands,
    plot_return_contours,
    plot_spectral_density,
)
from skextremes.plotting.obre_weights import plot_obre_weights
from skextremes.plotting.posterior import plot_pairs, plot_trace
from skextremes.plotting.profile import plot_profile
from skextremes.plotting.return_level import plot_return_level
from skextremes.plotting.smooths import plot_smooths
from skextremes.plotting.stabilised import plot_stabilised_probability
from skextremes.plotting.tail_calibration import plot_tail_calibration
from skextremes.plotting.tail_index import plot_hill, plot_pareto_quantiles
from skextremes.plotting.theory import (
    plot_approximation_error,
    plot_approximations,
    plot_convergence,
    plot_excess_convergence,
    plot_penultimate_shape,
)
from skextremes.plotting.thresholds import (
    plot_mean_residual_life,
    plot_parameter_stability,
    plot_r_stability,
    plot_threshold_selection,
)

__all__ = [
    "plot_approximation_error",
    "plot_approximations",
    "plot_chi",
    "plot_convergence",
    "plot_covariate",
    "plot_density",
    "plot_diagnostics",
    "plot_excess_convergence",
    "plot_gumbel_paper",
    "plot_hill",
    "plot_idf",
    "plot_l_moment_ratios",
    "plot_mean_residual_life",
    "plot_obre_weights",
    "plot_pairs",
    "plot_parameter_stability",
    "plot_pareto_quantiles",
    "plot_penultimate_shape",
    "plot_pickands",
    "plot_probability",
    "plot_profile",
    "plot_quantile",
    "plot_r_stability",
    "plot_return_contours",
    "plot_return_level",
    "plot_smooths",
    "plot_spectral_density",
    "plot_stabilised_probability",
    "plot_tail_calibration",
    "plot_threshold_selection",
    "plot_trace",
]
