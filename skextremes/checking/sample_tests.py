"""Named tests that are made on a sample, with no fit. All their p-values are simulated."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skextremes.arguments import (
    FloatArray,
    RandomStateLike,
    as_generator,
    check_choice,
    check_count,
    tail_sign,
)
from skextremes.checking.distances import upper_pvalue
from skextremes.checking.goodness import LEAST_RESAMPLES
from skextremes.checking.max_stability import is_within, least_distance
from skextremes.fitting.moments.pwm import ProbabilityWeightedMoments
from skextremes.fitting.sample import Predictor, Sample
from skextremes.fitting.schemes import Maxima
from skextremes.inference.confidence.bootstrap import batch_sizes
from skextremes.models.inputs import read_data, require_tail
from skextremes.records.rounding import Grid, read_grid

_LEAST_VALUES = 10
_LEAST_K = 4
_ALTERNATIVES = ("two-sided", "greater", "less")
# n times the large-sample variance of the shape, by probability-weighted moments, at ξ = 0.
_SHAPE_VARIANCE = 0.5633


class SampleTestResult(NamedTuple):
    """A ``statistic`` and its simulated ``pvalue``."""

    statistic: float
    pvalue: float


def hosking_test(
    y: ArrayLike,
    *,
    tail: str = "upper",
    alternative: str = "two-sided",
    resolution: float | str = "auto",
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> SampleTestResult:
    """Test whether block maxima are Gumbel (ξ = 0), against any other GEV.

    The statistic is Z = ξ̂ √(n/0.5633), with the shape from probability-weighted moments (Hosking,
    Wallis and Wood, 1985). It is nearly standard normal for Gumbel data.

    Parameters
    ----------
    y : array_like
        Block maxima, or minima, from one distribution.
    tail : {"upper", "lower"}, default "upper"
        Which they are.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" looks for ξ > 0, a heavy tail, and "less" for ξ < 0.
    resolution, n_resamples, random_state
        As in `goodness_of_fit`.

    Returns
    -------
    SampleTestResult

    Examples
    --------
    >>> from skextremes import datasets
    >>> test = hosking_test(datasets.load_port_pirie().target, random_state=0)
    >>> round(test.statistic, 2), test.pvalue > 0.05
    (-0.55, True)
    """
    _check_alternative(alternative, n_resamples)
    values, grid = _standardise(_read_sample(y, tail), resolution)

    def statistic(samples: FloatArray) -> FloatArray:
        shape = ProbabilityWeightedMoments().estimate(Sample(samples)).theta[:, 2]
        return shape * np.sqrt(len(values) / _SHAPE_VARIANCE)

    draw = _fitted_maxima(Sample(values[None], shape=Predictor.fixed(0.0)))
    simulated = _simulate(statistic, draw, grid, len(values), n_resamples, random_state)
    observed = float(statistic(values[None])[0])
    return SampleTestResult(observed, _pvalue(observed, simulated, alternative))


def hasofer_wang_test(
    y: ArrayLike,
    k: int | None = None,
    *,
    tail: str = "upper",
    alternative: str = "two-sided",
    resolution: float | str = "auto",
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> SampleTestResult:
    """Test whether a sample's parent is in the Gumbel domain of attraction.

    Of the k largest values, with mean m and least value x, the statistic is
    W = k(m − x)² / ((k − 1) Σ(xᵢ − m)²) (Kotz and Nadarajah §1.6). A heavy tail makes it small. The
    p-value takes their excesses over x as exponential, so a parent that converges slowly, such as
    the normal, is rejected too often unless k is small.

    Parameters
    ----------
    y : array_like
        Independent values from the parent.
    k : int, optional
        How many of the most extreme to use; by default 1.5√n.
    tail, alternative, resolution, n_resamples, random_state
        As in `hosking_test`.

    Returns
    -------
    SampleTestResult

    Examples
    --------
    >>> from skextremes import datasets
    >>> hasofer_wang_test(datasets.load_danish_fire().target, random_state=0).pvalue < 0.01
    True
    """
    _check_alternative(alternative, n_resamples)
    ordered = _read_sample(y, tail)
    size = round(1.5 * len(ordered) ** 0.5) if k is None else check_count("k", k, _LEAST_K)
    if size > len(ordered):
        raise ValueError(f"k={k}, but y has only {len(ordered)} values. Lower k.")
    # All the values tied with the k-th are kept, as their count tells where in its cell it lies.
    top, grid = _standardise(ordered[ordered >= ordered[-size]], resolution)
    edge = grid.round(top[0]) - grid.step / 2

    def draw(n_series: int, rng: np.random.Generator) -> FloatArray:
        return edge + (top.mean() - edge) * rng.standard_exponential((n_series, len(top)))

    def statistic(samples: FloatArray) -> FloatArray:
        samples = np.sort(grid.spread(samples))[:, -size:]
        rise = samples.mean(axis=1) - samples.min(axis=1)
        return rise**2 / ((size - 1) * samples.var(axis=1))

    simulated = _simulate(statistic, draw, grid, len(top), n_resamples, random_state)
    observed = float(statistic(top[None])[0])
    return SampleTestResult(observed, _pvalue(-observed, -simulated, alternative))


def zempleni_test(
    y: ArrayLike,
    *,
    tail: str = "upper",
    resolution: float | str = "auto",
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> SampleTestResult:
    """Test whether block maxima are max-stable, which is to say GEV of any shape.

    The statistic is ``√n min max |Fₙ(x) − Fₙ²(ax + b)|``, the least over a > 0 and b of the largest
    over x (Kotz and Nadarajah §2.5). The published critical values are conservative, so the
    p-value is simulated from a GEV fitted by probability-weighted moments. The test needs hundreds
    of values to have much power.

    Parameters
    ----------
    y, tail, resolution, n_resamples, random_state
        As in `hosking_test`.

    Returns
    -------
    SampleTestResult

    Examples
    --------
    >>> from skextremes import datasets
    >>> zempleni_test(datasets.load_port_pirie().target, random_state=0).pvalue > 0.05
    True
    """
    values, grid = _standardise(_read_sample(y, tail), resolution)
    distance = least_distance(np.sort(grid.spread(values[None]))[0])

    def is_as_far(samples: FloatArray) -> FloatArray:
        return 1.0 * ~is_within(np.sort(grid.spread(samples)), distance - 1)

    draw = _fitted_maxima(Sample(values[None]))
    simulated = _simulate(is_as_far, draw, grid, len(values), n_resamples, random_state)
    return SampleTestResult(distance / len(values) ** 1.5, upper_pvalue(1.0, simulated))


def _check_alternative(alternative: str, n_resamples: int) -> None:
    if check_choice("alternative", alternative, _ALTERNATIVES) == "two-sided":
        check_count("n_resamples", n_resamples, 2 * LEAST_RESAMPLES + 1)


def _read_sample(y: Any, tail: str) -> FloatArray:
    """Return the values in ascending order, negated for the lower tail."""
    if hasattr(y, "fit"):
        raise ValueError(f"y is a {type(y).__name__}. This test takes the values, not a fit.")
    data = read_data(None, y)
    require_tail(data, tail)
    if len(data.y) < _LEAST_VALUES:
        raise ValueError(f"y has {len(data.y)} values. Pass at least {_LEAST_VALUES}.")
    return np.sort(tail_sign(tail) * data.y)


def _standardise(values: FloatArray, resolution: Any) -> tuple[FloatArray, Grid]:
    if (n_distinct := len(np.unique(values))) < 3:
        raise ValueError(
            f"The {len(values)} values tested take only {n_distinct} distinct values, which show "
            "no shape. Check y for a cap or a missing-value code, or test more of it."
        )
    origin, unit = np.median(values), values[-1] - values[0]
    return (values - origin) / unit, read_grid(values, resolution).standardise(origin, unit)


def _fitted_maxima(sample: Sample) -> Callable[[int, np.random.Generator], FloatArray]:
    theta = ProbabilityWeightedMoments().estimate(sample).theta
    return lambda size, rng: Maxima(sample).simulate(np.repeat(theta, size, axis=0), rng).y


def _simulate(
    statistic: Callable[[FloatArray], FloatArray],
    draw: Callable[[int, np.random.Generator], FloatArray],
    grid: Grid,
    n: int,
    n_resamples: int,
    random_state: RandomStateLike,
) -> FloatArray:
    sizes = batch_sizes(check_count("n_resamples", n_resamples, LEAST_RESAMPLES), n)
    rng = as_generator(random_state)
    return np.concatenate([statistic(grid.round(draw(size, rng))) for size in sizes])


def _pvalue(observed: float, simulated: FloatArray, alternative: str) -> float:
    """Return the p-value of a statistic that rises with the shape."""
    greater, less = upper_pvalue(observed, simulated), upper_pvalue(-observed, -simulated)
    return {"greater": greater, "less": less}.get(alternative, min(2 * greater, 2 * less, 1.0))
