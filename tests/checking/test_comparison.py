import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skextremes as sk
from skextremes import GEVEstimator, GPDEstimator, compare_models
from skextremes.exceptions import ConvergenceWarning, InferenceWarning


def test_port_pirie_against_evd(port_pirie):
    estimators = [GEVEstimator(), GEVEstimator(shape=0), sk.PWMEstimator()]
    table = compare_models([each.fit(port_pirie) for each in estimators], [10, 100])
    assert list(table.index) == ["GEVEstimator()", "GEVEstimator(shape=0)", "PWMEstimator()"]
    deviance, size = -2 * np.array([4.33906, 4.21768, np.nan]), np.array([3, 2, 3])
    np.testing.assert_allclose(table["aic"], deviance + 2 * size, atol=1e-4)
    np.testing.assert_allclose(table["bic"], deviance + np.log(65) * size, atol=1e-4)
    np.testing.assert_allclose(table["delta_aic"], [1.75724, 0, np.nan], atol=1e-4)
    levels = table[["return_level_10", "return_level_100"]]
    np.testing.assert_allclose(levels.iloc[0], [4.2962, 4.6884], atol=1e-4)


def test_covariates_reach_only_the_models_that_have_them(fremantle):
    X, y = fremantle
    fits = {
        "constant": GEVEstimator().fit(y),
        "plain": GEVEstimator().fit(X, y),
        "scaled": make_pipeline(StandardScaler(), GEVEstimator()).fit(X, y),
    }
    table = compare_models(fits, 100, X.tail(1))
    np.testing.assert_allclose(table["log_likelihood"], [43.56663, 53.89875, 53.89875], atol=1e-3)
    np.testing.assert_allclose(table.loc["plain"], table.loc["scaled"], atol=1e-5)
    assert compare_models(fits, None).columns[-1] == "delta_aic"
    with pytest.raises(ValueError, match="'plain' depend on its covariates"):
        compare_models(fits)
    with pytest.raises(ValueError, match="X has 86 rows"):
        compare_models(fits, 100, X)


def test_a_rate_formula_counts(rain):
    X = pd.DataFrame({"winter": rain.index.month.isin([11, 12, 1]) * 1.0}, rain.index)
    fits = [GPDEstimator(30, scale="1", rate=rate).fit(X, rain) for rate in ("1", "winter")]
    fall = -np.diff(compare_models(fits, None)["aic"])[0]
    assert fall == pytest.approx(sk.likelihood_ratio_test(*fits).statistic - 2)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_any_two_laws_of_the_same_maxima_compare():
    y = np.maximum(sk.GEV(0, 1).rvs(300, 1), sk.GEV(-6, 5).rvs(300, 2))
    fits = [GEVEstimator(shape=0).fit(y), sk.TwoComponentEstimator().fit(y)]
    assert compare_models(fits)["aic"].tolist() == pytest.approx([fit.aic_ for fit in fits])


def test_likelihoods_of_different_data_are_refused(rain, port_pirie):
    for fits, what in [
        ([GPDEstimator(20).fit(rain), GPDEstimator(30).fit(rain)], "threshold"),
        ([GPDEstimator(30).fit(rain), sk.PointProcessEstimator(30).fit(rain)], "kind of model"),
        ([GEVEstimator().fit(port_pirie), GEVEstimator().fit(100 * port_pirie)], "values of y"),
    ]:
        with pytest.raises(ValueError, match=what):
            compare_models(fits)
    with pytest.raises(ValueError, match="not a dict or list"):
        compare_models(GEVEstimator().fit(port_pirie))


def test_a_failed_fit_cannot_win():
    y = [1.0, 4.0, 4.9, 4.99, 5.0]
    with pytest.warns(ConvergenceWarning):
        fits = {"GEV": GEVEstimator().fit(y), "Gumbel": GEVEstimator(shape=0).fit(y)}
    with pytest.warns(InferenceWarning, match="'GEV' did not converge"):
        table = compare_models(fits)
    assert table.loc["GEV"].iloc[1:].isna().all()
    assert table.loc["Gumbel", "delta_aic"] == 0
