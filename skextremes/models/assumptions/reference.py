"""Plain fits to standardised values, and the statistics that go by them. A row is a series."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.fitting.mle.likelihood import BLOCK_SIZE, Likelihood
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood, without_corners
from skextremes.fitting.sample import Predictor, Sample, slices
from skextremes.fitting.schemes import censor, reduced_values, values_at
from skextremes.fitting.solver import maximize
from skextremes.fitting.start import first_guess
from skextremes.models.assumptions.ties import even_shares


def plain_sample(values: FloatArray, is_excesses: bool) -> Sample:
    """Return block maxima or excesses as a sample without covariates."""
    if is_excesses:
        return Sample(np.atleast_2d(values), Predictor.fixed(0.0), exposure=0.0)
    return Sample(np.atleast_2d(values))


class Reference(NamedTuple):
    """GEVs or GPDs with constant parameters, by maximum likelihood, of ascending values."""

    sample: Sample
    theta: FloatArray
    converged: Any

    @classmethod
    def fit(cls, sample: Sample, start: FloatArray | None = None) -> "Reference":
        """Fit each series by a single climb. A wider search could cost more than the fit itself."""
        likelihood = Likelihood(sample)
        if start is None:
            start = first_guess(sample)
        elif not (is_inside := np.isfinite(likelihood.value(start) + start.sum(axis=1))).all():
            start = np.where(is_inside[:, None], start, first_guess(sample))
        estimate = without_corners(sample, maximize(likelihood, start, max_iter=30))
        return cls(sample, estimate.theta, estimate.converged)

    @property
    def shape(self) -> float:
        """The estimate of ξ, if there is one series."""
        return self.theta[:, -1].item()

    def take(self, series: Any) -> "Reference":
        """Return some of the fits."""
        sample = self.sample._replace(y=self.sample.y[series])
        return Reference(sample, self.theta[series], self.converged[series])

    def reduced(self) -> FloatArray:
        """Return the reduced variates of the sample."""
        return reduced_values(self.sample, self.theta)

    def deviance(self, theta: FloatArray) -> FloatArray:
        """Return twice the fall of the log-likelihood from its maximum to another θ."""
        best, other = (Likelihood(self.sample).value(at) for at in (self.theta, theta))
        return 2 * (best - other)

    def distance_to_shape(self, shape: float) -> FloatArray:
        """Return the root of the deviance of a fixed shape; NaN where a fit fails."""
        held = self.sample._replace(shape=Predictor.fixed(shape))
        constrained = MaximumLikelihood().estimate(held)  # which can find a start in the support
        theta = np.pad(constrained.theta, [(0, 0), (0, 1)], constant_values=shape)
        root = np.sqrt(np.maximum(self.deviance(theta), 0.0))
        return np.where(self.converged & constrained.converged, root, np.nan)

    def weigh_outermost(self, count: Any, in_tail: Any, step: Any) -> tuple[Any, Any]:
        """Return the evidence against the outermost values, as −log p, and their pull on the fit.

        A stray value pulls the fit toward itself, which hides it. So the evidence is its distance
        at the whole sample's fit, plus what that fit costs the other values: the deviance of a
        refit without the outermost sizes. ``step`` is that of any rounding. Each argument may
        differ by series.
        """
        z, is_excesses = self.sample.y, self.sample.is_excesses
        count, in_tail, step = (np.resize(part, (len(z), 1)) for part in (count, in_tail, step))
        places = np.arange(z.shape[1])
        depth = np.where(in_tail, places[::-1], places)
        inner, outer = (
            np.take_along_axis(z, np.take_along_axis(depth, k, 1), 1) for k in (count, count - 1)
        )
        if is_excesses:
            # The kernel cannot censor an excess, so each takes the place that the fit expects.
            expected = reduced_values(self.sample._replace(y=inner), self.theta)
            expected = expected + special.digamma(count + 1) - special.digamma(depth + 1)
            placed = values_at(self.sample, self.theta, expected)
            sample = plain_sample(np.where(depth < count, placed, z), True)
        else:
            censoring = (depth < count) * np.where(in_tail, 1, -1)
            sample = censor(plain_sample(np.where(censoring, inner, z), False), censoring)
        rest = Reference.fit(sample, np.where(self.converged[:, None], self.theta, np.nan))
        deviance = np.where(rest.converged, rest.deviance(self.theta), 0.0)
        # Rounding alone can open a gap of one step.
        outer = outer - np.sign(outer - inner) * np.minimum(step, np.abs(outer - inner))
        edges = plain_sample(np.hstack([inner, outer]), is_excesses)

        def gap(theta: FloatArray) -> FloatArray:
            w = reduced_values(edges, theta)
            return (count * np.diff(np.where(in_tail, w, np.exp(-w))))[:, 0]

        surprise = gap(self.theta) + deviance / 2
        # If neither fit converges, the fault is not in these values.
        cases = [rest.converged, self.converged]
        return (
            np.select(cases, [np.fmin(surprise, gap(rest.theta)), surprise]),
            np.select(cases, [deviance, np.inf]),
        )


def anderson_darling(w: FloatArray, is_excesses: bool) -> Any:
    """Return the statistic of reduced variates that ascend along the last axis."""
    n, total = w.shape[-1], 0.0
    for part in slices(n, BLOCK_SIZE):  # a long series would otherwise be copied six times
        # The distance from one end of the unit interval, in logs, is exponential.
        distance = np.maximum(w[..., part] if is_excesses else np.exp(-w[..., part]), 1e-12)
        ranks = np.arange(2 * part.start + 1, 2 * part.stop, 2, dtype=w.dtype)
        rising, falling = (ranks, 2 * n - ranks) if is_excesses else (2 * n - ranks, ranks)
        total += distance @ falling - np.log(-np.expm1(-distance)) @ rising
    return total / n - n


def misfit_without_rounding(y: FloatArray, z: FloatArray, step: Any, is_excesses: bool) -> Any:
    """Return that statistic once tied values y are spread over the steps that they stand for.

    ``z`` and ``step`` are standardised. The statistic is infinite where the refit fails.
    """
    z = np.sort(np.atleast_2d(z + (even_shares(y) - 0.5) * step))
    if is_excesses:
        z -= 2 * z[:, :1] - z[:, 1:2]
    fit = Reference.fit(plain_sample(z, is_excesses))
    return np.where(fit.converged, anderson_darling(fit.reduced(), is_excesses), np.inf)
