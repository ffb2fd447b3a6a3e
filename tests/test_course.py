import numpy as np
import pandas as pd
import pytest

from skextremes.course import check, seal


@pytest.mark.parametrize(
    ("answer", "expected", "verdict"),
    [
        (4.688, 4.69, "Correct."),
        (np.array([4.688]), 4.69, "Correct."),
        (4.67, 4.69, "Not yet"),
        (np.nan, 4.69, "Not yet"),
        (np.inf, np.inf, "Correct."),
        ("4.69", 4.69, "Not yet"),
        (None, 4.69, "Not yet"),
        (len, 4.69, "Not yet"),
        (" Gumbel", "gumbel", "Correct."),
        (0, "gumbel", "Not yet"),
        (np.True_, True, "Correct."),
        (3.2, True, "Not yet"),
        (None, None, "Correct."),
        (pd.Series([1.0, 2.0]), [1, 2], "Correct."),
        ((1.0, np.float64(2.5)), [1, 2], "Not yet: look again at value 2 of the 2"),
        ([1, 1], 1, "Not yet: the number of values should be 1"),
        (..., 4.69, "Not answered"),
        ([1, ...], [1, 2], "Not answered"),
    ],
)
def test_verdicts_are_the_same_with_a_key(capsys, answer, expected, verdict):
    check(answer, expected=expected, tolerance=0.01)
    check(answer, key=seal(expected), tolerance=0.01)
    plain, sealed = capsys.readouterr().out.splitlines()
    assert plain == sealed
    assert plain.startswith(verdict)
    assert "4.69" not in plain


def test_a_key_does_not_tell_true_from_false_by_length():
    assert len(seal(True)) == len(seal(False))


@pytest.mark.parametrize(
    "options", [{}, {"expected": 1, "key": seal(1)}, {"expected": 1, "tolerance": -1}]
)
def test_a_badly_written_check_raises(options):
    with pytest.raises(ValueError, match="got"):
        check(1, **options)
