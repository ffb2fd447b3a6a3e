import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from skextremes import GEV, GEVEstimator, GPDEstimator, PointProcessEstimator, RLargestEstimator
from skextremes.exceptions import DataWarning, InferenceWarning

Y = GEV(10, 2, 0.1).rvs(60, 0)


@pytest.mark.parametrize(
    ("estimator", "y", "message"),
    [
        (GEVEstimator(), [*Y, np.nan], "nan at position 60.*dropna"),
        (GEVEstimator(), [*Y, -np.inf], "-inf at position 60"),
        (GEVEstimator(), pd.Series([*Y, None], dtype="Float64"), "nan at row 60"),
        (GEVEstimator(), np.ma.masked_greater(Y, 14), "y is nan"),
        (GEVEstimator(), ["1,5", "2,5"], "real numbers"),
        (GEVEstimator(), pd.date_range("2000", periods=9).to_numpy(), "datetime"),
        (GEVEstimator(), [], r"shape \(0,\)"),
        (GEVEstimator(), Y[:3], "n_samples=3 for 3 parameters"),
        (GEVEstimator(), [4.2] * 30, "equal 4.2.*constant"),
        (GEVEstimator(loc="year"), Y, "X is None"),
        (GEVEstimator(scale=-1), Y, "scale=-1"),
        (GEVEstimator(shape=-1), Y, "shape=-1"),
        (GEVEstimator(10, 1, -0.5), Y, "makes these data possible"),
        (GEVEstimator(tail="min"), Y, "tail='min'"),
        (GEVEstimator(quantile=50), Y, "quantile=50"),
        (GEVEstimator(blocks_per_year=0), Y, "blocks_per_year=0"),
        (GEVEstimator(information="fisher"), Y, "information='fisher'"),
        (GEVEstimator(shape_prior="beta"), Y, "shape_prior='beta'"),
        (GEVEstimator(shape_prior=stats.poisson(1)), Y, "not a density"),
        (GEVEstimator(shape=0, shape_prior="geophysical"), Y, "one shape to estimate"),
        (GPDEstimator(100), Y, "no exceedances.*threshold 100"),
        (GPDEstimator(np.sort(Y)[-3]), Y, "Too few excesses: n_samples=2"),
        (GPDEstimator("high"), Y, "threshold='high'"),
        (GPDEstimator(9, rate=2), Y, "rate=2"),
        (GPDEstimator(threshold_quantile=0.1, tail="lower"), Y, "threshold_quantile=0.9"),
        (PointProcessEstimator(0, tail="lower"), Y, "no exceedances.*below"),
        (RLargestEstimator(3), np.c_[Y, Y - 1], "r=3, but y has only 2"),
        (RLargestEstimator(), np.c_[Y, Y + 1], "position 0.*out of order"),
        (RLargestEstimator(), np.c_[Y, Y * np.nan, Y - 1], "after a NaN"),
        (RLargestEstimator(), np.c_[Y, Y] * np.nan, "is empty"),
    ],
)
def test_input_that_cannot_be_fitted(estimator, y, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(y)


def test_the_response_among_the_covariates(fremantle):
    X, y = fremantle
    with pytest.raises(ValueError, match="'level', which is the response"):
        GEVEstimator().fit(X.assign(level=y), y)
    with pytest.warns(ConvergenceWarning, match="X predicts y exactly"):
        GEVEstimator(shape=0).fit(X.assign(level=y).to_numpy(), y)
    with pytest.raises(ValueError, match="86 and 85"):
        GEVEstimator().fit(X, y[1:])


@pytest.mark.parametrize(
    ("censoring", "message"),
    [([2] * 60, "holds 2"), ([0, 1], r"shape \(2,\)"), (Y > 12, "which side"), ([1] * 60, "Every")],
)
def test_bad_censoring(censoring, message):
    with pytest.raises(ValueError, match=message):
        GEVEstimator().fit(Y, censoring=censoring)


def test_what_censoring_rules_out():
    censoring = 1 * (np.arange(60) % 7 == 0)
    with pytest.raises(ValueError, match="information='observed'"):
        GEVEstimator(information="expected").fit(Y, censoring=censoring)
    fit = GEVEstimator().fit(Y, censoring=censoring)
    with pytest.raises(ValueError, match="rule that censored"):
        fit.return_level_interval(10, method="bootstrap")
    with pytest.warns(DataWarning, match="given no censoring"):
        fit.score(Y)


def test_no_regular_maximum():
    y = -stats.gamma(0.3).rvs(30, random_state=0)
    with pytest.warns(ConvergenceWarning, match="runs to -1") as caught:
        fit = GEVEstimator().fit(y)
    assert caught[0].filename == __file__
    assert fit.converged_ is False
    assert -1 < fit.params_["shape"] < -0.98
    assert fit.std_errors_.isna().all()
    assert "DID NOT CONVERGE" in str(fit.summary())
    with pytest.warns(InferenceWarning, match="did not converge"):
        assert fit.return_level_interval(10)[["lower", "upper"]].isna().all(axis=None)


def test_a_group_that_is_all_censored_has_no_maximum():
    X = pd.DataFrame({"group": ["a"] * 50 + ["b"] * 10})
    with pytest.warns(ConvergenceWarning, match="do not pin down"):
        GEVEstimator(shape=0, tail="lower").fit(X, Y, censoring=[0] * 50 + [1] * 10)


def test_two_distinct_values_get_warnings_and_finite_numbers():
    with pytest.warns(ConvergenceWarning), pytest.warns(DataWarning, match="two distinct"):
        fit = GEVEstimator().fit([1, 2] * 5)
    with pytest.warns(InferenceWarning, match="did not converge"):
        assert np.isfinite([*fit.params_, fit.predict(), fit.return_level(100)]).all()


def test_no_standard_errors_below_minus_a_half():
    with pytest.warns(InferenceWarning, match="information is infinite"):
        fit = GEVEstimator().fit(GEV(0, 1, -0.7).rvs(300, 0))
    assert fit.converged_
    assert fit.std_errors_.isna().all()
    with pytest.warns(InferenceWarning, match="needs standard errors"):
        assert np.isnan(fit.conf_int(method="delta").lower).all()
    with pytest.warns(InferenceWarning, match="not chi-squared"):
        assert fit.conf_int().lower["shape"] < -0.7


def test_a_failed_refit_leaves_no_old_answers():
    fit = GEVEstimator().fit(Y)
    with pytest.raises(ValueError, match="constant"):
        fit.fit([1.0] * 9)
    with pytest.raises(NotFittedError):
        fit.return_level(100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"period": 1}, "period=1 is no longer than one block"),
        ({"period": -5}, "period=-5"),
        ({"period": np.nan}, "period=nan"),
        ({"period": 10, "level": 95}, "level=95"),
        ({"period": 10, "method": "wald"}, "method='wald'"),
        ({"period": 10, "n_resamples": 0}, "n_resamples=0"),
    ],
)
def test_bad_questions(arguments, message):
    with pytest.raises(ValueError, match=message):
        GEVEstimator().fit(Y).return_level_interval(**arguments)
