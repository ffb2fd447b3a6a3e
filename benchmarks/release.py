"""Run a program under the first release and under today's code, by turns. It needs a clone."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

RELEASE = "1d2abc0"
CHECKOUT = Path(__file__).resolve().parents[1]


def least_times(program: str, n_turns: int) -> np.ndarray:
    """Return the least of each time printed, in a row for the release and one for today."""
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE, "skextremes"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
        turns = [[_times(program, at) for at in (release, CHECKOUT)] for _ in range(n_turns)]
    return np.min(turns, axis=0)


def _times(program: str, package: Path | str) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=package, env=environment)
    return [float(word) for word in printed.split()]
