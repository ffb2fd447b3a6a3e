"""The smooth terms ``s(x)`` of a formula: their columns, and the roughness of each."""

import math
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skextremes.arguments import FloatArray, check_count, check_positive
from skextremes.exceptions import InferenceWarning, warn
from skextremes.fitting.designs.columns import (
    FormulaColumns,
    PlainColumns,
    learn_columns,
    require_columns,
)
from skextremes.fitting.designs.formula import SmoothCall, split_smooths
from skextremes.fitting.designs.splines import Spline, distinct_places

_DEFAULT_SIZES = {1: 10, 2: 36}
_MOST_FUNCTIONS = 1000
# In ranges of the fitted values. The rows that a random split holds out seldom lie farther.
_FARTHEST = 0.1


class Smooth:
    """A smooth function of one covariate, or the tensor product of two, with a mean of 0.

    Attributes
    ----------
    name, arguments
        The term without its settings, and the text of each covariate.
    roughness
        Shaped (covariates, columns): each column's roughness along each covariate.
    """

    def __init__(self, setting: str, call: SmoothCall, frame: pd.DataFrame) -> None:
        self.setting, self.arguments = setting, call.arguments
        self.name = f"s({', '.join(self.arguments)})"
        self._sources = [self._source(argument, frame) for argument in self.arguments]
        self.used = [name for source in self._sources for name in source.used]
        size, periods = self._read_settings(call)
        x = self.covariates(frame)
        for argument, values, period in zip(self.arguments, x.T, periods, strict=True):
            if (count := len(distinct_places(values, period))) < 3:
                within = "" if period is None else f" within the period of {period:g}"
                raise ValueError(
                    f"In {setting}, {argument} has {count} distinct values{within} "
                    f"(n_samples={len(x)}), and a smooth needs 3. Use it as a plain term."
                )
        self.splines = [Spline(v, size, period) for v, period in zip(x.T, periods, strict=True)]
        grids = np.meshgrid(*(spline.roughness for spline in self.splines), indexing="ij")
        self.roughness = np.array([grid.ravel()[1:] for grid in grids])
        self.means = self._uncentred(x).mean(axis=0)

    def _source(self, argument: str, frame: pd.DataFrame) -> PlainColumns | FormulaColumns:
        source: PlainColumns | FormulaColumns
        if argument.replace(".", "").isdigit():
            raise ValueError(f"In {self.setting}, name the number {argument}, as k= or period=.")
        if (name := argument.strip("`")) in frame.columns:
            require_columns(self.setting, [name], frame)
            is_number = types.is_numeric_dtype(frame[name].dtype)
            source = PlainColumns(self.setting, [name] * is_number, frame)
        else:
            source = FormulaColumns(self.setting, f"I({argument})", frame)
        if len(source.names) != 2 or "[T." in source.names[1]:
            raise ValueError(
                f"In {self.setting}, {argument} is not one column of numbers, as a smooth needs. "
                "Add categories as a term of their own."
            )
        return source

    def _read_settings(self, call: SmoothCall) -> tuple[int, list[float | None]]:
        """Return the number of basis functions along each covariate, and each one's period."""
        count = len(self.arguments)
        unknown = sorted(set(call.settings) - {"k", "period"})
        if unknown or count not in _DEFAULT_SIZES or len(set(self.arguments)) < count:
            found = f"has no setting {unknown[0]!r}" if unknown else "needs one or two covariates"
            raise ValueError(
                f"In {self.setting}, a smooth {found}. Write s(x), s(x, k=20), "
                "s(day, period=365.25) or s(lon, lat)."
            )
        where = f"In {self.setting}, "
        k = check_count(f"{where}k", call.settings.get("k", _DEFAULT_SIZES[count]), 3**count)
        if k > _MOST_FUNCTIONS:
            raise ValueError(f"{where}k={k} is too many. Use at most {_MOST_FUNCTIONS}.")
        period: Any = call.settings.get("period", [None] * count)
        periods = list(period) if isinstance(period, list | tuple) else [period]
        if len(periods) != count:
            raise ValueError(
                f"{where}period={period!r} needs an entry for each covariate, as in "
                "s(day, year, period=(365.25, None))."
            )
        checked = [p if p is None else check_positive(f"{where}period", p) for p in periods]
        return math.ceil(k ** (1 / count) - 1e-9), checked

    def covariates(self, frame: pd.DataFrame) -> FloatArray:
        """Return the arguments at the rows of a frame, shaped (rows, covariates)."""
        return np.column_stack([source.values(frame)[:, 1] for source in self._sources])

    def at(self, x: FloatArray) -> FloatArray:
        """Return the columns at values of the `covariates`."""
        return self._uncentred(x) - self.means

    def _uncentred(self, x: FloatArray) -> FloatArray:
        return _product(self.splines, x)[:, 1:]

    def finer_basis(self, x: FloatArray, factor: int) -> FloatArray:
        """Return at some rows a basis with about ``factor`` times as many functions."""
        growth, parts = factor ** (1 / len(self.splines)), zip(self.splines, x.T, strict=True)
        if not self._can_bend(x):
            return np.ones((len(x), 1))
        return _product(
            [Spline(v, round(growth * len(s.roughness)), s.period) for s, v in parts], x
        )

    def _can_bend(self, x: FloatArray) -> bool:
        parts = zip(self.splines, x.T, strict=True)
        return all(len(distinct_places(values, spline.period)) >= 3 for spline, values in parts)

    def review_distance(self, frame: pd.DataFrame) -> None:
        """Warn of rows well outside the fitted values, where the curve is only a guess."""
        parts = zip(self.arguments, self.splines, self.covariates(frame).T, strict=True)
        for argument, spline, values in parts:
            if (beyond := spline.distance(values)).max() <= _FARTHEST:
                continue
            reason = (
                f"the fitted values ran from {spline.low:g} to {spline.high:g}. Beyond them the "
                "smooth continues as a straight line, and intervals do not allow for it to bend "
                "again. For a projection, use a covariate with a physical link, or a stated trend."
                if spline.period is None
                else "no fitted value lies in that part of the cycle. The smooth only bridges the "
                "gap, and its intervals there mean little. Fit data from the whole cycle."
            )
            warn(
                f"Under {self.setting}, {argument} is {values[beyond.argmax()]:g} at row "
                f"{frame.index[beyond.argmax()]}, but {reason}",
                InferenceWarning,
            )


def _product(splines: list[Spline], x: FloatArray) -> FloatArray:
    margins = [spline.values(values) for spline, values in zip(splines, x.T, strict=True)]
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(x), -1), margins)


class SmoothColumns:
    """The columns of a formula's other terms, followed by those of its smooths."""

    def __init__(
        self, setting: str, others: PlainColumns | FormulaColumns, smooths: list[Smooth]
    ) -> None:
        self.setting, self.others, self.smooths = setting, others, smooths
        self.intercept = others.intercept
        self.used = list(dict.fromkeys(others.used + [n for s in smooths for n in s.used]))
        self.names, self.terms = list(others.names), list(others.terms)
        for smooth in smooths:
            is_shared = sum(other.arguments == smooth.arguments for other in smooths) > 1
            if is_shared and any(spline.period for spline in smooth.splines):
                smooth.name = f"{smooth.name[:-1]}, cyclic)"
            if smooth.name in self.terms:
                raise ValueError(f"{setting} has {smooth.name} twice. Keep one.")
            self.terms += [smooth.name] * len(smooth.means)
            self.names += [f"{smooth.name}.{k + 1}" for k in range(len(smooth.means))]

    def values(self, frame: pd.DataFrame) -> FloatArray:
        """Return the columns at the rows of a frame."""
        curves = [smooth.at(smooth.covariates(frame)) for smooth in self.smooths]
        return np.hstack([self.others.values(frame), *curves])


Columns = PlainColumns | FormulaColumns | SmoothColumns


def learn_terms(name: str, spec: Any, frame: pd.DataFrame | None) -> Columns | None:
    """Return `learn_columns` for a setting that may hold smooths."""
    if frame is None or not isinstance(spec, str) or "s(" not in spec or spec in frame.columns:
        return learn_columns(name, spec, frame)
    setting = f"{name}={spec!r}"
    rest, calls = split_smooths(setting, spec)
    if not calls:
        return learn_columns(name, spec, frame)
    smooths = [Smooth(setting, call, frame) for call in calls]
    if rest == ".":  # a second straight line in a smooth's covariate would add nothing
        rest = [c for c in frame.columns if all(c not in smooth.used for smooth in smooths)]
    elif rest in ("0", "-1"):  # which alone would be read as a number
        rest = "1 - 1"
    others = learn_columns(name, rest, frame, setting) or PlainColumns(setting, [], frame)
    return SmoothColumns(setting, others, smooths)
