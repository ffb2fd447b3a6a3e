"""How far Markov chains can be trusted: effective sample size and R-hat.

Both follow Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). They work on ranks, so they
exist however heavy the posterior's tails, and on half chains, so they see drift. emcee's own
autocorrelation time centres each walker on itself, and so misses walkers that disagree.
"""

import numpy as np
from scipy import fft, special, stats

from skextremes.arguments import FloatArray


def effective_sample_size(chains: FloatArray) -> FloatArray:
    """Return how many independent draws the chains (steps, walkers, parameters) are worth."""
    scores = _normal_scores(chains)
    length, count = scores.shape[:2]
    within, pooled = _variances(scores)
    spectrum = np.abs(fft.rfft(scores - scores.mean(axis=0), 2 * length, axis=0)) ** 2
    covariance = fft.irfft(spectrum.mean(axis=1), axis=0)[:length] / (length - 1)
    with np.errstate(all="ignore"):
        correlation = np.nan_to_num(1 - (within - covariance) / pooled, nan=1.0)
    # Geyer's rule: sums of neighbouring lags are positive and falling, and the rest is noise.
    pairs = correlation[:-1:2] + correlation[1::2]
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum(axis=0) - 1
    return length * count / np.maximum(time, 1.0)


def r_hat(chains: FloatArray) -> FloatArray:
    """Return the spread of all draws over that within a chain: near 1 if the chains agree."""
    distances = np.abs(chains - np.median(chains, axis=(0, 1)))
    within, pooled = np.stack([_variances(_normal_scores(c)) for c in (chains, distances)], axis=1)
    ratio = np.divide(pooled, within, out=np.full(within.shape, np.inf), where=within > 0)
    return np.sqrt(ratio.max(axis=0))


def _normal_scores(chains: FloatArray) -> FloatArray:
    half = len(chains) // 2
    halves = np.concatenate([chains[:half], chains[-half:]], axis=1)
    ranks = stats.rankdata(halves.reshape(-1, chains.shape[2]), axis=0)
    return special.ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(halves.shape)


def _variances(scores: FloatArray) -> FloatArray:
    """Return the mean variance within a chain, and the estimate that adds that between them."""
    within = scores.var(axis=0, ddof=1).mean(axis=0)
    pooled = within * (1 - 1 / len(scores)) + scores.mean(axis=0).var(axis=0, ddof=1)
    return np.array([within, pooled])
