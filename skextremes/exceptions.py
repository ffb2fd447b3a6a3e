"""The warnings that skextremes raises. Bad input raises plain ``ValueError``."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning

__all__ = [
    "AssumptionWarning",
    "ConvergenceWarning",
    "DataWarning",
    "InferenceWarning",
    "SupportWarning",
]

_PACKAGE_FOLDER = str(Path(__file__).parent / "_")[:-1]
_QUIET: ContextVar[tuple[type[Warning], ...]] = ContextVar("quiet", default=())
_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)


class DataWarning(UserWarning):
    """Some of the data were left out, or may not mean what the model takes them to mean."""


class AssumptionWarning(DataWarning):
    """The data contradict an assumption of the fit, by enough to make its intervals wrong."""


class InferenceWarning(UserWarning):
    """An estimate, standard error or interval is missing, or less reliable than it looks."""


class SupportWarning(UserWarning):
    """The fitted distribution says that an observed value is impossible."""


def is_silenced(category: type[Warning]) -> bool:
    """Tell whether `quietly` is holding back this kind of warning."""
    return issubclass(category, _QUIET.get())


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside this package."""
    if is_silenced(category):
        return
    if (kept := _COLLECTED.get()) is not None:
        kept.append(category(message))
        return
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def quietly(*categories: type[Warning]) -> Iterator[None]:
    """Silence `warn` for a caller that reports in its own way. Unlike filters, it suits threads.

    Without ``categories``, all are silenced.
    """
    token = _QUIET.set(_QUIET.get() + (categories or (Warning,)))
    try:
        yield
    finally:
        _QUIET.reset(token)


@contextmanager
def collected() -> Iterator[list[Warning]]:
    """Keep what `warn` is given in a list, for a caller that puts it in a report."""
    kept: list[Warning] = []
    token = _COLLECTED.set(kept)
    try:
        yield kept
    finally:
        _COLLECTED.reset(token)
