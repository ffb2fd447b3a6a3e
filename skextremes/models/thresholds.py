"""Models of the values beyond a threshold."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from skextremes.arguments import FloatArray, is_number
from skextremes.distributions.gpd import GPD
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.schemes import Excesses, PointProcess
from skextremes.inference.quantities import Levels
from skextremes.models.base import Model, Specs
from skextremes.models.exceedances import (
    Exceedances,
    ThresholdSpecs,
    count_observations,
)
from skextremes.models.inputs import Covariates, Data
from skextremes.models.parameters import UNCHANGED, Parameter
from skextremes.theory.conversions import gev_to_gpd

_NEVER = 50.0  # a reduced variate whose chance of being exceeded is lost in rounding


class ThresholdModel(Model):
    """What the two threshold models share."""

    exceedances: Exceedances

    def __init__(self, data: Data, tail: str, threshold: ThresholdSpecs) -> None:
        super().__init__(data, tail)
        self.exceedances = Exceedances(data, threshold, self.sign)
        self.rows = self.exceedances.rows
        self.n_modelled = len(self.rows)

    @property
    def has_covariates(self) -> bool:
        """Whether any answer depends on X, be it only through the threshold."""
        return super().has_covariates or self.exceedances.regressor is not None

    def used_columns(self) -> list[str]:
        """Return the columns of X on which the answers depend: all, if the threshold does."""
        if self.exceedances.regressor is None or self.data.frame is None:
            return super().used_columns()
        return list(self.data.frame.columns)

    def events(self, theta: FloatArray, X: Covariates | None) -> tuple[Any, float]:
        """Return the law of an exceedance at a row of X, and its chance at one observation."""
        if X is None:
            share = self.n_modelled / (self.exceedances.n_observations or len(self.data.y))
            return self.fitted_distribution(theta), share
        law, chance = self.tail_at(theta, X)
        return law, chance.item()

    def exceedance_chances(self, theta: FloatArray) -> FloatArray:
        """Return the fitted chance that each row of the data is an exceedance or a peak."""
        X = self.data.X if self.has_covariates else None
        return self._chances_at(theta, X) * np.ones(len(self.data.y))

    def _chances_at(self, theta: FloatArray, X: Covariates | None) -> Any:
        return self.tail_at(theta, X)[1] if X else self.n_modelled / len(self.data.y)

    @abstractmethod
    def tail_at(self, theta: FloatArray, X: Covariates | None) -> tuple[GPD, Any]:
        """Return for each row of X the law of an exceedance, and its chance at one observation."""

    def identity(self) -> dict[str, Any]:
        """Add the threshold and the declustering."""
        return super().identity() | {
            "threshold": self.exceedances.threshold,
            "run_length": self.rows,
            "length of record": self.exceedances.n_observations,
        }

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Describe the threshold, the exceedances and the length of a year."""
        found = self.exceedances
        low, high = np.min(found.threshold), np.max(found.threshold)
        counted = "exceedances" if found.run_length is None and not found.from_peaks else "peaks"
        return {
            "threshold": f"{low:g}" if low == high else f"{low:g} to {high:g}, with the covariates",
            **({} if found.run_length is None else {"run_length": str(found.run_length)}),
            counted: f"{self.n_modelled} in {found.n_observations or 'unknown'} observations",
            "obs_per_year": f"{found.obs_per_year:g}" if found.obs_per_year else "unknown",
        }


class ExcessModel(ThresholdModel):
    """The GPD for the size of an exceedance, and a logistic model for its chance."""

    title = "GPD"
    subject = "an exceedance"

    def __init__(self, data: Data, specs: Specs, threshold: ThresholdSpecs, rate: Any) -> None:
        super().__init__(data, specs.tail, threshold)
        found = self.exceedances
        self._set_up(specs._replace(loc=0.0), found.excesses, self.rows, "excesses", centre=False)
        self.scheme = Excesses(self._sample_of(found.excesses))

        trials = found.n_observations or len(data.y)
        if trials == self.n_modelled and not is_number(rate):
            rate = 1.0  # with no value below the threshold, the estimate is on its boundary
        self.parameters["rate"] = logit = Parameter("rate", rate, data, slice(None), UNCHANGED)
        if logit.design is None:
            self.rate = Rate(logit.predictor, np.full((1, 1), 1.0 * self.n_modelled), 1.0 * trials)
        else:
            found.require_whole_series(f"rate={rate!r}")
            exceeded = np.zeros((1, trials))
            exceeded[0, self.rows] = 1.0
            self.rate = Rate(logit.predictor, exceeded, 1.0)

    def _chances_at(self, theta: FloatArray, X: Covariates | None) -> Any:
        # Only the rate's covariates are sure to be known at the rows short of the threshold.
        assert self.rate is not None
        return special.expit(self.rate.logit.evaluate(theta[None, self.scheme.sample.size :]))[0]

    def _origin(self, X: Covariates | None) -> Any:
        return self.exceedances.at(X)

    def per_year(self) -> float:
        """Return the number of observations in a year."""
        return self.exceedances.require_obs_per_year()

    def exceedance_chance(self, reduced: FloatArray) -> FloatArray:
        """Return the chance that one observation exceeds the level with this reduced variate."""
        return np.exp(-reduced)

    def tail_at(self, theta: FloatArray, X: Covariates | None) -> tuple[GPD, Any]:
        """Return for each row of X the law of an exceedance, and its chance at one observation."""
        return self.distribution(theta, X), self.exceedance_probability(theta, X)

    def _reduced_levels(self, periods: FloatArray) -> FloatArray:
        return np.log(periods * self.per_year())

    def distribution(self, theta: FloatArray, X: Covariates | None) -> GPD:
        """Return the distribution of an exceedance."""
        return GPD(*self.natural_parameters(theta, X), tail=self.tail)

    def exceedance_probability(self, theta: FloatArray, X: Covariates | None) -> FloatArray:
        """Return the chance that one observation is an exceedance or peak, for each row of X."""
        return special.expit(self.levels_at(X).parameters(theta)[3])

    def return_levels(self, theta: FloatArray, periods: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels, with NaN for those that fall short of the threshold."""
        levels = super().return_levels(theta, periods, X)
        w = levels.reduced + special.log_expit(levels.parameters(theta)[3])
        short = (w < -1e-12).reshape(-1, len(periods))
        least = periods[0] * np.exp(-w[:: len(periods)].max())
        _report_short("period", periods, short, f"Use a period of {least:.3g} years or more.")
        return replace(levels, reduced=np.where(short.ravel(), np.nan, levels.reduced))

    @np.errstate(over="ignore", divide="ignore")
    def return_periods(self, theta: FloatArray, values: FloatArray, X: Covariates | None) -> Any:
        """Return the periods, with NaN for values that fall short of the threshold."""
        per_year = self.per_year() * self.exceedance_probability(theta, X)[:, None]
        w = self.distribution(theta, X).reduced(values[:, None]).T
        _report_short("value", values, w < 0, "Use a value beyond the threshold.")
        return np.where(w < 0, np.nan, np.exp(w) / per_year)

    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the mean log density of the exceedances in new data."""
        rows, _ = self.exceedances.find(data, self.exceedances.at(data.X))
        gpd = self.distribution(theta, data.X.take(rows) if data.X else None)
        return float(gpd.logpdf(data.y[rows]).mean())


def _report_short(name: str, asked: FloatArray, short: Any, remedy: str) -> None:
    """Raise if one of the asked-for numbers has an answer at no row; warn if at only some."""
    reason = "falls short of the threshold, where the model says nothing"
    if short.all(axis=0).any():
        raise ValueError(f"{name}={asked[short.all(axis=0)][0]:g} {reason}. {remedy}")
    if short.any():
        warn(
            f"At {short.any(axis=1).sum()} rows of X, {name}={asked[short.any(axis=0)][0]:g} "
            f"{reason}, so the answer there is NaN.",
            InferenceWarning,
        )


def _warn_of_extension(name: str, asked: FloatArray, short: Any) -> None:
    if short.any():
        warn(
            f"{name}={asked[short.any(axis=0)][0]:g} concerns a level short of the threshold, "
            "where the process was not fitted. Ask about a rarer level, or use a milder threshold.",
            InferenceWarning,
        )


class PointProcessModel(ThresholdModel):
    """Exceedances as a Poisson process, with the parameters of the annual maximum."""

    title = "Point process"

    def __init__(self, data: Data, specs: Specs, threshold: ThresholdSpecs) -> None:
        super().__init__(data, specs.tail, threshold)
        found, values = self.exceedances, data.y[self.rows]
        self._set_up(specs, values, slice(None), "exceedances")
        if found.n_observations is None:
            found.require_obs_per_year()
        assert found.n_observations is not None
        self.obs_per_block = found.obs_per_year or found.n_observations
        if found.obs_per_year is None:
            warn(
                "obs_per_year is unknown, so loc and scale describe the maximum of the whole "
                "record, not of a year. Set obs_per_year (365.25 for daily values).",
                InferenceWarning,
            )
        if self.has_covariates:
            found.require_whole_series("A point process with covariates")
            thresholds, rows = found.threshold * np.ones(len(data.y)), self.rows
        else:
            thresholds, rows = np.array([found.threshold]), np.zeros_like(self.rows)
        duration = found.n_observations / (self.obs_per_block * len(thresholds))
        self.scheme = PointProcess(
            self._sample_of(thresholds), duration, rows, self.units.standardise(values)
        )

    @property
    def subject(self) -> str:
        """What `distribution` describes, in words."""
        span = "annual" if self.exceedances.obs_per_year else "whole record's"
        return super().subject.replace("block", span)

    def per_year(self) -> float:
        """Return 1, as a block is a year once the number of observations in one is known."""
        self.exceedances.require_obs_per_year()
        return 1.0

    def events(self, theta: FloatArray, X: Covariates | None) -> tuple[Any, float]:
        """Return the law of an exceedance at a row of X, and its chance at one observation."""
        if X is None:
            return super().events(theta, X)
        gev, threshold = self.distribution(theta, X), self.exceedances.at(X)
        if not np.isfinite(gev.reduced(threshold)).all():
            raise ValueError(
                "At these covariates the threshold lies outside the fitted support, so the "
                "data cannot be moved there. Pass another row as X."
            )
        law, per_block = gev_to_gpd(gev, threshold)
        return law, per_block.item() / self.obs_per_block

    def tail_at(self, theta: FloatArray, X: Covariates | None) -> tuple[GPD, Any]:
        """Return for each row of X the law of an exceedance, and its chance at one observation.

        Where the intensity would make that chance above 1, the law starts where it is 1.
        """
        gev, threshold = self.distribution(theta, X), self.exceedances.at(X)
        certain = -np.log(self.obs_per_block)
        w = np.clip(gev.reduced(threshold), certain, _NEVER)
        start = np.where(w > certain, threshold, gev.from_reduced(w))
        law = GPD(start, gev.scale * np.exp(gev.shape * w), gev.shape, tail=self.tail)
        return law, np.exp(certain - w)

    def return_levels(self, theta: FloatArray, periods: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels, with a warning of any that fall short of the threshold."""
        levels = super().return_levels(theta, periods, X)
        at_threshold = self.distribution(theta, X).reduced(self.exceedances.at(X))
        short = levels.reduced.reshape(-1, len(periods)) < np.reshape(at_threshold, (-1, 1)) - 1e-6
        _warn_of_extension("period", periods, short)
        return levels

    def return_periods(self, theta: FloatArray, values: FloatArray, X: Covariates | None) -> Any:
        """Return the periods, with a warning of values that fall short of the threshold."""
        periods = super().return_periods(theta, values, X)
        beyond = self.sign * (values - np.reshape(self.exceedances.at(X), (-1, 1)))
        _warn_of_extension("value", values, beyond < 0)
        return periods

    def standard_values(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the excesses over the scale of their GPD, with that scale and ξ."""
        law = self.tail_at(theta, self.modelled_covariates())[0]
        scale = np.atleast_1d(law.scale)
        return np.abs(self.exceedances.excesses) / scale, scale, np.atleast_1d(law.shape)

    def fitted_distribution(self, theta: FloatArray) -> GPD:
        """Return the GPD that the process implies for each exceedance."""
        X = self.modelled_covariates()
        gev, threshold = self.distribution(theta, X), self.exceedances.at(X)
        scale = gev.scale * np.exp(gev.shape * gev.reduced(threshold))
        return GPD(threshold, scale, gev.shape, tail=self.tail)

    @np.errstate(all="ignore")
    def mean_log_density(self, theta: FloatArray, data: Data) -> float:
        """Return the log-likelihood of new data, divided by their number of exceedances."""
        threshold, gev = self.exceedances.at(data.X), self.distribution(theta, data.X)
        rows, _ = self.exceedances.find(data, threshold)
        expected = np.mean(np.exp(-gev.reduced(threshold))) * self.count_blocks(data)
        w = gev.reduced(data.y)
        intensity = np.where(np.isinf(w), -np.inf, -np.log(gev.scale) - (1 + gev.shape) * w)
        return float((intensity[rows].sum() - expected) / len(rows))

    def count_blocks(self, data: Data) -> float:
        """Return how long new data were observed, in blocks."""
        n_observations = count_observations(data)
        if n_observations is None:
            raise ValueError("y holds only some of the extracted peaks. Pass the whole series.")
        return n_observations / self.obs_per_block

    def identity(self) -> dict[str, Any]:
        """Add the length of a block, which sets the units of the intensity."""
        return super().identity() | {"obs_per_year": self.obs_per_block}
