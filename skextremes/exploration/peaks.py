"""Take the peaks of a record beyond a threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skextremes.arguments import is_auto, tail_sign
from skextremes.estimators import GPDEstimator
from skextremes.exceptions import quietly
from skextremes.exploration.choices import Choices, call
from skextremes.exploration.extremes import Extremes, holds_peaks, observations_a_year
from skextremes.records import (
    extremal_index,
    infer_obs_per_year,
    peaks_over_threshold,
)
from skextremes.records.calendars import is_dated
from skextremes.records.clusters import distance_beyond


def take_peaks(series: pd.Series, choices: Choices) -> Extremes:
    """Take the exceedances of the threshold, or their cluster peaks."""
    tail, side = choices.tail_setting, "above" if choices.tail == "upper" else "below"
    if holds_peaks(series):
        return _given_peaks(series, choices)
    threshold = "auto" if choices.threshold is None else choices.threshold
    run_length = choices.run_length
    per_year = choices.obs_per_year or observations_a_year(series, choices)
    is_yearly = (per_year or infer_obs_per_year(series.dropna().index)) == 1
    if run_length is None and (choices.is_free or is_auto(threshold)) and not is_yearly:
        run_length = "auto"
    peaks = peaks_over_threshold(series, threshold, run_length, **tail, obs_per_year=per_year)
    stated = {} if per_year is None else {"obs_per_year": per_year}
    if (per_year := peaks.attrs["obs_per_year"]) is None:
        rate = observations_a_year(series, replace(choices, is_free=True))
        raise ValueError(
            "The rows have no dates, no regular step, or gaps of over 10%, so the time observed is "
            "unknown. Set obs_per_year to the rows in a fully observed year: 365.25 for daily "
            "readings, 90.25 for December to February alone, 1 for annual maxima. If a blank or "
            "absent row means that nothing happened (a dry day, no claim), give the mean number "
            f"of values a year{f', here about {rate:.4g}' if rate else ''}."
        )

    level, years = peaks.attrs["threshold"], peaks.attrs["n_observations"] / per_year
    sign = tail_sign(choices.tail)
    n_beyond = int(np.sum(distance_beyond(series.to_numpy(), level, sign) > 0))
    notes = [f"{n_beyond:,} values {side} {level:g} in {years:.1f} years observed"]
    if is_auto(threshold):
        notes.append("The threshold was chosen automatically")
    notes.append(f"A full year has {per_year:g} observations")
    if run_length is not None:
        chosen = peaks.attrs.get("run_length", run_length)
        notes.append(f"Declustered with run length {chosen}: {len(peaks):,} peaks")
    elif n_beyond > 1:
        index = extremal_index(series, level, **tail)
        notes.append(f"Not declustered; the extremal index by intervals is {index:.2f}")

    settings = {"threshold": threshold, **tail, **stated}
    declustering = {} if run_length is None else {"run_length": run_length}
    if series.hasnans and declustering and not is_dated(series.index) and not choices.trend:
        # Without dates, dropping the gaps would join the rows on either side of them.
        code = call("sx.records.peaks_over_threshold", "record", **settings, **declustering)
        return Extremes(
            peaks, code, len(peaks) / years, settings | {"threshold": level}, notes, peaks
        )
    y = series.dropna()
    return Extremes(y, "record.dropna()", len(peaks) / years, settings | declustering, notes, peaks)


def _given_peaks(series: pd.Series, choices: Choices) -> Extremes:
    """Take peaks as they are or, for a higher threshold or a run length, fewer of them."""
    known, level = series.attrs, series.attrs["threshold"]
    if choices.blocks or choices.tail != known["tail"]:
        raise ValueError(
            f"These are the peaks beyond {level:g}, which say nothing of the years without one, "
            "nor of the other tail. Leave those options out, or start from the whole record."
        )
    per_year = choices.obs_per_year or known["obs_per_year"]
    if per_year is None or len(series) != known["n_peaks"]:
        raise ValueError(
            "How long these peaks were observed is unknown. Pass the whole record; or, if none has "
            "been left out, set obs_per_year to the record's readings in a year."
        )
    tail, code = choices.tail_setting, "record"
    wanted = level if choices.threshold is None else choices.threshold
    if choices.run_length is not None:
        series = peaks_over_threshold(series, level, choices.run_length, **tail)
        code = call(
            "sx.records.peaks_over_threshold",
            code,
            threshold=level,
            run_length=choices.run_length,
            **tail,
        )
    years = known["n_observations"] / per_year
    notes = [
        f"The {len(series):,} values are the peaks beyond {level:g} in {years:.1f} years observed"
    ]
    settings = {"threshold": wanted, **tail}
    if choices.obs_per_year:
        settings["obs_per_year"] = per_year
    with quietly():
        level = GPDEstimator(**settings).fit(series).threshold_
    marked = series[distance_beyond(series.to_numpy(), level, tail_sign(choices.tail)) > 0]
    if len(marked) < len(series):
        notes.append(f"{len(marked):,} of them are beyond {level:g}")
    return Extremes(series, code, len(marked) / years, settings, notes, marked)
