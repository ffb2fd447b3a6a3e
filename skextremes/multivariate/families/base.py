"""The interface of a dependence family, and all that follows from its exponent function.

Inside, a point y on the unit Fréchet scale is held as ``log_x`` = −log y, shaped (variables,
points), and the exponent function as ℓ(x) = V(1/x). For a block B of variables, D_B is the
absolute value of the derivative of ℓ with respect to each of them once.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike, as_generator, check_count
from skextremes.multivariate.families.parameters import Parameter, Range, as_numbers
from skextremes.multivariate.simulation import sample_log_frechet

Block = tuple[int, ...]

# Stands for log 0, so that a variable at infinity, or missing, needs no branch of its own.
LOG_ZERO = -700.0
CONSTRAINT_TOLERANCE = 1e-8


def subsets(variables: Sequence[int]) -> Iterator[Block]:
    """Yield every non-empty subset, the smallest first."""
    for size in range(1, len(variables) + 1):
        yield from combinations(variables, size)


class Dependence(ABC):
    """A max-stable distribution with unit Fréchet margins, G(y) = exp{−V(y)}.

    The base of every dependence family. Points `y` have the variables along the last axis.
    An angle `w` is, for two variables, the share y₁/(y₁ + y₂); for more, a point of the
    simplex along the last axis. Families are immutable.

    Attributes
    ----------
    name : str
        The name by which an estimator's `dependence` knows the family.
    n_variables : int
    """

    name: ClassVar[str]
    n_variables: int
    _ranges: ClassVar[dict[str, Range]]
    _array_arguments: ClassVar[dict[str, int]] = {}
    _constraint_text: ClassVar[str] = ""
    # Whether the spectral measure can put mass on the edge of the simplex.
    _has_edge_mass: ClassVar[bool] = False
    # What keeps the estimates from being normal, so that standard errors would mislead.
    _irregularity: ClassVar[str] = ""
    _needs_softening: ClassVar[bool] = False
    _softness = 0.0

    @abstractmethod
    def _log_derivatives(self, log_x: np.ndarray, blocks: Sequence[Block]) -> list[np.ndarray]:
        """Return log D_B for each block."""

    @abstractmethod
    def _sample_profiles(self, variable: int, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draw log W, up to a constant per draw, from the measure w_variable H(dw)."""

    def __post_init__(self) -> None:
        for argument, allowed in self._ranges.items():
            ndim = self._array_arguments.get(argument, 0)
            value = as_numbers(getattr(self, argument), argument, ndim)
            if not all(number in allowed for number in np.ravel(value)):
                raise ValueError(
                    f"{argument} of the {self.name} family must lie in {allowed.interval}; "
                    f"got {value!r}."
                )
            object.__setattr__(self, argument, value)
        self._check_layout()
        check_count("n_variables", self.n_variables, 2)
        if (self._constraints() < -CONSTRAINT_TOLERANCE).any():
            raise ValueError(f"{self!r} is not a distribution: {self._constraint_text}.")

    @property
    def params(self) -> pd.Series:
        """The parameters, one number each."""
        return pd.Series(self._values(), dtype=float)

    @property
    def extremal_coefficient(self) -> float:
        """V(1, …, 1): from 1 under complete dependence to `n_variables` under independence."""
        return float(self.exponent(np.ones(self.n_variables)))

    @property
    def chi(self) -> float:
        """The limiting chance that all the variables are extreme, given that one of them is."""
        blocks = list(subsets(range(self.n_variables)))
        corners = [[1 if j in b else np.inf for j in range(self.n_variables)] for b in blocks]
        signs = [(-1) ** (len(block) + 1) for block in blocks]
        return float(np.clip(np.dot(signs, self.exponent(corners)), 0, 1))

    def chi_bar(self, quantile: ArrayLike) -> Any:
        """Return χ̄(u) = 2 log(1 − u)/log P(both variables exceed their quantile u) − 1."""
        u = np.asarray(quantile, dtype=float)
        if self.n_variables != 2 or not ((u > 0) & (u < 1)).all():
            raise ValueError(
                "chi_bar needs two variables and quantiles strictly between 0 and 1; got "
                f"{self.n_variables} variables and {quantile!r}."
            )
        return 2 * np.log1p(-u) / np.log(self.sf(-1 / np.log(np.stack([u, u], axis=-1)))) - 1

    def exponent(self, y: ArrayLike) -> Any:
        """Evaluate the exponent function V. Set a variable to ``inf`` to leave it out."""
        log_x, shape = self._read_points(y)
        with np.errstate(all="ignore"):
            value = self._exponent(log_x)
        value = np.where((log_x == LOG_ZERO).all(axis=0), 0.0, value)
        return np.where((log_x == -LOG_ZERO).any(axis=0), np.inf, value).reshape(shape)[()]

    def cdf(self, y: ArrayLike) -> Any:
        """Return the chance that no variable exceeds its level in `y`."""
        return np.exp(-self.exponent(y))

    def sf(self, y: ArrayLike) -> Any:
        """Return the chance that every variable exceeds its level in `y`."""
        log_x, shape = self._read_points(y)
        variables = np.arange(self.n_variables)
        total = np.zeros(log_x.shape[1])
        with np.errstate(all="ignore"):
            for block in subsets(range(self.n_variables)):
                part = np.where(np.isin(variables, block)[:, None], log_x, LOG_ZERO)
                total += (-1) ** len(block) * np.expm1(-self._exponent(part))
            alone = np.where(log_x == LOG_ZERO, 0.0, -np.expm1(-np.exp(log_x)))
            # The sum cancels far out. Max-stable variables are associated, so these bounds hold.
            return np.clip(total, alone.prod(axis=0), alone.min(axis=0)).reshape(shape)[()]

    def logpdf(self, y: ArrayLike) -> Any:
        """Return the log of the joint density."""
        log_x, shape = self._read_points(y)
        with np.errstate(all="ignore"):
            value = self._log_density(log_x, tuple(range(self.n_variables))) + 2 * log_x.sum(0)
        outside = (np.abs(log_x) == -LOG_ZERO).any(axis=0)
        return np.where(outside, -np.inf, value).reshape(shape)[()]

    def pdf(self, y: ArrayLike) -> Any:
        """Return the joint density."""
        return np.exp(self.logpdf(y))

    def pickands(self, w: ArrayLike) -> Any:
        """Evaluate the Pickands dependence function A.

        For two variables V(y₁, y₂) = (1/y₁ + 1/y₂) A(w) with w = y₁/(y₁ + y₂). For more,
        A(w) = V(1/w₁, …, 1/w_d).
        """
        shares = self._read_angles(w)
        with np.errstate(divide="ignore", over="ignore"):
            return self.exponent(1 / (shares[..., ::-1] if self.n_variables == 2 else shares))

    def spectral_density(self, w: ArrayLike) -> Any:
        """Evaluate the density h of the spectral measure H inside the simplex.

        H has total mass `n_variables`; for two variables h = A″. The edge of the simplex is
        not inside it, and gives 0: see `point_masses`.
        """
        shares = self._read_angles(w)
        log_x, shape = self._read_points(shares)
        with np.errstate(all="ignore"):
            density = np.exp(self._log_intensity(log_x) + 2 * log_x.sum(axis=0))
        return np.where((shares > 0).all(axis=-1), density.reshape(shape), 0.0)[()]

    def point_masses(self) -> dict[Any, float]:
        """Return the atoms of the spectral measure, as a mass for each angle that has one."""
        masses = {}
        for variable, corner in enumerate(np.eye(self.n_variables)):
            if (mass := float(self._corner_masses()[variable])) > CONSTRAINT_TOLERANCE:
                angle = corner.tolist()
                masses[angle[0] if self.n_variables == 2 else tuple(angle)] = mass
        return dict(sorted(masses.items()))

    def rvs(self, size: int = 1, random_state: RandomStateLike = None) -> np.ndarray:
        """Draw `size` points exactly, as an array shaped (size, n_variables)."""
        check_count("size", size, 0)
        rng = as_generator(random_state)
        arrivals = rng.exponential(size=size)
        return np.exp(sample_log_frechet(self._sample_profiles, self.n_variables, arrivals, rng).T)

    def _exponent(self, log_x: np.ndarray) -> np.ndarray:
        # ℓ is homogeneous, so Euler's theorem gives it from its first derivatives.
        slopes = self._log_derivatives(log_x, [(j,) for j in range(self.n_variables)])
        return np.exp(log_x + slopes).sum(axis=0)

    def _log_intensity(self, log_x: np.ndarray) -> np.ndarray:
        """Return the log intensity, in x, of the Poisson process whose maximum this is."""
        return self._log_derivatives(log_x, [tuple(range(self.n_variables))])[0]

    def _log_density(self, log_x: np.ndarray, exact: Block) -> np.ndarray:
        """Differentiate exp(−ℓ) in the `exact` variables, leaving the others censored at x.

        The result is a sum over the partitions of `exact`, built up from its subsets.
        """
        blocks = list(subsets(exact))
        wanted = list(dict.fromkeys([(j,) for j in range(self.n_variables)] + blocks))
        derivative = dict(zip(wanted, self._log_derivatives(log_x, wanted), strict=True))
        exponent = sum(np.exp(log_x[j] + derivative[j,]) for j in range(self.n_variables))
        partitions: dict[Block, np.ndarray] = {(): np.zeros(log_x.shape[1])}
        for block in blocks:
            first, rest = block[0], block[1:]
            terms = [
                derivative[first, *joined] + partitions[tuple(j for j in rest if j not in joined)]
                for joined in [(), *subsets(rest)]
            ]
            partitions[block] = np.logaddexp.reduce(terms)
        return partitions[exact] - exponent

    def _softened(self, n_rows: int) -> Self:
        """Return the family as a search sees it, with any kink or pole of its density rounded off.

        The rounding must fade as `n_rows` grows.
        """
        if not self._needs_softening:
            return self
        other = copy.copy(self)
        object.__setattr__(other, "_softness", 1 / max(n_rows, 1))
        return other

    def _is_independent(self) -> bool:
        return self.extremal_coefficient > self.n_variables - 1e-6

    def _corner_masses(self) -> np.ndarray:
        return np.zeros(self.n_variables)

    def _check_layout(self) -> None:  # noqa: B027 (most families have nothing to check)
        """Refuse arguments whose lengths disagree, and set `n_variables` if they imply it."""

    def _check_fittable(self, likelihood: str) -> None:
        if likelihood == "point_process" and self._has_edge_mass:
            raise ValueError(
                f"The {self.name} family puts spectral mass on the edge of the simplex, which the "
                "point-process likelihood cannot see. Use likelihood='censored'."
            )

    def _constraints(self) -> np.ndarray:
        """Return what must not be negative, beyond the range of each parameter."""
        return np.empty(0)

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        return {
            self._label(argument, place): Parameter(argument, place, allowed)
            for argument, allowed in self._ranges.items()
            for place in np.ndindex(np.shape(getattr(self, argument)))
            if self._is_parameter(argument, place)
        }

    def _label(self, argument: str, place: tuple[int, ...]) -> str:
        return argument + "_".join(str(index + 1) for index in place)

    def _is_parameter(self, argument: str, place: tuple[int, ...]) -> bool:
        return True

    def _values(self) -> dict[str, float]:
        return {
            label: float(np.asarray(getattr(self, argument))[place])
            for label, (argument, place, _) in self._parameters.items()
        }

    def _with_values(self, values: Mapping[str, float]) -> Self:
        """Copy with other values, unchecked: a search may step just outside the constraints."""
        parameters, other = self._parameters, copy.copy(self)
        for label, value in values.items():
            argument, place, _ = parameters[label]
            if place:
                array = np.array(getattr(other, argument))
                array[place] = value
                object.__setattr__(other, argument, as_numbers(array, argument, array.ndim))
            else:
                object.__setattr__(other, argument, float(value))
        return other

    def _read_points(self, y: ArrayLike) -> tuple[np.ndarray, tuple[int, ...]]:
        points = np.asarray(y, dtype=float)
        if points.shape[-1:] != (self.n_variables,):
            raise ValueError(
                f"y must have {self.n_variables} values along its last axis, one for each "
                f"variable; got shape {points.shape}."
            )
        if np.isnan(points).any():
            raise ValueError("y contains NaN. To leave a variable out of cdf, set it to inf.")
        with np.errstate(divide="ignore"):
            log_x = -np.log(np.maximum(points.reshape(-1, self.n_variables).T, 0))
        return np.clip(log_x, LOG_ZERO, -LOG_ZERO), points.shape[:-1]

    def _read_angles(self, w: ArrayLike) -> np.ndarray:
        shares = check_angles(w)
        if self.n_variables == 2:
            return np.stack([shares, 1 - shares], axis=-1)
        if shares.shape[-1:] != (self.n_variables,) or not np.allclose(shares.sum(axis=-1), 1):
            raise ValueError(
                f"w must have {self.n_variables} shares that sum to 1 along its last axis; "
                f"got {w!r}."
            )
        return shares


def check_angles(w: ArrayLike) -> np.ndarray:
    """Return `w` as an array of shares."""
    shares = np.asarray(w, dtype=float)
    if (wrong := ~((shares >= 0) & (shares <= 1))).any():
        raise ValueError(f"w must lie between 0 and 1; got {shares[wrong][0]}.")
    return shares
