"""Fisher's information, by quadrature over the limiting Poisson process.

Every model observes that process from the top down: until the r-th point, or as far as a threshold.
Its information is the integral of (score of the log intensity)² × intensity × P(still observed).
One integral serves all four models, and it has no cancellation at ξ = 0.
"""

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, shape_derivatives
from skextremes.fitting.mle.likelihood import assemble_information
from skextremes.fitting.sample import Sample, Weights

# The integrand falls like exp(−(1 + 2ξ)w), slowly when ξ nears −1/2: hence the long reach.
_EDGES = np.concatenate([np.arange(0, 12, 0.5), np.geomspace(12, 1200, 16)])
_UNIT_NODES, _UNIT_WEIGHTS = np.polynomial.legendre.leggauss(8)
_HALF_WIDTHS = np.diff(_EDGES)[:, None] / 2
_NODES = (_EDGES[:-1, None] + _HALF_WIDTHS * (1 + _UNIT_NODES)).ravel()
_WEIGHTS = (_HALF_WIDTHS * _UNIT_WEIGHTS).ravel()


@np.errstate(all="ignore")
def expected_information(
    sample: Sample, theta: FloatArray, lowest: Weights, depth: Weights, duration: Weights = 1.0
) -> FloatArray:
    """Return the information in one θ when each row is one realisation of the process.

    A realisation lasts ``duration`` blocks, and stops at the reduced variate ``lowest`` or at the
    ``depth``-th point, whichever comes first. Either may be infinite.
    """
    _, log_scale, shape = sample.parameters(theta[None])
    _, *settings = np.broadcast_arrays(sample.y, shape, lowest, depth)
    distinct, which = np.unique(np.concatenate(settings).T, axis=0, return_inverse=True)
    pieces = np.array_split(distinct, len(distinct) // 200 + 1)
    standard = np.concatenate([standard_information(*piece.T[:, :, None]) for piece in pieces])
    rows = standard[which.ravel()].transpose(1, 2, 0)[:, :, None, :] * duration
    rows[0] *= np.exp(-log_scale)
    rows[:, 0] *= np.exp(-log_scale)
    return assemble_information(sample, rows.reshape(9, 1, -1), np.arange(9).reshape(3, 3))[0]


def standard_information(shape: FloatArray, lowest: FloatArray, depth: FloatArray) -> FloatArray:
    """Return the 3 × 3 information of each realisation in μ, log σ and ξ, at σ = 1."""
    w = np.clip(np.maximum(lowest, -np.log(depth + 10 * np.sqrt(depth) + 40)), -100, 100) + _NODES
    observed = np.where(np.isinf(depth), 1.0, special.gammaincc(depth, np.exp(-w)))
    ratio = from_reduced(w, -shape)
    w_shape = shape_derivatives(from_reduced(w, shape), shape, shape * w, ratio)[1]
    scores = np.stack(
        [(1 + shape) * np.exp(-shape * w), (1 + shape) * ratio - 1, -w - (1 + shape) * w_shape],
        axis=1,
    )
    scores *= (np.sqrt(_WEIGHTS * observed * (lowest < np.inf)) * np.exp(-w / 2))[:, None, :]
    return scores @ scores.mT
