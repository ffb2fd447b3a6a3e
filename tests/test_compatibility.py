"""Old paths and old pickles, and the comparisons by which .ci/release guards a release."""

import importlib
import pickle
import runpy
from pathlib import Path

import pandas as pd
import pytest

import skextremes
from skextremes import BerredEstimator, GEVEstimator
from skextremes.compatibility import _NEW_PATHS
from skextremes.multivariate import MultivariateGEVEstimator

COMPARISON = runpy.run_path(str(Path(__file__).parents[1] / ".ci" / "release" / "comparison.py"))


def test_an_old_path_gives_the_module_itself_and_has_no_file():
    for old, new in _NEW_PATHS.items():
        assert importlib.import_module(old) is importlib.import_module(new)
        stem = Path(skextremes.__file__).parents[1].joinpath(*old.split("."))
        assert not stem.with_suffix(".py").exists()
        assert not (stem / "__init__.py").exists()


@pytest.mark.parametrize("kind", [GEVEstimator, BerredEstimator, MultivariateGEVEstimator])
def test_a_setting_that_a_pickle_lacks_takes_its_default(kind):
    older = kind(tail="lower")
    assert pickle.loads(pickle.dumps(older)).tail == "lower"
    del older.tail
    assert pickle.loads(pickle.dumps(older)).get_params() == kind().get_params()


@pytest.mark.parametrize(
    ("later", "is_broken"),
    [
        (lambda y, r=1, *, seed=None, level=0.95: 0, False),
        (lambda y, k=1, *, level=0.95: 0, True),
        (lambda y, r=1, *, confidence=0.95: 0, True),
        (lambda y, r=2, *, level=0.95: 0, True),
        (lambda y, *, r=1, level=0.95: 0, True),
        (lambda y, r=1, seed=None, *, level=0.95: 0, True),
        (lambda y, r=1, *, seed, level=0.95: 0, True),
    ],
)
def test_a_changed_signature_is_noticed(later, is_broken):
    old, new = ({"f": COMPARISON["signature"](f)} for f in (lambda y, r=1, *, level=0.95: 0, later))
    assert any(COMPARISON["broken_calls"](old, new)) == is_broken


def test_a_changed_answer_is_noticed():
    def differs(new):
        return any(COMPARISON["changed_answers"](*map(COMPARISON["plain"], (table, new)), "table"))

    table = pd.DataFrame({"estimate": [4.69, float("nan")]})
    assert not differs(table.assign(lower=0))
    assert differs(table * 1.00001)
    assert differs(table[:1])
    assert differs(table.rename(columns=str.upper))
