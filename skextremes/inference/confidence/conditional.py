"""Lawless's exact conditional inference for a Gumbel sample (Kotz and Nadarajah §1.7.8–1.7.9).

Standardise the sample by any equivariant estimates, aᵢ = (yᵢ − μ̂)/σ̂. The aᵢ say nothing about μ or
σ, but they do say how informative this sample is. Given them, with m values observed and the r
smallest censored, t = σ̂/σ has a density proportional to

    t^(m − 2) exp(−t Σaᵢ) / S(t)^m,    S(t) = Σ exp(−t aᵢ) + r exp(−t min aᵢ),

and given t as well, S(t) exp((μ − μ̂)/σ) is Gamma(m). The limits do not depend on the estimates.
"""

from collections.abc import Callable

import numpy as np
from scipy import integrate, interpolate, optimize, special

from skextremes.arguments import FloatArray
from skextremes.inference.intervals import Limits, Request
from skextremes.inference.periods import Periods
from skextremes.inference.quantities import Coefficients, Levels, Quantity
from skextremes.inference.result import Result

_N_NODES = 1501
_NEGLIGIBLE_LOG_DENSITY = 35


def conditional_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the limits for a Gumbel fit with no covariates and no censoring from above."""
    values = result.sample.y[0]
    observed = values[np.broadcast_to(result.sample.intensity, result.sample.y.shape)[0] > 0]
    law = ConditionalGumbel(observed, len(values) - len(observed))
    if isinstance(quantity, Levels):
        targets, rows = np.unique(quantity.reduced, return_inverse=True)
        limits = np.array([[law.quantile_limit(w, p) for w in targets] for p in request.tails])
    elif isinstance(quantity, Periods):
        asked, rows = np.unique(quantity.ends.reference, return_inverse=True)
        limits = np.array([[law.reduced_limit(v, p) for v in asked] for p in request.tails])
    elif not isinstance(quantity, Coefficients):
        raise ValueError(
            "method='conditional' has limits for parameters, levels and periods only. "
            "Use method='pivot', which is exact too."
        )
    else:
        limits = np.array([[law.quantile_limit(0, p), law.scale_limit(p)] for p in request.tails])
        rows = quantity.logged.astype(int)
    return Limits(limits[0, rows], limits[1, rows])


class ConditionalGumbel:
    """Confidence limits from the maxima `y`, below which `n_low` more values were censored."""

    def __init__(self, y: FloatArray, n_low: int = 0) -> None:
        self._origin, self._unit = y.min(), (y - y.min()).mean()
        self._configuration = (y - self._origin) / self._unit
        self._n_low = n_low
        self._log_t = np.linspace(*self._range_of_log_t(), _N_NODES)
        self._log_sums = np.array([self._log_sum(log_t) for log_t in self._log_t])
        log_density = self._log_density(self._log_t, self._log_sums)
        self._masses = special.softmax(log_density)

    def scale_limit(self, probability: float) -> float:
        """Return the value that lies above σ with this probability."""
        cumulative = integrate.cumulative_simpson(self._masses, initial=0)
        cdf = interpolate.CubicSpline(self._log_t, cumulative / cumulative[-1])
        log_t = optimize.brentq(lambda at: cdf(at) - (1 - probability), *self._log_t[[0, -1]])
        return float(self._unit * np.exp(-log_t))

    def quantile_limit(self, reduced: float, probability: float) -> float:
        """Return the value that lies above μ + σ·reduced with this probability."""
        factor = _root(lambda at: self._chance_above(at, reduced) - probability)
        return float(self._origin + self._unit * factor)

    def reduced_limit(self, value: float, probability: float) -> float:
        """Return the number that lies above (value − μ)/σ with this probability."""
        factor = (value - self._origin) / self._unit
        return _root(lambda at: 1 - self._chance_above(factor, at) - probability)

    def _chance_above(self, factor: float, reduced: float) -> float:
        """Return the chance that a value, standardised as the aᵢ are, lies above μ + σ·reduced."""
        exponent = self._log_sums + factor * np.exp(self._log_t) - reduced
        bound = np.exp(np.clip(exponent, -700, 700))
        return float(self._masses @ special.gammainc(len(self._configuration), bound))

    def _log_sum(self, log_t: float) -> float:
        # The smallest aᵢ is 0, so the sum is at least 1 and cannot overflow.
        return np.log(np.exp(-np.exp(log_t) * self._configuration).sum() + self._n_low)

    def _log_density(self, log_t: FloatArray | float, log_sum: FloatArray | float) -> FloatArray:
        """Return the log density of log t, but for a constant. The aᵢ have mean 1."""
        m = len(self._configuration)
        return (m - 1) * log_t - m * (np.exp(log_t) + log_sum)

    def _range_of_log_t(self) -> tuple[float, float]:
        def depth(log_t: float) -> float:
            return -float(self._log_density(log_t, self._log_sum(log_t)))

        mode = optimize.minimize_scalar(depth, bounds=(-5, 20), method="bounded")

        def past_edge(log_t: float) -> float:
            return depth(log_t) - mode.fun - _NEGLIGIBLE_LOG_DENSITY

        return optimize.brentq(past_edge, -100, mode.x), optimize.brentq(past_edge, mode.x, 30)


def _root(excess: Callable[[float], float]) -> float:
    # On this scale the bracket is wide enough for any level, even with two observations.
    return float(np.sinh(optimize.brentq(lambda at: excess(np.sinh(at)), -50, 50, xtol=1e-12)))
