"""Time ``read_record`` against ``pandas.read_csv``, and measure its memory.

Run with ``python benchmarks/reading.py``, on Linux. On a century of hourly readings in a plain CSV
file it must take at most 4 times pandas' processor time and 5 times the file's size in memory, and
at most 1.5 times as long a row on four centuries; the exit status says whether it does. pandas is
given only the separator, so it leaves the dates as text.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from skextremes.records import read_record

MOST_TIMES_PANDAS = 4
MOST_TIMES_FILE = 5
MOST_GROWTH_A_ROW = 1.5
REPEATS = 9


def make_record(n_years: int, decimals: int = 3) -> pd.Series:
    """Simulate hourly levels."""
    times = pd.date_range("1800", str(1800 + n_years), freq="h", inclusive="left", name="time")
    levels = np.random.default_rng(0).gumbel(2, 0.3, len(times)).round(decimals)
    return pd.Series(levels, times, name="level")


def as_continental(record: pd.Series) -> str:
    """Write it as a German spreadsheet would."""
    return record.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n")


def as_parts(record: pd.Series) -> str:
    """Write the year, month, day and hour in columns of their own, with no header."""
    parts = {name: getattr(record.index, name) for name in ("year", "month", "day", "hour")}
    return pd.DataFrame(parts).assign(level=record.to_numpy()).to_csv(index=False, header=False)


def as_gesla(record: pd.Series) -> str:
    """Write it in GESLA's columns."""
    stamps = record.index.strftime("%Y/%m/%d %H:%M:%S")
    rows = (f"{stamp} {level:10.4f} 1 1\n" for stamp, level in zip(stamps, record, strict=True))
    return "# NULL VALUE -99.9999\n" + "".join(rows)


# The years, the decimals, the writer, and what pandas is told.
CASES: dict[str, tuple[int, int, Callable[[pd.Series], str], dict[str, object]]] = {
    "plain CSV, 25 years": (25, 3, pd.Series.to_csv, {}),
    "plain CSV, 100 years": (100, 3, pd.Series.to_csv, {}),
    "plain CSV, 400 years": (400, 3, pd.Series.to_csv, {}),
    "day first, decimal commas": (100, 2, as_continental, {"sep": ";"}),
    "year, month, day, hour": (100, 3, as_parts, {"header": None}),
    "GESLA": (100, 3, as_gesla, {"sep": r"\s+", "header": None, "skiprows": 1}),
    "twelve decimals": (100, 12, pd.Series.to_csv, {}),
}


def seconds(*tasks: Callable[[], object]) -> np.ndarray:
    """Give each task's least processor time and least elapsed time, running them in turns."""
    times = []
    for task in tasks * REPEATS:
        start = time.process_time(), time.perf_counter()
        task()
        times.append((time.process_time() - start[0], time.perf_counter() - start[1]))
    return np.reshape(times, (REPEATS, len(tasks), 2)).min(axis=0)


def peak_bytes(path: Path, options: dict[str, object] | None) -> int:
    """Give the rise in resident memory while a fresh process reads the file."""
    command = [sys.executable, __file__, str(path), json.dumps(options)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout)


def report_memory(path: str, options: dict[str, object] | None) -> None:
    """Print that rise, for pandas if there are options and otherwise for ``read_record``."""

    def status(field: str) -> int:
        return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    before = status("VmRSS")
    read_record(path) if options is None else pd.read_csv(path, **options)
    print(status("VmHWM") - before)


def measure(path: Path, name: str) -> tuple[float, float, float]:
    """Print a case; return its time a row, and its ratios to pandas' time and the file's size."""
    n_years, decimals, write, options = CASES[name]
    record = make_record(n_years, decimals)
    path.write_text(write(record), newline="")
    found, size = read_record(path), path.stat().st_size
    np.testing.assert_array_equal(found, record)
    np.testing.assert_array_equal(found.index, record.index)
    ours, theirs = seconds(lambda: read_record(path), lambda: pd.read_csv(path, **options))
    memory = peak_bytes(path, None)
    print(
        f"{name:27}{size / 1e6:>5.0f}{ours[0]:>7.2f}{ours[0] / theirs[0]:>10.1f}"
        f"{ours[1] / theirs[1]:>9.1f}{memory / 1e6:>8.0f}{memory / size:>8.1f}"
        f"{peak_bytes(path, options) / 1e6:>13.0f}"
    )
    return ours[0] / len(record), ours[0] / theirs[0], memory / size


def main() -> int:
    """Print the timings, and return 1 if a target is missed."""
    print(f"pandas {pd.__version__}")
    print(f"{'':27}   MB      s  × pandas  elapsed  memory  × file  pandas' own")
    with tempfile.TemporaryDirectory() as folder:
        found = {name: measure(Path(folder, "record.csv"), name) for name in CASES}
    a_row, times_pandas, times_file = found["plain CSV, 100 years"]
    missed = times_pandas > MOST_TIMES_PANDAS or times_file > MOST_TIMES_FILE
    missed |= found["plain CSV, 400 years"][0] > MOST_GROWTH_A_ROW * a_row
    print("\nA target was missed." if missed else "\nThe targets are met.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(report_memory(sys.argv[1], json.loads(sys.argv[2])) if sys.argv[1:] else main())
