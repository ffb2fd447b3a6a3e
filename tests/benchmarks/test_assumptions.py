import importlib
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("assumptions")


def test_a_fault_is_counted_and_its_advice_followed(script):
    covers, warns, silent, after = script.measure("faults", "20% dry years", 30)
    assert (warns, silent) == (100, 0)
    assert covers < 85 < after


def test_a_silent_miss_is_counted(script):
    assert script.measure("hidden", "shape held at 0, truly 0.2, 60 maxima", 30)[2] > 30
