"""A parameter as an intercept and a slope for each column of X, as in a linear model."""

import math

import numpy as np
import pandas as pd
from pandas.api import types

from skextremes.arguments import FloatArray
from skextremes.fitting.designs.design import Design
from skextremes.models.structure import ModelStructure


def linear_form(model: ModelStructure, params: pd.Series) -> tuple[float, FloatArray]:
    """Return the intercept and the slopes, or raise an AttributeError if there are none."""
    parameter, frame = model.linear_parameter(), model.data.frame
    if parameter is None:
        raise AttributeError(
            "This model's location is not linear in X, so it has no coef_ or intercept_. "
            "See params_."
        )
    slopes = np.zeros(0 if frame is None else frame.shape[1])
    if parameter.design is None:
        value = params[parameter.name] if parameter.fixed is None else parameter.fixed
        return math.log(value) if parameter.name == "scale" else float(value), slopes
    assert frame is not None
    used = parameter.design.columns.used
    if (found := _columns_as_lines(parameter.design, frame[used])) is None:
        raise AttributeError(
            f"{parameter.design.columns.setting} is not linear in the columns of X, so the fit has "
            "no coef_ or intercept_. See params_, or make the terms in an earlier step of a "
            "pipeline, such as OneHotEncoder."
        )
    coefficients = params[parameter.labels].to_numpy()
    slopes[frame.columns.get_indexer(used)] = found[1] @ coefficients
    return float(found[0] @ coefficients), slopes


def _columns_as_lines(design: Design, frame: pd.DataFrame) -> tuple[FloatArray, FloatArray] | None:
    """Return each kept column's value at 0 and its slopes, if all of them are straight lines."""
    if design.smooths or not all(types.is_numeric_dtype(dtype) for dtype in frame.dtypes):
        return None
    x = frame.to_numpy(dtype=float)
    least, ranges = x.min(axis=0), np.ptp(x, axis=0)
    # From one corner along each edge, and to the centre, which no category has.
    probes = least + ranges * np.vstack(
        [np.eye(len(least) + 1, len(least)), np.full(len(least), 0.5)]
    )
    try:
        values = design.columns.values(pd.DataFrame(probes, columns=frame.columns))[:, design.kept]
    except ValueError:
        return None
    slopes = (values[:-2] - values[-2]) / np.where(ranges > 0, ranges, 1.0)[:, None]
    seen = np.vstack([design.columns.values(frame)[:, design.kept], values[-1]])
    misses = seen - values[-2] - (np.vstack([x, probes[-1]]) - least) @ slopes
    if (np.abs(misses) > 1e-9 * np.abs(seen).max(axis=0)).any():
        return None
    return values[-2] - least @ slopes, slopes
