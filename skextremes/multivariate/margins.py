"""A univariate model as one margin of a joint one: to the unit exponential scale and back."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.inference.result import Result
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates
from skextremes.multivariate.families.base import LOG_ZERO
from skextremes.multivariate.likelihood import Margin, to_exponential
from skextremes.records.clusters import distance_beyond


@dataclass(frozen=True)
class FittedMargin:
    """A univariate model with its coefficients, and the coordinates in which they are searched.

    Attributes
    ----------
    model : Model
    theta : ndarray
    basis : ndarray
        Maps coordinates to a change of `theta`. In them the univariate information is the
        identity for each value, whatever the units of the data and the covariates.
    converged : bool
        Whether the univariate fit did.
    rate : float or None
        The share of the values beyond the threshold; None for block maxima.
    """

    model: Model
    theta: np.ndarray
    basis: np.ndarray
    converged: bool
    rate: float | None

    @classmethod
    def fit(cls, model: Model) -> Self:
        """Fit the model on its own, by maximum likelihood."""
        result = Result(model.scheme, MaximumLikelihood())
        basis = np.eye(result.size)
        if result.converged and result.size and result.estimate.information is not None:
            root = np.linalg.cholesky(result.estimate.information[0] / model.n_modelled)
            basis = np.linalg.inv(root).T
        rate = None if model.rate is None else model.n_modelled / len(model.data.y)
        return cls(model, result.theta, basis, result.converged, rate)

    def moved(self, step: np.ndarray, logit_shift: float = 0.0) -> Self:
        """Return the margin after a step in its coordinates, and in the logit of its rate."""
        rate = self.rate
        if rate is not None and logit_shift:
            rate = float(special.expit(special.logit(rate) + logit_shift))
        return replace(self, theta=self.theta + self.basis @ step, rate=rate)

    def as_arrays(self) -> Margin:
        """Return what the joint likelihood needs."""
        sample = self.model.scheme.sample
        values = sample.y[0]
        designs = np.zeros((3, len(values), sample.size))
        for design, predictor, part in zip(designs, sample.predictors, sample.slices, strict=True):
            design[:, part] = 1.0 if predictor.matrix is None else predictor.matrix[0]
        offsets = [np.broadcast_to(p[0], values.shape) for p in sample.parameters(self.theta[None])]
        log_unit = math.log(abs(self.model.units.unit))
        return Margin(values, np.array(offsets), designs @ self.basis, log_unit, self.rate)

    def coefficients(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Return the names and values of the parameters, and their Jacobian in the coordinates."""
        labels, coefficients = self.model.coefficients()
        values, slopes = coefficients.value(self.theta), coefficients.gradient(self.theta)
        jacobian = coefficients.unit[:, None] * slopes @ self.basis
        return labels, coefficients.to_data(values), jacobian

    @property
    def least_shape(self) -> float:
        """The smallest ξ over the fitted rows."""
        return float(self.model.scheme.sample.parameters(self.theta[None])[2].min())

    @property
    def log_x_limit(self) -> float:
        """Log x at the threshold, above which the model says nothing; inf for block maxima."""
        return np.inf if self.rate is None else math.log(-math.log1p(-self.rate))

    def distribution(self, X: Covariates | None) -> Any:
        """Return the GEV, or the GPD of an exceedance."""
        return self.model.distribution(self.theta, X)

    @np.errstate(all="ignore")
    def to_log_x(self, values: np.ndarray, X: Covariates | None) -> tuple[np.ndarray, np.ndarray]:
        """Return log x and log |dx/dvalue|, with the rows of X along the last axis.

        A value that is short of the threshold is given the threshold's x.
        """
        distribution = self.distribution(X)
        w = distribution.reduced(values)
        if self.rate is not None:
            w = np.maximum(w, 0)
        log_x, log_slope = to_exponential(w, self.rate)
        log_jacobian = log_slope - distribution.shape * w - np.log(distribution.scale)
        return np.clip(log_x, LOG_ZERO, -LOG_ZERO), np.where(np.isinf(w), -np.inf, log_jacobian)

    @np.errstate(all="ignore")
    def from_log_x(self, log_x: np.ndarray, X: Covariates | None) -> np.ndarray:
        """Invert `to_log_x`. Short of the threshold, take the quantiles of the data."""
        distribution = self.distribution(X)
        if self.rate is None:
            return distribution.from_reduced(-log_x)
        w = np.log(self.rate) - np.log(-np.expm1(-np.exp(log_x)))
        sign = self.model.sign
        ordinary = np.sort(sign * np.delete(self.model.data.y, self.model.rows))
        places = np.exp(-np.exp(log_x)) / (1 - self.rate) * len(ordinary)
        observed = sign * ordinary[np.minimum(places.astype(int), len(ordinary) - 1)]
        return np.where(w > -1e-9, distribution.from_reduced(np.maximum(w, 0)), observed)

    def residuals(self, values: np.ndarray, X: Covariates | None) -> np.ndarray:
        """Return the reduced variates; short of the threshold, the shortfalls in mean excesses."""
        reduced = self.distribution(X).reduced(values)
        if self.rate is None:
            return reduced
        excess = distance_beyond(values, self.threshold, self.model.sign)
        return np.where(excess > 0, reduced, excess / excess[excess > 0].mean())

    def is_beyond_threshold(self, values: np.ndarray, inclusive: bool = False) -> np.ndarray:
        """Tell which values the model describes exactly: all but NaN, for block maxima."""
        if self.rate is None:
            return ~np.isnan(values)
        excess = distance_beyond(values, self.threshold, self.model.sign)
        return excess >= 0 if inclusive else excess > 0

    @property
    def threshold(self) -> float:
        """The threshold of a GPD margin."""
        return self.model.exceedances.threshold  # type: ignore[union-attr]
