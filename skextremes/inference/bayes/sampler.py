"""Markov chain Monte Carlo with emcee, run in rounds until the draws are good enough.

A warm-up by differential evolution finds the posterior's place and size. Each later round proposes
from a Student's t fitted to the round before. Only the last round is kept: its proposal is fixed,
so its walkers are independent Metropolis–Hastings chains, as R-hat assumes.
"""

import importlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from tqdm import tqdm

from skextremes.arguments import FloatArray
from skextremes.inference.bayes.chains import effective_sample_size, r_hat

LogDensity: TypeAlias = Callable[[FloatArray], FloatArray]

MAX_R_HAT = 1.02
_LEAST_WALKERS = 64
_LEAST_KEPT_STEPS = 100
_WARM_UP_STEPS = 20


class Chains(NamedTuple):
    """Draws shaped (steps, walkers, coefficients), their checks, and the steps taken in all."""

    draws: FloatArray
    effective_size: FloatArray
    r_hat: FloatArray
    converged: bool
    n_steps: int


class StudentProposal:
    """A move that leaves a multivariate t, fitted to some draws, unchanged.

    Half of the moves forget where they were, which is best if the t is close to the posterior. The
    others are shorter, and get out of the corners where it is not.
    """

    def __init__(self, draws: FloatArray) -> None:
        flat = draws.reshape(-1, draws.shape[-1])
        self.centre = flat.mean(axis=0)
        _, spreads, self.axes = np.linalg.svd(flat - self.centre, full_matrices=False)
        self.spreads = np.maximum(spreads / math.sqrt(len(flat)), 1e-14 * spreads[0] + 1e-100)
        self.freedom = 4.0 + len(self.centre)

    def __call__(self, theta: FloatArray, random: Any) -> tuple[FloatArray, FloatArray]:
        """Return proposals, and the log of the Hastings ratio."""
        count, power = len(theta), (self.freedom + theta.shape[1]) / 2
        old = (theta - self.centre) @ self.axes.T / self.spreads
        old_radius = self.freedom + np.vecdot(old, old)
        # A t is a normal with a random variance: draw that variance given the present point.
        variance = old_radius / (2 * random.standard_gamma(power, count))
        stride = np.minimum(10 ** random.uniform(-1, 1, count), 1.0)
        noise = (stride * np.sqrt(variance))[:, None] * random.standard_normal(old.shape)
        new = np.sqrt(1 - stride**2)[:, None] * old + noise
        log_ratio = power * np.log((self.freedom + np.vecdot(new, new)) / old_radius)
        return self.centre + (new * self.spreads) @ self.axes, log_ratio


def count_walkers(size: int) -> int:
    """Return the number of walkers for so many coefficients."""
    return max(_LEAST_WALKERS, 4 * size)


def run_chains(
    log_density: LogDensity,
    start: FloatArray,
    n_effective: int,
    max_steps: int,
    rng: np.random.Generator,
) -> Chains:
    """Sample from ``start`` (walkers, coefficients) until converged, or out of steps."""
    wanted = max(math.ceil(2 * n_effective / len(start)), _LEAST_KEPT_STEPS)
    with tqdm(desc="Sampling", unit=" steps", delay=2, leave=False, disable=None) as progress:
        walkers = _Walkers(log_density, start, rng, progress)
        draws = walkers.warm_up(max_steps // 2)
        kept, thin_by = min(wanted, max_steps - walkers.n_steps), 1
        while True:
            draws = walkers.advance(walkers.student_move(draws), kept, thin_by)
            sizes, ratios = effective_sample_size(draws), r_hat(draws)
            converged = bool(sizes.min() >= n_effective and ratios.max() <= MAX_R_HAT)
            longer = min(2 * thin_by, (max_steps - walkers.n_steps) // kept)
            if converged or longer < thin_by:
                return Chains(draws, sizes, ratios, converged, walkers.n_steps)
            thin_by = longer


class _Walkers:
    """An ensemble's state, carried from one emcee sampler to the next as the move changes."""

    def __init__(
        self, log_density: LogDensity, start: FloatArray, rng: np.random.Generator, progress: tqdm
    ) -> None:
        self.emcee = _import_emcee()
        self.log_density, self.rng, self.progress, self.n_steps = log_density, rng, progress, 0
        # Without a state of its own, emcee copies NumPy's global one.
        own = np.random.RandomState(rng.integers(2**32, size=4)).get_state()
        self.state = self.emcee.State(start, log_density(start), random_state=own)

    def student_move(self, draws: FloatArray) -> Any:
        return self.emcee.moves.MHMove(StudentProposal(draws))

    def advance(self, moves: Any, kept: int, thin_by: int = 1) -> FloatArray:
        sampler = self.emcee.EnsembleSampler(
            *self.state.coords.shape, self.log_density, moves=moves, vectorize=True
        )
        self.n_steps += kept * thin_by
        self.progress.total = self.n_steps
        for state in sampler.sample(
            self.state, iterations=kept, thin_by=thin_by, skip_initial_state_check=True
        ):
            self.state = state
            self.progress.update(thin_by)
        return sampler.get_chain()

    def warm_up(self, max_steps: int) -> FloatArray:
        """Advance until the density stops changing, and return the last stretch of draws."""
        draws, size = self.state.coords, self.state.coords.shape[1]
        while self.n_steps + _WARM_UP_STEPS <= max_steps:
            before = self.state.log_prob.mean()
            moves = [(self.emcee.moves.DEMove(), 0.5), (self.student_move(draws), 0.5)]
            draws = self.advance(moves, _WARM_UP_STEPS)[_WARM_UP_STEPS // 2 :]
            heights = self.state.log_prob
            # A walker far below the rest would take very long to catch up by itself.
            lost = heights < np.median(heights) - 10 - size
            if lost.any():
                leaders = self.rng.choice(np.flatnonzero(~lost), lost.sum())
                self.state.coords[lost] = self.state.coords[leaders]
                heights[lost], draws = heights[leaders], draws[:, ~lost]
            elif abs(heights.mean() - before) < 0.25 * math.sqrt(size):
                break
        return draws


def _import_emcee() -> Any:
    try:
        return importlib.import_module("emcee")
    except ImportError as error:
        raise ImportError(
            "Bayesian fits need emcee, which comes with the extra 'bayes'. "
            "In the skextremes checkout, run: pip install '.[bayes]'"
        ) from error
