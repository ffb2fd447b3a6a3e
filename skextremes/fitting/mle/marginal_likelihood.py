"""The marginal likelihood of a penalty's strengths, by Laplace's approximation.

A penalty θ′Sθ/2 is a normal prior. Here S is diagonal, and is a sum of known parts, each multiplied
by a strength exp(ρ). The log-likelihood is replaced by its quadratic about the current estimate, so
the search for ρ never reads the data. Refitting and searching in turn settles where the
Fellner–Schall update does (Wood and Fasiolo, 2017), in fewer refits.
"""

from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.solver import Derivatives, invert_definite

# A faint pull toward the first guess gives ρ a maximum where the best curve is a straight line.
_PULL = 1e-4


class MarginalLikelihood(NamedTuple):
    """An objective in ρ, for one series with the log-likelihood θ′b − θ′Hθ/2.

    Attributes
    ----------
    information, linear
        H and b.
    parts, fixed
        The diagonal of S is ``exp(ρ) @ parts + fixed``.
    centre
        The first guess of ρ.
    """

    information: FloatArray
    linear: FloatArray
    parts: FloatArray
    fixed: FloatArray
    centre: FloatArray

    @property
    def max_step(self) -> FloatArray:
        """The most that a log strength may move in one iteration."""
        return np.full(len(self.parts), 2.0)

    def take(self, series: Any) -> "MarginalLikelihood":
        """Return itself, since there is one series."""
        return self

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the log marginal likelihood of each row of ρ, up to a constant."""
        return self.derivatives(theta)[0]

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the value, the gradient and the negated Hessian."""
        value, gradient, curvature = zip(*map(self._derivatives, theta), strict=True)
        return np.array(value), np.array(gradient), np.array(curvature)

    def _derivatives(self, rho: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        parts, chosen = np.exp(rho)[:, None] * self.parts, self.parts.any(axis=0)
        ridge = parts.sum(axis=0) + self.fixed
        precision = self.information + np.diag(ridge)
        covariance = invert_definite(precision[None])[0]
        mean, shares = covariance @ self.linear, parts[:, chosen] / ridge[chosen]
        log_ratio = np.log(ridge[chosen]).sum() - np.linalg.slogdet(precision)[1]
        slope = (shares.sum(axis=1) - parts @ (np.diag(covariance) + mean**2)) / 2
        bend = (parts @ covariance**2 @ parts.T - shares @ shares.T) / 2
        bend += (parts * mean) @ covariance @ (parts * mean).T + np.diag(slope)
        away = rho - self.centre
        value = (self.linear @ mean + log_ratio - _PULL * away @ away) / 2
        return value, slope - _PULL * away, _PULL * np.eye(len(rho)) - bend
