"""How often each test rejects a true model at the 5% level, on exact and on rounded data.

Run ``python benchmarks/rejection_rates.py [REPEATS]``. With 1,000 repeats, the default, a rate has
a standard error of 0.7 points. Rounding is to half the scale, and is found by resolution="auto".
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skextremes import (
    GEV,
    GPD,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PWMEstimator,
    RLargestEstimator,
    goodness_of_fit,
    hasofer_wang_test,
    hosking_test,
    zempleni_test,
)
from skextremes.thresholds import select_threshold

Record = Callable[[Any], Any]

N_RESAMPLES = 19  # a simulated test has its exact size whenever 5% of this plus one is whole
STEP = 0.5
TIME = pd.DataFrame({"t": np.linspace(-1, 1, 60)})


def gev(record: Record, rng: np.random.Generator) -> Any:
    """Fit 50 maxima."""
    return GEVEstimator().fit(record(GEV(0, 1, 0.1).rvs(50, rng)))


def gev_by_moments(record: Record, rng: np.random.Generator) -> Any:
    """Fit 50 minima by probability-weighted moments."""
    return PWMEstimator(tail="lower").fit(record(GEV(0, 1, -0.1, tail="lower").rvs(50, rng)))


def gev_with_trend(record: Record, rng: np.random.Generator) -> Any:
    """Fit 60 maxima that rise by two scales."""
    return GEVEstimator(loc="t").fit(TIME, record(GEV(TIME["t"], 1, 0.1).rvs(60, rng)))


def gev_censored(record: Record, rng: np.random.Generator) -> Any:
    """Fit 60 maxima, of which a fifth are censored."""
    y = record(GEV(0, 1, 0.1).rvs(60, rng))
    return GEVEstimator().fit(None, np.minimum(y, 1.5), censoring=1 * (y > 1.5))


def r_largest(record: Record, rng: np.random.Generator) -> Any:
    """Fit the 3 largest of 30 blocks."""
    arrivals = rng.standard_exponential((30, 3)).cumsum(axis=1)
    return RLargestEstimator().fit(record(GEV(0, 1, 0.1).from_reduced(-np.log(arrivals))))


def gpd(record: Record, rng: np.random.Generator) -> Any:
    """Fit about 100 exceedances."""
    return GPDEstimator(1.0).fit(record(GPD(0, 1, 0.1).rvs(300, rng)))


def gpd_large(record: Record, rng: np.random.Generator) -> Any:
    """Fit about 1,000 exceedances."""
    return GPDEstimator(1.0).fit(record(GPD(0, 1, 0.1).rvs(3000, rng)))


def point_process(record: Record, rng: np.random.Generator) -> Any:
    """Fit about 100 exceedances."""
    return PointProcessEstimator(1.0, obs_per_year=30).fit(record(GPD(0, 1, 0.1).rvs(300, rng)))


FITS = [gev, gev_by_moments, gev_with_trend, gev_censored, r_largest, gpd, gpd_large, point_process]
SAMPLE_TESTS = [
    (hosking_test, GEV(), 50),
    (hasofer_wang_test, GPD(), 1000),
    (zempleni_test, GEV(0, 1, 0.1), 100),
]
RECORDS: dict[str, Record] = {"exact": np.asarray, "rounded": lambda y: STEP * np.round(y / STEP)}


def report_fits(repeats: int) -> None:
    """Print the percentage of rejections by each test of goodness_of_fit."""
    rng, rates = np.random.default_rng(0), {}
    options = {"n_resamples": N_RESAMPLES, "random_state": rng}
    for make in FITS:
        for name, record in RECORDS.items():
            fits = (make(record, rng) for _ in range(repeats))
            pvalues = [goodness_of_fit(fit, **options)["pvalue"] for fit in fits if fit.converged_]
            rates[make.__name__, name] = 100 * (pd.DataFrame(pvalues) <= 0.05).mean()
    print(pd.DataFrame(rates).T.round(1).to_string(), flush=True)


def report_samples(repeats: int) -> None:
    """Print the percentage of rejections by the named tests, two of which are two-sided."""
    rng = np.random.default_rng(1)
    options = {"n_resamples": 2 * N_RESAMPLES + 1, "random_state": rng}
    for test, parent, n in SAMPLE_TESTS:
        for name, record in RECORDS.items():
            pvalues = [test(record(parent.rvs(n, rng)), **options).pvalue for _ in range(repeats)]
            rate = 100 * np.mean(np.array(pvalues) <= 0.05)
            print(f"{test.__name__}, {name}: {rate:.1f}", flush=True)


def report_selection(repeats: int) -> None:
    """Print how often select_threshold passes over a first candidate at which the GPD is exact."""
    rng = np.random.default_rng(2)
    options = {"thresholds": [0.25, 0.75, 1.25], "n_resamples": 59, "random_state": rng}
    for name, record in RECORDS.items():
        samples = (record(GPD(0, 1, 0.1).rvs(300, rng)) for _ in range(repeats))
        wrong = [select_threshold(y, **options).threshold != 0.25 for y in samples]
        print(f"select_threshold, {name}: {100 * np.mean(wrong):.1f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # short samples give doubtful fits now and then
    for report in (report_fits, report_samples, report_selection):
        report(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
