"""Simulated records with the faults of real ones, and their true 100-year levels."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from skextremes import GEV, GPD

PERIOD = 100
DAYS = 365.25
Generator = np.random.Generator
# From the number of steps and a generator to a series.
Parent = Callable[[int, Generator], np.ndarray]


class Record(NamedTuple):
    """Data to fit, the true level, and the covariates at which it is wanted."""

    y: Any
    truth: float
    X: Any = None
    at: Any = None
    raw: Any = None


def independent(law: Any, wet: float = 1.0) -> Parent:
    """Return a parent of independent values, of which all but a share are zero."""
    return lambda n, rng: law.rvs(n, random_state=rng) * (rng.random(n) < wet)


def storms(n: int, rng: Generator, index: float = 0.05) -> np.ndarray:
    """Draw a max-autoregressive series with this extremal index and Gumbel margins."""
    decay = -np.log1p(-index) * np.arange(n)
    return np.maximum.accumulate(rng.gumbel(np.log(index), 1, n) + decay) - decay


def season(n: int) -> np.ndarray:
    """Return a daily cycle from −1 at the new year to 1 in July."""
    return -np.cos(2 * np.pi * np.arange(n) / DAYS)


def seasonal_rain(n: int, rng: Generator) -> np.ndarray:
    """Draw rain that is four times heavier, and twice as frequent, in summer as in winter."""
    return 5 * 2 ** season(n) * rng.weibull(0.8, n) * (rng.random(n) < 0.3 + 0.1 * season(n))


def temperature(n: int, rng: Generator) -> np.ndarray:
    """Draw degrees Fahrenheit: an annual cycle plus a Gaussian autoregression."""
    return 62 + 22 * season(n) + signal.lfilter([7 * 0.7], [1, -0.7], rng.normal(size=n))


def river(n: int, rng: Generator) -> np.ndarray:
    """Draw flows that recede for days after each of the seasonal rains."""
    return signal.lfilter([1], [1, -0.8], seasonal_rain(n, rng))


RAIN = stats.weibull_min(0.7, scale=5)
# Each daily parent, with the step to which its values are recorded.
PARENTS: dict[str, tuple[Parent, float]] = {
    "normal": (independent(stats.norm()), 0),
    "lognormal": (independent(stats.lognorm(1)), 0),
    "Student t4": (independent(stats.t(4)), 0),
    "exponential": (independent(stats.expon()), 0),
    "exponential, rounded to 1/4": (independent(stats.expon()), 0.25),
    "exponential, rounded to 1/2": (independent(stats.expon()), 0.5),
    "Weibull rain, 60% dry": (independent(RAIN, 0.4), 0.1),
    "Weibull rain, 93% dry": (independent(RAIN, 0.07), 0.1),
    "daily storms": (partial(storms, index=0.3), 0),
    "seasonal rain": (seasonal_rain, 0.1),
    "seasonal temperature, whole degrees": (temperature, 1),
    "seasonal river": (river, 0),
}


@cache
def true_level(name: str) -> float:
    """Return a parent's level before rounding, from the maxima of 50,000 simulated years."""
    rng, parent = np.random.default_rng(1), PARENTS[name][0]
    starts = (DAYS * np.arange(2000)).astype(int)
    maxima = [np.maximum.reduceat(parent(int(2000 * DAYS), rng), starts) for _ in range(25)]
    return float(np.quantile(maxima, 1 - 1 / PERIOD))


def dated(values: np.ndarray, step: str = "D") -> pd.Series:
    """Index values by dates from the start of 1971."""
    return pd.Series(values, pd.date_range("1971", periods=len(values), freq=step))


def daily(name: str, rng: Generator, years: int = 30, sign: int = 1) -> Record:
    """Draw a daily record from one of the parents."""
    parent, step = PARENTS[name]
    values = parent(round(years * DAYS), rng)
    values = step * np.round(values / step) if step else values
    return Record(dated(sign * values), sign * true_level(name))


def through_kelvin(rng: Generator) -> Record:
    """Draw whole degrees, which floating-point noise has moved off their values."""
    record = daily("seasonal temperature, whole degrees", rng)
    celsius = (record.y + 459.67) * 5 / 9 - 273.15
    return Record(celsius, (record.truth - 32) * 5 / 9)


def hourly_storms(rng: Generator, index: float = 0.05) -> Record:
    """Draw 20 years of hourly values. Each storm starts at an independent innovation."""
    hours = 24 * DAYS
    truth = stats.gumbel_r(np.log(index * hours)).isf(1 / PERIOD)
    return Record(dated(storms(int(20 * hours), rng, index), "h"), truth)


def maxima(rng: Generator, n: int = 60, shape: float = 0.1, tail: str = "upper") -> Record:
    """Draw annual extremes from the GEV."""
    law = GEV(100, 30, shape, tail=tail)
    return Record(law.rvs(n, rng), float(law.from_reduced(-np.log(-np.log1p(-1 / PERIOD)))))


def dry_years(rng: Generator, share: float = 0.05) -> Record:
    """Draw 60 maxima, each of which is 0 with a small chance."""
    law = GEV(100, 30, 0.1)
    return Record(law.rvs(60, rng) * (rng.random(60) > share), law.isf(1 / PERIOD / (1 - share)))


def mistyped(rng: Generator, shape: float = 0.1, sign: int = 1, factor: float = 10) -> Record:
    """Draw 60 maxima, and multiply the largest, or with a factor under 1 any one."""
    y, truth, *_ = maxima(rng, shape=shape)
    raw = y.copy()
    y[y.argmax() if factor > 1 else 7] *= factor
    return Record(sign * y, sign * truth, raw=sign * raw)


def capped(rng: Generator) -> Record:
    """Draw 60 maxima from a gauge that reads no higher than the 10-year level."""
    y, truth, *_ = maxima(rng)
    return Record(y.clip(max=round(GEV(100, 30, 0.1).isf(0.1))), truth)


def monthly_maxima(rng: Generator) -> Record:
    """Draw the monthly maxima of 50 years of seasonal rain."""
    rain, truth, *_ = daily("seasonal rain", rng, years=50)
    return Record(rain[:"2020"].resample("MS").max(), truth, raw=rain[:"2020"])


def wet_days(rng: Generator) -> Record:
    """Draw the wet days of 30 years, as a bare array."""
    rain, truth, *_ = daily("Weibull rain, 60% dry", rng)
    return Record(rain[rain > 0].to_numpy(), truth, raw=rain)


def low_flows(rng: Generator) -> Record:
    """Draw 60 annual minima of a river that runs dry in one year of about twelve."""
    return Record(GEV(10, 6, -0.35, tail="lower").rvs(60, rng).clip(min=0), 0.0)


def rising_maxima(rng: Generator, rise: float = 2) -> Record:
    """Draw 60 maxima whose location rises by some scales; the level is the last year's."""
    X, (y, truth, *_) = pd.DataFrame({"year": np.linspace(-1, 0, 60)}), maxima(rng)
    return Record(y + 30 * rise * X["year"].to_numpy(), truth, X, X.tail(1))


def growing_scale(rng: Generator, growth: float = 0.8) -> Record:
    """Draw 30 years of exponential days whose scale grows; the level is the last day's."""
    time = np.linspace(-1, 0, round(30 * DAYS))
    y = dated(np.exp(growth * time) * rng.exponential(size=len(time)))
    X = pd.DataFrame({"year": time}, y.index)
    return Record(y, np.log(PERIOD * DAYS), X, X.tail(1))


def many_covariates(rng: Generator, count: int = 30) -> Record:
    """Draw 100 Gumbel maxima with covariates of which the first matters; the level is at 0."""
    X, (y, truth, *_) = pd.DataFrame(rng.normal(size=(100, count))), maxima(rng, 100, 0.0)
    X = X.add_prefix("x")
    return Record(y + 10 * X["x0"].to_numpy(), truth, X, 0 * X.tail(1))


def pareto_days(rng: Generator, shape: float = 0.1) -> Record:
    """Draw 30 years of daily values that follow the GPD at every threshold."""
    law = GPD(0, 1, shape)
    return Record(dated(law.rvs(round(30 * DAYS), rng)), law.isf(1 / (PERIOD * DAYS)))


def three_largest(rng: Generator) -> Record:
    """Draw the three largest values of each of 60 years."""
    law, arrivals = GEV(100, 30, 0.1), rng.standard_exponential((60, 3)).cumsum(axis=1)
    return Record(law.from_reduced(-np.log(arrivals)), law.isf(1 / PERIOD))
