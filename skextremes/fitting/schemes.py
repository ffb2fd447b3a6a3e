"""How each kind of extreme data arises: its likelihood terms, simulation and resampling."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, to_reduced
from skextremes.fitting.mle.expected_information import expected_information
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.fitting.repeats import repeated_rows
from skextremes.fitting.sample import Predictor, Sample, Weights
from skextremes.fitting.start import coefficients, first_guess
from skextremes.records.rounding import Grid


class Scheme(ABC):
    """One observed sample, and the means to make others like it.

    Attributes
    ----------
    grid
        The points to which the values were rounded.
    weights
        None, or the frequency of each row of the sample.
    """

    sample: Sample
    grid = Grid()
    weights: FloatArray | None = None
    _of_maxima: ClassVar[bool] = False
    _unweighted: "Scheme"

    def rounded(self, grid: Grid) -> Self:
        """Return the scheme in which each value stands for the step of a grid around it."""
        other = copy.copy(self)
        other.grid = grid
        other.sample = other._widened(self.sample)
        return other

    def weighted(self, weights: FloatArray) -> Self:
        """Return the scheme in which each row of the sample has a frequency."""
        other = copy.copy(self)
        other.sample, other.weights = self.sample.weighted(weights[None]), weights
        other._unweighted = self
        return other

    def repeated(self) -> "Scheme":
        """Return the scheme with rows repeated in place of weights. Only that one can draw."""
        if self.weights is None:
            return self
        return self._unweighted._repeat(self.weights)

    def _repeat(self, weights: FloatArray) -> Self:
        other = copy.copy(self)
        other.sample = self.sample.rows(repeated_rows(weights))
        return other

    def _frequencies(self, rows: slice = slice(None)) -> Weights:
        return 1.0 if self.weights is None else self.weights[None, rows]

    def _widened(self, sample: Sample) -> Sample:
        """Give each exact value the bounds of its rounding."""
        half = self.grid.step / 2 * (sample.intensity > 0)
        lower, upper = sample.y - half, sample.y + half
        if (given := sample.bounds) is not None:
            lower, upper = np.where(given.weight > 0, (given.lower, given.upper), (lower, upper))
        return sample.within(lower, upper, self._of_maxima)

    def _as_recorded(self, drawn: Sample) -> Sample:
        """Round simulated values as the observed ones were."""
        if not self.grid.step:
            return drawn
        y = np.where(drawn.intensity > 0, self.grid.round(drawn.y), drawn.y)
        return self._widened(drawn._replace(y=y))

    def start(self) -> FloatArray | None:
        """Return a better start than the method would find for itself, if there is one."""
        if self.weights is None or type(self.sample) is not Sample:  # other θ have other guesses
            return None
        return first_guess(self.repeated().sample)

    @property
    def window(self) -> tuple[float, float] | None:
        """The reduced variate and the rank down to which a typical row is observed, if any is."""
        return -np.inf, 1.0

    @abstractmethod
    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw one sample for each row of θ."""

    def resample(self, size: int, rng: np.random.Generator) -> Sample:
        """Draw samples from the observed rows, with replacement."""
        rows = self.sample.y.shape[1]
        return self.sample.rows(rng.integers(rows, size=(size, rows)))

    @abstractmethod
    def expected_information(self, theta: FloatArray) -> FloatArray:
        """Return Fisher's information at one θ."""


@np.errstate(over="ignore")
def values_at(sample: Sample, theta: FloatArray, w: FloatArray) -> FloatArray:
    """Return the values whose reduced variates are w."""
    loc, log_scale, shape = sample.parameters(theta)
    if sample.log_coverage is not None:
        w = w + sample.log_coverage
    return loc + np.exp(log_scale) * from_reduced(w, shape)


def reduced_values(sample: Sample, theta: FloatArray) -> FloatArray:
    """Return the reduced variates of the sample's values."""
    loc, log_scale, shape = sample.parameters(theta)
    w = to_reduced((sample.y - loc) * np.exp(-log_scale), shape)
    return w if sample.log_coverage is None else w - sample.log_coverage


class Maxima(Scheme):
    """One maximum for each block. ``censoring`` is −1 (at most y), 0 or +1 (at least y).

    ``bounds`` holds a lower and an upper bound for each row. Where they differ, they alone count.
    """

    _of_maxima = True

    def __init__(self, sample: Sample, censoring: Any = None, bounds: Any = None) -> None:
        self.censoring = censoring
        self.sample = sample if censoring is None else censor(sample, censoring[None])
        if bounds is not None:
            self.sample = self.sample.within(bounds[:1], bounds[1:], of_maxima=True)

    def start(self) -> FloatArray | None:
        """Start from wide intervals as if they were censored, since their y is no typical value."""
        if self.censoring is None or self.sample.bounds is None:
            return super().start()
        plain: Any = self.repeated()
        return first_guess(censor(plain.sample._replace(bounds=None), plain.censoring[None]))

    def _repeat(self, weights: FloatArray) -> Self:
        other = super()._repeat(weights)
        if self.censoring is not None:
            other.censoring = self.censoring[repeated_rows(weights)]
        return other

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw maxima, censored at the same levels as the observed ones."""
        w = -np.log(rng.standard_exponential((len(theta), self.sample.y.shape[1])))
        y = values_at(self.sample, theta, w)
        drawn = self.sample._replace(y=y, intensity=1.0, exposure=1.0, bounds=None)
        if self.censoring is not None:
            low, high = self._censoring_levels()
            drawn = censor(drawn._replace(y=y.clip(low, high)), 1 * (y > high) - (y < low))
        return self._as_recorded(drawn)

    def expected_information(self, theta: FloatArray) -> FloatArray:
        """Return Fisher's information at one θ."""
        return expected_information(self.sample, theta, -np.inf, 1.0, self._frequencies())

    def _censoring_levels(self) -> tuple[float, float]:
        y, levels = self.sample.y[0], []
        for side in (-1, 1):
            censored = side * y[self.censoring == side]
            if (censored < (side * y).max()).any():
                raise ValueError(
                    "Data cannot be simulated from this fit, because the censored values do not "
                    "share one level beyond all the others, so the rule that censored them is "
                    "unknown. Use method='profile' or 'nonparametric_bootstrap'."
                )
            levels.append(side * (censored[0] if len(censored) else np.inf))
        return levels[0], levels[1]


def censor(sample: Sample, censoring: Any) -> Sample:
    """Return block maxima that are at most y where ``censoring`` is −1, and at least y at +1."""
    return sample._replace(
        intensity=1.0 * (censoring == 0),
        exposure=1.0 * (censoring <= 0),
        survival=1.0 * (censoring > 0),
    )


class Excesses(Scheme):
    """Excesses over a threshold, given the rows at which they happened."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample._replace(exposure=0.0)

    @property
    def window(self) -> tuple[float, float]:
        """Every value beyond the threshold."""
        return 0.0, np.inf

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw a new excess at each row."""
        w = rng.standard_exponential((len(theta), self.sample.y.shape[1]))
        y = values_at(self.sample, theta, w)
        return self._as_recorded(self.sample._replace(y=y, intensity=1.0, bounds=None))

    def expected_information(self, theta: FloatArray) -> FloatArray:
        """Return Fisher's information at one θ."""
        return expected_information(self.sample, theta, 0.0, np.inf, self._frequencies())


class LargestValues(Scheme):
    """The largest few values of each block.

    ``blocks`` has a row per block; ``values`` is shaped (blocks, r) and padded with NaN.
    """

    def __init__(self, blocks: Sample, values: FloatArray) -> None:
        self.blocks, self.r = blocks, values.shape[1]
        present = ~np.isnan(values)
        self.counts = present.sum(axis=1)
        self.sample = blocks.rows(np.repeat(np.arange(len(values)), self.r))._replace(
            y=np.nan_to_num(values).reshape(1, -1),
            intensity=1.0 * present.reshape(1, -1),
            exposure=1.0 * (np.arange(1, self.r + 1) == self.counts[:, None]).reshape(1, -1),
        )

    @property
    def window(self) -> tuple[float, float]:
        """The values down to the mean rank."""
        return -np.inf, float(np.sum(self.sample.observed) / np.sum(self.sample.exposure))

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw as many values in each block as were observed."""
        arrivals = rng.standard_exponential((len(theta), len(self.counts), self.r)).cumsum(axis=2)
        w = -np.log(arrivals).reshape(len(theta), -1)
        return self.sample._replace(y=values_at(self.sample, theta, w))

    def resample(self, size: int, rng: np.random.Generator) -> Sample:
        """Draw whole blocks with replacement."""
        blocks = rng.integers(len(self.counts), size=(size, len(self.counts), 1))
        return self.sample.rows((blocks * self.r + np.arange(self.r)).reshape(size, -1))

    def expected_information(self, theta: FloatArray) -> FloatArray:
        """Return Fisher's information at one θ."""
        frequencies = self._frequencies(slice(None, None, self.r))
        return expected_information(
            self.blocks, theta, -np.inf, 1.0 * self.counts[None], frequencies
        )

    def _repeat(self, weights: FloatArray) -> Self:
        blocks = repeated_rows(weights[:: self.r])
        values = np.where(self.sample.intensity, self.sample.y, np.nan).reshape(-1, self.r)
        return type(self)(self.blocks.rows(blocks), values[blocks])


class PointProcess(Scheme):
    """Exceedances as a Poisson process.

    Each row of ``thresholds`` is in force for ``duration`` blocks. ``values`` exceeded the
    thresholds at the positions ``rows``.
    """

    def __init__(self, thresholds: Sample, duration: float, rows: Any, values: FloatArray) -> None:
        self.thresholds, self.duration, self.rows, self.values = thresholds, duration, rows, values
        self.sample = self._with_events(rows[None], values[None], np.array([len(rows)]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release stored the thresholds under another name.
        vars(self).update({"thresholds" if k == "watches" else k: v for k, v in state.items()})

    @property
    def window(self) -> None:
        """None, since the number of exceedances differs too much from row to row."""

    def start(self) -> FloatArray | None:
        """Convert a GPD fit, which without covariates is the same model."""
        if self.weights is not None:
            return self.repeated().start()
        levels = self.thresholds.y
        excesses = Sample(self.values - levels[:, self.rows], Predictor.fixed(0.0))
        pareto = MaximumLikelihood().estimate(Excesses(excesses).sample)
        log_scale, shape = pareto.theta.T[:, :, None] * pareto.converged
        log_rate = np.log(len(self.rows) / (self.duration * levels.size))
        loc = levels + np.exp(log_scale) * from_reduced(log_rate, shape)
        return coefficients(self.thresholds, loc, log_scale + shape * log_rate, shape)

    def simulate(self, theta: FloatArray, rng: np.random.Generator) -> Sample:
        """Draw the number of exceedances, where they happen, and their sizes."""
        return self.simulate_with_rows(theta, rng)[0]

    def simulate_with_rows(self, theta: FloatArray, rng: np.random.Generator) -> tuple[Sample, Any]:
        """Return a simulated sample, and the threshold that each of its events exceeded."""
        lowest = reduced_values(self.thresholds, theta)
        expected = (self.duration * np.exp(-lowest)).cumsum(axis=1)
        counts = rng.poisson(expected[:, -1])
        places = rng.random((len(theta), counts.max())) * expected[:, -1:]
        rows = np.array([np.searchsorted(*pair) for pair in zip(expected, places, strict=True)])
        w = np.take_along_axis(lowest, rows, axis=1) + rng.standard_exponential(rows.shape)
        values = values_at(self.thresholds.rows(rows), theta, w)
        return self._as_recorded(self._with_events(rows, values, counts)), rows

    def resample(self, size: int, rng: np.random.Generator) -> Sample:
        """Draw a Poisson number of the observed exceedances with replacement."""
        counts = rng.poisson(len(self.rows), size)
        chosen = rng.integers(len(self.rows), size=(size, counts.max()))
        return self._as_recorded(self._with_events(self.rows[chosen], self.values[chosen], counts))

    def expected_information(self, theta: FloatArray) -> FloatArray:
        """Return Fisher's information at one θ."""
        lowest = reduced_values(self.thresholds, theta[None])
        durations = self.duration * self._frequencies(slice(lowest.shape[1]))
        return expected_information(self.thresholds, theta, lowest, np.inf, durations)

    def _repeat(self, weights: FloatArray) -> Self:
        n_thresholds, rows = self.thresholds.y.shape[1], repeated_rows(weights)
        thresholds, events = rows[rows < n_thresholds], rows[rows >= n_thresholds] - n_thresholds
        places = np.searchsorted(thresholds, self.rows[events])
        other = type(self)(
            self.thresholds.rows(thresholds), self.duration, places, self.values[events]
        )
        return other.rounded(self.grid) if self.grid.step else other

    def _with_events(self, rows: Any, values: FloatArray, counts: Any) -> Sample:
        """Return the thresholds followed by the first ``counts`` events of each series."""
        n_thresholds = self.thresholds.y.shape[1]
        every_threshold = np.broadcast_to(np.arange(n_thresholds), (len(rows), n_thresholds))
        sample = self.thresholds.rows(np.hstack([every_threshold, rows]))
        sample.y[:, n_thresholds:] = values
        event = np.arange(-n_thresholds, rows.shape[1])[None]
        return sample._replace(
            intensity=1.0 * ((event >= 0) & (event < counts[:, None])),
            exposure=self.duration * (event < 0),
        )
