import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.preprocessing import SplineTransformer

from skextremes import GEVEstimator
from skextremes.exceptions import DataWarning, InferenceWarning


@pytest.fixture
def data(fremantle):
    X, y = fremantle
    return X.assign(phase=np.where(X.soi > 0.3, "wet", np.where(X.soi < -0.3, "dry", "even"))), y


@pytest.mark.parametrize("loc", [".", "year+soi", ["year", "soi"], [0, -1], "1 + I(year) + soi"])
def test_spellings_of_one_design(fremantle, loc):
    X, y = fremantle
    fit = GEVEstimator(loc).fit(X, y)
    assert fit.log_likelihood_ == pytest.approx(53.89875, abs=1e-4)
    assert_allclose(fit.params_, GEVEstimator("x0 + x1").fit(X.to_numpy(), y).params_)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(X.tail(2)), fit.predict(X)[-2:])


@pytest.mark.parametrize("loc", ["phase", "C(phase)", "0 + phase", "phase + C(phase)"])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_categories(data, loc):
    X, y = data
    fit = GEVEstimator(loc).fit(X, y)
    dummies = GEVEstimator().fit(pd.get_dummies(X.phase), y)
    assert len(fit.params_) == len(dummies.params_) == 5
    assert fit.aic_ == pytest.approx(dummies.aic_)
    assert_allclose(fit.predict(X.tail(1)), dummies.predict(pd.get_dummies(X.phase))[-1:])
    with pytest.raises(ValueError, match="did not see"):
        fit.predict({"phase": "frozen"})


@pytest.mark.parametrize(
    "loc", ["0 + phase", "year - 1", "0 + cr(year, df=3)", "year + I(year**2) + I(year**3)"]
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_coefficients_reproduce_the_location(data, loc):
    X, y = data
    fit = GEVEstimator(loc, shape=0).fit(X, y)
    columns = fit.model_.parameters["loc"].design.columns.values(X)
    assert_allclose(columns @ fit.params_[:-1], fit.predict_distribution(X).loc, rtol=1e-8)
    z = fit.residuals()
    assert_allclose(columns.T @ (1 - np.exp(-z)) / np.abs(columns).sum(0), 0, atol=1e-8)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_splines_collinear_with_the_intercept_count_once(fremantle, dtype):
    X, y = fremantle
    basis = SplineTransformer(n_knots=4).fit_transform(X[["year"]]).astype(dtype)
    fit = GEVEstimator().fit(basis, y)
    assert len(fit.params_) == basis.shape[1] + 2
    assert_allclose(
        fit.predict(basis), GEVEstimator().fit(basis[:, 1:], y).predict(basis[:, 1:]), 1e-5
    )
    assert "Left out of loc" in str(fit.summary())
    assert len(GEVEstimator("cr(year, df=4)").fit(X, y).params_) == 6


def test_an_effect_that_the_data_could_not_show_is_warned_of(fremantle):
    X, y = fremantle
    fit = GEVEstimator().fit(X.assign(dam=0), y)
    assert np.isfinite(fit.predict(X.assign(dam=0))).all()
    with pytest.warns(InferenceWarning, match="effect of 'dam'"):
        fit.predict(X.assign(dam=1))


def test_narrow_integers_do_not_overflow_in_a_formula(fremantle):
    X, y = fremantle
    estimator = GEVEstimator("year + I(year**2)")
    expected = estimator.fit(X, y).log_likelihood_
    assert estimator.fit(X.astype({"year": "int16"}), y).log_likelihood_ == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loc", "by_hand"),
    [
        ("I(year**7)", lambda X: {"a": (X.year / 1000) ** 7}),
        ("exp10(soi)", lambda X: {"a": 10**X.soi}),
        ("(year + soi)**2", lambda X: {"a": X.year, "b": X.soi, "c": X.year * X.soi}),
        ("(year + soi)^2 - year:soi", lambda X: X),
        (". - soi", lambda X: {"a": X.year}),
    ],
)
def test_formulas_match_columns_made_by_hand(fremantle, loc, by_hand):
    X, y = fremantle
    X = X.astype({"year": int})
    columns = pd.DataFrame(by_hand(X))
    expected = GEVEstimator().fit(columns, y).predict(columns)
    assert_allclose(GEVEstimator(loc).fit(X, y).predict(X), expected)


@pytest.mark.parametrize("new", [int, float, "category"])
def test_a_category_given_as_a_number_is_still_a_category(fremantle, new):
    X, y = fremantle
    X = X.assign(gauge=(X.year % 3).astype(int).astype("category"))
    expected = GEVEstimator(["gauge", "year"]).fit(X, y).predict(X)
    fit = GEVEstimator("gauge + I(year)").fit(X, y)
    assert_allclose(fit.predict(X.astype({"gauge": new, "year": "category"})), expected)
    with pytest.raises(ValueError, match="did not see"):
        fit.predict({"gauge": 1.5, "year": 1950})


@pytest.mark.parametrize("dtype", [object, str, "string"])
def test_digits_held_as_text_are_categories(fremantle, dtype):
    X, y = fremantle
    X = X.assign(gauge=(X.year % 3).astype(int).astype(str).astype(dtype))
    fit = GEVEstimator("gauge + I(year)").fit(X, y)
    assert_allclose(fit.predict(X), GEVEstimator(["gauge", "year"]).fit(X, y).predict(X))
    with pytest.raises(ValueError, match="did not see"):
        fit.predict({"gauge": 1, "year": 1950})


@pytest.mark.parametrize("loc", ["I(date.dt.year)", "I(date.astype('int64'))"])
def test_dates_are_read_in_the_fitted_unit_and_zone(fremantle, loc):
    X, y = fremantle
    dates = pd.to_datetime(X.year.astype(int).astype(str)).dt.tz_localize("Australia/Perth")
    fit = GEVEstimator(loc).fit({"date": dates.dt.as_unit("ns")}, y)
    other = dates.dt.as_unit("s").dt.tz_convert("UTC")
    assert_allclose(fit.predict({"date": other}), fit.predict({"date": dates.dt.as_unit("ns")}))


def test_odd_names_stay_text(fremantle):
    X, y = fremantle
    X = X.set_axis(["<b>1/0</b> + $x$", "sea-surface T"], axis=1)
    fit = GEVEstimator(scale="sea-surface T").fit(X, y.rename("<i>"))
    assert "loc[<b>1/0</b> + $x$]" in fit.params_
    assert not any(tag in fit.summary()._repr_html_() for tag in ("<b>", "<i>"))
    quoted = GEVEstimator(scale="I(`sea-surface T`)").fit(X, y)
    assert quoted.log_likelihood_ == pytest.approx(fit.log_likelihood_)


def test_new_covariates_need_only_the_columns_used(fremantle):
    X, y = fremantle
    fit = GEVEstimator("year").fit(X.assign(soi=np.nan), y)
    assert fit.return_level(100, {"year": 1989}) == pytest.approx(fit.return_level(100, X.tail(1)))
    with pytest.raises(ValueError, match="Pass X"):
        fit.return_level(100)
    with pytest.raises(ValueError, match="same order"):
        GEVEstimator().fit(X, y).predict(X[["soi", "year"]])
    with pytest.warns(DataWarning, match="without covariates"):
        assert GEVEstimator().fit(y).predict(X).shape == (86,)


def test_an_index_in_another_order_is_warned_of(fremantle):
    X, y = fremantle
    with pytest.warns(DataWarning, match="different order"):
        GEVEstimator().fit(X, y[::-1])


@pytest.mark.parametrize(
    ("loc", "change", "message"),
    [
        ("yaer", {}, "needs the column 'yaer'"),
        ("np.log(yaer)", {}, "yaer"),
        ([7], {}, "lists 7"),
        (None, {}, "loc=None is not understood"),
        ("year +", {}, "cannot be evaluated"),
        ("soi ~ year", {}, "right-hand side"),
        ("0 + I(0 * year)", {}, "no column"),
        ("year + (year - 1950)**2", {}, "does not raise to a power"),
        ("(year - 1)^2", {}, "does not raise to a power"),
        ("year - 1950", {}, "no use of 1950"),
        ("year - soi", {}, "no use of soi"),
        ("I((soi > 0).astype(int))", {"soi": [np.nan] + [1, -1] * 42 + [1]}, "'soi' of X is nan"),
        ("I(1 * (`a b` > 0).values)", {"a b": [np.nan] + [1, -1] * 42 + [1]}, "'a b' of X is nan"),
        ("np.log(soi)", {}, "gives nan"),
        ("year", {"year": np.nan}, "'year' of X is nan"),
        ("I(year)", {"year": np.inf}, "'year' of X is inf"),
        ("C(kind)", {"kind": ["a", "b", None] * 28 + ["a", "b"]}, "'kind' of X is"),
        (".", {"day": pd.Timestamp("2000")}, "'day' of X holds datetime"),
        (".", {"mixed": [1.5, "n/a"] * 43}, "'mixed' of X holds mixed"),
    ],
)
def test_bad_designs_are_named(fremantle, loc, change, message):
    X, y = fremantle
    with pytest.raises(ValueError, match=message):
        GEVEstimator(loc).fit(X.assign(**change), y)
