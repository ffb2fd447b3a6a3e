import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skextremes as sk
from skextremes import GEV, GPD, GEVEstimator, GPDEstimator, goodness_of_fit
from skextremes.exceptions import DataWarning, InferenceWarning

FEW = {"n_resamples": 19, "random_state": 0}
TIME = pd.DataFrame({"t": np.linspace(-1, 1, 80)})


def halves(y):
    return np.round(2 * y) / 2


def test_statistics_match_scipy():
    y = GEV(3, 2, 0).rvs(60, 0)
    fit = GEVEstimator(shape=0).fit(y)
    found = goodness_of_fit(fit, **FEW)["statistic"]
    law = stats.gumbel_r(*fit.params_)
    known = dict(zip(["loc", "scale"], fit.params_, strict=True))
    for ours, theirs in {"anderson_darling": "ad", "cramer_von_mises": "cvm"}.items():
        test = stats.goodness_of_fit(
            stats.gumbel_r, y, known_params=known, statistic=theirs, n_mc_samples=1, rng=0
        )
        assert found[ours] == pytest.approx(test.statistic, rel=1e-5)
    sides = [stats.ks_1samp(y, law.cdf, alternative=side).statistic for side in ("less", "greater")]
    assert found["kolmogorov_smirnov"] == pytest.approx(max(sides), rel=1e-5)
    assert found["kuiper"] == pytest.approx(sum(sides), rel=1e-5)
    assert found["correlation"] == pytest.approx(stats.probplot(y, dist="gumbel_r")[1][2])
    # Watson's statistic is n times the variance of the gap between the two distribution functions.
    p = (np.arange(200_000) + 0.5) / 200_000
    gap = stats.ecdf(law.cdf(y)).cdf.evaluate(p) - p
    assert found["watson"] == pytest.approx(60 * gap.var(), rel=1e-3)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_pvalue_matches_a_separate_simulation():
    """The Gumbel's statistic has one law, whatever its parameters. Here it is fitted by hand."""
    x, scale = np.sort(np.random.default_rng(0).gumbel(size=(5000, 50))), 1.0
    for _ in range(25):
        weights = np.exp(-x / scale)
        scale = (scale + (x.mean(axis=1) - np.average(x, 1, weights))[:, None]) / 2
    u = np.exp(-weights / weights.mean(axis=1, keepdims=True))
    statistics = -50 - np.mean(np.arange(1, 100, 2) * np.log(u * (1 - u[:, ::-1])), axis=1)
    at_five_percent = x[statistics.argsort()[-250]]
    fit = GEVEstimator(shape=0).fit(3 + 2 * at_five_percent)
    test = goodness_of_fit(fit, n_resamples=5000, random_state=1).loc["anderson_darling"]
    assert test["pvalue"] == pytest.approx(0.05, abs=3 * (2 * 0.05 * 0.95 / 5000) ** 0.5)


def _trend(rng):
    return GEVEstimator(loc="t").fit(TIME, halves(GEV(TIME["t"], 1, 0.1).rvs(80, rng)))


def _excesses(rng):
    return GPDEstimator(-1.0, tail="lower").fit(-halves(GPD(0, 1, 0.1).rvs(400, rng)))


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.InferenceWarning")
@pytest.mark.parametrize("make", [_trend, _excesses])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_rounded_data_are_rejected_at_the_nominal_rate(make):
    rng = np.random.default_rng(0)
    tests = [goodness_of_fit(make(rng), n_resamples=19, random_state=rng) for _ in range(240)]
    pvalues = pd.DataFrame([test["pvalue"] for test in tests])
    assert (pvalues <= 0.05).sum().max() <= stats.binom.ppf(0.999, 240, 0.05)
    assert pvalues.mean().to_numpy() == pytest.approx(0.525, abs=3.3 * (12 * 240) ** -0.5)


def test_rounding_that_is_not_allowed_for_rejects_a_true_model():
    fit = GEVEstimator().fit(halves(GEV().rvs(500, 0)))
    assert goodness_of_fit(fit, resolution=0, **FEW).loc["anderson_darling", "pvalue"] == 0.05
    assert goodness_of_fit(fit, **FEW).loc["anderson_darling", "pvalue"] > 0.1


@pytest.mark.parametrize("record", [np.asarray, halves])
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_two_populations_are_rejected(record):
    y = record(GEV(np.repeat([0, 5], 100), 1, 0).rvs(200, 0))
    tests = goodness_of_fit(GEVEstimator().fit(y), n_resamples=99, random_state=0)
    assert (tests["pvalue"] <= 0.05).all()


def test_minima_and_units_change_nothing(port_pirie):
    upper = goodness_of_fit(GEVEstimator().fit(port_pirie), **FEW)
    lower = goodness_of_fit(GEVEstimator(tail="lower").fit(7 - 1000 * port_pirie), **FEW)
    pd.testing.assert_frame_equal(upper, lower, rtol=1e-4)
    assert lower.attrs["resolution"] == pytest.approx(10)


def test_equivalent_models_have_equal_statistics(rain, port_pirie):
    pairs = [
        (GPDEstimator(30).fit(rain), sk.PointProcessEstimator(30).fit(rain)),
        (GEVEstimator().fit(port_pirie), sk.RLargestEstimator().fit(port_pirie.to_frame())),
    ]
    for pair in pairs:
        first, second = (goodness_of_fit(fit, **FEW)["statistic"] for fit in pair)
        pd.testing.assert_series_equal(first, second, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_thresholds_that_keep_the_same_values_give_the_same_test(rain):
    """0.80 inches is 20.32 mm but is recorded as 20.3, so 20.3 falls on the wrong side of it."""
    first, second = (goodness_of_fit(GPDEstimator(u).fit(rain), **FEW) for u in (20.3, 20.45))
    pd.testing.assert_series_equal(first["statistic"], second["statistic"], rtol=1e-4)


def test_censoring_level_may_be_named_from_either_side():
    y = halves(GEV().rvs(200, 0))
    fits = [
        GEVEstimator().fit(None, np.where(y > 1.5, at, y), censoring=1 * (y > 1.5))
        for at in (1.5, 2)
    ]
    first, second = (goodness_of_fit(fit, **FEW) for fit in fits)
    pd.testing.assert_frame_equal(first, second, rtol=1e-4)
    assert first.loc["anderson_darling", "pvalue"] > 0.05


def test_the_r_largest_are_tested_jointly():
    arrivals = np.random.default_rng(0).standard_exponential((100, 3)).cumsum(axis=1)
    y = -np.log(arrivals)
    y[:5, 2] = np.nan
    assert goodness_of_fit(sk.RLargestEstimator().fit(y), **FEW)["pvalue"].iloc[0] > 0.05
    y[:, 1] = y[:, 0] - 1e-3 * arrivals[:, 1]  # the same storm, counted twice
    y[:, 2] = np.minimum(y[:, 2], y[:, 1])
    assert goodness_of_fit(sk.RLargestEstimator().fit(y), **FEW)["pvalue"].iloc[0] == 0.05


MAXIMA = GEV(10, 1, 0).rvs(80, 1)
PARETO = GPD(2, 1, 0.5).rvs(400, 1)
GROWN = (TIME + 2)["t"].to_numpy() ** 0.5 * MAXIMA
TWO_CAUSES = np.maximum(GEV(0, 1).rvs(300, 1), GEV(-6, 5).rvs(300, 2))


@pytest.mark.parametrize(
    ("estimator", "X", "y"),
    [
        (sk.PWMEstimator(), None, MAXIMA),
        (sk.PWMEstimator(distribution="gpd"), None, PARETO),
        (sk.OBRE(), None, MAXIMA),
        (sk.ElementalPercentileEstimator(), None, MAXIMA[:30]),
        (sk.BLUEGumbel(n_censored_high=10), None, np.sort(MAXIMA)[:-10].round(1)),
        (sk.GumbelEstimator(), TIME, MAXIMA),
        (sk.TailIndexEstimator(k=100), None, PARETO),
        (sk.TwoComponentEstimator(), None, TWO_CAUSES),
        (sk.PowerLawGrowthEstimator(), TIME + 2, GROWN),
        (sk.PointProcessEstimator(9.5, obs_per_year=10), TIME, MAXIMA.round(1)),
        (sk.BayesianEstimator(n_effective=200, random_state=0), None, MAXIMA),
        (make_pipeline(StandardScaler(), GEVEstimator()), TIME, MAXIMA),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_estimator_accepts_its_own_model(estimator, X, y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        tests = goodness_of_fit(estimator.fit(X, y), n_resamples=39, random_state=0)
    assert np.isfinite(tests["statistic"]).all()
    assert tests.loc["anderson_darling", "pvalue"] > 0.05


def test_failed_refits_are_counted():
    fit = GEVEstimator().fit([1.0, 1.7, 2.1, 2.2, 2.9, 3.3, 4.6])
    with pytest.warns(InferenceWarning, match="of 99 resamples could not be fitted"):
        assert goodness_of_fit(fit, n_resamples=99, random_state=0).attrs["n_failed"] > 0


def test_a_tail_that_splits_a_tie_warns():
    with pytest.warns(DataWarning):
        fit = sk.TailIndexEstimator(k=100).fit(halves(PARETO))
    with pytest.warns(InferenceWarning, match="tied with its threshold"):
        goodness_of_fit(fit, **FEW)


def test_refusals(port_pirie):
    with pytest.raises(ValueError, match="not a fitted extreme value model"):
        goodness_of_fit(port_pirie)
    with pytest.raises(ValueError, match="n_resamples=5"):
        goodness_of_fit(GEVEstimator().fit(port_pirie), n_resamples=5)
    with pytest.raises(ValueError, match="plot_probability"):
        goodness_of_fit(GEVEstimator().fit(None, port_pirie, censoring=np.eye(65)[0]))
    with pytest.warns(sk.exceptions.ConvergenceWarning):
        stuck = GEVEstimator().fit([1.0, 4.0, 4.9, 4.99, 5.0])
    with pytest.raises(ValueError, match="did not converge"):
        goodness_of_fit(stuck)
