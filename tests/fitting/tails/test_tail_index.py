import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skextremes.fitting.tails.record_index import record_path, record_values
from skextremes.fitting.tails.tail_index import KERNELS, METHODS, choose_k, tail_path, tail_size


def descending(values):
    return np.sort(values, axis=-1)[..., ::-1]


@pytest.mark.parametrize("k", [2, 7, 120])
def test_running_sums_match_the_definitions(k):
    x = descending(stats.invweibull.rvs(2, size=500, random_state=0))
    logs = np.log(x[:k] / x[k])
    m1, m2 = logs.mean(), (logs**2).mean()
    assert_allclose(tail_path(x, "hill").at(k).shape, m1)
    assert_allclose(tail_path(x, "moment").at(k).shape, m1 + 1 - 0.5 / (1 - m1**2 / m2))
    pickands = np.log2((x[k] - x[2 * k]) / (x[2 * k] - x[4 * k]))
    assert_allclose(tail_path(x, "pickands").at(k).shape, pickands)
    j = np.arange(1, k + 1)
    for name, kernel in KERNELS.items():
        expected = np.average(j * np.log(x[:k] / x[1 : k + 1]), weights=kernel(j / (k + 1)))
        assert_allclose(tail_path(x, "kernel", name).at(k).shape, expected)


@pytest.mark.parametrize(
    ("method", "shape"),
    [("hill", 0.5), ("kernel", 0.5), ("moment", 0.7), ("moment", -0.4)]
    + [("pickands", shape) for shape in (-1.0, 0.0, 0.7)],
)
def test_estimates_and_covariances_match_simulation(method, shape):
    k = 250 if method == "pickands" else 1000
    threshold = 2 / shape if shape > 0 else 1e4
    size = (1000, tail_size(method, k))
    x = descending(stats.genpareto.rvs(shape, threshold, 2, size=size, random_state=0))
    fit = tail_path(np.c_[x, np.full(1000, threshold)], method).at(k)
    assert_allclose([fit.shape.mean(), np.log(fit.scale / 2).mean()], [shape, 0], atol=0.015)
    claimed = [fit.log_scale_variance.mean(), fit.covariance.mean(), fit.shape_variance.mean()]
    observed = np.cov(np.log(fit.scale), fit.shape)[[0, 0, 1], [0, 1, 1]]
    # Three Monte Carlo standard errors of an entry in a covariance matrix.
    products = observed**2 + observed[[0, 0, 2]] * observed[[0, 2, 2]]
    assert np.all(np.abs(claimed - observed) < 3 * np.sqrt(products / 1000))


@pytest.mark.parametrize("method", METHODS)
def test_ties_at_the_top_give_nan_and_not_a_wild_number(method):
    path = tail_path(np.r_[np.full(9, 7.3), np.linspace(7, 1, 60)], method)
    assert np.isnan(path.shape[:4]).all()
    assert np.isfinite(path.shape[10:]).all()


def test_path_stops_where_logarithms_do():
    path = tail_path(np.array([8.0, 4, 2, 0, -1, -3]), "hill")
    assert_allclose(path.shape, [np.log(2), 1.5 * np.log(2), np.nan, np.nan, np.nan])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("parent", "shape"), [(stats.t(3), 1 / 3), (stats.burr12(2, 1), 0.5)])
def test_chosen_k_is_within_twice_the_error_of_the_best_fixed_k(method, parent, shape):
    path = tail_path(descending(parent.rvs((100, 2000), random_state=0)), method)
    chosen = [
        row[choose_k(row, np.sqrt(variance)) - 1]
        for row, variance in zip(path.shape, path.shape_variance, strict=True)
    ]
    best = np.sqrt(np.nanmin(np.mean((path.shape - shape) ** 2, axis=0)))
    assert np.sqrt(np.mean((np.array(chosen) - shape) ** 2)) < 2 * best


def test_records_are_strict():
    assert record_values(np.array([3.0, 1, 3, 5, 4, 5, 9])).tolist() == [3, 5, 9]


@pytest.mark.parametrize("method", ["spacing", "level"])
def test_berred_is_unbiased_with_the_stated_variance_on_pareto_records(method):
    records = np.exp(0.5 * np.random.default_rng(0).exponential(size=(40_000, 12)).cumsum(axis=1))
    shape, variance = record_path(records, method)
    assert_allclose(shape.mean(axis=0), 0.5, atol=0.008)
    assert_allclose(shape.var(axis=0), 0.25 * (variance / shape**2)[0], rtol=0.05)
