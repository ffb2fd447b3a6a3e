import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import ElementalPercentileEstimator

FAMILIES = {"gev": {}, "gpd": {"threshold": 0.0, "obs_per_year": 1}}


def parent(distribution, shape):
    return stats.genextreme(-shape, 5, 2) if distribution == "gev" else stats.genpareto(shape, 0, 2)


def draw(distribution, shape, size):
    return parent(distribution, shape).rvs(size, random_state=0)


@pytest.mark.parametrize("distribution", FAMILIES)
@pytest.mark.parametrize("shape", [-2.0, -0.4, 0.0, 1.5])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_recovers_parameters_and_their_spread(distribution, shape):
    estimator = ElementalPercentileEstimator(
        distribution, plotting_position="median", **FAMILIES[distribution]
    )
    truth = [5, 2, shape][distribution == "gpd" :]
    estimates = np.array([estimator.fit(y).params_ for y in draw(distribution, shape, (100, 60))])
    for too_low in (estimates < truth).sum(axis=0):
        assert stats.binomtest(too_low, 100).pvalue > 0.001
    positions = (np.arange(1, 61) - 0.3) / 60.4
    errors = estimator.fit(parent(distribution, shape).ppf(positions)).std_errors_
    assert errors["shape"] == pytest.approx(estimates[:, -1].std(), rel=3 / np.sqrt(200))


@pytest.mark.parametrize("distribution", FAMILIES)
@pytest.mark.parametrize(("shape", "fixed"), [(-3, None), (-2, None), (-0.8, -0.8), (2, 2)])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_the_fit_never_calls_its_own_data_impossible(distribution, shape, fixed):
    estimator = ElementalPercentileEstimator(distribution, shape=fixed, **FAMILIES[distribution])
    for y in draw(distribution, shape, (30, 40)):
        assert np.isfinite(estimator.fit(y).score(y))


@pytest.mark.parametrize("unit", [1e-9, 1e9, -1.0])
def test_units_origin_and_minima(port_pirie, unit):
    plain = ElementalPercentileEstimator().fit(port_pirie)
    fit = ElementalPercentileEstimator(tail="upper" if unit > 0 else "lower")
    fit.fit(unit * (port_pirie + 1000))
    assert_allclose(fit.params_, (plain.params_ + np.array([1000, 0, 0])) * [unit, abs(unit), 1])
    assert_allclose(fit.std_errors_, plain.std_errors_ * [abs(unit), abs(unit), 1], rtol=1e-6)
    ours, theirs = (
        f.return_level_interval(100, n_resamples=50, random_state=0) for f in (fit, plain)
    )
    assert_allclose(np.sort(ours / unit - 1000), np.sort(theirs), rtol=1e-6)


def test_recovers_a_trend():
    year = np.linspace(1900, 2000, 100)
    fit = ElementalPercentileEstimator().fit({"year": year}, 0.1 * year + draw("gev", -0.2, 100))
    assert fit.params_.index.tolist() == ["loc[Intercept]", "loc[year]", "scale", "shape"]
    assert (abs(fit.params_ - [5, 0.1, 2, -0.2]) < 3 * fit.std_errors_).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"distribution": "gumbel"}, "distribution='gumbel'"),
        ({"plotting_position": "weibull"}, "plotting_position='weibull'"),
        ({"scale": 1.0}, "cannot be held fixed"),
        ({"threshold": 4.0}, "Set distribution='gpd'"),
    ],
)
def test_bad_settings(port_pirie, settings, message):
    with pytest.raises(ValueError, match=message):
        ElementalPercentileEstimator(**settings).fit(port_pirie)
