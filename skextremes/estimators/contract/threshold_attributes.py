"""The fitted attributes of estimators that can model exceedances."""

from typing import Any, Self

import pandas as pd

from skextremes.estimators.contract.base import ExtremeValueEstimator, Law
from skextremes.models.exceedances import Exceedances
from skextremes.models.frequency import review_peaks, review_series
from skextremes.models.thresholds import ExcessModel
from skextremes.records.timing import Length


class ThresholdAttributes(ExtremeValueEstimator[Law]):
    """Attributes that exist when the fitted model has a threshold."""

    def _fit(self, X: Any, y: Any, **by_row: Any) -> Self:
        model = super()._fit(X, y, **by_row).model_
        if model.exceedances is not None and (stated := model.exceedances.obs_per_year):
            if model.exceedances.from_peaks:
                review_peaks(model.data, stated)
            elif model.data.weights is None:  # with weights, a row is not one observation
                review_series(model.data.times, stated)
        return self

    def _exceedances(self) -> Exceedances:
        model = self._fitted()[0]
        if model.exceedances is None:
            raise AttributeError("This is a fit of block maxima, which has no threshold.")
        return model.exceedances

    @property
    def threshold_(self) -> Any:
        """The threshold: a number, or one for each row of y if it follows the covariates."""
        return self._exceedances().threshold

    @property
    def run_length_(self) -> Length | None:
        """The run length, as given or as chosen by "auto"; None without declustering."""
        return self._exceedances().run_length

    @property
    def threshold_estimator_(self) -> Any:
        """The fitted regressor behind the threshold, or None."""
        return self._exceedances().regressor

    @property
    def n_exceedances_(self) -> int:
        """The number of exceedances fitted: after declustering, the number of clusters."""
        return round(self._fitted()[0].data.total(self._exceedances().rows))

    @property
    def obs_per_year_(self) -> float | None:
        """The observations in a year, as given or inferred; None if unknown."""
        return self._exceedances().obs_per_year

    @property
    def rate_(self) -> float:
        """The share of the observations that are fitted exceedances; NaN if unknown."""
        observed = self._exceedances().n_observations or float("nan")
        return self.model_.n_modelled / observed

    @property
    def rate_params_(self) -> pd.Series:
        """The coefficients of the logit of the exceedance probability, for the GPD."""
        model, theta = self._fitted()
        if not isinstance(model, ExcessModel):
            raise AttributeError("Only a GPD fit has a model of the exceedance probability.")
        labels, coefficients = model.coefficients()
        values = coefficients.to_data(coefficients.value(theta))
        return pd.Series(values, index=labels, name="estimate").iloc[self.result_.size :]
