"""The regressor that sets the thresholds if the user gives none."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Tags

from skextremes.arguments import FloatArray
from skextremes.models.tables import as_pandas

_LEAST_ROWS_PER_SLOPE = 10
# If this share of y has one value, as dry days do, a line would only blur where they lie.
_HEAP_SHARE = 0.25
# In ranges of the central values.
_FARTHEST = 2


class BoostedLine(RegressorMixin, BaseEstimator):
    """Shallow quantile boosting on the residuals of a linear regression.

    Trees alone are flat over the last few dozen rows of a covariate, and cannot single out a rare
    flag. Those rows are often the dangerous ones, and a line reaches them.
    """

    def __init__(self, quantile: float = 0.8, random_state: int | None = None) -> None:
        self.quantile = quantile
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: FloatArray, sample_weight: FloatArray | None = None) -> Self:
        """Fit the line, where there are rows enough, and then the trees."""
        X, self.line_ = as_pandas(X), None
        numbers = _numbers(X)
        is_heaped = np.unique(y, return_counts=True)[1].max() > _HEAP_SHARE * len(y)
        if not is_heaped and np.ndim(numbers) == 2:
            n_rows, n_columns = np.shape(numbers)
            if 0 < n_columns <= n_rows / _LEAST_ROWS_PER_SLOPE:
                self.line_ = _fit_line(numbers, y, sample_weight)
        self.trees_ = HistGradientBoostingRegressor(
            loss="quantile",
            quantile=self.quantile,
            max_depth=3,
            min_samples_leaf=50,
            early_stopping=False,
            random_state=self.random_state,
        ).fit(X, y - self._line(numbers), sample_weight=sample_weight)
        return self

    def _line(self, numbers: Any) -> FloatArray | float:
        return 0.0 if self.line_ is None else self.line_.predict(numbers)

    def predict(self, X: Any) -> FloatArray:
        """Return the quantile at each row."""
        X = as_pandas(X)
        numbers = _numbers(X)  # first, as its error names the remedy
        return self.trees_.predict(X) + self._line(numbers)


def _fit_line(numbers: Any, y: FloatArray, weights: FloatArray | None) -> Pipeline:
    """Fit least squares with the farthest values pulled in, lest a single huge one tilt it."""
    low, high = np.quantile(y, [0.02, 0.98])
    reach = _FARTHEST * (high - low)
    line = make_pipeline(SimpleImputer(keep_empty_features=True), StandardScaler(), Ridge())
    return line.fit(numbers, np.clip(y, low - reach, high + reach), ridge__sample_weight=weights)


def _numbers(X: Any) -> Any:
    """Return the columns that are not categories, after checking that they hold numbers."""
    if not isinstance(X, pd.DataFrame):
        return X
    numbers = X.select_dtypes(exclude="category")
    for name, dtype in numbers.infer_objects().dtypes.items():
        if dtype.kind not in "biuf":
            raise ValueError(
                f"Column {name!r} of X has dtype {dtype}, and the default regressor takes only "
                "numbers and categories. Convert text with astype('category') and dates to "
                "numbers, such as the day of the year; or pass a pipeline as the estimator."
            )
    return numbers.astype(float)
