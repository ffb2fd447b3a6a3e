"""Choosing where the tail begins: a threshold, or the number r of values from each block."""

from skextremes.thresholds.diagnostics import mean_residual_life, parameter_stability, r_stability

__all__ = ["mean_residual_life", "parameter_stability", "r_stability"]
