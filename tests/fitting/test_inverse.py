from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skextremes import (
    OBRE,
    ElementalPercentileEstimator,
    GEVEstimator,
    GPDEstimator,
    PWMEstimator,
    RLargestEstimator,
    TailIndexEstimator,
    datasets,
)
from skextremes.fitting import inverse
from skextremes.fitting.schemes import reduced_values, values_at

PIRIE = None, datasets.load_port_pirie().target
FREMANTLE = datasets.load_fremantle(return_X_y=True)
RAIN = datasets.load_rain(return_X_y=True)
RAIN_BY_DAY = np.linspace(0, 1, len(RAIN[1]))[:, None], RAIN[1].to_numpy()
FIRE = datasets.load_danish_fire(return_X_y=True)


def check_round_trip(result, invert):
    """Fit data made from each answer, in full, and expect the observed estimate back."""
    observed = result.estimate.theta
    drawn = result.scheme.simulate(observed.repeat(12, axis=0), np.random.default_rng(0))
    truths = invert(drawn, observed)
    again = drawn._replace(y=values_at(drawn, truths, reduced_values(drawn, observed)))
    errors = np.sqrt(result.covariance.diagonal()[: result.size])
    assert_allclose((result.method.estimate(again).theta - observed) / errors, 0, atol=0.01)
    assert np.all(truths.std(axis=0) > 0.4 * errors)


@pytest.mark.parametrize(
    ("estimator", "data", "invert"),
    [
        (PWMEstimator(), PIRIE, inverse.invert_equivariant),
        (PWMEstimator("gumbel", tail="lower"), PIRIE, inverse.invert_equivariant),
        (PWMEstimator(plotting_position=0.35), FREMANTLE, inverse.invert_equivariant),
        (PWMEstimator("gpd", threshold=30), RAIN_BY_DAY, inverse.invert_equivariant),
        (ElementalPercentileEstimator(), PIRIE, inverse.invert_equivariant),
        (TailIndexEstimator("pickands", 50), FIRE, inverse.invert_equivariant),
        (TailIndexEstimator("moment", 109), FIRE, inverse.invert_by_refitting),
        (TailIndexEstimator("kernel", 109), FIRE, inverse.invert_power_law),
        (OBRE(), PIRIE, inverse.invert_obre),
        (OBRE(scale=0.2), PIRIE, inverse.invert_obre),
        (OBRE(c=5, loc="year", scale="soi"), FREMANTLE, inverse.invert_obre),
        (OBRE(distribution="gpd", threshold=30), RAIN, inverse.invert_obre),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_each_answer_gives_back_the_observed_estimate(estimator, data, invert):
    result = estimator.fit(*data).result_
    check_round_trip(result, partial(invert, result.method))


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (GEVEstimator(loc="year + soi", scale="year"), FREMANTLE),
        (GPDEstimator(threshold=30, shape="."), RAIN_BY_DAY),
        (GEVEstimator(loc=3.87), PIRIE),
        (GPDEstimator(threshold=30), RAIN),
        (RLargestEstimator(), (None, datasets.load_venice(return_X_y=True)[1])),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_vanishing_score_gives_back_the_maximum(estimator, data):
    result = estimator.fit(*data).result_
    check_round_trip(result, partial(inverse.invert_likelihood, result.estimate.information))


@pytest.mark.parametrize("invert", [inverse.invert_equivariant, inverse.invert_by_refitting])
def test_a_sample_with_no_answer_is_nan_and_leaves_the_others_alone(invert):
    result = PWMEstimator().fit(*PIRIE).result_
    observed = result.estimate.theta
    drawn = result.scheme.simulate(observed.repeat(3, axis=0), np.random.default_rng(1))
    expected = inverse.invert_equivariant(result.method, drawn, observed)
    drawn.y[1], expected[1] = 0.0, np.nan
    assert_allclose(invert(result.method, drawn, observed), expected, atol=1e-3)
