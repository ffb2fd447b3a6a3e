"""Time and memory at sizes where waste shows: many rows to score or predict, and many coefficients.

Run ``python benchmarks/sizes.py`` on an idle machine, or give words from the rows that you want.
Memory is the peak that NumPy and Python allocate during the call, taken in a second run.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from skextremes import GEV, GEVEstimator, metrics, risk
from skextremes.exceptions import AssumptionWarning

Call = Callable[[], object]


def trend(n_rows: int) -> tuple[GEVEstimator, pd.DataFrame, np.ndarray]:
    """Return a fit whose location follows two covariates, and its data."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n_rows, 2)), columns=["a", "b"])
    y = GEV(30 + 3 * X["a"] - X["b"], 5, 0.1).rvs(random_state=rng)
    return GEVEstimator().fit(X, y), X, y


def sites(n_rows: int, n_sites: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Return maxima with a location for each site."""
    rng, codes = np.random.default_rng(0), np.arange(n_rows) % n_sites
    X = pd.DataFrame({"site": pd.Categorical(codes)})
    return X, GEV(rng.normal(30, 3, n_sites)[codes], 5, 0.1).rvs(random_state=rng)


def scoring(scorer: str) -> Call:
    """Score a million rows."""
    return partial(getattr(metrics, scorer), *trend(10**6))


def delta(ask: Callable[[GEVEstimator, pd.DataFrame], object]) -> Call:
    """Ask something of a fit to 9,000 rows with 300 categories."""
    X, y = sites(9000, 300)
    return partial(ask, GEVEstimator(loc="site").fit(X, y), X)


def profile(n_distinct: int) -> Call:
    """Profile the 100-year level at 1,000 rows, from a fit to 10,000."""
    fit, X, _ = trend(10_000)
    return partial(fit.return_level_interval, 100, X.iloc[np.arange(1000) % n_distinct])


ROWS: dict[str, Callable[[], Call]] = {
    "`crps_scorer`, a million rows": partial(scoring, "crps_scorer"),
    "`log_scorer`, a million rows": partial(scoring, "log_scorer"),
    "Delta intervals of levels, 9,000 rows with 300 categories": partial(
        delta, lambda fit, X: fit.return_level_interval(100, X, method="delta")
    ),
    "Delta intervals of periods, the same rows": partial(
        delta, lambda fit, X: fit.return_period_interval(60, X, method="delta")
    ),
    "Delta interval of a design-life level over the same rows": partial(
        delta,
        lambda fit, X: risk.design_life_level_interval(fit, 0.1, X, years=50, method="delta"),
    ),
    "`covariance_` of that fit": partial(delta, lambda fit, _: fit.covariance_),
    "`summary` of that fit": partial(delta, lambda fit, _: fit.summary()),
    "Profile intervals at 1,000 distinct rows, n = 10,000": partial(profile, 1000),
    "Profile intervals at 1,000 rows of 10 kinds, n = 10,000": partial(profile, 10),
    "Fitting a factor of 1,000 levels to 30,000 rows": lambda: partial(
        GEVEstimator(loc="site").fit, *sites(30_000, 1000)
    ),
}


def measure(call: Call) -> str:
    """Return the cells of a call's time and memory."""
    start = time.perf_counter()
    call()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.3g} s | {peak / 1e6:,.0f} MB"


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "There are .* slopes", AssumptionWarning)
    print("| Work | Time | Memory |\n|---|---|---|")
    for name, prepare in ROWS.items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            print(f"| {name} | {measure(prepare())} |", flush=True)
