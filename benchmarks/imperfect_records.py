"""Measure the coverage of 95% intervals from imperfect and pooled records, and of further answers.

Run ``python benchmarks/imperfect_records.py``, or see ``--help``. The table is Markdown, and does
not depend on ``--jobs``. The exit status is 1 if a row lies outside 92–98%.
"""

import argparse
import sys
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from skextremes import (
    GEV,
    GPD,
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    likelihood_ratio_test,
    risk,
)
from skextremes.exceptions import collected, quietly

TARGET = (92.0, 98.0)
Limits = Callable[[], pd.DataFrame]


class Trial(NamedTuple):
    """The true answer, the way to its interval, and the way that ignores the imperfection."""

    truth: float
    limits: Limits
    naive: Limits | None = None


def level(estimator: Any, X: Any, y: Any, at: Any = None, **known: Any) -> Limits:
    """Return the way to the interval of the 100-year level."""
    return lambda: estimator.fit(X, y, **known).return_level_interval(100, at)


def rounded(rng: np.random.Generator, n: int, shape: float) -> Trial:
    """Round maxima to twice their scale, on a grid that falls anywhere."""
    law = GEV(10 + rng.uniform(0, 2), 1, shape)
    y = 2 * np.round(law.rvs(n, rng) / 2)
    fits = GEVEstimator(resolution=2), GEVEstimator()
    return Trial(law.isf(0.01), *(level(fit, None, y) for fit in fits))


def rounded_exceedances(rng: np.random.Generator, years: int) -> Trial:
    """Round exponential days to half their scale, with the threshold on a recorded value."""
    y = np.round(2 * rng.standard_exponential(365 * years)) / 2
    fits = (GPDEstimator(4.5, obs_per_year=365, resolution=step) for step in (0.5, None))
    return Trial(np.log(36500), *(level(fit, None, y) for fit in fits))


def gappy(rng: np.random.Generator, n: int, shape: float) -> Trial:
    """Observe a share of each year that is uniform from 10% to 100%."""
    law, shares = GEV(10, 1, shape), rng.uniform(0.1, 1, n)
    y = law.maximum_of(shares).rvs(random_state=rng)
    fit = partial(level, GEVEstimator(), None, y)
    return Trial(law.isf(0.01), fit(coverage=shares), fit())


def historical(rng: np.random.Generator) -> Trial:
    """Add to 30 gauged years 150 in which only floods over a mark were noted, to a whole scale."""
    law = GEV(10, 1, 0.1)
    gauged, earlier, mark = law.rvs(30, rng), law.rvs(150, rng), 15.0
    floods = np.floor(earlier[earlier > mark])
    y, upper = np.r_[gauged, floods, 0], np.r_[gauged, floods + 1, mark]
    weights = np.r_[np.ones(len(y) - 1), 150 - len(floods)]
    naive = level(GEVEstimator(), None, np.r_[gauged, floods + 0.5])
    return Trial(
        law.isf(0.01), level(GEVEstimator(), None, y, y_upper=upper, sample_weight=weights), naive
    )


def region(
    rng: np.random.Generator, years: int, correlation: float, shape: float = 0.1
) -> tuple[pd.DataFrame, np.ndarray]:
    """Draw maxima at 8 sites with one law, joined by a normal copula."""
    normal = correlation**0.5 * rng.standard_normal((years, 1))
    normal = normal + (1 - correlation) ** 0.5 * rng.standard_normal((years, 8))
    X = pd.DataFrame(
        {"year": np.repeat(np.arange(years), 8), "site": np.tile(list("abcdefgh"), years)}
    )
    return X, GEV(10, 2, shape).ppf(special.ndtr(normal)).ravel()


def sites(rng: np.random.Generator, years: int, correlation: float, shape: float = 0.1) -> Trial:
    """Pool 8 sites that have one distribution."""
    X, y = region(rng, years, correlation, shape)
    fit = partial(level, GEVEstimator("1"), X, y)
    return Trial(GEV(10, 2, shape).isf(0.01), fit(groups=X["year"]), fit())


def index_flood(rng: np.random.Generator, correlation: float) -> Trial:
    """Pool 8 sites whose floods differ by a factor. The level is that of the first."""
    X, y = region(rng, 40, correlation)
    y *= np.tile(1.5 ** np.arange(8), 40)
    fit = partial(level, GEVEstimator("1", scaling="site"), X, y, {"site": "a"})
    return Trial(GEV(10, 2, 0.1).isf(0.01), fit(groups=X["year"]), fit())


def bayesian_sites(rng: np.random.Generator, correlation: float) -> Trial:
    """Pool 8 sites, and take the credible interval."""
    X, y = region(rng, 40, correlation)
    bayes = BayesianEstimator(n_effective=400, random_state=rng)
    return Trial(GEV(10, 2, 0.1).isf(0.01), level(bayes, None, y, groups=X["year"]))


def regional_trend(rng: np.random.Generator, correlation: float) -> Trial:
    """Test for a trend that is not there. The "interval" holds the truth if the test passes."""
    X, y = region(rng, 40, correlation)

    def test(**known: Any) -> pd.DataFrame:
        fits = (GEVEstimator(loc).fit(X, y, **known) for loc in ("1", "year"))
        return pd.DataFrame({"lower": [0.0], "upper": [likelihood_ratio_test(*fits).pvalue]})

    return Trial(0.05, partial(test, groups=X["year"]), test)


def storms(rng: np.random.Generator) -> Trial:
    """Keep every exceedance of 30 years of exponential days, which come in spells of five."""
    spell = np.arange(365 * 30) // 5
    normal = 0.95**0.5 * rng.standard_normal(spell[-1] + 1)[spell]
    y = -special.log_ndtr(normal + 0.05**0.5 * rng.standard_normal(len(spell)))
    fit = partial(level, GPDEstimator(3.5, obs_per_year=365), None, y)
    return Trial(np.log(36500), fit(groups=spell), fit())


def period(rng: np.random.Generator, shape: float, years: float) -> Trial:
    """Ask 50 maxima for the period of a level."""
    law = GEV(10, 1, shape)
    y, value = law.rvs(50, rng), law.isf(1 / years)
    return Trial(years, lambda: GEVEstimator().fit(y).return_period_interval(value))


def endpoint(rng: np.random.Generator, shape: float) -> Trial:
    """Ask 100 maxima for their endpoint."""
    law = GEV(10, 1, shape)
    y = law.rvs(100, rng)
    return Trial(law.support()[1], lambda: GEVEstimator().fit(y).endpoint_interval())


def warming(rng: np.random.Generator, shape: float, rise: float, ratio: bool = True) -> Trial:
    """Move the location of 70 maxima by ``rise`` scales, and compare the last year with the first.

    The event is the last year's 20-year level.
    """
    time = np.linspace(0, 1, 70)
    y, value = (
        GEV(10 + rise * time, 1, shape).rvs(random_state=rng),
        GEV(10 + rise, 1, shape).isf(0.05),
    )
    truth = 0.05 / GEV(10, 1, shape).sf(value) if ratio else rise
    ask, asked = (risk.probability_ratio, value) if ratio else (risk.level_change, 100)
    return Trial(truth, lambda: ask(GEVEstimator().fit({"t": time}, y), asked, {"t": 1}, {"t": 0}))


def losses(rng: np.random.Generator, shortfall: bool) -> Trial:
    """Ask 2,000 Pareto losses, of which about 120 exceed the threshold, about the worst 0.5%."""
    law = GPD(0, 1, 0.4)
    y, quantile = law.rvs(2000, rng), law.ppf(0.995)
    truth = law.above(quantile).mean() if shortfall else quantile
    ask = risk.expected_shortfall if shortfall else risk.value_at_risk
    return Trial(truth, lambda: ask(GPDEstimator(law.isf(0.06)).fit(y), 0.995))


SHAPES = (-0.2, 0.1, 0.3)
CASES: dict[str, Callable[[np.random.Generator], Trial]] = {
    **{
        f"{n} maxima rounded to twice the scale, ξ = {shape}": partial(rounded, n=n, shape=shape)
        for n in (50, 100)
        for shape in SHAPES
    },
    **{
        f"{n} years of days rounded to half the scale, GPD": partial(rounded_exceedances, years=n)
        for n in (15, 50)
    },
    **{f"60 gappy years, ξ = {shape}": partial(gappy, n=60, shape=shape) for shape in SHAPES},
    "30 gauged and 150 historical years": historical,
    **{
        f"8 sites, 40 years, correlation {c}": partial(sites, years=40, correlation=c)
        for c in (0, 0.5, 0.9)
    },
    "8 sites, 40 years, correlation 0.7, ξ = -0.2": partial(
        sites, years=40, correlation=0.7, shape=-0.2
    ),
    **{
        f"8 sites, {n} years, correlation 0.5": partial(sites, years=n, correlation=0.5)
        for n in (10, 20)
    },
    **{
        f"index flood, 8 sites, correlation {c}": partial(index_flood, correlation=c)
        for c in (0.5, 0.9)
    },
    "Bayesian, 8 sites, correlation 0.7": partial(bayesian_sites, correlation=0.7),
    "test of no trend, 8 sites, correlation 0.7": partial(regional_trend, correlation=0.7),
    "every exceedance of each storm, GPD": storms,
    **{
        f"period of the {years:,}-year level, ξ = {shape}": partial(
            period, shape=shape, years=years
        )
        for years in (100, 1000)
        for shape in SHAPES
    },
    **{
        f"probability ratio, ξ = {shape}": partial(warming, shape=shape, rise=1) for shape in SHAPES
    },
    "change of the 100-year level": partial(warming, shape=0.1, rise=1, ratio=False),
    **{f"endpoint, ξ = {shape}": partial(endpoint, shape=shape) for shape in (-0.3, -0.1)},
    "value at risk": partial(losses, shortfall=False),
    "expected shortfall": partial(losses, shortfall=True),
}


def outcome(limits: Limits, truth: float) -> int:
    """Return 0 if the interval holds the truth, 1 if too low, 2 if too high, 3 if there is none."""
    try:
        lower, upper = limits()[["lower", "upper"]].to_numpy()[0]
    except ValueError:
        return 3
    return [lower <= truth <= upper, upper < truth, lower > truth, True].index(True)


def measure(name: str, replicates: int) -> tuple[float, list[str]]:
    """Return the coverage of one case, from a seed of its own, and its row of the table."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    counts, naive, n_warned = np.zeros(4), np.zeros(4), 0
    for _ in range(replicates):
        trial = CASES[name](rng)
        with collected() as warnings:
            counts[outcome(trial.limits, trial.truth)] += 1
        n_warned += bool(warnings)
        if trial.naive is not None:
            with quietly():
                naive[outcome(trial.naive, trial.truth)] += 1
    held, low, high = 100 * counts[:3] / counts[:3].sum()
    mark = "" if TARGET[0] <= held <= TARGET[1] else "**"
    ignoring = f"{100 * naive[0] / naive[:3].sum():.1f}" if naive.any() else ""
    shares = (f"{100 * count / replicates:.1f}" for count in (counts[3], n_warned))
    return held, [name, f"{mark}{held:.1f}{mark} ({low:.1f}, {high:.1f})", *shares, ignoring]


def main() -> int:
    """Print the table, and return 1 if a row misses the target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="only the rows whose name holds this text")
    parser.add_argument("--replicates", type=int, default=1000, help="in each row (default: 1000)")
    parser.add_argument("--jobs", type=int, default=1, help="processes to use (default: 1)")
    options = parser.parse_args()
    names = [name for name in CASES if options.match in name]
    if not names or options.replicates < 1:
        parser.error("--match must name some rows, and --replicates must be 1 or more")
    print("| Record | Covers (too low, too high) | No interval | Warns | Covers if ignored |")
    print("|---|---|---|---|---|")
    rows = Parallel(options.jobs, return_as="generator")(
        delayed(measure)(name, options.replicates) for name in names
    )
    n_missed = 0
    for held, cells in rows:
        print("|", " | ".join(cells), "|", flush=True)
        n_missed += not TARGET[0] <= held <= TARGET[1]
    return int(n_missed > 0)


if __name__ == "__main__":
    sys.exit(main())
