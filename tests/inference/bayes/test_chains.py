import numpy as np
import pytest
from scipy import signal

from skextremes.inference.bayes.chains import effective_sample_size, r_hat
from skextremes.inference.bayes.sampler import MAX_R_HAT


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
