"""What a tail over a regressor can be seen to get wrong, in its fit or in its answers."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray
from skextremes.exceptions import AssumptionWarning, DataWarning, InferenceWarning, warn

FEW_EXCEEDANCES, LEAST_FOR_SHAPE = 30, 10
_MOST_BEYOND = 0.75
_FALSE_ALARM = 1e-4


def review_exceedances(count: float, rate: float, sign: int, is_weighted: bool) -> None:
    """Warn if the exceedances are most of the rows, or too few."""
    side, tail, example = ("above", "upper", 0.8) if sign > 0 else ("below", "lower", 0.2)
    if rate > _MOST_BEYOND:
        warn(
            f"{rate:.0%} of y is {side} the threshold, so the regressor does not follow "
            f"the {tail} tail. Its quantile counts from below: use one such as {example}.",
            DataWarning,
        )
    if count < FEW_EXCEEDANCES:
        outcome = "so the extreme quantiles are very uncertain"
        if not count:
            outcome = "so there is no tail, and no prediction goes beyond the threshold"
        elif count < LEAST_FOR_SHAPE:
            outcome = "too few for a shape, so an exponential tail is assumed"
        counts = " sample_weight counts rows, so do not normalise it." if is_weighted else ""
        warn(
            f"Only {count:.3g} held-out values are {side} their thresholds, "
            f"{outcome}. Use more rows, or a regressor of a milder quantile.{counts}",
            InferenceWarning,
        )


def review_ends(features: FloatArray, names: list[str], beyond: NDArray[np.bool_]) -> None:
    """Warn if every row at one end of a covariate is an exceedance, beyond what chance explains."""
    if beyond.all() or not beyond.any() or not len(names):
        return
    needed = math.log(_FALSE_ALARM / (2 * len(names))) / math.log(beyond.mean())
    for name, column in zip(names, features.T, strict=True):
        for end, values in ("highest", column), ("lowest", -column):
            last_calm = np.fmax.reduce(values[~beyond], initial=-np.inf)
            if (count := np.count_nonzero(values > last_calm)) >= needed:
                warn(
                    f"All {count} rows with the {end} values of {name} exceed their held-out "
                    "thresholds, so the regressor does not follow y there, and the quantiles at "
                    "such rows can be far off. Use a regressor that reaches them, such as a linear "
                    "one or trees with smaller leaves.",
                    AssumptionWarning,
                )
                return


def review_shape(shape: float) -> None:
    """Warn of a tail so heavy that a fault is likelier than the truth of it."""
    if shape > 1:
        warn(
            f"The shape is {shape:.2g}, so y has no mean and the extreme quantiles are enormous. "
            "Ties, a cap or a regressor that misses a large effect can cause that. Check the "
            "predictions on held-out rows, with plot_tail_calibration.",
            InferenceWarning,
        )


def review_ceiling(ceiling: float) -> None:
    """Warn of a limit in the modelled tail, unless it is 0 or there is none."""
    if ceiling and math.isfinite(ceiling):
        warn(
            f"Many values of y equal {ceiling:g} and none is more extreme, so that is taken as a "
            "limit, and no quantile goes beyond it. If it is only the limit of the instrument, the "
            "true quantiles are more extreme.",
            DataWarning,
        )


def warn_of_body(name: str, asked: FloatArray, in_body: Any) -> None:
    """Warn of answers that lie well short of the threshold."""
    if in_body.any():
        first = np.broadcast_to(asked, in_body.shape)[in_body][0]
        warn(
            f"At {in_body.any(axis=1).sum()} rows of X, {name}={first:g} falls well short of the "
            "threshold, where only the tail was modelled. The answer there is rough: it takes the "
            "residuals to have one shape at every row. Use an ordinary quantile regression for it.",
            InferenceWarning,
        )


def warn_if_negative(levels: FloatArray) -> None:
    """Warn of negative quantiles of a y that was never negative, and crowded toward 0."""
    if count := np.count_nonzero((levels < 0).any(axis=1)):
        warn(
            f"At {count} rows of X a quantile is negative, though no value of y was. If y cannot "
            "be negative, fit its logarithm, and take the exponential of the quantiles.",
            InferenceWarning,
        )
