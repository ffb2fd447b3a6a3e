"""The options of the command line."""

import argparse
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from skextremes.exploration.choices import BLOCK_OPTIONS, READING_OPTIONS
from skextremes.exploration.fit import METHODS
from skextremes.records.reading.formats import FORMATS

__all__: list[str] = []

DEMO_PLOT = Path("port_pirie_diagnostics.png")

_METHOD_HELP = (
    "maximum likelihood (the default), the same with shape 0, probability-weighted moments, the "
    "best linear unbiased Gumbel, robust to outliers, or likelihood with a prior on the shape, "
    "whose levels are too low if the shape is above about 0.3"
)
_FORMAT_HELP = f"{', '.join(FORMATS)} (default: known by the content)"
_EXAMPLES = """examples:
  skextremes                                    analyse the Port Pirie sea levels
  skextremes maxima.xlsx --trend --plot fit.png
  skextremes rain.csv --threshold auto --periods 10 100 --report rain.html
  skextremes weather.csv --column tmin --minima --start-month 7"""


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the options, and exit with a message if they contradict each other."""
    parser = _build_parser()
    options = parser.parse_args(argv)
    given = [name for name in BLOCK_OPTIONS if getattr(options, name) is not None]
    if options.threshold is not None and given:
        parser.error(f"{flag(given[0])} applies to block maxima, not with --threshold")
    if options.threshold is None and options.run_length is not None:
        parser.error("--run-length needs --threshold")
    if options.file is None:
        given = [name for name in READING_OPTIONS if getattr(options, name)]
        if given:
            parser.error(f"{flag(given[0])} needs a FILE; put the FILE before the options")
        options.plot = options.plot or DEMO_PLOT
    if options.plot is not None and options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        parser.error(f"--plot needs a name that ends in .png, .pdf or .svg; got {options.plot}")
    if options.report is not None and options.report.suffix.lower() not in (".html", ".htm"):
        parser.error(f"--report needs a name that ends in .html; got {options.report}")
    for name in "plot", "report":
        if (path := getattr(options, name)) is not None and not path.parent.is_dir():
            parser.error(f"--{name}: there is no folder {path.parent}")
    return options


def flag(name: str) -> str:
    """Spell a Python argument as an option."""
    return "--" + name.replace("_", "-")


def _number(allowed: Callable[[float], bool], wanted: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and allowed(number)):
            hint = "; put the FILE before the options" if os.path.isfile(text) else ""
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}{hint}")
        return number

    return parse


def _seed(text: str) -> int:
    return int(_number(lambda number: number >= 0 and number % 1 == 0, "0, 1, 2, ...")(text))


def _threshold(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else _number(lambda _: True, "a number, nor auto")(text)


def _count_or_text(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


class _Condition(argparse.Action):
    """Gather each NAME=VALUE in a dictionary, with a list where a name has several values."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        text: object,
        option_string: str | None = None,
    ) -> None:
        name, sign, cell = str(text).partition("=")
        if not (name and sign):
            parser.error(f"--where needs NAME=VALUE, as in PARAM=1; got {text!r}")
        options.where = where = options.where or {}
        earlier = where.get(name, [])
        cells = [*([earlier] if isinstance(earlier, str) else earlier), cell]
        where[name] = cells if cells[1:] else cell


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skextremes",
        usage="%(prog)s [FILE] [options]",
        description="Fit an extreme value model to a record, and print its return levels.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    positive = _number(lambda number: number > 0, "a positive number")
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="readings or maxima, as a table or a data agency's download (default: Port Pirie)",
    )

    add = parser.add_argument_group("the model").add_argument
    add("--column", metavar="NAME", help="the column of values, by name or number")
    add(
        "--threshold",
        type=_threshold,
        metavar="U",
        help="fit the GPD to the values beyond U, or auto, in place of the GEV to block maxima",
    )
    add("--trend", action="store_true", help="let the distribution change linearly with time")
    add("--minima", action="store_true", help="model the lower tail")
    add("--method", type=str.lower, choices=METHODS, default="mle", help=_METHOD_HELP)

    add = parser.add_argument_group("the answer").add_argument
    add(
        "--periods",
        nargs="+",
        type=positive,
        metavar="T",
        help="return periods in years (default: 2 10 50 100)",
    )
    add(
        "--level",
        type=_number(lambda number: 0 < number < 1, "between 0 and 1, like 0.95"),
        default=0.95,
        help="the confidence level (default: 0.95)",
    )
    add(
        "--interval",
        default="auto",
        metavar="HOW",
        help="profile, delta, bootstrap, ... (default: the method's best)",
    )
    add("--seed", type=_seed, default=0, help="for whatever is simulated (default: 0)")
    add("--plot", type=Path, metavar="OUT.png", help="save diagnostic plots as PNG, PDF or SVG")
    add("--report", type=Path, metavar="OUT.html", help="save the report, with figures, as a page")
    add("--json", action="store_true", help="print the report as JSON")

    add = parser.add_argument_group("taking the extremes").add_argument
    add("--block", type=_count_or_text, help="year (default), season, quarter, month, or N rows")
    add("--start-month", type=int, metavar="M", help="the month that opens the year (default: 1)")
    add("--months", type=int, nargs="+", metavar="M", help="use only these months")
    add("--min-coverage", type=float, metavar="SHARE", help="drop thinner blocks (default: 0.8)")
    add("--step", metavar="TIME", help="the step that coverage is judged by, such as 1h")
    add(
        "--run-length",
        type=_count_or_text,
        metavar="TIME",
        help="keep only the peak of exceedances this close: steps, a time such as 3D, or auto",
    )
    add(
        "--obs-per-year",
        type=positive,
        metavar="N",
        help="rows in a fully observed year, where the dates do not tell",
    )

    add = parser.add_argument_group("reading the file (a message asks for these)").add_argument
    add(
        "--where",
        action=_Condition,
        metavar="NAME=VALUE",
        help="keep only the rows with this cell, as in PARAM=1; may be given several times",
    )
    add("--format", type=str.lower, choices=FORMATS, metavar="NAME", help=_FORMAT_HELP)
    add("--date-column", metavar="NAME", help="the column of dates or years, or none")
    add("--date-order", type=str.lower, choices=["dmy", "mdy"], help="day or month first")
    add("--date-format", metavar="PATTERN", help="such as %%Y%%j, or excel, excel1904, unix")
    # This was short for --first-year before there was a --format.
    add("--f", dest="first_year", type=int, help=argparse.SUPPRESS)
    add("--first-year", type=int, metavar="YEAR", help="the earliest, if years have two digits")
    add(
        "--missing",
        nargs="+",
        action="extend",
        default=[],
        metavar="CODE",
        help="what stands for a missing value, such as -9999",
    )
    add("--keep-codes", action="store_true", help="take values like -9999 as readings")
    # This was short for --repeats before there was a --report.
    add("--re", "--rep", dest="repeats", choices=["max", "min", "keep"], help=argparse.SUPPRESS)
    add("--repeats", choices=["max", "min", "keep"], help="for different values at one time")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--separator", metavar="CHAR", help="the character between columns, or tab")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    return parser
