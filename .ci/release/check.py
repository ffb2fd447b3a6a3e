"""Check that programs, pickles and sealed lessons from each release work with today's code.

Each release is taken from the git history and run in a process of its own, which stores its
signatures, its answers to program.py, its fits, and its lessons with their answers sealed.
"""

import argparse
import contextlib
import importlib
import io
import os
import pickle
import runpy
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import joblib
import matplotlib.pyplot as plt
import nbformat
import program
from comparison import broken_calls, changed_answers, module_paths, plain, public_signatures

import skextremes

RELEASES = ["1d2abc0"]
CHECKOUT = Path(__file__).resolve().parents[2]


def answers_of(fits: dict[str, Any]) -> dict[str, Any]:
    """Return all that the program learns from these fits."""
    asked = {name: program.ask(name, fit) for name, fit in fits.items()}
    return plain(asked | program.tools(fits))


def store(release: Path) -> None:
    """Record what the imported package does. It must be the one in this folder."""
    assert Path(skextremes.__file__).is_relative_to(release), skextremes.__file__
    fits = program.fits()
    answers = answers_of(fits)
    joblib.dump(fits, release / "fits.joblib")
    build, lessons = runpy.run_path(str(release / "tutorials" / "build.py")), {}
    for path in sorted(release.glob("tutorials/*.ipynb")):
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        lessons[path.stem] = [
            (build["seal_checks"](c), len(build["check_calls"](c))) for c in cells
        ]
    record = module_paths(), public_signatures(), answers, lessons
    (release / "record.pickle").write_bytes(pickle.dumps(record))


def faults(release: Path, wanted_lessons: list[int] | None) -> Iterator[str]:
    """Name whatever today's code does otherwise than the stored release."""
    paths, signatures, answers, lessons = pickle.loads((release / "record.pickle").read_bytes())
    for path in paths:
        importlib.import_module(path)
    yield from broken_calls(signatures, public_signatures())
    yield from changed_answers(answers, answers_of(program.fits()), "program")
    yield from changed_answers(answers, answers_of(joblib.load(release / "fits.joblib")), "pickles")
    for name, cells in lessons.items():
        if wanted_lessons is None or int(name[:2]) in wanted_lessons:
            yield from failed_checks(name, cells)


def failed_checks(lesson: str, cells: list[tuple[str, int]]) -> Iterator[str]:
    """Run a released lesson's solutions, and name the sealed checks that they do not pass."""
    names: dict[str, Any] = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), plt.rc_context():
        for source, n_checks in cells:
            with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
                exec(source, names)
            if printed.getvalue().splitlines().count("Correct.") < n_checks:
                yield f"{lesson}: {source}\n{printed.getvalue()}"
            plt.close("all")


def check(commit: str, lessons: list[int] | None) -> bool:
    """Tell whether today's code keeps the promises made to one release, or cannot be checked."""
    git = ["git", "-C", str(CHECKOUT), "archive", commit]
    try:
        archive = subprocess.run(git, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Skipped: the release {commit} is not in this copy's git history.")
        return True
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder).resolve()
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        command = [sys.executable, __file__, "--store", str(release)]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(release)}, check=True)
        n_faults = 0
        for fault in faults(release, lessons):
            print(fault, flush=True)
            n_faults += 1
    print(f"{n_faults} differences from the release {commit}.")
    return not n_faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lessons", nargs="*", type=int, help="only these; by default, all")
    parser.add_argument("--store", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    plt.switch_backend("Agg")
    warnings.simplefilter("ignore")  # a later release may warn of more
    if options.store:
        store(options.store)
    else:
        sys.exit(sum(not check(commit, options.lessons) for commit in RELEASES))
