"""Options in combination, and inputs whose order could change an answer in silence."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skextremes as sk
from skextremes import GEV, GPD, GEVEstimator, GPDEstimator, plotting, risk
from skextremes.exceptions import DataWarning
from skextremes.metrics import crps_scorer, make_quantile_scorer
from skextremes.multivariate import MultivariateGEVEstimator
from skextremes.thresholds import r_stability

ODD = "wind (m/s) $x_1$"
TERM = f"`{ODD}`"
SERIES = {"threshold": 4.0, "obs_per_year": 30, "run_length": 1}
CROSSED = [
    GEVEstimator(f"{TERM} + site", TERM, 0.1, blocks_per_year=4),
    sk.RLargestEstimator(2, TERM, 2.0, blocks_per_year=2),
    GPDEstimator(scale=TERM, shape=0.1, rate="site", **SERIES),
    sk.PointProcessEstimator(loc=TERM, shape=0, **SERIES),
    sk.PWMEstimator(loc=TERM, shape=0.1, blocks_per_year=4),
    sk.PWMEstimator("gpd", scale=TERM, rate="site", **SERIES),
    sk.BLUEGumbel(loc=TERM, blocks_per_year=4),
]


def sample_for(estimator):
    rng, is_series = np.random.default_rng(1), getattr(estimator, "threshold", None)
    n = 900 if is_series else 70
    wind = rng.uniform(1, 9, n)
    X = pd.DataFrame({ODD: wind, "site": rng.choice(["a", "b"], n)})
    if isinstance(estimator, sk.RLargestEstimator):
        arrivals = rng.exponential(size=(n, 3)).cumsum(axis=1)
        return X, GEV(10 + 0.3 * wind[:, None], 2, 0.05).from_reduced(-np.log(arrivals))
    law = GPD(0, 2 + 0.1 * wind, 0.1) if is_series else GEV(10 + 0.3 * wind, 2, 0.05)
    return X, law.rvs(n, rng)


@pytest.mark.parametrize("estimator", CROSSED, ids=lambda estimator: type(estimator).__name__)
def test_minima_mirror_maxima_in_every_tool(estimator):
    X, y = sample_for(estimator)
    settings = estimator.get_params() | {"tail": "lower"}
    settings |= {"threshold": -4.0} if settings.get("threshold") else {}
    upper = type(estimator)(**estimator.get_params()).fit(X, y)
    lower = pickle.loads(pickle.dumps(make_pipeline(type(estimator)(**settings)).fit(X, -y)))

    for method in "auto", "delta":
        options = {"years": 30, "method": method, "n_resamples": 40, "random_state": 0}
        ours, theirs = (
            risk.design_life_level_interval(fit, 0.1, X[:3], **options) for fit in (lower, upper)
        )
        assert_allclose(ours, -theirs[["estimate", "upper", "lower"]], rtol=1e-5)
    level = sk.compare_models([lower], 200, X[:1])["return_level_200"].item()
    assert risk.design_life_risk(lower, level, X[:1], years=1) == pytest.approx(1 / 200, rel=0.01)
    assert_allclose(
        *(sk.goodness_of_fit(f, n_resamples=19, random_state=0) for f in (lower, upper))
    )
    assert crps_scorer(lower, X, -y) == pytest.approx(crps_scorer(upper, X, y))
    assert make_quantile_scorer(0.02)(lower, X, -y) == pytest.approx(
        make_quantile_scorer(0.98)(upper, X, y)
    )


@pytest.mark.parametrize(
    ("estimator", "change"),
    [
        (GEVEstimator(shape_prior="geophysical"), {"shape_prior": None}),
        (GEVEstimator(), {"shape_prior": "geophysical", "tail": "lower", "blocks_per_year": 12}),
        (sk.PWMEstimator(), {"plotting_position": 0.35}),
        (sk.OBRE(), {"c": 8.0}),
        (MultivariateGEVEstimator(), {"method": "two_stage"}),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_summary_describes_the_fit_and_not_later_settings(estimator, change, port_pirie):
    y = port_pirie
    if isinstance(estimator, MultivariateGEVEstimator):
        y = sk.datasets.load_dover_harwich().frame[["dover", "harwich"]]
    before = str(estimator.fit(y).summary())
    assert str(estimator.set_params(**change).summary()) == before


def test_declustering_shuffled_rows_warns_unless_they_are_dated(rain):
    gpd, shuffled = GPDEstimator(30, run_length=2), rain.sample(frac=1, random_state=0)
    assert gpd.fit(shuffled).n_exceedances_ == gpd.fit(rain).n_exceedances_
    with pytest.warns(DataWarning, match="out of order"):
        gpd.fit(rain.reset_index(drop=True).sample(frac=1, random_state=0))


def test_censoring_in_another_order_warns(port_pirie):
    censoring = (port_pirie > 4.3).astype(int)
    gev = GEVEstimator().fit(port_pirie, censoring=censoring)
    for call in gev.score, gev.fit:
        with pytest.warns(DataWarning, match=r"censoring\.loc\[y\.index\]"):
            call(port_pirie, censoring=censoring.sort_values())


def test_numbered_columns_in_another_order_are_refused(fremantle):
    X, y = fremantle
    X = X.set_axis([0, 1], axis=1)
    with pytest.raises(ValueError, match=r"\[1, 0\], but the fit had \[0, 1\]"):
        GEVEstimator().fit(X, y).return_level(100, X[[1, 0]])


def test_wrappers_and_joint_fits_take_a_row_or_a_dict_in_any_order(fremantle):
    X, y = fremantle
    pipeline = make_pipeline(StandardScaler(), GEVEstimator()).fit(X, y)
    joint = MultivariateGEVEstimator().fit(X, pd.DataFrame({"a": y, "b": y + y.to_numpy()[::-1]}))
    for ask in (
        lambda row: risk.annual_return_level(pipeline, 100, row),
        lambda row: joint.return_period([1.8, 3.4], row),
    ):
        for row in X.iloc[-1], X.iloc[-1, ::-1].to_dict():
            assert_allclose(ask(row), ask(X.tail(1)))


def test_gumbel_paper_and_hill_plots_take_a_pipeline(fremantle):
    pipeline = make_pipeline(StandardScaler(), GEVEstimator()).fit(*fremantle)
    points = plotting.plot_gumbel_paper(pipeline).lines[0]
    assert_allclose(points.get_ydata(), np.sort(pipeline[-1].residuals()))
    hill = make_pipeline(sk.TailIndexEstimator(k=109)).fit(sk.datasets.load_danish_fire().target)
    assert_allclose(*(plotting.plot_hill(fit).lines[0].get_ydata() for fit in (hill, hill[-1])))


def test_growth_periods_are_never_called_years():
    X = pd.DataFrame({"age": np.repeat([1.0, 2, 4, 8], 20)})
    depth = GEV(0.5 * X.age**0.4, 0.1 * X.age**0.4, -0.1).rvs(random_state=0)
    pits = sk.PowerLawGrowthEstimator().fit(X, depth)
    for ax in (
        plotting.plot_return_level(pits, period=100, method=None),
        plotting.plot_covariate(pits, period=100),
        plotting.plot_profile(pits, period=100, X=X.tail(1)),
        plotting.plot_gumbel_paper(pits),
    ):
        texts = [axes.get_xlabel() for axes in (ax, *ax.child_axes)]
        text = " ".join(texts + ax.get_legend_handles_labels()[1])
        assert "area" in text
        assert "year" not in text
    with pytest.raises(ValueError, match="count areas"):
        risk.design_life_level(pits, 0.05, {"age": range(1, 51)}, years=50)


def test_a_table_of_many_fits_still_warns_about_the_data():
    y = sk.datasets.load_venice().target.iloc[:, :2].copy()
    y.attrs["blocks_per_year"] = 12
    with pytest.warns(DataWarning, match="12 blocks a year"):
        r_stability(y)


def test_joint_plots_take_a_pipeline_and_tools_a_frozen_fit(fremantle):
    X, Y = sk.datasets.load_dover_harwich(return_X_y=True)
    plain = MultivariateGEVEstimator().fit(X, Y)
    scaled = make_pipeline(StandardScaler(), MultivariateGEVEstimator()).fit(X, Y)
    for draw in (
        lambda fit: plotting.plot_return_contours(fit, X=X.tail(1), period=100),
        lambda fit: plotting.plot_pickands([fit]),
    ):
        assert_allclose(*(draw(fit).lines[-1].get_xydata() for fit in (plain, scaled)), rtol=1e-5)
    gev = GEVEstimator().fit(fremantle[1])
    level = risk.annual_return_level(FrozenEstimator(gev), 100)
    assert level == pytest.approx(gev.return_level(100))


def test_column_names_that_fit_also_predict(fremantle):
    X, y = fremantle
    odd = X.set_axis(pd.Index([np.str_("year"), "soi"], dtype=object), axis=1)
    assert_allclose(GEVEstimator().fit(odd, y).predict(odd), GEVEstimator().fit(X, y).predict(X))
    with pytest.raises(ValueError, match="column 0 of X is not named by a string"):
        GEVEstimator().fit(X.set_axis(["x1", 0], axis=1), y)
