"""A printable account of a fit, for the terminal and for Jupyter."""

import textwrap
from dataclasses import dataclass, field
from html import escape

import numpy as np
import pandas as pd


@dataclass(frozen=True, repr=False)
class Summary:
    """What ``summary()`` returns.

    Attributes
    ----------
    title : str
    facts : dict of str
        The data and the quality of the fit.
    table : pandas.DataFrame
        A row for each estimated parameter.
    notes : list of str
        Whatever a reader of the table must also know.
    limits : pandas.DataFrame or None
        ``lower`` and ``upper`` for each row of the table, beside which they are printed.
    """

    title: str
    facts: dict[str, str]
    table: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    limits: pd.DataFrame | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        width = max(map(len, self.facts), default=0)
        facts = "\n".join(f"{name:<{width}}  {value}" for name, value in self.facts.items())
        table = self._formatted().to_string() if len(self.table) else ""
        notes = [textwrap.fill(note, 100, subsequent_indent="  ") for note in self.notes]
        parts = [self.title, facts, table, "\n".join(notes)]
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        facts = "<br>".join(f"{escape(k)}: {escape(v)}" for k, v in self.facts.items())
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # The classes stop MathJax from reading dollar signs in users' names as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{escape(self.title)}</strong><br>{facts}</p>"
            f"{self._formatted().to_html(border=0)}{notes}</div>"
        )

    def _formatted(self) -> pd.DataFrame:
        table = self.table if self.limits is None else self.table.join(self.limits)
        return table.apply(_format_row, axis=1) if len(table) else table


def _format_row(row: pd.Series) -> pd.Series:
    """Show a row to the fourth digit of its smallest scale, however far from zero it lies."""
    scale = row.get("std_error", np.nan)
    scale = scale if 0 < scale < np.inf else abs(row.iloc[0]) / 10
    if not 1e-7 < scale < 1e9:
        return row.map("{:.6g}".format)
    decimals = max(3 - int(np.floor(np.log10(scale))), 0)
    return row.map(lambda value: f"{value:.{decimals}f}")
