"""Tests of a fit or a sample, and the comparison of fits. They are exported from `skextremes`."""

from skextremes.checking.goodness import goodness_of_fit

__all__ = ["goodness_of_fit"]
