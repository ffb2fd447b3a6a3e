"""Exact simulation of max-stable vectors, from the storms whose maximum they are."""

from collections.abc import Callable

import numpy as np

ProfileSampler = Callable[[int, int, np.random.Generator], np.ndarray]


def sample_log_frechet(
    sample_profiles: ProfileSampler,
    n_variables: int,
    first_arrivals: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw log Y, shaped (variables, draws), given the first arrival time of each draw.

    Storms arrive at unit rate. The one at time t has total size d/t, shared among the variables
    by an angle from the spectral measure. Once d/t is below every running maximum, no later storm
    can matter. Unit exponential `first_arrivals` give the distribution itself.
    """
    arrivals = first_arrivals.copy()
    maxima = np.full((n_variables, arrivals.size), -np.inf)
    open_draws = np.arange(arrivals.size)
    with np.errstate(all="ignore"):
        while open_draws.size:
            leaders = rng.integers(n_variables, size=open_draws.size)
            profiles = np.empty((n_variables, open_draws.size))
            for variable in range(n_variables):
                led = leaders == variable
                profiles[:, led] = sample_profiles(variable, int(led.sum()), rng)
            storms = profiles - np.logaddexp.reduce(profiles) + np.log(n_variables / arrivals)
            reached = np.maximum(maxima[:, open_draws], storms)
            maxima[:, open_draws] = reached
            arrivals = arrivals + rng.exponential(size=arrivals.size)
            can_grow = np.log(n_variables / arrivals) > reached.min(axis=0)
            open_draws, arrivals = open_draws[can_grow], arrivals[can_grow]
    return maxima


def sample_early_arrivals(size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw first arrival times that favour great storms, with their importance weights.

    Half are unit exponential, so no weight exceeds 2. The rest are spread evenly over twelve
    decades, so an event of chance 1e-9 is met about as often as one of chance 0.01.
    """
    earliest = 1e-12
    early = rng.random(size) < 0.5
    arrivals = np.where(early, earliest ** rng.random(size), rng.exponential(size=size))
    spread = ((arrivals >= earliest) & (arrivals <= 1)) / (-np.log(earliest) * arrivals)
    return arrivals, 2 / (1 + spread * np.exp(arrivals))


def sample_log_gamma(
    shape: float | np.ndarray, size: int | tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Draw logs of gamma variables, without the underflow of a small shape."""
    return np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape


def sample_log_stable(index: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw log S, where S is positive stable: E exp(−tS) = exp(−t^index)."""
    if index == 1:
        return np.zeros(size)
    angle = np.pi * (1 - rng.random(size))
    return (
        index * np.log(np.sin(index * angle))
        + (1 - index) * np.log(np.sin((1 - index) * angle) / rng.exponential(size=size))
        - np.log(np.sin(angle))
    ) / index


def sample_log_tilted_stable(
    index: float, log_mass: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw log(tS), where S is positive stable tilted by exp(−tS) and t^index is the mass.

    S is cut into pieces of mass at most 1, each of which is accepted with chance 1/e or more.
    """
    counts = np.floor(np.exp(log_mass)).astype(int) + 1
    log_scales = np.repeat((log_mass - np.log(counts)) / index, counts)
    pieces = np.empty(log_scales.size)
    waiting = np.arange(pieces.size)
    while waiting.size:
        pieces[waiting] = log_scales[waiting] + sample_log_stable(index, waiting.size, rng)
        waiting = waiting[pieces[waiting] > np.log(rng.exponential(size=waiting.size))]
    return np.logaddexp.reduceat(pieces, np.cumsum(counts) - counts)
