"""Sample L-moments and their ratios."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from skextremes.arguments import FloatArray, check_count
from skextremes.fitting.moments.l_moments import (
    PlottingPosition,
    read_plotting_position,
    sample_l_moments,
)
from skextremes.models.inputs import as_floats

__all__ = ["l_moments"]


def l_moments(
    y: Any, n_moments: int = 4, *, plotting_position: float | tuple[float, float] | None = None
) -> Any:
    """Return the sample L-moments l₁ and l₂, and the ratios t₃ = l₃/l₂, t₄ = l₄/l₂, ….

    They are the mean, half the mean distance between two values, the L-skewness and the
    L-kurtosis.

    Parameters
    ----------
    y : 1-D array_like, DataFrame, dict or grouped Series
        One sample, or several: the columns of a DataFrame, the values of a dict or the groups of
        ``frame.groupby("site")["flow"]``. The last two may differ in length.
    n_moments : int, default 4
        How many to return.
    plotting_position : float, pair of floats or None
        None for unbiased moments; otherwise as in `PWMEstimator`, measured from the sample's mean.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        ``l1``, ``l2``, ``t3``, ``t4``, …; for several samples, a row for each.

    Examples
    --------
    >>> l_moments([1, 2, 4, 9]).round(3).to_dict()
    {'l1': 4.0, 'l2': 2.167, 't3': 0.462, 't4': 0.231}
    """
    n_moments = check_count("n_moments", n_moments)
    position = read_plotting_position(plotting_position)
    labels = [f"{'l' if r <= 2 else 't'}{r}" for r in range(1, n_moments + 1)]
    if not isinstance(y, Mapping | pd.DataFrame | SeriesGroupBy):
        values = _moments_and_ratios("y", y, n_moments, position)
        return pd.Series(values, index=labels, name=getattr(y, "name", None))
    samples = list(y if isinstance(y, SeriesGroupBy) else y.items())
    if not samples:
        raise ValueError("y holds no samples. Pass at least one.")
    rows = [_moments_and_ratios(f"y[{key!r}]", part, n_moments, position) for key, part in samples]
    return pd.DataFrame(rows, index=pd.Index([key for key, _ in samples]), columns=labels)


def _moments_and_ratios(
    name: str, sample: Any, n_moments: int, position: PlottingPosition | None
) -> FloatArray:
    values = as_floats(name, sample)
    if values.ndim != 1:
        raise ValueError(
            f"{name} has shape {values.shape}. Pass one flat sample, or several as the columns of "
            "a DataFrame."
        )
    if not np.isfinite(values).all():
        raise ValueError(
            f"{name} has {(~np.isfinite(values)).sum()} NaN or inf values. Drop them; samples of "
            "unequal length can be passed as {name: column.dropna() for name, column in y.items()}."
        )
    if len(values) < n_moments:
        raise ValueError(
            f"{name} has {len(values)} values, too few for n_moments={n_moments}. "
            "Pass more values, or lower n_moments."
        )
    values.sort()
    if n_moments > 2 and values[0] == values[-1]:
        raise ValueError(
            f"All the values of {name} equal {values[0]:g}, so its L-moment ratios are 0/0. "
            "Check the column, or set n_moments=2."
        )
    middle = values[len(values) // 2]  # a distant datum would cost digits
    moments = sample_l_moments(values[None] - middle, n_moments, position)[:, 0]
    moments[0] += middle
    moments[2:] /= moments[1:2]
    return moments
