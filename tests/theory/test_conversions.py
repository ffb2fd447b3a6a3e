import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes.distributions import GEV, GPD
from skextremes.theory import gev_to_gpd, gpd_to_gev, max_stability_constants

SHAPES = np.array([-0.3, -1e-10, 0, 1e-10, 0.4])[:, None]


@pytest.mark.parametrize(("tail", "within"), [("upper", "cdf"), ("lower", "sf")])
def test_max_stability(tail, within):
    gev, x = GEV(5, 2, SHAPES, tail=tail), np.array([4.0, 5.5, 7.0])
    a, b = max_stability_constants(gev, 30)
    assert_allclose(getattr(gev, within)(a * x + b) ** 30, getattr(gev, within)(x), rtol=1e-11)


@pytest.mark.parametrize(
    ("tail", "within", "beyond"), [("upper", "cdf", "sf"), ("lower", "sf", "cdf")]
)
def test_the_three_views_count_the_same_points(tail, within, beyond):
    gev = GEV(5, 2, SHAPES, tail=tail)
    u, x = (4, 8) if tail == "upper" else (6, 2)
    gpd, rate = gev_to_gpd(gev, u)
    assert_allclose(rate * getattr(gpd, beyond)(x), -np.log(getattr(gev, within)(x)), rtol=1e-12)
    back = gpd_to_gev(gpd, rate)
    assert_allclose([back.loc, back.scale, back.shape], [gev.loc, gev.scale, gev.shape], rtol=1e-12)
    assert back.tail == tail
    assert_allclose(gpd.above(x).scale, gev_to_gpd(gev, x)[0].scale, rtol=1e-12)


def test_rain_gpd_gives_the_point_process_of_evd():
    # R: fpot(rain, 30) and fpot(rain, 30, model = "pp", npp = 365).
    gev = gpd_to_gev(GPD(30, 7.44027, 0.18450), 152 / 17531 * 365)
    assert (gev.loc, gev.scale) == pytest.approx((39.5507, 9.2024), abs=1e-3)


def test_bad_input():
    with pytest.raises(ValueError, match="threshold=3"):
        gev_to_gpd(GEV(0, 1, -0.5), 3)
    with pytest.raises(ValueError, match="rate=0"):
        gpd_to_gev(GPD(), 0)
    with pytest.raises(ValueError, match="from_scipy"):
        max_stability_constants(stats.gumbel_r(), 2)
