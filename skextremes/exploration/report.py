"""An analysis as text, as a page and as JSON."""

import base64
import json
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skextremes.inference.summary import Summary

FORMAT_VERSION = 1
_LIMITS = ["estimate", "lower", "upper"]
_STYLE = """
.skextremes { max-width: 62em; line-height: 1.45; overflow-wrap: anywhere; }
.skextremes h2 { font-size: 1.15em; margin: 1.6em 0 0.4em; }
.skextremes table { border-collapse: collapse; border: 0; font-variant-numeric: tabular-nums; }
.skextremes th, .skextremes td { padding: 0.3em 0.8em; text-align: right; vertical-align: top;
  border: 0; border-bottom: 1px solid #8884; overflow-wrap: normal; }
.skextremes .words td, .skextremes tr > th:first-child { text-align: left; }
.skextremes .words th { text-align: left; }
.skextremes .verdict { padding: 0.7em 1em; border-left: 5px solid #2a7d4f; background: #2a7d4f18; }
.skextremes .verdict.untrusted { border-color: #c0392b; background: #c0392b18; }
.skextremes .wide { overflow-x: auto; }
.skextremes pre { padding: 0.8em 1em; background: #8881; overflow-x: auto; }
.skextremes img { max-width: 100%; }
"""


class Content(NamedTuple):
    """All that a report says."""

    name: str | None
    source: str
    read: list[str]
    assumed: list[str]
    warnings: list[str]
    summary: Summary
    checks: pd.DataFrame
    alternatives: pd.DataFrame
    trusted: bool
    verdict: str
    heading: str
    levels: pd.DataFrame
    year: int | None
    code: str

    @property
    def has_levels(self) -> bool:
        """Whether a fit converged."""
        return bool(self.levels["estimate"].notna().any())

    @property
    def fit(self) -> Summary:
        """The summary without its list of faults, which the checks give in full."""
        notes = [note for note in self.summary.notes if not note.startswith("Check of")]
        return replace(self.summary, notes=notes)

    @property
    def comparison(self) -> str:
        """The heading of the alternatives."""
        return f"The {self.alternatives['period'].iloc[0]:g}-year level by each model"


def as_text(content: Content, reword: Callable[[str], str] = str) -> str:
    """Return the report for a terminal, with the levels last. ``reword`` adapts the advice."""
    checks = content.checks
    passed = ", ".join(checks.index[checks["ok"]])
    # The verdict has the serious ones in full.
    failed = [
        f"{name.capitalize()}: "
        + ("see the verdict." if finding in content.verdict else reword(f"{finding} {remedy}"))
        for name, (_, finding, remedy) in checks[~checks["ok"]].iterrows()
    ]
    parts = [
        _section(f"Read {content.source}", content.read),
        _section(
            "Assumed", [*content.assumed, *(f"Warning: {reword(w)}" for w in content.warnings)]
        ),
        str(content.fit),
        _section("Checks", [*failed, *[f"Passed: {passed}"] * bool(passed)]),
    ]
    if content.alternatives["estimate"].notna().any():
        table = _formatted(content.alternatives, content.levels).drop(columns="period")
        lines = table.rename_axis(None).to_string().splitlines()
        parts.append("\n".join([content.comparison, *(f"  {line}".rstrip() for line in lines)]))
    start = "" if content.trusted else "Warning: "
    parts.append(_section("Verdict", [start + reword(content.verdict)]))
    if content.has_levels:
        parts.append(f"{content.heading}\n{_levels(content).to_string(index=False, col_space=9)}")
    return "\n\n".join(parts)


def _section(title: str, lines: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(100, "  ", "    ", break_on_hyphens=False)
    return "\n".join([title, *map(wrapper.fill, lines)])


def _formatted(table: pd.DataFrame, levels: pd.DataFrame) -> pd.DataFrame:
    """Write the levels with enough decimals to show the narrowest interval to three figures."""
    widths = (levels["upper"] - levels["lower"]).to_numpy()
    widths = widths[np.isfinite(widths) & (widths > 0)]
    decimals = max(2 - int(np.floor(np.log10(widths.min()))), 0) if len(widths) else 3
    return table.assign(**{name: table[name].map(f"{{:.{decimals}f}}".format) for name in _LIMITS})


def _levels(content: Content) -> pd.DataFrame:
    table = _formatted(content.levels, content.levels)
    table.insert(0, "years", [f"{period:g}" for period in table.index])
    return table


def as_fragment(
    content: Content, picture: bytes | None = None, reword: Callable[[str], str] = str
) -> str:
    """Return the report as HTML, with the answer first."""

    def section(title: str, body: str) -> str:
        return f"<h2>{escape(title)}</h2>{body}"

    def items(lines: Iterable[str]) -> str:
        return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"

    def table(frame: pd.DataFrame, kind: str = "") -> str:
        rows = [[f"<th>{escape(str(name))}</th>" for name in frame.columns]]
        for first, *rest in frame.itertuples(index=False):
            rows.append(
                [f"<th>{escape(str(first))}</th>", *(f"<td>{escape(str(c))}</td>" for c in rest)]
            )
        body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
        return f'<div class="wide"><table class="{kind}">{body}</table></div>'

    checks = content.checks
    checks = checks.assign(
        ok=np.where(checks["ok"], "yes", "NO"), remedy=checks["remedy"].map(reword)
    )
    alternatives = _formatted(content.alternatives, content.levels).drop(columns="period")
    look = "verdict" if content.trusted else "verdict untrusted"
    parts = [f'<p class="{look}">{escape(reword(content.verdict))}</p>']
    if content.warnings:
        parts.append(section("Warnings", items(map(reword, content.warnings))))
    if content.has_levels:
        parts.append(section(content.heading, table(_levels(content))))
    if picture is not None:
        encoded = base64.b64encode(picture).decode()
        parts.append(
            f'<h2>The record and the fit</h2><img src="data:image/png;base64,{encoded}" '
            'alt="The record with its extremes marked and, if the fit converged, its probability, '
            'quantile, return level and density plots">'
        )
    parts += [
        section("Checks", table(checks.reset_index(), "words")),
        section(content.comparison, table(alternatives.reset_index())),
        section(
            "What was read and assumed",
            items([f"Read {content.source}", *content.read, *content.assumed]),
        ),
        section("The fit", content.fit._repr_html_()),
        section("Code that repeats it", f"<pre>{escape(content.code)}</pre>"),
    ]
    # The classes stop MathJax from reading dollar signs in users' names as mathematics.
    return (
        f"<style>{_STYLE}</style>"
        f'<div class="skextremes tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
    )


def as_page(content: Content, picture: bytes, reword: Callable[[str], str] = str) -> str:
    """Return a page that needs no other file."""
    title = escape(f"Extremes of {content.name or content.source}")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta name="skextremes-report-version" content="{FORMAT_VERSION}"><title>{title}</title>'
        "<style>body { font-family: system-ui, sans-serif; margin: 2em auto; padding: 0 1em; "
        "max-width: 62em; color: #222; background: white; overflow-wrap: anywhere; }</style>"
        f"</head><body><h1>{title}</h1>{as_fragment(content, picture, reword)}</body></html>\n"
    )


def as_json(content: Content, reword: Callable[[str], str]) -> str:
    """Return the report as strict JSON."""

    def rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
        return [
            {k: None if isinstance(v, float) and not np.isfinite(v) else v for k, v in row.items()}
            for row in frame.reset_index().to_dict("records")
        ]

    return json.dumps(
        {
            "version": FORMAT_VERSION,
            "source": content.source,
            "name": content.name,
            "trusted": content.trusted,
            "verdict": reword(content.verdict),
            "model": content.summary.title,
            "interval": content.levels.attrs.get("method"),
            "level": content.levels.attrs.get("level"),
            "year": content.year,
            "levels": rows(content.levels),
            "parameters": rows(
                content.summary.table.join(content.summary.limits).rename_axis("parameter")
            ),
            "alternatives": rows(content.alternatives),
            "checks": rows(content.checks.assign(remedy=content.checks["remedy"].map(reword))),
            "read": content.read,
            "assumed": content.assumed,
            "warnings": list(map(reword, content.warnings)),
            "code": content.code,
        },
        indent=2,
        allow_nan=False,
    )
