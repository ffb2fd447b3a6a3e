"""From a model's designs to the terms of its penalty."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg

from skextremes.fitting.mle.penalised import PenaltyTerms, Shrinkage
from skextremes.models.parameters import Parameter


def penalty_terms(
    parameters: Iterable[Parameter], shrinkage: Shrinkage, count: float, deviation: float
) -> PenaltyTerms:
    """Return the terms.

    ``deviation`` is the standard deviation of the standardised values: the unit of loc's slopes.
    """
    roughness, slopes = [], []
    for parameter in parameters:
        own_roughness, own_slopes = parameter.penalty_weights()
        roughness.append(own_roughness)
        slopes.append(own_slopes / (deviation if parameter.name == "loc" else 1.0))
    stacked = linalg.block_diag(*roughness)
    owners = np.repeat(np.arange(len(slopes)), [len(own) for own in slopes])
    rough = stacked[stacked.any(axis=1)]
    return PenaltyTerms(rough, np.concatenate(slopes), owners, count, shrinkage)
