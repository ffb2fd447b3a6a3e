"""The units and origins of y and of X change nothing but the units of the answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes import GEV, GEVEstimator, GPDEstimator, PointProcessEstimator, RLargestEstimator

KINDS = ["gev", "censored", "r largest", "gpd", "point process"]


def fit(kind, seed, y_of=np.asarray, year_of=np.asarray):
    """Fit whole numbers with a trend, so that float32 and integers hold them exactly."""
    rng = np.random.default_rng(seed)
    per_year = 10 if kind in ("gpd", "point process") else 1
    year = np.repeat(np.arange(1941, 2021), per_year)
    law = GEV(1000 + (year[:, None] - 1980), 100, rng.uniform(-0.2, 0.4))
    table = law.from_reduced(-np.log(rng.exponential(size=(len(year), 3)).cumsum(axis=1))).round()
    X, y = pd.DataFrame({"year": year_of(year)}), table[:, 0]
    if kind == "r largest":
        return RLargestEstimator(scale="year").fit(X, y_of(table)), X[-1:]
    if kind == "censored":
        censoring = 1 * (y > 1300) - (y < 920)
        return GEVEstimator(scale="year").fit(X, y_of(y.clip(920, 1300)), censoring), X[-1:]
    threshold = y_of(np.array([1100.0]))[0]
    estimator = {
        "gev": GEVEstimator(scale="year"),
        "gpd": GPDEstimator(threshold, rate="year", obs_per_year=10),
        "point process": PointProcessEstimator(threshold, scale="year", obs_per_year=10),
    }[kind]
    return estimator.fit(X, y_of(y)), X[-1:]


def answers(estimator, row):
    tables = [estimator.return_level_interval(100, row, method=m) for m in ("profile", "delta")]
    return np.ravel(tables)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_units_and_origins(kind, seed):
    base, row = fit(kind, seed)
    expected, slope = answers(base, row), "log_scale[year]"
    rng = np.random.default_rng(seed)
    units = [(1e-8, 1e8), (1e8, 1e-8), 10 ** rng.uniform(-8, 8, 2)]
    for (unit, year_unit), origin in zip(units, [0, 1e8, -1e5], strict=True):
        other, other_row = fit(
            kind,
            seed,
            lambda y, unit=unit, origin=origin: unit * (y + origin),
            lambda year, unit=year_unit, origin=origin: unit * (year - origin),
        )
        assert_allclose(answers(other, other_row) / unit - origin, expected, rtol=1e-6)
        for name, factor in ("shape", 1), (slope, year_unit):
            error = base.std_errors_[name]
            assert factor * other.params_[name] == pytest.approx(
                base.params_[name], abs=1e-6 * error
            )
            assert factor * other.std_errors_[name] == pytest.approx(error, rel=1e-6)
        n_densities = np.sum(base.result_.sample.intensity * np.ones(base.result_.sample.y.shape))
        assert other.log_likelihood_ + n_densities * np.log(unit) == pytest.approx(
            base.log_likelihood_, abs=1e-6
        )


@pytest.mark.parametrize("dtype", [np.float32, np.int16, np.uint16, np.int64])
@pytest.mark.parametrize("kind", KINDS)
def test_narrow_and_integer_input(kind, dtype):
    narrow = fit(kind, 0, lambda y: y.astype(dtype), lambda year: year.astype(dtype))
    assert_allclose(answers(*narrow), answers(*fit(kind, 0)), rtol=1e-10)
