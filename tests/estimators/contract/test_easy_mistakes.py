"""Calls that a newcomer makes: each gives the answer that was meant, or says what to write."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skextremes import (
    GEVEstimator,
    RLargestEstimator,
    datasets,
)
from skextremes.exceptions import InferenceWarning

X, y = datasets.load_fremantle(return_X_y=True)


@pytest.mark.parametrize(
    "formula",
    [
        "I(year - year.mean())",
        "I(year - np.min(year))",
        "{year / year.max()}",
        "year + I(soi > soi.median())",
        "soi:I(year / year.std())",
    ],
)
def test_a_term_that_depends_on_other_rows_is_refused(formula):
    with pytest.raises(ValueError, match="depends on the other rows"):
        GEVEstimator(loc=formula).fit(X, y)


@pytest.mark.parametrize("formula", ["center(year)", "scale(year)", "I(year - 1950)"])
def test_the_remedies_give_the_level_of_the_plain_trend(formula):
    at = {"year": 1989}
    expected = GEVEstimator(loc="year").fit(X, y).return_level(100, at)
    assert GEVEstimator(loc=formula).fit(X, y).return_level(100, at) == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["year + year^2", "year**2", "I(year^2)", "I(soi ^ 2)"])
def test_a_power_that_is_not_one_is_refused(formula):
    with pytest.raises(ValueError, match=r"Write a square as I\(x\*\*2\)"):
        GEVEstimator(loc=formula).fit(X, y)


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("year + I(year**2)", "poly(year, 2)"),
        ("(year + soi)^2", "year * soi"),
        ("I(2 * `m^2`)", "soi"),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_real_powers_and_crossings_still_work(formula, same):
    wide = X.assign(**{"m^2": X["soi"]})
    first, second = (GEVEstimator(loc=f).fit(wide, y).log_likelihood_ for f in (formula, same))
    assert first == pytest.approx(second)


@pytest.mark.parametrize("covariates", [None, X])
@pytest.mark.parametrize("text", ["0", "-0.1"])
def test_a_number_in_quotes_is_explained(covariates, text):
    with pytest.raises(ValueError, match=f"pass the number: shape={text}"):
        GEVEstimator(shape=text).fit(covariates, y)


@pytest.mark.parametrize("columns", [["year"], ["year", "soi"]])
def test_a_row_of_x_is_a_row_and_a_dict_has_no_order(columns):
    gev = GEVEstimator().fit(X[columns], y)
    expected, row = gev.return_level(100, X[columns].tail(1)), X[columns].iloc[-1]
    np.testing.assert_allclose(gev.return_level(100, row), expected, strict=True)
    np.testing.assert_allclose(gev.return_level(100, row[::-1].to_dict()), expected, strict=True)


def test_a_bare_number_for_x_is_explained():
    with pytest.raises(ValueError, match=r"X=0\.9 is a bare number"):
        GEVEstimator().fit(y).return_level_interval(100, 0.9)


def test_raw_covariates_after_a_scaler():
    pipeline = make_pipeline(StandardScaler(), GEVEstimator()).set_output(transform="pandas")
    with pytest.warns(InferenceWarning, match="'year' is 1989 .* transform X"):
        pipeline.fit(X, y)[-1].return_level(100, X.tail(1))
    trend = GEVEstimator("year").fit(X, y)
    with pytest.warns(InferenceWarning, match="'year' is 25 .* 1897 to 1989"):
        trend.return_level(100, {"year": 25})
    assert trend.return_level(100, {"year": 2300}) > trend.return_level(100, X.tail(1))


def test_the_year_among_the_largest_values():
    with pytest.raises(ValueError, match="counts up from 1931"):
        RLargestEstimator().fit(datasets.load_venice().frame)
