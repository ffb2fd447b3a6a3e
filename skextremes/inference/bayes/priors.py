"""Priors, as densities of the standardised coefficients θ that the sampler moves."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.fitting.sample import Predictor
from skextremes.inference.bayes.quantile_prior import (
    QuantilePrior,
    check_density,
    draw_each,
    quantile_log_density,
)
from skextremes.inference.quantities import Coefficients, Levels

SHAPE_SPREAD = 0.5
_LOGIT_SPREAD = 10.0
# No real scale is exp(50) times the data's spread, or its inverse. Ties can pull σ to zero, and the
# bound keeps the posterior proper even then.
_LOG_SCALE_BOUND = 50.0


class Layout(NamedTuple):
    """What a prior must know of a model.

    Attributes
    ----------
    predictors
        Those of loc, scale, shape and any rate, in the order of θ.
    labels, coefficients
        The public coefficients, in the data's units.
    levels
        Maps periods to return levels; None if those depend on covariates.
    is_excesses
        Whether the model is the GPD.
    """

    predictors: dict[str, Predictor]
    labels: list[str]
    coefficients: Coefficients
    levels: Callable[[FloatArray], Levels] | None
    is_excesses: bool

    def positions(self, name: str) -> Any:
        """Return where a parameter's coefficients stand in θ."""
        owners = np.repeat(list(self.predictors), [p.size for p in self.predictors.values()])
        return np.flatnonzero(owners == name)


class Prior:
    """A user's choice of prior, tied to a model. What it does not name keeps the default.

    The default is flat in the coefficients of μ and log σ, normal in those of ξ, and Jeffreys' for
    the exceedance rate. Designs are orthonormal, so none of this depends on any units.
    """

    def __init__(self, choice: Any, layout: Layout, shape_prior: Any = None) -> None:
        self.layout, self.named = layout, _named_densities(choice, layout.labels)
        self.is_mdi = isinstance(choice, str) and choice == "mdi"
        self.quantiles = choice if isinstance(choice, QuantilePrior) else None
        self.scale, shape, rate = map(layout.positions, ("scale", "shape", "rate"))
        self.shape = shape
        sets_shape = self.is_mdi or self.quantiles is not None
        if shape_prior is not None:
            if sets_shape or shape[0] in self.named:
                raise ValueError(
                    "Both prior and the estimator's shape_prior give the shape a prior. Drop one."
                )
            self.named[shape[0]] = shape_prior
        if self.is_mdi and layout.predictors["shape"].matrix is not None:
            raise ValueError(
                "prior='mdi' is for one shape, but this shape has covariates. "
                "Set shape='1', or use prior='weak'."
            )
        if self.quantiles is not None:
            self.levels = self._levels(self.quantiles, len(layout.labels) - len(rate))
        self.default_shape = shape[:0] if sets_shape else self._left_to_default(shape)
        rate = self._left_to_default(rate)
        has_intercept = len(rate) > 0 and layout.predictors["rate"].intercept
        self.mean_logit, self.logit_slopes = np.split(rate, [int(has_intercept)])

    def _levels(self, prior: QuantilePrior, n_free: int) -> Levels:
        if self.layout.levels is None:
            raise ValueError(
                "A QuantilePrior describes one set of return levels, but these depend on the "
                "covariates. Fit without X, or give a dict of priors for the coefficients."
            )
        if len(prior.periods) != n_free:
            raise ValueError(
                f"The QuantilePrior has {len(prior.periods)} periods, but the model estimates "
                f"{self.layout.labels[:n_free]}. Give one period for each of those."
            )
        return self.layout.levels(np.array(prior.periods))

    def _left_to_default(self, positions: Any) -> Any:
        """Return all the positions or none: a default that is not flat cannot be split."""
        missing = [self.layout.labels[k] for k in positions if k not in self.named]
        if 0 < len(missing) < len(positions):
            raise ValueError(
                f"prior leaves out {missing}. For a shape or a rate with covariates, give a prior "
                "to every coefficient or to none."
            )
        return positions[: len(missing)]

    def log_density(self, theta: FloatArray) -> FloatArray:
        """Return the log density up to a constant, for θ (batch, size). Callers silence NumPy."""
        total = -0.5 * ((theta[:, self.default_shape] / SHAPE_SPREAD) ** 2).sum(axis=1)
        total -= 0.5 * ((theta[:, self.logit_slopes] / _LOGIT_SPREAD) ** 2).sum(axis=1)
        for logit in theta.T[self.mean_logit]:
            total += (special.log_expit(logit) + special.log_expit(-logit)) / 2
        if self.is_mdi:
            slope = 1.0 if self.layout.is_excesses else np.euler_gamma
            total -= slope * theta[:, self.shape].sum(axis=1)
        if self.quantiles is not None:
            total += quantile_log_density(self.quantiles, self.levels, theta)
        if self.named:
            public = self.layout.coefficients
            values = public.to_data(public.value(theta[:, None]))
            log_factors = public.log_factors(theta[:, None])
            for k, distribution in self.named.items():
                total += distribution.logpdf(values[:, k]) + log_factors[..., k]
                if public.logged[k]:
                    total += theta @ public.rows[k]  # dσ = σ d(log σ)
        bounded = (np.abs(theta[:, self.scale]) < _LOG_SCALE_BOUND).all(axis=1)
        return np.where(bounded, total, -np.inf)

    def pull(self, theta: FloatArray, covariance: FloatArray, rng: np.random.Generator) -> Any:
        """Return θ with the named coefficients drawn from their priors, and the rest following."""
        public = self.layout.coefficients.take(list(self.named))
        drawn = draw_each(self.named.values(), len(theta), rng)
        targets = (drawn / np.exp(public.log_factors(theta[:, None])) - public.origin) / public.unit
        gaps = np.where(public.logged, np.log(targets), targets) - theta @ public.rows.T
        rows = public.rows / (lengths := np.linalg.norm(public.rows, axis=1))[:, None]
        gain = np.linalg.solve(rows @ covariance @ rows.T, rows @ covariance)
        return theta + (gaps / lengths) @ gain

    def describe(self) -> str:
        """Name the prior for a summary."""
        if self.quantiles is not None:
            return f"on the {', '.join(f'{p:g}' for p in self.quantiles.periods)}-year levels"
        base = "maximal data information" if self.is_mdi else "weak"
        given = ", ".join(self.layout.labels[k] for k in sorted(self.named))
        if len(self.named) == len(self.layout.labels):
            return "as given"
        return f"as given for {given}; otherwise {base}" if given else base


def _named_densities(choice: Any, labels: list[str]) -> dict[int, Any]:
    """Return the distributions that a choice gives to single coefficients, by position."""
    if isinstance(choice, QuantilePrior) or (isinstance(choice, str) and choice in ("weak", "mdi")):
        return {}
    if not isinstance(choice, Mapping):
        raise ValueError(
            f"prior={choice!r} is not understood. Pass 'weak', 'mdi', a QuantilePrior, or a dict "
            "such as {'shape': stats.norm(0, 0.2)}."
        )
    for name in choice:
        if name not in labels:
            raise ValueError(
                f"prior names {name!r}, which this model does not estimate. Use any of {labels}."
            )
    return {labels.index(name): check_density(repr(name), law) for name, law in choice.items()}
