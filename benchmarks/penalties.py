"""Penalised fits of 30 covariates on 100 rows: convergence, bias, coverage and selection.

Run ``python benchmarks/penalties.py``. It exits with 1 if a target is missed.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from skextremes import GEV, GEVEstimator

N_ROWS = 100
SLOPES = {"sparse": np.r_[1.0, -0.8, 0.6, np.zeros(27)], "dense": np.full(30, 0.3)}


def draw(slopes: np.ndarray, shape: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return standard normal covariates, and maxima of scale 1 whose location is linear in them."""
    rng = np.random.default_rng([2026, seed])
    X = rng.normal(size=(N_ROWS, len(slopes)))
    return X, GEV(X @ slopes, 1, shape).rvs(random_state=rng)


def ridge_trial(slopes: np.ndarray, shape: float, scale: str, seed: int) -> dict[str, float]:
    """Fit one sample with and without the ridge, and judge intervals at three new rows."""
    X, y = draw(slopes, shape, seed)
    fit = GEVEstimator(scale=scale, alpha="auto").fit(X, y)
    row = {"plain": GEVEstimator(scale=scale).fit(X, y).converged_}
    row |= {"auto": fit.converged_, "with intervals": fit.std_errors_.notna().all()}
    if row["with intervals"]:
        new = np.random.default_rng([1, seed]).normal(size=(3, len(slopes)))
        truth, levels = GEV(new @ slopes, 1, shape).ppf(0.99), fit.return_level_interval(100, new)
        row["levels"] = np.mean((levels["lower"] <= truth) & (truth <= levels["upper"]))
        row["too low"] = np.mean(levels["upper"] < truth)
        misses = np.abs(fit.coef_ - slopes) / fit.std_errors_.iloc[1 : len(slopes) + 1]
        row |= {"slopes": np.mean(misses < 1.96), "mean shape": fit.params_["shape"]}
    return row


def lasso_trial(shape: float, seed: int) -> dict[str, float]:
    """Count the covariates that the lasso keeps."""
    fit = GEVEstimator(alpha="auto", l1_ratio=1).fit(*draw(SLOPES["sparse"], shape, seed))
    found = np.sign(fit.coef_[:3]) == np.sign(SLOPES["sparse"][:3])
    kept = np.count_nonzero(fit.coef_[3:])
    return {"converged": fit.converged_, "all 3 found": found.all(), "false of 27": kept}


def main() -> int:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    seeds = range(parser.parse_args().samples)
    warnings.simplefilter("ignore", UserWarning)
    cases = [(name, shape, "1") for name in SLOPES for shape in (-0.2, 0.1, 0.3)]
    ridge, lasso = {}, {}
    with threadpool_limits(1):
        for name, shape, scale in [*cases, ("sparse", 0.1, "."), ("dense", 0.1, ".")]:
            trials = [ridge_trial(SLOPES[name], shape, scale, seed) for seed in seeds]
            ridge[name, shape, scale] = pd.DataFrame(trials).mean()
        for shape in -0.2, 0.1, 0.3:
            lasso[shape] = pd.DataFrame([lasso_trial(shape, seed) for seed in seeds]).mean()
    ridges = pd.DataFrame(ridge).T.rename_axis(["slopes", "shape", "scale"])
    lassos = pd.DataFrame(lasso).T.rename_axis("shape")
    print("The share of fits that converge, and the coverage of 95% intervals under alpha='auto'")
    print(f"{ridges.round(3).to_string()}\n\nThe lasso with alpha='auto'\n{lassos.round(2)}")
    return bool(ridges["auto"].min() < 0.95 or lassos["all 3 found"].min() < 0.9)


if __name__ == "__main__":
    sys.exit(main())
