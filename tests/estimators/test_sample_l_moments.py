import numpy as np
import pandas as pd
import pytest
from lmoments3 import lmom_ratios
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import GEV, l_moments


def test_port_pirie(port_pirie):
    moments = l_moments(port_pirie)  # R: lmom::samlmu(x)
    assert list(moments.index) == ["l1", "l2", "t3", "t4"]
    assert_allclose(moments, [3.980615, 0.134644, 0.137433, 0.132831], atol=1e-6, rtol=0)


@pytest.mark.parametrize("n", [8, 300])
def test_higher_orders_match_other_libraries(n):
    y = GEV(10, 2, 0.2).rvs(n, random_state=0)
    assert_allclose(l_moments(y, 8), lmom_ratios(y, 8), rtol=1e-8)
    assert_allclose(l_moments(y, 6), stats.lmoment(y, range(1, 7)), rtol=1e-6)


@pytest.mark.parametrize("position", [None, 0.35])
def test_a_distant_datum_costs_no_digits(position):
    y = np.array([1.0, 2, 4, 9, 3, 17])
    far, near = (l_moments(y + datum, plotting_position=position) for datum in (1e15, 0))
    assert_allclose(far[1:], near[1:], rtol=1e-13)


def test_several_samples_and_untouched_input():
    frame = pd.DataFrame(GEV().rvs((20, 2), random_state=0), columns=["a", "b"])
    values, table = frame.a.to_numpy(copy=True), l_moments(frame)
    assert_allclose(table.loc["a"], l_moments(values))
    assert (values == frame.a).all()
    assert table.equals(l_moments(dict(frame)))
    assert_allclose(l_moments(frame.melt().groupby("variable")["value"]), table)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1, 2, 3], "3 values, too few"),
        ([1, 2, 3, 4, np.nan], "1 NaN or inf"),
        ({"dry": [0, 0, 0, 0]}, r"y\['dry'\] equal 0"),
        (np.ones((5, 2)), "columns of a DataFrame"),
        ({}, "no samples"),
    ],
)
def test_bad_input(y, message):
    with pytest.raises(ValueError, match=message):
        l_moments(y)
