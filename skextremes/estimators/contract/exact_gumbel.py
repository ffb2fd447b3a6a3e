"""What the classical Gumbel estimators share: exact intervals, tolerance limits and weights."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skextremes.arguments import RandomStateLike, check_choice, check_probability, is_number
from skextremes.distributions import GEV
from skextremes.estimators.contract.base import ExtremeValueEstimator
from skextremes.estimators.contract.questions import read_numbers, shape_answer
from skextremes.fitting.gumbel.method import GumbelMethod
from skextremes.fitting.two_stage import TwoStage
from skextremes.inference.confidence.conditional import conditional_limits
from skextremes.inference.confidence.pivots import pivot_limits
from skextremes.inference.intervals import IntervalMethod, Request
from skextremes.models.base import Model
from skextremes.models.gumbel import GumbelModel


class ExactGumbelEstimator(ExtremeValueEstimator[GEV]):
    """A Gumbel estimator whose estimates follow any change of origin and unit in the data."""

    model_: GumbelModel

    @abstractmethod
    def _build_gumbel_method(self, model: GumbelModel) -> GumbelMethod:
        """Return the method for values without covariates."""

    def _build_method(self, model: Model) -> TwoStage:
        assert isinstance(model, GumbelModel)
        return TwoStage(self._build_gumbel_method(model))

    def _fitted_method(self) -> GumbelMethod:
        self._fitted()
        assert isinstance(self.result_.method, TwoStage)
        assert isinstance(self.result_.method.inner, GumbelMethod)
        return self.result_.method.inner

    @property
    def _method_title(self) -> str:  # type: ignore[override]
        return self._fitted_method().title

    def _offered_methods(self) -> dict[str, IntervalMethod]:
        return {
            "pivot": pivot_limits,
            "conditional": conditional_limits,
        } | super()._offered_methods()

    def _obstacles(self) -> dict[str, str]:
        model, obstacles = self.model_, {}
        if model.set_size is not None:
            return dict.fromkeys(["conditional", "nonparametric_bootstrap"], "ranked sets")
        if model.has_covariates:
            obstacles["conditional"] = "covariates"
        if model.counts[2]:
            obstacles["conditional"] = f"censoring in the {model.tail} tail"
        if model.censoring is not None:
            obstacles["nonparametric_bootstrap"] = "censoring"
        return obstacles

    def _fit_facts(self) -> dict[str, str]:
        return {"slopes": "least squares, first"} if self.model_.has_covariates else {}

    @property
    def weights_(self) -> pd.DataFrame:
        """The weights of a linear method, by rank: ``np.sort(y) @ weights_`` is `params_`.

        The weights of a ranked-set sample go with y as it was given, and those of a fit with
        covariates go with the sorted residuals.
        """
        rule, model = self._fitted_method().rule, self.model_
        if rule is None:
            raise AttributeError("This method is not linear in the values, so it has no weights_.")
        weights = rule.weights.T * [1, model.sign]
        if model.set_size is None:
            first = 1 + model.counts[1:][:: model.sign][0]
            weights, ranks = weights[:: model.sign], first + np.arange(len(weights))
        else:
            ranks = 1 + np.arange(len(weights)) % model.set_size
        return pd.DataFrame(weights, pd.Index(ranks, name="rank"), ["loc", "scale"])

    def tolerance_limit(
        self,
        content: ArrayLike,
        X: Any = None,
        *,
        side: str | None = None,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
    ) -> Any:
        """Return a limit that bounds a given share of all values, with a given confidence.

        It is a one-sided confidence limit for a quantile.

        Parameters
        ----------
        content : float or 1-D array_like
            The share of the distribution that is to lie below an upper limit, or above a lower.
        X : DataFrame, dict or 2-D array, optional
            Covariates.
        side : {"upper", "lower"}, optional
            Which limit. By default it is in the modelled ``tail``.
        method : str, default "auto"
            As for `return_level_interval`. "pivot", the default, and "conditional" are exact.
        level : float, default 0.95
            The one-sided confidence, above 0.5.
        n_resamples, random_state
            As for `return_level_interval`.

        Returns
        -------
        float or ndarray
            Shaped (rows of X, contents), without the axes that were not given.
        """
        model = self._fitted()[0]
        side = model.tail if side is None else check_choice("side", side, ("upper", "lower"))
        if not (is_number(level) and 0.5 < level < 1):
            raise ValueError(f"level={level!r} must lie between 0.5 and 1 for a one-sided limit.")
        shares = read_numbers("content", content)
        for share in shares.tolist():
            check_probability("content", share)
        log_short_of = np.log(shares) if side == model.tail else np.log1p(-shares)
        quantiles = model.levels_for(-np.log(-log_short_of), self._covariates(X))
        request = Request(2 * level - 1, n_resamples, random_state)
        table = self._intervals(quantiles, pd.RangeIndex(len(quantiles)), method, request)
        return shape_answer(table[side].to_numpy(copy=True), content, X)
