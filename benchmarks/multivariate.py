"""Time the fit of each dependence family to the Dover and Harwich sea levels.

Run with ``python benchmarks/multivariate.py``. A fit that has a maximum must take under a second;
the exit status says whether they all do. The search for a maximum that does not exist is timed too.
"""

import sys
import time
import timeit
import warnings
from functools import partial

from skextremes import datasets
from skextremes.exceptions import ConvergenceWarning, InferenceWarning
from skextremes.multivariate import MultivariateGEVEstimator

FAMILIES = (
    "logistic",
    "asymmetric_logistic",
    "negative_logistic",
    "asymmetric_negative_logistic",
    "bilogistic",
    "negative_bilogistic",
    "husler_reiss",
    "beta",
    "asymmetric_mixed",
    "polynomial",
    "piecewise_polynomial",
    "circular",
)
MOST_SECONDS = 1


def main() -> int:
    """Print the least CPU time of three fits of each family."""
    Y, too_slow = datasets.load_dover_harwich().target, False
    warnings.simplefilter("ignore", ConvergenceWarning)
    warnings.simplefilter("ignore", InferenceWarning)
    print(f"{'family':30}{'seconds':>8}{'log-likelihood':>16}  converged")
    for name in FAMILIES:
        fit = MultivariateGEVEstimator(name)
        seconds = min(timeit.Timer(partial(fit.fit, Y), timer=time.process_time).repeat(3, 1))
        too_slow |= fit.converged_ and seconds >= MOST_SECONDS
        print(f"{name:30}{seconds:8.3f}{fit.log_likelihood_:16.5f}  {fit.converged_}")
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())
