"""What a formula's text names, and the spellings that formulaic would misread in silence."""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

import formulaic
from formulaic.parser.algos import tokenize

_QUOTED = re.compile(r"""([`'"])(.*?)\1""")


class _Token(NamedTuple):
    kind: str
    text: str


class FormulaText:
    """A formula that formulaic can cut into tokens."""

    def __init__(self, formula: str) -> None:
        self._tokens = [_Token(t.kind.value if t.kind else "", t.token) for t in tokenize(formula)]

    def categories(self) -> set[str]:
        """Return the names inside ``C(...)``."""
        calls = (text for kind, text in self._tokens if kind == "python" and text.startswith("C("))
        return {name for call in calls for name in _names_in_code(call)}

    def refuse_false_powers(self, setting: str) -> None:
        """Refuse ``x^2`` and ``(x - 1)**2``, which are read as x, and ``I(x^2)``, an xor.

        Only a group of several variables can be raised to a power: it gives their interactions.
        """
        groups: list[set[str]] = [set()]
        operand: set[str] = set()
        for kind, text in self._tokens:
            is_xor = kind == "python" and "^" in _QUOTED.sub("", text)
            if is_xor or (kind == "operator" and text.startswith(("^", "**")) and len(operand) < 2):
                raise ValueError(
                    f"{setting} does not raise to a power as it seems to. "
                    "Write a square as I(x**2), or a quadratic as poly(x, 2)."
                )
            operand = {text} if kind in ("name", "python") else set()
            if kind == "context" and text in "([":
                groups.append(set())
            elif kind == "context" and len(groups) > 1:
                operand = groups.pop()
            groups[-1] |= operand

    def refuse_false_differences(self, setting: str, spec: formulaic.ModelSpec) -> None:
        """Refuse ``year - 1950`` and ``high - low``, in which the minus only removes a term."""
        if any(kind != "python" and text.strip("+-") == "." for kind, text in self._tokens):
            return
        kept = {factor.expr for factor in _factors(spec)} | {"0", "1"}
        previous = ""
        for kind, text in self._tokens:
            if kind in ("name", "value") and text not in kept and previous not in ("^", "**"):
                raise ValueError(
                    f"{setting} makes no use of {text}: in a formula, a minus removes a term. "
                    "To subtract, write I(a - b)."
                )
            previous = text


def names_used(spec: formulaic.ModelSpec) -> set[str]:
    """Return every name that the terms look up.

    formulaic's own list lacks those under a method call, such as the x of ``(x > 0).astype(int)``.
    """
    names: set[str] = set()
    for factor in _factors(spec):
        is_code = factor.eval_method.value == "python"
        names |= _names_in_code(factor.expr) if is_code else {factor.expr}
    return names


def _factors(spec: formulaic.ModelSpec) -> Iterator[formulaic.parser.types.Factor]:
    return (factor for term in spec.terms for factor in term.factors)


def _names_in_code(code: str) -> set[str]:
    """Return the variables of a Python expression, with those in `backticks` or in Q("...")."""
    odd = {text for mark, text in _QUOTED.findall(code) if mark == "`"}
    odd |= {text for _, text in re.findall(rf"\bQ\({_QUOTED.pattern}", code)}
    nodes = ast.walk(ast.parse(_QUOTED.sub("''", code).strip(), mode="eval"))
    return odd | {node.id for node in nodes if isinstance(node, ast.Name)}
