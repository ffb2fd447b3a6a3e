"""Time OBRE and BLUEGumbel, and measure their peak memory.

Run with ``python benchmarks/estimators.py``. An OBRE fit of 65 values must take under 0.2 s, and a
first BLUEGumbel fit of 100 or 10,000 values under 1 s; the exit status says whether they do.
"""

import multiprocessing
import sys
import time
import tracemalloc
from collections.abc import Callable
from math import inf

from skextremes import GEV, OBRE, BLUEGumbel, datasets

YEARS, SEA_LEVEL = datasets.load_port_pirie(return_X_y=True)


def obre_bootstrap() -> object:
    """Refit 1,000 resamples of 65 values."""
    return OBRE().fit(SEA_LEVEL).conf_int(method="bootstrap", random_state=0)


def blue(n: int) -> object:
    """Fit n values, with standard errors."""
    return BLUEGumbel().fit(GEV().rvs(n, random_state=0)).std_errors_


# For each task, what to run and the most seconds that it may take.
TASKS: dict[str, tuple[Callable[[], object], float]] = {
    "OBRE, 65 values, with weights": (lambda: OBRE().fit(SEA_LEVEL).weights_, 0.2),
    "OBRE, the same with a trend": (lambda: OBRE().fit(YEARS, SEA_LEVEL).weights_, 0.2),
    "OBRE, 1,000 bootstrap refits": (obre_bootstrap, inf),
    "BLUEGumbel, 100 values": (lambda: blue(100), 1.0),
    "BLUEGumbel, 10,000 values": (lambda: blue(10_000), 1.0),
}


def seconds(name: str) -> float:
    """Give the processor time of a task."""
    start = time.process_time()
    TASKS[name][0]()
    return time.process_time() - start


def megabytes(name: str) -> float:
    """Give the most memory that a task holds at once. Tracing is slow, so this is a second run."""
    tracemalloc.start()
    TASKS[name][0]()
    return tracemalloc.get_traced_memory()[1] / 1e6


def main() -> int:
    """Print the table, and return 1 if a task is too slow."""
    print(f"{'':32}{'seconds':>9}{'limit':>7}{'peak MB':>9}")
    too_slow = False
    # Every run has a new process, so that it finds no weights in a cache.
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for name, (_, limit) in TASKS.items():
            taken, peak = pool.apply(seconds, [name]), pool.apply(megabytes, [name])
            print(f"{name:32}{taken:9.3f}{'' if limit == inf else limit:>7}{peak:9.1f}")
            too_slow |= taken > limit
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())
