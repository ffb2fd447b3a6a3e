"""The fits of a GPD inside `TailRegressor`, and what it falls back on where they fail."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.estimators.gpd import GPDEstimator
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, quietly, warn
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE
from skextremes.models.regression.review import FEW_EXCEEDANCES, LEAST_FOR_SHAPE

_LEAST_PER_COEFFICIENT = 5


def fit_scale_formula(
    tail_model: str | Sequence[str | int],
    frame: pd.DataFrame,
    residuals: FloatArray,
    weights: FloatArray,
) -> GPDEstimator:
    """Return the fit of the positive residuals whose log scale follows ``tail_model``."""
    count = float(weights[residuals > 0].sum())
    # Only the scale's ratios are used, and a fixed shape gives those where a free one fails.
    for shape in "1", 0.0:
        try:
            with quietly():
                fit = GPDEstimator(0.0, tail_model, shape)
                fit.fit(frame, residuals, sample_weight=weights)
        except ValueError as error:
            raise ValueError(
                f"tail_model={tail_model!r} is neither 'boosting' nor 'constant', and "
                f"cannot be fitted as the formula of the scale. {error}"
            ) from error
        if fit.converged_:
            break
    else:
        raise ValueError(
            f"The {count:g} exceedances do not determine the coefficients of "
            f"tail_model={tail_model!r}. Use fewer terms, or 'boosting'."
        )
    if FEW_EXCEEDANCES <= count < _LEAST_PER_COEFFICIENT * len(fit.params_):
        warn(
            f"tail_model={tail_model!r} fits {len(fit.params_)} coefficients to only "
            f"{count:g} exceedances, so the tail will look lighter than it is. "
            "Use fewer terms, or 'boosting'.",
            InferenceWarning,
        )
    return fit


def fit_excesses(excesses: FloatArray, weights: FloatArray) -> tuple[float, float, bool]:
    """Return the scale and the shape, and whether the shape is an estimate."""
    exponential = float(np.average(excesses, weights=weights)), 0.0, False
    if weights.sum() < LEAST_FOR_SHAPE:
        return exponential
    if np.ptp(excesses) < 1e-9:
        cause, result = "are all equal", exponential
    else:
        with quietly():
            fit = GPDEstimator(0.0).fit(excesses, sample_weight=weights)
            if fit.converged_:
                return fit.params_["scale"], fit.params_["shape"], True
            cause, result = "are too few or too heavily tied", exponential
            if fit.params_["shape"] < 0:
                fit.set_params(shape=IRREGULAR_SHAPE).fit(excesses, sample_weight=weights)
                cause = "crowd against a limit"
                result = fit.params_["scale"], IRREGULAR_SHAPE, False
    warn(
        f"The likelihood of the GPD has no regular maximum, since the excesses {cause}. The shape "
        f"is fixed at {result[1]:g}, and converged_ is False. Check the predictions on held-out "
        "rows, with plot_tail_calibration.",
        ConvergenceWarning,
    )
    return result
