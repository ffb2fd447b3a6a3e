"""The joint log-likelihood of margins and dependence, on plain arrays.

Each margin carries its values to the unit exponential scale x = 1/y. A row's log-likelihood is
the dependence family's term at x, plus the log Jacobian of each value that is known exactly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from skextremes.distributions.reduced import shape_derivatives, to_reduced
from skextremes.multivariate.families.base import LOG_ZERO, Dependence
from skextremes.multivariate.families.bivariate import BivariateDependence
from skextremes.multivariate.search import Objective, differentiate

_STEP = 1e-5


@dataclass(frozen=True)
class Margin:
    """One variable's exact values, with loc, log scale and shape linear in some coordinates.

    Attributes
    ----------
    values : ndarray of shape (m,)
        Standardised, and with the extreme end upward.
    offsets : ndarray of shape (3, m)
        Loc, log scale and shape at the origin of the coordinates: the univariate fit.
    designs : ndarray of shape (3, m, coordinates)
    log_unit : float
        The log of the unit in which `values` are measured.
    rate : float or None
        The exceedance probability of a GPD margin; None for a GEV.
    """

    values: np.ndarray
    offsets: np.ndarray
    designs: np.ndarray
    log_unit: float
    rate: float | None = None

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return self.designs.shape[2]

    def transform(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return log x and log |dx/dvalue|; the latter is −inf where the value is impossible."""
        loc, log_scale, shape = self.offsets + self.designs @ point
        w = to_reduced((self.values - loc) * np.exp(-log_scale), shape)
        log_x, log_slope = to_exponential(w, self.rate)
        # Below ξ = −1 the likelihood is unbounded.
        possible = (np.abs(w) < -LOG_ZERO) & (shape > -1)
        log_jacobian = log_slope - shape * w - log_scale - self.log_unit
        return np.where(possible, log_x, 0), np.where(possible, log_jacobian, -np.inf)

    def scores(self, point: np.ndarray, by_log_x: np.ndarray) -> np.ndarray:
        """Differentiate each row, given how its dependence term changes with log x."""
        loc, log_scale, shape = self.offsets + self.designs @ point
        z = (self.values - loc) * np.exp(-log_scale)
        base = 1 + shape * z
        w, w_by_shape, _ = shape_derivatives(z, shape, np.log1p(shape * z), z / base)
        log_x, log_slope = to_exponential(w, self.rate)
        slope_by_w = -1 if self.rate is None else -np.exp(np.exp(log_x))
        by_w = slope_by_w - shape - by_log_x * np.exp(log_slope - log_x)
        by_parameter = [
            -by_w * np.exp(-log_scale) / base,
            -by_w * z / base - 1,
            by_w * w_by_shape - w,
        ]
        return np.einsum("km,kmp->mp", by_parameter, self.designs)


def to_exponential(w: np.ndarray, rate: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return log x and log |dx/dw| at the reduced variate w of a GEV, or of a GPD with a rate."""
    if rate is None:
        return -w, -w
    x = -np.log1p(-rate * np.exp(-w))
    return np.log(x), np.log(rate) - w + x


class Rows:
    """The rows of a sample, grouped by which of their values are exact.

    Parameters
    ----------
    exact : ndarray of bool, shape (variables, rows)
    limits : ndarray of shape (variables, rows)
        Log x at which each of the other values is censored; `LOG_ZERO` if it is missing.
    """

    def __init__(self, exact: np.ndarray, limits: np.ndarray) -> None:
        self.exact, self.limits = exact, limits
        self.groups, self.n_complete = _group_columns(exact), int(exact.all(axis=0).sum())

    def terms(self, family: Dependence, log_x: np.ndarray) -> np.ndarray:
        """Return the dependence term of each row, for `log_x` shaped (variables, copies, rows)."""
        if isinstance(family, BivariateDependence):
            return family._log_density_by_row(log_x, self.exact)
        terms = np.empty(log_x.shape[1:])
        for block, rows in self.groups:
            part = log_x[:, :, rows].reshape(len(log_x), -1)
            terms[:, rows] = family._log_density(part, block).reshape(len(terms), -1)
        return terms


class PointProcessRows(Rows):
    """Rows as the points of a Poisson process outside the box that the thresholds bound.

    Parameters
    ----------
    exact : ndarray of bool, shape (variables, rows)
        Which values exceed their thresholds.
    limits : ndarray of shape (variables, rows)
        Log x of the other values, from their ranks; `LOG_ZERO` if missing.
    log_thresholds : ndarray of shape (variables,)
        Log x at the thresholds.
    """

    def __init__(self, exact: np.ndarray, limits: np.ndarray, log_thresholds: np.ndarray) -> None:
        self.exact, self.limits, self.log_thresholds = exact, limits, log_thresholds
        self.is_point = exact.sum(axis=0) > 0
        self.present = exact | (limits > LOG_ZERO)
        self.groups = _group_columns(self.present)
        self.n_complete = int((self.present.all(axis=0) & self.is_point).sum())
        # The intensity of a value below its threshold is taken on the unit Fréchet scale.
        self.constants = 2 * np.where(self.present & ~exact & self.is_point, limits, 0).sum(axis=0)

    def terms(self, family: Dependence, log_x: np.ndarray) -> np.ndarray:
        """Return the log intensity of each point, less each row's share of its integral."""
        terms = np.tile(self.constants, (log_x.shape[1], 1))
        for block, rows in self.groups:
            corner = np.where(self.present[:, rows[0]], self.log_thresholds, LOG_ZERO)
            terms[:, rows] -= family._exponent(corner[:, None])
            if (points := rows[self.is_point[rows]]).size:
                part = log_x[:, :, points].reshape(len(log_x), -1)
                (log_intensity,) = family._log_derivatives(part, [block])
                terms[:, points] += log_intensity.reshape(len(terms), -1)
        return terms


class JointLikelihood:
    """The log-likelihood as a function of one vector: each margin's coordinates, then the family's.

    Parameters
    ----------
    rows : Rows
    weights : ndarray
        How many observations each row stands for.
    margins : sequence of Margin
        Each has a value for every exact entry of its variable, in order.
    family : Dependence
        Gives the layout, and the values of the parameters that are not `free`.
    free : sequence of str
    """

    def __init__(
        self,
        rows: Rows,
        weights: np.ndarray,
        margins: Sequence[Margin],
        family: Dependence,
        free: Sequence[str],
    ) -> None:
        self.rows, self.weights, self.margins, self.family = rows, weights, margins, family
        self.ranges = {label: family._parameters[label].range for label in free}
        ends = np.cumsum([0] + [margin.size for margin in margins])
        self.slices = [slice(start, stop) for start, stop in pairwise(ends)]
        self.n_marginal = int(ends[-1])
        limits = [sorted(map(r.to_search, r.search)) for r in self.ranges.values()]
        unlimited = [[-np.inf, np.inf]] * self.n_marginal
        self.lower, self.upper = np.reshape(unlimited + limits, (-1, 2)).T

    def objective(self) -> Objective:
        """Return what the search maximises."""
        return Objective(
            self.value,
            self.scores,
            lambda point: self.family_at(point)._constraints(),
            self.lower,
            self.upper,
            self.weights,
        )

    def point_at(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the univariate fits with these dependence parameters, moved within the bounds."""
        positions = [allowed.to_search(values[label]) for label, allowed in self.ranges.items()]
        return np.clip([0.0] * self.n_marginal + positions, self.lower, self.upper)

    def grid(self) -> list[np.ndarray]:
        """Return the univariate fits with the family's own values, then with a grid of others."""
        family = self.family
        arguments = {label: family._parameters[label].argument for label in self.ranges}
        grids = {argument: family._ranges[argument].starts for argument in arguments.values()}
        candidates = [family._values()]
        for values in product(*grids.values()):
            chosen = dict(zip(grids, values, strict=True))
            candidates.append({label: chosen[argument] for label, argument in arguments.items()})
        return [self.point_at(values) for values in candidates]

    def family_at(self, point: np.ndarray) -> Dependence:
        """Return the member of the family at a point."""
        pairs = zip(self.ranges.items(), point[self.n_marginal :], strict=True)
        return self.family._with_values(
            {label: allowed.from_search(position) for (label, allowed), position in pairs}
        )

    def value(self, point: np.ndarray, softened: bool = True) -> float:
        """Return the log-likelihood, or its softened form; −inf where a row is impossible."""
        log_x, log_jacobian = self.transform(point)
        if not np.isfinite(log_jacobian):
            return -np.inf
        evaluate = self._terms if softened else self.rows.terms
        total = self.weights @ evaluate(self.family_at(point), log_x[:, None])[0] + log_jacobian
        return float(total) if np.isfinite(total) else -np.inf

    def scores(self, point: np.ndarray) -> np.ndarray:
        """Return each row's gradient: exact through the margins, by differences in the family."""
        log_x, _ = self.transform(point)
        count = len(log_x)
        shifts = _STEP * np.hstack([np.eye(count), -np.eye(count)])
        shifted = self._terms(self.family_at(point), log_x[:, None] + shifts[..., None])
        by_log_x = (shifted[:count] - shifted[count:]) / (2 * _STEP)
        scores = self.margin_scores(point, by_log_x)
        if self.ranges:
            scores[:, self.n_marginal :] = differentiate(
                lambda at: self._terms(self.family_at(at), log_x[:, None])[0],
                point,
                np.eye(point.size)[self.n_marginal :],
                (self.lower, self.upper),
                _STEP,
            ).T
        return scores

    def margin_scores(self, point: np.ndarray, by_log_x: np.ndarray) -> np.ndarray:
        """Return each row's gradient in the margins' coordinates, and zero in the family's."""
        scores = np.zeros((len(self.weights), point.size))
        for j, (margin, part) in enumerate(zip(self.margins, self.slices, strict=True)):
            exact = self.rows.exact[j]
            scores[exact, part] = margin.scores(point[part], by_log_x[j, exact])
        return scores

    def _terms(self, family: Dependence, log_x: np.ndarray) -> np.ndarray:
        return self.rows.terms(family._softened(self.rows.n_complete), log_x)

    def transform(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """Return log x, shaped (variables, rows), and the total log Jacobian."""
        log_x, total = self.rows.limits.copy(), 0.0
        for j, (margin, part) in enumerate(zip(self.margins, self.slices, strict=True)):
            log_x[j, self.rows.exact[j]], log_jacobian = margin.transform(point[part])
            total += log_jacobian.sum()
        return log_x, total


def _group_columns(mask: np.ndarray) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """List each pattern of `mask`, as the variables that it marks, with the rows that have it."""
    patterns, which = np.unique(mask, axis=1, return_inverse=True)
    return [
        (tuple(np.flatnonzero(pattern).tolist()), np.flatnonzero(which == index))
        for index, pattern in enumerate(patterns.T)
    ]
