"""The two-component extreme value distribution by maximum likelihood."""

from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import check_choice
from skextremes.distributions import TwoComponent
from skextremes.estimators.contract.docstrings import with_shared_docs
from skextremes.estimators.contract.likelihood import LikelihoodEstimator
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, warn
from skextremes.fitting.special.two_component import (
    TwoGumbelMaximumLikelihood,
    maxima_above,
    one_gumbel_value,
)
from skextremes.inference.intervals import standard_errors
from skextremes.inference.result import Result
from skextremes.models.base import Model
from skextremes.models.inputs import Data
from skextremes.models.two_component import TwoGumbelModel

_FEW_VALUES = 10


@with_shared_docs
class TwoComponentEstimator(LikelihoodEstimator[TwoComponent]):
    """Fit two Gumbel components to block maxima that have an ordinary and a rare cause.

    The causes need not be labelled. The second component is the more extreme: it has the larger
    scale, or in a mixture the more extreme mean. `predict_distribution` returns a
    `~skextremes.distributions.TwoComponent`. There are no covariates.

    The likelihood is unbounded, since a component can shrink onto one value. The estimate is the
    highest local maximum, over twelve starts, at which the narrower component explains at least
    five values. Data with no sign of a second cause often have none. The fit warns of that, of
    a second component that gains no more over one Gumbel than chance would, and of a rival maximum.

    Parameters
    ----------
    form : {"maximum", "mixture"}, default "maximum"
        "maximum" is the TCEV of flood hydrology, G₁G₂. "mixture" is wG₁ + (1 − w)G₂.
    {tail}
    {blocks_per_year}
    {quantile}

    Attributes
    ----------
    {attributes}
    {likelihood_attributes}

    Examples
    --------
    >>> from skextremes.distributions import GEV, TwoComponent
    >>> floods = TwoComponent(GEV(100, 20), GEV(0, 80)).rvs(2000, random_state=0)
    >>> print(TwoComponentEstimator().fit(floods).params_.round(-1).to_dict())
    {'loc[first]': 100.0, 'scale[first]': 20.0, 'loc[second]': -10.0, 'scale[second]': 80.0}
    """

    model_: TwoGumbelModel
    shape_prior = None

    def __init__(
        self,
        form: str = "maximum",
        *,
        tail: str = "upper",
        blocks_per_year: float = 1,
        quantile: float = 0.5,
    ) -> None:
        self.form = form
        self.tail = tail
        self.blocks_per_year = blocks_per_year
        self.quantile = quantile

    def _build_model(self, data: Data) -> TwoGumbelModel:
        mixture = check_choice("form", self.form, ("maximum", "mixture")) == "mixture"
        return TwoGumbelModel(data, mixture, self.tail, self.blocks_per_year)

    def _build_method(self, model: Model) -> TwoGumbelMaximumLikelihood:
        return TwoGumbelMaximumLikelihood()

    def _is_plain_mle(self, model: Model) -> bool:
        return False

    def _review(self, model: Any, result: Result) -> None:
        if not result.converged:
            warn(
                "The likelihood has no regular maximum: the two components merge, or one vanishes "
                "or shrinks onto a few values. converged_ is False, and the numbers only show "
                "where a search stopped. The data show no second cause, so use GEVEstimator.",
                ConvergenceWarning,
            )
        elif (deviance := _deviance(result)) < special.chdtri(result.size - 2, 0.05):
            warn(
                f"Two components fit little better than one Gumbel (deviance {deviance:.2g}), so "
                "the second may be chance. Unless two causes are known, use GEVEstimator.",
                InferenceWarning,
            )
        elif (rival := _rival_level(model, result)) is not None:
            warn(
                "Another local maximum fits nearly as well, and puts the level passed in one "
                f"block of 100 at {rival:.4g}. Intervals follow only the highest maximum, so they "
                "may be too narrow. Compare with GEVEstimator.",
                InferenceWarning,
            )
        elif (fewest := model.expected_counts(result.theta).min()) < _FEW_VALUES:
            warn(
                f"One component rests on about {fewest:.1f} of the values, so its parameters and "
                "the levels that it governs are poorly known. Compare aic_ with GEVEstimator's.",
                InferenceWarning,
            )

    @property
    def log_likelihood_(self) -> float:
        """The log-likelihood at the estimate."""
        model, theta = self._fitted()
        return model.mean_log_density(theta, model.data) * model.n_modelled


def _rival_level(model: TwoGumbelModel, result: Result) -> float | None:
    """Return a rare level by a maximum that cannot be rejected, if it is a standard error away."""
    assert result.estimate.value is not None
    rivals = maxima_above(result.sample, result.estimate.value[0] - special.chdtri(1, 0.05) / 2)
    level = model.return_levels(result.theta, np.array([100 / model.blocks_per_year]), None)
    values = level.value(rivals[:, None])[:, 0]
    gaps = np.abs(values - level.value(result.theta))
    if not (gaps > standard_errors(level, result.theta, result.covariance)).any():
        return None
    return float(level.to_data(values[gaps.argmax()])[0])


def _deviance(result: Result) -> float:
    """Return twice the gain over one Gumbel. That is on a boundary, so χ² is only a rough guide."""
    assert result.estimate.value is not None
    return 2 * float((result.estimate.value - one_gumbel_value(result.sample))[0])
