"""What the interval methods share, and the simplest of them: the delta method."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import special
from tqdm import tqdm

from skextremes.arguments import FloatArray, RandomStateLike
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.sample import slices
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

_SLOPES_PER_PIECE = 100_000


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


def with_progress(count: int, length: int, work: str) -> Iterator[slice]:
    """Cut ``range(count)`` into runs of ``length``, and show the progress if they are slow."""
    length = max(length, 1)
    with tqdm(total=count, desc=work, delay=2, leave=False, disable=None) as progress:
        for first in range(0, count, length):
            last = min(first + length, count)
            yield slice(first, last)
            progress.update(last - first)


def quantiles_of_draws(
    values: FloatArray, probabilities: tuple[float, ...], rule: Any
) -> FloatArray:
    """Return quantiles along the first axis, of values that may be infinite or undefined."""
    if np.isfinite(values).all():
        return np.quantile(values, probabilities, axis=0, method=rule)
    undefined = np.isnan(values)
    if (partly := undefined.any(axis=0) & ~undefined.all(axis=0)).any():
        warn(
            f"The answer is undefined in {undefined[:, partly].mean(axis=0).max():.1%} of the "
            "draws, as a ratio of two zero probabilities is. The limits rest on the others.",
            InferenceWarning,
        )
    found, known = np.full((len(probabilities), values.shape[1]), np.nan), ~undefined.all(axis=0)
    # NumPy cannot interpolate toward infinity.
    found[:, known] = np.nanquantile(
        values[:, known].clip(-1e300, 1e300), probabilities, axis=0, method=rule
    )
    return np.where(np.abs(found) > 1e200, np.copysign(np.inf, found), found)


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
    length = _SLOPES_PER_PIECE // max(theta.shape[-1], 1)
    if theta.ndim == 1 and len(quantity) > length:
        parts = (quantity.take(piece) for piece in slices(len(quantity), length))
        return np.concatenate([standard_errors(part, theta, covariance) for part in parts])
    gradient = quantity.gradient(theta[..., None, :])
    return np.sqrt(np.vecdot(gradient @ covariance, gradient))


def delta_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the estimate plus and minus a normal quantile of standard errors."""
    if np.isnan(result.covariance).any():
        warn(
            "The delta method needs standard errors, and this fit has none, so its limits are NaN. "
            f"Use method={'bootstrap' if result.can_resample else 'profile'!r}.",
            InferenceWarning,
        )
    estimate = quantity.value(result.theta)
    errors = standard_errors(quantity, result.theta, result.covariance)
    root = special.ndtri(request.tails[1])
    if result.sandwich is not None:
        root = result.sandwich.student(root) * math.sqrt(result.sandwich.correction)
    if np.isinf(estimate).any():
        warn(
            "The delta method has no limits for an estimate of 0 or infinity, so they are NaN. "
            "Use method='auto'.",
            InferenceWarning,
        )
        errors[np.isinf(estimate)] = np.nan
    return Limits(estimate - root * errors, estimate + root * errors)
