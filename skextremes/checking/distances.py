"""How far samples of probabilities are from uniform, and p-values by simulation."""

from typing import Any

import numpy as np

from skextremes.arguments import FloatArray

# Moment fits often leave a value outside their support. Infinite statistics would all tie.
_LEAST = 1e-15


@np.errstate(all="ignore")
def distances(probabilities: FloatArray, exponential: bool) -> dict[str, FloatArray]:
    """Return each statistic for each series, of which NaN is no part.

    The correlation is that of a quantile plot on the exponential or else the Gumbel scale.
    """
    u = np.sort(probabilities.clip(_LEAST, 1 - _LEAST), axis=1)
    present = ~np.isnan(u)
    n, rank = present.sum(axis=1, keepdims=True), np.arange(1, u.shape[1] + 1)
    middle = (rank - 0.5) / n

    def total(terms: FloatArray) -> FloatArray:
        return terms.sum(axis=1, where=present, keepdims=True)

    def largest(terms: FloatArray) -> FloatArray:
        return terms.max(axis=1, where=present, keepdims=True, initial=0.0)

    def centred_variate(p: FloatArray) -> FloatArray:
        w = -np.log1p(-p) if exponential else -np.log(-np.log(p))
        return w - total(w) / n

    above, below = largest(rank / n - u), largest(u - (rank - 1) / n)
    squares = total((u - middle) ** 2) + 1 / (12 * n)
    seen, typical = centred_variate(u), centred_variate(_median_positions(rank, n))
    correlation = total(seen * typical) / np.sqrt(total(seen**2) * total(typical**2))
    columns = {
        "anderson_darling": -n - 2 * total(middle * np.log(u) + (1 - middle) * np.log1p(-u)),
        "cramer_von_mises": squares,
        "kolmogorov_smirnov": np.maximum(above, below),
        "watson": squares - n * (total(u) / n - 0.5) ** 2,
        "kuiper": above + below,
        "correlation": correlation,
        "stabilised_probability": largest(np.abs(stabilise(u) - stabilise(middle))),
    }
    return {name: column[:, 0] for name, column in columns.items()}


def stabilise(probabilities: FloatArray) -> FloatArray:
    """Return Michael's transform, under which uniform order statistics vary about equally."""
    return 2 / np.pi * np.arcsin(np.sqrt(probabilities))


def _median_positions(rank: Any, n: Any) -> FloatArray:
    """Return Filliben's medians of the uniform order statistics."""
    last = 0.5 ** (1 / n)
    return np.where(rank == 1, 1 - last, np.where(rank == n, last, (rank - 0.3175) / (n + 0.365)))


def upper_pvalue(observed: float, simulated: FloatArray) -> float:
    """Return the share of the statistics, the observed one among them, that reach the observed."""
    reached = (simulated >= observed) | np.isclose(simulated, observed, rtol=1e-12, atol=0)
    return float((1 + reached.sum()) / (1 + len(simulated)))
