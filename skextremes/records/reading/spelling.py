"""What a cell looks like, and how messages spell the reader's options."""

import re
import unicodedata
from enum import Enum
from typing import Any

MONTH_NAME = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
NUMBER = re.compile(r"[$€£¥]? ?[-+]?(?:\d[\d.,']*(?: \d{3}[\d.,]*)*|[.,]\d+)(?:e[-+]?\d+)? ?[€£]?")
DATE = re.compile(
    r"(?:\d{1,4}(?P<mark>[-/.]) ?\d{1,2}(?P=mark) ?\d{1,4}"
    r"|\d{4}[-/]\d{1,4}|\d{1,2}[-/]\d{4}|\d{4}年\d{1,2}月(?:\d{1,2}日)?|\d{8}(?=[ t]\d\d:?\d\d)"
    r"|\d{1,4}(?:st|nd|rd|th)?[-/. ]*[^\W\d]{3,10}[-/., ]*\d{2,4}"
    rf"|{MONTH_NAME}[-/. ]+\d{{1,4}}(?:st|nd|rd|th)?(?:[-/, ]+\d{{2,4}})?"
    rf"|[a-z]{{3,9}},? (?:\d{{1,2}} {MONTH_NAME}|{MONTH_NAME} \d{{1,2}}),? \d{{4}}"
    r")(?:(?:t|,? +|:)\d.*)?"
)
TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?:z|[-+]\d\d:?\d\d)?")
# A reading with a mark on it: "<0.1", "4.03*", "approx. 4.03", "4.03 m".
MARKED_NUMBER = re.compile(
    r"[^\d]{1,12}\d+[.,]\d+[^\d]{0,8}|(?:[<>~≥≤=(]+|about|approx\.?|ca?\.?) ?-?\d+\)?"
    r"|[-+]?\d[\d.,]*[^\d]{1,8}|[-+]?inf(?:inity)?"
)
_MISSING = re.compile(
    r"|n\.?/?a\.?|n\.?/?d\.?|nan|nat|<na>|null|none|nil|missing|no data|m|[-–—?.*]+|\\n"
    r"|#(?:n/a|nv|div/0!|value!|ref!|num!|name\?|null!)"
)
_COMMENT = re.compile(r"#(?!#*$)|#$|%|//|```")


class Kind(Enum):
    """What a cell holds."""

    MISSING = "missing"
    DATA = "a number, date or time"
    MARKED = "a number with something else"
    TEXT = "text"


def plain(cell: str) -> str:
    """Fold the case, and reduce wide digits, typographic signs and odd spaces to ASCII."""
    if not cell.isascii():
        # NFKC would turn a footnote mark into one more digit.
        cell = re.sub("[²³¹⁰⁴-⁹]", "*", cell)
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
        cell = re.sub(r"–(?=\d)", "-", re.sub("[\u200b-\u200f\ufeff]", "", cell))
    return cell.strip().lower()


def is_missing(text: str) -> bool:
    """Tell whether plain text is empty, or a usual way to write that a value is absent."""
    return _MISSING.fullmatch(text) is not None


def is_comment(first_cell: str) -> bool:
    """Tell whether a line that starts so is a comment."""
    return _COMMENT.match(first_cell) is not None and not is_missing(plain(first_cell))


def kind_of(cell: str) -> Kind:
    """Classify a cell by its look alone."""
    text = plain(cell)
    if is_missing(text):
        return Kind.MISSING
    if len(text) > 60:
        return Kind.TEXT
    if NUMBER.fullmatch(text) or DATE.fullmatch(text) or TIME_OF_DAY.fullmatch(text):
        return Kind.DATA
    return Kind.MARKED if MARKED_NUMBER.fullmatch(text) else Kind.TEXT


def option(name: str, value: Any = None) -> str:
    """Spell an option for both the command line and Python."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{flag} ({name}= in Python)"
    if value is True:
        return f"{flag} ({name}=True in Python)"
    typed = str(value) if re.fullmatch(r"[-+\w.]+", str(value)) else f'"{value}"'
    # argparse takes -1e+30 for an option, though not -9999.
    joint = "=" if re.match(r"-(?!\d*\.?\d+$)", typed) else " "
    return f"{flag}{joint}{typed} ({name}={value!r} in Python)"


def quoted(cell: str) -> str:
    """Show a cell in a message: short, and with control characters escaped."""
    return repr(cell if len(cell) <= 50 else cell[:47] + "...")
