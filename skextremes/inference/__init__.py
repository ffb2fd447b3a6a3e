"""Intervals, tests and summaries for any fitted model."""

from skextremes.inference.bayes.quantile_prior import QuantilePrior
from skextremes.inference.likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test
from skextremes.inference.summary import Summary

__all__ = ["LikelihoodRatioResult", "QuantilePrior", "Summary", "likelihood_ratio_test"]
