"""A fit's values as probabilities, which are independent and uniform if the model is right."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.fitting.gumbel.method import CensoredByCount
from skextremes.fitting.sample import Sample
from skextremes.fitting.schemes import LargestValues, Maxima, PointProcess, Scheme, reduced_values
from skextremes.fitting.special.two_component import TwoGumbelScheme, two_gumbels
from skextremes.inference.confidence.bootstrap import batch_sizes
from skextremes.inference.result import Result
from skextremes.records.rounding import Grid


class Uniforms:
    """The probabilities of the observed values, and of values simulated and recorded alike.

    They are shaped (series, rows), with NaN where a row holds no value, and rise toward the tail.
    ``grid`` is on the scale of the fit, and ``shift`` moves a threshold before it meets the grid.
    """

    def __init__(self, result: Result, grid: Grid, shift: float = 0.0) -> None:
        self.result, self.grid, self.shift = result, grid, shift
        self.scheme = _censored_at_edges(result.scheme.repeated(), grid)
        self.has_threshold = result.sample.is_excesses or isinstance(self.scheme, PointProcess)
        rows = self.scheme.rows[None] if isinstance(self.scheme, PointProcess) else None
        thresholds = self._thresholds(rows)
        sample = self.scheme.sample
        sample = sample._replace(y=sample.y - self._gap(thresholds) * (sample.intensity > 0))
        # The data are fitted as the simulations will be, which for a posterior is by its mode.
        refit = result.method.estimate(sample, result.estimate.theta)
        self.theta = refit.theta if refit.converged[0] else result.estimate.theta
        self.observed = self._transform(sample, self.theta, thresholds)

    def simulated(self, n_resamples: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        """Yield batches of simulated series, each under its own refit. Failed fits are left out."""
        for size in batch_sizes(n_resamples, self.scheme.sample.y.shape[1]):
            theta, rows = np.repeat(self.theta, size, axis=0), None
            if isinstance(self.scheme, PointProcess):
                sample, rows = self.scheme.simulate_with_rows(theta, rng)
            else:
                sample = self.scheme.simulate(theta, rng)
            thresholds = self._thresholds(rows)
            # Censoring by count repeats observed values; any other level was set beforehand.
            drawn = (sample.intensity > 0) | isinstance(self.scheme, CensoredByCount)
            rounded = self._grid_at(thresholds).round(sample.y)
            sample = sample._replace(y=np.where(drawn, rounded, sample.y))
            refit = self.result.method.estimate(sample, theta)
            yield self._transform(sample, refit.theta, thresholds)[refit.converged]

    def _grid_at(self, thresholds: FloatArray) -> Grid:
        return self.grid.standardise(self._gap(thresholds), 1.0)

    def _thresholds(self, rows: Any) -> FloatArray:
        """Return the threshold at each row of a sample; excesses have theirs subtracted."""
        if not isinstance(self.scheme, PointProcess):
            return np.zeros((1, 1))
        thresholds = self.scheme.thresholds.y
        return np.hstack([np.repeat(thresholds, len(rows), axis=0), thresholds[0][rows]])

    def _gap(self, thresholds: FloatArray) -> Any:
        """Return how far past the threshold a value must be, to be recorded as an exceedance.

        Rounded excesses follow the GPD from there, so the gap is taken off them all.
        """
        # A tail of the top k ranks may hold values that are tied with its threshold.
        tied = self.result.sample.is_excesses and self.result.sample.y.min() <= 0
        if tied or not self.has_threshold:
            return 0.0
        return self.grid.edge_above(thresholds + self.shift) - thresholds

    @np.errstate(all="ignore")
    def _transform(self, sample: Sample, theta: FloatArray, thresholds: FloatArray) -> FloatArray:
        observed = np.broadcast_to(sample.observed, sample.y.shape) > 0
        values = self._grid_at(thresholds).spread(sample.y, observed)
        if isinstance(self.scheme, LargestValues):
            return _from_arrivals(sample._replace(y=values), theta, observed, self.scheme.r)
        if isinstance(self.scheme, TwoGumbelScheme):
            return two_gumbels(theta[:, None]).cdf(values)
        if self.has_threshold:
            # The cell of values tied with the threshold reaches below it: fold that half back.
            excess = values - thresholds
            values = thresholds + np.where(excess == 0, self.grid.step / 4, np.abs(excess))
            ends = (reduced_values(sample._replace(y=y), theta) for y in (thresholds, values))
            return np.where(observed, -np.expm1(np.subtract(*ends)), np.nan)
        below = np.exp(-np.exp(-reduced_values(sample._replace(y=values), theta)))
        at_least = ~observed & (sample.survival > 0)
        at_most = ~observed & ~at_least
        below = np.where(at_most, below * _even_fractions(at_most), below)
        return np.where(at_least, below + (1 - below) * _even_fractions(at_least), below)


def _censored_at_edges(scheme: Scheme, grid: Grid) -> Scheme:
    """Move each censoring level to the edge between the observed cells and the censored ones."""
    if type(scheme) is not Maxima or scheme.censoring is None or scheme.grid.step or not grid.step:
        return scheme
    y = scheme.sample.y[0].copy()
    for side in np.unique(scheme.censoring[scheme.censoring != 0]):
        outward, rows = grid.standardise(0.0, side), scheme.censoring == side
        level, last = side * y[rows][0], outward.round(side * y[scheme.censoring == 0]).max()
        # A level on the grid has its own cell among the censored, unless a value was seen there.
        y[rows] = side * outward.edge_above(max(level - 1e-3 * grid.step, last))
    return Maxima(scheme.sample._replace(y=y[None]), scheme.censoring)


def _even_fractions(censored: Any) -> FloatArray:
    """Space the censored values of each series evenly over the range where they could lie."""
    return (censored.cumsum(axis=1) - 0.5) / censored.sum(axis=1, keepdims=True)


def _from_arrivals(sample: Sample, theta: FloatArray, observed: Any, r: int) -> FloatArray:
    """Return each value's probability given the one above it in its block.

    The values of exp(−w) are the arrivals of a Poisson process, so their gaps are exponential.
    """
    arrivals = np.where(observed, np.exp(-reduced_values(sample, theta)), np.nan)
    arrivals = np.sort(arrivals.reshape(len(theta), -1, r), axis=2)
    gaps = np.diff(arrivals, axis=2, prepend=0.0).reshape(len(theta), -1)
    return np.where(observed, np.exp(-np.nan_to_num(gaps, nan=np.inf)), np.nan)
