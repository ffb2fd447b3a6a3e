"""What the figures of a fit draw, against SciPy and the published fits."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skextremes import (
    GEV,
    BLUEGumbel,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PWMEstimator,
    RLargestEstimator,
    TailIndexEstimator,
    TwoComponentEstimator,
    datasets,
    plotting,
)
from skextremes.exceptions import ConvergenceWarning, InferenceWarning
from skextremes.plotting.marks import draw_points, interval_text

PORT_PIRIE = stats.genextreme(0.05011, 3.87475, 0.19804)
RAIN = stats.genpareto(0.18450, 30, 7.44027)


def near(expected, tolerance=1e-3):
    return pytest.approx(np.asarray(expected), abs=tolerance)


def marked(ax, marker="o"):
    return [line.get_xydata().T for line in ax.lines if line.get_marker() == marker]


def curves(ax):
    return marked(ax, "None")


def band_at(ax, x, axis=0):
    corners = ax.collections[0].get_paths()[0].vertices
    across = corners[np.isclose(corners[:, axis], x), 1 - axis]
    return across.min(), across.max()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def positions(n):
    return np.arange(1, n + 1) / (n + 1)


def fremantle_loc(year, soi):
    return 1.38221 + 0.002114 * (year - 1896) + 0.05452 * soi


def test_the_four_panels_of_port_pirie(port_pirie):
    axes = plotting.plot_diagnostics(GEVEstimator().fit(port_pirie), period=100)
    probability, quantile, level, density = axes.flat
    y, p = np.sort(port_pirie), positions(65)
    assert marked(probability)[0] == near([PORT_PIRIE.cdf(y), p])
    assert band_at(probability, p[9], axis=1) == near(stats.beta(10, 56).interval(0.95))
    assert marked(quantile)[0] == near([PORT_PIRIE.ppf(p), y])
    top = marked(quantile)[0][0, -1]
    assert band_at(quantile, top) == near(PORT_PIRIE.ppf(np.array([0.025, 0.975]) ** (1 / 65)))
    assert marked(level)[0] == near([1 / (1 - p), y])
    periods, levels = curves(level)[0]
    assert levels == near(PORT_PIRIE.isf(1 / periods))
    assert band_at(level, 100) == near([4.4904, 5.2606])
    assert legend(level) == ["95% profile interval", "100 years: 4.69 (4.49 to 5.26)"]
    x, heights = curves(density)[0]
    assert heights == near(PORT_PIRIE.pdf(x))
    bars = [bar.get_height() for bar in density.patches]
    assert bars == near(np.histogram(y, len(bars), density=True)[0])
    assert level.get_ylabel() == density.get_xlabel() == "sea_level"


def test_minima_stay_on_their_own_scale():
    y = np.sort(datasets.load_glass_fibre().target)
    negated = stats.genextreme(0.08435, -1.64163, 0.27286)
    probability, quantile, level, _ = plotting.plot_diagnostics(
        GEVEstimator(tail="lower").fit(y)
    ).flat
    assert marked(probability)[0][0] == near(negated.sf(-y))
    assert marked(quantile)[0] == near([-negated.isf(positions(63)), y])
    assert marked(level)[0] == near([1 / positions(63), y])
    periods, levels = curves(level)[0]
    assert levels == near(-negated.isf(1 / periods))


def test_censored_values_keep_their_places(port_pirie):
    fit = GEVEstimator().fit(None, port_pirie.clip(upper=4.3), censoring=1 * (port_pirie > 4.3))
    probability, _, level, density = plotting.plot_diagnostics(fit).flat
    assert marked(probability)[0][1] == near(positions(65)[:58], 1e-9)
    assert marked(level)[0][0, -1] == pytest.approx(66 / 8)
    assert sum(bar.get_height() * bar.get_width() for bar in density.patches) == near(58 / 65)
    assert "7 censored (at least)" in legend(density)


def test_censoring_by_count_on_both_sides(port_pirie):
    fit = BLUEGumbel(n_censored_low=5, n_censored_high=10).fit(np.sort(port_pirie)[5:-10])
    assert marked(plotting.plot_probability(fit))[0][1] == near(positions(65)[5:-10], 1e-8)


def test_scattered_censoring_gives_johnsons_ranks_and_no_band():
    y, codes = [1.0, 2, 3, 4.5, 7, 12], [0, 1, 0, 1, 0, 0]
    ax = plotting.plot_probability(GEVEstimator(shape=0).fit(None, y, censoring=codes))
    assert 7 * marked(ax)[0][1] == near([1, 2.2, 3.8, 5.4], 1e-9)
    assert not ax.collections


@pytest.mark.parametrize("sign", [1, -1])
def test_covariates_give_residuals_and_a_curve_for_one_row(fremantle, sign):
    X, y = fremantle
    fit = GEVEstimator(tail="upper" if sign > 0 else "lower").fit(X, sign * y)
    _, quantile, level, _ = plotting.plot_diagnostics(fit, X={"year": 1950, "soi": 1}).flat
    p = np.sort(stats.genextreme(0.14999, fremantle_loc(X.year, X.soi), 0.12073).cdf(y))
    assert marked(quantile)[0] == near(stats.gumbel_r.ppf([positions(86), p]), 0.005)
    there = stats.genextreme(0.14999, fremantle_loc(1950, 1), 0.12073)
    assert marked(level)[0] == near([1 / (1 - positions(86)), sign * there.ppf(p)])
    periods, levels = curves(level)[0]
    assert levels == near(sign * there.isf(1 / periods))
    assert level.get_legend().get_title().get_text() == "at year = 1950, soi = 1"


@pytest.mark.parametrize("estimator", [GPDEstimator, PointProcessEstimator])
def test_threshold_models(rain, estimator):
    _, quantile, level, _ = plotting.plot_diagnostics(estimator(30).fit(rain)).flat
    y, per_year = np.sort(rain[rain > 30]), 152 / 17531 * 365.25
    assert marked(quantile)[0] == near([RAIN.ppf(positions(152)), y], 0.01)

    def frequency(period):
        return 1 / period if estimator is GPDEstimator else -np.log1p(-1 / period)

    assert frequency(marked(level)[0][0]) == near(per_year * (1 - positions(152)))
    periods, levels = curves(level)[0]
    assert levels == near(RAIN.isf(frequency(periods) / per_year), 0.02)


def test_without_a_clock_periods_count_observations(rain):
    fit = GPDEstimator(30).fit(rain.to_numpy())
    ax = plotting.plot_return_level(fit)
    periods, levels = curves(ax)[0]
    assert ax.get_xlabel() == "return period (observations)"
    assert levels == near(RAIN.isf(17531 / 152 / periods), 0.02)
    with pytest.raises(ValueError, match="obs_per_year"):
        plotting.plot_return_level(fit, period=100)


def test_monthly_blocks_have_periods_in_years(port_pirie):
    ax = plotting.plot_return_level(GEVEstimator(blocks_per_year=12).fit(port_pirie), method=None)
    assert marked(ax)[0][0, -1] == pytest.approx(66 / 12)
    periods, levels = curves(ax)[0]
    assert levels == near(PORT_PIRIE.isf(1 / (12 * periods)))


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_each_of_the_r_largest_has_its_own_law(venice):
    y = venice[1]
    fit = RLargestEstimator(r=5).fit(y)
    drawn = marked(plotting.plot_probability(fit))
    assert len(drawn) == 5
    for k, (fitted, _) in enumerate(drawn):
        expected_above = -stats.genextreme(0.08792, 118.569, 13.660).logcdf(np.sort(y.iloc[:, k]))
        assert fitted == near(stats.poisson.cdf(k, expected_above))
    short = plotting.plot_quantile(RLargestEstimator().fit(y), rank=10)
    assert marked(short)[0][1] == near(np.sort(y.r10.dropna()))


def test_profile_is_a_separate_maximisation(port_pirie):
    ax = plotting.plot_profile(GEVEstimator().fit(port_pirie), "shape")
    (shapes, heights), cut, lower, upper = curves(ax)
    for k in (0, 20, -1):
        best = optimize.minimize(
            lambda p, c=-shapes[k]: stats.genextreme.nnlf((c, *p), port_pirie),
            [3.87, 0.25],
            method="Nelder-Mead",
        )
        assert heights[k] == near(-best.fun)
    assert cut[1] == near([4.33906 - 1.92073] * 2)
    assert [lower[0, 0], upper[0, 0]] == near([-0.2182, 0.1704])


def test_a_far_limit_runs_off_the_axes():
    fit = GEVEstimator().fit(GEV(1e5, 2e4, 0.4).rvs(12, 3))
    ax = plotting.plot_return_level(fit, period=100)
    upper = fit.return_level_interval(100).upper.item()
    assert curves(ax)[-1][1, 1] == pytest.approx(upper, rel=1e-4)
    assert ax.get_ylim()[1] < upper / 2


def test_quantiles_and_levels_against_a_covariate(fremantle):
    X, y = fremantle
    fit = GEVEstimator().fit(X, y)
    ax = plotting.plot_covariate(fit, "soi", hold={"year": 1950}, quantile=0.9, period=50)
    for (soi, values), p in zip(curves(ax), [0.9, 0.98], strict=True):
        assert soi == near(np.unique(X.soi))
        assert values == near(stats.genextreme(0.14999, fremantle_loc(1950, soi), 0.12073).ppf(p))
    assert marked(ax)[0] == near([X.soi, y])


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_each_category_is_drawn_once(fremantle):
    X, y = fremantle
    X = X.assign(phase=np.where(X.soi > 0, "wet", "dry"))
    fit = GEVEstimator(loc="phase").fit(X, y)
    ax = plotting.plot_covariate(fit, period=50, method="delta")
    table = fit.return_level_interval(50, {"phase": ["dry", "wet"]}, method="delta")
    assert marked(ax, "_")[0][1] == near(table.estimate)
    bands = [path.vertices[:, 1] for path in ax.collections[0].get_paths()]
    assert [[b.min(), b.max()] for b in bands] == near(table[["lower", "upper"]])


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_a_moving_threshold_is_drawn_against_the_dates():
    y = datasets.load_wooster().target[:730]
    X = pd.DataFrame(
        {f.__name__: f(2 * np.pi * y.index.day_of_year / 365) for f in (np.sin, np.cos)}
    )
    X, threshold = X.set_index(y.index), QuantileRegressor(quantile=0.2, alpha=0)
    ax = plotting.plot_covariate(GPDEstimator(threshold, "1", tail="lower").fit(X, y))
    assert ax.get_xlabel() == "date"
    assert curves(ax)[-1][1] == near(threshold.fit(X, y).predict(X))


def test_pipelines_and_searches_draw_what_the_bare_fit_draws(fremantle):
    X, y = fremantle
    bare, row = GEVEstimator().fit(X, y), {"year": 1950, "soi": 0}
    pipeline = make_pipeline(StandardScaler(), GEVEstimator())
    search = GridSearchCV(pipeline, {"gevestimator__quantile": [0.5]}, cv=2, scoring="r2").fit(X, y)
    for draw in (
        lambda fit: plotting.plot_return_level(fit, X=row, method=None),
        lambda fit: plotting.plot_profile(fit, period=100, X=row),
        lambda fit: plotting.plot_covariate(fit, "year", X=X, hold={"soi": 0}),
    ):
        for ours, theirs in zip(draw(search).lines, draw(bare).lines, strict=True):
            assert ours.get_xydata() == near(theirs.get_xydata(), 1e-5)


@pytest.mark.parametrize(
    "estimator", [PWMEstimator(), BLUEGumbel(), TwoComponentEstimator(), TailIndexEstimator(k=40)]
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_other_estimators_draw_their_own_fit(estimator):
    rng = np.random.default_rng(0)
    y = np.maximum(rng.gumbel(20, 1, 200), rng.gumbel(15, 4, 200))
    law = estimator.fit(y).predict_distribution()
    fitted, observed = marked(plotting.plot_diagnostics(estimator, method=None)[0, 1])[0]
    assert observed == near(np.sort(y)[-len(observed) :])
    assert law.cdf(fitted) == near(positions(len(observed)), 1e-9)


def test_a_long_record_is_thinned_but_keeps_its_tails():
    y = np.sort(GEV().rvs(30_000, 0))
    ax = plotting.plot_return_level(GEVEstimator().fit(y))
    periods, values = marked(ax)[0]
    assert len(values) < 3000
    assert values[-300:] == near(y[-300:], 0)
    assert periods == pytest.approx(30_001 / (30_000 - np.searchsorted(y, values)))
    assert legend(ax) == ["95% delta interval"]


def test_names_are_text_and_not_mathematics(fremantle):
    X, y = fremantle
    fit = GEVEstimator().fit(X.set_axis(["$a_$", "_b"], axis=1), y.rename(r"$\bad$"))
    figure, axes = plt.subplots(2, 4)
    plotting.plot_diagnostics(fit, ax=axes[0])
    assert plotting.plot_covariate(fit, "$a_$", ax=axes[1, 0], hold={"_b": 0}) is axes[1, 0]
    assert plotting.plot_profile(fit, "loc[$a_$]", ax=axes[1, 1]) is axes[1, 1]
    plotting.plot_return_level(fit, ax=axes[1, 2], label="_$c_$", method=None)
    figure.draw_without_rendering()  # raises if any of the names is parsed
    assert axes[1, 0].get_xlabel() == r"\$a_\$"
    assert r" _\$c_\$" in legend(axes[1, 2])


def test_a_failed_fit_says_so_in_every_panel():
    with pytest.warns(ConvergenceWarning):
        fit = GEVEstimator().fit([1, 2, 2.9, 2.95, 2.99, 3, 3, 3])
    with pytest.warns(InferenceWarning):
        axes = plotting.plot_diagnostics(fit, period=100)
    assert all("NOT CONVERGED" in ax.get_title("left") for ax in axes.flat)


def test_a_value_outside_the_support_is_marked_and_not_dropped():
    ax = plt.subplots()[1]
    draw_points(ax, np.array([1.0, 2, 3]), np.array([0, 1, np.inf]))
    assert marked(ax, "^")[0][0] == near([3])
    assert ax.get_legend_handles_labels()[1] == ["1 outside the fitted support"]


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((251290.0, 182444.0, 2934468.0), "251,000 (182,000 to 2,934,000)"),
        ((-0.53, -np.inf, -0.13), "−0.53 (−∞ to −0.13)"),
        ((1.00012e-9, 1.00001e-9, 1.0003e-9), "1.00012e−09 (1.00001e−09 to 1.00030e−09)"),
        ((4.6884,), "4.688"),
    ],
)
def test_intervals_are_written_to_the_digits_that_they_justify(numbers, text):
    assert interval_text(*numbers) == text


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda fit, X: plotting.plot_diagnostics(fit, rank=2), "rank=2"),
        (lambda fit, X: plotting.plot_diagnostics(fit, method="wald"), "wald"),
        (lambda fit, X: plotting.plot_diagnostics(fit, level=95), "level=95"),
        (lambda fit, X: plotting.plot_diagnostics(X), "not a fitted extreme value model"),
        (lambda fit, X: plotting.plot_return_level(fit, X=X), "86 rows"),
        (lambda fit, X: plotting.plot_return_level(fit, period=100, max_period=50), "max_period"),
        (lambda fit, X: plotting.plot_profile(fit, "slope"), "slope"),
        (lambda fit, X: plotting.plot_profile(BLUEGumbel().fit(X.soi), "shape"), "no profile"),
        (lambda fit, X: plotting.plot_covariate(fit, "tide"), "tide"),
        (lambda fit, X: plotting.plot_covariate(fit, "year", hold={"year": 0}), "hold names"),
        (lambda fit, X: plotting.plot_covariate(fit, method="delta"), "Pass period"),
        (lambda fit, X: plotting.plot_covariate(fit, quantile=[]), "quantile"),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_bad_requests_leave_no_figure(fremantle, draw, message):
    before = plt.get_fignums()
    with pytest.raises(ValueError, match=message):
        draw(GEVEstimator().fit(*fremantle), fremantle[0])
    assert plt.get_fignums() == before


def test_an_unfitted_estimator():
    with pytest.raises(NotFittedError):
        plotting.plot_diagnostics(GEVEstimator())
