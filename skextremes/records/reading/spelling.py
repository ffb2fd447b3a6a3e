"""What a cell looks like, and how messages spell the reader's options."""

import re
import unicodedata
from enum import Enum
from typing import Any

from skextremes.records.reading.months import ANY_MONTH, ENGLISH_MONTH

#: Opens the cell of a workbook's formula that has no saved value.
UNSAVED = "\x02"
NUMBER = re.compile(r"[$€£¥]? ?[-+]?(?:\d[\d.,']*(?: \d{3}[\d.,]*)*|[.,]\d+)(?:e[-+]?\d+)? ?[€£]?")
DATE = re.compile(
    r"(?:\d{1,4}(?P<mark>[-/.]) ?\d{1,2}(?P=mark) ?\d{1,4}"
    r"|\d{4}[-/]\d{1,4}|\d{1,2}[-/]\d{4}|\d{4}年\d{1,2}月(?:\d{1,2}日)?|\d{8}(?=[ t]\d\d:?\d\d)"
    r"|\d{1,4}(?:st|nd|rd|th|er)?[-/. ]*(?:de )?[^\W\d]{3,12}[-/., ]*(?:del? )?\d{2,4}"
    rf"|{ANY_MONTH}(?:[-/. ]+(?:del? )?\d{{4}}|\.?-\d\d)|\d{{4}}[-/. ]*{ANY_MONTH}\.?"
    rf"|{ENGLISH_MONTH}[-/. ]+\d{{1,4}}(?:st|nd|rd|th)?(?:[-/, ]+\d{{2,4}})?"
    rf"|[a-z]{{3,9}},? (?:\d{{1,2}} {ENGLISH_MONTH}|{ENGLISH_MONTH} \d{{1,2}}),? \d{{4}}"
    r")(?:(?:t|,? +|:)\d.*|[-_]\d\d)?"
)
YEAR = re.compile(r"[12]\d{3}(?:[.,]0+|[-/]\d\d|[-/]\d{4})?|[12]\.\d+e\+?0*3")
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
_TIME_WORDS = {
    "date": "date dates datetime timestamp datum fecha 日付 日期 дата",
    "time": "time zeit uhrzeit heure hora tijd ora",
    "year": "year years yr yyyy yy wy jahr année annee año ano anno jaar år rok год 年",
    "month": "month mon mo monat mois mes mese maand 月",
    "day": "day dy dd tag jour día dia giorno dag 日",
    "day of year": "doy yday jday dayofyear julian",
    "hour": "hour hr hh stunde",
    "minute": "minute",
}
_ROLE_OF_WORD = {word: role for role, words in _TIME_WORDS.items() for word in words.split()}
_QUALIFIER = r"(?:water|calendar|hydrological|model|obs|observation|mess|local|peak|start|end)"
#: A name that does not say that the column holds something else.
VAGUE_NAME = re.compile(r"[a-z]|([a-z])\1|mi?n|mi|(?:column |col|v|x|unnamed: )\d+")
_PLACE = re.compile(
    r"(?:.*[ _.-])?(?:id|staid|souid|station|site|member|param(?:eter)?|lat(?:itude)?"
    r"|lon(?:g|gitude)?)(?:[ _.-](?:no|nr|number|id|code|name))?(?: ?[(\[].*)?"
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
    if text.startswith(UNSAVED):
        return Kind.DATA
    if is_missing(text):
        return Kind.MISSING
    if len(text) > 60:
        return Kind.TEXT
    if NUMBER.fullmatch(text) or DATE.fullmatch(text) or TIME_OF_DAY.fullmatch(text):
        return Kind.DATA
    return Kind.MARKED if MARKED_NUMBER.fullmatch(text) else Kind.TEXT


def time_role(name: str) -> str | None:
    """Tell which part of a date a column's name announces: 'date', 'year', 'hour', ..."""
    name = re.sub(r"[(\[].*", "", plain(name))
    words = re.sub(rf"^{_QUALIFIER}[ _.]?|[ _](?:utc|gmt)$", "", name.strip()).strip()
    if re.fullmatch(r"day[ _.]of[ _.](?:the )?year|julian[ _.]?day", words):
        return "day of year"
    return (
        "date"
        if re.fullmatch(r"date[ _/.&-]+time|yyyy.?mm.?dd", words)
        else _ROLE_OF_WORD.get(words)
    )


def names_a_place(name: str) -> bool:
    """Tell whether a column's name says that it identifies a station or a quantity."""
    return _PLACE.fullmatch(plain(name)) is not None


def option(name: str, value: Any = None) -> str:
    """Spell an option for both the command line and Python."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{flag} ({name}= in Python)"
    if value is True:
        return f"{flag} ({name}=True in Python)"
    pairs = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else [str(value)]
    typed = f" {flag} ".join(p if re.fullmatch(r"[-+\w.=]+", p) else f'"{p}"' for p in pairs)
    # argparse takes -1e+30 for an option, though not -9999.
    joint = "=" if re.match(r"-(?!\d*\.?\d+$)", typed) else " "
    return f"{flag}{joint}{typed} ({name}={value!r} in Python)"


def quoted(cell: str) -> str:
    """Show a cell in a message: short, and with control characters escaped."""
    cell = cell.replace(UNSAVED, "")
    return repr(cell if len(cell) <= 50 else cell[:47] + "...")
