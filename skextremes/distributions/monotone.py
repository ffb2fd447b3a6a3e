"""A monotone transform of the data, known only by a function and its inverse."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skextremes.arguments import FloatArray
from skextremes.distributions.maps import unmasked
from skextremes.exceptions import InferenceWarning, warn

Function: TypeAlias = Callable[[FloatArray], FloatArray]

_N_PROBES = 201
_ROUND_TRIP = 1e-6  # of the range of the fitted values


class Monotone:
    """The map between the data's scale and the scale on which a model was fitted.

    It is checked over the fitted values at once, and at any others when they are asked about.

    Parameters
    ----------
    forward, inverse : callable
        From the data to the model's scale, and back. Each gives NaN outside its domain.
    fitted : ndarray
        The fitted values, on the model's scale.
    sign : int
        +1 if the upper tail of those was modelled, and −1 for the lower.
    name : str
        What errors call the transform.

    Attributes
    ----------
    direction : int
        +1 if the transform increases, and −1 if it decreases.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, forward: Function, inverse: Function, fitted: FloatArray, sign: int, name: str
    ) -> None:
        self._forward, self._inverse, self.name = forward, inverse, name
        probes = np.linspace(fitted.min(), fitted.max(), _N_PROBES)
        values = inverse(probes)
        self._span, self._spread = probes[-1] - probes[0], abs(values[-1] - values[0])
        self._centre, self._middle = probes[_N_PROBES // 2], values[_N_PROBES // 2]
        self.direction = 1 if values[-1] > values[0] else -1

        end = values[-1 if sign > 0 else 0]
        beyond = end + sign * self.direction * self._spread * np.array([0.01, 0.1])
        if np.isfinite(beyond).all() and abs(np.diff(forward(beyond))[0]) <= 1e-12 * self._span:
            raise ValueError(
                f"The transform of y, {name}, gives the same number for all the values beyond "
                f"{end:g}, the most extreme that was fitted, so no answer could lie beyond it. Use "
                "one that keeps its slope in the tail, such as np.log or PowerTransformer."
            )
        is_sound = self._is_sound(probes, values)
        is_sound[1:] &= self.direction * np.diff(values) > 0
        is_sound[[0, -1]] &= ~self._folds(np.sort(fitted, axis=None))
        if not is_sound.all():
            raise ValueError(
                f"The transform of y, {name}, is not monotone, or its inverse does not undo it, "
                f"near the transformed value {probes[~is_sound][0]:g}. Quantiles carry over only "
                "through a strictly increasing or decreasing transform: use one, such as np.log."
            )

    def _folds(self, ordered: FloatArray) -> NDArray[np.bool_]:
        """Tell for each end of the fitted values whether the transform turns back just beyond it.

        The original values are not kept. But if they lay on both sides of a turning point, as of
        a square at 0, the transformed ones crowd against it.
        """
        inner = min(4, len(ordered) - 1)
        ends, within = self._inverse(ordered[[0, -1]]), self._inverse(ordered[[inner, -1 - inner]])
        beyond = self._forward(ends + np.linspace(0.25, 3, 12)[:, None] * (ends - within))
        low, high = self._forward(ends) + 1e-12 * self._span * np.array([1, -1])
        return ((low < beyond) & (beyond < high)).any(axis=0)

    @np.errstate(all="ignore")
    def to_model(self, name: str, values: FloatArray) -> FloatArray:
        """Return values on the model's scale, or raise a ValueError if one has no place there."""
        transformed = self.to_model_or_beyond(values)
        if (outside := ~np.isfinite(transformed)).any():
            raise ValueError(
                f"{name}={values[outside][0]:g} lies outside the range in which the transform of "
                f"y, {self.name}, is monotone and can be undone. Pass a value within it, in the "
                "units of y before the transform."
            )
        return transformed

    @np.errstate(all="ignore")
    def to_model_or_beyond(self, values: ArrayLike) -> FloatArray:
        """Return values on the model's scale; ±inf for those past an end of the domain."""
        x = unmasked(values)
        transformed, side = self._forward(x), self.direction * np.sign(x - self._middle)
        is_undone = np.abs(self._inverse(transformed) - x) <= _ROUND_TRIP * (
            self._spread + np.abs(x - self._middle)
        )
        is_sound = is_undone & (side * (transformed - self._centre) >= -_ROUND_TRIP * self._span)
        return np.where(is_sound, transformed, side * np.inf)

    @np.errstate(all="ignore")
    def to_data(self, transformed: ArrayLike, open_end: bool = False) -> FloatArray:
        """Return values on the data's scale, with a warning of any that the inverse cannot reach.

        Those are NaN, or infinite if they are the ``open_end`` of an interval.
        """
        t = np.asarray(transformed, dtype=float)
        values = self._inverse(t)
        is_sound, is_finite = self._is_sound(t, values), np.isfinite(t)
        if (lost := ~is_sound & is_finite).any():
            warn(
                f"The model reaches {t[lost][0]:g}, which the transform of y, {self.name}, cannot "
                f"take back to the data's scale. {lost.sum()} such "
                f"{'limits are reported as open' if open_end else 'answers are NaN'}. Use a "
                "transform that covers the whole line, such as np.log, or none.",
                InferenceWarning,
            )
        unbounded = self.direction * np.sign(t - self._centre) * np.inf
        return np.where(is_sound, values, np.where(is_finite & (not open_end), np.nan, unbounded))

    @np.errstate(all="ignore")
    def log_slope(self, transformed: FloatArray) -> FloatArray:
        """Return log |d transformed / d value| at points of the model's scale, by differences."""
        x, step = self._inverse(transformed), 1e-5 * self._span
        # The step in the data is that of a small step in the model, taken toward the centre, so
        # that it suits values of any size and stays within the domain.
        inward = self._inverse(transformed + np.where(transformed < self._centre, step, -step)) - x
        near, far = (self._forward(x + k * inward) - transformed for k in (1, 2))
        return np.log(np.abs((4 * near - far) / (2 * inward)))

    def _is_sound(self, t: FloatArray, values: FloatArray) -> NDArray[np.bool_]:
        """Tell where the values are the true inverses of t, on the same side of the centre."""
        side, slack = np.sign(t - self._centre), _ROUND_TRIP * self._span
        in_order = self.direction * side * (values - self._middle) >= -_ROUND_TRIP * self._spread
        back = self._forward(values)
        # Near a bound, as for a logit, the last digit of a value counts for much.
        rounding = 4 * np.abs(self._forward(np.nextafter(values, self._middle)) - back)
        is_close = np.abs(back - t) <= slack + _ROUND_TRIP * np.abs(t - self._centre) + rounding
        is_at_end = (back == side * np.inf) | np.isinf(values)
        return np.asarray(in_order & ((is_close & np.isfinite(t)) | is_at_end))
