"""Time one GEV fit of 50 values, with its checks, beside the first release, which had none.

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
samples = GEV(30, 10, 0.1).rvs((200, 50), 0)
print(min(timeit.repeat(lambda: [GEVEstimator().fit(y) for y in samples], number=1)) / 200)
"""


def seconds(package: Path | str) -> float:
    """Return the time of one fit by the package in this folder."""
    environment = os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", PROGRAM]
    return float(subprocess.check_output(command, cwd=package, env=environment))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE, "skextremes"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
        turns = [(seconds(release), seconds(CHECKOUT)) for _ in range(6)]
    before, now = map(min, zip(*turns, strict=True))
    print(f"Released: {1e3 * before:.3f} ms. Now: {1e3 * now:.3f} ms, {now / before - 1:+.0%}.")
