"""Sphinx settings. The API pages are written into docs/api, which git ignores, at each build."""

import importlib
import inspect
import pkgutil
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path
from types import ModuleType
from typing import Any

import skextremes

project = "skextremes"
release = installed_version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
default_role = "py:obj"
smartquotes = False  # quoted settings must survive copying
toc_object_entries_show_parents = "hide"
autosummary_generate = False
autodoc_member_order = "groupwise"
# The docstrings give types in words; annotations would spell ArrayLike out over several lines.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False


def public_modules() -> list[ModuleType]:
    """Return the package, and those of its children that have an ``__all__``."""
    children = [child.name for child in pkgutil.iter_modules(skextremes.__path__)]
    modules = [importlib.import_module(f"skextremes.{c}") for c in children if c[0] != "_"]
    return [skextremes, *(module for module in modules if hasattr(module, "__all__"))]


def name_page(module: ModuleType, name: str) -> str:
    """Return the page of a function, or of a class with the members that this package gave it."""
    thing = getattr(module, name)
    page = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module.__name__}\n\n"
    if not inspect.isclass(thing):
        return f"{page}.. autofunction:: {name}\n"
    members = [
        member
        for member, value in inspect.getmembers(thing)
        if member[0] != "_"
        and not member.endswith("_request")  # scikit-learn's metadata routing
        and (callable(value) or isinstance(value, property) or hasattr(value, "func"))
        and str(getattr(getattr(value, "fget", value), "__module__", "")).startswith(project)
    ]
    listed = f"   :members: {', '.join(members)}\n" if members else ""
    return f"{page}.. autoclass:: {name}\n{listed}"


def write_api_pages(app: Any) -> None:
    """Write a page for each public module and name. A name exported twice is described once."""
    folder = Path(app.srcdir) / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    described: list[Any] = []
    for module in public_modules():
        title = module.__name__
        names = [name for name in module.__all__ if getattr(module, name) not in described]
        described += [getattr(module, name) for name in names]
        if not names:
            continue
        rows = "".join(f"   {name}\n" for name in sorted(names))
        (folder / f"{title}.rst").write_text(
            f"{title}\n{'=' * len(title)}\n\n.. automodule:: {title}\n\n"
            f".. autosummary::\n   :toctree: names\n   :nosignatures:\n\n{rows}",
            encoding="utf-8",
        )
        (folder / "names").mkdir(exist_ok=True)
        for name in names:
            page = folder / "names" / f"{title}.{name}.rst"
            page.write_text(name_page(module, name), encoding="utf-8")


def setup(app: Any) -> None:
    """Hook the API pages into the build."""
    app.connect("builder-inited", write_api_pages)
