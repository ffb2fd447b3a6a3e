"""What the checks look at, and what each of them reports."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.arguments import FloatArray
from skextremes.distributions.reduced import from_reduced, to_reduced
from skextremes.models.assumptions.reference import Reference, plain_sample
from skextremes.models.assumptions.ties import Ties, even_shares
from skextremes.models.base import Model
from skextremes.models.exceedances import Exceedances, in_time_order
from skextremes.models.groups import sorted_codes
from skextremes.records.calendars import is_dated, without_midnight
from skextremes.records.timing import Timeline


class Finding(NamedTuple):
    """The verdict on one assumption.

    Attributes
    ----------
    text, remedy
        The evidence, and what to do about it. An assumption that holds has no remedy.
    is_serious
        Whether the evidence is strong, and the fault large enough to move an interval. Only then
        does ``fit`` warn.
    """

    text: str
    remedy: str = ""
    is_serious: bool = False

    @property
    def ok(self) -> bool:
        """Whether the data show nothing against the assumption."""
        return not self.remedy


def correlation(values: FloatArray, direction: FloatArray) -> Any:
    """Return the correlation, along the last axis, with a centred vector of unit length."""
    spread = np.vecdot(values, values) - np.add.reduce(values, -1) ** 2 / values.shape[-1]
    return np.vecdot(values, direction) * (spread > 1e-9) / np.maximum(spread, 1e-9) ** 0.5


def is_sorted(values: FloatArray) -> bool:
    """Tell whether values only rise or only fall, so that they cannot be in time order."""
    first = values[:8].tolist()  # which settles nearly every case at once
    if sorted(first) not in (first, first[::-1]):
        return False
    rises = np.diff(values)
    return not rises.min(initial=0) < 0 < rises.max(initial=0)


def _is_rearranged(labels: pd.Index) -> bool:
    """Tell whether rows are labelled by years, or by their first positions, in another order."""
    return labels.dtype.kind in "iuf" and not labels.is_monotonic_increasing and labels.is_unique


class Evidence:
    """A fit's values with the effects of the covariates taken out.

    Every model then looks like a plain sample from a GEV or a GPD, so one set of checks serves
    every estimator. Checks of that sample's distribution go by its maximum likelihood fit, the
    `reference`, since the misfit of a less efficient method is no fault of the data.

    Attributes
    ----------
    settings
        The estimator, for the settings that a remedy can name.
    y, signed
        The modelled values in the data's units, which of the r largest are the block maxima; and
        the same ascending, after a change of sign for a lower tail.
    z, scale, shape
        Those values standardised at the fit, growing toward the tail; the unit of z in the data's
        units; and the mean shape.
    ordered
        z, ascending.
    scores
        The fitted probability of each value, less a half, in time order; with groups, the mean of
        each. ``row_scores`` has them for each row, in the order of the data.
    redundancy
        The factor by which groups could inflate a test statistic, if each held one value repeated.
    is_in_time_order
        Whether the rows can be in time order: their labels give it, or they are not sorted by size.
    n_shrunk
        The degrees of freedom of the penalised slopes for which the scale was not adjusted.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        model: Model,
        theta: FloatArray,
        settings: Any,
        converged: bool,
        is_plain_mle: bool,
        n_shrunk: float = 0.0,
    ) -> None:
        self.n_shrunk = n_shrunk
        self.model, self.theta, self.settings = model, theta, settings
        self.converged, self.is_plain_mle = converged, is_plain_mle and converged
        self.is_excesses = model.exceedances is not None
        series = model.table(model.data)[:, 0]
        self.y = series[model.rows]
        self.n, self.signed = len(self.y), model.sign * self.y
        self.signed.sort()
        z, self.scale, shapes = model.standard_values(theta)
        self.ties = Ties(self.signed, None if self.is_excesses else self.scale, model.grid.step)
        self.shape = float(shapes.flat[0] if shapes.size == 1 else shapes.mean())
        if model.grid.step or model.data.bounds is not None or model.data.coverage is not None:
            z = from_reduced(
                model.reduced_values(theta, even_shares(self.y)).clip(-7, 50), self.shape
            )
        elif shapes.size > 1:
            z = from_reduced(to_reduced(z, shapes).clip(-7, 50), self.shape)
        self.z, self.ordered = z, np.sort(z)
        # The general `to_reduced` would add a twentieth to the time of a small fit.
        is_gumbel = abs(self.shape) < 1e-9
        w = z if is_gumbel else np.log1p(np.maximum(self.shape * z, -1.0)) / self.shape
        scores = 0.5 - np.exp(-w) if self.is_excesses else np.exp(-np.exp(-w)) - 0.5
        self._own_reduced = self.ordered if is_gumbel else w
        self._own_reduced.sort()
        if model.censoring is not None:
            # A censored value counts as the middle of the probabilities that it may have.
            scores = np.where(
                model.censoring, (scores + model.sign * model.censoring / 2) / 2, scores
            )
        self.row_scores, self.redundancy, labels = scores, 1.0, model.data.labels
        self.is_dated = labels is not None and is_dated(model.data.times)
        is_placed = self.is_dated
        if (groups := model.data.groups) is not None:
            codes = np.unique(sorted_codes(groups[model.rows]), return_inverse=True)[1]
            sizes, is_placed = np.bincount(codes), True
            scores, self.redundancy = (
                np.bincount(codes, scores) / sizes,
                float(sizes @ sizes) / self.n,
            )
        elif self.is_dated:
            scores = self._modelled_by_time(scores)
        elif labels is not None and not self.is_excesses and _is_rearranged(labels):
            scores, is_placed = scores[labels.argsort(kind="stable")], True
        self.scores = scores
        self.is_in_time_order = model.is_series and (is_placed or not is_sorted(series))
        self.is_grouped = groups is not None
        if groups is not None and groups.dtype.kind not in "iufM":
            self.is_in_time_order = False
        if model.data.weights is not None and model.censoring is not None:
            # Historical floods stand beside one row for all the calm years.
            self.is_in_time_order = False

    @property
    def is_random_sample(self) -> bool:
        """Whether the rows, each taken once, are a complete random sample.

        With weights they are so only if the weights do not follow the values, as counts would.
        """
        weights = self.model.data.weights
        if weights is None or not self.model.is_plain_sample:
            return self.model.is_plain_sample
        own = weights[self.model.rows] - weights[self.model.rows].mean()
        direction = own / (np.linalg.norm(own) or 1.0)
        aspects = self.row_scores, abs(self.row_scores)
        return all(abs(correlation(a, direction)) * self.n**0.5 < 2.5 for a in aspects)

    @property
    def exceedances(self) -> Exceedances:
        """The threshold and its exceedances, for the checks of a threshold model."""
        assert self.model.exceedances is not None
        return self.model.exceedances

    @property
    def own_theta(self) -> FloatArray:
        """The estimator's fit, as a θ of the reference."""
        return np.array([[0.0, 0.0, self.shape][self.is_excesses :]])

    @cached_property
    def reference(self) -> Reference:
        """The maximum likelihood fit of `ordered`."""
        sample = plain_sample(self.ordered, self.is_excesses)
        if self.is_plain_mle:
            return Reference(sample, self.own_theta, np.ones(1, dtype=bool))
        return Reference.fit(sample)

    @property
    def has_reference(self) -> bool:
        """Whether the reference converged."""
        return self.is_plain_mle or self.reference.converged.item()

    @property
    def reduced(self) -> FloatArray:
        """The reduced variates of `ordered` at the reference."""
        return self._own_reduced if self.is_plain_mle else self.reference.reduced()[0]

    @cached_property
    def timeline(self) -> Timeline:
        """The times of all the rows of the data."""
        return in_time_order(self.model.data, self.model.data.y)[1]

    def by_time(self, values: Any) -> Any:
        """Put in time order something that each row of the data has."""
        return values if self.timeline.order is None else values[self.timeline.order]

    def _modelled_by_time(self, values: FloatArray) -> FloatArray:
        whole = np.full(len(self.model.data.y), np.nan)
        whole[self.model.rows] = values
        whole = self.by_time(whole)
        return whole[~np.isnan(whole)]

    def describe(self, place: int) -> str:
        """Name the value at a place in `ordered`, and its row as the user knows it."""
        among = int(np.argsort(self.z, kind="stable")[place])
        row = int(np.arange(len(self.model.data.y))[self.model.rows][among])
        labels, where = self.model.data.labels, self.model.data.label(row)
        if labels is not None and (labels.name is not None or is_dated(labels)):
            where = without_midnight(labels[row])
        return f"{self.y[among]:.7g} ({where})"

    @property
    def is_robust(self) -> bool:
        """Whether the estimator is the OBRE, which is meant for data with outliers."""
        return self.sets("c")

    @property
    def is_tail_index(self) -> bool:
        """Whether the estimator is a tail index, which checks its own power law."""
        return self.sets("k")

    def sets(self, name: str) -> bool:
        """Tell whether the estimator has a setting."""
        return hasattr(self.settings, name)
