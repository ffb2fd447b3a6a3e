import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes import (
    GEV,
    GPD,
    OBRE,
    BLUEGumbel,
    GEVEstimator,
    PointProcessEstimator,
    PWMEstimator,
    TailIndexEstimator,
    datasets,
)
from skextremes.exceptions import AssumptionWarning, InferenceWarning

_, PIRIE = datasets.load_port_pirie(return_X_y=True)
_, RAIN = datasets.load_rain(return_X_y=True)


def test_an_exponential_scale_gets_its_chi_squared_limits():
    excesses = RAIN[RAIN > 60] - 60
    fit = PWMEstimator("gpd", shape=0, threshold=60).fit(RAIN)
    table = fit.conf_int(n_resamples=100_000, random_state=0)
    exact = 2 * excesses.sum() / stats.chi2.ppf([0.975, 0.025], 2 * len(excesses))
    assert_allclose(table.loc["scale", ["lower", "upper"]], exact, rtol=0.01)


def test_hill_gets_its_gamma_limits():
    hill = TailIndexEstimator(k=10).fit(*datasets.load_danish_fire(return_X_y=True))
    table = hill.conf_int(n_resamples=50_000, random_state=0)
    exact = 10 * hill.shape_ / stats.gamma.ppf([0.975, 0.025], 10)
    assert_allclose(table.loc["shape", ["lower", "upper"]], exact, rtol=0.01)


def test_a_gumbel_likelihood_fit_comes_close_to_lawless():
    y = PIRIE[:20]
    table = GEVEstimator(shape=0).fit(y).return_level_interval
    found = table(100, method="implicit_bootstrap", n_resamples=10_000, random_state=0)
    exact = BLUEGumbel().fit(y).return_level_interval(100, method="conditional")
    assert_allclose(found[["lower", "upper"]], exact[["lower", "upper"]], atol=0.03)


def count_misses(estimator, samples, truth, method="auto"):
    """Return how many 80% intervals lie under the truth, and how many over it."""
    settings = {"level": 0.8, "n_resamples": 19, "random_state": np.random.default_rng(0)}
    tables = [
        estimator.fit(y).return_level_interval(100, method=method, **settings) for y in samples
    ]
    _, lower, upper = np.vstack(tables).T
    return int(np.sum(upper < truth)), int(np.sum(lower > truth))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("estimator", "law", "replicates"),
    [
        (PWMEstimator(), GEV(0, 1, 0.3), 300),
        (PWMEstimator("gpd", threshold=0, obs_per_year=1), GPD(0, 1, -0.2), 300),
        (GEVEstimator(), GEV(0, 1, 0.1), 150),
        (OBRE(), GEV(0, 1, 0.1), 60),
    ],
)
def test_default_intervals_miss_equally_on_each_side(estimator, law, replicates):
    samples = law.rvs((replicates, 40), random_state=1)
    for misses in count_misses(estimator, samples, law.isf(0.01)):
        assert stats.binomtest(misses, replicates, 0.1).pvalue > 0.001


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_same_check_catches_the_percentile_bootstrap():
    law = GEV(0, 1, 0.3)
    samples = law.rvs((300, 40), random_state=1)
    too_low, _ = count_misses(PWMEstimator(), samples, law.isf(0.01), "bootstrap")
    assert stats.binomtest(too_low, 300, 0.1, "greater").pvalue < 0.001


@pytest.mark.parametrize("estimator", [PWMEstimator, OBRE])
def test_the_default_follows_the_units_and_the_tail(estimator):
    settings = {"n_resamples": 99, "random_state": 0}
    upper = estimator().fit(PIRIE).return_level_interval(100, **settings)
    lower = estimator(tail="lower").fit(5 - 1e4 * PIRIE).return_level_interval(100, **settings)
    assert upper.attrs["method"] == "implicit_bootstrap"
    assert_allclose(lower[["estimate", "upper", "lower"]], 5 - 1e4 * upper, rtol=1e-6)


def test_the_rate_adds_its_own_uncertainty():
    def width(rate):
        fit = PWMEstimator("gpd", threshold=30, rate=rate).fit(RAIN)
        _, lower, upper = fit.return_level_interval(0.4, random_state=0).to_numpy()[0]
        return upper - lower

    # Just above the threshold, the level depends almost wholly on the rate.
    assert width("1") > 2 * width(152 / len(RAIN))


def test_resamples_with_no_answer_are_counted():
    with pytest.warns(AssumptionWarning, match="8 of the 10 values equal 1"):
        fit = PWMEstimator(correct_support=True).fit([1, 1, 1, 1, 1, 1, 1, 1, 9, 1e9])
    with pytest.warns(InferenceWarning, match="of 200 resamples"):
        assert fit.conf_int(n_resamples=200, random_state=0).attrs["n_failed"] > 0


@pytest.mark.parametrize(
    "fit",
    [
        lambda: GEVEstimator().fit(np.minimum(PIRIE, 4.3), censoring=1 * (PIRIE > 4.3)),
        lambda: GEVEstimator(shape_prior="geophysical").fit(PIRIE),
        lambda: PointProcessEstimator(threshold=30).fit(RAIN),
    ],
)
def test_it_is_not_offered_where_it_would_be_wrong(fit):
    with pytest.raises(ValueError, match=r"implicit_bootstrap.*profile"):
        fit().conf_int(method="implicit_bootstrap")
