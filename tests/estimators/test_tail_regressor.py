"""TailRegressor against known distributions, SciPy and scikit-learn's own cross-validation."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.exceptions import NotFittedError
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, QuantileRegressor, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    LeaveOneGroupOut,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_validate,
)
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skextremes import datasets, return_level
from skextremes.estimators import TailRegressor
from skextremes.exceptions import (
    AssumptionWarning,
    ConvergenceWarning,
    DataWarning,
    InferenceWarning,
)


def boosting(quantile=0.8, **settings):
    settings = {"max_depth": 2, "max_iter": 30} | settings
    return HistGradientBoostingRegressor(loss="quantile", quantile=quantile, **settings)


def flat(quantile=0.8):
    return DummyRegressor(strategy="quantile", quantile=quantile)


def tail(estimator=None, **settings):
    return TailRegressor(estimator, **{"random_state": 0} | settings)


def stepped(n=3000, columns=2, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, columns))
    return X, (1 + (X[:, 0] > 0)) * rng.standard_t(4, n)


def two_kinds(n=4000):
    """Return a flag, and exponential values whose scale is 1 without it and 4 with it."""
    rng = np.random.default_rng(1)
    flag = rng.random(n) < 0.5
    return flag, rng.exponential(1 + 3 * flag)


def assert_two_kinds(predictions):
    assert_allclose(predictions, stats.expon(scale=[1, 4]).ppf(0.99), rtol=0.2)


@cache
def fitted():
    return tail(boosting()).fit(*stepped())


# The toy data have few exceedances, so the estimator rightly warns. NumPy's warnings stay errors.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([TailRegressor(), TailRegressor(LinearRegression())])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", [None, boosting(max_depth=None, max_iter=60)])
def test_half_the_error_of_boosting_at_the_quantile_itself(estimator):
    (X, y), (new, _) = stepped(5000, 10), stepped(2000, 10, seed=1)
    law = stats.t(4, scale=1 + (new[:, 0] > 0))
    ours = tail(estimator, quantile=0.999).fit(X, y).predict(new)
    rival = HistGradientBoostingRegressor(loss="quantile", quantile=0.999).fit(X, y).predict(new)
    errors = [np.abs(levels / law.ppf(0.999) - 1).mean() for levels in (ours, rival)]
    assert errors[0] < errors[1] / 2
    assert 0.4 < law.sf(ours).mean() / 0.001 < 2.5


def test_constant_tail_is_scipys_fit_to_scikit_learns_out_of_fold_excesses():
    (X, y), cv = stepped(1500), KFold(4)
    regressor = QuantileRegressor(quantile=0.9, alpha=0)
    model = tail(regressor, tail_model="constant", cv=cv, quantile=0.999).fit(X, y)
    thresholds = cross_val_predict(regressor, X, y, cv=cv)
    excesses = (y - thresholds)[y > thresholds]
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    law = stats.genpareto(shape, regressor.fit(X, y).predict(X[:5]), scale)
    assert_allclose(model.thresholds_, thresholds)
    assert model.n_exceedances_ == len(excesses)
    assert_allclose(model.predict(X[:5]), law.isf(0.001 * 1500 / len(excesses)), rtol=1e-3)
    assert_allclose(model.exceedance_probability(9, X[:5]), model.rate_ * law.sf(9), rtol=2e-3)


@pytest.mark.parametrize("formula", ["x", ["x"], "I(x / 2)", "np.log(threshold)"])
def test_a_formula_gives_the_scale(formula):
    rng = np.random.default_rng(0)
    X, new = pd.DataFrame({"x": rng.uniform(0, 2, 6000)}), pd.DataFrame({"x": [0.3, 1.0, 1.7]})
    y = rng.exponential(np.exp(X.x))
    model = tail(boosting(max_iter=60), tail_model=formula).fit(X, y)
    assert_allclose(model.predict(new), stats.expon(scale=np.exp(new.x)).ppf(0.99), rtol=0.15)
    assert model.n_rounds_["scale"] == 0
    assert len(model.scale_estimator_.params_) == 3


def test_trees_find_an_interaction_and_leave_noise_alone():
    rng = np.random.default_rng(0)
    X, noise = rng.uniform(-1, 1, (8000, 3)), rng.exponential(size=8000)
    assert tail(flat()).fit(X, noise).n_rounds_ == {"scale": 0, "rate": 0}
    model = tail(flat()).fit(X, noise * np.where((X[:, :2] > 0).all(axis=1), 4, 1))
    corners = [[-0.5, -0.5, 0], [-0.5, 0.5, 0], [0.5, -0.5, 0], [0.5, 0.5, 0]]
    assert_allclose(model.predict(corners), stats.expon(scale=[1, 1, 1, 4]).ppf(0.99), rtol=0.2)


@pytest.mark.parametrize("regressor", [LinearRegression(), RandomForestRegressor(20, max_depth=8)])
def test_a_regressor_of_the_mean_will_do(regressor):
    rng = np.random.default_rng(0)
    X, new = rng.uniform(0, 1, (2, 5000, 2))
    y = rng.normal(10 * X[:, 0], 1 + X[:, 1])
    levels = tail(regressor, quantile=0.999).fit(X, y).predict(new)
    assert 0.4 < stats.norm(10 * new[:, 0], 1 + new[:, 1]).sf(levels).mean() / 0.001 < 2.5


def test_quantiles_never_cross_and_probabilities_invert_them():
    X, quantiles = stepped(50, seed=1)[0], 1 - np.geomspace(0.9, 1e-7, 200)
    with pytest.warns(InferenceWarning, match="quantile=0.1 falls well short"):
        levels = fitted().predict_quantiles(X, quantiles)
    assert (np.diff(levels) > 0).all()
    for k in range(20, 200, 15):
        chances = fitted().exceedance_probability(levels[:, [k]], X)
        assert_allclose(chances, 1 - quantiles[k], rtol=1e-6)
    assert_array_equal(fitted().predict_quantiles(X, [0.999, 0.99])[:, 1], fitted().predict(X))


def test_answers_in_the_body_are_rough_and_say_so():
    with pytest.warns(InferenceWarning, match="At 2 rows of X, value=0 falls well short"):
        chances = fitted().exceedance_probability([0, 8], [[-0.5, 0], [0.5, 0]])
    assert chances.shape == (2, 2)
    assert_allclose(chances[:, 0], 0.5, atol=0.1)


@pytest.mark.parametrize("tail_model", ["boosting", "constant", "x0"])
@pytest.mark.parametrize(("unit", "origin"), [(1e-8, 0), (1e9, 0), (1, 1e5)])
def test_units_and_origins_do_not_matter(tail_model, unit, origin):
    X, y = stepped()
    model = tail(LinearRegression(), tail_model=tail_model)
    plain = model.fit(X, y).predict(X)
    moved = model.fit(unit * X + origin, unit * y + origin).predict(unit * X + origin)
    assert_allclose((moved - origin) / unit, plain, rtol=1e-5)


def test_the_lower_tail_is_the_mirror_image():
    X, y = stepped()
    upper = tail(LinearRegression(), quantile=0.995).fit(X, y)
    lower = tail(LinearRegression(), quantile=0.005, tail="lower").fit(X, -y)
    assert_allclose(lower.exceedance_probability(-7, X), upper.exceedance_probability(7, X))
    assert lower.score(X, -y) == pytest.approx(upper.score(X, y))
    default = tail(quantile=0.01, tail="lower").fit(X, y).predict([[-0.5, 0], [0.5, 0]])
    assert_allclose(default, stats.t(4, scale=[1, 2]).ppf(0.01), rtol=0.2)
    with pytest.warns(DataWarning, match="80% of y is below the threshold.*such as 0.2"):
        tail(flat(0.8), quantile=0.01, tail="lower").fit(X, y)


@pytest.mark.parametrize("step", [0, 0.5])
@pytest.mark.parametrize("regressor", [boosting(), LinearRegression()])
def test_rain_is_mostly_zeros(regressor, step):
    rng = np.random.default_rng(0)
    x = rng.integers(3, size=12000)
    wet = np.array([0.03, 0.1, 0.6])
    y = rng.exponential(5, len(x)) * (rng.random(len(x)) < wet[x])
    y = step * np.round(y / step) if step else y
    model, new = tail(regressor, quantile=0.998).fit(x[:, None], y), [[0], [1], [2]]
    assert model.thresholds_.min() >= 0
    assert_allclose(model.predict(new), 5 * np.log(wet / 0.002), rtol=0.2)
    assert_allclose(model.exceedance_probability(-1, new), 1)


def test_counts_exceed_a_value_only_by_a_whole_step():
    rng = np.random.default_rng(0)
    X, y = rng.random((20000, 1)), rng.geometric(0.4, 20000)
    chances = tail(flat()).fit(X, y).exceedance_probability([5, 5.9, 8], X[:1])
    assert_allclose(chances[0], stats.geom(0.4).sf([5, 5.9, 8]), rtol=0.12)


def test_fort_collins_rain_in_years_that_the_fit_did_not_see():
    y = datasets.load_fort_collins().frame["precipitation"]
    X, even = pd.DataFrame({"day": y.index.day_of_year}, y.index), y.index.year % 2 == 0
    model = tail(boosting()).fit(X[even], y[even], groups=y.index.year[even])
    exceeded = y[~even] > model.predict(X[~even])
    assert exceeded.groupby(exceeded.index.month % 12 // 3).mean().between(0.005, 0.02).all()


def test_missing_values_and_categories():
    flag, y = two_kinds()
    missing = np.where(flag, np.nan, 1.0)[:, None]
    assert_two_kinds(tail(flat()).fit(missing, y).predict([[1.0], [np.nan]]))
    X = pd.DataFrame({"site": pd.Categorical(np.where(flag, "b", "a"))})
    new = pd.DataFrame({"site": pd.Categorical(["a", "b"], ["b", "a"])})
    assert_two_kinds(tail().fit(X, y).predict(new))


def test_dates_and_columns_that_are_not_numbers():
    flag, y = two_kinds()
    X = pd.DataFrame({"when": pd.to_datetime(np.where(flag, "2020", "1990")), "odd": [[1]] * 4000})
    new = pd.DataFrame({"when": pd.to_datetime(["1990", "2020"]).as_unit("s"), "odd": [[1], [2]]})
    assert_two_kinds(tail(flat()).fit(X, y).predict(new))


@pytest.mark.parametrize(
    ("encoder", "calm", "storm"),
    [
        (CountVectorizer(), "calm sea", "storm at sea"),
        (DictVectorizer(), {"sea": "calm"}, {"sea": "storm"}),
        (OneHotEncoder(), ["calm"], ["storm"]),
    ],
)
def test_the_trees_see_what_a_pipeline_makes_of_text(encoder, calm, storm):
    flag, y = two_kinds()
    model = tail(make_pipeline(encoder, flat())).fit([storm if f else calm for f in flag], y)
    assert_two_kinds(model.predict([calm, storm]))


@pytest.mark.parametrize("wrap", ["plain", "search", "frozen"])
def test_a_column_that_the_pipeline_drops_is_not_used(wrap):
    flag, y = two_kinds()
    X = pd.DataFrame({"flag": flag, "leak": y})
    steps = make_pipeline(make_column_transformer(("passthrough", ["flag"])), Ridge())
    wrapped = {"search": GridSearchCV(steps, {}, cv=2), "frozen": FrozenEstimator(steps.fit(X, y))}
    model = tail(wrapped.get(wrap, steps), cv="prefit" if wrap == "frozen" else 5).fit(X, y)
    assert_two_kinds(model.predict(pd.DataFrame({"flag": [False, True], "leak": [50.0, 0.0]})))


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.dok_array])
def test_sparse_columns(kind):
    flag, y = two_kinds()
    model = tail(flat()).fit(kind(1.0 * flag[:, None]), y)
    assert_two_kinds(model.predict(kind(np.array([[0.0], [1.0]]))))


@pytest.mark.parametrize("tail_model", ["boosting", "a"])
def test_an_arrow_table_keeps_its_names(tail_model):
    X, y = stepped()
    frame, table = pd.DataFrame(X, columns=["a", "b"]), pa.table({"a": X[:, 0], "b": X[:, 1]})
    model = tail(LinearRegression(), tail_model=tail_model)
    assert_allclose(model.fit(frame, y).predict(frame), model.fit(table, y).predict(table))
    with pytest.raises(ValueError, match="same order"):
        model.predict(table.select(["b", "a"]))


@pytest.mark.parametrize("regressor", [LinearRegression(), KNeighborsRegressor(40)])
@pytest.mark.parametrize("tail_model", ["boosting", "x0"])
def test_a_weight_is_a_repeated_row(regressor, tail_model):
    X, y = stepped(2000)
    weights, folds = np.random.default_rng(0).integers(4, size=2000), np.arange(2000) % 3
    rows = np.repeat(np.arange(2000), weights)
    model = tail(regressor, tail_model=tail_model, cv=LeaveOneGroupOut())
    weighted = model.fit(X, y, sample_weight=weights, groups=folds).predict(X)
    assert_allclose(weighted, model.fit(X[rows], y[rows], groups=folds[rows]).predict(X), 1e-6)


def test_fractional_weights_reach_the_end_of_a_pipeline():
    X, y = stepped(1000)
    weights = np.random.default_rng(0).uniform(0.5, 2, 1000)
    piped = tail(make_pipeline(StandardScaler(), LinearRegression()))
    direct = LinearRegression().fit(X, y, weights).predict(X)
    assert_allclose(piped.fit(X, y, sample_weight=weights).estimator_.predict(X), direct)
    with pytest.raises(ValueError, match="KNeighborsRegressor takes no sample_weight"):
        tail(KNeighborsRegressor()).fit(X, y, sample_weight=weights)
    with pytest.warns(InferenceWarning, match="do not normalise"):
        piped.fit(X, y, sample_weight=weights / weights.sum())


def test_groups_keep_copies_of_a_row_in_one_fold():
    X, y = stepped(600)
    groups = np.repeat(np.arange(600), 3)
    model = tail(KNeighborsRegressor(1)).fit(X[groups], y[groups], groups=groups)
    assert not (model.thresholds_ == y[groups]).any()


def test_rows_sorted_by_a_covariate_are_shuffled():
    x = np.linspace(0, 50, 3000)
    y = np.random.default_rng(0).normal(x)
    levels = tail(KNeighborsRegressor(30)).fit(x[:, None], y).predict([[10], [40]])
    assert_allclose(levels, stats.norm([10, 40]).ppf(0.99), atol=0.6)


@pytest.mark.parametrize(
    ("cv", "n_unused"),
    [
        (TimeSeriesSplit(3), 1000),
        (ShuffleSplit(1, test_size=0.75, random_state=0), 1000),
        (RepeatedKFold(n_splits=2, n_repeats=2, random_state=0), 0),
    ],
)
def test_splits_that_are_no_partition(cv, n_unused):
    flag, y = two_kinds()
    model = tail(flat(), cv=cv).fit(flag[:, None], y)
    assert np.isnan(model.thresholds_).sum() == n_unused
    assert model.rate_ == model.n_exceedances_ / (4000 - n_unused)
    assert_two_kinds(model.predict([[False], [True]]))


def test_few_exceedances():
    X, y = stepped(100)
    with pytest.warns(InferenceWarning, match=r"Only \d\d held-out.*very uncertain"):
        tail(flat()).fit(X, y)
    with pytest.warns(InferenceWarning, match="exponential tail is assumed"):
        model = tail(flat(0.95)).fit(X, y)
    assert (model.shape_, model.converged_) == (0, False)
    with pytest.warns(InferenceWarning, match="Only 0 held-out.*there is no tail"):
        model = tail(DummyRegressor(strategy="constant", constant=99)).fit(X, y)
    assert y.max() <= model.predict_quantiles(X[:1], 0.9999) <= 99
    with pytest.warns(InferenceWarning, match=r"fits \d+ coefficients to only 51"):
        tail(flat(), tail_model=".").fit(*stepped(250, 10))


def test_values_that_crowd_against_a_limit():
    rng = np.random.default_rng(0)
    X, y = rng.random((3000, 1)), rng.beta(1, 0.6, 3000)
    with pytest.warns(ConvergenceWarning, match="crowd against a limit.*fixed at -0.5"):
        model = tail(DummyRegressor(strategy="constant", constant=0.5)).fit(X, y)
    assert not model.converged_
    assert_allclose(model.predict(X[:1]), stats.beta(1, 0.6).ppf(0.99), atol=0.01)


def test_the_score_is_the_quantile_loss_and_stays_finite():
    X, y = stepped(200, seed=1)
    y[0] = 1e12
    misses = y - fitted().predict(X)
    assert fitted().score(X, y) == pytest.approx(-np.maximum(0.99 * misses, -0.01 * misses).mean())


def test_searches_pipelines_routing_and_pickles():
    flag, y = two_kinds()
    steps, X = make_pipeline(StandardScaler(), tail(flat())), 1.0 * flag[:, None]
    search = GridSearchCV(steps, {"tailregressor__tail_model": ["constant", "boosting"]}, cv=2)
    assert search.fit(X, y).best_index_ == 1
    assert_array_equal(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))
    with sklearn.config_context(enable_metadata_routing=True):
        model = tail(flat(), cv=LeaveOneGroupOut()).set_fit_request(groups=True)
        scores = cross_validate(model, X, y, cv=2, params={"groups": np.arange(4000) % 3})
    assert np.isfinite(scores["test_score"]).all()


def test_the_seed_reaches_a_regressor_without_one():
    (X, y), forest = stepped(500), RandomForestRegressor(5, min_samples_leaf=30)
    assert_array_equal(*(tail(forest).fit(X, y).predict(X) for _ in range(2)))
    assert forest.random_state is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"quantile": 99}, "quantile=99 must be a number strictly between"),
        ({"quantile": 0.01}, "not in the upper tail.*tail='lower'"),
        ({"tail": "lower"}, "not in the lower tail.*quantile=0.01"),
        ({"tail": "left"}, "tail='left' is unknown"),
        ({"tail_model": "boost"}, "neither 'boosting' nor 'constant'.*column 'boost'"),
        ({"tail_model": None}, "tail_model=None is not understood"),
        ({"estimator": LogisticRegression()}, "is not a regressor"),
        ({"estimator": Ridge}, "is not a regressor"),
        ({"estimator": 0.9}, "estimator=0.9 is not a regressor"),
        ({"cv": 1}, "cv=1 must be an integer, 2 or more"),
        ({"cv": "loo"}, "cv='loo' is not understood"),
        ({"cv": 501}, "more folds than can be made: n_samples=500"),
        ({"cv": []}, "holds out no row"),
        ({"cv": [(np.arange(500), np.arange(100))]}, "tests rows on which it trains"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        tail(flat()).set_params(**settings).fit(*stepped(500))


def test_bad_data_and_questions():
    (X, y), model = stepped(500), tail(flat())
    model.fit(X, y)
    for arguments, message in [
        ({"y": np.append(y[1:], np.nan)}, "y is nan at position 499"),
        ({"y": y[1:]}, "inconsistent numbers of samples: 500 and 499"),
        ({"X": None}, "X is None"),
        ({"sample_weight": -np.ones(500)}, "sample_weight is -1"),
        ({"groups": np.arange(500) % 2}, "there are 2 groups"),
        ({"groups": [None, *range(499)]}, "groups is missing at position 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(**{"X": X, "y": y} | arguments)
    with pytest.raises(NotFittedError):
        model.predict(X)
    with pytest.raises(ValueError, match=r"quantiles=1\.0 must be"):
        fitted().predict_quantiles(X, [0.99, 1])
    with pytest.raises(ValueError, match="column of 3 numbers, but X has 500 rows"):
        fitted().exceedance_probability(np.ones((3, 1)), X)
    with pytest.warns(DataWarning, match="-9999 looks like a code"):
        model.fit(X, np.append(y[1:], -9999))


def test_the_scale_can_be_a_smooth():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.uniform(-1, 1, 8000)})
    scale = np.exp(np.sin(3 * X.x.to_numpy()))
    model = TailRegressor(quantile=0.999, tail_model="s(x)", random_state=0)
    found = model.fit(X, rng.exponential(scale)).predict(X)
    assert np.mean(np.abs(found / (scale * np.log(1000)) - 1)) < 0.1
    with pytest.raises(ValueError, match="predict_quantiles"):
        return_level(model, 100, X)


def drawn(law_of, seed=1, n=3000):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, 3))
    return X, law_of(X[:, 0]).rvs(random_state=rng), law_of(X[:, 0])


@pytest.mark.parametrize(
    ("law_of", "quantile"),
    [
        (lambda x: stats.poisson(0.5 * np.exp(x)), 0.999),
        (lambda x: stats.poisson(np.exp(0.3 * x)), 0.999),
        (lambda x: stats.poisson(np.exp(1 + x)), 0.001),
    ],
)
def test_quantiles_of_counts_are_counts_near_the_truth(law_of, quantile):
    X, y, law = drawn(law_of)
    side = "upper" if quantile > 0.5 else "lower"
    model = TailRegressor(quantile=quantile, tail=side, random_state=1).fit(X, y)
    levels = model.predict(X)
    assert_array_equal(levels, levels.round())
    assert np.abs(levels - law.ppf(quantile)).max() <= 2
    assert levels.min() >= 0
    assert model.exceedance_probability(levels[:, None], X).max() <= 0.001


def test_no_quantile_exceeds_a_cap():
    X, y, _ = drawn(lambda x: stats.norm(80 + 25 * x, 10))
    with pytest.warns(DataWarning, match="equal 100 and none is more extreme"):
        model = TailRegressor(quantile=0.999, random_state=0).fit(X, y.clip(max=100))
    assert model.predict(X).max() == 100
    assert not model.exceedance_probability(100, X).any()


def test_a_negative_quantile_of_positive_values_warns():
    X, y, _ = drawn(lambda x: stats.gamma(2, scale=np.exp(x)))
    model = TailRegressor(quantile=0.001, tail="lower", random_state=0).fit(X, y)
    with pytest.warns(InferenceWarning, match="fit its logarithm"):
        model.predict(X)


def test_an_enormous_shape_warns():
    X, y, _ = drawn(lambda x: stats.pareto(0.5 + 0 * x))
    with pytest.warns(InferenceWarning, match="y has no mean"):
        tail(flat()).fit(X, y)


@pytest.mark.parametrize("n_flagged", [8, 55])
def test_the_default_reaches_a_rare_flag_and_the_end_of_a_covariate(n_flagged):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"flag": np.arange(3000) < n_flagged, "x": rng.normal(size=3000)})
    y = rng.gumbel(2 * X.flag + X.x, 0.2)
    new = pd.DataFrame({"flag": [True, False], "x": [0, 3.3]})
    found = TailRegressor(quantile=0.999, random_state=0).fit(X, y).predict(new)
    assert_allclose(found, stats.gumbel_r([2, 3.3], 0.2).ppf(0.999), atol=0.4)


def test_a_regressor_that_misses_the_end_of_a_covariate_warns():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.random(3000), "flag": np.arange(3000) < 12})
    with pytest.warns(
        AssumptionWarning, match="All 12 rows with the highest values of column 'flag'"
    ):
        tail(boosting()).fit(X, rng.gumbel(2 * X.flag, 0.2))


def test_a_frozen_regressor_must_be_declared_prefit():
    X, y, law = drawn(lambda x: stats.gumbel_r(3 * x), n=8000)
    frozen = FrozenEstimator(LinearRegression().fit(X[:500], y[:500]))
    for model in tail(frozen), tail(LinearRegression(), cv="prefit"):
        with pytest.raises(ValueError, match="other rows than these"):
            model.fit(X, y)
    model = tail(frozen, cv="prefit", quantile=0.99).fit(X[500:], y[500:])
    assert_allclose(model.thresholds_, frozen.predict(X[500:]))
    assert law.sf(model.predict(X)).mean() == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize("column", [["a", "b"] * 50, pd.date_range("2000", periods=100)])
def test_the_default_names_a_column_that_it_cannot_take(column):
    with pytest.raises(ValueError, match=r"Column 'odd'.*astype\('category'\)"):
        TailRegressor().fit(pd.DataFrame({"odd": column}), np.arange(100.0))
