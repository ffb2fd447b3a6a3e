"""What became of each series."""

from enum import IntEnum
from typing import Any

import numpy as np


class Status(IntEnum):
    """From EMPTY on, a series has no estimates. Before it, some answer is missing or doubtful."""

    OK = 0
    FAILED_RESAMPLES = 1
    NO_INTERVAL = 2
    SHORT_PERIOD = 3
    ONLY_EXCEEDANCES = 4
    OUTSIDE_SUPPORT = 5
    NO_ERRORS = 6
    WRONG_FREQUENCY = 7
    MISSING_CODE = 8
    EMPTY = 9
    INFINITE = 10
    NO_EXCEEDANCES = 11
    TOO_FEW = 12
    ALIASED = 13
    CONSTANT = 14
    TWO_VALUES = 15
    NOT_CONVERGED = 16


_MEANINGS = {
    Status.OK: "ok",
    Status.FAILED_RESAMPLES: "some resamples could not be fitted",
    Status.NO_INTERVAL: "a limit could not be found",
    Status.SHORT_PERIOD: "a level falls short of the threshold",
    Status.ONLY_EXCEEDANCES: "only exceedances, so check obs_per_year",
    Status.OUTSIDE_SUPPORT: "a value lies outside the fitted support",
    Status.NO_ERRORS: "no standard errors at this shape",
    Status.WRONG_FREQUENCY: "the dates contradict the values a year",
    Status.MISSING_CODE: "a value looks like a missing code",
    Status.EMPTY: "empty",
    Status.INFINITE: "infinite values",
    Status.NO_EXCEEDANCES: "no exceedances",
    Status.TOO_FEW: "too few values",
    Status.ALIASED: "covariates vary too little",
    Status.CONSTANT: "constant",
    Status.TWO_VALUES: "only two distinct values",
    Status.NOT_CONVERGED: "did not converge",
}
WORDS = np.array([_MEANINGS[status] for status in Status])


def in_words(codes: Any, words: Any = WORDS) -> Any:
    """Return an array of text for an array of statuses."""
    return words[codes.astype(int), ...]


def gravest(faults: dict[Status, Any]) -> Any:
    """Return, for each series, the last status whose condition holds, or OK."""
    return np.max([int(status) * holds for status, holds in faults.items()], axis=0)
