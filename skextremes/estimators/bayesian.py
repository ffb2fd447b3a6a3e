"""Any of the likelihood estimators, with a prior and a sample from the posterior."""

from dataclasses import replace
from functools import partial
from typing import Any, Never, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import get_tags

from skextremes.arguments import FloatArray, Number, RandomStateLike, as_generator, check_count
from skextremes.estimators.contract.imperfect import (
    RoundingAttributes,
    doubts_third_argument,
    warn_if_forgotten,
)
from skextremes.estimators.contract.questions import shape_answer
from skextremes.estimators.contract.reporting import check_support
from skextremes.estimators.contract.threshold_attributes import ThresholdAttributes
from skextremes.estimators.gev import GEVEstimator
from skextremes.estimators.gpd import GPDEstimator
from skextremes.estimators.point_process import PointProcessEstimator
from skextremes.estimators.r_largest import RLargestEstimator
from skextremes.exceptions import quietly
from skextremes.fitting.mle.maximum_likelihood import MaximumLikelihood
from skextremes.inference.bayes.posterior import (
    Posterior,
    credible_limits,
    mode_finder,
    posterior_quantiles,
)
from skextremes.inference.bayes.posterior_review import review_posterior
from skextremes.inference.bayes.predictive import PredictiveDistribution, predictive_levels
from skextremes.inference.bayes.priors import Layout, Prior
from skextremes.inference.intervals import IntervalMethod, Request
from skextremes.inference.quantities import Coefficients, Quantity
from skextremes.inference.result import Result
from skextremes.inference.summary import Summary
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates, Data
from skextremes.models.log_score import reviewed_score
from skextremes.models.predictive import median_periods, predictive_distribution, predictive_score
from skextremes.models.row_arguments import refuse_arguments

_WRAPPED = (GEVEstimator, GPDEstimator, RLargestEstimator, PointProcessEstimator)


class BayesianEstimator(
    ThresholdAttributes[PredictiveDistribution], RoundingAttributes[PredictiveDistribution]
):
    """Sample the posterior of a likelihood estimator's model. It needs the extra ``bayes``.

    `return_level`, `return_period` and `endpoint` are posterior medians, and the intervals are
    equal-tailed credible intervals. `predictive_return_level`, `predict`, `predict_distribution`,
    `sample` and `score` average over the posterior.

    Parameters
    ----------
    estimator : GEVEstimator, GPDEstimator, RLargestEstimator or PointProcessEstimator, optional
        The model; by default ``GEVEstimator()``. Its ``shape_prior``, if any, is the shape's prior.
    prior : "weak", "mdi", dict or QuantilePrior, default "weak"
        "weak" is flat in the location and the log scale, and normal with mean 0 and standard
        deviation 0.5 in the shape. "mdi" is the maximal data information prior. A dict maps
        columns of ``posterior_`` to frozen SciPy distributions in the data's units, and leaves the
        rest weak. Every prior is cut off at a shape of −1.
    n_effective : int, default 4000
        Sampling goes on until the draws of each coefficient are worth this many independent ones.
    max_steps : int, default 20000
        The most steps that each walker may take, warm-up included.
    quantile : float, default 0.5
        The quantile of the predictive distribution that ``predict`` returns.
    random_state : int, Generator or None
        The sampler's seed.

    Attributes
    ----------
    posterior_ : pandas.DataFrame
        The draws, in the data's units, indexed by walker and draw. The GPD's include its rate.
    params_, std_errors_, covariance_
        The posterior means, standard deviations and covariance.
    effective_sample_size_, r_hat_ : pandas.Series
        For each column of ``posterior_``, what its draws are worth, and how well the walkers agree.
    converged_ : bool
        Whether ``n_effective`` was reached, with every R-hat at most 1.02.

    Examples
    --------
    >>> from skextremes import GEVEstimator, datasets
    >>> _, y = datasets.load_port_pirie(return_X_y=True)
    >>> fit = BayesianEstimator(GEVEstimator(), random_state=0).fit(y)
    >>> round(fit.return_level(100), 1), round(fit.predictive_return_level(100), 1)
    (4.7, 4.8)
    """

    result_: Posterior
    _method_title = "posterior sampling"

    def __init__(
        self,
        estimator: Any = None,
        prior: Any = "weak",
        *,
        n_effective: int = 4000,
        max_steps: int = 20_000,
        quantile: float = 0.5,
        random_state: RandomStateLike = None,
    ) -> None:
        self.estimator = estimator
        self.prior = prior
        self.n_effective = n_effective
        self.max_steps = max_steps
        self.quantile = quantile
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if isinstance(self.estimator, _WRAPPED):
            tags.target_tags.required = get_tags(self.estimator).target_tags.required
        return tags

    @property
    def _takes_table(self) -> bool:  # type: ignore[override]
        return self._wrapped()._takes_table

    def _wrapped(self) -> Any:
        if self.estimator is None:
            return GEVEstimator()
        if not isinstance(self.estimator, _WRAPPED):
            raise ValueError(
                f"estimator={self.estimator!r} cannot be sampled. Pass an instance of "
                f"{', '.join(kind.__name__ for kind in _WRAPPED)}. The Gumbel is "
                "GEVEstimator(shape=0), and a Pipeline goes around the BayesianEstimator."
            )
        return self.estimator

    @doubts_third_argument
    def fit(
        self,
        X: Any = None,
        y: Any = None,
        censoring: Any = None,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        y_upper: Any = None,
        coverage: Any = None,
        **unsupported: Never,
    ) -> Self:
        """Sample the posterior. The arguments are those of the wrapped estimator's ``fit``."""
        refuse_arguments(self, unsupported)
        known = self._known_of_maxima(censoring=censoring, y_upper=y_upper, coverage=coverage)
        return self._fit(X, y, sample_weight=sample_weight, groups=groups, **known)

    def _known_of_maxima(self, **arguments: Any) -> dict[str, Any]:
        if not isinstance(wrapped := self._wrapped(), GEVEstimator):
            refuse_arguments(wrapped, arguments)
        return arguments

    def _build_model(self, data: Data) -> Model:
        wrapped = self._wrapped()
        if wrapped.quantile not in (0.5, self.quantile):
            raise ValueError(
                f"The wrapped estimator's quantile={wrapped.quantile!r} would have no effect. "
                "Set quantile on the BayesianEstimator."
            )
        if (model := wrapped._build_model(data)).is_penalised:
            raise ValueError(
                f"estimator={wrapped!r} has alpha or a smooth, which the sampler does not take. "
                "Give the slopes a prior with prior=, and use a spline such as cr(x, df=4); or fit "
                "that estimator on its own."
            )
        return model

    def _build_method(self, model: Model) -> MaximumLikelihood:
        return mode_finder()

    def _build_result(self, model: Model) -> Posterior:
        n_effective = check_count("n_effective", self.n_effective)
        max_steps = check_count("max_steps", self.max_steps, 20)
        labels, coefficients = model.coefficients()
        if not labels:
            raise ValueError("Every parameter is fixed, so there is no posterior. Free one.")
        shape_prior = self._wrapped()._build_method(model).prior
        posterior = Posterior(model.scheme, self._build_method(model), model.rate, model.groups())
        levels = partial(model.return_levels, posterior.theta, X=None)
        layout = Layout(
            {name: parameter.predictor for name, parameter in model.parameters.items()},
            labels,
            coefficients,
            None if model.has_covariates else levels,
            posterior.sample.is_excesses,
        )
        prior = Prior(self.prior, layout, shape_prior and shape_prior.distribution)
        posterior.explore(prior, n_effective, max_steps, as_generator(self.random_state))
        return posterior

    def _settings(self) -> object:
        return self._wrapped()

    def _review(self, model: Model, result: Result) -> None:
        assert isinstance(result, Posterior)
        review_posterior(result, self.n_effective)

    def _offered_methods(self) -> dict[str, IntervalMethod]:
        return {"credible": credible_limits}

    def _intervals(
        self, quantity: Quantity, index: pd.Index, method: str, request: Request, wanted: Any = True
    ) -> pd.DataFrame:
        table = super()._intervals(quantity, index, method, request, wanted)
        if not isinstance(quantity, Coefficients):
            with quietly():  # the limits have spoken of any draws without an answer
                table["estimate"] = self._estimates(quantity)
        return table

    def _estimates(self, levels: Quantity) -> FloatArray:
        return levels.to_data(posterior_quantiles(self.result_.draws, levels, (0.5,))[0])

    @property
    def posterior_(self) -> pd.DataFrame:
        """The draws, in the data's units."""
        labels, coefficients = self._fitted()[0].coefficients()
        n_steps, n_walkers, _ = self.result_.chains.draws.shape
        index = pd.MultiIndex.from_product(
            [range(n_walkers), range(n_steps)], names=["walker", "draw"]
        )
        values = coefficients.to_data(coefficients.value(self.result_.draws[:, None]))
        return pd.DataFrame(values, index, labels)

    @property
    def covariance_(self) -> pd.DataFrame:
        """The posterior covariance of `params_`."""
        with np.errstate(all="ignore"):
            return self.posterior_.iloc[:, : self.result_.size].cov()

    @property
    def effective_sample_size_(self) -> pd.Series:
        """The number of independent draws that each column of `posterior_` is worth."""
        labels = self._fitted()[0].coefficients()[0]
        return pd.Series(self.result_.chains.effective_size, labels, name="effective_sample_size")

    @property
    def r_hat_(self) -> pd.Series:
        """The spread of all the draws over that within a walker, which should be near 1."""
        labels = self._fitted()[0].coefficients()[0]
        return pd.Series(self.result_.chains.r_hat, labels, name="r_hat")

    @overload
    def predictive_return_level(self, period: Number, X: None = None) -> float: ...
    @overload
    def predictive_return_level(self, period: ArrayLike, X: object = None) -> FloatArray: ...
    def predictive_return_level(self, period: ArrayLike, X: Any = None) -> float | FloatArray:
        """Return the level whose chance of being passed, averaged over the posterior, is 1/period.

        It counts the uncertainty of the parameters as well as chance, so at long periods it is
        more extreme than `return_level`, whose arguments and shape it shares.
        """
        levels, posterior = self._levels(period, X), self.result_
        values = predictive_levels(levels, posterior.draws, posterior.sample.is_excesses)
        return shape_answer(levels.to_data(values), period, X)

    def _periods(self, values: FloatArray, X: Covariates | None) -> FloatArray:
        return median_periods(self.model_, self.result_, values, X)

    def _endpoint(self, X: Any) -> float | FloatArray:
        levels = self._usable_fit()[0].levels_at(self._covariates(X))
        return shape_answer(self._estimates(replace(levels, reduced=levels.reduced + np.inf)), 0, X)

    def predict_distribution(self, X: Any = None) -> PredictiveDistribution:
        """Return the predictive distribution of a block maximum or, for the GPD, an exceedance."""
        return predictive_distribution(self._usable_fit()[0], self.result_, self._covariates(X))

    @doubts_third_argument
    def score(
        self,
        X: Any = None,
        y: Any = None,
        censoring: Any = None,
        *,
        sample_weight: Any = None,
        y_upper: Any = None,
        coverage: Any = None,
        **unsupported: Never,
    ) -> float:
        """Return the mean log predictive density per block or exceedance. Higher is better."""
        refuse_arguments(self, unsupported)
        known = self._known_of_maxima(censoring=censoring, y_upper=y_upper, coverage=coverage)
        data = self._scored_data(X, y, sample_weight=sample_weight, **known)
        warn_if_forgotten(self.model_, known)
        return reviewed_score(predictive_score(self.model_, self.result_, data), self.model_)

    def sample(
        self, n_samples: int = 1, X: Any = None, random_state: RandomStateLike = None
    ) -> FloatArray:
        """Draw from the predictive distribution: shaped (n_samples,), or (rows of X, n_samples).

        Each sample has one posterior draw, which its rows share. The r largest add a last axis.
        """
        model, rng = self._usable_fit()[0], as_generator(random_state)
        theta = rng.choice(self.result_.draws, check_count("n_samples", n_samples))
        covariates = self._covariates(X)
        return model.draw(theta[:, None], 1, covariates, rng).squeeze(
            1 if covariates is None else 2
        )

    def residuals(self) -> Any:
        """Return the standardised residuals at `params_`, as the wrapped estimator defines them."""
        remedy = "This concerns params_ and the residuals alone: every draw allows every value."
        check_support(self._fitted()[0], self.result_, remedy)
        return super().residuals()

    def summary(self) -> Summary:
        """Return the posterior means and standard deviations, with the sampler's checks."""
        summary, draws = super().summary(), self.posterior_
        table = summary.table.assign(estimate=draws.mean(), std_error=draws.std())
        note = "estimate and std_error are the posterior mean and standard deviation."
        return replace(summary, table=table, notes=[note, *summary.notes])

    def _fit_facts(self) -> dict[str, str]:
        chains = self.result_.chains
        return {
            "prior": self.result_.prior.describe(),
            "draws": f"{len(self.result_.draws)}, worth {chains.effective_size.min():.0f} or more",
            "largest R-hat": f"{chains.r_hat.max():.3f}",
        }
