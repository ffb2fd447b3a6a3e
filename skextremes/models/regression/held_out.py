"""Thresholds from out-of-fold predictions, which err as they will on new rows."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GroupKFold, KFold, check_cv
from sklearn.pipeline import Pipeline

from skextremes.arguments import FloatArray, check_count
from skextremes.models.inputs import Data
from skextremes.models.regression.regressors import fit_rows, predict_rows, take_rows

_INNER_FOLDS = 5


class HeldOut(NamedTuple):
    """The rows that a split held out, with their predictions, and folds for the tail's model."""

    rows: NDArray[np.intp]
    predictions: FloatArray
    folds: NDArray[np.intp]


def predict_held_out(regressor: BaseEstimator, X: Any, data: Data, cv: Any, seed: int) -> HeldOut:
    """Predict each row from a fit without it. A row held out several times gets the mean."""
    n, counts = len(data.y), data.weights_or_ones > 0
    totals, times, folds = np.zeros(n), np.zeros(n), np.zeros(n, dtype=np.intp)
    is_prefit = _check_prefit(regressor, cv)
    if is_prefit:
        totals[counts], times[counts] = (
            predict_rows(regressor, take_rows(X, counts.nonzero()[0])),
            1,
        )
    for fold, split in enumerate([] if is_prefit else _splits(cv, X, data, counts, seed)):
        train, test = (np.arange(n)[part][counts[part]] for part in split)
        if np.isin(test, train).any():
            raise ValueError(
                f"Split {fold} of cv tests rows on which it trains, so its thresholds would not "
                "be out of fold. Use a splitter such as KFold."
            )
        if len(train) and len(test):
            fitted = fit_rows(regressor, X, data.y, data.weights, train)
            totals[test] += predict_rows(fitted, take_rows(X, test))
            folds[test[times[test] == 0]] = fold % _INNER_FOLDS
            times[test] += 1
    rows = np.flatnonzero(times)
    if not len(rows):
        raise ValueError(
            "cv holds out no row that has a weight. Pass a number of folds, a splitter, or a "
            "list of splits; a generator of splits serves only one fit."
        )
    folds = folds[rows]
    if np.ptp(folds) == 0:  # a single validation set is cut into blocks, with groups kept whole
        units = np.arange(len(rows)) if data.groups is None else pd.factorize(data.groups[rows])[0]
        folds = units * _INNER_FOLDS // (units.max() + 1)
    return HeldOut(rows, totals[rows] / times[rows], folds)


def _check_prefit(regressor: BaseEstimator, cv: Any) -> bool:
    """Tell whether the regressor was fitted beforehand, which the user must have said."""
    while isinstance(regressor, Pipeline):
        regressor = regressor[-1]
    is_prefit = isinstance(cv, str) and cv == "prefit"
    if is_prefit != isinstance(regressor, FrozenEstimator):
        raise ValueError(
            f"cv={cv!r} does not go with a {type(regressor).__name__}. A FrozenEstimator cannot be "
            "refitted to folds, and on its own training rows it would make the tail far too light. "
            "If it was fitted to other rows than these, pass it with cv='prefit'. Otherwise pass "
            "the regressor itself, with a number of folds."
        )
    return is_prefit


def _splits(cv: Any, X: Any, data: Data, counts: NDArray[np.bool_], seed: int) -> Any:
    groups = None if data.groups is None else pd.factorize(data.groups)[0]
    if groups is not None and groups.min() < 0:
        raise ValueError(
            f"groups is missing at {data.label(int(groups.argmin()))}. Give every row a label."
        )
    if not isinstance(cv, str) and (hasattr(cv, "split") or np.iterable(cv)):
        return check_cv(cv).split(X, data.y, groups)
    if not isinstance(cv, Integral):
        raise ValueError(
            f"cv={cv!r} is not understood. Pass a number of folds, a splitter or a list of splits."
        )
    rows, n_folds = np.flatnonzero(counts), check_count("cv", cv, 2)
    groups = None if groups is None else groups[rows]
    if (available := len(rows if groups is None else np.unique(groups))) < n_folds:
        found = f"n_samples={available}" if groups is None else f"there are {available} groups"
        raise ValueError(f"cv={cv} asks for more folds than can be made: {found}. Lower it.")
    # Unshuffled folds of rows sorted by a covariate would make the regressor extrapolate.
    kind = KFold if groups is None else GroupKFold
    splits = kind(n_folds, shuffle=True, random_state=seed).split(rows, groups=groups)
    return [(rows[train], rows[test]) for train, test in splits]
