"""Time the sampler.

Run with ``python benchmarks/bayesian.py``. Port Pirie must reach 1,000 effective draws of every
parameter in under three seconds; the exit status says whether it does.
"""

import statistics
import sys
import time
from typing import Any

from skextremes import BayesianEstimator, GEVEstimator, GPDEstimator, datasets

MOST_SECONDS = 3
SEEDS = range(5)


def measure(name: str, estimator: Any, n_effective: int, *data: Any) -> bool:
    """Print the processor time of whole fits, warm-up included, and tell if all were in time."""
    seconds, sizes = [], []
    for seed in SEEDS:
        start = time.process_time()
        fit = BayesianEstimator(estimator, n_effective=n_effective, random_state=seed).fit(*data)
        seconds.append(time.process_time() - start)
        sizes.append(fit.effective_sample_size_.min() if fit.converged_ else 0)
    print(
        f"{name}, n_effective={n_effective}: median {statistics.median(seconds):.2f} s, "
        f"slowest {max(seconds):.2f} s, at least {min(sizes):.0f} effective draws"
    )
    return max(seconds) < MOST_SECONDS and min(sizes) >= n_effective


def main() -> int:
    """Time the target, and three fits with the default settings."""
    port_pirie, default = datasets.load_port_pirie().target, BayesianEstimator().n_effective
    in_time = measure("Port Pirie, GEV", GEVEstimator(), 1000, port_pirie)
    measure("Port Pirie, GEV", GEVEstimator(), default, port_pirie)
    measure("rain, GPD over 30", GPDEstimator(30), default, datasets.load_rain().target)
    fremantle = datasets.load_fremantle(return_X_y=True)
    measure("Fremantle, 6 coefficients", GEVEstimator(scale="year"), default, *fremantle)
    return 0 if in_time else 1


if __name__ == "__main__":
    sys.exit(main())
