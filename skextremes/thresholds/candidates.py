"""A series, the thresholds to try on it, and a fit at each."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray, tail_sign
from skextremes.estimators.contract.questions import read_numbers
from skextremes.estimators.gpd import GPDEstimator
from skextremes.exceptions import (
    AssumptionWarning,
    ConvergenceWarning,
    InferenceWarning,
    quietly,
    warn,
)
from skextremes.models.exceedances import Exceedances, ThresholdSpecs
from skextremes.models.inputs import read_data, require_tail
from skextremes.records.clusters import distance_beyond
from skextremes.records.rounding import halfway, tally

LEAST_TO_FIT = 10


class Candidates:
    """The thresholds to try on one series, ordered toward the tail.

    By default there are up to ``size`` of them, leaving from ``most`` down to ``fewest``
    exceedances in geometric steps.
    """

    def __init__(
        self,
        y: Any,
        thresholds: Any,
        tail: str,
        run_length: Any,
        *,
        size: int,
        fewest: int,
        most: float = math.inf,
    ) -> None:
        if np.ndim(y) == 2 and np.shape(y)[1] != 1:
            raise ValueError(f"y has shape {np.shape(y)}. Pass one column: the whole series.")
        self.y, self.data = y, read_data(None, y)
        self.tail, self.sign, self.run_length = tail, tail_sign(tail), run_length
        require_tail(self.data, tail)
        if thresholds is None:
            signed = self._spread(size, fewest, most)
        else:
            signed = self.sign * read_numbers("thresholds", thresholds)
        self.index = pd.Index(self.sign * np.unique(signed), name="threshold")
        self._find(self.index[0])  # raises if even the least extreme threshold is never passed

    def excesses(self, threshold: float) -> FloatArray:
        """Return the distances beyond a threshold of its exceedances, or of their cluster peaks."""
        if not (distance_beyond(self.data.y, threshold, self.sign) > 0).any():
            return np.empty(0)
        return self.sign * self._find(threshold).excesses

    def fit(self, threshold: float, obs_per_year: float | None = None) -> GPDEstimator | None:
        """Return the GPD at a threshold, or None if it has no regular estimate there."""
        excesses = self.excesses(threshold)
        if len(excesses) < LEAST_TO_FIT or len(np.unique(excesses)) < 3:
            return None
        gpd = GPDEstimator(
            threshold, tail=self.tail, run_length=self.run_length, obs_per_year=obs_per_year
        )
        with fit_warnings_silenced():
            gpd.fit(self.y)
        return gpd if gpd.converged_ else None

    def automatic(self, obs_per_year: float | None, among_given: bool) -> float:
        """Return the choice of ``threshold="auto"``, made a candidate, or the nearest candidate."""
        specs = ThresholdSpecs("auto", 0.9, obs_per_year, self.run_length)
        threshold = Exceedances(self.data, specs, self.sign).threshold
        if among_given:
            return float(self.index[np.abs(self.index - threshold).argmin()])
        signed = self.sign * np.append(self.index, threshold)
        self.index = pd.Index(self.sign * np.unique(signed), name="threshold")
        return float(threshold)

    def _find(self, threshold: float) -> Exceedances:
        # Any obs_per_year will do here, and giving one saves inferring it at every threshold.
        specs = ThresholdSpecs(float(threshold), 0.9, 1e-9, self.run_length)
        return Exceedances(self.data, specs, self.sign)

    def _spread(self, size: int, fewest: int, most: float) -> FloatArray:
        """Return signed thresholds, each halfway between two neighbouring distinct values.

        For rounded data those are the edges of the cells, where an excess is not biased.
        """
        signed = np.sort(self.sign * self.data.y)
        if "n_peaks" in self.data.attrs:
            lowest = self.sign * self.data.attrs["threshold"]
        else:
            # Over a low threshold the clusters run together, so start higher when declustering.
            count = min(len(signed) // 2, most) if self.run_length is None else len(signed) // 10
            lowest = signed[-int(count) - 1]
        pool = lowest + np.sort(self.excesses(self.sign * lowest))[::-1]
        if len(pool) < 2 * LEAST_TO_FIT:
            raise ValueError(
                f"y has {len(signed)} values, which leave only {len(pool)} exceedances of "
                f"{self.sign * lowest:g}: too few to choose among thresholds. Pass the whole "
                "series, or name the thresholds."
            )
        counts = np.geomspace(min(len(pool), most), min(fewest, len(pool) // 2), size)
        distinct = tally(np.append(signed, lowest))[0]
        least_kept = pool[counts.round().astype(int) - 1]
        above = np.searchsorted((distinct[1:] + distinct[:-1]) / 2, least_kept)
        above = above.clip(1)
        pairs = zip(distinct[above - 1].tolist(), distinct[above].tolist(), strict=True)
        return np.array([halfway(*pair) for pair in pairs])


def fit_warnings_silenced() -> AbstractContextManager[None]:
    """Silence one fit among many. Its faults show as NaN, which `report_gaps` reports once."""
    return quietly(AssumptionWarning, ConvergenceWarning, InferenceWarning)


def report_gaps(name: str, where: Iterable[float], cause: str) -> None:
    """Warn that a table has NaN at some thresholds, or at some r."""
    shown = [f"{value:g}" for value in where]
    if shown:
        listed = ", ".join(shown) if len(shown) <= 6 else f"{shown[0]}, ..., {shown[-1]}"
        warn(f"The table has NaN at {name} = {listed}: {cause}.", InferenceWarning)
