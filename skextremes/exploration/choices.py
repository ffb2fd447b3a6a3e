"""What the user asked of an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from skextremes.arguments import RandomStateLike
from skextremes.records.timing import Length

#: The options that go straight to `read_record`.
READING_OPTIONS = (
    "column",
    "date_column",
    "date_order",
    "date_format",
    "first_year",
    "missing",
    "keep_codes",
    "repeats",
    "decimal",
    "separator",
    "encoding",
    "sheet",
    "where",
    "format",
)
#: The options that go straight to `block_maxima`.
BLOCK_OPTIONS = ("block", "start_month", "months", "min_coverage", "step")
DEFAULT_PERIODS = (2, 10, 50, 100)


@dataclass(frozen=True)
class Choices:
    """The arguments of `explore`.

    Attributes
    ----------
    blocks
        Those of the `BLOCK_OPTIONS` that were given.
    is_free
        Whether the analysis may choose the model and the start of the year. On the command line
        the options and their defaults decide those, and the checks only report.
    """

    periods: Sequence[float] | None
    tail: str
    level: float
    trend: bool
    method: str
    threshold: float | str | None
    run_length: Length | None
    obs_per_year: float | None
    interval: str
    random_state: RandomStateLike
    blocks: dict[str, Any] = field(default_factory=dict)
    is_free: bool = True

    @property
    def noun(self) -> str:
        """What the extremes of blocks are called."""
        return "maxima" if self.tail == "upper" else "minima"

    @property
    def tail_setting(self) -> dict[str, Any]:
        """The argument that selects the tail, left out where it is the default."""
        return {} if self.tail == "upper" else {"tail": self.tail}


def call(name: str, *arguments: str, **settings: Any) -> str:
    """Write a call, with the arguments as code and the settings as values."""
    written = (f"{key}={_plain(value)!r}" for key, value in settings.items())
    return f"{name}({', '.join([*arguments, *written])})"


def _plain(value: Any) -> Any:
    """Return a value whose repr needs no import."""
    if hasattr(value, "total_seconds") or getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return str(value)
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(part) for part in value]
    return value.tolist() if hasattr(value, "tolist") else value
