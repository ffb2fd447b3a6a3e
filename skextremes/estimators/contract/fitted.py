"""What tools need from a fitted estimator beyond its public methods."""

from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.inference.intervals import IntervalMethod, Request
from skextremes.inference.quantities import Quantity
from skextremes.models.assumptions.evidence import Finding
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates, Data


class Fitted:
    """A tool's view of a fitted estimator. No other package calls an estimator's private methods.

    Attributes
    ----------
    model, result, theta
        The model, what the fitting method found, and its standardised coefficients.
    """

    def __init__(self, estimator: ExtremeValueEstimator) -> None:
        self.estimator = estimator
        self.model, self.theta = estimator._fitted()
        self.result = estimator.result_

    def covariates(self, X: Any) -> Covariates | None:
        """Check new covariates against the fitted ones."""
        return self.estimator._covariates(X)

    def data(self, X: Any, y: Any, sample_weight: Any = None) -> Data:
        """Check new data, as ``score`` does."""
        return self.estimator._scored_data(X, y, sample_weight=sample_weight)

    def interval_methods(self) -> dict[str, IntervalMethod]:
        """Return the interval methods. The first is what "auto" chooses."""
        return self.estimator._interval_methods()

    def quick_method(self) -> str:
        """Return "auto", or "delta" for a sample so large that refitting gains nothing."""
        return self.estimator._quick_method()

    def intervals(
        self, quantity: Quantity, index: pd.Index, method: str, request: Request, wanted: Any = True
    ) -> pd.DataFrame:
        """Return the estimates and confidence limits of any smooth function of θ."""
        return self.estimator._intervals(quantity, index, method, request, wanted)


def build_model(estimator: ExtremeValueEstimator, data: Data) -> Model:
    """Tie an estimator's settings to data, with the checks of a fit but without fitting."""
    return estimator._build_model(data)


def findings_of(estimator: Any) -> dict[str, Finding]:
    """Return the cheap checks of a fitted estimator, or of a joint estimator's margins."""
    if isinstance(estimator, ExtremeValueEstimator):
        return estimator._findings(estimator._fitted()[0], estimator.result_)
    check_is_fitted(estimator)
    return dict(estimator._findings())
