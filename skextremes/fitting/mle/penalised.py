"""Penalised likelihood: its settings and terms, and the fit at given strengths."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skextremes.arguments import FloatArray, is_auto, is_number
from skextremes.fitting.method import Estimate, join_estimates
from skextremes.fitting.mle.elastic_net import Penalty
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.mle.penalties import ShapePrior
from skextremes.fitting.sample import Sample, take_series
from skextremes.fitting.solver import invert_definite
from skextremes.fitting.start import light_tailed_guess

# Of columns that repeat each other, a pure lasso would leave the shares undecided.
_LEAST_RIDGE = 1e-7


class Shrinkage(NamedTuple):
    """The settings of the elastic net."""

    alpha: Any
    l1_ratio: float

    @classmethod
    def of(cls, estimator: Any) -> "Shrinkage":
        """Read and check the settings of an estimator."""
        alpha, l1_ratio = estimator.alpha, estimator.l1_ratio
        if not (is_auto(alpha) or (is_number(alpha) and 0 <= alpha < np.inf)):
            raise ValueError(f"alpha={alpha!r} must be a finite number, 0 or more, or 'auto'.")
        if not (is_number(l1_ratio) and 0 <= l1_ratio <= 1):
            raise ValueError(f"l1_ratio={l1_ratio!r} must be from 0 (ridge) to 1 (lasso).")
        return cls(alpha, float(l1_ratio))

    @property
    def is_chosen_ridge(self) -> bool:
        """Whether the marginal likelihood chooses the strength, as it does that of a smooth."""
        return is_auto(self.alpha) and not self.l1_ratio


class PenaltyTerms(NamedTuple):
    """What is penalised among the coefficients θ.

    Attributes
    ----------
    roughness
        Shaped (smoothing parameters, size): each multiplies a sum of squares with these weights.
    slopes
        What turns each coefficient into a standardised slope; 0 outside the elastic net.
    owners
        The number of the parameter that each coefficient belongs to.
    n_extremes
        The number of extremes, which multiplies ``alpha``.
    """

    roughness: FloatArray
    slopes: FloatArray
    owners: NDArray[np.intp]
    n_extremes: float
    shrinkage: Shrinkage

    @property
    def free(self) -> Any:
        """Which coefficients have no penalty."""
        return (self.slopes == 0) & ~self.roughness.any(axis=0)

    def net(self, alpha: float) -> Penalty:
        """Return the elastic net of one strength."""
        strength, l1_ratio = self.n_extremes * alpha, self.shrinkage.l1_ratio
        ridge, lasso = max(1 - l1_ratio, _LEAST_RIDGE) * self.slopes**2, l1_ratio * self.slopes
        return Penalty(strength * ridge, strength * lasso, 0 * ridge, 0 * ridge)

    def ridges(self) -> FloatArray:
        """Return a row of the ridge of strength 1 for each parameter that has slopes."""
        owners = np.unique(self.owners[self.slopes > 0])
        return (self.owners == owners[:, None]) * self.net(1.0).ridge


class PenalisedFit(NamedTuple):
    """An estimate, its whole penalty, the ``alpha`` in that, and the chosen log strengths.

    It ``is_held_back`` if the data ask for a weaker penalty, under which there is no maximum. It
    ``is_adjusted`` if the scale and the shape allow for the slopes under the net of ``alpha``.
    """

    estimate: Estimate
    penalty: Penalty
    alpha: float
    rho: FloatArray
    is_held_back: bool = False
    is_adjusted: bool = False

    @property
    def converged(self) -> bool:
        """Whether the estimate is a regular maximum."""
        return bool(self.estimate.converged[0])

    @property
    def information(self) -> FloatArray:
        """The negated Hessian of the penalised log-likelihood."""
        assert self.estimate.information is not None
        return self.estimate.information[0]

    @property
    def n_iter(self) -> int:
        """The number of Newton iterations."""
        assert self.estimate.n_iter is not None
        return int(self.estimate.n_iter[0])

    def covariance(self) -> FloatArray:
        """Return the inverse of the penalised information, and 0 where the lasso left a zero."""
        active = self.penalty.active(self.estimate.theta[0])
        block, inverse = np.ix_(active, active), np.zeros((len(active), len(active)))
        inverse[block] = invert_definite(self.information[block][None])[0]
        return inverse

    def concave_information(self) -> FloatArray:
        """Return the information without the ridge, in the coefficients that the lasso left.

        Directions in which only the ridge makes a maximum count as unknown.
        """
        active = self.penalty.active(self.estimate.theta[0])
        whole = self.information - np.diag(self.penalty.ridge)
        roots, axes = np.linalg.eigh(whole[np.ix_(active, active)])
        return (axes * roots.clip(0)) @ axes.T

    def degrees_of_freedom(self, ridge: FloatArray | None = None) -> FloatArray:
        """Return what each coefficient counts for, or would under another ridge."""
        active = self.penalty.active(self.estimate.theta[0])
        if not self.converged:
            return np.full(len(active), np.nan)
        ridge, counts = (self.penalty.ridge if ridge is None else ridge)[active], 1.0 * active
        precision = self.concave_information() + np.diag(ridge)
        counts[active] -= np.diag(invert_definite(precision[None])[0]) * ridge
        return counts


class PenalisedLikelihood(NamedTuple):
    """The method of maximum likelihood under a penalty that stays as it is, for refits."""

    plain: MaximumLikelihood
    penalty: Penalty

    @property
    def prior(self) -> ShapePrior | None:
        """Any prior on the shape."""
        return self.plain.prior

    def estimate(self, sample: Sample, start: FloatArray | None = None) -> Estimate:
        """Fit each series in turn."""
        if start is None:
            start = unpenalised_guess(sample, self.penalty.ridge + self.penalty.lasso == 0)
        return join_estimates(
            [
                self.penalty.maximize(
                    self.plain.objective(sample.take([k])), take_series(start, [k])
                )
                for k in range(len(sample.y))
            ]
        )

    def covariance(self, sample: Sample, estimate: Estimate) -> FloatArray:
        """Return the covariance of the posterior for which the ridge is the prior."""
        return self.plain.covariance(sample, estimate, self.penalty.curvature)


def unpenalised_guess(sample: Sample, free: Any) -> FloatArray:
    """Return a start at which every penalised coefficient is 0."""
    parts: dict[str, Any] = {}
    names, first = ("loc", "scale", "shape", "scaling"), 0
    for name, part in zip(names, sample.linear_parts, strict=False):
        own, first = free[first : first + part.size], first + part.size
        if not own.all():
            assert part.matrix is not None
            narrow = part._replace(size=int(own.sum()), matrix=part.matrix[:, :, own])
            parts[name] = None if name == "scaling" and not own.any() else narrow
    theta = np.zeros((len(sample.y), sample.size))
    theta[:, free] = light_tailed_guess(sample._replace(**parts))
    return theta
