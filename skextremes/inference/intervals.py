"""What the interval methods share, and the simplest of them: the delta method."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from skextremes.arguments import FloatArray, RandomStateLike
from skextremes.exceptions import InferenceWarning, warn
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result


class Request(NamedTuple):
    """The confidence level, and the settings of the methods that simulate."""

    level: float
    n_resamples: int
    random_state: RandomStateLike

    @property
    def tails(self) -> tuple[float, float]:
        """The probabilities below the lower and the upper limit."""
        return (1 - self.level) / 2, (1 + self.level) / 2

    @property
    def least_resamples(self) -> int:
        """The fewest resamples of which the most extreme reaches a limit."""
        return math.ceil(1 / self.tails[0] - 1 - 1e-6)


class Limits(NamedTuple):
    """Standardised limits for each target, and the count of resamples that could not be fitted."""

    lower: FloatArray
    upper: FloatArray
    n_failed: int = 0


IntervalMethod: TypeAlias = Callable[[Result, Quantity, Request], Limits]


def interval_table(
    quantity: Quantity, theta: FloatArray, limits: Limits, index: Any
) -> pd.DataFrame:
    """Return estimates and limits in the data's units."""
    ends = quantity.to_data(limits.lower), quantity.to_data(limits.upper)
    lower, upper = np.where(quantity.unit > 0, ends, ends[::-1])
    values = np.column_stack([quantity.to_data(quantity.value(theta)), lower, upper])
    table = pd.DataFrame(values, index=index, columns=["estimate", "lower", "upper"])
    table.attrs["n_failed"] = limits.n_failed
    return table


@np.errstate(all="ignore")
def standard_errors(quantity: Quantity, theta: FloatArray, covariance: FloatArray) -> FloatArray:
    """Return standardised errors (..., targets) for θ (..., size) and its covariance."""
    gradient = quantity.gradient(theta[..., None, :])
    return np.sqrt(np.vecdot(gradient @ covariance, gradient))


def delta_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the estimate plus and minus a normal quantile of standard errors."""
    if np.isnan(result.covariance).any():
        warn(
            "The delta method needs standard errors, and this fit has none, so its limits are NaN. "
            "Use method='bootstrap'.",
            InferenceWarning,
        )
    estimate = quantity.value(result.theta)
    errors = standard_errors(quantity, result.theta, result.covariance)
    reach = special.ndtri(request.tails[1]) * errors
    return Limits(estimate - reach, estimate + reach)
