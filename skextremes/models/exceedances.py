"""Finding the exceedances of a series, and how long it was observed."""

import math
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from skextremes.arguments import FloatArray, check_positive, check_probability, is_auto, is_number
from skextremes.exceptions import DataWarning, warn
from skextremes.fitting.repeats import repeated_rows
from skextremes.models.inputs import Covariates, Data
from skextremes.models.regression.in_sample import warn_if_overfitted
from skextremes.records.automatic import choose_threshold, wanted_count
from skextremes.records.calendars import is_dated, without_midnight
from skextremes.records.clusters import cluster_peaks, distance_beyond, resolve_run_length
from skextremes.records.rounding import Grid, read_grid
from skextremes.records.timing import Timeline, infer_obs_per_year

_DEFAULT_QUANTILE = 0.9
# A regression through the middle of skewed values leaves less than this share on either side.
_MOST_BEYOND = 0.75


class ThresholdSpecs(NamedTuple):
    """The settings that every threshold model has."""

    threshold: Any
    threshold_quantile: float
    obs_per_year: float | None
    run_length: Any
    resolution: Any = None

    @classmethod
    def of(cls, estimator: Any) -> "ThresholdSpecs":
        """Read the settings from an estimator that has them under these names."""
        return cls._make(getattr(estimator, name, None) for name in cls._fields)


class Exceedances:
    """The threshold of a series, the rows beyond it, and the length of a year.

    The series is a whole record, or the result of ``peaks_over_threshold``, whose ``attrs`` stand
    in for the values that it left out.

    Attributes
    ----------
    threshold
        A number, or one for each row if it comes from ``regressor``.
    rows, excesses
        The positions of the exceedances or cluster peaks, and their signed distances beyond it.
    n_observations
        The number of values observed, or the sum of their weights; None if it is unknown.
    grid
        The points to which the values are taken to be rounded. The threshold lies between two.
    """

    grid = Grid()

    def __init__(self, data: Data, specs: ThresholdSpecs, sign: int) -> None:
        self.sign, self.run_length = sign, specs.run_length
        self.from_peaks = "n_peaks" in data.attrs
        self.regressor: Any = None
        self._check_row_arguments(data)
        self.n_observations = count_observations(data)
        self.obs_per_year: float | None
        if specs.obs_per_year is not None:
            self.obs_per_year = check_positive("obs_per_year", specs.obs_per_year)
        elif self.from_peaks:
            self.obs_per_year = data.attrs["obs_per_year"]
        else:
            self.obs_per_year = infer_obs_per_year(data.times)
        self.threshold: Any = self._choose_threshold(data, specs)
        if specs.resolution is not None:
            self.grid = read_grid(data.y[self.beyond(data, self.threshold) > 0], specs.resolution)
            self.threshold = self._at_edge(self.threshold)
        if is_auto(self.run_length) and not self.from_peaks:
            beyond, timeline = in_time_order(data, self.beyond(data, self.threshold))
            self.run_length = resolve_run_length(np.flatnonzero(beyond > 0), timeline, "auto")
        self.rows, self.excesses = self.find(data, self.threshold)
        if self.run_length is not None:
            warn_of_repeated_times(data.times, self.obs_per_year)
        if (
            self.obs_per_year
            and self.n_observations == data.total(self.rows) < 2 * self.obs_per_year
        ):
            warn(
                f"All {len(self.rows)} values exceed the threshold, and at {self.obs_per_year:g} a "
                "year they span under two years. If they are only the exceedances, pass the whole "
                "series, or set obs_per_year to the number of exceedances in a year.",
                DataWarning,
            )

    def _check_row_arguments(self, data: Data) -> None:
        if data.groups is not None:
            self.require_whole_series("groups", "a label")
        if data.weights is None:
            return
        self.require_whole_series("sample_weight", "a weight")
        if self.run_length is not None:
            raise ValueError(
                f"run_length={self.run_length!r} joins neighbouring rows, but sample_weight "
                "repeats rows, and a repeated row has no place in time. Set run_length=None, and "
                "label each storm's exceedances alike in groups=."
            )

    def _at_edge(self, threshold: Any) -> Any:
        """Return where true values begin to be rounded to something beyond the threshold."""
        if not self.grid.step:
            return threshold
        edge = self.sign * self.grid.standardise(0.0, self.sign).edge_above(self.sign * threshold)
        tidy = np.round(edge, 6 - math.floor(math.log10(self.grid.step)))
        return tidy if np.ndim(tidy) else float(tidy)

    def _choose_threshold(self, data: Data, specs: ThresholdSpecs) -> Any:
        threshold = specs.threshold
        quantile = check_probability("threshold_quantile", specs.threshold_quantile)
        if self.from_peaks:
            return self._threshold_of_peaks(data, threshold, quantile)
        if threshold is None:
            return float(threshold_at_quantile(data.y, quantile, self.sign, data.weights))
        if is_auto(threshold):
            rows = data if data.weights is None else data.take(repeated_rows(data.weights))
            values, timeline = in_time_order(rows, self.sign * rows.y)
            count = wanted_count(data.total(), self.obs_per_year) * (len(values) / data.total())
            return self.sign * choose_threshold(values, timeline, count, self.run_length)
        if is_number(threshold) and np.isfinite(threshold):
            return float(threshold)
        if not (hasattr(threshold, "fit") and hasattr(threshold, "predict")):
            raise ValueError(
                f"threshold={threshold!r} is not understood. "
                "Pass a finite number, 'auto', a scikit-learn regressor, or None."
            )
        if data.X is None:
            raise ValueError(f"threshold={threshold!r} needs covariates. Call fit(X, y).")
        weights = {} if data.weights is None else {"sample_weight": data.weights}
        if weights and not has_fit_parameter(threshold, "sample_weight"):
            raise ValueError(
                f"threshold={threshold!r} takes no sample_weight. Use a regressor that does, such "
                "as QuantileRegressor, or repeat the rows."
            )
        self.regressor = clone(threshold).fit(data.X.given, data.y, **weights)
        thresholds = self.at(data.X)
        if (share := np.mean(self.sign * (data.y - thresholds) > 0)) > _MOST_BEYOND:
            side, example = ("above", 0.9) if self.sign > 0 else ("below", 0.1)
            warn(
                f"{share:.0%} of y is {side} the threshold from {type(threshold).__name__}, so "
                "this is no fit of a tail. A regressor's quantile counts from below, whatever the "
                f"tail: use one such as {example}.",
                DataWarning,
            )
        warn_if_overfitted(self.regressor, data, thresholds, self.sign)
        return thresholds

    def _threshold_of_peaks(self, data: Data, threshold: Any, quantile: float) -> float:
        extracted = float(data.attrs["threshold"])
        whole = len(data.y) == data.attrs["n_peaks"]
        if whole and not np.isclose(data.y.sum(), data.attrs["checksum"], rtol=1e-6, atol=0):
            raise ValueError(
                f"These peaks were changed after they were extracted over {extracted:g}, so that "
                "threshold may no longer hold. Change the record first, then extract the peaks."
            )
        if threshold is None and quantile != _DEFAULT_QUANTILE:
            raise ValueError(
                f"threshold_quantile={quantile:g} needs the whole series, but y holds peaks. "
                "Pass the series, or give the threshold as a number."
            )
        if threshold is None:
            return extracted
        if is_auto(threshold):
            count = wanted_count(self.n_observations or len(data.y), self.obs_per_year)
            if count >= len(data.y) / 1.5:
                return extracted
            return self.sign * choose_threshold(
                *in_time_order(data, self.sign * data.y), count, None
            )
        if not (is_number(threshold) and self.sign * (threshold - extracted) >= 0):
            raise ValueError(
                f"threshold={threshold!r} needs values that are not among these peaks, which were "
                f"extracted at {extracted:g}. Pass the whole series."
            )
        return float(threshold)

    def at(self, X: Covariates | None) -> Any:
        """Return the threshold: a number, or one for each row of X."""
        if self.regressor is None:
            return self.threshold
        if X is None:
            raise ValueError("This fit's threshold depends on the covariates. Pass X.")
        thresholds = np.asarray(self.regressor.predict(X.given), dtype=float).reshape(len(X.frame))
        if not np.isfinite(thresholds).all():
            raise ValueError(f"threshold={self.regressor!r} predicts NaN or inf. Check it and X.")
        return self._at_edge(thresholds)

    def beyond(self, data: Data, threshold: Any) -> FloatArray:
        """Return how far each value of any series is past the threshold, toward the tail."""
        beyond = distance_beyond(data.y, threshold, self.sign)
        if self.regressor is not None:
            # A quantile regression passes through some values, up to the rounding of its solver.
            beyond[beyond < 1e-9 * data.y.std() + 1e-14 * np.abs(data.y)] = 0.0
        return beyond

    def find(self, data: Data, threshold: Any) -> tuple[Any, FloatArray]:
        """Return the rows of any series that count as exceedances, and y − threshold there."""
        beyond = self.beyond(data, threshold)
        rows = np.flatnonzero(beyond > 0)
        if not len(rows):
            side, extreme = ("above", data.y.max()) if self.sign > 0 else ("below", data.y.min())
            shown = "" if np.ndim(threshold) else f" {threshold:g}"
            raise ValueError(
                f"There are no exceedances: none of the values of y (n_samples={len(data.y)}) is "
                f"{side} the threshold{shown}; the most extreme is {extreme:g}. Move the threshold."
            )
        if self.run_length is not None:
            if self.from_peaks:
                raise ValueError(
                    f"run_length={self.run_length!r} needs the whole series, but y holds peaks. "
                    "Pass it to peaks_over_threshold instead."
                )
            _check_time_order(data)
            rows = cluster_peaks(beyond, self.run_length, data.times)
        return rows, self.sign * beyond[rows]

    def require_whole_series(self, reason: str, needs: str = "X") -> None:
        """Raise a ValueError if the series holds only peaks."""
        if self.from_peaks:
            raise ValueError(
                f"{reason} needs {needs} at every observation, but y holds only peaks. "
                "Pass the whole series, and set threshold and run_length on the estimator."
            )

    def require_obs_per_year(self) -> float:
        """Return the observations a year, or raise a ValueError that says how to give them."""
        if self.n_observations is None:
            raise ValueError(
                "y holds only some of the extracted peaks, so how long they were observed is "
                "unknown. Cut the record first, then extract the peaks."
            )
        if self.obs_per_year is None:
            raise ValueError(
                "Periods in years need the number of observations in a year, and y has no date "
                "index on one regular step with 90% of its slots present. Set obs_per_year "
                "(365.25 for daily values, but 90 if only the days of a 90-day season were kept) "
                "and fit again."
            )
        return self.obs_per_year


def in_time_order(data: Data, values: Any) -> tuple[Any, Timeline]:
    """Return something that each row has, in the order of the rows' dates, and their timeline."""
    times: Any = data.times
    timeline = Timeline.of_rows(
        None if not is_dated(times) or times.hasnans else times, len(values)
    )
    return values if timeline.order is None else values[timeline.order], timeline


def _check_time_order(data: Data) -> None:
    """Warn before declustering by position rows whose numbers suggest that they were shuffled."""
    labels = data.labels
    if labels is None or labels.dtype.kind not in "iuf" or not labels.is_unique:
        return
    if not (labels.is_monotonic_increasing or labels.is_monotonic_decreasing):
        warn(
            "run_length joins neighbouring rows, but the index of y is out of order, as after a "
            "shuffle. Use sort_index(), or reset_index(drop=True) if the rows are in time order.",
            DataWarning,
        )


def warn_of_repeated_times(times: Any, obs_per_year: float | None) -> None:
    """Warn if rows that share a time, and so a cluster, each add to the length of the record."""
    if not (obs_per_year and is_dated(times)) or times.is_unique or times.hasnans:
        return
    line = Timeline.of(times)
    # The hour that repeats when the clocks go back moves no answer.
    if line.n_repeats <= 0.01 * len(times):
        return
    counted = len(times) / obs_per_year
    covered = len(np.unique((line.ticks - line.ticks[0]) // line.ticks_per_year))
    if counted > 1.01 * covered:
        first = without_midnight(times[times.duplicated()].min())
        warn(
            f"{line.n_repeats} rows repeat a timestamp, first {first}. At "
            f"obs_per_year={obs_per_year:g} the rows count as {counted:.3g} years, where their "
            f"dates cover {covered}. But run_length makes one event of the exceedances at one "
            "time, so return periods are too long. If files overlap, keep one row for each time, "
            "with y[~y.index.duplicated()] or xarray's drop_duplicates. If the rows are of several "
            "sites or members, decluster each on its own, as fit_many does.",
            DataWarning,
        )


def threshold_at_quantile(
    values: FloatArray, quantile: float, sign: int, weights: FloatArray | None = None
) -> Any:
    """Return a quantile along the last axis, counted toward the tail and passing over NaN."""
    if sign < 0 and quantile < 0.5:
        raise ValueError(
            f"threshold_quantile={quantile:g} counts toward the modelled tail, so it would "
            f"keep the lowest {1 - quantile:.0%} of y. For the lowest {quantile:.0%} set "
            f"threshold_quantile={1 - quantile:g}, or give the threshold as a number."
        )
    if weights is not None:  # NumPy's own weighted quantile is not that of the repeated values
        order = np.argsort(sign * values)
        before, share = divmod(max(weights.sum() - 1, 0) * quantile, 1)
        places = weights[order].cumsum().searchsorted([before, before + 1], side="right")
        low, high = values[order[places.clip(max=len(order) - 1)]]
        return low + share * (high - low)
    find: Any = np.nanquantile if np.isnan(values).any() else np.quantile
    return sign * find(sign * values, quantile, axis=-1)


def count_observations(data: Data) -> float | None:
    """Return how many values were observed, which is unknown for a part of extracted peaks."""
    if "n_peaks" not in data.attrs:
        return data.total()
    return data.attrs["n_observations"] if len(data.y) == data.attrs["n_peaks"] else None
