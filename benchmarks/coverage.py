"""Measure how often the default 95% interval for the 100-year level contains the truth.

Run ``python benchmarks/coverage.py`` for every estimator, or see ``--help``. Each is fitted to data
from the model that it is meant for. The table is Markdown, and does not depend on ``--jobs``. The
exit status is 1 if a cell lies outside 93–97% by more than twice its Monte Carlo error.
"""

import argparse
import itertools
import platform
import sys
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

import skextremes as ske
from skextremes.distributions import GEV, GPD, TwoComponent

PERIOD = 100
SIZES = (25, 50, 100)
SHAPES = (-0.2, 0.1, 0.3)
TARGET = (93.0, 97.0)
# The second of 79 draws is a 2.5% point exactly, so fewer resamples cost width, not coverage.
N_RESAMPLES = 79


class Record(NamedTuple):
    """Data to fit, the true level, and the covariates at which it is wanted."""

    y: np.ndarray
    truth: float
    X: Any = None
    at: Any = None


def maxima(n: int, shape: float, rng: np.random.Generator) -> Record:
    """Draw n annual maxima."""
    law = GEV(10, 1, shape)
    return Record(law.rvs(n, rng), law.isf(1 / PERIOD))


def rising_maxima(n: int, shape: float, rng: np.random.Generator) -> Record:
    """Draw maxima whose location rises by σ over the record; the level is the last year's."""
    time, (y, truth, *_) = np.linspace(-1, 0, n)[:, None], maxima(n, shape, rng)
    return Record(y + time[:, 0], truth, time, time[-1:])


def three_largest(n: int, shape: float, rng: np.random.Generator) -> Record:
    """Draw the three largest values of each of n years."""
    law, arrivals = GEV(10, 1, shape), rng.standard_exponential((n, 3)).cumsum(axis=1)
    return Record(law.from_reduced(-np.log(arrivals)), law.isf(1 / PERIOD))


def ranked_sets(n: int, shape: float, rng: np.random.Generator) -> Record:
    """Draw n values, each of a set rank among five."""
    y, truth, *_ = maxima(5 * n, shape, rng)
    return Record(np.sort(y.reshape(n, 5))[np.arange(n), np.arange(n) % 5], truth)


def series(n: int, shape: float, rng: np.random.Generator, annual: bool = False) -> Record:
    """Draw n years of 100 values, which pass 10 once a year on average."""
    law = GPD(10, 1, shape)
    y = np.where(rng.random(100 * n) < 0.01, law.rvs(100 * n, rng), 0.0)
    # A point process gives the quantile of the annual maximum, not of all the exceedances.
    return Record(y, law.isf(100 * (1 - (1 - 1 / PERIOD) ** 0.01) if annual else 1 / PERIOD))


def whole_sample(n: int, shape: float, rng: np.random.Generator, pareto: bool = False) -> Record:
    """Draw n years of ten generalised Pareto values, or of ten from a pure power law."""
    law = GPD(1, shape if pareto else 1, shape)
    return Record(law.rvs(10 * n, rng), law.isf(0.1 / PERIOD))


def two_causes(n: int, shape: float, rng: np.random.Generator) -> Record:
    """Draw maxima, about a quarter of which have a rare and more variable cause."""
    law = TwoComponent(GEV(100, 20), GEV(0, 80))
    return Record(law.rvs(n, rng), law.isf(1 / PERIOD))


def pits(n: int, shape: float, rng: np.random.Generator) -> Record:
    """Draw the deepest pits after 1 to 8 years; the level is that after 8."""
    time, (y, truth, *_) = np.geomspace(1, 8, n)[:, None], maxima(n, shape, rng)
    return Record(y * time[:, 0] ** 0.4, truth * 8**0.4, time, time[-1:])


class Case(NamedTuple):
    """An estimator and its model. ``by_size`` gives any settings that depend on n."""

    estimator: Any
    simulate: Callable[[int, float, np.random.Generator], Record]
    shapes: tuple[float, ...] = SHAPES
    replicates: int = 1000
    by_size: Callable[[int], dict[str, int]] = lambda n: {}


OVER_10 = {"threshold": 10, "obs_per_year": 100}
GUMBEL, HEAVY = (0.0,), (0.1, 0.3)
CLASSICAL = ("moments", "least_squares", "kimball", "engelhardt_bain", "quantiles")
pareto = partial(whole_sample, pareto=True)
tail_index = partial(ske.TailIndexEstimator, obs_per_year=10)

CASES = {
    "gev": Case(ske.GEVEstimator(), maxima),
    "gev_trend": Case(ske.GEVEstimator(), rising_maxima, (0.1,)),
    "gpd": Case(ske.GPDEstimator(**OVER_10), series),
    "point_process": Case(ske.PointProcessEstimator(**OVER_10), partial(series, annual=True)),
    "r_largest": Case(ske.RLargestEstimator(), three_largest),
    "pwm_gev": Case(ske.PWMEstimator(), maxima),
    "pwm_gev_trend": Case(ske.PWMEstimator(), rising_maxima, (0.1,)),
    "pwm_gumbel": Case(ske.PWMEstimator("gumbel"), maxima, GUMBEL),
    "pwm_gpd": Case(ske.PWMEstimator("gpd", **OVER_10), series),
    "obre_gev": Case(ske.OBRE(), maxima, replicates=300),
    "obre_gpd": Case(ske.OBRE(distribution="gpd", **OVER_10), series, replicates=300),
    "blue": Case(ske.BLUEGumbel(), maxima, GUMBEL),
    **{f"gumbel_{name}": Case(ske.GumbelEstimator(name), maxima, GUMBEL) for name in CLASSICAL},
    "gumbel_minimum_distance": Case(ske.GumbelEstimator("minimum_distance"), maxima, GUMBEL),
    "gumbel_ranked_set": Case(ske.GumbelEstimator("ranked_set", set_size=5), ranked_sets, GUMBEL),
    "elemental_gev": Case(ske.ElementalPercentileEstimator(), maxima, replicates=500),
    "elemental_gpd": Case(
        ske.ElementalPercentileEstimator("gpd", **OVER_10), series, replicates=500
    ),
    "hill": Case(tail_index("hill"), pareto, HEAVY, by_size=lambda n: {"k": n}),
    "hill_auto_k": Case(tail_index("hill"), pareto, (0.3,)),
    "kernel": Case(tail_index("kernel"), pareto, HEAVY, by_size=lambda n: {"k": n}),
    "moment": Case(tail_index("moment"), whole_sample, by_size=lambda n: {"k": n}),
    "pickands": Case(tail_index("pickands"), whole_sample, by_size=lambda n: {"k": n // 4}),
    "two_component": Case(ske.TwoComponentEstimator(), two_causes, GUMBEL, 300),
    "bayesian": Case(ske.BayesianEstimator(n_effective=500), maxima, replicates=300),
    "growth": Case(ske.PowerLawGrowthEstimator(), pits),
}


class Cell(NamedTuple):
    """Counts of intervals that held the truth, lay under it, lay over it, or were not given."""

    held: int
    too_low: int
    too_high: int
    missing: int
    methods: set[str]

    @property
    def given(self) -> int:
        """The number of intervals."""
        return self.held + self.too_low + self.too_high

    def excess(self) -> float:
        """Return how far the coverage lies outside the target, in Monte Carlo errors."""
        coverage = 100 * self.held / self.given
        return max(TARGET[0] - coverage, coverage - TARGET[1]) / monte_carlo_error(self.given)

    def __str__(self) -> str:
        if not self.given:
            return "no interval"
        held, low, high = (f"{100 * count / self.given:.1f}" for count in self[:3])
        return f"{f'**{held}**' if self.excess() > 1e-9 else held} ({low}, {high})"


def monte_carlo_error(replicates: int) -> float:
    """Return the standard error, in points, of a measured coverage of 95%."""
    return (95 * 5 / replicates) ** 0.5


def measure(name: str, n: int, shape: float, replicates: int, method: str) -> Cell:
    """Simulate one cell of the table, from a seed of its own."""
    case, seed = CASES[name], zlib.crc32(f"{name} {n} {shape:g}".encode())
    estimator = clone(case.estimator).set_params(**case.by_size(n))
    data_rng, resampling_rng = np.random.default_rng(seed).spawn(2)
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=resampling_rng)
    counts, methods = [0, 0, 0, 0], set()
    for _ in range(replicates):
        y, truth, X, at = case.simulate(n, shape, data_rng)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            table = estimator.fit(X, y).return_level_interval(
                PERIOD, at, method=method, n_resamples=N_RESAMPLES, random_state=resampling_rng
            )
        _, lower, upper = table.to_numpy()[0]
        outcomes = lower <= truth <= upper, upper < truth, lower > truth, True
        counts[outcomes.index(True)] += 1
        methods.add(table.attrs["method"])
    return Cell(*counts, methods)


def read_options() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "--estimators",
        nargs="+",
        choices=CASES,
        default=[*CASES],
        metavar="NAME",
        help="%(choices)s",
    )
    add("--replicates", type=int, help="in each cell (default: 1000, or fewer for slow methods)")
    add("--sizes", nargs="+", type=int, default=SIZES, help="years of data (default: 25 50 100)")
    add("--method", default="auto", help="an interval method, in place of the default")
    add("--jobs", type=int, default=1, help="processes to use (default: 1)")
    options = parser.parse_args()
    if options.replicates is not None and options.replicates < 1:
        parser.error(f"--replicates {options.replicates} must be 1 or more")
    return options


def print_row(*entries: object) -> None:
    """Print a row of Markdown at once, so that a run cut short keeps what it finished."""
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def main() -> int:
    """Print the table, and return 1 if a cell clearly misses the target."""
    options = read_options()
    rows = [
        (name, shape, options.replicates or CASES[name].replicates)
        for name in options.estimators
        for shape in CASES[name].shapes
    ]
    measured = Parallel(options.jobs, return_as="generator")(
        delayed(measure)(name, n, shape, replicates, options.method)
        for name, shape, replicates in rows
        for n in options.sizes
    )
    packages = ("skextremes", "numpy", "scipy", "pandas", "scikit-learn")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in packages))
    print("Coverage % (interval too low %, too high %) of the intervals that were given.\n")
    sizes = [f"n = {n}" for n in options.sizes]
    print_row("Estimator", "Interval", "ξ", *sizes, "No interval", "Replicates (error)")
    print_row(*["---"] * (len(sizes) + 5))
    excesses = []
    for name, shape, replicates in rows:
        cells = list(itertools.islice(measured, len(sizes)))
        missing = ", ".join(str(cell.missing) for cell in cells)
        effort = f"{replicates} (±{monte_carlo_error(replicates):.1f})"
        methods = ", ".join(sorted(set().union(*(cell.methods for cell in cells))))
        print_row(name, methods, f"{shape:g}", *cells, missing, effort)
        excesses += [cell.excess() if cell.given else np.inf for cell in cells]
    outside, clearly = (sum(excess > bound for excess in excesses) for bound in (1e-9, 2))
    print(
        f"\n{outside} of {len(excesses)} cells, in bold, lie outside 93–97%; "
        f"{clearly} by more than twice the Monte Carlo error."
    )
    return int(clearly > 0)


if __name__ == "__main__":
    sys.exit(main())
