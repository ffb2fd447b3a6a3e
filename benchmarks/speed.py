"""Time skextremes beside its rivals on the same data, and count who misses the maximum.

Run ``pip install ".[benchmarks]"``, then ``python benchmarks/speed.py`` on an idle machine. R's evd
joins in where Rscript and evd are installed. It prints Markdown tables, and its exit status says
whether every target was met.
"""

import os
import platform
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
import pandas as pd
import rivals
from scipy import stats
from threadpoolctl import threadpool_limits

from skextremes import GEV, GEVEstimator, PWMEstimator, datasets
from skextremes.grid import fit_many

# Origin and unit: river flows, pressures, rain rates, and three tamer scales.
UNITS = [(25_000, 8_000), (101_000, 600), (6e-4, 2e-4), (0, 1), (4, 0.2), (100, 15)]
MISS = 0.01  # in log-likelihood
TRUTH = GEV(30, 10, 0.1)


class Row(NamedTuple):
    """One comparison. The ratio should be at least ``least`` and at most ``most``."""

    work: str
    ours: str
    beside: str
    ratio: float
    least: float = 0
    most: float = np.inf

    @property
    def met(self) -> bool:
        """Whether the ratio is within its target."""
        return self.least <= self.ratio <= self.most

    def __str__(self) -> str:
        target = f"≥ {self.least:,g}" if self.least else f"≤ {self.most:g}"
        verdict = "met" if self.met else "**missed**"
        goal = "" if (self.least, self.most) == (0, np.inf) else f"{target}, {verdict}"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        return f"| {self.work} | {self.ours} | {self.beside} | {ratio} | {goal} |"


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the least of several wall times, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(*works: Callable[[], object], repeats: int) -> list[float]:
    """Return the least time of each. They take turns, so a slow spell of the machine hits all."""
    return np.min([[best_time(work, 1) for work in works] for _ in range(repeats)], axis=0).tolist()


def fit_each(fit: Callable[[np.ndarray], object], samples: Iterable[np.ndarray]) -> None:
    """Fit the samples one after another."""
    for y in samples:
        fit(y)


def time_each(fit: Callable[[np.ndarray], object], samples: np.ndarray, repeats: int) -> float:
    """Return the mean time of one fit in a loop over the samples."""
    return best_time(partial(fit_each, fit, samples), repeats) / len(samples)


def peak_memory(work: Callable[[], object]) -> int:
    """Return the most bytes that the work held at once, its result included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def show(seconds: float) -> str:
    """Write a time with three digits."""
    if seconds >= 100:
        return f"{seconds:,.0f} s"
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def faster(work: str, ours: float, rival: str, theirs: float, least: float = 0) -> Row:
    """Return a row whose ratio is how many times faster we are."""
    return Row(work, show(ours), f"{rival} {show(theirs)}", theirs / ours, least)


def dearer(work: str, ours: float, yardstick: str, theirs: float, most: float) -> Row:
    """Return a row whose ratio is our cost in units of the yardstick."""
    return Row(work, show(ours), f"{yardstick} {show(theirs)}", ours / theirs, most=most)


def our_fit(y: np.ndarray) -> GEVEstimator:
    """Fit through the public interface."""
    return GEVEstimator().fit(y)


def single_fits(tame: np.ndarray, scipy_time: float, evd: rivals.EvdRun | None) -> Iterator[Row]:
    """Compare one fit of a short record and of a long one."""
    work, ours = "One GEV fit of 50 values", time_each(our_fit, tame, 10)
    yield faster(work, ours, "SciPy", scipy_time, 25)
    yield faster(work, ours, "pyextremes", time_each(rivals.pyextremes_fit, tame, 1))
    if evd:
        yield faster(work, ours, "evd", evd.fit_time, 1)
    y = TRUTH.rvs(1_000_000, 1)
    theirs = best_time(partial(rivals.scipy_fit, y), 1)
    yield faster(
        "One fit of a million values", best_time(partial(our_fit, y)), "SciPy", theirs, 100
    )


def intervals(y: np.ndarray, evd: rivals.EvdRun | None) -> Iterator[Row]:
    """Compare intervals for Port Pirie's 100-year level, each with its fit."""
    scipy_time = best_time(partial(rivals.scipy_fit, y))
    work = "A 1,000-resample bootstrap interval"
    options = {"method": "bootstrap", "random_state": 0}
    ours = best_time(lambda: our_fit(y).return_level_interval(100, **options), 10)
    theirs = best_time(partial(rivals.pyextremes_bootstrap, y), 1)
    yield faster(work, ours, "pyextremes", theirs, 150)
    yield dearer(work, ours, "one SciPy fit", scipy_time, 5)
    work, ours = "A profile interval", best_time(lambda: our_fit(y).return_level_interval(100), 20)
    if evd:
        yield faster(work, ours, "evd", evd.profile_time, 4)
    yield dearer(work, ours, "one SciPy fit", scipy_time, 2)


def grids(Y: np.ndarray, scipy_time: float) -> Iterator[Row]:
    """Compare many fits. The rivals' loops are timed on part of the series, and scaled."""
    count, gev = Y.shape[1], GEVEstimator()
    years, rising = pd.DataFrame({"year": np.arange(1971, 2021)}), Y + 0.1 * np.arange(50)[:, None]
    one_core, two_cores, trend, pwm, lmoments3 = best_times(
        partial(fit_many, gev, Y),
        partial(fit_many, gev, Y, n_jobs=2),
        partial(fit_many, gev, rising, years),
        partial(fit_many, PWMEstimator(), Y),
        lambda: [rivals.lmoments3_fit(y) for y in Y.T[: count // 20]],
        repeats=30,
    )
    work = f"{count:,} series of 50 values, with standard errors"
    yield faster(work, one_core, "SciPy loop", count * scipy_time, 1000)
    yield faster("The same on two cores, workers started", two_cores, "one core", one_core, 1.6)
    yield dearer("The same with a trend in the location", trend, "constant", one_core, 3)
    profiles = best_time(partial(fit_many, gev, Y, periods=100), 2)
    yield dearer("The same with profile intervals", profiles, "without", one_core, np.inf)
    yield faster("The same by PWM", pwm, "lmoments3 loop", 20 * lmoments3, 20)


def scaling() -> Iterator[Row]:
    """Compare ten times the data with a tenth of them, in time, and with the input, in memory."""
    Y, y = TRUTH.rvs((50, 200_000), 2), TRUTH.rvs(10_000_000, 3)
    for work, fit, data in [
        ("200,000 series", partial(fit_many, GEVEstimator()), Y),
        ("One fit of 10 million values", our_fit, y),
    ]:
        # The same data, whole and in tenths: the best of a short run would flatter the tenth.
        tenths = [part.copy() for part in np.split(data, 10, axis=-1)]
        whole, parts = best_times(partial(fit, data), partial(fit_each, fit, tenths), repeats=5)
        # Linear, with an allowance for the cache, which holds the smaller input better.
        yield dearer(work, whole, "a tenth of them", parts / 10, 12.5)
        peak, size = peak_memory(partial(fit, data)) / 1e6, data.nbytes / 1e6
        yield Row(
            f"{work}: extra memory", f"{peak:.0f} MB", f"input {size:.0f} MB", peak / size, most=5
        )
    fit_all = partial(fit_many, GEVEstimator(), Y)
    one_core, two_cores = best_times(fit_all, partial(fit_all, n_jobs=2), repeats=5)
    yield faster("200,000 series on two cores", two_cores, "one core", one_core)


def awkward_samples() -> np.ndarray:
    """Return 600 samples of 50 values in everyday units, with shapes from −0.3 to 0.5."""
    origin, unit = np.tile(UNITS, (100, 1)).T[:, :, None]
    return GEV(origin, unit, np.linspace(-0.3, 0.5, 600)[:, None]).rvs((600, 50), 4)


def count_misses(samples: np.ndarray, evd: rivals.EvdRun | None) -> pd.Series:
    """Count the fits that fall short of the best regular maximum that any package found."""
    fits = {
        "skextremes": np.array([our_fit(y).params_ for y in samples]),
        "SciPy": np.array([rivals.scipy_fit(y) for y in samples]),
        "pyextremes": np.array([rivals.pyextremes_fit(y) for y in samples]),
    } | ({"evd": evd.estimates} if evd else {})
    values = {}
    for name, estimates in fits.items():
        loc, scale, shape = estimates.T[:, :, None]
        value = stats.genextreme.logpdf(samples, -shape, loc, scale).sum(axis=1)
        # Below a shape of −1 the likelihood is unbounded, so no height reached there is a maximum.
        values[name] = np.where((shape[:, 0] > -1) & np.isfinite(value), value, -np.inf)
    table = pd.DataFrame(values)
    return table.lt(table.max(axis=1) - MISS, axis=0).sum()


def main() -> int:
    """Print the tables, and return 1 if a target was missed."""
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    Y, awkward = TRUTH.rvs((50, 20_000), 0), awkward_samples()
    tame, port_pirie = Y.T[:200].copy(), datasets.load_port_pirie().target.to_numpy()
    evd = rivals.run_evd(tame, port_pirie, awkward)
    packages = ["skextremes", "numpy", "scipy", "pyextremes", "lmoments3"]
    print(f"Python {platform.python_version()} on {os.cpu_count()} {platform.machine()} cores")
    print(
        *(f"{name} {version(name)}," for name in packages),
        f"evd {evd.version if evd else 'absent'}",
    )

    print("\n| Work | skextremes | Beside | Ratio | Target |\n|---|---|---|---|---|")
    scipy_time, all_met = time_each(rivals.scipy_fit, tame, 2), True
    parts = single_fits(tame, scipy_time, evd), intervals(port_pirie, evd), grids(Y, scipy_time)
    for part in (*parts, scaling()):
        for row in part:
            print(row, flush=True)
            all_met &= row.met

    misses = count_misses(awkward, evd)
    print(f"\n| Package | Maxima missed, of {len(awkward)} |\n|---|---|")
    for name, count in misses.items():
        print(f"| {name} | {count} ({count / len(awkward):.0%}) |")
    return int(not all_met or misses["skextremes"] > 0)


if __name__ == "__main__":
    sys.exit(main())
