"""Use an installed wheel as a newcomer would. Run it outside the checkout, without extras."""

import doctest
import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import skextremes
from skextremes import BayesianEstimator, datasets

CHECKOUT = Path(__file__).resolve().parents[1]
INSTALLED = Path(skextremes.__file__).parent

assert not INSTALLED.is_relative_to(CHECKOUT), f"{INSTALLED} is not an installed copy"
assert (INSTALLED / "py.typed").is_file()
for module in pkgutil.walk_packages(skextremes.__path__, "skextremes."):
    importlib.import_module(module.name)
for loader in datasets.__all__:
    assert "Taken from" in getattr(datasets, loader)().DESCR, loader

for command in [sys.executable, "-m", "skextremes"], [Path(sys.executable).with_name("skextremes")]:
    report = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    assert "4.688" in report, report
    figure = Path("port_pirie_diagnostics.png")
    assert figure.read_bytes().startswith(b"\x89PNG")
    figure.unlink()

flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
readme = doctest.testfile(str(CHECKOUT / "README.md"), False, optionflags=flags, encoding="utf-8")
assert readme.attempted
assert not readme.failed

try:
    BayesianEstimator().fit(datasets.load_port_pirie().target)
except ImportError as error:
    message = str(error)
else:
    message = "It ran without emcee."
assert "[bayes]" in message, message
print("The wheel works.")
