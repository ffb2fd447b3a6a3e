"""Confidence intervals by profile likelihood, bootstrap and pivots."""
