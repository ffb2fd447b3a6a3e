import numpy as np
import pytest
from scipy import stats

from skextremes.inference.bayes.sampler import run_chains


def test_a_skewed_and_narrow_target_is_found_from_far_away():
    def log_density(theta):
        first, gap = theta[:, 0], 1e4 * (theta[:, 1] - theta[:, 0])
        return np.where(first > 0, 2 * np.log(np.abs(first)) - first - gap**2 / 2, -np.inf)

    rng = np.random.default_rng(0)
    chains = run_chains(log_density, rng.normal([50, -20], 1, (64, 2)), 3000, 5000, rng)
    first, second = chains.draws.reshape(-1, 2).T
    assert chains.converged
    limit = 1.95 / np.sqrt(3000)  # Kolmogorov's, at 0.1%
    assert stats.kstest(first, stats.gamma(3).cdf).statistic < limit
    assert stats.kstest(1e4 * (second - first), stats.norm.cdf).statistic < limit


@pytest.mark.parametrize("max_steps", [20, 47, 400])
def test_separate_modes_do_not_pass_and_the_steps_are_bounded(max_steps):
    rng = np.random.default_rng(0)
    start = rng.normal(np.tile([[-1e4], [1e4]], (32, 1)))
    chains = run_chains(lambda t: -((np.abs(t[:, 0]) - 1e4) ** 2) / 2, start, 100, max_steps, rng)
    assert not chains.converged
    assert chains.n_steps <= max_steps
