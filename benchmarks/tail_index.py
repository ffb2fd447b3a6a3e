"""The error of each tail-index method with an automatic k, on parents whose shape is known."""

import warnings

import numpy as np
from scipy import stats

from skextremes import TailIndexEstimator

N_SAMPLES, N_VALUES = 200, 2000
METHODS = ("hill", "kernel", "moment", "pickands")
PARENTS = {
    "Pareto": (stats.pareto(2), 0.5),
    "Fréchet": (stats.invweibull(2), 0.5),
    "Student's t(3)": (stats.t(3), 1 / 3),
    "GPD from zero": (stats.genpareto(0.25), 0.25),
    "exponential": (stats.expon(), 0.0),
}


def describe(method: str, samples: np.ndarray, shape: float) -> str:
    """Return the mean and spread of the estimates, and the coverage of 1.96 standard errors."""
    fits = [TailIndexEstimator(method).fit(y) for y in samples]
    estimates, errors = np.array([(fit.shape_, fit.shape_std_error_) for fit in fits]).T
    coverage = np.mean(np.abs(estimates - shape) < 1.96 * errors)
    return f"{estimates.mean():.2f} ± {estimates.std():.2f}, {coverage:.0%}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # a fit counts whether or not it warned
    print("| Parent | ξ |", " | ".join(METHODS), "|")
    for name, (parent, shape) in PARENTS.items():
        samples = parent.rvs((N_SAMPLES, N_VALUES), random_state=0)
        print(
            f"| {name} | {shape:.2f} |",
            " | ".join(describe(m, samples, shape) for m in METHODS),
            "|",
        )
