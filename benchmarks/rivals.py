"""The same work done by SciPy, pyextremes, lmoments3 and R's evd, for speed.py."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from lmoments3 import distr
from pyextremes import EVA
from scipy import stats


class EvdRun(NamedTuple):
    """Seconds for one fit and for a profile interval, and the estimates for awkward samples."""

    version: str
    fit_time: float
    profile_time: float
    estimates: np.ndarray


def scipy_fit(y: np.ndarray) -> tuple[float, float, float]:
    """Return loc, scale and shape."""
    c, loc, scale = stats.genextreme.fit(y)
    return loc, scale, -c


def lmoments3_fit(y: np.ndarray) -> tuple[float, float, float]:
    """Return loc, scale and shape."""
    found = distr.gev.lmom_fit(y)
    return found["loc"], found["scale"], -found["c"]


def _pyextremes_model(y: np.ndarray) -> EVA:
    maxima = pd.Series(y, pd.date_range("1900", periods=len(y), freq="365D"), name="y")
    model = EVA.from_extremes(maxima, method="BM", extremes_type="high", block_size="365D")
    model.fit_model("MLE", distribution="genextreme")
    return model


def pyextremes_fit(y: np.ndarray) -> tuple[float, float, float]:
    """Return loc, scale and shape."""
    found = _pyextremes_model(y).distribution.mle_parameters
    return found["loc"], found["scale"], -found["c"]


def pyextremes_bootstrap(y: np.ndarray) -> None:
    """Fit, and find a 1,000-resample interval for the 100-year level. It uses every core."""
    _pyextremes_model(y).get_return_value(100, alpha=0.95, n_samples=1000)


def run_evd(tame: np.ndarray, port_pirie: np.ndarray, awkward: np.ndarray) -> EvdRun | None:
    """Return evd's results, timed inside R, or None without Rscript and evd."""
    if not shutil.which("Rscript"):
        return None
    if subprocess.run(["Rscript", "-e", "library(evd)"], capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for stem, values in {"tame": tame, "port_pirie": port_pirie, "awkward": awkward}.items():
            np.savetxt(folder / f"{stem}.csv", values, delimiter=",")
        command = ["Rscript", str(Path(__file__).with_name("evd.R")), name]
        version = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        times = np.loadtxt(folder / "times.csv")
        return EvdRun(version, *times, np.loadtxt(folder / "estimates.csv", delimiter=","))
