"""Run an analysis and print it, step by step."""

import io
import re
import sys
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skextremes import datasets, plotting
from skextremes.cli.arguments import (
    BLOCK_OPTIONS,
    DEFAULT_PERIODS,
    READING_OPTIONS,
    flag,
    parse_arguments,
)
from skextremes.cli.extremes import take_maxima, take_peaks
from skextremes.cli.fit import Fit, fit_model
from skextremes.cli.record_checks import warn_of_strays
from skextremes.records import read_record

__all__ = ["main"]

_PYTHON_NAMES = re.compile(
    r"(?<![-\w'])(min_coverage|start_month|run_length|obs_per_year"
    r"|(?:step|block|months)(?==| must))\b(=?)"
)
_PYTHON_PHRASES = {
    "(months)": "(--months)",
    "converged_ is False, and the numbers only show where the search stopped. ": "",
    "shape_prior='geophysical'": "--method penalised",
    "a fixed shape": "--method gumbel",
}
_FEW_VALUES = 20


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : list of str, optional
        The arguments, without the program's name; by default those of the process.

    Returns
    -------
    int
        The exit status: 0, or 1 after a message on what went wrong. A mistake in the options
        themselves exits with 2.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may have letters that the console's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse_arguments(argv)
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        # Into the report itself, so that a saved report keeps its caveats.
        if str(message) not in shown:
            shown.add(str(message))
            _print_lines([f"Warning: {_in_option_words(str(message))}"])

    try:
        with warnings.catch_warnings(action="always", category=UserWarning):
            warnings.showwarning = show_once
            # The reader refuses both of these unless an option has already accepted them.
            warnings.filterwarnings("ignore", ".*(repeat a timestamp|looks like a code)")
            _analyse(options)
    except ValueError as error:
        problem = _in_option_words(str(error))
    except BrokenPipeError:
        return 1
    except OSError as error:
        problem = f"Cannot use {error.filename or 'the file'}: {error.strerror or error}."
    except MemoryError:
        problem = "There is not enough memory. Keep only the dates and one column in the file."
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    sys.stdout.flush()
    print(f"skextremes: {problem}", file=sys.stderr)
    return 1


def _analyse(options: Namespace) -> None:
    series = _read(options)
    print("\nAssumed")
    if options.threshold is None:
        blocks = {name: getattr(options, name) for name in BLOCK_OPTIONS}
        extremes = take_maxima(series, options, {k: v for k, v in blocks.items() if v is not None})
    else:
        extremes = take_peaks(series, options)
    _print_lines(extremes.notes)
    if len(extremes.values) < _FEW_VALUES:
        _print_lines([f"Warning: Too few extremes to rely on, only {len(extremes.values)}."])
    warn_of_strays(series, extremes.values)

    fit = fit_model(series, extremes, options)
    _print_lines(fit.notes or ["No change over time"])
    print(f"\n{fit.estimator.summary()}\n")
    # Levels of periods shorter than the wait between peaks lie under the threshold.
    periods = options.periods or [T for T in DEFAULT_PERIODS if T * extremes.per_year > 1]
    periods = periods or DEFAULT_PERIODS
    _print_levels(fit, periods, options)
    if options.plot is not None:
        _save_diagnostics(fit, max(periods), options)


def _read(options: Namespace) -> pd.Series:
    if options.file is None:
        frame = datasets.load_port_pirie().frame
        print("Read the example data (for your own, give a FILE; see --help)")
        years = f"{frame['year'].min()} to {frame['year'].max()}"
        _print_lines([f"Annual maximum sea level in metres at Port Pirie, {years}"])
        return frame.set_index("year")["sea_level"]
    series = read_record(options.file, **{name: getattr(options, name) for name in READING_OPTIONS})
    print(f"Read {options.file}")
    _print_lines(series.attrs["notes"].splitlines())
    # The name reaches the terminal and the plots, where a control character would act.
    return series.rename("".join(c if c.isprintable() else " " for c in str(series.name)))


def _print_levels(fit: Fit, periods: Sequence[float], options: Namespace) -> None:
    table = fit.estimator.return_level_interval(
        periods,
        fit.X,
        method=options.interval,
        level=options.level,
        random_state=options.seed,
    )
    when = "" if fit.year is None else f" if conditions stayed as in {fit.year}"
    method = table.attrs["method"].replace("_", " ")
    print(f"Return levels{when}, with {100 * options.level:g}% {method} intervals")

    # Enough decimals to show the narrowest interval's width to three figures.
    widths = (table["upper"] - table["lower"]).to_numpy()
    widths = widths[np.isfinite(widths) & (widths > 0)]
    decimals = max(2 - int(np.floor(np.log10(widths.min()))), 0) if len(widths) else 3
    table = table.reset_index(drop=True)
    table.insert(0, "years", [f"{period:g}" for period in periods])
    print(table.to_string(index=False, col_space=9, float_format=f"{{:.{decimals}f}}".format))


def _save_diagnostics(fit: Fit, period: float, options: Namespace) -> None:
    panels = plotting.plot_diagnostics(
        fit.estimator,
        period=period,
        X=fit.X,
        method=options.interval,
        level=options.level,
        random_state=options.seed,
    )
    panels[0, 0].figure.savefig(options.plot, dpi=120)
    print(f"\nSaved the diagnostic plots as {options.plot.resolve()}")


def _print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        wrapper = textwrap.TextWrapper(100, "  ", "    ", break_on_hyphens=False)
        print(wrapper.fill(line))


def _in_option_words(message: str) -> str:
    """Reword a library message for someone who has options, and no Python at hand."""
    message = re.sub(r" \(\w+=(?:'[^']*'|[^()]*) in Python\)", "", message)
    message = re.sub(r"\bmethod='(\w+)'", r"--interval \1", message)
    for in_python, as_option in _PYTHON_PHRASES.items():
        message = message.replace(in_python, as_option)
    return _PYTHON_NAMES.sub(lambda match: flag(match[1]) + (" " if match[2] else ""), message)
