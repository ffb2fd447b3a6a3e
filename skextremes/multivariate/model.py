"""A fitted joint distribution, on the data's own scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import elementwise

from skextremes.models.inputs import Covariates, Data
from skextremes.models.log_score import floored, log_reference
from skextremes.multivariate.families.base import LOG_ZERO, Dependence
from skextremes.multivariate.likelihood import Rows
from skextremes.multivariate.margins import FittedMargin
from skextremes.multivariate.simulation import sample_log_frechet

# A contour of maxima stops where a level is so low that 99.5% of the blocks exceed it.
_LOWEST_LOG_X = np.log(-np.log(0.005))


@dataclass(frozen=True)
class JointModel:
    """Margins tied together by a dependence family.

    Attributes
    ----------
    names : Index
    margins : list of FittedMargin
    family : Dependence
    """

    names: pd.Index
    margins: list[FittedMargin]
    family: Dependence

    def to_log_x(self, values: np.ndarray, X: Covariates | None) -> tuple[np.ndarray, np.ndarray]:
        """Apply each margin's `to_log_x` along the first axis."""
        pairs = [m.to_log_x(v, X) for m, v in zip(self.margins, values, strict=True)]
        return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])

    def from_log_x(self, log_x: np.ndarray, X: Covariates | None) -> np.ndarray:
        """Apply each margin's `from_log_x` along the first axis."""
        return np.array([m.from_log_x(x, X) for m, x in zip(self.margins, log_x, strict=True)])

    @np.errstate(all="ignore")
    def log_density(self, values: np.ndarray, X: Covariates | None) -> np.ndarray:
        """Return the censored log-likelihood of each row of `values`, shaped (variables, rows)."""
        log_x, log_jacobian = self.to_log_x(values, X)
        log_x[np.isnan(values)] = LOG_ZERO
        exact = find_exact(self.margins, values)
        terms = Rows(exact, log_x).terms(self.family, log_x[:, None])[0]
        total = np.where(exact, log_jacobian, 0).sum(axis=0)
        return np.where(np.isfinite(total), terms + total, -np.inf)

    def log_scores(self, values: np.ndarray, X: Covariates | None) -> np.ndarray:
        """Return `log_density` with a floor, from the margins' references taken as independent."""
        reference = np.zeros(values.shape[1])
        for margin, y in zip(self.margins, values, strict=True):
            law, data = margin.distribution(X), Data(y, None, None, None, {})
            own = log_reference(margin.model, law, data, margin.is_beyond_threshold(y))
            reference += np.where(np.isnan(y), 0.0, own)
        return floored(self.log_density(values, X), reference)

    def probability(self, levels: np.ndarray, X: Covariates | None, event: str) -> np.ndarray:
        """Return the chance of the event at each row of `levels`, shaped (rows of X, levels)."""
        log_x = self.to_log_x(levels.T[..., None], X)[0]
        for j, (name, margin) in enumerate(zip(self.names, self.margins, strict=True)):
            certain = margin.model.sign * levels[:, j] == -np.inf
            short = ~(margin.is_beyond_threshold(levels[:, j], inclusive=True) | certain)
            if short.any():
                raise ValueError(
                    f"The level {levels[short, j][0]:g} of {name!r} falls short of its threshold "
                    f"{margin.threshold:g}, where the model says nothing. Use a level beyond it."
                )
            log_x[j, certain] = -LOG_ZERO
        return self._chance(log_x, event).T

    def _chance(self, log_x: np.ndarray, event: str) -> np.ndarray:
        y = np.moveaxis(np.where(log_x <= LOG_ZERO, np.inf, np.exp(-log_x)), 0, -1)
        return self.family.sf(y) if event == "all" else -np.expm1(-self.family.exponent(y))

    @np.errstate(all="ignore")
    def contour(self, chance: float, X: Covariates | None, event: str, n_points: int) -> Any:
        """Return levels, shaped (2, n_points), at which the event has this chance, or None."""
        limits = np.minimum([margin.log_x_limit for margin in self.margins], _LOWEST_LOG_X)
        if event == "any":
            log_total = np.log(-np.log1p(-chance))
            if log_total >= limits.min():
                return None
            ratios = np.sinh(np.linspace(-3, 3, n_points))
            rays = np.minimum([-ratios, ratios], 0)
            return self.from_log_x(rays + log_total - np.log(self.family._exponent(rays)), X)
        if chance >= self._chance(limits, event):
            return None

        def solve(base: np.ndarray, direction: np.ndarray) -> np.ndarray:
            """Go from each base, where the event is too likely, until it has the given chance."""

            def surplus(distance: np.ndarray, *parts: np.ndarray) -> np.ndarray:
                log_x = np.array(parts[:2]) - distance * np.array(parts[2:])
                return np.log(self._chance(log_x, event) + 1e-300) - np.log(chance)

            reach = (-1e-6, limits.max() + 1 - np.log(chance))
            found = elementwise.find_root(surplus, reach, args=(*base, *direction))
            return base - found.x * direction

        ends = solve(np.tile(limits[:, None], 2), np.eye(2))
        first, last = ends[1] - ends[0]
        ratios = np.linspace(first, last, n_points)
        rays = np.minimum([-ratios, ratios], 0)
        bases = rays + (limits[:, None] - rays).min(axis=0)
        return self.from_log_x(np.minimum(solve(bases, np.ones_like(rays)), limits[:, None]), X)

    def draw_log_x(self, first_arrivals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw log x, shaped (variables, draws)."""
        family = self.family
        return -sample_log_frechet(family._sample_profiles, family.n_variables, first_arrivals, rng)


def find_exact(margins: list[FittedMargin], values: np.ndarray) -> np.ndarray:
    """Tell which of `values`, shaped (variables, rows), are neither missing nor censored."""
    return np.array([m.is_beyond_threshold(v) for m, v in zip(margins, values, strict=True)])
