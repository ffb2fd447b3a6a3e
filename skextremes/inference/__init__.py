"""Intervals, tests and summaries for any fitted model."""

from skextremes.inference.likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test

__all__ = ["LikelihoodRatioResult", "likelihood_ratio_test"]
