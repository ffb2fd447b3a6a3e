"""What the estimators that take imperfect records add: an attribute, and guards against slips."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from skextremes.estimators.contract.base import ExtremeValueEstimator, Law
from skextremes.exceptions import DataWarning, warn
from skextremes.models.base import Model
from skextremes.models.row_arguments import warn_if_weights

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class RoundingAttributes(ExtremeValueEstimator[Law]):
    """The attribute of an estimator that takes ``resolution``."""

    @property
    def resolution_(self) -> float | None:
        """The step of the rounding, as given or as found by "auto"; None for exact values."""
        step = self._fitted()[0].grid.step
        return float(f"{step:.10g}") if step else None


def doubts_third_argument(method: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Warn if censoring is passed by position, where scikit-learn has weights, and looks so."""

    @wraps(method)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Answer:
        if len(arguments) == 4 and arguments[3] is not None:
            warn_if_weights(arguments[3], arguments[1], arguments[2])
        return method(*arguments, **keywords)

    return checked


def warn_if_forgotten(model: Model, given: dict[str, Any]) -> None:
    """Warn if a fit had censoring, bounds or coverage, and the data to score come without."""
    had_inexact = model.censoring is not None or model.data.bounds is not None
    if had_inexact and given["censoring"] is None and given["y_upper"] is None:
        name = "censoring" if model.data.bounds is None else "y_upper"
        warn(
            f"The fit had censored rows, but score was given no {name} and takes every row "
            f"as observed. Pass {name}=; in cross-validation, by metadata routing.",
            DataWarning,
        )
    if given["coverage"] is None and model.data.coverage is not None:
        warn(
            "The fit had partly observed blocks, but score was given no coverage and takes every "
            "block as whole. Pass coverage=; in cross-validation, by metadata routing.",
            DataWarning,
        )
