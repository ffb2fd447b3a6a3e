"""Checks that the stated number of blocks or observations a year fits what is known of y.

A wrong number moves every return level, and nothing in the fit would show it.
"""

import numpy as np
import pandas as pd

from skextremes.exceptions import DataWarning, warn
from skextremes.models.inputs import Data
from skextremes.records.calendars import date_field, holds_date_text, is_dated
from skextremes.records.timing import infer_obs_per_year

# Ordinary gaps, and years with more or fewer events than usual, stay within this factor or, where
# the events are few, within this count.
_MOST_RATIO = 1.4
_MOST_DIFFERENCE = 1.5
# Fewer peaks say little about how long the record was.
_LEAST_PEAKS = 10


def review_blocks(data: Data, blocks_per_year: float, is_pooled: bool) -> None:
    """Warn if the origin or the dates of y contradict the number of blocks in a year."""
    stated, extracted = f"blocks_per_year={blocks_per_year:g}", data.attrs.get("blocks_per_year")
    times = data.times
    if holds_date_text(times):  # whether the day or the month comes first, the year is the same
        times = pd.to_datetime(times, format="mixed", dayfirst=True, errors="coerce", utc=True)
    if is_pooled or data.weights is not None:
        times = None  # the rows of a year are then not its blocks
    regular = None if extracted else infer_obs_per_year(times)
    if len(data.y) == data.attrs.get("n_peaks"):
        message = (
            "y holds peaks over a threshold, which are not block maxima, so return periods will be "
            "wrong. Fit them with GPDEstimator, or take records.block_maxima of the record."
        )
    elif extracted and abs(extracted / blocks_per_year - 1) > 0.01:
        message = (
            f"y was extracted with {extracted:g} blocks a year, but {stated}, so return periods "
            f"will be wrong unless you have since kept only some blocks. Set blocks_per_year="
            f"{extracted:g}."
        )
    elif regular and is_other_step(regular, blocks_per_year):
        message = (
            f"The dates of y show {regular:g} values a year, but {stated}, so return periods will "
            f"be wrong. If y holds block maxima, set blocks_per_year={regular:g}; if it is a raw "
            "record, use records.block_maxima."
        )
    elif (counted := _contrary_count(times, blocks_per_year)) is not None:
        message = (
            f"A typical year of y holds {counted:.4g} values, but {stated}. Unless y pools several "
            "sites (then pass groups=), or the rest are missing at random, return periods will be "
            "wrong. If y holds "
            f"block maxima, set blocks_per_year={counted:.4g}; if not, use records.block_maxima."
        )
    else:
        return
    warn(message, DataWarning)


def review_series(labels: pd.Index | None, obs_per_year: float) -> None:
    """Warn if a typical calendar year holds far more or far fewer values than stated."""
    if (counted := _contrary_count(labels, obs_per_year)) is None:
        return
    if counted > obs_per_year:
        cause = "It counts every value, not only the exceedances, so return levels will be wrong"
    else:
        cause = (
            "That is right only if the rest are missing at random. If y is one season, or the wet "
            "days only, return levels will be wrong"
        )
    warn(
        f"A typical year of y holds {counted:.4g} values, but obs_per_year={obs_per_year:g}. "
        f"{cause}: set obs_per_year={counted:.4g}.",
        DataWarning,
    )


def review_peaks(data: Data, obs_per_year: float) -> None:
    """Warn if extracted peaks came from a record with another number of values a year."""
    extracted, n_observations = data.attrs["obs_per_year"], data.attrs["n_observations"]
    meaning = "It counts the values of the whole record in a year, not the peaks"
    if extracted and abs(extracted / obs_per_year - 1) > 0.01:
        warn(
            f"y was extracted from {extracted:g} values a year, but obs_per_year={obs_per_year:g}. "
            f"{meaning}, so return levels will be wrong. Leave it out.",
            DataWarning,
        )
    elif (years := _years(data.times)) is not None and len(years) >= _LEAST_PEAKS:
        duration, whole = n_observations / obs_per_year, len(years) == data.attrs["n_peaks"]
        # The peaks of one season can fall in two calendar years.
        least, most = len(np.unique(years)) / 2, np.ptp(years) + 1
        if duration < least - 1 or (whole and duration > 2 * most):
            warn(
                f"At obs_per_year={obs_per_year:g} the record lasted {duration:.3g} years, but its "
                f"peaks run from {years.min()} to {years.max()}. {meaning}. Unless y pools several "
                f"sites, set it to {n_observations} over the number of years observed.",
                DataWarning,
            )


def is_other_step(regular: float, stated: float) -> bool:
    """Tell whether evenly spaced dates give another number of values a year than was stated."""
    return abs(regular / stated - 1) > 0.05


def plausible_counts(stated: float) -> tuple[float, float]:
    """Return the fewest and the most values in a typical year that agree with the stated number."""
    return (
        min(stated / _MOST_RATIO, stated - _MOST_DIFFERENCE),
        max(stated * _MOST_RATIO, stated + _MOST_DIFFERENCE),
    )


def _contrary_count(labels: pd.Index | None, stated: float) -> float | None:
    """Return the mean number of rows in a calendar year, if a typical one is far from `stated`."""
    if labels is None or (years := _years(labels)) is None:
        return None
    # Several sites may share each date.
    rows, dates = (
        np.unique(y, return_counts=True)[1] for y in (years, date_field(labels.unique(), "year"))
    )
    # The first and last years may be partial, so they can show only that there are too many.
    if has_whole_years := len(rows) >= 4:
        rows, dates = rows[1:-1], dates[1:-1]
    least, most = plausible_counts(stated)
    too_few, too_many = np.median(rows) < least, np.median(dates) > most
    if has_whole_years:
        return float(rows.mean()) if too_few or too_many else None
    return float(rows.max()) if too_many else None


def _years(labels: pd.Index | None) -> np.ndarray | None:
    if labels is None or not is_dated(labels) or labels.hasnans:
        return None
    return date_field(labels, "year")
