"""Terms that are added to a log-likelihood: a prior on the shape, or another likelihood."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from skextremes.arguments import FloatArray
from skextremes.fitting.sample import Predictor, Sample
from skextremes.fitting.solver import Derivatives, Objective

# Maps ξ to a value, its derivative and its negated second derivative.
ShapeFunction: TypeAlias = Callable[[FloatArray], Derivatives]


class Sum(NamedTuple):
    """An objective plus a term in some of its coefficients, or in further ones after them."""

    main: Objective
    size: int
    term: Objective
    where: slice

    @property
    def max_step(self) -> FloatArray:
        """The main objective's limits, then the term's for any further coefficients."""
        further = self.where.start >= self.size
        return np.concatenate([self.main.max_step, self.term.max_step][: 1 + further])

    def take(self, series: Any) -> "Sum":
        """Return the sum for some of the series."""
        return self._replace(main=self.main.take(series), term=self.term.take(series))

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the sum's value."""
        return self.main.value(theta[:, : self.size]) + self.term.value(theta[:, self.where])

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the sum's value, gradient and negated Hessian."""
        value, gradient = np.zeros(len(theta)), np.zeros(theta.shape)
        information = np.zeros((*theta.shape, theta.shape[1]))
        for objective, where in (self.main, slice(self.size)), (self.term, self.where):
            part = objective.derivatives(theta[:, where])
            value += part[0]
            gradient[:, where] += part[1]
            information[:, where, where] += part[2]
        return value, gradient, information


class ShapePenalty(NamedTuple):
    """A function of ξ, averaged over the rows, as an objective in the shape's coefficients."""

    shape: Predictor
    function: ShapeFunction

    @property
    def max_step(self) -> FloatArray:
        """No limits of its own."""
        return np.full(self.shape.size, np.inf)

    def take(self, series: Any) -> "ShapePenalty":
        """Return the penalty for some of the series."""
        return self._replace(shape=self.shape.take(series))

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the penalty."""
        return self.function(self.shape.evaluate(theta))[0].mean(axis=1)

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the penalty, its gradient and its negated Hessian."""
        value, slope, bend = self.function(self.shape.evaluate(theta))
        rows = value.shape[1]
        return (
            value.mean(axis=1),
            self.shape.total(slope / rows),
            self.shape.cross(bend / rows, self.shape),
        )


def penalise(objective: Objective, size: int, sample: Sample, function: ShapeFunction) -> Objective:
    """Add a function of the sample's shape to an objective in ``size`` coefficients."""
    if not sample.shape.size:
        return objective
    return Sum(objective, size, ShapePenalty(sample.shape, function), sample.slices[2])


class ShapePrior:
    """The log density of a prior on ξ, as a `ShapeFunction`."""

    def __init__(self, prior: Any) -> None:
        self.name = prior if isinstance(prior, str) else "as given"
        if self.name == "geophysical":
            prior = stats.beta(9, 6, loc=-0.5)
        try:
            self.median = float(prior.median())
            usable = self.median > -1 and np.isfinite(prior.logpdf(self.median))
        except (AttributeError, TypeError):
            usable = False
        if not usable:
            raise ValueError(
                f"shape_prior={prior!r} is not a density for the shape with its median above -1. "
                "Pass 'geophysical', or a frozen SciPy distribution such as stats.norm(0, 0.2)."
            )
        self.distribution = prior

    @np.errstate(all="ignore")
    def __call__(self, shape: FloatArray) -> Derivatives:
        """Return the log density and its derivatives, by differences: SciPy offers no others."""
        step = 1e-5
        below, at, above = self.distribution.logpdf(np.stack([shape - step, shape, shape + step]))
        return at, (above - below) / (2 * step), (2 * at - above - below) / step**2
