import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skextremes.fitting.robust import elemental

SHAPES = [-3.0, -1.0, -1e-10, 0.0, 0.3, 1.0, 4.0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("fixed", [False, True])
def test_exact_quantiles_give_back_the_parameters(shape, fixed):
    ranks, given = np.arange(1, 31), shape if fixed else None
    maxima = stats.genextreme.ppf((ranks - 0.35) / 30, -shape, 5, 2)
    assert_allclose(elemental.fit_gev(maxima, given), [5, 2, shape], atol=1e-8)
    excesses = stats.genpareto.ppf(ranks / 31, shape, 0, 2)
    assert_allclose(elemental.fit_gpd(excesses, given), [2, shape], atol=1e-8)


def test_gev_matches_a_root_search_on_each_triple():
    y = np.sort(stats.genextreme.rvs(-0.2, size=24, random_state=1))
    position = (np.arange(1, 25) - 0.35) / 24
    elementals = []
    for j in range(1, 23):
        triple = [0, j, 23]

        def mismatch(shape, triple=triple):
            low, high = np.diff(stats.genextreme.ppf(position[triple], -shape))
            return np.log(high / low) - np.diff(np.log(np.diff(y[triple])))[0]

        shape = optimize.brentq(mismatch, -5, 5)
        scale, loc = np.polyfit(stats.genextreme.ppf(position[triple], -shape), y[triple], 1)
        elementals.append([loc, scale, shape])
    assert_allclose(elemental.fit_gev(y), np.median(elementals, axis=0), atol=1e-9)


@pytest.mark.parametrize("shape", [-2.0, -0.5, 0.0, 0.5, 1.5])
def test_recovers_shapes_that_likelihood_and_moments_cannot(shape):
    y = stats.genextreme.rvs(-shape, 5, 2, size=(400, 300), random_state=0)
    assert_allclose(
        np.median(elemental.fit_gev(y, positions="median"), axis=1), [5, 2, shape], atol=0.08
    )
    excess = stats.genpareto.rvs(shape, 0, 2, size=(400, 300), random_state=0)
    assert_allclose(
        np.median(elemental.fit_gpd(excess, positions="median"), axis=1),
        [2, shape],
        rtol=0.1,
        atol=0.06,
    )


def test_rows_are_independent_and_ties_are_skipped():
    rows = np.array([[1.0, 1, 2, 3, 3, 9, 9], [1, 1, 1, 1, 2, 2, 2], [7, 1, 2, 3, 5, 8, 20]])
    together = np.array(elemental.fit_gev(rows))
    assert np.isnan(together[:, 1]).all()
    assert np.isfinite(together[:, [0, 2]]).all()
    for i in (0, 2):
        assert_allclose(together[:, i], elemental.fit_gev(rows[i]))


def test_published_positions_understate_a_very_heavy_tail():
    y = stats.genextreme.rvs(-1.5, size=(400, 300), random_state=0)
    assert 1.3 < np.median(elemental.fit_gev(y)[2]) < 1.42
