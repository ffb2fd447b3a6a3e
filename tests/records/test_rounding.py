import numpy as np
import pytest

from skextremes import GEV
from skextremes.exceptions import DataWarning
from skextremes.records.rounding import Grid, read_grid


@pytest.mark.parametrize("n", [40, 3000])
@pytest.mark.parametrize("step", [0.02, 0.1, 1 / 3, 1.0])
@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (273.15, 5 / 9), (1e7, 1e-2), (0, 1e-9)])
def test_finds_the_grid_in_any_units(n, step, origin, unit):
    values = origin + unit * step * np.round(GEV(0, 1, 0.1).rvs(n, 0) / step)
    grid = read_grid(values, "auto")
    assert grid.step == pytest.approx(step * unit, rel=1e-4)
    assert np.abs(grid.round(values) - values).max() < 0.01 * grid.step


def test_finds_inches_behind_millimetres(rain):
    assert read_grid(rain[rain > 30].to_numpy(), "auto").step == pytest.approx(0.254, abs=0.001)


def test_repeated_rows_are_not_a_grid():
    values = GEV().rvs(100, 0)
    assert read_grid(values, "auto") == Grid()
    with pytest.warns(DataWarning, match="30 of 130 values repeat"):
        assert read_grid(np.append(values, values[:30]), "auto") == Grid()


def test_ties_are_spread_evenly_and_padding_stays():
    values, present = np.array([[1.0, 3.0, 1.0, 1.0]]), np.array([[True, True, True, False]])
    spread = Grid(2.0, 1.0).spread(values, present)[0]
    assert sorted(spread[[0, 2]]) == [0.5, 1.5]
    assert spread[[1, 3]].tolist() == [3.0, 1.0]


@pytest.mark.parametrize("resolution", ["fine", -1, np.nan, True, None, 5])
def test_bad_resolution(port_pirie, resolution):
    with pytest.raises(ValueError, match="resolution="):
        read_grid(port_pirie.to_numpy(), resolution)
