"""Coles and Tawn's prior, stated in return levels and not in parameters."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from skextremes.arguments import FloatArray, check_positive, check_probability
from skextremes.inference.quantities import Levels


class QuantilePrior:
    """A prior from beliefs about return levels (Coles and Tawn, 1996).

    The first return level, and the step from each level to the next, are independent.

    Parameters
    ----------
    periods : sequence of float
        Increasing return periods in years, one for each of loc, scale and shape that is estimated:
        three for the GEV, two for the Gumbel or the GPD.
    distributions : sequence of frozen SciPy distributions
        In the data's units: that of the first level, then that of each step. A step is a positive
        distance, for minima too.

    Examples
    --------
    The 10-year level is about 60, and the 100-year level about 40 more:

    >>> prior = QuantilePrior.from_expert([10, 100], median=[60, 40], upper=[72, 70])
    >>> prior.distributions[1].ppf([0.5, 0.9]).round(6).tolist()
    [40.0, 70.0]
    """

    def __init__(self, periods: Sequence[float], distributions: Sequence[Any]) -> None:
        if np.ndim(periods) != 1 or not len(periods):
            raise ValueError(f"periods={periods!r} must be a list, such as [10, 100, 1000].")
        self.periods = tuple(check_positive("period", period) for period in periods)
        if (np.diff(self.periods) <= 0).any():
            raise ValueError(f"periods={periods!r} must increase. Put the shortest first.")
        if not isinstance(distributions, Sequence) or len(distributions) != len(periods):
            raise ValueError(
                f"distributions must be a list of {len(periods)}, one for each period: that of "
                "the first level, then that of each step to the next."
            )
        self.distributions = tuple(
            check_density(f"the {period:g}-year level", distribution)
            for period, distribution in zip(self.periods, distributions, strict=True)
        )

    @classmethod
    def from_expert(
        cls,
        periods: Sequence[float],
        median: ArrayLike,
        upper: ArrayLike,
        *,
        probability: float = 0.9,
    ) -> Self:
        """Build the prior from gamma distributions that match two quantiles each.

        Parameters
        ----------
        periods : sequence of float
            As for the class.
        median, upper : array_like
            For the first level and then for each **step** to the next: the value that is as likely
            too high as too low, and the one that it stays below with ``probability``.
        probability : float, default 0.9
            Above one half.
        """
        if check_probability("probability", probability) <= 0.5:
            raise ValueError(f"probability={probability!r} must be above 0.5, such as 0.9.")
        middles, highs = np.asarray(median, dtype=float), np.asarray(upper, dtype=float)
        if middles.ndim != 1 or not middles.shape == highs.shape == np.shape(periods):
            raise ValueError(
                f"median={median!r} and upper={upper!r} must each be a list with a number for "
                f"each of periods={periods!r}."
            )
        return cls(
            periods, [_gamma(*pair, probability) for pair in zip(middles, highs, strict=True)]
        )

    def __repr__(self) -> str:
        medians = ", ".join(f"{distribution.median():.4g}" for distribution in self.distributions)
        periods = ", ".join(f"{period:g}" for period in self.periods)
        return f"<QuantilePrior at {periods} years, with medians {medians}>"


def quantile_log_density(prior: QuantilePrior, levels: Levels, theta: FloatArray) -> FloatArray:
    """Return the prior's log density in θ, up to a constant, given the levels at its periods."""
    values, gradient = levels.value(theta[:, None]), levels.gradient(theta[:, None])
    steps = np.abs(levels.unit) * np.diff(values, prepend=0.0)
    steps[:, 0] = levels.to_data(values)[:, 0]
    # The Jacobian is in loc, scale and shape, which come first. Any rate has a prior of its own.
    total = np.linalg.slogdet(gradient[:, :, : len(levels)])[1]
    for distribution, step in zip(prior.distributions, steps.T, strict=True):
        total += distribution.logpdf(step)
    return total


def pull_to_levels(
    prior: QuantilePrior, levels: Levels, theta: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Move each θ, by damped Newton steps, toward return levels drawn from the prior."""
    steps, theta = draw_each(prior.distributions, len(theta), rng), theta.copy()
    steps[:, 1:] *= np.sign(levels.unit[1:])
    targets = (steps.cumsum(axis=1) - levels.origin) / levels.unit
    for _ in range(30):
        values, gradient = levels.value(theta[:, None]), levels.gradient(theta[:, None])
        inverse = np.linalg.pinv(np.nan_to_num(gradient[:, :, : len(levels)], posinf=0, neginf=0))
        move = np.vecdot(inverse, (targets - values)[:, None])
        theta[:, : len(levels)] += move / np.abs(move).max(axis=1, keepdims=True, initial=1.0)
    return theta


def draw_each(distributions: Iterable[Any], size: int, rng: np.random.Generator) -> FloatArray:
    """Return a column of values from the bulk of each distribution, of either SciPy interface."""
    inverses = (getattr(law, "ppf", None) or law.icdf for law in distributions)
    return np.column_stack([inverse(rng.uniform(0.001, 0.999, size)) for inverse in inverses])


def check_density(name: str, distribution: Any) -> Any:
    """Return the distribution if it is one continuous law with all its parameters set."""
    try:
        median = distribution.median()
        usable = np.ndim(median) == 0 and np.isfinite(median)
        usable = usable and not np.isnan(distribution.logpdf(median))
    except (AttributeError, TypeError):
        usable = False
    if not usable or isinstance(distribution, stats.rv_continuous):
        raise ValueError(
            f"The prior for {name}, {distribution!r}, is not one continuous distribution with "
            "valid parameters. Pass a frozen SciPy one, such as stats.norm(0, 0.2)."
        )
    return distribution


def _gamma(median: float, upper: float, probability: float) -> Any:
    def excess(log_shape: float) -> float:
        low, high = special.gammaincinv(np.exp(log_shape), [0.5, probability])
        return high / low - upper / median

    if not (0 < median < upper < np.inf and excess(-5) > 0 > excess(30)):
        raise ValueError(
            f"No gamma distribution has median={median:g} and upper={upper:g}: it needs "
            "0 < median < upper. For a level below zero, pass distributions to QuantilePrior."
        )
    shape = np.exp(optimize.brentq(excess, -5, 30))
    return stats.gamma(shape, scale=median / special.gammaincinv(shape, 0.5))
