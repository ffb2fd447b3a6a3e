"""The public names, and the links between the documents."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC = """checking cli course datasets distributions estimators exceptions grid inference metrics
multivariate plotting records risk theory thresholds"""
MODULES = ["skextremes", *(f"skextremes.{name}" for name in PUBLIC.split())]


@pytest.mark.parametrize("name", MODULES)
def test_public_names_are_listed_and_documented(name):
    module = importlib.import_module(name)
    assert len(set(module.__all__)) == len(module.__all__)
    for public in module.__all__:
        thing = getattr(module, public)
        assert thing.__doc__, public
        for member, value in inspect.getmembers(thing if inspect.isclass(thing) else object):
            function = getattr(value, "fget", value)
            if member[0] != "_" and getattr(function, "__module__", "").startswith("skextremes"):
                assert inspect.getdoc(value), f"{public}.{member}"
    if hasattr(module, "__path__"):
        visible = {n for n, v in vars(module).items() if n[0] != "_" and not inspect.ismodule(v)}
        assert visible - {"ModuleType"} == set(module.__all__)


def test_plotting_and_the_extras_load_only_on_demand():
    program = """if True:
        import sys, skextremes
        assert not {"matplotlib", "emcee", "xarray", "dask"} & set(sys.modules)
        assert skextremes.datasets.load_rain and skextremes.grid.fit_many
        assert not hasattr(skextremes, "nothing")
    """
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)


def test_links_lead_to_files():
    pages = [ROOT / "README.md", ROOT / "tutorials" / "README.md", *ROOT.glob("docs/*.md")]
    for page in pages:
        for target in re.findall(r"\]\(([\w./-]+\.\w+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
