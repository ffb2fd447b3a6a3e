import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

import skextremes
from skextremes import (
    GEV,
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    PWMEstimator,
    QuantilePrior,
    RLargestEstimator,
    datasets,
)
from skextremes.exceptions import ConvergenceWarning, DataWarning, InferenceWarning


def quick(estimator=None, prior="weak", random_state=0, **settings):
    settings = {"n_effective": 500} | settings
    return BayesianEstimator(estimator, prior, random_state=random_state, **settings)


def scipy_gev(draws):
    return stats.genextreme(-draws["shape"], draws["loc"], draws["scale"])


@pytest.fixture(scope="module")
def short():
    return quick().fit(datasets.load_port_pirie().target[:20])


@pytest.fixture(scope="module")
def excesses():
    return quick(GPDEstimator(40)).fit(datasets.load_rain().target)


# The toy data are not extremes and the chains are cut short, so warnings are right.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([quick(GEVEstimator(), max_steps=20)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_summaries_are_those_of_the_draws(short):
    draws = short.posterior_
    np.testing.assert_allclose(short.params_, draws.mean())
    np.testing.assert_allclose(short.std_errors_, draws.std())
    np.testing.assert_allclose(short.summary().table, np.c_[draws.mean(), draws.std()])
    np.testing.assert_allclose(
        short.conf_int(level=0.8)[["lower", "upper"]], draws.quantile([0.1, 0.9]).T, atol=1e-3
    )
    table, levels = short.return_level_interval(100), scipy_gev(draws).isf(0.01)
    assert table.attrs["method"] == "credible"
    assert table["estimate"].item() == short.return_level(100)
    shares = [(levels <= value).mean() for value in table.iloc[0]]
    assert shares == pytest.approx([0.5, 0.025, 0.975], abs=1e-3)
    assert short.endpoint() == pytest.approx(np.median(scipy_gev(draws).isf(0)), rel=1e-2)


def test_return_period_inverts_return_level(short, excesses):
    for fit in (short, excesses):
        periods = [1.5, 100, 1e5]
        assert fit.return_period(fit.return_level(periods)) == pytest.approx(periods, rel=1e-9)
    with pytest.raises(ValueError, match="short of the threshold"):
        excesses.return_period(10)
    with pytest.raises(ValueError, match="short of the threshold"):
        excesses.predictive_return_level(0.1)


def test_predictive_distribution_is_the_mean_over_the_draws(short):
    law, each = short.predict_distribution(), scipy_gev(short.posterior_)
    x = np.array([3.3, 3.9, 4.5, 9.0])
    for name in ("pdf", "cdf", "sf"):
        expected = getattr(each, name)(x[:, None]).mean(axis=1)
        np.testing.assert_allclose(getattr(law, name)(x), expected, rtol=1e-9)
    q = np.array([1e-9, 0.01, 0.5, 0.99])
    np.testing.assert_allclose(law.cdf(law.ppf(q)), q, rtol=1e-7)
    np.testing.assert_allclose(law.sf(law.isf(q)), q, rtol=1e-7)
    assert np.isnan(law.ppf(np.nan))
    assert short.predict() == law.median()
    assert short.predictive_return_level(100) == pytest.approx(law.isf(0.01))
    assert short.predictive_return_level(100) > short.return_level(100)
    assert short.score(x) == pytest.approx(np.log(law.pdf(x)).mean())


def test_draws_follow_the_predictive_distribution(short):
    law, size = short.predict_distribution(), 40_000
    level = law.isf(0.002)  # far enough out that any single GEV would miss it
    for values in (short.sample(size, random_state=0), law.rvs(size, random_state=0)):
        assert (values > level).sum() == pytest.approx(80, abs=3 * np.sqrt(80))
        assert (values < law.median()).mean() == pytest.approx(0.5, abs=1.5 / np.sqrt(size))


def test_predictive_moments(port_pirie):
    law = quick(GEVEstimator(shape=0)).fit(port_pirie[:15]).predict_distribution()
    x = np.linspace(2, 12, 300)
    density = law.pdf(x)
    mean = integrate.trapezoid(x * density, x)
    assert law.mean() == pytest.approx(mean)
    assert law.var() == pytest.approx(integrate.trapezoid((x - mean) ** 2 * density, x), rel=1e-4)


def test_predictive_level_of_excesses_counts_the_rate(excesses, rain):
    draws = excesses.posterior_
    each = stats.genpareto(draws["shape"], 40, draws["scale"])
    chances = special.expit(draws["logit_rate"]) * each.sf(excesses.predictive_return_level(100))
    assert chances.mean() * 365.25 * 100 == pytest.approx(1)
    assert each.cdf(excesses.predict()).mean() == pytest.approx(0.5)
    densities = each.pdf(rain[rain > 40].to_numpy()[:, None]).mean(axis=1)
    assert excesses.score(rain) == pytest.approx(np.log(densities).mean())
    assert excesses.predict_distribution().support()[0] == 40
    assert excesses.n_exceedances_ == (rain > 40).sum()


def test_score_of_the_r_largest(venice):
    table = venice[1].to_numpy()[:8, :7]  # the fifth block is short
    fit = quick(RLargestEstimator()).fit(table)
    each, densities = scipy_gev(fit.posterior_), []
    for block in table:
        values = block[~np.isnan(block), None]
        joint = (each.logpdf(values) - each.logcdf(values)).sum(axis=0) + each.logcdf(values[-1])
        densities.append(np.exp(joint).mean())
    assert fit.score(table) == pytest.approx(np.log(densities).mean())
    blocks = fit.sample(5, random_state=0)
    assert blocks.shape == (5, 7)
    assert (np.diff(blocks) < 0).all()


def test_score_of_the_point_process(rain):
    fit = quick(PointProcessEstimator(40)).fit(rain)
    each, values = scipy_gev(fit.posterior_), rain[rain > 40].to_numpy()[:, None]
    intensity = (each.pdf(values) / each.cdf(values)).mean(axis=1)
    total = np.log(intensity).sum() + len(rain) / 365.25 * each.logcdf(40).mean()
    assert fit.score(rain) == pytest.approx(total / len(values))


def test_score_of_censored_values(port_pirie):
    y, censoring = np.minimum(port_pirie, 4.3), np.where(port_pirie > 4.3, 1, 0)
    fit = quick().fit(y, censoring=censoring)
    each = scipy_gev(fit.posterior_)
    expected = np.log([each.sf(4.3).mean(), each.cdf(3.7).mean(), each.pdf(4).mean()]).mean()
    assert fit.score([4.3, 3.7, 4], censoring=[1, -1, 0]) == pytest.approx(expected)
    with pytest.warns(DataWarning, match="no censoring"):
        fit.score(y)


def test_known_parameters_are_recovered_with_covariates():
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"x": rng.uniform(100, 101, 300)})
    y = GEV(5 + 2 * X.x, np.exp(X.x - 100), 0.15, tail="lower").rvs(random_state=rng)
    fit = quick(GEVEstimator(scale="x", tail="lower"), quantile=0.1).fit(X, y)
    assert (np.abs(fit.params_ - [5, 2, -100, 1, 0.15]) < 3 * fit.std_errors_).all()
    assert fit.std_errors_["shape"] < 0.06

    rows, draws = X.head(2), fit.posterior_.to_numpy().T[:, :, None]
    x = rows.x.to_numpy()
    negated = stats.genextreme(-draws[4], -draws[0] - draws[1] * x, np.exp(draws[2] + draws[3] * x))
    levels = fit.predictive_return_level([10, 100], rows)
    assert negated.sf(-levels[:, 1]).mean(axis=0) == pytest.approx([0.01, 0.01])
    assert fit.predict(rows) == pytest.approx(levels[:, 0])
    assert np.diag(fit.return_period(fit.return_level(50, rows), rows)) == pytest.approx([50, 50])
    assert fit.sample(3, rows).shape == (2, 3)
    assert fit.predict_distribution(rows).rvs((3, 2)).shape == (3, 2)


def test_a_rate_with_covariates_is_recovered():
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y = np.where(rng.random(400) < special.expit(x - 1), rng.exponential(2, 400), 0)
    draws = quick(GPDEstimator(0, scale="1", rate="x")).fit({"x": x}, y).posterior_
    assert (np.abs(draws.mean() - [2, 0, -1, 1]) < 3 * draws.std()).all()
    assert draws["logit_rate[x]"].std() < 0.2


@pytest.mark.parametrize(("origin", "unit"), [(1e6, 1), (0, 1e-9), (0, -1e12)])
def test_units_do_not_matter(short, port_pirie, origin, unit):
    estimator = GEVEstimator(tail="upper" if unit > 0 else "lower")
    fit = quick(estimator).fit(origin + unit * port_pirie[:20])
    level = (fit.predictive_return_level(100) - origin) / unit
    assert level == pytest.approx(short.predictive_return_level(100), rel=1e-5)


def test_the_seed_alone_decides_the_draws(short, port_pirie):
    state = np.random.get_bit_generator().state
    np.random.random()  # noqa: NPY002
    moved = np.random.get_bit_generator().state
    pd.testing.assert_frame_equal(clone(short).fit(port_pirie[:20]).posterior_, short.posterior_)
    assert not quick(random_state=1).fit(port_pirie[:20]).posterior_.equals(short.posterior_)
    np.testing.assert_equal(np.random.get_bit_generator().state, moved)
    np.random.get_bit_generator().state = state


def test_pickling_and_searching_over_priors(port_pirie):
    sensible = QuantilePrior.from_expert([10, 100], [4.3, 0.5], [4.5, 0.8])
    priors = [{"loc": stats.norm(5, 0.01)}, sensible]
    with pytest.warns(InferenceWarning, match="prior conflicts with the data"):
        search = GridSearchCV(quick(GEVEstimator(shape=0)), {"prior": priors}, cv=2).fit(port_pirie)
    assert search.best_index_ == 1
    restored = pickle.loads(pickle.dumps(search.best_estimator_))
    assert restored.predictive_return_level(
        100
    ) == search.best_estimator_.predict_distribution().isf(0.01)


def test_short_chains_warn_and_give_no_intervals(port_pirie):
    with pytest.warns(ConvergenceWarning, match="did not converge in 30 steps"):
        fit = BayesianEstimator(max_steps=30, random_state=0).fit(port_pirie)
    assert not fit.converged_
    assert "DID NOT CONVERGE" in repr(fit.summary())
    with pytest.warns(InferenceWarning, match="NaN"):
        assert fit.return_level_interval(100)["upper"].isna().all()


def test_an_improper_posterior_is_not_passed_off(port_pirie):
    # Every value of one group is only a lower bound, so its location has no upper limit.
    group = 1.0 * (np.arange(20) < 4)
    with pytest.warns(ConvergenceWarning, match="give it a prior"):
        quick(max_steps=1500).fit({"group": group}, port_pirie[:20], censoring=group)


def test_a_shape_that_the_default_prior_holds_down_warns():
    y = GEV(0, 1, 1.3).rvs(100, random_state=0)
    with pytest.warns(InferenceWarning, match="no longer weak"):
        held = quick().fit(y)
    assert quick(prior={"shape": stats.norm(0, 2)}).fit(y).params_["shape"] > held.params_["shape"]


def test_a_narrow_prior_on_the_levels_is_found(port_pirie):
    ranges = [stats.uniform(4.3, 0.001), stats.uniform(0.4, 0.001), stats.uniform(0.35, 0.001)]
    fit = quick(prior=QuantilePrior([10, 100, 1000], ranges)).fit(port_pirie)
    assert fit.return_level([10, 100, 1000]) == pytest.approx([4.3005, 4.701, 5.0515], abs=2e-4)


def test_a_posterior_against_the_cut_off_warns():
    y = -(np.random.default_rng(0).exponential(size=25) ** 1.3)
    with pytest.warns(InferenceWarning, match="cut-off at -1"):
        quick().fit(y)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"estimator": PWMEstimator()}, {}, "cannot be sampled"),
        ({"estimator": GEVEstimator}, {}, "Pass an instance"),
        ({"estimator": GEVEstimator(4, 1, 0)}, {}, "Every parameter is fixed"),
        ({"estimator": GEVEstimator(quantile=0.9)}, {}, "Set quantile on"),
        ({"estimator": GPDEstimator(4)}, {"censoring": np.zeros(65)}, "takes no censoring"),
        ({"n_effective": 0}, {}, "n_effective=0"),
        ({"max_steps": 5}, {}, "max_steps=5"),
        ({"random_state": "a"}, {}, "random_state='a'"),
    ],
)
def test_bad_settings(port_pirie, settings, options, message):
    with pytest.raises(ValueError, match=message):
        BayesianEstimator(**settings).fit(port_pirie, **options)


def test_only_credible_intervals_are_offered(short):
    with pytest.raises(ValueError, match="'credible'"):
        short.conf_int(method="profile")


def test_emcee_is_needed_only_to_fit_and_the_error_names_the_extra(monkeypatch, port_pirie):
    sources = Path(skextremes.__file__).parent.rglob("*.py")
    statement = re.compile(r"^\s*(import|from) emcee", re.MULTILINE)
    assert not [path for path in sources if statement.search(path.read_text("utf-8"))]
    monkeypatch.setitem(sys.modules, "emcee", None)
    with pytest.raises(ImportError, match="extra 'bayes'"):
        BayesianEstimator().fit(port_pirie)
