"""What became of each series."""

from enum import IntEnum
from typing import Any, Self

import numpy as np


class Status(IntEnum):
    """From EMPTY on, a series has no estimates. Before it, some answer is missing or doubtful.

    Among the faults of a model's assumptions, a cause stands after the symptoms that it sets off.
    """

    words: str

    def __new__(cls, words: str) -> Self:
        """Number the statuses in their order."""
        status = int.__new__(cls, len(cls.__members__))
        status._value_, status.words = int(status), words
        return status

    OK = "ok"
    FAILED_RESAMPLES = "some resamples could not be fitted"
    NO_INTERVAL = "a limit could not be found"
    SHORT_PERIOD = "a level falls short of the threshold"
    NO_RATIO = "the probability ratio is undefined"
    NO_QUESTION = "the value or its covariates are missing"
    ROWS_LEFT_OUT = "values without covariates were left out"
    WRONG_SHAPE = "the data reject the assumed shape"
    MISFIT = "the values do not follow the model"
    LOW_THRESHOLD = "the shape drifts with the threshold"
    MANY_SLOPES = "too many covariates for the extremes"
    DEPENDENT = "the values are not independent"
    TREND = "a trend is not modelled"
    VARYING_RATE = "the rate follows the covariates"
    STRAY = "a value lies far from the others"
    CLUSTERED = "the exceedances come in clusters"
    ROUNDED = "rounding biases the fit"
    HEAPED = "values are heaped at a bound"
    SEASONS = "the blocks follow the seasons"
    INCOMPLETE_BLOCK = "the first or last block looks incomplete"
    FAR_COVARIATES = "at or reference lies far outside X"
    ONLY_EXCEEDANCES = "only exceedances, so check obs_per_year"
    OUTSIDE_SUPPORT = "a value lies outside the fitted support"
    NO_ERRORS = "no standard errors at this shape"
    WRONG_FREQUENCY = "the dates contradict the values a year"
    MISSING_CODE = "a value looks like a missing code"
    EMPTY = "empty"
    INFINITE = "infinite values"
    NO_COVARIATES = "no usable covariates"
    NO_THRESHOLD = "no threshold"
    NO_EXCEEDANCES = "no exceedances"
    TOO_FEW = "too few values"
    ALIASED = "covariates vary too little"
    CONSTANT = "constant"
    TWO_VALUES = "only two distinct values"
    NOT_CONVERGED = "did not converge"


WORDS = np.array([status.words for status in Status])


def in_words(codes: Any, words: Any = WORDS) -> Any:
    """Return an array of text for an array of statuses."""
    return words[codes.astype(int), ...]


def gravest(faults: dict[Status, Any]) -> Any:
    """Return, for each series, the last status whose condition holds, or OK."""
    return np.max([int(status) * holds for status, holds in faults.items()], axis=0)
