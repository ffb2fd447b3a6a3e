"""Measure how often a faulty record gives a wrong 95% interval for the 100-year level in silence.

Run ``python benchmarks/assumptions.py``, or see ``--help``. The tables are Markdown, and do not
depend on ``--jobs``. A fit that gives no interval counts as a miss.
"""

import argparse
import re
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import faulty_records as simulate
import numpy as np
from faulty_records import PARENTS, PERIOD, Record, daily
from joblib import Parallel, delayed
from sklearn.base import clone

import skextremes as sx
from skextremes import GEVEstimator, GPDEstimator, records, thresholds

RAIN, TEMPERATURE = "Weibull rain, 60% dry", "seasonal temperature, whole degrees"
AUTOMATIC = GPDEstimator("auto", run_length="auto")
PRIOR = GEVEstimator(shape_prior="geophysical")


class Scenario(NamedTuple):
    """A way to draw a record, and the estimator that a user gives it to, or a way to choose one."""

    draw: Callable[[np.random.Generator], Record]
    estimator: Any


def at_quantile(quantile: float, kind: type = GPDEstimator, **settings: Any) -> Any:
    """Return a threshold estimator at a quantile."""
    return kind(threshold_quantile=quantile, **settings)


def selected(record: Record, rule: str = "forward_stop") -> GPDEstimator:
    """Return the GPD at the threshold from `select_threshold`."""
    threshold = thresholds.select_threshold(record.y, rule=rule, n_resamples=39).threshold
    return GPDEstimator(threshold if np.isfinite(threshold) else "auto")


FAULTS = {
    "hourly storms, 99% threshold, no run length": Scenario(
        simulate.hourly_storms, at_quantile(0.99)
    ),
    "rounded to 1/4 of the scale, default threshold": Scenario(
        partial(daily, "exponential, rounded to 1/4"), GPDEstimator()
    ),
    "rounded to 1/2 of the scale, default threshold": Scenario(
        partial(daily, "exponential, rounded to 1/2"), GPDEstimator()
    ),
    "whole °F in °C, threshold just under a value": Scenario(
        simulate.through_kelvin, GPDEstimator(36.1, run_length=3)
    ),
    "whole °F through kelvin, threshold on a value": Scenario(
        simulate.through_kelvin, GPDEstimator(35, run_length=3)
    ),
    "Weibull rain, default threshold": Scenario(partial(daily, RAIN), GPDEstimator()),
    "normal values, default threshold": Scenario(partial(daily, "normal"), GPDEstimator()),
    "93% dry days, default threshold": Scenario(
        partial(daily, "Weibull rain, 93% dry"), GPDEstimator()
    ),
    "Weibull rain, `select_threshold`": Scenario(partial(daily, RAIN), selected),
    "normal values, `select_threshold`": Scenario(partial(daily, "normal"), selected),
    "60 maxima, 5% dry years": Scenario(simulate.dry_years, GEVEstimator()),
    "60 maxima, the largest mistyped × 10": Scenario(simulate.mistyped, GEVEstimator()),
    "monthly maxima of seasonal rain": Scenario(
        simulate.monthly_maxima, GEVEstimator(blocks_per_year=12)
    ),
    "trend in the scale, constant rate": Scenario(
        simulate.growing_scale, GPDEstimator(scale="year")
    ),
    "30 covariates on 100 rows": Scenario(simulate.many_covariates, GEVEstimator(shape=0)),
    "wet days as an array of maxima": Scenario(simulate.wet_days, GEVEstimator()),
    "low flows with zeros": Scenario(simulate.low_flows, GEVEstimator(tail="lower")),
    "daily storms, point process, no run length": Scenario(
        partial(daily, "daily storms"), at_quantile(0.98, sx.PointProcessEstimator)
    ),
    "mild clusters (extremal index 0.75)": Scenario(
        partial(simulate.hourly_storms, index=0.75), at_quantile(0.999)
    ),
    "rounded to 1/2, lower tail, PWM": Scenario(
        partial(daily, "exponential, rounded to 1/2", sign=-1), sx.PWMEstimator("gpd", tail="lower")
    ),
    "seasonal temperature, default threshold": Scenario(
        partial(daily, TEMPERATURE), GPDEstimator()
    ),
    "mistyped × 10, minima, PWM": Scenario(
        partial(simulate.mistyped, sign=-1), sx.PWMEstimator(tail="lower")
    ),
    "20% dry years": Scenario(partial(simulate.dry_years, share=0.2), GEVEstimator()),
    "gauge capped at the 10-year level": Scenario(simulate.capped, GEVEstimator()),
    "7 covariates on 100 rows": Scenario(
        partial(simulate.many_covariates, count=7), GEVEstimator(shape=0)
    ),
}
# Faults that a record of this length often cannot show.
HIDDEN = {
    "geophysical prior, shape 0.4, 60 maxima": Scenario(partial(simulate.maxima, shape=0.4), PRIOR),
    "geophysical prior, shape 0.6, 60 maxima": Scenario(partial(simulate.maxima, shape=0.6), PRIOR),
    "geophysical prior, shape 0.4, 30 maxima": Scenario(
        partial(simulate.maxima, n=30, shape=0.4), PRIOR
    ),
    "shape held at 0, truly 0.2, 60 maxima": Scenario(
        partial(simulate.maxima, shape=0.2), GEVEstimator(shape=0)
    ),
    "trend of one scale left out": Scenario(
        partial(simulate.rising_maxima, rise=1), GEVEstimator(loc="1")
    ),
    "lognormal values, default threshold": Scenario(partial(daily, "lognormal"), GPDEstimator()),
    "mistyped × 10, shape 0.3": Scenario(partial(simulate.mistyped, shape=0.3), GEVEstimator()),
    "one maximum mistyped ÷ 10": Scenario(partial(simulate.mistyped, factor=0.1), GEVEstimator()),
    "trend of two scales left out": Scenario(simulate.rising_maxima, GEVEstimator(loc="1")),
}
CLEAN = {
    **{
        f"GEV, {n} maxima, shape {shape}": Scenario(
            partial(simulate.maxima, n=n, shape=shape), GEVEstimator()
        )
        for n in (30, 60, 1000)
        for shape in (-0.2, 0.1, 0.3)
    },
    "GEV, 60 minima": Scenario(partial(simulate.maxima, tail="lower"), GEVEstimator(tail="lower")),
    "GEV with a trend": Scenario(simulate.rising_maxima, GEVEstimator()),
    "GEV, geophysical prior, shape 0.1": Scenario(simulate.maxima, PRIOR),
    "GEV by PWM": Scenario(simulate.maxima, sx.PWMEstimator()),
    "Gumbel by BLUE": Scenario(partial(simulate.maxima, shape=0.0), sx.BLUEGumbel()),
    "3 largest": Scenario(simulate.three_largest, sx.RLargestEstimator()),
    "GPD, default threshold": Scenario(simulate.pareto_days, GPDEstimator()),
    "GPD, default threshold, shape −0.2": Scenario(
        partial(simulate.pareto_days, shape=-0.2), GPDEstimator()
    ),
    "GPD, 99% threshold": Scenario(simulate.pareto_days, at_quantile(0.99)),
    "GPD, automatic": Scenario(simulate.pareto_days, AUTOMATIC),
    "GPD with a trend in scale and rate": Scenario(
        simulate.growing_scale, GPDEstimator("auto", "year", rate="year")
    ),
    "point process, 98% threshold": Scenario(
        simulate.pareto_days, at_quantile(0.98, sx.PointProcessEstimator)
    ),
}
DAILY = {name: partial(daily, name) for name in PARENTS} | {"hourly storms": simulate.hourly_storms}


def covers(table: Any, truth: float) -> bool:
    """Tell whether the one interval in a table holds the truth."""
    return bool(table["lower"].item() <= truth <= table["upper"].item())


def attempt(estimator: Any, record: Record, **options: Any) -> tuple[Any, str]:
    """Return the interval, and the warnings of the fit."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = clone(estimator).fit(record.X, record.y, **options)
    with warnings.catch_warnings(action="ignore"):
        table = fit.return_level_interval(PERIOD, record.at, n_resamples=79, random_state=0)
    return table, " ".join(str(warning.message) for warning in caught)


def follow(said: str, estimator: Any, record: Record) -> tuple[Any, Record, dict[str, Any]]:
    """Do what the warnings say: return the next estimator, its record and its fit's options."""
    estimator, y, options = clone(estimator), record.y, {}
    for name, value in re.findall(r"(threshold|run_length|rate)='(auto|year)'", said):
        if hasattr(estimator, name) and (name != "rate" or record.X is not None):
            estimator.set_params(**{name: value})
    if "Use GPDEstimator(threshold='auto')" in said:
        estimator = GPDEstimator("auto", tail=estimator.tail)
    if "shape_prior=None" in said:
        estimator.set_params(shape_prior=None)
    if "Estimate the shape" in said:
        estimator = (
            estimator.set_params(shape="1") if hasattr(estimator, "shape") else GEVEstimator()
        )
    if "Pass time as a covariate" in said and record.X is not None:
        estimator.set_params(loc="year")
    if found := re.search(r"Keep at most (\d+) slopes", said):
        estimator.set_params(loc=list(record.X.columns[: int(found[1])]))
    if found := re.search(r"censoring=(-?1) \* \(y == (\S+?)\)", said):
        options["censoring"] = int(found[1]) * (y == float(found[2]))
    if "y[y != 0]" in said:
        y = y[y != 0]
    if "far from the other extremes" in said and record.raw is not None:
        y = record.raw  # checked at its source, and corrected
    elif "records.block_maxima(series)" in said and record.raw is not None:
        estimator, y = GEVEstimator(), records.block_maxima(record.raw)
    return estimator, record._replace(y=y), options


def trial(scenario: Scenario, rng: np.random.Generator) -> list[bool]:
    """Return whether the interval covers, whether the fit warns, and coverage after its advice."""
    record, estimator = scenario.draw(rng), scenario.estimator
    with warnings.catch_warnings(action="ignore"):
        estimator = estimator(record) if callable(estimator) else estimator
    table, said = attempt(estimator, record)
    covered, warned, options = covers(table, record.truth), bool(said), {}
    for _ in range(3):
        if said:
            is_bounded = "read a level below 0 as 0" in said
            estimator, record, more = follow(said, estimator, record)
            table, said = attempt(estimator, record, **(options := options | more))
            table = table.clip(lower=0) if is_bounded else table
    return [covered, warned, not (covered or warned), covers(table, record.truth)]


def daily_trial(draw: Callable[..., Record], rng: np.random.Generator) -> list[bool]:
    """Return whether the automatic GPD covers and warns, and the same for `explore`."""
    record = draw(rng)
    table, said = attempt(AUTOMATIC, record)
    with warnings.catch_warnings(action="ignore"):
        found = sx.explore(record.y, periods=PERIOD)
    return [
        covers(table, record.truth),
        bool(said),
        covers(found.levels, record.truth),
        not found.trusted,
    ]


def rule_trial(draw: Callable[..., Record], rng: np.random.Generator) -> list[bool]:
    """Return whether the GPD covers at the threshold of each rule of `select_threshold`."""
    record = draw(rng)
    with warnings.catch_warnings(action="ignore"):
        estimators = [selected(record, rule) for rule in ("forward_stop", "rate")]
    return [covers(attempt(estimator, record)[0], record.truth) for estimator in estimators]


COLUMNS = ["Covers", "Warns", "Misses in silence", "Covers after the advice"]
# The columns, the trial, the cases and the default number of records of each table.
TABLES: dict[str, tuple[list[str], Callable[..., list[bool]], dict[str, Any], int]] = {
    "faults": (COLUMNS, trial, FAULTS, 500),
    "hidden": (COLUMNS, trial, HIDDEN, 500),
    "clean": (COLUMNS, trial, CLEAN, 1000),
    "automatic": (
        ["Automatic GPD covers", "warns", "`explore` covers", "distrusts"],
        daily_trial,
        DAILY,
        300,
    ),
    "rules": (
        ["`forward_stop` covers", "`rate` covers"],
        rule_trial,
        {name: DAILY[name] for name in (RAIN, "normal")},
        200,
    ),
}


def measure(table: str, name: str, replicates: int) -> np.ndarray:
    """Return the percentages of one row. Each record has a seed of its own."""
    _, run, cases, _ = TABLES[table]
    seeds = np.random.SeedSequence(zlib.crc32(name.encode())).spawn(replicates)
    return 100 * np.mean([run(cases[name], np.random.default_rng(seed)) for seed in seeds], axis=0)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=[*TABLES])
    parser.add_argument("--match", default="", help="only the rows whose name has this pattern")
    parser.add_argument("--replicates", type=int, help="records in each row (default: by table)")
    parser.add_argument("--jobs", type=int, default=1, help="processes to use (default: 1)")
    options = parser.parse_args()
    for table in options.tables:
        columns, _, cases, usual = TABLES[table]
        replicates = options.replicates or usual
        names = [name for name in cases if re.search(options.match, name)]
        print(f"\n{table}: percentages of {replicates} records\n")
        print("| Record |", " | ".join(columns), "|\n|" + "---|" * (len(columns) + 1))
        rows = Parallel(options.jobs, return_as="generator")(
            delayed(measure)(table, name, replicates) for name in names
        )
        for name, row in zip(names, rows, strict=True):
            print(f"| {name} |", " | ".join(f"{share:.1f}" for share in row), "|", flush=True)


if __name__ == "__main__":
    main()
