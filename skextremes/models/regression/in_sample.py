"""Evidence that a threshold's regressor has learned the noise of the rows that it was fitted to."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skextremes.arguments import FloatArray
from skextremes.exceptions import AssumptionWarning, is_silenced, warn
from skextremes.models.inputs import Data
from skextremes.models.regression.regressors import fit_rows, predict_rows, seeded, take_rows

_N_FOLDS = 4
# No more folds are refitted once they have shown this many exceedances.
_ENOUGH = 100
_WORST_RATIO = 1.3
_LEAST_EVIDENCE = 3.0
# A linear fit shrinks the excesses by about its number of coefficients over theirs.
_FEW_COEFFICIENTS, _SAFE_SHARE = 10, 0.1


def warn_if_overfitted(
    regressor: BaseEstimator, data: Data, thresholds: FloatArray, sign: int
) -> None:
    """Warn if rows exceed a threshold fitted without them by much more than they do this one."""
    inside = np.maximum(sign * (data.y - thresholds), 0)
    if is_silenced(AssumptionWarning) or _is_small_and_linear(regressor, int((inside > 0).sum())):
        return
    try:
        outside = _held_out_excesses(regressor, data, sign)
    except Exception:
        # A fold can lack a category, or be too small. That says nothing against the whole fit.
        return
    tried = ~np.isnan(outside)
    inside, outside, weights = inside[tried], outside[tried], data.weights_or_ones[tried]
    gaps = weights * (outside - inside)
    is_clear = gaps.sum() > _LEAST_EVIDENCE * gaps.std() * np.sqrt(len(gaps))
    is_clear &= gaps.sum() > 1e-6 * data.y.std()
    if is_clear and weights @ outside > _WORST_RATIO * (weights @ inside):
        warn(
            f"The threshold from {type(regressor).__name__} follows the noise in y: the excesses "
            f"over it are only {(weights @ inside) / (weights @ outside):.0%} of those of the same "
            "rows when they are held out. The fitted tail is therefore not that of new data, and "
            "its levels can be several times off. Use TailRegressor, which takes its thresholds "
            "from out-of-fold predictions, or a less flexible regressor.",
            AssumptionWarning,
        )


def _is_small_and_linear(regressor: BaseEstimator, n_exceedances: int) -> bool:
    """Tell whether a refit, which is slow for a quantile regression, is sure to find nothing."""
    last = regressor[-1] if isinstance(regressor, Pipeline) else regressor
    most = max(_FEW_COEFFICIENTS, _SAFE_SHARE * n_exceedances)
    return hasattr(last, "coef_") and np.size(last.coef_) <= most


def _held_out_excesses(regressor: BaseEstimator, data: Data, sign: int) -> FloatArray:
    """Return the excess, or 0, of each row over a fit without it; NaN for the rows not tried."""
    assert data.X is not None
    # Fixed seeds make the verdict repeatable, and leave NumPy's global stream as it was.
    regressor, X = seeded(regressor, 0), data.X.given
    folds = np.random.default_rng(0).permutation(len(data.y)) % _N_FOLDS
    excesses = np.full(len(data.y), np.nan)
    for fold in range(_N_FOLDS):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        fitted = fit_rows(regressor, X, data.y, data.weights, train)
        residuals = data.y[test] - predict_rows(fitted, take_rows(X, test))
        excesses[test] = np.maximum(sign * residuals, 0)
        if np.count_nonzero(excesses > 0) >= _ENOUGH:
            break
    return excesses
