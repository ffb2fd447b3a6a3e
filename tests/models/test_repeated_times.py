"""Records in which timestamps repeat, as when two files overlap."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skextremes import GEV, GEVEstimator, GPDEstimator, PointProcessEstimator, datasets
from skextremes.exceptions import AssumptionWarning, DataWarning
from skextremes.grid import fit_many

SETTINGS = {"threshold": 30.35, "obs_per_year": 365.25, "run_length": 2}


@pytest.fixture(scope="module")
def rain():
    return datasets.load_rain().target


@pytest.fixture(scope="module")
def overlapping(rain):
    return pd.concat([rain[:"1945"], rain["1940":]])


@pytest.mark.parametrize("kind", [GPDEstimator, PointProcessEstimator])
def test_an_overlap_lengthens_return_periods_and_warns(kind, rain, overlapping):
    right = kind(**SETTINGS).fit(rain).return_period(80)
    with pytest.warns(DataWarning, match="2192 rows repeat .* 1940-01-01.* 54 years.* cover 48"):
        wrong = kind(**SETTINGS).fit(overlapping).return_period(80)
    assert wrong / right == pytest.approx(54 / 48, rel=0.01)
    mended = overlapping[~overlapping.index.duplicated()]
    assert kind(**SETTINGS).fit(mended).return_period(80) == right


@pytest.mark.parametrize("use_cftime", [False, True])
def test_a_grid_warns_once_of_an_overlap(overlapping, use_cftime):
    grid = xr.DataArray(
        np.c_[overlapping, overlapping], {"time": overlapping.index.values, "x": [0, 1]}
    )
    if use_cftime:
        grid = grid.convert_calendar("standard", use_cftime=True)
    with pytest.warns(DataWarning, match="2192 rows repeat .* 1940-01-01") as caught:
        fit_many(GPDEstimator(**SETTINGS), grid)
    assert len(caught) == 1
    mended = fit_many(GPDEstimator(**SETTINGS), grid.drop_duplicates("time"))
    assert (mended.status == "ok").all()


def test_a_few_repeats_do_not_warn(rain):
    few = pd.concat([rain, rain[::365]])
    level = GPDEstimator(**SETTINGS).fit(rain).return_level(100)
    assert GPDEstimator(**SETTINGS).fit(few).return_level(100) == pytest.approx(level, rel=2e-3)


@pytest.mark.parametrize("months", [range(1, 13), [10, 11, 12]])
def test_repeats_that_obs_per_year_allows_for_do_not_warn(rain, months):
    season = rain[rain.index.month.isin(months)]
    once = GPDEstimator(**SETTINGS | {"obs_per_year": len(season) / 48})
    twice = GPDEstimator(**SETTINGS | {"obs_per_year": len(season) / 24})
    level = twice.fit(pd.concat([season, season])).return_level(100)
    assert level == pytest.approx(once.fit(season).return_level(100))


def test_the_correlation_within_years_is_at_most_one():
    maxima = pd.Series(GEV(30, 10, 0.1).rvs(60, 0), range(1951, 2011))
    unusual = maxima[(maxima.rank() - 30.5).abs() > 15]
    with pytest.warns(AssumptionWarning, match="same index have a correlation of 1.00"):
        GEVEstimator().fit(pd.concat([maxima, unusual]))
