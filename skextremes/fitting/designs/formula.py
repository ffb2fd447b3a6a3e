"""What a formula's text names, and the spellings that formulaic would misread in silence."""

import ast
import difflib
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import formulaic
import numpy as np
from formulaic.errors import FormulaicError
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

    def coded(self, columns: Iterable[str], labels: list[str]) -> list[str]:
        """Return the columns that stand alone in ``C(...)``, and the ``labels`` that are terms."""
        texts = {text.replace("`", "") for _, text in self._tokens}
        return [n for n in columns if f"C({n})" in texts or (n in labels and {n, "."} & texts)]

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


class SmoothCall(NamedTuple):
    """The text of each covariate in ``s(...)``, and the values of its keywords."""

    arguments: list[str]
    settings: dict[str, Any]


def split_smooths(setting: str, formula: str) -> tuple[Any, list[SmoothCall]]:
    """Return the formula without its smooths, and those. Text with faults is left whole."""
    try:
        tokens = list(tokenize(formula))
    except FormulaicError:
        return formula, []
    texts = ["+", *(token.token for token in tokens), "+"]
    kept, calls, depth, position = [], [], 0, 0
    for before, token, after in zip(texts, tokens, texts[2:], strict=False):
        kind, start = token.kind and token.kind.value, token.source_start or 0
        depth += (kind == "context") * (1 if token.token in "([" else -1)
        if kind != "python" or not re.search(r"(?<![\w.])s\(", _QUOTED.sub("", token.token)):
            continue
        call = None
        if formula.startswith("s(", start) and not depth and before == "+" and after[0] in "+-":
            call = _read_call(setting, token.token)
        if call is None:
            raise ValueError(
                f"In {setting}, a smooth is part of another term, but it can only be added, as in "
                "'s(year) + soi'. For two covariates together write s(x, y); for a curve in each "
                "category, cr(year, df=4) * site."
            )
        calls.append(call)
        kept.append(formula[position:start].rstrip().removesuffix("+"))
        position = start + len(token.token)
    rest = "".join([*kept, formula[position:]]).strip().removeprefix("+").strip()
    return rest or "1", calls


def _read_call(setting: str, text: str) -> SmoothCall | None:
    # Names in backticks are no Python, so letters of the same length stand in for them.
    code = re.sub(r"`.*?`|[^\x00-\x7f]", lambda match: "x" * len(match[0]), text)
    code, text = code.replace("\n", " "), text.replace("\n", " ")
    try:
        call = ast.parse(code, mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            return None
        settings = {str(k.arg): eval(ast.unparse(k.value), {"np": np}) for k in call.keywords}
    except NameError as error:
        named = re.search(r"\b(by|bs)\s*=", code)
        if named is None:
            raise unknown_name(setting, str(error.name), []) from None
        return SmoothCall([], {named[1]: None})
    except (SyntaxError, AttributeError, TypeError, ArithmeticError) as error:
        raise ValueError(f"In {setting}, {text} cannot be read: {error}. Check it.") from None
    return SmoothCall([text[a.col_offset : a.end_col_offset] for a in call.args], settings)


def unknown_name(setting: str, name: str, columns: list[str]) -> ValueError:
    """Return the error for a name that is neither a column nor one of the functions."""
    alike = difflib.get_close_matches(name, columns, n=1, cutoff=0.75)
    if name in ("te", "ti", "t2"):  # mgcv's other smooths
        alike = ["s"]
    elif isinstance(getattr(np, name, None), np.ufunc) or name == "pi":
        alike = [f"np.{name}"]
    known = f" X has {columns}." if columns else ""
    return ValueError(
        f"{setting} uses {name!r}, which is not a column of X.{known} "
        + (f"Did you mean {alike[0]!r}? " if alike else "")
        + "A formula sees the columns, np and formulaic's functions, but not the variables, "
        "functions or modules of your program. Write a value into it with an f-string, as in "
        f"f'... {{{name}}} ...', or compute the term as a new column of X."
    )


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
