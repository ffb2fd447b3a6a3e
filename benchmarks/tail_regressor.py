"""TailRegressor beside gradient boosting at the 99.9% quantile. It exits 1 if a target is missed.

The error is the mean of |prediction/truth − 1| over new rows. The ratio is the true probability of
exceeding the predictions, over the 0.001 that it should be. Both are means over the seeds.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from skextremes import GPDEstimator, datasets
from skextremes.estimators import TailRegressor
from skextremes.exceptions import collected

QUANTILE, N_ROWS, N_COLUMNS = 0.999, 5000, 10
MOST_ERROR_SHARE, MOST_RATIO, MOST_SECONDS = 0.5, 2.5, 5.0
RIVAL = "gradient boosting at 0.999"


class Problem(NamedTuple):
    """Rows whose y is 0, or with a ``chance`` is drawn from ``law`` and rounded to ``step``."""

    law: Any
    chance: Any = 1.0
    step: float = 0.0

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Return a value for each row."""
        y = self.law.rvs(random_state=rng)
        y = y * (rng.random(len(y)) < self.chance)
        return self.step * np.round(y / self.step) if self.step else y

    def judge(self, predictions: np.ndarray) -> tuple[float, float]:
        """Return the error and the ratio, of the values before their rounding."""
        truth = self.law.isf((1 - QUANTILE) / self.chance)
        ratio = np.mean(self.chance * self.law.sf(predictions)) / (1 - QUANTILE)
        return np.abs(predictions / truth - 1).mean(), ratio


def step_in_scale(X: np.ndarray) -> Problem:
    """A heavy tail whose scale doubles at a step: y = (1 + [x₁ > 0])·t₄."""
    return Problem(stats.t(4, scale=1.0 + (X[:, 0] > 0)))


def rain(X: np.ndarray) -> Problem:
    """Mostly zeros, and rounded. The season and the humidity set how often and how much."""
    season, humidity = np.cos(np.pi * X[:, 0]), X[:, 1]
    amounts = stats.weibull_min(0.8, scale=6 * np.exp(0.5 * season + 0.3 * humidity))
    return Problem(amounts, special.expit(-1 - 0.5 * season + 1.5 * humidity), 0.1)


def friedman(X: np.ndarray) -> Problem:
    """A light tail about Friedman's nonlinear mean, with a scale that varies smoothly."""
    u = (X.T + 1) / 2
    mean = 10 * np.sin(np.pi * u[0] * u[1]) + 20 * (u[2] - 0.5) ** 2 + 10 * u[3] + 5 * u[4]
    return Problem(stats.norm(mean, 1 + 2 * u[5]))


PROBLEMS = {"t₄ with a step": step_in_scale, "rain": rain, "Friedman": friedman}


def models(seed: int) -> dict[str, BaseEstimator]:
    """Return the rival, and the two settings that are held to the targets."""
    deep = HistGradientBoostingRegressor(loss="quantile", quantile=0.8)
    return {
        RIVAL: HistGradientBoostingRegressor(loss="quantile", quantile=QUANTILE, random_state=seed),
        "TailRegressor()": TailRegressor(quantile=QUANTILE, random_state=seed),
        "TailRegressor(boosting at 0.8)": TailRegressor(deep, quantile=QUANTILE, random_state=seed),
    }


def trial(make: Callable[[np.ndarray], Problem], seed: int, model: BaseEstimator) -> dict:
    """Fit a model to one sample, and judge it on new rows."""
    rng = np.random.default_rng(seed)
    X, new = rng.uniform(-1, 1, (2, N_ROWS, N_COLUMNS))
    y, start = make(X).draw(rng), time.perf_counter()
    model.fit(X, y)
    seconds = time.perf_counter() - start
    error, ratio = make(new).judge(model.predict(new))
    return {"error": error, "ratio": ratio, "seconds": seconds}


def simulate(seeds: range) -> list[str]:
    """Print the table of the simulated problems, and return the targets that were missed."""
    missed = []
    print("| Problem | Model | Error | Ratio | Worst ratio | Slowest fit, s |")
    for problem, make in PROBLEMS.items():
        trials = {
            name: pd.DataFrame([trial(make, seed, models(seed)[name]) for seed in seeds])
            for name in models(0)
        }
        for name, table in trials.items():
            error, ratio, seconds = table.error.mean(), table.ratio.mean(), table.seconds.max()
            print(
                f"| {problem} | {name} | {error:.3f} | {ratio:.2f} | {table.ratio.max():.2f} | "
                f"{seconds:.1f} |",
                flush=True,
            )
            met = {
                "error": error <= MOST_ERROR_SHARE * trials[RIVAL].error.mean(),
                "ratio": ratio <= MOST_RATIO,
                "time": seconds < MOST_SECONDS,
            }
            missed += [f"{problem}, {name}: {k}" for k in met if name != RIVAL and not met[k]]
    return missed


def in_sample(seeds: range) -> None:
    """Print the error of GPDEstimator above a threshold fitted in sample, and whether it warns."""
    linear = QuantileRegressor(quantile=0.8, alpha=0, solver="highs-ipm")
    boosting = partial(HistGradientBoostingRegressor, loss="quantile", quantile=0.8)
    regressors = {
        "boosting": boosting(),
        "boosting, 30 trees of depth 2": boosting(max_depth=2, max_iter=30),
        "linear": linear,
        "splines": make_pipeline(SplineTransformer(include_bias=False), linear),
    }
    print("\n| GPDEstimator's threshold | Median error | Warned |")
    for name, regressor in regressors.items():
        errors, n_warned = [], 0
        for seed in seeds:
            rng = np.random.default_rng(seed)
            X, new = rng.uniform(-1, 1, (2, N_ROWS, N_COLUMNS))
            with collected() as warnings:
                fit = GPDEstimator(regressor, "I(x0 > 0)", obs_per_year=1)
                fit.fit(X, step_in_scale(X).draw(rng))
                errors.append(step_in_scale(new).judge(fit.return_level(1000, new))[0])
            n_warned += any("TailRegressor" in str(warning) for warning in warnings)
        print(f"| {name} | {np.median(errors):.2f} | {n_warned} of {len(seeds)} |", flush=True)


def fort_collins() -> None:
    """Print how often daily rain in odd years exceeds the quantiles fitted to even years."""
    y = datasets.load_fort_collins().frame["precipitation"]
    X, fitted = pd.DataFrame({"day": y.index.day_of_year}, y.index), y.index.year % 2 == 0
    seasons = np.array(["DJF", "MAM", "JJA", "SON"])[y.index.month % 12 // 3][~fitted]
    expected = pd.Series(1 - QUANTILE, seasons).groupby(level=0).sum().round(1)
    print(f"\nFort Collins, exceedances expected: {expected.to_dict()}")
    for name, model in models(0).items():
        groups = {} if name == RIVAL else {"groups": y.index.year[fitted]}
        misses = y[~fitted] - model.fit(X[fitted], y[fitted], **groups).predict(X[~fitted])
        loss = np.maximum(QUANTILE * misses, (QUANTILE - 1) * misses).mean()
        print(f"{name}: {(misses > 0).groupby(seasons).sum().to_dict()}, loss {loss:.5f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="samples of each problem")
    seeds = range(1000, 1000 + parser.parse_args().seeds)  # none that the settings were tried on
    missed = simulate(seeds)
    in_sample(seeds)
    fort_collins()
    for target in missed:
        print("MISSED:", target)
    sys.exit(bool(missed))
