"""The questions that a fitted joint model answers: chances, return periods and contours."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skextremes.arguments import (
    RandomStateLike,
    as_generator,
    check_choice,
    check_count,
    check_positive,
    check_probability,
)
from skextremes.exceptions import InferenceWarning, warn
from skextremes.models.inputs import Covariates
from skextremes.multivariate.base import JointDensityEstimator
from skextremes.multivariate.observations import read_levels
from skextremes.multivariate.profile import ConfidenceRegion
from skextremes.multivariate.simulation import sample_early_arrivals

_EVENTS = ("all", "any")
_FEW_FAILURES = 30


class FailureProbability(NamedTuple):
    """The outcome of ``failure_probability``.

    Attributes
    ----------
    estimate : float
        The chance for one block, or one observation.
    std_error : float
        The Monte Carlo error alone: it says nothing of the error in the fitted parameters.
    n_failures : int
        How many of the draws failed.
    """

    estimate: float
    std_error: float
    n_failures: int


class JointEstimator(JointDensityEstimator):
    """A joint density estimator that answers questions about rare events."""

    @abstractmethod
    def _per_year(self) -> float:
        """Return the number of blocks, or observations, in a year."""

    def exceedance_probability(self, value: Any, X: Any = None, *, event: str = "all") -> Any:
        """Return the chance that all, or any, of the variables exceed their levels.

        The chance is for one block, or for one observation of a threshold model. Two maxima of
        one block need not have come on the same day. In a lower tail, to exceed is to fall below.

        Parameters
        ----------
        value : array-like, dict or DataFrame
            A level for each variable, or rows of them. A variable that a dict or frame leaves out
            is ignored. A threshold model needs levels at or beyond its thresholds.
        X : DataFrame, dict or 2-D array, optional
            Covariates, which are taken to stay at each row's values.
        event : {"all", "any"}
            For two variables, both or either.

        Returns
        -------
        float or ndarray
            Shaped (rows of X, rows of value), without the axes that were not given.
        """
        covariates = self._read_covariates(X)
        table, is_flat = self._read_levels(value, event)
        chances = self._model.probability(table, covariates, event)
        answer = chances[0 if covariates is None else slice(None), 0 if is_flat else slice(None)]
        return float(answer) if answer.ndim == 0 else answer

    def return_period(self, value: Any, X: Any = None, *, event: str = "all") -> Any:
        """Return the mean number of years between events; see `exceedance_probability`.

        A threshold model counts observations, so a storm that lasts for three counts three times.
        """
        chances = self.exceedance_probability(value, X, event=event)
        with np.errstate(divide="ignore", over="ignore"):
            periods = np.divide(1, self._per_year() * chances)
        return float(periods) if periods.ndim == 0 else periods

    def exceedance_probability_interval(
        self, value: Any, X: Any = None, *, event: str = "all", level: float = 0.95
    ) -> pd.DataFrame:
        """Return `exceedance_probability` with profile-likelihood intervals.

        They allow for the error in the margins, the exceedance rates and the dependence, but take
        the family to be right and the rows to be independent. After a fit in two stages they are
        still those of the joint likelihood.

        Parameters
        ----------
        value, event
            As for `exceedance_probability`.
        X : one row of covariates, optional
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``lower`` and ``upper``, indexed by the levels.
        """
        covariates, model = self._one_row(X), self._model
        check_probability("level", level)
        table, _ = self._read_levels(value, event)
        estimates = model.probability(table, covariates, event)[0]
        limits = np.full((len(table), 2), np.nan)
        if not self.converged_:
            warn("This fit did not converge, so its intervals are NaN.", InferenceWarning)
        elif model.family._irregularity or not self._has_regular_margins:
            warn(
                "This fit is not regular, so its intervals are NaN. See summary().",
                InferenceWarning,
            )
        else:
            region = ConfidenceRegion.around(
                self._likelihood, self._point, model, self._rate_root(), level
            )
            limits[:] = [region.limits(row, covariates, event) for row in table]
            if n_lost := np.isnan(limits).sum():
                warn(
                    f"The search for {n_lost} of the {limits.size} limits failed, and they are "
                    "NaN. Try a family with fewer parameters.",
                    InferenceWarning,
                )
        index = pd.MultiIndex.from_arrays(table.T, names=model.names)
        result = pd.DataFrame(np.c_[estimates, limits], index, ["estimate", "lower", "upper"])
        result.attrs = {"method": "profile", "level": level}
        return result

    def return_period_interval(
        self, value: Any, X: Any = None, *, event: str = "all", level: float = 0.95
    ) -> pd.DataFrame:
        """Return `exceedance_probability_interval` as periods in years. An open end is infinite."""
        check_is_fitted(self)
        per_year = self._per_year()
        chances = self.exceedance_probability_interval(value, X, event=event, level=level)
        periods = (1 / (per_year * chances[["estimate", "upper", "lower"]])).set_axis(
            chances.columns, axis=1
        )
        periods.attrs = chances.attrs
        return periods

    def _rate_root(self) -> np.ndarray:
        """Return a root of the covariance of the logit exceedance rates, if there are any."""
        return np.empty((len(self._model.names), 0))

    def return_contour(
        self, period: float, X: Any = None, *, event: str = "all", n_points: int = 101
    ) -> pd.DataFrame:
        """Return pairs of levels whose joint return period is `period` years.

        Each pair on its own has that period. Passing the curve somewhere is far more common: for
        that, use `failure_probability`.

        Parameters
        ----------
        period : float
        X : one row of covariates, optional
        event : {"all", "any"}
        n_points : int

        Returns
        -------
        pandas.DataFrame
            A column for each of the two variables. It stops at the thresholds, if there are any.
        """
        covariates, names = self._one_row(X), self._model.names
        if len(names) != 2:
            raise ValueError(f"A contour needs two variables, but the fit has {list(names)}.")
        chance = 1 / (check_positive("period", period) * self._per_year())
        options = check_choice("event", event, _EVENTS), check_count("n_points", n_points, 2)
        points = self._model.contour(chance, covariates, *options) if chance < 1 else None
        if points is None:
            raise ValueError(
                f"period={period:g} is so short that its contour is not within the levels that "
                "the model describes. Use a longer period."
            )
        return pd.DataFrame(points.T, columns=names)

    def failure_probability(
        self,
        region: Callable[..., Any],
        X: Any = None,
        *,
        n_samples: int = 100_000,
        random_state: RandomStateLike = None,
    ) -> FailureProbability:
        """Estimate the chance, for one block or observation, of falling in a failure region.

        The draws favour great storms and are weighted to match, so a chance of 1e-9 needs no more
        of them than one of 1e-3.

        Parameters
        ----------
        region : callable
            Takes an array for each variable, and returns True where the structure fails:
            ``lambda wave, surge: 0.3 * wave + surge > 3.5``. Arguments that are named as the
            columns of Y are matched by name, and others by position.
        X : one row of covariates, optional
        n_samples : int
        random_state : int, Generator or None

        Returns
        -------
        FailureProbability
        """
        covariates, rng, model = self._one_row(X), as_generator(random_state), self._model
        if not callable(region):
            raise ValueError(f"region={region!r} must be a function of {list(model.names)}.")
        arrivals, weights = sample_early_arrivals(check_count("n_samples", n_samples, 2), rng)
        log_x = model.draw_log_x(arrivals, rng)
        draws = model.from_log_x(log_x, covariates)[_argument_order(region, model.names)]
        failed = np.asarray(region(*draws))
        if failed.dtype != bool or failed.shape != weights.shape:
            raise ValueError(
                f"region must return True or False for each of the {n_samples} draws; got "
                f"{failed.dtype} of shape {failed.shape}. End it with a comparison, as in "
                "'load > strength'."
            )
        terms = weights * failed
        result = FailureProbability(
            min(float(terms.mean()), 1.0),
            float(terms.std(ddof=1) / np.sqrt(n_samples)),
            int(failed.sum()),
        )
        limits = np.array([[margin.log_x_limit] for margin in model.margins])
        ordinary = terms[(log_x > limits).all(axis=0)].sum()
        if result.estimate == 0 or terms.sum() ** 2 < _FEW_FAILURES * (terms @ terms):
            warn(
                f"{result.n_failures} of the {n_samples} draws failed, and too few of them carry "
                "the estimate for it or its error to be trusted. Raise n_samples, unless the "
                "region lies outside the fitted support.",
                InferenceWarning,
            )
        elif ordinary > 0.01 * terms.sum():
            warn(
                f"{ordinary / terms.sum():.0%} of this chance comes from draws that exceed no "
                "threshold, where the model was not fitted. Lower the thresholds, or count the "
                "failures in the data.",
                InferenceWarning,
            )
        return result

    def _read_levels(self, value: Any, event: str) -> tuple[np.ndarray, bool]:
        side = -np.inf if check_choice("event", event, _EVENTS) == "all" else np.inf
        ignored = [margin.model.sign * side for margin in self._model.margins]
        return read_levels(value, self._model.names, ignored)

    def _one_row(self, X: Any) -> Covariates | None:
        covariates = self._read_covariates(X)
        if covariates is not None and len(covariates.frame) != 1:
            raise ValueError(f"X has {len(covariates.frame)} rows. Pass one, such as X.tail(1).")
        return covariates


def _argument_order(region: Callable[..., Any], names: pd.Index) -> list[int]:
    """Return the variable that each argument of a region stands for."""
    try:
        arguments = list(inspect.signature(region).parameters)[: len(names)]
    except ValueError:  # some built-in functions have no signature
        arguments = []
    columns = list(names)
    named = {place: columns.index(name) for place, name in enumerate(arguments) if name in columns}
    others = (j for j in range(len(columns)) if j not in named.values())
    return [named[place] if place in named else next(others) for place in range(len(columns))]
