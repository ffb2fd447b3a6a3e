"""A fit whose answer is a sample from the posterior."""

import numpy as np
from scipy import stats

from skextremes.arguments import FloatArray
from skextremes.fitting.method import Estimate
from skextremes.fitting.mle.likelihood import Likelihood
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.mle.penalties import ShapePrior
from skextremes.fitting.sample import slices
from skextremes.inference.bayes.priors import SHAPE_SPREAD, Prior
from skextremes.inference.bayes.quantile_prior import pull_to_levels
from skextremes.inference.bayes.sampler import Chains, LogDensity, count_walkers, run_chains
from skextremes.inference.intervals import Limits, Request, quantiles_of_draws
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

_VALUES_PER_PIECE = 500_000
# Multiples of the standard errors at which to look for a start, if the prior rules out nearer ones.
_SEARCH_WIDTHS = (1.0, 1.0, 0.1, 3.0, 0.01, 10.0, 1e-4, 30.0, 100.0) * 10
# At this log scale the search for a mode has run off, as when X predicts y exactly.
_COLLAPSED = -15


def mode_finder() -> MaximumLikelihood:
    """Return the method whose estimate is the posterior's mode under the default prior."""
    return MaximumLikelihood(ShapePrior(stats.norm(0, SHAPE_SPREAD)))


class Posterior(Result):
    """Draws of θ, the rate's coefficients included. Call `explore` to make them.

    Attributes
    ----------
    chains, draws
        The sampler's output, and the same draws shaped (draws, coefficients), walker by walker.
    mode
        The most probable θ under the default prior.
    theta
        The θ at which every public coefficient has its posterior mean.
    """

    chains: Chains
    prior: Prior
    mode: FloatArray

    @property
    def draws(self) -> FloatArray:
        """The draws of θ."""
        return self.chains.draws.swapaxes(0, 1).reshape(-1, len(self.theta))

    def log_likelihood(self, theta: FloatArray) -> FloatArray:
        """Return the log-likelihood, the rate's included, of θ shaped (batch, coefficients)."""
        own = Likelihood(self.sample).value(theta[:, : self.size])
        return own if self.rate is None else own + self.rate.value(theta[:, self.size :])

    @np.errstate(all="ignore")
    def explore(
        self, prior: Prior, n_effective: int, max_steps: int, rng: np.random.Generator
    ) -> None:
        """Sample the posterior, starting around the mode."""
        self.prior, self.mode = prior, self.theta

        log_likelihood = self.log_likelihood if self.groups is None else self._allow_for_groups()

        def log_density(theta: FloatArray) -> FloatArray:
            total = log_likelihood(theta) + prior.log_density(theta)
            return np.where(np.isfinite(total), total, -np.inf)

        start = self._start(log_density, prior, rng)
        self.chains = run_chains(log_density, start, n_effective, max_steps, rng)
        draws, logged = self.draws, prior.layout.coefficients.logged
        self.theta = np.where(logged, np.log(np.exp(draws).mean(axis=0)), draws.mean(axis=0))
        self.covariance = np.atleast_2d(np.cov(draws.T))
        self.converged = self.chains.converged
        self.estimate = Estimate(self.theta[None, : self.size], np.array([self.converged]))

    def _allow_for_groups(self) -> LogDensity:
        """Return the log-likelihood with its fall from the mode divided by the groups' inflation.

        The divisor depends on the direction, as in Chandler and Bate's (2007) vertical adjustment.
        """
        sandwich, mode = self.sandwich, self.mode
        assert sandwich is not None
        if not (self.converged and np.isfinite(sandwich.naive).all()):
            raise ValueError(
                "groups needs a regular mode at which to measure the dependence, and this model "
                "has none. Use a simpler model."
            )
        (axes, inflation), peak = sandwich.principal_axes(), self.log_likelihood(mode[None])
        self.covariance = np.linalg.inv(axes.T / inflation @ axes)

        def adjusted(theta: FloatArray) -> FloatArray:
            squares = ((theta - mode) @ axes.T) ** 2 + 1e-300
            return (
                (self.log_likelihood(theta) - peak) * (squares @ (1 / inflation)) / squares.sum(1)
            )

        return adjusted

    def _start(self, log_density: LogDensity, prior: Prior, rng: np.random.Generator) -> FloatArray:
        """Return a possible point for each walker, from near the mode or from the prior."""
        size = len(self.theta)
        count, covariance = count_walkers(size), self.covariance
        centre = self.theta
        if not (self.converged and np.isfinite(covariance).all()):
            covariance = np.eye(size) / self.scheme.repeated().sample.y.shape[1]
        if not self.converged and self.sample.parameters(centre[None])[1].min() < _COLLAPSED:
            centre = np.zeros(size)  # a Gumbel as wide as the data, under which all is possible
        variances, axes = np.linalg.eigh(covariance)
        root = axes * np.sqrt(np.abs(variances)) @ axes.T
        points, heights = np.empty((0, size)), np.empty(0)
        for attempt, width in enumerate(_SEARCH_WIDTHS):
            tried = centre + width * rng.standard_normal((count, size)) @ root
            if attempt > 1:  # near ξ = 0 no value is impossible
                tried[::2, self.sample.slices[2]] *= 1e-3
            if prior.named:
                ties = covariance if attempt % 2 else np.eye(size)
                tried = np.vstack([tried, prior.pull(tried, ties, rng)])
            elif prior.quantiles is not None and attempt > 1:
                tried = pull_to_levels(prior.quantiles, prior.levels, tried, rng)
            tried = tried[np.isfinite(tried).all(axis=1)]
            if len(tried):
                points = np.vstack([points, tried])
                heights = np.append(heights, log_density(tried))
            if attempt and np.isfinite(heights).sum() >= count:
                break
        possible = np.flatnonzero(np.isfinite(heights))
        if len(possible) <= size:
            raise ValueError(
                "No parameters were found that the prior allows and that make these data possible. "
                "Check the prior's range and units, and any fixed parameters. A shape must be "
                "above -1."
            )
        best = possible[np.argsort(-heights[possible], kind="stable")]
        return points[np.resize(best, count)]


def pieces(n_targets: int, n_draws: int) -> list[slice]:
    """Cut targets into runs short enough to hold a value for every draw."""
    return slices(n_targets, _VALUES_PER_PIECE // n_draws)


def posterior_quantiles(
    draws: FloatArray, quantity: Quantity, probabilities: tuple[float, ...]
) -> FloatArray:
    """Return standardised quantiles shaped (probabilities, targets). Each is one of the draws."""
    values = (quantity.take(p).value(draws[:, None]) for p in pieces(len(quantity), len(draws)))
    return np.hstack([quantiles_of_draws(v, probabilities, "inverted_cdf") for v in values])


def credible_limits(result: Result, quantity: Quantity, request: Request) -> Limits:
    """Return the limits that leave equal posterior probability on either side."""
    assert isinstance(result, Posterior)
    lower, upper = posterior_quantiles(result.draws, quantity, request.tails)
    return Limits(lower, upper)
