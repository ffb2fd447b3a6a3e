import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skextremes import GEV, GEVEstimator, GPDEstimator, PointProcessEstimator, RLargestEstimator
from skextremes.exceptions import InferenceWarning


def large_fit(kind):
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"t": rng.uniform(-1, 1, 600)})
    w = -np.log(rng.exponential(size=(600, 3)).cumsum(axis=1))
    table = GEV(X[["t"]] / 2, 1, 0.1).from_reduced(w)
    y = table[:, 0]
    if kind == "gev":
        return GEVEstimator(scale="t").fit(X, y)
    if kind == "censored":
        return GEVEstimator().fit(X, y.clip(-1, 3), 1 * (y > 3) - (y < -1))
    if kind == "r largest":
        return RLargestEstimator().fit(X, table)
    if kind == "point process":
        return PointProcessEstimator(0, obs_per_year=1).fit(X, y)
    return GPDEstimator(0, rate="t" if kind == "gpd with rate" else "1", obs_per_year=1).fit(X, y)


@pytest.mark.parametrize("method", ["bootstrap", "nonparametric_bootstrap"])
@pytest.mark.parametrize(
    "kind", ["gev", "censored", "r largest", "point process", "gpd", "gpd with rate"]
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_large_samples_agree_with_the_delta_method(kind, method):
    # At a period of 2 most of the uncertainty of a GPD level is the rate's.
    fit, question = large_fit(kind), {"period": [2, 20], "X": {"t": 0.8}, "level": 0.68}
    delta = fit.return_level_interval(**question, method="delta")
    resampled = fit.return_level_interval(
        **question, method=method, n_resamples=400, random_state=0
    )
    errors = (delta.upper - delta.estimate).to_numpy()[:, None]
    # A percentile of 400 resamples has a Monte Carlo error of 0.08 standard errors.
    assert_allclose((resampled - delta) / errors, 0, atol=0.3)
    assert resampled.attrs == {"n_failed": 0, "method": method, "level": 0.68}


def test_the_seed_decides_and_global_state_is_untouched(port_pirie):
    fit = GEVEstimator().fit(port_pirie)
    before = np.random.get_state()[1:3]  # noqa: NPY002
    first, again, other, _ = (
        fit.conf_int(method="bootstrap", n_resamples=50, random_state=seed)
        for seed in (1, 1, 2, None)
    )
    assert first.equals(again)
    assert not first.equals(other)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_failed_resamples_are_counted():
    fit = GEVEstimator().fit([0.1, 0.9, 1.3, 1.7, 2.0, 2.3, 2.6, 3.0, 3.4, 4.2])
    with pytest.warns(InferenceWarning, match="of 200 resamples could not be fitted") as caught:
        table = fit.return_level_interval(10, method="bootstrap", n_resamples=200, random_state=0)
    assert 0 < table.attrs["n_failed"] == int(str(caught[0].message).split()[0])


@pytest.mark.parametrize("method", ["bootstrap", "implicit_bootstrap"])
def test_a_level_beyond_the_resamples_is_warned_of(port_pirie, method):
    fit = GEVEstimator(shape=0).fit(port_pirie)
    fit.conf_int(method=method, level=0.99, n_resamples=199, random_state=0)
    with pytest.warns(InferenceWarning, match="too narrow. Use at least 199"):
        fit.conf_int(method=method, level=0.99, n_resamples=198, random_state=0)
