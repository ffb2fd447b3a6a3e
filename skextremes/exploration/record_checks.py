"""What an analyst would notice about the dates on plotting the record."""

import calendar
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skextremes.arguments import tail_sign
from skextremes.exceptions import DataWarning, quietly, warn
from skextremes.records import block_maxima
from skextremes.records.calendars import months_since_year_zero

# The gap to a stray year, in ranges of the other years.
_STRAY_GAP = 2
_LEAST_TO_JUDGE = 10
# A month with a smaller share of the readings of the fullest one is outside the recorded season.
_LEAST_SHARE = 0.1
#: The least share of a year that is kept when the fit allows for its gaps.
LEAST_COVERAGE = 0.3


class Season(NamedTuple):
    """The months that a record covers, from the first, and the share of their time that it does."""

    months: list[int]
    share: float


def recorded_season(dates: pd.Index) -> Season | None:
    """Return the season to which a record keeps, or None if it runs through the year."""
    months = months_since_year_zero(dates)
    if np.ptp(months) < 24:
        return None
    shares = np.bincount(months % 12, minlength=12) / [
        calendar.monthrange(2001, m)[1] for m in range(1, 13)
    ]
    shares /= shares.max()
    present = shares > _LEAST_SHARE
    openings = np.flatnonzero(present & ~np.roll(present, 1))
    if len(openings) != 1:
        return None
    season = (openings[0] + np.arange(present.sum())) % 12
    return Season((season + 1).tolist(), float(shares[season].mean()))


def quiet_month(series: pd.Series, tail: str, start_month: int) -> tuple[int, str] | None:
    """If the year turns amid the season of extremes, return a better start and the evidence."""
    observed = series.dropna() if tail == "upper" else -series.dropna()
    numbers = months_since_year_zero(observed.index)
    largest = observed.reset_index(drop=True).groupby((numbers + 1 - start_month) // 12).idxmax()
    months = numbers[largest.to_numpy()] % 12 + 1
    place = (months - start_month) % 12
    # Without seasons, a third of the extremes would fall within two months of the turn.
    near_turn = np.mean(place < 2), np.mean(place >= 10)
    if len(months) < 3 or min(near_turn) < 0.15 or sum(near_turn) < 0.75:
        return None
    mean_month = np.angle(np.exp(2j * np.pi * months / 12).sum()) * 12 / (2 * np.pi)
    return (round(mean_month) + 5) % 12 + 1, (
        f"{sum(near_turn):.0%} of the extremes fall within two months of 1 "
        f"{calendar.month_name[start_month]}, so one season can give the extremes of two years"
    )


def warn_of_stray_year(years: NDArray[np.int64]) -> None:
    """Name a year so far from the others that it may be a slip."""
    distinct = np.unique(years)
    if len(distinct) < _LEAST_TO_JUDGE:
        return
    for outer, inner, far in (distinct[[-1, -2, 0]], distinct[[0, 1, -1]]):
        if abs(outer - inner) > _STRAY_GAP * abs(inner - far):
            warn(
                f"The year {outer} lies far from the others. Check that it is no slip, nor an "
                "event known only because it was extreme, which would bias the fit.",
                DataWarning,
            )


def has_usable_gappy_years(series: pd.Series, tail: str, start_month: int = 1) -> bool:
    """Tell whether many years would be dropped for gaps that a fit could allow for.

    It can if each year saw about the same share of the season of extremes as of all its readings.
    """
    settings: dict[str, Any] = {"min_coverage": 0, "tail": tail, "label": "block"}
    try:
        with quietly():
            maxima, yearly = block_maxima(
                series, "year", start_month, return_coverage=True, **settings
            )
            is_gappy = (yearly >= LEAST_COVERAGE) & (yearly < 0.8)
            if "mean_coverage" not in maxima.attrs or is_gappy.sum() <= max(0.15 * len(yearly), 2):
                return False
            peaks, monthly = block_maxima(series, "month", return_coverage=True, **settings)
    except ValueError:  # the readings keep to no step, or to one of more than a month
        return False
    sign, month = tail_sign(tail), peaks.index.month.to_numpy() - 1
    is_extreme = sign * peaks.to_numpy() > np.quantile(sign * maxima, 0.2)
    rates = np.bincount(month, is_extreme, 12) / np.maximum(np.bincount(month, monthly, 12), 1)
    year = yearly.index.searchsorted(peaks.index, side="right") - 1
    seen = np.bincount(year, monthly * rates[month], len(yearly)) / (rates.sum() or 1)
    return bool(np.abs(seen - yearly)[is_gappy].mean() < 0.1)
