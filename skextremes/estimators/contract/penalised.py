"""What the estimators that take ``alpha`` and smooths add to a likelihood estimator."""

from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import is_auto
from skextremes.estimators.contract.base import Law
from skextremes.estimators.contract.likelihood import LikelihoodEstimator
from skextremes.estimators.contract.reporting import summarise
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, quietly, warn
from skextremes.inference.intervals import IntervalMethod, Request
from skextremes.inference.penalised import PenalisedResult
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result
from skextremes.inference.summary import Summary
from skextremes.models.base import Model

# From this many extremes on, the profile of a penalised fit is slow and close to symmetric.
_MANY_EXTREMES = 1000
_BOOTSTRAPS = "implicit_bootstrap", "bootstrap", "nonparametric_bootstrap"


class PenalisedEstimator(LikelihoodEstimator[Law]):
    """A likelihood estimator whose slopes can be shrunk, and whose formulas can hold smooths."""

    alpha: float | str
    l1_ratio: float

    def _build_result(self, model: Model) -> Result:
        if (terms := model.penalty_terms()) is None:
            return super()._build_result(model)
        method = self._build_method(model)
        return PenalisedResult(model.scheme, method, model.rate, model.groups(), terms)

    def _is_plain_mle(self, model: Model) -> bool:
        return super()._is_plain_mle(model) and not model.is_penalised

    def _review(self, model: Model, result: Result) -> None:
        if not isinstance(result, PenalisedResult):
            super()._review(model, result)
            return
        is_given = bool(self.alpha) and not is_auto(self.alpha)
        if not result.converged:
            stronger = f"an alpha above {self.alpha:g}, alpha='auto', " if is_given else ""
            warn(
                "The penalised likelihood has no regular maximum. converged_ is False, and the "
                f"numbers only show where the search stopped. Try {stronger}a fixed shape, fewer "
                "terms or more data.",
                ConvergenceWarning,
            )
            return
        super()._review(model, result)
        if result.fault is not None:
            warn(result.fault, InferenceWarning)
        elif result.fit.is_adjusted and is_given:
            warn(
                f"At alpha={self.alpha:g} the penalised likelihood has no maximum, so the scale "
                "and the shape were adjusted for the slopes, as they are under alpha='auto'. "
                "Prefer that setting.",
                InferenceWarning,
            )

    def _obstacles(self) -> dict[str, str]:
        reason = "a penalty, which would shrink each resample a second time"
        own = dict.fromkeys(_BOOTSTRAPS, reason) | {"modified_profile": "a penalty"}
        return super()._obstacles() | (own if self.model_.is_penalised else {})

    def _offered_methods(self) -> dict[str, IntervalMethod]:
        methods = super()._offered_methods()
        is_large = self.model_.is_penalised and self.model_.n_modelled >= _MANY_EXTREMES
        if is_large and np.isfinite(self.result_.covariance).all():
            return {"delta": methods["delta"]} | methods
        return methods

    def _refuse_if_misleading(self) -> None:
        if self.__sklearn_is_fitted__() and self.result_.obstacle is not None:
            raise ValueError(f"This fit has no intervals. {self.result_.obstacle}")

    def _choose_method(self, method: str, request: Request) -> str:
        self._refuse_if_misleading()
        return super()._choose_method(method, request)

    def _one_quantity(self, parameter: str | None, period: float | None, X: Any) -> Quantity:
        self._refuse_if_misleading()
        return super()._one_quantity(parameter, period, X)

    def summary(self) -> Summary:
        """Return a table of the fit, which prints in the terminal and in Jupyter.

        It has 95% confidence limits, and lists the assumptions that the data contradict. A smooth
        is given by its effective degrees of freedom.
        """
        model, result = self._fitted()[0], self.result_
        if not model.is_penalised:
            return super().summary()
        (labels, coefficients), limits = model.coefficients(), None
        if result.obstacle is None:
            with quietly():
                limits = self._intervals(
                    coefficients, pd.Index(labels), "delta", Request(0.95, 2, 0)
                )
        facts = self._fit_facts() | {"degrees of freedom": f"{self._effective_size():.2f}"}
        if self.alpha_:
            chosen = ", chosen from the data" * is_auto(self.alpha)
            facts["alpha, l1_ratio"] = f"{self.alpha_:.3g}{chosen}, {self.l1_ratio:g}"
        edf = self.edf_
        facts |= {term: f"{edf[term]:.2f} degrees of freedom" for term in model.smooth_terms()}
        findings = self._findings(model, result)
        return summarise(model, result, "penalised likelihood", facts, limits, findings)

    @property
    def alpha_(self) -> float:
        """The strength of the elastic net, as given or as chosen; 0 if there are no slopes.

        "auto" gives each parameter a ridge of its own, and this is that of the first.
        """
        self._fitted()
        return self.result_.alpha

    @property
    def edf_(self) -> pd.Series:
        """The effective degrees of freedom of each term. A straight line has 1."""
        terms = pd.Index(self._fitted()[0].terms(), dtype=str, name="term")
        counts = pd.Series(self.result_.degrees_of_freedom(), terms, name="edf")
        by_term = counts.groupby("term", sort=False).sum(min_count=1)
        return by_term.drop("logit_rate", errors="ignore")
