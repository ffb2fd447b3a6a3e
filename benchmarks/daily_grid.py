"""From daily values on a grid to 100-year levels: beyond memory, and against xclim.

Run with ``python benchmarks/daily_grid.py [memory | xclim]``, by default both. The first part needs
6 GB in the temporary folder. The exit status is 1 if the workers passed their memory limit or were
restarted, or if a cell differs from the answer for its own series.
"""

import argparse
import logging
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import dask
import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from dask.distributed import Client, LocalCluster

from skextremes import GEVEstimator, PWMEstimator
from skextremes.exceptions import quietly
from skextremes.grid import fit_many
from skextremes.records import block_maxima

MEMORY_LIMIT = 1_250_000_000
N_WORKERS = 2
# Fifty years and a day, as a download "to 2011" gives.
DAYS = pd.date_range("1961-01-01", "2011-01-01")
SIDE, TILE, DAYS_STORED_TOGETHER = 270, 18, 73
# xclim would take about an hour over the whole grid.
TILES_FOR_XCLIM = 2
CHECKED_CELLS = [(0, 1), (1, 0), (17, 18), (135, 200), (269, 269)]
PERIOD = 100
CHUNKS = {
    "chunks along time": {"time": DAYS_STORED_TOGETHER, "y": -1, "x": -1},
    "chunks along space": {"time": -1, "y": TILE, "x": TILE},
}


def make_tile(row: int, column: int) -> np.ndarray:
    """Simulate daily rain. The first cell is sea, and the second lacks most of a year."""
    random = np.random.default_rng([row, column])
    rain = random.standard_exponential((len(DAYS), TILE, TILE), dtype=np.float32)
    rain = (50 + row + column) * np.expm1(np.float32(0.1) * rain)
    rain[:, 0, 0] = rain[3700:4000, 0, 1] = np.nan
    return rain


def write_grid(path: Path) -> None:
    """Write the file a tile at a time."""
    with netCDF4.Dataset(path, "w") as file:
        for name, size in ("time", len(DAYS)), ("y", SIDE), ("x", SIDE):
            file.createDimension(name, size)
            file.createVariable(name, "i4", name)[:] = np.arange(size)
        file["time"].units = f"days since {DAYS[0]}"
        stored = DAYS_STORED_TOGETHER, TILE, TILE
        rain = file.createVariable("rain", "f4", ("time", "y", "x"), chunksizes=stored)
        rain.units = "mm"
        for row, column in np.ndindex(SIDE // TILE, SIDE // TILE):
            y, x = row * TILE, column * TILE
            rain[:, y : y + TILE, x : x + TILE] = make_tile(row, column)


def peak_bytes() -> int:
    """Give the most resident memory that this process has held."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux ru_maxrss would start from the peak of the parent.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def largest_difference(source: Path, target: Path) -> float:
    """Compare the levels and limits that were written with those of some single series."""
    differences = []
    with xr.open_dataset(source) as daily, xr.open_dataset(target) as maps, quietly():
        for y, x in CHECKED_CELLS:
            fit = GEVEstimator().fit(block_maxima(daily["rain"][:, y, x].to_series()))
            expected = fit.return_level_interval(PERIOD).to_numpy()[0]
            found = [maps[f"return_level{end}"][y, x, 0] for end in ("", "_lower", "_upper")]
            differences.append(np.abs(np.array(found) / expected - 1))
    return float(np.max(differences))


def run_case(name: str, chunks: dict[str, int], source: Path) -> bool:
    """Take the file to a file of levels on a fresh cluster, and tell whether all went well."""
    target = source.with_name("levels.nc")
    # A worker that paused near its limit might wait for ever. This way it fits or is killed.
    dask.config.set({"distributed.worker.memory.pause": False})
    cluster = LocalCluster(
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # any free port, which Dask takes even with no dashboard
        n_workers=N_WORKERS,
        threads_per_worker=1,
        memory_limit=MEMORY_LIMIT // N_WORKERS,
        local_directory=str(source.parent),
        silence_logs=logging.ERROR,
        scheduler_kwargs={"dashboard": False, "allowed_failures": 0},
    )
    with cluster, Client(cluster) as client, quietly():
        workers, start = set(client.run(peak_bytes)), time.perf_counter()
        try:
            with xr.open_dataset(source, chunks=chunks) as daily:
                maxima = block_maxima(daily["rain"])
                fit_many(GEVEstimator(), maxima, periods=PERIOD).to_netcdf(target)
        except Exception as error:  # Dask has several for a worker that was killed
            print(f"{name:26}failed: {type(error).__name__}: {str(error)[:200]}")
            return False
        seconds, peaks = time.perf_counter() - start, client.run(peak_bytes)
    # A restarted worker has a new address.
    n_restarted, peak = len(workers - set(peaks)), sum(peaks.values())
    difference = largest_difference(source, target)
    print(f"{name:26}{seconds:>8.0f}{peak / 1e9:>10.2f}{n_restarted:>10}{difference:>12.0e}")
    return peak <= MEMORY_LIMIT and not n_restarted and difference < 1e-5


def beyond_memory() -> bool:
    """Run every case on a file that is several times the workers' memory."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "daily.nc"
        write_grid(source)
        size = source.stat().st_size
        print(
            f"{SIDE} × {SIDE} cells, {len(DAYS):,} days: {size / 1e9:.1f} GB, which is "
            f"{size / MEMORY_LIMIT:.1f} times the {MEMORY_LIMIT / 1e9} GB of {N_WORKERS} workers"
        )
        print(f"{'':26}{'seconds':>8}{'peak GB':>10}{'restarts':>10}{'difference':>12}")
        passed = [run_case(name, chunks, source) for name, chunks in CHUNKS.items()]
    return all(passed)


def timed(task: Callable[[xr.DataArray], xr.DataArray], daily: xr.DataArray) -> tuple:
    """Give the levels and the processor time, after a first call that loads and compiles."""
    with warnings.catch_warnings(action="ignore"):
        task(daily[:, :2, :2])
        start = time.process_time()
        levels = task(daily).squeeze().to_numpy()
        return levels, time.process_time() - start


def against_xclim() -> None:
    """Time both libraries on a corner of the same grid, in memory and on one core."""
    # Imported here to keep them out of the workers. Numba would take coverage.py, in this folder,
    # for the package of that name.
    here = Path(__file__).resolve().parent
    sys.path[:] = [path for path in sys.path if Path(path).resolve() != here]
    from lmoments3 import distr  # noqa: PLC0415
    from xclim.indices.stats import frequency_analysis  # noqa: PLC0415

    tiles = range(TILES_FOR_XCLIM)
    rain = np.block([[make_tile(row, column) for column in tiles] for row in tiles])
    daily = xr.DataArray(rain, {"time": DAYS}, ("time", "y", "x"), attrs={"units": "mm"})
    # xclim takes a maximum from any part of a year, so both get whole years only.
    daily[:, ::TILE, 1::TILE] = np.nan
    whole = daily[:-1]

    def ours(estimator: object, method: str) -> Callable[[xr.DataArray], xr.DataArray]:
        return lambda grid: fit_many(estimator, block_maxima(grid), periods=PERIOD, method=method)[
            "return_level"
        ]

    def theirs(dist: object, method: str) -> Callable[[xr.DataArray], xr.DataArray]:
        return lambda grid: frequency_analysis(grid, "max", PERIOD, dist, freq="YS", method=method)

    pairs = {
        "likelihood": (ours(GEVEstimator(), "profile"), theirs("genextreme", "ML")),
        "PWM": (ours(PWMEstimator(), "delta"), theirs(distr.gev, "PWM")),
    }
    print(f"\n{rain[0].size:,} of those cells in memory. Only skextremes also gives intervals.")
    print(f"{'':12}{'ours, s':>9}{'xclim, s':>10}{'ratio':>7}{'median gap':>12}{'within 0.1%':>13}")
    for name, tasks in pairs.items():
        (levels, seconds), (others, other_seconds) = (timed(task, whole) for task in tasks)
        gaps = np.abs(others / levels - 1)[~(np.isnan(levels) & np.isnan(others))]
        print(
            f"{name:12}{seconds:>9.2f}{other_seconds:>10.2f}{other_seconds / seconds:>7.1f}"
            f"{np.nanmedian(gaps):>12.0e}{np.mean(gaps < 1e-3):>13.1%}"
        )


def main() -> int:
    """Print the measurements, and return 1 if a case failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["memory", "xclim"])
    part = parser.parse_args().part
    passed = part == "xclim" or beyond_memory()
    if part in (None, "xclim"):
        against_xclim()
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
