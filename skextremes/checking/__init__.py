"""Tests of a fit or a sample, and the comparison of fits. They are exported from `skextremes`."""

from skextremes.checking.assumptions import check_assumptions
from skextremes.checking.comparison import compare_models
from skextremes.checking.goodness import goodness_of_fit
from skextremes.checking.sample_tests import (
    SampleTestResult,
    hasofer_wang_test,
    hosking_test,
    zempleni_test,
)

__all__ = [
    "SampleTestResult",
    "check_assumptions",
    "compare_models",
    "goodness_of_fit",
    "hasofer_wang_test",
    "hosking_test",
    "zempleni_test",
]
