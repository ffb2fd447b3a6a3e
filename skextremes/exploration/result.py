"""What `explore` returns."""

import importlib
import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from skextremes.exploration import report
from skextremes.exploration.choices import Choices
from skextremes.exploration.fit import Fit
from skextremes.exploration.record import Record, has_years

if TYPE_CHECKING:
    from skextremes.plotting.record import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Exploration:
    """The result of `explore`. It prints as a report, in a terminal and in Jupyter.

    Attributes
    ----------
    levels : pandas.DataFrame
        ``estimate``, ``lower`` and ``upper``, indexed by period; NaN if no fit converged.
    model : fitted estimator
        The fit that gave them.
    trusted : bool
        Whether the checks found no serious fault. If not, do not build on ``levels``.
    verdict : str
        Which answer to report and why, or what is wrong and how to mend it.
    alternatives : pandas.DataFrame
        For each model that was fitted, the level of the longest ``period`` with its limits,
        ``n_extremes``, and the ``faults`` that its checks found.
    checks : pandas.DataFrame
        `check_assumptions` of the model.
    warnings : list of str
        Whatever else a reader must know, such as the blocks that were dropped.
    code : str
        Plain library calls that give ``model`` and ``levels``. Unless a file was read, they
        expect the record under the name ``data``.
    """

    levels: pd.DataFrame
    model: Any
    trusted: bool
    verdict: str
    alternatives: pd.DataFrame
    checks: pd.DataFrame
    warnings: list[str]
    code: str
    _record: Record
    _fit: Fit
    _choices: Choices

    def __repr__(self) -> str:
        return report.as_text(self._content())

    def _repr_html_(self) -> str:
        return report.as_fragment(self._content())

    def _content(self) -> report.Content:
        fit, record = self._fit, self._record
        heading = "Return levels"
        if fit.year is not None:
            heading += f" if conditions stayed as in {fit.year}"
        if method := self.levels.attrs.get("method"):
            heading += f", with {100 * self._choices.level:g}% {method.replace('_', ' ')} intervals"
        if not self.trusted:
            heading += ": NOT TO BE TRUSTED"
        return report.Content(
            name=None if record.series.name is None else str(record.series.name),
            source=record.source,
            read=record.notes,
            assumed=[*fit.extremes.notes, *fit.notes],
            warnings=self.warnings,
            summary=self.model.summary(),
            checks=self.checks,
            alternatives=self.alternatives,
            trusted=self.trusted,
            verdict=self.verdict,
            heading=heading,
            levels=self.levels,
            year=fit.year,
            code=self.code,
        )

    def plot(self) -> "Figure":
        """Draw the record with its extremes marked, above the diagnostic plots of the fit.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(is_shown=True)

    def _draw(self, is_shown: bool) -> "Figure":
        # Imported late, so that an analysis without figures does not wait for matplotlib.
        drawing = importlib.import_module("skextremes.plotting.record")
        choices, series = self._choices, self._record.series
        return drawing.draw_analysis(
            series,
            self._fit.extremes.marked,
            self.model,
            is_shown=is_shown,
            has_years=has_years(series),
            period=self.levels.index.max(),
            X=self._fit.X,
            method=choices.interval,
            level=choices.level,
            random_state=choices.random_state,
        )

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report, with its figures, as one page that needs no other file."""
        write_page(self, path)


def content_of(found: Exploration) -> report.Content:
    """Return all that the report of an analysis says."""
    return found._content()


def write_page(
    found: Exploration, path: str | os.PathLike[str], reword: Callable[[str], str] = str
) -> None:
    """Write the report as a page. ``reword`` adapts the advice."""
    picture = io.BytesIO()
    found._draw(is_shown=False).savefig(picture, format="png", dpi=130)
    page = report.as_page(found._content(), picture.getvalue(), reword)
    Path(path).write_text(page, encoding="utf-8", errors="replace")
