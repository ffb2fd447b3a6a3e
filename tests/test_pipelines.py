"""The top-level answers, against plain fits to data that were prepared by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, f_regression
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import (
    MinMaxScaler,
    OneHotEncoder,
    PowerTransformer,
    QuantileTransformer,
    StandardScaler,
)

import skextremes as sx
from skextremes import GEV, GEVEstimator, GPDEstimator, metrics, plotting, risk
from skextremes.exceptions import DataWarning, InferenceWarning
from skextremes.multivariate import MultivariateGEVEstimator

NEW = pd.DataFrame({"warming": [0.2, 1.2], "noise": [0.0, 1.0]}, index=["then", "now"])
PERIODS = [10, 100]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"warming": np.linspace(0, 1.2, 120), "noise": rng.normal(size=120)})
    return X, GEV(35 + 4 * X["warming"], 1.5, -0.1).rvs(random_state=rng)


def scaled(estimator=None):
    return make_pipeline(StandardScaler(), GEVEstimator() if estimator is None else estimator)


def through(func, inverse, estimator=None):
    estimator = GEVEstimator() if estimator is None else estimator
    return TransformedTargetRegressor(
        estimator, func=func, inverse_func=inverse, check_inverse=False
    )


def on_y(transformer):
    return TransformedTargetRegressor(GEVEstimator(), transformer=transformer, check_inverse=False)


def searched(estimator, name):
    return GridSearchCV(estimator, {name: ["1", "."]}, scoring=metrics.log_scorer, cv=3)


def assert_same_answers(wrapper, plain, values):
    for name, asked in ("return_level", PERIODS), ("return_period", values):
        expected = getattr(plain, name)(asked, NEW)
        assert getattr(sx, name)(wrapper, asked, NEW) == pytest.approx(expected, rel=1e-6)
        table = getattr(sx, f"{name}_interval")(wrapper, asked, NEW, level=0.8)
        expected = getattr(plain, f"{name}_interval")(asked, NEW, level=0.8)
        pd.testing.assert_frame_equal(table, expected, rtol=1e-5)
        assert table.attrs == expected.attrs
    law, expected = sx.predict_distribution(wrapper, NEW), plain.predict_distribution(NEW)
    assert law.tail == expected.tail
    x, q = np.reshape(values, (-1, 1)), [[0.01], [0.9]]
    for name in "cdf", "sf", "logcdf", "logsf", "pdf", "logpdf":
        assert getattr(law, name)(x) == pytest.approx(getattr(expected, name)(x), rel=1e-6)
    for name in "ppf", "isf":
        assert getattr(law, name)(q) == pytest.approx(getattr(expected, name)(q), rel=1e-6)
    assert np.array(law.support()) == pytest.approx(np.array(expected.support()), rel=1e-6)
    assert law.rvs((3, 2), 0) == pytest.approx(expected.rvs((3, 2), 0), rel=1e-6)


# An affine map of X or of y changes no answer.
WRAPPERS = {
    "estimator": lambda X, y: GEVEstimator(),
    "pipeline": lambda X, y: scaled(),
    "idle steps": lambda X, y: Pipeline([("a", "passthrough"), ("b", None), ("c", scaled())]),
    "nested": lambda X, y: make_pipeline(make_pipeline(MinMaxScaler()), scaled()),
    "search": lambda X, y: searched(scaled(), "gevestimator__loc"),
    "search inside": lambda X, y: scaled(searched(GEVEstimator(), "loc")),
    "frozen": lambda X, y: FrozenEstimator(scaled().fit(X, y)),
    "no transform": lambda X, y: TransformedTargetRegressor(scaled()),
    "scaled y": lambda X, y: scaled(on_y(StandardScaler())),
    "search of scaled y": lambda X, y: searched(on_y(StandardScaler()), "regressor__loc"),
    "y negated twice": lambda X, y: through(
        lambda y: 7 - y, lambda t: 7 - t, scaled(through(lambda y: -2 * y, lambda t: -t / 2))
    ),
}


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")  # from loc="1"
@pytest.mark.parametrize("name", WRAPPERS)
def test_wrappers_answer_as_the_plain_fit_does(data, name):
    wrapper = WRAPPERS[name](*data).fit(*data)
    assert_same_answers(wrapper, GEVEstimator().fit(*data), [40, 41.5])


def test_the_last_step_alone_is_wrong_about_raw_covariates(data):
    pipeline, plain = scaled().fit(*data), GEVEstimator().fit(*data)
    right = plain.return_level(100, NEW)
    assert np.abs(pipeline[-1].return_level(100, NEW.to_numpy()) - right).min() > 0.5
    assert sx.return_level(pipeline, 100, NEW) == pytest.approx(right)
    for row in {"noise": 1, "warming": 1.2}, NEW.loc["now"][::-1]:
        assert sx.return_level(pipeline, 100, row) == pytest.approx(right[1:])
    with pytest.raises(ValueError, match="X=100 is a bare number"):
        sx.return_level(pipeline, 10, 100)
    with pytest.raises(ValueError, match="Pass X"):
        sx.return_level(pipeline, 100)


def test_risk_tables_keep_the_labels_of_raw_rows(data):
    pipeline, plain = scaled().fit(*data), GEVEstimator().fit(*data)
    for ask in (
        lambda fit: risk.level_change(fit, PERIODS, NEW, NEW[:1], method="delta"),
        lambda fit: risk.probability_ratio(fit, 40, NEW, NEW[:1], method="delta"),
        lambda fit: risk.value_at_risk(fit, 0.99, NEW, method="delta"),
        lambda fit: risk.expected_shortfall(fit, 0.99, NEW, method="delta"),
    ):
        pd.testing.assert_frame_equal(ask(pipeline), ask(plain), atol=1e-6)


def test_categories_and_a_threshold_model():
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"site": rng.choice(["a", "b"], 4000)})
    y, new = rng.exponential(np.where(X["site"] == "a", 1, 2)), {"site": ["b", "a"]}
    gpd = GPDEstimator(4, scale=".", rate=".", obs_per_year=100)
    encoder = ColumnTransformer([("site", OneHotEncoder(drop="first"), ["site"])])
    level = sx.return_level(make_pipeline(encoder, gpd).fit(X, y), 50, new)
    assert level == pytest.approx(gpd.fit(X, y).return_level(50, new))


def test_a_decreasing_transform_models_the_minima(data):
    X, y = data
    wrapper = through(np.negative, np.negative).fit(X, -y)
    assert_same_answers(wrapper, GEVEstimator(tail="lower").fit(X, -y), [-40, -41.5])


@pytest.mark.parametrize(
    ("func", "inverse", "tail"),
    [
        (np.log, np.exp, "upper"),
        (np.square, np.sqrt, "upper"),
        (np.reciprocal, np.reciprocal, "lower"),
    ],
)
def test_curved_transforms(data, func, inverse, tail):
    X, y = data
    wrapper = through(func, inverse, GEVEstimator(tail=tail)).fit(X, y)
    inner = GEVEstimator(tail=tail).fit(X, func(y))
    table = sx.return_level_interval(wrapper, PERIODS, NEW)
    expected = inverse(inner.return_level_interval(PERIODS, NEW))
    assert table["estimate"].to_numpy() == pytest.approx(expected["estimate"].to_numpy())
    assert table.iloc[:, 1:].to_numpy() == pytest.approx(np.sort(expected.iloc[:, 1:]))
    level = sx.return_level(wrapper, 100, NEW[1:])
    assert sx.return_period(wrapper, level, NEW[1:]) == pytest.approx(100)
    law = pickle.loads(pickle.dumps(sx.predict_distribution(wrapper, NEW[1:])))
    assert law.tail == "upper"
    assert law.sf(level) == pytest.approx(0.01)
    assert law.median() == pytest.approx(wrapper.predict(NEW[1:]))
    mass = integrate.quad(lambda x: law.pdf(x).item(), 38, 43)[0]
    assert mass == pytest.approx((law.cdf(43) - law.cdf(38)).item(), rel=1e-7)
    assert (law.cdf(-50).item(), law.pdf(-50).item()) == (0, 0)
    with pytest.raises(ValueError, match="value=-50 lies outside"):
        sx.return_period(wrapper, [40, -50], NEW)


def test_the_square_of_a_wind_speed_with_calm_days():
    rng = np.random.default_rng(6)
    X, y = rng.normal(size=(3000, 1)), 8 * rng.weibull(2, 3000)
    gpd = GPDEstimator(scale="1", obs_per_year=365)
    level = sx.return_level(through(np.square, np.sqrt, gpd).fit(X, y), 50)
    assert level == pytest.approx(np.sqrt(gpd.fit(y**2).return_level(50)))


def test_the_exponential_of_a_gumbel_is_frechet():
    rng = np.random.default_rng(2)
    X, y = rng.normal(size=(200, 1)), stats.invweibull(1.5).rvs(200, rng)
    wrapper = through(np.log, np.exp, GEVEstimator("1", shape=0)).fit(X, y)
    loc, scale = wrapper.regressor_.params_
    law, truth = sx.predict_distribution(wrapper), stats.invweibull(1 / scale, scale=np.exp(loc))
    x = np.array([0.2, 1, 50, 1e9])
    assert law.logpdf(x) == pytest.approx(truth.logpdf(x), rel=1e-7)
    assert law.support() == (0, np.inf)
    assert metrics.crps(x[:3], law) == pytest.approx(metrics.crps(x[:3], truth))
    level = sx.return_level(wrapper, 1e6)
    assert type(level) is float
    assert level == pytest.approx(truth.isf(1e-6))
    table = sx.return_period_interval(wrapper, [5, 50])
    assert list(table.index) == [5, 50]
    assert table["estimate"].to_numpy() == pytest.approx(1 / truth.sf([5, 50]))


def test_a_bounded_variable_stays_within_its_bound():
    rng = np.random.default_rng(3)
    X, y = rng.normal(size=(80, 1)), special.expit(GEV(0, 1, 0.3).rvs(80, rng))
    wrapper = through(special.logit, special.expit, GEVEstimator("1")).fit(X, y)
    periods = 10.0 ** np.arange(2, 8)
    expected = special.expit(wrapper.regressor_.return_level_interval(periods))
    assert expected["upper"].max() == 1
    pd.testing.assert_frame_equal(sx.return_level_interval(wrapper, periods), expected)


@pytest.mark.filterwarnings("ignore:Some values in column")  # scikit-learn's own, of the NaN
@pytest.mark.filterwarnings("ignore:The data alone give a shape")
def test_levels_that_the_inverse_cannot_reach():
    rng = np.random.default_rng(4)
    X, y = rng.normal(size=(60, 1)), GEV(10, 3, 0.3).rvs(60, rng)
    wrapper = on_y(PowerTransformer("box-cox")).set_params(regressor__loc="1", regressor__shape=0)
    power = wrapper.fit(X, y).transformer_
    assert power.lambdas_[0] < 0  # so the transform has a ceiling, and a Gumbel has none
    ceiling = power.transform([[1e300]]).item()
    period = wrapper.regressor_.return_period(ceiling)
    with pytest.warns(InferenceWarning, match="1 such answers are NaN"):
        levels = sx.return_level(wrapper, [2, 2 * period])
    assert np.isnan(levels).tolist() == [False, True]
    with pytest.warns(InferenceWarning, match="reported as open"):
        table = sx.return_level_interval(wrapper, period / 1.1)
    assert np.isinf(table.iloc[0]).tolist() == [False, False, True]
    with pytest.raises(ValueError, match="value=-1 lies outside"):
        sx.return_period(wrapper, [20, -1])


def test_a_level_past_the_pole_of_a_reciprocal_is_not_negative():
    rng = np.random.default_rng(5)
    X, y = rng.normal(size=(60, 1)), 1 / GEV(10, 1, 0, tail="lower").rvs(60, rng)
    wrapper = through(np.reciprocal, np.reciprocal, GEVEstimator("1", shape=0, tail="lower"))
    with pytest.warns(InferenceWarning, match="cannot take back"):
        assert np.isnan(sx.return_level(wrapper.fit(X, y), 1e9))


@pytest.mark.filterwarnings("ignore::UserWarning")  # the fits to such values are poor
@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (on_y(QuantileTransformer(n_quantiles=50)), "same number for all"),
        (on_y(QuantileTransformer(n_quantiles=50, output_distribution="normal")), "same number"),
        (on_y(MinMaxScaler(clip=True)), "same number for all"),
        (through(lambda y: np.minimum(y, 41), lambda t: t), "same number for all"),
        (through(lambda y: y + 3 * np.sin(y), lambda t: t + 3 * np.sin(t)), "not monotone"),
        (through(lambda y: (y - 38) ** 2, lambda t: 38 + np.sqrt(t)), "not monotone"),
        (through(lambda y: abs(y - 36), lambda t: 36 + t), "not monotone"),
        (through(np.sin, np.arcsin), "not monotone"),
        (through(np.log10, np.exp), "does not undo it"),
        (through(lambda y: 1 / (y - 38), lambda t: 38 + 1 / t), "not monotone"),
    ],
)
def test_transforms_that_carry_no_quantiles_are_refused(data, wrapper, message):
    wrapper.fit(*data)
    for ask in sx.return_level, sx.return_level_interval, sx.return_period:
        with pytest.raises(ValueError, match=message):
            ask(wrapper, 100, NEW)


def test_a_clip_beyond_the_data_is_not_silent(data):
    cap = data[1].max() + 1
    wrapper = through(lambda y: np.minimum(y, cap), lambda t: np.minimum(t, cap)).fit(*data)
    with pytest.warns(InferenceWarning, match="cannot take back"):
        assert np.isnan(sx.return_level(wrapper, 100, {"warming": 3, "noise": 0})).all()
    with pytest.raises(ValueError, match="lies outside"):
        sx.return_period(wrapper, cap + 1, NEW)


def test_ranks_need_one_transform(venice):
    X, y = venice[0], venice[1].iloc[:, :3]
    wrapper = TransformedTargetRegressor(sx.RLargestEstimator(), func=np.log, inverse_func=np.exp)
    expected = np.exp(sx.RLargestEstimator().fit(X, np.log(y)).return_level(100, X[:2]))
    assert sx.return_level(wrapper.fit(X, y), 100, X[:2]) == pytest.approx(expected)
    wrapper = TransformedTargetRegressor(sx.RLargestEstimator(r=1), transformer=MinMaxScaler()).fit(
        X, y.iloc[:, :1].to_numpy() * [1, 1]
    )
    with pytest.raises(ValueError, match="each column of y"):
        sx.return_level(wrapper, 100, X)


@pytest.mark.parametrize(
    "use",
    [
        lambda fit, X, y: metrics.crps_scorer(fit, X, y),
        lambda fit, X, y: metrics.make_quantile_scorer(0.9)(fit, X, y),
        lambda fit, X, y: risk.design_life_level(fit, 0.1, X, years=50),
        lambda fit, X, y: risk.value_at_risk(fit, 0.99, X),
        lambda fit, X, y: risk.level_change(fit, 100, X, X),
        lambda fit, X, y: plotting.plot_return_level(fit, X=X[:1]),
        lambda fit, X, y: sx.check_assumptions(fit),
        lambda fit, X, y: sx.compare_models([fit]),
    ],
)
def test_other_tools_refuse_a_transform_of_y(data, use):
    with pytest.raises(ValueError, match="pass its regressor_"):
        use(scaled(through(np.log, np.exp)).fit(*data), *data)


def slopes(fit):
    return fit.params_.filter(like="loc[x").to_numpy()


def test_selectors(data):
    X, y = data
    expected = GEVEstimator(loc="warming").fit(X, y).return_level(100, NEW)
    rfe = RFE(GEVEstimator(), n_features_to_select=1, importance_getter=slopes)
    for wrapper in rfe, scaled(rfe), make_pipeline(SelectKBest(f_regression, k=1), GEVEstimator()):
        assert sx.return_level(wrapper.fit(X, y), 100, NEW) == pytest.approx(expected)
    with pytest.raises(ValueError, match="Put an estimator after it"):
        sx.return_level(SelectFromModel(GEVEstimator()).fit(X, y), 100, NEW)


def test_a_step_that_learns_nothing(data):
    class Doubled(BaseEstimator):
        def fit(self, X, y=None):
            return self

        def transform(self, X):
            return 2 * X

    level = sx.return_level(make_pipeline(Doubled(), GEVEstimator()).fit(*data), 100, NEW)
    assert level == pytest.approx(GEVEstimator().fit(*data).return_level(100, NEW))


def test_joint_periods():
    X, Y = sx.datasets.load_dover_harwich(return_X_y=True)
    pipeline, plain = scaled(MultivariateGEVEstimator()).fit(X, Y), MultivariateGEVEstimator()
    question = [4.2, 3.4], X.tail(1)
    expected = plain.fit(X, Y).return_period(*question, event="any")
    assert sx.return_period(pipeline, *question, event="any") == pytest.approx(expected, rel=1e-4)
    table = sx.return_period_interval(pipeline, *question, event="any")
    assert table["estimate"].to_numpy() == pytest.approx(expected, rel=1e-4)
    with pytest.raises(ValueError, match="MultivariateGEVEstimator is not"):
        sx.return_level(pipeline, 100, X)


def test_a_pipeline_that_transformed_y_in_the_place_of_X(port_pirie):
    with pytest.warns(UserWarning, match="column-vector"):
        pipeline = scaled().fit(port_pirie.to_frame())
    with pytest.warns(DataWarning, match="StandardScaler transformed y"):
        sx.return_level(pipeline, 100)
    assert sx.return_level(make_pipeline(GEVEstimator()).fit(port_pirie), 100) == pytest.approx(
        4.69, abs=0.005
    )


def test_what_holds_no_fit(data):
    unfitted = GEVEstimator(), scaled(), on_y(StandardScaler()), RFE(GEVEstimator())
    for wrapper in *unfitted, searched(GEVEstimator(), "loc"):
        with pytest.raises(NotFittedError):
            sx.return_level(wrapper, 100, NEW)
    with pytest.raises(ValueError, match="LinearRegression is not"):
        sx.return_level(scaled(LinearRegression()).fit(*data), 100, NEW)
