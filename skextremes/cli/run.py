"""Turn the options into an analysis, and print it."""

import io
import re
import sys
from argparse import Namespace
from collections.abc import Sequence

from skextremes import datasets, plotting
from skextremes.cli.arguments import flag, parse_arguments
from skextremes.exceptions import collected, quietly
from skextremes.exploration import Exploration, report
from skextremes.exploration.analysis import analyse
from skextremes.exploration.choices import BLOCK_OPTIONS, READING_OPTIONS, Choices
from skextremes.exploration.fit import METHODS
from skextremes.exploration.record import Record, load
from skextremes.exploration.result import content_of, write_page

__all__ = ["main"]

_PYTHON_NAMES = re.compile(
    r"(?<![-\w'])(min_coverage|start_month|run_length|obs_per_year|date_column"
    r"|(?:step|block|months|threshold|repeats)(?==| must))\b(=?)(?:'(auto|max|min)')?"
)
# Advice that names Python, and what to do on the command line.
_PYTHON_PHRASES = {
    "(months)": "(--months)",
    "converged_ is False, and the numbers only show where the search stopped. ": "",
    "shape_prior='geophysical'": "--method penalised",
    "Set shape_prior=None": "Leave out --method penalised",
    "a fixed shape": "--method gumbel",
    "trend=True": "--trend",
    "fit by OBRE": "use --method obre",
    "with GEVEstimator.": "by --method mle.",
    "with GPDEstimator.": "by --method mle.",
    ", and confirm it with thresholds.parameter_stability": "",
    "plotting.plot_diagnostics": "--plot",
    ", from records.block_maxima(series); or let loc and scale follow the season, and use "
    "risk.annual_return_level": ": leave out --block",
}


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
    try:
        _run(options)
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


def _run(options: Namespace) -> None:
    blocks = {name: getattr(options, name) for name in BLOCK_OPTIONS}
    choices = Choices(
        periods=options.periods,
        tail="lower" if options.minima else "upper",
        level=options.level,
        trend=options.trend,
        method=options.method,
        threshold=options.threshold,
        run_length=options.run_length,
        obs_per_year=options.obs_per_year,
        interval=options.interval,
        random_state=options.seed,
        blocks={name: value for name, value in blocks.items() if value is not None},
        is_free=False,
    )
    with collected() as warnings:
        record = _read(options)
    found = analyse(record, choices, warnings)
    content = content_of(found)
    print((report.as_json if options.json else report.as_text)(content, _in_option_words))
    # Standard output holds nothing but the JSON, for a program to read.
    aside = sys.stderr if options.json else sys.stdout
    if options.report is not None:
        write_page(found, options.report, _in_option_words)
        print(f"\nSaved the report as {options.report.resolve()}", file=aside)
    if not content.has_levels:
        raise ValueError(
            "The fit found no valid estimate, so there are no return levels. Check the values, "
            "and use more of them or another --method."
        )
    if options.plot is not None:
        _save_diagnostics(found, options)
        print(f"\nSaved the diagnostic plots as {options.plot.resolve()}", file=aside)


def _read(options: Namespace) -> Record:
    if options.file is not None:
        reading = {name: getattr(options, name) for name in READING_OPTIONS}
        given = {k: v for k, v in reading.items() if v is not None and v is not False and v != []}
        return load(options.file, given)
    series = datasets.load_port_pirie().frame.set_index("year")["sea_level"]
    years = f"{series.index.min()} to {series.index.max()}"
    return Record(
        series,
        "the example data (for your own, give a FILE; see --help)",
        [f"Annual maximum sea level in metres at Port Pirie, {years}"],
        ["record = sx.datasets.load_port_pirie().frame.set_index('year')['sea_level']"],
    )


def _save_diagnostics(found: Exploration, options: Namespace) -> None:
    with quietly():  # the report has said it
        panels = plotting.plot_diagnostics(
            found.model,
            period=found.levels.index.max(),
            method=options.interval,
            level=options.level,
            random_state=options.seed,
        )
    panels[0, 0].figure.savefig(options.plot, dpi=120)


def _in_option_words(message: str) -> str:
    """Reword a library message for someone who has options, and no Python at hand."""
    message = re.sub(r" \(\w+=(?:'[^']*'|\{.*?\}|[^()]*) in Python\)", "", message)
    message = re.sub(
        r"\bmethod='(\w+)'",
        lambda match: f"--{'method' if match[1] in METHODS else 'interval'} {match[1]}",
        message,
    )
    for in_python, as_option in _PYTHON_PHRASES.items():
        message = message.replace(in_python, as_option)
    return _PYTHON_NAMES.sub(
        lambda match: f"{flag(match[1])}{' ' * len(match[2])}{match[3] or ''}", message
    )
