"""The Gumbel for a complete sample, one censored by count, or a ranked-set sample."""

from typing import Any

import numpy as np

from skextremes.arguments import FloatArray, check_count, tail_sign
from skextremes.fitting.gumbel.method import CensoredByCount, RankedSets
from skextremes.fitting.two_stage import TwoStage
from skextremes.models.blocks import MaximaModel
from skextremes.models.inputs import Data
from skextremes.models.structure import Specs

_LARGEST_SET = 1000


class GumbelModel(MaximaModel):
    """Block maxima of shape zero, with a constant scale.

    Censored values become extra rows, after the observed ones, so that whatever reads a model's
    ``censoring`` knows that the observed values are not the whole sample.

    Attributes
    ----------
    counts
        The size of the whole sample, and how many are censored below and above once minima have
        been negated.
    """

    title = "Gumbel"

    def __init__(
        self,
        data: Data,
        loc: Any,
        tail: str,
        blocks_per_year: float,
        n_censored: tuple[int, int],
        set_size: int | None = None,
    ) -> None:
        low = check_count("n_censored_low", n_censored[0], 0)
        high = check_count("n_censored_high", n_censored[1], 0)
        self.n_observed, self.set_size = len(data.y), set_size
        self.counts = (self.n_observed + low + high, *(low, high)[:: tail_sign(tail)])
        if low or high:
            data = _with_censored_rows(data, low, high)
        super().__init__(data, Specs(loc, "1", 0.0, tail), blocks_per_year)
        self._check_location()
        if self.censoring is not None:
            self.scheme = CensoredByCount(self.scheme.sample, self.sign * self.censoring)
        elif set_size is not None:
            self.scheme = self._ranked_sets(check_count("set_size", set_size, 2))

    def _set_up(
        self, specs: Specs, values: FloatArray, rows: Any, what: str, centre: bool = True
    ) -> None:
        values = values[: self.n_observed]
        if len(values) == 2 and values[0] != values[1] and self.data.X is None:
            # These methods are exact from two values. The midpoint only passes the size checks.
            values = np.append(values, values.mean())
        super()._set_up(specs, values, rows, what, centre)

    @property
    def is_plain_sample(self) -> bool:
        """Whether the values are a complete random sample."""
        return super().is_plain_sample and self.set_size is None

    @property
    def is_series(self) -> bool:
        """Whether the rows can stand for successive times, as ranked or added ones do not."""
        return self.is_plain_sample

    def _check_location(self) -> None:
        loc = self.parameters["loc"]
        if loc.fixed is not None:
            raise ValueError(
                f"loc={loc.spec!r} is fixed, but this estimator finds loc and scale together. "
                f"Use GEVEstimator(loc={loc.spec!r}, shape=0)."
            )
        TwoStage.check(self.scheme.sample)
        if self.has_covariates and (self.censoring is not None or self.set_size is not None):
            raise ValueError(
                f"loc={loc.spec!r} uses covariates, but the ranks in a censored or ranked-set "
                "sample are those of the values, not of their residuals. Set loc='1', or give "
                "censoring= to the fit of GEVEstimator(shape=0)."
            )

    def _ranked_sets(self, set_size: int) -> RankedSets:
        if set_size > _LARGEST_SET:
            raise ValueError(f"set_size={set_size} is too large. Use at most {_LARGEST_SET}.")
        n_cycles, left_over = divmod(self.n_observed, set_size)
        if left_over:
            raise ValueError(
                f"y has {self.n_observed} values, which is not a multiple of set_size={set_size}. "
                f"Pass whole cycles, each in the order of the ranks 1 to {set_size}."
            )
        ranks = np.tile(np.arange(1, set_size + 1)[:: self.sign], n_cycles)
        return RankedSets(self.scheme.sample, set_size, ranks)

    def facts(self, theta: FloatArray) -> dict[str, str]:
        """Add the size of the ranked sets."""
        sets = {} if self.set_size is None else {"set size": str(self.set_size)}
        return super().facts(theta) | sets


def _with_censored_rows(data: Data, low: int, high: int) -> Data:
    """Append a copy of the smallest or the largest row for each censored value."""
    bounds = np.repeat([data.y.argmin(), data.y.argmax()], [low, high])
    rows = np.concatenate([np.arange(len(data.y)), bounds])
    return data._replace(
        y=data.y[rows],
        X=None if data.X is None else data.X.take(rows),
        labels=None if data.labels is None else data.labels[rows],
        censoring=np.repeat([0.0, -1.0, 1.0], [len(data.y), low, high]),
    )
