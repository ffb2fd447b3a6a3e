"""Choosing where the tail begins: a threshold, or the number r of values from each block."""

from skextremes.thresholds.diagnostics import mean_residual_life, parameter_stability, r_stability
from skextremes.thresholds.selection import ThresholdSelection, select_threshold

__all__ = [
    "ThresholdSelection",
    "mean_residual_life",
    "parameter_stability",
    "r_stability",
    "select_threshold",
]
