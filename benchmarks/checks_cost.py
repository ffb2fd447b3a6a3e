"""Time one GEV fit, with its checks, beside the first release, which had none.

Run ``python benchmarks/checks_cost.py`` in a clone, on an idle machine. The versions take turns.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "1d2abc0"
CHECKOUT = Path(__file__).resolve().parents[1]
# The mean over many samples includes the few in which a check fits a second time.
PROGRAM = """
import timeit, warnings
from skextremes import GEV, GEVEstimator
warnings.simplefilter("ignore")
samples = GEV(30, 10, 0.1).rvs(({count}, {size}), 0)
print(min(timeit.repeat(lambda: [GEVEstimator().fit(y) for y in samples], number=1)) / {count})
"""


def seconds(package: Path | str, count: int, size: int) -> float:
    """Return the time of one fit by the package in this folder."""
    environment = os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", PROGRAM.format(count=count, size=size)]
    return float(subprocess.check_output(command, cwd=package, env=environment))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE, "skextremes"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
        for count, size, n_turns in (200, 50, 5), (1, 10**6, 2):
            turns = [
                [seconds(at, count, size) for at in (release, CHECKOUT)] for _ in range(n_turns)
            ]
            before, now = (1e3 * min(times) for times in zip(*turns, strict=True))
            print(f"{size} values: {before:.3g} ms, and now {now:.3g} ms, {now / before - 1:+.0%}")
