import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold

from skextremes import GEVEstimator, GPDEstimator, datasets
from skextremes import multivariate as mv
from skextremes.exceptions import (
    AssumptionWarning,
    ConvergenceWarning,
    DataWarning,
    InferenceWarning,
    quietly,
)
from skextremes.multivariate import MultivariateGEVEstimator as Maxima
from skextremes.multivariate import MultivariateGPDEstimator as Exceedances

YEARS, PORTS = datasets.load_dover_harwich(return_X_y=True)
SEA, THRESHOLDS = datasets.load_wave_surge().target, [6.08, 0.322]
# The reference fits leave out Dover's trend and the storms at sea.
pytestmark = pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
with quietly(AssumptionWarning):
    ports = Maxima().fit(PORTS)
    sea = Exceedances(THRESHOLDS, obs_per_year=100).fit(SEA)


def assert_matches_evd(fit, estimates, errors, log_likelihood):
    """Compare a logistic fit with evd's, whose last parameter is dep = 1/q."""
    ours, our_errors = fit.params_.copy(), fit.std_errors_.copy()
    ours["q"], our_errors["q"] = 1 / ours["q"], our_errors["q"] / ours["q"] ** 2
    assert_allclose((ours - estimates) / errors, 0, atol=0.01)
    assert_allclose(our_errors, errors, rtol=0.01)
    assert log_likelihood is None or abs(fit.log_likelihood_ - log_likelihood) < 1e-3


def test_dover_harwich_logistic():
    # fbvevd(sealevel, model = "log"), from evd 2.3-6.1 like all the R below
    estimates = [3.5875, 0.20464, -0.07656, 2.5538, 0.23865, -0.02558, 0.63219]
    errors = [0.026556, 0.020099, 0.074528, 0.034543, 0.025123, 0.063791, 0.090507]
    assert_matches_evd(ports, estimates, errors, 4.83819)
    assert ports.aic_ == pytest.approx(14 - 2 * 4.83819, abs=1e-4)
    assert ports.score(PORTS) == pytest.approx(4.83819 / 78, abs=1e-6)
    assert "45 complete, 33 partial, 3 empty" in str(ports.summary())


# fbvevd(sealevel, model = ...). For "bilog" it reports 4.83837, but at its own estimates its own
# dbvevd and dgev sum to 4.838361.
@pytest.mark.parametrize(
    ("name", "log_likelihood"),
    [
        ("asymmetric_logistic", 6.60351),
        ("husler_reiss", 4.03299),
        ("negative_logistic", 4.42499),
        ("asymmetric_negative_logistic", 6.59551),
        ("bilogistic", 4.83836),
        ("negative_bilogistic", 4.43538),
        ("beta", 4.54365),
        ("asymmetric_mixed", 4.90527),
    ],
)
def test_dover_harwich_reaches_the_maxima_of_evd(name, log_likelihood):
    fit = Maxima(name).fit(PORTS)
    assert log_likelihood <= round(fit.log_likelihood_, 5) < log_likelihood + 1e-3
    assert fit.score_samples(PORTS).sum() == pytest.approx(fit.log_likelihood_)


def test_trends_in_the_margins():
    # t <- (1912:1992 - 1950) / 100; fbvevd(sealevel, nsloc1 = t, nsloc2 = t)
    X = (YEARS - 1950) / 100
    fit = Maxima().fit(X, PORTS)
    estimates = [3.57565, 0.43946, 0.1588, 0.0664, 2.54898, 0.53289, 0.20701, 0.04781, 0.70283]
    errors = [0.02173, 0.0754, 0.01699, 0.09768, 0.03102, 0.17208, 0.02346, 0.07607, 0.09551]
    assert_matches_evd(fit, estimates, errors, 18.24906)
    assert_allclose(np.exp(fit.residuals()), fit.to_frechet(X, PORTS))
    ends, levels = X.iloc[[0, -1]], [[4.0, 3.0], [3.8, 3.2], [3.6, 2.6]]
    draws = fit.sample(20_000, ends, random_state=0)
    observed = (draws[:, :, None] > levels).all(axis=3).mean(axis=1)
    expected = fit.exceedance_probability(levels, ends)
    assert (np.abs(observed - expected) < 4 * np.sqrt(expected / 20_000)).all()


def test_wave_and_surge_by_the_censored_likelihood():
    # fbvpot(wavesurge, c(6.08, 0.322), model = "log")
    errors = [0.13162, 0.069084, 0.010672, 0.085686, 0.029455]
    assert_matches_evd(sea, [1.26134, -0.13465, 0.09188, 0.00891, 0.75935], errors, -1018.038)
    assert sea.score_samples(SEA).sum() == pytest.approx(sea.log_likelihood_)


def test_wave_and_surge_by_the_point_process_likelihood():
    # fbvpot(likelihood = "poisson") takes the integrated intensity to be V at the thresholds, and
    # not n V. These minimise its routine nllbvplog plus (n - 1) V, by optim(hessian = TRUE).
    fit = Exceedances(THRESHOLDS, likelihood="point_process").fit(SEA)
    errors = [0.147946, 0.079614, 0.011924, 0.099758, 0.01485]
    assert_matches_evd(fit, [1.439036, -0.147689, 0.103151, 0.028688, 0.641343], errors, None)


def test_a_long_chain_is_fitted_by_the_point_process_only():
    family = mv.TimeSeriesLogistic([2.5, 4, 3])
    Y = np.log(family.rvs(20_000, random_state=0))
    with pytest.raises(ValueError, match="evaluated and sampled, but not fitted"):
        Maxima(family.name).fit(Y)
    options = {"threshold_quantile": 0.995, "likelihood": "point_process", "shape": 0, "scale": 1}
    fit = Exceedances(dependence=family.name, **options).fit(Y)
    assert_allclose((fit.params_ - family.params) / fit.std_errors_, 0, atol=3.5)


@pytest.mark.parametrize("method", ["joint", "two_stage"])
@pytest.mark.parametrize("kind", ["maxima", "censored", "point_process"])
def test_units_and_the_choice_of_tail_change_nothing(kind, method):
    Y, levels = (PORTS, [4.2, 3.3]) if kind == "maxima" else (SEA, [9, 0.6])

    def answers(scale, shift):
        options = {"method": method, "tail": {Y.columns[1]: "upper" if scale[1] > 0 else "lower"}}
        if kind == "maxima":
            fit = Maxima("bilogistic", **options)
        else:
            fit = Exceedances(scale * THRESHOLDS + shift, likelihood=kind, **options)
        fit.fit(Y * scale + shift)
        free = ~fit.params_.index.str.contains("loc|scale")
        chance = fit.exceedance_probability(scale * levels + shift)
        return np.r_[fit.params_[free], fit.std_errors_[free], chance]

    plain = answers(np.ones(2), 0)
    assert_allclose(answers(np.array([1e6, 1e-4]), [-3e7, 2]), plain, rtol=1e-4)
    assert_allclose(answers(np.array([1, -30]), 5), plain, rtol=1e-4)


def test_two_stages_keep_the_univariate_fits():
    fit = Maxima(method="two_stage").fit(PORTS)
    alone = GEVEstimator().fit(PORTS["harwich"].dropna())
    assert_allclose(fit.params_[3:6], alone.params_)
    assert_allclose(fit.std_errors_[3:6], alone.std_errors_)
    frechet = fit.to_frechet(PORTS).dropna()
    q = fit.params_["q"] + np.array([-1e-3, 0, 1e-3])
    assert np.argmax([mv.Logistic(value).logpdf(frechet).sum() for value in q]) == 1


def test_two_stage_errors_allow_for_the_margins():
    samples = np.log(mv.Logistic(3).rvs(80 * 100, random_state=0)).reshape(80, 100, 2)
    fits = [Maxima(method="two_stage", shape=0).fit(Y) for Y in samples]
    errors = [(fit.params_["q"] - 3) / fit.std_errors_["q"] for fit in fits]
    assert np.std(errors) == pytest.approx(1, abs=2.5 / np.sqrt(2 * 80))


@pytest.mark.parametrize("name", ["logistic", "husler_reiss", "asymmetric_mixed"])
def test_independence_is_reported_as_a_boundary(name):
    Y = pd.DataFrame(stats.gumbel_r.ppf(np.linspace([0.02, 0.98], [0.98, 0.02], 40)))
    with pytest.warns(InferenceWarning, match="at independence"):
        fit = Maxima(name).fit(Y)
    alone = GEVEstimator().fit(Y[0])
    assert fit.independent_
    assert fit.converged_
    assert fit.std_errors_[list(fit.at_boundary_)].isna().all()
    assert fit.log_likelihood_ == pytest.approx(2 * alone.log_likelihood_)
    assert fit.return_period([3, 3]) == pytest.approx(alone.return_period(3) ** 2, rel=1e-5)


def test_another_boundary_is_named():
    with pytest.warns(InferenceWarning, match="psi1, psi2 are NaN"):
        fit = Exceedances(THRESHOLDS, "asymmetric_logistic").fit(SEA)
    assert fit.log_likelihood_ == pytest.approx(sea.log_likelihood_)


def test_complete_dependence_is_not_passed_off_as_a_fit():
    with pytest.warns(ConvergenceWarning, match="no regular maximum"):
        fit = Maxima().fit(PORTS.assign(harwich=2 * PORTS["dover"]))
    assert not fit.converged_
    with pytest.warns(InferenceWarning, match="did not converge"):
        assert fit.return_period_interval([4, 8])["lower"].isna().all()


def test_scikit_learn_can_search_and_pickle():
    grid = {"fixed": [{"q": 1}, None]}
    search = GridSearchCV(Maxima(shape=0), grid, cv=KFold(3, shuffle=True, random_state=0))
    assert search.fit(PORTS).best_params_ == {"fixed": None}
    assert pickle.loads(pickle.dumps(sea)).score(SEA[["surge", "wave"]]) == sea.score(SEA)


def test_chances_follow_the_logistic_formula():
    margins, q = ports.predict_margins(), ports.params_["q"]
    below = np.array([margins["dover"].cdf(4.2), margins["harwich"].cdf(3.3)])
    neither = np.exp(-(((-np.log(below)) ** q).sum() ** (1 / q)))
    assert ports.exceedance_probability([4.2, 3.3], event="any") == pytest.approx(1 - neither)
    assert ports.return_period([4.2, 3.3]) == pytest.approx(1 / (1 - below.sum() + neither))
    for event in ("all", "any"):
        assert ports.exceedance_probability({"dover": 4.2}, event=event) == pytest.approx(
            1 - below[0]
        )


@pytest.mark.parametrize("event", ["all", "any"])
@pytest.mark.parametrize("fit", [ports, sea], ids=["maxima", "exceedances"])
def test_every_point_of_a_contour_has_its_period(fit, event):
    assert_allclose(fit.return_period(fit.return_contour(50, event=event), event=event), 50)


@pytest.mark.parametrize(("fit", "levels"), [(ports, [5.5, 5.5]), (sea, [9, 0.6])])
def test_failure_probability_of_a_corner_is_the_exact_chance(fit, levels):
    found = fit.failure_probability(lambda a, b: (a > levels[0]) & (b > levels[1]), random_state=0)
    assert abs(found.estimate - fit.exceedance_probability(levels)) < 4 * found.std_error
    assert found.std_error < 0.03 * found.estimate


def test_failure_probability_of_a_sum_and_its_error():
    def density(points):  # over the first level, and the excess of the sum
        return np.exp(ports.score_samples(np.c_[points[:, 0], 8 - points[:, 0] + points[:, 1]]))

    exact = integrate.cubature(density, [3, 0], [6, 3], rtol=1e-3).estimate
    runs = [
        ports.failure_probability(lambda a, b: a + b > 8, n_samples=4000, random_state=seed)
        for seed in range(60)
    ]
    errors = np.array([(run.estimate - exact) / run.std_error for run in runs])
    assert abs(errors.mean()) < 3 / np.sqrt(60)
    assert errors.std() == pytest.approx(1, abs=3 / np.sqrt(120))


def test_failure_regions_that_the_model_cannot_judge():
    with pytest.warns(InferenceWarning, match="0 of the 1000 draws"):
        sea.failure_probability(lambda wave, _: wave > 99, n_samples=1000, random_state=0)
    with pytest.warns(InferenceWarning, match="exceed no threshold"):
        sea.failure_probability(lambda wave, _: wave > 3, n_samples=1000, random_state=0)


@pytest.mark.parametrize("kind", ["maxima", "exceedances"])
def test_interval_for_one_variable_inverts_the_univariate_profile(kind):
    if kind == "maxima":
        name, fit = "dover", Maxima(fixed={"q": 1}).fit(PORTS)
        alone = GEVEstimator().fit(PORTS[name].dropna())
    else:
        name, fit = "surge", Exceedances(THRESHOLDS, fixed={"q": 1}, obs_per_year=9).fit(SEA)
        alone = GPDEstimator(threshold=0.322, obs_per_year=9).fit(SEA[name])
    levels = alone.return_level_interval(20, method="profile").iloc[0]
    periods = fit.return_period_interval({name: levels.to_numpy()})
    # Level by level: the estimate has the period 20, and each limit has it as its other limit.
    assert_allclose(periods.to_numpy()[[0, 1, 2], [0, 2, 1]], 20, rtol=0.005)


def test_interval_reaches_into_dependence_from_a_fit_at_independence():
    Y = np.log(mv.Logistic(1).rvs(60, random_state=0))
    Y[:, 1] = np.sort(Y[:, 1])[
        np.argsort(np.argsort(-Y[:, 0] + 2 * Y[:, 1].std() * np.sin(Y[:, 1] * 99)))
    ]
    with pytest.warns(InferenceWarning, match="at independence"):
        fit = Maxima("husler_reiss", loc=0, scale=1, shape=0).fit(Y)
    grid = np.geomspace(2, 40, 1500)
    heights = np.array([mv.HuslerReiss(a).logpdf(np.exp(Y)).sum() for a in grid])
    strongest = mv.HuslerReiss(grid[heights > heights.max() - stats.chi2.ppf(0.95, 1) / 2][0])
    limits = fit.exceedance_probability_interval([4, 4]).iloc[0]
    assert limits["upper"] == pytest.approx(strongest.sf(np.exp([4, 4])), rel=0.02)
    assert limits["lower"] == pytest.approx(limits["estimate"])


def test_a_level_beyond_the_fitted_endpoint_is_not_ruled_out():
    estimate, lower, upper = sea.return_period_interval([16, 1]).iloc[0]
    assert estimate == upper == np.inf
    assert sea.return_period([12, 1]) < lower < 1e4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Maxima().fit(PORTS["dover"]), r"shape \(81,\)"),
        (lambda: Maxima().fit(YEARS[:5], PORTS), "5.*81|81.*5"),
        (lambda: Maxima().fit(PORTS.assign(dover=1.0)), "In the margin of 'dover'"),
        (lambda: Maxima().fit(PORTS.assign(dover=np.nan)), "Only 0 rows"),
        (lambda: Maxima("log").fit(PORTS), "one of .*'logistic'"),
        (lambda: Maxima("beta").fit(PORTS.assign(third=PORTS["dover"])), "is for 2 variables"),
        (lambda: Maxima(fixed={"q": 0.5}).fit(PORTS), r"\[1, inf\); got 0.5"),
        (lambda: Maxima(fixed={"dep": 0.5}).fit(PORTS), r"keys \['q'\]"),
        (lambda: Maxima(shape={"calais": 0}).fit(PORTS), "'calais'"),
        (lambda: Maxima(mv.PiecewisePolynomial(height=1, atom=0.5)).fit(PORTS), "cannot be fitted"),
        (lambda: Exceedances([6]).fit(SEA), "a finite number for each"),
        (lambda: Exceedances([6, 9]).fit(SEA), "In the margin of 'surge'"),
        (lambda: Exceedances(None, "polynomial", likelihood="point_process").fit(SEA), "censored"),
        (lambda: Exceedances().fit(SEA).return_period([9, 0.6]), "Set obs_per_year"),
        (lambda: sea.exceedance_probability([2, 0.6]), "short of its threshold 6.08"),
        (lambda: sea.exceedance_probability([9, 0.6, 1]), "one number for each"),
        (lambda: sea.exceedance_probability({"tide": 1}), "'tide'"),
        (lambda: sea.exceedance_probability([9, 0.6], event="both"), "'all'"),
        (lambda: sea.failure_probability(np.add, n_samples=10), "True or False"),
        (lambda: ports.return_contour(0.5), "longer period"),
        (lambda: ports.score(SEA), "Pass the same variables"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_failed_refit_leaves_no_answers():
    fit = Maxima().fit(PORTS)
    with pytest.raises(ValueError, match="shape"):
        fit.fit([1, 2, 3])
    with pytest.raises(NotFittedError):
        fit.return_period([4, 3])


def test_three_series_with_gaps_and_a_covariate():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"t": rng.random(3000)})
    uniform = np.exp(-1 / mv.NestedLogistic(1.5, [2]).rvs(3000, rng))
    Y = -np.log((1 - uniform) / 0.1) * np.exp(X.to_numpy())
    Y[rng.random(Y.shape) < 0.1] = np.nan
    fit = Exceedances(0, "nested_logistic", shape=0).fit(X, Y)
    assert_allclose((fit.params_ - [0, 1, 0, 1, 0, 1, 1.5, 2]) / fit.std_errors_, 0, atol=3)
    assert fit.score_samples(X, Y).sum() == pytest.approx(fit.log_likelihood_)
    assert_allclose(fit.residuals().where(Y > 0).mean(), 1, atol=0.05)
    pair = Exceedances(0, shape=0).fit(X, Y[:, ::2])
    limits = pair.exceedance_probability_interval([8, 8], {"t": [1]}).iloc[0]
    truth = mv.Logistic(1.5).sf([-1 / np.log1p(-0.1 * np.exp(-8 / np.e))] * 2)
    assert limits["lower"] < truth < limits["upper"]
    assert pair.exceedance_probability([8, 8], {"t": [0.5]}) < limits["lower"]


def test_empty_rows_are_no_time_watched():
    days = pd.date_range("1980", "2020")
    winters = SEA.set_axis(days[days.month.isin([12, 1, 2])][: len(SEA)])
    with pytest.raises(ValueError, match="Set obs_per_year"):
        Exceedances(THRESHOLDS).fit(winters.asfreq("D")).return_period([9, 0.6])
    with pytest.warns(DataWarning, match="set obs_per_year=90"):
        Exceedances(THRESHOLDS, obs_per_year=365.25).fit(winters.asfreq("D"))


def test_a_region_gets_its_variables_by_name():
    regions = [
        lambda a, b: 0.3 * a + b > 4,
        lambda surge, wave: 0.3 * wave + surge > 4,
        lambda surge, height, crest=4: 0.3 * height + surge > crest,
        lambda *both: 0.3 * both[0] + both[1] > 4,
    ]
    assert len({sea.failure_probability(f, n_samples=5000, random_state=0) for f in regions}) == 1


def test_the_year_is_not_a_variable():
    with pytest.raises(ValueError, match="'year' of Y counts up from 1912"):
        Maxima().fit(datasets.load_dover_harwich().frame)


@pytest.mark.parametrize(("name", "value"), [("tail", "lower"), ("blocks_per_year", 12)])
def test_how_the_maxima_were_extracted_is_checked(name, value):
    Y = PORTS.copy()
    Y.attrs[name] = value
    with pytest.warns(DataWarning, match=f"extracted with .*{value}"):
        Maxima().fit(Y)
