"""How often each test rejects a true model at the 5% level, on exact and on rounded data.

Run ``python benchmarks/rejection_rates.py [REPEATS]``. With 1,000 repeats, the default, a rate has
a standard error of 0.7 points. Rounding is to half the scale, and is found by resolution="auto".
"""

import sys
import warnings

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

N_RESAMPLES = 19  # a simulated test has its exact size whenever 5% of this plus one is whole
STEP = 0.5
TIME = pd.DataFrame({"t": np.linspace(-1, 1, 60)})


def gev(record, rng):
    """Fit 50 maxima."""
    return GEVEstimator().fit(record(GEV(0, 1, 0.1).rvs(50, rng)))


def gev_by_moments(record, rng):
    """Fit 50 minima by probability-weighted moments."""
    return PWMEstimator(tail="lower").fit(record(GEV(0, 1, -0.1, tail="lower").rvs(50, rng)))


def gev_with_trend(record, rng):
    """Fit 60 maxima that rise by two scales."""
    return GEVEstimator(loc="t").fit(TIME, record(GEV(TIME["t"], 1, 0.1).rvs(60, rng)))


def gev_censored(record, rng):
    """Fit 60 maxima, of which a fifth are censored."""
    y = record(GEV(0, 1, 0.1).rvs(60, rng))
    return GEVEstimator().fit(None, np.minimum(y, 1.5), censoring=1 * (y > 1.5))


def r_largest(record, rng):
    """Fit the 3 largest of 30 blocks."""
    arrivals = rng.standard_exponential((30, 3)).cumsum(axis=1)
    return RLargestEstimator().fit(record(GEV(0, 1, 0.1).from_reduced(-np.log(arrivals))))


def gpd(record, rng):
    """Fit about 100 exceedances."""
    return GPDEstimator(1.0).fit(record(GPD(0, 1, 0.1).rvs(300, rng)))


def gpd_large(record, rng):
    """Fit about 1,000 exceedances."""
    return GPDEstimator(1.0).fit(record(GPD(0, 1, 0.1).rvs(3000, rng)))


def point_process(record, rng):
    """Fit about 100 exceedances."""
    return PointProcessEstimator(1.0, obs_per_year=30).fit(record(GPD(0, 1, 0.1).rvs(300, rng)))


FITS = [gev, gev_by_moments, gev_with_trend, gev_censored, r_largest, gpd, gpd_large, point_process]
SAMPLE_TESTS = [
    (hosking_test, GEV(), 50),
    (hasofer_wang_test, GPD(), 1000),
    (zempleni_test, GEV(0, 1, 0.1), 100),
]


def main(repeats):
    """Print the percentage of rejections."""
    warnings.simplefilter("ignore")  # short samples give doubtful fits now and then
    rng = np.random.default_rng(0)
    options = {"n_resamples": N_RESAMPLES, "random_state": rng}
    records = {"exact": np.asarray, "rounded": lambda y: STEP * np.round(y / STEP)}
    rates = {}
    for make in FITS:
        for name, record in records.items():
            fits = (make(record, rng) for _ in range(repeats))
            pvalues = [goodness_of_fit(fit, **options)["pvalue"] for fit in fits if fit.converged_]
            rates[make.__name__, name] = 100 * (pd.DataFrame(pvalues) <= 0.05).mean()
    print(pd.DataFrame(rates).T.round(1).to_string(), flush=True)
    for test, parent, n in SAMPLE_TESTS:
        for name, record in records.items():
            pvalues = [test(record(parent.rvs(n, rng)), **options).pvalue for _ in range(repeats)]
            print(f"{test.__name__}, {name}: {100 * np.mean(np.array(pvalues) <= 0.05):.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
