import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skextremes import (
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    RLargestEstimator,
    likelihood_ratio_test,
)


def test_gumbel_against_gev(port_pirie):
    test = likelihood_ratio_test(*(GEVEstimator(shape=s).fit(port_pirie) for s in (0, "1")))
    deviance = 2 * (4.33906 - 4.21768)
    assert test == pytest.approx((deviance, 1, stats.chi2.sf(deviance, 1)), abs=1e-4)


def test_rate_formulas_are_compared_by_their_own_likelihood(rain):
    X = pd.DataFrame({"winter": rain.index.month.isin([10, 11, 12, 1])})
    small, large = (GPDEstimator(30, scale="1", rate=r).fit(X, rain) for r in ("1", "winter"))
    counts = pd.crosstab(X.winter, (rain > 30).to_numpy())
    g_test = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    assert likelihood_ratio_test(small, large) == pytest.approx((g_test[0], 1, g_test[1]))


def test_point_processes_with_and_without_covariates(rain):
    X = pd.DataFrame({"t": np.arange(len(rain))})
    small, large = PointProcessEstimator(30).fit(rain), PointProcessEstimator(30).fit(X, rain)
    statistic = 2 * (large.log_likelihood_ - small.log_likelihood_)
    assert likelihood_ratio_test(small, large)[:2] == pytest.approx((statistic, 1))


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_refusals(fremantle, rain, venice):
    X, y = fremantle
    gumbel, gev = GEVEstimator(shape=0), GEVEstimator().fit(y)
    cases = {
        "values of y": (GEVEstimator(shape=0).fit(y * 100), gev),
        "tail": (GEVEstimator(shape=0, tail="lower").fit(y), gev),
        "censoring": (gumbel.fit(y, censoring=1 * (y > 1.8)), gev),
        "threshold": (GPDEstimator(30, shape=0).fit(rain), GPDEstimator(31).fit(rain)),
        "kind of model": (GPDEstimator(30).fit(rain), PointProcessEstimator(30).fit(rain)),
        "their r,": (
            RLargestEstimator(2, shape=0).fit(venice[1]),
            RLargestEstimator(3).fit(venice[1]),
        ),
        "fewer first": (GEVEstimator().fit(X, y), gev),
        "not nested": (GEVEstimator("soi").fit(X, y), GEVEstimator("year", "year").fit(X, y)),
        "the shape of small": (gev, GEVEstimator(shape=0).fit(X, y)),
        "plain likelihood": (GEVEstimator(shape_prior="geophysical").fit(y), gev),
    }
    for message, pair in cases.items():
        with pytest.raises(ValueError, match=message):
            likelihood_ratio_test(*pair)
