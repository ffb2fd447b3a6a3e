"""A wrong number of blocks or observations a year warns, and the right one does not."""

import numpy as np
import pandas as pd
import pytest

from skextremes import (
    GEV,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PowerLawGrowthEstimator,
    RLargestEstimator,
    datasets,
)
from skextremes.exceptions import DataWarning
from skextremes.records import block_maxima, peaks_over_threshold


@pytest.mark.parametrize("estimator", [GEVEstimator, RLargestEstimator])
@pytest.mark.parametrize(("step", "right", "wrong"), [("MS", 12, 1), ("YS", 1, 12)])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_dates_that_contradict_blocks_per_year_warn(estimator, step, right, wrong):
    maxima = datasets.load_rain().target.resample(step).max()
    assert estimator(blocks_per_year=right).fit(maxima).converged_
    with pytest.warns(DataWarning, match=f"set blocks_per_year={right};"):
        estimator(blocks_per_year=wrong).fit(maxima)


@pytest.mark.parametrize("kind", [GPDEstimator, PointProcessEstimator])
def test_a_clock_that_the_dates_contradict(kind, rain):
    winter = rain.index.month.isin([12, 1, 2])
    for part, obs_per_year in (rain[rain > 0], 365.25), (rain[winter], 365.25), (rain, 12):
        with pytest.warns(DataWarning, match=f"but obs_per_year={obs_per_year}"):
            kind(30, obs_per_year=obs_per_year).fit(part)
    kind(30, obs_per_year=90).fit(rain[winter])
    kind(30, obs_per_year=365.25).fit(
        rain[rain.index.year % 2 == 0].sample(frac=0.8, random_state=0)
    )


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_the_number_of_exceedances_is_not_the_number_of_observations(rain):
    for y in rain, rain["1950":"1951"], peaks_over_threshold(rain, 20):
        with pytest.warns(DataWarning, match="but obs_per_year=3\\."):
            GPDEstimator(20, shape=0, obs_per_year=3).fit(y)


def test_peaks_whose_dates_contradict_the_length_of_the_record(rain):
    winters = peaks_over_threshold(rain[rain.index.month.isin([12, 1, 2])], 20)
    GPDEstimator(obs_per_year=90.25).fit(winters)
    for wrong, years in (365.25, "11.9"), (4, "1.08e.03"):
        with pytest.warns(DataWarning, match=f"lasted {years} years, .* from 1914 to 1961"):
            GPDEstimator(obs_per_year=wrong).fit(winters)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_peaks_are_not_block_maxima(rain):
    with pytest.warns(DataWarning, match="holds peaks over a threshold"):
        GEVEstimator(shape=0).fit(peaks_over_threshold(rain, 30, 3))


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_maxima_dated_by_their_own_days_are_counted(rain):
    monthly = block_maxima(rain, "month")
    bare = pd.Series(monthly.to_numpy(), monthly.index)
    with pytest.warns(DataWarning, match="set blocks_per_year=12;"):
        GEVEstimator().fit(bare)
    with pytest.warns(DataWarning, match="set blocks_per_year=3;"):
        GEVEstimator(blocks_per_year=12).fit(monthly[monthly.index.month.isin([6, 7, 8])])
    GEVEstimator(blocks_per_year=12).fit(bare)
    GEVEstimator(blocks_per_year=3).fit(bare[bare.index.month.isin([6, 7, 8])])
    # A year that starts in the wet season leaves some calendar years two maxima, and others none.
    GEVEstimator().fit(block_maxima(rain["1914-12":"1961-11"], start_month=12))


def test_dates_of_inspection_are_no_clock():
    age = np.linspace(1, 8, 60)
    depth = GEV(age**0.4, 0.2 * age**0.4).rvs(random_state=0)
    dates = pd.date_range("2000", periods=60, freq="MS")
    assert PowerLawGrowthEstimator().fit({"age": age}, pd.Series(depth, dates)).converged_
