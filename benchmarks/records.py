"""Time block maxima and declustering against pandas' own ``resample().max()``.

Run with ``python benchmarks/records.py``. At 10 million rows each must take at most three times
as long as pandas, and at most twice as long a row as at 1 million; the exit status says whether
they do.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from skextremes.records import block_maxima, peaks_over_threshold

SIZES = (1_000_000, 3_000_000, 10_000_000)
MOST_TIMES_PANDAS = 3
MOST_GROWTH_A_ROW = 2
REPEATS = 5


def make_record(n_rows: int, *, with_gaps: bool) -> pd.Series:
    """Simulate a dependent gauge read every five minutes, over whole years."""
    random = np.random.default_rng(0)
    n_years = round(n_rows / (365.25 * 288))
    times = pd.date_range("1920", str(1920 + n_years), freq="5min", inclusive="left", unit="us")
    level = np.convolve(random.normal(size=len(times)), np.ones(12) / np.sqrt(12), mode="same")
    # As from a file: pandas is told nothing about the step.
    record = pd.Series(level, pd.DatetimeIndex(times.to_numpy()))
    if with_gaps:
        record[random.random(len(record)) < 0.02] = np.nan
        record = record[random.random(len(record)) > 0.02].tz_localize("UTC")
        record = record.tz_convert("Europe/London")
    return record


TASKS: dict[str, Callable[[pd.Series], object]] = {
    "resample().max()": lambda record: record.resample("YS").max(),
    "block_maxima": block_maxima,
    "peaks_over_threshold": partial(peaks_over_threshold, threshold=2.5, run_length="1D"),
}


def fresh(record: pd.Series) -> pd.Series:
    """Copy a record, so that no run gains from what pandas cached in an earlier one."""
    return pd.Series(record.to_numpy(), record.index.copy(deep=True))


def seconds(task: Callable[[pd.Series], object], record: pd.Series) -> float:
    """Give the least processor time of a few runs."""
    times = []
    for _ in range(REPEATS):
        given = fresh(record)
        start = time.process_time()
        task(given)
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(task: Callable[[pd.Series], object], record: pd.Series) -> float:
    """Give the most memory that a run allocates at once."""
    given = fresh(record)
    tracemalloc.start()
    task(given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    """Print the timings, and return 1 if a target is missed."""
    missed = False
    for with_gaps in (False, True):
        print("\nWith gaps and a time zone" if with_gaps else "Complete record")
        print(f"{'rows':>12}  {'task':22}{'ms':>7}{'ns a row':>10}{'× pandas':>10}{'MB':>7}")
        smallest: dict[str, float] = {}
        for size in SIZES:
            record = make_record(size, with_gaps=with_gaps)
            np.testing.assert_array_equal(block_maxima(record), record.resample("YS").max())
            timings = {name: seconds(task, record) for name, task in TASKS.items()}
            for name, taken in timings.items():
                a_row, ratio = taken / len(record), taken / timings["resample().max()"]
                growth = a_row / smallest.setdefault(name, a_row)
                print(
                    f"{len(record):>12,}  {name:22}{taken * 1e3:>7.0f}{a_row * 1e9:>10.1f}"
                    f"{ratio:>10.2f}{peak_megabytes(TASKS[name], record):>7.0f}"
                )
                if size == SIZES[-1] and name != "resample().max()":
                    missed |= ratio > MOST_TIMES_PANDAS or growth > MOST_GROWTH_A_ROW
    print("\nA target was missed." if missed else "\nBoth targets are met.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
