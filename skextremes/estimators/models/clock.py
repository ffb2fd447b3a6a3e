"""A check that the stated number of observations a year fits the dates."""

import numpy as np
import pandas as pd

from skextremes.exceptions import DataWarning, warn
from skextremes.records.timing import is_dated

# Ordinary gaps, and years with more or fewer events than usual, stay within this factor.
_MOST_RATIO = 1.4


def review_clock(labels: pd.Index | None, obs_per_year: float) -> None:
    """Warn if a typical calendar year holds far more or far fewer values than stated."""
    if labels is None or not is_dated(labels) or labels.hasnans or obs_per_year < 12:
        return
    # The first and last years may be partial. Several sites may share each date.
    rows, dates = (
        np.unique(d.year, return_counts=True)[1][1:-1] for d in (labels, labels.unique())
    )
    if len(rows) < 2:
        return
    typical = np.median(rows)
    if typical < obs_per_year / _MOST_RATIO or np.median(dates) > obs_per_year * _MOST_RATIO:
        warn(
            f"A typical year of y holds {typical:g} values, but obs_per_year={obs_per_year:g}. "
            "That is right only if the rest are missing at random. If y is one season, or the "
            f"wet days only, return levels will be wrong: set obs_per_year={rows.mean():.4g}.",
            DataWarning,
        )
