"""What the likelihood estimators add to the contract."""

import math
from typing import Any, Never, Self

import numpy as np
import pandas as pd
from scipy import special

from skextremes.arguments import check_choice, check_count, check_probability
from skextremes.estimators.contract.base import ExtremeValueEstimator, Law
from skextremes.estimators.contract.questions import read_periods
from skextremes.exceptions import ConvergenceWarning, InferenceWarning, warn
from skextremes.fitting.mle.likelihood import Likelihood
from skextremes.fitting.mle.maximum_likelihood import IRREGULAR_SHAPE, MaximumLikelihood
from skextremes.fitting.mle.penalties import ShapePrior
from skextremes.fitting.repeats import obstacle_to_repeating
from skextremes.inference.confidence.modified_root import FEW_EXCEEDANCES, can_modify
from skextremes.inference.confidence.profile import (
    modified_profile_limits,
    profile_limits,
    profile_points,
)
from skextremes.inference.intervals import IntervalMethod
from skextremes.inference.quantities import Quantity
from skextremes.inference.result import Result
from skextremes.models.base import Model
from skextremes.models.row_arguments import refuse_arguments

_SHORT_RECORD = 50
# Thirty maxima with a true shape of 0.3 give this about once in fifty records.
_WILD_SHAPE = 0.8
_PRIOR = (
    "shape_prior='geophysical' steadies a short record, but only use it if you know that the shape "
    "is under 0.3: for a heavier tail its levels are too low."
)


class LikelihoodEstimator(ExtremeValueEstimator[Law]):
    """An estimator by maximum likelihood, perhaps penalised by a prior on the shape."""

    information: str
    shape_prior: Any
    _method_title = "maximum likelihood"

    def fit(
        self,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        **unsupported: Never,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : DataFrame, 2-D array, sparse matrix or None
            Covariates, a row for each row of y. Without any, call ``fit(y)``.
        y : array_like
            Block maxima, or for a threshold model the whole series.
        sample_weight : array_like, optional
            How often each row counts: a weight of 2 is the row twice, and 0 leaves it out.
        groups : array_like, optional
            A label for each row. Rows with one label, such as the exceedances of one storm, may
            depend on each other. The estimates stay the same; errors, intervals and tests allow
            for it. Values short of a threshold need no label.
        **unsupported
            What only `GEVEstimator` takes. It raises an error.

        Returns
        -------
        self
        """
        refuse_arguments(self, unsupported)
        return self._fit(X, y, sample_weight=sample_weight, groups=groups)

    def _build_method(self, model: Model) -> MaximumLikelihood:
        information = check_choice("information", self.information, ("observed", "expected"))
        if information == "expected" and (found := model.complications()):
            raise ValueError(
                f"information='expected' is not available for a fit with {found[0]}. "
                "Use information='observed'."
            )
        shape, prior = model.parameters["shape"], None
        if self.shape_prior is not None:
            if shape.design is not None or shape.fixed is not None:
                raise ValueError(
                    f"shape_prior needs one shape to estimate, but shape={shape.spec!r}. "
                    "Set shape='1', or shape_prior=None."
                )
            prior = ShapePrior(self.shape_prior)
        expected = model.scheme.expected_information if information == "expected" else None
        return MaximumLikelihood(prior, expected)

    def _is_plain_mle(self, model: Model) -> bool:
        is_free = model.parameters["scale"].fixed is model.parameters["shape"].fixed is None
        is_located = model.exceedances is not None or model.parameters["loc"].fixed is None
        is_plain = model.r == 1 and self.shape_prior is None and model.data.weights is None
        return is_free and is_located and is_plain

    def _review(self, model: Model, result: Result) -> None:
        assert result.estimate.value is not None
        if not math.isfinite(result.estimate.value[0]):
            held = {n: p.fixed for n, p in model.parameters.items() if p.fixed is not None}
            raise ValueError(
                f"No value of the free parameters makes these data possible, with {held} fixed. "
                "Free one of them, or check y."
            )
        shapes = result.sample.parameters(result.estimate.theta)[2]
        least, most = shapes.min(), shapes.max()
        shape_is_free = result.sample.shape.size and self.shape_prior is None
        remedy = "a fixed shape, fewer covariates or more data"
        if model.shrinkage is not None and model.has_covariates:
            remedy = f"alpha='auto', {remedy}"
        if not result.estimate.converged[0]:
            if least < -0.98:
                extreme = "largest" if model.sign > 0 else "smallest"
                cause = f"the shape runs to -1, as when the {extreme} values crowd against a limit"
            elif most > 3:
                cause = "the shape runs off, as when the values are few or heavily tied"
            else:
                cause = "the data do not pin down every parameter, or X predicts y exactly"
            warn(
                f"The likelihood has no regular maximum: {cause}. converged_ is False, and the "
                f"numbers only show where the search stopped. Try {remedy}. {_PRIOR}",
                ConvergenceWarning,
            )
        elif not result.converged:
            warn(
                "The rate has no finite estimate, as when a category has no exceedances, and "
                "converged_ is False. Use a simpler rate formula or a lower threshold.",
                ConvergenceWarning,
            )
        elif least <= IRREGULAR_SHAPE:
            warn(
                f"The shape is {least:.3g}. Below {IRREGULAR_SHAPE} the information is infinite "
                "and the estimates are not normal, so the standard errors are NaN. Use "
                f"{'bootstrap' if result.can_resample else 'profile'} intervals. {_PRIOR}",
                InferenceWarning,
            )
        elif most > _WILD_SHAPE and model.n_modelled < _SHORT_RECORD and shape_is_free:
            warn(
                f"A shape of {most:.3g} from only {model.n_modelled:g} values means an infinite "
                "variance, and short records often give such shapes by chance. Report the "
                f"interval, which allows for that. {_PRIOR}",
                InferenceWarning,
            )

    def _obstacles(self) -> dict[str, str]:
        model, obstacles = self.model_, {}
        if found := [name for name in model.complications() if name != "resolution"]:
            obstacles["modified_profile"] = found[-1]
        if model.grid.step:  # rounded values do not move smoothly with the parameters
            obstacles["implicit_bootstrap"] = "resolution"
        if reason := model.obstacle_to_simulation():
            obstacles |= dict.fromkeys(["implicit_bootstrap", "bootstrap"], reason)
        if model.data.groups is None and (reason := obstacle_to_repeating(model.data.weights)):
            obstacles["nonparametric_bootstrap"] = reason
        return obstacles

    def _offered_methods(self) -> dict[str, IntervalMethod]:
        profiles: list[tuple[str, IntervalMethod]] = [("profile", profile_limits)]
        if can_modify(self.result_):
            model = self.model_
            few = model.exceedances is not None and model.n_modelled < FEW_EXCEEDANCES
            profiles.insert(0 if few else 1, ("modified_profile", modified_profile_limits))
        return dict(profiles) | super()._offered_methods()

    def _fit_facts(self) -> dict[str, str]:
        facts = {
            "log-likelihood": f"{self.log_likelihood_:.3f}",
            "AIC, BIC": f"{self.aic_:.2f}, {self.bic_:.2f}",
        }
        if (prior := getattr(self.result_.method, "prior", None)) is not None:
            facts["shape prior"] = prior.name
        return facts

    def _in_data_units(self, standardised: Any) -> Any:
        sample = self.result_.sample
        n_values = np.broadcast_to(sample.intensity, sample.y.shape).sum()
        return standardised - n_values * math.log(abs(self.model_.units.unit))

    @property
    def log_likelihood_(self) -> float:
        """The log-likelihood at the estimate, without any prior and without the rate's."""
        self._fitted()
        value = Likelihood(self.result_.sample).value(self.result_.estimate.theta)[0]
        return float(self._in_data_units(value))

    @property
    def aic_(self) -> float:
        """Akaike's criterion; lower is better. With groups it is Takeuchi's."""
        return -2 * self.log_likelihood_ + 2 * self._effective_size()

    @property
    def bic_(self) -> float:
        """The Bayesian criterion, counting blocks or exceedances; lower is better."""
        return -2 * self.log_likelihood_ + math.log(self.model_.n_modelled) * self._effective_size()

    def _effective_size(self) -> float:
        return self.result_.effective_size(self.result_.size)

    @property
    def n_iter_(self) -> int:
        """The number of Newton iterations."""
        self._fitted()
        assert self.result_.estimate.n_iter is not None
        return int(self.result_.estimate.n_iter[0])

    def profile(
        self,
        parameter: str | None = None,
        *,
        period: float | None = None,
        X: Any = None,
        level: float = 0.99,
        n_points: int = 41,
    ) -> pd.DataFrame:
        """Trace the profile likelihood of one parameter, or of one return level.

        Parameters
        ----------
        parameter : str, optional
            A name from ``params_``.
        period : float, optional
            A return period, in place of ``parameter``.
        X : one row of covariates, optional
            Where the return level is wanted.
        level : float, default 0.99
            The curve spans the confidence interval of this level.
        n_points : int, default 41
            The most points to return; an open end has fewer.

        Returns
        -------
        pandas.DataFrame
            ``value``, ascending, with its ``log_likelihood`` and ``deviance``. The deviance is
            twice the fall from the maximum, counting any prior and the exceedance rate. With
            groups, both are adjusted so that the usual chi-squared cut gives the interval.
        """
        quantity = self._one_quantity(parameter, period, X)
        reach = special.ndtri((1 + check_probability("level", level)) / 2)
        roots = reach * np.linspace(-1, 1, check_count("n_points", n_points, 3)).round(12)
        repeated = quantity.take(np.zeros(n_points, dtype=int))
        values = repeated.to_data(profile_points(self.result_, repeated, roots))
        curve = pd.DataFrame(
            {"value": values, "log_likelihood": self.log_likelihood_ - roots**2 / 2}
        )
        curve["deviance"] = roots**2
        return curve[np.isfinite(values)].sort_values("value", ignore_index=True)

    def _one_quantity(self, parameter: str | None, period: float | None, X: Any) -> Quantity:
        model, theta = self._fitted()
        if not self.converged_:
            raise ValueError("This fit did not converge, so it has no profile. Simplify the model.")
        if (parameter is None) == (period is None):
            raise ValueError("Give either a parameter's name or period=, and not both.")
        if period is None:
            labels, coefficients = self._coefficients()
            return coefficients.take([labels.get_loc(check_choice("parameter", parameter, labels))])
        levels = model.return_levels(theta, read_periods(period), self._covariates(X))
        if len(levels) != 1:
            raise ValueError(f"That is {len(levels)} levels. Give one period and one row of X.")
        return levels
