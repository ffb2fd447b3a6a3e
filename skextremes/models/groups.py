"""From the labels of the groups to their numbers, with checks that they can measure dependence."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.exceptions import InferenceWarning, warn
from skextremes.models.inputs import Data
from skextremes.models.parameters import Parameter

_LEAST_GROUPS = 5
_FEW_GROUPS = 10


def sorted_codes(labels: pd.Index) -> NDArray[np.intp]:
    """Number the distinct labels in their order, with −1 for a missing one."""
    try:
        return pd.factorize(labels, sort=True)[0]
    except TypeError:  # labels of several types have no order
        return pd.factorize(labels)[0]


def number_groups(data: Data, modelled: Any) -> tuple[NDArray[np.intp], int]:
    """Return each row's group, in the order of the labels, and how many hold a ``modelled`` row.

    The values short of a threshold need no label, and each then stands alone.
    """
    assert data.groups is not None
    codes = sorted_codes(data.groups)
    rows = np.arange(len(codes))[modelled]
    if (codes[rows] < 0).any():
        raise ValueError(
            f"groups has no label at {data.label(rows[codes[rows].argmin()])}. Give every "
            "modelled value one; a value that stands alone can have a label of its own."
        )
    sizes = np.unique(codes[rows], return_counts=True)[1]
    # Groups of unequal size are worth fewer: one that holds most of the rows hides its own error.
    count, worth = len(sizes), sizes.sum() ** 2 / (sizes @ sizes)
    found = f"the modelled values fall in {count}"
    if worth < 0.8 * count:
        found += f", worth {worth:.2g} of equal size since the largest holds {sizes.max()} rows"
    if count < _LEAST_GROUPS or worth < _LEAST_GROUPS - 1:
        raise ValueError(
            f"Too few groups: {found}. The errors are measured from the differences between "
            f"groups, so use at least {_LEAST_GROUPS}, and better 30. Label several sites by "
            "their year, and give a row that stands alone a label of its own."
        )
    if count < _FEW_GROUPS or worth < _FEW_GROUPS - 2:
        warn(
            f"There are few groups, so the standard errors are rough: {found}. If they are sites, "
            "label the rows by their year instead.",
            InferenceWarning,
        )
    # One label for all the calm days between storms does not make them one event.
    commonest = np.bincount(codes + 1).argmax() - 1
    is_filler = commonest not in codes[rows] and np.mean(codes == commonest) > 0.5
    alone = (codes < 0) | (is_filler & (codes == commonest))
    codes[alone] = codes.max() + 1 + np.arange(alone.sum())
    return np.unique(codes, return_inverse=True)[1], count


def require_shared_coefficients(
    parameter: Parameter, codes: NDArray[np.intp], labels: pd.Index
) -> None:
    """Raise a ValueError if one group alone decides a coefficient, whose error would then be 0.

    ``codes`` and ``labels`` are for the rows of the parameter's design.
    """
    if parameter.design is None:
        return
    basis = np.linalg.qr(parameter.design.matrix[:, parameter.design.free])[0]
    for group in np.flatnonzero(np.bincount(codes, np.vecdot(basis, basis)) > 1 - 1e-8):
        if np.linalg.norm(basis[codes == group], 2) > 1 - 1e-8:
            raise ValueError(
                f"Under {parameter.design.columns.setting}, the group {labels[codes == group][0]} "
                "has a coefficient to itself, so the groups cannot show its error. Label the rows "
                "across that covariate (for several sites, by their year), or leave it out."
            )
