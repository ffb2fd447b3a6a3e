"""The model of block maxima that have two causes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.two_component import TwoComponent
from skextremes.fitting.special.two_component import TwoGumbelScheme, two_gumbels
from skextremes.inference.periods import PeriodScale
from skextremes.inference.quantities import Coefficients, Quantity
from skextremes.models.blocks import MaximaModel
from skextremes.models.inputs import Covariates, Data
from skextremes.models.structure import Specs

_LEAST_BLOCKS = 10


@dataclass(frozen=True)
class TwoGumbelLevels(Quantity):
    """The quantiles whose standard Gumbel variates are ``reduced``."""

    reduced: FloatArray

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the levels."""
        return two_gumbels(theta).from_reduced(self.reduced)

    @np.errstate(all="ignore")
    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the levels, their exact gradients, and Hessians by differences of those."""
        size, step = theta.shape[-1], 1e-5
        moves = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        law = two_gumbels(theta + moves.reshape(-1, *[1] * max(theta.ndim - 1, 1), size))
        level = law.from_reduced(self.reduced)
        # Moving a component moves the level by that component's share of the density there.
        second = law.second_probability(level)
        first = 1 - second
        slopes = [first, first * (level - law.first.loc), second, second * (level - law.second.loc)]
        if law.weight is not None:
            gap = law.first.sf(level) - law.second.sf(level)
            slopes.append(law.weight * (1 - law.weight) * gap / law.pdf(level))
        gradient = np.stack(slopes, axis=-1)
        hessian = np.moveaxis(gradient[1 : size + 1] - gradient[size + 1 :], 0, -1) / (2 * step)
        return level[0], gradient[0], (hessian + hessian.mT) / 2


@dataclass(frozen=True)
class TwoGumbelPeriods(PeriodScale):
    """The reduced variates of standardised ``values``."""

    values: FloatArray

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the reduced variates."""
        return two_gumbels(theta).reduced(self.values)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the reduced variates, with gradients and Hessians by central differences."""
        size, step = theta.shape[-1], 1e-4
        moves = step * np.eye(size).reshape(size, *[1] * max(theta.ndim - 1, 1), size)
        slopes = (self.value(theta + moves) - self.value(theta - moves)) / (2 * step)
        corners = (
            a * b * self.value(theta + a * moves + b * moves[:, None])
            for a in (1, -1)
            for b in (1, -1)
        )
        bends = np.sum(list(corners), axis=0) / (2 * step) ** 2
        return self.value(theta), np.moveaxis(slopes, 0, -1), np.moveaxis(bends, (0, 1), (-2, -1))


@dataclass(frozen=True)
class TwoGumbelShortfalls(TwoGumbelLevels):
    """The means beyond those quantiles, by Gauss–Laguerre quadrature over rarer ones."""

    def _rarer(self) -> Iterator[tuple[float, TwoGumbelLevels]]:
        chance = -np.expm1(-np.exp(-self.reduced))
        for node, weight in zip(*special.roots_laguerre(24), strict=True):
            reduced = -np.log(-np.log1p(-chance * np.exp(-node)))
            yield weight, TwoGumbelLevels(self.origin, self.unit, reduced)

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the means."""
        return np.sum([weight * levels.value(theta) for weight, levels in self._rarer()], axis=0)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the means with their gradients and Hessians."""
        terms = [[weight * part for part in at.derivatives(theta)] for weight, at in self._rarer()]
        value, gradient, hessian = (np.sum(parts, axis=0) for parts in zip(*terms, strict=True))
        return value, gradient, hessian


class TwoGumbelModel(MaximaModel):
    """The more extreme of two Gumbel variables, or a mixture of them."""

    title = "Two Gumbel components"

    def __init__(self, data: Data, mixture: bool, tail: str, blocks_per_year: float) -> None:
        if data.X is not None:
            raise ValueError(
                "A two-component fit takes no covariates. Call fit(y). If X tells which cause "
                "each value had, fit each cause on its own and join them with TwoComponent."
            )
        if data.total() < _LEAST_BLOCKS:
            raise ValueError(
                f"Too few values of y for two components: n_samples={data.total()}. "
                f"Pass at least {_LEAST_BLOCKS}, and far more for a useful fit."
            )
        super().__init__(data, Specs("1", "1", "1", tail), blocks_per_year)
        self.mixture = mixture
        self.scheme = self._weighted(TwoGumbelScheme(self.units.standardise(data.y), mixture))

    def coefficients(self) -> tuple[list[str], Coefficients]:
        """Return each component's location and scale, and the odds of the first in a mixture."""
        size, (origin, unit) = self.scheme.sample.size, self.units
        labels = ["loc[first]", "scale[first]", "loc[second]", "scale[second]", "logit_weight"]
        origins = np.array([origin, 0.0, origin, 0.0, 0.0])
        units = np.array([unit, abs(unit), unit, abs(unit), 1.0])
        logged = np.arange(size) % 2 == 1
        return labels[:size], Coefficients(origins[:size], units[:size], np.eye(size), logged)

    def distribution(self, theta: FloatArray, X: Covariates | None) -> TwoComponent:
        """Return the distribution of a block maximum."""
        return two_gumbels(theta if X is None else np.tile(theta, (len(X.frame), 1)), *self.units)

    def levels_for(  # type: ignore[override]
        self, reduced: FloatArray, X: Covariates | None
    ) -> TwoGumbelLevels:
        """Return the levels for each row of X and, within it, each reduced variate."""
        reduced = np.tile(reduced, 1 if X is None else len(X.frame))
        origin, unit = (np.full(len(reduced), value) for value in self.units)
        return TwoGumbelLevels(origin, unit, reduced)

    def rarities(
        self, theta: FloatArray, values: FloatArray, X: Covariates | None, length: float = 1.0
    ) -> TwoGumbelPeriods:
        """Return the periods for each row of X and, within it, each value."""
        values = np.tile(self.units.standardise(values), 1 if X is None else len(X.frame))
        return TwoGumbelPeriods(0 * values, np.full(len(values), length), False, values)

    def linear_parameter(self) -> None:
        """Return None: each component has a location of its own."""

    def endpoints(self, theta: FloatArray, X: Covariates | None) -> None:
        """Return None: a Gumbel has no endpoint."""

    def shortfalls(self, theta: FloatArray, levels: TwoGumbelLevels) -> TwoGumbelShortfalls:
        """Return the mean of a block's extreme, given that it exceeds each level."""
        return TwoGumbelShortfalls(levels.origin, levels.unit, levels.reduced)

    def standard_values(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the standard Gumbel variates of the values, with the first scale and ξ = 0."""
        law = self.distribution(theta, None)
        return law.reduced(self.data.y), np.atleast_1d(law.first.scale), np.zeros(1)

    def mean_intensities(
        self, thetas: FloatArray, values: FloatArray, X: Covariates | None
    ) -> FloatArray:
        """Return how often each value is exceeded in a block, for each θ."""
        return np.exp([-self.distribution(theta, None).reduced(values) for theta in thetas])

    def identity(self) -> dict[str, Any]:
        """Count the forms as two kinds, since neither is a special case of the other."""
        return super().identity() | {"kind of model": f"{self.title}, mixture={self.mixture}"}

    def expected_counts(self, theta: FloatArray) -> FloatArray:
        """Return how many of the values each component explains."""
        shares = self.distribution(theta, None).second_probability(self.data.y)
        second = self.n_modelled * self.data.mean(shares)
        return np.array([self.n_modelled - second, second])

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Add the form, and how the values divide between the components."""
        weight = self.distribution(theta, None).weight
        return super().facts(theta) | {
            "form": "maximum" if weight is None else f"mixture, first weight {weight:.3g}",
            "values explained": "{:.1f} first, {:.1f} second".format(*self.expected_counts(theta)),
        }
