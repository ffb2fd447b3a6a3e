"""Models of the values beyond a threshold."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skextremes.arguments import FloatArray, is_number
from skextremes.distributions.gpd import GPD
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.mle.rate import Rate
from skextremes.fitting.schemes import Excesses, PointProcess
from skextremes.inference.quantities import Levels
from skextremes.inference.quotients import Shortfalls
from skextremes.models.base import Model
from skextremes.models.densities import log_densities, log_intensities
from skextremes.models.exceedances import (
    Exceedances,
    ThresholdSpecs,
    count_observations,
    in_time_order,
)
from skextremes.models.inputs import Covariates, Data
from skextremes.models.parameters import UNCHANGED, Parameter
from skextremes.models.structure import Specs
from skextremes.records.rounding import Grid
from skextremes.theory.conversions import gev_to_gpd

_NEVER = 50.0  # a reduced variate whose chance of being exceeded is lost in rounding
# If this many more exceedances follow another at once than chance explains, they are clustered.
_CLUSTERED_SHARE = 0.13


class ThresholdModel(Model):
    """What the two threshold models share."""

    exceedances: Exceedances

    def __init__(self, data: Data, tail: str, threshold: ThresholdSpecs) -> None:
        super().__init__(data, tail)
        self.exceedances = Exceedances(data, threshold, self.sign)
        self.rows = self.exceedances.rows
        self.n_modelled, self.grid = data.total(self.rows), self.exceedances.grid

    @property
    def counts_readings(self) -> bool:
        """Whether groups stand in for declustering, so that one storm counts several times."""
        data, found = self.data, self.exceedances
        if data.groups is None or found.run_length is not None:
            return False
        is_beyond, timeline = in_time_order(data, found.beyond(data, found.threshold) > 0)
        if timeline.n_repeats:  # these are the dates of several sites
            return False
        surplus = np.sum(is_beyond[1:] & is_beyond[:-1]) - len(self.rows) * is_beyond.mean()
        return bool(surplus > max(_CLUSTERED_SHARE * len(self.rows), 4))

    def as_recorded(self, data: Data) -> Data:
        """Also put the values on the grid, so that no interval reaches past the threshold."""
        return super().as_recorded(data._replace(y=self.grid.round(data.y)))

    def exceedances_in(self, data: Data) -> Data:
        """Return the rows of any series that the model describes, as recorded."""
        rows, _ = self.exceedances.find(data, self.exceedances.at(data.X))
        return self.as_recorded(data.take(rows))

    def forecast(self, theta: FloatArray, X: Covariates | None) -> tuple[GPD, Any]:
        """Return the law of an exceedance at each row of X, and the chance that a row is one."""
        law, chance = self.tail_at(theta, X)
        if self.exceedances.from_peaks:  # the rows are peaks, not days
            chance = np.asarray(self.n_modelled / len(self.data.y))
        return law, chance

    def modelled_in(self, data: Data) -> NDArray[np.bool_]:
        """Tell which rows of any series are exceedances or cluster peaks. There may be none."""
        found = self.exceedances
        if found.from_peaks:
            if (self.sign * (data.y - self.data.attrs["threshold"]) < 0).any():
                raise ValueError("The fit was to extracted peaks, but y is not. Score it on peaks.")
        elif "n_peaks" in data.attrs:
            raise ValueError(
                "The fit was to a whole series, but y holds peaks. Pass a whole series."
            )
        threshold, is_modelled = found.at(data.X), np.full(len(data.y), False)
        if (found.beyond(data, threshold) > 0).any():
            is_modelled[found.find(data, threshold)[0]] = True
        return is_modelled

    def quantiles_of(self, theta: FloatArray, chances: FloatArray, X: Covariates | None) -> Levels:
        """Return the levels that one observation exceeds with these chances, or NaN if short."""
        found = self.exceedances
        if found.n_observations is None:
            found.require_obs_per_year()
        n_beyond = np.count_nonzero(found.beyond(self.data, found.threshold) > 0)
        if n_beyond > len(self.rows) or "run_length" in self.data.attrs:
            warn(
                "This fit describes only the peak of each cluster, so the probability is that of "
                "a peak, and more observations exceed the level. For all of them, fit without "
                "run_length, and label each cluster in groups=.",
                InferenceWarning,
            )
        levels = self.levels_for(-np.log(chances * self.obs_per_block), X)
        rates = np.reshape(self.tail_at(theta, X)[1], (-1, 1))
        short = chances > rates * (1 + 1e-9)
        _report_short("probability", 1 - chances, short, f"Use one above {1 - rates.min():.4g}.")
        return replace(
            levels, reduced=np.where(np.resize(short, len(levels)), np.nan, levels.reduced)
        )

    def speaks_of(self, theta: FloatArray, values: FloatArray, X: Covariates) -> Any:
        """Tell for each row of X which values exceed the threshold, and object to the others."""
        thresholds = np.broadcast_to(self.exceedances.at(X), len(X.frame))
        short = self.sign * (values - thresholds[:, None]) < 0
        _report_short("value", values, short, "Use a value beyond the threshold.")
        return ~short

    def shortfalls(self, theta: FloatArray, levels: Levels) -> Shortfalls:
        """Return the mean of an observation, given that it exceeds each of those levels."""
        return Shortfalls.of(levels, theta)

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
        return self.tail_at(theta, X)[1] if X else self.n_modelled / self.data.total()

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
        observed = f"{found.n_observations:.10g}" if found.n_observations else "unknown"
        return {
            "threshold": f"{low:g}" if low == high else f"{low:g} to {high:g}, with the covariates",
            **({} if found.run_length is None else {"run_length": str(found.run_length)}),
            counted: f"{self.n_modelled:.10g} in {observed} observations",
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
        cells = Grid(self.grid.step, self.grid.step / 2)
        scheme = Excesses(self._sample_of(cells.round(found.excesses)))
        if cells.step:
            scheme = scheme.rounded(cells.standardise(*self.units))
        self.scheme = self._weighted(scheme)

        trials = found.n_observations or len(data.y)
        if trials == self.n_modelled and not is_number(rate):
            rate = 1.0  # with no value below the threshold, the estimate is on its boundary
        logit = Parameter("rate", rate, data, slice(None), UNCHANGED, specs.shrinkage)
        self.parameters["rate"] = logit
        if logit.design is None:
            self.rate = Rate(logit.predictor, np.full((1, 1), 1.0 * self.n_modelled), 1.0 * trials)
        else:
            found.require_whole_series(f"rate={rate!r}")
            self.rate = self._rate_by_row()

    def _rate_by_row(self) -> Rate:
        exceeded, weights = np.zeros((1, len(self.data.y))), self.data.weights
        exceeded[0, self.rows] = 1.0
        rate = Rate(self.parameters["rate"].predictor, exceeded, 1.0)
        return rate.weighted(np.ones(exceeded.shape) if weights is None else weights[None])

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

    def reduced_levels(self, periods: FloatArray) -> FloatArray:
        """Return the reduced variate, less log ζ, of the level of each period."""
        return np.log(periods * self.per_year())

    def distribution(self, theta: FloatArray, X: Covariates | None) -> GPD:
        """Return the distribution of an exceedance."""
        return GPD(*self.natural_parameters(theta, X), tail=self.tail)

    def exceedance_probability(self, theta: FloatArray, X: Covariates | None) -> FloatArray:
        """Return the chance that one observation is an exceedance or peak, for each row of X."""
        return special.expit(self._parameters_at(theta, X)[3])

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
        found = self.exceedances_in(data)
        return found.mean(log_densities(self.distribution(theta, found.X), found))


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
        if self.counts_readings:
            warn(
                "The exceedances come in clusters. The groups widen the intervals, but each "
                "reading still counts as an event, so the fitted annual maximum is too extreme. "
                "Set run_length='auto'.",
                InferenceWarning,
            )
        if self.has_covariates or data.groups is not None:
            found.require_whole_series("A point process with covariates")
            thresholds, rows = found.threshold * np.ones(len(data.y)), self.rows
            n_thresholds, weights = data.total(), data.weights
        else:  # one threshold stands for the whole record
            thresholds, rows = np.array([found.threshold]), np.zeros_like(self.rows)
            n_thresholds, weights = 1, np.ones(1)
        duration = found.n_observations / (self.obs_per_block * n_thresholds)
        events = self.units.standardise(self.grid.round(values))
        self.scheme = PointProcess(self._sample_of(thresholds), duration, rows, events)
        if self.grid.step:
            self.scheme = self.scheme.rounded(self.grid.standardise(*self.units))
        if data.weights is not None and weights is not None:
            self.scheme = self.scheme.weighted(np.append(weights, data.weights[self.rows]))

    def _sample_rows(self) -> Any:
        return np.append(np.arange(len(self.data.y)), self.rows)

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
        found = self.exceedances_in(data)
        intensities = log_intensities(self.distribution(theta, found.X), found.y, found.bounds)
        expected = self.expected_count(np.exp(-gev.reduced(threshold)), data)
        return found.mean(intensities) - expected / found.total()

    def expected_count(self, per_block: FloatArray, data: Data) -> float:
        """Return the exceedances expected in new data, from their number in a block at each row."""
        n_observations = count_observations(data)
        if n_observations is None:
            raise ValueError("y holds only some of the extracted peaks. Pass the whole series.")
        return data.mean(per_block * np.ones(len(data.y))) * n_observations / self.obs_per_block

    def identity(self) -> dict[str, Any]:
        """Add the length of a block, which sets the units of the intensity."""
        return super().identity() | {"obs_per_year": self.obs_per_block}
