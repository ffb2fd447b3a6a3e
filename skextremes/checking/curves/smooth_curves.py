"""A fit's smooth terms, each with its band."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import spatial, special

from skextremes.arguments import FloatArray
from skextremes.estimators.contract.fitted import Fitted
from skextremes.fitting.designs.smooths import Smooth
from skextremes.inference.intervals import Request
from skextremes.inference.quantities import Coefficients
from skextremes.models.parameters import Parameter

_GRID_SIZES = {1: 200, 2: 60}
# In ranges of the covariates. Farther from every row, a surface is only a guess.
_FARTHEST = 0.1
_INVERSE_LINKS = {"scale": np.exp, "scaling": np.exp, "rate": special.expit}


class SmoothCurve(NamedTuple):
    """A parameter along one smooth's covariates, with its other terms at their means.

    Attributes
    ----------
    grid
        The points along each covariate.
    estimate, lower, upper
        With an axis for each covariate. A surface is NaN far from the data, and so are the limits
        of a fit that has no intervals.
    observed
        The covariates at the rows that bear on the parameter, shaped (rows, covariates).
    """

    parameter: str
    smooth: Smooth
    edf: float
    grid: list[FloatArray]
    estimate: FloatArray
    lower: FloatArray
    upper: FloatArray
    observed: FloatArray


def smooth_curves(fitted: Fitted, level: float) -> list[SmoothCurve]:
    """Return a curve for each smooth. Its band takes in the uncertainty of the parameter's mean."""
    model = fitted.model
    if not model.smooth_terms():
        raise ValueError(
            "This fit has no smooth term. Fit one such as loc='s(year)', or use plot_covariate."
        )
    return [
        _curve(fitted, parameter, smooth, level)
        for parameter in model.parameters.values()
        for smooth in parameter.smooths
    ]


def _curve(fitted: Fitted, parameter: Parameter, smooth: Smooth, level: float) -> SmoothCurve:
    model, frame = fitted.model, fitted.model.data.frame
    assert frame is not None
    assert parameter.design is not None
    observed = smooth.covariates(frame)
    if len(parameter.design.matrix) < len(frame):
        observed = observed[model.rows]
    grid: list[FloatArray] = []
    for spline, values in zip(smooth.splines, observed.T, strict=True):
        low, high = spline.low, spline.high
        if spline.period is not None and high - low > spline.period:
            low, high = 0.0, spline.period
            values %= spline.period
        grid.append(np.linspace(low, high, _GRID_SIZES[len(smooth.splines)]))
    points = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1).reshape(-1, len(grid))

    terms = np.array(model.terms())
    rows = np.zeros((len(points), len(terms)))
    own = parameter.design.along(smooth, points)[:, -parameter.predictor.size :]
    rows[:, np.isin(terms, parameter.terms)] = own
    method = "delta" if np.isfinite(fitted.result.covariance).all() else "profile"
    origin, unit = (np.full(len(points), part) for part in parameter.units)
    quantity = Coefficients(origin, unit, rows, np.full(len(points), False))
    if fitted.result.obstacle is None:
        index, request = pd.RangeIndex(len(points)), Request(level, 2, None)
        table = fitted.intervals(quantity, index, method, request).to_numpy(copy=True)
    else:
        table = quantity.to_data(quantity.value(fitted.theta))[:, None] + [0.0, np.nan, np.nan]
    if len(grid) > 1:
        ranges = np.ptp(points, axis=0)
        table[spatial.KDTree(observed / ranges).query(points / ranges)[0] > _FARTHEST] = np.nan
    linked = table.T.reshape(3, *map(len, grid))
    estimate, lower, upper = _INVERSE_LINKS.get(parameter.name, np.positive)(linked)
    edf = fitted.result.degrees_of_freedom()[terms == parameter.label(smooth.name)].sum()
    return SmoothCurve(parameter.name, smooth, float(edf), grid, estimate, lower, upper, observed)
