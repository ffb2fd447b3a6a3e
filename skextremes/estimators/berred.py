"""A positive shape from record values."""

from typing import Any, Never, Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from skextremes.arguments import FloatArray, check_choice, check_count, check_probability, tail_sign
from skextremes.compatibility import StoredEstimator
from skextremes.estimators.contract.fitted_state import forget_fit
from skextremes.exceptions import DataWarning, InferenceWarning, warn
from skextremes.fitting.tails.record_index import METHODS, record_path, record_values, steps_counted
from skextremes.inference.summary import Summary
from skextremes.models.inputs import Data, read_data
from skextremes.models.row_arguments import refuse_arguments
from skextremes.records.calendars import is_dated

_MOST_RECORDS = 50


class BerredEstimator(StoredEstimator):
    """Estimate a shape ξ > 0 from the records of a series: the values that beat all before them.

    It is for data of which only the records were kept. A series of n values has about log n, so
    given the whole series `TailIndexEstimator` is far more precise. Records do not say how often
    the tail is reached, so there are no quantiles, return levels, predictions or score.

    Parameters
    ----------
    method : {"spacing", "level"}, default "spacing"
        Berred's first and second estimator. With m records R₁ < … < Rₘ, "spacing" is
        log(Rₘ/Rₘ₋ₖ)/k. "level" is the sum of the last k log records over mk − k(k − 1)/2; it
        depends on the units of y, and suits only data whose power law starts at 1.
    k : int, optional
        From 1 to m − 1. By default "spacing" uses every positive record, and "level" the last.
    tail : {"upper", "lower"}, default "upper"
        "lower" uses the records of −y.

    Attributes
    ----------
    shape_, shape_std_error_ : float
        The estimate, and its standard error in a Pareto tail.
    params_, std_errors_ : pandas.Series
        The same, labelled.
    k_ : int
        The k that was used.
    records_ : pandas.Series
        The records, labelled by their rows.

    References
    ----------
    Berred (1992), as given in Kotz and Nadarajah (2000), Extreme Value Distributions, section 2.6.

    Examples
    --------
    >>> from skextremes import datasets
    >>> _, losses = datasets.load_danish_fire(return_X_y=True)
    >>> BerredEstimator().fit(losses).conf_int().round(2)
           estimate  lower  upper
    shape      0.84   0.43   2.29
    """

    def __init__(
        self, method: str = "spacing", k: int | None = None, *, tail: str = "upper"
    ) -> None:
        self.method = method
        self.k = k
        self.tail = tail

    def fit(self, X: Any = None, y: Any = None, **unsupported: Never) -> Self:
        """Fit a series in time order, or only its records, by ``fit(y)``. X must be None."""
        refuse_arguments(self, unsupported)
        forget_fit(self)
        method, sign = check_choice("method", self.method, METHODS), tail_sign(self.tail)
        data = read_data(X, y)
        _check_series(data)
        series = sign * data.y
        records = record_values(series)
        usable = int(np.sum(records > 0))
        default = max(usable - 1, 1) if method == "spacing" else 1
        k = default if self.k is None else check_count("k", self.k)
        if k >= usable:
            raise ValueError(
                f"k={k} needs {k + 1} records {'above' if sign > 0 else 'below'} zero, but y has "
                f"{usable}. Lower k, or pass a longer series in time order."
            )
        shape, variance = (float(path[k - 1]) for path in record_path(records, method))
        if method == "level":
            _check_units(series, len(records), k, shape, variance)
        # More records than this are all but impossible among independent values. A series made
        # only of records is taken at its word, unless no real one could have so many.
        most = _MOST_RECORDS if len(records) == len(series) else 6 + 2.5 * np.log(len(series))
        if len(records) > most:
            warn(
                f"y has {len(records)} records in {len(series)} values, where independent values "
                f"give about {np.log(len(series)):.0f}. If it is sorted or has a trend, the "
                "estimate means nothing: pass it in time order, with the trend removed.",
                DataWarning,
            )
        rows = np.searchsorted(np.maximum.accumulate(series), records)
        index = rows if data.labels is None else data.labels[rows]
        self.records_ = pd.Series(sign * records, index=index, name=data.name)
        self._method = method
        self.k_, self.shape_, self.shape_std_error_ = k, shape, variance**0.5
        self.params_ = pd.Series({"shape": shape}, name="estimate")
        self.std_errors_ = pd.Series({"shape": self.shape_std_error_}, name="std_error")
        return self

    def conf_int(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return the shape with a confidence interval, from the gamma law of estimate/ξ.

        In a Pareto tail with a set number of records that law is exact for "spacing", and for
        "level" with k = 1. Otherwise it is the gamma with the right mean and variance.
        """
        check_is_fitted(self)
        order = (self.shape_ / self.shape_std_error_) ** 2
        high, low = stats.gamma(order, scale=1 / order).interval(check_probability("level", level))
        limits = {"estimate": self.shape_, "lower": self.shape_ / low, "upper": self.shape_ / high}
        return pd.DataFrame(limits, index=["shape"])

    def summary(self) -> Summary:
        """Return a table of the fit, which prints in the terminal and in Jupyter."""
        check_is_fitted(self)
        facts = {"records": str(len(self.records_)), "k": str(self.k_), "method": self._method}
        table = pd.concat([self.params_, self.std_errors_], axis=1)
        limits = self.conf_int()[["lower", "upper"]]
        note = "lower and upper are the limits of a 95% confidence interval."
        return Summary("Tail index by Berred's estimator", facts, table, [note], limits=limits)


def _check_series(data: Data) -> None:
    if data.X is not None:
        raise ValueError("Records take no covariates. Call fit(y).")
    if is_dated(data.times) and not data.times.is_monotonic_increasing:  # type: ignore[union-attr]
        raise ValueError("Records depend on time order, and y is not in it. Pass y.sort_index().")


def _check_units(series: FloatArray, m: int, k: int, shape: float, variance: float) -> None:
    """Refuse or flag data that are far from a power law starting at 1."""
    remedy = "Divide y by the value at which its power law starts, or use method='spacing'."
    if np.isnan(shape):
        raise ValueError(f"method='level' needs records above 1 in size. {remedy}")
    # Such a law has its median at 2^ξ, and its first record, which is any value, near e^ξ.
    typical, steps = (series[0], 1.0) if m == len(series) else (np.median(series), np.log(2))
    offset = abs(np.log(typical) - steps * shape) if typical > 0 else np.inf
    if offset * k / steps_counted(m, k) > variance**0.5:
        warn(
            "method='level' depends on the units of y, and these move it by more than its "
            f"standard error. {remedy}",
            InferenceWarning,
        )
