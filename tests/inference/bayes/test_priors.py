"""Each posterior against a sum over a grid, in the data's units, of SciPy's own densities."""

import numpy as np
import pytest
from scipy import special, stats

from skextremes import (
    BayesianEstimator,
    GEVEstimator,
    GPDEstimator,
    PointProcessEstimator,
    QuantilePrior,
    RLargestEstimator,
)

# Short records in awkward units, so that a wrong prior or Jacobian moves the posterior far.
MAXIMA = np.array([3720.0, 4030, 3830, 3650, 3880, 4010, 4080, 4180, 3800, 4360])
EXCESSES = np.array([40.0, 310, 120, 15, 720, 95, 230, 60, 410, 180, 25, 1150])
SERIES = np.concatenate([1000 + EXCESSES, np.full(48, 900.0)])


def grid(*ranges, size=200):
    """Return the midpoints of equal cells, with an axis for each range."""
    return np.meshgrid(
        *(low + (high - low) * (np.arange(size) + 0.5) / size for low, high in ranges),
        indexing="ij",
        sparse=True,
    )


def gumbel_likelihood(loc, scale):
    return sum(stats.gumbel_r.logpdf(value, loc, scale) for value in MAXIMA)


def gpd_likelihood(scale, shape):
    return sum(stats.genpareto.logpdf(value, shape, 0, scale) for value in EXCESSES)


def sample(estimator, prior, *data, **options):
    fit = BayesianEstimator(estimator, prior, n_effective=2500, random_state=0)
    return fit.fit(*data, **options)


def assert_matches(fit, log_density, **axes):
    """Check each mean, and the mass below three points, to four Monte Carlo errors."""
    weights = special.softmax(log_density)
    for name, axis in axes.items():
        values = axis.ravel()
        mass = weights.sum(axis=tuple(k for k in range(weights.ndim) if axis.shape[k] == 1))
        draws, size = fit.posterior_[name], fit.effective_sample_size_[name]
        mean = mass @ values
        spread = np.sqrt(mass @ (values - mean) ** 2)
        assert draws.mean() == pytest.approx(mean, abs=4 * spread / np.sqrt(size))
        for cell in np.searchsorted(mass.cumsum(), [0.05, 0.5, 0.95]):
            share, edge = mass[: cell + 1].sum(), values[cell : cell + 2].mean()
            error = np.sqrt(share * (1 - share) / size)
            assert (draws < edge).mean() == pytest.approx(share, abs=4 * error)
    return weights


def test_weak_prior_with_credible_and_predictive_levels():
    loc, scale = grid((3400, 4400), (40, 900))
    fit = sample(GEVEstimator(shape=0), "weak", MAXIMA)
    weights = assert_matches(
        fit, gumbel_likelihood(loc, scale) - np.log(scale), loc=loc, scale=scale
    )
    levels = stats.gumbel_r.isf(0.01, loc, scale)
    found = fit.return_level_interval(100, level=0.9).iloc[0]
    for limit, share in zip(found, [0.5, 0.05, 0.95], strict=True):
        error = np.sqrt(share * (1 - share) / 2500)
        assert weights[levels < limit].sum() == pytest.approx(share, abs=4 * error)
    chances = stats.gumbel_r.sf(fit.predictive_return_level(100), loc, scale)
    error = np.sqrt((weights * (chances - 0.01) ** 2).sum() / 2500)
    assert (weights * chances).sum() == pytest.approx(0.01, abs=4 * error)


@pytest.mark.parametrize(
    ("prior", "shape_prior", "of_shape"),
    [
        ("weak", None, stats.norm(0, 0.5).logpdf),
        ("mdi", None, lambda shape: -(1 + shape)),
        ("weak", "geophysical", stats.beta(9, 6, loc=-0.5).logpdf),
        ({"shape": stats.Uniform(a=0.5, b=1)}, None, stats.uniform(0.5, 0.5).logpdf),
    ],
)
@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_gpd_priors_and_the_rate(prior, shape_prior, of_shape):
    scale, shape = grid((1, 1800), (-1, 4), size=300)
    fit = sample(GPDEstimator(1000, shape_prior=shape_prior), prior, SERIES)
    log_density = gpd_likelihood(scale, shape) - np.log(scale) + of_shape(shape)
    assert_matches(fit, log_density, scale=scale, shape=shape)
    (logit,) = grid((-4, 1))
    rate = special.expit(logit)
    assert_matches(
        fit, stats.beta.logpdf(rate, 12.5, 48.5) + np.log(rate * (1 - rate)), logit_rate=logit
    )


def test_gev_mdi_prior():
    scale, shape = grid((1, 1200), (-1, 4), size=300)
    fit = sample(GEVEstimator(loc=3850), "mdi", MAXIMA)
    likelihood = sum(stats.genextreme.logpdf(value, -shape, 3850, scale) for value in MAXIMA)
    log_density = likelihood - np.log(scale) - np.euler_gamma * (1 + shape)
    assert_matches(fit, log_density, scale=scale, shape=shape)


def test_scipy_priors_for_censored_minima():
    loc, scale = grid((3600, 4600), (20, 900))
    prior = {"loc": stats.norm(4200, 80), "scale": stats.gamma(3, scale=80)}
    censored = MAXIMA > 4100
    estimator = GEVEstimator(shape=0, tail="lower")
    fit = sample(estimator, prior, np.minimum(MAXIMA, 4100), censoring=1 * censored)
    law = stats.gumbel_l(loc, scale)
    likelihood = sum(law.logpdf(value) for value in MAXIMA[~censored]) + 2 * law.logsf(4100)
    log_prior = prior["loc"].logpdf(loc) + prior["scale"].logpdf(scale)
    assert_matches(fit, likelihood + log_prior, loc=loc, scale=scale)


def test_priors_on_the_coefficients_of_a_covariate():
    t = np.arange(10.0) + 5
    intercept, slope = grid((2, 9), (-0.3, 0.3))
    prior = {"log_scale[Intercept]": stats.norm(6, 0.5), "log_scale[t]": stats.laplace(0, 0.05)}
    fit = sample(GEVEstimator(loc=3850, scale="t", shape=0), prior, {"t": t}, MAXIMA)
    log_density = sum(
        stats.gumbel_r.logpdf(value, 3850, np.exp(intercept + slope * time))
        for value, time in zip(MAXIMA, t, strict=True)
    )
    axes = dict(zip(prior, (intercept, slope), strict=True))
    assert_matches(fit, log_density + sum(prior[k].logpdf(axes[k]) for k in prior), **axes)


def test_r_largest():
    table = np.column_stack([MAXIMA, MAXIMA - 20 * np.arange(1, 11)])
    loc, scale = grid((3600, 4300), (40, 600))
    likelihood = sum(-np.log(scale) - (value - loc) / scale for value in table.ravel())
    likelihood += sum(stats.gumbel_r.logcdf(value, loc, scale) for value in table[:, 1])
    fit = sample(RLargestEstimator(shape=0), "weak", table)
    assert_matches(fit, likelihood - np.log(scale), loc=loc, scale=scale)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_point_process():
    loc, scale = grid((400, 2200), (60, 1300))
    likelihood = sum(-np.log(scale) - (1000 + excess - loc) / scale for excess in EXCESSES)
    likelihood -= 6 * np.exp(-(1000 - loc) / scale)
    fit = sample(PointProcessEstimator(1000, shape=0, obs_per_year=10), "weak", SERIES)
    assert_matches(fit, likelihood - np.log(scale), loc=loc, scale=scale)


def numerical_jacobian(function, *axes):
    columns = []
    for k in range(len(axes)):
        above, below = ([a + d * (j == k) for j, a in enumerate(axes)] for d in (1e-4, -1e-4))
        columns.append((np.stack(function(*above), -1) - np.stack(function(*below), -1)) / 2e-4)
    return np.abs(np.linalg.det(np.stack(columns, -1)))


@pytest.mark.parametrize("sign", [1, -1])
def test_quantile_prior_for_the_gev(sign):
    loc, scale, shape = grid((3550, 4250), (40, 520), (-0.6, 0.9), size=44)
    steps = [stats.gamma(4, scale=150), stats.gamma(3, scale=250)]

    def levels(loc, scale, shape):
        return [stats.genextreme.isf(1 / period, -shape, loc, scale) for period in (10, 100, 1000)]

    low, middle, high = levels(loc, scale, shape)
    log_density = sum(stats.genextreme.logpdf(value, -shape, loc, scale) for value in MAXIMA)
    log_density += stats.norm.logpdf(low, 4400, 150) + steps[0].logpdf(middle - low)
    log_density += steps[1].logpdf(high - middle)
    log_density += np.log(numerical_jacobian(levels, loc, scale, shape))

    prior = QuantilePrior([10, 100, 1000], [stats.norm(sign * 4400, 150), *steps])
    fit = sample(GEVEstimator(tail="upper" if sign > 0 else "lower"), prior, sign * MAXIMA)
    assert_matches(fit, log_density[::sign], loc=sign * loc[::sign], scale=scale, shape=shape)


@pytest.mark.filterwarnings("ignore::skextremes.exceptions.AssumptionWarning")
def test_quantile_prior_for_the_gpd_counts_the_rate():
    scale, shape, logit = grid((5, 900), (-0.6, 1.2), (-3.2, 0.2), size=48)
    rate = special.expit(logit)
    prior = QuantilePrior.from_expert([5, 50], median=[1800, 1200], upper=[2100, 2000])

    def levels(scale, shape):
        return [stats.genpareto.isf(1 / (t * 10 * rate), shape, 1000, scale) for t in (5, 50)]

    low, high = levels(scale, shape)
    log_density = gpd_likelihood(scale, shape) + 12.5 * np.log(rate) + 48.5 * np.log1p(-rate)
    log_density += prior.distributions[0].logpdf(low) + prior.distributions[1].logpdf(high - low)
    log_density += np.log(numerical_jacobian(levels, scale, shape))
    fit = sample(GPDEstimator(1000, obs_per_year=10), prior, SERIES)
    assert_matches(fit, log_density, scale=scale, shape=shape, logit_rate=logit)


def test_an_experts_quantiles_are_matched():
    prior = QuantilePrior.from_expert([10, 100], [4.3, 1e-3], [4.301, 1], probability=0.75)
    found = [distribution.ppf([0.5, 0.75]) for distribution in prior.distributions]
    np.testing.assert_allclose(found, [[4.3, 4.301], [1e-3, 1]], rtol=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: QuantilePrior(10, [stats.norm()]), "must be a list"),
        (lambda: QuantilePrior([100, 10], [stats.norm()] * 2), "must increase"),
        (lambda: QuantilePrior([10, 100], [stats.norm()]), "a list of 2"),
        (lambda: QuantilePrior([10], [4.3]), "10-year level, 4.3, is not"),
        (lambda: QuantilePrior.from_expert([10], [5], [4]), "median=5 and upper=4"),
        (lambda: QuantilePrior.from_expert([10], [-5], [-4]), "below zero"),
        (lambda: QuantilePrior.from_expert([10, 100], [5], [6]), "a number for each"),
        (lambda: QuantilePrior.from_expert([10], [5], [6], probability=0.1), "above 0.5"),
    ],
)
def test_bad_quantile_priors(make, message):
    with pytest.raises(ValueError, match=message):
        make()


TWO_LEVELS = QuantilePrior([10, 100], [stats.norm(4400, 100), stats.expon(0, 300)])
CONSTANT = {"loc": "1"}


@pytest.mark.parametrize(
    ("settings", "prior", "message"),
    [
        (CONSTANT, "flat", "prior='flat' is not understood"),
        (CONSTANT, stats.norm(), "is not understood"),
        ({}, {"loc": stats.norm()}, r"names 'loc'.*loc\[t\]"),
        (CONSTANT, {"shape": stats.norm}, "frozen"),
        (CONSTANT, {"shape": stats.poisson(1)}, "continuous"),
        (CONSTANT, {"shape": stats.norm([0, 1])}, "not one"),
        (CONSTANT, {"shape": stats.norm(0, -1)}, "valid parameters"),
        (CONSTANT, {"scale": stats.uniform(-2, 1)}, "No parameters were found"),
        (CONSTANT, TWO_LEVELS, "has 2 periods"),
        ({"shape": 0}, TWO_LEVELS, "depend on the covariates"),
        ({"shape": "t"}, "mdi", "has covariates"),
        ({"shape": "t"}, {"shape[t]": stats.norm()}, r"leaves out \['shape\[Intercept\]'\]"),
        ({"shape_prior": "geophysical"}, "mdi", "Drop one"),
        ({"shape_prior": "geophysical"}, {"shape": stats.norm()}, "Drop one"),
    ],
)
def test_priors_that_do_not_suit_the_model(settings, prior, message):
    with pytest.raises(ValueError, match=message):
        sample(GEVEstimator(**settings), prior, {"t": np.arange(10.0)}, MAXIMA)
