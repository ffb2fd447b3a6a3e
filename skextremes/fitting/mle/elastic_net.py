"""Maximising a smooth function less a weighted sum of squares and of absolute values."""

from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.mle.penalties import Sum
from skextremes.fitting.solver import Derivatives, Objective, ascent, maximize

_MAX_STEPS = 100
_TOLERANCE = 1e-12
# More at once could outnumber the rows, and leave Newton's step undefined.
_MOST_ENTERING = 8


class Parabola(NamedTuple):
    """The objective Σ tilt·θ − Σ weights·θ²/2."""

    tilt: FloatArray
    weights: FloatArray

    @property
    def max_step(self) -> FloatArray:
        """No limits of its own."""
        return np.full(len(self.weights), np.inf)

    def take(self, series: Any) -> "Parabola":
        """Return itself, since all the series share it."""
        return self

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the value."""
        return theta @ self.tilt - theta**2 @ self.weights / 2

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the value, the gradient and the negated Hessian."""
        return self.value(theta), self.tilt - self.weights * theta, np.diag(self.weights)[None]


class Penalty(NamedTuple):
    """Σ ridge·θ²/2 + Σ lasso·|θ|, to be taken from a log-likelihood.

    ``tilt`` and ``bend`` are any `adjustment` of the scale and the shape.
    """

    ridge: FloatArray
    lasso: FloatArray
    tilt: FloatArray
    bend: FloatArray

    @property
    def curvature(self) -> FloatArray:
        """What the penalty adds to the diagonal of the information."""
        return self.ridge + self.bend

    def smooth_part(self, objective: Objective) -> Objective:
        """Return the objective with all of the penalty but the lasso."""
        size = len(self.ridge)
        return Sum(objective, size, Parabola(self.tilt, self.curvature), slice(0, size))

    def active(self, theta: FloatArray) -> Any:
        """Return which coefficients the lasso has not set to 0."""
        return (theta != 0) | (self.lasso == 0)

    def maximize(self, objective: Objective, start: FloatArray) -> Estimate:
        """Climb for one series. The estimate's information takes in the ridge."""
        smooth = self.smooth_part(objective)
        return self._climb_lasso(smooth, start[0]) if self.lasso.any() else maximize(smooth, start)

    @np.errstate(all="ignore")
    def _climb_lasso(self, smooth: Objective, theta: FloatArray) -> Estimate:
        """Take Newton steps among fixed signs, and stop any coefficient that reaches 0 there."""
        converged, n_steps = False, 0
        value, gradient, information = (part[0] for part in smooth.derivatives(theta[None]))
        while np.isfinite(value) and not converged and n_steps < _MAX_STEPS + len(theta):
            n_steps += 1
            step, signs, gain, concave = self._direction(theta, gradient, information)
            converged = concave and gain <= _TOLERANCE
            step /= (np.abs(step) / smooth.max_step).max(initial=1.0)
            first_zero = np.min(-theta / step, where=theta * step * self.lasso < 0, initial=1.0)
            height = value - self.lasso @ np.abs(theta)
            for share in sorted({*0.5 ** np.arange(25), first_zero * (1 + 1e-9)}, reverse=True):
                trial = theta + min(share, 1.0) * step
                trial[trial * signs < 0] = 0.0
                reached = smooth.value(trial[None])[0] - self.lasso @ np.abs(trial)
                if reached >= height - 1e-12 * (1 + abs(height)):
                    break
            else:
                break
            theta = trial
            value, gradient, information = (part[0] for part in smooth.derivatives(theta[None]))
            if share < min(first_zero, 1.0) and reached - height < 1e-7:
                break  # it is creeping along a boundary
        value -= self.lasso @ np.abs(theta)
        return Estimate._make(
            np.array([a]) for a in (theta, converged, n_steps, value, information)
        )

    def _direction(
        self, theta: FloatArray, gradient: FloatArray, information: FloatArray
    ) -> tuple[FloatArray, FloatArray, float, bool]:
        """Return Newton's step, the signs that it keeps, its gain, and if the place is concave."""
        moving = self.active(theta)
        excess = np.where(moving, 0.0, np.abs(gradient) - self.lasso)
        entering = np.argsort(-excess)[:_MOST_ENTERING]
        moving[entering[excess[entering] > 0]] = True
        signs = np.sign(np.where(theta == 0, gradient, theta)) * (self.lasso > 0)
        slope = gradient - self.lasso * signs
        while True:
            step = np.zeros(len(theta))
            found, concave = ascent(slope[None, moving], information[np.ix_(moving, moving)][None])
            step[moving] = found[0]
            backward = (theta == 0) & (step * signs < 0)
            if not backward.any():
                return step, signs, float(step @ slope), bool(concave[0])
            moving &= ~backward
