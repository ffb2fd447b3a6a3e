"""What a release offered and answered, as plain data, and how a later one may differ from it."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

import skextremes

# An argument's name, its kind, and the repr of its default if it has one.
Signature = list[tuple[str, str, str | None]]
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Released answers that were wrong, and the right ones. These fits said "ok" although Dover's sea
# level rises, and waves and surges come in storms.
_CORRECTED = {
    "fit_many/0/status/values": ["a trend is not modelled", "ok"],
    "fit_many/1/status/values": ["the exceedances come in clusters"] * 2,
    "fit_many/2/status/values": ["a trend is not modelled", "ok"],
}


def module_paths() -> list[str]:
    """Return every path that can be imported."""
    return [module.name for module in pkgutil.walk_packages(skextremes.__path__, "skextremes.")]


def public_signatures() -> dict[str, Signature]:
    """Return the signature of every public function, class and method; a property has none."""
    found = {}
    for path in ["skextremes", *(path for path in module_paths() if path.count(".") == 1)]:
        module = importlib.import_module(path)
        for name in getattr(module, "__all__", []):
            thing = getattr(module, name)
            found[f"{path}.{name}"] = signature(thing)
            for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else []:
                owner = getattr(getattr(value, "fget", value), "__module__", None) or ""
                if member[0] != "_" and owner.startswith("skextremes"):
                    found[f"{path}.{name}.{member}"] = signature(value)
    return found


def signature(thing: Any) -> Signature:
    """Return the arguments of a function or class."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        return []
    return [
        (
            name,
            argument.kind.name,
            None if argument.default is argument.empty else repr(argument.default),
        )
        for name, argument in inspect.signature(thing).parameters.items()
    ]


def broken_calls(old: Mapping[str, Signature], new: Mapping[str, Signature]) -> Iterator[str]:
    """Name each way in which a call of the old signatures could fail, or mean something else."""
    for name, before in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for place, argument in enumerate(before):
            now = new[name][place : place + 1] if argument[1] in _POSITIONAL else new[name]
            if argument not in now:
                yield f"{name}: {argument[0]} was renamed, moved or given another default"
        for argument, kind, default in new[name]:
            is_new = all(argument != other[0] for other in before)
            if is_new and not kind.startswith("VAR_") and (kind in _POSITIONAL or default is None):
                yield f"{name}: the new {argument} must be keyword-only, with a default"


def plain(answer: Any) -> Any:
    """Return an answer as dicts, lists and arrays, which need no version of the package to load."""
    if isinstance(answer, pd.DataFrame):
        return {column: plain(answer[column]) for column in answer}
    if isinstance(answer, pd.Series):
        return {
            "index": np.array([str(label) for label in answer.index]),
            "values": np.array(answer.tolist()),
        }
    if isinstance(answer, Mapping):
        return {key: plain(value) for key, value in answer.items()}
    if isinstance(answer, list | tuple):
        return [plain(value) for value in answer]
    return np.asarray(answer)


def changed_answers(old: Any, new: Any, where: str) -> Iterator[str]:
    """Name each plain answer that differs. A table may gain columns, and a dict keys."""
    if (corrected := _CORRECTED.get(where.partition("/")[2])) is not None:
        old = np.array(corrected)
    if type(old) is not type(new):
        yield f"{where} is another kind of object"
    elif isinstance(old, dict):
        for key, value in old.items():
            if key in new:
                yield from changed_answers(value, new[key], f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(old, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from changed_answers(*pair, f"{where}/{place}")
    elif isinstance(old, list) or not _agree(old, new):
        yield f"{where} was {old} and is {new}"


def _agree(old: np.ndarray, new: np.ndarray) -> bool:
    if old.shape == new.shape and old.dtype.kind == new.dtype.kind == "f":
        return np.allclose(old, new, rtol=1e-7, atol=1e-10, equal_nan=True)
    return np.array_equal(old, new)
