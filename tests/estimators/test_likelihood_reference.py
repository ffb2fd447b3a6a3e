"""Fits of the bundled data against R (evd 2.3-6.1, ismev 1.43, survival) at tight tolerances.

"direct" is a separate maximisation of SciPy's densities.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes import (
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
    datasets,
)

PIRIE = datasets.load_port_pirie().target
GLASS = datasets.load_glass_fibre().target
RAIN = datasets.load_rain().target
DAYS = pd.DataFrame({"t": np.arange(1, 17532) / 17531})
FREMANTLE = datasets.load_fremantle()
FREMANTLE = FREMANTLE.data.assign(t=FREMANTLE.data.year - 1896), FREMANTLE.target
VENICE = datasets.load_venice(return_X_y=True)


def right_censored(y, level):
    return None, np.minimum(y, level), np.where(y > level, 1, 0)


# fmt: off
FITS = {
    "evd fgev(portpirie)": (
        GEVEstimator(), (PIRIE,),
        [3.87475, 0.19804, -0.05011], [0.02793, 0.02025, 0.09826], 4.33906),
    "evd fgev(portpirie, shape=0)": (
        GEVEstimator(shape=0), (PIRIE,), [3.86945, 0.19489], [0.02549, 0.01885], 4.21768),
    "direct, censored at 4.30": (
        GEVEstimator(), right_censored(PIRIE, 4.30),
        [3.87000, 0.19812, 0.01242], [0.02869, 0.02037, 0.13779], -1.62760),
    "direct, Beta(9, 6) prior": (
        GEVEstimator(shape_prior="geophysical"), (PIRIE,), [3.86847, 0.19446, 0.00979], [], None),
    "evd fgev(-glass)": (
        GEVEstimator(tail="lower"), (GLASS,),
        [1.64163, 0.27286, -0.08435], [0.03753, 0.02553, 0.06995], -14.28529),
    "survival survreg(dist='extreme')": (
        GEVEstimator(shape=0, tail="lower"), right_censored(GLASS, 1.70),
        [1.62494, 0.21532], [], -22.29437),
    "ismev gev.fit(fremantle)": (
        GEVEstimator(loc="1"), FREMANTLE, [1.48234, 0.14127, -0.21743], [], 43.56663),
    "ismev gev.fit(mul=1)": (
        GEVEstimator(loc="t"), FREMANTLE,
        [1.38019, 0.002032, 0.12433, -0.12531], [0.03050, 0.000518, 0.01045, 0.06974], 49.91281),
    "ismev gev.fit(mul=1:2)": (
        GEVEstimator(loc="t + soi"), FREMANTLE,
        [1.38221, 0.002114, 0.05452, 0.12073, -0.14999],
        [0.03047, 0.000519, 0.01963, 0.01013, 0.06666], 53.89875),
    "ismev gev.fit(mul=1:2, sigl=1, siglink=exp)": (
        GEVEstimator(loc="t + soi", scale="t"), FREMANTLE,
        [1.39281, 0.001960, 0.05917, -1.88893, -0.004642, -0.18605],
        [0.16127, 0.002635, 0.08019], 55.39223),
    "ismev rlarg.fit(r=1)": (
        RLargestEstimator(r=1), VENICE[1:],
        [111.098, 17.176, -0.07672], [2.628, 1.804, 0.07353], -222.7145),
    "ismev rlarg.fit(r=5)": (
        RLargestEstimator(r=5), VENICE[1:],
        [118.569, 13.660, -0.08792], [1.566, 0.776, 0.03296], -731.9667),
    "ismev rlarg.fit(r=10)": (
        RLargestEstimator(), VENICE[1:],
        [120.545, 12.784, -0.11295], [1.362, 0.549, 0.01986], -1139.09),
    "ismev rlarg.fit(r=5, mul=1)": (
        RLargestEstimator(r=5, loc="I(year - 1930)"), VENICE,
        [104.226, 0.45829, 12.290, -0.03717], [2.038, 0.05525, 0.806, 0.04217], -704.7603),
    "evd fpot(rain, 30)": (
        GPDEstimator(30), (RAIN,), [7.44027, 0.18450], [0.95853, 0.10120], -485.0937),
    "ismev gpd.fit(sigl=1, siglink=exp)": (
        GPDEstimator(30), (DAYS, RAIN), [1.80441, 0.34329, 0.19777], [], -484.6016),
    "evd fpot(rain, 30, model='pp', npp=365)": (
        PointProcessEstimator(30, obs_per_year=365), (RAIN,),
        [39.5507, 9.2024, 0.18450], [1.2023, 0.9261, 0.10120], -461.9818),
}
# fmt: on


@pytest.mark.parametrize("source", FITS)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_fit(source):
    estimator, data, estimates, last_errors, log_likelihood = FITS[source]
    fit = estimator.fit(*data)
    errors = fit.std_errors_.to_numpy()
    assert fit.converged_
    assert_allclose((fit.params_ - estimates) / errors, 0, atol=0.01)
    assert_allclose(errors[len(errors) - len(last_errors) :], last_errors, rtol=0.01)
    if log_likelihood is not None:
        digits = 0.01 if "r=10" in source else 0.001  # that one is published to two decimals
        assert fit.log_likelihood_ == pytest.approx(log_likelihood, abs=digits)
        n = getattr(fit, "n_exceedances_", len(data[min(1, len(data) - 1)]))
        assert fit.score(*data) * n == pytest.approx(log_likelihood, abs=digits)
        assert fit.aic_ == pytest.approx(2 * len(errors) - 2 * log_likelihood, abs=2 * digits)
        assert fit.bic_ - fit.aic_ == pytest.approx(len(errors) * (np.log(n) - 2))


def test_port_pirie_intervals():
    fit = GEVEstimator().fit(PIRIE)
    # Each to 1% of its standard error: 0.098 for the shape, 0.055 and 0.159 for the levels.
    assert_allclose(fit.conf_int().loc["shape"], [-0.0501, -0.2182, 0.1704], atol=0.00098)
    delta, profile = (fit.return_level_interval([10, 100], method=m) for m in ("delta", "profile"))
    assert_allclose(delta.loc[10], [4.2962, 4.1884, 4.4040], atol=0.00055)
    assert_allclose(profile.loc[10], [4.2962, 4.2046, 4.4451], atol=0.00055)
    assert_allclose(delta.loc[100], [4.6884, 4.3771, 4.9997], atol=0.00159)
    assert_allclose(profile.loc[100], [4.6884, 4.4904, 5.2606], atol=0.00159)
    assert fit.endpoint() == pytest.approx(3.87475 + 0.19804 / 0.05011, rel=1e-4)


def test_rain_intervals():
    fit = GPDEstimator(30, obs_per_year=365).fit(RAIN)
    held = GPDEstimator(30, obs_per_year=365, rate=152 / 17531).fit(RAIN)
    delta, profile = fit.return_level_interval(100, method="delta"), fit.return_level_interval(100)
    assert_allclose(delta.loc[100], [106.33, 65.48, 147.18], atol=0.01)
    assert_allclose(held.return_level_interval(100).loc[100], [106.33, 80.86, 184.99], atol=0.01)
    assert 80.5 < profile.lower[100] < 80.85
    assert 185.0 < profile.upper[100] < 186


def test_parameter_names():
    assert list(GEVEstimator(scale=0.2).fit(PIRIE).params_.index) == ["loc", "shape"]
    fit = GEVEstimator(["year"], "year", "year").fit(*FREMANTLE)
    assert list(fit.covariance_.columns) == [
        "loc[Intercept]",
        "loc[year]",
        "log_scale[Intercept]",
        "log_scale[year]",
        "shape[Intercept]",
        "shape[year]",
    ]
