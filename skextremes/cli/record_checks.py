"""Point out what an analyst would notice on plotting the record."""

import calendar

import numpy as np
import pandas as pd

from skextremes.exceptions import DataWarning, warn

__all__: list[str] = []

# The gap to a stray value, in ranges of the other values. A GEV with shape 0.2 rarely leaves it.
_STRAY_GAP = 2
_LEAST_TO_JUDGE = 10


def warn_of_strays(series: pd.Series, extremes: pd.Series) -> None:
    """Name an extreme, or a year, so far from the others that it may be a slip or a code."""
    if (value := _stray(extremes.to_numpy())) is not None:
        where = series.index[series.to_numpy() == value][0]
        when = f"value {where + 1}" if series.index.name is None else str(where)
        others = extremes[extremes != value]
        warn(
            f"The value {value:.10g} ({when.removesuffix(' 00:00:00')}) lies far from the other "
            f"extremes, {others.min():.6g} to {others.max():.6g}. Check that it is no slip or code "
            "for missing data (--missing); --method obre limits its influence.",
            DataWarning,
        )
    if series.index.name is not None:
        index = extremes.index
        year = _stray((index.year if isinstance(index, pd.DatetimeIndex) else index).to_numpy())
        if year is not None:
            warn(
                f"The year {year:.0f} lies far from the others. Check that it is no slip, nor an "
                "event known only because it was extreme, which would bias the fit.",
                DataWarning,
            )


def warn_if_season_is_cut(series: pd.Series, tail: str, start_month: int) -> None:
    """Say so if the year turns in the middle of the season of extremes."""
    observed = series.dropna() if tail == "upper" else -series.dropna()
    by_year = observed.groupby(
        (observed.index.year * 12 + observed.index.month - start_month) // 12
    )
    months = pd.DatetimeIndex(by_year.idxmax()).month.to_numpy()
    place = (months - start_month) % 12
    # Without seasons, a third of the extremes would fall within two months of the turn.
    near_turn = np.mean(place < 2), np.mean(place >= 10)
    if len(months) < 3 or min(near_turn) < 0.15 or sum(near_turn) < 0.75:
        return
    mean_month = np.angle(np.exp(2j * np.pi * months / 12).sum()) * 12 / (2 * np.pi)
    quiet_month = (round(mean_month) + 5) % 12 + 1
    warn(
        f"{sum(near_turn):.0%} of the extremes fall within two months of 1 "
        f"{calendar.month_name[start_month]}, so one season can give the extremes of two years. "
        f"Set --start-month {quiet_month} to keep it whole.",
        DataWarning,
    )


def _stray(values: np.ndarray) -> float | None:
    distinct = np.unique(values)
    if len(distinct) < _LEAST_TO_JUDGE:
        return None
    if distinct[-1] - distinct[-2] > _STRAY_GAP * (distinct[-2] - distinct[0]):
        return float(distinct[-1])
    if distinct[1] - distinct[0] > _STRAY_GAP * (distinct[-1] - distinct[1]):
        return float(distinct[0])
    return None
