import numpy as np
import pytest
from scipy import signal, stats

from skextremes.inference.chains import effective_sample_size, r_hat
from skextremes.inference.sampler import MAX_R_HAT, run_chains


@pytest.fixture
def noise():
    return np.random.default_rng(0).standard_normal((1000, 64, 1))


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.8])
def test_effective_size_of_an_autoregression(noise, memory):
    chains = signal.lfilter([1], [1, -memory], noise, axis=0)
    expected = noise.size * (1 - memory) / (1 + memory)
    assert effective_sample_size(chains) == pytest.approx([expected], rel=0.06)
    assert effective_sample_size(np.exp(9 * chains)) == effective_sample_size(chains)
    assert r_hat(chains) < MAX_R_HAT


@pytest.mark.parametrize("fault", ["apart", "drifting", "unequal", "frozen"])
def test_bad_chains_are_seen(noise, fault):
    some = (np.arange(64) < 16)[:, None]
    chains = {
        "apart": noise + some,
        "drifting": noise + np.linspace(0, 1, 1000)[:, None, None],
        "unequal": noise * (1 + 2 * some),
        "frozen": 0 * noise,
    }[fault]
    assert r_hat(chains) > MAX_R_HAT
    if fault != "unequal":
        assert effective_sample_size(chains) < noise.size / 20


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
