"""Smooths beside mgcv's gevlss: errors, time, and the coverage of bands and intervals.

Run ``python benchmarks/smooths.py`` on an idle machine. The comparison needs ``Rscript`` and mgcv
(Debian's r-cran-mgcv). It exits with 1 if a target is missed.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from skextremes import GEV, GPD, GEVEstimator, GPDEstimator, PointProcessEstimator
from skextremes.checking.curves.smooth_curves import smooth_curves
from skextremes.estimators.contract.fitted import Fitted

MODEL = {"loc": "s(year) + s(day, period=365.25) + s(index)", "scale": "s(height)"}
SHAPE = 0.1
# A slow bend, a season, a straight line, and a hump in the log scale.
EFFECTS = {
    "year": lambda x: 2 * ((x - 1900) / 120) ** 3,
    "day": lambda x: np.sin(2 * np.pi * x / 365.25) + 0.4 * np.cos(4 * np.pi * x / 365.25),
    "index": lambda x: 0.4 * x,
    "height": lambda x: 0.6 * np.exp(-(((x - 0.5) / 0.25) ** 2)) - 0.5,
}
IN_LOC = ["year", "day", "index"]


def draw(n: int, seed: int) -> tuple[pd.DataFrame, np.ndarray, GEV]:
    """Return covariates, block maxima and their true distribution."""
    rng = np.random.default_rng([n, seed])
    X = pd.DataFrame(
        {
            "year": rng.uniform(1900, 2020, n),
            "day": rng.uniform(0, 365.25, n),
            "index": rng.normal(size=n),
            "height": rng.uniform(size=n),
        }
    )
    loc = sum(EFFECTS[name](X[name].to_numpy()) for name in IN_LOC)
    truth = GEV(loc, np.exp(EFFECTS["height"](X["height"].to_numpy())), SHAPE)
    return X, truth.rvs(random_state=rng), truth


def squared_errors(fitted: GEV, truth: GEV) -> dict[str, float]:
    """Return mean squared errors over the rows."""
    misses = {
        "loc": fitted.loc - truth.loc,
        "log scale": np.log(fitted.scale / truth.scale),
        "100-year level": fitted.ppf(0.99) - truth.ppf(0.99),
    }
    return {name: float(np.mean(miss**2)) for name, miss in misses.items()}


def timed_fit(X: pd.DataFrame, y: np.ndarray) -> tuple[GEVEstimator, float]:
    """Return the fit and its seconds."""
    start = time.perf_counter()
    fit = GEVEstimator(**MODEL).fit(X, y)
    return fit, time.perf_counter() - start


def beside_mgcv(n: int, n_samples: int) -> Iterator[bool]:
    """Fit the same samples here and in R, and compare root mean squared errors and median times."""
    samples, ours, theirs = [draw(n, seed) for seed in range(n_samples)], [], []
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{seed}.csv" for seed in range(n_samples)]
        for path, (X, y, _) in zip(paths, samples, strict=True):
            X.assign(y=y).to_csv(path, index=False)
        subprocess.run(["Rscript", Path(__file__).with_name("gevlss.R"), *paths], check=True)
        rivals = [pd.read_csv(f"{path}.fit") for path in paths]
    for rival, (X, y, truth) in zip(rivals, samples, strict=True):
        if rival.isna().any(axis=None):
            continue
        fit, seconds = timed_fit(X, y)
        ours.append(squared_errors(fit.predict_distribution(X), truth) | {"seconds": seconds})
        law = GEV(*rival[["loc", "scale", "shape"]].to_numpy().T)
        theirs.append(squared_errors(law, truth) | {"seconds": rival["seconds"][0]})
    table = pd.DataFrame({"skextremes": _typical(ours), "mgcv": _typical(theirs)})
    table["ratio"] = table["skextremes"] / table["mgcv"]
    print(f"\nn = {n:,}; mgcv fitted {len(theirs)} of {n_samples} samples\n{table.round(3)}")
    yield table["ratio"].drop("seconds").max() <= 1.15
    yield table["ratio"]["seconds"] <= 0.2


def _typical(rows: list[dict[str, float]]) -> pd.Series:
    table = pd.DataFrame(rows)
    return table.mean().pow(0.5).mask(table.columns == "seconds", table.median())


def growth_of_time() -> Iterator[bool]:
    """Time the fit as n grows tenfold."""
    seconds = {
        n: np.median([timed_fit(*draw(n, seed)[:2])[1] for seed in range(5)])
        for n in (500, 5000, 50_000)
    }
    print("\nSeconds for a fit:", ", ".join(f"{t:.3f} at n = {n:,}" for n, t in seconds.items()))
    yield seconds[50_000] <= 12 * seconds[5000]


def coverage(n: int, n_samples: int) -> Iterator[bool]:
    """Count how much of each true curve its band covers, and how often a level's interval does."""
    rows = []
    for seed in range(n_samples):
        X, y, truth = draw(n, seed)
        fit, row = GEVEstimator(**MODEL).fit(X, y), {}
        for curve in smooth_curves(Fitted(fit), 0.95):
            name = curve.smooth.arguments[0]
            true = EFFECTS[name](curve.grid[0])
            others = sum(EFFECTS[other](X[other]).mean() for other in IN_LOC if other != name)
            true = true + others if name in IN_LOC else np.exp(true)
            row[f"band of s({name})"] = np.mean((curve.lower <= true) & (true <= curve.upper))
        limits, levels = fit.return_level_interval(100, X[:5]), truth.ppf(0.99)[:5]
        row["100-year level"] = np.mean((limits["lower"] <= levels) & (levels <= limits["upper"]))
        rows.append(row | {"converged": fit.converged_})
    shares = pd.DataFrame(rows).mean()
    print(f"\nCoverage in percent at n = {n:,}, over {n_samples} samples")
    print((100 * shares).round(1).to_string())
    yield shares.drop("converged").between(0.9, 0.98).all()


def seasonal_exceedances(n_years: int, n_samples: int) -> None:
    """Count how often the 100-year level of four days is covered, by each threshold model."""
    season, days = "s(day, period=365)", np.array([10.0, 100, 190, 280])
    X, rows = pd.DataFrame({"day": np.tile(np.arange(365.0), n_years)}), []
    models = {
        "GPD": GPDEstimator(10, scale=season, rate=season, obs_per_year=365),
        "point process": PointProcessEstimator(10, season, season, obs_per_year=365),
    }

    def tail(day: np.ndarray) -> tuple[GPD, np.ndarray]:
        angle = 2 * np.pi * day / 365
        return GPD(10, np.exp(0.5 * np.sin(angle)), SHAPE), 0.02 * np.exp(np.cos(angle))

    (law, chance), truth = tail(X["day"].to_numpy()), tail(days)[0].isf(1 / 36_500 / tail(days)[1])
    for seed in range(n_samples):
        rng = np.random.default_rng([n_years, seed])
        y = np.where(rng.random(len(X)) < chance, law.rvs(random_state=rng), 0.0)
        for name, model in models.items():
            limits = model.fit(X, y).return_level_interval(100, {"day": days})
            covered = (limits["lower"] <= truth) & (truth <= limits["upper"])
            low = limits["upper"] < truth
            rows.append({"model": name, "covered": covered.mean(), "too low": low.mean()})
    print(f"\nSeasonal exceedances in {n_years} years, percent over {n_samples} samples")
    print((100 * pd.DataFrame(rows).groupby("model").mean()).round(1))


def main() -> int:
    """Run every comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20, help="for each size, beside mgcv")
    parser.add_argument("--coverage-samples", type=int, default=200)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if shutil.which("Rscript") is None:
        sys.exit("The comparison needs Rscript and mgcv.")
    with threadpool_limits(1):
        met = [*growth_of_time()]
        for n in 500, 5000:
            met += [*beside_mgcv(n, options.samples), *coverage(n, options.coverage_samples)]
        for n_years in 10, 30:
            seasonal_exceedances(n_years, options.coverage_samples // 3)
    print("\nEvery target is met." if all(met) else "\nA target is MISSED.")
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
