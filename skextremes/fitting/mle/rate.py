"""The probability of exceeding a threshold, by logistic regression."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.sample import Predictor, Weights, take_series
from skextremes.fitting.solver import Derivatives, maximize


class Rate(NamedTuple):
    """The log-likelihood of ``successes`` in ``trials``, both shaped (1 or batch, rows).

    A constant probability needs only one row, of totals.
    """

    logit: Predictor
    successes: FloatArray
    trials: Weights

    @property
    def max_step(self) -> FloatArray:
        """The most that a coefficient may move in one iteration."""
        return np.full(self.logit.size, 3.0)

    def take(self, series: Any) -> "Rate":
        """Return the likelihood of some of the series."""
        counts = take_series(self.successes, series), take_series(self.trials, series)
        return Rate(self.logit.take(series), *counts)

    def value(self, theta: FloatArray) -> FloatArray:
        """Return the log-likelihood."""
        logit = self.logit.evaluate(theta)
        terms = special.xlogy(self.successes, special.expit(logit))
        return (terms + special.xlogy(self.trials - self.successes, special.expit(-logit))).sum(1)

    def derivatives(self, theta: FloatArray) -> Derivatives:
        """Return the log-likelihood, its gradient and the information."""
        chance = special.expit(self.logit.evaluate(theta))
        expected = self.trials * chance
        information = self.logit.cross(expected * (1 - chance), self.logit)
        return self.value(theta), self.logit.total(self.successes - expected), information

    def scores(self, theta: FloatArray) -> FloatArray:
        """Return each row's gradient at one θ, shaped (rows, size)."""
        expected = self.trials * special.expit(self.logit.evaluate(theta[None]))
        return self.logit.by_row(self.successes - expected)[0]

    def weighted(self, factor: FloatArray) -> "Rate":
        """Return the likelihood with each row counted ``factor`` times."""
        return Rate(self.logit, factor * self.successes, factor * self.trials)

    def share(self) -> FloatArray:
        """Return the share of successes in each series, held off 0 and 1."""
        trials = np.broadcast_to(self.trials, self.successes.shape).sum(axis=1, keepdims=True)
        return (self.successes.sum(axis=1, keepdims=True) / trials).clip(1e-12, 1 - 1e-12)

    def estimate(self) -> Estimate:
        """Maximise the likelihood of each series."""
        return maximize(self, self.logit.project(special.logit(self.share())))

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> "Rate":
        """Draw the exceedances afresh for each row of θ."""
        chance = special.expit(self.logit.evaluate(theta))
        return self._replace(successes=1.0 * rng.binomial(np.int_(self.trials), chance))

    def resample(self, size: int, rng: np.random.Generator) -> "Rate":
        """Draw the trials with replacement."""
        rows = self.successes.shape[1]
        if rows == 1:
            drawn = rng.binomial(np.int_(self.trials), self.successes / self.trials, (size, 1))
            return self._replace(successes=1.0 * drawn)
        trials = np.broadcast_to(self.trials, (1, rows))[0]
        drawn = rng.multinomial(round(trials.sum()), trials / trials.sum(), size)
        return self.weighted(drawn / trials)
