"""Joint threshold exceedances, by the censored or the point-process likelihood."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skextremes.arguments import check_choice, check_positive, is_auto, is_number, tail_sign
from skextremes.models.exceedances import Exceedances, ThresholdSpecs
from skextremes.models.frequency import review_series
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs
from skextremes.models.thresholds import ExcessModel
from skextremes.multivariate.answers import JointEstimator
from skextremes.multivariate.families.base import LOG_ZERO
from skextremes.multivariate.likelihood import PointProcessRows, Rows
from skextremes.multivariate.margins import FittedMargin
from skextremes.multivariate.model import find_exact
from skextremes.multivariate.observations import by_variable
from skextremes.multivariate.profile import rate_covariance_root
from skextremes.records.calendars import dates_if_any
from skextremes.records.timing import infer_obs_per_year


class MultivariateGPDEstimator(JointEstimator):
    """Fit GPD margins and a max-stable dependence to the joint tail of concurrent series.

    Give it the whole series. Rows are taken to be independent, and each variable's exceedance
    probability to be the share of its values beyond its threshold.

    Parameters
    ----------
    threshold : list, dict, float, "auto" or None
        A number for each variable, in order or by column name. None takes `threshold_quantile`,
        and "auto" leaves each about three exceedances a year, as in `GPDEstimator`.
    dependence : str or Dependence, default "logistic"
        As in `MultivariateGEVEstimator`.
    likelihood : {"censored", "point_process"}
        The first uses of a value short of its threshold only that fact. The second also uses its
        rank, in every row that has an exceedance. It tends to overstate weak dependence, cannot
        find independence, and needs a family without point masses.
    threshold_quantile : float, default 0.9
    scale, shape : str, list, float or dict
        As in `GPDEstimator`, for every margin. A dict sets them by the column names of Y.
    method, fixed, tail
        As in `MultivariateGEVEstimator`.
    obs_per_year : float, optional
        The number of rows with a value in a fully observed year. Return periods need it, unless
        those rows have a date index on one regular step.

    Attributes
    ----------
    threshold_, n_exceedances_, rate_ : Series
        For each variable.
    obs_per_year_ : float or None
    dependence_, params_, std_errors_, covariance_, log_likelihood_, aic_
        As in `MultivariateGEVEstimator`. Those of the two likelihoods cannot be compared.
    converged_, at_boundary_, independent_, n_iter_
        As in `MultivariateGEVEstimator`.

    Examples
    --------
    Storms last several rows of this record, so keep the largest values of every twenty.

    >>> from skextremes import datasets
    >>> Y = datasets.load_wave_surge().frame
    >>> sea = MultivariateGPDEstimator("auto").fit(Y.groupby(Y.index // 20).max())
    >>> round(sea.exceedance_probability({"wave": 9, "surge": 0.6}), 3)
    0.015
    """

    _title = "Multivariate GPD"

    def __init__(
        self,
        threshold: Any = None,
        dependence: Any = "logistic",
        *,
        likelihood: str = "censored",
        threshold_quantile: float = 0.9,
        scale: Any = ".",
        shape: Any = "1",
        method: str = "joint",
        fixed: Mapping[str, float] | None = None,
        tail: Any = "upper",
        obs_per_year: float | None = None,
    ) -> None:
        self.threshold = threshold
        self.dependence = dependence
        self.likelihood = likelihood
        self.threshold_quantile = threshold_quantile
        self.scale = scale
        self.shape = shape
        self.method = method
        self.fixed = fixed
        self.tail = tail
        self.obs_per_year = obs_per_year

    def _margin_model(self, data: Data, names: pd.Index, position: int) -> ExcessModel:
        defaults = {"scale": ".", "shape": "1", "tail": "upper"}
        scale, shape, tail = (
            by_variable(k, getattr(self, k), names, v)[position] for k, v in defaults.items()
        )
        if self.obs_per_year is not None:
            check_positive("obs_per_year", self.obs_per_year)
        level = self._thresholds(names)[position]
        # The joint model keeps obs_per_year and the rate, so the margin's own are never read.
        if is_auto(level):
            specs_of_choice = ThresholdSpecs(level, 0.9, self.obs_per_year, None)
            level = Exceedances(data, specs_of_choice, tail_sign(tail)).threshold
        threshold = ThresholdSpecs(level, self.threshold_quantile, obs_per_year=1, run_length=None)
        model = ExcessModel(data, Specs(None, scale, shape, tail), threshold, rate=0.5)
        if model.n_modelled == len(data.y):
            raise ValueError(
                f"All {len(data.y)} values exceed the threshold {model.exceedances.threshold:g}. "
                "Pass the whole series, not only the exceedances."
            )
        return model

    def _thresholds(self, names: pd.Index) -> list[Any]:
        if isinstance(self.threshold, list | tuple | np.ndarray):
            thresholds = list(np.atleast_1d(np.asarray(self.threshold, dtype=object)))
        else:
            thresholds = by_variable("threshold", self.threshold, names, None)
        valid = all(
            u is None or is_auto(u) or (is_number(u) and np.isfinite(u)) for u in thresholds
        )
        if len(thresholds) != len(names) or not valid:
            raise ValueError(
                f"threshold={self.threshold!r} must give a finite number for each of "
                f"{list(names)}, or be 'auto'."
            )
        return thresholds

    def _build_rows(self, margins: list[FittedMargin], values: np.ndarray) -> tuple[Rows, Any]:
        exact, missing = find_exact(margins, values), np.isnan(values)
        # Rows without an exceedance differ only in what they lack, so one stands for many.
        extreme, calm = np.flatnonzero(exact.any(axis=0)), np.flatnonzero(~exact.any(axis=0))
        kinds = missing[:, calm].T @ 2.0 ** np.arange(len(margins))
        _, first, counts = np.unique(kinds, return_index=True, return_counts=True)
        rows, weights = np.append(extreme, calm[first]), np.append(np.ones(len(extreme)), counts)
        at_thresholds = np.array([margin.log_x_limit for margin in margins])
        if self.likelihood == "censored":
            limits = np.where(missing, LOG_ZERO, at_thresholds[:, None])
            return Rows(exact[:, rows], limits[:, rows]), weights
        signed = values * [[margin.model.sign] for margin in margins]
        ranks = stats.rankdata(signed, axis=1, nan_policy="omit")
        uniform = ranks / ((~missing).sum(axis=1, keepdims=True) + 1)
        limits = np.where(missing, LOG_ZERO, np.log(-np.log(uniform)))
        return PointProcessRows(exact[:, rows], limits[:, rows], at_thresholds), weights

    def _likelihood_name(self) -> str:
        return check_choice("likelihood", self.likelihood, ("censored", "point_process"))

    def _per_year(self) -> float:
        if self.obs_per_year_ is None:
            raise ValueError(
                "Periods in years need the number of observations in a year, and Y has no date "
                "index on one regular step with 90% of its slots present. Set obs_per_year and "
                "fit again, or use exceedance_probability."
            )
        return self.obs_per_year_

    def _rate_root(self) -> np.ndarray:
        values = self._observations.to_numpy().T
        return rate_covariance_root(find_exact(self._model.margins, values), np.isnan(values))

    def _describe_data(self) -> dict[str, str]:
        names, margins, table = self._model.names, self._model.margins, self._observations
        self.threshold_ = pd.Series([m.threshold for m in margins], names, name="threshold")
        self.n_exceedances_ = pd.Series([m.model.n_modelled for m in margins], names, name="count")
        self.rate_ = pd.Series([m.rate for m in margins], names, name="rate")
        # The rates are shares of the values present, so an empty row is no time observed.
        observed = dates_if_any(table.index)[table.notna().any(axis=1).to_numpy()]
        self.obs_per_year_ = self.obs_per_year or infer_obs_per_year(observed)
        if self.obs_per_year is not None:
            review_series(observed, self.obs_per_year)
        together = find_exact(margins, table.to_numpy().T).all(axis=0).sum()
        return {
            "likelihood": self.likelihood,
            "observations": f"{len(table)}, of which {table.isna().any(axis=1).sum()} lack a value",
            "thresholds": ", ".join(f"{name} {u:g}" for name, u in self.threshold_.items()),
            "exceedances": ", ".join(map(str, self.n_exceedances_)) + f"; {together} together",
            "obs_per_year": f"{self.obs_per_year_:g}" if self.obs_per_year_ else "unknown",
        }
