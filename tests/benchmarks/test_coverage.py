import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "coverage.py"))


@pytest.mark.parametrize(
    "name", ["maxima", "three_largest", "series", "whole_sample", "two_causes"]
)
def test_the_true_level_is_passed_once_a_century(name):
    y, truth, *_ = SCRIPT[name](40_000, 0.1, np.random.default_rng(0))
    assert stats.binomtest(int(np.sum(y > truth)), 40_000, 0.01).pvalue > 0.001


def test_a_method_that_misses_is_reported_with_its_side(monkeypatch, capsys):
    options = "--estimators pwm_gpd --sizes 25 --replicates 100 --method bootstrap"
    monkeypatch.setattr("sys.argv", ["coverage.py", *options.split()])
    assert SCRIPT["main"]() == 1
    row = next(line for line in capsys.readouterr().out.splitlines() if "| 0.3 |" in line)
    held, too_low, too_high = (float(word.strip("*(),")) for word in row.split("|")[4].split())
    assert "**" in row
    assert held + too_low + too_high == 100
    assert too_low > 5 > too_high
