import numpy as np
import pytest

from skextremes import GPD
from skextremes.exceptions import InferenceWarning
from skextremes.thresholds import select_threshold
from skextremes.thresholds.selection import forward_stop

CANDIDATES = [0.25, 0.55, 1.05, 1.25, 1.55]


def spliced(seed):
    """Uniform up to 1, and a GPD beyond."""
    rng = np.random.default_rng(seed)
    return np.append(rng.random(1500), GPD(1, 0.5, 0.1).rvs(750, rng))


def test_forward_stop_takes_the_last_crossing():
    pvalues = -np.expm1(-np.array([0.01, 0.11, 0.0, 0.04, 0.9]))
    means, n_rejected = forward_stop(pvalues, 0.05)
    assert means == pytest.approx([0.01, 0.06, 0.04, 0.04, 0.212])
    assert n_rejected == 4
    assert forward_stop(np.array([1.0, 0.0]), 0.05)[1] == 0


@pytest.mark.parametrize("decimals", [1, 12])
def test_finds_where_the_gpd_begins(decimals):
    samples = (spliced(seed).round(decimals) for seed in range(6))
    chosen = [select_threshold(y, CANDIDATES, n_resamples=59).threshold for y in samples]
    assert min(chosen) == np.median(chosen) == 1.05


def test_the_lower_tail_is_a_mirror_and_the_seed_is_fixed():
    upper = select_threshold(spliced(0), CANDIDATES, n_resamples=59)
    lower = select_threshold(-spliced(0), -np.array(CANDIDATES), tail="lower", n_resamples=59)
    assert lower.threshold == -upper.threshold
    np.testing.assert_allclose(lower.evidence.astype(float), upper.evidence.astype(float))
    assert repr(lower).startswith("Threshold: -1.05\n")


def test_says_so_when_nothing_fits():
    with pytest.warns(InferenceWarning, match="fits at none"):
        selection = select_threshold(spliced(0), [0.1, 0.3], n_resamples=59)
    assert np.isnan(selection.threshold)
    assert selection.evidence["rejected"].all()


def test_an_untested_threshold_is_never_chosen():
    with pytest.warns(InferenceWarning) as caught:
        selection = select_threshold(spliced(0), [0.1, 50], n_resamples=59)
    assert "NaN at threshold = 50" in str(caught[0].message)
    assert np.isnan(selection.threshold)


def test_too_few_resamples_to_reject_anything_are_refused():
    with pytest.raises(ValueError, match="n_resamples=50 must be an integer, 100 or more"):
        select_threshold(spliced(0), alpha=0.01, n_resamples=50)
