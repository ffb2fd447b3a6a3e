"""Barndorff-Nielsen's r*, which corrects the signed root r of a deviance for a small sample.

r* = r + log(q/r)/r is standard normal to a higher order than r. Here q comes from the tangent
exponential model, whose canonical parameter φ(θ) is the slope of the log-likelihood as the data
move the way that the estimate would move them, each value keeping its quantile. A rounded
value moves with its whole interval, which is an approximation.
"""

from typing import Any, NamedTuple

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced_derivatives
from skextremes.fitting.mle.kernel import INFORMATION, SCORE, row_derivatives
from skextremes.fitting.mle.maximum_likelihood import VALUES_PER_BATCH
from skextremes.fitting.sample import Sample, slices
from skextremes.fitting.schemes import reduced_values
from skextremes.fitting.solver import Objective
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result

# Below this count, plain profile intervals of a threshold model cover less than they claim.
FEW_EXCEEDANCES = 100


def can_modify(result: Result) -> bool:
    """Return whether a likelihood fit has an r*: a prior or a censored value leaves it none."""
    penalised = getattr(result.method, "prior", None) is not None
    censored = getattr(result.scheme, "censoring", None) is not None
    return type(result.sample) is Sample and not penalised and not censored


class Fits(NamedTuple):
    """A batch of fits, with their maxima ``best``.

    For a point process, ``event_rows`` holds for each event the row of its threshold.
    """

    likelihood: Objective
    sample: Sample
    best: FloatArray
    event_rows: Any = None

    def root_shift(self, quantity: Quantity, theta: FloatArray, series: Any) -> FloatArray:
        """Return r* − r at each θ, which lies on its target's profile; NaN if there is no q."""
        shift, known = np.full(len(theta), np.nan), np.flatnonzero(np.isfinite(theta.sum(axis=1)))
        for piece in slices(len(known), VALUES_PER_BATCH // self.sample.y.shape[1]):
            part = known[piece]
            own = series[part]
            fits = Fits(
                self.likelihood.take(own), self.sample.take(own), self.best[own], self.event_rows
            )
            shift[part] = fits._shift(quantity.take(part), theta[part])
        return shift

    @np.errstate(all="ignore")
    def _shift(self, quantity: Quantity, theta: FloatArray) -> FloatArray:
        peak, _, information = self.likelihood.derivatives(self.best)
        value, score, curvature = self.likelihood.derivatives(theta)
        _, normal, bend = quantity.derivatives(theta)
        # The Lagrangian's curvature, across the surface on which the target is constant.
        multiplier = np.vecdot(score, normal) / np.vecdot(normal, normal)
        nuisance = _bordered(curvature + multiplier[:, None, None] * bend, normal, normal)
        at_best, slopes_at_best = self._canonical(self.best)
        at_theta, slopes = self._canonical(theta)
        departure = _bordered(slopes, at_best - at_theta, normal) / np.linalg.det(slopes_at_best)
        q = -departure * np.sqrt(np.linalg.det(information) / nuisance)
        root = -np.sign(multiplier) * np.sqrt(2 * (peak - value))
        return np.log(q / root) / root

    def _canonical(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return φ and its Jacobian. An exceedance rate's coefficients are canonical already."""
        sample, size = self.sample, self.sample.size
        w, by_theta, by_y = _reduced_slopes(sample, self.best[:, :size])
        phi, slopes = theta.copy(), np.tile(np.eye(theta.shape[1]), (len(theta), 1, 1))
        phi[:, :size] = slopes[:, :size, :size] = 0.0
        if self.event_rows is not None:
            # A Poisson count has the log of its mean as its canonical parameter.
            rows = slice(-len(self.event_rows))
            growth = ((sample.exposure * np.exp(-w))[:, :, None] * by_theta)[:, rows].mT
            live = np.isfinite(w[:, None, rows])  # not thresholds beyond the endpoint
            now, by_theta_now, _ = _reduced_slopes(sample.rows(rows), theta)
            phi += np.vecdot(np.where(live, growth, 0.0), np.where(live, now[:, None], 0.0))
            slopes += np.where(live, growth, 0.0) @ np.where(live.mT, by_theta_now, 0.0)
            by_theta[:, -len(self.event_rows) :] -= by_theta[:, self.event_rows]
        observed = np.asarray(sample.observed)[..., None] > 0
        moves = np.where(observed, -by_theta / by_y[..., None], 0.0)
        terms = row_derivatives(sample, *sample.parameters(theta[:, :size]))
        phi[:, :size] -= np.vecdot(moves.mT, terms[SCORE[0]][:, None])
        slopes[:, :size, :size] += moves.mT @ _chain(sample, [terms[k] for k in INFORMATION[0]])
        return phi, slopes


def _bordered(matrix: FloatArray, column: FloatArray, row: FloatArray) -> FloatArray:
    """Return row · adj(matrix) · column, which needs no inverse."""
    whole = np.pad(matrix, ((0, 0), (0, 1), (0, 1)))
    whole[:, :-1, -1], whole[:, -1, :-1] = column, row
    return -np.linalg.det(whole)


def _reduced_slopes(sample: Sample, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the reduced variates, and their derivatives in θ and in y."""
    (_, log_scale, shape), w = sample.parameters(theta), reduced_values(sample, theta)
    rise, by_shape, _ = from_reduced_derivatives(w, shape)
    by_rise = np.exp(-shape * w)
    by_y = by_rise * np.exp(-log_scale)
    return w, -_chain(sample, [by_y, by_rise * rise, by_rise * by_shape]), by_y


def _chain(sample: Sample, slopes: list[FloatArray]) -> FloatArray:
    """Turn each row's derivatives in μ, log σ and ξ into those in θ, along a last axis."""
    parts = zip(sample.predictors, slopes, strict=True)
    return np.concatenate([predictor.by_row(slope) for predictor, slope in parts], axis=-1)
